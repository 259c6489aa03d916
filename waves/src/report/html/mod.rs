//! The report as one HTML page, with no script and nothing to fetch.

mod findings;
mod svg;

use std::fmt::{self, Display, Write};

use norvip::Time;

use self::findings::Findings;
use super::text::tried;
use super::{CoverPoint, Margin, Report, RuleTotal, Verdict};

pub(crate) const STYLE: &str = include_str!("style.css");

/// Text that stays text, in an element or in a quoted attribute.
pub(crate) struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '"' => f.write_str("&quot;"),
            c if c.is_control() => f.write_char(' '),
            c => f.write_char(c),
        })
    }
}

/// [`Text`] in which what stands between backticks is set as code.
pub(crate) fn prose(text: &str) -> String {
    let pieces: Vec<_> = text.split('`').collect();
    if pieces.len().is_multiple_of(2) {
        return Text(text).to_string();
    }
    let set = |(n, &piece): (usize, &&str)| match n % 2 {
        0 => Text(piece).to_string(),
        _ => format!("<code>{}</code>", Text(piece)),
    };
    pieces.iter().enumerate().map(set).collect()
}

pub(crate) fn render(report: &Report) -> String {
    let mut page = Page { report, findings: Findings::of(report), out: String::new() };
    // Writing to a string cannot fail.
    let _ = page.write();
    page.out
}

struct Page<'a> {
    report: &'a Report,
    findings: Findings<'a>,
    out: String,
}

