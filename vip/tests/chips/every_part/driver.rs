//! A driver that knows a chip only from its part file.

use super::file::{Bit, File, Row, flag, list, text};
use crate::bench::Bench;
use crate::frame::{Frame, SECOND, bare};
use crate::wires::{double_answer, doubled, slowed};

/// The actions that change no more than the bits in their `set`, and WEL.
const SETTERS: [&str; 2] = ["set-bits", "write-disable"];

pub struct Driver {
    pub file: File,
    pub bench: Bench,
}

impl Driver {
    /// The chip as delivered, but with no block locked.
    pub fn new(file: &File) -> Driver {
        // The bench would clear QE on one part.
        let enabled =
            file.quad_enable().filter(|bit| file.level(bit)).map(|_| ("quad_enable", "true"));
        let bench = Bench::with(file.part.name(), enabled.as_slice());
        let mut driver = Driver { bench, file: file.clone() };
        let protection = file.get("protection");
        if flag(protection, "locks_always") == Some(true)
            && flag(protection, "starts_locked") != Some(false)
        {
            driver.run("unlock-all");
        }
        driver
    }

    /// One driver for each protocol of the part, outside four-byte mode and in it.
    pub fn in_every_mode(file: &File) -> Vec<Driver> {
        let both = |mode| [Some(""), file.mode(mode)].into_iter().flatten();
        let protocols = both("dual").chain(file.mode("qpi"));
        let enter = |(width, protocol)| {
            let mut driver = Driver::new(file);
            if let Some(bit) = file.quad_enable() {
                driver.set(&[(bit, true)]);
            }
            driver.set(&file.terms(width));
            driver.set(&file.terms(protocol));
            driver
        };
        protocols
            .flat_map(|it| both("four_byte").map(move |width| (width, it)))
            .map(enter)
            .collect()
    }

    /// The rows of the present protocol whose `when` holds.
    pub fn rows(&self, actions: &[&str]) -> Vec<Row> {
        let mut rows = self.file.rows(self.file.protocol(), actions);
        rows.retain(|row| self.file.holds(text(&row.keys, "when")));
        rows
    }

    /// Says where a check failed.
    pub fn label(&self, row: &Row) -> String {
        let (lines, bytes) = (self.file.protocol(), self.file.address_bytes(row));
        format!("{} {}, opcode on {lines}, {bytes} address bytes", self.file.part.name(), row.name)
    }

    /// How much of the array a row's address reaches.
    pub fn reach(&self, row: &Row) -> u32 {
        self.file.part.size().min(if self.file.address_bytes(row) == 3 { 1 << 24 } else { !0 })
    }

    /// The opcode, then the address if there is one, then mode bits of ones, then the data.
    fn frame(&self, row: &Row, address: Option<u32>, data: &[u8]) -> Frame {
        let protocol = self.file.protocol();
        let (address_lines, data_lines) = row.lines(protocol);
        let bytes = if address.is_some() { self.file.address_bytes(row) } else { 0 };
        let address = &address.unwrap_or(0).to_be_bytes()[4 - bytes as usize..];
        let mut sent = bare().write(address_lines, address);
        let mode = self.file.latency(row, protocol).0 << u32::from(row.is_double());
        let ones = bare().write(address_lines, &[0xFF]).clocks.into_iter().cycle();
        sent.clocks.extend(ones.take(mode as usize));
        let (opcode, sent) =
            (bare().write(protocol, &[row.opcode()]), sent.write(data_lines, data));
        if row.is_double() {
            doubled(opcode, &sent)
        } else {
            opcode.with(|frame| frame.clocks.extend(sent.clocks))
        }
    }

    fn ask(&mut self, row: &Row, address: Option<u32>, bytes: u32) -> Option<Vec<u8>> {
        let protocol = self.file.protocol();
        let (dummy, lines) = (self.file.latency(row, protocol).1 as usize, row.lines(protocol).1);
        let frame = self.frame(row, address, &[]);
        if row.is_double() {
            self.bench.ask_double(slowed(double_answer(frame, dummy, (lines, bytes))), lines)
        } else {
            self.bench.try_ask(slowed(frame.dummy(dummy).read(lines, bytes)))
        }
    }

