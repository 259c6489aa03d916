//! A second driver on DQ, as each wiring shows it.

use norvip::Pin::{Dq, DqOut, E, G, W};
use norvip::{Bits, Part, Wiring};

use crate::bench::{Bench, PS, ns, us};

#[test]
fn driving_during_a_read_is_one_contention() {
    let mut bench = Bench::new("M29F040-70");
    bench
        .data(0x55)
        .wait(us(1))
        .low(E)
        .low(G)
        .wait(ns(100))
        .data(0xAA)
        .wait(ns(100))
        .high(G)
        .wait(us(1));
    assert_eq!(bench.rules(), ["bus-contention"]);
}

#[test]
fn a_shared_net_shows_contention_where_it_differs_from_the_flash() {
    for (own, net, wanted) in [
        (Bits::known(0xFF), Bits::known(0xFF), 0),
        (Bits::X, Bits::X, 0),
        (Bits::known(0xFF), Bits::X, 1),
        (Bits::known(0x00), Bits::X, 1),
        (Bits::X, Bits::known(0), 1),
    ] {
        let mut bench =
            Bench::wired(&Part::find("M29F040").unwrap(), &[], Wiring::LIVE.with_shared_data(true));
        bench.wait(us(1)).low(E).low(G).wait(ns(100)).bits(DqOut, own).bits(Dq, net);
        assert_eq!(bench.rules(), ["bus-contention"][..wanted]);
    }
}

#[test]
fn the_message_tells_a_driver_in_the_read_from_one_too_soon_after_it() {
    let mut bench = Bench::new("M29F040-70");
    bench.wait(us(1)).low(E).low(G).wait(us(1)).data(0x55).wait(us(1)).release().high(G);
    assert!(bench.message().contains("during a read"));
    let message = bench.wait(us(1)).low(G).wait(us(1)).high(G).wait(ns(5)).data(0x55).message();
    assert!(message.contains("too soon after a read; the flash takes 20 ns"), "{message}");
}

#[test]
fn a_controller_that_drives_x_contends_once_its_data_has_been_valid() {
    let mut bench = Bench::new("M29F040-70");
    bench.bits(Dq, Bits::X).read(0);
    bench.assert_clean();
    bench.write(0, 0xF0).bits(Dq, Bits::X).read(0);
    assert_eq!(bench.rules(), ["bus-contention"]);
}

#[test]
fn only_x_that_the_flash_alone_would_not_give_is_contention() {
    let (data, other, partly) =
        (Bits::known(0x12), Bits::known(0xF0), Bits { value: 0xF2, unknown: 0xE2 });
    // What DQ does, so many ns after G rises. The outputs float after 20.
    let cases: [(&[(u64, Bits)], usize); 7] = [
        (&[(10, other)], 0),
        (&[(0, Bits::X), (20, Bits::Z)], 0),
        (&[(0, Bits::X), (20, other)], 0),
        (&[(20, Bits::X)], 0),
        (&[(10, Bits::X), (20, other)], 1),
        (&[(0, partly), (20, other)], 1),
        (&[(0, Bits::X), (15, other)], 1),
    ];
    for (changes, wanted) in cases {
        let mut bench = Bench::recorded("M29F040-70", &[]);
        let end = bench
            .wait(us(1))
            .low(E)
            .low(G)
            .bits(Dq, Bits::X)
            .wait(ns(70))
            .bits(Dq, data)
            .wait(us(1))
            .high(G)
            .now;
        changes.iter().for_each(|&(after, bits)| _ = bench.until(end + ns(after)).bits(Dq, bits));
        assert_eq!(bench.rules(), ["bus-contention"][..wanted], "{changes:?}");
    }
    let mut bench = Bench::recorded("M29F040-70", &[]).holding(0, &[0x12]);
    bench
        .wait(us(1))
        .low(E)
        .low(G)
        .bits(Dq, data)
        .wait(us(1))
        .bits(Dq, Bits::X)
        .wait(us(1))
        .high(G)
        .wait(us(1));
    bench.bits(Dq, other).wait(us(1)).low(G).bits(Dq, partly).wait(us(1)).high(G);
    assert_eq!(bench.rules(), ["bus-contention"; 2]);
}

#[test]
fn ffh_straight_after_x_is_a_pull_up_unless_a_write_has_begun() {
    for (w, wanted) in [(1, 0), (0, 1)] {
        let mut bench = Bench::recorded("M28W431-100", &[]);
        bench.wait(us(1)).low(E).low(G).wait(us(1)).high(G).bits(Dq, Bits::X).wait(ns(30));
        bench.data(0xFF).bits(W, Bits::known(w)).wait(us(1)).high(W);
        assert_eq!(bench.rules(), ["bus-contention"][..wanted]);
    }
}

