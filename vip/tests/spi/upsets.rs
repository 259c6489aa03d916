//! A read that repeats, with each of its steps upset in turn: the short cut against the plain way.

use norvip::{Bits, Flash, Level, Pin, Pins, Time, Watch, Wiring};

use crate::bench::*;

/// The picoseconds since the step before, and the levels.
type Step = (u64, Pins);

/// A frame at 25 MHz: the lines and bytes that it sends, and then so many clocks with none driven.
fn frame(sent: &[(u32, &[u8])], clocks: usize, mode_3: bool) -> Vec<Step> {
    let beats = sent.iter().flat_map(|&(lines, bytes)| {
        let (mask, shifts) = ((1 << lines) - 1, (0..8).step_by(lines as usize).rev());
        let beat = move |byte: u8, n| Bits { value: u32::from(byte) >> n & mask, unknown: !mask };
        bytes.iter().flat_map(move |&byte| shifts.clone().map(move |n| beat(byte, n)))
    });
    let mut pins = Pins::default().with(Pin::S, false).with(Pin::C, mode_3);
    let mut steps = Vec::from_iter(mode_3.then_some((0, pins)));
    for bits in beats.chain(vec![Bits::Z; clocks]) {
        pins.set_bits(Pin::Dq, bits);
        steps.extend([false, true].map(|high| (20_000, pins.with(Pin::C, high))));
    }
    steps.extend((!mode_3).then_some((20_000, pins)));
    steps.push((20_000, pins.with(Pin::S, true)));
    steps[0].0 = 100_000;
    steps
}

const UPSETS: usize = 12;

fn upset(frame: &[Step], at: usize, how: usize) -> Vec<Step> {
    let (mut steps, (wait, pins)) = (frame.to_vec(), frame[at]);
    let before = frame[at.checked_sub(1).unwrap_or(frame.len() - 1)].1;
    let flipped = |pins: Pins| pins.with(Pin::D, pins.get(Pin::D) != Level::High);
    let instead = match how {
        0 => vec![(0, pins)],
        1 => vec![(500, pins)],
        2 => vec![(wait, flipped(pins))],
        3 => vec![(wait, pins.with(Pin::D, Level::X))],
        4 => vec![(wait, pins.with(Pin::Dq, true))],
        5 => vec![(wait, pins.with(Pin::Reset, false))],
        6 => vec![(wait - 500, flipped(before)), (500, pins)],
        7 => vec![(500, flipped(before)), (wait - 500, pins)],
        8 => vec![(wait / 2, before), (wait / 2, pins)],
        // DQ0 floats for a whole clock, or all lines are driven to the end.
        9 => {
            steps.iter_mut().skip(at).take(2).for_each(|(_, pins)| pins.set(Pin::D, Level::Z));
            vec![steps[at]]
        }
        10 => {
            steps[at..].iter_mut().for_each(|(_, pins)| pins.set(Pin::Dq, true));
            vec![steps[at]]
        }
        _ => {
            steps.truncate(at + 1);
            vec![(wait, pins), (wait, pins.with(Pin::S, true))]
        }
    };
    steps.splice(at..=at, instead);
    // Long enough to recover from a reset.
    steps.extend([(100_000, frame[frame.len() - 1].1), (100_000_000, frame[frame.len() - 1].1)]);
    steps
}

/// The second flash sees a pin that no SPI part has change at each time stamp, and so lists no edge.
fn assert_alike([quick, plain]: &mut [Flash; 2], steps: &[Step], case: &str) {
    for &(wait, pins) in steps {
        let (time, vpp) = (quick.time() + Time::from_ps(wait), plain.pins().get(Pin::Vpp));
        quick.step(time, pins).unwrap();
        plain.step(time, pins.with(Pin::Vpp, (vpp == Level::High) != (wait > 0))).unwrap();
        let answer = |flash: &Flash| (flash.outputs(), flash.next_deadline());
        assert_eq!(answer(quick), answer(plain), "{case}, at {time}");
    }
    assert_eq!(Vec::from_iter(quick.events()), Vec::from_iter(plain.events()), "{case}");
}

#[test]
fn an_upset_at_any_step_of_a_repeated_read_is_seen() {
    let quad: [(u32, &[u8]); 2] = [(1, &[0xEB]), (4, &[0, 0, 0, 0xFF])];
    for (part, setting, sent, clocks) in [
        ("M25P16", ("status", "0x9C"), &[(1, &[RDSR][..])][..], 8),
        ("N25Q256A11", ("seed", "0"), &[(1, &[0x70])], 8),
        ("W25Q128JV", ("continuous_read", "false"), &quad, 4 + 3),
        ("W25Q128JV", ("read_multiple", "2"), &quad, 4 + 4),
    ] {
        for mode_3 in [false, true] {
            let frame = frame(sent, clocks, mode_3);
            let mut pair = [(); 2].map(|()| flash(part, &[setting], Wiring::LIVE));
            let mut watch = Watch::default();
            (watch.transactions, watch.hints) = (true, true);
            for flash in &mut pair {
                flash.write(0, &[0x1E, 0xA5, 0x3C]).unwrap();
                flash.watch(watch);
            }
            for (at, how) in (0..frame.len()).flat_map(|at| (0..UPSETS).map(move |how| (at, how))) {
                let steps = [&frame[..], &frame, &upset(&frame, at, how)].concat();
                assert_alike(&mut pair, &steps, &format!("{part}, upset {how} of step {at}"));
                assert_eq!(pair[0].margins(), pair[1].margins());
            }
            assert_eq!(pair[0].coverage(), pair[1].coverage());
        }
    }
}
