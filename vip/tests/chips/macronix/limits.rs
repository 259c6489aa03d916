//! The AC tables, with each limit met exactly and missed by 1 ps.

use norvip::Level::{High, Low, X};
use norvip::Pin;

use super::{AT, ISSI, MX25R, MX128, MX256, SST, chip, configured, quad_io};
use crate::bench::{Bench, CLEAN, assert_cycle_times, assert_limit, program};
use crate::frame::Edge::{Deselect, Fall, Rise, Select};
use crate::frame::{Frame, MS, NS, US, op};
use crate::wires::{assert_output_times, assert_pin_limits, double_read, mhz, period, qpi, slowed};

const FAST_MX25R: &str = "MX25R1635F-H0";

fn poll() -> Frame {
    op(0x05).read(1, 1)
}

/// EDh from address 000F00h, with the dummy clocks after the mode bits.
fn quad_double(dummy: usize) -> Frame {
    double_read(op(0xED), (4, &[0x00, 0x0F, 0x00, 0x00]), dummy, (4, 2))
}

#[track_caller]
fn assert_frequency(bench: impl Fn() -> Bench, frame: Frame, frequency: i64) {
    assert_limit(bench, "fC", mhz(frequency), |b, t| b.send(period(slowed(frame.clone()), t)));
}

#[test]
fn the_input_limits() {
    let symbols = ["tCH", "tCL", "tCRLH", "tCRLL", "tSLCH", "tCHSH", "tDVCH", "tCHDX", "tSHSL"];
    for (part, fast, read, times) in [
        (MX128, 120, 50, [3750, 3750, 7000, 7000, 3000, 3000, 2000, 2000, 7000]),
        (MX256, 133, 50, [3300, 3300, 7000, 7000, 5000, 5000, 2000, 4000, 7000]),
        (MX25R, 33, 33, [13_636, 13_636, 13_000, 13_000, 5000, 5000, 2000, 3000, 5000]),
        (FAST_MX25R, 80, 33, [5625, 5625, 13_000, 13_000, 5000, 5000, 2000, 3000, 5000]),
        (ISSI, 133, 50, [3383, 3383, 9000, 9000, 6000, 6000, 2000, 2000, 7000]),
        ("IS25LP128-2V3", 104, 50, [4326, 4326, 9000, 9000, 6000, 6000, 2000, 2000, 7000]),
        (SST, 104, 40, [4500, 4500, 11_000, 11_000, 5000, 5000, 3000, 4000, 12_000]),
        ("SST26VF032B-2V3", 80, 40, [5500, 5500, 11_000, 11_000, 5000, 5000, 3000, 4000, 12_500]),
    ] {
        let clocks = [("fC", mhz(fast)), ("fR", mhz(read))];
        let limits = Vec::from_iter(symbols.into_iter().zip(times).chain(clocks));
        assert_pin_limits(|| Bench::new(part), &limits);
    }
    for (part, before, after) in [(MX128, 3, 3), (MX256, 7, 5), (MX25R, 5, 5), (SST, 5, 5)] {
        assert_pin_limits(|| Bench::new(part), &[("tCHSL", before * NS), ("tSHCH", after * NS)]);
    }
}

#[test]
fn the_output_times() {
    for (part, hold, valid, float) in [
        (MX128, 1, 8, 8),
        (MX256, 1, 8, 8),
        (MX25R, 0, 12, 8),
        (FAST_MX25R, 0, 8, 8),
        (ISSI, 2, 8, 8),
        (SST, 0, 8, 12),
    ] {
        assert_output_times(Bench::new(part), hold * NS, valid * NS, float * NS);
    }
}

#[test]
fn each_dummy_count_of_the_mx25l12845g_has_its_clock_limit() {
    for (part, fast, dual, quad, double) in [
        (MX128, 133, [80, 133, 80, 133], [80, 54, 104, 133], [54, 54, 80, 100]),
        ("MX25L12845G-2V7", 120, [80, 120, 80, 120], [80, 54, 84, 120], [54, 54, 70, 84]),
    ] {
        for dc in 0..4 {
            let bench = || configured(part, &[0x40, (dc as u8) << 6]);
            assert_frequency(bench, op(0x0B).address(1, AT), fast);
            assert_frequency(bench, op(0xBB).address(2, AT), dual[dc]);
            assert_frequency(bench, quad_io(op(0xEB), AT, 0, [6, 4, 8, 10][dc]), quad[dc]);
            assert_frequency(bench, quad_double([5, 5, 7, 9][dc]), double[dc]);
        }
    }
}

