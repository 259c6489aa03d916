//! The M29F040's instructions, sentence by sentence.

use norvip::Pin::{A9Vid, E, G, Vcc, W};
use norvip::{Flash, Part, Settings, Wiring};

use crate::bench::{Bench, PS, ms, ns, us};

pub const BLOCK_1: u32 = 0x1_0000;
pub const BLOCK_5: u32 = 0x5_0000;
const DQ7: u8 = 0x80;
pub const DQ6: u8 = 0x40;
const DQ5: u8 = 0x20;
pub const DQ3: u8 = 0x08;

pub fn bench_with(settings: &[(&str, &str)]) -> Bench {
    Bench::with("M29F040-70", settings).holding(BLOCK_1, &[0x5A; 64]).holding(BLOCK_5, &[0x3C; 64])
}

pub fn bench() -> Bench {
    bench_with(&[])
}

fn toggles(bench: &mut Bench, address: u32) -> bool {
    (bench.read(address) ^ bench.read(address)) & DQ6 != 0
}

pub fn erase_chip(bench: &mut Bench) -> &mut Bench {
    bench.coded(0x80).coded(0x10)
}

#[test]
fn signature_and_protection_follow_the_command_until_the_next_write() {
    let mut bench = bench_with(&[("protected_blocks", "5")]);
    bench.coded(0x90);
    assert_eq!(
        [0x7_FFBC, 1, BLOCK_1 + 2, BLOCK_5 + 2].map(|at| bench.read(at)),
        [0x20, 0xE2, 0, 1]
    );
    assert_eq!([3, 0x40].map(|at| bench.try_read(at)), [None; 2]);
    assert_eq!(bench.write(0x1234, 0xF0).read(BLOCK_1), 0x5A);
    bench.assert_clean();
}

#[test]
fn a9_at_vid_gives_the_signature_with_no_command() {
    let mut bench = bench();
    assert_eq!([0, 1].map(|at| bench.high(A9Vid).read(at)), [0x20, 0xE2]);
    assert_eq!(bench.try_read(3), None);
    assert_eq!(bench.low(A9Vid).read(BLOCK_1), 0x5A);
}

#[test]
fn reset_takes_one_write_or_three_and_ends_any_sequence() {
    let mut bench = bench();
    assert_eq!(bench.coded(0x90).coded(0xF0).read(BLOCK_1), 0x5A);
    assert_eq!(bench.coded(0x90).write(0, 0x00).read(BLOCK_1), 0x5A);
    assert_eq!(bench.coded(0x90).write(0, 0xFF).read(BLOCK_1), 0x5A);
    bench.coded(0x80).write(0x5555, 0xAA).write(0, 0xF0).assert_clean();
    assert_eq!(bench.write(0x2AAA, 0x55).rules(), ["bad-sequence"]);
}

#[test]
fn coded_cycles_compare_a0_to_a14() {
    let mut bench = bench();
    assert_eq!(bench.write(0x7_D555, 0xAA).write(0x1_AAAA, 0x55).write(0xD555, 0x90).read(1), 0xE2);
    bench.assert_clean();
    assert_eq!(bench.write(0x555, 0xAA).write(0x2AA, 0x55).write(0x555, 0x90).read(1), 0xFF);
    assert_eq!(bench.rules(), ["bad-sequence"; 3]);
}

#[test]
fn a_wrong_write_anywhere_in_an_erase_goes_back_to_the_array() {
    let right = [
        (0x5555, 0xAA),
        (0x2AAA, 0x55),
        (0x5555, 0x80),
        (0x5555, 0xAA),
        (0x2AAA, 0x55),
        (0x5555, 0x10),
    ];
    for (step, &(address, data)) in right.iter().enumerate() {
        for (address, data) in [(address ^ 0x100, data), (address, data ^ 1)] {
            let mut bench = bench();
            right[..step].iter().for_each(|&(address, data)| _ = bench.write(address, data));
            assert_eq!(bench.write(address, data).read(BLOCK_1), 0x5A);
            assert_eq!(bench.rules(), ["bad-sequence"]);
        }
    }
}

