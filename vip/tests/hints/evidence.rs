//! How much `dummy-clocks` wants to see before it speaks, and what it takes the reads for.

use norvip::{Event, Pin};

use crate::bench::*;

const ID: &str = "dummy-clocks";
/// On word boundaries, and on those of two words.
const WORDS: &[u32] = &[0x1204, 0x0A4C, 0x7F34];
const PAIRS: &[u32] = &[0x1200, 0x0A48, 0x7F30];

impl Bench {
    /// At each address, a read of which the chip takes so many bits for data.
    fn reads(&mut self, read: Read, addresses: &[u32], bits: u32) -> &mut Bench {
        for &address in addresses {
            self.read_on(read, address, bits as usize / 8, bits % 8 / u32::from(read.lines[2]));
        }
        self
    }
}

/// Addresses of words, with no step twice.
fn scattered(count: u32) -> Vec<u32> {
    (0..count).map(|n| 0x104 * n * n).collect()
}

#[track_caller]
fn assert_told(bench: &mut Bench, words: Option<&str>) {
    match words {
        Some(words) => bench.end().hint(ID, &[words]),
        None => bench.end().no_hint(),
    };
}

#[test]
fn reads_that_step_by_a_line_are_meant_to_be_that_long() {
    for (read, addresses, bits, words) in [
        (QUAD_IO, &[4, 12, 20][..], 56, Some("2 clocks short of 8 bytes")),
        // Every other word is no line of eight bytes.
        (QUAD_IO, &[0, 8, 16], 40, Some("2 clocks after 4 bytes")),
        (QUAD_IO, &[0, 12, 24], 88, None),
        (QUAD_IO, &[0, 256, 512], 2040, None),
        // Two reads are enough for a long line, or if they end inside a byte.
        (QUAD_IO, &[0, 32], 248, Some("2 clocks short of 32 bytes")),
        (FAST, &[0, 4], 31, Some("1 clock short of 4 bytes")),
        (FAST, &[0, 4], 24, None),
        // Nine clocks are more than a dummy byte.
        (FAST, &[0, 4, 8], 41, None),
    ] {
        assert_told(Bench::new(W25Q).reads(read, addresses, bits), words);
    }
}

#[test]
fn three_reads_from_word_boundaries_are_meant_to_be_the_nearest_line_or_words() {
    for (read, addresses, bits, words) in [
        (FAST, WORDS, 98, Some("2 clocks after 12 bytes")),
        (FAST, WORDS, 94, Some("2 clocks short of 12 bytes")),
        (FAST, &WORDS[..2], 98, None),
        (QUAD_IO, WORDS, 120, Some("2 clocks short of 16 bytes")),
        (QUAD_IO, PAIRS, 56, Some("2 clocks short of 8 bytes")),
        // A word, and most of a prefetched one.
        (QUAD_IO, WORDS, 56, None),
    ] {
        assert_told(Bench::new(W25Q).reads(read, addresses, bits), words);
    }
}

#[test]
fn it_comes_before_the_end_of_the_run_unless_a_prefetch_or_a_record_looks_the_same() {
    for (read, addresses, bits, is_early) in [
        (FAST, vec![0, 4, 8], 33, true),
        (FAST, scattered(3), 31, true),
        (FAST, scattered(3), 65, true),
        (FAST, scattered(16), 33, false),
        (QUAD_IO, scattered(15), 120, false),
        (QUAD_IO, scattered(16), 120, true),
        (QUAD_IO, scattered(16), 40, false),
    ] {
        let mut bench = Bench::new(W25Q);
        bench.reads(read, &addresses, bits).send([0x04]);
        let early = bench.flash.events().filter(|event| matches!(event, Event::Hint(_))).count();
        let counts = [early, bench.end().hints.len()];
        assert_eq!(counts, [is_early, !is_early].map(usize::from), "{addresses:?}, {bits} bits");
    }
}

