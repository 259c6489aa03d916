//! A flash with a legal master, for tests that read like the datasheet.

use norvip::{Event, Flash, Part, Pin, Settings, SpiMaster, Time, Violation, Wiring};

pub const WREN: u8 = 0x06;
pub const WRDI: u8 = 0x04;
pub const RDID: u8 = 0x9F;
pub const RDSR: u8 = 0x05;
pub const READ: u8 = 0x03;
pub const FAST_READ: u8 = 0x0B;
pub const PW: u8 = 0x0A;
pub const PP: u8 = 0x02;
pub const PE: u8 = 0xDB;
pub const SE: u8 = 0xD8;
pub const DP: u8 = 0xB9;
pub const RDP: u8 = 0xAB;

pub const GRADES: [&str; 7] = [
    "M45PE20-25",
    "M45PE20-33",
    "M45PE20-50",
    "M45PE20-75",
    "M45PE40-25",
    "M45PE40-50",
    "M45PE40-75",
];

pub fn flash(part: &str, settings: &[(&str, &str)], wiring: Wiring) -> Flash {
    let mut chosen = Settings::default();
    settings.iter().for_each(|(name, value)| chosen.set(name, value).unwrap());
    Flash::new(&Part::find(part).unwrap(), &chosen, wiring).unwrap()
}

pub fn violations(events: impl IntoIterator<Item = Event>) -> Vec<Violation> {
    let violation =
        |event| if let Event::Violation(violation) = event { Some(violation) } else { None };
    events.into_iter().filter_map(violation).collect()
}

pub fn ids(violations: &[Violation]) -> Vec<&'static str> {
    violations.iter().map(|violation| violation.rule.id()).collect()
}

pub fn addressed(opcode: u8, address: u32, data: &[u8]) -> Vec<u8> {
    [&[opcode], &address.to_be_bytes()[1..], data].concat()
}

pub struct Bench {
    pub flash: Flash,
    pub master: SpiMaster,
}

impl Bench {
    pub fn new(part: &str) -> Bench {
        Bench::with(part, &[])
    }

    pub fn with(part: &str, settings: &[(&str, &str)]) -> Bench {
        let flash = flash(part, settings, Wiring::LIVE);
        Bench { master: SpiMaster::new(flash.part()), flash }
    }

    /// Fills the first two sectors and a page.
    pub fn filled_with(mut self, byte: u8) -> Bench {
        self.flash.write(0, &vec![byte; 0x2_0100]).unwrap();
        self
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.ask(bytes, 0);
    }

    pub fn ask(&mut self, bytes: impl AsRef<[u8]>, count: usize) -> Vec<u8> {
        self.master.command(&mut self.flash, bytes.as_ref(), count).unwrap()
    }

    /// WREN, then the instruction.
    pub fn start(&mut self, opcode: u8, address: u32, data: &[u8]) {
        self.send([WREN]);
        self.send(addressed(opcode, address, data));
    }

    /// The same, then a long wait and a status read.
    pub fn complete(&mut self, opcode: u8, address: u32, data: &[u8]) {
        self.start(opcode, address, data);
        self.wait(Time::from_ms(5_000));
        assert_eq!(self.status() & 1, 0);
    }

    pub fn status(&mut self) -> u8 {
        self.ask([RDSR], 1)[0]
    }

    pub fn read(&mut self, address: u32, count: usize) -> Vec<u8> {
        self.ask(addressed(READ, address, &[]), count)
    }

    pub fn wait(&mut self, time: Time) {
        self.master.wait(&mut self.flash, time).unwrap();
    }

    /// Changes a pin and leaves it for 10 µs.
    pub fn set(&mut self, pin: Pin, high: bool) {
        self.master.set(&mut self.flash, pin, high).unwrap();
        self.wait(Time::from_us(10));
    }

    pub fn violations(&mut self) -> Vec<Violation> {
        violations(self.flash.events())
    }

    /// The rules broken since the last call.
    pub fn rules(&mut self) -> Vec<&'static str> {
        ids(&self.violations())
    }
}

pub const NONE: [&str; 0] = [];
