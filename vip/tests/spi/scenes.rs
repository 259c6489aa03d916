//! What the reports are told of the chip: its last frames, its modes, and its pins.

use norvip::{Event, Flash, Level, Note, Part, Pin, Settings, SpiMaster, Time, Watch, Wiring};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

const PART: &str = "M45PE20-75";
const WINBOND: &str = "W25Q128JV-IM";

fn labels(flash: &Flash) -> Vec<String> {
    flash.scene().recent.pop().unwrap().phases.into_iter().map(|(_, label)| label).collect()
}

#[test]
fn a_frame_is_labelled_phase_by_phase() {
    let read = |bytes: usize| {
        let frame = addressed(FAST_READ, 0x1234, &vec![0; 1 + bytes]);
        Wave::new().frame(&frame).run(PART).0
    };
    assert_eq!(labels(&read(4)), ["0Bh FAST_READ", "address 001234h", "dummy", "data FF FF FF FF"]);
    assert_eq!(labels(&read(5))[3], "data FF FF FF FF … (5 bytes)");
    let times: Vec<_> = read(4).scene().recent[0].phases.iter().map(|it| it.0.as_ps()).collect();
    assert_eq!(times, [0, 15, 63, 79].map(|halves| US + halves * HALF));
    assert_eq!(labels(&Wave::new().frame(&[WREN]).run(PART).0), ["06h WREN"]);

    // With pull-ups, DQ1 is 1 in every clock.
    let dual = Wave::new().setting("start", "continuous-dual").setting("pull_up", "true");
    let cut = |clocks| dual.clone().select().bits(&[0, 0], clocks, HALF, HALF).deselect();
    assert_eq!(labels(&cut(16).run(WINBOND).0), ["address AAAAAAh", "mode AAh", "data"]);
    assert_eq!(labels(&cut(14).run(WINBOND).0), ["address AAAAAAh", "mode"]);
}

#[test]
fn a_scene_has_the_last_eight_frames_the_oldest_first() {
    let wave = (0..11).fold(Wave::new(), |wave, n| wave.frame(&addressed(READ, n, &[0])));
    let addresses: Vec<_> = wave.run(PART).0.scene().recent.iter().map(|it| it.address).collect();
    assert_eq!(addresses, Vec::from_iter((3..11).map(Some)));
}

#[test]
fn a_scene_names_the_state_the_modes_and_the_registers_that_can_be_read() {
    let modes = |wave: Wave| wave.run(WINBOND).0.scene().modes;
    let enabled = || Wave::new().frame(&[WREN]);
    assert_eq!(modes(Wave::new()), ["standby"]);
    assert_eq!(modes(enabled()), ["standby", "WEL"]);
    assert_eq!(modes(Wave::new().frame(&[DP])), ["asleep"]);
    assert_eq!(modes(Wave::new().set(Pin::Reset, false)), ["reset"]);
    assert_eq!(modes(Wave::new().setting("start", "qpi")), ["standby", "QPI", "QE"]);
    let suspended = enabled().frame(&addressed(0x20, 0, &[])).frame(&[0x75]).wait(20 * US);
    assert_eq!(modes(suspended), ["standby", "suspended"]);
    let registers = enabled().run(WINBOND).0.scene().registers;
    assert_eq!(registers, [("SR1", 0x02), ("SR2", 0x00), ("SR3", 0x60)]);
}

#[test]
fn no_note_tells_of_the_future() {
    let erasing = Wave::new().frame(&[WREN]).frame(&addressed(PE, 0, &[])).frame(&[RDSR, 0]);
    let note = |event| if let Event::Note(_, Note::Status(it)) = event { Some(it) } else { None };
    assert_eq!(Vec::from_iter(erasing.run(PART).1.into_iter().filter_map(note)), [0, 2, 3]);
}