#[test]
fn program_shows_the_complement_on_dq7_and_toggles_for_10_us() {
    for data in [0x12, 0xF0] {
        let mut bench = bench();
        assert!(toggles(bench.program(0x100, data), 0x7_0000));
        assert_eq!(bench.read_after(us(10) - PS, 0x100) & (DQ7 | DQ5), !data & DQ7);
        assert_eq!([bench.read(0x100), bench.read(0x100)], [data; 2]);
        bench.assert_clean();
    }
}

#[test]
fn dq7_turns_true_tq7vqv_before_the_other_lines() {
    for data in [0x9F, 0x1F] {
        let mut bench = bench();
        bench.program(0x100, data).low(E).low(G);
        assert_eq!(bench.until(bench.written + us(10)).output().unwrap() & !DQ6, data & DQ7);
        assert_eq!(bench.wait(ns(30) - PS).output().unwrap() & !DQ6, data & DQ7);
        assert_eq!(bench.wait(PS).output(), Some(data));
    }
}

#[test]
fn dq6_toggles_with_the_strobes_and_not_with_the_address() {
    let mut bench = bench();
    let first = bench.program(0x100, 0).wait(ns(100)).low(E).low(G).wait(ns(100)).output().unwrap();
    assert_eq!(bench.address(0x101).wait(ns(100)).output(), Some(first));
    assert_eq!(bench.high(E).wait(ns(100)).low(E).wait(ns(100)).output(), Some(first ^ DQ6));
}

#[test]
fn the_address_is_latched_when_the_write_starts() {
    let mut bench = bench();
    bench
        .coded(0xA0)
        .wait(us(1))
        .address(0x100)
        .data(0x0F)
        .low(E)
        .low(W)
        .wait(ns(45))
        .address(0x200)
        .data(0x12);
    bench.wait(ns(30)).high(W).high(E).release().assert_clean();
    assert_eq!([bench.cell(0x100), bench.cell(0x200)], [0x12, 0xFF]);
}

#[test]
fn a_program_accepts_no_instruction() {
    let mut bench = bench();
    bench.program(0x100, 0x12).write(0, 0xF0).write(0x5555, 0xAA).write_after(us(9) - PS, 0, 0xF0);
    assert_eq!(bench.rules(), ["busy"; 3]);
    assert_eq!(bench.read(0x100), 0x12);
}

#[test]
fn a_0_that_must_become_1_sets_dq5_at_the_maximum_time_until_reset() {
    for (data, left) in [(0x0F, 0x0A), (0xFF, 0x5A)] {
        let mut bench = bench();
        assert_eq!(bench.program(BLOCK_1, data).rules(), ["program-not-erased"]);
        assert_eq!(bench.read_after(us(1500) - PS, BLOCK_1) & DQ5, 0);
        assert_eq!(bench.read(BLOCK_1) & (DQ7 | DQ5), !data & DQ7 | DQ5);
        assert!(toggles(&mut bench, BLOCK_1));
        assert_eq!(bench.program(0x100, 0x12).rules(), ["busy"; 4]);
        assert_eq!(bench.coded(0xF0).read(BLOCK_1), left);
        bench.assert_clean();
    }
}

#[test]
fn an_instruction_after_a_fixed_wait_is_unconfirmed_until_the_maximum() {
    for (wait, wanted) in [(us(10), 1), (us(1500) - PS, 1), (us(1500), 0)] {
        let mut bench = bench();
        bench.program(0x100, 0x12).write_after(wait, 0x5555, 0xAA).write(0x2AAA, 0x55);
        assert_eq!(bench.rules(), ["unconfirmed-ready"][..wanted]);
    }
    let mut bench = bench();
    bench.program(0x100, 0x12).wait(us(20)).write(0, 0xB0).read(0x100);
    bench.program(0x101, 0x34).assert_clean();
}

#[test]
fn block_erase_starts_after_the_time_out_and_takes_1500_ms() {
    let mut bench = bench().holding(BLOCK_1 - 1, &[0]).holding(0x1_FFFF, &[0, 0]);
    assert_eq!(bench.erase(0x1_8000).read_after(us(80) - PS, BLOCK_1) & !DQ6, 0);
    assert_eq!(bench.read(BLOCK_1) & !DQ6, DQ3);
    assert_eq!(bench.read_after(ms(1500) + us(80) - PS, BLOCK_1) & !DQ6, DQ3);
    assert_eq!(
        [BLOCK_1 - 1, BLOCK_1, 0x1_FFFF, 0x2_0000].map(|at| bench.read(at)),
        [0, 0xFF, 0xFF, 0]
    );
    bench.assert_clean();
}