impl Page<'_> {
    fn write(&mut self) -> fmt::Result {
        let report = self.report;
        let (subject, verdict) = (report.subject(), report.verdict.name());
        let (subject, totals) = (Text(&subject), report.tally());
        write!(
            self.out,
            r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>norvip: {subject} {verdict}</title>
<style>
{STYLE}</style></head><body>
<header class="{verdict}"><h1><span id="verdict">{verdict}</span> {subject}</h1>
<p id="totals">{totals}</p>
"#
        )?;
        self.overview()?;
        self.out += "</header><main>\n";
        self.findings.write(&mut self.out)?;
        let closest_calls = self.margins()?;
        self.runs()?;
        self.waivers()?;
        self.coverage()?;
        self.wear()?;
        self.notes()?;
        if !closest_calls.is_empty() {
            write!(self.out, "<h2>The closest call of each margin</h2>\n{closest_calls}")?;
        }
        let tool = Text(&report.tool);
        writeln!(self.out, "</main><footer>{tool}</footer></body></html>")
    }

    /// The reasons for the verdict, the likely causes, and a link to each rule, hint and table.
    fn overview(&mut self) -> fmt::Result {
        if let [run] = &self.report.runs[..] {
            let source = run.source.as_ref().map(|name| format!("{name}, "));
            let (source, end) = (source.unwrap_or_default(), Time::from_ps(run.end_ps));
            writeln!(self.out, r#"<p class="dim">{}{end} checked</p>"#, Text(&source))?;
            for reason in &self.report.reasons {
                writeln!(self.out, r#"<p class="reason">{}</p>"#, Text(reason))?;
            }
        } else {
            let runs = &self.report.runs;
            let passed = runs.iter().filter(|run| run.verdict == Verdict::Passed).count();
            let all = runs.len();
            writeln!(self.out, r##"<p><a href="#runs">{passed} of {all} runs passed</a></p>"##)?;
        }
        for hint in self.report.causes_and_other_hints().0 {
            let (id, message) = (Text(&hint.rule), prose(&hint.message));
            let link = format!(r##"<a href="#hint-{id}">Likely cause</a>"##);
            writeln!(self.out, r#"<p class="cause hint">{link}: {message}</p>"#)?;
        }
        self.out += "<nav>";
        self.findings.links(&mut self.out)?;
        if !self.report.margins.is_empty() {
            self.out += r##"<a class="chip plain" href="#margins">margins</a>"##;
        }
        writeln!(self.out, "</nav>")
    }

    fn runs(&mut self) -> fmt::Result {
        if !self.report.is_merged() {
            return Ok(());
        }
        let mut runs: Vec<_> = self.report.runs.iter().collect();
        runs.sort_by_key(|run| std::cmp::Reverse(run.verdict));
        let rows = runs.iter().map(|run| {
            let verdict = run.verdict.name();
            let hints = run.hints.iter().map(|id| format!("hint {id}"));
            let found = [run.totals.to_string()].into_iter().chain(run.reasons()).chain(hints);
            let found = found.collect::<Vec<_>>().join("; ");
            (verdict, cells([verdict, &run.name, &run.part, &run.instance, &found]))
        });
        self.table("runs", "Runs", &["verdict", "run", "part", "instance", "found"], rows)
    }

    /// Writes the table, and returns the diagrams that it links to.
    fn margins(&mut self) -> Result<String, fmt::Error> {
        let report = self.report;
        let (mut rows, mut diagrams) = (Vec::new(), String::new());
        for margin in report.listed_margins() {
            let rule = report.rules.iter().find(|rule| rule.rule == margin.rule);
            let class = match rule {
                _ if margin.narrow => "error",
                Some(rule) if margin.slack_ps < 0 => class_of(rule),
                _ => "fine",
            };
            let narrow = margin.narrow.then_some("under min_slack");
            let remarks: Vec<_> = report.place(&margin.run).into_iter().chain(narrow).collect();
            let ([id, figures @ ..], remarks) = (margin.cells(), remarks.join(", "));
            let name = match self.findings.diagram_of(margin, class, &mut diagrams)? {
                Some(anchor) => format!(r##"<a href="#{}">{}</a>"##, Text(&anchor), Text(&id)),
                None => Text(&id).to_string(),
            };
            let (figures, remarks) =
                (cells(figures.iter().map(|cell| &**cell)), cells([&*remarks]));
            rows.push((class, format!("<td>{name}</td>{figures}{}{remarks}", gauge(margin))));
        }
        let run = if report.is_merged() { "run" } else { "" };
        let columns = [&Margin::COLUMNS[..], &["worst against limit", run]].concat();
        self.table("margins", "Margins, worst first", &columns, rows.into_iter())?;
        Ok(diagrams)
    }

    fn waivers(&mut self) -> fmt::Result {
        let rows = self.report.waivers.iter().map(|waiver| {
            let (class, uses) = match waiver.uses {
                0 => ("warning", "unused".into()),
                uses => ("fine", uses.to_string()),
            };
            let place = format!("{}:{}", waiver.file, waiver.line);
            (class, cells([&*uses, &waiver.rule, &waiver.reason, &place]))
        });
        self.table("waivers", "Waivers", &["uses", "rule", "reason", "file"], rows)
    }

    /// One row for each group of each part, with the points that were never tried in front.
    fn coverage(&mut self) -> fmt::Result {
        let points = &self.report.coverage;
        let mut groups: Vec<(&str, &str)> = Vec::new();
        for point in points {
            if !groups.contains(&(&point.part, &point.group)) {
                groups.push((&point.part, &point.group));
            }
        }
        let several = groups.iter().any(|(part, _)| *part != groups[0].0);
        let rows = groups.iter().map(|&(part, group)| {
            let members = points.iter().filter(|p| p.part == part && p.group == group);
            let chips = |hit: bool| -> String {
                members.clone().filter(|p| (p.hits > 0) == hit).map(chip).collect()
            };
            let name = if several { format!("{part} {group}") } else { group.into() };
            let counts = cells([&*name, &tried(members.clone())]);
            ("", format!("{counts}<td>{}</td><td>{}</td>", chips(false), chips(true)))
        });
        let title = format!("Coverage: {} points tried", tried(points.iter()));
        self.table("coverage", &title, &["group", "points", "never tried", "tried"], rows)
    }

    fn wear(&mut self) -> fmt::Result {
        let report = self.report;
        let rows = report.wear.iter().map(|wear| {
            let class = if wear.erases > wear.rated { "warning" } else { "fine" };
            let (erases, rated) = (wear.erases.to_string(), wear.rated.to_string());
            let run = report.place(&wear.run).unwrap_or_default();
            (class, cells([&*wear.range(), &erases, &rated, run]))
        });
        let run = if report.is_merged() { "run" } else { "" };
        self.table("wear", "Most worn", &["addresses", "erases", "rated", run], rows)
    }

    fn notes(&mut self) -> fmt::Result {
        let mut seen = std::collections::HashSet::new();
        let notes = self.report.runs.iter().flat_map(|run| &run.notes);
        let rows = notes.filter(|note| seen.insert(*note));
        self.table("notes", "Notes", &[], rows.map(|note| ("", cells([note.as_str()]))))
    }

    /// A heading and a table of rows, each a class and its cells. Nothing when there are no rows.
    fn table<'r>(
        &mut self,
        id: &str,
        title: &str,
        columns: &[&str],
        rows: impl Iterator<Item = (&'r str, String)>,
    ) -> fmt::Result {
        let body: String =
            rows.map(|(class, cells)| format!("<tr class=\"{class}\">{cells}</tr>\n")).collect();
        if body.is_empty() {
            return Ok(());
        }
        let head: String = columns.iter().map(|name| format!("<th>{name}</th>")).collect();
        writeln!(self.out, r#"<h2>{title}</h2><div class="scroll"><table id="{id}">"#)?;
        writeln!(self.out, "<thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>")
    }
}

fn class_of(rule: &RuleTotal) -> &'static str {
    rule.totals.worst().map_or("fine", |worst| worst.name())
}

fn cells<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let cell = |text| format!("<td>{}</td>", Text(text));
    texts.into_iter().map(cell).collect()
}

/// A bar for the worst interval, on a scale that has the limit in the middle.
fn gauge(margin: &Margin) -> String {
    let percent = match (margin.worst_ps, margin.limit_ps) {
        (0, 0) => 50.0,
        (worst, limit) => (50.0 * worst as f64 / limit as f64).clamp(0.0, 100.0),
    };
    format!(r#"<td><div class="gauge"><div style="width:{percent:.0}%"></div></div></td>"#)
}

fn chip(point: &CoverPoint) -> String {
    let name = Text(&point.name);
    match point.hits {
        0 => format!(r#"<span class="chip warning never">{name}</span> "#),
        hits => format!(r#"<span class="chip fine">{name} <b>{hits}</b></span> "#),
    }
}
