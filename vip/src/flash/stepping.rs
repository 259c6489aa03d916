//! Taking a step: as an edge of a glide, or in full.

use super::{Engine, Flash, UNSTARTED};
use crate::base::{Error, Level, Pin, Pins, Time};
use crate::spi::Forecast;

impl Flash {
    /// Gives the levels of the pins from `time` on.
    #[inline(always)] // A call would cost a third as much again as an edge of a glide.
    pub fn step(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if self.glide.take(time, pins.lines) || self.step_between_edges(time, pins.lines) {
            return Ok(());
        }
        self.step_in_full(time, pins)
    }

    /// A short cut for front ends: makes the step if it is an edge that can cause no event. Then
    /// tells whether it sent bits; if not, the last forecast still holds.
    #[doc(hidden)]
    #[inline(always)] // As for `step`.
    pub fn step_if_harmless(&mut self, time: Time, pins: Pins) -> Option<bool> {
        self.glide.take(time, pins.lines).then(|| self.glide.has_just_sent())
    }

    /// [`Flash::forecast`] after [`Flash::step_if_harmless`] has sent bits.
    #[doc(hidden)]
    #[inline]
    pub fn forecast_of_sent_bits(&self) -> Forecast {
        self.glide.sent_bits()
    }

    #[inline]
    fn step_between_edges(&mut self, time: Time, lines: u64) -> bool {
        let is_taken = self.glide.take_between(time, lines, self.now);
        if is_taken {
            self.now = time;
        }
        is_taken
    }

    #[inline(never)]
    fn step_in_full(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        let now = if self.now == UNSTARTED { self.now } else { self.time() };
        if time < now {
            return Err(Error::TimeWentBackwards { from: now, to: time });
        }
        if self.glide.is_on() {
            self.land(now, time);
        } else if time > now || time == Time::MAX {
            self.judge_stamp();
        }
        if time == Time::MAX {
            return Err(Error::OutOfTime);
        }
        match &mut self.engine {
            Engine::Parallel(engine) if time > now => engine.advance(&mut self.chip, time),
            Engine::Spi(engine) if time == now => {
                if (self.pins.get(Pin::S), pins.get(Pin::S)) == (Level::High, Level::Low) {
                    engine.note_pulse(time);
                }
            }
            Engine::Spi(engine) if (pins.lines ^ self.pins.lines) & Pin::S.mask() == 0 => {
                engine.take_off(&mut self.glide, &self.chip, now, time, pins.lines);
            }
            _ => {}
        }
        (self.now, self.pins) = (time, pins);
        Ok(())
    }

    /// Ends the glide, whose last step was at `now`, and judges its steps before `time`.
    #[inline]
    fn land(&mut self, now: Time, time: Time) {
        if let Engine::Spi(engine) = &mut self.engine {
            (self.now, self.pins.lines) = (now, engine.land(&mut self.glide, &mut self.chip, time));
        }
    }

    /// Brings the engine, `now` and `pins` up to date, but for the last time stamp.
    pub(super) fn end_glide(&mut self) {
        if self.glide.is_on() {
            self.land(self.time(), self.time());
        }
    }

    /// Judges all steps so far.
    pub(super) fn judge(&mut self) {
        self.end_glide();
        self.judge_stamp();
    }

    /// Judges `pins` at `now`. Doing so again changes nothing.
    #[inline]
    fn judge_stamp(&mut self) {
        if self.now != UNSTARTED {
            self.supplied = self.pins.get(Pin::Vcc) != Level::Low;
            self.follow_supply();
            either!(&mut self.engine, engine => engine.judge(&mut self.chip, self.now, self.pins));
            self.see_ended();
        }
    }

    #[inline]
    pub(super) fn follow_supply(&mut self) {
        let powered = self.switched_on && self.supplied && !self.chip.absent;
        if powered != self.powered {
            self.powered = powered;
            let now = self.time();
            either!(&mut self.engine, engine => engine.set_power(&mut self.chip, now, powered));
        }
    }
}
