//! First values, unknown levels and simultaneous edges.

use norvip::{Error, Event, Level, Pin, Pins, Time, Wiring};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

const PART: &str = "M45PE20-75";

fn all_zero() -> Wave {
    [Pin::S, Pin::C, Pin::D, Pin::W, Pin::Reset]
        .into_iter()
        .fold(Wave::blank(), |wave, pin| wave.set(pin, false))
}

#[test]
fn pins_that_all_start_at_zero_are_no_frame_and_no_reset() {
    let released = all_zero().wait(1_000).set(Pin::S, true).set(Pin::Reset, true).set(Pin::C, true);
    let wave = released.wait(1_000).select().wait(HALF).bytes(&[RDID, 0]).deselect();
    assert_eq!((wave.rules(PART), wave.reads(PART)), (vec![], vec![vec![0x20]]));
}

#[test]
fn a_reset_from_the_start_that_outlasts_the_first_rise_of_s_needs_its_recovery() {
    let wave = all_zero().wait(1_000).set(Pin::S, true).wait(1_000).set(Pin::Reset, true);
    assert_eq!(wave.clone().wait(US).frame(&[WREN]).rules(PART), ["tRHSL"]);
    assert_eq!(wave.wait(3 * US).frame(&[WREN]).rules(PART), NONE);
}

#[test]
fn a_reset_from_the_start_wakes_a_sleeping_chip() {
    let low = Wave::new().set_at(0, Pin::Reset, false).setting("start", "asleep");
    let wave = low.set(Pin::Reset, true).wait(30 * US).frame(&[RDID, 0]);
    assert_eq!((wave.rules("W25Q128JV"), wave.reads("W25Q128JV")), (vec![], vec![vec![0xEF]]));
    assert_eq!(wave.run("W25Q128JV").0.transaction_count(), 1);
}

#[test]
fn a_frame_that_is_open_at_the_start_is_skipped() {
    let wave = Wave::blank()
        .select()
        .bits(&[WREN], 8, 1_000, 1_000)
        .deselect()
        .wait(1_000)
        .frame(&[RDSR, 0]);
    assert_eq!((wave.rules(PART), wave.reads(PART)), (vec![], vec![vec![0]]));
}

#[test]
fn unknown_levels_before_the_first_valid_one_are_no_violation() {
    let unknown = [Pin::S, Pin::C, Pin::D, Pin::W, Pin::Reset]
        .into_iter()
        .fold(Wave::blank(), |w, pin| w.set(pin, Level::X));
    let known = [Pin::S, Pin::C, Pin::W, Pin::Reset]
        .into_iter()
        .fold(unknown.wait(US), |w, pin| w.set(pin, true));
    assert_eq!(known.wait(1).select().wait(HALF).bytes(&[WREN]).deselect().rules(PART), NONE);
}

#[test]
fn x_on_a_pin_in_use_is_reported() {
    let in_frame = || Wave::new().select().bytes(&[RDSR]);
    assert_eq!(Wave::new().set(Pin::S, Level::X).rules(PART), ["unknown-level"]);
    assert_eq!(Wave::new().set(Pin::Reset, Level::X).rules(PART), ["unknown-level"]);
    assert_eq!(in_frame().set(Pin::C, Level::Z).rules(PART), ["unknown-level"]);
    assert_eq!(Wave::new().set(Pin::C, Level::X).wait(US).select().rules(PART), ["unknown-level"]);
    assert_eq!(
        Wave::new().set(Pin::W, Level::X).frame(&[WREN]).frame(&addressed(PE, 0, &[])).rules(PART),
        ["unknown-level"]
    );
}

#[test]
fn x_on_a_pin_that_is_not_in_use_is_not() {
    assert_eq!(
        Wave::new()
            .set(Pin::C, Level::X)
            .set(Pin::D, Level::X)
            .wait(US)
            .frame(&[])
            .rules(PART)
            .len(),
        0
    );
    assert_eq!(Wave::new().set(Pin::W, Level::X).frame(&[RDSR, 0]).rules(PART), NONE);
    assert_eq!(
        Wave::new().select().bytes(&[RDSR]).clock(Level::X, HALF, HALF).deselect().rules(PART),
        NONE
    );
}

