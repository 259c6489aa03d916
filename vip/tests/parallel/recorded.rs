//! Recorded traces, in which the real chip has the last word on time.

use norvip::Pin::{Dq, DqOut, E, G, W};
use norvip::{Bits, Part, Wiring};

use crate::bench::{Bench, ms, ns, us};

fn m29f040() -> Bench {
    Bench::recorded("M29F040-70", &[])
}

fn m28w431() -> Bench {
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
    bench.program(0x101, 0x12).wait(us(100)).answer(0x101, 0x80).write(0, 0xF0);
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
    bench
        .answer(0x5_0000, 0x3C)
        .answer(0x5_0000, 0x3C)
        .answer(0, 0x77)
        .wait(ms(60_000))
        .write(0, 0x30);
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
fn no_rule_fires_on_a_state_that_is_unknown() {
    let mut bench = Bench::recorded("M29F040", &[("start", "unknown")]).holding(0, &[0x12]);
    bench.write(0x2AAA, 0x55).write(0x5555, 0xA0).write(9, 0x34).answer(0, 0x80).answer(0, 0xC0);
    bench.answer(0, 0x12).answer(0, 0x12).coded(0x90).answer(2, 0x01).write(0, 0xF0).assert_clean();
    assert_eq!(bench.answer(0, 0x13).program(1, 0).rules(), ["data-mismatch", "write-protected"]);

    let mut bench = Bench::recorded("M28W431", &[("start", "unknown")]).holding(0, &[0x12]);
    bench
        .write(9, 0x34)
        .answer(0, 0x00)
        .write(0, 0x70)
        .answer(0, 0x00)
        .answer(0, 0x90)
        .assert_clean();
    assert_eq!(bench.answer(0, 0x80).write(0, 0x50).answer(0, 0x12).rules(), ["data-mismatch"]);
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
fn only_x_that_the_flash_alone_would_not_give_is_contention() {
    let (data, other, partly) =
        (Bits::known(0x12), Bits::known(0xF0), Bits { value: 0xF2, unknown: 0xE2 });
    // What DQ does, so many ns after G rises. The outputs float after 20.
    let cases: [(&[(u64, Bits)], usize); 7] = [
        (&[(10, other)], 0),
        (&[(0, Bits::X), (20, Bits::Z)], 0),
        (&[(0, Bits::X), (20, other)], 0),
        (&[(20, Bits::X)], 0),
        (&[(10, Bits::X), (20, other)], 1),
        (&[(0, partly), (20, other)], 1),
        (&[(0, Bits::X), (15, other)], 1),
    ];
    for (changes, wanted) in cases {
        let mut bench = m29f040();
        let end = bench
            .wait(us(1))
            .low(E)
            .low(G)
            .bits(Dq, Bits::X)
            .wait(ns(70))
            .bits(Dq, data)
            .wait(us(1))
            .high(G)
            .now;
        changes.iter().for_each(|&(after, bits)| _ = bench.until(end + ns(after)).bits(Dq, bits));
        assert_eq!(bench.rules(), ["bus-contention"][..wanted], "{changes:?}");
    }
    let mut bench = m29f040().holding(0, &[0x12]);
    bench
        .wait(us(1))
        .low(E)
        .low(G)
        .bits(Dq, data)
        .wait(us(1))
        .bits(Dq, Bits::X)
        .wait(us(1))
        .high(G)
        .wait(us(1));
    bench.bits(Dq, other).wait(us(1)).low(G).bits(Dq, partly).wait(us(1)).high(G);
    assert_eq!(bench.rules(), ["bus-contention"; 2]);
}

#[test]
fn the_data_of_a_write_with_g_low_is_not_taken_for_an_answer() {
    let mut bench = m29f040().holding(0, &[0x12]);
    bench.wait(us(1)).low(G).low(E).data(0xF0).wait(us(1)).low(W).wait(us(1)).high(W);
    assert_eq!(bench.wait(us(1)).high(E).rules(), ["tGHWL"]);
}

#[test]
fn ffh_straight_after_x_is_a_pull_up_unless_a_write_has_begun() {
    for (w, wanted) in [(1, 0), (0, 1)] {
        let mut bench = m28w431();
        bench.wait(us(1)).low(E).low(G).wait(us(1)).high(G).bits(Dq, Bits::X).wait(ns(30));
        bench.data(0xFF).bits(W, Bits::known(w)).wait(us(1)).high(W);
        assert_eq!(bench.rules(), ["bus-contention"][..wanted]);
    }
}
