//! HOLD and the supply, where they meet the clock and the data lines.

use norvip::{Event, Level, Pin, Wiring};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

const WINBOND: &str = "W25Q128JV-IM";

fn hints(wave: Wave, part: &str) -> Vec<&'static str> {
    let id = |event| if let Event::Hint(hint) = event { Some(hint.rule.id()) } else { None };
    wave.frame(&[WREN]).run(part).1.into_iter().filter_map(id).collect()
}

#[test]
fn hold_floats_only_on_a_pin_that_is_known_to_be_connected() {
    let floating = |wave: Wave, pin| wave.wait(US).set(pin, Level::Z).wait(US);
    let never_driven = || Wave::new().set_at(0, Pin::Hold, Level::Z);
    assert_eq!(hints(floating(Wave::new(), Pin::Hold), "M25P16"), ["hold-floating"]);
    assert_eq!(hints(never_driven(), "M25P16"), NONE);
    assert_eq!(hints(Wave::new().set(Pin::Hold, false).wait(US), "M25P16"), NONE);
    assert_eq!(hints(never_driven().recorded(), "M25P16"), ["hold-floating"]);
    assert_eq!(hints(floating(Wave::new(), Pin::Hold), "M45PE20"), NONE);
    assert_eq!(
        hints(floating(Wave::new().set(Pin::Dq, true), Pin::Dq), WINBOND),
        ["hold-floating"]
    );
    assert_eq!(hints(Wave::new(), WINBOND), NONE);
}

#[test]
fn a_hold_that_is_on_when_s_falls_keeps_the_clock_of_that_moment_from_the_chip() {
    let held = Wave::new().set(Pin::Hold, false).wait(US).select().clock(true, 0, HALF);
    let wave = held.set(Pin::C, false).wait(HALF).set(Pin::Hold, true).bytes(&[RDID, 0]).deselect();
    assert_eq!((wave.rules("M25P16"), wave.reads("M25P16")), (vec![], vec![vec![0x20]]));
}

#[test]
fn the_message_tells_which_edge_it_was() {
    let message = |wave: Wave| wave.wait(HALF).violations("M25P16")[0].message();
    let low = || Wave::new().select().wait(HALF);
    let falls = low().set(Pin::Hold, false);
    assert!(message(falls.clone().clock(false, 1, 0)).contains("after HOLD fell"));
    assert!(
        message(falls.wait(HALF).set(Pin::Hold, true).clock(false, 1, 0)).contains("HOLD rose")
    );
    assert!(message(low().clock(true, 1, 0)).contains("before C rose"));
    assert!(message(low().clock(false, HALF, 1).set(Pin::D, true)).contains("after C rose"));
}

#[test]
fn only_the_first_change_after_a_clock_counts_for_its_hold_time() {
    let latched = Wave::new().select().clock(false, HALF, 1);
    let found =
        latched.set(Pin::D, true).wait(1).set(Pin::D, false).wait(HALF).violations("M25P16");
    assert_eq!((ids(&found), found[0].count), (vec!["tCHDX"], 1));
}

#[test]
fn a_line_that_goes_from_1_to_z_has_changed() {
    let latched = Wave::new().select().clock(true, HALF, 1);
    assert_eq!(latched.set(Pin::D, Level::Z).wait(HALF).rules("M25P16"), ["tCHDX"]);
}

#[test]
fn a_clock_that_becomes_unknown_as_s_falls_is_reported() {
    assert_eq!(Wave::new().set(Pin::C, Level::X).select().rules("M25P16"), ["unknown-level"]);
}

#[test]
fn x_on_dq2_or_dq3_counts_while_they_are_w_and_hold() {
    let driven = Wave::new().setting("status", "0x80").set(Pin::Dq, true).set(Pin::Q, Level::Z);
    let wave = driven.wait(US).set(Pin::Dq, Level::X).frame(&[WREN]);
    assert_eq!(wave.violations(WINBOND)[0].message(), "HOLD was X while S was low");
    assert_eq!(wave.setting("quad_enable", "true").rules(WINBOND), NONE);
}

#[test]
fn a_hold_pin_wins_over_dq3_if_it_is_x_and_not_if_it_is_unconnected() {
    let held = Wave::new().set_at(0, Pin::Hold, Level::Z).set(Pin::Dq, false).frame(&[WREN]);
    assert_eq!(held.rules(WINBOND), ["partial-opcode"]);
    let wave = Wave::new().set(Pin::Dq, true).set(Pin::Hold, Level::X).frame(&[WREN]);
    assert_eq!(wave.rules(WINBOND), ["unknown-level"]);
}

#[test]
fn a_chip_without_power_lets_go_of_the_lines_at_once() {
    let cut = Wave::new().select().bytes(&[RDID, 0]).set(Pin::Vcc, false).wait(1);
    let mut flash = cut.flash(WINBOND);
    cut.play(&mut flash);
    assert_eq!(flash.outputs().q(), Level::Z);
    let back = cut.set(Pin::Dq, true).wait(US).set(Pin::Vcc, true).wait(US).set(Pin::C, false);
    assert_eq!(back.wait(US).rules(WINBOND), NONE);
}

#[test]
fn each_recorded_frame_has_its_own_contention_on_its_own_line() {
    let wave = Wave { wiring: Wiring::RECORDED.with_shared_data(true), ..Wave::new() };
    let clash = |wave: Wave| {
        let answering = wave.select().bytes(&[RDID]).set(Pin::C, false).set(Pin::Dq, Level::X);
        answering.bits(&[0], 8, HALF, HALF).deselect().set(Pin::Dq, Level::Z).wait(US)
    };
    let found = clash(clash(wave)).violations("W25Q128JV");
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.count)), [1, 1]);
    assert!(found[0].message().starts_with("DQ1 was X"), "{}", found[0]);
}
