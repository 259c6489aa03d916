//! Following a recorded chip.

use norvip::{Level, Pin, Time};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

const PART: &str = "M45PE20-75";

fn trace() -> Wave {
    Wave::new().recorded()
}

fn capture() -> Wave {
    trace().setting("resolution", "10ns")
}

fn erasing() -> Wave {
    trace().frame(&[WREN]).frame(&addressed(PE, 0, &[]))
}

#[test]
fn memory_is_unknown_until_it_is_read_erased_or_written() {
    let read = addressed(READ, 0x10, &[]);
    let once = trace().exchange(&read, &[0x12]);
    assert_eq!((once.rules(PART), once.reads(PART)), (vec![], vec![vec![0x12]]));
    assert_eq!(once.clone().exchange(&read, &[0x12, 0x34]).rules(PART), NONE);
    let differing = once.exchange(&read, &[0x13]);
    assert_eq!(
        differing.violations(PART)[0].message(),
        "READ returned 13h at 000010h, where the model has 12h"
    );
    assert_eq!(differing.reads(PART)[1], [0x12]);
    assert_eq!(erasing().wait(20_000 * US).exchange(&read, &[0xFE]).rules(PART), ["data-mismatch"]);
}

#[test]
fn programming_unknown_cells_makes_only_their_zeros_known() {
    let programmed = trace().frame(&[WREN]).frame(&addressed(PP, 0, &[0x0F])).wait(3_000 * US);
    let read = |byte| programmed.clone().exchange(&addressed(READ, 0, &[]), &[byte]).rules(PART);
    assert_eq!((read(0x05), read(0x1F)), (vec![], vec!["data-mismatch"]));
}

#[test]
fn a_recorded_ready_ends_the_cycle() {
    assert_eq!(erasing().exchange(&[RDSR], &[3, 0]).frame(&[WREN]).rules(PART), NONE);
    assert_eq!(erasing().exchange(&[RDSR], &[3, 1]).frame(&[WREN]).rules(PART), ["busy"]);
    assert_eq!(erasing().exchange(&[RDSR], &[0, 1]).rules(PART), ["data-mismatch"]);
}

#[test]
fn a_recorded_busy_is_a_mismatch_only_after_the_maximum() {
    let busy_after = |us| erasing().wait(us * US).exchange(&[RDSR], &[1]);
    assert_eq!(
        (busy_after(19_990).rules(PART), busy_after(19_990).reads(PART)),
        (vec![], vec![vec![1]])
    );
    assert_eq!(busy_after(12_000).wait(990 * US).frame(&[WREN]).rules(PART), ["busy"]);
    assert_eq!(
        busy_after(12_000).wait(1_000 * US).frame(&[WREN]).rules(PART),
        ["unconfirmed-ready"]
    );
    assert_eq!(busy_after(12_000).set(Pin::Reset, false).rules("M45PE40-75"), ["cycle-aborted"]);
    assert_eq!(busy_after(9_990).wait(20 * US).frame(&[WREN]).rules(PART), ["unconfirmed-ready"]);
    assert_eq!(busy_after(20_000).rules(PART), ["data-mismatch"]);
}

#[test]
fn wel_customer_bytes_repeats_and_unknown_levels_are_not_compared() {
    assert_eq!(trace().exchange(&[RDSR], &[2]).rules(PART), NONE);
    assert_eq!(trace().exchange(&[RDSR], &[4]).rules(PART), ["data-mismatch"]);
    assert_eq!(
        trace().exchange(&[RDID], &[&[0x20, 0x40, 0x12][..], &[0x77; 19]].concat()).rules(PART),
        NONE
    );
    let silent = trace().set(Pin::Q, Level::X).frame(&[RDID, 0, 0]);
    assert_eq!((silent.rules(PART), silent.reads(PART)), (vec![], vec![vec![0x20, 0x40]]));
}

#[test]
fn q_is_compared_where_it_is_valid_even_if_the_controller_samples_sooner() {
    let answered = |byte: u8| {
        let bit = |wave: Wave, n: u8| {
            let (valid, level) = (wave.now + 8_000, byte << n & 0x80 != 0);
            wave.set(Pin::Q, !level).set_at(valid, Pin::Q, level).clock(false, 7_000, 7_000)
        };
        (0..8).fold(trace().select().bytes(&[RDID]), bit).deselect().rules(PART)
    };
    assert_eq!(answered(0x20), ["tCLQV"]);
    assert_eq!(answered(0x21), ["tCLQV", "data-mismatch"]);
}