#[test]
fn after_a_read_of_whole_words_it_takes_five_that_step() {
    let after = |bits, addresses: &[u32]| {
        let mut bench = Bench::new(W25Q);
        bench.reads(FAST, &[0x800], bits).reads(FAST, addresses, 33);
        bench
    };
    assert_told(&mut after(32, WORDS), None);
    assert_told(&mut after(32, &[0, 4, 8, 12]), None);
    assert_told(&mut after(32, &[0, 4, 8, 12, 16]), Some("1 clock after 4 bytes"));
    // One that ends before its first byte has no length.
    assert_told(&mut after(0, WORDS), Some("1 clock after 4 bytes"));
    assert_told(&mut after(3, WORDS), Some("1 clock after 4 bytes"));
}

#[test]
fn a_read_that_rests_after_a_whole_word_shows_a_prefetch() {
    for (bytes, words) in [(3, Some("2 clocks after 4 bytes")), (4, None)] {
        let mut bench = Bench::new(W25Q);
        bench.reads(FAST, WORDS, 34).set(Pin::S, false, 50);
        assert_told(bench.clock(&bits_of(&addressed(0x0B, 0, &vec![0; 1 + bytes]))), words);
    }
}

#[test]
fn it_takes_five_bursts_that_end_inside_a_byte_and_eight_that_end_with_one() {
    for (read, bursts, first, more_bits, words) in [
        (FAST, 5, 0, 1, Some("1 clock after whole words")),
        (FAST, 4, 0, 1, None),
        (FAST, 5, 2, 1, None),
        (QUAD_IO, 8, 0, 8, Some("2 clocks after whole words")),
        (QUAD_IO, 7, 0, 8, None),
        // A byte more on one line, or half a word more, is a driver's choice.
        (FAST, 8, 0, 8, None),
        (QUAD_IO, 8, 0, 16, None),
    ] {
        let mut bench = Bench::new(W25Q);
        for (n, address) in (0..).zip(scattered(bursts)) {
            bench.reads(read, &[first + address], 32 * (1 + n % 2) + more_bits);
        }
        assert_told(&mut bench, words);
    }
}

#[test]
fn only_too_many_clocks_account_for_contention() {
    for (bits, rules) in [(31, &["read-length"][..]), (33, &["read-length", "bus-contention"])] {
        let found = Bench::new(W25Q).reads(FAST, WORDS, bits).end();
        assert_eq!(Vec::from_iter(found.hints[0].explains.iter().map(|rule| rule.id())), rules);
    }
}

#[test]
fn four_byte_mode_is_left_on_only_if_three_address_bytes_give_a_line_after_a_line() {
    let bench = |start| Bench::with("W25Q256JV", &[("start", start), ("pull_up", "true")]);
    let (long, far) = (Read { address_bytes: 4, ..PLAIN }, [0x2000, 0x4000, 0x6000]);
    // The eight clocks of one more address byte cost one byte on one line, and two on two.
    let dual_out = Read { lines: [1, 1, 2], opcode: 0x3B, dummy: 8, ..long };
    let quad_out = Read { lines: [1, 1, 4], opcode: 0x6B, ..dual_out };
    for (read, bits) in
        [(long, 248), (dual_out, 240), (quad_out, 224), (Read { address_bytes: 4, ..QUAD_IO }, 248)]
    {
        bench("four-byte").reads(read, &far, bits).end().hint("mode-left-on", &["next 32 bytes"]);
    }
    for (start, read, addresses, bits) in [
        ("four-byte", long, &far[..], 240),
        ("four-byte", long, &[0x2000, 0x8000, 0xA000], 248),
        ("four-byte", long, &[0x1800, 0x3000, 0x4800], 184),
        ("four-byte", Read { opcode: 0x13, ..long }, &far, 248),
        ("standby", PLAIN, &far, 248),
    ] {
        let found = bench(start).reads(read, addresses, bits).end();
        assert!(found.hints.iter().all(|hint| hint.rule.id() != "mode-left-on"), "{found:#?}");
    }
    for (addresses, bits) in [(&far, 256), (&[0x20, 0x40, 0x60], 256), (&[0, 0x1C, 0x38], 224)] {
        let found = bench("four-byte").reads(quad_out, addresses, bits).end();
        assert!(found.hints.is_empty(), "{found:#?}");
    }
}