#[test]
fn the_erase_starts_with_no_step_at_the_end_of_the_time_out() {
    let mut bench = bench();
    bench.erase(BLOCK_1).now += ms(2000);
    assert_eq!(bench.step().cell(BLOCK_1), 0xFF);
}

#[test]
fn each_further_block_restarts_the_time_out_and_adds_its_time() {
    let mut bench = bench();
    bench.erase(BLOCK_1).write_after(us(80), BLOCK_1 + 1, 0x30).write_after(us(80), BLOCK_5, 0x30);
    assert_eq!(bench.read_after(ms(3000), BLOCK_5) & DQ7, 0);
    assert_eq!([BLOCK_1, BLOCK_5].map(|at| bench.wait(us(80)).read(at)), [0xFF; 2]);
    bench.assert_clean();
}

#[test]
fn a_block_after_the_time_out_is_refused() {
    let mut bench = bench();
    assert_eq!(bench.erase(BLOCK_1).write_after(us(80) + PS, BLOCK_5, 0x30).rules(), ["busy"]);
    assert_eq!([BLOCK_1, BLOCK_5].map(|at| bench.wait(ms(2000)).read(at)), [0xFF, 0x3C]);
}

#[test]
fn another_command_in_the_time_out_cancels_the_erase() {
    for (command, wanted) in [(0xF0, 0), (0xAA, 1)] {
        let mut bench = bench();
        assert_eq!(bench.erase(BLOCK_1).write(0x5555, command).read(BLOCK_1), 0x5A);
        assert_eq!(bench.wait(ms(2000)).read(BLOCK_1), 0x5A);
        assert_eq!(bench.rules(), ["bad-sequence"][..wanted]);
    }
}

#[test]
fn chip_erase_takes_8500_ms_and_cannot_be_suspended() {
    let mut bench = bench();
    let start = erase_chip(&mut bench).written;
    assert_eq!(bench.write(0, 0xB0).rules(), ["busy"]);
    assert_eq!(bench.until(start + ms(8500) - us(1)).read(0) & !DQ6, DQ3);
    assert_eq!([BLOCK_1, BLOCK_5].map(|at| bench.wait(us(1)).read(at)), [0xFF; 2]);
}

#[test]
fn the_maximum_corner_takes_30_s_for_several_blocks_and_for_the_chip() {
    let mut bench = bench_with(&[("corner", "max")]);
    bench.erase(BLOCK_1).write(BLOCK_5, 0x30);
    assert_eq!(
        [ms(30_000), ms(30_001)].map(|wait| bench.read_after(wait, BLOCK_1) & DQ7),
        [0, DQ7]
    );
    erase_chip(&mut bench);
    assert_eq!(
        [ms(29_999), ms(30_000)].map(|wait| bench.read_after(wait, BLOCK_1) & DQ7),
        [0, DQ7]
    );
}

#[test]
fn busy_scale_leaves_the_time_out_alone() {
    let mut bench = bench_with(&[("busy_scale", "0.00001")]);
    bench.erase(BLOCK_1).write_after(us(70), BLOCK_5, 0x30);
    assert_eq!([us(109), us(110)].map(|wait| bench.read_after(wait, BLOCK_5) & DQ7), [0, DQ7]);
    bench.assert_clean();
}

#[test]
fn suspend_takes_15_us_and_stops_the_erase_until_resume() {
    let mut bench = bench();
    bench.erase(BLOCK_1).write_after(ms(1000) + us(65), 0, 0xB0);
    assert_eq!(bench.read_after(us(15) - PS, BLOCK_5) & !DQ6, DQ3);
    assert_eq!(bench.read(BLOCK_5), 0x3C);
    bench.assert_clean();
    assert_eq!((bench.try_read(BLOCK_1), bench.rules()), (None, vec!["busy"]));
    bench.wait(ms(40_000)).write(0, 0xB0).write(0x1234, 0x30);
    assert_eq!(bench.read_after(ms(500) - PS, BLOCK_1) & DQ7, 0);
    assert_eq!(bench.read(BLOCK_1), 0xFF);
    bench.assert_clean();
}

