//! What `norvip fit` needs to know of a frame, and the frames that end each mode.

use super::Device;
use crate::base::Time;
use crate::chip::Start;
use crate::part::spi::action::{Action, Source};
use crate::part::spi::op::{Dummy, Op};
use crate::part::spi::registers::Condition;
use crate::rules::checker::Checker;
use crate::rules::{Outcome, Rule};
use crate::spi::Engine;
use crate::spi::layout::Role;
use crate::spi::layout::both;

/// An SPI frame that has ended, as the chip took it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "glue")]
pub struct Replayed {
    pub instruction: &'static str,
    pub opcode: Option<u8>,
    pub outcome: Outcome,
    /// The clocks of each phase. A continued read has none for an opcode, and the mode bits count
    /// among the dummy clocks.
    pub opcode_clocks: u32,
    pub address_clocks: u32,
    pub dummy_clocks: u32,
    /// The dummy count that the chip is delivered with, if a register can change it.
    pub first_dummy_clocks: Option<u32>,
    pub address_bytes: u8,
    pub address_lines: u8,
    /// The lines on which the chip answers, or 0.
    pub answer_lines: u8,
    /// A busy chip refuses it.
    pub needs_ready: bool,
    /// It reads or changes cells; it reads an identity or a table.
    pub uses_cells: bool,
    pub identifies: bool,
}

impl Replayed {
    /// The clocks before its data.
    pub fn lead(&self) -> u32 {
        self.opcode_clocks + self.address_clocks + self.dummy_clocks
    }
}

impl Engine {
    pub(crate) fn doubt_start(&mut self) {
        self.exchange.device_mut().lose_track(false);
    }

    /// The lines on which the chip is answering, as a mask of levels.
    #[inline]
    pub(crate) fn answering_lines(&self) -> u64 {
        let phase = self.exchange.frame().phase();
        match (phase.role, phase.lines) {
            (Role::Output, 1) => both(0b10),
            (Role::Output, _) => both(phase.mask().into()),
            _ => 0,
        }
    }

    /// See [`crate::Flash::end_replayed`].
    pub(crate) fn end_replayed(
        &mut self,
        start: Time,
        answer: impl FnOnce(&Replayed) -> Option<(u8, u64)>,
    ) -> Option<Replayed> {
        let passage = *self.exchange.journal().now();
        let outcome = passage.outcome.filter(|_| passage.start == start)?;
        let device = self.exchange.device_mut();
        let op = passage.op(&device.spec).filter(|_| !passage.is_mode_reset);
        let is = |test: fn(Action) -> bool| op.is_some_and(|op| test(op.action));
        let address_lines = op.map_or(1, |op| op.address_lines);
        let beats = 8 * u32::from(passage.address_bytes) / u32::from(address_lines);
        let frame = Replayed {
            instruction: passage.name(&device.spec),
            opcode: passage.opcode,
            outcome,
            opcode_clocks: if passage.is_continued { 0 } else { 8 / u32::from(passage.mode.lines) },
            address_clocks: beats >> u32::from(op.is_some_and(|op| op.double)),
            dummy_clocks: passage.wait_clocks.into(),
            first_dummy_clocks: op.and_then(|op| device.first_dummy_clocks(op)),
            address_bytes: passage.address_bytes,
            address_lines,
            answer_lines: op.filter(|op| op.action.reads()).map_or(0, |op| op.data_lines),
            needs_ready: op.is_some_and(|op| !op.while_busy),
            uses_cells: is(|action| {
                action == Action::Read(Source::Array) || action.changes_cells()
            }),
            identifies: is(|action| {
                use Source::{Identity, ManufacturerDevice, Security, Sfdp, UniqueId};
                matches!(
                    action,
                    Action::Read(Identity | ManufacturerDevice | Security | Sfdp | UniqueId)
                )
            }),
        };
        if is(|action| matches!(action, Action::Read(Source::Status | Source::Register)))
            && outcome == Outcome::Executed
            && device.work().is_some()
            && let Some((byte, number)) = answer(&frame)
            && let Some(plan) = passage.opcode.and_then(|opcode| device.find(opcode))
            && let Some(place) =
                device.place(device.plan(plan), passage.address.unwrap_or(number as u32))
        {
            device.register_was_read(plan, place, byte, passage.end);
        }
        Some(frame)
    }
}

impl Device {
    fn first_dummy_clocks(&self, op: &Op) -> Option<u32> {
        let first = self.spec.wait_clocks(op, self.spec.registers.initial);
        matches!(op.dummy, Dummy::Table(_)).then_some(first.into())
    }

    /// See [`crate::Flash::replayed_state`].
    pub(crate) fn state(&self, at: Time) -> impl PartialEq + use<> {
        (self.mode(), self.continuous, self.asleep, self.is_busy(at))
    }

    /// See [`crate::Flash::way_back`].
    pub(crate) fn way_back(&self, checker: &Checker, start: Start) -> Option<String> {
        let spec = &self.spec;
        let find = |lines: u8, test: &dyn Fn(&Op) -> bool| {
            let op = spec.ops.iter().find(|op| op.opcode_lines == lines && test(op))?;
            let enable = match op.action {
                Action::Reset if op.needs_enable => Some(Action::ResetEnable),
                _ => op.needs_wel.then_some(Action::WriteEnable),
            };
            let enable = spec.ops.iter().find(|op| Some(op.action) == enable);
            let frames = enable.into_iter().chain([op]).map(|op| format!("{:02X}h", op.opcode));
            let width = if lines == 1 { "" } else { " on four lines" };
            Some(frames.collect::<Vec<_>>().join(" and ") + width)
        };
        let pause = |rule: Rule, frames: String| match checker.limit(rule) {
            Some(time) => format!("{frames}, then S high for {time}"),
            None => frames,
        };
        let leave = |lines: u8, mode: Condition| {
            let ends = |op: &Op| !mode.holds(op.set.forced_on(mode.value));
            let reset = || find(lines, &|op| op.action == Action::Reset);
            find(lines, &ends).or_else(|| Some(pause(Rule::T_RST, reset()?)))
        };
        match start {
            Start::Asleep => Some(pause(Rule::T_RDP, find(1, &|op| op.action.wakes())?)),
            Start::ContinuousDual => Some("16 clocks with DQ0 and DQ1 high (FFFFh)".into()),
            Start::ContinuousQuad => Some("8 clocks with DQ0 to DQ3 high (FFh)".into()),
            Start::Qpi => leave(4, spec.modes.qpi),
            Start::FourByte => leave(1, spec.modes.four_byte),
            Start::Busy => {
                let polls =
                    |op: &Op| op.action == Action::Read(Source::Status) && op.places[0] == 0;
                Some(format!("{} until the status shows ready", find(1, &polls)?))
            }
            _ => None,
        }
    }
}
