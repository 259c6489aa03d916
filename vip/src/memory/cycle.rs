//! Self-timed write, program and erase cycles.
//!
//! A cycle changes its cells when it starts and remembers what they held, so nothing has to happen
//! when it ends: being busy is a matter of comparing times.

use crate::base::Time;
use crate::memory::array::Before;

#[derive(Clone, Debug)]
pub(crate) struct Cycle {
    /// The instruction that started it.
    pub name: &'static str,
    /// When it started, moved on by the time that it has spent suspended.
    pub start: Time,
    /// When it ends in this run; [`Time::MAX`] if it hangs.
    pub end: Time,
    /// When it ends on the slowest chip.
    pub latest: Time,
    /// An injected fault has left its cells half done.
    pub fails: bool,
    /// The controller has seen it end, or has been warned that it has not.
    pub confirmed: bool,
    /// A recording has shown it busy after the end that this run gave it.
    pub overdue: bool,
    /// Since when it stands still.
    pub suspended: Option<Time>,
    /// What its cells held.
    pub before: Vec<Before>,
}

impl Cycle {
    /// A fixed time for which the chip is busy without changing any cell.
    pub(crate) fn pause(name: &'static str, start: Time, length: Time) -> Cycle {
        let (end, before) = (start + length, Vec::new());
        Cycle {
            name,
            start,
            end,
            latest: end,
            fails: false,
            confirmed: false,
            overdue: false,
            suspended: None,
            before,
        }
    }

    /// A cycle that began before the recording, and that the recording shows busy `at`.
    pub(crate) fn found_running(at: Time, longest: Time) -> Cycle {
        let mut cycle = Cycle::pause("an earlier instruction", at, Time::ZERO);
        cycle.latest = at + longest;
        cycle.seen_busy(at);
        cycle
    }

    /// A recording shows "busy". A chip that is slower than this run's is taken to go on for an
    /// eighth of the time that it has left at most: what follows closely meets a busy chip, and
    /// what follows later is only unconfirmed.
    pub(crate) fn seen_busy(&mut self, at: Time) {
        self.overdue |= at >= self.end;
        if self.overdue {
            self.end = at + (self.latest - at) / 8;
        }
    }

    /// Whether it has yet to end, suspended or not.
    #[inline]
    pub(crate) fn is_unfinished(&self, at: Time) -> bool {
        self.suspended.unwrap_or(at) < self.end
    }

    /// How far it has come, from 0 to 1.
    pub(crate) fn progress(&self, at: Time) -> f64 {
        let done = self.suspended.unwrap_or(at).since(self.start);
        (done as f64 / self.end.since(self.start).max(1) as f64).clamp(0.0, 1.0)
    }

    /// The controller has seen "ready". In a recording that can be before this run's own end.
    pub(crate) fn confirm(&mut self, at: Time) {
        self.end = self.end.min(at);
        self.confirmed = true;
    }

    pub(crate) fn suspend(&mut self, at: Time) {
        self.suspended.get_or_insert(at);
    }

    pub(crate) fn resume(&mut self, at: Time) {
        if let Some(since) = self.suspended.take() {
            let pause = at - since;
            self.start += pause;
            self.end += pause;
            self.latest += pause;
        }
    }

    /// Whether it changes this address.
    pub(crate) fn covers(&self, address: u32) -> bool {
        self.before.iter().any(|before| before.range.contains(&address))
    }
}
