//! What drivers send at start-up, not knowing which mode the chip is in.

use norvip::Level::{self, High, Z};
use norvip::Part;

use crate::bench::{CLEAN, M25P16};
use crate::frame::{Frame, MS, bare, op};
use crate::wires::{double_read, qpi};
use crate::{AT, DATA, IM, IQ, MX, N25Q, W256, address_and, chip, dual_io, quad_io};

/// Ones on DQ0: alone, beside W and HOLD, and on all four lines.
const ONES: [&[Level]; 3] = [&[High], &[High, Z, High, High], &[High; 4]];

fn ones(levels: &[Level], clocks: usize) -> Frame {
    bare().steady(levels, clocks)
}

#[test]
fn every_quad_part_passes_over_a_qpi_mode_reset() {
    let is_quad = |part: &Part| part.instructions().iter().any(|it| it.opcode == 0xEB);
    for part in Part::defaults().into_iter().filter(is_quad) {
        let mut bench = chip(part.name(), &[]);
        for opcode in [0xFF, 0xF5, 0x66, 0x99, 0xAB] {
            bench.send(qpi(opcode)).is_clean((part.name(), opcode));
        }
        bench.send(ones(&[High], 2)).is_clean(part.name());
    }
}

#[test]
fn other_short_frames_are_partial_opcodes() {
    for frame in [qpi(0x06), qpi(0x9F), ones(&[High; 4], 1), ones(&[High; 4], 3)] {
        chip(IQ, &[]).send(frame).only("partial-opcode");
    }
    chip(M25P16, &[]).send(qpi(0xFF)).only("partial-opcode");
}

#[test]
fn ones_are_nothing_to_a_chip_in_plain_spi() {
    for part in [IQ, IM, W256] {
        for (levels, clocks) in ONES.into_iter().flat_map(|l| [8, 10, 16, 32].map(|n| (l, n))) {
            chip(part, &[]).send(ones(levels, clocks)).is_in_plain_spi((part, levels, clocks));
        }
    }
}

#[test]
fn ones_end_a_continuous_quad_read() {
    for part in [IQ, IM, W256, MX] {
        for (levels, clocks) in ONES.into_iter().flat_map(|l| [8, 10, 16].map(|n| (l, n))) {
            let mut bench = chip(part, &[("start", "continuous-quad")]);
            bench.send(ones(levels, clocks)).is_in_plain_spi((part, levels, clocks));
        }
    }
}

#[test]
fn a_continuous_dual_read_takes_sixteen_ones() {
    for levels in ONES {
        let mut bench = chip(IQ, &[("start", "continuous-dual")]);
        bench.send(ones(levels, 8)).send(ones(levels, 10)).is_clean(levels);
        assert_eq!(bench.ask(dual_io(bare(), 0xA0).read(2, 2)), DATA[..2]);
        bench.send(ones(levels, 16)).is_in_plain_spi(levels);
    }
}

#[test]
fn a_continuous_read_with_four_address_bytes_takes_ten_ones() {
    for levels in ONES {
        let read = |opcode: Frame| quad_io(opcode.write(4, &[0]), 0xA0).read(4, 2);
        let mut bench = chip(W256, &[]);
        bench.send(read(op(0xEC))).send(ones(levels, 8)).is_clean(levels);
        assert_eq!(bench.ask(read(bare())), DATA[..2]);
        bench.send(ones(levels, 10)).is_in_plain_spi(levels);
    }
}

#[test]
fn ones_end_a_continuous_read_at_double_rate() {
    for (part, mode, dummy) in [(IM, 0xA0, 7), (MX, 0xA5, 5)] {
        for (levels, clocks) in ONES.into_iter().flat_map(|l| [8, 10, 16].map(|n| (l, n))) {
            let mut bench = chip(part, &[]);
            bench.send(double_read(op(0xED), (4, &address_and(mode)), dummy, (4, 2)));
            bench.send(ones(levels, clocks)).is_in_plain_spi((part, levels, clocks));
        }
    }
}

#[test]
fn ones_end_winbonds_qpi() {
    for (levels, clocks) in ONES.into_iter().flat_map(|l| [2, 8, 10, 16].map(|n| (l, n))) {
        chip(IM, &[("start", "qpi")]).send(ones(levels, clocks)).is_in_plain_spi((levels, clocks));
    }
}

#[test]
fn ones_leave_macronixs_qpi_on_without_a_report() {
    for (levels, clocks) in ONES.into_iter().flat_map(|l| [2, 8, 10, 16].map(|n| (l, n))) {
        let mut bench = chip(MX, &[("start", "qpi")]);
        bench.send(ones(levels, clocks)).is_clean((levels, clocks));
        assert_eq!(bench.ask(qpi(0xAF).read(4, 3)), [0xC2, 0x20, 0x18]);
    }
}

#[test]
fn continuous_read_in_qpi_takes_one_frame_of_ones_for_each_mode() {
    let mut bench = chip(IM, &[("start", "qpi")]);
    bench.send(qpi(0xEB).address(4, AT).write(4, &[0xA0]).read(4, 2));
    bench.send(ones(&[High; 4], 8));
    assert_eq!(bench.ask(qpi(0x9F).read(4, 3)), [0xEF, 0x70, 0x18]);
    bench.send(ones(&[High; 4], 8)).is_in_plain_spi("twice");
}

#[test]
fn a_software_reset_on_one_line_is_no_fault_in_qpi() {
    for (part, pull_up) in [IM, MX, N25Q].into_iter().flat_map(|p| [(p, "false"), (p, "true")]) {
        let mut bench = chip(part, &[("start", "qpi"), ("pull_up", pull_up)]);
        bench.send(op(0x66)).send(op(0x99)).is_clean((part, pull_up));
    }
}

#[test]
fn a_software_reset_in_both_widths_works_from_both_protocols() {
    for (part, start) in [IM, MX].into_iter().flat_map(|p| [(p, "standby"), (p, "qpi")]) {
        let mut bench = chip(part, &[("start", start)]);
        bench.send(qpi(0x66)).send(qpi(0x99)).after(MS).send(op(0x66)).send(op(0x99));
        bench.after(MS).is_in_plain_spi((part, start));
    }
}

#[test]
fn a_thorough_start_up_works_from_every_mode() {
    let starts = ["standby", "asleep", "continuous-dual", "continuous-quad", "qpi"];
    for (start, levels) in starts.into_iter().flat_map(|start| ONES.map(|l| (start, l))) {
        let mut bench = chip(IM, &[("start", start)]);
        bench.send(ones(levels, 8)).send(ones(levels, 16)).send(qpi(0xFF)).send(qpi(0xAB));
        bench.send(op(0xAB)).after(MS).send(op(0x66)).send(op(0x99));
        bench.after(MS).is_in_plain_spi((start, levels));
    }
}

#[test]
fn ones_are_never_reported_in_deep_power_down() {
    for part in [IQ, IM, MX, N25Q, M25P16, "M45PE20-75"] {
        let mut bench = chip(part, &[("start", "asleep")]);
        bench.send(op(0xFF)).send(ones(&[High], 10)).send(ones(&[High], 16)).expect(&CLEAN);
        bench.send(op(0x9F).read(1, 3)).only("asleep");
    }
}

#[test]
fn a_real_instruction_on_one_line_is_reported_in_qpi_and_in_continuous_read() {
    for start in ["qpi", "continuous-quad"] {
        for frame in [op(0x9F).read(1, 3), op(0x06), op(0x03).address(1, AT).read(1, 4)] {
            chip(IM, &[("start", start)]).send(frame).only("unknown-level");
        }
    }
}
