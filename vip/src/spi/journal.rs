//! What became of each frame: the last few in short, the transaction log, and the coverage.

use super::device::Mode;
use super::layout::{Role, Sighting};
use crate::base::Time;
use crate::chip::Chip;
use crate::part::spi::action::Action;
use crate::part::spi::op::Op;
use crate::part::spi::registers::Condition;
use crate::part::spi::{ResetPin, Spec};
use crate::rules::{Glimpse, Outcome, Rule, Transaction};

/// One frame in short.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Passage {
    pub start: Time,
    /// When it ended and what became of it, once it has.
    pub end: Time,
    pub outcome: Option<Outcome>,
    /// The modes that it met, and whether it went on from an earlier read with no opcode.
    pub mode: Mode,
    pub is_continued: bool,
    pub opcode: Option<u8>,
    /// Its place in [`Spec::ops`], and what it does, if it is an instruction.
    pub op: Option<(u16, Action)>,
    /// How far it came, and when its address, mode bits, dummy clocks and data began.
    pub reached: Role,
    pub marks: [Time; 4],
    /// The address as it was sent, in so many bytes, and as the chip uses it once it is whole.
    pub sent_address: u32,
    pub address_bytes: u8,
    pub address: Option<u32>,
    pub mode_bits: u8,
    /// The mode and dummy clocks that the chip counts.
    pub wait_clocks: u8,
    /// Whole data bytes and the first of them (with none, the first extra byte), whole bytes after the end, and bits left over.
    pub count: u64,
    pub data: [u8; 4],
    pub extra: u64,
    pub spare_bits: u8,
    /// What its last status byte showed, if that can show a running cycle.
    pub showed_ready: Option<bool>,
    /// It was sent in case the chip is in another mode.
    pub is_mode_reset: bool,
}

impl Passage {
    pub(crate) fn op<'a>(&self, spec: &'a Spec) -> Option<&'a Op> {
        self.op.map(|(index, _)| &spec.ops[usize::from(index)])
    }

    pub(crate) fn action(&self) -> Option<Action> {
        self.op.map(|(_, action)| action)
    }

    pub(crate) fn name(&self, spec: &Spec) -> &'static str {
        self.op(spec).map_or(if self.opcode.is_some() { "unknown" } else { "none" }, |op| op.name)
    }

    fn glimpse(&self, spec: &Spec) -> Glimpse {
        let data = self.data[..self.count.min(4) as usize].to_vec();
        let bytes: String = data.iter().map(|byte| format!(" {byte:02X}")).collect();
        let more =
            if self.count > 4 { format!(" … ({} bytes)", self.count) } else { String::new() };
        let digits = usize::from(self.address_bytes) * 2;
        let labels = [
            self.address
                .map_or("address".to_owned(), |address| format!("address {address:0digits$X}h")),
            if self.reached > Role::Mode {
                format!("mode {:02X}h", self.mode_bits)
            } else {
                "mode".to_owned()
            },
            "dummy".to_owned(),
            format!("data{bytes}{more}"),
        ];
        let opcode = self
            .opcode
            .map_or("opcode".to_owned(), |code| format!("{code:02X}h {}", self.name(spec)));
        let later = self.marks.into_iter().zip(labels).filter(|(time, _)| *time > Time::ZERO);
        Glimpse {
            start: self.start,
            end: self.outcome.map(|outcome| (self.end, outcome)),
            instruction: self.name(spec),
            opcode: self.opcode,
            address: self.address,
            data,
            length: self.count,
            is_read: self.action().is_some_and(Action::reads),
            phases: (!self.is_continued)
                .then_some((self.start, opcode))
                .into_iter()
                .chain(later)
                .collect(),
        }
    }
}

/// A frame that has just ended, for the hints.
#[derive(Clone, Copy)]
pub(crate) struct Ended<'a> {
    pub passage: &'a Passage,
    pub sighting: &'a Sighting,
    /// The rules that it broke, with each rule's index as its bit.
    pub broken: u128,
}

/// The coverage bins that are hit often.
#[derive(Clone, Copy)]
pub(super) struct Bins {
    executed: usize,
    pub clock_modes: [usize; 2],
    pub poll_while_busy: usize,
    pub continuous: Option<usize>,
    qpi: Option<usize>,
    four_byte: Option<usize>,
}

const KEPT: usize = 8;

pub(super) struct Journal {
    /// The open frame or else the last, and those before it by their numbers.
    now: Passage,
    earlier: [Passage; KEPT],
    frames: u64,
    pub bins: Bins,
    /// By row, the coverage bin of each instruction.
    rows: Vec<usize>,
    /// The frame's data in and out for the log, of which at most `room` bytes are kept.
    logged: [Vec<u8>; 2],
    room: usize,
    truncated: bool,
}

