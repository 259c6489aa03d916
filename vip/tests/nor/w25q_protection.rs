//! The W25Q128JV's array protection: sections 7.1.8 to 7.1.10 and 8.2.32 to 8.2.36.

use crate::bench::{Bench, CLEAN, W25Q, program};
use crate::frame::{US, op};

const LAST: u32 = 0xFF_FFFF;

/// SEC, TB, BP2, BP1 and BP0, with the first and last protected address when CMP is 0.
#[rustfmt::skip]
const AREAS: [(&str, Option<(u32, u32)>); 22] = [
    ("xx000", None),
    ("00001", Some((0xFC_0000, LAST))), ("01001", Some((0, 0x03_FFFF))),
    ("00010", Some((0xF8_0000, LAST))), ("01010", Some((0, 0x07_FFFF))),
    ("00011", Some((0xF0_0000, LAST))), ("01011", Some((0, 0x0F_FFFF))),
    ("00100", Some((0xE0_0000, LAST))), ("01100", Some((0, 0x1F_FFFF))),
    ("00101", Some((0xC0_0000, LAST))), ("01101", Some((0, 0x3F_FFFF))),
    ("00110", Some((0x80_0000, LAST))), ("01110", Some((0, 0x7F_FFFF))),
    ("xx111", Some((0, LAST))),
    ("10001", Some((0xFF_F000, LAST))), ("11001", Some((0, 0x0FFF))),
    ("10010", Some((0xFF_E000, LAST))), ("11010", Some((0, 0x1FFF))),
    ("10011", Some((0xFF_C000, LAST))), ("11011", Some((0, 0x3FFF))),
    ("1010x", Some((0xFF_8000, LAST))), ("1110x", Some((0, 0x7FFF))),
];

fn matches(pattern: &str, bits: u8) -> bool {
    let digits = format!("{bits:05b}");
    pattern.chars().zip(digits.chars()).all(|(wanted, digit)| wanted == 'x' || wanted == digit)
}

/// A flash with WPS set, which has every block locked.
fn with_locks() -> Bench {
    let mut bench = Bench::new(W25Q);
    bench.complete(op(0x11).write(1, &[0x64]));
    bench
}

fn is_locked(bench: &mut Bench, address: u32) -> bool {
    bench.ask(op(0x3D).address(1, address).read(1, 1))[0] & 1 == 1
}

#[test]
fn the_status_bits_protect_the_areas_of_both_tables() {
    for (pattern, area) in AREAS {
        let (first, last) = area.unwrap_or((0, LAST));
        let probes = [0, first.saturating_sub(1), first, last, LAST.min(last + 1), LAST];
        for bits in (0..32).filter(|&bits| matches(pattern, bits)) {
            for complement in [false, true] {
                let mut bench = Bench::new(W25Q);
                bench.complete(op(0x01).write(1, &[bits << 2, u8::from(complement) << 6]));
                for address in probes {
                    let inside = area.is_some() && (first..=last).contains(&address);
                    let case = format!("{bits:05b}, CMP {complement}, {address:#x}");
                    assert_eq!(bench.is_writable(address), inside == complement, "{case}");
                }
            }
        }
    }
}

#[test]
fn an_erase_that_touches_a_protected_sector_erases_nothing() {
    let mut by_lock = with_locks();
    by_lock.complete(op(0x98)).complete(op(0x36).address(1, LAST));
    for bench in [Bench::with(W25Q, &[("status", "0x44")]), by_lock] {
        let mut bench = bench.holding(0xFF_8000, &[0]);
        let erase = |opcode| op(opcode).address(1, 0xFF_8000);
        for frame in [erase(0x52), erase(0xD8), op(0xC7), op(0x60)] {
            assert_eq!(bench.complete(frame).expect(&["write-protected"]).read(0xFF_8000, 1), [0]);
        }
        assert_eq!(bench.complete(erase(0x20)).read(0xFF_8000, 1), [0xFF]);
        bench.expect(&CLEAN);
    }
}

#[test]
fn wps_chooses_between_the_locks_and_the_status_bits() {
    let mut bench = Bench::new(W25Q);
    assert!(is_locked(&mut bench, 0) && bench.is_writable(0));
    let mut bench = with_locks();
    assert!(!bench.is_writable(0x12_3456));
    bench.complete(op(0x98)).complete(op(0x01).write(1, &[0x1C]));
    assert!(bench.is_writable(0x12_3456));
}

#[test]
fn a_lock_covers_a_block_but_only_a_sector_of_the_first_and_last_blocks() {
    for (first, size) in [
        (0x00_1000, 0x1000),
        (0x00_F000, 0x1000),
        (0x01_0000, 0x1_0000),
        (0xFE_0000, 0x1_0000),
        (0xFF_0000, 0x1000),
        (0xFF_E000, 0x1000),
    ] {
        let mut bench = with_locks();
        let (middle, last) = (first + size / 2, first + size - 1);
        bench.complete(op(0x39).address(1, middle));
        for (address, open) in [(first - 1, false), (first, true), (last, true), (last + 1, false)]
        {
            assert_eq!(bench.is_writable(address), open, "{address:#x}");
            assert_eq!(is_locked(&mut bench, address), !open, "{address:#x}");
        }
        assert!(!bench.complete(op(0x36).address(1, middle)).is_writable(first));
    }
}

#[test]
fn a_program_of_an_unlocked_block_is_busy_like_any_other() {
    let mut bench = with_locks();
    assert_eq!(bench.complete(op(0x98)).begin(program(0, &[0])).status() & 1, 1);
}

#[test]
fn lock_instructions_need_the_latch() {
    let mut bench = with_locks();
    for frame in [op(0x36).address(1, 0), op(0x7E), op(0x39).address(1, 0), op(0x98)] {
        bench.send(frame).expect(&["wel-not-set"]);
    }
    assert!(is_locked(&mut bench, 0));
}

#[test]
fn the_global_lock_a_reset_and_a_power_cycle_each_lock_everything() {
    let locks: [fn(&mut Bench) -> &mut Bench; 3] = [
        |bench| bench.complete(op(0x7E)),
        |bench| bench.send(op(0x66)).send(op(0x99)).after(30 * US),
        Bench::power_cycle,
    ];
    for lock in locks {
        let mut bench = with_locks();
        assert!(bench.complete(op(0x98)).is_writable(0) && bench.is_writable(LAST));
        assert!(!lock(&mut bench).is_writable(0) && !bench.is_writable(LAST));
    }
}
