//! What the short cut asks of the wire: when edges are plain, and passing over those that were.

use std::sync::Arc;

use super::levels::{C, HOLD, SLOW, W};
use super::{Select, Wire};
use crate::base::Time;
use crate::rules::checker::Checker;
use crate::spi::layout::{Code, Limits, NEVER};

impl Wire {
    /// In a frame that nothing but C and data can move on: the data lines that are only data.
    #[inline]
    pub(in crate::spi) fn plain_data(&self) -> Option<u8> {
        let is_calm = self.is_open()
            && self.is_calm()
            && (self.pins >> 32) as u32 & SLOW & !self.sources.ignored() == 0
            && self.hold.edge.is_none();
        is_calm.then(|| self.valid_data & !self.sources.control_lines())
    }

    /// Whether these levels show the controller on any of these lines.
    #[inline]
    pub(in crate::spi) fn is_contested(&self, pins: u64, lines: u8) -> bool {
        self.turn.contested(pins, lines) != 0
    }

    /// Between frames whose slow pins stand still: the lines that are only data in an opcode, and
    /// after one that is wide or not.
    pub(in crate::spi) fn idle_data(&self, is_wide: bool) -> Option<[u8; 2]> {
        let is_calm = self.select == Select::Closed
            && self.is_calm()
            && self.sighting.pulsed.is_none()
            && self.sighting.hold_floated == self.hold_floats()
            && !(is_wide && self.sources.dq3_resets);
        let narrow = self.valid_data & !self.sources.control_lines();
        is_calm.then_some([narrow, if is_wide { self.valid_data } else { narrow }])
    }

    /// Whether no data line that is a control pin between frames is X in these levels.
    #[inline]
    pub(in crate::spi) fn stays_known(&self, pins: u64) -> bool {
        !self.sources.borrows(W | HOLD)
            || (pins & pins >> 32) as u8 & self.sources.control_lines() == 0
    }

    /// Passes over a launch.
    #[inline]
    pub(in crate::spi) fn skip_launch(&mut self, (at, code): (Time, Code), excused: bool) {
        self.drive(code, excused, at);
        self.sent = code;
    }

    /// Makes the last frame seem to have been the instruction `name`.
    #[inline]
    pub(in crate::spi) fn turn_to(
        &mut self,
        checker: &mut Checker,
        limits: &Arc<Limits>,
        name: &'static str,
        wrote: bool,
    ) {
        self.take_limits(checker, limits);
        self.timing.deselect(NEVER, name, wrote);
    }

    /// Passes over a frame like the last, with so many clocks, which leaves these levels `at` its end.
    #[inline]
    pub(in crate::spi) fn skip_frame(&mut self, pins: u64, clocks: u64, rose: Time, at: Time) {
        self.turn.skip_to(Time(at.0 + 1));
        self.timing.skip_frame(rose, at);
        self.sighting.clocks = clocks;
        let stays_calm = self.stays_calm(pins);
        self.skip_stamps(pins, 0);
        if !stays_calm {
            self.levels = self.look(pins).new;
            self.find_calm();
        }
    }

    /// Passes over time stamps in which only C and plain data changed, with so many rising edges.
    #[inline]
    pub(in crate::spi) fn skip_stamps(&mut self, pins: u64, rises: u64) {
        if self.sighting.clocks < 16 && rises > 0 {
            self.sighting.hold_floated |= self.sources.borrows(HOLD) && self.hold_floats();
        }
        self.sighting.clocks += rises;
        self.pins = pins;
        self.levels.active = self.levels.active & !C | pins as u32 & C;
    }
}
