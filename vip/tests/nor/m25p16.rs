//! The M25P16's instructions.

use norvip::Level::{High, Low};
use norvip::Pin;

use crate::bench::{Bench, CLEAN, M25P16, assert_cycle_times, program};
use crate::frame::{Frame, MS, NS, SECOND, US, op};

const W: (Pin, u32) = (Pin::W, 0);

fn write_status(value: u8) -> Frame {
    op(0x01).write(1, &[value])
}

fn sector_erase(address: u32) -> Frame {
    op(0xD8).address(1, address)
}

#[test]
fn both_identification_opcodes_give_table_6() {
    let mut bench = Bench::new(M25P16);
    for opcode in [0x9F, 0x9E] {
        let expected = [&[0x20, 0x20, 0x15, 0x10][..], &[0; 16]].concat();
        assert_eq!(bench.ask(op(opcode).read(1, 20)), expected);
    }
    bench.expect(&CLEAN);
}

#[test]
fn the_signature_repeats_and_needs_no_wait_when_awake() {
    let mut bench = Bench::new(M25P16);
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 3)), [0x14; 3]);
    assert_eq!(bench.after(100 * NS).status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn only_the_signature_is_read_in_deep_power_down() {
    let mut bench = Bench::new(M25P16);
    bench.send(op(0xB9)).after(3 * US);
    assert_eq!(bench.try_ask(op(0x05).read(1, 1)), None);
    bench.send(op(0x06)).expect(&["asleep", "asleep"]);
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 1)), [0x14]);
    assert_eq!(bench.after(30 * US).status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn a_signature_read_that_is_cut_short_still_wakes_it() {
    let mut bench = Bench::with(M25P16, &[("start", "asleep")]);
    assert_eq!(bench.send(op(0xAB).dummy(27)).after(30 * US).status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn reads_roll_over_and_ignore_the_top_address_bits() {
    let mut bench = Bench::new(M25P16).holding(0x1F_FFFF, &[1]).holding(0, &[2]);
    assert_eq!(bench.read(0xFF_FFFF, 2), [1, 2]);
    assert_eq!(bench.ask(op(0x0B).address(1, 0x1F_FFFF).dummy(8).read(1, 2)), [1, 2]);
    bench.expect(&CLEAN);
}

#[test]
fn page_program_keeps_the_last_256_bytes() {
    let mut bench = Bench::new(M25P16);
    let data = [&[0x00; 2][..], &[0x55; 254], &[0xA1, 0xA2]].concat();
    bench.complete(program(0x1FF, &data)).expect(&["page-wrap"]);
    assert_eq!(bench.read(0x0FF, 3), [0xFF, 0xA2, 0x55]);
    assert_eq!(bench.read(0x1FE, 3), [0x55, 0xA1, 0xFF]);
}

#[test]
fn sector_erase_takes_64_kib_and_bulk_erase_all() {
    let mut bench = Bench::new(M25P16).holding(0xFFFF, &[0; 0x1_0002]).holding(0x1F_FFFF, &[0]);
    bench.complete(sector_erase(0x1_8765));
    assert_eq!([bench.read(0xFFFF, 2), bench.read(0x1_FFFF, 2)], [[0, 0xFF], [0xFF, 0]]);
    bench.complete(op(0xC7));
    assert_eq!([bench.read(0xFFFF, 1), bench.read(0x1F_FFFF, 1)], [[0xFF]; 2]);
    bench.expect(&CLEAN);
}

#[test]
fn cycles_take_the_times_of_table_19() {
    for (bytes, typical) in [(1, 10), (4, 10), (5, 20), (8, 20), (9, 40), (256, 640)] {
        assert_cycle_times(M25P16, &program(0, &vec![0; bytes]), typical * US, 5 * MS);
    }
    assert_cycle_times(M25P16, &write_status(0), 1300 * US, 15 * MS);
    assert_cycle_times(M25P16, &sector_erase(0), 600 * MS, 3 * SECOND);
    assert_cycle_times(M25P16, &op(0xC7), 13 * SECOND, 40 * SECOND);
}

#[test]
fn a_cycle_accepts_only_a_status_read() {
    let mut bench = Bench::new(M25P16);
    assert_eq!(bench.begin(sector_erase(0)).status(), 0x03);
    for opcode in [0x06, 0x04, 0x9F, 0x9E, 0x01, 0x03, 0x0B, 0x02, 0xD8, 0xC7, 0xB9, 0xAB] {
        bench.send(op(opcode)).expect(&["busy"]);
    }
    assert_eq!(bench.after(SECOND).status(), 0x00);
}

#[test]
fn writes_need_the_latch_and_their_exact_length() {
    let mut bench = Bench::new(M25P16);
    for frame in [write_status(0x1C), program(0, &[0]), sector_erase(0), op(0xC7)] {
        bench.send(op(0x06)).send(op(0x04)).send(frame.clone()).expect(&["wel-not-set"]);
        bench.begin(frame.with(|f| f.clocks.push(f.clocks[0].clone())));
        assert_eq!(bench.expect(&["byte-boundary"]).status(), 0x02);
    }
    bench.send(op(0x01)).expect(&["incomplete"]);
    for frame in [write_status(0x1C), sector_erase(0), op(0xC7), op(0xB9)] {
        assert_eq!(bench.send(frame.write(1, &[0])).expect(&["extra-bytes"]).status(), 0x02);
    }
}

#[test]
fn other_chips_instructions_are_unknown() {
    let mut bench = Bench::new(M25P16);
    for opcode in [0x0A, 0xDB, 0x20, 0x60, 0x3B, 0x35, 0x5A, 0x90] {
        bench.send(op(opcode).address(1, 0)).expect(&["unknown-opcode"]);
    }
    bench.begin(op(0x20).address(1, 0)).expect(&["unknown-write"]);
}

#[test]
fn only_srwd_and_the_protect_bits_are_written_and_they_outlast_the_power() {
    let mut bench = Bench::new(M25P16);
    assert_eq!(bench.complete(write_status(0xFF)).status(), 0x9C);
    assert_eq!(bench.send(op(0x06)).power_cycle().status(), 0x9C);
    bench.expect(&CLEAN);
}

#[test]
fn the_protect_bits_guard_the_sectors_of_table_3() {
    for (bits, first_sector) in (0..).zip([32, 31, 30, 28, 24, 16, 0, 0]) {
        let mut bench = Bench::new(M25P16);
        bench.complete(write_status(bits << 2));
        for sector in 0..32 {
            for address in [sector << 16, sector << 16 | 0xFFFF] {
                assert_eq!(bench.is_writable(address), sector < first_sector, "BP {bits}");
            }
        }
    }
}

#[test]
fn erases_spare_a_protected_sector() {
    let mut bench = Bench::new(M25P16).holding(0x1E_FFFF, &[0, 0]);
    bench.complete(write_status(0x04));
    bench.complete(op(0xC7)).complete(sector_erase(0x1F_0000)).expect(&["write-protected"; 2]);
    assert_eq!(bench.read(0x1E_FFFF, 2), [0, 0]);
    assert_eq!(bench.complete(sector_erase(0x1E_0000)).read(0x1E_FFFF, 2), [0xFF, 0]);
    bench.expect(&CLEAN);
}

#[test]
fn srwd_with_w_low_freezes_the_status_register_but_not_the_array() {
    let mut bench = Bench::new(M25P16);
    assert_eq!(bench.set(W, Low).complete(write_status(0x84)).status(), 0x84);
    assert!(bench.is_writable(0));
    bench.complete(write_status(0x00)).expect(&["write-protected"]);
    assert_eq!(bench.status() & 0xFC, 0x84);
    assert_eq!(bench.set(W, High).complete(write_status(0x00)).status(), 0x00);
    bench.expect(&CLEAN);
}
