//! The W25Q128JV's reads and programs on one, two and four lines: sections 8.2.6 to 8.2.14.

use norvip::Level::{High, Low, Z};
use norvip::Pin;

use crate::bench::{Bench, CLEAN, W25Q};
use crate::frame::Edge::{Deselect, Fall, Rise, Select};
use crate::frame::{Frame, NS, US, bare, op};

const DATA: [u8; 4] = [0x1E, 0xC5, 0x78, 0xA3];
const ADDRESS: u32 = 0xA5_C394;

fn dual_io(start: Frame, address: u32, mode: u8, bytes: u32) -> Frame {
    start.address(2, address).write(2, &[mode]).read(2, bytes)
}

fn quad_io(start: Frame, address: u32, mode: u8, bytes: u32) -> Frame {
    start.address(4, address).write(4, &[mode]).dummy(4).read(4, bytes)
}

/// 03h, 0Bh, 3Bh, BBh, and then the two that need QE.
fn reads(address: u32) -> [Frame; 6] {
    let late = |opcode, lines| op(opcode).address(1, address).dummy(8).read(lines, 4);
    [
        op(0x03).address(1, address).read(1, 4),
        late(0x0B, 1),
        late(0x3B, 2),
        dual_io(op(0xBB), address, 0xF0, 4),
        late(0x6B, 4),
        quad_io(op(0xEB), address, 0xFF, 4),
    ]
}

fn set_wrap(bits: u8) -> Frame {
    op(0x77).dummy(6).write(4, &[bits])
}

fn continuous() -> Bench {
    Bench::quad().holding(ADDRESS, &DATA)
}

#[test]
fn every_read_gives_the_same_bytes_in_both_spi_modes() {
    let mut bench = Bench::quad().holding(ADDRESS, &DATA);
    for frame in reads(ADDRESS) {
        assert_eq!([bench.ask(frame.clone()), bench.ask(frame.in_mode_3())], [DATA; 2]);
    }
    bench.expect(&CLEAN);
}

#[test]
fn a_read_rolls_over_at_16_mib() {
    let mut bench = Bench::quad().holding(0xFF_FFFC, &DATA).holding(0, &[7]);
    assert_eq!(bench.ask(quad_io(op(0xEB), 0xFF_FFFC, 0xF0, 5))[3..], [0xA3, 7]);
    bench.expect(&CLEAN);
}

#[test]
fn quad_instructions_need_qe_and_dual_ones_do_not() {
    let mut bench = Bench::new(W25Q).holding(ADDRESS, &DATA);
    let [_, _, dual_output, dual, quad_output, quad] = reads(ADDRESS);
    assert_eq!([bench.ask(dual_output), bench.ask(dual)], [DATA; 2]);
    bench.expect(&CLEAN);
    for frame in [quad_output, quad, quad_io(op(0x94), 0, 0xF0, 2)] {
        assert_eq!(bench.try_ask(frame), None);
        bench.expect(&["quad-not-enabled"]);
    }
    bench.complete(op(0x32).address(1, 0).write(4, &DATA)).expect(&["quad-not-enabled"]);
    assert_eq!(bench.read(0, 1), [0xFF]);
}

#[test]
fn quad_program_is_a_page_program_on_four_lines() {
    let mut bench = Bench::quad();
    let frame = op(0x32).address(1, 0x1FE).write(4, &DATA);
    bench.send(frame.clone()).expect(&["wel-not-set"]);
    bench.begin(frame.clone().with(|f| f.clocks.truncate(35))).expect(&["byte-boundary"]);
    bench.complete(frame).expect(&["page-wrap"]);
    assert_eq!([bench.read(0x1FE, 2), bench.read(0x100, 2)].concat(), DATA);
    // One byte is two clocks.
    assert_eq!(bench.complete(op(0x32).address(1, 0).write(4, &[0x5A])).read(0, 1), [0x5A]);
    bench.expect(&CLEAN);
}

