//! Recordings that begin with the chip in an unknown state.

use norvip::Pin::{Rp, Vpp};

use crate::bench::{Bench, ms};

/// Holds 05h, 4Eh, 97h and E0h from address 0.
fn unknown(part: &str) -> Bench {
    Bench::recorded(part, &[("start", "unknown")]).holding(0, &[0x05, 0x4E, 0x97, 0xE0])
}

/// An M29F040 whose first reads show this status, toggling.
fn polled(status: u8) -> Bench {
    let mut bench = unknown("M29F040");
    bench.answer(0, status).answer(0, status | 0x40).answer(0, status);
    bench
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
fn a_toggling_status_shows_a_running_cycle() {
    assert_eq!(polled(0x08).program(1, 1).rules(), ["busy"; 4]);
    assert_eq!(polled(0x08).write(0, 0x30).rules(), ["busy"]);
    assert_eq!(polled(0x08).write(0, 0xF0).rules(), ["cycle-aborted"]);
    assert_eq!(polled(0x80).write(0, 0xF0).rules(), ["busy"]);
    assert_eq!(polled(0x80).wait(ms(10_000)).write(0, 0xF0).rules(), ["unconfirmed-ready"]);
}

#[test]
fn a_found_cycle_may_be_polled_suspended_or_cancelled() {
    polled(0x80).answer(0, 0x05).program(1, 0).assert_clean();
    polled(0x08).answer(1, 0x4E).answer(1, 0x4E).program(1, 0).assert_clean();
    // It may be in the erase time-out, or have failed.
    polled(0x00).write(0x1_0000, 0x30).write(0, 0xF0).answer(0, 0x05).assert_clean();
    polled(0xA0).write(0, 0xF0).answer(0, 0x05).assert_clean();
    let mut bench = polled(0x08);
    bench.write(0, 0xB0).wait(ms(1)).answer(1, 0x77);
    assert_eq!(bench.log.last().unwrap().data_out, [0x77]);
    bench.write(0, 0x30).answer(0, 0x08).assert_clean();
}

#[test]
fn the_first_status_register_read_shows_a_running_or_suspended_cycle() {
    for status in [0x00, 0xC0] {
        let mut bench = unknown("M28W431");
        assert_eq!(bench.write(0, 0x70).answer(0, status).program(0, 1).rules(), ["busy"; 2]);
        assert_eq!(bench.low(Rp).rules(), ["cycle-aborted"]);
    }
    let mut bench = unknown("M28W431");
    bench.write(0, 0x70).answer(0, 0x00).write(0, 0xB0).answer(0, 0xC0).write(0, 0xFF);
    bench.answer(0, 0x77).write(0, 0xD0).answer(0, 0x00).answer(0, 0x80).program(0, 1);
    bench.assert_clean();
}

#[test]
fn reads_that_cannot_be_status_are_compared_with_the_image() {
    for part in ["M29F040", "M28W431"] {
        let mut bench = unknown(part);
        assert_eq!(bench.answer(0, 0x06).rules(), ["data-mismatch"]);
        assert_eq!(bench.log[0].data_out, [0x05]);

        let mut bench = unknown(part);
        assert_eq!(bench.answer(1, 0x4E).answer(3, 0x00).rules(), ["data-mismatch"]);
        assert_eq!(bench.log[1].data_out, [0xE0]);
    }
}

#[test]
fn reads_that_may_be_status_or_signature_are_not() {
    let mut bench = unknown("M29F040");
    bench.answer(0, 0x20).answer(0, 0x20).answer(1, 0xE2).answer(2, 0x01).assert_clean();
    let logged: Vec<_> = bench.log.iter().map(|cycle| cycle.data_out[0]).collect();
    assert_eq!(logged, [0x20, 0x20, 0xE2, 0x01]);
    unknown("M28W431").answer(0, 0x20).answer(1, 0xF7).answer(2, 0x80).assert_clean();
}

#[test]
fn a_resume_may_restart_an_erase_that_was_suspended_before_the_recording() {
    let mut bench = unknown("M28W431");
    bench.write(0, 0xFF).answer(0, 0x05).write(0, 0xD0).answer(0, 0x00).assert_clean();
    for (start, wanted) in [("unknown", 0), ("standby", 1)] {
        let mut bench = Bench::recorded("M29F040", &[("start", start)]).holding(0, &[0x05]);
        bench.answer(0, 0x05).write(0, 0x30).answer(0, 0x08);
        assert_eq!(bench.rules(), ["data-mismatch"][..wanted]);
    }
}

#[test]
fn an_error_that_the_recording_causes_is_compared_and_earlier_ones_are_not() {
    for (status, wanted) in [(0x88, 1), (0xB8, 1), (0x80, 2)] {
        let mut bench = unknown("M28W431");
        bench.low(Vpp).program(0, 0).answer(0, status);
        assert_eq!(bench.rules(), ["vpp-low", "data-mismatch"][..wanted]);
    }
}

#[test]
fn one_read_that_differs_from_the_image_leaves_the_state_unknown() {
    for part in ["M29F040", "M28W431"] {
        assert_eq!(unknown(part).answer(2, 0x96).answer(3, 0x40).rules(), ["data-mismatch"]);
    }
}

#[test]
fn a_status_that_gives_way_to_data_is_no_toggle() {
    unknown("M29F040").answer(3, 0x80).answer(3, 0xE0).write(0, 0xF0).assert_clean();
}

#[test]
fn dq7_ends_a_found_cycle_and_the_byte_is_compared_if_dq6_stands_still_too() {
    polled(0x80).answer(0, 0x46).write(0, 0xF0).assert_clean();
    assert_eq!(polled(0x80).answer(0, 0x06).rules(), ["data-mismatch"]);
}

#[test]
fn a_found_program_may_fail_whatever_its_dq7() {
    unknown("M29F040").answer(0, 0xA0).answer(0, 0xE0).write(0, 0xF0).assert_clean();
    polled(0x00).wait(ms(1)).answer(0, 0x60).answer(0, 0x20).write(0, 0xF0).assert_clean();
}

#[test]
fn a_block_that_reads_as_unprotected_can_be_programmed() {
    unknown("M29F040").coded(0x90).answer(2, 0x00).write(0, 0xF0).program(1, 0).assert_clean();
}
