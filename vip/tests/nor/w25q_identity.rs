//! The W25Q128JV's identities, SFDP, power-down and security registers.

use crate::bench::{Bench, CLEAN, W25Q, assert_cycle_times};
use crate::frame::{Frame, MS, NS, US, op};

fn read_security(address: u32, bytes: u32) -> Frame {
    op(0x48).address(1, address).dummy(8).read(1, bytes)
}

fn program_security(address: u32, data: &[u8]) -> Frame {
    op(0x42).address(1, address).write(1, data)
}

fn erase_security(address: u32) -> Frame {
    op(0x44).address(1, address)
}

#[test]
fn each_instruction_gives_the_identity_of_section_8_1_1() {
    let mut bench = Bench::quad();
    assert_eq!(bench.ask(op(0x9F).read(1, 3)), [0xEF, 0x40, 0x18]);
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 2)), [0x17; 2]);
    // A device that was awake needs no time to wake.
    bench.after(50 * NS);
    for frame in [
        op(0x90).address(1, 0).read(1, 4),
        op(0x92).address(2, 0).write(2, &[0xF0]).read(2, 4),
        op(0x94).address(4, 0).write(4, &[0xF0]).dummy(4).read(4, 4),
    ] {
        assert_eq!(bench.ask(frame), [0xEF, 0x17, 0xEF, 0x17]);
    }
    bench.expect(&CLEAN);
}

#[test]
fn the_unique_id_follows_four_dummy_bytes() {
    let mut bench = Bench::with(W25Q, &[("unique_id", "0123456789ABCDEF")]);
    let expected = 0x0123_4567_89AB_CDEF_u64.to_be_bytes();
    assert_eq!(bench.ask(op(0x4B).dummy(32).read(1, 8)), expected);
    bench.expect(&CLEAN);
}

#[test]
fn sfdp_describes_the_part_in_the_layout_of_jesd216() {
    let mut bench = Bench::new(W25Q);
    let mut sfdp = |at, bytes| bench.ask(op(0x5A).address(1, at).dummy(8).read(1, bytes));
    let header = sfdp(0, 16);
    assert_eq!((&header[..4], header[5], header[7]), (&b"SFDP"[..], 1, 0xFF));
    assert_eq!((header[8], header[10], header[15]), (0x00, 1, 0xFF), "the basic table");
    assert!(header[11] >= 9);
    let table = sfdp(u32::from_le_bytes([header[12], header[13], header[14], 0]), 36);
    // A 4 KiB erase by 20h, whole pages, 3-byte addresses, all four fast reads and no DTR.
    assert_eq!([table[0] & 0x07, table[1], table[2] & 0x7F], [0x05, 0x20, 0x71]);
    assert_eq!(table[4..8], ((128_u32 << 20) - 1).to_le_bytes());
    // Each read has its mode clocks << 5 | its dummy clocks, then its opcode.
    assert_eq!(table[8..16], [2 << 5 | 4, 0xEB, 8, 0x6B, 8, 0x3B, 4 << 5, 0xBB]);
    assert_eq!(table[16] & 0x11, 0, "neither 2-2-2 nor QPI");
    assert_eq!(table[28..35], [12, 0x20, 15, 0x52, 16, 0xD8, 0]);
    bench.expect(&CLEAN);
}

#[test]
fn power_down_ignores_everything_but_its_release() {
    let mut bench = Bench::quad();
    bench.send(op(0xB9)).after(3 * US);
    for opcode in [0x05, 0x35, 0x06, 0x9F, 0x66, 0x99] {
        bench.send(op(opcode)).expect(&["asleep"]);
    }
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 1)), [0x17]);
    assert_eq!(bench.after(3 * US).status(), 0x00);
    assert_eq!(bench.send(op(0xB9)).after(3 * US).power_cycle().status(), 0x00);
    bench.expect(&CLEAN);
}

