//! The status and power state, as notes for waveforms.

use super::Engine;
use crate::base::Time;
use crate::chip::Chip;
use crate::rules::Note;

impl Engine {
    /// Notes the changes that a cycle has made by itself since the last note, at their true times.
    pub(super) fn note_cycle(&mut self, chip: &mut Chip, at: Time) {
        if let (Some(work), Some((_, _, since))) = (&self.device.work, self.noted) {
            for time in [work.wel_until, work.cycle.end]
                .into_iter()
                .filter(|&time| since < time && time <= at)
            {
                self.note_state(chip, time);
            }
        }
    }

    #[inline]
    pub(super) fn note_state(&mut self, chip: &mut Chip, at: Time) {
        if !chip.checker.watch.notes {
            return;
        }
        let status = self.device.status_at(at) as u8;
        let power = match () {
            () if !self.powered => "off",
            () if self.device.running(at).is_some() => "busy",
            () if self.levels.reset == Some(true) => "reset",
            () if self.device.asleep => "asleep",
            () if self.levels.selected == Some(true) => "active",
            () => "standby",
        };
        let last = self.noted.replace((status, power, at));
        if last.is_none() {
            chip.checker.note(at, Note::Phase("idle"));
        }
        if last.is_none_or(|(old, ..)| old != status) {
            chip.checker.note(at, Note::Status(status));
        }
        if last.is_none_or(|(_, old, _)| old != power) {
            chip.checker.note(at, Note::Power(power));
        }
    }
}
