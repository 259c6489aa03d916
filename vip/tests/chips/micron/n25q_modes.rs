//! The N25Q's protocols, XIP, wrap and addressing, which the MT25Q shares.

use norvip::{Level, Pin};

use super::{DATA, N25Q128, N25Q256, cell, on, wide};
use crate::bench::{Bench, CLEAN, program};
use crate::frame::{Edge, Frame, NS, bare, op};
use crate::wires::double_read;

/// Puts a chip in dual or quad protocol.
fn in_protocol(part: &str, lines: u32) -> Bench {
    let mut bench = Bench::new(part).holding(0x100, &DATA);
    bench.begin(on(1, &[0x61, if lines == 2 { 0x9F } else { 0x5F }]));
    bench
}

/// The dummy clocks of a fast read, with the XIP bit on DQ0 alone in the first.
fn confirm(frame: Frame, bit: Level, clocks: usize) -> Frame {
    let first = frame.clocks.len();
    frame.dummy(clocks).with(|f| f.clocks[first].drive = vec![bit])
}

#[test]
fn in_dual_and_quad_protocol_three_opcodes_give_the_same_read() {
    for (lines, opcodes, dummy) in [(2, [0x0B, 0x3B, 0xBB], 8), (4, [0x0B, 0x6B, 0xEB], 10)] {
        let mut bench = in_protocol(N25Q128, lines);
        assert_eq!(bench.ask(on(lines, &[0xAF]).read(lines, 3)), [0x20, 0xBA, 0x18]);
        for opcode in opcodes {
            assert_eq!(bench.ask(on(lines, &[opcode, 0, 1, 0]).dummy(dummy).read(lines, 2)), DATA);
        }
        bench.expect(&CLEAN).send(on(lines, &[0x9F])).expect(&["unknown-opcode"]);
    }
}

#[test]
fn sfdp_in_quad_protocol_takes_ten_dummy_clocks_on_the_smaller_chip_only() {
    for (part, dummy) in [(N25Q128, 10), (N25Q256, 8)] {
        let read = on(4, &[0x5A, 0, 0, 0]).dummy(dummy).read(4, 4);
        assert_eq!(in_protocol(part, 4).ask(read), b"SFDP");
    }
}

#[test]
fn dtr_reads_take_six_dummy_clocks_and_eight_with_a_quad_address() {
    for (opcode, address, dummy, data) in
        [(0x0D, 1, 6, 1), (0x3D, 1, 6, 2), (0xBD, 2, 6, 2), (0x6D, 1, 6, 4), (0xED, 4, 8, 4)]
    {
        let mut bench = Bench::new(N25Q256).holding(0x100, &DATA);
        let read = double_read(op(opcode), (address, &[0, 1, 0]), dummy, (data, 2));
        assert_eq!(bench.ask_double(read, data).unwrap(), DATA, "{opcode:02X}");
        bench.expect(&CLEAN);
    }
    let read = double_read(on(4, &[0x0D]), (4, &[0, 1, 0]), 8, (4, 2));
    assert_eq!(in_protocol(N25Q256, 4).ask_double(read, 4).unwrap(), DATA);
}

#[test]
fn the_nonvolatile_configuration_acts_from_the_next_reset() {
    let mut bench = Bench::new(N25Q256).holding(0x100, &DATA);
    // Six dummy clocks, quad protocol, the upper segment and four address bytes.
    bench.complete(on(1, &[0xB1, 0xF4, 0x6F]));
    assert_eq!(bench.register(0x85), 0xFB);
    bench.send(op(0x66)).send(op(0x99));
    let registers = [0x85, 0x65, 0xC8, 0x70].map(|r| bench.ask(on(4, &[r]).read(4, 1))[0]);
    assert_eq!(registers, [0x6B, 0x5F, 0x01, 0x81]);
    assert_eq!(bench.ask(on(4, &[0xEB, 0, 0, 1, 0]).dummy(6).read(4, 2)), DATA);
    bench.expect(&CLEAN);
}

#[test]
fn xip_needs_its_register_bit_which_leaving_sets_again() {
    let fetch = |frame: Frame, bit| confirm(frame.address(4, 0x100), bit, 10).read(4, 2);
    let mut bench = Bench::new(N25Q128).holding(0x100, &DATA);
    assert_eq!(bench.ask(fetch(op(0xEB), Level::Low)), DATA);
    assert_eq!(bench.begin(on(1, &[0x81, 0xF3])).ask(fetch(op(0xEB), Level::Low)), DATA);
    assert_eq!(bench.ask(fetch(bare(), Level::Low)), DATA);
    assert_eq!(bench.ask(fetch(bare(), Level::High)), DATA);
    assert_eq!(bench.register(0x85), 0xFB);
    bench.expect(&CLEAN);
}

#[test]
fn the_nonvolatile_configuration_starts_xip_with_any_fast_read() {
    for (high, address, dummy, data) in
        [(0xF1, 1, 8, 1), (0xF3, 1, 8, 2), (0xF5, 2, 8, 2), (0xF7, 1, 8, 4), (0xF9, 4, 10, 4)]
    {
        let fetch = |bit| confirm(bare().address(address, 0x100), bit, dummy).read(data, 2);
        let mut bench = Bench::new(N25Q256).holding(0x100, &DATA);
        assert_eq!(bench.complete(on(1, &[0xB1, 0xFF, high])).register(0x85), 0xFB);
        assert_eq!(bench.power_cycle().ask(fetch(Level::Low)), DATA, "{high:02X}");
        assert_eq!((bench.ask(fetch(Level::High)), bench.register(0x85)), (DATA.to_vec(), 0xFB));
        assert_eq!(bench.send(op(0x66)).send(op(0x99)).ask(fetch(Level::High)), DATA);
        bench.expect(&CLEAN);
    }
}

