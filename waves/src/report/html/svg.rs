//! A timing diagram: the decoded frames, the pins, and the measured interval against the limit.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use norvip::{Pin, Time};

use super::Text;
use crate::base::words::interval;
use crate::report::{Diagram, Scene};

const WIDTH: f64 = 940.0;
const RIGHT: f64 = WIDTH - 8.0;
const ROW: f64 = 24.0;
const SWING: f64 = 14.0;
/// The height of the time axis, at the top.
const AXIS: f64 = 20.0;
/// About the width of a character of the diagram's font.
const CHARACTER: f64 = 7.0;
/// The characters of a signal's name that are shown.
const NAME: usize = 22;

/// All that one diagram shows.
pub(super) struct Figure<'a> {
    pub diagram: &'a Diagram,
    pub rule: &'a str,
    pub time_ps: u64,
    pub limit_ps: Option<i64>,
    pub scene: Option<&'a Scene>,
    /// The user's own signal for each pin.
    pub signals: Option<&'a BTreeMap<String, String>>,
}

/// A labelled stretch of time.
type Stretch = (u64, u64, String);

impl Figure<'_> {
    pub(super) fn draw(&self, out: &mut String) -> fmt::Result {
        let diagram = self.diagram;
        let timing = diagram.measured_ps.zip(self.limit_ps);
        let decoded = self.decoded();
        let names: Vec<_> = diagram.pins.iter().map(|lane| self.names(lane)).collect();
        let width = |text: &str| CHARACTER * text.chars().count().min(NAME) as f64;
        let signals = names.iter().map(|(_, name)| width(name)).fold(0.0, f64::max);
        let pins = names.iter().map(|(pin, _)| width(pin)).fold(0.0, f64::max);
        let left = (signals + pins + 20.0).max(56.0);
        let top_of = |row: usize| AXIS + ROW * row as f64 + 6.0;
        let bottom = top_of(decoded.len() + names.len()) - 2.0;
        let height = bottom + if timing.is_some() { 38.0 } else { 22.0 };
        let label = format!("The pins around {} at {}", self.rule, Time::from_ps(self.time_ps));
        let size = format!(r#"viewBox="0 0 {WIDTH} {height}""#);
        write!(
            out,
            r#"<div class="scroll"><svg {size} role="img" aria-label="{}">"#,
            Text(&label)
        )?;

        let mut canvas = Canvas { out, diagram, left };
        canvas.ticks(bottom)?;
        let event = canvas.x(self.time_ps);
        if let Some((measured, limit)) = timing {
            let start = diagram.start_ps;
            let (from, to) = (canvas.x(start), canvas.x(start.saturating_add_signed(measured)));
            canvas.rect("span", from.min(to), from.max(to), AXIS, bottom + 4.0 - AXIS)?;
            canvas.line("edge", from, bottom + 32.0)?;
            canvas.bar("measured", start, measured, bottom + 4.0)?;
            canvas.bar("limit", start, limit, bottom + 22.0)?;
        } else {
            let x = event.min(RIGHT - width(self.rule) / 2.0);
            canvas.text("middle measured", x, bottom + 16.0, self.rule)?;
        }
        canvas.line("edge violation", event, bottom + 4.0)?;
        for (row, (title, stretches)) in decoded.iter().enumerate() {
            canvas.text("end dim", left - 8.0, top_of(row) + SWING - 3.0, title)?;
            let ends = stretches.iter().skip(1).map(|next| next.0).chain([u64::MAX]);
            for (stretch, until) in stretches.iter().zip(ends) {
                canvas.stretch(title, stretch, until, top_of(row))?;
            }
        }
        for (row, (lane, (pin, signal))) in diagram.pins.iter().zip(&names).enumerate() {
            let top = top_of(decoded.len() + row);
            canvas.text("end pin", left - 8.0, top + SWING - 3.0, pin)?;
            if !signal.is_empty() {
                let hidden = signal.chars().count().saturating_sub(NAME);
                let tail: String = signal.chars().skip(hidden + usize::from(hidden > 0)).collect();
                let short = format!("{}{tail}", if hidden > 0 { "…" } else { "" });
                write!(canvas.out, "<g><title>{}</title>", Text(signal))?;
                canvas.text("start signal dim", 2.0, top + SWING - 3.0, &short)?;
                *canvas.out += "</g>";
            }
            canvas.lane(lane, top)?;
        }
        writeln!(out, "</svg></div>")
    }

    /// A lane's pin, and the user's name for it. D and Q may be lines of a bus that has one.
    fn names<'l>(&self, lane: &'l str) -> (&'l str, String) {
        let pin = lane.split(' ').next().unwrap_or_default();
        let named = |pin: &str| self.signals?.get(pin).cloned();
        // Outputs with no signal of their own are on a shared net, or were not recorded.
        let is_driven = lane.split(' ').filter_map(timed).any(|(_, value)| value != "z");
        let outputs = || named(Pin::DqOut.name()).or(named(Pin::Dq.name()).filter(|_| is_driven));
        let line = |bus: String, n: usize| match bus.split(',').nth(n) {
            Some(own) if bus.contains(',') && !bus.contains(':') => own.trim().to_owned(),
            _ => format!("{bus} line {n}"),
        };
        let of_bus = || match pin.parse().ok()? {
            Pin::D => Some(line(named(Pin::Dq.name())?, 0)),
            Pin::Q => Some(line(outputs()?, 1)),
            Pin::DqOut => outputs(),
            _ => None,
        };
        (pin, named(pin).or_else(of_bus).unwrap_or_default())
    }

    /// A row for the transactions in view and one for their phases, where there are any.
    fn decoded(&self) -> Vec<(&'static str, Vec<Stretch>)> {
        let Diagram { from_ps, to_ps, .. } = *self.diagram;
        let (mut frames, mut phases, mut has_phases) = (Vec::new(), Vec::new(), false);
        for frame in self.scene.iter().flat_map(|scene| &scene.recent) {
            let end = frame.end_ps.unwrap_or(u64::MAX);
            if frame.start_ps >= to_ps || end <= from_ps {
                continue;
            }
            let words: Vec<_> = frame.words().into_iter().filter(|w| !w.is_empty()).collect();
            frames.push((frame.start_ps, end, words.join(" · ")));
            let starts: Vec<(u64, &str)> = frame.phases.iter().filter_map(|p| timed(p)).collect();
            has_phases |= starts.len() > 1;
            let ends = starts.iter().skip(1).map(|&(time, _)| time).chain([end]);
            phases
                .extend(starts.iter().zip(ends).map(|(&(from, text), to)| (from, to, text.into())));
        }
        phases.retain(|&(from, to, _)| has_phases && from < to_ps && to > from_ps);
        let rows = [("frame", frames), ("phase", phases)];
        rows.into_iter().filter(|(_, row)| !row.is_empty()).collect()
    }
}

