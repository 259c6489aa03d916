//! Each timing rule at its limit and 1 ps inside it, at every grade.

use norvip::{Bus, Part, Pin, Rule};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

const NS: u64 = 1_000;

/// The limits at 25, 33, 50 and 75 MHz: Numonyx Tables 6 and 12 to 15, ST Tables 6 and 12.
const LIMITS: &[(&str, [u64; 4])] = &[
    ("fC", [40_000, 30_303, 20_000, 13_333]),
    ("fR", [50_000, 50_000, 30_303, 30_303]),
    ("tCH", [18 * NS, 13 * NS, 9 * NS, 6 * NS]),
    ("tCL", [18 * NS, 13 * NS, 9 * NS, 6 * NS]),
    ("tSLCH", [10 * NS, 10 * NS, 5 * NS, 5 * NS]),
    ("tCHSL", [10 * NS, 10 * NS, 5 * NS, 5 * NS]),
    ("tCHSH", [10 * NS, 5 * NS, 5 * NS, 5 * NS]),
    ("tSHCH", [10 * NS, 5 * NS, 5 * NS, 5 * NS]),
    ("tSHSL", [200 * NS, 200 * NS, 100 * NS, 100 * NS]),
    ("tDVCH", [5 * NS, 3 * NS, 2 * NS, 2 * NS]),
    ("tCHDX", [5 * NS; 4]),
    ("tCLQV", [15 * NS, 12 * NS, 8 * NS, 8 * NS]),
    ("tCLQX", [0; 4]),
    ("tWHSL", [50 * NS, 50 * NS, 50 * NS, 20 * NS]),
    ("tSHWL", [100 * NS; 4]),
    ("tRLRH", [10 * US; 4]),
    ("tSHRH", [10 * NS; 4]),
    ("tRHSL", [3 * US; 4]),
    ("tDP", [3 * US; 4]),
    ("tRDP", [30 * US; 4]),
    ("tVSL", [30 * US; 4]),
    ("tPUW", [10_000 * US; 4]),
];

/// Rules that only other parts have, with one of them and its limit (M25P16 Table 18, W25Q128JV 9.6).
const OTHER_LIMITS: &[(&str, &str, u64)] = &[
    ("tHLCH", "M25P16", 5 * NS),
    ("tCHHL", "M25P16", 5 * NS),
    ("tHHCH", "M25P16", 5 * NS),
    ("tCHHH", "M25P16", 5 * NS),
    ("tRST", "W25Q128JV", 30 * US),
    ("tSUS", "W25Q128JV", 20 * US),
];

