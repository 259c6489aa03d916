//! A violation and the closing summary as console text.

use std::fmt::{self, Display, Write};

use norvip::Time;

use super::{CoverPoint, Hint, Margin, Report, Totals, Violation, WaiverUse, Wear};
use crate::base::words::{counted, interval, one_line};

/// A violation or hint as console text: a heading and message, and indented lines under them.
pub(super) fn paragraph(
    heading: &str,
    place: Option<&str>,
    message: &str,
    figures: &[Option<String>],
    waiver: Option<&str>,
    help: &str,
) -> String {
    let place = place.map(|name| format!(" in {name}")).unwrap_or_default();
    let figures: Vec<_> = figures.iter().flatten().map(String::as_str).collect();
    let lines = [
        Some(format!("{heading}{place}: {message}")),
        (!figures.is_empty()).then(|| figures.join("; ")),
        waiver.map(|why| format!("waiver: {why}")),
        (!help.is_empty()).then(|| format!("help: {help}")),
    ];
    let lines: Vec<_> = lines.iter().flatten().map(|line| one_line(line)).collect();
    lines.join("\n  ")
}

impl Violation {
    /// `error[tSHSL] at 12.480 µs`.
    pub(super) fn heading(&self) -> String {
        let time = Time::from_ps(self.time_ps);
        format!("{}[{}] at {time}", self.severity.name(), self.rule)
    }

    /// `short by 60 ns`, for a timing rule.
    pub(super) fn miss(&self) -> Option<String> {
        let (measured, limit) = (self.measured_ps?, self.limit_ps?);
        let how = if measured < limit { "short" } else { "over" };
        let by = Time::from_ps(measured.abs_diff(limit));
        (measured != limit).then(|| format!("{how} by {by}"))
    }

    /// The console text, naming `place` and standing for `more` others that are not shown.
    pub(crate) fn text(&self, place: Option<&str>, more: u64) -> String {
        let repeats = (self.count > 1).then(|| format!("{} times in this transaction", self.count));
        let others = (more > 0).then(|| format!("{more} more like it"));
        let (figures, waiver) = ([self.miss(), repeats, others], self.waiver.as_deref());
        paragraph(&self.heading(), place, &self.message, &figures, waiver, &self.help)
    }
}

impl Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(None, 0))
    }
}

impl Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = counted(self.errors, "error");
        write!(f, "{errors}, {}", counted(self.warnings, "warning"))?;
        if self.waived > 0 {
            write!(f, ", {} waived", self.waived)?;
        }
        Ok(())
    }
}

impl Margin {
    /// The headings of [`cells`](Self::cells).
    pub(super) const COLUMNS: [&str; 5] = ["rule", "worst", "limit", "slack", "at"];

    pub(super) fn cells(&self) -> [String; 5] {
        let sign = ["-", "", "+"][(self.slack_ps.signum() + 1) as usize];
        [
            self.rule.clone(),
            interval(self.worst_ps),
            interval(self.limit_ps),
            format!("{sign}{}", Time::from_ps(self.slack_ps.unsigned_abs())),
            self.time_ps.map(|ps| Time::from_ps(ps).to_string()).unwrap_or_default(),
        ]
    }

    pub(super) fn sentence(&self) -> String {
        let [rule, worst, limit, slack, _] = self.cells();
        let narrow = if self.narrow { ", under min_slack" } else { "" };
        format!("the worst {rule} was {worst} against a limit of {limit}: slack {slack}{narrow}")
    }
}

impl WaiverUse {
    pub(super) fn unused_sentence(&self) -> String {
        let Self { rule, file, line, reason, .. } = self;
        format!("unused waiver of {rule} at {file}:{line}: {reason}")
    }
}

impl Wear {
    /// `000100h to 0001FFh`.
    pub(super) fn range(&self) -> String {
        let last = self.address.saturating_add(self.size.saturating_sub(1));
        format!("{:06X}h to {last:06X}h", self.address)
    }
}

/// `31 of 58`.
pub(super) fn tried<'a>(points: impl Iterator<Item = &'a CoverPoint> + Clone) -> String {
    let hit = points.clone().filter(|point| point.hits > 0).count();
    format!("{hit} of {}", points.count())
}

