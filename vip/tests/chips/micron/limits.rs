//! The AC tables and cycle times, each at its boundary.

use norvip::Level::{High, Low, X};
use norvip::Pin;

use super::{FL128L, FL256L, FL512S, MT25QL, MT25QU, N25Q128, N25Q256, on, quad};
use crate::bench::{Bench, assert_cycle_times, assert_limit, program};
use crate::frame::Edge::{Fall, Rise};
use crate::frame::{MS, NS, SECOND, US, op};
use crate::wires::{assert_output_times, assert_pin_limits, double_read, mhz, period, slowed};

#[test]
fn inputs_at_single_rate() {
    // fC and fR in MHz; then in picoseconds the clock's high and low time, tSLCH, tCHSH, setup and
    // hold.
    for (part, fast, read, width, select, deselect, setup, hold) in [
        (N25Q128, 108, 54, 4000, 4000, 4000, 2000, 3000),
        (N25Q256, 108, 54, 4000, 4000, 4000, 2000, 3000),
        (MT25QL, 133, 54, 3375, 3375, 3375, 1750, 2300),
        (MT25QU, 166, 54, 2700, 2700, 2700, 1750, 2000),
        (FL128L, 133, 50, 3383, 3000, 5000, 3000, 2000),
        (FL512S, 133, 50, 3383, 3000, 3000, 1500, 2000),
        ("S25FL512S-1V8", 66, 50, 6818, 10_000, 3000, 5000, 4000),
    ] {
        let bench = || Bench::new(part);
        assert_pin_limits(bench, &[("fC", mhz(fast)), ("fR", mhz(read))]);
        assert_pin_limits(bench, &[("tCH", width), ("tCL", width)]);
        assert_pin_limits(bench, &[("tSLCH", select), ("tCHSH", deselect)]);
        assert_pin_limits(bench, &[("tDVCH", setup), ("tCHDX", hold)]);
        if part != FL128L {
            assert_pin_limits(bench, &[("tSHCH", select), ("tCHSL", deselect)]);
        }
    }
    assert_pin_limits(|| Bench::new(FL256L), &[("tCRLH", 9 * NS), ("tCRLL", 9 * NS)]);
    assert_pin_limits(|| Bench::new(FL512S), &[("tCRLH", 8 * NS), ("tCRLL", 8 * NS)]);
}

#[test]
fn s_stays_high_for_longer_after_a_write_than_after_a_read() {
    let status = || op(0x05).read(1, 1);
    for (part, read, write) in
        [(N25Q256, 20, 50), (MT25QL, 20, 50), (MT25QU, 6, 30), (FL128L, 20, 50), (FL512S, 10, 50)]
    {
        let bench = || Bench::new(part);
        assert_limit(bench, "tSHSL", read * NS, |b, t| {
            b.send(status().with(|f| f.tail = 30 * NS)).after(t).send(status())
        });
        assert_limit(bench, "tSHSL", write * NS, |b, t| {
            b.begin(program(0, &[0])).after(t).send(status())
        });
    }
}

#[test]
fn outputs_at_single_rate() {
    for (part, hold, valid, float) in [
        (N25Q128, 1000, 7000, 8000),
        (MT25QL, 1500, 6000, 7000),
        (MT25QU, 1000, 6000, 7000),
        (FL256L, 1000, 8000, 8000),
        (FL512S, 2000, 7650, 8000),
        ("S25FL512S-2V7", 2000, 8000, 8000),
        ("S25FL512S-1V8", 2000, 14_500, 14_000),
    ] {
        assert_output_times(Bench::new(part), hold, valid, float);
    }
}

#[test]
fn both_edges_at_double_rate() {
    // The bytes and dummy clocks after EDh; setup and hold; the output's hold and delay.
    for (part, sent, dummy, setup, hold, kept, valid) in [
        (N25Q256, 3, 8, 2000, 3000, 1000, 8000),
        (MT25QL, 3, 8, 1500, 2300, 1500, 6000),
        (MT25QU, 3, 8, 1750, 2300, 1000, 6000),
        (FL128L, 4, 8, 3000, 2000, 1000, 8000),
        (FL512S, 4, 6, 1500, 1500, 1500, 6500),
        ("S25FL512S-DP", 4, 6, 2000, 2000, 1500, 6500),
    ] {
        let read = || double_read(op(0xED), (4, &[0; 4][..sent]), dummy, (4, 2));
        let data = 8 + sent + dummy;
        for (input, output, before, after) in
            [(Rise(9), Rise(data), High, Low), (Fall(9), Fall(data), Low, High)]
        {
            let change = |t| read().set(input, t, (Pin::Dq, 0), High);
            assert_limit(|| quad(part), "tDVCH", setup, |b, t| b.send(change(-t)));
            assert_limit(|| quad(part), "tCHDX", hold, |b, t| b.send(change(t)));

            for (time, level) in [(kept - 1, before), (kept, X), (valid - 1, X), (valid, after)] {
                let mut bench = quad(part).holding(0, &[0xF0, 0xF0]);
                bench.send(read().probe(output, time));
                // The read's own probes come just before each edge.
                let probe = if before == High { 1 } else { 2 };
                assert_eq!(bench.probes[probe].dq().line(0), level, "{part} after {time} ps");
            }
        }
    }
}

#[test]
fn some_instructions_have_a_slower_clock() {
    for (part, frame, limit) in [
        (FL128L, op(0x05).read(1, 1), 108),
        (FL128L, op(0x9F).read(1, 1), 108),
        (FL512S, op(0xAB).dummy(24).read(1, 1), 50),
        (FL512S, op(0x32).address(1, 0).write(4, &[0]), 80),
    ] {
        let script = |t| period(slowed(frame.clone()), t);
        assert_limit(|| quad(part), "fC", mhz(limit), |b, t| b.begin(script(t)));
    }
}

