//! Uneven clocks in long frames: each rule's worst case and count, against plain arithmetic.

use norvip::{Flash, Pin, Pins, Time, Wiring};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::bench::*;
use crate::properties::config;

/// W25Q128JV, section 9.6, in picoseconds.
const PERIOD: i64 = 7_518;
const HIGH_OR_LOW: i64 = 3_383;
const OUTPUT_VALID: i64 = 6_000;
const OUTPUT_HOLD: i64 = 1_500;
const SETUP: i64 = 1_000;
const HOLD: i64 = 2_000;

/// The low and high time of a clock that no rule minds.
const EASY: [i64; 2] = [50_000; 2];

/// Low and high times, mostly in steady stretches, many within a picosecond of some limit.
fn clocks() -> impl Strategy<Value = Vec<[i64; 2]>> {
    let lengths =
        [SETUP, HOLD, HIGH_OR_LOW, 3_759, 4_000, 4_135, OUTPUT_VALID, 8_000, 9_000, 20_000];
    let length = move || (select(lengths.to_vec()), -1..=1i64).prop_map(|(ps, off)| ps + off);
    let stretch = ([length(), length()], select(&[1, 1, 2, 9, 50][..]));
    let repeated = |stretches: Vec<([i64; 2], usize)>| {
        let clocks = stretches.into_iter().flat_map(|(clock, times)| vec![clock; times]);
        [EASY].into_iter().chain(clocks).chain([EASY]).collect()
    };
    vec(stretch, 1..8).prop_map(repeated)
}

/// Sends `head` on the clock `first`, then one of `bits` on each of the `clocks`, and ends the run there.
fn play(
    flash: &mut Flash,
    (head, first): (&[u8], [i64; 2]),
    clocks: &[[i64; 2]],
    bits: impl Iterator<Item = bool>,
) {
    let idle = Pins::default().with(Pin::S, true).with(Pin::C, false).with(Pin::D, false);
    let mut now = flash.time() + Time::from_us(1);
    flash.step(flash.time(), idle).unwrap();
    let first = &first;
    let head = head.iter().flat_map(|byte| (0..8).rev().map(move |n| (first, byte >> n & 1 != 0)));
    for (clock, bit) in head.chain(clocks.iter().zip(bits)) {
        for (level, ps) in [(false, clock[0]), (true, clock[1])] {
            flash
                .step(now, idle.with(Pin::S, false).with(Pin::C, level).with(Pin::D, bit))
                .unwrap();
            now += Time::from_ps(ps as u64);
        }
    }
    flash.finish();
}

/// Compares what the flash has found with each rule's limit and intervals.
fn compare(mut flash: Flash, clocks: &[[i64; 2]], more: [(&str, i64, Vec<i64>); 2]) {
    let periods = clocks.windows(2).map(|pair| pair[0][1] + pair[1][0]).collect();
    let [lows, highs] = [0, 1].map(|half| clocks.iter().map(|clock| clock[half]).collect());
    let usual = [("fC", PERIOD, periods), ("tCL", HIGH_OR_LOW, lows), ("tCH", HIGH_OR_LOW, highs)];
    let (found, margins) = (violations(flash.events()), flash.margins());
    for (rule, limit, intervals) in usual.into_iter().chain(more) {
        let worst = margins.iter().find(|margin| margin.rule.id() == rule).map(|m| m.worst_ps);
        assert_eq!(worst, intervals.iter().copied().min(), "{rule}");
        let count = found.iter().find(|found| found.rule.id() == rule).map_or(0, |v| v.count);
        assert_eq!(count, intervals.iter().filter(|&&ps| ps < limit).count() as u64, "{rule}");
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn every_interval_of_a_read_is_judged(
        clocks in clocks(),
        sample_delay in select(&[0, 2_000, 5_500, 10_500][..]),
        board_delay in select(&[0, 0, 2_000][..]),
        first in select(&[EASY, [3_759; 2]][..]),
    ) {
        let delays = [sample_delay, board_delay].map(|ps| format!("{ps}ps"));
        let settings = [("sample_delay", delays[0].as_str()), ("board_delay", &delays[1])];
        let mut flash = flash("W25Q128JV", &settings, Wiring::LIVE);
        let head = addressed(FAST_READ, 0x100, &[0]);
        play(&mut flash, (&head, first), &clocks, std::iter::repeat(false));

        let late: i64 = sample_delay - board_delay;
        let valid = clocks.iter().map(|[low, _]| low + late).collect();
        let held = clocks[..clocks.len() - 1].iter().map(|[_, high]| high + OUTPUT_HOLD - late).collect();
        let all = [&[first; 2], &clocks[..]].concat();
        compare(flash, &all, [("tCLQV", OUTPUT_VALID, valid), ("tCLQX", 0, held)]);
    }

    #[test]
    fn every_interval_of_a_page_program_is_judged(clocks in clocks(), bits in vec(any::<bool>(), 400)) {
        let mut bench = Bench::new("W25Q128JV");
        bench.master.timing.high = Time::from_ps(EASY[1] as u64);
        bench.master.timing.low = Time::from_ps(EASY[0] as u64);
        bench.send([WREN]);
        play(&mut bench.flash, (&addressed(PP, 0x100, &[]), EASY), &clocks, bits.iter().copied());

        let (mut setups, mut holds) = (vec![EASY[0]], vec![EASY[1]]);
        let (mut level, mut stood, mut high) = (false, 16 * EASY[0], EASY[1]);
        for (clock, &bit) in clocks.iter().zip(&bits) {
            if std::mem::replace(&mut level, bit) != bit {
                holds.push(high);
                stood = 0;
            }
            setups.push(stood + clock[0]);
            (stood, high) = (stood + clock[0] + clock[1], clock[1]);
        }
        compare(bench.flash, &clocks, [("tDVCH", SETUP, setups), ("tCHDX", HOLD, holds)]);
    }
}
