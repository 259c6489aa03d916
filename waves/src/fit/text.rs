//! The findings for a terminal, and the wording that the page shares.

use norvip::Time;

use super::findings::{DUMMY_CLOCKS, Difference, Findings, Fitting, Limit, Recovery};
use crate::base::words::one_line;
use crate::{Severity, Verdict};

const WIDTH: usize = 80;
/// The limits that are shown for a part.
pub(super) const LIMITS: usize = 5;

pub(super) fn answer(part: &Fitting) -> &'static str {
    match part.verdict {
        Verdict::Passed if part.rules.contains(&DUMMY_CLOCKS) => "yes?",
        Verdict::Passed => "yes",
        Verdict::Failed => "no",
        Verdict::Incomplete => "unknown",
    }
}

/// Three digits, rounded down so that a limit is never overstated.
fn figure(value: f64) -> String {
    let decimals = (2.0 - value.max(0.01).log10().floor()).max(0.0);
    let scale = 10f64.powf(decimals);
    ((value * scale + 1e-6).floor() / scale).to_string()
}

pub(super) fn factor(speedup: f64) -> String {
    format!("{}x", figure(speedup))
}

pub(super) fn frequency(hz: f64) -> String {
    let units = [(1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")];
    let (scale, unit) = units.into_iter().find(|&(scale, _)| hz >= scale).unwrap_or((1.0, "Hz"));
    format!("{} {unit}", figure(hz / scale))
}

impl Limit {
    pub(super) fn text(&self) -> String {
        match self.max_clock_hz {
            _ if self.speedup == 0.0 => format!("{} at any clock", self.rule),
            Some(hz) => format!("{} at {}", self.rule, frequency(hz)),
            None => format!("{} at {}", self.rule, factor(self.speedup)),
        }
    }
}

impl Difference {
    pub(super) fn text(&self) -> String {
        let repeats =
            if self.count > 1 { format!(" ({} times)", self.count) } else { String::new() };
        format!("{}{repeats}", self.message)
    }
}

impl Recovery {
    /// What goes wrong, if anything.
    pub(super) fn text(&self) -> Option<String> {
        if self.recovers {
            return None;
        }
        let lost = match self.lost_opcode.zip(self.lost_at_ps) {
            Some((opcode, at)) => format!("{opcode:02X}h at {} is lost", Time::from_ps(at)),
            None => "the chip does not come back".into(),
        };
        let remedy = self.remedy.as_ref().map(|frames| format!("; first send {frames}"));
        Some(format!("from {}: {lost}{}", self.start, remedy.unwrap_or_default()))
    }
}

impl Fitting {
    /// The speed-up, the clock and the rule that limits them.
    pub(super) fn speed(&self) -> [String; 3] {
        [
            self.speedup.map(factor),
            self.max_clock_hz.map(frequency),
            self.limited_by.map(Into::into),
        ]
        .map(|cell| cell.unwrap_or("-".into()))
    }
}

impl Findings {
    pub(super) fn summary(&self) -> String {
        let fitting = self.parts.iter().filter(|part| part.verdict == Verdict::Passed).count();
        let clock = self.clock_hz.map(|hz| format!(", whose fastest clock is {}", frequency(hz)));
        let verb = if fitting == 1 { "fits" } else { "fit" };
        format!("{fitting} of {} {verb} the trace{}", self.parts.len(), clock.unwrap_or_default())
    }
}

/// With `in_full` each part has all its findings; else like ones are joined.
pub(super) fn render(findings: &Findings, in_full: bool) -> String {
    let mut lines: Vec<_> = findings.notes.iter().map(|note| wrap("note: ", note)).collect();
    lines.extend(table(findings));
    if in_full {
        findings.parts.iter().for_each(|part| details(part, &mut lines));
    } else {
        let mut groups: Vec<(String, Vec<&str>)> = Vec::new();
        for part in &findings.parts {
            let tells =
                |it: &&Difference| part.verdict != Verdict::Passed || it.rule == DUMMY_CLOCKS;
            let first = part.differences.iter().find(tells);
            let first = first
                .map(|it| format!("{}: {}", it.rule, it.message.replace(part.part, "the chip")));
            for text in first.into_iter().chain(part.notes.iter().cloned()) {
                match groups.iter_mut().find(|(other, _)| *other == text) {
                    Some((_, names)) => names.push(part.part),
                    None => groups.push((text, vec![part.part])),
                }
            }
        }
        for (text, names) in groups {
            lines.extend([String::new(), wrap("", &text), wrap("  on ", &names.join(", "))]);
        }
        lines.push(
            "\nName parts with --part for all differences, limits and ways to recover.".into(),
        );
    }
    if findings.parts.iter().any(|part| part.rules.contains(&"quad-not-enabled")) {
        lines.push("\nIf something else sets QE on your board, add --quad-enable.".into());
    }
    lines.push(format!("\n{}", findings.summary()));
    lines.join("\n")
}

fn table(findings: &Findings) -> Vec<String> {
    let starts = findings.starts();
    // One letter for each state; continuous read on four lines is how a chip executes in place.
    let letter = |start: &str| match start {
        "continuous-dual" => 'D',
        "continuous-quad" => 'X',
        "four-byte" => '4',
        _ => start.chars().next().unwrap_or('?').to_ascii_uppercase(),
    };
    let head = ["Part", "Fits", "Speed-up", "Clock", "Limited by", "Stuck in"].map(String::from);
    let row = |part: &Fitting| {
        let [speedup, clock, rule] = part.speed();
        let stuck =
            part.starts.iter().filter(|it| !it.recovers).map(|it| letter(it.start).to_string());
        let stuck = Some(stuck.collect::<Vec<_>>().join(" ")).filter(|text| !text.is_empty());
        [
            one_line(part.part),
            answer(part).into(),
            speedup,
            clock,
            rule,
            stuck.unwrap_or("-".into()),
        ]
    };
    let rows: Vec<_> = [head].into_iter().chain(findings.parts.iter().map(row)).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let shown = |&column: &usize| match column {
        3 => findings.clock_hz.is_some(),
        5 => !starts.is_empty(),
        _ => true,
    };
    let line = |row: &[String; 6]| {
        let cells = (0..row.len()).filter(shown).map(|n| format!("{:1$}  ", row[n], width(n)));
        cells.collect::<String>().trim_end().to_owned()
    };
    let mut lines: Vec<_> = [String::new()].into_iter().chain(rows.iter().map(line)).collect();
    if !starts.is_empty() {
        let key: Vec<_> = starts.iter().map(|start| format!("{}={start}", letter(start))).collect();
        lines.push(wrap("", &format!("Stuck after a warm reset in: {}", key.join(" "))));
    }
    lines
}

fn details(part: &Fitting, lines: &mut Vec<String>) {
    lines.push(format!("\n{}", one_line(part.part)));
    for it in &part.differences {
        let head = format!("{}[{}] at {}", it.severity.name(), it.rule, Time::from_ps(it.time_ps));
        lines.push(wrap("  ", &format!("{head}: {}", it.text())));
        if it.severity == Severity::Error || it.rule == DUMMY_CLOCKS {
            lines.push(wrap("    help: ", &it.help));
        }
    }
    let limits: Vec<_> = part.limits.iter().take(LIMITS).map(Limit::text).collect();
    if !limits.is_empty() {
        lines.push(wrap("  limits: ", &limits.join(", ")));
    }
    lines.extend(part.starts.iter().filter_map(Recovery::text).map(|text| wrap("  ", &text)));
    lines.extend(part.notes.iter().map(|note| wrap("  note: ", note)));
}

/// `text` after `lead`, in lines that fit a terminal.
fn wrap(lead: &str, text: &str) -> String {
    let indent = lead.len() - lead.trim_start().len() + 2;
    let (mut lines, mut line) = (String::new(), lead.to_owned());
    for (n, word) in one_line(text).split(' ').enumerate() {
        if n > 0 && line.chars().count() + 1 + word.chars().count() > WIDTH {
            lines += &(std::mem::replace(&mut line, " ".repeat(indent)) + "\n");
        } else if n > 0 {
            line.push(' ');
        }
        line += word;
    }
    lines + &line
}
