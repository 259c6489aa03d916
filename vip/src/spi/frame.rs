//! Framing: the bits between two edges of S become an opcode, an address and data.

use super::Engine;
use super::device::Refusal;
use super::reads::Sent;
use crate::base::Time;
use crate::chip::Chip;
use crate::part::spi::op::{Action, Op, Source};
use crate::rules::message::{Arg, message};
use crate::rules::{Note, Rule, Watch};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// S is high.
    #[default]
    Closed,
    /// S was already low when the chip began to listen.
    Skipped,
    /// Reset or power loss has ended the frame, but S is still low.
    Abandoned,
    Opcode,
    Address,
    Mode,
    Dummy,
    Input,
    Output(Source),
    /// The instruction is whole, or is being ignored.
    Rest,
}

impl Stage {
    /// Whether the chip follows the clock.
    #[inline]
    pub(super) fn is_active(self) -> bool {
        !matches!(self, Stage::Closed | Stage::Skipped | Stage::Abandoned)
    }

    pub(super) fn label(self) -> &'static str {
        match self {
            Stage::Closed | Stage::Skipped | Stage::Abandoned => "idle",
            Stage::Opcode => "opcode",
            Stage::Address => "address",
            Stage::Mode => "mode",
            Stage::Dummy => "dummy",
            Stage::Input => "data-in",
            Stage::Output(_) => "data-out",
            Stage::Rest => "done",
        }
    }
}

/// An empty shift register: the 1 reaches bit 8 when a byte is whole.
pub(super) const EMPTY: u32 = 1;

#[derive(Default)]
pub(super) struct Frame {
    pub stage: Stage,
    pub start: Time,
    pub op: Option<Op>,
    pub opcode: Option<u8>,
    /// The bits so far of the byte that is coming in.
    pub shift: u32,
    /// How many lines carry that byte, and which of its bits the chip uses.
    pub lines: u8,
    pub care: u8,
    /// Address bytes or dummy clocks still to come.
    left: u8,
    pub address: u32,
    pub has_address: bool,
    /// Whole data bytes so far, and whole bytes after the end.
    pub count: u64,
    pub extra: u64,
    /// The codes that have yet to go out of the byte being sent.
    pub queue: u64,
    pub sending: Sent,
    /// The address bits that count up.
    pub counting: u32,
    /// The next falling C begins a byte that needs attention then.
    pub starting: bool,
    /// The data bytes concern nothing but the bus and the array.
    pub unwatched: bool,
    /// The rule for which the instruction is ignored.
    pub rejected: Option<Rule>,
    /// RESET was low, and W was low, when S fell.
    pub in_reset: bool,
    pub w_low: bool,
    /// The waits and the clock's limits have been chosen.
    pub decoded: bool,
    pub reset_enabled: bool,
    /// In a continuous read: when a bit was first unknown, and whether DQ0 has been low.
    blurred: Option<Time>,
    dq0_was_low: bool,
}

impl Frame {
    pub(super) fn name(&self) -> &'static str {
        match (&self.op, self.opcode) {
            (Some(op), _) => op.name,
            (None, Some(_)) => "unknown",
            (None, None) => "none",
        }
    }

    /// The opcode, which a continuous read does not send again.
    pub(super) fn code(&self) -> Option<u8> {
        self.opcode.or(self.op.as_ref().map(|op| op.opcode))
    }

    fn is_continued(&self) -> bool {
        self.op.is_some() && self.opcode.is_none()
    }
}

/// The data of the frame in progress.
#[derive(Default)]
pub(super) struct Data {
    /// The page buffer.
    pub buffer: Vec<u8>,
    /// For the transaction log.
    pub logged_in: Vec<u8>,
    pub logged_out: Vec<u8>,
    pub truncated: bool,
}

