//! A read that is like those before it is still judged for itself.

use norvip::{Bits, Event, Flash, Level, Part, Pin, Pins, Settings, Time, Watch, Wiring};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

const WINBOND: &str = "W25Q128JV";
const MICRON: &str = "N25Q256A11";

/// A controller at 25 MHz that makes one step for each edge, as a simulator does.
struct Bus {
    flash: Flash,
    pins: Pins,
    /// The bits on DQ1 in the last frame.
    heard: u64,
}

impl Bus {
    fn new(part: &str, settings: &[(&str, &str)]) -> Bus {
        Bus::wired(&Part::find(part).unwrap(), settings, Wiring::LIVE)
    }

    fn wired(part: &Part, given: &[(&str, &str)], wiring: Wiring) -> Bus {
        let mut settings = Settings::default();
        given.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
        let pins = Pins::default().with(Pin::S, true).with(Pin::C, false).with(Pin::Dq, true);
        let mut bus = Bus { flash: Flash::new(part, &settings, wiring).unwrap(), pins, heard: 0 };
        bus.after(0, pins);
        bus
    }

    fn after(&mut self, ns: u64, pins: Pins) -> &mut Bus {
        self.pins = pins;
        self.flash.step(self.flash.time() + Time::from_ns(ns), pins).unwrap();
        self
    }

    /// One clock for each of these levels of DQ0 to DQ3.
    fn frame(&mut self, clocks: impl IntoIterator<Item = Bits>) -> &mut Bus {
        let (mut pins, mut wait) = (self.pins.with(Pin::S, false), 100);
        self.heard = 0;
        for bits in clocks {
            pins.set_bits(Pin::Dq, bits);
            self.after(wait, pins).after(20, pins.with(Pin::C, true));
            self.heard = self.heard << 1 | u64::from(self.flash.outputs().q() == Level::High);
            wait = 20;
        }
        self.after(20, pins).after(20, pins.with(Pin::S, true))
    }

    fn send(&mut self, bytes: impl AsRef<[u8]>) -> &mut Bus {
        self.frame(serial(bytes.as_ref()))
    }

    /// A read of two bytes whose address and mode bits are on four lines.
    fn read_quad(&mut self, opcode: u8, address: u32, mode: u8, dummy: usize) {
        let head = address << 8 | u32::from(mode);
        let nibbles = (0..8).rev().map(|n| Bits { value: head >> (4 * n) & 15, unknown: !15 });
        self.frame(serial(&[opcode]).chain(nibbles).chain(vec![Bits::Z; dummy + 4]));
    }

    fn rules(&mut self) -> Vec<&'static str> {
        ids(&violations(self.after(1, self.pins).flash.events()))
    }
}

/// Bytes on DQ0, while DQ2 and DQ3 are high.
fn serial(bytes: &[u8]) -> impl Iterator<Item = Bits> {
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |n| u32::from(byte >> n & 1)));
    bits.map(|bit| Bits { value: 0b1100 | bit, unknown: !0b1101 })
}

#[test]
fn one_of_many_reads_that_reaches_a_suspended_sector_is_busy() {
    let mut bus = Bus::new(WINBOND, &[]);
    bus.send([WREN]).send(addressed(0x20, 0x1000, &[])).send([0x75]);
    bus.after(20_000, bus.pins);
    (0xFF8..0x1000).for_each(|address| _ = bus.send(addressed(READ, address, &[0])));
    assert_eq!(bus.rules(), NONE);
    assert_eq!(bus.send(addressed(READ, 0x1000, &[0])).rules(), ["busy"]);
}

#[test]
fn the_last_of_many_four_byte_reads_sets_the_extended_address() {
    let mut bus = Bus::new("W25Q256JV", &[("start", "four-byte")]);
    for top in [0, 0, 0, 0, 1] {
        bus.send([READ, top, 0, 0, 0, 0]);
    }
    assert_eq!(bus.send([0xC8, 0]).heard, 1);
}

#[test]
fn one_of_many_word_reads_that_is_odd_is_refused() {
    let mut bus = Bus::new("GD25Q16C", &[("quad_enable", "true")]);
    [0, 2, 4, 6, 9].into_iter().for_each(|address| bus.read_quad(0xE7, address, 0xFF, 2));
    assert_eq!(bus.rules(), ["bad-sequence"]);
}

