//! A flash, and a controller that plays frames to it.

use norvip::{Event, Flash, Level, Outputs, Part, Pin, Pins, Settings, Time, Violation, Wiring};

use crate::frame::{Action, Edge, Frame, MS, SECOND, US, op};

pub const M25P16: &str = "M25P16";
pub const W25Q: &str = "W25Q128JV";
pub const CLEAN: [&str; 0] = [];

/// Write protect and hold, which on the W25Q128JV are IO2 and IO3.
pub fn protect_and_hold(part: &str) -> [(Pin, u32); 2] {
    if part == W25Q { [(Pin::Dq, 2), (Pin::Dq, 3)] } else { [(Pin::W, 0), (Pin::Hold, 0)] }
}

pub struct Bench {
    pub flash: Flash,
    /// The outputs at each probe so far.
    pub probes: Vec<Outputs>,
    pins: Pins,
    /// The last rise of S, or change made with `set`, and the time from it to the next edge.
    mark: i64,
    gap: i64,
}

impl Bench {
    pub fn new(part: &str) -> Self {
        Self::with(part, &[])
    }

    /// QE is clear on the W25Q128JV unless `settings` say otherwise.
    pub fn with(part: &str, settings: &[(&str, &str)]) -> Self {
        let mut all = Settings::default();
        all.quad_enable = (part == W25Q).then_some(false);
        for (name, value) in settings {
            all.set(name, value).unwrap();
        }
        let mut flash = Flash::new(&Part::find(part).unwrap(), &all, Wiring::LIVE).unwrap();
        let pins = Pins::default().with(Pin::S, true).with(Pin::C, false);
        flash.step(Time::ZERO, pins).unwrap();
        Self { flash, probes: Vec::new(), pins, mark: 0, gap: US }
    }

    pub fn quad() -> Self {
        Self::with(W25Q, &[("quad_enable", "true")])
    }

    pub fn holding(mut self, address: u32, data: &[u8]) -> Self {
        self.flash.write(address, data).unwrap();
        self
    }

    /// Sets the time to the next frame or `set`, in place of 1 µs.
    pub fn after(&mut self, gap: i64) -> &mut Self {
        self.gap = gap;
        self
    }

    fn start(&mut self) -> i64 {
        self.mark + std::mem::replace(&mut self.gap, US)
    }

    fn step(&mut self, time: i64) {
        let time = Time::from_ps(time as u64);
        while let Some(deadline) = self.flash.next_deadline().filter(|&due| due < time) {
            assert!(deadline > self.flash.time(), "a deadline that is not in the future");
            self.flash.step(deadline, self.flash.pins()).unwrap();
        }
        self.flash.step(time, self.pins).unwrap();
    }

    pub fn set(&mut self, (pin, line): (Pin, u32), level: Level) -> &mut Self {
        self.mark = self.start();
        self.pins.set_line(pin, line, level);
        self.step(self.mark);
        self
    }

    /// Plays a frame and returns the bytes read, or `None` if a bit was not valid.
    pub fn try_ask(&mut self, frame: Frame) -> Option<Vec<u8>> {
        let start = self.start();
        let mut bits = Vec::new();
        for (time, action) in frame.script() {
            if let Action::Set(pin, line, level) = action {
                self.pins.set_line(pin, line, level);
            }
            self.step(start + time);
            let outputs = self.flash.outputs();
            match action {
                Action::Sample(1) => bits.push(outputs.q()),
                Action::Sample(lines) => {
                    bits.extend((0..lines).rev().map(|n| outputs.dq().line(n)))
                }
                Action::Probe => self.probes.push(outputs),
                Action::Set(..) => {}
            }
        }
        self.mark = start + frame.time_of(Edge::Deselect);
        let push = |byte: u8, bit: &Level| Some(byte << 1 | u8::from(bit.to_bool()?));
        bits.chunks(8).map(|bits| bits.iter().try_fold(0, push)).collect()
    }