/// Traffic that is legal but for one interval of `length`. Clock and data rules are tried deep in
/// a frame, after ordinary edges have set a comfortable margin.
fn stimulus(rule: &str, length: i64) -> Wave {
    let (wave, t) = (Wave::new(), length.max(0) as u64);
    let program =
        || Wave::new().frame(&[WREN]).select().bytes(&addressed(PP, 0x1_0000, &[0x55, 0x54]));
    let finish = |wave: Wave| wave.bits(&[0], 7, HALF, HALF).deselect();
    let read = |wave: Wave| wave.select().bytes(&addressed(READ, 0, &[0, 0]));
    let erase = |wave: Wave| wave.select().bytes(&addressed(PE, 0x1_0000, &[])).deselect();
    let status = |wave: Wave| wave.frame(&[RDSR, 0]);
    let in_address = || Wave::new().select().bytes(&[READ]).set(Pin::C, false).wait(HALF);
    let held = || in_address().set(Pin::Hold, false).wait(HALF);
    let pulse = |wave: Wave| wave.set(Pin::C, true).wait(HALF).set(Pin::C, false).wait(HALF);
    let unhold = |wave: Wave| {
        wave.wait(HALF).set(Pin::C, false).wait(HALF).set(Pin::Hold, true).wait(HALF).deselect()
    };
    match rule {
        "fC" => program().bits(&[0xAA], 8, t / 2, t - t / 2).deselect(),
        "fR" => wave.select().bits(&addressed(READ, 0, &[0]), 40, t - t / 2, t / 2).deselect(),
        "tCH" => finish(program().clock(false, HALF, t)),
        "tCL" => finish(program().clock(false, t, HALF)),
        "tSLCH" => wave.select().clock(false, t, HALF).bits(&[WRDI << 1], 7, HALF, HALF).deselect(),
        "tCHSL" => wave.set(Pin::C, true).wait(t).select().wait(HALF).bytes(&[WRDI]).deselect(),
        "tCHSH" => {
            wave.select().bits(&[WRDI], 7, HALF, HALF).clock(false, HALF, t).set(Pin::S, true)
        }
        "tSHCH" => wave.select().bytes(&[WRDI]).deselect().wait(t).set(Pin::C, true),
        "tSHSL" => status(wave.select().bytes(&[WREN]).deselect().wait(t)),
        "tDVCH" => finish(program().set(Pin::C, false).wait(HALF).clock(true, t, HALF)),
        "tCHDX" => finish(program().clock(false, HALF, t).set(Pin::D, true).wait(HALF)),
        "tCLQV" => {
            read(wave.setting("board_delay", "20ns")).clock(false, t + 20 * NS, HALF).deselect()
        }
        "tCLQX" => read(wave.setting("sample_delay", "50ns"))
            .clock(false, HALF, (50_000 + length) as u64)
            .deselect(),
        "tWHSL" => erase(wave.set(Pin::W, false).frame(&[WREN]).set(Pin::W, true).wait(t)),
        "tSHWL" => erase(wave.frame(&[WREN])).wait(t).set(Pin::W, false),
        "tRLRH" => wave.set(Pin::Reset, false).wait(t).set(Pin::Reset, true),
        "tSHRH" => wave
            .select()
            .wait(US)
            .set(Pin::Reset, false)
            .wait(20 * US)
            .deselect()
            .wait(t)
            .set(Pin::Reset, true),
        "tRHSL" => status(wave.set(Pin::Reset, false).wait(20 * US).set(Pin::Reset, true).wait(t)),
        "tDP" => wave.select().bytes(&[DP]).deselect().wait(t).frame(&[RDP]),
        "tRDP" => status(wave.setting("start", "asleep").select().bytes(&[RDP]).deselect().wait(t)),
        "tVSL" => status(wave.setting("start", "cold").wait(t - US)),
        "tPUW" => wave.setting("start", "cold").wait(t - US).frame(&[WREN]),
        "tHLCH" => unhold(pulse(in_address().set(Pin::Hold, false).wait(t))),
        "tCHHL" => unhold(in_address().set(Pin::C, true).wait(t).set(Pin::Hold, false)),
        "tHHCH" => pulse(held().set(Pin::Hold, true).wait(t)).deselect(),
        "tCHHH" => unhold(held().set(Pin::C, true).wait(t).set(Pin::Hold, true)),
        "tRST" => status(wave.frame(&[0x66]).select().bytes(&[0x99]).deselect().wait(t)),
        "tSUS" => {
            let suspended =
                wave.frame(&[WREN]).frame(&addressed(0x20, 0, &[])).frame(&[0x75]).wait(20 * US);
            suspended.select().bytes(&[0x7A]).deselect().wait(t).frame(&[0x75])
        }
        _ => panic!("no stimulus for {rule}"),
    }
}

fn check(part: &str, rule: &str, limit: u64) {
    let limit = limit as i64;
    let (flash, events) = stimulus(rule, limit).run(part);
    assert_eq!(ids(&violations(events)), NONE, "{part} at the limit of {rule}");
    let margin = flash.margins().into_iter().find(|margin| margin.rule.id() == rule).unwrap();
    assert_eq!(
        (margin.worst_ps, margin.limit_ps, margin.slack_ps),
        (limit, limit, 0),
        "{part} {rule}"
    );

    let found = stimulus(rule, limit - 1).violations(part);
    assert_eq!(ids(&found), [rule], "{part} 1 ps inside {rule}");
    assert_eq!(
        (found[0].measured_ps, found[0].limit_ps),
        (Some(limit - 1), Some(limit)),
        "{part} {rule}"
    );
    assert!(found[0].message().contains(part) && !found[0].message().contains('{'), "{}", found[0]);
}

#[test]
fn every_rule_passes_at_its_limit_and_fails_one_picosecond_inside() {
    for part in GRADES {
        let column =
            ["25", "33", "50", "75"].iter().position(|grade| part.ends_with(grade)).unwrap();
        LIMITS.iter().for_each(|(rule, limits)| check(part, rule, limits[column]));
    }
    OTHER_LIMITS.iter().for_each(|(rule, part, limit)| check(part, rule, *limit));
}

#[test]
fn every_spi_timing_rule_and_every_grade_has_a_case() {
    let tested: Vec<_> =
        LIMITS.iter().map(|row| row.0).chain(OTHER_LIMITS.iter().map(|row| row.0)).collect();
    for rule in Rule::ALL.iter().filter(|rule| rule.bus() == Some(Bus::Spi)) {
        assert!(tested.contains(&rule.id()), "{rule} has no case");
    }
    let names = Part::builtin().into_iter().map(|part| part.name());
    assert_eq!(names.filter(|name| name.starts_with("M45PE")).collect::<Vec<_>>(), GRADES);
}