#[test]
fn coverage_counts_qpi_only_in_qpi_and_no_clock_mode_before_c_has_a_level() {
    let hit = |wave: Wave| -> Vec<_> {
        let bins = wave.run(WINBOND).0.coverage().into_iter();
        bins.filter(|bin| bin.group == "feature" && bin.hits > 0).map(|bin| bin.name).collect()
    };
    assert_eq!(hit(Wave::new().frame(&[WREN])), ["mode-0"]);
    assert_eq!(hit(Wave::blank().set(Pin::S, true).wait(US).frame(&[WREN])), NONE);
}

#[test]
fn the_log_keeps_as_many_bytes_of_a_frame_as_the_array_has() {
    let small = "extends = 'M45PE20-75'
        size = '1KiB'
        protection.w_protects = '1KiB'
        instructions.SE.size = '1KiB'";
    let part = Part::parse(small, "small.toml").unwrap();
    for (bytes, truncated) in [(1024, false), (1025, true)] {
        let mut flash = Flash::new(&part, &Settings::default(), Wiring::LIVE).unwrap();
        let mut watch = Watch::default();
        watch.transactions = true;
        flash.watch(watch);
        SpiMaster::new(&part).command(&mut flash, &[READ, 0, 0, 0], bytes).unwrap();
        let Some(Event::Transaction(read)) = flash.events().next() else { panic!("no frame") };
        assert_eq!((read.data_out.len(), read.truncated), (1024, truncated));
    }
}

fn with_history(wave: &Wave, part: &str) -> Flash {
    let mut flash = wave.flash(part);
    flash.keep_history();
    wave.play(&mut flash);
    flash
}

/// Section 9.6: tCLQX is 1.5 ns, tCLQV 6 ns and tSHQZ 7 ns.
#[test]
fn the_history_has_the_outputs_of_a_live_chip_with_their_delays() {
    let outputs = |wave: Wave| {
        let (start, wave) = (wave.now, wave.select().bytes(&[RDID]).bits(&[0], 3, HALF, HALF));
        let history = with_history(&wave.deselect().wait(US), WINBOND).history(Time::ZERO);
        assert!(history.is_sorted_by(|earlier, later| earlier.0 < later.0));
        let mut q: Vec<_> = history.iter().map(|(at, pins)| (*at, pins.get(Pin::Q))).collect();
        q.dedup_by_key(|(_, level)| *level);
        Vec::from_iter(q[1..].iter().map(|(at, level)| (at.as_ps() - start - 16 * HALF, *level)))
    };
    // The identity begins with EFh. The fourth bit goes out, and then S rises.
    let bits = [Level::High, Level::High, Level::High, Level::Low];
    let sent = (0..).step_by(2 * HALF as usize).zip(bits);
    let changes = sent.flat_map(|(at, bit)| [(at + 1_500, Level::X), (at + 6_000, bit)]);
    let end = [(7 * HALF + 1_500, Level::X), (7 * HALF + 7_000, Level::Z)];
    assert_eq!(outputs(Wave::new()), Vec::from_iter(changes.chain(end)));
    assert_eq!(outputs(Wave::new().recorded()), []);
}

#[test]
fn the_history_reaches_some_way_to_both_sides_and_is_trimmed_when_it_is_full() {
    let mut bench = Bench::new(PART);
    bench.flash.keep_history();
    bench.read(0, 1_000);
    assert_eq!(bench.flash.history_due(), None);
    bench.read(0, 4_000);
    let (due, now) = (bench.flash.history_due().unwrap(), bench.flash.time());
    assert!(due < now && due > now * 9 / 10, "{due} of {now}");

    bench.flash.trim_history();
    let history = bench.flash.history(due);
    let [before, after] =
        [true, false].map(|it| history.iter().filter(|s| (s.0 < due) == it).count());
    assert!(
        (1_000..2_000).contains(&before) && (1_000..2_000).contains(&after),
        "{before} {after}"
    );
    assert_eq!(bench.flash.history_due(), None);
}
