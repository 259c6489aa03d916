//! Reading JSON reports, and merging those of a regression into one.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::Path;

use serde::Deserialize;

use super::{FORMAT, MOST_WORN, NOT_MODELLED, Report, RuleTotal, Run, Severity, Violation};
use crate::Error;
use crate::base::words::check_format;

/// The largest report that is read.
const MAX_BYTES: u64 = 256 * 1024 * 1024;

impl Report {
    /// Reads a JSON report of this version of norvip or an earlier one.
    pub fn read(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u64,
            parts: Option<serde::de::IgnoredAny>,
        }

        let text = norvip::text::read(path, MAX_BYTES)?;
        let refuse = |line, message| Error::Input { path: path.into(), line, message };
        let malformed = |cause: serde_json::Error| {
            let what = match cause.is_eof() {
                true if text.trim().is_empty() => return refuse(None, "the file is empty".into()),
                true => "the report is cut off",
                false => "not a JSON report of norvip",
            };
            refuse(Some(cause.line()), format!("{what}: {cause}"))
        };
        let Versioned { format, parts } = serde_json::from_str(&text).map_err(malformed)?;
        check_format(format, FORMAT).map_err(|message| refuse(None, message))?;
        let mut report: Self = serde_json::from_str(&text).map_err(|cause| match parts {
            Some(_) => refuse(None, "this is the JSON of `norvip fit`, not of a run".into()),
            None => malformed(cause),
        })?;
        report.complete();
        Ok(report)
    }

    /// Derives what a report with only the required fields leaves out. No total ends up below the
    /// violations that are listed, so an inconsistent file cannot pass.
    fn complete(&mut self) {
        let mut listed = Vec::new();
        for violation in &self.violations {
            *rule_total(&mut listed, &violation.rule).totals.slot(violation.severity) += 1;
        }
        for margin in &self.margins {
            rule_total(&mut listed, &margin.rule);
        }
        for found in listed {
            let totals = &mut rule_total(&mut self.rules, &found.rule).totals;
            for severity in Severity::ALL {
                *totals.slot(severity) = totals.of(severity).max(found.totals.of(severity));
            }
        }
        self.totals = Default::default();
        for rule in &self.rules {
            self.totals.add(rule.totals);
        }
        if self.runs.is_empty() {
            self.runs.push(Run {
                part: self.part.clone(),
                verdict: self.verdict,
                selected: true,
                ..Run::default()
            });
        }
        if let [run] = &mut self.runs[..] {
            run.totals = self.totals;
            let lacking = self.rules.iter().find(|rule| rule.rule == NOT_MODELLED);
            run.not_modelled = lacking.map(|rule| rule.totals.warnings).filter(|&count| count > 0);
            let name = run.name.clone();
            self.rename_run(&name);
        }
    }

    fn rename_run(&mut self, name: &str) {
        let names = (self.runs.iter_mut().map(|run| &mut run.name))
            .chain(self.violations.iter_mut().map(|found| &mut found.run))
            .chain(self.hints.iter_mut().map(|hint| &mut hint.run))
            .chain(self.margins.iter_mut().map(|margin| &mut margin.run))
            .chain(self.wear.iter_mut().map(|wear| &mut wear.run));
        for old in names {
            name.clone_into(old);
        }
    }
}

fn rule_total<'a>(rules: &'a mut Vec<RuleTotal>, rule: &str) -> &'a mut RuleTotal {
    let at = rules.iter().position(|total| total.rule == rule);
    let at = at.unwrap_or_else(|| {
        rules.push(RuleTotal { rule: rule.into(), ..RuleTotal::default() });
        rules.len() - 1
    });
    &mut rules[at]
}

/// Reports folded in one at a time, so that only the list of runs grows with their number.
pub(crate) struct Merged {
    report: Report,
    parts: Vec<String>,
    max_violations: usize,
    quotas: HashMap<(String, Severity), Quota>,
}

/// The stored violations of one rule and severity.
#[derive(Default)]
struct Quota {
    count: usize,
    /// The place of the last one, which gives way to one that is worse than all of them.
    last: usize,
    worst: Option<u64>,
}

impl Merged {
    pub(crate) fn new(max_violations: usize) -> Self {
        Self {
            report: Report::new(),
            parts: Vec::new(),
            max_violations: max_violations.max(1),
            quotas: HashMap::new(),
        }
    }