#[test]
fn waits_after_power_up_reset_and_power_down() {
    let identify = || op(0x9F).read(1, 1);
    for (part, power_up, reset) in [
        (N25Q128, 150 * US, 90 * NS),
        (N25Q256, 150 * US, 90 * NS),
        (MT25QU, 300 * US, 40 * NS),
        (FL128L, 300 * US, 100 * US),
        (FL512S, 300 * US, 35 * US),
    ] {
        let bench = || Bench::new(part);
        assert_limit(bench, "tVSL", power_up, |b, t| b.power_cycle().after(t).send(identify()));
        assert_limit(bench, "tRST", reset, |b, t| {
            let b = if part == FL512S { b.send(op(0xF0)) } else { b.send(op(0x66)).send(op(0x99)) };
            b.after(t).send(identify())
        });
    }
    for (part, wake) in [(N25Q256, 30 * US), (MT25QL, 30 * US), (FL256L, 5 * US)] {
        let bench = || Bench::new(part);
        assert_limit(bench, "tDP", 3 * US, |b, t| b.send(op(0xB9)).after(t).send(op(0xAB)));
        assert_limit(bench, "tRDP", wake, |b, t| {
            b.send(op(0xB9)).after(3 * US).send(op(0xAB)).after(t).send(identify())
        });
    }
}

#[test]
fn the_reset_pin() {
    let reset = (Pin::Reset, 0);
    for (part, pulse, recovery) in [(MT25QL, 50, 40), (FL128L, 200, 150), (FL512S, 200, 50)] {
        let bench = || {
            let mut bench = Bench::new(part);
            bench.set(reset, High).set(reset, Low);
            bench
        };
        assert_limit(bench, "tRLRH", pulse * NS, |b, t| b.after(t).set(reset, High));
        assert_limit(bench, "tRHSL", recovery * NS, |b, t| {
            b.after(MS).set(reset, High).after(t).send(op(0x04))
        });
        // After a pulse of 1 µs, the rest of tRPH is left.
        let left = match part {
            FL128L => 99 * US,
            FL512S => 34 * US,
            _ => recovery * NS,
        };
        assert_limit(bench, "tRHSL", left, |b, t| b.set(reset, High).after(t).send(op(0x04)));
    }
}

#[test]
fn write_enable_counts_as_a_write_for_the_time_that_s_stays_high() {
    for (part, limit) in [(N25Q128, 50), (MT25QU, 30), (FL128L, 50)] {
        assert_limit(
            || Bench::new(part),
            "tSHSL",
            limit * NS,
            |b, t| b.send(op(0x06)).after(t).send(op(0x04)),
        );
    }
}

#[test]
fn cycle_times() {
    let page = |bytes| program(0, &vec![0; bytes]);
    let erase = |opcode| op(opcode).address(1, 0);
    let (status, lasting) = (on(1, &[0x01, 0x00]), on(1, &[0xB1, 0xFF, 0xFF]));
    for (part, frame, typical, longest) in [
        (N25Q256, status.clone(), 1300 * US, 8 * MS),
        (N25Q256, lasting.clone(), 200 * MS, 3 * SECOND),
        (N25Q256, page(8), 15 * US, 5 * MS),
        (N25Q256, page(12), 30 * US, 5 * MS),
        (N25Q256, page(255), 480 * US, 5 * MS),
        (N25Q256, page(256), 500 * US, 5 * MS),
        (N25Q256, erase(0x20), 250 * MS, 800 * MS),
        (N25Q256, erase(0xD8), 700 * MS, 3 * SECOND),
        (N25Q256, op(0xC7), 240 * SECOND, 480 * SECOND),
        (N25Q128, op(0xC7), 170 * SECOND, 250 * SECOND),
        (MT25QL, lasting, 200 * MS, SECOND),
        (MT25QL, page(12), 23 * US, 1800 * US),
        (MT25QL, page(256), 120 * US, 1800 * US),
        (MT25QL, erase(0x20), 50 * MS, 400 * MS),
        (MT25QL, erase(0x52), 100 * MS, SECOND),
        (MT25QL, erase(0xD8), 150 * MS, SECOND),
        (MT25QL, op(0xC7), 153 * SECOND, 460 * SECOND),
        (MT25QU, op(0xC7), 40 * SECOND, 200 * SECOND),
        (FL128L, status.clone(), 145 * MS, 750 * MS),
        (FL128L, page(1), 50 * US, 60 * US),
        (FL128L, page(256), 300 * US, 1200 * US),
        (FL128L, erase(0x20), 50 * MS, 250 * MS),
        (FL128L, erase(0x52), 190 * MS, 363 * MS),
        (FL128L, erase(0xD8), 270 * MS, 725 * MS),
        (FL128L, op(0xC7), 70 * SECOND, 180 * SECOND),
        (FL256L, op(0x60), 140 * SECOND, 360 * SECOND),
        (FL512S, status, 560 * MS, 2 * SECOND),
        (FL512S, page(512), 340 * US, 750 * US),
        (FL512S, erase(0xD8), 520 * MS, 2600 * MS),
        (FL512S, op(0xC7), 103 * SECOND, 460 * SECOND),
    ] {
        assert_cycle_times(part, &frame, typical, longest);
    }
}

#[test]
fn a_release_of_a_chip_that_is_awake_is_no_read() {
    let bench = || Bench::new(N25Q256);
    assert_limit(bench, "tSHSL", 50 * NS, |b, t| b.send(op(0xAB)).after(t).send(op(0x04)));
}
