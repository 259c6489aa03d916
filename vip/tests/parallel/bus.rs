//! The bus layer: what is a bus cycle, and what ordinary RTL may do.

use norvip::Pin::{A, Dq, E, G, Rp, W};
use norvip::{Bits, Note};

use crate::bench::{Bench, PS, ns, us};

/// An M29F040-70 that holds 12h and 34h at 100h, and has been idle for a while.
fn bench(settings: &[(&str, &str)]) -> Bench {
    let mut bench = Bench::with("M29F040-70", settings).holding(0x100, &[0x12, 0x34]);
    bench.wait(us(1));
    bench
}

fn data_out(bench: &Bench) -> Vec<u8> {
    bench.log.iter().flat_map(|cycle| cycle.data_out.clone()).collect()
}

#[test]
fn a_short_read_breaks_only_the_access_time_that_ends_last() {
    let mut bench = bench(&[]);
    bench.address(0x100).low(E).low(G).wait(ns(10)).high(E).high(G).wait(us(1));
    assert_eq!(bench.rules(), ["tAVQV"]);
    bench.address(0x101).wait(ns(1)).low(E).low(G).wait(ns(10)).high(E).high(G).wait(us(1));
    assert_eq!(bench.rules(), ["tELQV"]);
    bench.address(0x102).low(E).wait(ns(41)).low(G).wait(ns(10)).high(E).high(G);
    assert_eq!(bench.rules(), ["tGLQV"]);
}

#[test]
fn an_address_held_for_under_5_ns_is_skew() {
    let mut bench = bench(&[]);
    bench.low(E).low(G).wait(ns(1)).address(0x100).wait(ns(100));
    bench
        .address(0x103)
        .wait(ns(5) - PS)
        .address(0x101)
        .wait(ns(100))
        .address(0)
        .wait(ns(1))
        .high(E);
    bench.assert_clean();
    assert_eq!(data_out(&bench), [0x12, 0x34]);
    bench.wait(us(1)).low(E).wait(ns(100)).address(0x103).wait(ns(5)).address(0x101).wait(ns(100));
    assert_eq!(bench.high(E).rules(), ["tAVQV"]);
}

#[test]
fn enables_tied_low_read_each_address() {
    let mut bench = Bench::new("M29F040-70").holding(0, &[0x12, 0x34, 0x56]);
    assert_eq!(bench.low(E).low(G).wait(ns(10)).output(), Some(0x12));
    bench.flash.write(0, &[0x13]).unwrap();
    assert_eq!(bench.output(), Some(0x13));
    bench.address(1).wait(ns(70)).address(2).wait(ns(70)).finish().assert_clean();
    assert_eq!(data_out(&bench), [0x34, 0x56]);
}

#[test]
fn cycle_time_leaves_out_addresses_that_no_cycle_used() {
    let mut bench = bench(&[]);
    for address in [0x100, 0x200] {
        bench.address(address).data(0xF0).low(E).low(W).wait(ns(45));
        bench.address(0).release().high(E).high(W).wait(ns(25));
    }
    bench.assert_clean();
}

#[test]
fn traffic_to_other_devices_is_not_judged() {
    for part in ["M29F040", "M28W431"] {
        let mut bench = Bench::new(part);
        for step in 0..20 {
            bench.wait(ns(6)).address(step).data(step as u8).low(G).low(W).wait(ns(6));
            bench.bits(A, Bits::X).bits(Dq, Bits::X).bits(G, Bits::X).high(W);
        }
        bench.assert_clean();
        assert_eq!((bench.flash.transaction_count(), bench.flash.outputs().enable), (0, 0));
    }
}

#[test]
fn pins_that_all_start_at_zero_are_no_cycle_and_no_power_down() {
    for part in ["M29F040", "M28W431"] {
        let mut bench = Bench::new(part);
        bench.low(E).low(G).low(W).low(Rp).data(0).wait(ns(5));
        bench.high(E).high(G).high(W).high(Rp).release();
        assert_eq!(bench.read(0x100), 0xFF);
        bench.assert_clean();
        assert_eq!(bench.log.len(), 1);
    }
}

