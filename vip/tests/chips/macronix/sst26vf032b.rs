//! The SST26VF032B, datasheet revision G.

use norvip::Level::Low;
use norvip::Pin;

use super::{AT, SST, chip, quad_io, reset};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{Frame, MS, US, bare, op};
use crate::wires::qpi;

const RDCR: u8 = 0x35;

fn unlocked() -> Bench {
    let mut bench = chip(SST);
    bench.begin(op(0x98));
    bench
}

fn configure(byte: u8) -> Frame {
    op(0x01).write(1, &[0x00, byte])
}

fn locks(bench: &mut Bench) -> Vec<u8> {
    bench.ask(op(0x72).read(1, 10))
}

#[test]
fn register_reads_have_a_dummy_cycle_in_sqi() {
    let mut bench = chip(SST);
    assert_eq!(bench.ask(op(0x9F).read(1, 3)), [0xBF, 0x26, 0x42]);
    bench.send(op(0x38)).send(qpi(0x06));
    for (opcode, answer) in
        [(0xAF, [0xBF, 0x26]), (0x05, [2, 2]), (RDCR, [8, 8]), (0x72, [0x55; 2])]
    {
        assert_eq!(bench.ask(qpi(opcode).dummy(2).read(4, 2)), answer);
    }
    bench.expect(&CLEAN);
}

#[test]
fn every_block_is_locked_after_power_up_but_not_after_a_reset() {
    let mut bench = chip(SST);
    assert_eq!(locks(&mut bench), [0x55, 0x55, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF]);
    assert!(!bench.is_writable(0x20_0000));
    assert!(reset(bench.begin(op(0x98))).is_writable(0x20_0000));
    assert!(!bench.power_cycle().is_writable(0x20_0000));
}

#[test]
fn the_bits_of_the_block_protection_register_are_those_of_table_5_6() {
    for (bit, first, last) in [
        (0, 0x01_0000, 0x01_FFFF),
        (61, 0x3E_0000, 0x3E_FFFF),
        (62, 0x00_8000, 0x00_FFFF),
        (63, 0x3F_0000, 0x3F_7FFF),
        (66, 0x00_2000, 0x00_3FFF),
        (76, 0x3F_C000, 0x3F_DFFF),
    ] {
        let (mut bench, register) = (chip(SST), (1u128 << bit).to_be_bytes());
        assert_eq!(locks(bench.begin(op(0x42).write(1, &register[6..]))), register[6..]);
        let open = [first - 1, first, last, last + 1].map(|at| bench.is_writable(at));
        assert_eq!(open, [true, false, false, true], "bit {bit}");
    }
}

#[test]
fn lock_down_lasts_until_power_up() {
    let mut bench = chip(SST);
    assert_eq!(reset(bench.begin(op(0x8D))).status(), 0x10);
    bench.begin(op(0x98)).expect(&["write-protected"]);
    assert!(!bench.is_writable(0));
    assert_eq!(bench.power_cycle().status(), 0x00);
    assert!(bench.begin(op(0x98)).is_writable(0));
}

#[test]
fn a_block_erase_takes_8_32_or_64_kib_by_its_address() {
    for (first, size) in
        [(0x2000, 8), (0x8000, 32), (0x1_0000, 64), (0x3F_0000, 32), (0x3F_C000, 8)]
    {
        let size = size << 10;
        let mut bench = unlocked().holding(first - 1, &vec![0; size as usize + 2]);
        bench.complete(op(0xD8).address(1, first)).expect(&CLEAN);
        assert_eq!(
            [bench.read(first - 1, 2), bench.read(first + size - 1, 2)],
            [[0, 255], [255, 0]]
        );
    }
}

#[test]
fn busy_is_bit_7_too() {
    assert_eq!(unlocked().begin(op(0x20).address(1, 0)).status(), 0x83);
}

#[test]
fn ioc_acts_at_once_and_a_reset_restores_it() {
    let mut bench = chip(SST);
    assert_eq!(bench.begin(configure(0x02)).ask(quad_io(op(0xEB), AT + 1, 0, 6)), [1, 2]);
    assert_eq!((bench.status(), bench.register(RDCR)), (0x00, 0x0A));
    assert_eq!(reset(&mut bench).register(RDCR), 0x08);
    bench.expect(&CLEAN);
    assert_eq!(chip("SST26VF032BA-104I/SM").register(RDCR), 0x0A);
}

