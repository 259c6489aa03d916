//! Frames that end too soon, or that the chip cannot follow: what is said, and what is excused.

use norvip::Level::{High, Low, Z};

use crate::bench::CLEAN;
use crate::frame::{Frame, bare, op};
use crate::wires::{qpi, slowed};
use crate::{AT, DATA, IM, IQ, N25Q, chip};

#[test]
fn the_message_counts_what_came_and_names_what_is_missing() {
    for (start, frame, rule, words) in [
        ("standby", op(0x06).cut_to(3), "partial-opcode", "after 3 of the opcode's 8 clocks"),
        ("qpi", qpi(0x06).cut_to(1), "partial-opcode", "after 1 of the opcode's 2 clocks"),
        ("standby", op(0x20).address(1, 0).cut_to(19), "byte-boundary", "after 3 of a byte's"),
        ("standby", op(0x77).dummy(2), "incomplete", "had any data"),
        ("standby", op(0x02).address(1, 0), "incomplete", "had any data"),
    ] {
        let message = chip(IM, &[("start", start)]).send(frame).only(rule).message();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_continued_read_that_ends_early_is_a_mode_reset_only_if_dq0_stayed_high() {
    for (ones, zeros) in [(0, 4), (3, 1), (12, 1)] {
        let bench = || chip(IQ, &[("start", "continuous-dual")]);
        bench().send(bare().steady(&[High], ones + zeros)).expect(&CLEAN);
        bench().send(bare().steady(&[High], ones).steady(&[Low], zeros)).only("unknown-level");
    }
}

#[test]
fn a_read_that_is_as_long_as_a_rescue_frame_leaves_xip_on() {
    let mut bench = chip(N25Q, &[("start", "continuous-quad")]);
    let read = || bare().address(4, AT).steady(&[Low; 4], 1).dummy(9).read(4, 8);
    assert_eq!(bench.send(read().cut_to(9)).ask(read()), DATA);
    bench.expect(&CLEAN);
}

#[test]
fn a_reset_on_one_line_is_excused_in_qpi_even_while_writes_are_enabled() {
    let mut bench = chip(IM, &[("start", "qpi"), ("pull_up", "true")]);
    bench.send(qpi(0x06)).send(op(0x66)).send(op(0x99)).expect(&CLEAN);
}

#[test]
fn a_chip_that_any_frame_wakes_loses_that_frame() {
    let asleep = || chip("MX25R1635F", &[("start", "asleep")]);
    asleep().send(slowed(op(0x06))).only("asleep");
    asleep().send(slowed(op(0x00))).expect(&CLEAN);
}

#[test]
fn an_unexpected_continuous_read_has_some_makers_mode_bits_and_goes_on_after_them() {
    // DQ0 spells an opcode from 80h to 83h.
    let headless = |mode| bare().address(4, 0x10_0240).write(4, &[mode]).dummy(4).read(4, 4);
    let rule = |frame: Frame| chip(IQ, &[]).send(frame).rules();
    for mode in [0xA0, 0x5A, 0x96] {
        assert_eq!(rule(headless(mode)), ["unanswered-read"], "{mode:02X}h");
    }
    for mode in [0xFF, 0x00, 0xF3, 0x0E] {
        assert_eq!(rule(headless(mode)), ["unknown-opcode"], "{mode:02X}h");
    }
    assert_eq!(rule(headless(0xA0).with(|f| f.clocks[1].drive[2] = Z)), ["unknown-opcode"]);
    assert_eq!(rule(headless(0xA0).cut_to(9)), ["unknown-opcode"]);
    assert_eq!(rule(headless(0xA0).cut_to(10)), ["unanswered-read"]);
}

#[test]
fn a_frame_on_four_lines_is_an_unanswered_read_only_if_it_begins_with_one() {
    let program = qpi(0x02).address(4, 0x01_0240).write(4, &[0; 4]);
    chip(IM, &[]).send(program).only("unknown-opcode");
}
