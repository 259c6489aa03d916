//! Instructions that the chip lacks, and those that only the model lacks.

use norvip::Level::{High, Low, Z};

use crate::bench::{CLEAN, M25P16};
use crate::frame::{bare, op};
use crate::wires::{double_read, qpi};
use crate::{AT, IM, IQ, MX, N25Q, W256, address_and, chip, dual_io, quad_io};

#[test]
fn data_clocked_out_of_a_read_that_the_part_lacks_is_unanswered() {
    let fast = |opcode, lines| op(opcode).address(1, AT).dummy(8).read(lines, 4);
    let long = |opcode| op(opcode).write(1, &AT.to_be_bytes());
    let cases = [
        (IQ, double_read(op(0xED), (4, &address_and(0xFF)), 7, (4, 4))),
        (IQ, double_read(op(0xBD), (2, &address_and(0xFF)), 4, (2, 4))),
        (IQ, double_read(op(0x0D), (1, &address_and(0)[..3]), 6, (1, 4))),
        (IQ, long(0x13).read(1, 1)),
        (IQ, long(0x0C).dummy(8).read(1, 4)),
        (IQ, op(0xEC).write(4, &[0, 1, 2, 3, 0xFF]).dummy(4).read(4, 4)),
        (W256, double_read(op(0xEE), (4, &[0, 1, 2, 3, 0xFF]), 7, (4, 4))),
        (M25P16, fast(0x3B, 2)),
        (M25P16, fast(0x6B, 4)),
        (M25P16, long(0x13).read(1, 4)),
        ("M45PE20-75", dual_io(op(0xBB), 0xFF).read(2, 4)),
        ("M45PE20-75", quad_io(op(0xEB), 0xFF).read(4, 4)),
    ];
    for (part, frame) in cases {
        let mut bench = chip(part, &[]);
        let found = bench.send(frame).only("unanswered-read");
        assert!(found.message().contains(&format!("{:02X}h", found.opcode.unwrap())), "{found}");
        bench.is_in_plain_spi(part);
    }
}

#[test]
fn a_read_that_only_spi_has_is_unanswered_in_qpi() {
    for opcode in [0x03, 0x3B, 0x6B, 0xBB] {
        let read = qpi(opcode).address(4, AT).dummy(2).read(4, 4);
        chip(IM, &[("start", "qpi")]).send(read).only("unanswered-read");
    }
}

#[test]
fn a_read_that_expects_another_mode_is_unanswered_and_names_the_way_there() {
    let headless = |head: &[u8]| bare().write(4, head).dummy(4).read(4, 4);
    let qpi_read = qpi(0xEB).address(4, 0x1_2344).write(4, &[0xFF]).dummy(4).read(4, 4);
    let cases = [
        (
            W256,
            ("start", "four-byte"),
            headless(&[0x01, 0x00, 0x02, 0x40, 0xA0]),
            "continuous-quad",
        ),
        (IM, ("start", "qpi"), headless(&[0x10, 0x02, 0x40, 0xA0]), "send the opcode"),
        (MX, ("quad_enable", "true"), headless(&[0x10, 0x10, 0x00, 0xA0]), "do not keep this chip"),
        (IQ, ("start", "standby"), qpi_read, "`start` to qpi"),
    ];
    for (part, setting, frame, help) in cases {
        let found = chip(part, &[setting]).send(frame).only("unanswered-read");
        assert!(found.help().contains(help), "{part}: {}", found.help());
    }
}

#[test]
fn a_continuous_read_at_double_rate_that_the_chip_does_not_expect_is_unanswered() {
    for (part, start, lines, head, dummy) in [
        (IM, "standby", 4, [0x01, 0x23, 0x44, 0xA0], 7),
        (IM, "standby", 4, [0x00, 0x00, 0x00, 0x20], 7),
        (IM, "standby", 2, [0x01, 0x23, 0x44, 0xA0], 4),
        (IM, "qpi", 4, [0x71, 0x23, 0x44, 0xA0], 7),
        (MX, "standby", 4, [0x01, 0x23, 0x44, 0xA5], 5),
        (N25Q, "standby", 4, [0x81, 0xA3, 0xC4, 0xEE], 7),
    ] {
        let read = double_read(bare(), (lines, &head), dummy, (lines, 4));
        let found = chip(part, &[("start", start)]).send(read).only("unanswered-read");
        assert!(found.to_string().contains("lines at double rate"), "{found}");
    }
}

#[test]
fn an_opcode_that_floats_is_no_such_read() {
    for (part, driven, clocks) in [(IM, 4, 32), (IM, 0, 2), (N25Q, 0, 9)] {
        let frame = op(0x03).cut_to(driven).dummy(clocks);
        chip(part, &[]).send(frame).only("unknown-level");
    }
}

