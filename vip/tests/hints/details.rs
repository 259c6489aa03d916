//! The time, the instruction and the advice of a hint, and what a gap in a recording wipes out.

use norvip::{Pin, Time};

use crate::bench::*;
use crate::parallel_bench::{self, ms, us};

const ERASE: [u8; 4] = [0x20, 0, 0x10, 0];
const SCALED: (&str, &str) = ("busy_scale", "0.001");

/// The one hint of a run that ends 10 ms from now is about the frame that has just ended.
#[track_caller]
fn assert_about(bench: &mut Bench, id: &str, instruction: &str, opcode: Option<u8>) {
    let now = bench.flash.time();
    let found = bench.wait(ms(10)).end();
    let hint = &found.hint(id, &[]).hints[0];
    assert_eq!((hint.instruction, hint.opcode), (Some(instruction), opcode));
    assert!(hint.time <= now && hint.time + us(3) > now, "{hint}, and not at {now}");
}

#[test]
fn a_hint_has_the_time_and_the_instruction_of_its_frame() {
    let bench = || Bench::new(W25Q);
    assert_about(bench().poll(100, Time::ZERO), "endless-poll", "RDSR", Some(RDSR));
    assert_about(bench().start(ERASE).poll(3, Time::ZERO), "gave-up", "SE", None);
    assert_about(bench().start(ERASE).wait(ms(1)).send([0x75]), "left-suspended", "SE", None);
    let mut scaled = Bench::with(W25Q, &[SCALED]);
    assert_about(scaled.start(ERASE).wait(ms(1)).send([WREN]), "scaled-wait", "WREN", Some(WREN));
    let mut reader = bench();
    (0..3).for_each(|word| _ = reader.read_on(FAST, 4 * word, 4, 1));
    assert_about(&mut reader, "dummy-clocks", "FAST_READ", Some(0x0B));
}

#[test]
fn a_zero_width_pulse_is_told_at_its_own_time() {
    let mut bench = Bench::new(W25Q);
    let at = bench.set(Pin::S, false, 50).clock(&bits_of(&[WREN])).flash.time();
    bench.set(Pin::S, true, 0).set(Pin::S, false, 50).clock(&bits_of(&ERASE));
    assert_eq!(bench.set(Pin::S, true, 200).end().hint("zero-width-pulse", &[]).hints[0].time, at);
}

#[test]
fn the_advice_for_an_endless_poll_follows_the_value_that_was_read() {
    for (before, poll, words) in [
        (0x04, RDSR, ["00h (no bit set)", "if it waits for WEL"]),
        (WREN, RDSR, ["02h (WEL set)", "if it waits for WEL"]),
        (0x04, 0x35, ["02h (QE set)", "the bit is in this register"]),
    ] {
        let mut bench = Bench::new(W25Q);
        bench.send([before]).ask([poll], 100);
        bench.end().hint("endless-poll", &words);
    }
    for (part, instruction, words) in [("M28W431", "RSR", "ready bit"), ("M29F040", "RD", "DQ7")] {
        let mut bench = parallel_bench::Bench::new(part);
        bench.program(0x100, 0x12);
        (0..150).for_each(|_| _ = bench.wait(us(1)).read(0x200));
        let [hint] = &bench.finish().hints[..] else { panic!("{:#?}", bench.hints) };
        assert!(hint.instruction == Some(instruction) && hint.help.contains(words), "{hint:?}");
    }
}

#[test]
fn a_poll_is_a_status_read_of_one_to_four_bytes_and_only_clocks_end_a_row_of_them() {
    let polled = |times, bytes| {
        let mut bench = Bench::new(W25Q);
        (0..times).for_each(|_| _ = bench.ask([RDSR], bytes));
        bench
    };
    polled(99, 4).end().no_hint();
    polled(100, 0).end().no_hint();
    polled(100, 1).send_bits(&[]).end().hint("endless-poll", &["100 reads"]);
}

