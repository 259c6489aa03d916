//! The N25Q's registers, writes and protection, which the MT25Q shares.

use norvip::{Level, Pin};

use super::{DATA, MT25QL, MT25QU, N25Q128, N25Q256, assert_erases, cell, on};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{MS, SECOND, US, op};

const RDFSR: u8 = 0x70;

#[test]
fn the_chips_are_delivered_with_these_identities_and_registers() {
    for (part, identity, enhanced) in [
        (N25Q128, [0x20, 0xBA, 0x18, 0x10, 0x00], 0xDF),
        (N25Q256, [0x20, 0xBB, 0x19, 0x10, 0x00], 0xDF),
        (MT25QL, [0x20, 0xBA, 0x20, 0x10, 0x44], 0xFF),
        (MT25QU, [0x20, 0xBB, 0x19, 0x10, 0x44], 0xFF),
    ] {
        let mut bench = Bench::new(part);
        for opcode in [0x9F, 0x9E] {
            assert_eq!(bench.ask(op(opcode).read(1, 5)), identity);
        }
        assert_eq!([0x05, RDFSR, 0x85, 0x65].map(|r| bench.register(r)), [0, 0x80, 0xFB, enhanced]);
        assert_eq!(bench.ask(op(0xB5).read(1, 3)), [0xFF, 0xFF, 0x00]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn reserved_configuration_bits_are_not_affected_by_writes() {
    let mut bench = Bench::new(N25Q256);
    assert_eq!(bench.begin(on(1, &[0x81, 0xFF])).register(0x85), 0xFB);
    assert_eq!(bench.begin(on(1, &[0x61, 0xFF])).register(0x65), 0xDF);
    bench.complete(on(1, &[0xB1, 0xDF, 0xFF]));
    assert_eq!(bench.ask(op(0xB5).read(1, 2)), [0xFF, 0xFF]);
    bench.expect(&CLEAN);
}

#[test]
fn configuration_writes_need_write_enable_and_all_their_bytes() {
    let mut bench = Bench::new(N25Q256);
    for write in [&[0x81, 0x6B][..], &[0x61, 0x5F], &[0xC5, 0x01], &[0xB1, 0xFF, 0x6F], &[0xB7]] {
        bench.send(on(1, write)).expect(&["wel-not-set"]);
    }
    bench.begin(on(1, &[0xB1, 0xFE])).expect(&["incomplete"]);
}

#[test]
fn only_the_status_and_flag_status_can_be_read_during_a_cycle() {
    let mut bench = Bench::new(N25Q256);
    bench.begin(program(0, &[0; 256]));
    assert_eq!((bench.status() & 1, bench.register(RDFSR)), (1, 0x00));
    for opcode in [0x85, 0x65, 0xB5, 0xC8, 0x9F] {
        bench.send(op(opcode).read(1, 1)).expect(&["busy"]);
    }
    assert_eq!(bench.after(MS).register(RDFSR), 0x80);
    assert_eq!(bench.read(0, 1), [0x00]);
    bench.expect(&CLEAN);
}

#[test]
fn each_program_takes_its_address_and_data_on_its_own_lines() {
    for (opcode, address, data) in [(0xA2, 1, 2), (0xD2, 2, 2), (0x32, 1, 4), (0x12, 4, 4)] {
        let mut bench = Bench::new(N25Q128);
        bench.complete(op(opcode).address(address, 0x1234).write(data, &DATA));
        assert_eq!(bench.read(0x1234, 2), DATA, "{opcode:02X}");
        bench.expect(&CLEAN);
    }
}

#[test]
fn there_are_subsectors_and_sectors_and_no_size_between() {
    assert_erases(N25Q128, op(0x20).address(1, 0x3_1000), 0x3_1000, 0x1000);
    assert_erases(N25Q128, op(0xD8).address(1, 0x3_0000), 0x3_0000, 0x1_0000);
    Bench::new(N25Q128).begin(op(0x52).address(1, 0)).expect(&["unknown-write"]);
}

#[test]
fn a_protected_write_leaves_wel_set_and_flags_that_only_clfsr_clears() {
    for (write, flags) in
        [(program(0, &DATA), 0x92), (op(0xD8).address(1, 0), 0xA2), (op(0xC7), 0xA2)]
    {
        let mut bench = Bench::new(N25Q256);
        bench.complete(on(1, &[0x01, 0x24])).begin(write).expect(&["write-protected"]);
        assert_eq!((bench.status(), bench.register(RDFSR)), (0x26, flags));
        assert_eq!(bench.complete(program(0x1_0000, &DATA)).register(RDFSR), flags);
        assert_eq!(bench.send(op(0x50)).register(RDFSR), 0x80);
    }
}

#[test]
fn bp3_is_bit_6_and_each_step_doubles_the_protected_area() {
    for (part, status, open, shut) in [
        (N25Q128, 0x04, 0xFE_FFFF, 0xFF_0000),
        (N25Q128, 0x1C, 0xBF_FFFF, 0xC0_0000),
        (N25Q128, 0x40, 0x7F_FFFF, 0x80_0000),
        (N25Q256, 0x60, 0x80_0000, 0x7F_FFFF),
        (MT25QL, 0x2C, 0x04_0000, 0x03_FFFF),
    ] {
        let mut bench = Bench::new(part);
        bench.complete(on(1, &[0x01, status]));
        assert!(bench.is_writable(open) && !bench.is_writable(shut), "{part} {status:02X}");
    }
}

#[test]
fn w_low_freezes_the_status_once_srwd_is_set_but_not_the_configuration() {
    let mut bench = Bench::new(N25Q128);
    bench.set((Pin::Dq, 2), Level::Low).complete(on(1, &[0x01, 0x80])).expect(&CLEAN);
    bench.complete(on(1, &[0x01, 0x00])).expect(&["write-protected"]);
    assert_eq!(bench.begin(on(1, &[0x81, 0x6B])).register(0x85), 0x6B);
}

#[test]
fn a_locked_down_sector_stays_locked_until_a_reset() {
    let lock = |bits| op(0xE5).address(1, 0x2_0000).write(1, &[bits]);
    let mut bench = Bench::new(N25Q128);
    assert!(bench.is_writable(0x2_0000));
    assert_eq!(bench.begin(lock(0x03)).status(), 0x00);
    assert!(!bench.is_writable(0x2_FFFF) && bench.is_writable(0x3_0000));
    bench.begin(lock(0x00)).violations();
    assert_eq!(bench.ask(op(0xE8).address(1, 0x2_8000).read(1, 2)), [0x03, 0x03]);
    assert!(bench.send(op(0x66)).send(op(0x99)).is_writable(0x2_0000));
}

#[test]
fn the_otp_control_byte_locks_the_array_and_a_read_stays_on_it() {
    let write = |at, data: &[u8]| op(0x42).address(1, at).write(1, data);
    let mut bench = Bench::new(N25Q256);
    bench.complete(write(63, &[0x5A, 0xFE])).expect(&CLEAN);
    assert_eq!(bench.ask(op(0x4B).address(1, 62).dummy(8).read(1, 4)), [0xFF, 0x5A, 0xFE, 0xFE]);
    bench.begin(write(0, &DATA)).expect(&["write-protected"]);
    assert_eq!((bench.status(), bench.register(RDFSR)), (0x02, 0x92));
}

#[test]
fn a_program_suspend_nests_in_an_erase_suspend_and_resumes_first() {
    let mut bench = Bench::new(N25Q256).holding(0, &DATA);
    bench.begin(op(0xD8).address(1, 0)).after(MS).send(op(0x75));
    assert_eq!(bench.after(15 * US).register(RDFSR), 0xC0);
    bench.begin(program(0x1_0000, &[0x11; 256])).send(op(0x75));
    assert_eq!(bench.after(7 * US).register(RDFSR), 0xC4);
    assert_eq!(bench.send(op(0x7A)).after(5 * MS).register(RDFSR), 0xC0);
    assert_eq!(bench.send(op(0x7A)).after(3 * SECOND).register(RDFSR), 0x80);
    assert_eq!([cell(&bench, 0), cell(&bench, 0x1_0000)], [0xFF, 0x11]);
    bench.expect(&CLEAN);
}

#[test]
fn a_suspended_subsector_erase_takes_no_program() {
    let mut bench = Bench::new(N25Q256);
    bench.begin(op(0x20).address(1, 0)).after(MS).send(op(0x75)).after(15 * US).status();
    bench.expect(&CLEAN).begin(program(0x1_0000, &DATA)).expect(&["busy"]);
}

#[test]
fn the_status_can_be_polled_while_the_chip_powers_up() {
    let mut bench = Bench::new(MT25QL);
    assert_eq!((bench.power_cycle().after(100 * US).status(), bench.register(RDFSR)), (0x01, 0x00));
    assert_eq!(bench.after(200 * US).register(RDFSR), 0x80);
    bench.expect(&CLEAN);
}

#[test]
fn a_suspend_takes_volatile_writes_and_refuses_lasting_ones() {
    let mut bench = Bench::new(N25Q256);
    bench.begin(op(0xD8).address(1, 0)).after(MS).send(op(0x75)).after(15 * US).status();
    assert_eq!(bench.begin(on(1, &[0x81, 0x6B])).register(0x85), 0x6B);
    bench.expect(&CLEAN);
    for write in [&[0x01, 0x04][..], &[0xB1, 0xFF, 0x6F], &[0x20, 1, 0, 0], &[0x42, 0, 0, 0, 0]] {
        bench.begin(on(1, write)).expect(&["busy"]);
    }
}

#[test]
fn the_larger_chip_has_deep_power_down_which_a_reset_ends() {
    Bench::new(N25Q128).send(op(0xB9)).expect(&["unknown-opcode"]);
    let mut bench = Bench::new(N25Q256);
    bench.send(op(0xB9)).after(3 * US).send(op(0x05).read(1, 1)).expect(&["asleep"]);
    assert_eq!(bench.send(op(0x66)).send(op(0x99)).after(30 * US).register(0x9F), 0x20);
    bench.expect(&CLEAN);
}

#[test]
fn a_program_in_the_suspended_sector_sets_its_error_bit_and_leaves_wel() {
    for part in [N25Q256, MT25QL] {
        let mut bench = Bench::new(part);
        bench.begin(op(0xD8).address(1, 0)).after(MS).send(op(0x75)).after(30 * US).status();
        bench.begin(program(0xFF00, &DATA)).expect(&["busy"]);
        assert_eq!((bench.status(), bench.register(RDFSR)), (0x02, 0xD0));
    }
}

#[test]
fn a_suspended_subsector_erase_of_the_mt25q_hides_its_whole_sector() {
    for (part, at, rules) in
        [(MT25QL, 0x1_FFFF, &["busy"][..]), (MT25QL, 0x2_0000, &[]), (N25Q256, 0x1_FFFF, &[])]
    {
        let mut bench = Bench::new(part);
        bench.begin(op(0x20).address(1, 0x1_1000)).after(MS).send(op(0x75)).after(30 * US).status();
        bench.send(op(0x03).address(1, at).read(1, 1)).expect(rules);
    }
}

#[test]
fn sfdp_wraps_at_2048_bytes() {
    for part in [N25Q128, N25Q256, MT25QU] {
        let mut bench = Bench::new(part);
        let mut read = |at| bench.ask(op(0x5A).address(1, at).dummy(8).read(1, 2));
        assert_eq!([read(0x0FF), read(0x7FF)], [[0xFF, 0xFF], [0xFF, b'S']]);
    }
}