#[test]
fn a_mode_reset_on_four_lines_is_no_reset_pulse_to_a_sleeping_chip() {
    for opcode in [0xF5, 0x66] {
        chip("MX25R1635F", &[("start", "asleep")]).send(qpi(opcode)).expect(&[]);
    }
}

#[test]
fn a_foreign_read_that_ends_before_its_data_is_only_unknown() {
    for frame in [op(0x3B), op(0x6B).address(1, AT), op(0x13).write(1, &[0; 4])] {
        chip(M25P16, &[]).send(frame).only("unknown-opcode");
    }
}

#[test]
fn probes_of_identity_sfdp_and_registers_are_only_unknown() {
    let probes = [
        op(0x5A).address(1, 0).dummy(8).read(1, 16),
        op(0x90).address(1, 0).read(1, 2),
        op(0x4B).dummy(32).read(1, 8),
        op(0xAF).read(1, 3),
        op(0x15).read(1, 2),
        op(0x35).read(1, 1),
        op(0x70).read(1, 1),
        op(0x83).address(1, 0).read(1, 3),
    ];
    for probe in probes {
        chip("M45PE20-75", &[]).send(probe).only("unknown-opcode");
    }
}

#[test]
fn an_unknown_opcode_with_w_and_hold_driven_is_no_continuous_read() {
    for (opcode, dq1) in [(0x70, Z), (0xAF, High), (0x9E, Low), (0x00, High)] {
        let mut probe = op(opcode).write(1, &[0; 4]);
        probe.clocks.iter_mut().for_each(|clock| clock.drive.extend([dq1, High, High]));
        chip(IQ, &[]).send(probe).only("unknown-opcode");
    }
}

#[test]
fn a_continuous_read_of_a_chip_that_is_not_in_that_mode_names_start() {
    let cases = [
        (IQ, bare().address(4, 0x10_0000).write(4, &[0xA0]).dummy(4).read(4, 4), "continuous-quad"),
        (IQ, bare().address(4, 0).write(4, &[0x20]).dummy(4).read(4, 4), "continuous-quad"),
        (MX, quad_io(bare(), 0xA5).read(4, 4), "continuous-quad"),
        (IQ, bare().address(2, 0x40).write(2, &[0xA0]).read(2, 4), "continuous-dual"),
    ];
    for (part, frame, start) in cases {
        let help = chip(part, &[]).send(frame).only("unanswered-read").help();
        assert!(help.contains("`start`") && help.contains(start), "{help}");
    }
}

#[test]
fn a_foreign_read_is_reported_once_for_its_first_cause() {
    let read = || op(0x13).write(1, &[0; 4]).read(1, 4);
    chip(IQ, &[("start", "asleep")]).send(read()).only("asleep");
    chip(IQ, &[("start", "busy")]).send(read()).only("busy");
    chip(IQ, &[]).begin(read()).only("unknown-write");
}

#[test]
fn an_instruction_that_only_the_model_lacks_is_never_the_controllers_fault() {
    // RDSPB, WRSPB and ESSPB, the last two after WREN.
    let mut bench = chip(MX, &[]);
    let found = bench.send(op(0xE2).write(1, &[0; 4]).read(1, 1)).only("not-modelled");
    assert!(found.message().contains("E2h"), "{found}");
    bench.begin(op(0xE3).write(1, &[0; 4])).only("not-modelled");
    bench.begin(op(0xE4)).only("not-modelled");
    bench.send(op(0x04)).is_in_plain_spi(MX);
}

#[test]
fn a_read_that_only_the_model_lacks_is_not_unanswered() {
    let top = quad_io(op(0xEA), 0xFF).read(4, 4);
    chip("MX25L25635F", &[("quad_enable", "true")]).send(top).only("not-modelled");
}

#[test]
fn a_write_that_turns_on_a_mode_that_the_model_lacks_says_so() {
    // Bit 5 of the enhanced volatile configuration is 0 in the DTR protocol.
    let mut bench = chip("MT25QL512", &[]);
    bench.begin(op(0x61).write(1, &[0xFF])).expect(&CLEAN);
    let found = bench.begin(op(0x61).write(1, &[0xDF])).only("not-modelled");
    assert!(found.message().contains("DTR"), "{found}");
}

#[test]
fn another_vendors_way_into_qpi_leaves_the_chip_in_spi() {
    for (part, opcode) in [(IQ, 0x38), (N25Q, 0x35)] {
        let mut bench = chip(part, &[]);
        bench.send(op(opcode)).only("unknown-opcode");
        bench.is_in_plain_spi(part);
    }
}
