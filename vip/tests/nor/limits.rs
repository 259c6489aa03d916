//! Each limit of the AC tables, met exactly and missed by 1 ps: M25P16 Tables 8 and 18, and
//! W25Q128JV sections 9.3 and 9.6.

use norvip::Level::{High, Low, X, Z};
use norvip::Pin;

use crate::bench::{Bench, CLEAN, M25P16, W25Q, assert_limit, program, protect_and_hold};
use crate::frame::Edge::{Deselect, Fall, Rise, Select};
use crate::frame::{Frame, MS, NS, US, op};

const CLOCK: (Pin, u32) = (Pin::C, 0);

/// Checks one rule on both parts, given its limit on the M25P16 and on the W25Q128JV.
#[track_caller]
fn both(rule: &str, limits: [i64; 2], script: impl Fn(&mut Bench, i64) -> &mut Bench) {
    for (part, limit) in [M25P16, W25Q].into_iter().zip(limits) {
        assert_limit(|| Bench::new(part), rule, limit, &script);
    }
}

fn fast_read() -> Frame {
    op(0x0B).address(1, 0).dummy(8).read(1, 2)
}

fn read() -> Frame {
    op(0x03).address(1, 0).read(1, 2)
}

/// Gives one period, between two opcode bits that are equal, an even duty cycle.
fn period(frame: Frame, period: i64) -> Frame {
    frame.with(|f| (f.clocks[1].high, f.clocks[2].low) = (period / 2, period - period / 2))
}

#[test]
fn clock_frequency_is_75_and_133_mhz() {
    both("fC", [13_333, 7_518], |bench, t| bench.send(period(fast_read(), t)));
}

#[test]
fn read_frequency_is_33_and_50_mhz() {
    both("fR", [30_303, 20 * NS], |bench, t| bench.send(period(read(), t)));
}

#[test]
fn clock_high_and_low_time() {
    // 45% of the period at 133 MHz.
    let limits = [6 * NS, 3_383];
    both("tCH", limits, |bench, t| bench.send(fast_read().with(|f| f.clocks[1].high = t)));
    both("tCL", limits, |bench, t| bench.send(fast_read().with(|f| f.clocks[2].low = t)));
}

#[test]
fn read_needs_45_percent_of_its_own_period_on_the_w25q() {
    let bench = || Bench::new(W25Q);
    for n in [2, 20, 36] {
        assert_limit(bench, "tCH", 9 * NS, |b, t| b.send(read().with(|f| f.clocks[n].high = t)));
        assert_limit(bench, "tCL", 9 * NS, |b, t| b.send(read().with(|f| f.clocks[n].low = t)));
    }
}

#[test]
fn chip_select_setup_and_hold() {
    let wren = || op(0x06);
    both("tSLCH", [5 * NS, 3 * NS], |bench, t| bench.send(wren().with(|f| f.clocks[0].low = t)));
    both("tCHSH", [5 * NS, 3 * NS], |bench, t| bench.send(wren().with(|f| f.tail = t)));
    both("tCHSL", [5 * NS, 3 * NS], |bench, t| {
        bench.send(wren().set(Select, -t, CLOCK, High).set(Select, -NS, CLOCK, Low))
    });
    both("tSHCH", [5 * NS, 3 * NS], |bench, t| bench.send(wren().set(Deselect, t, CLOCK, High)));
}

#[test]
fn data_setup_and_hold() {
    both("tDVCH", [2 * NS, NS], |bench, t| {
        bench.send(op(0x06).with(|f| f.clocks[5].setup = Some(t)))
    });
    both("tCHDX", [5 * NS, 2 * NS], |bench, t| {
        bench.send(op(0x06).set(Rise(4), t, (Pin::Dq, 0), High))
    });
}

#[test]
fn data_setup_and_hold_apply_to_each_quad_line() {
    for line in 0..4 {
        // Only this line changes, between the address's second and third clocks.
        let frame = op(0xEB).address(4, 0x1000 << line).write(4, &[0xF0]).dummy(4).read(4, 1);
        assert_limit(Bench::quad, "tDVCH", NS, |bench, t| {
            bench.send(frame.clone().with(|f| f.clocks[10].setup = Some(t)))
        });
        assert_limit(Bench::quad, "tCHDX", 2 * NS, |bench, t| {
            bench.send(frame.clone().set(Rise(9), t, (Pin::Dq, line), High))
        });
    }
}

#[test]
fn deselect_time_after_a_read() {
    both("tSHSL", [100 * NS, 10 * NS], |bench, t| bench.send(read()).after(t).send(read()));
}

#[test]
fn deselect_time_after_an_erase_program_or_write() {
    let poll = || op(0x05).read(1, 1);
    for frame in [program(0, &[0]), op(0xD8).address(1, 0), op(0x01).write(1, &[0])] {
        both("tSHSL", [100 * NS, 50 * NS], |b, t| b.begin(frame.clone()).after(t).send(poll()));
    }
    assert_limit(Bench::quad, "tSHSL", 50 * NS, |bench, t| {
        bench.send(op(0x50)).send(op(0x01).write(1, &[0])).after(t).send(poll())
    });
}

#[test]
fn the_controller_samples_after_the_output_is_valid() {
    both("tCLQV", [8 * NS, 6 * NS], |b, t| b.send(fast_read().with(|f| f.clocks[42].low = t)));
    assert_limit(Bench::quad, "tCLQV", 6 * NS, |bench, t| {
        bench.send(op(0x6B).address(1, 0).dummy(8).read(4, 2).with(|f| f.clocks[42].low = t))
    });
}

