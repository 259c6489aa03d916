//! The hints about waiting for a cycle of an SPI part.

use norvip::{Pin, Time};

use crate::bench::*;

const ERASE: [u8; 4] = [0x20, 0, 0x10, 0];
const MS: Time = Time::from_ms(1);
const SCALED: (&str, &str) = ("busy_scale", "0.001");

#[test]
fn a_run_that_ends_with_an_erase_suspended_is_told_to_resume() {
    let suspended = || {
        let mut bench = Bench::new(W25Q);
        bench.start(ERASE).wait(MS).send([0x75]).wait(MS).poll(1, MS).read(FAST, 0, 4);
        bench
    };
    suspended().end().hint("left-suspended", &["SE was suspended", "(7Ah)"]).broke(&[]);
    suspended().send([0x7A]).end().no_hint();
}

#[test]
fn polls_that_stop_before_the_maximum_have_given_up() {
    let found = Bench::new(W25Q).start(ERASE).poll(3, MS).wait(MS * 4).end();
    found.hint("gave-up", &["3 reads", "cover 400 ms"]).broke(&[]);
}

#[test]
fn nobody_gave_up_who_still_polls_polled_twice_went_on_or_waited_for_the_maximum() {
    Bench::new(W25Q).start(ERASE).poll(10, MS).wait(MS * 2).end().no_hint();
    Bench::new(W25Q).start(ERASE).poll(2, MS).wait(MS * 9).end().no_hint();
    Bench::new(W25Q).start(ERASE).poll(50, MS).wait(MS * 9).end().no_hint();
    let mut hung = Bench::with(W25Q, &[("faults", "hang:1")]);
    hung.start(ERASE).poll(6, MS * 90).wait(MS * 900).end().no_hint();
}

#[test]
fn a_hundred_polls_of_an_idle_chip_at_the_end_are_endless() {
    let polled = |times| {
        let mut bench = Bench::with(W25Q, &[("status", "0x0240")]);
        bench.send([WREN]).poll(times, Time::ZERO);
        bench
    };
    polled(100).end().hint("endless-poll", &["100 reads", "42h (WEL and SEC set)", "mask"]);
    polled(99).end().no_hint();
    polled(100).send([0x04]).end().no_hint();

    let mut in_one_frame = polled(0);
    in_one_frame.ask([RDSR], 200);
    in_one_frame.end().hint("endless-poll", &["200 reads"]);
}

#[test]
fn polls_of_a_running_cycle_are_not_endless() {
    Bench::new(W25Q).start(ERASE).poll(150, Time::ZERO).end().no_hint();
    let mut bench = Bench::new(W25Q);
    assert_eq!(bench.start([0x02, 0, 0, 0, 0]).ask([RDSR], 3_000).last(), Some(&0));
    bench.end().no_hint();
}

#[test]
fn polls_of_a_chip_that_an_error_keeps_busy_are_endless() {
    let mut bench = Bench::with("S25FL512S", &[("status", "0x1C")]);
    bench.start([0x02, 0, 0, 0, 0]).poll(100, MS).end().hint("endless-poll", &["P_ERR"]);
}

#[test]
fn a_fixed_wait_that_only_the_scale_covers_is_named() {
    let mut bench = Bench::with(W25Q, &[SCALED]);
    bench.start(ERASE).wait(MS).read(FAST, 0, 4).read(FAST, 4, 4);
    bench.end().hint("scaled-wait", &["FAST_READ came 1", "after SE", "400 ms"]).broke(&[]);
}

#[test]
fn a_wait_is_not_scaled_if_it_polled_lasted_for_the_maximum_or_broke_a_rule() {
    let erasing = |wait| {
        let mut bench = Bench::with(W25Q, &[SCALED]);
        bench.start(ERASE).wait(wait);
        bench
    };
    erasing(MS).poll(1, Time::ZERO).read(FAST, 0, 4).end().no_hint().broke(&[]);
    erasing(MS * 400).read(FAST, 0, 4).end().no_hint().broke(&[]);
    erasing(MS / 10).read(FAST, 0, 4).end().no_hint().broke(&["unconfirmed-ready"]);
}

#[test]
fn a_cycle_from_before_a_power_cut_or_a_reset_was_not_waited_for() {
    for pin in [Pin::Vcc, Pin::Reset] {
        let mut bench = Bench::with(W25Q, &[SCALED]);
        bench.set(pin, true, 100).start(ERASE).set(pin, false, 2_000).set(pin, true, 0);
        bench.wait(MS * 10).read(FAST, 0, 4).end().no_hint().broke(&["cycle-aborted"]);
    }
}