#[test]
fn q_is_taken_at_tclqv_or_just_before_the_rising_clock_whichever_is_later() {
    // The identity begins with 20h. Q has each bit only from `from` to `to` after the falling C.
    let rules = |low: u64, from: u64, to: u64| {
        let bit = |wave: Wave, n: u8| {
            let (fell, bit) = (wave.now, 0x20 << n & 0x80 != 0);
            let shown = wave.set(Pin::Q, !bit).set_at(fell + from, Pin::Q, bit);
            shown.set_at(fell + to, Pin::Q, !bit).clock(false, low, HALF)
        };
        (0..8).fold(trace().select().bytes(&[RDID]), bit).deselect().rules(PART)
    };
    assert_eq!(rules(6_000, 8_000, 8_001), ["tCLQV"]);
    assert_eq!(rules(8_000, 8_000, 8_001), NONE);
    assert_eq!(rules(HALF, HALF - 1, HALF), NONE);
    assert_eq!(rules(HALF, HALF, HALF + 1), ["data-mismatch"]);
}

#[test]
fn a_bit_that_goes_before_its_sample_point_is_not_compared() {
    let wave = trace().setting("sample_delay", "150ns").exchange(&[RDID], &[0x21]);
    assert_eq!((wave.rules(PART), wave.reads(PART)), (vec!["tCLQX"], vec![vec![0x20]]));
}

#[test]
fn with_an_unknown_start_no_rule_fires_on_the_status_until_it_is_seen() {
    let erase = addressed(PE, 0, &[]);
    assert_eq!(capture().frame(&erase).frame(&[0x20]).rules(PART), ["unknown-opcode"]);
    assert_eq!(capture().exchange(&[RDSR], &[3, 1, 0]).frame(&[WREN]).rules(PART), NONE);
    assert_eq!(capture().exchange(&[RDSR], &[3]).frame(&[WREN]).rules(PART), ["busy"]);
    assert_eq!(capture().exchange(&[RDSR], &[0xFF]).frame(&[RDP]).rules(PART), NONE, "asleep");
    assert_eq!(capture().exchange(&[RDSR], &[0]).frame(&erase).rules(PART), ["wel-not-set"]);
    assert_eq!(
        capture().exchange(&[RDSR], &[2]).frame(&erase).frame(&[WREN]).rules(PART),
        ["busy"]
    );
    assert_eq!(capture().exchange(&[RDSR], &[0, 1]).rules(PART), ["data-mismatch"]);
    assert_eq!(capture().setting("start", "standby").frame(&erase).rules(PART), ["wel-not-set"]);
}

#[test]
fn a_chip_that_may_be_busy_may_also_be_silent() {
    assert_eq!(
        capture().exchange(&[RDID], &[0xFF; 3]).exchange(&[RDID], &[0x20, 0x40, 0x12]).rules(PART),
        NONE
    );
    assert_eq!(capture().exchange(&[RDID], &[0x20, 0x40, 0xFF]).rules(PART), ["data-mismatch"]);
}

#[test]
fn a_capture_reports_only_what_is_certain() {
    let gap = |ps| capture().select().bytes(&[WREN]).deselect().wait(ps).frame(&[WRDI]).rules(PART);
    assert_eq!((gap(90_001), gap(90_000)), (vec![], vec!["tSHSL"]));
}

#[test]
fn a_capture_reads_data_that_changes_with_the_clock_at_its_new_value() {
    let bit = |wave: Wave, n| {
        wave.set(Pin::C, false)
            .wait(HALF)
            .set(Pin::C, true)
            .set(Pin::D, RDID << n & 0x80 != 0)
            .wait(HALF)
    };
    let wave = (0..8u8).fold(capture().select(), bit).answer(&[0x20]).deselect();
    assert_eq!((wave.rules(PART), wave.reads(PART)), (vec![], vec![vec![0x20]]));
}

#[test]
fn after_a_gap_nothing_from_before_it_is_held_against_the_controller() {
    let before = erasing().select().bits(&[RDSR], 3, HALF, HALF);
    let mut flash = before.flash(PART);
    before.play(&mut flash);
    flash.forget();
    let mut after = Wave::blank().wait(before.now + 1).select().bytes(&[0]).deselect().wait(1_000);
    after = after.exchange(&addressed(READ, 0, &[]), &[0x12]).frame(&addressed(PE, 0, &[]));
    after.play(&mut flash);
    flash.finish();
    assert!(flash.time() < Time::from_ms(1));
    assert_eq!(ids(&violations(flash.events())), NONE);
}

const WINBOND: &str = "W25Q128JV";

