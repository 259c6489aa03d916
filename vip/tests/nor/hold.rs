//! The hold condition: M25P16 "Hold Condition" and W25Q128JV section 4.4.

use norvip::Level::{High, Low, Z};

use crate::bench::{Bench, CLEAN, M25P16, W25Q, protect_and_hold};
use crate::frame::Edge::{Deselect, Fall, Rise};
use crate::frame::{NS, op};

#[test]
fn clocks_and_data_are_ignored_during_hold() {
    for part in [M25P16, W25Q] {
        let [_, hold] = protect_and_hold(part);
        // Another device's byte, far too fast for this one, comes in the middle of the address.
        let frame = op(0x03).write(1, &[0x01, 0x5A, 0x23, 0x45]).read(1, 2);
        let frame = frame.with(|f| (f.clocks[19].high, f.clocks[20].low) = (NS, NS));
        let mut bench = Bench::new(part).holding(0x01_2345, &[0xC3, 0x96]);
        let frame = frame.set(Fall(15), 5 * NS, hold, Low).set(Fall(23), 5 * NS, hold, High);
        assert_eq!(bench.ask(frame), [0xC3, 0x96], "{part}");
        bench.expect(&CLEAN);
    }
}

#[test]
fn a_hold_edge_while_the_clock_is_high_acts_when_it_next_goes_low() {
    let [_, hold] = protect_and_hold(M25P16);
    let frame = op(0x03).address(1, 0).read(1, 1).with(|f| {
        let idle = op(0).dummy(3).clocks.split_off(8);
        f.clocks.splice(36..36, idle);
    });
    let frame = frame.set(Rise(35), 10 * NS, hold, Low).set(Rise(38), 10 * NS, hold, High);
    let mut bench = Bench::new(M25P16).holding(0, &[0xA9]);
    assert_eq!(bench.ask(frame.probe(Fall(35), -1).probe(Fall(38), -1)), [0xA9]);
    assert_eq!([bench.probes[0].q(), bench.probes[1].q()], [Low, Z]);
    bench.expect(&CLEAN);
}

#[test]
fn the_output_floats_and_returns_within_8_ns() {
    let [_, hold] = protect_and_hold(M25P16);
    let mut frame = op(0x03).address(1, 0).read(1, 1).with(|f| f.clocks[34].low = 200 * NS);
    frame = frame.set(Fall(33), 50 * NS, hold, Low).set(Fall(33), 100 * NS, hold, High);
    for after in [58 * NS - 1, 58 * NS, 108 * NS - 1, 108 * NS] {
        frame = frame.probe(Fall(33), after);
    }
    let mut bench = Bench::new(M25P16).holding(0, &[0x20]);
    assert_eq!(bench.ask(frame), [0x20]);
    let q: Vec<_> = bench.probes.iter().map(|outputs| outputs.q()).collect();
    assert!(q[0] != Z && q[1] == Z && q[2] != High && q[3] == High, "{q:?}");
    bench.expect(&CLEAN);
}

#[test]
fn a_hold_that_begins_with_the_clock_high_floats_the_output_when_it_falls() {
    let [_, hold] = protect_and_hold(M25P16);
    let frame = op(0x05).read(1, 1).set(Rise(10), 10 * NS, hold, Low).probe(Fall(10), 10 * NS);
    assert_eq!(Bench::new(M25P16).send(frame).probes[0].q(), Z);
}

#[test]
fn deselecting_during_hold_abandons_the_instruction() {
    let [_, hold] = protect_and_hold(M25P16);
    let mut bench = Bench::new(M25P16);
    bench.send(op(0x06).set(Fall(7), 5 * NS, hold, Low).set(Deselect, 100 * NS, hold, High));
    assert_eq!(bench.status(), 0x00);
}

#[test]
fn hold_does_not_stop_a_cycle() {
    let [_, hold] = protect_and_hold(M25P16);
    let mut bench = Bench::new(M25P16).holding(0, &[0]);
    bench.complete(op(0xC7).set(Deselect, 100 * NS, hold, Low)).set(hold, High);
    assert_eq!((bench.status(), bench.read(0, 1)), (0x00, vec![0xFF]));
    bench.expect(&CLEAN);
}

#[test]
fn io3_is_no_hold_pin_once_qe_is_set() {
    let [_, hold] = protect_and_hold(W25Q);
    let mut bench = Bench::quad();
    assert_eq!(bench.set(hold, Low).ask(op(0x9F).read(1, 1)), [0xEF]);
    bench.expect(&CLEAN);
    assert_eq!(Bench::new(W25Q).set(hold, Low).try_ask(op(0x9F).read(1, 1)), None);
}

#[test]
fn sampling_before_the_output_has_returned_is_reported() {
    let [_, hold] = protect_and_hold(M25P16);
    for (early, rules) in [(8 * NS, &CLEAN[..]), (8 * NS - 1, &["tCLQV"])] {
        let frame = op(0x03).address(1, 0).read(1, 1).with(|f| f.clocks[34].low = 200 * NS);
        let frame = frame.set(Fall(33), 50 * NS, hold, Low).set(Rise(34), -early, hold, High);
        let mut bench = Bench::new(M25P16);
        assert_eq!(bench.try_ask(frame).is_some(), rules.is_empty());
        bench.expect(rules);
    }
}

#[test]
fn a_frame_that_is_held_throughout_does_not_pass_in_silence() {
    for part in [M25P16, W25Q] {
        let [_, hold] = protect_and_hold(part);
        assert_eq!(Bench::new(part).set(hold, Low).send(op(0x06)).rules().len(), 1);
    }
}
