//! What each bit of a recorded status proves, and what it leaves open.

use norvip::{Bits, Outcome};

use crate::bench::{Bench, PS, ms, ns, us};
use crate::recorded::{m28w431, m29f040};

/// Holds 12h at 0, and is programming 34h at 100h, so its status has DQ7 high.
fn programming() -> Bench {
    let mut bench = m29f040().holding(0, &[0x12]).holding(0x100, &[0xFF]);
    bench.program(0x100, 0x34);
    bench
}

#[test]
fn dq7_outside_the_cells_being_changed_ends_a_cycle_only_as_part_of_the_right_byte() {
    assert_eq!(programming().answer(0, 0x12).write(0, 0xF0).rules(), ["unconfirmed-ready"]);
    assert_eq!(programming().answer(0, 0x13).write(0, 0xF0).rules(), ["busy"]);
}

#[test]
fn a_wrong_byte_after_the_typical_time_is_a_mismatch_unless_the_chip_was_last_seen_busy() {
    assert_eq!(programming().wait(us(20)).answer(0, 0x13).rules(), ["data-mismatch"]);
    programming().answer(0x100, 0xC0).wait(us(20)).answer(0, 0x13).assert_clean();
}

#[test]
fn dq5_in_one_read_outside_the_cells_being_changed_may_be_data() {
    programming().answer(1, 0x80).answer(1, 0x60).answer(1, 0x60).assert_clean();
}

#[test]
fn dq6_standing_still_outweighs_a_busy_dq7_only_after_a_suspend() {
    let mut bench = programming();
    assert_eq!(bench.answer(0x100, 0x80).answer(0x100, 0x80).write(0, 0xF0).rules(), ["busy"]);

    let mut bench = m29f040();
    bench.erase(0).wait(ms(1)).write(0, 0xB0).answer(0, 0x08).answer(0, 0x08);
    bench.write(0, 0x30).assert_clean();
}

#[test]
fn the_other_lines_may_look_like_a_status_for_tq7vqv_after_the_typical_time() {
    for (after, wanted) in [(ns(30) - PS, 0), (ns(30), 1)] {
        let mut bench = programming();
        bench.until(bench.written + us(10) + after - ns(300)).answer(0x100, 0x00);
        assert_eq!(bench.rules(), ["data-mismatch"][..wanted]);
    }
}

#[test]
fn a_poll_in_the_time_out_leaves_it_open_and_must_have_dq3_and_dq5_low() {
    for (status, wanted) in [(0x00, 0), (0x08, 1), (0x20, 1)] {
        let mut bench = m29f040();
        bench.erase(0).answer(0, status).write(0x1_0000, 0x30);
        assert_eq!(bench.rules(), ["data-mismatch"][..wanted]);
    }
}

#[test]
fn an_erase_can_be_suspended_until_its_maximum_time() {
    for (early, wanted) in [(PS, Outcome::Executed), (ns(0), Outcome::Ignored)] {
        for (mut bench, longest) in [(m29f040(), us(80) + ms(30_000)), (m28w431(), ms(17_000))] {
            assert_eq!(bench.erase(0).write_after(longest - early, 0, 0xB0).outcome(), wanted);
        }
    }
}

#[test]
fn b6_tells_whether_a_suspend_came_in_time() {
    for wait in [ms(1), ms(17_000) - PS] {
        let mut bench = m28w431();
        bench.erase(0).write_after(wait, 0, 0xB0).answer(0, 0xC0);
        assert_eq!(bench.log.last().unwrap().data_out, [0xC0]);
        assert_eq!(bench.write(0, 0x40).rules(), ["busy"]);
    }
    m28w431().erase(0).write(0, 0xB0).answer(0, 0x80).write(0, 0x40).assert_clean();
}

#[test]
fn b7_with_b6_unknown_ends_a_cycle_unless_that_is_suspended() {
    let ready = Bits { value: 0x80, unknown: 0x40 };
    m28w431().erase(0).answer_bits(0, ready).write(0, 0x40).assert_clean();
    let mut bench = m28w431();
    assert_eq!(
        bench.erase(0).write(0, 0xB0).answer_bits(0, ready).write(0, 0x40).rules(),
        ["busy"]
    );
}

#[test]
fn a_busy_status_latched_at_the_maximum_time_is_a_mismatch_and_sets_no_error_bit() {
    for (latched, wanted) in [(us(40) - PS, 0), (us(40), 1)] {
        let mut bench = m28w431();
        bench.program(0, 0x12);
        bench.until(bench.written + latched - ns(100)).answer(0, 0x10).answer(0, 0x80);
        assert_eq!(bench.rules(), ["data-mismatch"][..wanted]);
    }
}

#[test]
fn a_0_that_must_become_1_may_set_b4_and_no_other_error_bit() {
    for (status, wanted) in [(0x80, 1), (0x90, 1), (0xA0, 2), (0x88, 2)] {
        let mut bench = m28w431().holding(0, &[0x00]);
        bench.program(0, 0x12).answer(0, status);
        assert_eq!(bench.rules(), ["program-not-erased", "data-mismatch"][..wanted]);
    }
}
