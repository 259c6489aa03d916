//! Plain edges: time stamps in the middle of a frame in which only C and the data change.
//!
//! Nearly all are such. They run the same checks as any other edge, and skip only the search for
//! what else might have changed. A property test holds the two paths to the same results.

use super::driver::{Code, Forecast};
use super::frame::Stage;
use super::{ANSWER, C, D, Engine};
use crate::base::{Outputs, Pins, Time};
use crate::chip::Chip;

/// What a clock edge does in the present stage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    /// Rising C latches a valid D that the chip uses.
    SerialIn,
    OtherIn,
    /// Falling C sends bits.
    Out,
}

/// What [`Engine::judge_plain_edge`] made of a time stamp.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Judged {
    /// Nothing: it is no plain edge.
    No,
    Yes,
    /// It ended a data byte that a streak can follow.
    BeforeStreak,
}

impl Engine {
    /// Judges a time stamp in which only C and D change in the middle of a frame, as nearly all are.
    #[inline(always)]
    pub(crate) fn judge_plain_edge(&mut self, chip: &mut Chip, at: Time, lines: u64) -> Judged {
        let changed = lines ^ self.lines;
        let mut ends_byte = false;
        if changed == self.streaming {
            self.lines = lines;
            if lines & C != 0 {
                ends_byte = self.rise_while_sending(chip, at);
            } else {
                self.timing.fall(&mut chip.checker, at);
                self.send(at);
            }
        } else if changed & !D == self.listening {
            if lines & C == 0 {
                self.timing.fall(&mut chip.checker, at);
                if changed & D != 0 {
                    self.timing.change_d(&mut chip.checker, at);
                }
            } else if changed & D == 0 {
                ends_byte = self.rise_while_listening(chip, lines, at);
            } else {
                return Judged::No;
            }
            self.lines = lines;
        } else if changed != 0
            && (changed & self.notable != 0 || !self.judge_other_plain_edge(chip, at, lines))
        {
            return Judged::No;
        }
        if ends_byte && self.may_streak() { Judged::BeforeStreak } else { Judged::Yes }
    }

    #[inline(never)]
    fn judge_other_plain_edge(&mut self, chip: &mut Chip, at: Time, lines: u64) -> bool {
        let changed = lines ^ self.lines;
        if changed & lines & C != 0 {
            if changed != C {
                return false;
            }
            self.lines = lines;
            self.rise(chip, lines, at);
            return true;
        }
        self.lines = lines;
        if changed & C != 0 {
            self.timing.fall(&mut chip.checker, at);
            if self.flow == Flow::Out {
                self.send(at);
            }
        }
        if changed & D != 0 {
            self.timing.change_d(&mut chip.checker, at);
        }
        true
    }

    #[inline(always)]
    fn send(&mut self, at: Time) {
        self.driver.push(at, self.frame.queue as Code);
        self.frame.queue >>= 8;
    }

    /// Rising C inside a frame. [`Engine::lines`] has the levels to latch, and `lines` the new ones.
    #[inline]
    pub(super) fn rise(&mut self, chip: &mut Chip, lines: u64, at: Time) {
        match self.flow {
            Flow::SerialIn => _ = self.rise_while_listening(chip, self.lines, at),
            Flow::OtherIn => {
                self.timing.rise(&mut chip.checker, at, false);
                self.latch_bits(chip, self.lines, at);
            }
            Flow::Out => {
                self.rise_while_sending(chip, at);
                if chip.wiring.recorded {
                    self.schedule_sample(chip, Pins { lines, address: 0 }, at);
                }
            }
        }
    }

    /// Returns whether a byte has ended.
    #[inline(always)]
    fn rise_while_listening(&mut self, chip: &mut Chip, lines: u64, at: Time) -> bool {
        self.timing.rise(&mut chip.checker, at, false);
        self.timing.latch_d(&mut chip.checker, at);
        self.frame.shift = self.frame.shift * 2 + (lines & D) as u32;
        let ends_byte = self.frame.shift > 0xFF;
        if ends_byte {
            self.take_byte(chip, at);
        }
        ends_byte
    }

    /// Returns whether a byte has ended.
    #[inline(always)]
    fn rise_while_sending(&mut self, chip: &mut Chip, at: Time) -> bool {
        self.timing.rise(&mut chip.checker, at, true);
        let ends_byte = self.frame.queue == 0;
        if ends_byte {
            self.end_byte(chip, at);
        }
        ends_byte
    }

    /// Works out, after any change of stage or pins, what the next plain edges may do.
    pub(super) fn choose_flow(&mut self, chip: &Chip, at: Time) {
        let (frame, wiring) = (&self.frame, chip.wiring);
        let d_valid = self.lines & D << 32 == 0;
        self.flow = match frame.stage {
            Stage::Output(_) => Flow::Out,
            _ if d_valid && (frame.lines, frame.care) == (1, 0xFF) => Flow::SerialIn,
            _ => Flow::OtherIn,
        };
        let sends = self.flow == Flow::Out;
        let is_calm = frame.stage.is_active()
            && self.lines & C << 32 == 0
            && !self.held
            && self.levels.hold != Some(true)
            && self.edges.hold_edge.is_none()
            && !(sends && (frame.starting || self.recording.due.is_some()))
            && self.contested_lines(chip, self.pins(), at) == 0;
        let mut plain = C;
        plain |= if d_valid && !(sends && frame.lines > 1) { D } else { 0 };
        plain |= if wiring.recorded { ANSWER } else { 0 };
        self.notable = if is_calm { !plain } else { !0 };
        self.streaming = if is_calm && sends && !wiring.recorded { C } else { !0 };
        self.listening = if is_calm && self.flow == Flow::SerialIn { C } else { !0 };
    }

    /// Whether the step to these levels changes nothing, or is a plain edge.
    #[inline(always)]
    pub(crate) fn is_plain(&self, pins: Pins) -> bool {
        (pins.lines ^ self.lines) & self.notable == 0
    }

    #[inline(always)]
    pub(super) fn coming_if_plain(&self, pins: Pins) -> Option<Code> {
        (!pins.lines & self.lines & C != 0 && self.flow == Flow::Out)
            .then_some(self.frame.queue as Code)
    }

    /// [`Engine::outputs`] where [`Engine::is_plain`] holds.
    #[inline(always)]
    pub(crate) fn plain_outputs(&self, now: Time, pins: Pins) -> Outputs {
        self.driver.outputs(now, self.coming_if_plain(pins))
    }

    /// [`Engine::next_deadline`] where [`Engine::is_plain`] holds.
    #[inline(always)]
    pub(crate) fn plain_deadline(&self, now: Time, pins: Pins) -> Option<Time> {
        self.driver.next_change(now, self.coming_if_plain(pins))
    }

    /// The outputs from `now` on, if a plain edge makes that easy.
    #[inline(always)]
    pub(crate) fn forecast(&self, now: Time, pins: Pins) -> Option<Forecast> {
        self.is_plain(pins).then(|| self.driver.forecast(now, self.coming_if_plain(pins)))?
    }
}
