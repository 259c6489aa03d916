//! What the chip of a table does.

use norvip::{Part, Time};

use crate::table::{Bench, FOUR_BYTE, SECTOR_MAP, basic, changed, dump};

const CLEAN: [&str; 0] = [];
const DATA: [u8; 2] = [0x5A, 0xC3];
const QUAD: [(&str, &str); 1] = [("quad_enable", "true")];

fn holding(dump: &[u8], settings: &[(&str, &str)], address: u32) -> Bench {
    let mut bench = Bench::new(dump, settings);
    bench.flash.write(address, &DATA).unwrap();
    bench
}

#[test]
fn it_answers_with_its_identity_and_its_own_table_and_says_that_its_timing_is_a_guess() {
    let table = dump(&basic(), &[]);
    let mut bench = Bench::new(&table, &[]);
    assert_eq!(bench.ask(&[0x9F], 3), [0x12, 0x34, 0x56]);
    assert_eq!(bench.ask(&[0x5A, 0, 0, 0, 0], table.len() + 1), [&table[..], &[0xFF]].concat());
    assert_eq!((bench.flash.part().name(), bench.flash.part().size()), ("SFDP-123456", 4 << 20));
    assert!(bench.notes().contains("cautious set"));
    assert_eq!(bench.rules(), CLEAN);
}

#[test]
fn each_read_has_the_tables_mode_and_dummy_clocks() {
    let mut bench = holding(&dump(&basic(), &[]), &QUAD, 0x01_0203);
    let (plain, with_mode) = (&[1, 2, 3][..], &[1, 2, 3, 0xFF][..]);
    for (opcode, lines, address, dummy) in [
        (0x03, [1, 1], plain, 0),
        (0x0B, [1, 1], plain, 8),
        (0x3B, [1, 2], plain, 8),
        (0xBB, [2, 2], with_mode, 0),
        (0x6B, [1, 4], plain, 8),
        (0xEB, [4, 4], with_mode, 6),
    ] {
        assert_eq!(bench.read(&[opcode], lines, address, dummy), DATA, "{opcode:02X}h");
    }
    assert_eq!(bench.read(&[0xEB], [4, 4], &[1, 2, 3, 0xA0], 6), DATA);
    assert_eq!(bench.read(&[], [4, 4], with_mode, 6), DATA);
    bench.send(&[0x38]).lines = 4;
    assert_eq!(bench.read(&[0xEB], [4, 4], with_mode, 2), DATA);
    bench.send(&[0xFF]).lines = 1;
    assert_eq!((bench.ask(&[0x9F], 1), bench.rules()), (vec![0x12], vec![]));
}

#[test]
fn a_lone_mode_clock_counts_among_the_dummy_clocks_and_may_float() {
    let mut bench = holding(&dump(&changed(&[(3, 0x6B27_EB29), (15, 0)]), &[]), &[], 0);
    assert_eq!(bench.read(&[0xEB], [4, 4], &[0; 3], 10), DATA);
    assert_eq!(bench.read(&[0x6B], [1, 4], &[0; 3], 8), DATA);
    assert_eq!(bench.rules(), CLEAN);
}

#[test]
fn the_page_the_erases_and_their_times_are_the_tables() {
    let mut bench = Bench::new(&dump(&basic(), &[]), &[]);
    assert_eq!(bench.complete(&[0x02, 0, 0, 0xFF, 1, 2]).rules(), CLEAN);
    assert_eq!(bench.complete(&[0x02, 0, 1, 0xFF, 1, 2]).rules(), ["page-wrap"]);
    for (opcode, size) in [(0x20, 4 << 10), (0x52, 32 << 10), (0xD8, 64 << 10)] {
        assert_eq!(bench.erased_by(&[opcode, 1, 0, 0]), (0x1_0000, size));
    }
    assert_eq!((bench.erased_by(&[0xC7]), bench.rules()), ((0, 256 << 10), vec![]));
    let part = bench.flash.part();
    for (symbol, typ_us, max_us) in [
        ("tPP", 448, 1792),
        ("tSE", 48_000, 384_000),
        ("tBE32", 128_000, 1_024_000),
        ("tBE64", 256_000, 2_048_000),
        ("tCE", 20_000_000, 160_000_000),
    ] {
        let cycle = part.cycles().iter().find(|cycle| cycle.symbol == symbol).unwrap();
        assert_eq!([cycle.typ, cycle.max], [typ_us, max_us].map(Time::from_us), "{symbol}");
    }
    assert_eq!(["tSUS", "tRDP"].map(|it| part.limit(it).unwrap().time), [20, 3].map(Time::from_us));
}

