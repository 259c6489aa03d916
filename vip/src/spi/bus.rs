//! The data lines from outside: contention on them, and a recorded chip's answers.

use super::driver::{Code, FLOAT};
use super::frame::Stage;
use super::reads::Sent;
use super::{Engine, NEVER};
use crate::base::{Pin, Pins, Time};
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::rules::Rule;
use crate::rules::message::{Arg, message};

/// The last span in which the flash drove some lines.
pub(super) struct Turn {
    lines: u8,
    from: Time,
    until: Time,
    /// The clash in progress has been reported.
    clashing: bool,
    /// Up to when it has been checked.
    checked: Time,
}

impl Default for Turn {
    fn default() -> Turn {
        Turn { lines: 0, from: NEVER, until: NEVER, clashing: false, checked: NEVER }
    }
}

/// The recorded bits of the byte being read.
#[derive(Default)]
pub(super) struct Recording {
    /// When the bits of the last rising C are to be sampled.
    pub due: Option<Time>,
    seen: Byte,
    /// The model's byte, once its last clock has come.
    pub awaiting: Option<Sent>,
}

impl Engine {
    /// Drives a new code, and notes when the flash takes or leaves the lines.
    pub(super) fn drive(&mut self, code: Code, at: Time) {
        if code == FLOAT {
            self.turn.until = at + self.driver.float;
        } else if self.driver.latest() == FLOAT {
            (self.turn.lines, self.turn.from, self.turn.until) =
                (code >> 4, at + self.driver.hold, Time::MAX);
        }
        self.driver.push(at, code);
    }

    /// The lines on which the controller is seen to work against a driving flash.
    #[inline]
    pub(super) fn contested_lines(&self, chip: &Chip, pins: Pins, at: Time) -> u8 {
        if at >= self.turn.until || chip.wiring.enable_unknown || chip.is_capture {
            return 0;
        }
        let (dq, own) = (pins.bits(Pin::Dq), pins.bits(Pin::DqOut));
        let contested = match (chip.wiring.shared_data, chip.wiring.recorded) {
            (false, _) => dq.driven(),
            (true, false) => {
                own.driven() & dq.driven() & ((dq.unknown ^ own.unknown) | (dq.value ^ own.value))
            }
            // Judged where the data is sampled.
            (true, true) => 0,
        };
        contested as u8 & self.turn.lines
    }

    /// Checks the levels `pins`, which have stood since the last check, up to and including `at`.
    #[inline]
    pub(super) fn check_contention(&mut self, chip: &mut Chip, pins: Pins, at: Time) {
        let onset = self.turn.from.max(self.turn.checked);
        let lines = if onset <= at { self.contested_lines(chip, pins, onset) } else { 0 };
        if lines != 0 && !self.turn.clashing {
            let line = Arg::Count(lines.trailing_zeros().into());
            let message = match self.turn.until {
                Time::MAX => message!(
                    "the controller drove DQ{} while the flash was sending the data of {instruction}",
                    line
                ),
                until => message!(
                    "the controller drove DQ{} {} before the flash let go of it",
                    line,
                    until - onset
                ),
            };
            chip.checker.report(Rule::BUS_CONTENTION, onset, message);
        }
        self.turn.clashing = lines != 0;
        self.turn.checked = Time(at.0 + 1);
    }

    /// Checks the old levels up to just before a time stamp.
    #[inline]
    pub(super) fn check_contention_before(&mut self, chip: &mut Chip, old: Pins, at: Time) {
        if self.turn.checked < at.min(self.turn.until) {
            self.check_contention(chip, old, Time(at.0 - 1));
        }
        self.turn.checked = at;
    }

    /// Rising C: samples the recorded bits where the controller does, or later if they are not valid yet.
    pub(super) fn schedule_sample(&mut self, chip: &mut Chip, pins: Pins, at: Time) {
        let valid = self.timing.fell + self.driver.valid;
        let due = valid.max(at + self.sample_delay);
        if due > at {
            (self.recording.due, self.notable) = (Some(due), !0);
        } else {
            self.sample(chip, Some(if valid == at { pins } else { self.pins() }), at);
        }
    }

    /// Takes a sample that fell due while the levels were `old`.
    #[inline]
    pub(super) fn catch_up_sample(&mut self, chip: &mut Chip, old: Pins, at: Time) {
        if let Some(due) = self.recording.due.take_if(|due| *due < at) {
            self.sample(chip, Some(old), due);
        }
    }

    /// The bits go before their sample is due, so the recording does not show them.
    #[inline]
    pub(super) fn settle_sample(&mut self, chip: &mut Chip, at: Time) {
        if self.recording.due.take().is_some() {
            self.sample(chip, None, at);
        }
    }

    fn sample(&mut self, chip: &mut Chip, pins: Option<Pins>, at: Time) {
        let lines = self.frame.lines;
        let (first, all) = (u8::from(lines == 1), (1 << lines) - 1);
        let (mut value, mut unknown) = (0, all);
        if let Some(pins) = pins {
            let (own, net) = (pins.bits(Pin::DqOut), pins.bits(Pin::Dq));
            let from_net =
                if chip.wiring.shared_data || chip.is_capture { !own.driven() } else { 0 };
            value = ((own.value & !from_net | net.value & from_net) >> first) as u8 & all;
            unknown = ((own.unknown & !from_net | net.unknown & from_net) >> first) as u8 & all;
            // A vendor's model sends X for cells without an image, but then on every line at once.
            let is_known = self.recording.awaiting.unwrap_or(self.frame.sending).byte.unknown == 0;
            if value & unknown & (from_net >> first) as u8 != 0
                && (is_known || value & unknown != all)
            {
                let message = message!(
                    "a data line was X while the flash was sending the data of {instruction}"
                );
                chip.checker.report(Rule::BUS_CONTENTION, at, message);
                chip.checker.raise_alarms();
            }
        }
        let seen = &mut self.recording.seen;
        *seen =
            Byte { value: seen.value << lines | value, unknown: seen.unknown << lines | unknown };
        let seen = *seen;
        if let (Some(sent), Stage::Output(source), Some(op)) =
            (self.recording.awaiting.take(), self.frame.stage, &self.frame.op)
        {
            let shown = self.device.compare(chip, op, source, sent, seen, at);
            self.byte_was_read(chip, source, sent, shown);
            chip.checker.raise_alarms();
        }
    }
}
