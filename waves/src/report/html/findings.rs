//! The violations and hints in order of time, each under the chip's state and with its diagram.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::fmt::{self, Write};

use norvip::{Rule, Time};

use super::svg::Figure;
use super::{Text, cells, class_of, prose};
use crate::base::words::counted;
use crate::report::merge::run_places;
use crate::report::{Diagram, Hint, Margin, Report, Run, Scene, Severity, Violation};

#[derive(Clone, Copy)]
enum Found<'a> {
    Violation(&'a Violation),
    Hint(&'a Hint),
}

struct Finding<'a> {
    found: Found<'a>,
    rule: &'a str,
    run: &'a str,
    time_ps: u64,
    /// It is the first of its rule, and it is the worst. Others are folded away.
    is_first: bool,
    is_worst: bool,
}

impl Finding<'_> {
    fn anchor(&self) -> Option<String> {
        let kind = match self.found {
            Found::Hint(_) => "hint",
            _ if self.is_first => "rule",
            _ if self.is_worst => "worst",
            _ => return None,
        };
        Some(format!("{kind}-{}", self.rule))
    }
}

pub(super) struct Findings<'a> {
    report: &'a Report,
    runs: HashMap<&'a str, usize>,
    all: Vec<Finding<'a>>,
}

impl<'a> Findings<'a> {
    pub(super) fn of(report: &'a Report) -> Self {
        let finding = |found, rule, run, time_ps, is_worst| Finding {
            found,
            rule,
            run,
            time_ps,
            is_first: true,
            is_worst,
        };
        let rules = report.broken_rules().into_iter();
        let worst: Vec<_> = rules.filter_map(|rule| report.example_of(&rule.rule)).collect();
        let hints = (report.hints.iter())
            .map(|hint| finding(Found::Hint(hint), &*hint.rule, &*hint.run, hint.time_ps, false));
        let violations = report.violations.iter().map(|v| {
            let is_worst = worst.iter().any(|&worst| std::ptr::eq(worst, v));
            finding(Found::Violation(v), &*v.rule, &*v.run, v.time_ps, is_worst)
        });
        let (runs, mut seen) = (run_places(&report.runs), HashSet::new());
        let mut all: Vec<_> = hints.chain(violations).collect();
        let rank = |run| runs.get(run).map(|&at| (Reverse(report.runs[at].verdict), at));
        all.sort_by_key(|finding| (rank(finding.run), finding.time_ps));
        for finding in all.iter_mut().filter(|each| matches!(each.found, Found::Violation(_))) {
            finding.is_first = seen.insert(finding.rule);
        }
        Self { report, runs, all }
    }

