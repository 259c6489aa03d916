//! The S25FL128L and S25FL256L.

use super::{DATA, FL128L, FL256L, assert_erases, on, quad, wide};
use crate::bench::{Bench, CLEAN, assert_cycle_times, program};
use crate::frame::{MS, NS, US, bare, op};
use crate::wires::double_read;

/// SR1, CR1, CR2 and CR3.
fn registers(bench: &mut Bench) -> [u8; 4] {
    [0x05, 0x35, 0x15, 0x33].map(|opcode| bench.register(opcode))
}

fn write_any(address: u32, value: u8) -> crate::frame::Frame {
    op(0x71).address(1, address).write(1, &[value])
}

#[test]
fn the_chips_are_delivered_with_these_identities_and_registers() {
    for (part, density, top) in [(FL128L, 0x18, 0x07), (FL256L, 0x19, 0x0F)] {
        let mut bench = Bench::new(part);
        assert_eq!(bench.ask(op(0x9F).read(1, 3)), [0x01, 0x60, density]);
        assert_eq!(registers(&mut bench), [0x00, 0x00, 0x60, 0x78]);
        assert_eq!(bench.ask(op(0x5A).address(1, 0x307).dummy(8).read(1, 2)), [top, 0x48]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn write_registers_takes_one_to_four_bytes() {
    let mut bench = Bench::new(FL256L);
    bench.complete(on(1, &[0x01, 0x04, 0x02, 0x20, 0x75])).complete(on(1, &[0x01, 0x08])).status();
    assert_eq!(registers(bench.power_cycle()), [0x08, 0x02, 0x20, 0x75]);
    bench.expect(&CLEAN).begin(on(1, &[0x01, 0, 0, 0x60, 0x78, 0])).expect(&["extra-bytes"]);
}

#[test]
fn after_50h_a_write_is_immediate_and_lasts_until_a_reset() {
    let mut bench = Bench::new(FL128L);
    bench.send(op(0x50)).send(on(1, &[0x01, 0x04, 0x02, 0x61, 0x74]));
    assert_eq!(registers(&mut bench), [0x04, 0x02, 0x61, 0x74]);
    bench.send(op(0x66)).send(op(0x99)).after(100 * US);
    assert_eq!(registers(&mut bench), [0x00, 0x00, 0x60, 0x78]);
    bench.expect(&CLEAN);
}

#[test]
fn srp1_locks_the_registers_over_a_software_reset_but_not_a_power_cycle() {
    let mut bench = Bench::new(FL128L);
    bench.send(op(0x50)).send(on(1, &[0x01, 0x00, 0x01])).send(op(0x66)).send(op(0x99));
    bench.after(100 * US).complete(on(1, &[0x01, 0x04])).expect(&["write-protected"]);
    assert_eq!(bench.power_cycle().complete(on(1, &[0x01, 0x04])).status(), 0x04);
}

#[test]
fn write_any_register_is_immediate_at_a_volatile_address_and_a_cycle_at_a_lasting_one() {
    let mut bench = Bench::new(FL256L);
    assert_eq!(bench.begin(write_any(0x80_0004, 0x73)).status(), 0x00);
    let read_any = |address| op(0x65).address(1, address).dummy(3).read(1, 1);
    assert_eq!(bench.ask(read_any(0x80_0004)), [0x73]);
    assert_eq!(bench.begin(write_any(0x00_0003, 0x62)).ask(read_any(0x80_0000)), [0x03]);
    bench.after(750 * MS).status();
    assert_eq!(registers(bench.power_cycle()), [0x00, 0x00, 0x63, 0x78]);
    bench.expect(&CLEAN);
}

#[test]
fn qpi_needs_no_quad_bit_and_takes_time_to_enter() {
    let mut bench = Bench::new(FL128L).holding(0x40, &DATA);
    bench.send(op(0xEB).address(4, 0x40)).expect(&["quad-not-enabled"]);
    bench.send(op(0x38)).after(1500 * NS);
    assert_eq!(bench.ask(on(4, &[0xEB, 0, 0, 0x40, 0xFF]).dummy(8).read(4, 2)), DATA);
    assert_eq!(bench.ask(on(4, &[0xAF]).read(4, 3)), [0x01, 0x60, 0x18]);
    assert_eq!(bench.send(on(4, &[0xF5])).register(0x35), 0x00);
    bench.expect(&CLEAN).send(op(0x38)).send(on(4, &[0x06])).expect(&["busy"]);
}

#[test]
fn four_byte_mode_lengthens_the_sfdp_address_too() {
    let mut bench = Bench::new(FL256L).holding(0x180_0000, &DATA);
    assert_eq!(bench.send(op(0xB7)).ask(wide(0x03, 0x180_0000).read(1, 2)), DATA);
    assert_eq!(bench.ask(wide(0x5A, 0).dummy(8).read(1, 4)), b"SFDP");
    assert_eq!(bench.send(op(0xE9)).register(0x15), 0x60);
    bench.expect(&CLEAN);
}

#[test]
fn the_four_byte_half_block_erase_is_53h() {
    for (opcode, size) in [(0x21, 0x1000), (0x53, 0x8000), (0xDC, 0x1_0000)] {
        assert_erases(FL256L, wide(opcode, 0x110_0000), 0x110_0000, size);
    }
}

#[test]
fn continuous_read_follows_axh_at_single_rate_and_opposite_nibbles_at_double() {
    for (mode, single, double) in [(0xA0, true, false), (0x0F, false, true), (0x20, false, false)] {
        let sent = [0, 0, 0x40, mode];
        let mut bench = quad(FL128L).holding(0x40, &DATA);
        bench.send(op(0xEB).write(4, &sent).dummy(8).read(4, 1));
        let next = bench.try_ask(on(4, &sent).dummy(8).read(4, 2));
        assert_eq!(next == Some(DATA.to_vec()), single, "{mode:02X}");

        let mut bench = quad(FL128L).holding(0x40, &DATA);
        bench.send(double_read(op(0xED), (4, &sent), 8, (4, 1)));
        let next = bench.ask_double(double_read(bare(), (4, &sent), 8, (4, 2)), 4);
        assert_eq!(next == Some(DATA.to_vec()), double, "{mode:02X}");
    }
}

#[test]
fn set_burst_length_writes_the_wrap_bits_of_cr3_and_only_quad_io_reads_wrap() {
    let mut bench = quad(FL128L).holding(0, &[0x11]).holding(15, &DATA);
    assert_eq!(bench.send(op(0x77).write(4, &[0, 0, 0, 0x2F])).register(0x33), 0x28);
    assert_eq!(bench.ask(op(0xEB).write(4, &[0, 0, 15, 0xFF]).dummy(8).read(4, 2)), [0xC5, 0x11]);
    assert_eq!(bench.read(15, 2), DATA);
    bench.expect(&CLEAN);
}

#[test]
fn a_protected_write_keeps_the_chip_busy_until_clsr() {
    for (write, error) in [(program(0, &DATA), 0x20), (op(0x20).address(1, 0), 0x40)] {
        let mut bench = Bench::new(FL256L);
        bench.complete(on(1, &[0x01, 0x44])).complete(write).expect(&["write-protected"]);
        assert_eq!((bench.status() & 0xFD, bench.register(0x07)), (0x45, error));
        bench.send(op(0x06)).expect(&["busy"]);
        assert_eq!((bench.send(op(0x30)).status(), bench.register(0x07)), (0x44, 0x00));
        bench.expect(&CLEAN);
    }
}

#[test]
fn the_two_densities_lay_out_their_protect_bits_differently() {
    for (part, status, complement, open, shut) in [
        (FL128L, 0x24, 0x00, 0x04_0000, 0x03_FFFF),
        (FL128L, 0x44, 0x00, 0xFF_EFFF, 0xFF_F000),
        (FL128L, 0x04, 0x40, 0xFC_0000, 0xFB_FFFF),
        (FL256L, 0x44, 0x00, 0x01_0000, 0x00_FFFF),
        (FL256L, 0x60, 0x00, 0x80_0000, 0x7F_FFFF),
    ] {
        let mut bench = Bench::new(part);
        bench.complete(on(1, &[0x01, status, complement]));
        assert!(bench.is_writable(open), "{part} {status:02X}");
        bench.begin(program(shut, &[0])).expect(&["write-protected"]);
    }
}

#[test]
fn with_wps_every_block_starts_locked_and_reads_00h() {
    let mut bench = Bench::new(FL128L);
    bench.begin(write_any(0x80_0003, 0x64)).send(op(0x39).address(1, 0x2_0000));
    let locks = [0x1_0000, 0x2_0000].map(|at| bench.ask(op(0x3D).address(1, at).read(1, 1))[0]);
    assert_eq!(locks, [0x00, 0xFF]);
    assert!(bench.is_writable(0x2_FFFF));
    bench.begin(program(0x3_0000, &[0])).expect(&["write-protected"]);
}

#[test]
fn four_security_regions_lie_side_by_side_and_lock_for_good() {
    let mut bench = Bench::new(FL128L);
    bench.complete(op(0x42).address(1, 0x300).write(1, &DATA)).complete(on(1, &[0x01, 0, 0x20]));
    assert_eq!(bench.complete(on(1, &[0x01, 0, 0])).register(0x35), 0x20);
    assert_eq!(bench.ask(op(0x48).address(1, 0x300).dummy(8).read(1, 2)), DATA);
    bench.complete(op(0x44).address(1, 0x200)).expect(&CLEAN);
    bench.begin(op(0x44).address(1, 0x300)).expect(&["write-protected"]);
}

#[test]
fn an_erase_suspend_shows_in_two_registers_and_refuses_a_change_of_mode() {
    let mut bench = Bench::new(FL128L);
    bench.begin(op(0xD8).address(1, 0)).after(MS).send(op(0x75)).after(40 * US);
    assert_eq!([bench.status() & 1, bench.register(0x07), bench.register(0x35)], [0, 0x02, 0x80]);
    assert_eq!(bench.complete(program(0x1_0000, &DATA)).read(0x1_0000, 2), DATA);
    bench.expect(&CLEAN).send(op(0xB7)).expect(&["busy"]);
}

#[test]
fn a_program_in_the_suspended_sector_sets_p_err() {
    let mut bench = Bench::new(FL128L);
    bench.begin(op(0x20).address(1, 0)).after(MS).send(op(0x75)).after(40 * US).status();
    assert_eq!(bench.begin(program(0, &DATA)).expect(&["busy"]).register(0x07), 0x22);
}

/// Table 64, note 113: 50 µs, and 6 µs for each byte.
#[test]
fn a_few_bytes_are_programmed_sooner_than_a_page() {
    assert_cycle_times(FL128L, &program(0, &[0; 4]), 74 * US, 1200 * US);
    assert_cycle_times(FL128L, &program(0, &[0; 255]), 300 * US, 1200 * US);
}