#[test]
fn the_three_security_registers_are_apart_from_the_array_and_each_other() {
    let mut bench = Bench::new(W25Q).holding(0x2000, &[0x77]);
    for n in 1..=3 {
        bench.complete(program_security(n << 12, &[n as u8]));
    }
    bench.complete(erase_security(0x20AB));
    assert_eq!([bench.read(0x1000, 1), bench.read(0x2000, 1)], [[0xFF], [0x77]]);
    bench.complete(op(0xC7)).power_cycle();
    for (n, value) in [(1, 1), (2, 0xFF), (3, 3)] {
        // A read wraps inside its register.
        assert_eq!(bench.ask(read_security(n << 12 | 0xFF, 2)), [0xFF, value]);
    }
    bench.expect(&CLEAN);
}

#[test]
fn a_security_register_is_written_like_a_page_and_erased_like_a_sector() {
    assert_cycle_times(W25Q, &program_security(0x1000, &[0; 256]), 400 * US, 3 * MS);
    assert_cycle_times(W25Q, &erase_security(0x1000), 45 * MS, 400 * MS);
    let mut bench = Bench::new(W25Q);
    bench.send(program_security(0x1000, &[0])).send(erase_security(0x1000));
    bench.expect(&["wel-not-set"; 2]);
    bench.complete(program_security(0x10FF, &[1, 2])).expect(&["page-wrap"]);
    assert_eq!(bench.ask(read_security(0x1000, 1)), [2]);
}

#[test]
fn a_lock_bit_makes_its_security_register_read_only_for_good() {
    for locked in 1..=3 {
        let mut bench = Bench::new(W25Q);
        bench.complete(op(0x31).write(1, &[0x04 << locked]));
        bench.complete(op(0x31).write(1, &[0])).send(op(0x50)).send(op(0x31).write(1, &[0]));
        assert_eq!(bench.register(0x35), 0x04 << locked);
        bench.power_cycle();
        for n in 1..=3 {
            bench.complete(erase_security(n << 12)).complete(program_security(n << 12, &[0]));
            bench.expect(if n == locked { &["write-protected"; 2] } else { &CLEAN });
            assert_eq!(bench.ask(read_security(n << 12, 1)) == [0xFF], n == locked);
        }
    }
}

#[test]
fn array_protection_does_not_reach_the_security_registers() {
    let mut bench = Bench::with(W25Q, &[("status", "0x1C")]);
    assert_eq!(bench.complete(program_security(0x1000, &[9])).ask(read_security(0x1000, 1)), [9]);
    bench.expect(&CLEAN);
}

#[test]
fn an_address_that_is_no_security_register_is_reported_and_changes_nothing() {
    for address in [0x0000, 0x4000, 0x1100, 0x1_1000] {
        let mut bench = Bench::new(W25Q);
        assert_eq!(bench.complete(program_security(address, &[0])).rules().len(), 1);
        assert_eq!([bench.ask(read_security(0x1000, 1)), bench.read(address, 1)], [[0xFF]; 2]);
    }
}

#[test]
fn power_loss_leaves_a_security_register_half_programmed() {
    let mut bench = Bench::new(W25Q);
    bench.begin(program_security(0x3000, &[0; 64])).after(350 * US).power_cycle();
    let left = bench.expect(&["cycle-aborted"]).ask(read_security(0x3000, 64));
    assert!(left != [0x00; 64] && left != [0xFF; 64]);
    assert_eq!(bench.ask(read_security(0x1000, 64)), [0xFF; 64]);

    bench.complete(program_security(0x2000, &[0x3F; 64]));
    bench.begin(program_security(0x2000, &[0x0F; 64])).after(350 * US).power_cycle();
    let left = bench.ask(read_security(0x2000, 64));
    assert!(left.iter().all(|byte| byte & 0xCF == 0x0F), "only the bits in change are open");
}

#[test]
fn sfdp_addresses_end_at_ffh() {
    for (address, rules) in [(0xFF, &CLEAN[..]), (0x100, &["bad-sequence"])] {
        Bench::new(W25Q).send(op(0x5A).address(1, address).dummy(8).read(1, 1)).expect(rules);
    }
}