#[test]
fn wpen_takes_25_ms_and_lets_w_protect_both_registers() {
    let mut bench = chip(SST);
    assert_eq!(bench.begin(configure(0x80)).after(24 * MS).status() & 1, 1);
    assert_eq!(bench.after(MS).status(), 0x00);
    assert_eq!(bench.power_cycle().set((Pin::Dq, 2), Low).register(RDCR), 0x88);
    for write in [configure(0x00), op(0x42).write(1, &[0; 10])] {
        bench.complete(write).expect(&["write-protected"]);
    }
    assert_eq!((bench.register(RDCR), locks(&mut bench)[9]), (0x88, 0xFF));
}

#[test]
fn the_first_rstqio_ends_continuous_read_and_the_second_sqi() {
    let mut bench = chip(SST);
    bench.send(op(0x38)).send(quad_io(qpi(0x0B), AT, 0xA0, 6));
    assert_eq!(bench.ask(quad_io(bare(), AT + 2, 0xAF, 6)), [2, 3]);
    assert_eq!(bench.send(qpi(0xFF)).ask(qpi(0xAF).dummy(2).read(4, 1)), [0xBF]);
    assert_eq!(bench.send(qpi(0xFF)).register(0x9F), 0xBF);
    bench.expect(&CLEAN);
}

#[test]
fn rstqio_ends_a_continuous_dual_read() {
    let mut bench = chip(SST);
    for opcode in [op(0xBB), bare()] {
        assert_eq!(bench.ask(opcode.address(2, AT + 5).write(2, &[0xA0]).read(2, 1)), [5]);
    }
    assert_eq!(bench.send(op(0xFF)).register(0x9F), 0xBF);
    bench.expect(&CLEAN);
}

#[test]
fn only_the_burst_reads_wrap_and_at_first_at_8_bytes() {
    let burst = |opcode: Frame| opcode.address(4, AT + 0x3F).dummy(6).read(4, 2);
    let mut bench = chip(SST);
    assert_eq!(bench.begin(configure(0x02)).ask(burst(op(0xEC))), [0x3F, 0x38]);
    assert_eq!(bench.ask(quad_io(op(0xEB), AT + 0x3F, 0, 6)), [0x3F, 0x40]);
    bench.send(op(0x38));
    for (code, next) in [(1, 0x30), (2, 0x20), (3, 0x00)] {
        assert_eq!(bench.send(qpi(0xC0).write(4, &[code])).ask(burst(qpi(0x0C))), [0x3F, next]);
    }
    bench.expect(&CLEAN);
}

#[test]
fn a_suspend_takes_a_write_of_the_other_kind() {
    let (erase, write) = (op(0x20).address(1, 0), program(0x1000, &[0; 256]));
    for (first, bit, second) in [(erase.clone(), 0x04, write.clone()), (write, 0x08, erase)] {
        let mut bench = unlocked().holding(0, &[0]);
        assert_eq!(bench.begin(first).send(op(0xB0)).after(25 * US).status(), bit);
        bench.complete(second).send(op(0x30)).after(25 * MS);
        assert_eq!([bench.read(0, 1), bench.read(0x1000, 1)], [[0xFF], [0x00]]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn the_security_id_has_two_address_bytes_and_a_lockout() {
    let write = |low| op(0xA5).write(1, &[0x07, low, 0x5A]);
    let mut bench = chip(SST);
    assert_eq!(bench.complete(write(0xFE)).complete(op(0x85)).power_cycle().status(), 0x20);
    bench.expect(&CLEAN).complete(write(0xFF)).expect(&["write-protected"]);
    assert_eq!(bench.ask(op(0x88).write(1, &[0x07, 0xFE]).dummy(8).read(1, 2)), [0x5A, 0xFF]);
}

#[test]
fn the_block_protection_register_has_10_bytes_and_zeros_follow_it() {
    let mut bench = chip(SST);
    bench.begin(op(0x42).write(1, &[0x01; 18])).expect(&["extra-bytes"]);
    assert_eq!(bench.ask(op(0x72).read(1, 12))[8..], [0x01, 0x01, 0x00, 0x00]);
}

#[test]
fn eight_clocks_of_ones_end_sqi_too() {
    let mut bench = chip(SST);
    assert_eq!(bench.send(op(0x38)).send(bare().write(4, &[0xFF; 4])).register(0x9F), 0xBF);
    bench.expect(&CLEAN);
}