/// A read with X from `leading_x` ns until its data, and X from `from` to `to` ns after G rises.
fn turn_around(leading_x: Option<u64>, from: u64, to: u64, then: Bits) -> Vec<&'static str> {
    let mut bench = Bench::recorded("M29F040-70", &[]);
    let start = bench.wait(us(1)).low(E).low(G).now;
    if let Some(after) = leading_x {
        bench.wait(ns(after)).bits(Dq, Bits::X);
    }
    bench.until(start + ns(70)).data(0x12).wait(us(1)).high(G);
    bench.wait(ns(from)).bits(Dq, Bits::X).wait(ns(to - from)).bits(Dq, then).rules()
}

#[test]
fn x_that_sets_in_after_the_end_of_a_read_is_contention() {
    for leading_x in [None, Some(0), Some(1), Some(5)] {
        assert_eq!(turn_around(leading_x, 2, 15, Bits::Z), ["bus-contention"]);
        assert_eq!(turn_around(leading_x, 2, 20, Bits::known(0xFF)), ["bus-contention"]);
    }
    // This flash's X lags its strobe at both ends.
    assert_eq!(turn_around(Some(2), 2, 22, Bits::Z), [""; 0]);
}

#[test]
fn x_that_runs_into_data_is_contention_unless_the_flash_gives_x_itself() {
    for to in [20, 100] {
        assert_eq!(turn_around(None, 0, to, Bits::known(0x55)), ["bus-contention"]);
        assert_eq!(turn_around(Some(0), 0, to, Bits::known(0x55)), [""; 0]);
    }
    for then in [Bits::Z, Bits::known(0xFF)] {
        assert_eq!(turn_around(None, 0, 20, then), [""; 0]);
    }
}

#[test]
fn the_lag_of_the_first_x_holds_for_later_reads_and_no_more_than_that() {
    for (lag, wanted) in [(ns(2), 0), (ns(2) + PS, 1)] {
        let mut bench = Bench::recorded("M29F040-70", &[]);
        bench.wait(us(1)).low(E).low(G).wait(ns(2)).bits(Dq, Bits::X).wait(ns(68)).data(0x12);
        // The second read begins in the X of the first, so it shows no lag of its own.
        bench.wait(us(1)).high(G).wait(ns(2)).bits(Dq, Bits::X).wait(ns(8)).low(G);
        bench.wait(ns(30)).data(0x12).wait(us(1)).high(G).wait(lag).bits(Dq, Bits::X);
        assert_eq!(bench.wait(ns(20)).release().rules(), ["bus-contention"][..wanted]);
    }
}

#[test]
fn x_in_a_read_is_contention_only_if_it_interrupts_valid_data() {
    for (from, wanted) in [(ns(0), 0), (ns(70), 0), (ns(70) + PS, 1)] {
        let mut bench = Bench::recorded("M29F040-70", &[]);
        let at = bench.data(0xFF).wait(us(1)).low(E).low(G).wait(from).bits(Dq, Bits::X).now;
        let found = bench.wait(us(1)).wait(us(1)).high(G).violations();
        let found: Vec<_> = found.iter().map(|found| (found.rule.id(), found.time)).collect();
        assert_eq!(found, [("bus-contention", at)][..wanted]);
    }
}

#[test]
fn data_on_the_net_before_a_read_is_contention_only_if_a_known_cell_reads_as_x() {
    for (address, answer, wanted) in [(0, Bits::known(0x12), 0), (1, Bits::X, 0), (0, Bits::X, 1)] {
        let mut bench = Bench::recorded("M29F040-70", &[]).holding(0, &[0x12]);
        bench.address(address).data(0x55).wait(us(1)).low(E).low(G).bits(Dq, answer);
        assert_eq!(bench.wait(us(1)).high(G).rules(), ["bus-contention"][..wanted]);
    }
}

#[test]
fn each_read_of_a_burst_counts_its_contention_once() {
    let mut bench = Bench::new("M29F040-70");
    bench.data(0x55).wait(us(1)).low(E).low(G);
    for address in 1..3 {
        bench.wait(ns(50)).data(address as u8).wait(ns(50)).address(address);
    }
    let found = bench.wait(ns(100)).high(G).violations();
    let found: Vec<_> = found.iter().map(|found| (found.rule.id(), found.count)).collect();
    assert_eq!(found, [("bus-contention", 1); 3]);
}

#[test]
fn board_delay_adds_no_overlap() {
    for (wait, wanted) in [(ns(20), 0), (ns(20) - PS, 1)] {
        let mut bench = Bench::with("M29F040-70", &[("board_delay", "8ns")]);
        bench.wait(us(1)).low(E).low(G).wait(us(1)).high(G).wait(wait).data(0x55);
        assert_eq!(bench.rules(), ["bus-contention"][..wanted]);

        // The net is X until the flash's late data has gone, and the write's setup still holds.
        let mut bench = Bench::recorded("M29F040-70", &[("board_delay", "8ns")]);
        let end = bench.wait(us(1)).low(E).low(G).wait(ns(78)).data(0xFF).wait(us(1)).high(G).now;
        bench.low(W).wait(wait).bits(Dq, Bits::X).until(end + ns(28)).data(0xF0);
        assert_eq!(bench.until(end + ns(50)).high(W).rules(), ["bus-contention"][..wanted]);
    }
}
