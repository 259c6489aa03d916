//! A read that is like those before it is still judged for itself.

use norvip::{Event, Level, Pin, Segment, Time, Watch, Wiring};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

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

#[test]
fn many_reads_wrap_and_take_the_extended_address_as_one_does() {
    let mut bench = Bench::new("N25Q256A11");
    bench.flash.write(0x100_0120, &Vec::from_iter(0..0x40)).unwrap();
    // The upper 16 MiB, and a wrap of 16 bytes.
    for write in [[0xC5, 0x01], [0x81, 0xF8]] {
        bench.send([WREN]);
        bench.send(write);
    }
    for first in 0..0x28 {
        let wrapped = (first..first + 4).map(|n| first & 0xF0 | n & 0x0F);
        assert_eq!(bench.read(0x120 + u32::from(first), 4), Vec::from_iter(wrapped));
    }
}

const POLL: [u8; 2] = [RDSR, 0];

/// The rules broken and the hints, with no notes watched.
fn findings(wave: Wave, part: &str) -> Vec<&'static str> {
    let (mut flash, mut watch) = (wave.flash(part), Watch::default());
    watch.hints = true;
    flash.watch(watch);
    wave.play(&mut flash);
    flash.finish();
    let id = |event| match event {
        Event::Violation(violation) => Some(violation.rule.id()),
        Event::Hint(hint) => Some(hint.rule.id()),
        _ => None,
    };
    flash.events().filter_map(id).collect()
}

fn four_times(wave: Wave, frame: impl Fn(Wave) -> Wave) -> Wave {
    (0..4).fold(wave, |wave, _| frame(wave))
}

/// Each is just under the M25P16's limit at 75 MHz.
#[test]
fn one_of_many_polls_that_is_hasty_breaks_its_rule_each_time() {
    /// The clocks of a poll from the nth on.
    fn rest(wave: Wave, n: usize) -> Wave {
        wave.bits(&(0x0500u16 << n).to_be_bytes(), 16 - n, HALF, HALF)
    }
    let begun = |wave: Wave| wave.select().bits(&POLL, 4, HALF, HALF);
    type Poll<'a> = &'a dyn Fn(Wave) -> Wave;
    let cases: [(&str, Poll); 6] = [
        ("tSHSL", &|w| w.select().bytes(&POLL).deselect().wait(99_999).select().bytes(&POLL)),
        ("tCHSL", &|w| {
            w.set(Pin::C, true).wait(1_000).set(Pin::C, false).wait(1_000).select().bytes(&POLL)
        }),
        ("tSLCH", &|w| rest(w.select().clock(false, 4_999, HALF), 1)),
        ("tCHSH", &|w| {
            w.select()
                .bits(&POLL, 15, HALF, HALF)
                .clock(false, HALF, 4_999)
                .set(Pin::S, true)
                .wait(HALF)
        }),
        ("tDVCH", &|w| {
            rest(
                begun(w)
                    .clock(false, HALF, HALF)
                    .set(Pin::C, false)
                    .wait(HALF)
                    .clock(true, 1_999, HALF),
                6,
            )
        }),
        ("tCHDX", &|w| rest(begun(w).clock(false, HALF, 4_999).set(Pin::D, true).wait(HALF), 5)),
    ];
    for (rule, hasty) in cases {
        let polled = four_times(Wave::new(), |wave| wave.frame(&POLL));
        let wave = four_times(polled, |wave| hasty(wave).deselect().wait(US));
        assert_eq!(findings(wave, "M25P16"), [rule; 4]);
    }
}

#[test]
fn one_of_many_reads_that_is_not_whole_words_breaks_read_multiple() {
    let read = |wave: Wave, bytes| wave.frame(&addressed(READ, 0, &vec![0; bytes]));
    let whole = four_times(Wave::new().setting("read_multiple", 4), |wave| read(wave, 4));
    assert_eq!(findings(four_times(whole, |wave| read(wave, 3)), "M25P16"), ["read-length"; 4]);
}

#[test]
fn one_of_many_recorded_polls_is_compared_and_one_on_a_shared_net_is_contested() {
    let polled = four_times(Wave::new().recorded(), |wave| wave.exchange(&[RDSR], &[0]));
    let stuck = polled.set(Pin::Q, true).wait(US).frame(&POLL);
    assert_eq!(findings(stuck, "M45PE20"), ["data-mismatch"]);

    for wiring in [Wiring::LIVE, Wiring::LIVE.with_shared_data(true)] {
        let polled = four_times(Wave { wiring, ..Wave::new() }, |wave| wave.frame(&POLL));
        let driven = polled.select().set(Pin::Dq, true).set(Pin::Q, false).bytes(&POLL).deselect();
        assert_eq!(findings(driven, WINBOND), ["bus-contention"]);
    }
}

#[test]
fn hold_is_followed_between_many_polls() {
    let polled = || four_times(Wave::new(), |wave| wave.frame(&POLL));
    for (level, found) in [
        (Level::Low, &["partial-opcode"; 4][..]),
        (Level::X, &["unknown-level"; 4]),
        (Level::Z, &["hold-floating"]),
    ] {
        let wave = four_times(polled().set(Pin::Hold, level).wait(US), |wave| wave.frame(&POLL));
        assert_eq!(findings(wave, "M25P16"), found);
    }
}

#[test]
fn reset_that_stays_low_gets_every_poll_ignored() {
    let polled = four_times(Wave::new(), |wave| wave.frame(&POLL)).set(Pin::Reset, false);
    let wave = four_times(polled.wait(US), |wave| wave.frame(&POLL));
    assert_eq!(findings(wave, "M45PE20"), ["in-reset"; 4]);
}
