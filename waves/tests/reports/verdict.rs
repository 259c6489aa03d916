//! When a run passes.

use norvip::{Level, Part, Pin, Pins, Time, Wiring};
use norvip_waves::{Error, Options, Session, Verdict};
use tempfile::TempDir;

use crate::bench::*;

fn ending(bench: &mut Bench) -> (Verdict, u8) {
    (bench.session.finish().unwrap(), bench.session.exit_status())
}

#[test]
fn an_error_fails_and_finishing_again_changes_nothing() {
    let mut bench = Bench::new(&[]);
    bench.break_tshsl();
    assert_eq!(ending(&mut bench), (Verdict::Failed, 1));
    bench.console();
    assert_eq!(ending(&mut bench), (Verdict::Failed, 1));
    assert!(!bench.session.has_messages());
    assert!(matches!(bench.session.step(Time::from_ms(1), bench.pins), Err(Error::Finished)));
}

#[test]
fn warnings_fail_only_when_denied() {
    for (deny, wanted) in [("false", (Verdict::Passed, 0)), ("true", (Verdict::Failed, 1))] {
        let mut bench = Bench::new(&[("deny_warnings", deny)]);
        bench.warn();
        assert_eq!((bench.session.totals().errors, bench.session.totals().warnings), (0, 1));
        assert_eq!(bench.session.is_failing(), deny == "true");
        assert_eq!(ending(&mut bench), wanted);
    }
}

#[test]
fn min_slack_passes_when_met_exactly_and_fails_one_picosecond_above() {
    for (min_slack, wanted) in [("2ns", Verdict::Passed), ("2001ps", Verdict::Failed)] {
        let mut bench = Bench::new(&[("min_slack", min_slack)]);
        bench.send(&[WREN]);
        bench.frame_after(102, &[WRDI]);
        assert_eq!(ending(&mut bench).0, wanted);
        let explained = bench.summary().contains("less slack than min_slack (2.001 ns) in tSHSL");
        assert_eq!(explained, wanted == Verdict::Failed);
    }
}

#[test]
fn min_slack_spares_parallel_edges_that_may_coincide() {
    let mut bench = Bench::of("M29F040", &[("min_slack", "1ns")]);
    // A reset command in which the address, the data, E and W move together.
    bench.pins.set_bits(Pin::Dq, norvip::Bits::known(0xF0));
    bench.pins = bench.pins.with(Pin::A, true).with(Pin::E, false);
    bench.set_after(1000, Pin::W, false);
    bench.pins = bench.pins.with(Pin::Dq, norvip::Level::Z).with(Pin::E, true);
    bench.set_after(200, Pin::W, true);
    assert_eq!(ending(&mut bench), (Verdict::Passed, 0));
    assert_eq!(bench.session.report().margins[0].slack_ps, 0);
    let summary = bench.summary();
    assert!(summary.find("tWLWH").unwrap() < summary.find("tAVWL").unwrap(), "{summary}");
}

#[test]
fn a_flash_that_was_never_selected_never_passes_and_every_report_says_so() {
    let outputs = [("json", "r.json"), ("html", "r.html"), ("junit", "r.xml")];
    for (wiring, status) in [(Wiring::LIVE, 0), (Wiring::RECORDED, 2)] {
        let mut bench = Bench::start(TempDir::new().unwrap(), "M45PE20", &outputs, wiring).unwrap();
        bench.after(1000);
        assert_eq!(ending(&mut bench), (Verdict::Incomplete, status));
        for text in [bench.summary(), bench.text("r.html"), bench.text("r.xml")] {
            assert_contains(text, "the flash was never selected");
        }
        let json = bench.json("r.json");
        assert_eq!(
            (&json["verdict"], &json["runs"][0]["selected"]),
            (&"incomplete".into(), &false.into())
        );
        assert_contains(&json["reasons"], "the flash was never selected");
    }
}

#[test]
fn a_flash_that_was_selected_and_heard_no_instruction_doubts_its_wiring() {
    let is_doubted = |drive: fn(&mut Bench)| {
        let mut bench = Bench::of("W25Q128JV", &[("json", "r.json")]);
        drive(&mut bench);
        bench.json("r.json")["runs"][0]["notes"].to_string().contains("is S active low")
    };
    assert!(is_doubted(|bench| [false, true].into_iter().for_each(|s| bench.set_after(
        500,
        Pin::S,
        s
    ))));
    assert!(is_doubted(|bench| bench.send(&[0xFF])));
    assert!(!is_doubted(|bench| bench.send(&[WRDI])));
    assert!(!is_doubted(|bench| bench.send(&[PP, 0, 0, 0, 0])));
    assert!(!is_doubted(|bench| bench.after(500)));
}

#[test]
fn a_first_frame_with_c_undriven_breaks_no_rule_and_gets_a_note() {
    for (level, is_noted) in [(Level::Z, true), (Level::X, true), (Level::Low, false)] {
        let part = Part::find("W25Q128JV").unwrap();
        let mut session = Session::new(&part, Options::default(), Wiring::LIVE).unwrap();
        session.capture_console();
        let pins = Pins::default().with(Pin::C, level).with(Pin::D, false);
        for (us, s) in (0..).zip([true, false, true, false, true]) {
            session.step(Time::from_us(us), pins.with(Pin::S, s)).unwrap();
        }
        let mut bench = Bench::of("W25Q128JV", &[]);
        (bench.session, bench.now_ns) = (session, 5_000);
        bench.after(500);
        bench.send(&[WRDI]);
        assert_eq!(bench.session.finish().unwrap(), Verdict::Passed);
        assert_eq!(bench.console().concat().contains("C was X or Z from the start"), is_noted);
    }
}

