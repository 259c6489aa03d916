//! Follows a recorded chip, which has the last word on how long a cycle takes.

use super::{Coded, ERASE_TIMER, ERROR, Job, Kind, POLLING, TOGGLE};
use crate::Time;
use crate::array::Byte;
use crate::chip::Chip;
use crate::parallel::device::{self, ARRAY, Answer, Device};
use crate::parallel::read::Read;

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
        at: Time,
        seen: Byte,
    ) -> Answer {
        let toggled = self.toggled(read, seen);
        let unjudged = |answer: Answer| Answer { data: seen.or(answer.data), ..answer };
        if self.unknown {
            self.unknown = toggled != Some(false);
            return unjudged(self.answer(chip, read, at));
        }
        if let Some(window) = &self.window {
            let in_target = window.blocks.contains(&self.spec.block_of(read.address.value));
            if !in_target || seen.value & !seen.unknown & POLLING == 0 {
                let answer = self.answer(chip, read, at);
                answer.compare(chip, read, at, seen, ERROR | ERASE_TIMER);
                return answer;
            }
            self.close_window(chip, at);
        }
        if let Some(job) = self.job.as_ref().filter(|job| job.cycle.suspended.is_none()) {
            let was_busy = job.shown_busy || job.is_running(at);
            match shown(job, chip, read, at, seen, toggled) {
                Shown::Busy => match self.follow_busy(chip, read, at, seen) {
                    Some(answer) => return answer,
                    None => self.job = None,
                },
                Shown::Nothing => return unjudged(self.answer(chip, read, at)),
                Shown::Stopped => {
                    self.follow_stop(at);
                    // In the read that first shows it, only DQ7 has to be true yet.
                    if was_busy {
                        return self.answer(chip, read, at);
                    }
                }
            }
        }
        self.compare_data(chip, read, at, seen)
    }

    /// Whether DQ6 has changed since the last read, as far as that tells a cycle from data.
    fn toggled(&mut self, read: &Read, seen: Byte) -> Option<bool> {
        let this =
            (seen.unknown & TOGGLE == 0).then_some((read.address.value, seen.value & TOGGLE));
        let (last, this) =
            std::mem::replace(&mut self.last_read, this).zip(this).filter(|_| read.strobed)?;
        if last.1 == this.1 { Some(false) } else { (last.0 == this.0).then_some(true) }
    }

    /// Compares a recorded status. Gives `None` if the cycle has had all the time that it may take.
    fn follow_busy(
        &mut self,
        chip: &mut Chip,
        read: &Read,
        at: Time,
        seen: Byte,
    ) -> Option<Answer> {
        let job = self.job.as_mut()?;
        // DQ6 also differs when the status gives way to data, so a toggle alone proves no other bit.
        let is_status = job.cycle.covers(read.address.value) && job.suspends_at.is_none();
        let dq5 = seen.value & !seen.unknown & ERROR != 0;
        let shows_error = (std::mem::replace(&mut job.shown_dq5, dq5) || is_status) && dq5;
        let expects_error = job.cycle.fails || job.may_fail;
        let overdue = read.start >= job.cycle.latest.max(job.cycle.end);
        if overdue && !job.cycle.fails && !dq5 {
            return None;
        }
        job.shown_busy = true;
        job.cycle.confirmed = job.cycle.before.is_empty();
        let timer_is_settled = match job.kind {
            Kind::BlockErase { last_write } => read.start >= last_write + self.coded.longest_window,
            _ => false,
        };
        let lines =
            if expects_error { 0 } else { ERROR } | if timer_is_settled { ERASE_TIMER } else { 0 };
        if is_status || shows_error {
            Coded::poll(job.status(at), read).compare(chip, read, at, seen, lines);
        }
        if shows_error && !job.has_failed(at) {
            if !job.cycle.fails {
                device::forget_cells(chip, &job.cycle);
            }
            (job.cycle.fails, job.cycle.end) = (true, job.cycle.end.min(at));
        }
        Some(Coded::poll(job.status(at), read))
    }

    /// The recorded chip has stopped: it has suspended if it was asked to, and else finished.
    fn follow_stop(&mut self, at: Time) {
        match self.job.as_mut().filter(|job| job.suspends_at.is_some()) {
            Some(job) => {
                job.suspends_at = None;
                job.cycle.suspend(at);
            }
            None => self.job = None,
        }
    }

    fn compare_data(&mut self, chip: &mut Chip, read: &Read, at: Time, seen: Byte) -> Answer {
        let (address, block) = (read.address.value, self.spec.block_of(read.address.value));
        if self.answer(chip, read, at).name == "RBP"
            && seen.unknown & 1 == 0
            && std::mem::take(&mut self.protection_unknown[block])
        {
            self.protected[block] = seen.value & 1 != 0;
        }
        let answer = self.answer(chip, read, at);
        // Only a suspended erase still has its job here.
        if answer.name == ARRAY && self.job.as_ref().is_some_and(|job| job.cycle.covers(address)) {
            return Answer { data: seen, ..answer };
        }
        answer.compare(chip, read, at, seen, 0xFF);
        if answer.name == ARRAY {
            chip.array.learn(address, seen);
        }
        answer
    }
}

/// Data polling works only in the cells that the cycle changes; the toggle bit works anywhere.
fn shown(
    job: &Job,
    chip: &Chip,
    read: &Read,
    at: Time,
    seen: Byte,
    toggled: Option<bool>,
) -> Shown {
    let polls_busy =
        (seen.unknown & POLLING == 0).then(|| seen.value & POLLING == job.kind.polling_bit());
    let cell = chip.array.get(read.address.value);
    let is_cell = (cell.unknown == 0).then(|| cell.differences(seen) == 0);
    match (job.cycle.covers(read.address.value), polls_busy, toggled, is_cell) {
        (true, _, Some(false), _) if job.suspends_at.is_some() => Shown::Stopped,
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
