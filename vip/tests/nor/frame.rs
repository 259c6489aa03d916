//! An SPI mode 0 frame at 25 MHz, any edge of which can be moved.

use norvip::{Level, Pin};

pub const NS: i64 = 1000;
pub const US: i64 = 1000 * NS;
pub const MS: i64 = 1000 * US;
pub const SECOND: i64 = 1000 * MS;

/// The usual time between any two edges of S and C.
pub const HALF: i64 = 20 * NS;

/// An edge of a frame. Clocks count from 0.
#[derive(Clone, Copy)]
pub enum Edge {
    Select,
    Rise(usize),
    Fall(usize),
    Deselect,
}

#[derive(Clone, Copy)]
pub enum Action {
    Set(Pin, u32, Level),
    /// The controller reads a clock's bits from this many lines.
    Sample(u32),
    /// The test looks at the outputs.
    Probe,
}

#[derive(Clone)]
pub struct Clock {
    /// From S falling or the last clock's fall to this one's rise.
    pub low: i64,
    pub high: i64,
    /// How long before the rise the data changes, if not with the edge before.
    pub setup: Option<i64>,
    /// The levels driven from DQ0 up.
    pub drive: Vec<Level>,
    pub read_lines: u32,
}

#[derive(Clone)]
pub struct Frame {
    pub clocks: Vec<Clock>,
    /// From the last rising C to S rising.
    pub tail: i64,
    extras: Vec<(Edge, i64, Action)>,
}

/// A frame with no opcode, as in continuous read.
pub fn bare() -> Frame {
    Frame { clocks: Vec::new(), tail: 2 * HALF, extras: Vec::new() }
}

pub fn op(opcode: u8) -> Frame {
    bare().write(1, &[opcode])
}

impl Frame {
    fn clock(&mut self, drive: Vec<Level>, read_lines: u32) {
        self.clocks.push(Clock { low: HALF, high: HALF, setup: None, drive, read_lines });
    }

    pub fn write(mut self, lines: u32, bytes: &[u8]) -> Self {
        for byte in bytes {
            for group in (0..8 / lines).rev() {
                let level = |line| Level::from(byte >> (group * lines + line) & 1 == 1);
                self.clock((0..lines).map(level).collect(), 0);
            }
        }
        self
    }

    pub fn address(self, lines: u32, address: u32) -> Self {
        self.write(lines, &address.to_be_bytes()[1..])
    }

    /// Clocks in which the controller drives nothing.
    pub fn dummy(mut self, clocks: usize) -> Self {
        (0..clocks).for_each(|_| self.clock(Vec::new(), 0));
        self
    }

    pub fn read(mut self, lines: u32, bytes: u32) -> Self {
        (0..bytes * 8 / lines).for_each(|_| self.clock(Vec::new(), lines));
        self
    }

    pub fn with(mut self, change: impl FnOnce(&mut Frame)) -> Self {
        change(&mut self);
        self
    }

    /// Sets a pin, or a line of `Pin::Dq`, some time after an edge.
    pub fn set(mut self, edge: Edge, after: i64, (pin, line): (Pin, u32), level: Level) -> Self {
        self.extras.push((edge, after, Action::Set(pin, line, level)));
        self
    }

    pub fn probe(mut self, edge: Edge, after: i64) -> Self {
        self.extras.push((edge, after, Action::Probe));
        self
    }

    /// Lets the clock idle high round this frame.
    pub fn in_mode_3(mut self) -> Self {
        self.clocks.last_mut().unwrap().high = self.tail + 5 * HALF;
        let frame = self.set(Edge::Select, -5 * HALF, (Pin::C, 0), Level::High);
        frame.set(Edge::Select, HALF / 2, (Pin::C, 0), Level::Low)
    }

    /// The time of an edge, from S falling.
    pub fn time_of(&self, edge: Edge) -> i64 {
        match edge {
            Edge::Select => 0,
            Edge::Fall(n) => self.clocks[..=n].iter().map(|clock| clock.low + clock.high).sum(),
            Edge::Rise(n) => self.time_of(Edge::Fall(n)) - self.clocks[n].high,
            Edge::Deselect => self.time_of(Edge::Rise(self.clocks.len() - 1)) + self.tail,
        }
    }

    /// Everything that happens, in order, with its time from S falling.
    pub fn script(&self) -> Vec<(i64, Action)> {
        let mut script = vec![(0, Action::Set(Pin::S, 0, Level::Low))];
        let (mut time, mut driven) = (0, 0);
        for clock in &self.clocks {
            let rise = time + clock.low;
            let change = clock.setup.map_or(time, |setup| rise - setup);
            for line in 0..driven.max(clock.drive.len()) {
                let level = clock.drive.get(line).copied().unwrap_or(Level::Z);
                script.push((change, Action::Set(Pin::Dq, line as u32, level)));
            }
            (time, driven) = (rise + clock.high, clock.drive.len());
            script.push((rise, Action::Set(Pin::C, 0, Level::High)));
            script.push((rise, Action::Sample(clock.read_lines)));
            script.push((time, Action::Set(Pin::C, 0, Level::Low)));
        }
        let end = self.time_of(Edge::Deselect);
        script.push((end, Action::Set(Pin::S, 0, Level::High)));
        let release = |line| (end.max(time), Action::Set(Pin::Dq, line as u32, Level::Z));
        script.extend((0..driven).map(release));
        let extra = |&(edge, after, action)| (self.time_of(edge) + after, action);
        script.extend(self.extras.iter().map(extra));
        script.sort_by_key(|&(time, _)| time);
        script
    }
}
