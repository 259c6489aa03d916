//! The hints that name the cause behind a broken rule, and `hold-floating`.

use norvip::{Bits, Pin, Time, Wiring};

use crate::bench::*;

/// A frame in SPI mode 1: each bit leaves after the rising clock.
fn send_late(bench: &mut Bench, bytes: &[u8]) {
    bench.set(Pin::S, false, 50);
    for bit in bits_of(bytes) {
        bench.set(Pin::C, true, 20).set(Pin::D, bit, 30).set(Pin::C, false, 50);
    }
    bench.set(Pin::S, true, 200);
}

#[test]
fn spi_mode_names_the_instruction_on_the_other_edge() {
    for (part, frame, name) in [(W25Q, &[RDID, 0, 0, 0][..], "RDID"), ("M25P16", &[0xAB], "(ABh)")]
    {
        let mut bench = Bench::new(part);
        send_late(&mut bench, frame);
        bench.end().hint("spi-mode", &[name, "mode 0 or 3"]).explaining("unknown-opcode");
    }
}

#[test]
fn an_unknown_opcode_in_mode_0_is_no_wrong_mode() {
    // 9Fh, one clock late.
    Bench::new(W25Q).send([0x4F, 0x80, 0, 0]).end().no_hint().broke(&["unknown-opcode"]);
}

#[test]
fn lost_clocks_names_the_first_instruction_and_what_it_lacks() {
    for (frame, lost, name, rule) in [
        (&[RDID, 0, 0, 0][..], 3, "(9Fh) with 3 more", "unknown-opcode"),
        (&[0xAB], 3, "(ABh) with 3 more", "partial-opcode"),
        (&[0x03, 0, 0, 0, 0, 0], 1, "(03h) with 1 more", "byte-boundary"),
    ] {
        let found = Bench::new(W25Q).send_bits(&bits_of(frame)[lost..]).end();
        found.hint("lost-clocks", &[name]).explaining(rule);
    }
}

#[test]
fn only_the_first_frame_can_have_lost_its_clocks() {
    let mut bench = Bench::new(W25Q);
    bench.send([0x04]).send_bits(&bits_of(&[RDID, 0, 0, 0])[3..]);
    bench.end().no_hint().broke(&["unknown-opcode"]);
}

#[test]
fn a_first_read_that_the_part_lacks_has_lost_no_clocks() {
    Bench::new(W25Q).read(QUAD_DTR, 0x90_0000, 8).end().no_hint().broke(&["unanswered-read"]);
}

fn with_dq3_floating(part: &str, settings: &[(&str, &str)]) -> Findings {
    let mut wiring = Wiring::LIVE;
    wiring.all_data = true;
    let mut bench = Bench::wired(part, settings, wiring);
    bench.rest_at(Bits::Z).send([WREN]).send([0x04]).end()
}

#[test]
fn hold_floating_is_said_once_for_a_series_of_frames() {
    with_dq3_floating(W25Q_IM, &[]).hint("hold-floating", &["DQ3", "pull_up"]).broke(&[]);
}

#[test]
fn hold_does_not_float_with_qe_set_or_a_pull_up_in_the_part_or_on_the_board() {
    with_dq3_floating(W25Q_IM, &[QUAD]).no_hint();
    with_dq3_floating("AT25SF161", &[]).no_hint();
    with_dq3_floating(W25Q_IM, &[("pull_up", "true")]).no_hint();
}

/// One frame, with a pulse of no width on S between these bytes.
fn pulsed(before: &[u8], after: &[u8]) -> Findings {
    let mut bench = Bench::new(W25Q);
    bench.set(Pin::S, false, 50).clock(&bits_of(before));
    bench.set(Pin::S, true, 0).set(Pin::S, false, 50).clock(&bits_of(after));
    bench.set(Pin::S, true, 200).end()
}

#[test]
fn a_zero_width_pulse_merges_two_frames() {
    pulsed(&[WREN], &[0x20, 0, 0, 0])
        .hint("zero-width-pulse", &["40 clocks"])
        .explaining("extra-bytes");
}

#[test]
fn a_zero_width_pulse_in_a_frame_that_is_fine_is_a_delta_cycle() {
    pulsed(&[RDID], &[0, 0, 0]).no_hint().broke(&[]);
}

#[test]
fn continuous_read_left_on_swallows_the_next_opcode() {
    for read in [QUAD_IO, DUAL_IO, QUAD_DTR] {
        for pull_up in ["false", "true"] {
            let mut bench = Bench::with(W25Q_IM, &[QUAD, ("pull_up", pull_up)]);
            bench.read(Read { mode: Some(0xA0), ..read }, 0x100, 4).ask([RDID], 3);
            let found = bench.end();
            found
                .hint("mode-left-on", &["continuous read", "DQ0"])
                .explaining(if pull_up == "true" { "bus-contention" } else { "unknown-level" });
            found.rules.iter().for_each(|rule| found.explaining(rule));
        }
    }
}

#[test]
fn a_continued_read_with_a_fault_of_its_own_has_left_no_mode_on() {
    let mut bench = Bench::with(W25Q, &[("start", "continuous-quad")]);
    bench.read(Read { lines: [0, 4, 4], mode: None, dummy: 6, ..QUAD_IO }, 0x12_3456, 4);
    bench.end().no_hint().broke(&["unknown-level"]);
}

#[test]
fn qpi_left_on_names_the_way_out() {
    for (part, exit) in [(W25Q_IM, "(FFh)"), ("MX25L12845G", "(F5h)")] {
        let mut bench = Bench::with(part, &[("start", "qpi")]);
        bench.ask([RDID], 3);
        bench.end().hint("mode-left-on", &["RDID (9Fh)", "QPI", exit]).explaining("unknown-level");
    }
}

