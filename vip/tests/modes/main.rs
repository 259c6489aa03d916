//! The SPI engine in its modes, and with controllers that are wrong about the chip or its mode.

#[allow(dead_code, reason = "shared with the tests in nor/")]
#[path = "../nor/bench.rs"]
mod bench;
#[allow(dead_code, reason = "shared with the tests in nor/")]
#[path = "../nor/frame.rs"]
mod frame;
#[allow(dead_code, reason = "shared with the tests in chips/")]
#[path = "../chips/wires.rs"]
mod wires;

mod cuts;
mod endings;
mod failures;
mod foreign;
mod levels;
mod messages;
mod own_parts;
mod reads;
mod recorded;
mod registers;
mod replayed;
mod resets;
mod starts;
mod turnaround;

use norvip::{Event, Level, Outcome, Time, Transaction, Violation, Watch};

use crate::bench::Bench;
use crate::frame::{Frame, op};

const IQ: &str = "W25Q128JV";
const IM: &str = "W25Q128JV-IM";
const W256: &str = "W25Q256JV";
const MX: &str = "MX25L12845G";
const N25Q: &str = "N25Q256A11";

/// The array holds `DATA` from here on.
const AT: u32 = 0x01_2344;
const DATA: [u8; 8] = [0x1E, 0xA5, 0x3C, 0x96, 0x0F, 0xD2, 0x78, 0x4B];

/// A part that holds the data and logs its frames. QE is set where the part needs it.
fn chip(part: &str, settings: &[(&str, &str)]) -> Bench {
    let quad = [IQ, IM, MX].contains(&part).then_some(("quad_enable", "true"));
    let settings: Vec<_> = quad.into_iter().chain(settings.iter().copied()).collect();
    let mut bench = Bench::with(part, &settings);
    bench.flash.write(AT, &DATA).unwrap();
    bench.flash.watch(Watch::ALL);
    bench
}

/// What follows the opcode of Winbond's and Macronix's EBh, up to the data.
fn quad_io(opcode: Frame, mode: u8) -> Frame {
    opcode.address(4, AT).write(4, &[mode]).dummy(4)
}

/// What follows the opcode of Winbond's BBh, up to the data.
fn dual_io(opcode: Frame, mode: u8) -> Frame {
    opcode.address(2, AT).write(2, &[mode])
}

/// The address and mode bits of a read, for `double_read`.
fn address_and(mode: u8) -> [u8; 4] {
    (AT << 8 | u32::from(mode)).to_be_bytes()
}

impl Frame {
    /// Adds clocks with these levels, from DQ0 up.
    fn steady(self, levels: &[Level], clocks: usize) -> Frame {
        let from = self.clocks.len();
        self.dummy(clocks)
            .with(|f| f.clocks[from..].iter_mut().for_each(|c| c.drive = levels.into()))
    }

    fn cut_to(self, clocks: usize) -> Frame {
        self.with(|f| f.clocks.truncate(clocks))
    }
}

impl Bench {
    /// The one violation since the last check, which is of this rule.
    #[track_caller]
    fn only(&mut self, rule: &str) -> Violation {
        let mut found = self.violations();
        assert!(
            found.len() == 1 && found[0].rule.id() == rule,
            "not {rule} alone: {:#?}",
            texts(&found)
        );
        found.remove(0)
    }

    /// Checks that nothing was reported, and names the case if something was.
    #[track_caller]
    fn is_clean(&mut self, case: impl std::fmt::Debug) -> &mut Self {
        assert_eq!(texts(&self.violations()), [""; 0], "{case:02X?}");
        self
    }

    /// The last frame as it is logged.
    fn logged(&mut self) -> Transaction {
        self.flash.step(self.flash.time() + Time::from_ps(1), self.flash.pins()).unwrap();
        let frame = |event| if let Event::Transaction(frame) = event { Some(frame) } else { None };
        self.flash.events().filter_map(frame).last().unwrap()
    }

    /// Checks that the chip takes an opcode and a three-byte address on one line.
    #[track_caller]
    fn is_in_plain_spi(&mut self, case: impl std::fmt::Debug) {
        let data = self.try_ask(op(0x03).address(1, AT).read(1, 2));
        self.is_clean(&case);
        assert_eq!(data.as_deref(), Some(&DATA[..2]), "{case:02X?}");
    }
}

fn texts(violations: &[Violation]) -> Vec<String> {
    violations.iter().map(Violation::to_string).collect()
}

fn is_executed(frame: &Transaction) -> bool {
    frame.outcome == Outcome::Executed
}
