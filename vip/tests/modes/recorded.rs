//! A recorded chip's answers in QPI and at double rate are compared with the model's.

use norvip::{Event, Flash, Level, Part, Pin, Pins, Settings, Time, Violation, Wiring};

use crate::frame::Edge::Fall;
use crate::frame::{Action, Frame, NS, US, bare, op};
use crate::wires::{double_read, qpi};
use crate::{AT, DATA, IM, MX, address_and, texts};

/// A read up to its data, with its `start`, its lines and whether it has double rate.
type Read = (&'static str, Frame, u32, bool);

fn reads() -> [Read; 6] {
    let sent = address_and(0xFF);
    [
        ("qpi", qpi(0x0B).address(4, AT).dummy(2), 4, false),
        ("qpi", double_read(qpi(0xED), (4, &sent), 7, (4, 0)), 4, true),
        ("qpi", double_read(qpi(0x0D), (4, &sent[..3]), 8, (4, 0)), 4, true),
        ("standby", double_read(op(0xED), (4, &sent), 7, (4, 0)), 4, true),
        ("standby", double_read(op(0xBD), (2, &sent), 4, (2, 0)), 2, true),
        ("standby", double_read(op(0x0D), (1, &sent[..3]), 6, (1, 0)), 1, true),
    ]
}

/// Adds the chip's answer on `pin`, each beat 6 ns after the edge that launches it.
fn answered((_, header, lines, is_double): &Read, pin: Pin, answer: &[u8]) -> Frame {
    let (beats, per_clock) = (bare().write(*lines, answer).clocks, 1 + usize::from(*is_double));
    let mut frame = header.clone().dummy(beats.len() / per_clock);
    for (n, beat) in beats.iter().enumerate() {
        let edge = Fall(header.clocks.len() - 1 + n / per_clock);
        let after = 6 * NS + (n % per_clock) as i64 * 20 * NS;
        for (line, &level) in (u32::from(*lines == 1)..).zip(&beat.drive) {
            frame = frame.set(edge, after, (pin, line), level);
        }
    }
    let last = Fall(frame.clocks.len() - 1);
    (0..4).fold(frame, |frame, line| frame.set(last, 7 * NS, (pin, line), Level::Z))
}

fn check(start: &str, pin: Pin, image: &[u8], frames: &[Frame]) -> Vec<Violation> {
    check_part((IM, 100 * US), start, pin, image, frames)
}

/// The same for any part, with any time from the start of one frame to that of the next.
fn check_part(
    (part, pace): (&str, i64),
    start: &str,
    pin: Pin,
    image: &[u8],
    frames: &[Frame],
) -> Vec<Violation> {
    let mut settings = Settings::default();
    settings.set("start", start).unwrap();
    settings.quad_enable = Some(true);
    let wiring = Wiring::RECORDED.with_shared_data(pin == Pin::Dq);
    let mut flash = Flash::new(&Part::find(part).unwrap(), &settings, wiring).unwrap();
    flash.write(AT, image).unwrap();
    let mut pins = Pins::default().with(Pin::S, true).with(Pin::C, false);
    flash.step(Time::ZERO, pins).unwrap();
    for (n, frame) in (1..).zip(frames) {
        for (time, action) in frame.script() {
            if let Action::Set(pin, line, level) = action {
                pins.set_line(pin, line, level);
                flash.step(Time::from_ps((n * pace + time) as u64), pins).unwrap();
            }
        }
    }
    flash.finish();
    flash
        .events()
        .filter_map(|e| if let Event::Violation(v) = e { Some(v) } else { None })
        .collect()
}

#[test]
fn a_wrong_bit_is_found_on_either_edge_and_in_the_last_beat() {
    for (read, pin) in reads().iter().flat_map(|read| [(read, Pin::Dq), (read, Pin::DqOut)]) {
        let found =
            |answer: &[u8]| texts(&check(read.0, pin, &DATA, &[answered(read, pin, answer)]));
        assert_eq!(found(&DATA), [""; 0]);
        for (byte, bit) in [(0, 0x80), (3, 0x08), (3, 0x40), (7, 0x01)] {
            let mut answer = DATA;
            answer[byte] ^= bit;
            let (found, wrong) = (found(&answer), format!("returned {:02X}h", answer[byte]));
            assert!(found.len() == 1 && found[0].contains(&wrong), "{wrong}: {found:?}");
        }
    }
}

#[test]
fn unknown_cells_are_learnt_from_one_read_and_held_against_the_next() {
    for read in reads() {
        let frames = [[1, 2], [1, 2], [1, 3]].map(|answer| answered(&read, Pin::Dq, &answer));
        let found = check(read.0, Pin::Dq, &[], &frames);
        assert!(found.len() == 1 && found[0].time > Time::from_ns(300_000), "{:?}", texts(&found));
    }
}

#[test]
fn an_identity_in_qpi_is_compared() {
    let read = ("qpi", qpi(0x9F), 4, false);
    let found = |answer| check("qpi", Pin::Dq, &[], &[answered(&read, Pin::Dq, answer)]);
    assert_eq!(texts(&found(&[0xEF, 0x70, 0x18])), [""; 0]);
    assert_eq!(found(&[0xEF, 0x40, 0x18])[0].rule.id(), "data-mismatch");
}

#[test]
fn a_recorded_suspend_bit_that_waits_for_the_latency_ends_it() {
    for (security, rules) in [(0x08, &[][..]), (0x00, &["busy"])] {
        let shown = answered(&("", op(0x2B), 1, false), Pin::DqOut, &[security]);
        let frames = [op(0x06), op(0x20).address(1, 0), op(0xB0), shown, op(0x03).address(1, AT)];
        let found = check_part((MX, 5 * US), "standby", Pin::DqOut, &[], &frames);
        assert_eq!(Vec::from_iter(found.iter().map(|it| it.rule.id())), rules);
    }
}
