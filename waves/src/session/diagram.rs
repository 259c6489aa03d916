//! Cuts the pins around a violation, hint or margin out of the tape.

use norvip::{Bits, Bus, Level, Margin, Part, Pin, Pins, Rule, Settings, Time};

use crate::report::Diagram;
use crate::waveform::{Sample, shown_pins};

/// The changes of all pins shown before and after a violation that has no interval.
const BEFORE: usize = 40;
const AFTER: usize = 8;
/// An SPI frame is shown from its start, and then to its end, while this many clock edges suffice.
const CLOCK_EDGES: usize = 144;
/// The changes of one pin that are drawn on each side of each edge of an interval.
const NEAR: usize = 48;
/// A limit is drawn up to this many times the measured interval, and then as an arrow.
const STRETCH: u64 = 8;

/// What a diagram is about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Moment {
    pub rule: Rule,
    pub time: Time,
    /// The interval that ends at `time`, and its limit.
    pub interval: Option<(i64, i64)>,
}

impl Moment {
    pub(crate) fn of_margin(margin: &Margin) -> Self {
        let interval = Some((margin.worst_ps, margin.limit_ps));
        Self { rule: margin.rule, time: margin.time, interval }
    }
}

pub(crate) fn cut(
    part: &Part,
    settings: &Settings,
    samples: &[Sample],
    moment: &Moment,
) -> Option<Diagram> {
    let time = moment.time;
    if time < samples.first()?.time {
        return None;
    }
    let (from, to, start) = match moment.interval {
        Some((measured, limit)) => {
            let lag = lag(moment.rule, settings);
            let start = Time::from_ps(time.as_ps().saturating_add_signed(lag - measured));
            let (from, to) = around_interval(start, measured, limit.unsigned_abs());
            (from.min(time), to.max(time), start)
        }
        None => around_event(part, samples, time),
    };
    let first = samples.partition_point(|sample| sample.time <= from).saturating_sub(1);
    let shown = &samples[first..samples.partition_point(|sample| sample.time <= to)];
    let lanes = shown_pins(part).into_iter().filter(|&pin| matters(part, pin, shown));
    let near = if moment.interval.is_some() { NEAR } else { CLOCK_EDGES + BEFORE };
    let pins =
        lanes.map(|pin| lane(pin, part.width(pin), shown, from, [start, time], near)).collect();
    Some(Diagram {
        from_ps: from.as_ps(),
        to_ps: to.as_ps(),
        start_ps: start.as_ps(),
        measured_ps: moment.interval.map(|(measured, _)| measured),
        pins,
    })
}

/// How long after a violation's time its interval ends. An access time (`t..QV`) ends at the
/// controller's sample point as the flash sees it, which is on no edge of a pin.
fn lag(rule: Rule, settings: &Settings) -> i64 {
    let sample_delay =
        if rule.bus() == Some(Bus::Spi) { settings.sample_delay } else { Time::ZERO };
    let lag = sample_delay.as_ps() as i64 - settings.board_delay.as_ps() as i64;
    if rule.id().ends_with("QV") { lag } else { 0 }
}

/// The first and last time to show.
fn around_interval(start: Time, measured: i64, limit: u64) -> (Time, Time) {
    let length = measured.unsigned_abs();
    let reach = if length == 0 { limit } else { limit.min(length.saturating_mul(STRETCH)) };
    let span = Time::from_ps(reach.max(length).max(1));
    let (before, after) = if reach < limit { (span / 3, span) } else { (span, span * 2) };
    (start - before - Time::from_ps(measured.min(0).unsigned_abs()), start + after)
}

