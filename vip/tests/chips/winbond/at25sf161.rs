//! Where the AT25SF161 differs from a Winbond part.

use norvip::Level::Z;
use norvip::Pin;

use super::{AT, PAGE, quad, quad_io};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{US, bare, op};

#[test]
fn it_has_no_sfdp_reset_or_second_status_write() {
    for opcode in [0x5A, 0x66, 0x99, 0x31, 0x15, 0x32] {
        Bench::new(AT).send(op(opcode)).expect(&["unknown-opcode"]);
    }
}

/// Section 11.2.
#[test]
fn the_legacy_id_follows_three_dummy_bytes_and_repeats() {
    let mut bench = Bench::new(AT);
    assert_eq!(bench.ask(op(0x90).address(1, 0xFF_FFFF).read(1, 4)), [0x1F, 0x14, 0x1F, 0x14]);
    bench.expect(&CLEAN);
}

#[test]
fn qe_is_set_by_the_second_byte_and_outlasts_a_write_of_one() {
    let mut bench = Bench::new(AT).holding(PAGE, &[1, 2, 3]);
    bench.complete(op(0x01).write(1, &[0x00, 0x02])).complete(op(0x01).write(1, &[0x00]));
    assert_eq!(bench.ask(quad_io(op(0xEB), PAGE, 0x20)), [1, 2]);
    assert_eq!(bench.ask(quad_io(bare(), PAGE + 1, 0x20)), [2, 3]);
    assert_eq!(bench.send(op(0xFF)).register(0x35), 0x02);
    bench.expect(&CLEAN);
}

/// Section 7.2.
#[test]
fn an_erase_ignores_bytes_after_its_address() {
    let mut bench = quad(AT);
    assert_eq!(bench.complete(op(0x20).address(1, PAGE).write(1, &[0])).read(PAGE, 1), [0xFF]);
}

/// Section 10.1.3.
#[test]
fn an_aborted_or_protected_write_clears_wel() {
    for (frame, rule) in [
        (program(0x1F_0000, &[0]), "write-protected"),
        (op(0x20).write(1, &[0, 0]), "incomplete"),
        (program(0, &[0, 0]).with(|f| f.clocks.truncate(44)), "byte-boundary"),
    ] {
        let mut bench = Bench::with(AT, &[("status", "0x04")]);
        assert_eq!(bench.begin(frame).expect(&[rule]).status(), 0x04, "{rule}");
    }
}

/// Table 1-1.
#[test]
fn write_protect_may_float() {
    let mut bench = Bench::with(AT, &[("status", "0x80")]);
    bench.set((Pin::Dq, 2), Z).complete(op(0x01).write(1, &[0x00]));
    assert_eq!(bench.status(), 0x00);
    bench.expect(&CLEAN);
}

/// Table 7-1.
#[test]
fn a_suspended_erase_allows_a_program_but_no_other_write_or_power_down() {
    let suspended = || {
        let mut bench = Bench::new(AT);
        bench.begin(op(0xD8).address(1, 0)).send(op(0x75)).after(15 * US).send(op(0x06));
        bench
    };
    suspended().send(program(PAGE, &[0])).expect(&CLEAN);
    for frame in
        [op(0x20).address(1, PAGE), op(0x42).address(1, 0x100).write(1, &[0]), op(0x50), op(0xB9)]
    {
        let mut bench = suspended();
        assert_eq!((bench.send(frame).rules().len(), bench.status()), (1, 0x02));
    }
}

/// Table 7-1, note 1.
#[test]
fn a_suspended_erase_of_4_kib_hides_its_whole_block_of_64() {
    let mut bench = Bench::new(AT);
    bench.begin(op(0x20).address(1, 0x1_0000)).send(op(0x75)).after(15 * US);
    assert_eq!([bench.read(0xFFFF, 1), bench.read(0x2_0000, 1)], [[0xFF]; 2]);
    bench.expect(&CLEAN).send(op(0x03).address(1, 0x1_FFFF).read(1, 1)).expect(&["busy"]);
}

/// Tables 9-2 and 10-2.
#[test]
fn each_security_register_has_its_own_lock() {
    let write = |address| op(0x42).address(1, address).write(1, &[0x5A]);
    let mut bench = Bench::new(AT);
    bench.complete(op(0x01).write(1, &[0x00, 0x10])).complete(write(0x100)).complete(write(0x300));
    assert_eq!(bench.ask(op(0x48).address(1, 0x300).dummy(8).read(1, 1)), [0x5A]);
    bench.expect(&CLEAN).begin(write(0x200)).expect(&["write-protected"]);
    bench.begin(write(0x000)).expect(&["bad-sequence"]);
}

/// Table 10-3.
#[test]
fn srp1_locks_the_status_until_power_up_and_with_srp0_is_not_modelled() {
    let mut bench = Bench::new(AT);
    bench.complete(op(0x01).write(1, &[0x00, 0x01])).begin(op(0x01).write(1, &[0x04]));
    assert_eq!(bench.expect(&["write-protected"]).power_cycle().register(0x35), 0x00);
    bench.complete(op(0x01).write(1, &[0x80, 0x01])).status();
    bench.expect(&["not-modelled"]);
}
