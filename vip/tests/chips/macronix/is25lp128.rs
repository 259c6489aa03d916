//! The IS25LP128, datasheet of 2024.

use super::{AT, ISSI, chip, configured, quad_io, reset};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{US, bare, op};
use crate::wires::{double_read, qpi};

const RDFR: u8 = 0x48;

fn with_parameters(parameters: u8) -> Bench {
    let mut bench = configured(ISSI, &[0x40]);
    bench.send(op(0xC0).write(1, &[0xE0 | parameters]));
    bench
}

#[test]
fn the_ids_of_table_8_4_are_read_in_spi_and_qpi() {
    let mut bench = Bench::with(ISSI, &[("unique_id", "000102030405060708090A0B0C0D0E0F")]);
    assert_eq!(bench.ask(op(0x9F).read(1, 4)), [0x9D, 0x60, 0x18, 0x9D]);
    assert_eq!(bench.ask(op(0x4B).address(1, 0).dummy(8).read(1, 3)), [0, 1, 2]);
    bench.send(op(0x35));
    for opcode in [0x9F, 0xAF] {
        assert_eq!(bench.ask(qpi(opcode).read(4, 3)), [0x9D, 0x60, 0x18]);
    }
    assert_eq!(bench.ask(qpi(0x90).address(4, 1).read(4, 2)), [0x17, 0x9D]);
    assert_eq!(bench.ask(qpi(0x4B).address(4, 0).dummy(6).read(4, 3)), [0, 1, 2]);
    assert_eq!(bench.send(qpi(0xF5)).status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn option_q_is_delivered_with_qe_set() {
    assert_eq!(["IS25LP128-JBLE", "IS25LP128-QBLE"].map(|code| chip(code).status()), [0x00, 0x40]);
}

#[test]
fn the_dummy_clocks_are_those_of_table_6_10() {
    for (bits, dual, quad) in [(0, 4, 6), (1, 4, 4), (2, 8, 8), (3, 8, 10)] {
        let mut bench = with_parameters(bits << 3);
        let read = op(0xBB).address(2, AT + 1).write(2, &[0]).dummy(dual - 4).read(2, 1);
        assert_eq!(bench.ask(read), [1]);
        assert_eq!(bench.ask(quad_io(op(0xEB), AT + 2, 0, quad)), [2, 3]);
        let (address, with_mode) = ([0x12, 0x34, 0x56], [0x12, 0x34, 0x56, 0x00]);
        for (opcode, lines, sent, dummy) in [
            (0x0D, 1, &address[..], 4),
            (0xBD, 2, &with_mode, dual / 2 - 2),
            (0xED, 4, &with_mode, quad / 2 - 1),
        ] {
            let read = double_read(op(opcode), (lines, sent), dummy, (lines, 2));
            assert_eq!(bench.ask_double(read, lines).unwrap(), [0x56, 0x57]);
        }
        bench.send(op(0x35));
        assert_eq!(bench.ask(qpi(0x0B).address(4, AT + 4).dummy(quad).read(4, 1)), [4]);
        let read = double_read(qpi(0x0D), (4, &address), quad / 2, (4, 1));
        assert_eq!(bench.ask_double(read, 4).unwrap(), [0x56]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn ax_read_lasts_while_the_mode_bits_are_axh() {
    let mut bench = with_parameters(0);
    bench.send(quad_io(op(0xEB), AT, 0xA0, 6));
    for mode in [0xAF, 0xA5, 0x20] {
        assert_eq!(bench.ask(quad_io(bare(), AT + 6, mode, 6)), [6, 7]);
    }
    assert_eq!(bench.status(), 0x40);
    bench.expect(&CLEAN);
}

#[test]
fn the_x_of_axh_may_float() {
    let mut bench = chip(ISSI);
    for (opcode, mode) in [(op(0xBB), 0xA0), (bare(), 0x00)] {
        let sent = opcode.address(2, AT + 3).write(2, &[mode]);
        let half = sent.with(|f| f.clocks.truncate(f.clocks.len() - 2));
        assert_eq!(bench.ask(half.dummy(2).read(2, 1)), [3]);
    }
    assert_eq!(bench.status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn every_read_wraps_at_the_burst_length_until_a_reset() {
    for (parameters, next) in [(3, 0x40), (4, 0x38), (5, 0x30), (6, 0x20), (7, 0x00)] {
        let mut bench = with_parameters(parameters);
        assert_eq!(bench.read(AT + 0x3F, 2), [0x3F, next]);
        assert_eq!(bench.ask(quad_io(op(0xEB), AT + 0x3F, 0, 6)), [0x3F, next]);
        assert_eq!(reset(&mut bench).read(AT + 0x3F, 2), [0x3F, 0x40]);
    }
}

#[test]
fn tbs_moves_the_protected_area_to_the_bottom_for_good() {
    let mut bench = configured(ISSI, &[2 << 2]);
    assert!(bench.is_writable(0xFD_FFFF) && !bench.is_writable(0xFE_0000));
    bench.complete(op(0x42).write(1, &[0x02])).complete(op(0x42).write(1, &[0x00]));
    assert_eq!(bench.power_cycle().register(RDFR), 0x02);
    assert!(!bench.is_writable(0x01_FFFF) && bench.is_writable(0x02_0000));
}

#[test]
fn each_information_row_has_its_own_lock() {
    let mut bench = chip(ISSI);
    bench.complete(op(0x42).write(1, &[0x20]));
    for (row, rules, byte) in [(0, &[][..], 0x5A), (1, &["write-protected"], 0xFF), (3, &[], 0x5A)]
    {
        let read = || op(0x68).address(1, row << 12).dummy(8).read(1, 1);
        bench.complete(op(0x62).address(1, row << 12).write(1, &[0x5A])).expect(rules);
        assert_eq!(bench.ask(read()), [byte]);
        bench.complete(op(0x64).address(1, row << 12)).expect(rules);
        assert_eq!(bench.ask(read()), [0xFF]);
    }
}

#[test]
fn a_suspend_clears_wel_and_shows_in_the_function_register() {
    for (cycle, bit) in [(op(0xD7).address(1, 0), 0x08), (program(0, &[0; 256]), 0x04)] {
        let mut bench = chip(ISSI);
        bench.begin(cycle).send(op(0xB0)).after(100 * US);
        assert_eq!((bench.status(), bench.register(RDFR)), (0x00, bit));
        assert_eq!((bench.send(op(0x7A)).status() & 1, bench.register(RDFR)), (1, 0));
        bench.expect(&CLEAN);
    }
}

#[test]
fn only_the_release_is_taken_in_deep_power_down() {
    chip(ISSI).send(op(0xB9)).after(3 * US).send(op(0x66)).expect(&["asleep"]);
}
