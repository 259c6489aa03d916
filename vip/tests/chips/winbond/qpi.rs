//! The W25Q128JV-IM's status bits and QPI mode. Sections are those of the W25Q128JV-DTR datasheet.

use norvip::Level::{High, Low};
use norvip::Pin;

use super::{IM, PAGE, in_qpi, mhz, quad, quad_io, wide, with_period};
use crate::bench::{Bench, CLEAN, assert_limit};
use crate::frame::{MS, NS, US, bare, op};

const IDENTITY: [u8; 3] = [0xEF, 0x70, 0x18];
const DQ3: (Pin, u32) = (Pin::Dq, 3);

#[test]
fn qpi_is_entered_only_with_qe_set() {
    let mut bench = Bench::new(IM);
    assert_eq!(bench.register(0x35), 0x00);
    assert_eq!(bench.send(op(0x38)).rules().len(), 1);
    assert_eq!(bench.ask(op(0x9F).read(1, 3)), IDENTITY);
    bench.complete(op(0x31).write(1, &[0x02])).send(op(0x38));
    assert_eq!(bench.ask(wide(&[0x9F]).read(4, 3)), IDENTITY);
    bench.expect(&CLEAN);
}

#[test]
fn ffh_leaves_qpi_and_wel_outlasts_both_switches() {
    for exit in [wide(&[0xFF]), wide(&[0xFF; 4])] {
        let mut bench = quad(IM);
        bench.send(op(0x06)).send(op(0x38));
        assert_eq!(bench.ask(wide(&[0x05]).read(4, 2)), [0x02, 0x02]);
        assert_eq!(bench.send(exit).status(), 0x02);
        bench.expect(&CLEAN);
    }
}

#[test]
fn the_ids_are_read_in_qpi() {
    let mut bench = in_qpi(IM);
    assert_eq!(bench.ask(wide(&[0x90, 0, 0, 0]).read(4, 2)), [0xEF, 0x17]);
    assert_eq!(bench.ask(wide(&[0xAB]).dummy(6).read(4, 2)), [0x17, 0x17]);
    bench.expect(&CLEAN);
}

#[test]
fn each_protocol_lacks_the_instructions_that_its_table_lacks() {
    for opcode in [0x03, 0x3B, 0x6B, 0xBB, 0xBD, 0x32, 0x77, 0x4B, 0x5A, 0x48, 0x92, 0x94, 0x38] {
        in_qpi(IM).send(wide(&[opcode])).expect(&["unknown-opcode"]);
    }
    for opcode in [0xC0, 0x0C, 0x0E] {
        quad(IM).send(op(opcode)).expect(&["unknown-opcode"]);
    }
}

#[test]
fn a_status_write_in_qpi_cannot_clear_qe() {
    let mut bench = in_qpi(IM);
    bench.send(wide(&[0x06])).send(wide(&[0x31, 0x40])).after(15 * MS);
    assert_eq!(bench.ask(wide(&[0x35]).read(4, 1)), [0x42]);
}

#[test]
fn program_and_erase_work_in_qpi() {
    let mut bench = in_qpi(IM);
    bench.send(wide(&[0x06])).send(wide(&[0x20]).address(4, PAGE)).after(400 * MS);
    bench.send(wide(&[0x06])).send(wide(&[0x02]).address(4, PAGE + 1).write(4, &[0xA5]));
    let read = wide(&[0x0B]).address(4, PAGE).dummy(2).read(4, 3);
    assert_eq!(bench.after(3 * MS).ask(read), [0xFF, 0xA5, 0xFF]);
    bench.expect(&CLEAN);
}

/// Section 8.2.35. The mode bits of EBh count as two of the dummy clocks.
#[test]
fn each_dummy_count_has_its_clock_limit() {
    for (part, limits) in [(IM, [50, 80, 104, 133]), ("W25Q128JV-IM-2V7", [33, 50, 80, 104])] {
        for ((parameters, dummy), limit) in
            [(0, 2), (0x10, 4), (0x20, 6), (0x30, 8)].into_iter().zip(limits)
        {
            let bench = || {
                let mut bench = in_qpi(part);
                bench.send(wide(&[0xC0, parameters]));
                bench
            };
            for read in [
                wide(&[0x0B]).address(4, PAGE + 4).dummy(dummy).read(4, 2),
                wide(&[0x0C]).address(4, PAGE + 4).dummy(dummy).read(4, 2),
                wide(&[0xEB]).address(4, PAGE + 4).write(4, &[0xFF]).dummy(dummy - 2).read(4, 2),
            ] {
                assert_eq!(bench().ask(read.clone()), [4, 5]);
                assert_limit(bench, "fC", mhz(limit), |b, t| b.send(with_period(&read, t)));
            }
        }
    }
}

