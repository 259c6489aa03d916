//! Waveforms written edge by edge, in picoseconds.

use norvip::{Event, Flash, Level, Pin, Pins, Time, Violation, Watch, Wiring};

use crate::bench::{flash, ids, violations};

/// Half of the 5 MHz clock, and a length that no nanosecond rule minds.
pub const HALF: u64 = 100_000;
pub const US: u64 = 1_000_000;

#[derive(Clone, Debug)]
pub struct Wave {
    pub changes: Vec<(u64, Pin, Level)>,
    pub now: u64,
    pub settings: Vec<(&'static str, String)>,
    pub wiring: Wiring,
}

impl Wave {
    /// No pin has a level yet.
    pub fn blank() -> Wave {
        Wave { changes: Vec::new(), now: 0, settings: Vec::new(), wiring: Wiring::LIVE }
    }

    /// Idle in mode 0 for a microsecond.
    pub fn new() -> Wave {
        Wave::blank().set(Pin::S, true).set(Pin::C, false).set(Pin::D, false).wait(US)
    }

    pub fn recorded(self) -> Wave {
        Wave { wiring: Wiring::RECORDED, ..self }
    }

    pub fn setting(mut self, name: &'static str, value: impl ToString) -> Wave {
        self.settings.push((name, value.to_string()));
        self
    }

    pub fn set(self, pin: Pin, level: impl Into<Level>) -> Wave {
        let now = self.now;
        self.set_at(now, pin, level)
    }

    pub fn set_at(mut self, time: u64, pin: Pin, level: impl Into<Level>) -> Wave {
        self.changes.push((time, pin, level.into()));
        self
    }

    pub fn wait(mut self, ps: u64) -> Wave {
        self.now += ps;
        self
    }

    /// One clock from a falling C: low, then high. It leaves C high.
    pub fn clock(self, d: impl Into<Level>, low: u64, high: u64) -> Wave {
        self.set(Pin::C, false).set(Pin::D, d).wait(low).set(Pin::C, true).wait(high)
    }

    pub fn bits(self, bytes: &[u8], count: usize, low: u64, high: u64) -> Wave {
        (0..count).fold(self, |wave, n| wave.clock(bytes[n / 8] << (n % 8) & 0x80 != 0, low, high))
    }

    pub fn bytes(self, bytes: &[u8]) -> Wave {
        self.bits(bytes, bytes.len() * 8, HALF, HALF)
    }

    /// Clocks out bytes that a recorded chip answers 10 ns after each falling C.
    pub fn answer(self, bytes: &[u8]) -> Wave {
        (0..bytes.len() * 8).fold(self, |wave, n| {
            let valid = wave.now + 10_000;
            wave.set_at(valid, Pin::Q, bytes[n / 8] << (n % 8) & 0x80 != 0).clock(false, HALF, HALF)
        })
    }

    pub fn select(self) -> Wave {
        self.set(Pin::S, false)
    }

    /// Lowers C, then raises S. No time passes after that.
    pub fn deselect(self) -> Wave {
        self.set(Pin::C, false).wait(HALF).set(Pin::S, true).set(Pin::Q, Level::Z)
    }

    /// A frame and a microsecond's rest.
    pub fn frame(self, bytes: &[u8]) -> Wave {
        self.exchange(bytes, &[])
    }

    pub fn exchange(self, bytes: &[u8], answer: &[u8]) -> Wave {
        self.select().bytes(bytes).answer(answer).deselect().wait(US)
    }

    pub fn flash(&self, part: &str) -> Flash {
        let settings: Vec<_> =
            self.settings.iter().map(|(name, value)| (*name, value.as_str())).collect();
        let mut flash = flash(part, &settings, self.wiring);
        flash.watch(Watch::ALL);
        flash
    }

    /// Plays it up to `now`, one call for each change, and leaves the run open.
    pub fn play(&self, flash: &mut Flash) {
        let mut changes = self.changes.clone();
        changes.sort_by_key(|change| change.0);
        let mut pins = Pins::default();
        for (time, pin, level) in changes.into_iter().filter(|change| change.0 <= self.now) {
            pins.set(pin, level);
            flash.step(Time::from_ps(time), pins).unwrap();
        }
        flash.step(Time::from_ps(self.now), pins).unwrap();
    }

    pub fn run(&self, part: &str) -> (Flash, Vec<Event>) {
        let mut flash = self.flash(part);
        self.play(&mut flash);
        flash.finish();
        let events = flash.events().collect();
        (flash, events)
    }

    pub fn violations(&self, part: &str) -> Vec<Violation> {
        violations(self.run(part).1)
    }

    pub fn rules(&self, part: &str) -> Vec<&'static str> {
        ids(&self.violations(part))
    }

    /// The data of every read.
    pub fn reads(&self, part: &str) -> Vec<Vec<u8>> {
        let data =
            |event| if let Event::Transaction(frame) = event { Some(frame.data_out) } else { None };
        self.run(part).1.into_iter().filter_map(data).filter(|data| !data.is_empty()).collect()
    }
}
