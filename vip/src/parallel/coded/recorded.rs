//! Follows a recorded chip, which has the last word on how long a cycle takes.

use super::{Coded, ERASE_TIMER, ERROR, Job, Kind, POLLING, RESERVED, STATUS, TOGGLE};
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::parallel::device::Read;
use crate::parallel::device::{self, ARRAY, Answer, Device, Sample};

/// What one recorded read says about the last cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shown {
    Busy,
    Stopped,
    Nothing,
}

impl Coded {
    /// Takes a read whose recorded answer is at least partly known.
    pub(super) fn follow_recording(
        &mut self,
        chip: &mut Chip,
        read: &Read,
        sample: &Sample,
    ) -> Answer {
        let (at, last) = (sample.left_flash, self.last_read);
        let toggled = self.toggled(read, sample.seen);
        if self.unknown {
            let same_dq7 = last.is_some_and(|(_, last)| (last ^ sample.seen.value) & POLLING == 0);
            let is_cell = sample.is(chip.array.get(read.address.value));
            if toggled != Some(true) || !same_dq7 || is_cell {
                return self.follow_unknown(chip, read, sample, toggled);
            }
            (self.job, self.unknown) = (Some(found_job(chip, sample)), false);
        }
        if let Some(window) = &self.window {
            let in_target = window.blocks.contains(&self.spec.block_of(read.address.value));
            if !in_target || !sample.has(POLLING) {
                let answer = self.answer(chip, read, at);
                answer.compare(chip, read, sample, ERROR | ERASE_TIMER);
                return answer;
            }
            self.close_window(chip, at);
        }
        if let Some(job) = self.job.as_ref().filter(|job| job.cycle.suspended.is_none()) {
            match shown(job, chip, read, sample, toggled) {
                Shown::Busy => match self.follow_busy(chip, read, sample) {
                    Some(answer) => return answer,
                    None => self.job = None,
                },
                Shown::Nothing => return self.answer(chip, read, at).unjudged(sample),
                Shown::Stopped => {
                    let (may_lag, was_found) = (self.may_lag(job, sample), job.found.is_some());
                    self.follow_stop(at);
                    // DQ7 alone proves little about a cycle whose cells are not known.
                    self.unknown = was_found && self.job.is_none() && toggled != Some(false);
                    if may_lag || self.unknown {
                        return self.answer(chip, read, at);
                    }
                }
            }
        }
        self.compare_data(chip, read, sample)
    }

    /// With the chip's state unknown, compares only what can be neither status nor signature.
    fn follow_unknown(
        &mut self,
        chip: &mut Chip,
        read: &Read,
        sample: &Sample,
        toggled: Option<bool>,
    ) -> Answer {
        let answer = self.answer(chip, read, sample.left_flash);
        let code = self.signature(read);
        let may_be_code = sample.is(code.data) || (code.name == "RBP" && !sample.has(0xFE));
        let is_data = toggled == Some(false) || (sample.has(RESERVED) && answer.data.unknown == 0);
        if !is_data || (may_be_code && !sample.is(answer.data)) {
            return answer.unjudged(sample);
        }
        // One read that differs settles nothing: a chip may drive reserved bits in its status.
        self.unknown = toggled != Some(false) && !sample.is(answer.data);
        self.compare_data(chip, read, sample)
    }

    /// Whether a read that shows the end of a cycle may have DQ7 true and the other lines not yet.
    fn may_lag(&self, job: &Job, sample: &Sample) -> bool {
        let is_ending = job.is_running(sample.left_flash - self.coded.after_dq7);
        let is_fresh = sample.steady < self.coded.after_dq7;
        (is_fresh && (is_ending || job.shown_busy)) || (is_ending && !sample.has(RESERVED | ERROR))
    }

    /// Whether DQ6 has changed since the last read, as far as that tells a cycle from data.
    fn toggled(&mut self, read: &Read, seen: Byte) -> Option<bool> {
        let this = (seen.unknown & TOGGLE == 0).then_some((read.address.value, seen.value));
        let (last, this) =
            std::mem::replace(&mut self.last_read, this).zip(this).filter(|_| read.strobed)?;
        if (last.1 ^ this.1) & TOGGLE == 0 {
            Some(false)
        } else {
            (last.0 == this.0).then_some(true)
        }
    }

