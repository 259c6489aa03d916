//! The controller and the flash on the same lines: during a read, and just after it.

use norvip::Level::{High, Low, Z};
use norvip::{Pin, Severity};

use crate::bench::CLEAN;
use crate::frame::Edge::{Deselect, Fall, Rise};
use crate::frame::{Frame, NS, bare, op};
use crate::wires::{double_read, qpi, slowed};
use crate::{AT, IM, MX, address_and, chip, dual_io, quad_io};

/// A read of each kind that turns DQ0 round, with the `start` that it needs.
fn reads() -> [(&'static str, Frame); 7] {
    [
        ("standby", op(0x3B).address(1, AT).dummy(8).read(2, 4)),
        ("standby", dual_io(op(0xBB), 0xFF).read(2, 4)),
        ("standby", quad_io(op(0xEB), 0xFF).read(4, 4)),
        ("standby", double_read(op(0xED), (4, &address_and(0xFF)), 7, (4, 8))),
        ("continuous-quad", quad_io(bare(), 0xA0).read(4, 4)),
        ("qpi", qpi(0x05).read(4, 4)),
        ("qpi", double_read(qpi(0xED), (4, &address_and(0xFF)), 7, (4, 8))),
    ]
}

const DQ0: (Pin, u32) = (Pin::Dq, 0);

#[test]
fn driving_from_the_rise_of_s_until_the_flash_floats_is_a_warning() {
    for board_delay in ["0ns", "5ns"] {
        for (start, read) in reads() {
            for after in [0, 7 * NS - 1, 7 * NS] {
                let mut bench = chip(IM, &[("start", start), ("board_delay", board_delay)]);
                bench.send(read.clone().set(Deselect, after, DQ0, Low).probe(Deselect, 20 * NS));
                match after < 7 * NS {
                    true => assert_eq!(bench.only("tSHQZ").severity, Severity::Warning),
                    false => drop(bench.is_clean((start, board_delay))),
                }
            }
        }
    }
}

#[test]
fn each_part_floats_after_its_own_time() {
    for (after, rules) in [(8 * NS - 1, &["tSHQZ"][..]), (8 * NS, &[])] {
        let read = quad_io(op(0xEB), 0xFF).read(4, 4).set(Deselect, after, (Pin::Dq, 3), High);
        chip(MX, &[]).send(read.probe(Deselect, 20 * NS)).expect(rules);
    }
}

#[test]
fn driving_before_s_rises_is_contention_and_nothing_more() {
    for board_delay in ["0ns", "5ns"] {
        for (start, read) in reads() {
            let mut bench = chip(IM, &[("start", start), ("board_delay", board_delay)]);
            let frame = read.set(Deselect, -1, DQ0, Low).probe(Deselect, 20 * NS);
            assert_eq!(bench.send(frame).only("bus-contention").severity, Severity::Error);
        }
    }
}

#[test]
fn contention_is_reported_once_in_each_frame() {
    for (start, read) in reads() {
        let last = read.clocks.len() - 1;
        let fight =
            |frame: Frame, n| frame.set(Rise(n), NS, DQ0, High).set(Rise(n), 2 * NS, DQ0, Z);
        let frame = [last - 4, last - 2, last].into_iter().fold(read, fight);
        let mut bench = chip(IM, &[("start", start)]);
        bench.send(frame.clone()).send(frame).expect(&["bus-contention"; 2]);
    }
}

#[test]
fn the_board_delay_does_not_move_the_start_of_contention() {
    // The mode bits of BBh are still driven when the flash takes the lines, tCLQX after the fall.
    for board_delay in ["0ns", "10ns"] {
        for (overlap, rules) in [(0, &[][..]), (1, &["bus-contention"])] {
            let mut read = slowed(dual_io(op(0xBB), 0xFF).read(2, 1));
            read.clocks[24].setup = Some(100 * NS - 1500 - overlap);
            chip(IM, &[("board_delay", board_delay)]).send(read).expect(rules);
        }
    }
}

#[test]
fn a_read_that_ends_before_its_data_leaves_the_lines_to_the_controller() {
    let read = quad_io(op(0xEB), 0xFF).cut_to(19).set(Fall(18), 0, DQ0, High);
    chip(IM, &[]).send(read.probe(Deselect, 20 * NS)).expect(&CLEAN);
}

#[test]
fn an_ignored_read_leaves_the_lines_to_the_controller() {
    let read = quad_io(op(0xEB), 0xFF).write(4, &[0; 4]);
    chip(IM, &[("quad_enable", "false")]).send(read.clone()).only("quad-not-enabled");
    chip(IM, &[("start", "busy")]).send(read).only("busy");
}
