//! The result of a run, or of many, and each format that it is written in.
//! It is plain data and text, and knows no session or option.

pub(crate) mod github;
mod hint;
pub(crate) mod html;
mod judge;
pub(crate) mod junit;
mod merge;
mod picture;
mod text;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::hint::Hint;
pub(crate) use self::merge::Merged;
pub(crate) use self::picture::{Diagram, Scene};

/// The version of the JSON report and of the transaction log.
pub(crate) const FORMAT: u32 = 1;

/// The rule whose warnings make a run incomplete, and never fail it.
pub(crate) const NOT_MODELLED: &str = "not-modelled";

/// What a run or a merged regression found. Its fields are those of the JSON report.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the format.
    pub format: u32,
    /// The name and version of the program that wrote the report.
    #[serde(default)]
    pub tool: String,
    /// The part's full name. A merged report lists its parts, separated by commas.
    pub part: String,
    /// The overall result.
    #[serde(default)]
    pub verdict: Verdict,
    /// Whatever the totals alone do not explain about the verdict, in words.
    #[serde(default)]
    pub reasons: Vec<String>,
    /// True totals, also of violations that were not stored.
    #[serde(flatten)]
    pub totals: Totals,
    /// One run, or each run of a merged regression.
    #[serde(default)]
    pub runs: Vec<Run>,
    /// Each rule that applies to the part, with its true totals.
    #[serde(default)]
    pub rules: Vec<RuleTotal>,
    /// The stored violations, in order of time within each run.
    pub violations: Vec<Violation>,
    /// Each hint once, in order of time. None counts among the violations.
    #[serde(default)]
    pub hints: Vec<Hint>,
    /// The closest call of each timing rule that was measured, worst first.
    pub margins: Vec<Margin>,
    /// The pins around each rule's margin.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) margin_diagrams: BTreeMap<String, Diagram>,
    /// Each waiver, used or not.
    #[serde(default)]
    pub waivers: Vec<WaiverUse>,
    /// What the testbench tried, and what it never did.
    #[serde(default)]
    pub coverage: Vec<CoverPoint>,
    /// The most worn pages or blocks, worst first.
    #[serde(default)]
    pub wear: Vec<Wear>,
}

/// The result of a run in one word. Later ones are worse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// No errors.
    #[default]
    Passed,
    /// Errors, warnings under `deny_warnings`, or a margin under `min_slack`.
    Failed,
    /// The flash was never selected, the run was cut short, or it needed what the model lacks.
    Incomplete,
}

impl Verdict {
    /// The word that the JSON report uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Incomplete => "incomplete",
        }
    }

    /// The exit status of the `norvip` command: 0, 1 or 2.
    pub fn exit_status(self) -> u8 {
        self as u8
    }
}

/// How much a violation counts once the waivers are applied. Earlier ones are worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// Fails the run.
    Error,
    /// Fails the run only under `deny_warnings`.
    Warning,
    /// Accepted by a waiver, or expected by the test.
    Waived,
}

impl Severity {
    pub(crate) const ALL: [Self; 3] = [Self::Error, Self::Warning, Self::Waived];

    /// The one with this [`name`](Self::name), in any letter case.
    pub(crate) fn named(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|severity| severity.name().eq_ignore_ascii_case(text))
    }

    /// The word that the console and the JSON report use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Waived => "waived",
        }
    }
}

/// Numbers of violations. A rule counts once in each frame or bus cycle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Totals {
    /// Errors.
    pub errors: u64,
    /// Warnings.
    pub warnings: u64,
    /// Violations that a waiver accepted.
    pub waived: u64,
}

impl Totals {
    pub(crate) fn of(mut self, severity: Severity) -> u64 {
        *self.slot(severity)
    }

    #[inline]
    pub(crate) fn slot(&mut self, severity: Severity) -> &mut u64 {
        match severity {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
            Severity::Waived => &mut self.waived,
        }
    }

    pub(crate) fn add(&mut self, other: Self) {
        for severity in Severity::ALL {
            *self.slot(severity) = self.of(severity).saturating_add(other.of(severity));
        }
    }

    pub(crate) fn sum(self) -> u64 {
        self.errors.saturating_add(self.warnings).saturating_add(self.waived)
    }

    /// The worst severity that occurred.
    pub(crate) fn worst(self) -> Option<Severity> {
        Severity::ALL.into_iter().find(|&s| self.of(s) > 0)
    }
}

/// One flash in one simulation or trace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Run {
    /// The instance; in a merged report, the file that the run came from.
    pub name: String,
    /// The flash's name in its testbench.
    pub instance: String,
    /// The part's full name.
    pub part: String,
    /// The trace or test, where the front end knows it.
    pub source: Option<String>,
    /// This run's own result.
    pub verdict: Verdict,
    /// This run's own totals.
    #[serde(flatten)]
    pub totals: Totals,
    /// Whether the pins came from a recorded trace.
    pub recorded: bool,
    /// Whether the flash was ever selected.
    pub selected: bool,
    /// Why the run ended early, if it did.
    pub cut_short: Option<String>,
    /// The last time that the flash saw.
    pub end_ps: u64,
    /// Whether warnings fail this run.
    pub deny_warnings: bool,
    /// The least slack that this run must keep.
    pub min_slack_ps: Option<u64>,
    /// The rules that passed with less than that.
    pub narrow: Vec<String>,
    /// Remarks on the part's data and on the input.
    pub notes: Vec<String>,
    /// The ids of its hints.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) hints: Vec<String>,
    /// How many of its warnings are of [`NOT_MODELLED`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) not_modelled: Option<u64>,
    /// How far off the edges of a capture may be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) resolution_ps: Option<u64>,
    /// The user's own signal for each pin, where the front end knows it.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) signals: BTreeMap<String, String>,
}

