//! A flash with a master that keeps the timing, and can send frames of any shape.

use norvip::{
    Bits, Event, Flash, Hint, Part, Pin, Segment, Settings, SpiMaster, Time, Watch, Wiring,
};

pub const W25Q: &str = "W25Q128JV";
/// With QPI and DTR, and delivered with QE clear.
pub const W25Q_IM: &str = "W25Q128JV-IM";
pub const QUAD: (&str, &str) = ("quad_enable", "true");

pub const WREN: u8 = 0x06;
pub const RDSR: u8 = 0x05;
pub const RDID: u8 = 0x9F;

/// How a read is laid out.
#[derive(Clone, Copy, Debug)]
pub struct Read {
    /// The lines of the opcode (0 for none), the address and the data.
    pub lines: [u8; 3],
    pub opcode: u8,
    pub address_bytes: usize,
    pub mode: Option<u8>,
    pub dummy: u32,
    pub double: bool,
}

pub const PLAIN: Read =
    Read { lines: [1; 3], opcode: 0x03, address_bytes: 3, mode: None, dummy: 0, double: false };
pub const FAST: Read = Read { opcode: 0x0B, dummy: 8, ..PLAIN };
pub const DUAL_IO: Read = Read { lines: [1, 2, 2], opcode: 0xBB, mode: Some(0xFF), ..PLAIN };
pub const QUAD_IO: Read = Read { lines: [1, 4, 4], opcode: 0xEB, dummy: 4, ..DUAL_IO };
pub const QUAD_DTR: Read = Read { opcode: 0xED, dummy: 7, double: true, ..QUAD_IO };

pub fn addressed(opcode: u8, address: u32, data: &[u8]) -> Vec<u8> {
    [&[opcode], &address.to_be_bytes()[1..], data].concat()
}

pub fn bits_of(bytes: &[u8]) -> Vec<bool> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1 != 0)).collect()
}

/// The hints and the rules broken in a whole run.
#[derive(Debug)]
pub struct Findings {
    pub hints: Vec<Hint>,
    pub rules: Vec<&'static str>,
}

impl Findings {
    /// Ends the run, twice.
    pub fn of(flash: &mut Flash) -> Findings {
        flash.finish();
        let mut found = Findings { hints: Vec::new(), rules: Vec::new() };
        for event in flash.events() {
            match event {
                Event::Hint(hint) => found.hints.push(hint),
                Event::Violation(violation) => found.rules.push(violation.rule.id()),
                _ => {}
            }
        }
        flash.finish();
        assert_eq!(flash.events().collect::<Vec<_>>(), []);
        found
    }

    /// There was one hint, with this id and these words in its message and help.
    #[track_caller]
    pub fn hint(&self, id: &str, words: &[&str]) -> &Findings {
        assert_eq!(Vec::from_iter(self.hints.iter().map(|it| it.rule.id())), [id], "{self:#?}");
        let text = format!("{}; {}", self.hints[0].message, self.hints[0].help);
        words.iter().for_each(|word| assert!(text.contains(word), "no {word:?} in {text:?}"));
        self
    }

    /// The rule was broken, and the hint accounts for it.
    #[track_caller]
    pub fn explaining(&self, rule: &str) {
        assert!(self.rules.contains(&rule), "{self:#?}");
        assert!(self.hints[0].explains.iter().any(|it| it.id() == rule), "{self:#?}");
    }