    /// A link to the first of each rule and hint.
    pub(super) fn links(&self, out: &mut String) -> fmt::Result {
        for finding in self.all.iter().filter(|finding| finding.is_first) {
            let total = self.report.rules.iter().find(|rule| rule.rule == finding.rule);
            let (class, count) = match (finding.found, total) {
                (Found::Hint(hint), _) => ("hint", hint.count),
                (_, Some(rule)) => (class_of(rule), rule.totals.sum()),
                (_, None) => continue,
            };
            let (anchor, id) = (finding.anchor().unwrap_or_default(), Text(finding.rule));
            let anchor = Text(&anchor);
            write!(out, r##"<a class="chip {class}" href="#{anchor}">{id} <b>{count}</b></a> "##)?;
        }
        Ok(())
    }

    pub(super) fn write(&self, out: &mut String) -> fmt::Result {
        if !self.all.is_empty() {
            let within = if self.report.is_merged() { " within each run" } else { "" };
            writeln!(out, "<h2>Violations and hints, in order of time{within}</h2>")?;
        }
        let is_repeat = |finding: &Finding| finding.anchor().is_none();
        for group in self.all.chunk_by(|a, b| is_repeat(a) && is_repeat(b)) {
            if is_repeat(&group[0]) {
                let summary = repeats(group);
                writeln!(out, r#"<details class="repeats"><summary>{}</summary>"#, Text(&summary))?;
            }
            group.iter().try_for_each(|finding| self.article(finding, out))?;
            if is_repeat(&group[0]) {
                *out += "</details>\n";
            }
        }
        for rule in self.report.broken_rules() {
            let stored = self.report.violations_of(&rule.rule).len() as u64;
            if let dropped @ 1.. = rule.totals.sum().saturating_sub(stored) {
                let (id, dropped) = (Text(&rule.rule), counted(dropped, "further violation"));
                let why = "counted and not stored; see max_violations";
                writeln!(out, r#"<p class="dim capped">{id}: {dropped} {why}</p>"#)?;
            }
        }
        Ok(())
    }

    fn article(&self, finding: &Finding, out: &mut String) -> fmt::Result {
        let (class, text, diagram, scene, limit_ps) = match finding.found {
            Found::Hint(hint) => {
                ("hint", self.report.hint_text(hint), &hint.diagram, &hint.scene, None)
            }
            Found::Violation(v) => {
                let text = v.text(self.report.place(&v.run), 0);
                (v.severity.name(), text, &v.diagram, &v.scene, v.limit_ps)
            }
        };
        let id = finding.anchor().map(|id| format!(r#" id="{}""#, Text(&id))).unwrap_or_default();
        writeln!(out, r#"<article class="{class}"{id}>"#)?;
        let mut lines = text.lines().map(str::trim_start);
        let first = lines.next().unwrap_or_default();
        let (heading, message) = first.split_once(": ").unwrap_or((first, ""));
        let (heading, message, rank) = (Text(heading), prose(message), self.rank(finding));
        writeln!(out, "<h3>{rank}<span>{heading}:</span> {message}</h3>")?;
        lines.try_for_each(|line| writeln!(out, "<p>{}</p>", prose(line)))?;
        if finding.is_first {
            meaning(finding.rule, out)?;
        }
        // What the user has accepted must not push the rest out of sight.
        let folds = class == Severity::Waived.name() && diagram.is_some();
        if folds {
            *out += "<details><summary>diagram</summary>\n";
        }
        if let Some(scene) = scene {
            state(scene, finding.time_ps, out)?;
        }
        if let Some(diagram) = diagram {
            let figure = self.figure(diagram, finding.rule, finding.run, finding.time_ps);
            Figure { scene: scene.as_ref(), limit_ps, ..figure }.draw(out)?;
        }
        writeln!(out, "{}</article>", if folds { "</details>" } else { "" })
    }

    /// Where a violation stands among those of its rule, with a way from the first to the worst.
    fn rank(&self, finding: &Finding) -> String {
        let total = self.report.rules.iter().find(|rule| rule.rule == finding.rule);
        let count = total.map_or(0, |rule| rule.totals.sum());
        let (Found::Violation(violation), 2..) = (finding.found, count) else {
            return String::new();
        };
        let words = match (finding.is_first, finding.is_worst) {
            (true, true) if violation.measured_ps.is_some() => {
                format!("first and worst of {count}")
            }
            (true, true) => format!("first of {count}"),
            (true, false) => {
                let id = Text(finding.rule);
                format!(r##"first of {count}; <a href="#worst-{id}">see the worst</a>"##)
            }
            (false, true) => format!("worst of {count}"),
            (false, false) => return String::new(),
        };
        format!("<small>{words}</small>")
    }

    /// The anchor of a margin's diagram: that of the violation which shows it, or else of its own,
    /// which goes to `out`.
    pub(super) fn diagram_of(
        &self,
        margin: &Margin,
        class: &str,
        out: &mut String,
    ) -> Result<Option<String>, fmt::Error> {
        let violation = self.all.iter().find_map(|finding| match finding.found {
            Found::Violation(v) if v.rule == margin.rule && finding.is_worst => {
                let is_same = v.run == margin.run && v.measured_ps == Some(margin.worst_ps);
                is_same.then_some((finding, v.diagram.as_ref()?))
            }
            _ => None,
        });
        // A violation's diagram is of its first occurrence in the frame, which may be a milder one.
        let own = self.report.margin_diagrams.get(&margin.rule).filter(|_| {
            violation.is_none_or(|(_, diagram)| diagram.measured_ps != Some(margin.worst_ps))
        });
        let (Some(diagram), Some(time_ps)) = (own, margin.time_ps) else {
            return Ok(violation.and_then(|(finding, _)| finding.anchor()));
        };
        let anchor = format!("margin-{}", margin.rule);
        writeln!(out, r#"<figure class="{class}" id="{}">"#, Text(&anchor))?;
        let place = self.report.place(&margin.run).map(|run| format!(" in {run}"));
        let (time, place) = (Time::from_ps(time_ps), place.unwrap_or_default());
        let caption = format!("At {time}{place} {}", margin.sentence());
        writeln!(out, "<figcaption>{}</figcaption>", Text(&caption))?;
        meaning(&margin.rule, out)?;
        let figure = self.figure(diagram, &margin.rule, &margin.run, time_ps);
        Figure { limit_ps: Some(margin.limit_ps), ..figure }.draw(out)?;
        *out += "</figure>\n";
        Ok(Some(anchor))
    }

    fn figure<'f>(
        &'f self,
        diagram: &'f Diagram,
        rule: &'f str,
        run: &str,
        time_ps: u64,
    ) -> Figure<'f> {
        let run: Option<&Run> = self.runs.get(run).map(|&at| &self.report.runs[at]);
        let signals = run.map(|run| &run.signals);
        Figure { diagram, rule, time_ps, signals, scene: None, limit_ps: None }
    }
}

/// What a timing rule's symbol stands for.
fn meaning(rule: &str, out: &mut String) -> fmt::Result {
    let Some(rule) = rule.parse().ok().filter(|rule: &Rule| rule.is_timing()) else {
        return Ok(());
    };
    writeln!(out, r#"<p class="dim">{rule}: {}</p>"#, prose(rule.meaning()))
}

/// `38 more: tSHSL (37), tCH (1)`.
fn repeats(group: &[Finding]) -> String {
    let mut counts: Vec<(&str, usize)> = Vec::new();
    for finding in group {
        match counts.iter_mut().find(|(rule, _)| *rule == finding.rule) {
            Some((_, count)) => *count += 1,
            None => counts.push((finding.rule, 1)),
        }
    }
    let each: Vec<_> = counts.iter().map(|(rule, count)| format!("{rule} ({count})")).collect();
    match counts[..] {
        [(rule, count)] => format!("{count} more of {rule}"),
        _ => format!("{} more: {}", group.len(), each.join(", ")),
    }
}

/// The last few transactions, with the one at `time_ps` marked, and the chip's modes and registers.
fn state(scene: &Scene, time_ps: u64, out: &mut String) -> fmt::Result {
    if !scene.recent.is_empty() {
        *out += r#"<div class="scroll"><table class="recent"><thead><tr><th>start</th>"#;
        *out +=
            "<th>instruction</th><th>address</th><th>data</th><th>outcome</th></tr></thead><tbody>";
        let current = scene.recent.iter().rposition(|frame| frame.start_ps <= time_ps);
        for (n, frame) in scene.recent.iter().enumerate() {
            let (start, [name, address, data]) = (Time::from_ps(frame.start_ps), frame.words());
            let way = if frame.is_read { "out" } else { "in" };
            let data = if data.is_empty() { data } else { format!("{way} {data}") };
            let outcome = match frame.outcome.as_deref() {
                None => "still open".into(),
                Some(plain @ ("executed" | "ignored")) => plain.into(),
                Some(rule) => format!("rejected: {rule}"),
            };
            let class = if Some(n) == current { r#" class="current""# } else { "" };
            let cells = cells([&*start.to_string(), &name, &address, &data, &outcome]);
            writeln!(out, "<tr{class}>{cells}</tr>")?;
        }
        *out += "</tbody></table></div>\n";
    }
    *out += r#"<p class="state"><span class="dim">the chip</span> "#;
    for mode in &scene.modes {
        write!(out, r#"<span class="chip plain">{}</span> "#, Text(mode))?;
    }
    for (name, value) in &scene.registers {
        write!(out, r#"<span class="chip plain">{} <b>{value:02X}h</b></span> "#, Text(name))?;
    }
    writeln!(out, "</p>")
}
