//! Where the GD25Q16C differs from a Winbond part.

use super::{GD, PAGE, mhz, quad, quad_io, with_period};
use crate::bench::{Bench, CLEAN, assert_cycle_times, assert_limit, program};
use crate::frame::{Frame, MS, US, bare, op};

fn high_performance(part: &str) -> Bench {
    let mut bench = quad(part);
    bench.send(op(0xA3).dummy(24));
    bench
}

/// Section 7.4.
#[test]
fn a_status_write_of_one_byte_clears_qe_and_cmp() {
    let mut bench = Bench::new(GD);
    assert_eq!(bench.complete(op(0x01).write(1, &[0x00, 0x46])).register(0x35), 0x46);
    assert_eq!(bench.complete(op(0x01).write(1, &[0x00])).register(0x35), 0x04);
    bench.expect(&CLEAN).send(op(0x31).write(1, &[0x02])).expect(&["unknown-opcode"]);
}

/// Section 7.5.
#[test]
fn nothing_may_come_between_50h_and_the_status_write() {
    let mut bench = Bench::new(GD);
    assert_eq!(bench.send(op(0x50)).send(op(0x01).write(1, &[0x04])).status(), 0x04);
    bench.expect(&CLEAN).send(op(0x50)).status();
    assert_eq!(bench.send(op(0x01).write(1, &[0x08])).expect(&["wel-not-set"]).status(), 0x04);
}

#[test]
fn only_mode_bits_of_axh_drop_the_next_opcode() {
    let mut bench = quad(GD);
    assert_eq!(bench.send(quad_io(op(0xEB), PAGE, 0x20)).status(), 0x00);
    bench.send(quad_io(op(0xEB), PAGE, 0xA5));
    assert_eq!(bench.ask(quad_io(bare(), PAGE + 2, 0xA0)), [2, 3]);
    assert_eq!(bench.send(op(0xFF)).status(), 0x00);
    bench.expect(&CLEAN);
}

/// Figures 11, 12 and 29.
#[test]
fn dual_io_drives_only_half_of_its_mode_byte_and_ffh_ends_it() {
    let read = |frame: Frame, address| {
        frame
            .address(2, address)
            .write(2, &[0xA0])
            .with(|f| f.clocks.truncate(f.clocks.len() - 2))
            .dummy(2)
            .read(2, 1)
    };
    let mut bench = quad(GD);
    assert_eq!(bench.ask(read(op(0xBB), PAGE + 1)), [1]);
    assert_eq!(bench.ask(read(bare(), PAGE + 2)), [2]);
    assert_eq!(bench.send(op(0xFF)).status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn word_read_has_two_dummy_clocks_and_an_even_address() {
    let read = |address| op(0xE7).address(4, address).write(4, &[0x00]).dummy(2).read(4, 2);
    let mut bench = quad(GD);
    assert_eq!(bench.ask(read(PAGE + 6)), [6, 7]);
    bench.expect(&CLEAN).send(read(PAGE + 7)).expect(&["bad-sequence"]);
}

/// Section 7.23.
#[test]
fn high_performance_mode_allows_120_mhz_until_a_release() {
    let read = quad_io(op(0xEB), 0, 0x00);
    for part in [GD, "GD25Q16C-2V7"] {
        assert_limit(
            || high_performance(part),
            "fC",
            mhz(120),
            |b, t| b.send(with_period(&read, t)),
        );
    }
    let mut bench = high_performance(GD);
    assert_eq!(bench.register(0x35), 0x22);
    assert_eq!(bench.send(op(0xAB)).after(20 * US).register(0x35), 0x02);
    bench.expect(&CLEAN).send(with_period(&read, mhz(120))).expect(&["fC"]);
}

/// Section 7.26.
#[test]
fn a_suspended_program_allows_no_erase() {
    let mut bench = Bench::new(GD);
    bench.begin(program(0, &[0; 2])).send(op(0x75)).after(20 * US);
    assert_eq!(bench.register(0x35), 0x80);
    assert_eq!(bench.expect(&CLEAN).begin(op(0x20).address(1, PAGE)).rules().len(), 1);
    assert_eq!(bench.status() & 1, 0);
}

#[test]
fn a_reset_that_aborts_an_erase_takes_12_ms() {
    for (wait, rules) in [(12 * MS, &CLEAN[..]), (12 * MS - 1, &["tRST"])] {
        let mut bench = Bench::new(GD);
        bench
            .begin(op(0x20).address(1, 0))
            .send(op(0x66))
            .send(op(0x99))
            .expect(&["cycle-aborted"]);
        bench.after(wait).send(op(0x05).read(1, 1)).expect(rules);
    }
}

/// Sections 7.28 to 7.30.
#[test]
fn the_four_security_registers_share_their_erase_and_their_lock() {
    let write = || op(0x42).address(1, 0x300).write(1, &[0x5A]);
    let read = || op(0x48).address(1, 0x3FF).dummy(8).read(1, 2);
    let mut bench = Bench::new(GD);
    assert_eq!(bench.complete(write()).ask(read()), [0xFF, 0x5A]);
    assert_eq!(bench.complete(op(0x44).address(1, 0)).ask(read()), [0xFF, 0xFF]);
    bench.complete(op(0x01).write(1, &[0x00, 0x04])).begin(write()).expect(&["write-protected"]);
}

/// Tables 3 to 5.
#[test]
fn sfdp_has_the_datasheets_words() {
    let mut bench = Bench::new(GD);
    for (address, word) in [
        (0x00, 0x5044_4653),
        (0x10, 0x0301_00C8),
        (0x34, 0x00FF_FFFF),
        (0x3C, 0xBB42_3B08),
        (0x64, 0x64FF_799E),
    ] {
        assert_eq!(
            bench.ask(op(0x5A).address(1, address).dummy(8).read(1, 4)),
            u32::to_le_bytes(word)
        );
    }
}

/// Section 8.6: 30 µs for the first byte, and 2.5 µs for each further one.
#[test]
fn a_few_bytes_are_programmed_sooner_than_a_page() {
    assert_cycle_times(GD, &program(PAGE, &[0; 5]), 40 * US, 2400 * US);
}
