//! Long transfers, whose harmless edges the model only lists, against edge-by-edge judging.

use norvip::{Bits, Error, Event, Flash, Level, Pin, Pins, Time, Watch, Wiring};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::bench::*;
use crate::properties::config;

/// Something that happens at one edge of a transfer.
#[derive(Clone, Copy, Debug)]
enum Upset {
    /// The edge comes after this many picoseconds; with `true`, so do all later ones of its kind.
    Interval(u64, bool),
    /// The line changes with the edge, or a third of the way to it.
    With(Pin, Level),
    Before(Pin, Level),
    /// The edge's time stamp first shows the clock's old level again, or S high.
    Glitch(Pin),
    /// A step with no change, so many sixths of the way to the edge.
    Idle(u64),
    Backdoor,
    Fault(&'static str),
    Deselect,
}

#[derive(Clone, Debug)]
struct Transfer {
    /// The opcode, its dummy bytes and its data lines, which are 0 for a write.
    kind: (u8, usize, usize),
    address: u32,
    data: Vec<u8>,
    halves: [u64; 2],
    upsets: Vec<(usize, Upset)>,
}

fn upsets() -> impl Strategy<Value = Upset> {
    let pin = || select(&[Pin::D, Pin::D, Pin::D, Pin::W, Pin::Hold, Pin::Reset][..]);
    let level = || select(&[Level::Low, Level::High, Level::High, Level::X][..]);
    let interval = select(&[1, 1_999, 4_999, 7_999, 19_999, 20_001, 24_999, 1_000_000][..]);
    prop_oneof![
        4 => (interval, any::<bool>()).prop_map(|(ps, lasts)| Upset::Interval(ps, lasts)),
        1 => (pin(), level()).prop_map(|(pin, level)| Upset::With(pin, level)),
        1 => (pin(), level()).prop_map(|(pin, level)| Upset::Before(pin, level)),
        2 => select(&[Pin::C, Pin::S][..]).prop_map(Upset::Glitch),
        3 => (0..=6u64).prop_map(Upset::Idle),
        2 => Just(Upset::Backdoor),
        1 => select(&["flip:0.3", "none", "stuck:0x148:3=0", "absent"][..]).prop_map(Upset::Fault),
        1 => Just(Upset::Deselect),
    ]
}

fn transfers() -> impl Strategy<Value = Vec<Transfer>> {
    let kinds = [
        (READ, 0, 1),
        (FAST_READ, 1, 1),
        (0x3B, 1, 2),
        (0x6B, 1, 4),
        (PP, 0, 0),
        (PP, 0, 0),
        (PW, 0, 0),
    ];
    let byte = prop_oneof![any::<u8>(), Just(0xFF)];
    let data = prop_oneof![3 => vec(byte, 4..60), 1 => select(&[0, 0xFF][..]).prop_map(|byte| vec![byte; 30])];
    let addresses = select(&[0, 0x100, 0x1F3, 0xFF5, 0x2FF0, 0xFF_FFF1][..]);
    let half = || select(&[1_500, 4_000, 7_000, 20_000, 20_000, 25_000][..]);
    let parts = (
        select(kinds.to_vec()),
        addresses,
        data,
        [half(), half()],
        vec((60..700usize, upsets()), 0..6),
    );
    let transfer = parts.prop_map(|(kind, address, data, halves, upsets)| Transfer {
        kind,
        address,
        data,
        halves,
        upsets,
    });
    vec(transfer, 1..4)
}

/// Notes all that a caller can see.
struct Player {
    flash: Flash,
    /// A pin that no SPI part has changes at each time stamp, which rules out every short cut.
    is_thorough: bool,
    now: Time,
    pins: Pins,
    seen: Vec<String>,
    harmless: usize,
}

impl Player {
    fn after(&mut self, ps: u64, pins: Pins) {
        let (flash, later) = (&mut self.flash, self.now + Time::from_ps(ps));
        let vpp = (flash.pins().get(Pin::Vpp) == Level::High) != (self.is_thorough && ps > 0);
        let before = flash.forecast();
        match flash.step_if_harmless(later, pins.with(Pin::Vpp, vpp)) {
            Some(sent) => {
                self.harmless += 1;
                let told = if sent { flash.forecast_of_sent_bits() } else { before.unwrap() };
                assert_eq!(told.at(later), (flash.outputs(), flash.next_deadline()));
            }
            None => flash.step(later, pins.with(Pin::Vpp, vpp)).unwrap(),
        }
        (self.now, self.pins) = (later, pins);
        assert_eq!((flash.time(), flash.pins().with(Pin::Vpp, true)), (later, pins));
        let answer = (flash.outputs(), flash.next_deadline());
        assert!(flash.forecast().is_none_or(|forecast| forecast.at(later) == answer));
        let found = |event: &Event| matches!(event, Event::Alarm(_) | Event::Violation(_));
        let events: Vec<Event> = flash.events().filter(found).collect();
        self.seen.push(format!("{later} {answer:?} {:?} {events:?}", flash.settled_outputs()));
    }