    #[track_caller]
    pub fn no_hint(&self) -> &Findings {
        assert!(self.hints.is_empty(), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn broke(&self, rules: &[&str]) {
        assert_eq!(self.rules, rules);
    }
}

pub struct Bench {
    pub flash: Flash,
    pub master: SpiMaster,
    /// The lines of an instruction that is not a [`Read`].
    pub lines: u8,
}

impl Bench {
    pub fn new(part: &str) -> Bench {
        Bench::with(part, &[])
    }

    pub fn with(part: &str, settings: &[(&str, &str)]) -> Bench {
        Bench::wired(part, settings, Wiring::LIVE)
    }

    /// DQ2 and DQ3 rest high.
    pub fn wired(part: &str, given: &[(&str, &str)], wiring: Wiring) -> Bench {
        let (part, mut settings) = (Part::find(part).unwrap(), Settings::default());
        given.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
        let mut flash = Flash::new(&part, &settings, wiring).unwrap();
        flash.watch(hints_only());
        let mut bench = Bench { flash, master: SpiMaster::new(&part), lines: 1 };
        bench.rest_at(Bits { value: 0b1100, unknown: !0b1101 });
        bench
    }

    pub fn rest_at(&mut self, data: Bits) -> &mut Bench {
        self.wait(Time::from_us(1));
        let mut pins = self.flash.pins();
        pins.set_bits(Pin::Dq, data);
        self.flash.step(self.flash.time(), pins).unwrap();
        self.wait(Time::from_us(1))
    }

    pub fn wait(&mut self, time: Time) -> &mut Bench {
        self.master.wait(&mut self.flash, time).unwrap();
        self
    }

    pub fn ask(&mut self, data: impl AsRef<[u8]>, bytes: usize) -> Vec<u8> {
        let (lines, data) = (self.lines, data.as_ref());
        let segments = [Segment::Write { lines, data }, Segment::Read { lines, bytes }];
        self.master.frame(&mut self.flash, &segments).unwrap()
    }

    pub fn send(&mut self, data: impl AsRef<[u8]>) -> &mut Bench {
        self.ask(data, 0);
        self
    }

    /// WREN, then the instruction.
    pub fn start(&mut self, data: impl AsRef<[u8]>) -> &mut Bench {
        self.send([WREN]).send(data)
    }

    /// The same, then a long wait and a status read.
    pub fn complete(&mut self, data: impl AsRef<[u8]>) -> &mut Bench {
        self.start(data).wait(Time::from_ms(5_000)).poll(1, Time::ZERO)
    }

    /// So many status reads, each followed by a pause.
    pub fn poll(&mut self, times: usize, pause: Time) -> &mut Bench {
        for _ in 0..times {
            self.ask([RDSR], 1);
            self.wait(pause);
        }
        self
    }

    /// A read of so many bytes, and then so many more clocks.
    pub fn read_on(&mut self, read: Read, address: u32, bytes: usize, more: u32) -> &mut Bench {
        let [first, lines, last] = read.lines;
        let opcode = [read.opcode];
        let data =
            &[&address.to_be_bytes()[4 - read.address_bytes..], read.mode.as_slice()].concat();
        let (head, body) = match read.double {
            true => (Segment::WriteDtr { lines, data }, Segment::ReadDtr { lines: last, bytes }),
            false => (Segment::Write { lines, data }, Segment::Read { lines: last, bytes }),
        };
        let opcode = Segment::Write { lines: first, data: &opcode[..usize::from(first > 0)] };
        let segments = [opcode, head, Segment::Dummy(read.dummy), body, Segment::Dummy(more)];
        self.master.frame(&mut self.flash, &segments).unwrap();
        self
    }

    pub fn read(&mut self, read: Read, address: u32, bytes: usize) -> &mut Bench {
        self.read_on(read, address, bytes, 0)
    }

    /// Changes a pin, and leaves it for so many nanoseconds.
    pub fn set(&mut self, pin: Pin, high: bool, ns: u64) -> &mut Bench {
        self.master.set(&mut self.flash, pin, high).unwrap();
        self.wait(Time::from_ns(ns))
    }

    /// Clocks in mode 0, whatever S is.
    pub fn clock(&mut self, bits: &[bool]) -> &mut Bench {
        for &bit in bits {
            self.set(Pin::D, bit, 50).set(Pin::C, true, 50).set(Pin::C, false, 20);
        }
        self
    }

    /// One frame of any number of bits.
    pub fn send_bits(&mut self, bits: &[bool]) -> &mut Bench {
        self.set(Pin::S, false, 50).clock(bits).set(Pin::S, true, 200)
    }

    pub fn end(&mut self) -> Findings {
        Findings::of(&mut self.flash)
    }
}

pub fn hints_only() -> Watch {
    let mut watch = Watch::default();
    watch.hints = true;
    watch
}