/// Splits `TIME:TEXT`.
fn timed(pair: &str) -> Option<(u64, &str)> {
    let (time, text) = pair.split_once(':')?;
    Some((time.parse().ok()?, text))
}

struct Canvas<'a> {
    out: &'a mut String,
    diagram: &'a Diagram,
    /// Where the waves start.
    left: f64,
}

impl Canvas<'_> {
    fn span(&self) -> u64 {
        self.diagram.to_ps.saturating_sub(self.diagram.from_ps).max(1)
    }

    fn x(&self, time: u64) -> f64 {
        let offset = time.saturating_sub(self.diagram.from_ps).min(self.span());
        self.left + offset as f64 / self.span() as f64 * (RIGHT - self.left)
    }

    /// Up to seven round times, each with a line down through the rows.
    fn ticks(&mut self, bottom: f64) -> fmt::Result {
        let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
        let step = steps.find(|step| self.span() / step < 7).unwrap_or(u64::MAX);
        let first = self.diagram.from_ps.checked_next_multiple_of(step);
        let times = std::iter::successors(first, |time| time.checked_add(step));
        for time in times.take_while(|&time| time <= self.diagram.to_ps) {
            let (x, label) = (self.x(time), Time::from_ps(time).to_string());
            let half = CHARACTER * label.chars().count() as f64 / 2.0;
            self.line("grid", x, bottom)?;
            if (half..WIDTH - half).contains(&x) {
                self.text("middle tick dim", x, AXIS - 7.0, &label)?;
            }
        }
        Ok(())
    }

    /// A box with as much of its label as fits before `until`, and all of it under the pointer.
    fn stretch(
        &mut self,
        class: &str,
        (from, to, label): &Stretch,
        until: u64,
        top: f64,
    ) -> fmt::Result {
        let (left, right) = (self.x(*from), self.x(*to));
        write!(self.out, r#"<g class="{class}"><title>{}</title>"#, Text(label))?;
        self.rect("decoded", left, right, top - 2.0, SWING + 4.0)?;
        let room = ((self.x(until) - left - 6.0) / CHARACTER) as usize;
        let short = match label.chars().count() <= room {
            true => label.clone(),
            false => label.chars().take(room.saturating_sub(1)).chain(['…']).collect(),
        };
        if room >= 3 {
            self.text("start", left + 4.0, top + SWING - 3.0, &short)?;
        }
        write!(self.out, "</g>")
    }

    fn lane(&mut self, lane: &str, top: f64) -> fmt::Result {
        let changes = lane.split(' ').filter_map(timed);
        let changes: Vec<_> = changes.map(|(time, value)| (self.x(time), value)).collect();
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
        let fits = |text: &&str| right - left > CHARACTER * text.len() as f64 + 3.0;
        if let Some(text) = [label, label.trim_end_matches('h')].into_iter().find(fits) {
            self.text("start", left + 2.5, top + SWING - 3.0, text)?;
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
        write!(self.out, r#"<path class="{class}" d="M{x:.1} {}V{bottom}"/>"#, AXIS - 3.0)
    }

    fn text(&mut self, class: &str, x: f64, y: f64, text: &str) -> fmt::Result {
        let text = Text(text);
        write!(self.out, r#"<text class="{class}" x="{x:.1}" y="{y}">{text}</text>"#)
    }
}
