//! The hints on a parallel bus.

use crate::parallel_bench::{Bench, ms, us};

const PARTS: [&str; 2] = ["M29F040-70", "M28W431"];

#[track_caller]
fn assert_hints(bench: &mut Bench, ids: &[&str], word: &str) {
    let hints = &bench.finish().finish().hints;
    assert_eq!(Vec::from_iter(hints.iter().map(|hint| hint.rule.id())), ids, "{hints:#?}");
    assert!(hints.iter().all(|hint| hint.message.contains(word)), "{hints:#?}");
}

fn poll(bench: &mut Bench, address: u32, times: usize, pause_us: u64) -> &mut Bench {
    (0..times).for_each(|_| _ = bench.wait(us(pause_us)).read(address));
    bench
}

#[test]
fn reads_of_one_address_that_outlast_their_cycle_are_endless() {
    for part in PARTS {
        let mut bench = Bench::new(part);
        assert_hints(poll(bench.program(0x100, 0x12), 0x200, 150, 1), &["endless-poll"], "000200h");
    }
}

#[test]
fn reads_of_one_address_are_no_poll_unless_they_began_during_a_cycle() {
    let mut bench = Bench::new(PARTS[0]);
    assert_hints(poll(bench.program(0x100, 0x12).wait(ms(5)), 0x100, 150, 1), &[], "");
    let mut bench = Bench::new(PARTS[0]);
    poll(bench.program(0x100, 0x12), 0x100, 30, 1);
    assert_hints(poll(&mut bench, 0x200, 150, 1), &[], "");
}

#[test]
fn polls_of_an_erase_that_stop_early_have_given_up() {
    for part in PARTS {
        let mut bench = Bench::new(part);
        assert_hints(poll(bench.erase(0), 0, 5, 1_000).wait(ms(5)), &["gave-up"], "5 reads");
        let mut bench = Bench::new(part);
        assert_hints(poll(bench.erase(0), 0, 5, 1_000).wait(ms(1)), &[], "");
    }
}

#[test]
fn an_erase_that_is_not_resumed_is_left_suspended() {
    for (part, resume) in PARTS.into_iter().zip([0x30, 0xD0]) {
        let suspended = || {
            let mut bench = Bench::new(part);
            bench.erase(0).wait(ms(1)).write(0, 0xB0).wait(ms(1));
            bench
        };
        assert_hints(&mut suspended(), &["left-suspended"], "was suspended");
        assert_hints(suspended().write(0, resume), &[], "");
    }
}

#[test]
fn a_scaled_cycle_must_be_polled() {
    for part in PARTS {
        let scaled = || Bench::with(part, &[("busy_scale", "0.001")]);
        let mut bench = scaled();
        assert_hints(bench.erase(0).wait(ms(100)).program(0, 0), &["scaled-wait"], "busy_scale");
        bench.assert_clean();
        let mut bench = scaled();
        assert_hints(poll(bench.erase(0), 0, 50, 100).program(0, 0), &[], "");
        bench.assert_clean();
    }
}

#[test]
fn a_recorded_signature_names_the_part_that_has_it() {
    let mut bench = Bench::recorded(PARTS[0], &[]);
    assert_hints(bench.coded(0x90).answer(0, 0x20).answer(1, 0xF7), &["other-part"], "M28W431");
    let mut bench = Bench::recorded(PARTS[0], &[]);
    assert_hints(bench.coded(0x90).answer(0, 0x20).answer(1, 0xE2), &[], "");
}
