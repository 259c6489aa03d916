//! What the flash drives on DQ, and the deadlines at which that changes.

use norvip::Outputs;
use norvip::Pin::{E, G, Vpp, W, Wp};

use crate::bench::{Bench, PS, ms, ns, us};

/// An M29F040-70 that holds 12h and 34h at 100h, and has been idle for a while.
fn bench(settings: &[(&str, &str)]) -> Bench {
    let mut bench = Bench::with("M29F040-70", settings).holding(0x100, &[0x12, 0x34]);
    bench.wait(us(1));
    bench
}

#[test]
fn data_is_unknown_and_inverted_until_the_access_time() {
    let mut bench = bench(&[]);
    let early = bench.address(0x100).low(E).low(G).flash.outputs();
    assert_eq!((early.enable, early.unknown, early.value), (0xFF, 0xFF, !0x12));
    assert_eq!(bench.flash.settled_outputs().value, 0x12);
    assert_eq!(bench.wait(ns(70) - PS).flash.outputs(), early);
    assert_eq!(bench.flash.next_deadline(), Some(bench.now + PS));
    assert_eq!(bench.wait(PS).output(), Some(0x12));
    assert_eq!(bench.high(G).flash.outputs(), early);
    assert_eq!(bench.flash.settled_outputs(), Outputs::FLOATING);
}

#[test]
fn old_data_holds_for_taxqx_after_the_address_changes() {
    let mut bench = bench(&[]);
    bench.address(0x100).low(E).low(G).wait(ns(100)).address(0x101);
    assert_eq!(bench.wait(ns(20) - PS).output(), Some(0x12));
    assert_eq!(bench.wait(PS).output(), None);
    assert_eq!(bench.wait(ns(50)).output(), Some(0x34));

    let mut bench = Bench::new("M28W431");
    assert_eq!(bench.wait(us(1)).low(E).low(G).wait(us(1)).address(1).output(), None);
}

#[test]
fn the_strobe_whose_float_time_ends_first_releases_the_bus() {
    let mut bench = Bench::new("M28W431-180");
    bench.wait(us(1)).low(E).low(G).wait(us(1)).high(E).wait(ns(2)).high(G);
    assert_eq!(bench.wait(ns(55) - PS).flash.outputs().enable, 0xFF);
    assert_eq!(bench.wait(PS).flash.outputs().enable, 0);
}

#[test]
fn board_delay_moves_the_outputs_and_shortens_the_read() {
    let mut bench = bench(&[("board_delay", "8ns")]);
    bench.address(0x100).low(E).low(G);
    assert_eq!(bench.wait(ns(8) - PS).flash.outputs().enable, 0);
    assert_eq!(bench.wait(ns(70)).output(), None);
    assert_eq!(bench.wait(PS).output(), Some(0x12));
    assert_eq!(bench.high(G).output(), Some(0x12));
    assert_eq!(bench.wait(ns(8) - PS).output(), Some(0x12));
    assert_eq!(bench.wait(ns(20)).flash.outputs().enable, 0xFF);
    assert_eq!(bench.wait(PS).flash.outputs().enable, 0);
    bench.assert_clean();
    let short = bench.address(0x101).low(G).wait(ns(77)).high(G).violations();
    assert_eq!((short[0].rule.id(), short[0].measured_ps), ("tAVQV", Some(69_000)));
}

#[test]
fn changes_that_come_closer_than_the_board_delay_all_arrive() {
    let mut bench = bench(&[("board_delay", "8ns")]);
    bench.low(E).low(G).wait(ns(3)).address(0x100);
    assert_eq!(bench.wait(ns(5) - PS).flash.outputs().enable, 0);
    bench.wait(us(1)).high(G).wait(ns(3)).low(G);
    assert_eq!(bench.wait(ns(5) - PS).output(), Some(0x12));
    assert_eq!(bench.wait(PS).output(), None);
    assert_eq!(bench.wait(ns(33) - PS).output(), None);
    assert_eq!(bench.wait(PS).output(), Some(0x12));
}

#[test]
fn old_data_holds_from_the_first_address_line_that_changes_and_not_past_the_read() {
    let mut bench = bench(&[]);
    bench.address(0x100).low(E).low(G).wait(ns(100)).address(0x103).wait(ns(3)).address(0x101);
    assert_eq!(bench.wait(ns(17) - PS).output(), Some(0x12));
    assert_eq!(bench.wait(PS).output(), None);
    assert_eq!(bench.wait(ns(100)).address(0x100).wait(ns(3)).output(), Some(0x34));
    assert_eq!(bench.high(G).output(), None);
}

#[test]
fn a_chip_that_is_idle_or_hangs_has_no_deadline() {
    for part in ["M29F040", "M28W431"] {
        let mut bench = Bench::with(part, &[("faults", "hang")]);
        assert_eq!(bench.wait(us(1)).flash.next_deadline(), None);
        assert_eq!(bench.program(0, 0x12).wait(ms(2)).flash.next_deadline(), None);
    }
}

