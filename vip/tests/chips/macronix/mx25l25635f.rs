//! What the MX25L25635F, datasheet revision 1.2, does otherwise than the MX25L12845G.

use super::{AT, MX256, chip, configured, quad_io, reset};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{Frame, US, bare, op};

const UPPER: u32 = 0x100_0000;

fn two_halves() -> Bench {
    chip(MX256).holding(UPPER + AT, &[0xA0, 0xA1])
}

fn wide(opcode: Frame, lines: u32, address: u32) -> Frame {
    opcode.write(lines, &address.to_be_bytes())
}

#[test]
fn the_ids_and_the_delivered_registers() {
    let mut bench = chip(MX256);
    assert_eq!(bench.ask(op(0x9F).read(1, 3)), [0xC2, 0x20, 0x19]);
    assert_eq!([0x05, 0x15, 0xC8].map(|opcode| bench.register(opcode)), [0x00, 0x07, 0x00]);
}

#[test]
fn en4b_needs_no_wren_and_lasts_until_ex4b_or_a_reset() {
    for way_out in [&[0xE9][..], &[0x66, 0x99]] {
        let mut bench = two_halves();
        assert_eq!(bench.send(op(0xB7)).register(0x15), 0x27);
        assert_eq!(bench.ask(wide(op(0x03), 1, UPPER + AT).read(1, 1)), [0xA0]);
        for &opcode in way_out {
            bench.send(op(opcode));
        }
        assert_eq!(bench.after(40 * US).read(AT + 1, 1), [1]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn sfdp_res_and_rems_keep_three_bytes_in_four_byte_mode() {
    let mut bench = chip(MX256);
    assert_eq!(bench.send(op(0xB7)).ask(op(0x5A).address(1, 0).dummy(8).read(1, 4)), b"SFDP");
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 1)), [0x18]);
    assert_eq!(bench.ask(op(0x90).address(1, 0).read(1, 2)), [0xC2, 0x18]);
    bench.expect(&CLEAN);
}

#[test]
fn the_extended_address_register_chooses_the_half_outside_four_byte_mode() {
    let mut bench = two_halves();
    bench.send(op(0xC5).write(1, &[1])).expect(&["wel-not-set"]);
    bench.begin(op(0xC5).write(1, &[0xFF]));
    assert_eq!((bench.status(), bench.register(0xC8)), (0x00, 0x01));
    assert_eq!(bench.complete(program(AT + 2, &[0xA2])).read(AT, 3), [0xA0, 0xA1, 0xA2]);
    assert_eq!(bench.send(op(0xB7)).ask(wide(op(0x03), 1, AT + 2).read(1, 1)), [2]);
    assert_eq!((bench.register(0xC8), reset(&mut bench).register(0xC8)), (1, 0));
    bench.expect(&CLEAN);
}

#[test]
fn a_read_runs_on_into_the_other_half() {
    let mut bench = chip(MX256).holding(UPPER - 1, &[0x11, 0x22]);
    assert_eq!((bench.read(UPPER - 1, 2), bench.register(0xC8)), (vec![0x11, 0x22], 0));
}

#[test]
fn every_fast_read_follows_the_dummy_cycle_table() {
    for (dc, fast, dual, quad) in [(0, 8, 4, 6), (1, 6, 6, 4), (2, 8, 8, 8), (3, 10, 10, 10)] {
        let mut bench = configured(MX256, &[0x40, dc << 6 | 7]);
        for (short, long, lines, dummy, out) in [
            (0x0B, 0x0C, 1, fast, 1),
            (0x3B, 0x3C, 1, fast, 2),
            (0x6B, 0x6C, 1, fast, 4),
            (0xBB, 0xBC, 2, dual, 2),
        ] {
            assert_eq!(bench.ask(op(short).address(lines, AT + 7).dummy(dummy).read(out, 1)), [7]);
            assert_eq!(bench.ask(wide(op(long), lines, AT + 7).dummy(dummy).read(out, 1)), [7]);
        }
        assert_eq!(bench.ask(quad_io(op(0xEB), AT + 7, 0xFF, quad)), [7, 8]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn ten_clocks_of_ones_end_performance_enhance_mode_with_four_bytes() {
    let mut bench = configured(MX256, &[0x40]).holding(UPPER, &[0x5A]);
    for opcode in [op(0xEC), bare()] {
        assert_eq!(bench.ask(wide(opcode, 4, UPPER).write(4, &[0xA5]).dummy(4).read(4, 1)), [0x5A]);
    }
    let ones = op(0xFF).write(1, &[0xFF]).with(|f| f.clocks.truncate(10));
    assert_eq!(bench.send(ones.clone()).send(ones).status(), 0x40);
    bench.expect(&CLEAN);
}

#[test]
fn level_9_protects_the_upper_half_and_10_everything() {
    let mut bench = configured(MX256, &[9 << 2]);
    assert!(bench.is_writable(UPPER - 1));
    bench.complete(wide(op(0x12), 1, UPPER).write(1, &[0])).expect(&["write-protected"]);
    assert!(!configured(MX256, &[10 << 2]).is_writable(0));
}
