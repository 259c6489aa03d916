//! Recorded traces, in which the real chip has the last word on time.

use norvip::Pin::{Dq, DqOut, E, G, Rp, Vpp, W};
use norvip::{Bits, Outcome, Part, Wiring};

use crate::bench::{Bench, PS, ms, ns, us};

pub fn m29f040() -> Bench {
    Bench::recorded("M29F040-70", &[])
}

pub fn m28w431() -> Bench {
    Bench::recorded("M28W431-100", &[])
}

#[test]
fn memory_is_unknown_until_it_is_read_and_compared_from_then_on() {
    for mut bench in [m29f040(), m28w431()] {
        bench.try_read(0x100);
        bench.answer(0x100, 0x12).answer(0x100, 0x12).assert_clean();
        assert_eq!(bench.answer(0x100, 0x13).rules(), ["data-mismatch"]);
        let logged: Vec<_> = bench.log.iter().map(|cycle| &cycle.data_out[..]).collect();
        assert_eq!(logged, [&[][..], &[0x12], &[0x12], &[0x12]]);
    }
}

#[test]
fn unknown_or_early_data_is_not_compared() {
    let mut bench = m29f040().holding(0, &[0x12]);
    bench
        .wait(us(1))
        .low(E)
        .low(G)
        .bits(Dq, Bits::X)
        .wait(us(1))
        .high(G)
        .wait(ns(20))
        .release()
        .assert_clean();
    bench.wait(us(1)).low(G).data(0xED).wait(ns(29)).high(G);
    assert_eq!(bench.rules(), ["tGLQV"]);
}

#[test]
fn a_separate_output_is_compared_too() {
    let mut bench =
        Bench::wired(&Part::find("M29F040").unwrap(), &[], Wiring::RECORDED).holding(0, &[0x12]);
    bench.wait(us(1)).low(E).low(G).bits(DqOut, Bits::known(0x13)).wait(us(1)).high(G);
    assert_eq!(bench.rules(), ["data-mismatch"]);
}

#[test]
fn a_recorded_ready_ends_the_cycle_early() {
    let mut bench = m29f040();
    bench.program(0x100, 0x12).answer(0x100, 0x80).answer(0x100, 0x40).answer(0x100, 0x12);
    // The toggle bit tells it at any address.
    bench.program(0x101, 0x34).answer(0, 0x80).answer(0, 0xC0).answer(0, 0x99).answer(0, 0x99);
    bench
        .erase(0x1_0000)
        .answer(0x1_0000, 0x00)
        .answer(0x1_0000, 0xFF)
        .write(0, 0xF0)
        .assert_clean();

    let mut bench = m28w431();
    bench
        .erase(0)
        .answer(0, 0x00)
        .answer(0, 0x80)
        .write(0, 0xFF)
        .answer(0x100, 0xFF)
        .assert_clean();
}

#[test]
fn a_recorded_busy_is_no_mismatch_before_the_maximum() {
    let mut bench = m29f040();
    bench.program(0x100, 0x12).wait(us(1400)).answer(0x100, 0x80).answer(0, 0xC0).answer(0, 0x80);
    bench.assert_clean();
    assert_eq!(bench.wait(us(100)).answer(0x100, 0xC0).rules(), ["data-mismatch"]);
    bench.program(0x101, 0x12).wait(us(100)).answer(0x101, 0x80).wait(us(500)).write(0, 0xF0);
    assert_eq!(bench.rules(), ["unconfirmed-ready"]);

    let mut bench = m28w431();
    bench.program(0x100, 0x12).wait(us(39)).answer(0, 0x00).assert_clean();
    assert_eq!(bench.wait(us(1)).answer(0, 0x00).rules(), ["data-mismatch"]);
}

#[test]
fn the_erase_timer_may_rise_at_any_time_from_80_to_120_us() {
    let mut bench = m29f040();
    bench.erase(0).answer(0, 0x00).wait(us(110)).answer(0, 0x40).answer(0, 0x08).assert_clean();
    assert_eq!(bench.wait(us(10)).answer(0, 0x40).rules(), ["data-mismatch"]);
}