#[test]
fn stored_status_bits_are_unknown_until_they_are_read_or_written() {
    let second = |wave: Wave, value| wave.exchange(&[0x35], &[value]).rules(WINBOND);
    assert_eq!(second(trace(), 0x40), NONE);
    assert_eq!(second(trace().exchange(&[0x35], &[0x40]), 0x42), ["data-mismatch"]);
    let written = || trace().frame(&[WREN]).frame(&[0x31, 0x02]).wait(15_000 * US);
    assert_eq!(second(written(), 0x00), ["data-mismatch"]);
    assert_eq!(second(written(), 0x0A), NONE, "a lock bit may have been set for good before");
    assert_eq!(
        written().exchange(&[RDSR], &[0x1C]).rules(WINBOND),
        NONE,
        "register 1 is still unknown"
    );
}

#[test]
fn a_lock_bit_that_has_been_written_as_1_is_known() {
    let written = trace().frame(&[WREN]).frame(&[0x31, 0x0A]).wait(15_000 * US);
    assert_eq!(written.exchange(&[0x35], &[0x02]).rules(WINBOND), ["data-mismatch"]);
}

#[test]
fn a_status_write_that_may_have_lacked_wren_leaves_its_bits_open() {
    for after in [0x02, 0x42] {
        let known = capture().exchange(&[0x35], &[0x02]);
        let written = known.frame(&[0x31, 0x42]).wait(15_000 * US).exchange(&[RDSR], &[0x1C]);
        assert_eq!(written.exchange(&[0x35], &[after]).rules(WINBOND), NONE);
    }
}

#[test]
fn with_an_unknown_start_protection_counts_once_all_its_bits_are_seen() {
    let erase = |wave: Wave| wave.frame(&[WREN]).frame(&addressed(0x20, 0, &[])).rules(WINBOND);
    let protected = |wave: Wave| wave.exchange(&[RDSR], &[0x1C]);
    assert_eq!(erase(protected(capture())), NONE, "CMP could invert it");
    assert_eq!(
        erase(protected(capture().exchange(&[0x35], &[0x02]).exchange(&[0x15], &[0x60]))),
        ["write-protected"]
    );
    assert_eq!(erase(protected(trace())), ["write-protected"], "a simulation starts as delivered");
}

#[test]
fn what_an_interrupted_write_was_changing_is_unknown() {
    let cut = |wave: Wave| wave.set(Pin::Vcc, false).wait(US).set(Pin::Vcc, true).wait(10_000 * US);
    let status = cut(trace().exchange(&[RDSR], &[0]).frame(&[WREN]).frame(&[0x01, 0x0C]));
    let read = addressed(0x48, 0x1000, &[0]);
    let security = cut(trace().exchange(&read, &[0xFF]).frame(&[WREN]).frame(&addressed(
        0x42,
        0x1000,
        &[0xF3],
    )));
    for (wave, ask, still) in [(status, &[RDSR][..], 0x00), (security, &read, 0xF3)] {
        let rules = |byte: u8| wave.clone().exchange(ask, &[still ^ byte]).rules(WINBOND);
        assert_eq!([0x00, 0x04, 0x08, 0x0C].map(rules), [["cycle-aborted"]; 4]);
        assert_eq!(rules(0x10), ["cycle-aborted", "data-mismatch"]);
    }
}

#[test]
fn in_a_fine_capture_data_that_changes_with_the_clock_lacks_its_setup() {
    let begun = trace().setting("resolution", "1ns").select().bits(&[WRDI], 5, HALF, HALF);
    let late = begun.set(Pin::C, false).wait(HALF).set(Pin::D, true).set(Pin::C, true).wait(HALF);
    assert_eq!(late.bits(&[0], 2, HALF, HALF).deselect().rules(PART), ["tDVCH"]);
}

#[test]
fn with_an_unknown_start_qe_counts_once_it_is_seen() {
    let start = || capture().exchange(&[RDSR], &[0]);
    let quad_read = |wave: Wave| wave.frame(&addressed(0x6B, 0, &[])).rules(WINBOND);
    assert_eq!(quad_read(start()), NONE);
    assert_eq!(quad_read(start().exchange(&[0x35], &[0])), ["quad-not-enabled"]);
}

#[test]
fn a_recorded_chip_that_is_slow_can_be_suspended_until_the_maximum() {
    let erasing = trace().frame(&[WREN]).frame(&addressed(0x20, 0, &[])).wait(100_000 * US);
    let slow = erasing.exchange(&[RDSR], &[1]);
    let suspended = |after| {
        slow.clone().wait(after * US).frame(&[0x75]).wait(20 * US).frame(&addressed(READ, 0, &[0]))
    };
    assert_eq!(
        (suspended(200_000).rules(WINBOND), suspended(200_000).reads(WINBOND)),
        (vec!["busy"], vec![vec![1]])
    );
    assert_eq!(suspended(300_000).rules(WINBOND), NONE);
}
