//! What the chip drives, and when that changes: also for levels that have yet to be judged.

use super::Engine;
use super::frame::Beat;
use super::layout::{Code, Role, both};
use super::wire::UNJUDGED;
use super::wire::driver::{self, Forecast};
use super::wire::levels::{C, Edges, RESET, S, W};
use crate::base::{Outputs, Pins, Time};
use crate::chip::Chip;

impl Engine {
    /// The change of the outputs that these edges cause.
    #[inline(always)] // As a call it would not know which pins can have changed.
    pub(super) fn coming(&self, edges: Edges, at: Time) -> Option<Code> {
        let frame = self.exchange.frame();
        if frame.phase().role != Role::Output {
            return self.wire.leftover();
        }
        let launches = edges.moves(C)
            && matches!(frame.beat(edges.new.is_active(C)), Beat::Output { launches: true, .. });
        self.wire.coming(
            edges,
            launches.then(|| frame.upcoming()),
            self.reset_ends_frame(edges, at),
        )
    }

    /// The same for levels that have yet to be judged.
    #[inline]
    fn coming_with(&self, now: Time, pins: Pins) -> Option<Code> {
        let is_sending = self.exchange.frame().phase().role == Role::Output;
        (is_sending && pins.lines != self.wire.pins())
            .then(|| self.coming(self.wire.look(pins.lines), now))?
    }

    pub(crate) fn outputs(&self, _: &Chip, now: Time, pins: Pins) -> Outputs {
        self.wire.driver().outputs(now, self.coming_with(now, pins))
    }

    pub(crate) fn settled_outputs(&self, _: &Chip, now: Time, pins: Pins) -> Outputs {
        driver::settled(self.coming_with(now, pins).unwrap_or(self.wire.driver().latest()))
    }

    /// Whether these levels end a frame or move RESET or W, which is judged at once, whatever follows.
    #[inline]
    fn is_urgent(&self, pins: Pins) -> bool {
        let (old, changed) = (self.wire.pins(), pins.lines ^ self.wire.pins());
        changed & u64::from(RESET | W | S & !(old as u32)) != 0 && changed & UNJUDGED == 0
    }

    pub(crate) fn next_deadline(&self, _: &Chip, now: Time, pins: Pins) -> Option<Time> {
        if self.is_urgent(pins) {
            return Some(now + Time(1));
        }
        self.wire.driver().next_change(now, self.coming_with(now, pins))
    }

    /// The outputs from `now` on, if no step is needed before a pin changes and they are simple.
    #[inline]
    pub(crate) fn forecast(&self, now: Time, pins: Pins) -> Option<Forecast> {
        let is_plain = self.powered && (pins.lines ^ self.wire.pins()) & !both(S | C | 0xFFFF) == 0;
        (is_plain && !self.is_urgent(pins))
            .then(|| self.wire.driver().forecast(now, self.coming_with(now, pins)))?
    }
}
