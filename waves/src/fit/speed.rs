//! How much faster a run could be before each rule breaks.

use norvip::{Flash, Margin, Rule, Settings, Time};

/// An interval that shrinks with the clock, and the length that it must keep.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub rule: Rule,
    pub time: Time,
    pub interval_ps: f64,
    pub needed_ps: f64,
}

impl Bound {
    /// The largest speed-up that keeps the rule: 0 if none does, and `None` if all do.
    pub(super) fn speedup(&self) -> Option<f64> {
        match self.needed_ps > 0.0 {
            true => Some((self.interval_ps / self.needed_ps).max(0.0)),
            false => (self.slack_ps(1.0) < 0.0).then_some(0.0),
        }
    }

    pub(super) fn slack_ps(&self, speedup: f64) -> f64 {
        self.interval_ps / speedup - self.needed_ps
    }
}

/// A pause between the start of a cycle and an instruction that relies on its end, with no poll.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    pub time: Time,
    pub waited: Time,
    pub needed: Time,
}

impl Wait {
    fn bound(self, rule: Rule) -> Bound {
        let [interval_ps, needed_ps] = [self.waited, self.needed].map(|time| time.as_ps() as f64);
        Bound { rule, time: self.time, interval_ps, needed_ps }
    }

    pub(super) fn keep_in(self, shortest: &mut Option<Wait>) {
        let share = |wait: Wait| wait.waited.as_ps() as f64 / wait.needed.as_ps().max(1) as f64;
        if shortest.is_none_or(|other| share(self) < share(other)) {
            *shortest = Some(self);
        }
    }
}

/// Every bound of a run. `waits` are the shortest for this run's cycles, and for the slowest chip's.
pub(super) fn limits(
    flash: &Flash,
    settings: &Settings,
    waits: [Option<Wait>; 2],
    deny_warnings: bool,
) -> Vec<Bound> {
    let part = flash.part();
    let [sample, board] = [settings.sample_delay, settings.board_delay].map(|it| it.as_ps() as f64);
    let resolution = settings.resolution.unwrap_or_default().as_ps() as f64;
    // The share of a measured interval that is a delay, which no clock changes.
    let fixed = |rule: Rule| match rule.id() {
        "tCLQV" => sample - board,
        "tCLQX" => part.limit("tCLQX").map_or(0.0, |it| it.time.as_ps() as f64) + board - sample,
        "tAVQV" | "tELQV" | "tGLQV" | "tPHQV" => -board,
        _ => 0.0,
    };
    let bound = |Margin { rule, time, worst_ps, limit_ps, .. }| {
        let [interval_ps, needed_ps] = [worst_ps, limit_ps].map(|ps| ps as f64 - fixed(rule));
        // Two edges in one sample of a capture may be up to a sample apart.
        let interval_ps = if interval_ps == 0.0 { resolution } else { interval_ps };
        Bound { rule, time, interval_ps, needed_ps }
    };
    let [usual, longest] = waits;
    // A wait that is too short for the slowest chip already is a warning at any nearby clock.
    let longest = longest.filter(|wait| deny_warnings || wait.waited >= wait.needed);
    let waits = [(usual, "busy"), (longest, "unconfirmed-ready")];
    let waits = waits.into_iter().filter_map(|(wait, id)| Some(wait?.bound(super::rule(id))));
    flash.margins().into_iter().map(bound).chain(waits).collect()
}
