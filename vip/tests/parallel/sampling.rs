//! When a read is sampled, and which addresses are reads at all.

use norvip::Pin::{E, G};

use crate::bench::{Bench, PS, ns, us};

#[test]
fn sample_delay_counts_from_the_start_of_the_read() {
    for (sample, board, short) in [
        ("70ns", "0ns", None),
        ("69999ps", "0ns", Some(69_999)),
        ("78ns", "8ns", None),
        ("70ns", "8ns", Some(62_000)),
    ] {
        let settings = [("sample_delay", sample), ("board_delay", board)];
        let mut bench = Bench::with("M29F040-70", &settings);
        let start = bench.wait(us(1)).address(1).low(E).low(G).now;
        let found = bench.wait(ns(200)).high(G).violations();
        let found: Vec<_> = found.iter().map(|v| (v.rule.id(), v.measured_ps, v.time)).collect();
        let at = start + sample.parse().unwrap();
        assert_eq!(found, Vec::from_iter(short.map(|ps| ("tAVQV", Some(ps), at))));
    }
}

#[test]
fn a_late_sample_does_not_excuse_a_read_that_ends_before_its_data() {
    for (length, wanted) in [(ns(70), 0), (ns(70) - PS, 1)] {
        let mut bench =
            Bench::with("M29F040-70", &[("sample_delay", "1us"), ("board_delay", "8ns")]);
        bench.wait(us(1)).address(1).low(E).low(G).wait(length).high(G);
        assert_eq!(bench.rules(), ["tAVQV"][..wanted]);
    }
}

#[test]
fn the_status_and_the_recorded_data_are_those_of_the_sample_point() {
    let mut bench = Bench::with("M29F040-70", &[("sample_delay", "100ns")]);
    bench.program(0x100, 0x12).low(E).low(G).wait(us(20)).high(G).wait(us(1));
    assert_eq!(bench.write(0, 0xF0).rules(), ["unconfirmed-ready"]);

    for (first, wanted) in [(0x12, 0), (0x34, 1)] {
        let mut bench =
            Bench::recorded("M29F040-70", &[("sample_delay", "70ns")]).holding(0, &[0x12]);
        bench.wait(us(1)).low(E).low(G).wait(ns(70)).data(first).wait(ns(10)).data(first ^ 0x26);
        assert_eq!(bench.wait(ns(50)).high(G).rules(), ["data-mismatch"][..wanted]);
    }
}

#[test]
fn a_last_address_held_for_under_half_the_valid_read_before_it_is_idle() {
    for (before, last, short, logged) in [
        (ns(120), ns(60) - PS, 0, 1),
        (ns(120), ns(60), 1, 2),
        (ns(60), ns(20), 2, 2),
        (ns(500), ns(65), 1, 2),
    ] {
        let mut bench = Bench::new("M29F040-70");
        bench.wait(us(1)).address(2).low(E).low(G).wait(before).address(7).wait(ns(1)).address(3);
        assert_eq!(bench.wait(last).high(E).high(G).rules(), ["tAVQV"; 2][..short]);
        assert_eq!(bench.log.len(), logged);
    }
}

#[test]
fn a_read_shorter_than_the_board_delay_has_no_negative_time_in_its_message() {
    let mut bench = Bench::with("M29F040-70", &[("board_delay", "30ns")]);
    let message = bench.wait(us(1)).address(1).low(E).low(G).wait(ns(20)).high(G).message();
    assert!(message.contains("sooner after the address changed than the board_delay of 30 ns"));
}

#[test]
fn the_scene_has_the_last_bus_cycles_and_the_open_one() {
    let mut bench = Bench::new("M29F040-70");
    bench.program(0x100, 0x12).low(E).low(G).wait(ns(100));
    let scene = bench.flash.scene();
    let seen: Vec<_> =
        scene.recent.iter().map(|cycle| (cycle.instruction, cycle.is_read)).collect();
    assert_eq!(seen[2..], [("PG", false), ("PG", false), ("POLL", true)]);
    assert_eq!((&scene.recent[3].data[..], scene.recent[4].end), (&[0x12][..], None));
    assert_eq!(scene.modes, ["busy", "programming"]);
}