#[test]
fn an_unknown_data_bit_keeps_the_write_from_being_executed() {
    let program = Wave::new().frame(&[WREN]).select().bytes(&addressed(PP, 0, &[0]));
    let (flash, events) =
        program.clock(Level::Z, HALF, HALF).bits(&[0], 7, HALF, HALF).deselect().run(PART);
    assert_eq!(
        (ids(&violations(events)), flash.read(0, 1).unwrap()),
        (vec!["unknown-level"], vec![0xFF])
    );
}

#[test]
fn z_on_w_or_reset_is_inactive_unless_the_pin_has_been_driven() {
    let erase = |wave: Wave| wave.frame(&[WREN]).frame(&addressed(PE, 0, &[])).rules(PART);
    for pin in [Pin::W, Pin::Reset] {
        assert_eq!(erase(Wave::new().set_at(0, pin, Level::Z)), NONE);
        assert_eq!(erase(Wave::new().set(pin, Level::Z)), ["unknown-level"]);
    }
    assert_eq!(Wave::new().set(Pin::Reset, Level::Z).rules("W25Q128JV"), NONE, "it has a pull-up");
}

#[test]
fn reset_abandons_an_opcode_silently_even_where_the_cycle_goes_on() {
    let erasing = Wave::new().frame(&[WREN]).frame(&addressed(PE, 0, &[]));
    let cut = erasing.clone().select().bits(&[READ], 3, HALF, HALF).set(Pin::Reset, false);
    assert_eq!(cut.bytes(&[0]).deselect().rules(PART), NONE);
    let polling = erasing.select().bytes(&[RDSR, 0]).set(Pin::Reset, false).bytes(&[0]).deselect();
    assert_eq!((polling.rules(PART), polling.reads(PART)), (vec![], vec![vec![3, 1]]));
}

#[test]
fn z_on_s_reads_as_high() {
    let wave = Wave::new()
        .select()
        .bytes(&[WREN])
        .set(Pin::S, Level::Z)
        .set(Pin::C, false)
        .wait(US)
        .frame(&[RDSR, 0]);
    assert_eq!((wave.rules(PART), wave.reads(PART)), (vec![], vec![vec![2]]));
}

#[test]
fn a_rising_clock_at_an_edge_of_s_is_inside_the_frame() {
    let first = Wave::new()
        .select()
        .clock(false, 0, HALF)
        .bits(&[WREN << 1], 7, HALF, HALF)
        .deselect()
        .wait(US);
    let last = Wave::new()
        .select()
        .bits(&[WREN], 7, HALF, HALF)
        .clock(false, HALF, 0)
        .set(Pin::S, true)
        .wait(US);
    for (wave, rule) in [(first, "tSLCH"), (last, "tCHSH")] {
        let wave = wave.set(Pin::C, false).wait(US).frame(&[RDSR, 0]);
        let found = wave.violations(PART);
        assert_eq!(
            (ids(&found), found[0].measured_ps, wave.reads(PART)),
            (vec![rule], Some(0), vec![vec![2]])
        );
    }
}

#[test]
fn a_falling_clock_at_an_edge_of_s_is_outside_it() {
    // Inside, these would be a low time of 5 ns and a high time of 5 ns.
    let opened = Wave::new().set(Pin::C, true).wait(US).select().clock(false, 5_000, HALF);
    let wave = opened
        .bits(&[WREN << 1], 6, HALF, HALF)
        .clock(false, HALF, 5_000)
        .set(Pin::C, false)
        .set(Pin::S, true);
    assert_eq!(wave.rules(PART), NONE);
}

#[test]
fn data_that_changes_with_the_rising_clock_has_no_hold_and_the_old_value_is_latched() {
    let wave = Wave::new().set_at(US + 15 * HALF, Pin::D, true).frame(&[WREN]).frame(&[RDSR, 0]);
    let found = wave.violations(PART);
    assert_eq!(
        (ids(&found), found[0].measured_ps, wave.reads(PART)),
        (vec!["tCHDX"], Some(0), vec![vec![2]])
    );
}

#[test]
fn letting_go_of_d_is_a_change_and_its_first_level_is_none() {
    let released = Wave::new().select().bits(&[WRDI], 7, HALF, HALF).clock(false, HALF, 1);
    assert_eq!(released.set(Pin::D, Level::Z).wait(HALF).deselect().rules("M45PE20-75"), ["tCHDX"]);
    let idle = Wave::blank().set(Pin::S, true).set(Pin::C, false).wait(US).select().wait(HALF);
    let first = idle.clock(false, 1, HALF).bits(&[WRDI << 1], 7, HALF, HALF);
    assert_eq!(first.deselect().rules("M45PE20-75"), NONE);
}