#[test]
fn suspend_ends_the_time_out() {
    let mut bench = bench();
    assert_eq!(bench.erase(BLOCK_1).write(0, 0xB0).wait(us(15)).read(BLOCK_5), 0x3C);
    assert_eq!(bench.write(BLOCK_5, 0x30).read(BLOCK_1) & !DQ6, DQ3);
    assert_eq!([BLOCK_1, BLOCK_5].map(|at| bench.wait(ms(1500)).read(at)), [0xFF, 0x3C]);
    bench.assert_clean();
}

#[test]
fn a_suspended_chip_takes_no_program() {
    let mut bench = bench();
    bench.erase(BLOCK_1).wait(ms(1)).write(0, 0xB0).wait(us(15)).program(0x100, 0x12);
    assert_eq!((bench.rules(), bench.read(0x100)), (vec!["busy"; 4], 0xFF));
}

#[test]
fn suspend_and_resume_are_ignored_with_no_erase() {
    let mut bench = bench();
    assert_eq!(bench.write(0, 0xB0).write(0, 0x30).read(BLOCK_1), 0x5A);
    assert_eq!(
        bench.erase(BLOCK_1).write_after(ms(1500) + us(70), 0, 0xB0).wait(us(15)).read(BLOCK_1),
        0xFF
    );
    bench.write(0, 0x30).assert_clean();
}

#[test]
fn reset_aborts_a_running_or_suspended_erase() {
    for (suspended, coded) in [(false, false), (true, false), (false, true)] {
        let mut bench = bench();
        bench.erase(BLOCK_1).wait(ms(700));
        if suspended {
            bench.write(0, 0xB0).wait(us(15));
        }
        if coded {
            bench.coded(0xF0)
        } else {
            bench.write(0, 0xF0)
        };
        assert_eq!(bench.wait(us(5)).read(BLOCK_5), 0x3C);
        assert_eq!(bench.rules(), ["cycle-aborted"]);
        let cells = bench.flash.read(BLOCK_1, 64).unwrap();
        assert!(cells != [0xFF; 64] && cells != [0x5A; 64]);
    }
}

#[test]
fn a_bus_cycle_within_5_us_of_that_reset_is_busy() {
    for (wait, wanted) in [(us(5), 1), (us(5) - PS, 2)] {
        let mut bench = bench();
        bench.erase(BLOCK_1).wait(ms(1)).write(0, 0xF0);
        let data = bench.until(bench.written + wait - ns(100)).try_read(BLOCK_5);
        assert_eq!(
            (data.is_some(), &bench.rules()[..]),
            (wanted == 1, &["cycle-aborted", "busy"][..wanted])
        );
    }
    let mut bench = bench();
    assert_eq!(
        bench.erase(BLOCK_1).wait(ms(1)).write(0, 0xF0).write(0, 0xF0).rules(),
        ["cycle-aborted", "busy"]
    );
}

#[test]
fn a_coded_cycle_during_an_erase_is_busy_unless_a_reset_follows() {
    let mut bench = bench();
    let at = bench.erase(BLOCK_1).wait(ms(1)).write(0x5555, 0xAA).written;
    let violations = bench.wait(ms(1)).violations();
    assert_eq!((violations.len(), violations[0].rule.id(), violations[0].time), (1, "busy", at));
    assert_eq!(bench.write(0x5555, 0xAA).write(0, 0xF0).rules(), ["busy", "cycle-aborted"]);
    assert_eq!(bench.wait(us(5)).erase(BLOCK_1).wait(ms(1)).unlock().finish().rules(), ["busy"; 2]);
}

#[test]
fn a_low_supply_blocks_writes_and_resets_the_command_interface() {
    let mut bench = bench();
    assert_eq!(bench.coded(0x90).low(Vcc).program(0x100, 0).try_read(0x100), None);
    assert_eq!(bench.high(Vcc).read(0x100), 0xFF);
    bench.assert_clean();
}

#[test]
fn after_a_cold_start_e_may_be_tied_low_if_the_first_write_waits() {
    for (wait, wanted) in [(us(50), 0), (us(50) - PS, 1)] {
        let mut bench = bench_with(&[("start", "cold")]);
        bench.low(E).data(0xF0).wait(wait).low(W).wait(us(1)).high(W);
        assert_eq!(bench.rules(), ["tVCHEL"][..wanted]);
    }
}