#[test]
fn each_dummy_count_of_the_mx25l25635f_has_its_clock_limit() {
    for (opcodes, lines, limits) in [
        (&[0x0B, 0x0C, 0x3B, 0x3C][..], 1, [104, 104, 104, 133]),
        (&[0x6B, 0x6C], 1, [104, 84, 104, 133]),
        (&[0xBB, 0xBC], 2, [84, 104, 104, 133]),
        (&[0xEB, 0xEC], 4, [84, 70, 104, 133]),
    ] {
        for (dc, limit) in (0..).zip(limits) {
            for &opcode in opcodes {
                let bench = || configured(MX256, &[0x40, dc << 6 | 7]);
                assert_frequency(bench, op(opcode).address(lines, 0), limit);
            }
        }
    }
}

#[test]
fn each_dummy_count_of_the_is25lp128_has_its_clock_limit() {
    for (opcode, limits) in [
        (0xBB, [104, 104, 133, 133]),
        (0xEB, [104, 84, 133, 133]),
        (0x0D, [66; 4]),
        (0xBD, [52, 52, 66, 66]),
        (0xED, [51, 38, 64, 66]),
    ] {
        for (bits, limit) in (0..).zip(limits) {
            let bench = || {
                let mut bench = chip("IS25LP128-Q");
                bench.send(op(0xC0).write(1, &[0xE0 | bits << 3]));
                bench
            };
            assert_frequency(bench, op(opcode), limit);
        }
    }
}

#[test]
fn the_wide_reads_of_the_mx25r_follow_its_power_mode() {
    for (opcode, low_power) in [(0x3B, 8), (0xBB, 8), (0x6B, 16), (0xEB, 16)] {
        assert_frequency(|| configured(MX25R, &[0x40]), op(opcode), low_power);
        assert_frequency(|| configured(MX25R, &[0x40, 0x00, 0x02]), op(opcode), 80);
    }
}

#[test]
fn the_dual_io_read_of_the_sst26_runs_at_80_mhz() {
    assert_frequency(|| chip(SST), op(0xBB).address(2, AT), 80);
}

#[test]
fn double_rate_setup_and_hold_apply_to_both_edges() {
    for (part, dummy, limit) in [(MX128, 5, 2000), (ISSI, 2, 1500)] {
        let bench = || configured(part, &[0x40]);
        // The nibbles of clocks 8 to 10 are 0 0, 0 F and 0 0.
        let (read, line) = (|| quad_double(dummy), (Pin::Dq, 2));
        assert_limit(bench, "tDVCH", limit, |b, t| {
            b.send(read().with(|f| f.clocks[10].setup = Some(t)))
        });
        assert_limit(bench, "tDVCH", limit, |b, t| b.send(read().set(Fall(8), -t, line, High)));
        assert_limit(bench, "tCHDX", limit, |b, t| b.send(read().set(Rise(9), t, line, High)));
        assert_limit(bench, "tCHDX", limit, |b, t| b.send(read().set(Fall(9), t, line, Low)));
    }
}

#[test]
fn double_rate_outputs_hold_and_turn_valid_after_both_edges() {
    for (part, dummy, hold) in [(MX128, 5, NS), (ISSI, 2, 2 * NS)] {
        let bench = || configured(part, &[0x40]).holding(0x0F00, &[0xF0, 0xF0]);
        let first = 12 + dummy;
        for (edge, old, new) in [(Rise(first), High, Low), (Fall(first), Low, High)] {
            for (after, level) in [(hold - 1, old), (hold, X), (8 * NS - 1, X), (8 * NS, new)] {
                let mut bench = bench();
                bench.send(quad_double(dummy).probe(edge, after)).expect(&CLEAN);
                // The read's own probes stand just before each edge.
                let place = if old == High { 1 } else { 2 };
                assert_eq!(bench.probes[place].dq().line(3), level, "{part}, {after} ps");
            }
        }
        assert_limit(bench, "tCLQV", 8 * NS, |b, t| {
            b.send(quad_double(dummy).with(|f| f.clocks[first].high = t))
        });
        assert_limit(bench, "tCLQV", 8 * NS, |b, t| {
            b.send(quad_double(dummy).with(|f| f.clocks[first + 1].low = t))
        });
    }
}

