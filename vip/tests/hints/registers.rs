//! Which bits and cells the hints about writes name, in every register and on other makers' parts.

use crate::bench::*;

#[test]
fn protection_is_blind_when_it_grows_at_either_end_or_a_bit_is_cleared() {
    // TB is 20h, and with CMP, bit 6 of the second register, BP = 111b protects nothing.
    for (status, write, words) in [
        ("0x0224", [0x01, 0x2C], Some("set BP1, which protects 000000h to 0FFFFFh")),
        ("0x0228", [0x01, 0x24], None),
        ("0x421C", [0x31, 0x02], Some("cleared CMP, which protects the whole array")),
    ] {
        let found = Bench::with(W25Q, &[("status", status)]).complete(write).end();
        words.map_or_else(|| found.no_hint(), |words| found.hint("blind-protect", &[words]));
    }
    let found = Bench::new("MX25L12845G").complete([0x01, 0x44]).end();
    found.hint("blind-protect", &["set BP0, which", "QE is bit 6 of SR"]);
}

#[test]
fn a_read_by_address_counts_for_that_register_alone() {
    // RDAR finds status register 1 at 800000h, and configuration register 1 at 800002h.
    let protected_after = |address| {
        let mut bench = Bench::new("S25FL128L");
        bench.send(addressed(0x65, address, &[0, 0])).complete([0x01, 0x04]).end()
    };
    protected_after(0x80_0000).no_hint().broke(&[]);
    protected_after(0x80_0002).hint("blind-protect", &["set BP0"]);
}

#[test]
fn a_one_time_bit_is_named_at_its_first_write_by_any_instruction() {
    Bench::new(W25Q).complete([0x31, 0x0A]).end().hint("one-time-bits", &["set LB1,"]);
    let mut macronix = Bench::new("MX25L12845G");
    macronix.start([0x2F]).start([0x2F]).end().hint("one-time-bits", &["set LDSO,"]).broke(&[]);
    Bench::new("SST26VF032B").complete([0x85]).end().hint("one-time-bits", &["set SEC,"]);
}

#[test]
fn every_register_wears() {
    let mut bench = Bench::new(W25Q);
    (0..3).for_each(|_| _ = bench.complete([0x11, 0x60]));
    bench.end().hint("status-wear", &["(11h)", "3 times"]);
}

#[test]
fn a_write_that_undoes_a_volatile_one_is_needed() {
    let mut bench = Bench::new(W25Q);
    (0..3).for_each(|_| _ = bench.send([0x50]).send([0x11, 0x20]).complete([0x11, 0x60]));
    bench.end().no_hint().broke(&[]);
}

#[test]
fn an_erase_between_two_records_loses_the_lower_one() {
    let erased = |records: [u32; 2], address| {
        let mut bench = Bench::new(W25Q);
        bench.flash.write(0x5000, &[0x5A]).unwrap();
        records.iter().for_each(|&at| _ = bench.complete(addressed(0x02, at, &[1])));
        bench.complete(addressed(0x20, address, &[])).end()
    };
    erased([0x5010, 0x5900], 0x5800).hint("erase-unaligned", &["at 005010h"]);
    erased([0x5810, 0x5900], 0x5810).no_hint();
    erased([0x5820, 0x5900], 0x5810).no_hint();
}

#[test]
fn an_address_that_wraps_in_four_byte_mode_may_be_three_bytes_and_data() {
    for (opcode, is_by_mode) in [(0x20, true), (0x21, false)] {
        let mut bench = Bench::with("W25Q256JV", &[("start", "four-byte")]);
        let found = bench.complete([opcode, 0x02, 0, 0, 0]).end();
        let help = &found.hint("address-wraps", &["32 MiB"]).hints[0].help;
        assert_eq!(help.contains("four-byte mode"), is_by_mode, "{help}");
    }
}

#[test]
fn a_write_that_was_ignored_gets_no_hint() {
    Bench::new("M45PE20").send([0xD8, 5, 0, 0]).end().no_hint().broke(&["wel-not-set"]);
}
