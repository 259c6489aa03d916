//! Seeded properties of the whole SPI engine.

use norvip::{Event, Flash, Level, Margin, Outputs, Pin, Pins, Time, Watch, Wiring};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::bench::*;

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// An opcode, an address in the first three sectors, and data.
fn operations() -> impl Strategy<Value = Vec<(u8, u32, Vec<u8>)>> {
    let address = (0..3u32, 0..0x300u32).prop_map(|(sector, offset)| sector << 16 | offset);
    vec(
        (
            select(&[PW, PP, PP, PE, SE, READ, READ, FAST_READ, DP][..]),
            address,
            vec(any::<u8>(), 1..40),
        ),
        1..12,
    )
}

/// One time stamp: the time since the last, and the lines that change.
type Stamp = (u64, Vec<(Pin, u32, Level)>);

/// Frames of real opcodes with any bytes after them, among random changes of any pin.
fn noise() -> impl Strategy<Value = Vec<Stamp>> {
    use Level::*;
    let pins = [
        Pin::S,
        Pin::C,
        Pin::C,
        Pin::Dq,
        Pin::Dq,
        Pin::DqOut,
        Pin::W,
        Pin::Reset,
        Pin::Hold,
        Pin::Vcc,
    ];
    let change = (select(pins.to_vec()), 0..4u32, select(&[Low, High, High, High, X, Z][..]));
    let change = change.prop_map(|(pin, line, level)| {
        (pin, if matches!(pin, Pin::Dq | Pin::DqOut) { line } else { 0 }, level)
    });
    let delay = || select(&[1, 2_000, 6_000, 20_000, 20_000, 50_000_000, 30_000_000_000][..]);
    let scatter = vec((delay(), vec(change, 1..4)), 1..6);
    let opcodes = [
        6, 6, 6, 6, 4, 5, 5, 3, 3, 0x0B, 2, 0x0A, 0xDB, 0xD8, 0xB9, 0xAB, 0x9F, 1, 0x31, 0x11,
        0x35, 0x50, 0x3B, 0x6B, 0xBB, 0xEB, 0xEB, 0x32, 0x77, 0x75, 0x7A, 0x20, 0x66, 0x99, 0x42,
        0x44, 0x48, 0x36, 0x3D, 0x98, 0x5A, 0x90, 0x4B, 0xFF,
    ];
    let tail = select(&[0, 0, 0, 8, 16, 24, 24, 32, 45, 64][..])
        .prop_flat_map(|clocks| vec(0..16u32, clocks));
    let frame = (
        select(opcodes.to_vec()),
        tail,
        select(&[5_000, 7_000, 20_000, 20_000][..]),
        any::<bool>(),
        0..8u8,
    );
    let frame = frame.prop_map(|(opcode, tail, half, wide, open)| {
        let idle = [Pin::S, Pin::Vcc, Pin::Reset, Pin::Hold].map(|pin| (pin, 0, High));
        let mut stamps = vec![(half, idle.to_vec()), (50_000_000, vec![(Pin::S, 0, Low)])];
        for bits in (0..8).rev().map(|n| opcode >> n & 1 | 0xC).chain(tail) {
            let level =
                |line: u32| if wide || line == 0 { Level::from(bits >> line & 1 != 0) } else { Z };
            stamps.push((
                half,
                (0..4).map(|line| (Pin::Dq, line, level(line))).chain([(Pin::C, 0, Low)]).collect(),
            ));
            stamps.push((half, vec![(Pin::C, 0, High)]));
        }
        stamps.extend((open > 1).then(|| (half, vec![(Pin::S, 0, High)])));
        stamps
    });
    vec(prop_oneof![1 => scatter, 3 => frame], 1..14).prop_map(|stretches| stretches.concat())
}

fn chips() -> impl Strategy<Value = (&'static str, Vec<(&'static str, &'static str)>, Wiring)> {
    let parts = vec![
        ("M45PE20-25", vec![("board_delay", "30ns")]),
        ("M45PE40-75", vec![("sample_delay", "6ns")]),
        ("M45PE40-75", vec![("resolution", "1ns")]),
        ("M25P16", vec![("status", "0x80")]),
        ("W25Q128JV", vec![("continuous_read", "on")]),
        ("W25Q128JV", vec![("quad_enable", "off"), ("start", "unknown")]),
    ];
    (select(parts), select(&[Wiring::LIVE, Wiring::LIVE, Wiring::RECORDED][..]), any::<bool>())
        .prop_map(|((part, settings), wiring, shared)| {
            (part, settings, wiring.with_shared_data(shared))
        })
}

#[derive(Debug, PartialEq)]
struct Run {
    outputs: Vec<Outputs>,
    events: Vec<Event>,
    margins: Vec<Margin>,
}