#[test]
fn settings_that_the_part_cannot_have_are_refused() {
    for (part, name, value) in [
        ("M29F040", "protected_blocks", "8"),
        ("M28W431", "protected_blocks", "0"),
        ("M29F040", "quad_enable", "1"),
        ("M29F040", "start", "qpi"),
        ("M28W431", "start", "busy"),
    ] {
        let mut settings = Settings::default();
        settings.set(name, value).unwrap();
        let error = Flash::new(&Part::find(part).unwrap(), &settings, Wiring::LIVE)
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(name) && error.contains(part), "{error}");
    }
}

#[test]
fn an_ignored_suspend_or_resume_changes_nothing() {
    let mut bench = bench();
    assert_eq!(bench.coded(0x90).write(0, 0x30).read(1), 0xE2);
    bench.write(0, 0xF0).program(0x100, 0x12).write(0, 0xB0).write(0, 0x30);
    assert_eq!((bench.read(0x100) & DQ7, bench.wait(us(10)).read(0x100)), (DQ7, 0x12));
    bench.assert_clean();
}

#[test]
fn coded_cycles_in_the_time_out_are_right_only_before_a_reset() {
    for (command, wanted) in [(0xF0, 0), (0x90, 3)] {
        let mut bench = bench();
        assert_eq!(bench.erase(BLOCK_1).coded(command).wait(ms(2000)).read(BLOCK_1), 0x5A);
        assert_eq!(bench.rules(), ["bad-sequence"; 3][..wanted]);
        assert_eq!(bench.coded(0x90).read(1), 0xE2);
    }
}

#[test]
fn a_read_has_the_status_of_its_end_less_the_board_delay() {
    for (early, name) in [(PS, "POLL"), (us(0), "RD")] {
        let mut bench = bench_with(&[("board_delay", "1us")]);
        bench.program(0x100, 0x12).low(E).low(G);
        bench.until(bench.written + us(11) - early).high(G).wait(us(2));
        assert_eq!(bench.log.last().unwrap().instruction, name);
        let unconfirmed = usize::from(name == "POLL");
        assert_eq!(bench.write(0, 0xF0).rules(), ["unconfirmed-ready"][..unconfirmed]);
    }
}

#[test]
fn a_read_while_the_erase_is_suspended_does_not_confirm_its_end() {
    let mut bench = bench();
    assert_eq!(bench.erase(BLOCK_1).write(0, 0xB0).wait(us(15)).read(BLOCK_5), 0x3C);
    assert_eq!(bench.write(0, 0x30).wait(ms(2000)).write(0, 0xF0).rules(), ["unconfirmed-ready"]);
}

#[test]
fn suspend_in_signature_mode_is_a_wrong_command() {
    let mut bench = bench();
    assert_eq!(bench.coded(0x90).write(0, 0xB0).read(BLOCK_1), 0x5A);
    assert_eq!(bench.rules(), ["bad-sequence"]);
}

#[test]
fn ready_shows_in_the_cells_of_the_cycle_or_in_two_reads_at_one_address() {
    let cases: [(&[u32], usize); 4] =
        [(&[0x100], 0), (&[BLOCK_5], 1), (&[BLOCK_5, BLOCK_5], 0), (&[BLOCK_5, BLOCK_5 + 1], 1)];
    for (reads, wanted) in cases {
        let mut recorded = Bench::recorded("M29F040-70", &[]).holding(BLOCK_5, &[0x3C; 2]);
        let mut live = bench();
        live.program(0x100, 0x12).wait(us(20));
        recorded.program(0x100, 0x12).wait(us(20));
        for &address in reads {
            recorded.answer(address, live.read(address));
        }
        for mut bench in [live, recorded] {
            assert_eq!(bench.write(0, 0xF0).rules(), ["unconfirmed-ready"][..wanted], "{reads:?}");
        }
    }
}

#[test]
fn eight_blocks_take_no_longer_than_the_chip() {
    let mut bench = bench();
    bench.erase(0);
    (1..8).for_each(|block| _ = bench.write(block << 16, 0x30));
    assert_eq!([ms(8500), ms(8501)].map(|wait| bench.read_after(wait, BLOCK_1) & DQ7), [0, DQ7]);
}
