//! `dummy-clocks`.

use norvip::Pin;

use crate::bench::*;

const ID: &str = "dummy-clocks";
const SCATTERED: [u32; 3] = [0x12_3400, 0x00_0A40, 0x7F_FFC0];

fn reads(part: &str, read: Read, addresses: &[u32], bytes: usize) -> Findings {
    let mut bench = Bench::with(part, &[QUAD]);
    addresses.iter().for_each(|&address| _ = bench.read(read, address, bytes));
    bench.end()
}

#[test]
fn cache_fills_with_another_count_are_told_the_count_that_they_use() {
    for dummy in [0, 2, 3, 5, 6, 8] {
        let count =
            format!("count {} mode and dummy clocks where the W25Q128JV counts 6", dummy + 2);
        let read = Read { dummy, ..QUAD_IO };
        for addresses in [&[0x100, 0x120, 0x140, 0x160, 0x180][..], &SCATTERED] {
            reads(W25Q, read, addresses, 32).hint(ID, &[&count, "32 bytes", "(EBh)"]).broke(&[]);
        }
    }
}

#[test]
fn a_dummy_byte_that_is_missing_or_too_many_shows_in_reads_that_step_by_a_word() {
    reads(W25Q, Read { dummy: 0, ..FAST }, &[8, 12, 16], 4).hint(ID, &["8 clocks short of 4"]);
    reads(W25Q, Read { opcode: 0x03, ..FAST }, &[8, 12, 16], 4).hint(ID, &["8 clocks after 4"]);
}

#[test]
fn a_wrong_count_shows_in_mode_3_at_double_rate_and_in_qpi() {
    let qpi = Read { lines: [4; 3], dummy: 4, ..FAST };
    for mode_3 in [false, true] {
        for (start, read, count) in [
            ("standby", Read { dummy: 5, ..QUAD_DTR }, "count 6 mode and dummy clocks"),
            ("qpi", qpi, "count 4 mode and dummy clocks"),
            (
                "continuous-quad",
                Read { lines: [0, 4, 4], mode: Some(0xA0), dummy: 3, ..QUAD_IO },
                "count 5",
            ),
        ] {
            let mut bench = Bench::with(W25Q_IM, &[QUAD, ("start", start)]);
            bench.master.timing.mode_3 = mode_3;
            (0..4).for_each(|line| _ = bench.read(read, 16 * line, 16));
            bench.end().hint(ID, &[count]);
        }
    }
}

#[test]
fn it_accounts_for_read_length() {
    let mut bench = Bench::with(W25Q, &[("read_multiple", "4")]);
    (0..50).for_each(|word| _ = bench.read(Read { dummy: 7, ..FAST }, 4 * word, 4));
    bench.end().hint(ID, &["1 clock short"]).explaining("read-length");
}

#[test]
fn a_read_that_the_end_of_the_run_cuts_short_is_no_other_length() {
    let mut bench = Bench::new(W25Q);
    SCATTERED.iter().for_each(|&address| _ = bench.read(Read { dummy: 10, ..FAST }, address, 4));
    bench.set(Pin::S, false, 50).clock(&bits_of(&[0x0B, 0, 0, 0, 0, 0]));
    bench.end().hint(ID, &["2 clocks after 4 bytes"]);
}

fn bursts(read: Read, more: impl Fn(u32) -> u32) -> Bench {
    let mut bench = Bench::new(W25Q);
    for (n, words) in (0..).zip([1, 3, 1, 1, 1, 2, 5, 2, 2, 2]) {
        bench.read_on(read, 0x144 * n, 4 * words, more(n));
    }
    bench
}

#[test]
fn bursts_of_any_number_of_words_show_it_if_all_end_alike() {
    for (dummy, words) in [(2, "2 clocks short of whole words"), (5, "1 clock after whole words")] {
        bursts(Read { dummy, ..QUAD_IO }, |_| 0).end().hint(ID, &["10 reads", words]);
    }
}

#[test]
fn not_when_lengths_vary() {
    bursts(QUAD_IO, |n| if n == 6 { 3 } else { 1 }).end().no_hint().broke(&[]);
    bursts(QUAD_IO, |n| u32::from(n > 0)).end().no_hint().broke(&[]);
}

#[test]
fn not_when_each_read_starts_where_the_last_ended() {
    reads(W25Q, QUAD_IO, &[0, 3, 6, 9, 12], 3).no_hint();
    reads(W25Q, QUAD_IO, &[0, 31, 62, 93], 31).no_hint();
}

#[test]
fn not_for_bytes_half_words_or_one_record_read_again() {
    reads(W25Q, QUAD_IO, &[0, 4, 8, 12], 1).no_hint();
    reads(W25Q, QUAD_IO, &[0, 4, 8, 12], 2).no_hint();
    reads(W25Q, QUAD_IO, &[64; 5], 5).no_hint();
    reads(W25Q, FAST, &SCATTERED, 5).no_hint();
}

/// Such a controller keeps S low, and prefetches until the next address differs.
#[test]
fn not_for_single_words_from_a_prefetching_controller() {
    for (read, header) in [(PLAIN, 4), (FAST, 5)] {
        let mut bench = Bench::new(W25Q);
        (0..20).for_each(|n| _ = bench.read_on(read, 0x1234 * n, 4, 1));
        let mut last = vec![0; header + 11];
        last[0] = read.opcode;
        bench.set(Pin::S, false, 50).clock(&bits_of(&last)).end().no_hint().broke(&[]);
    }
}

#[test]
fn not_for_records_as_long_as_one_that_was_programmed() {
    for addresses in [&[0x100, 0x108, 0x110, 0x118][..], &SCATTERED] {
        reads(W25Q, QUAD_IO, addresses, 7).hint(ID, &["2 clocks short", "means to read 7 bytes"]);
        let mut bench = Bench::new(W25Q);
        bench.complete(addressed(0x02, 0x100, &[0x5A; 7]));
        addresses.iter().for_each(|&address| _ = bench.read(QUAD_IO, address, 7));
        bench.end().no_hint().broke(&[]);
    }
}

/// Winbond's EBh has 6 clocks before its data, and Micron's 10: of four bytes, two are left.
#[test]
fn words_that_come_out_as_half_words_show_it_if_no_read_starts_inside_a_word() {
    let reads = |read, addresses: &[u32], bytes| {
        let mut bench = Bench::new("MT25QL512");
        addresses.iter().for_each(|&address| _ = bench.read(read, address, bytes));
        bench.end()
    };
    let jumps = [0x40, 0x104, 0x28, 0x90C, 0x10, 0x74, 0x200, 0x8];
    for addresses in [&[0, 4, 8, 12][..], &jumps] {
        let count = "count 6 mode and dummy clocks where the MT25QL512 counts 10";
        reads(QUAD_IO, addresses, 4).hint(ID, &["4 clocks short of 4 bytes", count]).broke(&[]);
    }
    let own = Read { dummy: 8, ..QUAD_IO };
    for addresses in [&[0, 2, 4, 6, 8, 10, 12, 14][..], &[2, 4, 8, 12, 16], &jumps[..7]] {
        reads(own, addresses, 2).no_hint().broke(&[]);
    }
    let mut bench = Bench::new("MT25QL512");
    jumps.iter().for_each(|&address| _ = bench.read(own, address, 2));
    bench.read(own, 0, 4).end().no_hint();
}
