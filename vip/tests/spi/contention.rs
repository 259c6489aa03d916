//! What counts as contention in each wiring.

use norvip::Level::{High, Low, X, Z};
use norvip::{Level, Pin, Wiring};

use crate::bench::*;
use crate::wave::{HALF, Wave};

/// The rules broken when, in the data of a read, the data lines and the flash's side show these.
fn rules(wiring: Wiring, lines: Level, own: Level) -> Vec<&'static str> {
    let reading = Wave { wiring, ..Wave::new() }.select().bytes(&[RDSR, 0]);
    reading.set(Pin::Dq, lines).set(Pin::Q, own).wait(HALF).rules("W25Q128JV")
}

#[test]
fn a_shared_net_is_contested_when_it_differs_from_what_the_flash_drives() {
    let shared = Wiring::LIVE.with_shared_data(true);
    for (net, own) in [(Low, High), (High, Low), (X, High), (X, Low), (High, X), (Low, X)] {
        assert_eq!(rules(shared, net, own), ["bus-contention"], "{net:?} for {own:?}");
    }
    for (net, own) in [(Low, Low), (High, High), (X, X), (Z, High), (High, Z), (Low, Z)] {
        assert_eq!(rules(shared, net, own), NONE, "{net:?} for {own:?}");
    }
}

#[test]
fn a_brief_fight_over_dq0_alone_is_seen_in_a_dual_or_quad_read() {
    for opcode in [0x3B, 0x6B] {
        let wave = Wave { wiring: Wiring::LIVE.with_shared_data(true), ..Wave::new() };
        let agreed = wave
            .select()
            .bytes(&addressed(opcode, 0, &[0, 0]))
            .set(Pin::Dq, Low)
            .set(Pin::DqOut, Low);
        let fought = agreed.wait(HALF).set(Pin::D, High).wait(1).set(Pin::D, Low).wait(HALF);
        assert_eq!(fought.rules("W25Q128JV"), ["bus-contention"]);
    }
}

#[test]
fn a_controllers_output_is_contention_only_if_it_is_known_to_be_enabled() {
    assert_eq!(rules(Wiring::LIVE, High, Z), ["bus-contention"]);
    let mut wiring = Wiring::LIVE;
    wiring.enable_unknown = true;
    assert_eq!(rules(wiring, High, Z), NONE);
}

#[test]
fn a_recorded_net_holds_the_answer_and_shows_contention_as_x() {
    let rules = |head: &[u8], net: Level| {
        let wave = Wave { wiring: Wiring::RECORDED.with_shared_data(true), ..Wave::new() };
        let answering = wave.select().bytes(head).set(Pin::C, false).set(Pin::Dq, net);
        (0..8).fold(answering, |wave, _| wave.clock(Z, HALF, HALF)).rules("W25Q128JV")
    };
    assert_eq!(rules(&[RDID], Low), ["data-mismatch"]);
    assert_eq!(rules(&[RDID], X), ["bus-contention"]);
    assert_eq!(rules(&[RDID], Z), NONE);
    assert_eq!(rules(&addressed(READ, 0, &[]), X), NONE, "a vendor's model with no image sends X");
}

/// Section 9.6 gives 1.5 ns for tCLQX.
#[test]
fn the_flash_takes_the_lines_one_output_hold_time_after_the_falling_clock() {
    let released_after = |ps| {
        let last_clock = Wave::new().select().bytes(&[RDSR]).set(Pin::Dq, High).wait(HALF);
        last_clock.set(Pin::C, false).wait(ps).set(Pin::Dq, Z).wait(HALF).rules("W25Q128JV")
    };
    assert_eq!(released_after(1_500), NONE);
    assert_eq!(released_after(1_501), ["bus-contention"]);
}
