//! The timing diagram of one violation: the pins, and the measured interval against the limit.

use std::fmt::{self, Write};

use norvip::Time;

use super::Text;
use crate::base::words::interval;
use crate::report::{Diagram, Violation};

const WIDTH: f64 = 900.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 8.0;
const ROW: f64 = 24.0;
const SWING: f64 = 14.0;
/// About the width of a character of the diagram's font.
const CHARACTER: f64 = 7.0;

pub(super) fn draw(out: &mut String, violation: &Violation, diagram: &Diagram) -> fmt::Result {
    let timing = diagram.measured_ps.zip(violation.limit_ps);
    let bottom = ROW * diagram.pins.len() as f64 + 4.0;
    let height = bottom + if timing.is_some() { 58.0 } else { 36.0 };
    let label = format!("The pins around {}", violation.heading());
    write!(
        out,
        r#"<div class="scroll"><svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{}">"#,
        Text(&label)
    )?;
    let mut canvas = Canvas { out, diagram };
    let end = violation.time_ps;
    if let Some((measured, limit)) = timing {
        let start = diagram.start_ps;
        let (left, right) = (canvas.x(start), canvas.x(start.saturating_add_signed(measured)));
        canvas.rect("span", left.min(right), left.max(right), 0.0, bottom + 4.0)?;
        canvas.line("edge", left, bottom + 32.0)?;
        canvas.bar("measured", start, measured, bottom + 4.0)?;
        canvas.bar("limit", start, limit, bottom + 22.0)?;
    } else {
        canvas.text("middle measured", canvas.x(end), bottom + 16.0, &violation.rule)?;
    }
    canvas.line("edge violation", canvas.x(end), bottom + 4.0)?;
    for (row, lane) in diagram.pins.iter().enumerate() {
        canvas.lane(lane, ROW * row as f64 + 6.0)?;
    }
    for (anchor, x, time) in [("start", LEFT, diagram.from_ps), ("end", RIGHT, diagram.to_ps)] {
        let time = Time::from_ps(time).to_string();
        canvas.text(&format!("{anchor} dim"), x, height - 4.0, &time)?;
    }
    writeln!(out, "</svg></div>")
}

struct Canvas<'a> {
    out: &'a mut String,
    diagram: &'a Diagram,
}

impl Canvas<'_> {
    fn x(&self, time: u64) -> f64 {
        let span = self.diagram.to_ps.saturating_sub(self.diagram.from_ps).max(1);
        let share = time.saturating_sub(self.diagram.from_ps).min(span) as f64 / span as f64;
        LEFT + share * (RIGHT - LEFT)
    }

    fn lane(&mut self, lane: &str, top: f64) -> fmt::Result {
        let mut words = lane.split(' ');
        let name = words.next().unwrap_or_default();
        self.text("end pin", LEFT - 8.0, top + SWING - 2.0, name)?;
        let changes: Vec<(f64, &str)> = words
            .filter_map(|word| word.split_once(':'))
            .filter_map(|(time, value)| Some((self.x(time.parse().ok()?), value)))
            .collect();
        let (mut wave, mut floating, mut joined) = (String::new(), String::new(), false);
        for (n, &(left, value)) in changes.iter().enumerate() {
            let right = changes.get(n + 1).map_or(RIGHT, |next| next.0);
            let level = match value {
                "1" => Some(top),
                "0" => Some(top + SWING),

                _ => None,
            };
            match level {
                Some(y) if joined => write!(wave, "V{y}H{right:.1}")?,
                Some(y) => write!(wave, "M{left:.1} {y}H{right:.1}")?,
                None if value == "z" => {
                    write!(floating, "M{left:.1} {}H{right:.1}", top + SWING / 2.0)?
                }
                None => self.block(value, left, right, top)?,
            }
            joined = level.is_some();
        }
        write!(
            self.out,
            r#"<path class="wave" d="{wave}"/><path class="floating" d="{floating}"/>"#
        )
    }

    /// A stretch that has no single level: a bus value, X, or too many changes.
    fn block(&mut self, value: &str, left: f64, right: f64, top: f64) -> fmt::Result {
        let (class, label) = match value {
            Diagram::BUSY => ("busy", "many changes"),
            _ if value.contains('x') => ("unknown", value),
            _ => ("bus", value),
        };
        self.rect(class, left, right, top, SWING)?;
        if right - left > CHARACTER * (label.len() + 1) as f64 {
            self.text("start", left + CHARACTER / 2.0, top + SWING - 3.0, label)?;
        }
        Ok(())
    }

    /// An interval and its label. One that runs off the picture ends in an arrow.
    fn bar(&mut self, name: &str, start: u64, length: i64, top: f64) -> fmt::Result {
        let end = start.saturating_add_signed(length);
        let (left, right) = (self.x(start.min(end)), self.x(start.max(end)));
        let label = format!("{name} {}", interval(length));
        let room = CHARACTER * (label.len() + 2) as f64;
        if end > self.diagram.to_ps {
            let (neck, tip) = (RIGHT - 10.0, top + 5.0);
            let arrow = format!("M{neck} {}L{RIGHT} {tip}L{neck} {}Z", top - 3.0, top + 13.0);
            self.rect(name, left, neck, top, 10.0)?;
            write!(self.out, r#"<path class="{name}" d="{arrow}"/>"#)?;
        } else {
            self.rect(name, left, right.max(left + 1.0), top, 10.0)?;
        }
        let (anchor, x) = match left > room {
            true => ("end", left - 6.0),
            false => ("start", (right + 6.0).min(RIGHT - room)),
        };
        self.text(&format!("{anchor} {name}"), x, top + 9.0, &label)
    }

    fn rect(&mut self, class: &str, left: f64, right: f64, top: f64, height: f64) -> fmt::Result {
        let width = (right - left).max(0.0);
        write!(
            self.out,
            r#"<rect class="{class}" x="{left:.1}" y="{top}" width="{width:.1}" height="{height}"/>"#
        )
    }

    fn line(&mut self, class: &str, x: f64, bottom: f64) -> fmt::Result {
        write!(self.out, r#"<path class="{class}" d="M{x:.1} 0V{bottom}"/>"#)
    }

    fn text(&mut self, class: &str, x: f64, y: f64, text: &str) -> fmt::Result {
        let text = Text(text);
        write!(self.out, r#"<text class="{class}" x="{x:.1}" y="{y}">{text}</text>"#)
    }
}
