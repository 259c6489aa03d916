//! Tries a stretch of traffic on a model that is thrown away, to see whether it makes sense.

use norvip::{
    Bus, Event, Flash, Level, Outcome, Part, Pin, Pins, Settings, Severity, Time, Transaction,
    Watch, Wiring,
};

/// The levels of the pins from a time on.
pub(super) type Stamp = (Time, Pins);

/// The rules that bytes break when they are not the bytes that were meant.
pub(super) const GARBLED: [&str; 9] = [
    "unknown-opcode",
    "unknown-write",
    "unanswered-read",
    "unknown-level",
    "data-mismatch",
    "partial-opcode",
    "byte-boundary",
    "incomplete",
    "extra-bytes",
];

#[derive(Default)]
pub(super) struct Trial {
    /// The frames that were executed, less those of a line that stands still.
    pub(super) sound: usize,
    /// The violations of [`GARBLED`] rules.
    pub(super) garbled: usize,
    pub(super) errors: usize,
    pub(super) first: Option<Transaction>,
}

impl Trial {
    /// Settings that do not fit the part give an empty trial.
    pub(super) fn run(
        part: &Part,
        settings: &Settings,
        wiring: Wiring,
        stamps: impl IntoIterator<Item = Stamp>,
    ) -> Self {
        let mut trial = Self::default();
        let Ok(mut flash) = Flash::new(part, settings, wiring) else {
            return trial;
        };
        let mut watch = Watch::default();
        watch.transactions = true;
        flash.watch(watch);
        let _ = stamps.into_iter().try_for_each(|(time, pins)| flash.step(time, pins));
        flash.finish();
        for event in flash.events() {
            match event {
                Event::Violation(violation) => {
                    trial.garbled += usize::from(GARBLED.contains(&violation.rule.id()));
                    trial.errors += usize::from(violation.severity == Severity::Error);
                }
                Event::Transaction(frame) => {
                    let is_spelled =
                        part.bus() == Bus::Parallel || !matches!(frame.opcode, Some(0 | 0xFF));
                    trial.sound += usize::from(frame.outcome == Outcome::Executed && is_spelled);
                    trial.first.get_or_insert(frame);
                }
                _ => {}
            }
        }
        trial
    }
}

/// The settings for a trial. An image takes long to load, and may be a pipe.
pub(super) fn without_image(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    settings.image = None;
    settings
}

/// Where [`Pins`] has the nets of an SPI bus.
#[derive(Clone, Copy)]
pub(super) struct Nets {
    pub(super) wiring: Wiring,
    /// The lines that are recorded.
    pub(super) lines: u32,
}

impl Nets {
    pub(super) fn get(self, pins: Pins, line: u32) -> Level {
        match line {
            1 if !self.wiring.shared_data => pins.get(Pin::Q),
            _ => pins.bits(Pin::Dq).line(line),
        }
    }

    pub(super) fn set(self, pins: &mut Pins, line: u32, level: Level) {
        if line == 1 && self.lines == 0b11 {
            pins.set(Pin::Q, level);
        }
        if line != 1 || self.wiring.shared_data {
            pins.set_line(Pin::Dq, line, level);
        }
    }
}