#[test]
fn an_open_read_has_a_deadline_at_each_change_of_the_status() {
    let mut bench = bench(&[]);
    let written = bench.erase(0).written;
    bench.wait(ns(100)).low(E).low(G).wait(us(1));
    // A write that ends at 80 µs exactly still adds a block.
    let end = us(80) + ms(1500);
    for (after, data) in [(us(80) + PS, 0x08), (end, 0x88), (end + ns(30), 0xBF)] {
        assert_eq!(bench.flash.next_deadline(), Some(written + after));
        assert_eq!(bench.until(written + after).output().unwrap() & !0x40, data);
    }
}

/// A write whose end begins a read of `cell`. Checks that the data is known before time moves on.
#[track_caller]
fn write_into_read(bench: &mut Bench, address: u32, data: u8, cell: u32) -> Option<u8> {
    bench.wait(us(1)).low(E).address(address).data(data).low(W).wait(ns(200));
    let foreseen = bench.high(W).low(G).address(cell).release().flash.settled_outputs();
    assert_eq!(bench.wait(ns(200)).flash.outputs(), foreseen, "after {data:02X}h");
    let output = bench.output();
    bench.high(E).high(G);
    output
}

#[test]
fn an_m29f040_read_that_starts_with_the_end_of_a_write_sees_its_effect_at_once() {
    let mut bench = bench(&[("protected_blocks", "7")]);
    // The data at 100h, without DQ6.
    let after = |bench: &mut Bench, address, data| {
        write_into_read(bench, address, data, 0x100).map(|data| data & !0x40)
    };
    assert_eq!(after(bench.unlock(), 0x5555, 0x90), Some(0x20));
    assert_eq!(after(&mut bench, 0, 0xF0), Some(0x12));
    assert_eq!(after(bench.coded(0x90), 0x5555, 0xAA), Some(0x12));
    assert_eq!(after(bench.write(0, 0xF0), 0, 0x30), Some(0x12));
    assert_eq!(after(bench.coded(0xA0), 0x7_0000, 0x34), Some(0x12));
    assert_eq!(after(bench.coded(0xA0), 0x200, 0x34), Some(0x80));
    assert_eq!(after(bench.wait(ms(2)).coded(0x80).unlock(), 0x1_0000, 0x30), Some(0x00));
    assert_eq!(after(&mut bench, 0x5555, 0xAA), Some(0x12));
    assert_eq!(after(bench.write(0, 0xF0).erase(0x1_0000), 0, 0xB0), Some(0x08));
    assert_eq!(after(bench.wait(us(15)), 0, 0xB0), Some(0x12));
    assert_eq!(after(&mut bench, 0, 0x30), Some(0x08));
    assert_eq!(after(&mut bench, 0x5555, 0xAA), Some(0x08));
    assert_eq!(after(&mut bench, 0, 0xF0), None);
    assert_eq!(after(bench.wait(us(5)).coded(0x80).unlock(), 0x5555, 0x10), Some(0x08));
}

#[test]
fn an_m28w431_read_that_starts_with_the_end_of_a_write_sees_its_effect_at_once() {
    let check = |bench: &mut Bench, address, script: &[(u8, u8)]| {
        for &(data, wanted) in script {
            assert_eq!(write_into_read(bench, address, data, address), Some(wanted), "{data:02X}h");
        }
    };
    let mut bench = Bench::new("M28W431").holding(0, &[0x12]);
    check(&mut bench, 0, &[(0x90, 0x20), (0x70, 0x80), (0xFF, 0x12), (0xB0, 0x12), (0xD0, 0x12)]);
    check(&mut bench, 0, &[(0x20, 0x80), (0x00, 0xB0), (0x20, 0xB0), (0x00, 0xB0), (0x50, 0x12)]);
    check(&mut bench, 0x2_0000, &[(0x20, 0x80), (0xD0, 0x00), (0xB0, 0xC0), (0xB0, 0xC0)]);
    check(&mut bench, 0, &[(0xFF, 0x12), (0xD0, 0x00)]);
    bench.wait(ms(17_000)).low(Wp);
    check(&mut bench, 0x7_C000, &[(0x40, 0x80), (0x00, 0x90), (0x20, 0x90), (0xD0, 0xB0)]);
    check(&mut bench, 0x7_C000, &[(0x40, 0xB0), (0x00, 0xB0)]);
    check(&mut bench, 0, &[(0x40, 0xB0), (0x02, 0x30), (0xB0, 0x30)]);
    check(bench.wait(us(40)).low(Vpp), 0, &[(0x50, 0x02), (0x40, 0x80), (0x00, 0x88)]);
}

#[test]
fn data_that_is_not_valid_stays_so_in_a_read_that_starts_with_the_end_of_a_write() {
    let mut bench = Bench::with("M28W431", &[("start", "cold")]);
    assert_eq!(write_into_read(bench.low(E), 0, 0xFF, 0), None);
}