/// A frame of the rescue sequence: DQ0 and DQ3 high.
fn ones(clocks: usize) -> Frame {
    let levels = vec![Level::High, Level::Z, Level::Z, Level::High];
    bare().dummy(clocks).with(|f| f.clocks.iter_mut().for_each(|c| c.drive = levels.clone()))
}

#[test]
fn the_rescue_sequence_ends_xip_and_every_protocol_without_a_report() {
    let xip = || {
        let mut bench = Bench::new(N25Q256);
        let read = confirm(op(0xEB).address(4, 0), Level::Low, 10).read(4, 1);
        bench.begin(on(1, &[0x81, 0xF3])).send(read);
        bench
    };
    for mut bench in [Bench::new(N25Q256), xip(), in_protocol(N25Q256, 2), in_protocol(N25Q256, 4)]
    {
        for clocks in [7, 9, 13, 17, 25, 33, 8] {
            bench.send(ones(clocks)).expect(&CLEAN);
        }
        assert_eq!(bench.register(0x9F), 0x20);
    }
}

#[test]
fn a_rescue_frame_ends_xip_only_if_it_reaches_the_confirmation_bit() {
    let fetch = |frame: Frame| confirm(frame.address(1, 0x100), Level::Low, 8).read(1, 2);
    let mut bench = Bench::new(N25Q256).holding(0x100, &DATA);
    bench.begin(on(1, &[0x81, 0xF3])).send(fetch(op(0x0B)));
    assert_eq!(bench.send(ones(7)).send(ones(17)).ask(fetch(bare())), DATA);
    assert_eq!(bench.send(ones(25)).register(0x9F), 0x20);
    bench.expect(&CLEAN);
}

#[test]
fn the_rescue_sequence_works_with_dq1_low() {
    for lines in [2, 4] {
        let mut bench = in_protocol(N25Q256, lines);
        for clocks in [7, 9, 13, 17, 25, 33, 8] {
            let low = |f: &mut Frame| f.clocks.iter_mut().for_each(|c| c.drive[1] = Level::Low);
            bench.send(ones(clocks).with(low)).expect(&CLEAN);
        }
        assert_eq!(bench.register(0x9F), 0x20);
    }
}

#[test]
fn dq3_does_not_hold_a_dtr_read() {
    let mut bench = Bench::new(N25Q256).holding(0x100, &DATA);
    let read = double_read(op(0x0D), (1, &[0, 1, 0]), 6, (1, 2));
    let read = read.set(Edge::Fall(21), NS, (Pin::Dq, 3), Level::Low);
    assert_eq!(bench.ask_double(read, 1).unwrap(), DATA);
    bench.expect(&CLEAN);
}

#[test]
fn reads_wrap_in_16_32_or_64_bytes() {
    let counting: Vec<u8> = (0..=64).collect();
    for (configuration, next) in [(0xF8, 48), (0xF9, 32), (0xFA, 0), (0xFB, 64)] {
        let mut bench = Bench::new(N25Q128).holding(0, &counting);
        bench.begin(on(1, &[0x81, configuration]));
        assert_eq!(bench.ask(op(0x0B).address(1, 63).dummy(8).read(1, 2)), [63, next]);
    }
}

#[test]
fn the_extended_address_picks_the_segment_but_does_not_bound_a_read() {
    let mut bench = Bench::new(N25Q256).holding(0xFF_FFFF, &DATA);
    assert_eq!((bench.read(0xFF_FFFF, 2), bench.register(0xC8)), (DATA.to_vec(), 0x00));
    bench.begin(on(1, &[0xC5, 0x01])).complete(program(0x20, &[0x11])).status();
    assert_eq!([cell(&bench, 0x20), cell(&bench, 0x100_0020)], [0xFF, 0x11]);
    assert_eq!(bench.ask(wide(0x13, 0xFF_FFFF).read(1, 2)), DATA);
    bench.expect(&CLEAN);
}

#[test]
fn entering_four_byte_mode_uses_up_wel_and_shows_in_the_flag_status() {
    let mut bench = Bench::new(N25Q256).holding(0x123_4567, &DATA);
    assert_eq!((bench.begin(op(0xB7)).status(), bench.register(0x70)), (0x00, 0x81));
    assert_eq!(bench.ask(wide(0x03, 0x123_4567).read(1, 2)), DATA);
    assert_eq!(bench.ask(op(0x5A).address(1, 0).dummy(8).read(1, 4)), b"SFDP");
    assert_eq!(bench.begin(op(0xE9)).register(0x70), 0x80);
    bench.expect(&CLEAN);
}

#[test]
fn dq3_holds_the_chip_until_the_enhanced_configuration_says_otherwise() {
    for (configuration, answer) in [(0xDF, None), (0xCF, Some(vec![0x20]))] {
        let mut bench = Bench::new(N25Q128);
        bench.begin(on(1, &[0x61, configuration])).set((Pin::Dq, 3), Level::Low);
        assert_eq!(bench.try_ask(op(0x9F).read(1, 1)), answer);
    }
}