impl Journal {
    pub(super) fn new(spec: &Spec, allows_continuous: bool, chip: &mut Chip) -> Journal {
        let coverage = &mut chip.coverage;
        let mut rows = vec![0; spec.ops.last().map_or(0, |op| op.row + 1)];
        for op in spec.ops.iter().filter(|op| op.action != Action::NotModelled) {
            rows[op.row] = coverage.declare("instruction", op.name);
        }
        let has = |action| spec.has(|op| op.action == action);
        let executed = coverage.declare("outcome", Outcome::Executed.name());
        let mut declare =
            |group, name, possible: bool| possible.then(|| coverage.declare(group, name));
        for (rule, possible) in [
            (Rule::WEL_NOT_SET, true),
            (Rule::BUSY, true),
            (Rule::WRITE_PROTECTED, true),
            (Rule::ASLEEP, has(Action::PowerDown)),
            (Rule::IN_RESET, spec.reset != ResetPin::None),
            (Rule::QUAD_NOT_ENABLED, spec.registers.quad_enable != 0),
            (Rule::BYTE_BOUNDARY, true),
            (Rule::INCOMPLETE, true),
            (Rule::EXTRA_BYTES, true),
            (Rule::UNKNOWN_OPCODE, true),
        ] {
            declare("outcome", rule.id(), possible);
        }
        let [mode_0, mode_3, poll_while_busy] = ["mode-0", "mode-3", "poll-while-busy"]
            .map(|name| declare("feature", name, true).unwrap_or(0));
        let continues =
            allows_continuous && spec.continuous.exists() && spec.has(Op::has_mode_bits);
        let [.., continuous, qpi, four_byte] = [
            ("page-wrap", true),
            ("address-roll-over", true),
            ("protection", true),
            ("power-loss", true),
            ("sleep", has(Action::PowerDown)),
            ("reset", spec.reset != ResetPin::None || has(Action::Reset)),
            ("hold", spec.has_hold),
            ("continuous-read", continues),
            ("qpi", spec.modes.qpi != Condition::NEVER),
            ("four-byte", spec.modes.four_byte != Condition::NEVER),
        ]
        .map(|(name, possible)| declare("feature", name, possible));
        Journal {
            now: Passage::default(),
            earlier: [Passage::default(); _],
            frames: 0,
            bins: Bins {
                executed,
                clock_modes: [mode_0, mode_3],
                poll_while_busy,
                continuous,
                qpi,
                four_byte,
            },
            rows,
            logged: Default::default(),
            room: spec.size as usize,
            truncated: false,
        }
    }

    pub(super) fn frames(&self) -> u64 {
        self.frames
    }

    /// The open frame, or else the last.
    #[inline]
    pub(super) fn now(&self) -> &Passage {
        &self.now
    }

    #[inline]
    pub(super) fn now_mut(&mut self) -> &mut Passage {
        &mut self.now
    }

    #[inline]
    pub(super) fn open(&mut self, start: Time, mode: Mode) {
        *self.reopen() = Passage { start, mode, ..Passage::default() };
    }

    /// Opens a frame as a copy of the last, with no data yet.
    #[inline]
    pub(super) fn reopen(&mut self) -> &mut Passage {
        self.earlier[self.frames as usize % KEPT] = self.now;
        self.frames += 1;
        (self.now.count, self.now.showed_ready) = (0, None);
        &mut self.now
    }

    /// The frame before that.
    #[inline]
    pub(super) fn before(&self) -> &Passage {
        &self.earlier[(self.frames as usize + KEPT - 1) % KEPT]
    }

    /// Counts data bytes of the open frame.
    #[inline]
    pub(super) fn count(&mut self, chip: &Chip, bytes: &[u8], out: bool) {
        let passage = self.now_mut();
        match (passage.count, bytes) {
            (4.., _) => {}
            (0, &[a, b, c, d, ..]) => passage.data = [a, b, c, d],
            (count, &[byte]) => passage.data[count as usize] = byte,
            (count, _) => {
                let kept = passage.data.iter_mut().skip(count as usize);
                kept.zip(bytes).for_each(|(kept, byte)| *kept = *byte);
            }
        }
        passage.count += bytes.len() as u64;
        self.log(chip, bytes, out);
    }

    #[inline]
    pub(super) fn log(&mut self, chip: &Chip, bytes: &[u8], out: bool) {
        if chip.checker.watch.transactions {
            self.keep(bytes, out);
        }
    }

    #[inline(never)]
    fn keep(&mut self, bytes: &[u8], out: bool) {
        let logged = &mut self.logged[usize::from(out)];
        let fitting = bytes.len().min(self.room - logged.len());
        logged.extend_from_slice(&bytes[..fitting]);
        self.truncated |= fitting < bytes.len();
    }

    /// Ends the open frame, which is the instruction in this `row`.
    #[inline]
    pub(super) fn close(
        &mut self,
        chip: &mut Chip,
        spec: &Spec,
        row: Option<usize>,
        outcome: Outcome,
        at: Time,
    ) {
        let passage = &mut self.now;
        (passage.end, passage.outcome) = (at, Some(outcome));
        match (outcome, row) {
            (Outcome::Executed, Some(row)) => {
                chip.coverage.hit(self.rows[row]);
                chip.coverage.hit(self.bins.executed);
                chip.coverage.hit_any(self.bins.qpi.filter(|_| passage.mode.lines == 4));
                chip.coverage.hit_any(self.bins.four_byte.filter(|_| passage.mode.four_byte));
            }
            (Outcome::Rejected(rule), _) => {
                chip.coverage.hit_named("outcome", rule.id());
                if rule == Rule::WRITE_PROTECTED {
                    chip.coverage.hit_named("feature", "protection");
                }
            }
            _ => {}
        }
        chip.checker.close();
        chip.checker.log(|| {
            let [data_in, data_out] = std::mem::take(&mut self.logged);
            Transaction {
                start: passage.start,
                end: at,
                instruction: passage.name(spec),
                opcode: passage.opcode,
                address: passage.address,
                data_in,
                data_out,
                truncated: std::mem::take(&mut self.truncated),
                outcome,
            }
        });
    }

    /// The last few frames, the oldest first.
    pub(super) fn glimpses(&self, spec: &Spec) -> Vec<Glimpse> {
        let numbers = self.frames.saturating_sub(KEPT as u64 - 1).max(1)..self.frames;
        let earlier = numbers.map(|number| &self.earlier[number as usize % KEPT]);
        earlier.chain((self.frames > 0).then_some(&self.now)).map(|it| it.glimpse(spec)).collect()
    }
}
