//! Waiver files, and the expectations of negative tests.

use norvip::{Bits, Pin};
use norvip_waves::{Severity, Verdict};
use serde_json::json;

use crate::bench::*;

fn waiver(keys: &str) -> String {
    format!("[[waiver]]\nrule = \"tSHSL\"\nreason = \"known\"\n{keys}\n")
}

/// The severity of the violation of tSHSL at 1465 ns, in RDSR.
fn severity(text: impl AsRef<[u8]>, instance: &str) -> Severity {
    let mut bench = Bench::with_waivers(text, &[("instance", instance)]).unwrap();
    bench.break_tshsl();
    bench.session.violations()[0].severity
}

#[test]
fn a_waived_violation_passes_and_stays_visible_everywhere() {
    let outputs =
        [("json", "r.json"), ("html", "r.html"), ("junit", "r.xml"), ("deny_warnings", "1")];
    let mut bench = Bench::with_waivers(waiver(""), &outputs).unwrap();
    bench.break_tshsl();
    assert_eq!(bench.session.finish().unwrap(), Verdict::Passed);
    for text in [bench.console(), vec![bench.text("r.html"), bench.text("r.xml")]].concat() {
        assert_contains(&text, "waived[tSHSL] at 1.465 µs");
        assert_contains(&text, "waiver: known");
    }
    let report = bench.json("r.json");
    assert_has(&report, json!({"errors": 0, "waived": 1}));
    assert_has(&report["violations"][0], json!({"severity": "waived", "waiver": "known"}));
}

#[test]
fn a_waiver_covers_only_what_it_names() {
    use Severity::{Error, Waived, Warning};
    for (keys, wanted) in [
        ("instruction = 'rdsr'", Waived),
        ("instruction = 'READ'", Error),
        ("opcode = 0x05", Waived),
        ("opcode = 0x03", Error),
        ("from = '1465ns'", Waived),
        ("from = '1465001ps'", Error),
        ("to = '1465ns'", Waived),
        ("to = '1464999ps'", Error),
        ("instance = 'TOP.tb.rom[0]'", Waived),
        ("instance = 'tb.rom[0]'", Waived),
        ("instance = 'tb.*m[*]'", Waived),
        ("instance = 'om[0]'", Error),
        ("instance = 'tb'", Error),
        ("instance = '*.ram*'", Error),
        ("instruction = 'RDSR'\nto = '1us'", Error),
        ("severity = 'Warning'", Warning),
    ] {
        assert_eq!(severity(waiver(keys), "TOP.tb.rom[0]"), wanted, "{keys}");
    }
}

#[test]
fn the_first_waiver_that_matches_decides() {
    let text = waiver("to = '1us'") + &waiver("severity = 'warning'") + &waiver("");
    assert_eq!(severity(text, "flash"), Severity::Warning);
}

#[test]
fn waived_violations_do_not_crowd_an_error_out_of_the_report() {
    let mut bench =
        Bench::with_waivers(waiver("instruction = 'WRDI'"), &[("max_violations", "1")]).unwrap();
    (0..5).for_each(|_| bench.rush(&[WRDI]));
    bench.rush(&[WREN]);
    assert_eq!(bench.session.first_failure().unwrap().instruction.unwrap(), "WREN");
}

#[test]
fn a_waiver_frees_its_rule_from_min_slack() {
    for gap_ns in [40, 101] {
        let mut bench = Bench::with_waivers(waiver(""), &[("min_slack", "2ns")]).unwrap();
        bench.send(&[WREN]);
        bench.frame_after(gap_ns, &[WRDI]);
        assert_eq!(bench.session.finish().unwrap(), Verdict::Passed);
        assert_eq!(bench.session.report().waivers[0].uses, 1);
    }
}