/// Plays the stamps; `deliver` brings each one's final levels to the flash in its own way.
fn run(
    mut flash: Flash,
    stamps: &[Stamp],
    watch: Watch,
    deliver: impl Fn(&mut Flash, Time, Pins),
) -> Run {
    let (mut now, mut pins, mut outputs) = (Time::ZERO, Pins::default(), Vec::new());
    flash.watch(watch);
    for (delay, changes) in stamps {
        now += Time::from_ps(*delay);
        changes.iter().for_each(|&(pin, line, level)| pins.set_line(pin, line, level));
        deliver(&mut flash, now, pins);
        assert!(flash.next_deadline().is_none_or(|deadline| deadline > now));
        if let Some(forecast) = flash.forecast() {
            assert_eq!(forecast.at(now), (flash.outputs(), flash.next_deadline()));
            assert_eq!(forecast.settled(), flash.settled_outputs());
        }
        outputs.push(flash.outputs());
    }
    flash.finish();
    // A pulse of S within a time stamp changes the hints, and nothing else.
    let events = flash.events().filter(|event| !matches!(event, Event::Hint(_))).collect();
    Run { outputs, events, margins: flash.margins() }
}

fn at_once(flash: &mut Flash, time: Time, pins: Pins) {
    flash.step(time, pins).unwrap();
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn legal_traffic_raises_nothing_and_matches_a_byte_array(
        part in select(&GRADES[..]),
        mode_3 in any::<bool>(),
        corner in select(&["typ", "max", "random"][..]),
        operations in operations(),
    ) {
        let mut bench = Bench::with(part, &[("corner", corner)]);
        bench.master.timing.mode_3 = mode_3;
        let mut reference = vec![0xFF; 0x3_0000];
        for (opcode, address, mut data) in operations {
            let at = address as usize;
            data.truncate(256 - at % 256);
            let cells = at..at + data.len();
            match opcode {
                READ => prop_assert_eq!(&bench.read(address, data.len()), &reference[cells]),
                FAST_READ => prop_assert_eq!(&bench.ask(addressed(opcode, address, &[0]), data.len()), &reference[cells]),
                DP => [DP, RDP].into_iter().for_each(|opcode| {
                    bench.send([opcode]);
                    bench.wait(Time::from_us(30));
                }),
                PE | SE => {
                    let size = if opcode == PE { 0x100 } else { 0x1_0000 };
                    bench.complete(opcode, address, &[]);
                    reference[at / size * size..][..size].fill(0xFF);
                }
                _ => {
                    if opcode == PP {
                        data.iter_mut().zip(&reference[cells.clone()]).for_each(|(new, old)| *new &= old);
                    }
                    bench.complete(opcode, address, &data);
                    reference[cells].copy_from_slice(&data);
                }
            }
        }
        prop_assert_eq!(bench.rules(), NONE);
        prop_assert!(bench.flash.read(0, reference.len()).unwrap() == reference);
    }
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn any_pins_give_well_formed_events((part, settings, wiring) in chips(), stamps in noise()) {
        let events = run(flash(part, &settings, wiring), &stamps, Watch::ALL, at_once).events;
        let alarms = events.iter().filter(|event| matches!(event, Event::Alarm(_))).count();
        let found = violations(events);
        prop_assert_eq!(alarms, found.len());
        for violation in found {
            prop_assert!(violation.measured_ps <= violation.limit_ps && !violation.message().contains('{'), "{}", violation);
        }
    }

    #[test]
    fn the_order_and_number_of_calls_never_matter(
        (part, settings, wiring) in chips(),
        stamps in noise(),
        order in Just(Pin::ALL.to_vec()).prop_shuffle(),
    ) {
        let piecemeal = |flash: &mut Flash, time: Time, pins: Pins| {
            while let Some(deadline) = flash.next_deadline().filter(|&deadline| deadline < time) {
                at_once(flash, deadline, flash.pins());
            }
            let mut partial = flash.pins();
            at_once(flash, time, partial.with(Pin::C, false).with(Pin::S, true));
            for &pin in &order {
                partial.set_bits(pin, pins.bits(pin));
                at_once(flash, time, partial);
            }
        };
        let flash = || flash(part, &settings, wiring);
        prop_assert_eq!(run(flash(), &stamps, Watch::ALL, at_once), run(flash(), &stamps, Watch::ALL, piecemeal));
    }

    /// A pin that no SPI part has sends every edge down the general path.
    #[test]
    fn the_short_path_for_plain_edges_changes_no_result((part, settings, wiring) in chips(), stamps in noise()) {
        let disturbed = |flash: &mut Flash, time: Time, pins: Pins| {
            at_once(flash, time, pins.with(Pin::Vpp, flash.pins().get(Pin::Vpp) == Level::Low));
        };
        let flash = || flash(part, &settings, wiring);
        let (plain, mut general) = (run(flash(), &stamps, Watch::default(), at_once), run(flash(), &stamps, Watch::ALL, disturbed));
        general.events.retain(|event| matches!(event, Event::Alarm(_) | Event::Violation(_)));
        prop_assert_eq!(plain, general);
    }

    #[test]
    fn the_outputs_change_only_at_a_step_or_a_deadline((part, settings, wiring) in chips(), stamps in noise()) {
        let probing = |flash: &mut Flash, time: Time, pins: Pins| {
            while flash.time() + Time::from_ps(1) < time {
                let (before, next) = (flash.outputs(), flash.next_deadline().unwrap_or(time).min(time));
                at_once(flash, next - Time::from_ps(1), flash.pins());
                assert_eq!(flash.outputs(), before);
                if next < time {
                    at_once(flash, next, flash.pins());
                }
            }
            at_once(flash, time, pins);
        };
        prop_assert_eq!(run(flash(part, &settings, wiring), &stamps, Watch::default(), probing).outputs.len(), stamps.len());
    }
}