impl Report {
    /// What was checked: `M45PE20-75 (tb.flash)` or `12 runs of M45PE20-75`.
    pub(super) fn subject(&self) -> String {
        match &self.runs[..] {
            [run] if self.part.is_empty() => run.instance.clone(),
            [run] if run.instance.is_empty() => self.part.clone(),
            [run] => format!("{} ({})", self.part, run.instance),
            runs => format!("{} runs of {}", runs.len(), self.part),
        }
    }

    /// `FAILED with 3 errors, 0 warnings`.
    pub(super) fn outcome(&self) -> String {
        let verdict = self.verdict.name().to_uppercase();
        format!("{verdict} with {}", self.tally())
    }

    /// `3 errors, 0 warnings, 1 hint`.
    pub(super) fn tally(&self) -> String {
        match self.hints.len() as u64 {
            0 => self.totals.to_string(),
            hints => format!("{}, {}", self.totals, counted(hints, "hint")),
        }
    }

    /// The run to name beside a violation or margin, where there is more than one.
    pub(super) fn place<'a>(&self, run: &'a str) -> Option<&'a str> {
        self.is_merged().then_some(run)
    }

    /// The closing summary: the likely causes, each broken rule once, the other hints, the margins,
    /// and the verdict last.
    ///
    /// `with_help` repeats the usual fixes, for a reader who has not seen the violations print.
    pub(crate) fn summary(&self, files: &[String], with_help: bool) -> String {
        let mut lines = vec![format!("norvip summary for {}", self.subject())];
        let (causes, hints) = self.causes_and_other_hints();
        let help = |help: &str| if with_help { help.to_owned() } else { String::new() };
        let broken = self.broken_rules().into_iter().filter_map(|rule| {
            let worst = self.example_of(&rule.rule)?;
            let short = Violation { help: help(&worst.help), ..worst.clone() };
            Some(short.text(self.place(&worst.run), rule.totals.sum() - 1))
        });
        let hints = hints.iter().map(|&hint| Hint { help: help(&hint.help), ..hint.clone() });
        let causes = causes.iter().map(|hint| self.hint_text(hint));
        for text in causes.chain(broken).chain(hints.map(|hint| self.hint_text(&hint))) {
            lines.extend(text.lines().map(|line| format!("  {line}")));
        }
        if !self.margins.is_empty() {
            lines.push("  margins, worst first:".into());
            lines.extend(self.margin_table());
        }
        if !self.coverage.is_empty() {
            let tried = tried(self.coverage.iter());
            lines.push(format!("  coverage: {tried} points tried"));
        }
        if let Some(most) = self.wear.first() {
            let (range, erases) = (most.range(), counted(most.erases, "erase"));
            lines.push(format!("  most worn: {range}, {erases} of {} rated", most.rated));
        }
        let unused = self.unused_waivers().map(WaiverUse::unused_sentence);
        lines.extend(unused.chain(self.reasons.clone()).map(|line| format!("  note: {line}")));
        if !files.is_empty() {
            lines.push(format!("  files: {}", files.join(", ")));
        }
        lines.push(format!("norvip: {} {}", self.subject(), self.outcome()));
        let lines: Vec<_> = lines.iter().map(|line| one_line(line)).collect();
        lines.join("\n")
    }

    /// The stored violation that stands for a rule: the most severe, and of those the widest miss.
    pub(super) fn example_of(&self, rule: &str) -> Option<&Violation> {
        (self.violations.iter().filter(|v| v.rule == rule))
            .min_by_key(|v| (v.severity, std::cmp::Reverse(v.miss_ps())))
    }

    fn margin_table(&self) -> Vec<String> {
        let heading = (Margin::COLUMNS.map(String::from), String::new());
        let rows = self.listed_margins().map(|margin| {
            let narrow = margin.narrow.then_some("under min_slack");
            let remarks: Vec<_> = self.place(&margin.run).into_iter().chain(narrow).collect();
            (margin.cells(), remarks.join(", "))
        });
        let rows: Vec<_> = std::iter::once(heading).chain(rows).collect();
        let widths: [usize; 5] = std::array::from_fn(|column| {
            let widths = rows.iter().map(|(cells, _)| cells[column].chars().count());
            widths.max().unwrap_or(0).min(40)
        });
        let line = |(cells, remarks): &([String; 5], String)| {
            let mut line = format!("    {:<1$}", cells[0], widths[0]);
            for (cell, width) in cells.iter().zip(widths).skip(1) {
                let _ = write!(line, "  {cell:>width$}");
            }
            format!("{line}  {remarks}").trim_end().to_owned()
        };
        rows.iter().map(line).collect()
    }
}