#[test]
fn a_write_with_g_low_writes_nothing() {
    let mut bench = bench(&[]);
    bench.coded(0xA0).wait(us(1)).address(0x100).low(G).low(W).wait(us(1)).low(E).wait(ns(10));
    bench.high(G).data(0).wait(us(1)).high(E).high(W).release();
    assert_eq!((bench.rules(), bench.cell(0x100)), (vec!["tGHEL"], 0x12));
}

#[test]
fn strobes_that_rise_together_break_twheh_on_the_m28w431() {
    let mut bench = Bench::new("M28W431");
    bench.wait(us(1)).data(0x90).low(E).low(W).wait(us(1)).high(E).high(W).release();
    let violations = bench.violations();
    assert_eq!(
        (violations.len(), violations[0].rule.id(), violations[0].measured_ps),
        (1, "tWHEH", Some(0))
    );
    assert_eq!(violations[0].instruction, Some("RSIG"));
    assert_eq!(bench.read(1), 0xF7);
}

#[test]
fn the_log_and_the_notes_follow_a_program() {
    let mut bench = bench(&[]);
    bench.program(0x200, 0x5A).read(0x200);
    bench.wait(us(20)).read(0x200);
    let log: Vec<_> =
        bench.log.iter().map(|cycle| (cycle.instruction, cycle.address.unwrap())).collect();
    let wanted = [
        ("UNLOCK", 0x5555),
        ("UNLOCK", 0x2AAA),
        ("PG", 0x5555),
        ("PG", 0x200),
        ("POLL", 0x200),
        ("RD", 0x200),
    ];
    assert_eq!(log, wanted);
    assert_eq!((&bench.log[3].data_in[..], bench.log[3].end), (&[0x5A][..], bench.written));
    let phases: Vec<_> = bench
        .notes
        .iter()
        .filter_map(
            |&(at, note)| if let Note::Phase(phase) = note { Some((phase, at)) } else { None },
        )
        .collect();
    let names: Vec<_> = phases.iter().map(|phase| phase.0).collect();
    assert_eq!(names, ["array", "unlocking", "unlocked", "program-setup", "programming", "array"]);
    assert_eq!(phases[5].1, bench.written + us(10));
    assert!(bench.notes.contains(&(bench.written, Note::Power("busy"))));
}

#[test]
fn a_read_that_ends_as_a_write_begins_is_still_checked() {
    let mut bench = bench(&[]);
    bench.low(E).wait(us(1)).low(G).wait(ns(29)).high(G).low(W).wait(ns(20)).data(0xF0);
    assert_eq!(bench.wait(us(1)).high(W).rules(), ["tGLQV"]);
}

#[test]
fn cycle_time_is_not_reported_beside_address_access() {
    for (length, wanted) in [(60, "tAVQV"), (70, "tAVAV")] {
        let mut bench = bench(&[]);
        bench.address(1).data(0xF0).low(E).low(W).wait(ns(45)).high(E).high(W).release();
        bench.wait(ns(5)).address(2).low(E).low(G).wait(ns(length)).high(E).high(G);
        assert_eq!(bench.rules(), [wanted]);
    }
}

#[test]
fn the_tail_of_a_write_with_g_low_is_a_read_only_if_it_lasts_for_tglqv() {
    for (overlap, tail, reads) in [(10, 10, 0), (100, 29, 0), (100, 30, 1)] {
        let mut bench = bench(&[]);
        bench.data(0xF0).low(E).low(W).wait(us(1)).low(G).wait(ns(overlap)).high(W).release();
        assert_eq!(bench.wait(ns(tail)).high(E).high(G).rules(), ["tWHGL"]);
        assert_eq!(bench.log.len(), 1 + reads);
    }
}