#[test]
fn repeats_in_a_frame_make_one_violation_with_the_first_time_and_the_worst_value() {
    let start = Wave::new().select().bytes(&[RDSR, 0]);
    let first = start.now + HALF + 5_900;
    let wave =
        [5_900, HALF, 5_700, 5_800].iter().fold(start, |wave, &high| wave.clock(false, HALF, high));
    let found = wave.deselect().violations("M45PE20-75");
    assert_eq!(ids(&found), ["tCH"]);
    assert_eq!(
        (found[0].count, found[0].measured_ps, found[0].time.as_ps()),
        (3, Some(5_700), first)
    );
}

#[test]
fn a_violation_is_found_again_in_each_frame_even_if_it_is_milder() {
    let frame = |wave: Wave, high| {
        wave.select().bytes(&[RDSR, 0]).clock(false, HALF, high).deselect().wait(US)
    };
    let found = frame(frame(Wave::new(), 5_000), 5_999).violations("M45PE20-75");
    assert_eq!(found.iter().map(|v| v.measured_ps).collect::<Vec<_>>(), [Some(5_000), Some(5_999)]);
}

#[test]
fn the_margin_follows_the_worst_interval_of_a_passing_run() {
    let start = Wave::new().select().bytes(&[RDSR, 0]);
    let wave = [9_000, 7_000, 6_999, 8_000]
        .iter()
        .fold(start, |wave, &high| wave.clock(false, HALF, high));
    let margins = wave.deselect().run("M45PE20-75").0.margins();
    let high = margins.iter().find(|margin| margin.rule.id() == "tCH").unwrap();
    assert_eq!((high.worst_ps, high.slack_ps), (6_999, 999));
    assert!(margins.iter().all(|margin| margin.rule.id() != "fR"), "no READ was sent");
}

#[test]
fn fr_covers_the_opcode_of_read_and_not_that_of_fast_read() {
    let fast_opcode =
        |opcode| Wave::new().select().bits(&[opcode], 8, 10_000, 10_000).bytes(&[0; 3]).deselect();
    let found = fast_opcode(READ).violations("M45PE20-75");
    assert_eq!((ids(&found), found[0].count, found[0].time.as_ps()), (vec!["fR"], 7, US + 30_000));
    assert_eq!(fast_opcode(FAST_READ).rules("M45PE20-75"), NONE);
}

#[test]
fn at_75_mhz_sampling_on_the_next_rising_edge_is_too_early() {
    let wave =
        Wave::new().select().bits(&addressed(FAST_READ, 0, &[0, 0]), 48, 6_667, 6_666).deselect();
    let found = wave.violations("M45PE20-75");
    assert_eq!((ids(&found), found[0].count), (vec!["tCLQV"], 8));
    assert!(found[0].message().contains("sample_delay"));
    let distant = wave.clone().setting("board_delay", "1ns").violations("M45PE20-75");
    assert!(distant[0].message().contains("5.667 ns after C falls, less board_delay"));
    assert_eq!(wave.setting("sample_delay", "1.333ns").rules("M45PE20-75"), NONE);
}

#[test]
fn a_sample_point_after_s_rises_misses_the_last_bit() {
    let wave = Wave::new()
        .setting("sample_delay", "30ns")
        .select()
        .bytes(&[RDSR, 0])
        .clock(false, HALF, 20_000);
    let found = wave.set(Pin::S, true).violations("M45PE20-75");
    assert_eq!((ids(&found), found[0].measured_ps), (vec!["tCLQX"], Some(-10_000)));
}

#[test]
fn only_bits_that_the_chip_uses_have_setup_and_hold() {
    // D glitches around the rising C of one bit.
    let glitch = |bytes: &[u8], bit: u64| {
        let rise = US + bit * 2 * HALF + HALF;
        let wave = Wave::new().frame(bytes);
        wave.set_at(rise - 1, Pin::D, true).set_at(rise, Pin::D, false).rules("M45PE20-75")
    };
    let fast_read = addressed(FAST_READ, 0, &[0, 0]);
    assert_eq!(glitch(&fast_read, 13), NONE, "A18 is above the array");
    assert_eq!(glitch(&fast_read, 14), ["tDVCH", "tCHDX"], "A17");
    assert_eq!(glitch(&fast_read, 31), ["tDVCH", "tCHDX"], "A0");
    assert_eq!(glitch(&fast_read, 32), NONE, "dummy");
    assert_eq!(glitch(&fast_read, 40), NONE, "data out");
    assert_eq!(glitch(&[0x77, 0], 8), ["unknown-opcode"]);
}