#[test]
fn a_controller_gives_up_also_on_a_chip_that_has_error_bits() {
    let found = Bench::new("S25FL128L").start(ERASE).poll(3, ms(1)).wait(ms(9)).end();
    found.hint("gave-up", &["cover 250 ms"]);
}

#[test]
fn a_scaled_wait_ends_at_the_maximum_or_with_a_register_read_that_shows_ready() {
    let erasing = || {
        let mut bench = Bench::with("S25FL128L", &[SCALED]);
        bench.start(ERASE).wait(ms(1));
        bench
    };
    // RDAR, for status register 1 and for configuration register 1.
    erasing().send([0x65, 0x80, 0, 0, 0, 0]).send([WREN]).end().no_hint().broke(&[]);
    erasing().send([0x65, 0x80, 0, 2, 0, 0]).send([WREN]).end().hint("scaled-wait", &["250 ms"]);
}

#[test]
fn a_scaled_parallel_cycle_is_held_to_its_own_maximum() {
    // A byte of the M29F040 takes 1.5 ms at most, and a block 30 s from 80 µs after its command.
    let hints = |erases, wait| {
        let mut bench = parallel_bench::Bench::with("M29F040", &[SCALED]);
        if erases { bench.erase(0) } else { bench.program(0, 0) }.wait(wait).program(1, 0);
        bench.finish().hints.iter().filter(|hint| hint.rule.id() == "scaled-wait").count()
    };
    assert_eq!([hints(false, us(1_490)), hints(false, us(1_500))], [1, 0]);
    assert_eq!([hints(true, ms(30_000)), hints(true, ms(30_000) + us(80))], [1, 0]);
    // Before the scaled maximum, `unconfirmed-ready` has said so.
    assert_eq!([hints(true, ms(29)), hints(true, ms(31))], [0, 1]);
}

#[test]
fn asking_for_the_status_of_a_parallel_part_relies_on_no_cycle() {
    let mut bench = parallel_bench::Bench::with("M28W431", &[SCALED]);
    assert_eq!(bench.erase(0).wait(ms(100)).write(0, 0x70).read(0), 0x80);
    assert_eq!(bench.program(0, 0).finish().hints, []);
}

#[test]
fn polls_of_a_program_that_has_failed_are_told_of_dq5() {
    let mut bench = parallel_bench::Bench::new("M29F040").holding(0, &[0x00]);
    bench.program(0, 0x80);
    (0..150).for_each(|_| _ = bench.wait(us(100)).read(0));
    let [hint] = &bench.finish().hints[..] else { panic!("{:#?}", bench.hints) };
    assert!(hint.help.contains("DQ5"), "{hint:?}");
}

#[test]
fn cells_that_hold_another_parts_signature_are_only_cells() {
    let mut bench = parallel_bench::Bench::recorded("M29F040", &[]);
    assert_eq!(bench.answer(0, 0x20).answer(1, 0xF7).finish().hints, []);
}

#[test]
fn nothing_is_counted_across_a_gap_in_a_recording() {
    let mut polled = Bench::new(W25Q);
    polled.poll(100, Time::ZERO).flash.forget();
    polled.end().no_hint();

    let after_gap = || {
        let mut bench = Bench::new(W25Q);
        bench.flash.forget();
        bench.set(Pin::S, true, 100).set(Pin::C, false, 100);
        bench
    };
    after_gap()
        .send_bits(&bits_of(&[RDID, 0, 0, 0])[3..])
        .end()
        .no_hint()
        .broke(&["unknown-opcode"]);
    after_gap().complete([0x01, 0x04]).end().no_hint().broke(&[]);

    let mut parallel = parallel_bench::Bench::new("M29F040");
    parallel.program(0x100, 0x12);
    (0..150).for_each(|_| _ = parallel.wait(us(1)).read(0x200));
    parallel.flash.forget();
    assert_eq!(parallel.finish().hints, []);
}