#[test]
fn quad_enable_is_written_as_the_table_says() {
    let ways: [(u32, &[u8]); 6] = [
        (1, &[0x01, 0x00, 0x02]),
        (2, &[0x01, 0x40]),
        (3, &[0x3E, 0x80]),
        (4, &[0x01, 0x00, 0x02]),
        (5, &[0x01, 0x00, 0x02]),
        (6, &[0x31, 0x02]),
    ];
    for (way, write) in ways {
        let mut bench = holding(&dump(&changed(&[(15, way << 20)]), &[]), &[], 0);
        bench.read(&[0x6B], [1, 4], &[0; 3], 8);
        assert_eq!(bench.rules(), ["quad-not-enabled"], "{way}");
        assert_eq!(bench.complete(write).read(&[0x6B], [1, 4], &[0; 3], 8), DATA, "{way}");
        // One byte clears the register that holds QE in the first two ways.
        let kept = bench.complete(&[0x01, 0x00]).read(&[0x6B], [1, 4], &[0; 3], 8) == DATA;
        assert_eq!(kept, way > 2, "{way}");
    }
}

#[test]
fn it_suspends_sleeps_and_resets() {
    let mut bench = holding(&dump(&basic(), &[]), &[], 0);
    bench.send(&[0x06]).send(&[0xD8, 1, 0, 0]).send(&[0x75]).wait(Time::from_us(20));
    assert_eq!(bench.ask(&[0x03, 0, 0, 0], 2), DATA);
    bench.send(&[0x7A]).wait(Time::from_ms(3000)).send(&[0xB9]).wait(Time::from_us(10));
    assert_eq!(bench.send(&[0x06]).rules(), ["asleep"]);
    bench.send(&[0xAB]).wait(Time::from_us(3)).send(&[0x06]).send(&[0x66]).send(&[0x99]);
    assert_eq!((bench.wait(Time::from_us(40)).ask(&[0x05], 1), bench.rules()), (vec![0], vec![]));
}

/// A chip of 32 MiB, with these ways into four-byte addresses and out of them.
fn large(address_bytes: u32, enter: u32, exit: u32) -> Vec<u32> {
    let ways = enter << 24 | exit << 14;
    changed(&[(1, 0xFFF1_20E5 | address_bytes << 17), (2, 1 << 31 | 28), (16, ways)])
}

