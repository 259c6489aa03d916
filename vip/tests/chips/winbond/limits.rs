//! The AC tables, each limit met exactly and missed by 1 ps.

use norvip::Level::{High, Low, X, Z};
use norvip::Pin;

use super::{AT, GD, IM, W256, mhz, quad, quad_io, with_period};
use crate::bench::{Bench, CLEAN, assert_limit};
use crate::frame::Edge::{Deselect, Fall, Rise, Select};
use crate::frame::{Frame, MS, NS, US, op};

/// The W25Q32JV stands for the datasheets of 2016, whose figures are partly the W25Q16JV's.
const PARTS: [&str; 6] = ["W25Q16JV", "W25Q32JV", IM, W256, GD, AT];

/// Checks a rule on each of `PARTS`, with limits in `unit`s. A limit of 0 skips its part.
#[track_caller]
fn each(rule: &str, limits: [i64; 6], unit: i64, script: impl Fn(&mut Bench, i64) -> &mut Bench) {
    each_with(&[], rule, limits, unit, script);
}

#[track_caller]
fn each_with(
    settings: &[(&str, &str)],
    rule: &str,
    limits: [i64; 6],
    unit: i64,
    script: impl Fn(&mut Bench, i64) -> &mut Bench,
) {
    for (part, limit) in PARTS.into_iter().zip(limits).filter(|&(_, limit)| limit > 0) {
        println!("{rule} of the {part}");
        assert_limit(|| Bench::with(part, settings), rule, limit * unit, &script);
    }
}

/// A read whose data is on so many lines from clock 40 on.
fn fast(opcode: u8, lines: u32) -> Frame {
    op(opcode).address(1, 0).dummy(8).read(lines, 2)
}

fn poll() -> Frame {
    op(0x05).read(1, 1)
}

#[test]
fn each_instruction_has_its_clock_limit() {
    let dual_io = op(0xBB).address(2, 0).write(2, &[0xFF]).read(2, 1);
    let frames = [fast(0x0B, 1), fast(0x3B, 2), dual_io, fast(0x6B, 4), quad_io(op(0xEB), 0, 0xFF)];
    for (part, limits) in [
        (IM, [133; 5]),
        ("W25Q64JV", [133; 5]),
        ("W25Q256JV-2V7", [104; 5]),
        (GD, [120, 120, 104, 104, 104]),
        ("GD25Q16C-2V7", [120, 120, 80, 80, 80]),
        ("GD25Q16C-105C", [80, 80, 70, 80, 70]),
        ("GD25Q16C-125C", [80, 80, 70, 80, 70]),
        (AT, [85; 5]),
        ("AT25SF161-2V5", [70; 5]),
    ] {
        for (frame, limit) in frames.iter().zip(limits) {
            assert_limit(|| quad(part), "fC", mhz(limit), |b, t| b.send(with_period(frame, t)));
        }
    }
    let read = op(0x03).address(1, 0).read(1, 1);
    each("fR", [50, 50, 50, 50, 80, 50].map(mhz), 1, |b, t| b.send(with_period(&read, t)));
    let w25q = mhz(133);
    each("fC", [w25q, w25q, w25q, w25q, mhz(80), 0], 1, |b, t| b.send(with_period(&poll(), t)));
}

#[test]
fn the_at25sf161s_104_mhz_is_faster_than_its_clock_high_and_low_times_allow() {
    for (period, too_fast) in [(mhz(104), false), (mhz(104) - 1, true)] {
        let rules = Bench::new(AT).send(with_period(&poll(), period)).rules();
        assert_eq!((rules.contains(&"fC"), rules.contains(&"tCH")), (too_fast, true));
    }
}

#[test]
fn clock_high_and_low_time() {
    let limits = [3_383, 3_383, 3_383, 3_383, 4_000, 5_000];
    each("tCH", limits, 1, |b, t| b.send(poll().with(|f| f.clocks[1].high = t)));
    each("tCL", limits, 1, |b, t| b.send(poll().with(|f| f.clocks[2].low = t)));
}

#[test]
fn chip_select_times() {
    let (limits, clock) = ([3, 3, 3, 3, 5, 5], (Pin::C, 0));
    each("tSLCH", limits, NS, |b, t| b.send(op(0x04).with(|f| f.clocks[0].low = t)));
    each("tCHSH", limits, NS, |b, t| b.send(op(0x04).with(|f| f.tail = t)));
    each("tCHSL", limits, NS, |b, t| {
        b.send(op(0x04).set(Select, -t, clock, High).set(Select, -NS, clock, Low))
    });
    each("tSHCH", limits, NS, |b, t| b.send(op(0x04).set(Deselect, t, clock, High)));
    each("tSHSL", [10, 10, 10, 10, 20, 10], NS, |b, t| b.send(poll()).after(t).send(poll()));
    each("tSHSL", [50, 50, 50, 50, 20, 10], NS, |b, t| b.begin(op(0xC7)).after(t).send(poll()));
}

