//! Steps that also put the pins on the tape.

use norvip::{Pin, Pins, Time};

use super::tape::Entry;
use super::{Mode, Session};
use crate::Error;

/// What a live model does next if no pin changes. A caller may step past it, as a simulator without
/// delays does, but the tape must have it at its true time.
#[derive(Clone, Copy)]
pub(super) enum Coming {
    /// The model has not been asked since it was last changed.
    Unknown,
    /// Nothing that the tape does not have.
    Nothing,
    /// It needs a step.
    Deadline(Time),
}

impl Session {
    #[inline(never)]
    pub(super) fn step_and_record(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        self.record_harmless_steps();
        let foreseen = match (self.mode, self.coming) {
            (Mode::Finished(_), _) => return Err(Error::Finished),
            (Mode::Plain | Mode::Recorded, _) => false,
            (_, Coming::Nothing) => true,
            (_, Coming::Deadline(due)) if due > time => true,
            (_, Coming::Deadline(_) | Coming::Unknown) => {
                self.catch_up(time)?;
                false
            }
        };
        let still = foreseen && pins == self.flash.pins();
        self.step_anew(time, pins)?;
        if !still {
            self.record(time, pins);
        }
        Ok(())
    }

    /// Records the steps that the model has only listed. It forgets them at its next other step.
    pub(super) fn record_harmless_steps(&mut self) {
        let is_live = self.mode == Mode::Live;
        if let Some(tape) =
            self.sinks.tape.as_mut().filter(|_| is_live || self.mode == Mode::Recorded)
        {
            for (time, pins, forecast) in self.flash.harmless_steps(tape.end()) {
                let entry = Entry { time, pins, forecast: is_live.then_some(forecast) };
                tape.push(entry, &self.flash, &mut self.sinks.ledger.pictures);
            }
        }
    }

    fn step_anew(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        self.step_if_harmless(time, pins).map_or_else(|| self.step_flash(time, pins), |_| Ok(()))
    }

    /// Steps at each deadline before `time`.
    #[inline(never)]
    fn catch_up(&mut self, time: Time) -> Result<(), Error> {
        let pins = self.flash.pins();
        while let Some(due) =
            self.next_deadline().filter(|&due| self.flash.time() < due && due < time)
        {
            self.step_anew(due, pins)?;
            self.record(due, pins);
        }
        Ok(())
    }

    /// Records the step that the model has just taken.
    #[inline(always)]
    pub(super) fn record(&mut self, time: Time, mut pins: Pins) {
        let mut forecast = None;
        if matches!(self.mode, Mode::Live) {
            (forecast, self.coming) = (self.flash.forecast(), Coming::Nothing);
            if forecast.is_none() {
                self.ask_in_general(&mut pins);
            }
        }
        if let Some(tape) = self.sinks.tape.as_mut().filter(|_| self.mode != Mode::Plain) {
            tape.record(
                Entry { time, pins, forecast },
                &self.flash,
                &mut self.sinks.ledger.pictures,
            );
        }
    }

    #[inline(never)]
    fn ask_in_general(&mut self, pins: &mut Pins) {
        self.coming = self.next_deadline().map_or(Coming::Nothing, Coming::Deadline);
        pins.set_bits(Pin::DqOut, self.outputs().dq());
    }
}