#[test]
fn an_erase_that_outlasts_the_typical_time_can_be_suspended() {
    let mut bench = m29f040().holding(0x5_0000, &[0x3C]);
    bench.erase(0).wait(ms(20_000)).write(0, 0xB0).answer(0x5_0000, 0x08).answer(0x5_0000, 0x48);
    bench.answer(0x5_0000, 0x3C).answer(0x5_0000, 0x3C).assert_clean();
    assert_eq!(bench.answer(0, 0x77).rules(), ["busy"]);
    bench.wait(ms(60_000)).write(0, 0x30);
    bench.wait(ms(5000)).answer(0, 0x08).answer(0, 0xFF).write(0, 0xF0).assert_clean();

    let mut bench = m28w431().holding(0x5_0000, &[0x3C]);
    bench.erase(0).wait(ms(10_000)).write(0, 0xB0).answer(0, 0x00).answer(0, 0xC0).write(0, 0xFF);
    bench.answer(0x5_0000, 0x3C).wait(ms(60_000)).write(0, 0xD0).wait(ms(5000)).answer(0, 0x00);
    bench.answer(0, 0x80).write(0, 0xFF).assert_clean();
}

#[test]
fn a_late_suspend_hides_nothing_from_a_trace_without_answers() {
    let mut bench = m29f040();
    bench.erase(0).wait(ms(2000)).write(0, 0xB0).wait(us(20)).try_read(0);
    assert_eq!(bench.log.last().unwrap().data_out, [0xFF]);
    bench.write(0, 0x30).write(0, 0xF0).assert_clean();
}

#[test]
fn a_recorded_failure_is_one_mismatch_unless_the_model_expects_it() {
    let mut bench = m29f040().holding(0x100, &[0xFF, 0x00]);
    bench
        .program(0x100, 0x12)
        .answer(0x100, 0xA0)
        .answer(0x100, 0xE0)
        .write(0, 0xF0)
        .answer(0x100, 0x33);
    assert_eq!(bench.rules(), ["data-mismatch"]);
    bench.program(0x101, 0x12).answer(0x101, 0xA0).write(0, 0xF0);
    assert_eq!(bench.rules(), ["program-not-erased"]);
    bench.program(0x200, 0x12).answer(0x200, 0xA0).write(0, 0xF0).assert_clean();

    let mut bench = m28w431();
    bench.program(0x100, 0x12).answer(0, 0x90).answer(0, 0x90).write(0, 0x50).answer(0x100, 0xFF);
    assert_eq!(bench.rules(), ["data-mismatch"]);
}

#[test]
fn a_gap_in_the_recording_drops_the_open_cycle_and_the_state() {
    let mut bench = m29f040().holding(0, &[0x12]);
    bench.erase(0x1_0000).wait(ms(1)).low(E).low(W).wait(ns(1)).flash.forget();
    bench.now += us(1);
    bench
        .step()
        .wait(ns(1))
        .high(W)
        .high(E)
        .answer(0, 0x77)
        .coded(0x90)
        .answer(1, 0xE2)
        .assert_clean();
}

#[test]
fn a_capture_reports_only_what_is_certain() {
    for (width, wanted) in [(26, 0), (25, 1)] {
        let mut bench = Bench::recorded("M29F040-70", &[("resolution", "10ns")]);
        bench.wait(us(1)).data(0xF0).low(E).wait(us(1)).low(W).wait(ns(width)).high(W).release();
        // The address lines arrive one sample apart.
        bench.low(G).wait(us(1)).address(1).wait(ns(10)).address(3).wait(us(1)).high(G);
        assert_eq!(bench.rules(), ["tWLWH"][..wanted]);
    }
}

#[test]
fn the_data_of_a_write_with_g_low_is_not_taken_for_an_answer() {
    let mut bench = m29f040().holding(0, &[0x12]);
    bench.wait(us(1)).low(G).low(E).data(0xF0).wait(us(1)).low(W).wait(us(1)).high(W);
    assert_eq!(bench.wait(us(1)).high(E).rules(), ["tGHWL"]);
}

