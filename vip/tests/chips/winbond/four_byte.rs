//! The W25Q256JV's three ways past 16 MiB.

use super::{W256, quad_io};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{Frame, US, bare, op};

const LOW: u32 = 0x0012_3456;
const HIGH: u32 = 0x0112_3456;

fn bench() -> Bench {
    Bench::new(W256).holding(LOW, &[0x11, 0x12]).holding(HIGH, &[0x21, 0x22])
}

fn long(opcode: u8, lines: u32, address: u32) -> Frame {
    op(opcode).write(lines, &address.to_be_bytes())
}

fn select_half(half: u8) -> Frame {
    op(0xC5).write(1, &[half])
}

/// The six reads of `HIGH`, by their opcodes from READ to quad I/O.
fn reads([read, fast, dual_out, quad_out, dual_io, quad_io]: [u8; 6]) -> [Frame; 6] {
    [
        long(read, 1, HIGH).read(1, 2),
        long(fast, 1, HIGH).dummy(8).read(1, 2),
        long(dual_out, 1, HIGH).dummy(8).read(2, 2),
        long(quad_out, 1, HIGH).dummy(8).read(4, 2),
        long(dual_io, 2, HIGH).write(2, &[0xF0]).read(2, 2),
        long(quad_io, 4, HIGH).write(4, &[0xF0]).dummy(4).read(4, 2),
    ]
}