    #[track_caller]
    pub fn read(&mut self, row: &Row, address: Option<u32>, bytes: u32) -> Vec<u8> {
        let answer = self.ask(row, address, bytes);
        self.expect(row, &[]);
        self.bench.after(SECOND);
        answer.unwrap_or_else(|| panic!("{}: no valid answer", self.label(row)))
    }

    /// Sends an instruction, after WREN if it needs that, and waits for longer than any cycle.
    pub fn write(&mut self, row: &Row, address: Option<u32>, data: &[u8]) {
        if flag(&row.keys, "wel").unwrap_or(!SETTERS.contains(&row.action())) {
            let enable = self.frame(&self.rows(&["write-enable"])[0], None, &[]);
            self.bench.send(slowed(enable));
        }
        let frame = slowed(self.frame(row, address, data));
        self.bench.send(frame).after(1000 * SECOND);
    }

    /// Sends the instruction that has this action and no more than an opcode.
    pub fn run(&mut self, action: &str) {
        let row = self.rows(&[action]).remove(0);
        self.write(&row, None, &[]);
        self.expect(&row, &[]);
    }

    #[track_caller]
    pub fn expect(&mut self, row: &Row, rules: &[&str]) {
        let violations = self.bench.violations();
        let found: Vec<_> = violations.iter().map(|violation| violation.rule.id()).collect();
        let messages: Vec<_> = violations.iter().map(ToString::to_string).collect();
        assert_eq!(found, rules, "{}: {messages:#?}", self.label(row));
    }

    /// The instruction that does nothing but give a bit this level.
    fn setter(&self, term: &(Bit, bool)) -> Option<Row> {
        let sets = |row: &Row| self.file.terms(text(&row.keys, "set")).contains(term);
        self.rows(&SETTERS).into_iter().find(sets)
    }

    /// Gives bits these levels, by the chip's own instructions.
    pub fn set(&mut self, terms: &[(Bit, bool)]) {
        let mut wanted = self.file.clone();
        wanted.assume(terms);
        for term @ (bit, level) in terms {
            if self.file.level(bit) == *level {
                continue;
            }
            if let Some(row) = self.setter(term) {
                self.write(&row, None, &[]);
                self.expect(&row, &[]);
                self.file.assume(&self.file.terms(text(&row.keys, "set")));
                continue;
            }
            let byte_of = |(register, place): &Bit| (register.clone(), place / 8);
            let mut rows = self.rows(&["write-status"]).into_iter();
            let row = rows.find(|row| wanted.written_bytes(row).contains(&byte_of(bit)));
            let row = row.unwrap_or_else(|| panic!("{}: no write of {bit:?}", wanted.part.name()));
            let bytes = wanted.written_bytes(&row);
            self.write(&row, None, &Vec::from_iter(bytes.iter().map(|byte| wanted.byte(byte))));
            self.expect(&row, &[]);
            let written = terms.iter().filter(|(bit, _)| bytes.contains(&byte_of(bit)));
            self.file.assume(&Vec::from_iter(written.cloned()));
        }
    }

    /// Whether a program changes the byte at this address. It is left erased.
    #[track_caller]
    pub fn can_program(&mut self, address: u32) -> bool {
        let mut rows = self.rows(&["program"]).into_iter();
        let row = rows.find(|row| row.lines(1) == (1, 1) && address < self.reach(row)).unwrap();
        self.write(&row, Some(address), &[0]);
        let written = self.cells(address, 1) == [0];
        self.expect(&row, if written { &[] } else { &["write-protected"] });
        self.bench.flash.write(address, &[0xFF]).unwrap();
        let failed = list(self.file.get("flags"), "program_failed").first();
        if let Some(clear) = failed.and_then(|bit| self.setter(&(self.file.bit(bit), false))) {
            self.write(&clear, None, &[]);
        }
        written
    }

    /// Bytes of the array, once a status read has shown that time has passed.
    pub fn cells(&mut self, address: u32, length: usize) -> Vec<u8> {
        let rows = self.rows(&["read-status"]);
        self.ask(rows.iter().find(|row| row.opcode() == 0x05).unwrap(), None, 1);
        self.bench.flash.read(address, length).unwrap()
    }
}
