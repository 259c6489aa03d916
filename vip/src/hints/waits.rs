//! How the controller waits for a cycle, on either bus: for too short a time, for ever, or blindly.

use super::counted;
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::cycle::Cycle;
use crate::rules::{Hint, Rule};

/// So many polls in a row with nothing to wait for are a loop that does not end.
const ENDLESS: u64 = 100;

/// The status reads since anything else came.
#[derive(Clone, Copy, Default)]
pub(super) struct Polls {
    /// How many in a row showed busy, or came while no cycle ran. One of the two is 0.
    busy: u64,
    idle: u64,
    /// When the last one began and ended, and the longest time from one busy read to the next.
    began: Time,
    ended: Time,
    gap: i64,
}

impl Polls {
    #[inline]
    pub(super) fn interrupt(&mut self) {
        (self.busy, self.idle) = (0, 0);
    }

    #[inline]
    pub(super) fn busy(&mut self, start: Time, end: Time) {
        self.gap = if self.busy == 0 { 0 } else { self.gap.max(start.since(self.began)) };
        (self.busy, self.idle, self.began, self.ended) = (self.busy + 1, 0, start, end);
    }

    #[inline]
    pub(super) fn idle(&mut self, reads: u64, end: Time) {
        (self.busy, self.idle, self.ended) = (0, self.idle + reads, end);
    }

    pub(super) fn last(&self) -> Time {
        self.ended
    }

    /// How many came while no cycle ran, if that is too many.
    pub(super) fn endless(&self) -> Option<u64> {
        (self.idle >= ENDLESS).then_some(self.idle)
    }

    /// For a chip that shows busy for as long as these error bits are set.
    pub(super) fn endless_while_busy(&self, errors: &str) -> Option<Hint> {
        (self.busy >= ENDLESS).then(|| {
            let message = format!(
                "the run ended with {} of the status in a row that showed busy, but no cycle ran: \
                 the chip stays busy while {errors} is set, so the controller would wait for ever",
                counted(self.busy, "read")
            );
            Hint::new(Rule::ENDLESS_POLL, self.ended, message)
                .with_help("test the error bits while polling, and clear them when one is set")
        })
    }

    /// The run ends `at`, and `cycle` was the last.
    pub(super) fn gave_up(&self, cycle: &Cycle, at: Time) -> Option<Hint> {
        let is_silent = at.since(self.ended) / 4 >= self.gap;
        let is_early = self.ended < cycle.latest && !cycle.confirmed;
        (self.busy >= 3 && is_early && is_silent).then(|| {
            let longest = cycle.latest - cycle.start;
            let message = format!(
                "{} of the status showed {} busy, the last {} into a cycle that can take \
                 {longest}, and nothing came in the {} after that: the controller seems to have \
                 timed out on a healthy chip",
                counted(self.busy, "read"),
                cycle.name,
                self.ended - cycle.start,
                at - self.ended
            );
            let help = format!(
                "let the time-out of {} cover {longest}; it may be a smaller chip's, or the \
                 typical time",
                cycle.name
            );
            let hint = Hint::new(Rule::GAVE_UP, self.ended, message).with_help(help);
            Hint { instruction: Some(cycle.name), ..hint }
        })
    }
}

/// A cycle that no status read has shown ready, in a run whose cycles are scaled down.
#[derive(Clone, Copy)]
pub(super) struct Unpolled {
    pub name: &'static str,
    pub start: Time,
    /// When it ends at the latest in this run, and how long it can take on a real chip.
    pub latest: Time,
    pub unscaled: Time,
}

impl Unpolled {
    pub(super) fn new(cycle: &Cycle, unscaled: Time) -> Unpolled {
        Unpolled { name: cycle.name, start: cycle.start, latest: cycle.latest, unscaled }
    }

    /// An instruction relies on its end. Before `latest`, a rule has said so.
    pub(super) fn scaled_wait(&self, instruction: &'static str, at: Time) -> Option<Hint> {
        (self.latest <= at && at < self.start + self.unscaled).then(|| {
            let message = format!(
                "{instruction} came {} after {}, and no status read had shown ready: only \
                 `busy_scale` lets that pass, since a real chip can take {}",
                at - self.start,
                self.name,
                self.unscaled
            );
            let help = format!(
                "poll the status until it shows ready; if the wait is fixed and scaled for \
                 simulation too, see that the real one lasts {}",
                self.unscaled
            );
            let hint = Hint::new(Rule::SCALED_WAIT, at, message).with_help(help);
            Hint { instruction: Some(instruction), ..hint }
        })
    }
}

/// How often the chip has lost its supply or had this kind of `reset`. Neither is a frame or a bus
/// cycle, and a cycle from before one was not waited for.
pub(super) fn restarts(chip: &Chip, reset: &str) -> u64 {
    let features = chip.coverage.bins.iter().filter(|bin| bin.group == "feature");
    features.filter(|bin| bin.name == "power-loss" || bin.name == reset).map(|bin| bin.hits).sum()
}

/// The run ends `at` with this cycle suspended.
pub(super) fn left_suspended(cycle: &Cycle, resume: &str, at: Time) -> Hint {
    let since = cycle.suspended.unwrap_or(at);
    let message = format!(
        "{} was suspended and still was {} later, when the run ended: its cells hold neither the \
         old data nor the new, though the status shows ready",
        cycle.name,
        at - since
    );
    let help = format!("send {resume} on every path that suspends, and poll until the cycle ends");
    let hint = Hint::new(Rule::LEFT_SUSPENDED, since, message).with_help(help);
    Hint { instruction: Some(cycle.name), ..hint }
}