#[test]
fn a_floating_address_line_is_reported() {
    let frame = quad_io(op(0xEB), 0, 0xF0, 1).with(|f| f.clocks[10].drive[2] = Z);
    Bench::quad().send(frame).expect(&["unknown-level"]);
}

#[test]
fn wrap_confines_quad_io_reads_and_no_others() {
    let page: Vec<u8> = (0..=255).collect();
    let mut bench = Bench::quad().holding(0x300, &page);
    let end_of_section = || quad_io(op(0xEB), 0x37C, 0xF0, 5);
    for (bits, start) in [(0x00, 0x78), (0x20, 0x70), (0x40, 0x60), (0xEF, 0x40), (0x70, 0x80)] {
        bench.send(set_wrap(bits));
        assert_eq!(bench.ask(end_of_section()), [0x7C, 0x7D, 0x7E, 0x7F, start]);
        for frame in &reads(0x37D)[..4] {
            assert_eq!(bench.ask(frame.clone())[3], 0x80);
        }
        assert_eq!(bench.ask(op(0x6B).address(1, 0x37C).dummy(8).read(4, 5))[4], 0x80);
    }
    bench.send(set_wrap(0)).send(op(0x66)).send(op(0x99)).after(30 * US);
    assert_eq!(bench.ask(end_of_section())[4], 0x80);
    bench.expect(&CLEAN);
}

#[test]
fn the_unused_wrap_and_mode_bits_may_float() {
    let mut bench = Bench::quad().holding(0, &DATA);
    bench.send(set_wrap(0).with(|f| (f.clocks[14].drive[3], f.clocks[15].drive) = (Z, vec![])));
    let quad = quad_io(op(0xEB), 4, 0xF0, 8).with(|f| f.clocks[15].drive.clear());
    assert_eq!(bench.ask(quad)[4..], DATA);
    let dual = dual_io(op(0xBB), 0, 0xF0, 4).with(|f| f.clocks[23].drive.clear());
    assert_eq!(bench.ask(dual), DATA);
    bench.expect(&CLEAN);
}

#[test]
fn the_mode_bits_that_choose_continuous_read_may_not_float() {
    let frame = quad_io(op(0xEB), 0, 0xF0, 1).with(|f| f.clocks[14].drive[1] = Z);
    Bench::quad().send(frame).expect(&["unknown-level"]);
}

#[test]
fn two_more_clocks_after_the_wrap_bits_are_a_whole_byte_too_many() {
    Bench::quad().send(set_wrap(0).write(4, &[0])).expect(&["extra-bytes"]);
}

#[test]
fn continuous_mode_bits_are_an_error_with_the_setting_off() {
    let settings = [("quad_enable", "true"), ("continuous_read", "false")];
    let mut bench = Bench::with(W25Q, &settings).holding(ADDRESS, &DATA);
    for frame in [quad_io(op(0xEB), ADDRESS, 0xA0, 4), dual_io(op(0xBB), ADDRESS, 0x20, 4)] {
        assert_eq!(bench.ask(frame), DATA);
        assert_eq!(bench.expect(&["continuous-read"]).register(0x9F), 0xEF);
    }
}

#[test]
fn the_opcode_is_left_out_until_the_mode_bits_change() {
    type Read = fn(Frame, u32, u8, u32) -> Frame;
    for (opcode, read) in [(0xEB, quad_io as Read), (0xBB, dual_io)] {
        let mut bench = continuous();
        assert_eq!(bench.ask(read(op(opcode), ADDRESS, 0xA5, 4)), DATA);
        assert_eq!(bench.after(10 * NS).ask(read(bare(), ADDRESS, 0x20, 4)), DATA);
        assert_eq!(bench.ask(read(bare(), ADDRESS, 0xF0, 4)), DATA);
        assert_eq!(bench.register(0x9F), 0xEF);
        bench.expect(&CLEAN);
    }
}