    fn frame(&mut self, head: &[u8], transfer: &Transfer) {
        let (Transfer { kind: (_, _, lines), data, upsets, .. }, mut halves) =
            (transfer, transfer.halves);
        let bits = |bytes: &[u8]| -> Vec<Level> {
            bytes
                .iter()
                .flat_map(|byte| (0..8).rev().map(move |n| (byte >> n & 1 != 0).into()))
                .collect()
        };
        let answered = vec![if *lines == 1 { Level::Low } else { Level::Z }; data.len() * 8];
        let levels = [bits(head), if *lines == 0 { bits(data) } else { answered }].concat();
        let idle = Pins::default().with(Pin::S, true).with(Pin::C, false).with(Pin::D, false);
        self.after(1_000_000, idle.with(Pin::S, false));
        'edges: for edge in 0..2 * levels.len() {
            let (mut wait, mut pins) = (halves[edge % 2], self.pins.with(Pin::C, edge % 2 == 1));
            if edge % 2 == 0 {
                pins.set(Pin::D, levels[edge / 2]);
            }
            for &(_, upset) in upsets.iter().filter(|(at, _)| *at == edge) {
                let mut early = |player: &mut Player, sixths: u64, pins: Pins| {
                    player.after(wait * sixths / 6, pins);
                    wait -= wait * sixths / 6;
                };
                match upset {
                    Upset::Interval(ps, lasts) => {
                        (wait, halves[edge % 2]) = (ps, if lasts { ps } else { halves[edge % 2] });
                    }
                    Upset::With(pin, level) => pins.set(pin, level),
                    Upset::Before(pin, level) => {
                        early(self, 2, self.pins.with(pin, level));
                        pins.set(pin, level);
                    }
                    Upset::Glitch(pin) => {
                        let old = self.pins;
                        early(self, 6, pins);
                        self.after(0, if pin == Pin::C { old } else { pins.with(pin, true) });
                    }
                    Upset::Idle(sixths) => early(self, sixths, self.pins),
                    Upset::Backdoor => self.flash.write(0, &[edge as u8; 0x240]).unwrap(),
                    Upset::Fault(fault) => self.flash.inject(fault.parse().unwrap()).unwrap(),
                    Upset::Deselect => break 'edges,
                }
            }
            self.after(wait, pins);
        }
        self.after(halves[0], self.pins.with(Pin::S, true));
        self.after(1_000_000, idle);
    }
}

fn play(mut flash: Flash, transfers: &[Transfer], is_thorough: bool) -> Player {
    let pattern: Vec<u8> = (0..0x80u8).map(|n| n.wrapping_mul(167)).collect();
    for start in [0x140, 0xFF0, flash.part().size() - 0x80] {
        flash.write(start, &pattern).unwrap();
    }
    flash.watch(if is_thorough { Watch::ALL } else { Watch::default() });
    let mut pins = Pins::default().with(Pin::S, true).with(Pin::C, false);
    pins.set_bits(Pin::Dq, Bits::Z);
    let mut player =
        Player { flash, is_thorough, now: Time::ZERO, pins, seen: Vec::new(), harmless: 0 };
    player.after(1, pins);
    for transfer in transfers {
        let (opcode, dummies, lines) = transfer.kind;
        if lines == 0 {
            player.frame(&[WREN], &Transfer { data: Vec::new(), ..transfer.clone() });
        }
        player.frame(&addressed(opcode, transfer.address, &vec![0; dummies]), transfer);
        player.after(30_000_000_000, player.pins);
    }
    let flash = &mut player.flash;
    flash.finish();
    let cells = [0, 0xF00, 0x2F00, flash.part().size() - 0x200].map(|at| flash.read(at, 0x200));
    player.seen.push(format!("{cells:?}"));
    player.seen.extend(flash.margins().iter().map(|margin| format!("{margin:?}")));
    player.seen.push(format!("{:?}", flash.coverage()));
    player
}

