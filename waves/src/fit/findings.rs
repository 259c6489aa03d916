//! The result of fitting, which is also its JSON.

use std::path::Path;

use norvip::Part;
use serde::Serialize;

use super::speed::Bound;
use crate::report::FORMAT;
use crate::{Severity, Verdict};

/// The one hint that is a difference: a warning which `deny_warnings` leaves alone.
pub(super) const DUMMY_CLOCKS: &str = "dummy-clocks";

#[derive(Serialize)]
pub(super) struct Findings {
    format: u32,
    pub tool: &'static str,
    pub trace: String,
    pub verdict: Verdict,
    /// The fastest SPI clock of the trace.
    pub clock_hz: Option<f64>,
    pub parts: Vec<Fitting>,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Fitting {
    pub part: &'static str,
    pub verdict: Verdict,
    pub rules: Vec<&'static str>,
    pub speedup: Option<f64>,
    pub max_clock_hz: Option<f64>,
    pub limited_by: Option<&'static str>,
    pub starts: Vec<Recovery>,
    /// The errors first, each kind in order of time.
    pub differences: Vec<Difference>,
    /// One for each rule that some clock would break, the lowest first.
    pub limits: Vec<Limit>,
    pub notes: Vec<String>,
    #[serde(skip)]
    pub bounds: Vec<Bound>,
}

#[derive(Serialize)]
pub(super) struct Difference {
    pub rule: &'static str,
    pub severity: Severity,
    pub time_ps: u64,
    pub count: u64,
    pub message: String,
    pub help: String,
}

#[derive(Serialize)]
pub(super) struct Limit {
    pub rule: &'static str,
    pub speedup: f64,
    pub max_clock_hz: Option<f64>,
    pub slack_ps: i64,
    pub time_ps: u64,
}

#[derive(Serialize)]
pub(super) struct Recovery {
    pub start: &'static str,
    pub recovers: bool,
    pub lost_opcode: Option<u8>,
    pub lost_at_ps: Option<u64>,
    pub remedy: Option<String>,
    pub rules: Vec<&'static str>,
}

impl Findings {
    pub(super) fn new(
        trace: &Path,
        clock_hz: Option<f64>,
        mut parts: Vec<Fitting>,
        named: &[Part],
        notes: Vec<String>,
    ) -> Self {
        let has = |verdict| parts.iter().any(|part| part.verdict == verdict);
        let order = match named {
            [] => [Verdict::Passed, Verdict::Failed],
            _ if has(Verdict::Incomplete) => [Verdict::Failed, Verdict::Incomplete],
            _ => [Verdict::Failed, Verdict::Passed],
        };
        let verdict = order.into_iter().find(|&it| has(it)).unwrap_or(Verdict::Incomplete);
        if named.is_empty() {
            parts.sort_by_key(|part| part.verdict);
        }
        let (tool, trace) =
            (concat!("norvip ", env!("CARGO_PKG_VERSION")), trace.to_string_lossy());
        Self { format: FORMAT, tool, trace: trace.into(), verdict, clock_hz, parts, notes }
    }

    pub(super) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is text") + "\n"
    }

    /// The states that some part has, in the order of the parts' own lists.
    pub(super) fn starts(&self) -> Vec<&'static str> {
        let is_had = |name: &&str| self.parts.iter().any(|part| part.recovery(name).is_some());
        norvip::Start::ALL.into_iter().map(|(name, _)| name).filter(is_had).collect()
    }
}

impl Fitting {
    pub(super) fn new(
        part: &Part,
        verdict: Verdict,
        differences: Vec<Difference>,
        bounds: Vec<Bound>,
        clock_hz: Option<f64>,
    ) -> Self {
        let limit = |bound: &Bound| {
            let speedup = bound.speedup()?;
            Some(Limit {
                rule: bound.rule.id(),
                speedup,
                max_clock_hz: clock_hz.map(|hz| (hz * speedup).round()),
                slack_ps: bound.slack_ps(1.0) as i64,
                time_ps: bound.time.as_ps(),
            })
        };
        let mut limits: Vec<_> = bounds.iter().filter_map(limit).collect();
        limits.sort_by(|a, b| a.speedup.total_cmp(&b.speedup));
        let limits = first_of_each(limits, |limit| limit.rule);
        let lowest = limits.first();
        Self {
            part: part.name(),
            verdict,
            rules: first_of_each(differences.iter().map(|it| it.rule).collect(), |&rule| rule),
            speedup: lowest.map(|limit| limit.speedup),
            max_clock_hz: lowest.and_then(|limit| limit.max_clock_hz),
            limited_by: lowest.map(|limit| limit.rule),
            starts: Vec::new(),
            differences,
            limits,
            notes: Vec::new(),
            bounds,
        }
    }

    /// A part that cannot have the settings.
    pub(super) fn refused(part: &Part, cause: &norvip::Error) -> Self {
        let fitting = Self::new(part, Verdict::Incomplete, Vec::new(), Vec::new(), None);
        Self { notes: vec![format!("not tried: {cause}")], ..fitting }
    }

    pub(super) fn recovery(&self, start: &str) -> Option<&Recovery> {
        self.starts.iter().find(|it| it.start == start)
    }
}

fn first_of_each<T>(mut items: Vec<T>, rule: impl Fn(&T) -> &'static str) -> Vec<T> {
    let mut met = std::collections::BTreeSet::new();
    items.retain(|item| met.insert(rule(item)));
    items
}