#[test]
fn output_hold_time_lets_the_w25q_be_sampled_after_the_falling_clock() {
    for (part, hold) in [(M25P16, 0), (W25Q, 1500)] {
        for (late, rules) in [(0, &CLEAN[..]), (1, &["tCLQX"])] {
            let delay = format!("{}ps", 20 * NS + hold + late);
            Bench::with(part, &[("sample_delay", &delay)]).send(fast_read()).expect(rules);
        }
    }
}

#[test]
fn the_output_holds_turns_valid_and_floats_on_time() {
    for (part, hold, valid, float) in [(M25P16, 0, 8 * NS, 8 * NS), (W25Q, 1500, 6 * NS, 7 * NS)] {
        let mut bench = Bench::new(part).holding(0, &[0x80, 0xFF, 0xFF]);
        let mut frame = read().probe(Fall(31), -1);
        for after in [hold - 1, hold, valid - 1, valid] {
            frame = frame.probe(Fall(32), after);
        }
        bench.send(frame.probe(Deselect, float - 1).probe(Deselect, float));
        let q: Vec<_> = bench.probes.iter().map(|outputs| outputs.q()).collect();
        assert_eq!(q[..5], [Z, High, X, X, Low], "{part}");
        assert!(q[5] != Z && q[6] == Z, "{part}: {q:?}");
    }
}

#[test]
fn write_protect_setup_and_hold_apply_to_a_status_write_that_it_guards() {
    for part in [M25P16, W25Q] {
        let [w, _] = protect_and_hold(part);
        let guarded = || Bench::with(part, &[("status", "0x80")]);
        let write = || op(0x01).write(1, &[0x80]);
        assert_limit(guarded, "tWHSL", 20 * NS, |bench, t| {
            bench.set(w, Low).begin(write().set(Select, -t, w, High))
        });
        assert_limit(guarded, "tSHWL", 100 * NS, |bench, t| {
            bench.set(w, High).begin(write().set(Deselect, t, w, Low))
        });
        for (mut bench, frame) in
            [(Bench::new(part), op(0x01).write(1, &[0])), (guarded(), program(0, &[0]))]
        {
            let hasty = frame.set(Select, -NS, w, High).set(Deselect, NS, w, Low);
            bench.set(w, Low).begin(hasty).expect(&CLEAN);
        }
    }
}

#[test]
fn power_down_takes_3_us() {
    both("tDP", [3 * US; 2], |bench, t| bench.send(op(0xB9)).after(t).send(op(0xAB)));
}

#[test]
fn waking_takes_tres1_or_with_the_signature_tres2() {
    for (wake, limits) in [
        (op(0xAB), [30 * US, 3 * US]),
        (op(0xAB).dummy(24), [30 * US, 3 * US]),
        (op(0xAB).dummy(24).read(1, 1), [30 * US, 1800 * NS]),
    ] {
        both("tRDP", limits, |bench, t| {
            bench.send(op(0xB9)).after(3 * US).send(wake.clone()).after(t).send(read())
        });
    }
}

#[test]
fn power_up_delays() {
    for (part, select, write) in [(M25P16, 30 * US, 10 * MS), (W25Q, 20 * US, 5 * MS)] {
        let cold = || Bench::with(part, &[("start", "cold")]);
        assert_limit(cold, "tVSL", select, |bench, t| bench.after(t).send(read()));
        assert_limit(cold, "tPUW", write, |bench, t| bench.after(t).send(op(0x06)));
    }
}

#[test]
fn resets_of_the_w25q() {
    assert_limit(Bench::quad, "tRST", 30 * US, |bench, t| {
        bench.send(op(0x66)).send(op(0x99)).after(t).send(read())
    });
    assert_limit(Bench::quad, "tRLRH", US, |bench, t| {
        bench.set((Pin::Reset, 0), Low).after(t).set((Pin::Reset, 0), High)
    });
}

#[test]
fn a_suspend_follows_a_resume_by_20_us() {
    assert_limit(Bench::quad, "tSUS", 20 * US, |bench, t| {
        bench.begin(op(0x20).address(1, 0)).send(op(0x75));
        bench.after(20 * US).send(op(0x7A)).after(t).send(op(0x75))
    });
}

#[test]
fn hold_setup_and_hold_times_of_the_m25p16() {
    let bench = || Bench::new(M25P16);
    let [_, hold] = protect_and_hold(M25P16);
    // Each pause is in the data of a read, which may end anywhere.
    let pause = |(fall, early), (rise, late)| {
        fast_read().set(Rise(fall), early, hold, Low).set(Rise(rise), late, hold, High)
    };
    let mid = -10 * NS;
    assert_limit(bench, "tHLCH", 5 * NS, |b, t| b.send(pause((42, -t), (46, mid))));
    assert_limit(bench, "tCHHL", 5 * NS, |b, t| b.send(pause((42, t), (46, mid))));
    assert_limit(bench, "tCHHH", 5 * NS, |b, t| b.send(pause((42, mid), (46, t))));
    // Q needs 8 ns to come back, so this pause is in the dummy byte.
    assert_limit(bench, "tHHCH", 5 * NS, |b, t| b.send(pause((34, mid), (36, -t))));
}

#[test]
fn a_release_with_no_id_read_needs_its_wait_on_a_w25q_that_was_awake() {
    assert_limit(Bench::quad, "tRDP", 3 * US, |b, t| b.send(op(0xAB)).after(t).send(read()));
    Bench::new(M25P16).send(op(0xAB)).after(100 * NS).send(read()).expect(&CLEAN);
}
