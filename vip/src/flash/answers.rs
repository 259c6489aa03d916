//! What the flash answers to the last step: its outputs, and when they change.

use super::{Engine, Flash};
use crate::base::{Level, Outputs, Pin, Time};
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
        if self.glide.is_on() {
            self.glide.forecast().at(self.time()).1
        } else {
            self.deadline_in_full()
        }
    }

    fn deadline_in_full(&self) -> Option<Time> {
        if (self.pins.get(Pin::Vcc) != Level::Low) != self.supplied {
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
            _ if self.glide.is_on() => Some(self.glide.forecast()),
            Engine::Spi(engine) => engine.forecast(self.now, self.pins),
            Engine::Parallel(_) => None,
        }
    }

    /// Keeps enough of an SPI part's outputs for [`Flash::output_history`].
    #[doc(hidden)]
    pub fn keep_output_history(&mut self) {
        self.glide.keeps_history = true;
    }

    /// Each change of an SPI part's outputs that the last 48 bits or more have made or will make,
    /// the oldest first. Before those, some may be missing.
    #[doc(hidden)]
    pub fn output_history(&self) -> Vec<(Time, Outputs)> {
        match &self.engine {
            Engine::Spi(engine) => engine.output_history(&self.glide, self.now, self.pins),
            Engine::Parallel(_) => Vec::new(),
        }
    }
}