#[test]
fn a_floating_address_line_in_a_continuous_read_is_reported_under_its_name() {
    let mut bench = continuous();
    bench.send(quad_io(op(0xEB), 0, 0xA0, 1)).expect(&CLEAN);
    let found = bench
        .send(quad_io(bare(), 0x11_0111, 0xB1, 1).with(|f| f.clocks[4].drive[2] = Z))
        .violations();
    let found: Vec<_> = found.iter().map(|each| (each.rule.id(), each.opcode)).collect();
    assert_eq!(found, [("unknown-level", Some(0xEB))]);
}

#[test]
fn ones_on_io0_or_a_power_cycle_end_continuous_read() {
    let mut bench = continuous();
    bench.send(quad_io(op(0xEB), 0, 0xA0, 1)).send(op(0xFF));
    assert_eq!(bench.register(0x9F), 0xEF);
    // A controller that was reset cannot know the mode, and sends this in any case.
    bench.send(op(0xFF)).send(quad_io(op(0xEB), 0, 0xA0, 1)).power_cycle();
    assert_eq!(bench.register(0x9F), 0xEF);
    bench.expect(&CLEAN);
}

#[test]
fn the_flash_drives_only_the_lines_of_the_read_and_only_from_its_data() {
    let last_inputs = [31, 39, 39, 23, 39, 19];
    let lines = [0b0010, 0b0010, 0b0011, 0b0011, 0b1111, 0b1111];
    for ((frame, last), lines) in reads(0).into_iter().zip(last_inputs).zip(lines) {
        let mut bench = Bench::quad();
        bench.send(frame.probe(Fall(last), -1).probe(Fall(last), 6 * NS).probe(Deselect, 7 * NS));
        let enables: Vec<_> = bench.probes.iter().map(|outputs| outputs.enable).collect();
        assert_eq!(enables, [0, lines, 0]);
    }
}

#[test]
fn a_line_that_is_driven_into_the_data_is_contention() {
    for line in 0..4 {
        let (pin, frame) = ((Pin::Dq, line), quad_io(op(0xEB), 0, 0xF0, 2));
        let until = |after| frame.clone().set(Fall(17), 0, pin, High).set(Fall(19), after, pin, Z);
        Bench::quad().send(until(0)).expect(&CLEAN);
        Bench::quad().send(until(7 * NS)).expect(&["bus-contention"]);
    }
    let dual = op(0x3B).address(1, 0).dummy(8).read(2, 1).set(Fall(35), 0, (Pin::Dq, 0), Low);
    Bench::quad().send(dual).expect(&["bus-contention"]);
}

#[test]
fn the_controller_waits_7_ns_after_deselecting_before_it_drives_again() {
    for (after, rules) in [(7 * NS, &CLEAN[..]), (7 * NS - 1, &["tSHQZ"])] {
        let frame = quad_io(op(0xEB), 0, 0xF0, 2).set(Deselect, after, (Pin::Dq, 3), High);
        Bench::quad().send(frame).send(op(0x04)).expect(rules);
    }
}

#[test]
fn io0_io2_and_io3_stay_the_controllers_in_a_single_line_read() {
    let mut frame = op(0x0B).address(1, 0).dummy(8).read(1, 1);
    for line in [0, 2, 3] {
        frame = frame.set(Fall(35), 0, (Pin::Dq, line), High);
    }
    Bench::quad().send(frame).expect(&CLEAN);
}

#[test]
fn lines_that_a_clock_does_not_latch_have_no_hold_time() {
    let moving = |line| {
        let frame = op(0x04).set(Rise(3), 1, (Pin::Dq, line), High);
        frame.set(Select, 0, (Pin::Dq, line), Low)
    };
    Bench::quad().send(moving(2)).expect(&CLEAN).send(moving(0)).expect(&["tCHDX"]);
}

#[test]
fn sixteen_ones_end_continuous_read_whatever_the_mode_was() {
    let ones = || op(0xFF).write(1, &[0xFF]);
    for before in [op(0x04), dual_io(op(0xBB), 0, 0xA0, 1), quad_io(op(0xEB), 0, 0xA0, 1)] {
        let mut bench = continuous();
        assert_eq!(bench.send(before).send(ones()).register(0x9F), 0xEF);
        bench.expect(&CLEAN);
    }
}
