//! Taking a step: by a streak, by a plain edge, or in full.

use super::{Engine, Flash, UNSTARTED};
use crate::base::{Error, Level, Pin, Pins, Time};
use crate::spi::{Forecast, Judged};

impl Flash {
    /// Gives the levels of the pins from `time` on.
    #[inline(always)]
    pub fn step(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if self.streak.take(time, pins.lines) {
            return Ok(());
        }
        self.step_outside_streak(time, pins.lines, pins.address)
    }

    /// A short cut for front ends: makes the step if it is an edge that can cause no event. Then
    /// tells whether it sent bits; if not, the last forecast still holds.
    #[doc(hidden)]
    #[inline(always)]
    pub fn step_if_harmless(&mut self, time: Time, pins: Pins) -> Option<bool> {
        self.streak.take(time, pins.lines).then(|| self.streak.has_just_sent())
    }

    /// [`Flash::forecast`] after [`Flash::step_if_harmless`] has sent bits.
    #[doc(hidden)]
    #[inline(always)]
    pub fn forecast_of_sent_bits(&self) -> Forecast {
        self.streak.sent_bits()
    }

    #[inline(always)]
    fn step_outside_streak(&mut self, time: Time, new: u64, address: u64) -> Result<(), Error> {
        if self.streak.latest().is_some() && self.interrupt_streak(time, new) {
            return Ok(());
        }
        if let Engine::Spi(engine) = &mut self.engine
            && time > self.now
        {
            // An SPI part has no address.
            let (at, lines) = (self.now, self.pins.lines);
            (self.now, self.pins.lines) = (time, new);
            match engine.judge_plain_edge(&mut self.chip, at, lines) {
                Judged::No => return self.step_on_from(at, lines),
                Judged::Yes => {}
                Judged::BeforeStreak => {
                    engine.begin_streak(&mut self.streak, &self.chip, time, new)
                }
            }
            return Ok(());
        }
        self.step_in_general(time, new, address)
    }

    /// Makes a step that only moves time on, and returns true. Any other ends the streak.
    #[inline(never)]
    fn interrupt_streak(&mut self, time: Time, lines: u64) -> bool {
        let is_idle = lines == self.pins().lines && (self.time()..Time::MAX).contains(&time);
        if is_idle {
            self.now = time;
            self.streak.wait_until(time);
        } else {
            self.end_streak();
        }
        is_idle
    }

    /// Brings the engine, `now` and `pins` up to date.
    #[inline]
    pub(super) fn end_streak(&mut self) {
        if let (Some((at, lines)), Engine::Spi(engine)) = (self.streak.latest(), &mut self.engine) {
            engine.catch_up(&mut self.streak, &mut self.chip);
            let now = self.now.max(at);
            (self.now, self.pins.lines) = (at, lines);
            if now > at {
                self.judge_stamp();
                self.now = now;
            }
        }
    }

    /// Takes back a step that did not follow a plain edge, and makes it again in full.
    #[inline(never)]
    fn step_on_from(&mut self, at: Time, lines: u64) -> Result<(), Error> {
        let (time, pins) = (self.now, self.pins);
        (self.now, self.pins.lines) = (at, lines);
        self.step_in_general(time, pins.lines, pins.address)
    }

    #[inline(never)]
    fn step_in_general(&mut self, time: Time, lines: u64, address: u64) -> Result<(), Error> {
        if time < self.now {
            return Err(Error::TimeWentBackwards { from: self.now, to: time });
        }
        if time > self.now || time == Time::MAX {
            self.judge_until(time)?;
        }
        (self.now, self.pins) = (time, Pins { lines, address });
        Ok(())
    }

    #[inline]
    fn judge_until(&mut self, time: Time) -> Result<(), Error> {
        self.judge_stamp();
        if time == Time::MAX {
            return Err(Error::OutOfTime);
        }
        if let Engine::Parallel(engine) = &mut self.engine {
            engine.advance(&mut self.chip, time);
        }
        Ok(())
    }

    /// Judges all steps so far.
    pub(super) fn judge(&mut self) {
        self.end_streak();
        self.judge_stamp();
    }

    /// Judges `pins` at `now`. Doing so again changes nothing.
    fn judge_stamp(&mut self) {
        if self.now != UNSTARTED {
            self.supplied = self.pins.get(Pin::Vcc) != Level::Low;
            self.follow_supply();
            either!(&mut self.engine, engine => engine.judge(&mut self.chip, self.now, self.pins));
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
