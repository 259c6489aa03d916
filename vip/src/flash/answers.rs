//! What the flash answers to the last step: its outputs, and when they change.

use super::{Engine, Flash};
use crate::base::{Level, Outputs, Pin, Pins, Time};
use crate::spi::Forecast;

impl Flash {
    #[inline]
    fn is_live(&self) -> bool {
        self.powered && self.pins.get(Pin::Vcc) != Level::Low
    }

    /// What the flash drives at the time of the last step.
    #[inline]
    pub fn outputs(&self) -> Outputs {
        if self.glide.is_on() {
            self.glide.forecast().at(self.time()).0
        } else {
            self.outputs_in_full()
        }
    }

    fn outputs_in_full(&self) -> Outputs {
        if !self.is_live() {
            return Outputs::FLOATING;
        }
        either!(&self.engine, engine => engine.outputs(&self.chip, self.now, self.pins))
    }

    /// What it will drive once every delay has passed, for simulators that cannot delay a signal.
    #[inline]
    pub fn settled_outputs(&self) -> Outputs {
        if self.glide.is_on() {
            return self.glide.forecast().settled();
        }
        if !self.is_live() {
            return Outputs::FLOATING;
        }
        either!(&self.engine, engine => engine.settled_outputs(&self.chip, self.now, self.pins))
    }

    /// When to step again if no pin changes: an output changes then, or an event is due.
    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        if self.glide.is_on() && !self.glide.is_closing() {
            return self.glide.forecast().at(self.time()).1;
        }
        self.deadline_in_full()
    }

    fn deadline_in_full(&self) -> Option<Time> {
        if self.glide.is_closing() || (self.pins.get(Pin::Vcc) != Level::Low) != self.supplied {
            return Some(self.now + Time(1));
        }
        either!(&self.engine, engine => engine.next_deadline(&self.chip, self.now, self.pins))
    }

    /// A short cut for front ends: the outputs until a pin changes, with no need of a step before
    /// that. With `None`, ask [`Flash::outputs`] and [`Flash::next_deadline`].
    #[doc(hidden)]
    #[inline]
    pub fn forecast(&self) -> Option<Forecast> {
        match &self.engine {
            _ if self.glide.is_closing() => None,
            _ if self.glide.is_on() => Some(self.glide.forecast()),
            Engine::Spi(engine) => engine.forecast(self.now, self.pins),
            Engine::Parallel(_) => None,
        }
    }

    /// Keeps an SPI part's recent pins for [`Flash::history`], and tells whether it is such a part.
    #[doc(hidden)]
    pub fn keep_history(&mut self) -> bool {
        let Engine::Spi(engine) = &mut self.engine else { return false };
        engine.keep_history();
        true
    }

    /// Once the history is full: the time up to which it must be used before it is trimmed.
    #[doc(hidden)]
    #[inline]
    pub fn history_due(&self) -> Option<Time> {
        if let Engine::Spi(engine) = &self.engine { engine.history_due() } else { None }
    }

    /// Drops the oldest part of the history.
    #[doc(hidden)]
    pub fn trim_history(&mut self) {
        if let Engine::Spi(engine) = &mut self.engine {
            engine.trim_history();
        }
    }

    /// The pins at each change from some way before a time to some way after it, as far as they
    /// have been judged. Those of a live part have its outputs in [`Pin::DqOut`].
    #[doc(hidden)]
    pub fn history(&self, around: Time) -> Vec<(Time, Pins)> {
        match &self.engine {
            Engine::Spi(engine) => engine.history(&self.chip, around, self.time()),
            Engine::Parallel(_) => Vec::new(),
        }
    }
}