    /// Compares a recorded status. Gives `None` if the cycle has had all the time that it may take.
    fn follow_busy(&mut self, chip: &mut Chip, read: &Read, sample: &Sample) -> Option<Answer> {
        let at = sample.left_flash;
        let job = self.job.as_mut()?;
        // DQ6 also differs when the status gives way to data, so a toggle alone proves no other bit.
        let is_status = job.cycle.covers(read.address.value) && job.suspends_at.is_none();
        let dq5 = sample.has(ERROR);
        let shows_error = (std::mem::replace(&mut job.shown_dq5, dq5) || is_status) && dq5;
        let expects_error = job.cycle.fails || job.may_fail;
        let overdue = read.start >= job.cycle.latest.max(job.cycle.end);
        if overdue && !job.cycle.fails && !dq5 {
            return None;
        }
        job.shown_busy = true;
        job.found = job.found.map(|_| sample.seen.value);
        job.cycle.confirmed = !job.changes_cells();
        if !job.cycle.fails {
            job.cycle.seen_busy(at);
        }
        let timer_is_settled = match job.kind {
            _ if job.found.is_some() => false,
            Kind::BlockErase { last_write } => read.start >= last_write + self.coded.longest_window,
            _ => false,
        };
        let lines =
            if expects_error { 0 } else { ERROR } | if timer_is_settled { ERASE_TIMER } else { 0 };
        if is_status || shows_error {
            Coded::poll(job.status(at), read).compare(chip, read, sample, lines);
        }
        if shows_error && !job.has_failed(at) {
            if !job.cycle.fails {
                device::forget_cells(chip, &job.cycle);
            }
            (job.cycle.fails, job.cycle.end) = (true, job.cycle.end.min(at));
        }
        let answer = Coded::poll(job.status(at), read);
        Some(if job.found.is_some() { answer.unjudged(sample) } else { answer })
    }

    /// The recorded chip has stopped: it has suspended if it was asked to, and else finished.
    fn follow_stop(&mut self, at: Time) {
        match self.job.as_mut().filter(|job| job.suspends_at.is_some()) {
            Some(job) => {
                job.suspends_at = None;
                job.cycle.suspend(at);
            }
            None => self.unconfirmed = self.job.take().map(|job| job.cycle),
        }
    }

    fn compare_data(&mut self, chip: &mut Chip, read: &Read, sample: &Sample) -> Answer {
        let (at, seen) = (sample.left_flash, sample.seen);
        let (address, block) = (read.address.value, self.spec.block_of(read.address.value));
        if self.answer(chip, read, at).name == "RBP"
            && seen.unknown & 1 == 0
            && std::mem::take(&mut self.protection_unknown[block])
        {
            self.protected[block] = seen.value & 1 != 0;
        }
        let answer = self.answer(chip, read, at);
        // Only a suspended erase still has its job here.
        let may_erase = |job: &Job| job.found.is_some() || job.cycle.covers(address);
        if answer.name == ARRAY && self.job.as_ref().is_some_and(may_erase) {
            return Answer { data: seen, ..answer };
        }
        // A suspend that the model takes while the data is on its way leaves the status in it.
        answer.compare(chip, read, sample, if answer.name == STATUS { 0 } else { 0xFF });
        if answer.name == ARRAY {
            chip.array.learn(address, seen);
        }
        answer
    }
}

/// The cycle behind a toggling status. Only DQ7 high tells a program from an erase.
fn found_job(chip: &Chip, sample: &Sample) -> Job {
    let (at, status) = (sample.left_flash, sample.seen.value);
    let kind = match sample.has(POLLING) {
        true => Kind::Program { data: !status },
        false => Kind::BlockErase { last_write: at },
    };
    let job = Job::new(Cycle::found_running(at, chip.longest_cycle), kind);
    Job { found: Some(status), may_fail: true, shown_dq5: sample.has(ERROR), ..job }
}

/// Data polling works only in the cells that the cycle changes; the toggle bit works anywhere.
fn shown(job: &Job, chip: &Chip, read: &Read, sample: &Sample, toggled: Option<bool>) -> Shown {
    let (at, seen) = (sample.left_flash, sample.seen);
    let polls_busy =
        (seen.unknown & POLLING == 0).then(|| seen.value & POLLING == job.kind.polling_bit());
    let cell = chip.array.get(read.address.value);
    let is_cell = (cell.unknown == 0).then(|| cell.differences(seen) == 0);
    match (job.cycle.covers(read.address.value), polls_busy, toggled, is_cell) {
        (true, _, Some(false), _) if job.suspends_at.is_some() => Shown::Stopped,
        (_, Some(false), _, _) if job.found.is_some() => Shown::Stopped,
        (true, Some(true), _, _) => Shown::Busy,
        (true, Some(false), _, _) | (_, _, Some(false), _) => Shown::Stopped,
        (_, _, Some(true), None | Some(false)) | (_, Some(true), _, Some(false)) => Shown::Busy,
        (_, Some(false), _, Some(true)) => Shown::Stopped,
        (_, Some(false), _, Some(false)) if !job.is_running(at) && !job.shown_busy => {
            Shown::Stopped
        }
        _ => Shown::Nothing,
    }
}
