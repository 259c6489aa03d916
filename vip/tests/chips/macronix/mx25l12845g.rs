//! The MX25L12845G, datasheet revision 1.8.

use norvip::Level::{High, Low};
use norvip::Pin;

use super::{AT, MX128, chip, configured, quad_io, reset};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{MS, SECOND, US, bare, op};
use crate::wires::{double_read, qpi};

const QE: u8 = 0x40;
const RDCR: u8 = 0x15;
const RDSCUR: u8 = 0x2B;

#[test]
fn the_ids_are_those_of_table_6() {
    let mut bench = chip(MX128);
    assert_eq!(bench.ask(op(0x9F).read(1, 3)), [0xC2, 0x20, 0x18]);
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 2)), [0x17, 0x17]);
    assert_eq!(bench.ask(op(0x90).address(1, 1).read(1, 3)), [0x17, 0xC2, 0x17]);
    bench.send(op(0x35));
    assert_eq!(bench.ask(qpi(0xAF).read(4, 3)), [0xC2, 0x20, 0x18]);
    assert_eq!(bench.ask(qpi(0xAB).dummy(6).read(4, 1)), [0x17]);
    assert_eq!(bench.ask(qpi(0x5A).address(4, 0x110).dummy(8).read(4, 2)), [0x00, 0x36]);
    bench.expect(&CLEAN);
}

#[test]
fn a_wrsr_of_one_byte_leaves_the_configuration_register() {
    let mut bench = configured(MX128, &[0x04, 0xC3]);
    bench.complete(op(0x01).write(1, &[QE]));
    assert_eq!((bench.status(), bench.register(RDCR)), (QE, 0xC3));
    bench.expect(&CLEAN);
}

#[test]
fn a_reset_clears_the_volatile_bits_and_tb_stays_for_good() {
    let mut bench = configured(MX128, &[0xFC, 0xFF]);
    assert_eq!(bench.register(RDCR), 0xDB);
    assert_eq!((reset(&mut bench).status(), bench.register(RDCR)), (0xFC, 0x08));
    assert_eq!(bench.complete(op(0x01).write(1, &[0, 0])).register(RDCR), 0x08);
    bench.expect(&CLEAN);
}

#[test]
fn a_nop_cancels_the_reset_enable() {
    let mut bench = configured(MX128, &[0, 0xC0]);
    bench.send(op(0x66)).send(op(0x00)).send(op(0x99)).expect(&["bad-sequence"]);
    assert_eq!(bench.register(RDCR), 0xC0);
}

