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
    #[inline(always)]
    pub fn outputs(&self) -> Outputs {
        match &self.engine {
            _ if self.streak.latest().is_some() => self.streak.forecast().at(self.time()).0,
            Engine::Spi(engine) if engine.is_plain(self.pins) => {
                engine.plain_outputs(self.now, self.pins)
            }
            _ => self.any_outputs(),
        }
    }

    #[inline(never)]
    fn any_outputs(&self) -> Outputs {
        if !self.is_live() {
            return Outputs::FLOATING;
        }
        either!(&self.engine, engine => engine.outputs(&self.chip, self.now, self.pins))
    }

    /// What it will drive once every delay has passed, for simulators that cannot delay a signal.
    #[inline]
    pub fn settled_outputs(&self) -> Outputs {
        if self.streak.latest().is_some() {
            return self.streak.forecast().settled();
        }
        if !self.is_live() {
            return Outputs::FLOATING;
        }
        either!(&self.engine, engine => engine.settled_outputs(&self.chip, self.now, self.pins))
    }

    /// When to step again if no pin changes: an output changes then, or an event is due.
    #[inline(always)]
    pub fn next_deadline(&self) -> Option<Time> {
        match &self.engine {
            _ if self.streak.latest().is_some() => self.streak.forecast().at(self.time()).1,
            Engine::Spi(engine) if engine.is_plain(self.pins) => {
                engine.plain_deadline(self.now, self.pins)
            }
            _ => self.any_deadline(),
        }
    }

    #[inline(never)]
    fn any_deadline(&self) -> Option<Time> {
        if (self.pins.get(Pin::Vcc) != Level::Low) != self.supplied {
            return Some(self.now + Time(1));
        }
        either!(&self.engine, engine => engine.next_deadline(&self.chip, self.now, self.pins))
    }

    /// A short cut for front ends: the outputs until a pin changes, with no need of a step before
    /// that. With `None`, ask [`Flash::outputs`] and [`Flash::next_deadline`].
    #[doc(hidden)]
    #[inline(always)]
    pub fn forecast(&self) -> Option<Forecast> {
        match &self.engine {
            _ if self.streak.latest().is_some() => Some(self.streak.forecast()),
            Engine::Spi(engine) => engine.forecast(self.now, self.pins),
            Engine::Parallel(_) => None,
        }
    }
}
