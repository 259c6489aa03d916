//! Follows a recorded chip, which has the last word on how long a cycle takes.

use super::{ERRORS, Job, READY, RESERVED, STATUS, SUSPENDED, StatusRegister, error_bit};
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::parallel::device::Read;
use crate::parallel::device::{self, ARRAY, Answer, Device, Sample};

impl StatusRegister {
    /// With the read mode unknown: whether a read can be neither status nor signature.
    pub(super) fn shows_array(&mut self, read: &Read, sample: &Sample, own: &Answer) -> bool {
        let code = Byte::known(self.spec.identity[read.address.value as usize & 1]);
        let is_array = sample.has(RESERVED) && own.data.unknown == 0 && !sample.is(code);
        // One read that differs settles nothing: a chip may drive reserved bits in its status.
        self.mode_unknown = !(is_array && sample.is(own.data));
        is_array
    }

    /// Compares a read of the array or the signature, and learns from it.
    pub(super) fn follow_recorded_data(
        &self,
        chip: &mut Chip,
        read: &Read,
        sample: &Sample,
        own: Answer,
    ) -> Answer {
        let suspended = self.job.as_ref().map(|job| &job.cycle);
        let suspended = suspended.filter(|cycle| cycle.suspended.is_some());
        // An erase that was found running may be in any block.
        if own.name == ARRAY && suspended.is_some_and(|cycle| cycle.before.is_empty()) {
            return own.unjudged(sample);
        }
        own.compare(chip, read, sample, 0xFF);
        if own.name == ARRAY && !suspended.is_some_and(|cycle| cycle.covers(read.address.value)) {
            chip.array.learn(read.address.value, sample.seen);
        }
        own
    }

    /// Lets a recorded status decide how long the cycle takes, and compares the rest of it.
    pub(super) fn follow_recorded_status(
        &mut self,
        chip: &mut Chip,
        read: &Read,
        sample: &Sample,
    ) -> Answer {
        let (Sample { at, seen, .. }, latched) = (*sample, read.strobed_at);
        let answer = |status| Answer::new(STATUS, status, 0);
        if self.cycle_unknown && (!sample.has(READY) || sample.has(SUSPENDED)) {
            // It counts as an erase, which accepts the most commands.
            let mut cycle = Cycle::found_running(latched, chip.longest_cycle);
            if sample.has(READY) {
                cycle.suspend(latched);
            }
            self.job = Some(Job { cycle, is_erase: true });
            (self.cycle_unknown, self.in_boot_block) = (false, false);
        }
        if !sample.has(READY) {
            if let Some(Job { cycle, .. }) = &mut self.job
                && (latched < cycle.latest.max(cycle.end) || cycle.suspended.is_some())
            {
                cycle.seen_busy(cycle.suspended.unwrap_or(latched));
                return answer(Byte::known(self.errors.value));
            }
        } else if sample.has(SUSPENDED) {
            if let Some(Job { cycle, .. }) = &mut self.job
                && let Some(since) = cycle.suspended
            {
                // However long the model gave it, the recorded erase has some way to go.
                cycle.seen_busy(since);
                cycle.end = cycle.end.max(since + Time(1));
                return answer(Byte::known(READY | SUSPENDED | self.errors.value));
            }
        } else if seen.unknown & SUSPENDED == 0 || self.status(at).value & SUSPENDED == 0 {
            let failed = self.job.as_ref().filter(|job| sample.has(error_bit(job.is_erase)));
            failed.inspect(|job| device::forget_cells(chip, &job.cycle));
            self.retire(chip, latched);
            self.cycle_unknown = false;
        }
        let own = answer(self.status(latched));
        own.compare(chip, read, sample, READY | SUSPENDED | ERRORS);
        if seen.value & READY != 0 {
            let recorded = Byte { value: seen.value & ERRORS, unknown: seen.unknown & ERRORS };
            self.errors = recorded.or(self.errors);
        }
        own
    }
}