/// The burst of changes that `time` belongs to: a long pause would squeeze it out of sight.
fn around_event(part: &Part, samples: &[Sample], time: Time) -> (Time, Time, Time) {
    let at = samples.partition_point(|sample| sample.time <= time);
    let (mut first, mut end) = (at.saturating_sub(BEFORE), samples.len().min(at + AFTER));
    if part.bus() == Bus::Spi {
        let selected = |sample: &Sample| sample.pins.get(Pin::S) == Level::Low;
        let falls = |pair: &[Sample]| !selected(&pair[0]) && selected(&pair[1]);
        let fits = |from: usize, to: usize| {
            let is_edge = |pair: &&[Sample]| pair[0].pins.get(Pin::C) != pair[1].pins.get(Pin::C);
            samples[from..to].windows(2).filter(is_edge).count() <= CLOCK_EDGES
        };
        if let Some(fall) = samples[..at].windows(2).rposition(falls).filter(|&n| fits(n, at)) {
            first = first.min(fall + 1);
            let rise =
                samples[at..].iter().position(|sample| !selected(sample)).map(|n| at + n + 1);
            let rise = rise.filter(|&rise| selected(&samples[at - 1]) && fits(fall, rise));
            end = end.max(rise.unwrap_or(0));
        }
    }
    let nearby = &samples[first..end];
    let mut gaps: Vec<Time> = nearby.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    gaps.sort();
    let usual = gaps.get(gaps.len() / 2).copied().unwrap_or(Time::from_ns(10));
    let reach = |edge: &mut Time, sample: &Sample| {
        let pause = sample.time.max(*edge) - sample.time.min(*edge) > usual * 16;
        *edge = sample.time;
        (!pause).then_some(sample.time)
    };
    let (before, after) = nearby.split_at(nearby.partition_point(|sample| sample.time <= time));
    let from = before.iter().rev().scan(time, reach).last().unwrap_or(time);
    let to = after.iter().scan(time, reach).last().unwrap_or(time);
    (from - usual * 2, to + usual * 2, time)
}

/// Whether a pin earns a row: it is one of the main ones, or it is doing something.
fn matters(part: &Part, pin: Pin, shown: &[Sample]) -> bool {
    let moves = |mask: u32| {
        let masked = |sample: &Sample| {
            let Bits { value, unknown } = sample.pins.bits(pin);
            (value & mask, unknown & mask)
        };
        shown.windows(2).any(|pair| masked(&pair[0]) != masked(&pair[1]))
    };
    let own = |sample: &Sample| sample.pins.bits(Pin::DqOut) != sample.pins.bits(Pin::Dq);
    match (pin, part.bus()) {
        (Pin::Q, _) => true,
        // A shared net that only the flash drives needs no second row.
        (Pin::DqOut, _) if !shown.iter().any(own) => false,
        // D and Q have rows of their own, and a shared net has Q on its line 1.
        (Pin::Dq, Bus::Spi) => moves(0b1110),
        (Pin::DqOut, Bus::Spi) => moves(0b1101),
        (_, bus) => {
            let active = |sample: &Sample| sample.pins.bits(pin) != Pins::default().bits(pin);
            pin.is_required(bus) || shown.iter().any(active)
        }
    }
}

/// One pin in the form of [`Diagram::pins`]. Only `near` changes each side of the `edges` are kept.
fn lane(
    pin: Pin,
    width: u32,
    shown: &[Sample],
    from: Time,
    edges: [Time; 2],
    near: usize,
) -> String {
    let mut changes: Vec<_> = shown.iter().map(|s| (s.time.max(from), s.pins.bits(pin))).collect();
    changes.dedup_by_key(|(_, bits)| *bits);
    let edges = edges.map(|edge| changes.partition_point(|&(time, _)| time <= edge));
    let kept =
        |n: usize| n + 1 == changes.len() || edges.iter().any(|edge| edge.abs_diff(n) <= near);
    let mut text = pin.name().to_owned();
    for (n, &(time, bits)) in changes.iter().enumerate() {
        if kept(n) {
            text += &format!(" {}:{}", time.as_ps(), value(bits, width));
        } else if n == 0 || kept(n - 1) {
            text += &format!(" {}:{}", time.as_ps(), Diagram::BUSY);
        }
    }
    text
}

fn value(bits: Bits, width: u32) -> String {
    let lines = || (0..width).rev().map(|line| bits.line(line).to_char());
    let mask = u32::MAX >> (32 - width);
    if width > 1 && bits.unknown & mask == 0 {
        format!("{:01$X}h", bits.value & mask, width.div_ceil(4) as usize)
    } else if bits.driven() & mask == 0 {
        "z".into()
    } else if width <= 4 {
        lines().collect()
    } else {
        "x".into()
    }
}