#[test]
fn an_edge_of_reset_or_w_is_judged_without_waiting_for_another() {
    for pin in [Pin::Reset, Pin::W] {
        let wave = Wave::new().set(pin, false);
        let mut flash = wave.flash("M45PE20-75");
        wave.play(&mut flash);
        assert_eq!(flash.next_deadline(), Some(Time::from_ps(US + 1)), "{pin}");
    }
}

#[test]
fn the_clock_may_run_at_any_speed_for_another_device() {
    let wave = Wave::new()
        .frame(&[WREN])
        .bits(&[0xA5], 8, 1_000, 1_000)
        .set(Pin::C, false)
        .wait(US)
        .frame(&[WRDI]);
    assert_eq!(wave.rules(PART), NONE);
}

#[test]
fn reset_falling_inside_a_frame_abandons_it_without_a_report() {
    let cut = Wave::new().select().bits(&[WREN, 0], 11, HALF, HALF).set(Pin::Reset, false);
    assert_eq!(cut.clone().set(Pin::S, true).rules(PART), NONE);
    assert_eq!(cut.clone().bits(&[0], 5, 1_000, 1_000).deselect().rules(PART), NONE);
    assert_eq!(cut.wait(10 * US).set(Pin::Reset, true).rules(PART), ["tSHRH"]);
}

#[test]
fn time_cannot_go_backwards_or_past_its_end() {
    let mut flash = flash(PART, &[], Wiring::LIVE);
    flash.step(Time::from_ns(5), Pins::default()).unwrap();
    let error = flash.step(Time::from_ns(4), Pins::default()).unwrap_err();
    assert_eq!(error.to_string(), "time went backwards, from 5 ns to 4 ns");
    assert!(matches!(flash.step(Time::from_ps(u64::MAX), Pins::default()), Err(Error::OutOfTime)));
}

#[test]
fn edges_from_before_a_reset_or_a_power_cycle_start_no_rule() {
    let latched = Wave::new().select().bits(&[WREN], 3, HALF, HALF).clock(false, HALF, 1_000);
    assert_eq!(latched.set(Pin::Reset, false).wait(1_000).set(Pin::D, true).rules(PART), NONE);
    let cycled =
        Wave::new().select().bytes(&[WREN]).deselect().wait(1_000).set(Pin::Vcc, false).wait(1_000);
    assert_eq!(cycled.set(Pin::Vcc, true).wait(1_000).frame(&[]).rules(PART), ["tVSL"]);
}

#[test]
fn x_on_hold_matters_only_in_a_frame() {
    let unknown = Wave::new().set(Pin::Hold, Level::X).wait(US);
    assert_eq!(unknown.rules("M25P16"), NONE);
    assert_eq!(unknown.frame(&[WREN]).rules("M25P16"), ["unknown-level"]);
}

#[test]
fn an_unknown_opcode_bit_does_not_hide_the_timing_before_it() {
    let wave = Wave::new()
        .select()
        .clock(false, HALF, 5_000)
        .clock(Level::X, HALF, HALF)
        .clock(false, HALF, HALF);
    let mut flash = wave.flash(PART);
    wave.play(&mut flash);
    let alarms = flash
        .events()
        .filter_map(|event| if let Event::Alarm(alarm) = event { Some(alarm) } else { None });
    assert_eq!(ids(&alarms.collect::<Vec<_>>()), ["tCH", "unknown-level"]);
}

#[test]
fn sample_delay_counts_for_the_bit_that_returns_after_a_hold() {
    let held = Wave::new()
        .select()
        .bytes(&[RDSR])
        .set(Pin::C, false)
        .wait(HALF)
        .set(Pin::Hold, false)
        .wait(HALF);
    let wave = held.set(Pin::Hold, true).clock(false, 6_000, HALF).deselect();
    assert_eq!(wave.rules("M25P16"), ["tCLQV"]);
    assert_eq!(wave.setting("sample_delay", "2ns").rules("M25P16"), NONE);
}