impl Data {
    /// Puts the frame's next data byte into the page buffer.
    #[inline(always)]
    pub(super) fn put(&mut self, frame: &mut Frame, byte: u8) {
        let mask = self.buffer.len() - 1;
        self.buffer[(frame.address as usize).wrapping_add(frame.count as usize) & mask] = byte;
        frame.count += 1;
    }
}

impl Engine {
    pub(super) fn open_frame(&mut self, chip: &mut Chip, at: Time) {
        let (in_reset, w_low) =
            (self.levels.reset == Some(true), self.levels.protect == Some(true));
        self.frame = Frame { start: at, shift: EMPTY, in_reset, w_low, ..Frame::default() };
        self.frames += 1;
        chip.checker.set_frame(None, None);
        self.timing.select(&mut chip.checker, at);
        self.enter(chip, Stage::Opcode, at);
        if let Some(op) = self.device.continuous {
            chip.coverage.hit_named("feature", "continuous-read");
            self.decode(chip, Some(op), op.opcode, at);
        }
    }

    fn enter(&mut self, chip: &mut Chip, stage: Stage, at: Time) {
        let frame = &mut self.frame;
        frame.stage = stage;
        let (address_lines, data_lines) =
            frame.op.as_ref().map_or((1, 1), |op| (op.address_lines, op.data_lines));
        let sets_wrap = frame.op.as_ref().is_some_and(|op| op.action == Action::SetWrap);
        (frame.lines, frame.care) = match stage {
            Stage::Opcode => (1, 0xFF),
            Stage::Address => (address_lines, 0xFF),
            // Controllers turn the bus round during the low half of the mode bits.
            Stage::Mode => (address_lines, 0xF0),
            Stage::Input => (data_lines, if sets_wrap { 0x70 } else { 0xFF }),
            Stage::Rest if frame.rejected.is_some() => (1, 0),
            _ => (data_lines, 0),
        };
        let label = if frame.rejected.is_some() && stage == Stage::Rest {
            "ignored"
        } else {
            stage.label()
        };
        chip.checker.note(at, Note::Phase(label));
        self.timing.look_again();
    }

    /// Moves on to the stage that follows `done` in this instruction.
    fn advance(&mut self, chip: &mut Chip, done: Stage, at: Time) {
        let Some(op) = &self.frame.op else { return };
        let stage = match done {
            Stage::Opcode if op.action.has_address() => Stage::Address,
            Stage::Address if op.mode => Stage::Mode,
            Stage::Opcode | Stage::Address | Stage::Mode if op.dummy > 0 => Stage::Dummy,
            _ => match op.action {
                Action::Read(source) => Stage::Output(source),
                action if action.takes_data() => Stage::Input,
                _ => Stage::Rest,
            },
        };
        self.frame.left = if stage == Stage::Dummy { op.dummy } else { 3 };
        let plain_read = stage == Stage::Output(Source::Array)
            && !chip.wiring.recorded
            && self.device.suspended.is_none();
        self.frame.unwatched =
            (plain_read || op.action.takes_page()) && chip.checker.watch == Watch::default();
        if let Stage::Output(source) = stage {
            self.frame.counting = self.device.counting_bits(op, source);

            self.fetch(chip, source, self.frame.address, at);
            self.frame.starting = true;
        }
        self.enter(chip, stage, at);
        if stage == Stage::Address {
            self.frame.care = (self.address_mask() >> 16) as u8;
        }
    }

    /// The address bits that the instruction uses.
    fn address_mask(&self) -> u32 {
        match self.frame.op.as_ref().map(|op| op.action) {
            Some(Action::Read(Source::ManufacturerDevice)) => 0xFF,
            Some(
                Action::Read(Source::Sfdp | Source::Security)
                | Action::ProgramSecurity
                | Action::EraseSecurity,
            ) => 0xFF_FFFF,
            _ => self.device.spec.size - 1,
        }
    }

