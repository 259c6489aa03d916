//! The S25FL512S.

use super::{DATA, FL512S, assert_erases, cell, on, quad, wide};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{MS, US, op};

#[test]
fn the_identity_runs_on_into_the_cfi_which_sfdp_holds_too() {
    let mut bench = Bench::new(FL512S);
    let identity = bench.ask(op(0x9F).read(1, 0x51));
    assert_eq!(identity[..6], [0x01, 0x02, 0x20, 0x4D, 0x00, 0x80]);
    assert_eq!((&identity[0x10..0x13], identity[0x27]), (&b"QRY"[..], 0x1A));
    assert_eq!(bench.ask(op(0x5A).address(1, 0x1000).dummy(8).read(1, 0x51)), identity);
    assert_eq!(bench.ask(op(0x90).address(1, 0).read(1, 2)), [0x01, 0x19]);
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 1)), [0x19]);
    assert_eq!(bench.status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn pages_are_512_bytes_and_the_only_sectors_256_kib() {
    let mut bench = Bench::new(FL512S);
    bench.complete(program(0xFF, &DATA)).expect(&CLEAN);
    bench.complete(program(0x1FF, &DATA)).expect(&["page-wrap"]);
    assert_erases(FL512S, wide(0xDC, 0x204_0000), 0x204_0000, 0x4_0000);
    bench.begin(op(0x20).address(1, 0)).expect(&["unknown-write"]);
}

#[test]
fn the_bank_register_needs_no_write_enable_and_a_reset_clears_it() {
    let mut bench = Bench::new(FL512S).holding(0x2FF_FFFF, &DATA);
    assert_eq!(bench.send(on(1, &[0x17, 0x02])).read(0xFF_FFFF, 2), DATA);
    assert_eq!(bench.send(on(1, &[0x17, 0x81])).ask(wide(0x03, 0x2FF_FFFF).read(1, 2)), DATA);
    assert_eq!(bench.register(0x16), 0x81);
    assert_eq!(bench.send(op(0xF0)).after(35 * US).register(0x16), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn with_quad_set_a_status_write_must_carry_both_registers() {
    let mut bench = Bench::new(FL512S);
    bench.complete(on(1, &[0x01, 0x04])).complete(on(1, &[0x01, 0x08, 0x02])).expect(&CLEAN);
    bench.complete(on(1, &[0x01, 0x00])).expect(&["incomplete"]);
    assert_eq!((bench.status() & 0xFC, bench.register(0x35)), (0x08, 0x02));
}

#[test]
fn the_quad_program_has_two_opcodes_both_with_the_address_on_one_line() {
    for opcode in [0x32, 0x38] {
        let mut bench = quad(FL512S);
        assert_eq!(bench.complete(op(opcode).address(1, 8).write(4, &DATA)).read(8, 2), DATA);
    }
}

#[test]
fn a_protected_program_shows_in_the_status_until_clsr_and_wrdi() {
    let mut bench = Bench::new(FL512S);
    bench.complete(on(1, &[0x01, 0x04, 0x20]));
    assert!(bench.is_writable(0x10_0000));
    assert_eq!(bench.complete(program(0x0F_FFFF, &[0])).status(), 0x47);
    assert_eq!(bench.send(op(0x30)).status(), 0x06);
    assert_eq!(bench.send(op(0x04)).status(), 0x04);
    bench.expect(&["write-protected"]);
}

/// Section 9.1.3.1.
#[test]
fn wrdi_is_taken_while_an_error_keeps_the_chip_busy_but_not_in_a_cycle() {
    let mut bench = Bench::new(FL512S);
    bench.complete(on(1, &[0x01, 0x04, 0x20])).begin(program(0, &[0])).expect(&["write-protected"]);
    assert_eq!(bench.send(op(0x04)).status(), 0x45);
    assert_eq!(bench.send(op(0x30)).status(), 0x04);
    bench.expect(&CLEAN).begin(program(0x10_0000, &[0])).send(op(0x04)).expect(&["busy"]);
}

#[test]
fn a_protected_bulk_erase_sets_no_error() {
    let mut bench = Bench::new(FL512S);
    bench.complete(on(1, &[0x01, 0x04])).begin(op(0xC7)).expect(&["write-protected"]);
    assert_eq!(bench.status() & 0xFD, 0x04);
}

#[test]
fn a_dynamic_protection_bit_of_00h_protects_its_sector() {
    let mut bench = Bench::new(FL512S);
    bench.complete(wide(0xE1, 0x4_0000).write(1, &[0x00]));
    assert_eq!([0, 0x4_0000].map(|at| bench.ask(wide(0xE0, at).read(1, 1))[0]), [0xFF, 0x00]);
    assert!(bench.is_writable(0x8_0000));
    bench.begin(program(0x7_FFFF, &[0])).expect(&["write-protected"]);
}

#[test]
fn programs_and_erases_have_their_own_suspend_and_resume() {
    let mut bench = Bench::new(FL512S).holding(0, &DATA);
    bench.begin(op(0xD8).address(1, 0)).after(MS).send(op(0x85));
    assert_eq!(bench.after(45 * US).register(0x07), 0x00);
    bench.violations();
    assert_eq!(bench.send(op(0x75)).after(45 * US).status() & 1, 0);
    bench.begin(program(0x4_0000, &DATA)).send(op(0x85)).after(40 * US).status();
    assert_eq!(bench.register(0x07), 0x03);
    assert_eq!(bench.send(op(0x8A)).after(MS).register(0x07), 0x02);
    assert_eq!(bench.send(op(0x7A)).after(2600 * MS).status(), 0x00);
    assert_eq!([cell(&bench, 0), cell(&bench, 0x4_0000)], [0xFF, 0xC5]);
    bench.expect(&CLEAN);
}

#[test]
fn b9h_is_no_power_down_but_a_bank_access_that_is_not_modelled() {
    Bench::new(FL512S).send(op(0xB9)).expect(&["not-modelled"]);
}
