//! SFDP tables, and a controller for the chips that they describe.

use norvip::{Event, Flash, Part, Segment, Settings, SpiMaster, Time, Wiring};

pub const SECTOR_MAP: u16 = 0xFF81;
pub const FOUR_BYTE: u16 = 0xFF84;

/// Where [`dump`] puts the basic table.
pub const BASIC_AT: usize = 0x30;

/// The basic table of revision B for a quad chip of 4 MiB.
pub fn basic() -> Vec<u32> {
    vec![
        0xFFF1_20E5, // 4 KiB with 20h; three address bytes; all four fast reads
        (32 << 20) - 1,
        0x6B08_EB46, // EBh with 2 mode and 6 dummy clocks
        0xBB80_3B08, // BBh with 4 mode clocks
        0xFFFF_FFFE, // QPI
        0x0000_FFFF,
        0xEB42_FFFF, // EBh there with 2 and 2
        0x520F_200C,
        0x0000_D810,
        // The longest erase is 8 times the typical: 3 × 16 ms, 1 × 128 ms and 2 × 128 ms.
        3 | (1 << 5 | 2) << 4 | (2 << 5) << 11 | (2 << 5 | 1) << 18,
        // A page of 512 bytes takes 7 × 64 µs, at most 4 times that; the chip takes 5 × 4 s.
        1 | 9 << 4 | (1 << 5 | 6) << 8 | (2 << 5 | 4) << 24,
        (1 << 5 | 19) << 24, // suspend in 20 µs
        0x757A_757A,
        0xB9 << 23 | 0xAB << 15 | (1 << 5 | 2) << 8 | 0x07, // awake in 3 µs
        // QE is bit 1 of register 2; continuous read with AXh; QPI by 38h with QE, and FFh.
        5 << 20 | 1 << 18 | 1 << 9 | 1 << 4 | 1,
        1 << 12 | 1, // 66h and 99h
    ]
}

/// [`basic`] with some words changed or added, by their numbers from 1 on.
pub fn changed(changes: &[(usize, u32)]) -> Vec<u32> {
    let mut words = basic();
    for &(number, word) in changes {
        words.resize(words.len().max(number), 0);
        words[number - 1] = word;
    }
    words
}

pub fn dump(basic: &[u32], others: &[(u16, &[u32])]) -> Vec<u8> {
    let mut headers = [b"SFDP", &[6, 1, others.len() as u8, 0xFF][..]].concat();
    let mut tables = Vec::new();
    for (id, words) in [(0xFF00, basic)].iter().chain(others) {
        let ([low, high], at) = (id.to_le_bytes(), (BASIC_AT + tables.len()).to_le_bytes());
        headers.extend([low, 6, 1, words.len() as u8, at[0], at[1], 0, high]);
        tables.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }
    headers.resize(BASIC_AT, 0xFF);
    [headers, tables].concat()
}

pub struct Bench {
    pub flash: Flash,
    master: SpiMaster,
    /// The lines of every phase: 4 in QPI.
    pub lines: u8,
}

impl Bench {
    pub fn new(dump: &[u8], settings: &[(&str, &str)]) -> Bench {
        let part = Part::from_sfdp(dump, Some(&[0x12, 0x34, 0x56])).unwrap();
        let mut all = Settings::default();
        settings.iter().for_each(|(name, value)| all.set(name, value).unwrap());
        let flash = Flash::new(&part, &all, Wiring::LIVE).unwrap();
        Bench { flash, master: SpiMaster::new(&part), lines: 1 }
    }

    pub fn frame(&mut self, segments: &[Segment]) -> Vec<u8> {
        self.master.frame(&mut self.flash, segments).unwrap()
    }

    pub fn ask(&mut self, data: &[u8], bytes: usize) -> Vec<u8> {
        let lines = self.lines;
        self.frame(&[Segment::Write { lines, data }, Segment::Read { lines, bytes }])
    }

    pub fn send(&mut self, data: &[u8]) -> &mut Bench {
        self.ask(data, 0);
        self
    }

    /// Write enable, the frame, and longer than any cycle takes.
    pub fn complete(&mut self, data: &[u8]) -> &mut Bench {
        self.send(&[0x06]).send(data).wait(Time::from_ms(2_000_000))
    }

    pub fn wait(&mut self, time: Time) -> &mut Bench {
        self.master.wait(&mut self.flash, time).unwrap();
        self
    }

    /// Two bytes, by the lines of the address and of the data. `address` ends with any mode byte.
    pub fn read(&mut self, opcode: &[u8], lines: [u8; 2], address: &[u8], dummy: u32) -> Vec<u8> {
        self.frame(&[
            Segment::Write { lines: self.lines, data: opcode },
            Segment::Write { lines: lines[0], data: address },
            Segment::Dummy(dummy),
            Segment::Read { lines: lines[1], bytes: 2 },
        ])
    }

    /// The first address and the length of what an erase with these bytes erases, below 256 KiB.
    pub fn erased_by(&mut self, frame: &[u8]) -> (usize, usize) {
        self.flash.write(0, &vec![0; 256 << 10]).unwrap();
        let cells = self.complete(frame).flash.read(0, 256 << 10).unwrap();
        let first = cells.iter().position(|&cell| cell == 0xFF).unwrap_or_default();
        (first, cells.iter().filter(|&&cell| cell == 0xFF).count())
    }

    /// Takes the rules broken so far.
    pub fn rules(&mut self) -> Vec<&'static str> {
        let events = self.wait(Time::from_ns(1)).flash.events();
        let rule =
            |event| if let Event::Violation(found) = event { Some(found.rule.id()) } else { None };
        events.filter_map(rule).collect()
    }

    pub fn notes(&self) -> String {
        self.flash.part().notes().join("\n")
    }
}
