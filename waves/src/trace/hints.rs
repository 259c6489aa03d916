//! The hints about a recording itself: spikes from its probes, and probes on the wrong lines.

use norvip::{Hint, Level, Pin, Pins, Rule, Settings, Time};

use super::connection::Connection;
use super::header::Header;
use super::pins::{self, Port, Side, Taps};
use super::trial::{self, GARBLED, Nets, Stamp, Trial};

fn hint(id: &str, time: Time, message: String, help: String, more: &[&str]) -> Option<Hint> {
    let mut hint = Hint::new(id.parse().ok()?, time, message);
    hint.help = help;
    hint.explains = GARBLED.iter().chain(more).filter_map(|id| id.parse::<Rule>().ok()).collect();
    Some(hint)
}

/// The pulses of one line.
#[derive(Clone, Copy)]
struct Pulses {
    level: Level,
    since: Option<Time>,
    count: u64,
    /// Those of one or two samples.
    short: u64,
    /// Those of one sample: how many, the first one's time, and the longest.
    spikes: u64,
    first: Time,
    longest: Time,
}

/// Looks for pulses of one sample on S and C.
pub(super) struct Spikes {
    resolution: Time,
    select: Pulses,
    clock: Pulses,
}

impl Spikes {
    pub(super) fn new(resolution: Time) -> Self {
        let (first, longest) = (Time::MAX, Time::ZERO);
        let none =
            Pulses { level: Level::X, since: None, count: 0, short: 0, spikes: 0, first, longest };
        Self { resolution, select: none, clock: none }
    }

    #[inline(always)]
    pub(super) fn stamp(&mut self, time: Time, pins: Pins) {
        let resolution = self.resolution.as_ps();
        for (line, pin) in [(&mut self.select, Pin::S), (&mut self.clock, Pin::C)] {
            let old = std::mem::replace(&mut line.level, pins.get(pin));
            if old == line.level || old == Level::X {
                continue;
            }
            let Some(since) = line.since.replace(time) else { continue };
            let width = time.as_ps() - since.as_ps();
            line.count += 1;
            if width <= 2 * resolution {
                line.short += 1;
                if width <= resolution {
                    line.spikes += 1;
                    line.first = line.first.min(since);
                    line.longest = line.longest.max(time - since);
                }
            }
        }
    }

    pub(super) fn hint(&self) -> Option<Hint> {
        let Self { select, clock, .. } = self;
        // A clock with few samples to a period has such pulses by itself, and no filter may touch it.
        if clock.short * 3 > clock.count {
            return None;
        }
        let lines = match (select.spikes, clock.spikes) {
            (0, 0) => return None,
            (_, 0) => "S",
            (0, _) => "C",
            _ => "S and C",
        };
        let spikes = crate::base::words::counted(select.spikes + clock.spikes, "pulse");
        let message = format!("{spikes} of one sample on {lines}: probably noise on the probes");
        let width = select.longest.max(clock.longest).as_ps() as f64 / 1000.0;
        let help = format!("add --deglitch {width}ns, or shorten the probes' ground leads");
        let timing =
            ["tSHSL", "tSLCH", "tCHSH", "tCHSL", "tSHCH", "tCH", "tCL", "fC", "fR", "tCLQV"];
        hint("glitches", select.first.min(clock.first), message, help, &timing)
    }
}

/// Tries the first stamps of a trace with each pair of data nets exchanged.
pub(super) fn swapped_lines(
    head: &[Stamp],
    connection: &Connection,
    header: &Header,
    settings: &Settings,
) -> Option<Hint> {
    let Connection { parts, layout, choice, wiring } = connection;
    let net = |line: u32| (Port::Data(Side::Net), line as u8);
    let is_split = |(port, _): &(Port, u8)| matches!(port, Port::Data(side) if *side != Side::Net);
    if layout.parallel || choice.taps.keys().any(is_split) {
        return None;
    }
    // The last frame may be a part of one.
    let end =
        head.iter().rposition(|(_, pins)| pins.get(Pin::S) == Level::High).filter(|&end| end > 16);
    let head = end.map_or(head, |end| &head[..=end]);
    let lines: Vec<u32> = (0..4).filter(|&line| choice.taps.contains_key(&net(line))).collect();
    let nets = Nets { wiring: *wiring, lines: lines.iter().map(|line| 1 << line).sum() };
    let run = |settings: &Settings, (a, b): (u32, u32)| {
        let exchanged = head.iter().map(|&(time, old)| {
            let mut pins = old;
            nets.set(&mut pins, a, nets.get(old, b));
            nets.set(&mut pins, b, nets.get(old, a));
            (time, pins)
        });
        Trial::run(&parts[0], settings, *wiring, exchanged)
    };
    // Only against an image do lines show that carry nothing but the data of quad reads.
    let bare = trial::without_image(settings);
    let settings =
        if settings.image.as_ref().is_some_and(|image| image.is_file()) { settings } else { &bare };
    let plain = run(settings, (0, 0));
    if plain.sound > 0 && plain.garbled == 0 {
        return None;
    }
    let pairs =
        lines.iter().flat_map(|&a| lines.iter().filter(move |&&b| a < b).map(move |&b| (a, b)));
    let is_better = |trial: &Trial| {
        trial.sound > 2 * plain.sound && trial.garbled <= trial.sound
            || trial.sound >= plain.sound.max(1) && trial.garbled == 0
    };
    let trials =
        pairs.map(|pair| (pair, run(settings, pair))).filter(|(_, trial)| is_better(trial));
    let ((a, b), trial) = trials.min_by_key(|(_, trial)| trial.garbled)?;
    let (a, b) = (net(a), net(b));
    let flags =
        pins::pasteable(&Taps::from([(a, choice.taps[&b]), (b, choice.taps[&a])]), layout, header);
    let message = format!(
        "the frames make sense with {} and {} exchanged, so these two are probably swapped",
        layout.lines_name(a, 1),
        layout.lines_name(b, 1)
    );
    let help = format!("if it is the probes or the names, add {flags}; if not, look at the wiring");
    hint("swapped-lines", trial.first?.start, message, help, &[])
}