#[test]
fn macronix_chips_need_30_ns_after_a_write_or_a_change_of_protocol() {
    for part in [MX128, MX256, MX25R] {
        assert_limit(
            || chip(part),
            "tSHSL",
            30 * NS,
            |b, t| b.begin(program(0, &[0])).after(t).send(poll()),
        );
    }
    let bench = || chip(MX128);
    assert_limit(bench, "tSHSL", 30 * NS, |b, t| b.send(op(0x35)).after(t).send(qpi(0x04)));
    assert_limit(bench, "tSHSL", 30 * NS, |b, t| {
        b.send(op(0x35)).send(qpi(0xF5)).after(t).send(poll())
    });
}

#[test]
fn write_protect_setup_and_hold_apply_while_srwd_is_set() {
    for (part, setup, hold) in [(MX128, 20, 100), (MX256, 20, 100), (MX25R, 10, 10)] {
        let (bench, w) = (|| configured(part, &[0x80]), (Pin::Dq, 2));
        let write = || op(0x01).write(1, &[0x80]);
        assert_limit(bench, "tWHSL", setup * NS, |b, t| {
            b.set(w, Low).begin(write().set(Select, -t, w, High))
        });
        assert_limit(bench, "tSHWL", hold * NS, |b, t| {
            b.set(w, High).begin(write().set(Deselect, t, w, Low))
        });
    }
}

#[test]
fn hold_setup_and_hold_times() {
    for (part, limit) in [("MX25R1635F-H1", 8 * NS), (ISSI, 5 * NS), (SST, 5 * NS)] {
        let (hold, mid) = ((Pin::Dq, 3), -10 * NS);
        // Each pause is in the dummy byte of a read, which may end anywhere.
        let pause = |fall, rise| {
            let read = op(0x0B).address(1, 0).dummy(8).set(Select, -100 * NS, hold, High);
            read.set(Rise(34), fall, hold, Low).set(Rise(36), rise, hold, High)
        };
        assert_limit(|| chip(part), "tHLCH", limit, |b, t| b.send(pause(-t, mid)));
        assert_limit(|| chip(part), "tCHHL", limit, |b, t| b.send(pause(t, mid)));
        assert_limit(|| chip(part), "tHHCH", limit, |b, t| b.send(pause(mid, -t)));
        assert_limit(|| chip(part), "tCHHH", limit, |b, t| b.send(pause(mid, t)));
    }
}

#[test]
fn the_waits_round_deep_power_down() {
    for (part, enter, leave) in
        [(MX128, 10, 30), (MX256, 10, 30), (MX25R, 40, 35), (FAST_MX25R, 40, 45), (ISSI, 3, 3)]
    {
        let bench = || chip(part);
        assert_limit(bench, "tDP", enter * US, |b, t| b.send(op(0xB9)).after(t).send(op(0xAB)));
        assert_limit(bench, "tRDP", leave * US, |b, t| {
            b.send(op(0xB9)).after(MS).send(op(0xAB)).after(t).send(poll())
        });
    }
}

#[test]
fn the_waits_after_power_up_a_reset_and_a_resume() {
    for (part, power, reset, resume) in [
        (MX128, 1200 * US, 40 * US, 300 * NS),
        (MX256, 800 * US, 40 * US, MS),
        (MX25R, 800 * US, 30 * US, 300 * NS),
        (ISSI, 300 * US, 100 * US, 80 * US),
        (SST, 100 * US, 20 * NS, 500 * US),
    ] {
        let cold = || Bench::with(part, &[("start", "cold")]);
        assert_limit(cold, "tVSL", power, |b, t| b.after(t).send(poll()));
        assert_limit(
            || chip(part),
            "tRST",
            reset,
            |b, t| b.send(op(0x66)).send(op(0x99)).after(t).send(poll()),
        );
        assert_limit(
            || writable(part),
            "tSUS",
            resume,
            |b, t| {
                b.begin(op(0x20).address(1, 0)).send(op(0xB0));
                b.after(MS).send(op(0x30)).after(t).send(op(0xB0))
            },
        );
    }
}

fn writable(part: &str) -> Bench {
    let mut bench = chip(part);
    if part == SST {
        bench.begin(op(0x98));
    }
    bench
}

