//! Follows a recorded chip, which has the last word on how long a cycle takes.

use super::{ERRORS, Job, READY, STATUS, SUSPENDED, StatusRegister};
use crate::Time;
use crate::array::Byte;
use crate::chip::Chip;
use crate::parallel::device::{self, Answer, Device};
use crate::parallel::read::Read;

impl StatusRegister {
    /// Lets a recorded status decide how long the cycle takes, and compares the rest of it.
    pub(super) fn follow_recorded_status(
        &mut self,
        chip: &mut Chip,
        read: &Read,
        at: Time,
        seen: Byte,
    ) -> Answer {
        let latched = read.strobed_at;
        let answer = |status| Answer::new(STATUS, status, 0);
        if seen.value & READY == 0 {
            let may_run = |job: &Job| {
                latched < job.cycle.latest.max(job.cycle.end) || job.cycle.suspended.is_some()
            };
            if self.cycle_unknown || self.job.as_ref().is_some_and(may_run) {
                return answer(Byte::known(self.errors.value));
            }
        } else if seen.value & !seen.unknown & SUSPENDED != 0 {
            let mut suspended = self.cycle_unknown;
            if let Some(Job { cycle, .. }) = &mut self.job
                && let Some(since) = cycle.suspended
            {
                // However long the model gave it, the recorded erase has some way to go.
                (cycle.end, suspended) = (cycle.end.max(since + Time(1)), true);
            }
            if suspended {
                return answer(Byte::known(READY | SUSPENDED | self.errors.value));
            }
        } else if seen.unknown & SUSPENDED == 0 || self.status(at).value & SUSPENDED == 0 {
            let failed =
                self.job.as_ref().filter(|job| seen.value & !seen.unknown & job.error_bit() != 0);
            failed.inspect(|job| device::forget_cells(chip, &job.cycle));
            self.retire(chip, latched);
            self.cycle_unknown = false;
        }
        let own = answer(self.status(latched));
        own.compare(chip, read, at, seen, READY | SUSPENDED | ERRORS);
        if seen.value & READY != 0 {
            let recorded = Byte { value: seen.value & ERRORS, unknown: seen.unknown & ERRORS };
            self.errors = recorded.or(self.errors);
        }
        own
    }
}
