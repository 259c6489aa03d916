//! The W25Q128JV-IM's DTR reads: sections 8.1.5, 8.1.6 and 9.6 of the W25Q128JV-DTR datasheet.

use norvip::Level::{High, Low, X};
use norvip::Pin;

use super::{IM, PAGE, in_qpi, mhz, quad, wide, with_period};
use crate::bench::{Bench, CLEAN, assert_limit};
use crate::frame::Edge::{Fall, Rise};
use crate::frame::{Frame, NS, bare, op};
use crate::wires::double_read;

/// What follows the opcode of a DTR read of two bytes.
fn read(frame: Frame, lines: u32, address: u32, mode: &[u8], dummy: usize) -> Frame {
    double_read(frame, (lines, &[&address.to_be_bytes()[1..], mode].concat()), dummy, (lines, 2))
}

/// Plays such a frame, which must be legal, and returns its bytes.
#[track_caller]
fn ask(bench: &mut Bench, lines: u32, frame: Frame) -> Vec<u8> {
    let bytes = bench.ask_double(frame, lines);
    bench.expect(&CLEAN);
    bytes.unwrap()
}

/// EDh: the address is in clocks 8 to 10, and the data in 19 and 20.
fn quad_read(address: u32) -> Frame {
    read(op(0xED), 4, address, &[0xFF], 7)
}

#[test]
fn each_read_has_the_dummy_clocks_of_its_table() {
    let at = PAGE + 0x5A;
    for (mut bench, lines, frame) in [
        (Bench::new(IM), 1, read(op(0x0D), 1, at, &[], 6)),
        (Bench::new(IM), 2, read(op(0xBD), 2, at, &[0xFF], 4)),
        (quad(IM), 4, quad_read(at)),
        (in_qpi(IM), 4, read(wide(&[0x0D]), 4, at, &[], 8)),
        (in_qpi(IM), 4, read(wide(&[0x0E]), 4, at, &[], 8)),
        (in_qpi(IM), 4, read(wide(&[0xED]), 4, at, &[0xFF], 7)),
    ] {
        bench.flash.write(at, &[0xC5, 0x1B]).unwrap();
        assert_eq!(ask(&mut bench, lines, frame), [0xC5, 0x1B]);
    }
}

#[test]
fn mode_bits_of_10b_drop_the_next_opcode() {
    for (opcode, lines, dummy) in [(0xBD, 2, 4), (0xED, 4, 7)] {
        let mut bench = quad(IM);
        assert_eq!(ask(&mut bench, lines, read(op(opcode), lines, PAGE, &[0x20], dummy)), [0, 1]);
        assert_eq!(ask(&mut bench, lines, read(bare(), lines, PAGE + 8, &[0xFF], dummy)), [8, 9]);
        assert_eq!(bench.status(), 0x00);
    }
}

#[test]
fn edh_wraps_in_spi_and_0eh_in_qpi() {
    let mut bench = quad(IM);
    bench.send(op(0x77).dummy(6).write(4, &[0x00]));
    assert_eq!(ask(&mut bench, 4, quad_read(PAGE + 7)), [7, 0]);
    bench.send(op(0x38));
    assert_eq!(ask(&mut bench, 4, read(wide(&[0xED]), 4, PAGE + 7, &[0xFF], 7)), [7, 8]);
    assert_eq!(ask(&mut bench, 4, read(wide(&[0x0E]), 4, PAGE + 7, &[], 8)), [7, 0]);
}

#[test]
fn the_clock_is_66_or_52_mhz_and_each_half_45_percent_of_that() {
    for (part, limit, half) in [(IM, 66, 6_818), ("W25Q128JV-IM-2V7", 52, 8_653)] {
        let bench = || quad(part);
        assert_limit(bench, "fC", mhz(limit), |b, t| b.send(with_period(&quad_read(0), t)));
        assert_limit(bench, "tCH", half, |b, t| {
            b.send(quad_read(0).with(|f| f.clocks[14].high = t))
        });
        assert_limit(bench, "tCL", half, |b, t| {
            b.send(quad_read(0).with(|f| f.clocks[14].low = t))
        });
    }
}

#[test]
fn setup_and_hold_apply_to_both_edges_on_each_line() {
    for edge in [Rise(9), Fall(9)] {
        for line in 0..4 {
            let pulse = |after| quad_read(0).set(edge, after, (Pin::Dq, line), High);
            assert_limit(|| quad(IM), "tDVCH", NS, |b, t| b.send(pulse(-t)));
            assert_limit(|| quad(IM), "tCHDX", 2 * NS, |b, t| b.send(pulse(t)));
        }
    }
}

#[test]
fn the_output_holds_and_turns_valid_on_time_after_both_edges() {
    for (edge, old, new) in [(Rise(19), High, Low), (Fall(19), Low, High)] {
        let mut bench = quad(IM).holding(0, &[0xF0, 0xF0]);
        let times = [1_499, 1_500, 6 * NS - 1, 6 * NS];
        bench.send(times.into_iter().fold(quad_read(0), |frame, after| frame.probe(edge, after)));
        let first = if old == High { 1 } else { 2 };
        let seen: Vec<_> =
            bench.probes[first..first + 4].iter().map(|out| out.dq().line(2)).collect();
        assert_eq!(seen, [old, X, X, new]);
    }
}

#[test]
fn the_controller_samples_after_the_output_is_valid_on_both_edges() {
    let bench = || Bench::with(IM, &[("quad_enable", "true"), ("board_delay", "4ns")]);
    for (shortest, rules) in [(10 * NS, &CLEAN[..]), (10 * NS - 1, &["tCLQV"])] {
        bench().send(quad_read(0).with(|f| f.clocks[19].high = shortest)).expect(rules);
        bench().send(quad_read(0).with(|f| f.clocks[20].low = shortest)).expect(rules);
    }
}
