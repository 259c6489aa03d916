//! What `norvip fit` is told of a frame, and of the way back from each state.

use norvip::{Flash, Part, Pin, Pins, Settings, Start, Time, Wiring};

use crate::bench::{M25P16, program};
use crate::frame::{Action, Frame, MS, US, bare, op};
use crate::wires::{double_read, qpi};
use crate::{AT, IM, MX, N25Q, W256, address_and, chip, quad_io};

fn at(ps: i64) -> Time {
    Time::from_ps(ps as u64)
}

#[test]
fn a_frame_is_described_by_its_phases_and_its_kind() {
    let (quad, double) = (quad_io(op(0xEB), 0xFF), (4, &address_and(0xFF)[..]));
    // The clocks of the opcode, the address and the wait; the lines of the answer; the first count.
    for (part, start, frame, clocks, lines, first, kind) in [
        (IM, "standby", quad.clone().read(4, 1), [8, 6, 6], 4, None, "cells"),
        (MX, "standby", quad.read(4, 1), [8, 6, 6], 4, Some(6), "cells"),
        ("S25FL128L", "qpi", quad_io(qpi(0xEB), 0xFF), [2, 6, 10], 4, Some(10), "cells"),
        (IM, "standby", double_read(op(0xED), double, 7, (4, 1)), [8, 3, 8], 4, None, "cells"),
        (IM, "continuous-quad", quad_io(bare(), 0xA0).read(4, 1), [0, 6, 6], 4, None, "cells"),
        (W256, "standby", op(0x21).write(1, &[0; 4]), [8, 32, 0], 0, None, "cells"),
        (IM, "standby", op(0x9F).read(1, 3), [8, 0, 0], 1, None, "identity"),
        (IM, "standby", op(0x05).read(1, 1), [8, 0, 0], 1, None, "status"),
    ] {
        let mut bench = chip(part, &[("start", start)]);
        let it = bench.send(frame).flash.end_replayed(at(US), |_| None).unwrap();
        assert_eq!([it.opcode_clocks, it.address_clocks, it.dummy_clocks], clocks, "{it:?}");
        assert_eq!(it.lead(), clocks.iter().sum());
        assert_eq!((it.answer_lines, it.first_dummy_clocks), (lines, first), "{it:?}");
        let kinds = ["cells", "identity", "status"].map(|name| name == kind);
        assert_eq!([it.uses_cells, it.identifies, !it.needs_ready], kinds, "{it:?}");
    }
}

#[test]
fn the_recorded_chips_ready_ends_the_cycle() {
    for (shown, rules) in [(0x00, &[][..]), (0x03, &["busy"])] {
        let mut bench = chip(IM, &[]);
        let start = bench.begin(program(0, &[0])).flash.time() + at(US);
        bench.status();
        bench.flash.end_replayed(start, |_| Some((shown, 0))).unwrap();
        bench.send(op(0x06)).expect(rules);
    }
}

/// How many events a frame raises.
fn replayed(start: Start, frame: Frame) -> usize {
    let mut settings = Settings::default();
    settings.start = Some(start);
    let mut flash = Flash::new(&Part::find(IM).unwrap(), &settings, Wiring::LIVE).unwrap();
    let mut pins = Pins::default().with(Pin::S, true).with(Pin::C, false);
    let mut stamps = vec![(Time::ZERO, pins)];
    for (time, action) in frame.script() {
        if let Action::Set(pin, line, level) = action {
            pins.set_line(pin, line, level);
            stamps.push((at(MS + time), pins));
        }
    }
    flash.begin_replay();
    flash.replay(&stamps).unwrap();
    flash.finish();
    flash.events().count()
}

#[test]
fn a_replay_from_an_unknown_start_may_have_had_its_wren() {
    assert_eq!(replayed(Start::Unknown, program(AT, &[0])), 0);
    assert_ne!(replayed(Start::Standby, program(AT, &[0])), 0);
}

#[test]
fn the_way_back_is_the_parts_own_instruction_or_else_a_reset() {
    for (part, start, words) in [
        (M25P16, Start::Asleep, "ABh, then S high for 30 µs"),
        (IM, Start::ContinuousDual, "16 clocks with DQ0 and DQ1 high (FFFFh)"),
        (IM, Start::ContinuousQuad, "8 clocks with DQ0 to DQ3 high (FFh)"),
        (MX, Start::Qpi, "F5h on four lines"),
        (N25Q, Start::Qpi, "66h and 99h on four lines, then S high for 90 ns"),
        (W256, Start::FourByte, "E9h"),
        (N25Q, Start::FourByte, "06h and E9h"),
        (IM, Start::Busy, "05h until the status shows ready"),
    ] {
        assert_eq!(chip(part, &[]).flash.way_back(start).as_deref(), Some(words));
    }
}