#[test]
fn only_the_first_rising_clock_after_a_frame_has_a_tshch() {
    let clocked = |wave: Wave| wave.wait(1).bits(&[0], 3, 500, 500);
    let found = clocked(Wave::new().select().bytes(&[WRDI]).deselect()).violations("M45PE20-75");
    assert_eq!((ids(&found), found[0].count), (vec!["tSHCH"], 1));
    let (flash, _) = clocked(Wave::new()).run("M45PE20-75");
    assert_eq!(flash.margins(), []);
}

#[test]
fn w_moving_inside_a_write_has_no_setup_or_hold_and_its_first_level_counts() {
    let erase = addressed(PE, 0, &[]);
    for clocks in [2, 20] {
        let moves = |from: bool| {
            let wave = Wave::blank()
                .set(Pin::W, from)
                .set(Pin::S, true)
                .set(Pin::C, false)
                .wait(US)
                .frame(&[WREN]);
            let at = wave.now + clocks * 2 * HALF;
            let found = wave.set_at(at, Pin::W, !from).frame(&erase).violations("M45PE20-75");
            assert_eq!((found[0].measured_ps, found[0].time.as_ps()), (Some(0), at));
            ids(&found)
        };
        assert_eq!(moves(false), ["tWHSL", "write-protected"]);
        assert_eq!(moves(true), ["tSHWL"]);
    }
    let around_a_read = Wave::new()
        .set(Pin::W, false)
        .wait(US)
        .set(Pin::W, true)
        .select()
        .bytes(&[RDSR])
        .deselect();
    assert_eq!(around_a_read.set(Pin::W, false).rules("M45PE20-75"), NONE);
}

#[test]
fn w_may_rise_straight_after_a_write() {
    let enabled = Wave::new().set_at(0, Pin::W, false).frame(&[WREN]);
    let erased = enabled.select().bytes(&addressed(PE, 0x1_0000, &[])).deselect();
    assert_eq!(erased.wait(1).set(Pin::W, true).rules("M45PE20-75"), NONE);
}

#[test]
fn an_ignored_instruction_is_reported_for_its_first_cause_alone() {
    let cold = || Wave::new().setting("start", "cold");
    assert_eq!(cold().frame(&addressed(PE, 0, &[])).rules("M45PE20-75"), ["tVSL"]);
    assert_eq!(cold().wait(US * 30).frame(&addressed(PE, 0, &[])).rules("M45PE20-75"), ["tPUW"]);
    assert_eq!(cold().wait(US * 30).frame(&addressed(READ, 0, &[0])).rules("M45PE20-75"), NONE);
    assert_eq!(
        cold().set(Pin::Reset, false).wait(US).frame(&[WREN]).rules("M45PE20-75"),
        ["in-reset"]
    );
    assert_eq!(Wave::new().frame(&[DP]).frame(&[WREN]).rules("M45PE20-75"), ["tDP"]);
}

#[test]
fn a_wait_holds_for_every_frame_inside_it() {
    let cold = || Wave::new().setting("start", "cold");
    assert_eq!(cold().frame(&[RDSR]).frame(&[RDSR]).rules("M45PE20-75"), ["tVSL"; 2]);
    assert_eq!(cold().wait(30 * US).frame(&[RDSR]).frame(&[WREN]).rules("M45PE20-75"), ["tPUW"]);
}

#[test]
fn twhsl_counts_only_from_a_rise_of_w_that_lasts_until_the_write() {
    let pulsed = Wave::new().set_at(0, Pin::W, false).frame(&[WREN]).set(Pin::W, true).wait(1);
    let erased = pulsed.set(Pin::W, false).wait(1).frame(&addressed(PE, 0x1_0000, &[]));
    assert_eq!(erased.rules("M45PE20-75"), NONE);
}

#[test]
fn trdp_applies_to_an_awake_chip_too_but_only_a_sleeping_one_ignores_the_instruction() {
    let early = |start| Wave::new().setting("start", start).frame(&[RDP]).frame(&[RDID, 0]);
    assert_eq!(
        (early("standby").rules("M45PE20"), early("standby").reads("M45PE20")),
        (vec!["tRDP"], vec![vec![0x20]])
    );
    assert_eq!(
        (early("asleep").rules("M45PE20"), early("asleep").reads("M45PE20")),
        (vec!["tRDP"], vec![])
    );
}