#[test]
fn a_recorded_busy_keeps_a_slow_cycle_running() {
    let mut bench = m29f040();
    bench.program(0, 1).wait(us(100)).answer(0, 0x80).answer(0, 0xC0);
    assert_eq!(bench.write(0, 0xF0).rules(), ["busy"]);
    bench.answer(0, 1).erase(0).wait(ms(2000)).answer(0, 0x08).answer(0, 0x48);
    assert_eq!(bench.write(0, 0xF0).rules(), ["cycle-aborted"]);

    let mut bench = m28w431();
    assert_eq!(bench.program(0, 1).wait(us(20)).answer(0, 0).write(0, 0xFF).rules(), ["busy"]);
    for pin in [Rp, Vpp] {
        let mut bench = m28w431();
        bench.erase(0).wait(ms(4000)).answer(0, 0);
        assert_eq!(bench.low(pin).rules(), ["cycle-aborted"]);
    }
    let mut bench = m28w431();
    bench.erase(0).wait(ms(4000)).write(0, 0xB0).answer(0, 0xC0).write(0, 0xD0);
    assert_eq!(bench.write(0, 0xFF).rules(), ["busy"]);
}

#[test]
fn the_first_ready_read_is_compared_unless_its_bits_may_lag() {
    for (wait, data) in [(0, 0x03), (20, 0x03), (20, 0x00)] {
        let mut bench = m29f040().holding(0, &[0xFF]);
        bench.program(0, 1).answer(0, 0x80).wait(us(wait)).answer(0, data);
        assert_eq!(bench.rules(), ["data-mismatch"]);
    }
    // DQ7 turns true in the read. tQ7VQV is 30 ns.
    for (left, wanted) in [(ns(30) - PS, 0), (ns(30), 1)] {
        let mut bench = m29f040().holding(0, &[0xFF]);
        bench.program(0, 1).answer(0, 0x80).wait(us(20)).low(E).low(G).data(0xC3).wait(us(1));
        bench.data(0x43).wait(left).high(G).release();
        assert_eq!(bench.rules(), ["data-mismatch"][..wanted]);
    }
}

#[test]
fn an_erase_that_has_shown_dq5_cannot_be_suspended() {
    let mut bench = m29f040();
    bench.erase(0).wait(ms(1)).answer(0, 0x28).write(0, 0xB0);
    assert_eq!(bench.outcome(), Outcome::Ignored);
    bench.wait(us(20)).answer(0, 0x68).write(0, 0xF0);
    assert_eq!(bench.rules(), ["data-mismatch"]);
}

#[test]
fn a_capture_compares_data_only_if_it_was_valid_in_the_last_sample() {
    for (length, wanted) in [(ns(80) - PS, 0), (ns(80), 1)] {
        let settings = [("resolution", "10ns"), ("start", "standby")];
        let mut bench = Bench::recorded("M29F040-70", &settings).holding(0, &[0x12]);
        bench.wait(us(1)).low(E).low(G).data(0x13).wait(length).high(G);
        assert_eq!(bench.rules(), ["data-mismatch"][..wanted]);
    }
}

#[test]
fn in_a_capture_the_other_lines_may_lag_dq7_by_a_sample_more() {
    for (left, wanted) in [(ns(40) - PS, 0), (ns(40), 1)] {
        let mut bench =
            Bench::recorded("M29F040-70", &[("resolution", "10ns")]).holding(0, &[0xFF]);
        bench.program(0, 1).answer(0, 0x80).wait(us(20)).low(E).low(G).data(0xC3).wait(us(1));
        bench.data(0x43).wait(left).high(G).release();
        assert_eq!(bench.rules(), ["data-mismatch"][..wanted]);
    }
}

#[test]
fn the_signature_is_not_taken_for_memory() {
    m29f040().coded(0x90).answer(0, 0x20).write(0, 0xF0).answer(0, 0x12).assert_clean();
    m28w431().write(0, 0x90).answer(0, 0x20).write(0, 0xFF).answer(0, 0x12).assert_clean();
}

#[test]
fn an_m28w431_erase_may_have_ended_in_a_gap_in_the_recording() {
    let mut bench = m28w431();
    bench.erase(0).wait(ms(1)).flash.forget();
    bench.wait(us(1)).write(0, 0xFF).answer(0, 0x77).assert_clean();
}