#[test]
fn four_byte_opcodes_take_four_bytes_in_either_mode() {
    for mode in [0xE9, 0xB7] {
        let mut bench = bench();
        bench.send(op(mode));
        for read in reads([0x13, 0x0C, 0x3C, 0x6C, 0xBC, 0xEC]) {
            assert_eq!(bench.ask(read), [0x21, 0x22]);
        }
        for (erase, program, lines) in [(0x21, 0x12, 1), (0xDC, 0x34, 4)] {
            bench
                .complete(long(erase, 1, HIGH))
                .complete(long(program, 1, HIGH + 1).write(lines, &[0x5A]));
            assert_eq!(bench.ask(long(0x13, 1, HIGH).read(1, 2)), [0xFF, 0x5A]);
        }
        assert_eq!(bench.flash.read(LOW, 2).unwrap(), [0x11, 0x12]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn b7h_and_e9h_switch_the_mode_without_wren_and_ads_shows_it() {
    let mut bench = bench();
    assert_eq!(bench.register(0x15), 0x60);
    assert_eq!(bench.send(op(0xB7)).register(0x15), 0x61);
    for read in reads([0x03, 0x0B, 0x3B, 0x6B, 0xBB, 0xEB]) {
        assert_eq!(bench.ask(read), [0x21, 0x22]);
    }
    assert_eq!(bench.send(op(0xE9)).register(0x15), 0x60);
    bench.expect(&CLEAN);
}

#[test]
fn the_extended_address_register_needs_wren_and_chooses_the_half() {
    let mut bench = bench();
    bench.send(select_half(1)).expect(&["wel-not-set"]);
    assert_eq!(bench.read(LOW, 1), [0x11]);
    assert_eq!(bench.begin(select_half(1)).register(0xC8), 0x01);
    assert_eq!(bench.ask(quad_io(op(0xEB), LOW, 0xF0)), [0x21, 0x22]);
    bench.complete(program(LOW + 2, &[0x23])).read(0, 1);
    assert_eq!(bench.flash.read(HIGH, 3).unwrap(), [0x21, 0x22, 0x23]);
    bench.expect(&CLEAN);
}

#[test]
fn only_a_four_byte_read_crosses_the_16_mib_line() {
    let mut bench = bench().holding(0, &[0x01]).holding(0xFF_FFFF, &[0x02, 0x03]);
    assert_eq!(bench.read(0xFF_FFFF, 2), [0x02, 0x01]);
    assert_eq!(bench.ask(long(0x13, 1, 0xFF_FFFF).read(1, 2)), [0x02, 0x03]);
}

/// Section 8.2.7.
#[test]
fn an_address_in_four_byte_mode_replaces_the_extended_address() {
    let mut bench = bench();
    bench.send(op(0xB7)).send(long(0x03, 1, HIGH).read(1, 1)).send(op(0xE9));
    assert_eq!((bench.register(0xC8), bench.read(LOW, 1)), (0x01, vec![0x21]));
}

#[test]
fn a_reset_clears_the_extended_address_and_takes_the_mode_from_adp() {
    let reset = |bench: &mut Bench| {
        bench.send(op(0x66)).send(op(0x99)).after(30 * US);
        [bench.register(0x15), bench.register(0xC8)]
    };
    let mut bench = bench();
    assert_eq!(reset(bench.begin(select_half(1)).send(op(0xB7))), [0x60, 0x00]);
    assert_eq!(bench.complete(op(0x11).write(1, &[0x62])).register(0x15), 0x62);
    assert_eq!(reset(&mut bench), [0x63, 0x00]);
    assert_eq!(bench.send(op(0xE9)).power_cycle().register(0x15), 0x63);
    bench.expect(&CLEAN);
}

/// Sections 8.1.4 and 8.1.5.
#[test]
fn four_byte_mode_lengthens_some_ids_and_the_wrap_but_not_sfdp() {
    let mut bench = bench().holding(HIGH & !7, &[0x20]);
    let unique = bench.ask(op(0x4B).dummy(32).read(1, 8));
    bench.send(op(0xB7));
    assert_eq!(bench.ask(op(0x4B).dummy(40).read(1, 8)), unique);
    assert_eq!(bench.ask(op(0x5A).address(1, 0).dummy(8).read(1, 4)), *b"SFDP");
    assert_eq!(bench.ask(op(0x90).address(1, 0).read(1, 2)), [0xEF, 0x18]);
    assert_eq!(bench.ask(long(0x92, 2, 0).write(2, &[0xF0]).read(2, 2)), [0xEF, 0x18]);
    assert_eq!(bench.ask(long(0x94, 4, 0).write(4, &[0xF0]).dummy(4).read(4, 2)), [0xEF, 0x18]);
    bench.send(op(0x77).dummy(8).write(4, &[0x00]));
    assert_eq!(
        bench.ask(long(0xEC, 4, HIGH).write(4, &[0xF0]).dummy(4).read(4, 3)),
        [0x21, 0x22, 0x20]
    );
    bench.expect(&CLEAN);
}

#[test]
fn continuous_read_keeps_the_four_byte_address() {
    let mut bench = bench();
    bench.send(long(0xEC, 4, LOW).write(4, &[0x20]).dummy(4).read(4, 1));
    assert_eq!(bench.ask(quad_io(bare().write(4, &[0x01]), LOW, 0xFF)), [0x21, 0x22]);
    assert_eq!(bench.status(), 0x00);
}

/// Sections 7.1.10 and 7.1.11.
#[test]
fn four_bp_bits_protect_from_64_kib_to_everything() {
    for (status, cells) in [
        ([0x04, 0x00], 0x1FF_0000..0x200_0000),
        ([0x1C, 0x00], 0x1C0_0000..0x200_0000),
        ([0x24, 0x00], 0x100_0000..0x200_0000),
        ([0x28, 0x00], 0..0x200_0000),
        ([0x44, 0x00], 0..0x1_0000),
        ([0x60, 0x00], 0..0x80_0000),
        ([0x20, 0x40], 0..0x180_0000),
    ] {
        let mut bench = Bench::new(W256);
        bench.complete(op(0x01).write(1, &status));
        for address in super::siblings::borders(&cells, 0x200_0000) {
            let rules = bench.complete(long(0x12, 1, address).write(1, &[0])).rules();
            assert_eq!(
                rules == ["write-protected"],
                cells.contains(&address),
                "{status:02X?}, {address:X}h"
            );
            bench.after(3_000 * US);
        }
    }
}