#[test]
fn a_mode_reset_has_left_no_mode_on() {
    for start in ["continuous-quad", "continuous-dual", "qpi"] {
        let mut bench = Bench::with(W25Q_IM, &[("start", start)]);
        assert_eq!(bench.send([0xFF]).send([0xFF, 0xFF]).ask([RDID], 3), [0xEF, 0x70, 0x18]);
        bench.end().no_hint().broke(&[]);
    }
}

#[test]
fn four_byte_mode_left_on_spoils_erases_and_reads_with_three() {
    let bench = || Bench::with("W25Q256JV", &[("start", "four-byte")]);
    let found = bench().start([0x20, 1, 0, 0]).end();
    found.hint("mode-left-on", &["four-byte mode", "(E9h)"]).explaining("incomplete");
    bench().start([0x20, 1, 0]).end().no_hint().broke(&["incomplete"]);

    let mut loader = bench();
    (0..4).for_each(|line| _ = loader.read(PLAIN, 0x1000 + 32 * line, 32));
    loader.end().hint("mode-left-on", &["the next 32 bytes", "four-byte mode"]);
}

#[test]
fn address_length_sees_a_fourth_address_byte() {
    let found = Bench::new("M25P16").start([0xD8, 0, 0x0A, 0, 0]).end();
    found.hint("address-length", &["000A0000h", "three address bytes"]).explaining("extra-bytes");
    let program = [&[0x02, 1, 0x23, 0x45, 0][..], &[0x5A; 256]].concat();
    let found = Bench::new("W25Q256JV").start(program).end();
    found.hint("address-length", &["01234500h", "(B7h)"]).explaining("page-wrap");
}

#[test]
fn four_bytes_that_are_unaligned_or_outside_the_array_are_no_address() {
    for erase in [[0xD8, 0x0A, 0, 0, 0], [0xD8, 0, 0x0A, 0x10, 0], [0xD8, 0, 0, 0, 0xFF]] {
        Bench::new("M25P16").start(erase).end().no_hint().broke(&["extra-bytes"]);
    }
    let program = addressed(0x02, 0x100, &[0x5A; 257]);
    Bench::new("M25P16").start(program).end().no_hint().broke(&["page-wrap"]);
}

#[test]
fn a_read_that_the_chips_state_refuses_has_lost_no_clocks() {
    for part in [W25Q_IM, "MX25L12845G", "IS25LP128", "GD25Q16C"] {
        for (start, rule) in [
            ("standby", "quad-not-enabled"),
            ("asleep", "asleep"),
            ("busy", "busy"),
            ("cold", "tVSL"),
        ] {
            for bytes in 1..=8 {
                let mut bench = Bench::with(part, &[("start", start)]);
                bench.read(QUAD_IO, 0x10_0000, bytes).end().no_hint().broke(&[rule]);
            }
        }
    }
}

#[test]
fn a_first_frame_with_a_plainer_fault_has_lost_no_clocks() {
    let frames = [&[WREN][..], &[0x66], &[0xB9], &[0x01, 0], &[0x20, 0, 0x10, 0], &[0xD8, 1, 0, 0]];
    for part in [W25Q_IM, "MX25L25635F", "IS25LP128", "S25FL128L", "SST26VF032B"] {
        for (frame, more) in frames.iter().flat_map(|frame| [-1, 1, 2].map(|more| (frame, more))) {
            let mut bits = bits_of(frame);
            bits.resize(bits.len().saturating_add_signed(more), false);
            Bench::new(part).send_bits(&bits).end().no_hint();
        }
        // QPI was never entered.
        let mut bench = Bench::with(part, &[("pull_up", "true")]);
        bench.read(Read { lines: [4; 3], ..QUAD_IO }, 0x104, 2).end().no_hint();
    }
}

#[test]
fn a_garbled_frame_accounts_for_a_refusal_only_if_it_would_have_been_taken() {
    let late = |start, frame: &[u8]| {
        let mut bench = Bench::with(W25Q, &[("start", start)]);
        send_late(&mut bench, frame);
        bench.end()
    };
    late("asleep", &[0xAB]).hint("spi-mode", &["(ABh)"]).explaining("asleep");
    late("asleep", &[RDID, 0, 0, 0]).no_hint().broke(&["asleep"]);
    late("busy", &[RDID, 0, 0, 0]).no_hint().broke(&["busy"]);

    let in_qpi = |opcode| {
        let mut bench = Bench::with(W25Q_IM, &[("start", "qpi"), ("pull_up", "true")]);
        bench.lines = 4;
        bench.start(addressed(0x20, 0, &[])).lines = 1;
        bench.send([opcode, 0]).end()
    };
    in_qpi(RDSR).hint("mode-left-on", &["QPI"]).explaining("busy");
    in_qpi(RDID).no_hint().broke(&["busy"]);
}

#[test]
fn no_shape_of_a_write_accounts_for_a_missing_wren() {
    pulsed(&[0x20, 0], &[0, 0]).no_hint().broke(&["wel-not-set"]);
    let program = [&[0x02, 1, 0x23, 0x45, 0][..], &[0x5A; 256]].concat();
    Bench::new("W25Q256JV").send(program).end().no_hint().broke(&["wel-not-set"]);
}

#[test]
fn a_delta_cycle_does_not_account_for_a_wait_that_was_too_short() {
    let mut bench = Bench::new(W25Q);
    bench.start(addressed(0x02, 0, &[0])).wait(Time::from_ms(1));
    bench.set(Pin::S, false, 50).set(Pin::S, true, 0).set(Pin::S, false, 50);
    bench.clock(&bits_of(&[WREN])).set(Pin::S, true, 200);
    bench.end().no_hint().broke(&["unconfirmed-ready"]);
}
