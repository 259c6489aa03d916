//! A controller that is reset in the middle of a frame, and then starts again.

use norvip::Level::{High, Low, Z};
use norvip::Pin;

use crate::frame::Edge::{Deselect, Fall, Rise, Select};
use crate::frame::{Action, Frame, HALF, MS, NS, bare, op};
use crate::wires::{double_read, qpi};
use crate::{DATA, IM, MX, N25Q, address_and, chip, dual_io, quad_io};

/// Reads that ask for continuous read, with their part and `start`.
fn reads() -> [(&'static str, &'static str, Frame); 9] {
    let double = |opcode, mode, dummy| double_read(opcode, (4, &address_and(mode)), dummy, (4, 0));
    [
        (IM, "standby", quad_io(op(0xEB), 0xA0)),
        (IM, "standby", dual_io(op(0xBB), 0xA0)),
        (IM, "standby", double(op(0xED), 0xA0, 7)),
        (IM, "continuous-quad", quad_io(bare(), 0xA0)),
        (IM, "continuous-dual", dual_io(bare(), 0xA0)),
        (IM, "qpi", double(qpi(0xED), 0xA0, 7)),
        (MX, "standby", quad_io(op(0xEB), 0xA5)),
        (MX, "standby", double(op(0xED), 0xA5, 5)),
        (MX, "qpi", quad_io(qpi(0xEB), 0xA5)),
    ]
}

/// The frame with S rising while C is high in this clock, after which nothing is driven.
fn abandoned(frame: &Frame, clock: usize) -> Frame {
    let frame = frame.clone().dummy(4);
    let end = frame.time_of(Rise(clock)) + HALF - NS;
    let kept = frame.script().into_iter().filter(|&(time, _)| (1..end).contains(&time));
    let blank = bare().dummy(clock + 1).with(|f| f.tail = HALF - NS);
    let first = frame.clocks[0].drive.clone();
    let frame = kept.fold(blank.with(|f| f.clocks[0].drive = first), |frame, it| match it {
        (time, Action::Set(Pin::Dq, line, level)) => {
            frame.set(Select, time, (Pin::Dq, line), level)
        }
        _ => frame,
    });
    (0..4).fold(frame, |frame, line| frame.set(Deselect, 0, (Pin::Dq, line), Z))
}

#[test]
fn a_read_that_is_cut_anywhere_is_followed_by_a_clean_start() {
    for (part, start, read) in reads() {
        let opcode = match start {
            "standby" => 7,
            "qpi" => 1,
            _ => 0,
        };
        for clock in opcode..read.clocks.len() + 2 {
            let mut bench = chip(part, &[("start", start)]);
            let case = (part, start, clock);
            bench.send(abandoned(&read, clock)).is_clean(case);
            bench.send(bare().steady(&[High; 4], 8)).send(bare().steady(&[High; 4], 16));
            bench.send(qpi(0xF5)).is_in_plain_spi(case);
        }
    }
}

#[test]
fn a_write_in_qpi_that_is_cut_anywhere_changes_nothing_and_is_reported_once() {
    for part in [IM, MX, N25Q] {
        let program = qpi(0x02).address(4, 0).write(4, &[0, 0]);
        for (clocks, rule) in [
            (1, "partial-opcode"),
            (2, "incomplete"),
            (5, "byte-boundary"),
            (8, "incomplete"),
            (9, "byte-boundary"),
            (11, "byte-boundary"),
        ] {
            let mut bench = chip(part, &[("start", "qpi")]);
            bench.send(qpi(0x06)).send(program.clone().cut_to(clocks)).only(rule);
            assert_eq!(bench.flash.read(0, 2).unwrap(), [0xFF; 2]);
        }
    }
}

#[test]
fn a_pause_of_the_clock_changes_no_answer() {
    let read = double_read(qpi(0xED), (4, &address_and(0xFF)), 7, (4, 8));
    for clock in 0..read.clocks.len() {
        let mut bench = chip(IM, &[("start", "qpi")]);
        let paused = read.clone().with(|f| f.clocks[clock].low = 10 * MS);
        assert_eq!(bench.ask_double(paused, 4).unwrap(), DATA);
        bench.is_clean(clock);
    }
}

#[test]
fn the_reset_pin_abandons_any_read_and_ends_its_mode() {
    let reset = (Pin::Reset, 0);
    for (_, start, read) in reads().into_iter().filter(|read| read.0 == IM) {
        for clock in [0, 3, read.clocks.len()] {
            let mut bench = chip(IM, &[("start", start)]);
            bench.send(read.clone().dummy(2).set(Fall(clock), NS, reset, Low));
            bench.after(MS).set(reset, High).after(MS).is_in_plain_spi((start, clock));
        }
    }
}
