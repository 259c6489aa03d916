//! Annotations and the step summary of GitHub Actions.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;

use super::{Hint, Margin, Report, Severity, Verdict};
use crate::Error;
use crate::base::console::{print, print_verbatim, without_inline_commands};
use crate::base::words::one_line;

/// GitHub shows this many annotations of each level for a step.
const SHOWN: usize = 10;
/// GitHub drops a step's whole summary when it is larger.
const SUMMARY_BYTES: u64 = 1024 * 1024;

pub(crate) fn publish(report: &Report) {
    let commands = annotations(report);
    if !commands.is_empty() {
        // A command must start its line, and the simulator may have left one open.
        print_verbatim(&without_inline_commands(&format!("\n{}", commands.join("\n"))));
    }
    if let Some(path) = std::env::var_os("GITHUB_STEP_SUMMARY").filter(|path| !path.is_empty()) {
        let path = Path::new(&path);
        // Nobody asked for this file by name, so a container that cannot reach it still passes.
        if let Err(cause) = append_summary(report, path) {
            print(&format!("norvip: note: {}", Error::output(path, &cause)));
        }
    }
}

/// One workflow command for each broken rule and hint, as many as GitHub shows.
fn annotations(report: &Report) -> Vec<String> {
    let mut found = Vec::new();
    for run in &report.runs {
        let level = if run.is_idle() && !run.deny_warnings { "warning" } else { "error" };
        found.extend(run.gaps().into_iter().map(|gap| (level, run.name.as_str(), gap)));
    }
    found.extend(report.hints.iter().map(|hint| ("notice", &*hint.rule, report.hint_text(hint))));
    for rule in report.broken_rules() {
        if let Some(example) = report.example_of(&rule.rule) {
            let level = match example.severity {
                Severity::Waived => "notice",
                Severity::Warning if !rule.failed => "warning",
                _ => "error",
            };
            let text = example.text(report.place(&example.run), rule.totals.sum() - 1);
            found.push((level, &rule.rule, text));
        }
    }
    let narrow = report.margins.iter().filter(|margin| margin.narrow);
    found.extend(narrow.map(|margin| ("error", margin.rule.as_str(), margin.sentence())));
    let unused = report.unused_waivers();
    found.extend(unused.map(|waiver| ("warning", "unused waiver", waiver.unused_sentence())));

    let mut commands = Vec::new();
    for level in ["error", "warning", "notice"] {
        let mut shown: Vec<_> = (found.iter().filter(|found| found.0 == level))
            .map(|(_, title, text)| (title.to_string(), text.clone()))
            .collect();
        if shown.len() > SHOWN {
            let rest: Vec<_> = shown.drain(SHOWN - 1..).map(|(title, _)| title).collect();
            shown.push((format!("{} more", rest.len()), rest.join(", ")));
        }
        commands.extend(shown.iter().map(|(title, text)| {
            let title = escape(&format!("{}: {title}", report.subject()));
            let title = title.replace(':', "%3A").replace(',', "%2C");
            format!("::{level} title={title}::{}", escape(text))
        }));
    }
    commands
}

fn escape(text: &str) -> String {
    let text = text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    text.replace(char::is_control, " ")
}

/// Adds to the summary that all runs of the step share, as much as still fits.
fn append_summary(report: &Report, path: &Path) -> io::Result<()> {
    let mut file = OpenOptions::new().create(true).append(true).open(path)?;
    let room = SUMMARY_BYTES.saturating_sub(file.metadata()?.len());
    let heading = format!("\n### norvip: {} {}\n\n", markdown(&report.subject()), report.outcome());
    let whole = format!("{heading}{}", details(report));
    match [whole, heading].iter().find(|text| text.len() as u64 <= room) {
        Some(text) => file.write_all(text.as_bytes()),
        None => Ok(()),
    }
}

fn details(report: &Report) -> String {
    let unused = report.unused_waivers().map(|w| w.unused_sentence());
    let mut text: String = (report.reasons.iter().cloned().chain(unused))
        .map(|note| format!("- {}\n", markdown(&note)))
        .collect();
    let hints = |hints: Vec<&Hint>, title| {
        let rows = hints.iter().map(|hint| vec![hint.rule.clone(), report.hint_text(hint)]);
        table(&[title, "what was seen"], rows)
    };
    let (causes, others) = report.causes_and_other_hints();
    text += &hints(causes, "likely cause");
    let broken = report.broken_rules().into_iter().map(|rule| {
        let example = report.example_of(&rule.rule);
        let example = example.map(|v| v.text(report.place(&v.run), 0));
        let totals = rule.totals.to_string();
        vec![rule.rule.clone(), totals, example.unwrap_or_default()]
    });
    text += &table(&["rule", "found", "worst case"], broken);
    text += &hints(others, "hint");
    let margins = report.listed_margins().map(|margin| {
        let run = [margin.run.clone()];
        margin.cells().into_iter().chain(run).collect()
    });
    let margins = table(&[&Margin::COLUMNS[..], &["run"]].concat(), margins);
    if !margins.is_empty() {
        let open = if report.verdict == Verdict::Passed { "" } else { " open" };
        text += &format!("\n<details{open}><summary>Margins, worst first</summary>\n");
        text += &format!("{margins}\n</details>\n");
    }
    text
}

fn table(columns: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let body: String =
        rows.map(|cells| line(cells.iter().map(|cell| markdown(cell)).collect())).collect();
    if body.is_empty() {
        return body;
    }
    let rule = "---|".repeat(columns.len());
    format!("\n| {} |\n|{rule}\n{body}", columns.join(" | "))
}

/// A user's text as plain text in Markdown.
fn markdown(text: &str) -> String {
    let mut plain = String::new();
    for c in one_line(text).chars() {
        match c {
            '<' => plain += "&lt;",
            '>' => plain += "&gt;",
            '&' => plain += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '$' | '@' => {
                plain.extend(['\\', c]);
            }
            _ => plain.push(c),
        }
    }
    plain
}