#[test]
fn a_version_1_file_waives_raises_and_has_its_unused_waiver_reported() {
    let text = std::fs::read(fixture("waivers-v1.toml")).unwrap();
    let mut bench = Bench::with_waivers(text, &[("instance", "tb.flash")]).unwrap();
    bench.warn();
    bench.break_tshsl();
    let summary = bench.summary();
    assert_contains(&summary, "error[unknown-opcode]");
    assert_contains(&summary, "FAILED with 1 error, 0 warnings, 1 waived");
    assert_contains(&summary, "unused waiver of page-wrap at ");
    assert_contains(&summary, "waivers.toml:17: The ring buffer wraps on purpose");
    assert_eq!(summary.matches("unused").count(), 1);
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let text = format!("\u{FEFF}{}", waiver("from = '1 µs'").replace('\n', "\r\n"));
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!([severity(text, "flash"), severity(utf16, "flash")], [Severity::Waived; 2]);
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_what_would_be_right() {
    let nested = format!("a = {}", "[".repeat(10_000));
    for (text, line, wanted) in [
        ("\n[[waiver]]\nrule = 'tSHSL'", 2, "needs a reason"),
        ("[[waiver]]\nreason = 'x'", 1, "needs a rule"),
        ("[[waiver]]\nrule = 'tSHSL'\nreason = ' '", 3, "reason: expected text"),
        ("[[waiver]]\nrule = 'tSHLS'\nreason = 'x'", 2, "did you mean tSHSL"),
        ("[waiver]\nrule = 'tSHSL'\nreason = 'x'", 1, "[[waiver]]"),
        ("[[waive]]\nrule = 'tSHSL'\nreason = 'x'", 1, "`waiver`"),
        ("format = 2\nnew_key = 1", 1, "format 2 is newer"),
        ("[[waiver]]\nrule = 'tSHSL", 2, "string"),
        (&waiver("until = '1us'"), 4, "unknown field `until`"),
        (&waiver("from = 10"), 4, "from: expected text in quotes, such as \"10us\""),
        (&waiver("to = '10'"), 4, "a time with its unit"),
        (&waiver("from = '2us'\nto = '1us'"), 1, "from (2 µs) is after to (1 µs)"),
        (&waiver("severity = 'note'"), 4, "\"error\", \"warning\" or \"waived\""),
        (&waiver("instruction = 'RDRS'"), 4, "did you mean RDSR"),
        (&waiver("opcode = 256"), 4, "opcode: expected a byte"),
        (&waiver("opcode = 'ABh'"), 4, "such as 0xAB"),
        (&nested, 1, "recurs"),
    ] {
        let error = Bench::with_waivers(text, &[]).err().expect(text);
        assert_contains(&error, &format!("waivers.toml:{line}: "));
        assert_contains(&error, wanted);
    }
    let huge = Bench::with_waivers(vec![b'#'; 1024 * 1024 + 1], &[]).err().unwrap();
    assert_contains(huge, "larger than the limit");
}

#[test]
fn an_expectation_waives_and_counts_its_rule_until_it_ends() {
    let mut bench = Bench::new(&[]);
    let expectation = bench.session.expect("tshsl").unwrap();
    bench.warn();
    assert_eq!(bench.session.expected(&expectation), 0);
    bench.break_tshsl();
    assert_eq!(bench.session.end_expect(expectation), 1);
    assert_eq!((bench.session.totals().errors, bench.session.totals().warnings), (0, 1));
    bench.rush(&[WRDI]);
    assert_eq!(bench.session.totals().errors, 1);
    assert_contains(bench.session.expect("tSHLS").unwrap_err(), "did you mean tSHSL");
}

#[test]
fn a_waiver_or_expectation_of_unknown_opcode_covers_an_unanswered_read() {
    let text = "[[waiver]]\nrule = 'unknown-opcode'\ninstruction = 'unknown'\nreason = 'probe'";
    let (mut waived, mut expecting) = (Bench::with_waivers(text, &[]).unwrap(), Bench::new(&[]));
    let expectation = expecting.session.expect("unknown-opcode").unwrap();
    for bench in [&mut waived, &mut expecting] {
        // A dual-output read, which the M45PE20 lacks.
        bench.send(&[0x3B, 0, 0, 0, 0, 0, 0]);
        assert_eq!(bench.session.finish().unwrap(), Verdict::Passed);
        assert_eq!(bench.session.violation_count("unanswered-read").unwrap(), 1);
    }
    assert_eq!(waived.session.report().waivers[0].uses, 1);
    assert_eq!(expecting.session.end_expect(expectation), 1);
}

#[test]
fn a_waiver_of_bus_contention_covers_tshqz_unless_that_has_its_own() {
    let wide = "[[waiver]]\nrule = 'bus-contention'\nreason = 'known'\n";
    let own = format!("{wide}[[waiver]]\nrule = 'tSHQZ'\nreason = 'not this'\nseverity = 'error'");
    for (text, wanted) in [(wide, Severity::Waived), (&own, Severity::Error)] {
        let folder = tempfile::TempDir::new().unwrap();
        std::fs::write(folder.path().join("w.toml"), text).unwrap();
        let (pairs, wiring) = ([("waivers", "w.toml")], norvip::Wiring::LIVE);
        let mut bench = Bench::start(folder, "W25Q128JV", &pairs, wiring).unwrap();
        // 3Bh, a zero address, eight dummy clocks and one byte. D is driven again as S rises.
        bench.set_after(1000, Pin::S, false);
        for clock in 0..44 {
            let bit = Bits::known(u32::from(matches!(clock, 2 | 3 | 4 | 6 | 7)));
            bench.pins.set_bits(Pin::D, if clock < 32 { bit } else { Bits::Z });
            bench.after(10);
            bench.set_after(15, Pin::C, true);
            bench.set_after(25, Pin::C, false);
        }
        bench.pins.set(Pin::D, false);
        bench.set_after(25, Pin::S, true);
        bench.after(100);
        bench.session.finish().unwrap();
        let found: Vec<_> =
            bench.session.violations().into_iter().map(|v| (v.rule, v.severity)).collect();
        assert_eq!(found, [("tSHQZ".to_owned(), wanted)]);
    }
}
