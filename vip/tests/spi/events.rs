//! Alarms, messages, transactions, notes and coverage.

use norvip::{Event, Note, Pin};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

const PART: &str = "M45PE20-75";

#[test]
fn a_message_is_enough_to_fix_the_controller() {
    let wave =
        Wave::new().select().bytes(&[WREN]).deselect().wait(40_000).frame(&addressed(PP, 0, &[0]));
    let found = wave.violations(PART)[0];
    assert_eq!(
        found.to_string(),
        "error[tSHSL] at 2.74 µs: S was high for 40 ns between WREN and PP; M45PE20-75 needs 100 ns"
    );
    assert_eq!(
        found.help(),
        "keep chip select high for longer between instructions (Numonyx M45PE20, Table 15)"
    );
    assert!(
        Wave::new().frame(&[WRDI, 0, 0]).violations(PART)[0].message().starts_with("16 more bits")
    );
    assert!(wave.violations("M45PE40-75")[0].help().contains("borrowed"));
    let fast = Wave::new().select().bits(&[READ], 8, 10_000, 10_000).deselect().violations(PART)[0];
    assert_eq!(
        fast.message(),
        "the clock period was 20 ns (50 MHz) in READ; M45PE20-75 needs 30.303 ns (33 MHz)"
    );
}

#[test]
fn the_alarm_comes_while_the_frame_is_still_open() {
    let wave = Wave::new()
        .select()
        .bytes(&[RDSR, 0])
        .clock(false, HALF, 1_000)
        .clock(false, HALF, 1_000)
        .clock(false, HALF, HALF);
    let mut flash = wave.flash(PART);
    wave.play(&mut flash);
    let alarms: Vec<_> = flash.events().filter(|event| !matches!(event, Event::Note(..))).collect();
    assert!(
        matches!(alarms[..], [Event::Alarm(alarm)] if alarm.count == 1 && alarm.instruction == Some("RDSR"))
    );
    flash.finish();
    assert_eq!(violations(flash.events())[0].count, 2);
}

#[test]
fn the_alarm_for_a_data_bit_does_not_wait_for_the_end_of_its_byte() {
    let wave = Wave::new().frame(&[WREN]).select().bytes(&addressed(PP, 0, &[0x55, 0x54]));
    let wave = wave.clock(false, HALF, 1_000).set(Pin::D, true).wait(1);
    let mut flash = wave.flash(PART);
    wave.play(&mut flash);
    assert!(flash.events().any(|event| matches!(event, Event::Alarm(v) if v.rule.id() == "tCHDX")));
}

#[test]
fn a_protocol_rule_counts_its_repeats_in_a_frame() {
    let mut bench = Bench::new(PART).filled_with(0x00);
    bench.start(PP, 0, &[0x01, 0xFF, 0x00, 0x02, 0x04]);
    let found = bench.violations();
    assert_eq!((ids(&found), found[0].count), (vec!["program-not-erased"], 3));
}

#[test]
fn each_frame_is_logged_with_its_outcome() {
    let wave = Wave::new()
        .frame(&addressed(PP, 0xFC_0102, &[1, 2]))
        .frame(&[RDID, 0])
        .frame(&[0x77, 9])
        .frame(&[]);
    let describe = |event| match event {
        Event::Transaction(t) => {
            Some((t.instruction, t.opcode, t.address, t.data_in, t.data_out, t.outcome.name()))
        }
        _ => None,
    };
    assert_eq!(
        wave.run(PART).1.into_iter().filter_map(describe).collect::<Vec<_>>(),
        [
            ("PP", Some(PP), Some(0x0102), vec![1, 2], vec![], "wel-not-set"),
            ("RDID", Some(RDID), None, vec![], vec![0x20], "executed"),
            ("unknown", Some(0x77), None, vec![9], vec![], "unknown-opcode"),
            ("none", None, None, vec![], vec![], "ignored"),
        ]
    );
}

#[test]
fn notes_carry_their_true_times() {
    let enabled = Wave::new().frame(&[WREN]);
    let start = enabled.now;
    let erasing = enabled.select().bytes(&addressed(PE, 0x123, &[])).deselect();
    let end = erasing.now;
    let note =
        |event| if let Event::Note(time, note) = event { Some((time.as_ps(), note)) } else { None };
    let notes: Vec<_> =
        erasing.wait(50_000 * US).run(PART).1.into_iter().filter_map(note).collect();
    for expected in [
        (start, Note::Instruction(Some("PE"))),
        (start, Note::Power("active")),
        (start + 15 * HALF, Note::Phase("address")),
        (start + 63 * HALF, Note::Address(Some(0x123))),
        (end, Note::Instruction(None)),
        (end, Note::Status(3)),
        (end, Note::Power("busy")),
        (end + 5_000 * US, Note::Status(1)),
        (end + 10_000 * US, Note::Status(0)),
        (end + 10_000 * US, Note::Power("standby")),
    ] {
        assert!(notes.contains(&expected), "{expected:?} is not in {notes:?}");
    }
}

#[test]
fn the_last_phase_tells_a_whole_instruction_from_an_ignored_one() {
    let phases = |opcode| -> Vec<_> {
        let phase =
            |event| if let Event::Note(_, Note::Phase(name)) = event { Some(name) } else { None };
        Wave::new().frame(&[opcode]).run(PART).1.into_iter().filter_map(phase).collect()
    };
    assert_eq!(phases(WREN), ["idle", "opcode", "done", "idle"]);
    assert_eq!(phases(0x77), ["idle", "opcode", "ignored", "idle"]);
}

#[test]
fn coverage_tells_what_was_tried_from_what_was_not() {
    let hit = |wave: Wave, group: &str| -> Vec<_> {
        let bins = wave.run(PART).0.coverage().into_iter();
        bins.filter(|bin| bin.group == group && bin.hits > 0).map(|bin| bin.name).collect()
    };
    let read = |address| Wave::new().frame(&addressed(READ, address, &[0, 0]));
    assert_eq!(hit(read(0), "instruction"), ["READ"]);
    assert_eq!(hit(read(0), "feature"), ["mode-0"]);
    assert_eq!(hit(read(0x3_FFFE), "feature"), ["mode-0"]);
    assert_eq!(hit(read(0x3_FFFF), "feature"), ["mode-0", "address-roll-over"]);
    assert!(hit(read(0), "timing").contains(&"fR") && !hit(read(0), "timing").contains(&"fC"));
    assert_eq!(hit(Wave::new().frame(&[PE]), "outcome"), ["incomplete"]);

    let program = addressed(PP, 0xFF, &[0, 0]);
    let busy = Wave::new()
        .set(Pin::C, true)
        .wait(US)
        .frame(&[WREN])
        .frame(&program)
        .frame(&[RDSR, 0])
        .wait(5_000 * US);
    let protected = busy.set(Pin::W, false).frame(&[WREN]).frame(&program).frame(&[DP]);
    assert_eq!(
        hit(protected.set(Pin::Reset, false).wait(US).set(Pin::Vcc, false), "feature"),
        [
            "mode-0",
            "mode-3",
            "poll-while-busy",
            "page-wrap",
            "protection",
            "power-loss",
            "sleep",
            "reset"
        ]
    );
}