#[test]
fn burst_read_wraps_at_the_length_in_the_read_parameters() {
    for (parameters, last) in [(0, 7), (1, 15), (2, 31), (3, 63)] {
        let mut bench = in_qpi(IM);
        bench.send(wide(&[0xC0, parameters]));
        let read = |opcode| wide(&[opcode]).address(4, PAGE + u32::from(last)).dummy(2).read(4, 2);
        assert_eq!(bench.ask(read(0x0C)), [last, 0]);
        assert_eq!(bench.ask(read(0x0B)), [last, last + 1]);
    }
}

/// Section 8.2.15.
#[test]
fn the_wrap_length_of_77h_holds_in_qpi_but_only_for_burst_read() {
    let mut bench = quad(IM);
    bench.send(op(0x77).dummy(6).write(4, &[0x20]));
    assert_eq!(bench.ask(quad_io(op(0xEB), PAGE + 15, 0xFF)), [15, 0]);
    bench.send(op(0x38));
    assert_eq!(bench.ask(wide(&[0x0C]).address(4, PAGE + 15).dummy(2).read(4, 2)), [15, 0]);
    assert_eq!(
        bench.ask(wide(&[0xEB]).address(4, PAGE + 15).write(4, &[0xFF]).read(4, 2)),
        [15, 16]
    );
}

#[test]
fn ffh_first_ends_continuous_read_and_then_qpi() {
    let mut bench = in_qpi(IM);
    bench.send(wide(&[0xEB]).address(4, PAGE).write(4, &[0x20]).read(4, 1));
    assert_eq!(bench.ask(bare().address(4, PAGE + 8).write(4, &[0x20]).read(4, 1)), [8]);
    assert_eq!(bench.send(wide(&[0xFF; 4])).ask(wide(&[0x9F]).read(4, 3)), IDENTITY);
    assert_eq!(bench.send(wide(&[0xFF])).ask(op(0x9F).read(1, 3)), IDENTITY);
    bench.expect(&CLEAN);
}

#[test]
fn a_reset_returns_to_spi_and_to_two_dummy_clocks() {
    let mut bench = in_qpi(IM);
    bench.send(wide(&[0xC0, 0x33])).send(wide(&[0x66])).send(wide(&[0x99])).after(30 * US);
    assert_eq!(bench.ask(op(0x9F).read(1, 3)), IDENTITY);
    bench.send(op(0x38));
    assert_eq!(bench.ask(wide(&[0x0C]).address(4, PAGE + 7).dummy(2).read(4, 2)), [7, 0]);
    bench.expect(&CLEAN);
}

/// Section 7.1.13.
#[test]
fn dq3_is_reset_with_hold_rst_set_and_qe_clear() {
    for (qe, function, status) in
        [("false", 0xE0, 0x00), ("false", 0x60, 0x02), ("true", 0xE0, 0x02)]
    {
        let mut bench = Bench::with(IM, &[("quad_enable", qe)]);
        bench.set(DQ3, High).complete(op(0x11).write(1, &[function]));
        bench.send(op(0x06)).set(DQ3, Low).set(DQ3, High).after(30 * US);
        assert_eq!(bench.status(), status, "QE {qe}, register 3 {function:02X}h");
        bench.expect(&CLEAN);
    }
}

#[test]
fn read_parameters_need_neither_wren_nor_the_deselect_time_of_a_write() {
    let mut bench = in_qpi(IM);
    bench.send(wide(&[0xC0, 0x30])).after(10 * NS).send(wide(&[0x06])).send(wide(&[0xC0, 0x10]));
    assert_eq!(bench.ask(wide(&[0x05]).read(4, 1)), [0x02]);
    bench.expect(&CLEAN);
}

#[test]
fn a_busy_chip_stays_in_qpi() {
    let mut bench = in_qpi(IM);
    bench.send(wide(&[0x06])).send(wide(&[0x20, 0, 0, 0])).send(wide(&[0xFF])).expect(&["busy"]);
    assert_eq!(bench.ask(wide(&[0x05]).read(4, 1)), [0x03]);
}
