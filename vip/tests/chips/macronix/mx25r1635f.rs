//! What the MX25R1635F, datasheet revision 1.5, does otherwise than the MX25L12845G.

use norvip::Level::{High, Low};
use norvip::Pin;

use super::{AT, MX25R, chip, configured, quad_io, reset};
use crate::bench::{Bench, CLEAN, assert_cycle_times, program};
use crate::frame::{MS, US, bare, op};
use crate::wires::slowed;

fn configuration(bench: &mut Bench) -> Vec<u8> {
    bench.ask(op(0x15).read(1, 2))
}

#[test]
fn the_ids_are_those_of_table_6() {
    let mut bench = chip(MX25R);
    assert_eq!(bench.ask(op(0x9F).read(1, 3)), [0xC2, 0x28, 0x15]);
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 1)), [0x15]);
}

#[test]
fn the_third_byte_of_wrsr_moves_the_switch_and_a_reset_moves_it_back() {
    for (code, delivered) in [("MX25R1635FZUIL0", 0x00), ("MX25R1635FZUIH0", 0x02)] {
        let mut bench = configured(code, &[0x00, 0x40, !delivered]);
        assert_eq!(configuration(&mut bench), [0x40, delivered ^ 0x02]);
        assert_eq!(configuration(reset(&mut bench)), [0x00, delivered]);
        bench.expect(&CLEAN);
    }
}

/// Table 17.
#[test]
fn moving_the_switch_alone_takes_twms() {
    let write = |registers: [u8; 3]| op(0x01).write(1, &registers);
    assert_cycle_times(MX25R, &write([0x00, 0x00, 0x02]), 20 * US, 20 * US);
    assert_cycle_times("MX25R1635F-H0", &write([0x00, 0x00, 0x00]), 20 * US, 20 * US);
    assert_cycle_times(MX25R, &write([0x00, 0x00, 0x00]), 10 * MS, 30 * MS);
    assert_cycle_times("MX25R1635F-H0", &write([0x40, 0x00, 0x00]), 10 * MS, 30 * MS);
    let mut bench = chip(MX25R);
    assert_eq!(bench.begin(write([0x00, 0x00, 0x02])).after(20 * US).read(AT + 1, 1), [1]);
    bench.expect(&CLEAN);
}

/// Tables 10 and 11.
#[test]
fn wrdi_and_res_need_not_wait_for_a_suspend() {
    let mut bench = chip(MX25R);
    bench.begin(op(0x20).address(1, 0)).send(op(0x04)).send(op(0xAB)).expect(&["busy", "busy"]);
    assert_eq!(bench.send(op(0xB0)).status(), 0x03);
    assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 1)), [0x15]);
    assert_eq!(bench.send(op(0x04)).status(), 0x01);
    bench.expect(&CLEAN).send(op(0x9F)).expect(&["busy"]);
    assert_eq!(bench.after(60 * US).register(0x2B), 0x08);
}

#[test]
fn dc_adds_four_dummy_clocks_to_2read_and_4read() {
    for (dc, dual, quad) in [(0x00, 4, 6), (0x40, 8, 10)] {
        let mut bench = configured(MX25R, &[0x40, dc, 0x02]);
        assert_eq!(bench.ask(op(0xBB).address(2, AT + 1).dummy(dual).read(2, 1)), [1]);
        assert_eq!(bench.ask(quad_io(op(0xEB), AT + 2, 0xFF, quad)), [2, 3]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn performance_enhance_mode_needs_high_performance_mode() {
    for (switch, next) in [(0x00, op(0xEB)), (0x02, bare())] {
        let mut bench = configured(MX25R, &[0x40, 0x00, switch]);
        bench.send(slowed(quad_io(op(0xEB), AT, 0xA5, 6)));
        assert_eq!(bench.ask(slowed(quad_io(next, AT + 4, 0xFF, 6))), [4, 5]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn a_pulse_of_s_ends_deep_power_down() {
    let mut bench = chip(MX25R);
    bench.send(op(0xB9)).after(40 * US).set((Pin::S, 0), Low).set((Pin::S, 0), High);
    assert_eq!(bench.after(35 * US).read(AT + 1, 1), [1]);
    bench.expect(&CLEAN);
}

#[test]
fn an_erase_suspend_takes_a_program() {
    for (suspend, resume) in [(0x75, 0x7A), (0xB0, 0x30)] {
        let mut bench = chip(MX25R);
        bench.begin(op(0x20).address(1, 0)).send(op(suspend)).after(60 * US);
        assert_eq!(bench.complete(program(0x1000, &[0x42])).read(0x1000, 1), [0x42]);
        assert_eq!((bench.register(0x2B), bench.send(op(resume)).status() & 1), (0x08, 1));
        bench.expect(&CLEAN);
    }
}

#[test]
fn level_5_protects_half_of_the_array_and_6_all() {
    let mut bench = configured(MX25R, &[5 << 2]);
    assert!(bench.is_writable(0x0F_FFFF) && !bench.is_writable(0x10_0000));
    assert!(!configured(MX25R, &[6 << 2]).is_writable(0));
}

#[test]
fn option_1_has_hold_in_place_of_reset() {
    let mut bench = chip("MX25R1635FM2IH1");
    bench.send(op(0x06)).set((Pin::Dq, 3), Low).after(10 * US).set((Pin::Dq, 3), High);
    assert_eq!(bench.status(), 0x02);
    assert_eq!(bench.set((Pin::Dq, 3), Low).try_ask(op(0x05).read(1, 1)), None);
}

#[test]
fn the_otp_mode_takes_no_register_write() {
    for write in [op(0x01).write(1, &[0x04]), op(0x2F)] {
        let mut bench = chip(MX25R);
        bench.send(op(0xB1)).complete(write).expect(&["unknown-write"]);
        assert_eq!((bench.status() & 0x04, bench.register(0x2B)), (0, 0));
    }
}
