//! The hints about programs, erases and status writes.

use crate::bench::*;

#[test]
fn an_erase_from_inside_a_sector_loses_what_was_stored_below() {
    let mut bench = Bench::new(W25Q);
    bench.complete(addressed(0x02, 0x5010, &[1, 2])).complete(addressed(0x20, 0x5800, &[]));
    bench.end().hint("erase-unaligned", &["005800h", "from 005000h", "at 005010h"]).broke(&[]);
}

#[test]
fn an_erase_just_after_an_image_loses_its_end() {
    let mut bench = Bench::new(W25Q);
    bench.flash.write(0, &[0x5A; 0x5400]).unwrap();
    bench.complete(addressed(0x20, 0x5400, &[])).end().hint("erase-unaligned", &["at 005000h"]);
}

#[test]
fn an_erase_from_inside_a_sector_is_fine_if_nothing_known_is_lost() {
    let mut bench = Bench::new(W25Q);
    bench.complete(addressed(0x20, 0x5800, &[]));
    bench.complete(addressed(0x02, 0x5810, &[1])).complete(addressed(0x20, 0x5808, &[]));
    bench.complete(addressed(0x02, 0x5010, &[1])).complete(addressed(0x20, 0x5000, &[]));
    bench.complete(addressed(0x20, 0x5800, &[])).end().no_hint().broke(&[]);
}

#[test]
fn any_address_in_a_sector_full_of_old_data_may_name_it() {
    let mut bench = Bench::new(W25Q);
    bench.flash.write(0x5000, &[0x5A; 0x1000]).unwrap();
    bench.complete(addressed(0x20, 0x5800, &[])).end().no_hint();
}

#[test]
fn a_program_or_erase_above_the_array_wraps() {
    for frame in [addressed(0xD8, 0x05_0000, &[]), addressed(0x02, 0x05_0000, &[0])] {
        let found = Bench::new("M45PE20").complete(frame).end();
        found.hint("address-wraps", &["050000h", "256 KiB", "at 010000h"]).broke(&[]);
    }
}

#[test]
fn a_read_above_the_array_comes_from_a_memory_map() {
    Bench::new("M45PE20").read(FAST, 0xF0_0000, 4).end().no_hint().broke(&[]);
}

#[test]
fn a_lock_bit_is_named_when_it_is_set_for_good() {
    let mut bench = Bench::new(W25Q);
    bench.complete([0x31, 0x12]).complete([0x31, 0x12]).end().hint("one-time-bits", &["set LB2"]);
    Bench::new(W25Q).send([0x50]).send([0x31, 0x12]).end().no_hint();
}

#[test]
fn another_vendors_quad_enable_protects_the_array_or_locks_the_status() {
    let mut bench = Bench::new(W25Q);
    bench.complete([0x31, 0x42]).start(addressed(0x02, 0, &[0]));
    let words = ["set CMP", "the whole array", "QE is bit 1 of SR2"];
    bench.end().hint("blind-protect", &words).explaining("write-protected");
    // A poll reads the first register only.
    let mut bench = Bench::new(W25Q);
    bench.ask([RDSR], 2);
    bench.complete([0x01, 0x00, 0x03]).end().hint("blind-protect", &["set SRL"]);
    let found = Bench::new(W25Q).complete([0x01, 0x04]).end();
    found.hint("blind-protect", &["set BP0", "FC0000h to FFFFFFh"]);
}

#[test]
fn protection_is_not_blind_after_a_read_nor_when_it_is_lifted() {
    let mut bench = Bench::new(W25Q);
    let [status] = bench.ask([0x35], 1)[..] else { panic!() };
    bench.complete([0x31, status | 0x41]).end().no_hint().broke(&[]);
    Bench::with(W25Q, &[("status", "0x021C")]).complete([0x01, 0x04]).end().no_hint();
}

#[test]
fn the_third_write_of_the_same_status_is_wear() {
    let mut bench = Bench::new(W25Q);
    (0..3).for_each(|_| _ = bench.complete([0x01, 0x00]));
    bench.end().hint("status-wear", &["3 times", "(50h)"]).broke(&[]);
}

#[test]
fn changes_volatile_writes_and_one_write_of_each_register_are_no_wear() {
    let mut bench = Bench::new(W25Q);
    bench.complete([0x01, 0x00]).complete([0x31, 0x02]).complete([0x11, 0x60]);
    for _ in 0..4 {
        bench.complete([0x01, 0x04]).complete([0x01, 0x00]).send([0x50]).send([0x01, 0x00]);
    }
    bench.end().no_hint().broke(&[]);
}
