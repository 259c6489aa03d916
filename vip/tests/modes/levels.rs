//! X and Z on the data lines, pull-ups, and DQ3 as HOLD or RESET.

use norvip::Level::{self, High, Low, X, Z};
use norvip::Pin;

use crate::bench::{Bench, CLEAN};
use crate::frame::Edge::{Fall, Rise};
use crate::frame::{Frame, MS, NS, US, bare, op};
use crate::wires::{double_read, qpi};
use crate::{AT, DATA, IM, IQ, MX, N25Q, address_and, chip, quad_io};

const DQ3: (Pin, u32) = (Pin::Dq, 3);

fn spoilt(frame: Frame, clock: usize, line: usize, level: Level) -> Frame {
    frame.with(|f| f.clocks[clock].drive[line] = level)
}

#[test]
fn an_unknown_level_names_its_line_and_phase() {
    let read = || quad_io(op(0xEB), 0xFF).read(4, 2);
    let cases = [
        ("standby", op(0x06), 3, 0, "opcode"),
        ("standby", read(), 10, 2, "address"),
        ("standby", read(), 14, 1, "mode"),
        ("standby", op(0x32).address(1, 0).write(4, &[1, 2]), 34, 3, "data"),
        ("continuous-quad", quad_io(bare(), 0xA0).read(4, 2), 4, 3, "address"),
        ("qpi", qpi(0x06), 1, 2, "opcode"),
        ("qpi", qpi(0x20).address(4, AT), 3, 1, "address"),
    ];
    for (start, frame, clock, line, phase) in cases {
        for (level, name) in [(X, "X"), (Z, "Z")] {
            let mut bench = chip(IM, &[("start", start)]);
            let found = bench.send(spoilt(frame.clone(), clock, line, level)).only("unknown-level");
            let (message, help) = (found.message(), found.help());
            assert!(message.contains(&format!("DQ{line} was {name}")), "{message}");
            assert!(message.contains(phase), "{message}");
            assert_eq!(help.contains("`pull_up`"), level == Z, "{help}");
            assert_eq!(help.contains("dummy"), level == Z && phase == "mode", "{help}");
        }
    }
}

#[test]
fn an_unknown_level_at_a_falling_edge_counts_at_double_rate() {
    let read = double_read(op(0xED), (4, &address_and(0xFF)), 7, (4, 2));
    let frame = read.set(Fall(9), -5 * NS, (Pin::Dq, 2), X);
    let message = chip(IM, &[]).send(frame).only("unknown-level").message();
    assert!(message.contains("DQ2 was X in the address"), "{message}");
}

#[test]
fn with_pull_ups_an_undriven_bit_is_one() {
    let pulled = || chip(IQ, &[("pull_up", "true")]);
    let float_ones = |mut frame: Frame| {
        let levels = frame.clocks.iter_mut().flat_map(|clock| &mut clock.drive);
        levels.filter(|level| **level == High).for_each(|level| *level = Z);
        frame
    };
    let mut bench = pulled();
    assert_eq!(bench.ask(float_ones(quad_io(op(0xEB), 0xFF).read(4, 8))), DATA);
    bench.complete(float_ones(op(0x32).address(1, 0).write(4, &DATA)));
    assert_eq!(bench.read(0, 8), DATA);
    bench.expect(&CLEAN);
    pulled().send(spoilt(op(0x06), 5, 0, X)).only("unknown-level");
}

#[test]
fn mode_bits_that_are_taken_for_dummy_clocks_need_pull_ups() {
    let read = || op(0xEB).address(4, AT).dummy(6).read(4, 8);
    chip(IQ, &[]).send(read()).only("unknown-level");
    for part in [IQ, MX] {
        let mut bench = chip(part, &[("pull_up", "true")]);
        assert_eq!(bench.ask(read()), DATA);
        bench.is_in_plain_spi(part);
    }
}

#[test]
fn microns_xip_bit_may_float_while_xip_is_disabled() {
    let mut bench = chip(N25Q, &[]);
    assert_eq!(bench.ask(op(0xEB).address(4, AT).dummy(10).read(4, 8)), DATA);
    bench.is_in_plain_spi(N25Q);
}

/// A status read after WREN, with DQ3 low for two more clocks inside its opcode.
fn status_with_a_pause(bench: &mut Bench) -> Option<Vec<u8>> {
    let mut frame = op(0x05).read(1, 1);
    frame.clocks.splice(4..4, op(0xFF).cut_to(2).clocks);
    let frame = frame.set(Rise(4), -10 * NS, DQ3, Low).set(Rise(6), -10 * NS, DQ3, High);
    bench.set(DQ3, High).send(op(0x06)).try_ask(frame)
}

#[test]
fn dq3_holds_a_frame_while_qe_is_clear_and_on_microns_parts() {
    for (part, settings) in [(IM, &[("quad_enable", "false")][..]), (N25Q, &[])] {
        let mut bench = chip(part, settings);
        assert_eq!(status_with_a_pause(&mut bench), Some(vec![0x02]));
        bench.expect(&CLEAN);
    }
    assert_eq!(status_with_a_pause(&mut chip(IM, &[])), None);
}

#[test]
fn dq3_is_data_in_microns_quad_instructions() {
    let mut bench = chip(N25Q, &[]);
    bench.complete(op(0x32).address(1, 0).write(4, &DATA));
    assert_eq!(bench.ask(op(0xEB).address(4, 0).dummy(10).read(4, 8)), DATA);
    bench.expect(&CLEAN);
}

/// Whether WEL is lost when DQ3 is low for so long.
fn is_reset_by(bench: &mut Bench, low: i64) -> bool {
    bench.set(DQ3, High).send(op(0x06)).set(DQ3, Low).after(low).set(DQ3, High);
    bench.after(MS).status() & 0x02 == 0
}

#[test]
fn dq3_resets_the_chip_only_while_its_registers_say_so() {
    // HOLD/RST is bit 7 of Winbond's status register 3.
    let cases = [
        (IM, "0x800000", "false", US, true),
        (IM, "0", "false", US, false),
        (IM, "0x800200", "true", US, false),
        (MX, "0", "false", 10 * US, true),
        (MX, "0x40", "true", 10 * US, false),
    ];
    for (n, (part, status, qe, low, resets)) in cases.into_iter().enumerate() {
        let mut bench = chip(part, &[("status", status), ("quad_enable", qe)]);
        assert_eq!(is_reset_by(&mut bench, low), resets, "case {n}");
        bench.is_clean(n);
    }
}

#[test]
fn a_short_reset_pulse_on_dq3_is_reported() {
    let mut bench = chip(MX, &[("quad_enable", "false")]);
    is_reset_by(&mut bench, 10 * US - 1);
    bench.only("tRLRH");
}

#[test]
fn a_frame_is_ignored_while_dq3_holds_the_chip_in_reset() {
    let mut bench = chip(MX, &[("quad_enable", "false")]);
    bench.set(DQ3, High).set(DQ3, Low).after(20 * US).send(op(0x06)).only("in-reset");
}

#[test]
fn a_pin_that_is_unknown_when_power_returns_is_reported_at_that_time() {
    for settles in [false, true] {
        let mut bench = chip(IQ, &[]);
        bench.flash.set_power(false);
        bench.set((Pin::S, 0), X).set((Pin::Dq, 0), Low).flash.set_power(true);
        let powered = bench.flash.time();
        if settles {
            bench.after(0).set((Pin::S, 0), High).expect(&CLEAN);
        } else {
            assert_eq!(bench.set((Pin::Dq, 0), High).only("unknown-level").time, powered);
        }
    }
}
