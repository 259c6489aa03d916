//! When Q changes.

use norvip::{Flash, Level, Pin, Time};

use crate::bench::*;
use crate::wave::{HALF, Wave};

/// Follows the deadlines from the end of a wave: each change of Q, with its delay.
fn changes(flash: &mut Flash) -> Vec<(u64, Level)> {
    let start = flash.time();
    let mut seen = vec![(0, flash.outputs().q())];
    while let Some(deadline) = flash.next_deadline() {
        assert!(deadline > flash.time());
        flash.step(deadline, flash.pins()).unwrap();
        seen.push(((deadline - start).as_ps(), flash.outputs().q()));
    }
    seen.dedup_by_key(|change| change.1);
    seen
}

fn played(part: &str, wave: Wave) -> Flash {
    let mut flash = wave.flash(part);
    wave.play(&mut flash);
    flash
}

/// Two bits into RDID's 20h: the next bit is a 1 after a 0.
fn before_a_one(wave: Wave) -> Wave {
    wave.select().bits(&[RDID, 0], 10, HALF, HALF)
}

#[test]
fn q_is_invalid_from_the_falling_clock_until_tclqv() {
    for (part, valid) in [
        ("M45PE20-25", 15_000),
        ("M45PE20-33", 12_000),
        ("M45PE20-50", 8_000),
        ("M45PE40-75", 8_000),
    ] {
        let mut flash = played(part, before_a_one(Wave::new()).set(Pin::C, false));
        assert_eq!(
            (flash.outputs().value, flash.settled_outputs().q()),
            (0, Level::High),
            "the inverse, in two states"
        );
        assert_eq!(changes(&mut flash), [(0, Level::X), (valid, Level::High)]);
    }
}

#[test]
fn q_floats_until_the_first_data_bit_and_tshqz_after_s_rises() {
    assert_eq!(
        changes(&mut played("M45PE20", Wave::new().select().bytes(&[RDID]))),
        [(0, Level::Z)]
    );
    for (part, floats) in [("M45PE20-25", 15_000), ("M45PE20-33", 12_000), ("M45PE20-75", 8_000)] {
        let mut flash = played(part, before_a_one(Wave::new()).set(Pin::S, true));
        assert_eq!(changes(&mut flash), [(0, Level::X), (floats, Level::Z)]);
    }
}

#[test]
fn reset_floats_q_and_so_does_power_loss() {
    let mut flash = played("M45PE20", before_a_one(Wave::new()).set(Pin::Reset, false));
    assert_eq!(changes(&mut flash).last(), Some(&(8_000, Level::Z)));
    assert_eq!(
        changes(&mut played("M45PE20", before_a_one(Wave::new()).set(Pin::Vcc, false))),
        [(0, Level::Z)]
    );
}

#[test]
fn board_delay_moves_every_change_later() {
    let mut flash = played(
        "M45PE20",
        before_a_one(Wave::new().setting("board_delay", "3ns")).set(Pin::C, false),
    );
    assert_eq!(changes(&mut flash), [(0, Level::Low), (3_000, Level::X), (11_000, Level::High)]);
}

#[test]
fn a_board_delay_of_several_clocks_keeps_every_bit() {
    let wave =
        Wave::new().setting("board_delay", "500ns").select().bits(&[RDID, 0], 12, 20_000, 20_000);
    let levels: String =
        changes(&mut played("M45PE20", wave)).iter().map(|change| change.1.to_char()).collect();
    assert_eq!(levels, "zx0x0x1x0");
}

#[test]
fn a_master_that_samples_early_reads_every_bit_inverted() {
    let mut bench = Bench::new("M45PE20-75");
    bench.master.timing.low = Time::from_ps(7_999);
    assert_eq!((bench.ask([RDID], 3), bench.rules()), (vec![!0x20, !0x40, !0x12], vec!["tCLQV"]));
}

#[test]
fn the_end_of_a_frame_is_judged_at_the_next_deadline() {
    let mut flash = played("M45PE20", Wave::new().select().bytes(&[PE]).deselect());
    changes(&mut flash);
    assert_eq!(ids(&violations(flash.events())), ["incomplete"]);
}