    /// Takes in the report that was read from `path`.
    pub(crate) fn add(&mut self, mut other: Report, path: &Path) {
        if let [run] = &other.runs[..]
            && run.name == run.instance
        {
            other.rename_run(&path.display().to_string());
        }
        let all = &mut self.report;
        let parts =
            other.runs.iter().map(|run| run.part.clone()).filter(|part| !part.is_empty()).collect();
        fold(&mut self.parts, parts, String::clone, |_, _| ());
        all.totals.add(other.totals);
        all.runs.extend(other.runs);
        fold(
            &mut all.rules,
            other.rules,
            |r| r.rule.clone(),
            |old, new| {
                old.totals.add(new.totals);
                old.failed |= new.failed;
            },
        );
        fold(
            &mut all.hints,
            other.hints,
            |hint| hint.rule.clone(),
            |old, mut new| {
                // The one to show is one that accounts for violations.
                if old.explains.is_empty() && !new.explains.is_empty() {
                    std::mem::swap(old, &mut new);
                }
                old.add(new.count, new.explains.iter());
            },
        );
        for new in other.margins {
            let old = all.margins.iter().position(|old| old.rule == new.rule);
            if old.is_none_or(|at| new.slack_ps < all.margins[at].slack_ps) {
                all.margin_diagrams.remove(&new.rule);
                all.margin_diagrams.extend(other.margin_diagrams.remove_entry(&new.rule));
                match old {
                    Some(at) => all.margins[at] = new,
                    None => all.margins.push(new),
                }
            }
        }
        // Runs reach one waiver file by different paths, so the path is no part of the key.
        let waiver = |w: &super::WaiverUse| (w.rule.clone(), w.line, w.reason.clone());
        fold(&mut all.waivers, other.waivers, waiver, |old, new| {
            old.uses = old.uses.saturating_add(new.uses);
        });
        let point = |p: &super::CoverPoint| (p.part.clone(), p.group.clone(), p.name.clone());
        fold(&mut all.coverage, other.coverage, point, |old, new| {
            old.hits = old.hits.saturating_add(new.hits);
        });
        // Each run starts with a new chip, so erase counts compete and do not add up.
        all.wear.extend(other.wear);
        all.wear.sort_by_key(|wear| std::cmp::Reverse(wear.erases));
        all.wear.truncate(MOST_WORN);
        other.violations.into_iter().for_each(|found| self.store(found));
    }

    fn store(&mut self, found: Violation) {
        let quota = self.quotas.entry((found.rule.clone(), found.severity)).or_default();
        let (stored, miss) = (&mut self.report.violations, found.miss_ps());
        if quota.count < self.max_violations {
            (quota.count, quota.last) = (quota.count + 1, stored.len());
            stored.push(found);
        } else if miss > quota.worst {
            stored[quota.last] = found;
        }
        quota.worst = quota.worst.max(miss);
    }

    pub(crate) fn finish(mut self) -> Report {
        self.report.part = self.parts.join(", ");
        let Report { runs, violations, hints, margins, .. } = &mut self.report;
        let places = run_places(runs);
        violations.sort_by_key(|found| (places.get(&*found.run), found.time_ps));
        hints.sort_by_key(|hint| (places.get(&*hint.run), hint.time_ps));
        margins.sort_by_key(|margin| margin.slack_ps);
        self.report.conclude();
        self.report
    }
}

/// Where each run stands in the list, by its name.
pub(super) fn run_places(runs: &[Run]) -> HashMap<&str, usize> {
    runs.iter().map(|run| run.name.as_str()).zip(0..).collect()
}

/// Combines each new item with the old one of the same key, or appends it.
fn fold<T, K: Eq + Hash>(
    old: &mut Vec<T>,
    new: Vec<T>,
    key: impl Fn(&T) -> K,
    combine: impl Fn(&mut T, T),
) {
    let mut places: HashMap<K, usize> = old.iter().map(&key).zip(0..).collect();
    for item in new {
        let at = *places.entry(key(&item)).or_insert(old.len());
        match old.get_mut(at) {
            Some(found) => combine(found, item),
            None => old.push(item),
        }
    }
}
