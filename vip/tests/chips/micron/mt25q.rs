//! What the MT25Q adds to the N25Q.

use norvip::{Level, Part, Pin};

use super::{DATA, MT25QL, MT25QU, assert_erases, cell, on, wide};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{MS, op};
use crate::wires::double_read;

#[test]
fn ordering_codes_find_their_part_and_grade() {
    for (code, name) in [
        ("N25Q128A13ESE40F", "N25Q128A"),
        ("n25q256a11ef840e", "N25Q256A11"),
        ("MT25QL512ABB8E12-0SIT", "MT25QL512"),
        ("MT25QL512ABB1EW9-0SIT", "MT25QL512"),
        ("MT25QL512ABB8E12-0AUT", "MT25QL512-UT"),
        ("MT25QU256ABA8ESF-0SIT", "MT25QU256"),
        ("MT25QU256ABA3EW7-0SIT", "MT25QU256-RESET"),
        ("S25FL128LAGMFI010", "S25FL128L"),
        ("S25FL256LAGBHI020", "S25FL256L"),
        ("S25FL512SAGMFIG11", "S25FL512S"),
        ("S25FL512SAGMFI000", "S25FL512S"),
        ("S25FL512SDPBHI210", "S25FL512S-DP"),
        ("S25FL512SAGMFI910", "S25FL512S-HPLC"),
    ] {
        assert_eq!(Part::find(code).unwrap().name(), name);
    }
    // Another voltage, and another set of instructions.
    assert!(Part::find("N25Q256A13EF840E").is_err() && Part::find("N25Q256A81ESF40F").is_err());
}

#[test]
fn four_byte_mode_and_quad_protocol_need_no_write_enable() {
    let mut bench = Bench::new(MT25QU);
    assert_eq!(bench.send(op(0xB7)).register(0x70), 0x81);
    assert_eq!(bench.send(op(0x35)).ask(on(4, &[0x65]).read(4, 1)), [0x7F]);
    assert_eq!(bench.send(on(4, &[0xF5])).ask(op(0xAF).read(1, 3)), [0x20, 0xBB, 0x19]);
    bench.expect(&CLEAN);
}

#[test]
fn opcode_12h_is_the_four_byte_program_and_38h_the_quad_one() {
    let at = 0x312_3456_u32.to_be_bytes();
    for (opcode, address, data) in [(0x12, 1, 1), (0x34, 1, 4), (0x3E, 4, 4)] {
        let mut bench = Bench::new(MT25QL);
        bench.complete(op(opcode).write(address, &at).write(data, &DATA));
        let read = double_read(op(0xEE), (4, &at), 8, (4, 2));
        assert_eq!(bench.ask_double(read, 4).unwrap(), DATA);
        bench.expect(&CLEAN);
    }
    let mut bench = Bench::new(MT25QL);
    assert_eq!(bench.complete(op(0x38).address(4, 0x40).write(4, &DATA)).read(0x40, 2), DATA);
}

#[test]
fn every_erase_size_has_a_four_byte_opcode_but_32_kib_on_the_mt25qu256() {
    Bench::new(MT25QU).begin(wide(0x5C, 0)).expect(&["unknown-write"]);
    assert_erases(MT25QL, op(0x52).address(1, 0x8000), 0x8000, 0x8000);
    for (opcode, size) in [(0x21, 0x1000), (0x5C, 0x8000), (0xDC, 0x1_0000)] {
        assert_erases(MT25QL, wide(opcode, 0x300_0000), 0x300_0000, size);
    }
}

#[test]
fn the_highest_of_four_segments_can_be_the_default() {
    let mut bench = Bench::new(MT25QL).holding(0x300_0010, &DATA);
    bench.complete(on(1, &[0xB1, 0xFD, 0xFF])).status();
    assert_eq!(bench.power_cycle().register(0xC8), 0x03);
    assert_eq!(bench.read(0x10, 2), DATA);
}

#[test]
fn the_word_read_has_four_dummy_clocks_whatever_the_configuration() {
    let mut bench = Bench::new(MT25QL).holding(0x10, &DATA);
    bench.begin(on(1, &[0x81, 0x7B]));
    assert_eq!(bench.ask(op(0xE7).address(4, 0x10).dummy(4).read(4, 2)), DATA);
    bench.expect(&CLEAN);
}

#[test]
fn after_a_protection_error_clfsr_clears_wel_and_wrdi_does_not() {
    let mut bench = Bench::new(MT25QU);
    assert_eq!(bench.begin(op(0x50)).status(), 0x02);
    bench.complete(on(1, &[0x01, 0x24])).begin(program(0, &DATA)).expect(&["write-protected"]);
    assert_eq!(bench.send(op(0x04)).status(), 0x26);
    assert_eq!((bench.send(op(0x50)).status(), bench.register(0x70)), (0x24, 0x80));
    bench.expect(&CLEAN);
}

#[test]
fn the_first_sector_locks_by_subsector() {
    let mut bench = Bench::new(MT25QL);
    bench.begin(wide(0xE1, 0x1000).write(1, &[0x01]));
    assert_eq!(bench.ask(wide(0xE0, 0x1FFF).read(1, 1)), [0x01]);
    assert_eq!([0x0FFF, 0x1000, 0x2000].map(|at| bench.is_writable(at)), [true, false, true]);
}

#[test]
fn the_dtr_protocol_and_the_lasting_locks_are_not_modelled() {
    for frame in [on(1, &[0x61, 0xDF]), wide(0xE3, 0), on(1, &[0x9B, 0x27])] {
        Bench::new(MT25QL).begin(frame).expect(&["not-modelled"]);
    }
}

#[test]
fn with_pin_option_3_dq3_resets_the_chip() {
    let mut bench = Bench::new("MT25QU256-RESET");
    bench.send(op(0xB7)).set((Pin::Dq, 3), Level::Low).set((Pin::Dq, 3), Level::High);
    assert_eq!(bench.register(0x70), 0x80);
    bench.expect(&CLEAN);
}

#[test]
fn a_bulk_erase_has_two_opcodes() {
    for opcode in [0xC7, 0x60] {
        let mut bench = Bench::new(MT25QU).holding(0x1FF_FFFF, &[0x00]);
        assert_eq!(bench.begin(op(opcode)).after(40_000 * MS).register(0x70), 0x80);
        assert_eq!(cell(&bench, 0x1FF_FFFF), 0xFF);
    }
}
