//! From totals and margins to a verdict, and the reasons for it in words.

use norvip::{Bus, Rule, Time};

use super::{Margin, NOT_MODELLED, Report, Run, Severity, Totals, Verdict};
use crate::base::words::counted;

/// Runs of a regression that the summary names. The JSON and HTML reports have them all.
const RUNS_LISTED: usize = 20;

impl Report {
    /// Applies `deny_warnings` and `min_slack`. What has failed already stays failed.
    pub(crate) fn judge(&mut self, deny_warnings: bool, min_slack: Option<Time>) {
        let min_slack = min_slack.map(Time::as_ps);
        for margin in &mut self.margins {
            // A broken limit is judged as the violation that it raised, which may be waived.
            let raised = margin.slack_ps < 0
                && (self.rules.iter()).any(|r| r.rule == margin.rule && r.totals.sum() > 0);
            let run = self.runs.iter().find(|run| run.name == margin.run);
            let resolution = run.and_then(|run| run.resolution_ps);
            let under = min_slack.is_some_and(|min| margin.is_certainly_under(min, resolution));
            margin.narrow |=
                under && !raised && !margin.is_only_an_order() && margin.waiver.is_none();
        }
        let narrow = || self.margins.iter().filter(|margin| margin.narrow);
        for rule in &mut self.rules {
            let denied = deny_warnings && rule.rule != NOT_MODELLED;
            rule.failed |= rule.totals.fail(denied) || narrow().any(|m| m.rule == rule.rule);
        }
        for run in &mut self.runs {
            run.deny_warnings |= deny_warnings;
            run.min_slack_ps = run.min_slack_ps.max(min_slack);
            for margin in narrow().filter(|margin| margin.run == run.name) {
                if !run.narrow.contains(&margin.rule) {
                    run.narrow.push(margin.rule.clone());
                }
            }
            run.verdict = run.verdict.max(run.judge());
        }
        self.conclude();
    }

    /// Sets the overall verdict from those of the runs.
    pub(super) fn conclude(&mut self) {
        // A testbench with two flashes may leave one idle, but something must have been checked.
        let counts = |run: &&Run| !(run.is_idle() && run.verdict == Verdict::Incomplete);
        let worst = self.runs.iter().filter(counts).map(|run| run.verdict).max();
        self.verdict = worst.unwrap_or(Verdict::Incomplete);
        self.reasons = self.explain();
    }

    fn explain(&self) -> Vec<String> {
        if let [run] = &self.runs[..] {
            return run.reasons();
        }
        let describe = |run: &Run| {
            let why: String = run.reasons().iter().map(|r| format!("; {r}")).collect();
            format!("{} {}: {}{why}", run.verdict.name(), run.name, run.totals)
        };
        let mut bad = self.runs.iter().filter(|r| r.verdict != Verdict::Passed);
        let mut reasons: Vec<_> = bad.by_ref().take(RUNS_LISTED).map(describe).collect();
        if let more @ 1.. = bad.count() as u64 {
            reasons.push(format!("and {} that did not pass", counted(more, "more run")));
        }
        reasons
    }
}

impl Margin {
    /// In a capture the true slack may be off by the resolution, and a finer one is unknown.
    fn is_certainly_under(&self, min: u64, resolution: Option<u64>) -> bool {
        let is_known = resolution.is_none_or(|step| self.slack_ps.unsigned_abs() >= step);
        let most = i128::from(self.slack_ps) + i128::from(resolution.unwrap_or(1));
        is_known && most <= i128::from(min)
    }

    /// Whether it is a limit of 0 on a parallel bus that was met. Such a rule only puts two edges in
    /// order, and correct RTL moves both on one clock edge.
    pub(super) fn is_only_an_order(&self) -> bool {
        let parallel =
            || self.rule.parse().is_ok_and(|rule: Rule| rule.bus() == Some(Bus::Parallel));
        self.limit_ps == 0 && self.slack_ps >= 0 && parallel()
    }
}

impl Severity {
    pub(crate) fn fails(self, deny_warnings: bool) -> bool {
        self == Self::Error || (deny_warnings && self == Self::Warning)
    }
}

impl Totals {
    #[inline]
    pub(crate) fn fail(self, deny_warnings: bool) -> bool {
        self.errors > 0 || (deny_warnings && self.warnings > 0)
    }
}

impl Run {
    /// A live simulation that ran to its end and never used this flash.
    pub(crate) fn is_idle(&self) -> bool {
        !self.selected && !self.recorded && self.cut_short.is_none() && self.not_modelled.is_none()
    }

    fn judge(&self) -> Verdict {
        let unchecked = self.not_modelled.is_some() || (self.recorded && !self.selected);
        if self.cut_short.is_some() || unchecked {
            Verdict::Incomplete
        } else if self.totals.fail(self.deny_warnings) || !self.narrow.is_empty() {
            Verdict::Failed
        } else if self.selected {
            Verdict::Passed
        } else if self.deny_warnings {
            Verdict::Failed
        } else {
            Verdict::Incomplete
        }
    }

    /// Why the run says less than a whole one would.
    pub(super) fn gaps(&self) -> Vec<String> {
        let idle = "the flash was never selected, so no instruction was checked";
        let idle = (!self.selected && self.cut_short.is_none()).then(|| idle.to_owned());
        let lacking = self.not_modelled.map(|count| {
            let times = counted(count, "time");
            format!("the run needed what the model lacks ({NOT_MODELLED}, {times}), so not all of it was checked")
        });
        self.cut_short.iter().cloned().chain(idle).chain(lacking).collect()
    }

    /// Whatever the totals alone do not explain about the verdict.
    pub(super) fn reasons(&self) -> Vec<String> {
        let mut reasons = self.gaps();
        let denied = self.totals.warnings.saturating_sub(self.not_modelled.unwrap_or(0));
        if self.deny_warnings && denied > 0 {
            let warnings = counted(denied, "warning");
            reasons.push(format!("deny_warnings is set, and the run had {warnings}"));
        }
        if let (Some(min), false) = (self.min_slack_ps, self.narrow.is_empty()) {
            let (rules, min) = (self.narrow.join(", "), Time::from_ps(min));
            reasons.push(format!("less slack than min_slack ({min}) in {rules}"));
        }
        reasons
    }
}