    #[track_caller]
    pub fn ask(&mut self, frame: Frame) -> Vec<u8> {
        match self.try_ask(frame) {
            Some(bytes) => bytes,
            None => panic!("no valid answer; reported: {:?}", self.rules()),
        }
    }

    pub fn send(&mut self, frame: Frame) -> &mut Self {
        self.try_ask(frame);
        self
    }

    /// Write enable, then the frame.
    pub fn begin(&mut self, frame: Frame) -> &mut Self {
        self.send(op(0x06)).send(frame)
    }

    /// The same, and waits for longer than any cycle takes.
    pub fn complete(&mut self, frame: Frame) -> &mut Self {
        self.begin(frame).after(201 * SECOND)
    }

    pub fn power_cycle(&mut self) -> &mut Self {
        self.set((Pin::Vcc, 0), Level::Low).set((Pin::Vcc, 0), Level::High).after(10 * MS)
    }

    #[track_caller]
    pub fn register(&mut self, opcode: u8) -> u8 {
        self.ask(op(opcode).read(1, 1))[0]
    }

    #[track_caller]
    pub fn status(&mut self) -> u8 {
        self.register(0x05)
    }

    #[track_caller]
    pub fn read(&mut self, address: u32, bytes: u32) -> Vec<u8> {
        self.ask(op(0x03).address(1, address).read(1, bytes))
    }

    /// Whether a byte of the erased array can be programmed. It is left erased.
    #[track_caller]
    pub fn is_writable(&mut self, address: u32) -> bool {
        self.complete(program(address, &[0x00]));
        let written = self.read(address, 1) == [0x00];
        self.expect(if written { &[] } else { &["write-protected"] });
        self.flash.write(address, &[0xFF]).unwrap();
        written
    }

    /// Takes the violations so far.
    pub fn violations(&mut self) -> Vec<Violation> {
        let now = self.flash.time().as_ps() as i64;
        self.step(now + 1);
        let events = self.flash.events();
        events.filter_map(|e| if let Event::Violation(v) = e { Some(v) } else { None }).collect()
    }

    pub fn rules(&mut self) -> Vec<&'static str> {
        self.violations().iter().map(|violation| violation.rule.id()).collect()
    }

    /// Checks what was reported since the last check.
    #[track_caller]
    pub fn expect(&mut self, rules: &[&str]) -> &mut Self {
        let violations = self.violations();
        let found: Vec<_> = violations.iter().map(|violation| violation.rule.id()).collect();
        let messages: Vec<_> = violations.iter().map(Violation::to_string).collect();
        assert_eq!(found, rules, "{messages:#?}");
        self
    }
}

pub fn program(address: u32, data: &[u8]) -> Frame {
    op(0x02).address(1, address).write(1, data)
}

/// Plays a script with an interval at its limit, which is clean, and with 1 ps less, which breaks
/// that rule alone.
#[track_caller]
pub fn assert_limit(
    bench: impl Fn() -> Bench,
    rule: &str,
    limit: i64,
    script: impl Fn(&mut Bench, i64) -> &mut Bench,
) {
    script(&mut bench(), limit).expect(&CLEAN);
    let violations = script(&mut bench(), limit - 1).violations();
    let found = violations.iter().map(|v| (v.rule.id(), v.measured_ps, v.limit_ps));
    assert_eq!(found.collect::<Vec<_>>(), [(rule, Some(limit - 1), Some(limit))]);
}

/// Checks a cycle's typical and longest time to the picosecond, by when an instruction's eighth
/// clock no longer finds the flash busy.
#[track_caller]
pub fn assert_cycle_times(part: &str, frame: &Frame, typical: i64, longest: i64) {
    for (corner, time) in [("typ", typical), ("max", longest)] {
        for (time, busy) in [(time - 1, true), (time, false)] {
            let mut bench = Bench::with(part, &[("corner", corner)]);
            bench.begin(frame.clone()).expect(&CLEAN);
            let next = op(0x9F);
            bench.after(time - next.time_of(Edge::Rise(7))).send(next);
            assert_eq!(bench.rules().contains(&"busy"), busy, "{corner}, after {time} ps");
        }
    }
}
