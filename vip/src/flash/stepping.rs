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

    /// Makes the step that [`Flash::step_if_harmless`] has just refused.
    #[doc(hidden)]
    #[inline]
    pub fn step_in_earnest(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if self.step_otherwise(time, pins.address) { Ok(()) } else { Err(self.refusal(time)) }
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

    /// The steps that [`Flash::step_if_harmless`] has made since any other and `after` a time, each
    /// with its outputs.
    #[doc(hidden)]
    #[inline]
    pub fn harmless_steps(&self, after: Time) -> impl Iterator<Item = (Time, Pins, Forecast)> {
        let edges = self.glide.edges_after(after);
        edges.map(|(time, lines, forecast)| (time, Pins { lines, ..self.pins }, forecast))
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
    fn step_otherwise(&mut self, time: Time, address: u64) -> bool {
        let pins = Pins { lines: self.glide.refused(), address };
        match self.glide.latest() {
            _ if time == Time::MAX => false,
            None if time > self.now => self.step_plainly(time, pins),
            Some((edge, _)) if time > edge && time > self.now => match self.glide.is_lap() {
                true => self.step_in_lap(time, pins),
                false => self.step_in_phase(time, pins),
            },
            _ => self.step_within_stamp(time, pins),
        }
    }

    /// A later step, with no glide on.
    #[inline(never)]
    fn step_plainly(&mut self, time: Time, pins: Pins) -> bool {
        let now = self.now;
        if self.begin_lap(now, self.pins.lines) {
            return self.step_again(time, pins.lines);
        }
        self.judge_stamp();
        self.move_on(now, time, pins)
    }

    /// A later step, in a glide through a phase.
    #[inline(never)]
    fn step_in_phase(&mut self, time: Time, pins: Pins) -> bool {
        let now = self.time();
        if self.glide.has_room() && self.glide.take_between(time, pins.lines, now) {
            self.now = time;
            return true;
        }
        let Engine::Spi(engine) = &mut self.engine else { return false };
        if engine.roll(&mut self.glide, &mut self.chip, time, pins.lines) {
            return true;
        }
        self.pins.lines = engine.land(&mut self.glide, &mut self.chip, time);
        self.move_on(now, time, pins)
    }

    /// A later step, in a lap.
    #[inline(never)]
    fn step_in_lap(&mut self, time: Time, pins: Pins) -> bool {
        let (now, lines) = (self.time(), pins.lines);
        let Engine::Spi(engine) = &mut self.engine else { return false };
        if self.glide.is_closing() {
            self.pins.lines = engine.finish_lap(&mut self.glide, &mut self.chip);
            self.see_ended();
            if lines != self.pins.lines && !self.begin_lap(time, lines) {
                self.pins = pins;
            }
        } else {
            let is_listed = if !self.glide.has_room() || lines & Pin::S.mask() != 0 {
                engine.go_on(&mut self.glide, &self.chip, now, time, lines)
            } else {
                self.glide.take_between(time, lines, now)
            };
            if !is_listed {
                self.unroll_lap(now, time);
                return self.move_on(now, time, pins);
            }
        }
        self.now = time;
        true
    }

    /// A step that is not later than the last.
    #[inline(never)]
    fn step_within_stamp(&mut self, time: Time, pins: Pins) -> bool {
        if time < self.now || self.glide.latest().is_some_and(|(edge, _)| time < edge) {
            return false;
        }
        if self.glide.is_on() {
            if self.glide.take_echo(time, pins.lines)
                || pins == self.pins()
                || self.glide.take_between(time, pins.lines, time)
                || self.go_on_resting_lap(time, pins.lines)
            {
                self.now = time;
                return true;
            } else if self.glide.cancel_lap(time) {
                self.pins.set(Pin::S, false);
            } else {
                self.land(time, time);
            }
        }
        if let Engine::Spi(engine) = &mut self.engine
            && (self.pins.get(Pin::S), pins.get(Pin::S)) == (Level::High, Level::Low)
        {
            engine.note_pulse(time);
        }
        (self.now, self.pins) = (time, pins);
        true
    }

    /// Takes a step of a lap whose time an earlier step has reached with no change.
    fn go_on_resting_lap(&mut self, time: Time, lines: u64) -> bool {
        let Engine::Spi(engine) = &self.engine else { return false };
        self.glide.is_resting_lap(time)
            && engine.go_on(&mut self.glide, &self.chip, time, time, lines)
    }

    /// All up to `now` has been judged: takes a later step, and begins a glide if it can.
    #[inline(always)] // As a call it costs a page program 300 instructions.
    fn move_on(&mut self, now: Time, time: Time, pins: Pins) -> bool {
        let is_selected = (pins.lines | self.pins.lines) & Pin::S.mask() == 0;
        (self.now, self.pins) = (time, pins);
        match &mut self.engine {
            Engine::Parallel(engine) => engine.advance(&mut self.chip, time),
            Engine::Spi(engine) if is_selected => {
                engine.take_off(&mut self.glide, &self.chip, now, time, pins.lines);
            }
            Engine::Spi(_) => {}
        }
        true
    }

    #[inline]
    fn begin_lap(&mut self, time: Time, lines: u64) -> bool {
        self.glide.expects_lap()
            && matches!(&self.engine, Engine::Spi(engine) if engine.begin_lap(&mut self.glide, time, lines))
    }

    /// A step of an SPI part whose time is known to be in order.
    #[inline]
    fn step_again(&mut self, time: Time, lines: u64) -> bool {
        self.glide.take(time, lines) || self.step_otherwise(time, self.pins.address)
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
        steps[1..].iter().for_each(|&(time, lines)| _ = self.step_again(time, lines));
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
        self.glide.forget_laps();
    }

    /// Judges all steps so far.
    pub(super) fn judge(&mut self) {
        self.end_glide();
        self.judge_stamp();
        self.glide.forget_laps();
    }

    /// Judges `pins` at `now`. Doing so again changes nothing.
    #[inline(always)] // As a call it costs a page program 200 instructions.
    fn judge_stamp(&mut self) {
        match &mut self.engine {
            Engine::Spi(engine) if engine.stays_calm(self.pins.lines) => {
                if engine.judge_and_plan(&mut self.glide, &mut self.chip, self.now, self.pins.lines)
                {
                    self.see_ended();
                }
            }
            _ => self.judge_with_supply(),
        }
    }

    #[inline(never)]
    fn judge_with_supply(&mut self) {
        if self.now != UNSTARTED {
            self.supplied = self.pins.get(Pin::Vcc) != Level::Low;
            self.follow_supply();
            let Flash { glide, chip, now, pins, .. } = self;
            match &mut self.engine {
                Engine::Spi(engine) => _ = engine.judge_and_plan(glide, chip, *now, pins.lines),
                Engine::Parallel(engine) => engine.judge(chip, *now, *pins),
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
        self.glide.forget_laps();
    }
}