fn chips() -> impl Strategy<Value = (&'static str, Vec<(&'static str, &'static str)>)> {
    select(vec![
        ("M45PE20-75", vec![]),
        ("M45PE20-75", vec![("sample_delay", "6ns")]),
        ("M45PE40-50", vec![("board_delay", "3ns")]),
        ("M25P16", vec![("board_delay", "45ns"), ("sample_delay", "48ns")]),
        ("M25P16", vec![("board_delay", "25ns"), ("sample_delay", "28ns")]),
        ("W25Q128JV", vec![]),
        ("W25Q128JV", vec![("sample_delay", "3ns")]),
    ])
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn listing_harmless_edges_changes_no_result((part, settings) in chips(), transfers in transfers()) {
        let [quick, thorough] = [false, true].map(|is_thorough| play(flash(part, &settings, Wiring::LIVE), &transfers, is_thorough));
        prop_assert_eq!(thorough.harmless, 0);
        for (quick, thorough) in quick.seen.iter().zip(&thorough.seen) {
            prop_assert_eq!(quick, thorough);
        }
        prop_assert_eq!(quick.seen.len(), thorough.seen.len());
    }
}

#[test]
fn most_edges_of_a_long_transfer_are_only_listed() {
    for kind in [(READ, 0, 1), (0x3B, 1, 2), (0x6B, 1, 4), (PP, 0, 0)] {
        let data = (0..=255).collect();
        let transfer =
            Transfer { kind, address: 0x400, data, halves: [20_000; 2], upsets: Vec::new() };
        let player = play(flash("W25Q128JV", &[], Wiring::LIVE), &[transfer], false);
        assert!(player.harmless > 256 * 15, "{kind:?}: {}", player.harmless);
    }
}

#[test]
fn time_cannot_go_back_from_a_pause_in_a_long_read() {
    let mut bench = Bench::new("M45PE20-75");
    bench.read(0, 1);
    let (flash, half) = (&mut bench.flash, Time::from_ns(20));
    let mut pins = flash.pins().with(Pin::S, false);
    for edge in 0..200 {
        pins = pins.with(Pin::C, edge % 2 == 1).with(Pin::D, (12..16).contains(&edge));
        flash.step(flash.time() + half, pins).unwrap();
    }
    let paused = flash.time() + Time::from_us(1);
    flash.step(paused, pins).unwrap();
    let refused = flash.step(paused - Time::from_ps(1), pins.with(Pin::C, false));
    assert!(matches!(refused, Err(Error::TimeWentBackwards { from, .. }) if from == paused));
}

#[test]
fn bits_that_are_still_on_their_way_survive_an_upset_at_any_edge() {
    let distant = [("board_delay", "25ns"), ("sample_delay", "28ns")];
    for edge in 200..216 {
        let (data, upsets) = (vec![0; 16], vec![(edge, Upset::Glitch(Pin::C))]);
        let transfer =
            [Transfer { kind: (READ, 0, 1), address: 0x140, data, halves: [20_000; 2], upsets }];
        let [quick, thorough] = [false, true].map(|is_thorough| {
            play(flash("M25P16", &distant, Wiring::LIVE), &transfer, is_thorough)
        });
        assert!(quick.harmless > 0 && quick.seen == thorough.seen, "at edge {edge}");
    }
}

#[test]
fn a_fast_read_does_not_set_the_pace_of_the_read_after_it() {
    let transfer =
        |kind, halves, upsets| Transfer { kind, address: 0x400, data: vec![0; 40], halves, upsets };
    let hasty = [122, 123].map(|edge| (edge, Upset::Interval(10_000, false)));
    let transfers = [
        transfer((FAST_READ, 1, 1), [10_000; 2], Vec::new()),
        transfer((READ, 0, 1), [20_000; 2], hasty.into()),
    ];
    let seen = play(flash("M45PE20-75", &[], Wiring::LIVE), &transfers, false).seen;
    assert_eq!(seen.iter().filter(|line| line.contains("[Alarm(Violation { rule: fR,")).count(), 1);
}