#[test]
fn a_parallel_part_that_is_started_asleep_says_that_it_is_not() {
    let mut bench = Bench::of("M29F040-70", &[("start", "asleep"), ("json", "r.json")]);
    assert_contains(&bench.json("r.json")["runs"][0]["notes"], "it starts in standby");
}

#[test]
fn an_idle_flash_fails_a_simulation_that_denies_warnings() {
    assert_eq!(ending(&mut Bench::new(&[("deny_warnings", "1")])), (Verdict::Failed, 1));
}

#[test]
fn a_run_that_was_cut_short_keeps_what_it_found() {
    let mut bench = Bench::new(&[("json", "r.json")]);
    bench.break_tshsl();
    bench.session.cut_short("the trace ends inside line 90");
    assert_eq!(ending(&mut bench), (Verdict::Incomplete, 2));
    assert_contains(bench.summary(), "the trace ends inside line 90");
    assert_eq!(bench.json("r.json")["violations"][0]["rule"], "tSHSL");
}

#[test]
fn a_run_that_ends_on_a_refused_step_does_not_pass() {
    for (goes_on, wanted) in [(false, Verdict::Incomplete), (true, Verdict::Passed)] {
        let mut bench = Bench::new(&[]);
        bench.send(&[WREN]);
        let error = bench.session.step(Time::from_ns(5), bench.pins).unwrap_err();
        assert_contains(error, "time went backwards");
        if goes_on {
            bench.send(&[WRDI]);
        }
        assert_eq!(ending(&mut bench).0, wanted);
    }
}

#[test]
fn cutting_the_power_in_a_cycle_counts_at_once() {
    let mut bench = Bench::new(&[]);
    bench.send(&[WREN]);
    bench.send(&[PE, 0, 0, 0]);
    bench.after(1000);
    bench.session.set_power(false);
    assert_eq!(bench.session.violation_count("cycle-aborted").unwrap(), 1);
}

#[test]
fn a_dropped_session_passes_only_between_frames_and_without_a_panic() {
    type End = fn(&mut Bench);
    let ends: [(End, &str); 3] = [
        (|_| (), "passed"),
        (|bench| bench.set_after(1000, Pin::S, false), "incomplete"),
        (|_| std::panic::resume_unwind(Box::new("an assertion failed")), "incomplete"),
    ];
    for (end, wanted) in ends {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("r.json");
        let _ = std::panic::catch_unwind(|| {
            let mut bench = Bench::new(&[("json", path.to_str().unwrap())]);
            bench.send(&[WREN]);
            end(&mut bench);
        });
        assert_eq!(read_json(&path)["verdict"], wanted);
    }
}

#[test]
fn the_last_time_stamp_counts() {
    let mut bench = Bench::new(&[]);
    bench.set_after(1000, Pin::S, false);
    for bit in (0..32).rev().map(|n| u32::from(PE) << 24 >> n & 1 == 1) {
        bench.set_after(10, Pin::D, bit);
        bench.set_after(15, Pin::C, true);
        bench.set_after(25, Pin::C, false);
    }
    bench.set_after(25, Pin::S, true);
    assert_eq!(ending(&mut bench), (Verdict::Failed, 1));
    assert_eq!(bench.session.first_failure().unwrap().rule, "wel-not-set");
}

#[test]
fn in_a_capture_only_a_margin_that_is_certainly_narrow_fails() {
    // The slack of tSHSL is 10 ns, and every other is wider.
    for (resolution, min_slack, is_narrow) in
        [("4ns", "14ns", true), ("4ns", "13ns", false), ("11ns", "30ns", false)]
    {
        let mut bench = Bench::new(&[("resolution", resolution), ("min_slack", min_slack)]);
        bench.send(&[WREN]);
        bench.frame_after(110, &[WRDI]);
        let margin = &bench.session.report().margins[0];
        assert_eq!((&*margin.rule, margin.narrow), ("tSHSL", is_narrow));
    }
}

#[test]
fn what_the_model_lacks_leaves_a_run_incomplete_unless_a_waiver_decides() {
    // A part file that lists 5Ah among the instructions that the model lacks.
    let part = norvip::Part::find("M45PE20").unwrap().to_toml() + "\n[not_modelled]\nODD = 0x5A\n";
    let waiver = "[[waiver]]\nrule = 'not-modelled'\ninstruction = 'ODD'\nreason = 'harmless'\n";
    for (waivers, wanted) in [
        (String::new(), (Verdict::Incomplete, 2)),
        (waiver.into(), (Verdict::Passed, 0)),
        (format!("{waiver}severity = 'error'"), (Verdict::Failed, 1)),
    ] {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("chip.toml");
        std::fs::write(&path, &part).unwrap();
        std::fs::write(folder.path().join("w.toml"), waivers).unwrap();
        let pairs = [("deny_warnings", "1"), ("waivers", "w.toml"), ("json", "r.json")];
        let mut bench = Bench::start(folder, path.to_str().unwrap(), &pairs, Wiring::LIVE).unwrap();
        bench.send(&[0x5A]);
        let fails = wanted.0 == Verdict::Failed;
        assert_eq!((bench.session.is_failing(), ending(&mut bench)), (fails, wanted));
        let strict = options(bench.folder.path(), &[("deny_warnings", "1"), ("quiet", "1")]);
        let merged = norvip_waves::merge(&[bench.output("r.json")], &strict).unwrap();
        assert_eq!(
            (merged.verdict, merged.rules.iter().any(|rule| rule.failed)),
            (wanted.0, fails)
        );
        assert!(!merged.reasons.concat().contains("deny_warnings"), "{:?}", merged.reasons);
    }
}