#[test]
fn one_of_many_reads_that_has_other_mode_bits_is_warned_of() {
    let mut bus = Bus::new(WINBOND, &[("continuous_read", "false")]);
    [0xFF, 0xFF, 0xFF, 0xFF, 0x3F].into_iter().for_each(|mode| bus.read_quad(0xEB, 0, mode, 4));
    assert_eq!(bus.rules(), ["mode-bits"]);
}

#[test]
fn many_reads_wrap_and_take_the_extended_address_as_one_does() {
    let mut bus = Bus::new(MICRON, &[]);
    bus.flash.write(0x100_0120, &Vec::from_iter(0..0x40)).unwrap();
    // The upper 16 MiB, and a wrap of 16 bytes.
    bus.send([WREN]).send([0xC5, 0x01]).send([WREN]).send([0x81, 0xF8]);
    for first in 0..0x28 {
        let wrapped = [0, 1, 2, 3].map(|n| first & 0xF0 | (first + n) & 0x0F);
        let heard = bus.send(addressed(READ, 0x120 + u32::from(first), &[0; 4])).heard;
        assert_eq!((heard as u32).to_be_bytes(), wrapped);
    }
}

#[test]
fn one_of_many_reads_that_rolls_over_is_counted() {
    let mut bus = Bus::new(WINBOND, &[]);
    bus.flash.write(0, &[0x5A]).unwrap();
    (0xFF_FFF8..=0xFF_FFFF).for_each(|address| _ = bus.send(addressed(READ, address, &[0; 2])));
    assert_eq!((bus.heard as u16, bus.rules()), (0xFF5A, vec![]));
    let mut bins = bus.flash.coverage().into_iter();
    assert_eq!(bins.find(|bin| bin.name == "address-roll-over").unwrap().hits, 1);
}

#[test]
fn many_reads_that_end_inside_a_byte_show_their_dummy_count() {
    let (mut bus, mut watch) = (Bus::new(WINBOND, &[]), Watch::default());
    watch.hints = true;
    bus.flash.watch(watch);
    for n in 0..8 {
        bus.frame(serial(&addressed(FAST_READ, 0x104 * n * n, &[0; 6])).take(73));
    }
    bus.flash.finish();
    let Some(Event::Hint(hint)) = bus.flash.events().next() else { panic!("no hint") };
    assert!(hint.message.starts_with("8 reads") && hint.message.contains("1 clock after 4 bytes"));
}

/// With a shared net, the model takes no frame as a whole.
#[test]
fn polls_give_the_same_on_either_wiring_wherever_in_a_frame_the_cycle_ends() {
    for (part, opcode, faults) in [
        (WINBOND, RDSR, "none"),
        ("M25P16", RDSR, "none"),
        (MICRON, 0x70, "none"),
        (MICRON, 0x70, "fail"),
    ] {
        let settings = [("busy_scale", "0.00002"), ("faults", faults)];
        let part = Part::find(part).unwrap();
        let polled = |ns, shared| {
            let mut bus = Bus::wired(&part, &settings, Wiring::LIVE.with_shared_data(shared));
            let mut watch = Watch::default();
            watch.transactions = true;
            bus.flash.watch(watch);
            bus.send([WREN]).send(addressed(0xD8, 0, &[]));
            bus.after(ns, bus.pins);
            let shown: Vec<_> = (0..20).map(|_| bus.send([opcode, 0]).heard).collect();
            assert_ne!(shown.first(), shown.last());
            bus.flash.finish();
            (shown, bus.flash.events().collect::<Vec<_>>(), bus.flash.coverage())
        };
        for ns in (0..760).step_by(10) {
            assert_eq!(polled(ns, false), polled(ns, true), "{}, {ns} ns later", part.name());
        }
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
        let idle = Wave { wiring, ..Wave::new() }.set(Pin::Dq, true).wait(US);
        let released = |wave: Wave| wave.set(Pin::Dq, Level::Z).frame(&POLL);
        let polled = four_times(idle, released);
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
