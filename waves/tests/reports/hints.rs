//! Hints: gathered, shown everywhere, and never a verdict unless a waiver says so.

use norvip::{Rule, Time};
use norvip_waves::{Report, Severity, Verdict};
use serde_json::json;

use crate::bench::*;
use crate::waveform::Waves;

const OUTPUTS: [(&str, &str); 4] =
    [("json", "r.json"), ("html", "r.html"), ("junit", "r.xml"), ("annotate", "w.vcd")];

impl Bench {
    /// Raises a hint at the present time.
    fn hint(&mut self, id: &str, explains: &[&str]) {
        let message = format!("seen at {} <ns>", self.now_ns);
        let mut hint = norvip::Hint::new(id.parse().unwrap(), Time::from_ns(self.now_ns), message);
        hint.explains = explains.iter().map(|id| id.parse().unwrap()).collect();
        self.session.hint(hint);
    }
}

fn waiver(keys: &str) -> String {
    format!("[[waiver]]\nrule = 'status-wear'\nreason = 'looked at'\n{keys}\n")
}

#[test]
fn a_hint_prints_once_is_counted_shows_everywhere_and_fails_nothing() {
    let mut bench = Bench::new(&[&OUTPUTS[..], &[("deny_warnings", "1")]].concat());
    for _ in 0..3 {
        bench.send(&[WRDI]);
        bench.hint("status-wear", &[]);
    }
    let help = "status-wear".parse::<Rule>().unwrap().fix();
    let heading = "hint[status-wear] at 1.425 µs";
    assert_eq!(bench.console(), [format!("{heading}: seen at 1425 <ns>\n  help: {help}")]);
    assert!(!bench.session.is_failing());
    let count = |which| bench.session.hint_count(which).ok();
    let counts = ["ALL", "status-wear", "spi-mode", "tSHSL"].map(count);
    assert_eq!(counts, [Some(3), Some(3), Some(0), None]);
    let summary = bench.summary();
    assert!(summary.ends_with("PASSED with 0 errors, 0 warnings, 1 hint"), "{summary}");
    for text in [summary, bench.text("r.html"), bench.text("r.xml")] {
        assert_contains(&text, heading);
        assert_contains(&text, "seen 3 times");
    }
    assert_contains(bench.text("r.xml"), r#"failures="0" errors="0""#);
    let report = bench.json("r.json");
    assert_has(&report, json!({"verdict": "passed", "warnings": 0, "violations": []}));
    assert_eq!(report["hints"].as_array().unwrap().len(), 1);
    assert_has(
        &report["hints"][0],
        json!({"rule": "status-wear", "time_ps": 1_425_000, "count": 3,
               "message": "seen at 1425 <ns>", "help": help}),
    );
    assert!(!report["rules"].to_string().contains("status-wear"));
    assert_contains(&report["hints"][0]["diagram"]["pins"][0], " 1000000:0 1425000:1");
    let waves = Waves::of(&mut bench);
    assert_eq!(waves.after_start("norvip.hint"), [(1425, "status-wear")]);
    assert_eq!(waves.after_start("norvip.violation_count"), []);
    assert_contains(bench.text("w.gtkw"), "[markername] Astatus-wear\n");
}

#[test]
fn a_report_without_hints_has_the_empty_list() {
    assert_eq!(Bench::new(&OUTPUTS[..1]).json("r.json")["hints"], json!([]));
}

#[test]
fn the_summary_leads_with_a_hint_that_explains_violations() {
    let mut bench = Bench::new(&OUTPUTS);
    bench.break_tshsl();
    bench.hint("status-wear", &["page-wrap"]);
    bench.send(&[WRDI]);
    (0..40).for_each(|_| bench.warn());
    bench.hint("spi-mode", &[]);
    bench.hint("spi-mode", &["unknown-opcode", "busy"]);
    let summary = bench.summary();
    let lines: Vec<_> = summary.lines().collect();
    assert!(lines[1].starts_with("  hint[spi-mode] at "), "{summary}");
    assert_eq!(lines[2], "    seen 2 times; the likely cause of unknown-opcode (40)");
    assert!(lines[3].starts_with("    help: "), "{summary}");
    let places = ["error[tSHSL]", "warning[unknown-opcode]", "hint[status-wear]", "margins"];
    assert!(places.map(|text| summary.find(text).unwrap()).is_sorted(), "{summary}");
    assert_eq!(bench.text("r.html").matches("Likely cause").count(), 1);
    assert_eq!(bench.text("r.xml").matches("hint[spi-mode]").count(), 2);
}

#[test]
fn a_waiver_silences_a_hint() {
    let mut bench = Bench::with_waivers(waiver("to = '2us'"), &OUTPUTS).unwrap();
    bench.send(&[WRDI]);
    bench.hint("status-wear", &[]);
    assert!(bench.console().is_empty() && bench.session.hints().is_empty());
    bench.send(&[WRDI]);
    bench.hint("status-wear", &[]);
    let report = bench.json("r.json");
    assert_has(&report, json!({"violations": [], "waived": 0}));
    assert_has(&report["hints"][0], json!({"time_ps": 2_850_000, "count": 1}));
    assert_eq!(report["waivers"][0]["uses"], 1);
}

#[test]
fn a_waivers_severity_makes_a_hint_a_violation() {
    for (severity, verdict) in
        [(Severity::Error, Verdict::Failed), (Severity::Warning, Verdict::Passed)]
    {
        let text = waiver(&format!("severity = '{}'", severity.name()));
        let mut bench = Bench::with_waivers(text, &OUTPUTS).unwrap();
        bench.send(&[WRDI]);
        bench.hint("status-wear", &[]);
        assert_eq!(bench.session.take_messages()[0].severity, Some(severity));
        assert_eq!(bench.session.is_failing(), verdict == Verdict::Failed);
        assert_eq!(bench.session.finish().unwrap(), verdict);
        let report = bench.json("r.json");
        assert_eq!(report["hints"], json!([]));
        assert_has(
            &report["violations"][0],
            json!({"rule": "status-wear", "severity": severity.name(), "waiver": "looked at"}),
        );
        assert_eq!(
            find(&report["rules"], "rule", "status-wear")["failed"],
            verdict == Verdict::Failed
        );
    }
}

#[test]
fn a_merged_report_has_each_hint_once_and_shows_the_run_where_it_is_a_cause() {
    let mut benches = [&[][..], &["unknown-opcode"]].map(|explains| {
        let mut bench = Bench::new(&OUTPUTS[..1]);
        bench.warn();
        bench.hint("spi-mode", explains);
        bench
    });
    let [a, b] = benches.each_mut().map(|bench| bench.output("r.json"));
    let options = options(benches[0].folder.path(), &[("quiet", "1"), ("json", "all.json")]);
    let merged = norvip_waves::merge(&[a, b.clone()], &options).unwrap();
    let [hint] = &merged.hints[..] else { panic!("{:?}", merged.hints) };
    assert_eq!(
        (hint.count, &hint.run, merged.verdict),
        (2, &b.display().to_string(), Verdict::Passed)
    );
    assert_eq!(Report::read(&options.json.unwrap()).unwrap(), merged);
}
