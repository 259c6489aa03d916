//! The SPI traffic of the Rust benchmarks. An *edge* is a time stamp at which a pin changes.

use norvip::{Bits, Error, Part, Pin, Pins, Settings, Start, Time};

/// The levels of each edge, with the time that they last.
pub type Wave = Vec<(Pins, Time)>;

/// A chip, the edges that come once, and those that repeat.
pub struct Traffic {
    pub part: Part,
    pub settings: Settings,
    pub image: Vec<u8>,
    pub opening: Wave,
    pub repeated: Wave,
}

/// No built-in part programs at double rate, so this one gains such an instruction.
const PART: &str = r#"
extends = "W25Q128JV-IM"
[instructions]
PP_DTR = { opcode = 0x3E, action = "program", lines = "1-4-4", dtr = true, cycle = "tPP" }
"#;

struct Pen {
    wave: Wave,
    pins: Pins,
    half: Time,
    gap: Time,
}

impl Pen {
    fn hold(&mut self, pin: Pin, level: bool, time: Time) {
        self.pins.set(pin, level);
        self.wave.push((self.pins, time));
    }

    /// Drives the first so many lines, and releases the others.
    fn drive(&mut self, lines: u32, bits: u8) {
        let mask = (1 << lines) - 1;
        self.pins.set_bits(Pin::Dq, Bits { value: u32::from(bits) & mask, unknown: !mask });
    }

    fn clocks(&mut self, count: usize) {
        for _ in 0..count {
            self.hold(Pin::C, false, self.half);
            self.hold(Pin::C, true, self.half);
        }
    }

    fn released(&mut self, clocks: usize) {
        self.drive(0, 0);
        self.clocks(clocks);
    }

    fn send(&mut self, lines: u32, bytes: impl IntoIterator<Item = u8>) {
        for byte in bytes {
            for shift in (0..8).step_by(lines as usize).rev() {
                self.drive(lines, byte >> shift);
                self.clocks(1);
            }
        }
    }

    /// On four lines, changing the data midway between the edges.
    fn send_dtr(&mut self, bytes: impl IntoIterator<Item = u8>) {
        for byte in bytes {
            for (level, nibble) in [(false, byte >> 4), (true, byte)] {
                self.hold(Pin::C, level, self.half / 2);
                self.drive(4, nibble);
                self.hold(Pin::C, level, self.half / 2);
            }
        }
        self.hold(Pin::C, false, self.half / 2);
    }

    /// A frame in mode 0: S falls with the first bits.
    fn frame(&mut self, rest: Time, body: impl FnOnce(&mut Pen)) {
        self.pins.set(Pin::S, false);
        body(self);
        if self.pins.get(Pin::C) == true.into() {
            self.hold(Pin::C, false, self.half);
        }
        self.hold(Pin::S, true, rest.max(self.gap));
    }

    fn program(&mut self, lines: u32, body: impl FnOnce(&mut Pen)) {
        self.frame(Time::ZERO, |pen| pen.send(lines, [0x06]));
        self.frame(Time::from_ms(1), body);
        self.frame(Time::ZERO, |pen| pen.poll(lines));
    }

    fn poll(&mut self, lines: u32) {
        self.send(lines, [0x05]);
        if lines == 1 { self.send(1, [0]) } else { self.released(2) }
    }
}

fn pattern(length: u32) -> impl Iterator<Item = u8> {
    (0..length).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8)
}

impl Traffic {
    /// `fetch` is 4-byte EBh reads, `poll` status reads during an erase, and `faulty-clock` and
    /// `faulty-gap` break a rule on each edge and in each frame. The others are long: `read` and
    /// `program`, each also after `quad-`, `qpi-` or `dtr-`.
    pub fn named(kind: &str) -> Result<Traffic, Error> {
        let half = Time::from_ps(if kind == "faulty-clock" { 3_000 } else { 10_000 });
        let gap = Time::from_ns(if kind == "faulty-gap" { 8 } else { 60 });
        let mut pen =
            Pen { wave: Wave::new(), pins: Pins::default().with(Pin::C, false), half, gap };
        let (mut settings, address) = (Settings::default(), [0, 1, 0]);
        settings.quad_enable = Some(true);
        settings.start = kind.starts_with("qpi").then_some(Start::Qpi);
        pen.hold(Pin::S, true, Time::from_us(1));
        if kind.ends_with("read") || kind == "faulty-clock" {
            pen.pins.set(Pin::S, false);
        }
        match kind {
            "read" | "faulty-clock" => pen.send(1, [0x0B, 0, 0, 0, 0]),
            "quad-read" => pen.send(1, [0x6B, 0, 0, 0]),
            "qpi-read" => pen.send(4, [0x0B, 0, 0, 0]),
            "dtr-read" => {
                pen.send(1, [0xED]);
                pen.send_dtr([0, 0, 0, 0xFF]);
            }
            "poll" => {
                pen.frame(Time::ZERO, |pen| pen.send(1, [0x06]));
                pen.frame(Time::ZERO, |pen| pen.send(1, [0xD8, 0x10, 0, 0]));
            }
            _ => {}
        }
        let opening = std::mem::take(&mut pen.wave);
        match kind {
            "read" | "faulty-clock" => pen.clocks(2048),
            "quad-read" | "qpi-read" | "dtr-read" => pen.released(2048),
            "program" => {
                pen.program(1, |pen| pen.send(1, [0x02, 0, 1, 0].into_iter().chain(pattern(256))))
            }
            "qpi-program" => {
                pen.program(4, |pen| pen.send(4, [0x02, 0, 1, 0].into_iter().chain(pattern(256))))
            }
            "quad-program" => pen.program(1, |pen| {
                pen.send(1, [0x32, 0, 1, 0]);
                pen.send(4, pattern(256));
            }),
            "dtr-program" => pen.program(1, |pen| {
                pen.send(1, [0x3E]);
                pen.send_dtr(address.into_iter().chain(pattern(256)));
            }),
            "poll" | "faulty-gap" => (0..64).for_each(|_| pen.frame(Time::ZERO, |pen| pen.poll(1))),
            "fetch" => (0..64).for_each(|word| {
                pen.frame(Time::ZERO, |pen| {
                    pen.send(1, [0xEB]);
                    pen.send(4, [0, word / 8, word * 4, 0xFF]);
                    pen.released(4 + 8);
                });
            }),
            _ => {
                return Err(Error::Value {
                    text: kind.to_owned(),
                    expected: "a kind of traffic".into(),
                });
            }
        }
        let image = pattern(if kind.ends_with("program") { 0 } else { 1 << 18 }).collect();
        Ok(Traffic {
            part: Part::parse(PART, "bench.toml")?,
            settings,
            image,
            opening,
            repeated: pen.wave,
        })
    }
}

#[inline(never)]
pub fn play<E>(
    wave: &Wave,
    now: &mut Time,
    mut edge: impl FnMut(Time, Pins) -> Result<(), E>,
) -> Result<(), E> {
    let mut time = *now;
    for &(pins, length) in wave {
        edge(time, pins)?;
        time += length;
    }
    *now = time;
    Ok(())
}