#[test]
fn data_setup_and_hold() {
    each("tDVCH", [1, 1, 1, 1, 2, 2], NS, |b, t| {
        b.send(op(0x04).with(|f| f.clocks[5].setup = Some(t)))
    });
    each("tCHDX", [2, 2, 2, 3, 2, 2], NS, |b, t| {
        b.send(op(0x04).set(Rise(4), t, (Pin::Dq, 0), High))
    });
}

#[test]
fn outputs_hold_turn_valid_and_float_on_time() {
    // The time to valid data is for one, two and four lines.
    for (part, hold, valid, float) in [
        (W256, 1_500, [6, 6, 6], 7),
        (GD, 1_200, [7, 7, 7], 6),
        (AT, 0, [6, 7, 8], 6),
        ("AT25SF161-2V5", 0, [7, 7, 8], 7),
    ] {
        for ((opcode, lines, byte), valid) in
            [(0x0B, 1, 0x80), (0x3B, 2, 0xC0), (0x6B, 4, 0xF0)].into_iter().zip(valid)
        {
            let (frame, valid, float) = (fast(opcode, lines), valid * NS, float * NS);
            assert_limit(
                || quad(part),
                "tCLQV",
                valid,
                |b, t| b.send(frame.clone().with(|f| f.clocks[42].low = t)),
            );
            let mut bench = quad(part).holding(0, &[byte]);
            let frame = [hold - 1, hold, valid - 1, valid]
                .into_iter()
                .fold(frame, |f, t| f.probe(Fall(40), t));
            bench.send(frame.probe(Deselect, float - 1).probe(Deselect, float)).expect(&CLEAN);
            let q: Vec<_> = bench.probes.iter().map(|outputs| outputs.q()).collect();
            assert!(
                q[..4] == [High, X, X, Low] && q[4] != Z && q[5] == Z,
                "{part}, {opcode:02X}h: {q:?}"
            );
        }
    }
}

#[test]
fn write_protect_setup_and_hold() {
    let (guarded, w) = ([("quad_enable", "false"), ("status", "0x80")], (Pin::Dq, 2));
    let write = || op(0x01).write(1, &[0x80]);
    each_with(&guarded, "tWHSL", [20; 6], NS, |b, t| {
        b.set(w, Low).begin(write().set(Select, -t, w, High))
    });
    each_with(&guarded, "tSHWL", [100; 6], NS, |b, t| {
        b.set(w, High).begin(write().set(Deselect, t, w, Low))
    });
}

#[test]
fn hold_setup_and_hold() {
    let (limits, hold) = ([0, 0, 5, 0, 5, 5], (Pin::Dq, 3));
    let pause = |bench: &mut Bench, start, end| {
        let frame = fast(0x0B, 1).set(Rise(34), start, hold, Low).set(Rise(36), end, hold, High);
        bench.set(hold, High).send(frame);
    };
    for (rule, sign, is_start) in
        [("tHLCH", -1, true), ("tCHHL", 1, true), ("tHHCH", -1, false), ("tCHHH", 1, false)]
    {
        each(rule, limits, NS, |bench, t| {
            let (start, end) = if is_start { (sign * t, -10 * NS) } else { (-10 * NS, sign * t) };
            pause(bench, start, end);
            bench
        });
    }
}

#[test]
fn power_down_and_release() {
    each("tDP", [3, 3, 3, 3, 20, 1], US, |b, t| b.send(op(0xB9)).after(t).send(op(0xAB)));
    for (wake, w25q) in [(op(0xAB), 3_000), (op(0xAB).dummy(24).read(1, 1), 1_800)] {
        each("tRDP", [w25q, w25q, w25q, w25q, 20_000, 5_000], NS, |b, t| {
            b.send(op(0xB9)).after(20 * US).send(wake.clone()).after(t).send(poll())
        });
    }
}

#[test]
fn power_up_and_reset() {
    let cold = [("start", "cold")];
    each_with(&cold, "tVSL", [20, 20, 20, 20, 1_800, 20], US, |b, t| b.after(t).send(poll()));
    each_with(&cold, "tPUW", [5, 5, 5, 5, 0, 10], MS, |b, t| b.after(t).send(op(0x06)));
    each("tRST", [30, 30, 30, 30, 30, 0], US, |b, t| {
        b.send(op(0x66)).send(op(0x99)).after(t).send(poll())
    });
}

#[test]
fn suspending_takes_its_time_and_waits_after_a_resume() {
    let erase = || op(0x20).address(1, 0);
    each("tSUS", [20, 20, 20, 20, 100, 5], US, |b, t| {
        b.begin(erase()).send(op(0x75)).after(20 * US).send(op(0x7A)).after(t).send(op(0x75))
    });
    for (part, time) in [(IM, 20 * US), (GD, 20 * US), (AT, 15 * US)] {
        for (time, rules) in [(time, &CLEAN[..]), (time - 1, &["busy"])] {
            let (mut bench, next) = (Bench::new(part), op(0x9F));
            bench.begin(erase()).send(op(0x75)).after(time - next.time_of(Rise(7)));
            bench.send(next).expect(rules);
        }
    }
}
