//! A user's part with eight lines and 256 MiB needs only its file.

use norvip::Level::{High, X};
use norvip::Pin;

use crate::bench::{Bench, CLEAN, assert_limit};
use crate::frame::Edge::{Fall, Rise};
use crate::frame::{Frame, NS, SECOND, bare, op};
use crate::wires::{double_read, doubled};
use crate::{DATA, chip};

const PART: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/octal.toml");
const TOP: u32 = 0x0FED_CB00;
const ADDRESS: [u8; 4] = TOP.to_be_bytes();

fn octal() -> Bench {
    chip(PART, &[]).holding(TOP, &DATA)
}

fn read() -> Frame {
    op(0xCC).write(8, &ADDRESS).dummy(16).read(8, 8)
}

fn read_double() -> Frame {
    double_read(op(0xFD), (8, &ADDRESS), 16, (8, 8))
}

#[test]
fn eight_lines_read_at_both_rates() {
    let mut bench = octal();
    assert_eq!(bench.ask(op(0x7C).write(1, &ADDRESS).dummy(8).read(8, 8)), DATA);
    assert_eq!(bench.ask(read()), DATA);
    assert_eq!(bench.ask_double(read_double(), 8).unwrap(), DATA);
    bench.expect(&CLEAN);
}

#[test]
fn eight_lines_program_and_read_a_page_at_both_rates() {
    let page: Vec<u8> = (0..=255).map(|n: u8| n.wrapping_mul(37)).collect();
    let sent = bare().write(8, &ADDRESS).write(8, &page);
    for program in [op(0x8E).write(8, &ADDRESS).write(8, &page), doubled(op(0x8F), &sent)] {
        let mut bench = chip(PART, &[]);
        bench.complete(program).expect(&CLEAN);
        assert_eq!(bench.flash.read(TOP, 256).unwrap(), page);
        assert_eq!(bench.ask(read().read(8, 248)), page);
        let whole = double_read(op(0xFD), (8, &ADDRESS), 16, (8, 256));
        assert_eq!(bench.ask_double(whole, 8).unwrap(), page);
        bench.expect(&CLEAN);
    }
}

#[test]
fn the_upper_lines_are_checked_like_the_others() {
    let dq7 = (Pin::Dq, 7);
    let unknown = read().with(|f| f.clocks[10].drive[7] = X);
    let message = octal().send(unknown).only("unknown-level").message();
    assert!(message.contains("DQ7"), "{message}");
    let message = octal().send(read().set(Rise(30), 0, dq7, High)).only("bus-contention").message();
    assert!(message.contains("DQ7"), "{message}");
    // The last address byte is 00h, which the fall of clock 9 latches.
    assert_limit(octal, "tCHDX", 3 * NS, |b, t| b.send(read_double().set(Fall(9), t, dq7, High)));
}

#[test]
fn a_read_rolls_over_at_256_mib() {
    let mut bench = octal().holding(0x0FFF_FFFF, &[1]).holding(0, &[2]);
    assert_eq!(bench.ask(op(0x13).write(1, &[0x0F, 0xFF, 0xFF, 0xFF]).read(1, 2)), [1, 2]);
    bench.begin(op(0xC5).write(1, &[0x0F]));
    assert_eq!(bench.read(TOP & 0xFF_FFFF, 8), DATA);
    bench.expect(&CLEAN);
}

#[test]
#[cfg(target_os = "linux")]
fn memory_follows_only_the_cells_that_are_touched() {
    let used = |_| {
        let mut bench = octal();
        bench.begin(op(0xC7)).after(400 * SECOND);
        assert_eq!(bench.ask(read()), [0xFF; 8]);
        bench.complete(op(0x8E).write(8, &ADDRESS).write(8, &DATA)).expect(&CLEAN);
        bench
    };
    let _chips: Vec<Bench> = (0..4).map(used).collect();
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let kib: u32 = peak.trim_end_matches("kB").trim().parse().unwrap();
    assert!(kib < 128 * 1024, "1 GiB of flash took {kib} KiB");
}