#[test]
fn each_way_to_the_upper_half_of_a_large_chip_works() {
    let (short, long) = (&[0x03, 0, 0, 0][..], &[0x03, 1, 0, 0, 0][..]);
    type Frames<'a> = &'a [&'a [u8]];
    let ways: [(Vec<u32>, Frames, &[u8]); 8] = [
        (large(1, 0x01, 0x01), &[&[0xB7]], long),
        (large(1, 0x02, 0x02), &[&[0x06], &[0xB7]], long),
        (large(1, 0x04, 0x04), &[&[0x06], &[0xC5, 1]], short),
        (large(1, 0x08, 0x08), &[&[0x17, 1]], short),
        (large(1, 0x08, 0x08), &[&[0x17, 0x80]], long),
        (large(1, 0x21, 0x01), &[&[0xB7], &[0xE9]], &[0x13, 1, 0, 0, 0]),
        (large(2, 0x40, 0x00), &[], long),
        (large(0, 0, 0)[..9].into(), &[&[0xB7]], long),
    ];
    for (table, frames, read) in ways {
        let mut bench = holding(&dump(&table, &[]), &[], 16 << 20);
        frames.iter().for_each(|frame| _ = bench.send(frame));
        assert_eq!((bench.ask(read, 2), bench.rules()), (DATA.into(), vec![]), "{frames:02X?}");
        assert_eq!(bench.notes().contains("three-byte addresses only"), table.len() == 9);
    }
    let mut bench = Bench::new(&dump(&large(1, 0x02, 0x02), &[]), &[]);
    assert_eq!(bench.send(&[0xB7]).rules(), ["wel-not-set"]);
}

#[test]
fn the_four_byte_instructions_are_those_of_their_table() {
    // 0Ch, 12h, and the third erase type as DCh.
    let listed = [1 << 1 | 1 << 6 | 1 << 11, 0xFFDC_5C21];
    let mut bench = Bench::new(&dump(&large(1, 0x21, 1), &[(FOUR_BYTE, &listed)]), &[]);
    bench.complete(&[0x12, 1, 0, 0, 0, 0x5A, 0xC3]);
    assert_eq!(bench.read(&[0x0C], [1, 1], &[1, 0, 0, 0], 8), DATA);
    assert_eq!((bench.erased_by(&[0xDC, 0, 1, 0, 0]), bench.rules()), ((1 << 16, 1 << 16), vec![]));
    assert_eq!(bench.complete(&[0x21, 0, 0, 0, 0]).rules(), ["unknown-write"]);
}

#[test]
fn one_opcode_erases_uneven_blocks_by_the_sector_map() {
    let table = changed(&[(8, 0xD80D_200C), (9, 0xD810_D80F)]);
    let region = |kib: u32, kinds: u32| (kib * 4 - 1) << 8 | 0xF0 | kinds;
    let map = [0xFF02_00FF, region(32, 0b0011), region(32, 0b0101), region(4032, 0b1001)];
    let mut bench = Bench::new(&dump(&table, &[(SECTOR_MAP, &map)]), &[]);
    assert_eq!(bench.erased_by(&[0xD8, 0, 0x20, 0]), (0x2000, 8 << 10));
    assert_eq!(bench.erased_by(&[0xD8, 0, 0x80, 0]), (0x8000, 32 << 10));
    assert_eq!(bench.erased_by(&[0xD8, 1, 0, 0]), (0x1_0000, 64 << 10));
    assert!(Bench::new(&dump(&table, &[]), &[]).notes().contains("blocks of several sizes"));
}

#[test]
fn a_short_or_sparse_table_gives_a_working_chip_with_notes() {
    let no_reads = changed(&[(1, 0xFF80_20E5), (3, 0), (4, 0), (5, 0xFFFF_FFEE), (15, 7 << 20)]);
    for (table, note) in [
        (&basic()[..9], "taken as 256 bytes"),
        (&basic()[..4], "lists no erase types"),
        (&changed(&[(3, 0x0008_FF44)]), "claims a 1-4-4 read, but gives no opcode"),
        (&changed(&[(2, 32 << 20)]), "not that less one"),
        (&no_reads, "cautious"),
    ] {
        let mut bench = Bench::new(&dump(table, &[]), &[]);
        assert!(bench.notes().contains(note), "{}", bench.notes());
        assert_eq!(bench.complete(&[0x02, 0, 0, 0, 0x5A, 0xC3]).ask(&[0x03, 0, 0, 0], 2), DATA);
        assert_eq!(bench.erased_by(&[0x20, 0, 0x10, 0]), (4096, 4096));
        assert_eq!((bench.erased_by(&[0xD8, 0, 0, 0]), bench.rules()), ((0, 64 << 10), vec![]));
    }
}

#[test]
fn reads_at_double_rate_are_modelled_from_revision_f_on() {
    let has_dtr = (1, 0xFFF9_20E5);
    let mut bench = Bench::new(&dump(&changed(&[has_dtr]), &[]), &QUAD);
    bench.read(&[0xED], [4, 4], &[0; 3], 8);
    assert_eq!(bench.rules(), ["not-modelled"]);
    let table = changed(&[has_dtr, (21, 1 << 2), (23, 0xED27)]);
    let part = Part::from_sfdp(&dump(&table, &[]), None).unwrap();
    let text = part.to_toml();
    let row = text.lines().find(|row| row.starts_with("READ_QUAD_IO_DTR")).unwrap();
    for key in ["0xED", "\"1-4-4\"", "dtr = true", "mode = 1", "dummy = 7"] {
        assert!(row.contains(key), "{row}");
    }
}
