//! Steps that also put the pins on the tape.

use norvip::{Forecast, Outputs, Pin, Pins, Time};

use super::{Mode, Session};
use crate::Error;

/// What a live model does next if no pin changes. A caller may step past it, as a simulator without
/// delays does, but the tape must have it at its true time.
#[derive(Clone, Copy)]
pub(super) enum Coming {
    /// The model has not been asked since it was last changed.
    Unknown,
    Nothing,
    /// Its outputs change, and nothing else happens.
    Change(Time, Forecast),
    /// It needs a step.
    Deadline(Time),
}

impl Session {
    #[inline(never)]
    pub(super) fn step_and_record(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        let foreseen = match (self.mode, self.coming) {
            (Mode::Finished(_), _) => return Err(Error::Finished),
            (Mode::Plain | Mode::Recorded, _) => false,
            (_, Coming::Nothing | Coming::Change(..)) => {
                while let Coming::Change(due, forecast) = self.coming
                    && due <= time
                {
                    self.record_forecast(due, self.flash.pins(), forecast);
                }
                if self.flash.step_if_harmless(time, pins).is_some() {
                    self.record(time, pins);
                    return Ok(());
                }
                true
            }
            (_, Coming::Deadline(due)) if due > time => true,
            (_, Coming::Deadline(_) | Coming::Unknown) => {
                self.catch_up(time)?;
                false
            }
        };
        let still = foreseen && pins == self.flash.pins();
        self.step_flash(time, pins)?;
        if !still {
            self.record(time, pins);
        }
        Ok(())
    }

    /// Steps at each deadline before `time`.
    #[inline(never)]
    fn catch_up(&mut self, time: Time) -> Result<(), Error> {
        let pins = self.flash.pins();
        while let Some(due) =
            self.next_deadline().filter(|&due| self.flash.time() < due && due < time)
        {
            self.step_flash(due, pins)?;
            self.record(due, pins);
        }
        Ok(())
    }

    /// Records the step that the model has just taken.
    #[inline(always)]
    pub(super) fn record(&mut self, time: Time, pins: Pins) {
        if !matches!(self.mode, Mode::Live) {
            return self.put_on_tape(time, pins, None);
        }
        match self.flash.forecast() {
            Some(forecast) => self.record_forecast(time, pins, forecast),
            None => self.record_in_general(time, pins),
        }
    }

    #[inline(always)]
    fn record_forecast(&mut self, time: Time, pins: Pins, forecast: Forecast) {
        let (outputs, next) = forecast.at(time);
        self.coming = next.map_or(Coming::Nothing, |due| Coming::Change(due, forecast));
        self.put_on_tape(time, pins, Some(outputs));
    }

    #[inline(never)]
    fn record_in_general(&mut self, time: Time, pins: Pins) {
        self.coming = self.next_deadline().map_or(Coming::Nothing, Coming::Deadline);
        self.put_on_tape(time, pins, Some(self.outputs()));
    }

    #[inline(always)]
    fn put_on_tape(&mut self, time: Time, mut pins: Pins, outputs: Option<Outputs>) {
        if let Some(outputs) = outputs {
            pins.set_bits(Pin::DqOut, outputs.dq());
        }
        if let Some(tape) = &mut self.sinks.tape {
            tape.record(time, pins, &mut self.sinks.ledger.stored);
        }
    }
}