    /// Names the frame, and judges all that had to wait for that. Returns why it is ignored.
    pub(super) fn identify(&mut self, chip: &mut Chip, at: Time) -> Option<Rule> {
        self.frame.decoded = true;
        let (action, slow) =
            self.frame.op.as_ref().map_or((None, false), |op| (Some(op.action), op.slow));
        let is_instruction = self.frame.opcode.is_some() || action.is_some();
        if is_instruction {
            chip.checker.set_frame(Some(self.frame.name()), self.frame.code());
            chip.checker.note(self.frame.start, Note::Instruction(Some(self.frame.name())));
        }
        self.timing.choose_limits(&mut chip.checker, slow);
        self.guard_frame(chip, action);
        if !self.frame.in_reset {
            return self.device.check_waits(chip, self.frame.start, action);
        }
        let still_answers =
            action == Some(Action::Read(Source::Status)) && !self.device.obeys_reset(at);
        (is_instruction && !still_answers).then(|| {
            chip.checker.report(
                Rule::IN_RESET,
                at,
                message!("{instruction} came while RESET was low and was ignored"),
            );
            Rule::IN_RESET
        })
    }

    fn decode(&mut self, chip: &mut Chip, op: Option<Op>, opcode: u8, at: Time) {
        self.frame.op = op;
        self.frame.reset_enabled = std::mem::take(&mut self.device.reset_enabled);
        if let Some(rule) = self.identify(chip, at) {
            return self.ignore(chip, rule, at);
        }
        match self.device.admit(chip, op.as_ref(), opcode, at) {
            Ok(()) => self.advance(chip, Stage::Opcode, at),
            Err(refusal) => self.refuse(chip, refusal, at),
        }
    }

    fn refuse(&mut self, chip: &mut Chip, (rule, message): Refusal, at: Time) {
        chip.checker.report(rule, at, message);
        self.ignore(chip, rule, at);
    }

    fn ignore(&mut self, chip: &mut Chip, rule: Rule, at: Time) {
        self.frame.rejected = Some(rule);
        self.enter(chip, Stage::Rest, at);
    }

    /// Rising C takes in bits that are not a plain bit of D. `word` has the levels to latch.
    #[inline(never)]
    pub(super) fn latch_bits(&mut self, chip: &mut Chip, word: u64, at: Time) {
        let frame = &mut self.frame;
        if frame.stage == Stage::Dummy {
            self.timing.latch(&mut chip.checker, at, 0);
            frame.left -= 1;
            if frame.left == 0 {
                self.advance(chip, Stage::Dummy, at);
                self.choose_flow(chip, at);
            }
            return;
        }
        let (all, taken) = ((1 << frame.lines) - 1, frame.shift.ilog2() as u8);
        let used = frame.care >> 8u8.saturating_sub(taken + frame.lines) & all;
        let (value, unknown) = (word as u8 & all, (word >> 32) as u8 & all);
        self.timing.latch(&mut chip.checker, at, used);
        frame.shift = frame.shift << frame.lines | u32::from(value & !unknown);
        frame.dq0_was_low |= used != 0 && value & !unknown & 1 == 0;
        if unknown & used != 0 {
            if !frame.is_continued() {
                return self.reject_unknown_bit(chip, at, at);
            }
            frame.blurred.get_or_insert(at);
        }
        if frame.shift > 0xFF {
            self.take_byte(chip, at);
        }
    }

    fn reject_unknown_bit(&mut self, chip: &mut Chip, when: Time, at: Time) {
        let message = message!(
            "one of the {} bits was X or Z when C rose, so {instruction} was ignored",
            self.frame.stage.label()
        );
        chip.checker.report(Rule::UNKNOWN_LEVEL, when, message);
        if !self.frame.decoded {
            self.identify(chip, at);
        }
        self.frame.shift = EMPTY;
        self.ignore(chip, Rule::UNKNOWN_LEVEL, at);
        self.choose_flow(chip, at);
        chip.checker.raise_alarms();
    }