/// One rule's result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RuleTotal {
    /// The rule's id.
    pub rule: String,
    /// Whether the rule fails the run.
    #[serde(default)]
    pub failed: bool,
    /// True totals, also of violations that were not stored.
    #[serde(flatten)]
    pub totals: Totals,
}

/// One rule broken in one frame or bus cycle. `Display` gives its console text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Violation {
    /// The rule's id.
    pub rule: String,
    /// The severity after waivers.
    pub severity: Severity,
    /// The time of the first occurrence.
    pub time_ps: u64,
    /// The worst interval of a timing rule. Negative when its edges came in the wrong order.
    pub measured_ps: Option<i64>,
    /// The datasheet's limit, for a timing rule.
    pub limit_ps: Option<i64>,
    /// Occurrences within the frame or bus cycle.
    pub count: u64,
    /// What happened.
    pub message: String,
    /// The usual fix, and where the limit comes from.
    #[serde(default)]
    pub help: String,
    /// The instruction that it happened in.
    pub instruction: Option<String>,
    /// The reason of the waiver that accepted it or changed its severity.
    pub waiver: Option<String>,
    /// The [`Run::name`] that it came from.
    #[serde(default)]
    pub run: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) diagram: Option<Diagram>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) scene: Option<Scene>,
}

impl Violation {
    /// How far a timing rule missed its limit.
    fn miss_ps(&self) -> Option<u64> {
        Some(self.measured_ps?.abs_diff(self.limit_ps?))
    }
}

/// The closest call of one timing rule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Margin {
    /// The rule's id.
    pub rule: String,
    /// The worst interval measured.
    pub worst_ps: i64,
    /// The datasheet's limit.
    pub limit_ps: i64,
    /// What was left over: negative when the limit was broken.
    pub slack_ps: i64,
    /// When the worst interval ended.
    pub time_ps: Option<u64>,
    /// Whether it fails the run under `min_slack`.
    #[serde(default)]
    pub narrow: bool,
    /// The reason of a waiver that frees it from `min_slack`.
    pub waiver: Option<String>,
    /// The [`Run::name`] that it came from.
    #[serde(default)]
    pub run: String,
}

/// A waiver, and how often it applied.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WaiverUse {
    /// The rule's id.
    pub rule: String,
    /// The reason that its author gave.
    pub reason: String,
    /// The waiver file.
    pub file: String,
    /// The line on which the waiver starts.
    pub line: u64,
    /// The violations that it matched: 0 for an unused waiver.
    pub uses: u64,
}

/// One thing that a testbench can try.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CoverPoint {
    /// The part's full name.
    pub part: String,
    /// The kind of point, such as `instruction`.
    pub group: String,
    /// The point's name within its group.
    pub name: String,
    /// How often it was tried: 0 for never.
    pub hits: u64,
}

/// The erase count of one page or block.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Wear {
    /// The first address.
    pub address: u64,
    /// The size in bytes.
    pub size: u64,
    /// The erase cycles that it has been through.
    pub erases: u64,
    /// The erase cycles that the part is rated for.
    pub rated: u64,
    /// The [`Run::name`] that it came from.
    #[serde(default)]
    pub run: String,
}

/// How many pages or blocks a report lists under `wear`.
pub(crate) const MOST_WORN: usize = 10;

impl Report {
    pub(crate) fn new() -> Self {
        Self {
            format: FORMAT,
            tool: concat!("norvip ", env!("CARGO_PKG_VERSION")).into(),
            ..Self::default()
        }
    }

    /// The text of the JSON report.
    pub fn to_json(&self) -> String {
        // Strings, integers and lists always serialize.
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    fn is_merged(&self) -> bool {
        self.runs.len() > 1
    }

    /// The stored violations of one rule, the most severe first.
    fn violations_of(&self, rule: &str) -> Vec<&Violation> {
        let mut found: Vec<_> = self.violations.iter().filter(|v| v.rule == rule).collect();
        found.sort_by_key(|v| v.severity);
        found
    }

    /// The rules that were broken, the most severe first.
    fn broken_rules(&self) -> Vec<&RuleTotal> {
        let mut broken: Vec<_> = self.rules.iter().filter(|r| r.totals.sum() > 0).collect();
        broken.sort_by_key(|r| r.totals.worst());
        broken
    }

    /// The margins for a reader: worst first, and at the end those whose slack says nothing.
    fn listed_margins(&self) -> impl Iterator<Item = &Margin> {
        let (orders, others): (Vec<_>, _) = self.margins.iter().partition(|m| m.is_only_an_order());
        others.into_iter().chain(orders)
    }

    fn unused_waivers(&self) -> impl Iterator<Item = &WaiverUse> {
        self.waivers.iter().filter(|waiver| waiver.uses == 0)
    }
}
