//! The findings as one HTML page, with no script and nothing to fetch.

use std::fmt::{self, Write};

use norvip::Time;

use super::findings::{Findings, Fitting, Recovery};
use super::text::{LIMITS, answer, factor, frequency};
use crate::report::html::{STYLE, Text, prose};

const OWN_STYLE: &str = include_str!("fit.css");
/// The plot's edges, and the points of each curve.
const LEFT: f64 = 62.0;
const RIGHT: f64 = 372.0;
const TOP: f64 = 18.0;
const BOTTOM: f64 = 198.0;
const POINTS: u32 = 32;

pub(super) fn render(findings: &Findings) -> String {
    let mut out = String::new();
    // Writing to a string cannot fail.
    let _ = page(&mut out, findings);
    out
}

fn page(out: &mut String, findings: &Findings) -> fmt::Result {
    let (trace, verdict, summary) =
        (Text(&findings.trace), findings.verdict.name(), findings.summary());
    write!(
        out,
        r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>norvip fit: {trace}</title>
<style>
{STYLE}{OWN_STYLE}</style></head><body>
<header class="{verdict}"><h1>{summary}</h1><p>{trace}</p>
"#
    )?;
    findings
        .notes
        .iter()
        .try_for_each(|note| writeln!(out, r#"<p class="dim">{}</p>"#, prose(note)))?;
    *out += "</header><main>\n";
    table(out, findings)?;
    *out += r#"<h2>Each part</h2><p class="dim">Each line is one rule's least slack if the whole
trace ran at that speed. The rule breaks where its line enters the shaded area.</p><div class="cards">"#;
    for (number, part) in findings.parts.iter().enumerate() {
        card(out, number, part, findings.clock_hz)?;
    }
    writeln!(out, "</div></main><footer>{}</footer></body></html>", findings.tool)
}

fn table(out: &mut String, findings: &Findings) -> fmt::Result {
    let starts = findings.starts();
    *out += r#"<h2>Side by side</h2><div class="scroll"><table id="parts"><thead>"#;
    if !starts.is_empty() {
        write!(
            out,
            r#"<tr><td colspan="5"><th class="group" colspan="{}">Back from"#,
            starts.len()
        )?;
    }
    *out += "<tr><th>Part<th>Fits<th>Speed-up<th>Highest clock<th>Limited by";
    starts.iter().try_for_each(|start| write!(out, "<th>{start}"))?;
    *out += "<th>Broken rules</thead><tbody>\n";
    for (number, part) in findings.parts.iter().enumerate() {
        let (name, class, fits) = (Text(part.part), part.verdict.name(), answer(part));
        write!(out, r##"<tr><td><a href="#part-{number}">{name}</a><td class="{class}">{fits}"##)?;
        part.speed().iter().try_for_each(|cell| write!(out, "<td>{cell}"))?;
        for start in &starts {
            *out += match part.recovery(start).map(|it| it.recovers) {
                Some(true) => r#"<td class="passed">yes"#,
                Some(false) => r#"<td class="failed">no"#,
                None => r#"<td class="plain">-"#,
            };
        }
        writeln!(out, "<td>{}</tr>", part.rules.join(", "))?;
    }
    writeln!(out, "</tbody></table></div>")
}

fn card(out: &mut String, number: usize, part: &Fitting, clock_hz: Option<f64>) -> fmt::Result {
    let (name, class) = (Text(part.part), part.verdict.name());
    writeln!(
        out,
        r#"<article id="part-{number}" class="{class}"><h3>{name} <span>{class}</span></h3>"#
    )?;
    if let Some(speedup) = part.speedup {
        plot(out, part, speedup, clock_hz)?;
    }
    for (rank, limit) in part.limits.iter().take(LIMITS).enumerate() {
        writeln!(
            out,
            r#"<span class="chip" style="--tone: var(--c{rank})">{}</span>"#,
            limit.text()
        )?;
    }
    let differences = part.differences.iter().map(|it| {
        let (class, at) = (it.severity.name(), Time::from_ps(it.time_ps));
        let (what, help) = (prose(&it.text()), prose(&it.help));
        format!(
            r#"<li class="{class}"><b>{}</b> at {at}: {what}. <span class="dim">{help}</span>"#,
            it.rule
        )
    });
    let item = |text: &str| format!("<li>{}", prose(text));
    for (title, items) in [
        ("Differences", differences.collect::<String>()),
        (
            "After a warm reset",
            part.starts.iter().filter_map(Recovery::text).map(|it| item(&it)).collect(),
        ),
        ("Notes", part.notes.iter().map(|note| item(note)).collect()),
    ] {
        if !items.is_empty() {
            writeln!(out, "<h4>{title}</h4><ul>{items}</ul>")?;
        }
    }
    writeln!(out, "</article>")
}

/// Both axes are logarithmic; slack is linear within a nanosecond of zero.
fn plot(out: &mut String, part: &Fitting, speedup: f64, clock_hz: Option<f64>) -> fmt::Result {
    let shown = || part.limits.iter().take(LIMITS).map(|limit| limit.speedup);
    let slowest = if speedup > 0.0 { speedup.min(1.0) / 2.0 } else { 0.5 };
    let fastest = shown().fold(1.0, f64::max).min(8.0 * speedup.max(1.0)) * 1.5;
    let at = |share: f64| slowest * (fastest / slowest).powf(share);
    let x = |speed: f64| LEFT + (RIGHT - LEFT) * (speed / slowest).ln() / (fastest / slowest).ln();
    let slack = |rule: &str, speed: f64| {
        let bounds = part.bounds.iter().filter(|bound| bound.rule.id() == rule);
        bounds.map(|bound| bound.slack_ps(speed)).fold(f64::INFINITY, f64::min)
    };
    // Not `asinh`, whose `hypot` would make the wheel need glibc 2.35.
    let height = |ps: f64| (ps.abs() / 500.0).ln_1p().copysign(ps);
    let ends = |speed| part.limits.iter().take(LIMITS).map(move |it| height(slack(it.rule, speed)));
    let (high, low) = (ends(slowest).fold(3.1, f64::max), ends(fastest).fold(-1.5, f64::min));
    let y = |ps: f64| TOP + (BOTTOM - TOP) * (high - height(ps)) / (high - low);

    let (zero, width, now) = (y(0.0), RIGHT - LEFT, x(1.0));
    write!(
        out,
        r#"<svg viewBox="0 0 404 220" role="img" aria-label="Slack against the clock">
<rect class="broken" x="{LEFT}" y="{zero:.1}" width="{width}" height="{:.1}"/>
<path class="zero" d="M{LEFT} {zero:.1}H{RIGHT}"/><text class="end" x="56" y="{:.1}">0</text>
<path class="now" d="M{now:.1} {TOP}V{BOTTOM}"/><text class="middle" x="{now:.1}" y="12">as run</text>"#,
        BOTTOM - zero,
        zero + 4.0
    )?;
    for (sign, mark) in [(1.0, ""), (-1.0, "-")] {
        let mut last = zero;
        for ps in (3..15).map(|power| 10u64.pow(power)) {
            let level = y(sign * ps as f64);
            if (TOP..=BOTTOM).contains(&level) && (level - last).abs() > 15.0 {
                let (label, base) = (Time::from_ps(ps), level + 4.0);
                write!(
                    out,
                    r#"<path class="grid" d="M{LEFT} {level:.1}H{RIGHT}"/><text class="end dim" x="56" y="{base:.1}">{mark}{label}</text>"#
                )?;
                last = level;
            }
        }
    }
    let (unit, mut last) = (clock_hz.unwrap_or(1.0), f64::MIN);
    for value in (-3..11).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power))) {
        let place = x(value / unit);
        if (LEFT..=RIGHT).contains(&place) && place - last > 56.0 {
            let label = if clock_hz.is_some() { frequency(value) } else { factor(value) };
            write!(
                out,
                r#"<path class="grid" d="M{place:.1} {TOP}V{BOTTOM}"/><text class="middle dim tick" x="{place:.1}" y="214">{label}</text>"#
            )?;
            last = place;
        }
    }
    let mut rules: Vec<_> = part.bounds.iter().map(|bound| bound.rule.id()).collect();
    rules.dedup();
    let rank = |rule: &str| part.limits.iter().take(LIMITS).position(|limit| limit.rule == rule);
    // The lowest limit is drawn last, on top.
    rules.sort_by_key(|rule| std::cmp::Reverse(rank(rule).unwrap_or(LIMITS)));
    for rule in rules {
        let crossing = rank(rule)
            .map(|rank| part.limits[rank].speedup)
            .filter(|it| (slowest..fastest).contains(it));
        let mut speeds: Vec<_> =
            (0..=POINTS).map(|n| at(f64::from(n) / f64::from(POINTS))).chain(crossing).collect();
        speeds.sort_by(f64::total_cmp);
        let points = speeds.into_iter().map(|speed| (x(speed), y(slack(rule, speed))));
        let points = points.filter(|(_, y)| (TOP - 0.1..=BOTTOM + 0.1).contains(y));
        let points: String = points.map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        let tone = rank(rule).map(|rank| format!(r#" style="--tone: var(--c{rank})""#));
        let (class, tone) = (if tone.is_some() { "" } else { " plain" }, tone.unwrap_or_default());
        writeln!(
            out,
            r#"<polyline class="slack{class}"{tone} points="{points}"><title>{rule}</title></polyline>"#
        )?;
        if let Some(speed) = crossing {
            write!(out, r#"<circle{tone} cx="{:.1}" cy="{zero:.1}" r="3"/>"#, x(speed))?;
        }
    }
    writeln!(out, "</svg>")
}