    /// A whole byte has come in.
    #[inline(never)]
    pub(super) fn take_byte(&mut self, chip: &mut Chip, at: Time) {
        let frame = &mut self.frame;
        let byte = std::mem::replace(&mut frame.shift, EMPTY) as u8;
        if frame.stage != Stage::Input {
            return self.take_other_byte(chip, byte, at);
        }
        self.data.put(frame, byte);
        if !frame.unwatched {
            self.take_watched_byte(chip, byte, at);
        }
    }

    #[inline(never)]
    fn take_watched_byte(&mut self, chip: &mut Chip, byte: u8, at: Time) {
        chip.checker.note(at, Note::Data(Some(byte)));
        self.log_byte(chip, byte, false);
        if let Some(op) = &self.frame.op
            && !op.action.takes_page()
            && self.frame.count == u64::from(op.registers)
        {
            self.enter(chip, Stage::Rest, at);
            self.choose_flow(chip, at);
        }
    }

    #[inline(never)]
    fn take_other_byte(&mut self, chip: &mut Chip, byte: u8, at: Time) {
        match self.frame.stage {
            Stage::Opcode => {
                let op = self.device.spec.op(byte).copied();
                self.frame.opcode = Some(byte);
                self.decode(chip, op, byte, at);
            }
            Stage::Address => self.take_address_byte(chip, byte, at),
            Stage::Mode => self.take_mode_bits(chip, byte, at),
            _ => {
                self.frame.extra += 1;
                if self.frame.rejected != Some(Rule::UNKNOWN_LEVEL) {
                    self.log_byte(chip, byte, false);
                }
            }
        }
        self.choose_flow(chip, at);
        chip.checker.raise_alarms();
    }

    fn take_address_byte(&mut self, chip: &mut Chip, byte: u8, at: Time) {
        let mask = self.address_mask();
        let frame = &mut self.frame;
        frame.left -= 1;
        frame.address |= u32::from(byte) << (frame.left * 8) & mask;
        if frame.left > 0 {
            frame.care = (mask >> (frame.left * 8 - 8)) as u8;
            return;
        }
        frame.has_address = true;
        chip.checker.note(at, Note::Address(Some(frame.address)));
        match frame.op.as_ref().map(|op| self.device.admit_address(op, frame.address)) {
            Some(Err(refusal)) => self.refuse(chip, refusal, at),
            _ => self.advance(chip, Stage::Address, at),
        }
    }

    /// M5 and M4 at 1 and 0 make the next frame go on without an opcode.
    fn take_mode_bits(&mut self, chip: &mut Chip, byte: u8, at: Time) {
        self.device.continuous = None;
        match self.frame.blurred {
            Some(when) if self.frame.dq0_was_low => return self.reject_unknown_bit(chip, when, at),
            // Ones on DQ0 alone are the usual way out of continuous read.
            Some(_) => return self.enter(chip, Stage::Rest, at),
            None => {}
        }
        let array_read = self.frame.op.filter(|op| op.action == Action::Read(Source::Array));
        let continues = byte & 0x30 == 0x20 && array_read.is_some();
        let bits = Arg::Byte(byte);
        if self.device.allows_continuous {
            self.device.continuous = array_read.filter(|_| continues);
        } else if continues {
            let message = message!(
                "the mode bits of {instruction} were {}, which asks for continuous read",
                bits
            );
            chip.checker.report(Rule::CONTINUOUS_READ, at, message);
        } else if byte < 0xF0 {
            chip.checker.report(
                Rule::MODE_BITS,
                at,
                message!("the mode bits of {instruction} were {}", bits),
            );
        }
        self.advance(chip, Stage::Mode, at);
    }

    #[inline]
    pub(super) fn log_byte(&mut self, chip: &Chip, byte: u8, out: bool) {
        if chip.checker.watch.transactions {
            let logged = if out { &mut self.data.logged_out } else { &mut self.data.logged_in };
            if logged.len() < self.device.spec.size as usize {
                logged.push(byte);
            } else {
                self.data.truncated = true;
            }
        }
    }
}