#[test]
fn a_reset_that_aborts_a_cycle_takes_longer() {
    let (erase, write) = (|opcode| op(opcode).address(1, 0), program(0, &[0; 256]));
    for (part, cycle, wait) in [
        (MX128, write.clone(), 310 * US),
        (MX128, erase(0x20), 12 * MS),
        (MX128, erase(0xD8), 25 * MS),
        (MX256, op(0xC7), 100 * MS),
        (MX25R, write.clone(), 80 * US),
        (SST, write, 100 * US),
        (SST, erase(0x20), MS),
    ] {
        assert_limit(
            || writable(part),
            "tRST",
            wait,
            |b, t| {
                b.begin(cycle.clone()).send(op(0x66)).send(op(0x99)).expect(&["cycle-aborted"]);
                b.after(t).send(poll())
            },
        );
    }
}

#[test]
fn the_reset_pulse_is_10_us() {
    let (bench, pin) = (|| chip(MX128), (Pin::Reset, 0));
    assert_limit(bench, "tRLRH", 10 * US, |b, t| b.set(pin, Low).after(t).set(pin, High));
    assert_limit(bench, "tRHSL", 10 * US, |b, t| {
        b.set(pin, Low).after(MS).set(pin, High).after(t).send(poll())
    });
}

#[test]
fn the_recovery_counts_from_the_start_of_the_reset_pulse() {
    for (part, wait) in [(MX128, 35), (MX256, 35), (MX25R, 30), ("IS25LP128-S", 100)] {
        let (bench, pin) = (|| chip(part), (Pin::Dq, 3));
        assert_limit(bench, "tRHSL", (wait - 10) * US, |b, t| {
            b.set(pin, High).set(pin, Low).after(10 * US).set(pin, High).after(t).send(poll())
        });
    }
}

#[test]
fn the_cycle_times() {
    let erase = |opcode| op(opcode).address(1, 0);
    let cycles = [program(0, &[0; 256]), erase(0x20), erase(0x52), erase(0xD8), op(0xC7)];
    let units = [US, MS, MS, MS, 1000 * MS];
    for (part, typical, longest) in [
        (MX128, [250, 30, 180, 380, 55], [750, 400, 1000, 2000, 100]),
        (MX256, [600, 43, 190, 340, 120], [3000, 200, 1000, 2000, 300]),
        (MX25R, [3200, 58, 1000, 800, 30], [10_000, 240, 3000, 3500, 60]),
        (FAST_MX25R, [850, 40, 240, 480, 13], [4000, 240, 1500, 3000, 38]),
        (ISSI, [200, 70, 100, 150, 30], [800, 300, 500, 1000, 90]),
    ] {
        for (n, (cycle, unit)) in cycles.iter().zip(units).enumerate() {
            assert_cycle_times(part, cycle, typical[n] * unit, longest[n] * unit);
        }
    }
}

#[test]
fn the_typical_cycle_times_of_the_sst26() {
    for (cycle, time) in [
        (program(0, &[0; 4]), 70 * US),
        (op(0x20).address(1, 0), 18 * MS),
        (op(0xD8).address(1, 0), 18 * MS),
        (op(0xC7), 35 * MS),
    ] {
        let mut bench = writable(SST);
        assert_eq!(bench.begin(cycle).after(time - US).status() & 1, 1);
        assert_eq!(bench.status(), 0);
    }
}

#[test]
fn a_few_bytes_have_times_of_their_own() {
    for (part, bytes, typical, longest) in [
        (MX128, 1, 15, 30),
        (MX256, 1, 12, 30),
        (MX256, 10, 48, 3000),
        (MX25R, 1, 40, 100),
        (FAST_MX25R, 1, 32, 100),
        (ISSI, 1, 8, 40),
        ("GD25Q16C-125C", 1, 30, 80),
    ] {
        assert_cycle_times(part, &program(0, &vec![0; bytes]), typical * US, longest * US);
    }
}

#[test]
fn the_recovery_from_an_aborted_cycle_counts_from_the_start_of_the_pulse_too() {
    let (bench, pin) = (|| chip(MX128), (Pin::Reset, 0));
    assert_limit(bench, "tRHSL", 300 * US, |b, t| {
        b.begin(program(0, &[0; 256])).set(pin, Low).expect(&["cycle-aborted"]);
        b.after(10 * US).set(pin, High).after(t).send(poll())
    });
}

#[test]
fn s_stays_high_for_longer_after_a_one_time_bit_but_not_after_the_burst_length() {
    for (frame, limit) in [(op(0x2F), 30), (op(0x68), 30), (op(0xC0).write(1, &[0x10]), 7)] {
        assert_limit(
            || chip(MX128),
            "tSHSL",
            limit * NS,
            |b, t| b.begin(frame.clone()).after(t).send(poll()),
        );
    }
}
