//! A read that is like those before it is still judged for itself.

use norvip::{Event, Segment, Time, Watch};

use crate::bench::*;

const WINBOND: &str = "W25Q128JV";
const ERASE: u8 = 0x20;

impl Bench {
    /// A read with its address and mode bits on four lines.
    fn read_quad(&mut self, opcode: u8, address: u32, mode: u8, dummy: u32) {
        let frame = [
            Segment::Write { lines: 1, data: &[opcode] },
            Segment::Write { lines: 4, data: &(address << 8 | u32::from(mode)).to_be_bytes() },
            Segment::Dummy(dummy),
            Segment::Read { lines: 4, bytes: 2 },
        ];
        self.master.frame(&mut self.flash, &frame).unwrap();
    }
}

#[test]
fn one_of_many_reads_that_reaches_a_suspended_sector_is_busy() {
    let mut bench = Bench::new(WINBOND);
    bench.start(ERASE, 0x1000, &[]);
    bench.send([0x75]);
    bench.wait(Time::from_us(20));
    (0xFF0..0x1000).step_by(4).for_each(|address| _ = bench.read(address, 4));
    assert_eq!(bench.rules(), NONE);
    bench.read(0x1000, 4);
    assert_eq!(bench.rules(), ["busy"]);
}

#[test]
fn the_last_of_many_four_byte_reads_sets_the_extended_address() {
    let mut bench = Bench::with("W25Q256JV", &[("start", "four-byte")]);
    for top in [0, 0, 0, 0, 1] {
        bench.ask([READ, top, 0, 0, 0], 4);
    }
    assert_eq!(bench.ask([0xC8], 1), [1]);
}

#[test]
fn one_of_many_word_reads_that_is_odd_is_refused() {
    let mut bench = Bench::with("GD25Q16C", &[("quad_enable", "true")]);
    [0, 2, 4, 6, 9].into_iter().for_each(|address| bench.read_quad(0xE7, address, 0xFF, 2));
    assert_eq!(bench.rules(), ["bad-sequence"]);
}

#[test]
fn one_of_many_reads_that_has_other_mode_bits_is_warned_of() {
    let mut bench = Bench::with(WINBOND, &[("continuous_read", "false")]);
    [0xFF, 0xFF, 0xFF, 0xFF, 0x3F].into_iter().for_each(|mode| bench.read_quad(0xEB, 0, mode, 4));
    assert_eq!(bench.rules(), ["mode-bits"]);
}

/// With notes, the model takes no frame as a whole.
#[test]
fn polls_give_the_same_with_notes_wherever_in_a_frame_the_cycle_ends() {
    let polled = |part, opcode, faults, ns, notes| {
        let mut bench = Bench::with(part, &[("busy_scale", "0.00002"), ("faults", faults)]);
        let mut watch = Watch::default();
        (watch.transactions, watch.notes) = (true, notes);
        bench.flash.watch(watch);
        bench.start(0xD8, 0, &[]);
        bench.wait(Time::from_ns(ns));
        let shown: Vec<_> = (0..50).map(|_| bench.ask([opcode], 1)[0]).collect();
        assert_ne!(shown.first(), shown.last());
        let events = bench.flash.events().filter(|event| !matches!(event, Event::Note(..)));
        (shown, events.collect::<Vec<_>>(), bench.flash.coverage())
    };
    for (part, opcode, faults) in [(WINBOND, RDSR, "none"), ("N25Q256A11", 0x70, "fail")] {
        for ns in (0..440).step_by(9) {
            let [plain, noted] = [false, true].map(|notes| polled(part, opcode, faults, ns, notes));
            assert_eq!(plain, noted, "{part}, {ns} ns later");
        }
    }
}
