//! Taking a step: as an edge of a glide, or in full.

use super::{Engine, Flash, UNSTARTED};
use crate::base::{Error, Level, Pin, Pins, Time};
use crate::spi::Forecast;

impl Flash {
    /// Gives the levels of the pins from `time` on.
    #[inline(always)] // A call would cost a third as much again as an edge of a glide.
    pub fn step(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if self.glide.take(time, pins.lines) { Ok(()) } else { self.step_in_earnest(time, pins) }
    }

    /// Makes a step that [`Flash::step_if_harmless`] has not made.
    #[doc(hidden)]
    #[inline]
    pub fn step_in_earnest(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if self.step_otherwise(time, pins.lines, pins.address) {
            Ok(())
        } else {
            Err(self.refusal(time))
        }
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

    #[cold]
    fn refusal(&self, time: Time) -> Error {
        match time {
            Time::MAX => Error::OutOfTime,
            _ => Error::TimeWentBackwards { from: self.time(), to: time },
        }
    }

    /// Any step but the next edge of a glide. Returns false if its time is refused.
    #[inline(never)]
    fn step_otherwise(&mut self, time: Time, lines: u64, address: u64) -> bool {
        let now = self.glide.latest().map_or(self.now, |(edge, _)| self.now.max(edge));
        if time < now || time == Time::MAX {
            return false;
        }
        let is_listed = match &mut self.engine {
            Engine::Spi(engine) if self.glide.is_closing() && time > now => {
                self.pins.lines = engine.finish_lap(&mut self.glide, &mut self.chip);
                self.see_ended();
                self.now = now;
                lines == self.pins.lines || self.begin_lap(time, lines)
            }
            _ if !self.glide.is_on() => false,
            Engine::Spi(engine)
                if self.glide.is_lap()
                    && (!self.glide.has_room() || lines & Pin::S.mask() != 0) =>
            {
                time > now && engine.go_on(&mut self.glide, &self.chip, now, time, lines)
            }
            _ => self.glide.take_between(time, lines, now),
        };
        if is_listed {
            self.now = time;
        } else {
            self.step_in_full(now, time, Pins { lines, address });
        }
        true
    }

    /// Judges what stands from `now`, unless `time` is the same, and begins a glide if it can.
    #[inline(never)]
    fn step_in_full(&mut self, now: Time, time: Time, pins: Pins) {
        if self.glide.is_on() {
            if time == now && pins == self.pins() {
                return;
            } else if time == now && self.glide.cancel_lap(time) {
                self.pins.set(Pin::S, false);
            } else {
                self.land(now, time);
            }
        } else if time > now {
            if self.begin_lap(now, self.pins.lines) {
                return self.step_again(time, pins.lines);
            }
            self.judge_stamp();
        }
        let is_reselected = (self.pins.get(Pin::S), pins.get(Pin::S)) == (Level::High, Level::Low);
        match &mut self.engine {
            Engine::Parallel(engine) if time > now => engine.advance(&mut self.chip, time),
            Engine::Spi(engine) if time == now && is_reselected => engine.note_pulse(time),
            Engine::Spi(_) if time == now => {}
            Engine::Spi(engine) if (pins.lines | self.pins.lines) & Pin::S.mask() == 0 => {
                engine.take_off(&mut self.glide, &self.chip, now, time, pins.lines);
            }
            _ => {}
        }
        (self.now, self.pins) = (time, pins);
    }

    #[inline]
    fn begin_lap(&mut self, time: Time, lines: u64) -> bool {
        matches!(&self.engine, Engine::Spi(engine) if engine.begin_lap(&mut self.glide, time, lines))
    }

    /// A step of an SPI part whose time is known to be in order.
    #[inline]
    fn step_again(&mut self, time: Time, lines: u64) {
        let _ = self.glide.take(time, lines) || self.step_otherwise(time, lines, self.pins.address);
    }

    /// Ends the glide, whose last step was at `now`, and judges its steps before `time`.
    #[inline]
    fn land(&mut self, now: Time, time: Time) {
        let Engine::Spi(engine) = &mut self.engine else { return };
        if self.glide.is_lap() {
            return self.unroll_lap(now, time);
        }
        (self.now, self.pins.lines) = (now, engine.land(&mut self.glide, &mut self.chip, time));
    }

    /// The frame is no repeat after all: makes its steps anew.
    #[cold]
    fn unroll_lap(&mut self, now: Time, time: Time) {
        let steps = self.glide.abandon_lap();
        (self.now, self.pins.lines) = steps[0];
        steps[1..].iter().for_each(|&(time, lines)| self.step_again(time, lines));
        self.step_again(now, self.pins().lines);
        if self.glide.is_on() {
            self.land(now, time);
        } else if time > now {
            self.judge_stamp();
        }
    }

    /// Brings the engine, `now` and `pins` up to date, but for the last time stamp.
    pub(super) fn end_glide(&mut self) {
        if self.glide.is_on() {
            self.land(self.time(), self.time());
        }
        self.glide.forget_lap();
    }

    /// Judges all steps so far.
    pub(super) fn judge(&mut self) {
        self.end_glide();
        self.judge_stamp();
        self.glide.forget_lap();
    }

    /// Judges `pins` at `now`. Doing so again changes nothing.
    #[inline]
    fn judge_stamp(&mut self) {
        if self.now != UNSTARTED {
            self.supplied = self.pins.get(Pin::Vcc) != Level::Low;
            self.follow_supply();
            match &mut self.engine {
                Engine::Spi(engine) => {
                    engine.judge_and_plan(&mut self.glide, &mut self.chip, self.now, self.pins)
                }
                Engine::Parallel(engine) => engine.judge(&mut self.chip, self.now, self.pins),
            }
            self.see_ended();
        }
    }

    #[inline]
    pub(super) fn follow_supply(&mut self) {
        let powered = self.switched_on && self.supplied && !self.chip.absent;
        if powered != self.powered {
            self.switch(powered);
        }
    }

    #[cold]
    fn switch(&mut self, powered: bool) {
        self.powered = powered;
        let now = self.time();
        either!(&mut self.engine, engine => engine.set_power(&mut self.chip, now, powered));
        self.glide.forget_lap();
    }
}