#[test]
fn qpi_works_with_qe_clear_until_rstqio_or_a_reset() {
    for way_out in [&[0xF5][..], &[0x66, 0x99]] {
        let mut bench = chip(MX128);
        assert_eq!(bench.send(op(0x35)).ask(quad_io(qpi(0xEB), AT + 5, 0xFF, 6)), [5, 6]);
        assert_eq!(bench.ask(qpi(0x05).read(4, 1)), [0x00]);
        for &opcode in way_out {
            bench.send(qpi(opcode));
        }
        assert_eq!(bench.after(40 * US).read(AT + 1, 1), [1]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn qpi_has_no_fast_read() {
    let mut bench = chip(MX128);
    assert_eq!(bench.send(op(0x35)).try_ask(qpi(0x0B).address(4, AT).dummy(8).read(4, 1)), None);
    assert_ne!(bench.rules(), CLEAN);
}

#[test]
fn the_dummy_clocks_are_those_of_table_10() {
    for (dc, dual, quad, double) in [(0, 4, 6, 6), (1, 8, 4, 6), (2, 4, 8, 8), (3, 8, 10, 10)] {
        let mut bench = configured(MX128, &[QE, dc << 6]);
        assert_eq!(bench.ask(op(0x0B).address(1, AT + 1).dummy(8).read(1, 1)), [1]);
        assert_eq!(bench.ask(op(0xBB).address(2, AT + 2).dummy(dual).read(2, 1)), [2]);
        assert_eq!(bench.ask(quad_io(op(0xEB), AT + 3, 0x00, quad)), [3, 4]);
        let read = double_read(op(0xED), (4, &[0x12, 0x34, 0x56, 0x00]), double - 1, (4, 2));
        assert_eq!(bench.ask_double(read, 4).unwrap(), [0x56, 0x57]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn performance_enhance_mode_lasts_while_every_mode_bit_toggles() {
    for last in [0xFF, 0x00, 0xAA, 0x55, 0xA4] {
        let mut bench = configured(MX128, &[QE]);
        bench.send(quad_io(op(0xEB), AT, 0xA5, 6));
        for mode in [0x5A, 0xF0, 0x0F, last] {
            assert_eq!(bench.ask(quad_io(bare(), AT + 8, mode, 6)), [8, 9]);
        }
        assert_eq!(bench.status(), QE);
        bench.expect(&CLEAN);
    }
}

#[test]
fn the_dtr_read_has_performance_enhance_mode_too() {
    let mut bench = configured(MX128, &[QE]);
    for (opcode, mode) in [(op(0xED), 0xA5), (bare(), 0x0F), (bare(), 0xFF)] {
        let read = double_read(opcode, (4, &[0x12, 0x34, 0x21, mode]), 5, (4, 2));
        assert_eq!(bench.ask_double(read, 4).unwrap(), [0x21, 0x22]);
    }
    assert_eq!(bench.status(), QE);
    bench.expect(&CLEAN);
}

#[test]
fn ffh_on_one_line_ends_performance_enhance_mode() {
    let mut bench = configured(MX128, &[QE]);
    assert_eq!(bench.send(quad_io(op(0xEB), AT, 0xA5, 6)).send(op(0xFF)).status(), QE);
    bench.expect(&CLEAN);
}

#[test]
fn only_4read_wraps_at_the_burst_length() {
    let mut bench = configured(MX128, &[QE]);
    for (code, next) in [(0x00, 0x38), (0x01, 0x30), (0x02, 0x20), (0x10, 0x40), (0x03, 0x00)] {
        bench.send(op(0xC0).write(1, &[code]));
        assert_eq!(bench.ask(quad_io(op(0xEB), AT + 0x3F, 0, 6)), [0x3F, next]);
        assert_eq!(bench.read(AT + 0x3F, 2), [0x3F, 0x40]);
    }
    assert_eq!(reset(&mut bench).ask(quad_io(op(0xEB), AT + 0x3F, 0, 6)), [0x3F, 0x40]);
    bench.expect(&CLEAN);
}

#[test]
fn the_protected_areas_are_those_of_table_2() {
    for (level, blocks) in [(1, 1), (4, 8), (8, 128)] {
        let (mut top, edge) = (configured(MX128, &[level << 2]), (256 - blocks) << 16);
        assert!(top.is_writable(edge - 1) && !top.is_writable(edge));
        let (mut bottom, edge) = (configured(MX128, &[level << 2, 0x08]), blocks << 16);
        assert!(!bottom.is_writable(edge - 1) && bottom.is_writable(edge));
    }
    assert!(!configured(MX128, &[9 << 2]).is_writable(0));
}

#[test]
fn a_protected_write_clears_wel_and_sets_its_fail_bit_until_one_succeeds() {
    let (erase, write) = (|at| op(0x20).address(1, at), |at| program(at, &[0]));
    for (bit, refused, taken) in
        [(0x40, erase(0xFF_0000), erase(0)), (0x20, write(0xFF_0000), write(0))]
    {
        let mut bench = configured(MX128, &[0x04]);
        bench.begin(refused).expect(&["write-protected"]);
        assert_eq!((bench.status(), bench.register(RDSCUR)), (0x04, bit));
        assert_eq!(bench.complete(taken).register(RDSCUR), 0);
    }
}

#[test]
fn srwd_and_w_protect_the_status_unless_qe_is_set() {
    for (status, rules, after) in [(0x80, &["write-protected"][..], 0x80), (0xC0, &[], 0x00)] {
        let mut bench = configured(MX128, &[status]);
        bench.set((Pin::Dq, 2), Low).complete(op(0x01).write(1, &[0])).expect(rules);
        assert_eq!(bench.status() & 0xFC, after);
    }
}

#[test]
fn wpsel_replaces_the_bp_bits_with_locks_for_good() {
    let dpb = |opcode, address: u32| op(opcode).write(1, &address.to_be_bytes());
    let mut bench = configured(MX128, &[0x3C]);
    assert_eq!(bench.complete(op(0x68)).power_cycle().register(RDSCUR), 0x80);
    assert_eq!(bench.ask(dpb(0xE0, 0x1000).read(1, 1)), [0xFF]);
    for address in [0x1000, 0x2_0000] {
        bench.complete(dpb(0xE1, address).write(1, &[0x00]));
    }
    let open = [0x0FFF, 0x1000, 0x2000, 0x2_FFFF, 0x3_0000].map(|at| bench.is_writable(at));
    assert_eq!(open, [false, true, false, true, false]);
    assert_eq!(bench.complete(op(0x98)).status(), 0x3C);
    assert!(bench.is_writable(0x3_0000) && !reset(&mut bench).is_writable(0x3_0000));
}

#[test]
fn the_otp_area_stands_in_for_the_array_until_exso_and_ldso_locks_it() {
    let mut bench = chip(MX128).holding(0x10, &[0x77]);
    assert_eq!(bench.send(op(0xB1)).complete(program(0x10, &[0x12])).read(0x10, 1), [0x12]);
    assert_eq!(bench.send(op(0xC1)).read(0x10, 1), [0x77]);
    assert_eq!(bench.complete(op(0x2F)).power_cycle().register(RDSCUR), 0x02);
    bench.expect(&CLEAN).send(op(0xB1)).complete(program(0x11, &[0])).expect(&["write-protected"]);
    assert_eq!(bench.read(0x10, 2), [0x12, 0xFF]);
}

#[test]
fn a_suspend_clears_wel_shows_in_the_security_register_and_takes_no_write() {
    for (cycle, bit) in [(op(0xD8).address(1, 0), 0x08), (program(0, &[0; 256]), 0x04)] {
        let mut bench = chip(MX128);
        bench.begin(cycle).send(op(0xB0)).after(25 * US);
        assert_eq!((bench.status(), bench.register(RDSCUR)), (0x00, bit));
        assert_eq!(bench.read(AT + 9, 1), [9]);
        bench.expect(&CLEAN).begin(program(AT + 9, &[0]));
        assert_eq!((bench.rules().len(), bench.read(AT + 9, 1)), (1, vec![9]));
        assert_eq!((bench.send(op(0x30)).status() & 1, bench.register(RDSCUR)), (1, 0));
        assert_eq!(bench.after(2 * SECOND).status() & 1, 0);
    }
}

#[test]
fn a_software_reset_ends_deep_power_down() {
    let mut bench = chip(MX128);
    assert_eq!(reset(bench.send(op(0xB9)).after(10 * US)).read(AT, 1), [0]);
    bench.expect(&CLEAN);
}

#[test]
fn dq3_is_reset_on_the_8_pin_packages_while_qe_is_clear() {
    for (part, status, wel) in
        [("MX25L12845GM2I-08G", 0, 0), (MX128, QE, 2), ("MX25L12845GMI-08G", 0, 2)]
    {
        let mut bench = configured(part, &[status]);
        bench.set((Pin::Dq, 3), High).send(op(0x06)).set((Pin::Dq, 3), Low);
        bench.after(10 * US).set((Pin::Dq, 3), High).after(MS);
        assert_eq!(bench.status(), status | wel, "{part}");
        bench.expect(&CLEAN);
    }
}

#[test]
fn factory_mode_and_the_preamble_are_not_modelled() {
    Bench::new(MX128).begin(op(0x41)).expect(&["not-modelled"]);
    let read = op(0x0B).address(1, AT).dummy(8).read(1, 1);
    configured(MX128, &[0, 0x10]).expect(&CLEAN).send(read).expect(&["not-modelled"]);
}

#[test]
fn a_quad_instruction_with_qe_clear_is_ignored_and_dq3_does_not_reset() {
    let mut bench = chip(MX128);
    assert_eq!(bench.try_ask(quad_io(op(0xEB), AT, 0xFF, 6)), None);
    bench.expect(&["quad-not-enabled"]).begin(op(0x38).address(4, AT).write(4, &[0x80]));
    assert_eq!(bench.expect(&["quad-not-enabled"]).status(), 0x02);
    bench.expect(&CLEAN);
}

#[test]
fn four_bytes_of_ones_end_performance_enhance_mode_and_leave_qpi_on() {
    let mut bench = chip(MX128);
    bench.send(op(0x35)).send(quad_io(qpi(0xEB), AT, 0xA5, 6));
    for _ in 0..2 {
        assert_eq!(bench.send(bare().write(4, &[0xFF; 4])).ask(qpi(0xAF).read(4, 1)), [0xC2]);
    }
    bench.expect(&CLEAN);
}

#[test]
fn esb_psb_and_wel_show_a_suspend_only_once_its_latency_is_over() {
    for (cycle, bit) in [(op(0xD8).address(1, 0), 0x08), (program(0, &[0; 256]), 0x04)] {
        let mut bench = chip(MX128);
        bench.begin(cycle).send(op(0xB0));
        assert_eq!((bench.after(20 * US).register(RDSCUR), bench.status()), (0x00, 0x03));
        while bench.register(RDSCUR) != bit {}
        assert_eq!((bench.read(AT + 9, 1), bench.status()), (vec![9], 0x00));
        assert_eq!(bench.send(op(0x30)).status(), 0x03);
        bench.expect(&CLEAN);
    }
}

#[test]
fn with_wpsel_w_protects_every_block_unless_qe_is_set() {
    for (wpsel, status, is_open) in [(false, 0, true), (true, 0, false), (true, QE, true)] {
        let mut bench = configured(MX128, &[status]);
        if wpsel {
            bench.complete(op(0x68)).complete(op(0x98));
        }
        assert_eq!(bench.set((Pin::Dq, 2), Low).is_writable(0xFF_FFFF), is_open);
    }
}

#[test]
fn with_wpsel_a_chip_erase_skips_each_block_that_has_a_lock() {
    let places = [0x0000, 0xF000, 0x1_0000, 0x2_FFFF, 0x3_0000, 0xFF_FFFF];
    let mut bench = places.iter().fold(chip(MX128), |bench, &at| bench.holding(at, &[0]));
    bench.complete(op(0x68)).complete(op(0xC7)).expect(&["write-protected"]).complete(op(0x98));
    for address in [0x1000u32, 0x2_0000] {
        bench.complete(op(0xE1).write(1, &address.to_be_bytes()).write(1, &[0xFF]));
    }
    bench.complete(op(0x60));
    assert_eq!(places.map(|at| bench.read(at, 1)[0]), [0, 0, 0xFF, 0, 0xFF, 0xFF]);
    bench.expect(&CLEAN);
    configured(MX128, &[0x04]).complete(op(0xC7)).expect(&["write-protected"]);
}

#[test]
fn the_lock_instructions_need_spi_and_most_need_wpsel() {
    for opcode in [0x68, 0x7E, 0x98] {
        chip(MX128).send(op(0x35)).send(qpi(0x06)).send(qpi(opcode)).expect(&["unknown-write"]);
    }
    let found = chip(MX128).send(op(0xE0).write(1, &[0; 4]).read(1, 1)).violations();
    assert!(found[0].to_string().contains("while WPSEL is clear"), "{}", found[0]);
}
