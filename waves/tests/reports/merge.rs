//! Merging the reports of a regression.

use std::fs;
use std::path::PathBuf;

use norvip::Wiring;
use norvip_waves::{Error, Report, Verdict};
use tempfile::TempDir;

use crate::bench::*;

struct Regression {
    folder: TempDir,
    reports: Vec<PathBuf>,
}

impl Regression {
    fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), reports: Vec::new() }
    }

    fn file(mut self, name: &str, text: &str) -> Self {
        self.reports.push(self.folder.path().join(name));
        fs::write(self.folder.path().join(name), text).unwrap();
        self
    }

    fn add(self, name: &str, mut bench: Bench) -> Self {
        self.file(name, &bench.text("r.json"))
    }

    /// A run whose worst tSHSL is `gap_ns`, `times` times.
    fn run(self, name: &str, gap_ns: u64, times: usize) -> Self {
        let mut bench = Bench::new(&[("json", "r.json")]);
        (0..=times).for_each(|_| bench.frame_after(gap_ns, &[WRDI]));
        self.add(name, bench)
    }

    fn merge(&self, pairs: &[(&str, &str)]) -> Result<Report, Error> {
        let pairs = [pairs, &[("quiet", "1")]].concat();
        norvip_waves::merge(&self.reports, &options(self.folder.path(), &pairs))
    }
}

#[test]
fn one_failed_run_fails_all_and_the_worst_margin_names_its_run() {
    let all = Regression::new().run("a.json", 110, 1).run("b.json", 40, 150).run("c.json", 90, 3);
    let report = all.merge(&[("max_violations", "7"), ("html", "all.html")]).unwrap();
    assert_eq!((report.verdict, report.totals.errors), (Verdict::Failed, 153));
    assert_eq!(report.violations.len(), 7);
    let worst = &report.margins[0];
    assert_eq!((&*worst.rule, worst.slack_ps), ("tSHSL", -60_000));
    assert!(worst.run.ends_with("b.json"));
    let verdicts: Vec<_> = report.runs.iter().map(|run| run.verdict.name()).collect();
    assert_eq!(verdicts, ["passed", "failed", "failed"]);
    let page = fs::read_to_string(all.folder.path().join("all.html")).unwrap();
    assert_eq!(page.matches("<article").count(), 7);
}

#[test]
fn the_worst_case_of_a_later_run_is_kept() {
    let all = Regression::new().run("a.json", 90, 5).run("b.json", 40, 1).run("c.json", 60, 1);
    let report = all.merge(&[("max_violations", "3")]).unwrap();
    let measured: Vec<_> = report.violations.iter().map(|v| v.measured_ps.unwrap()).collect();
    assert_eq!(measured, [90_000, 90_000, 40_000]);
}

#[test]
fn min_slack_can_be_asked_for_afterwards_and_cannot_be_taken_back() {
    let all = Regression::new().run("a.json", 110, 1).run("b.json", 101, 1);
    assert_eq!(all.merge(&[]).unwrap().verdict, Verdict::Passed);
    let strict = all.merge(&[("min_slack", "2ns")]).unwrap();
    assert_eq!(
        (strict.runs[0].verdict, strict.runs[1].verdict),
        (Verdict::Passed, Verdict::Failed)
    );
    let again = Regression::new().file("all.json", &strict.to_json()).merge(&[]).unwrap();
    assert_eq!(again, strict);
}

#[test]
fn warnings_can_be_denied_afterwards() {
    let mut bench = Bench::new(&[("json", "r.json")]);
    bench.warn();
    let all = Regression::new().add("a.json", bench);
    assert_eq!(all.merge(&[]).unwrap().verdict, Verdict::Passed);
    assert_eq!(all.merge(&[("deny_warnings", "1")]).unwrap().verdict, Verdict::Failed);
}

#[test]
fn an_unchecked_trace_spoils_the_verdict_and_an_idle_flash_does_only_alone() {
    let idle = |wiring| {
        Bench::start(TempDir::new().unwrap(), "M45PE20", &[("json", "r.json")], wiring).unwrap()
    };
    let verdict = |all: Regression| all.merge(&[]).unwrap().verdict;
    let good = || Regression::new().run("a.json", 200, 1);
    assert_eq!(verdict(good().add("b.json", idle(Wiring::RECORDED))), Verdict::Incomplete);
    assert_eq!(verdict(good().add("b.json", idle(Wiring::LIVE))), Verdict::Passed);
    assert_eq!(verdict(Regression::new().add("b.json", idle(Wiring::LIVE))), Verdict::Incomplete);
}

#[test]
fn coverage_adds_up_for_each_part_and_wear_keeps_the_worst() {
    let erase = |part, times| {
        let mut bench = Bench::of(part, &[("json", "r.json")]);
        for _ in 0..times {
            bench.send(&[WREN]);
            bench.send(&[PE, 0, 1, 0]);
            bench.after(30_000_000);
        }
        bench
    };
    let all =
        Regression::new().add("a.json", erase("M45PE20", 2)).add("b.json", erase("M45PE20", 3));
    let report = all.add("c.json", erase("M45PE40", 1)).merge(&[]).unwrap();
    assert_eq!(report.part, "M45PE20-75, M45PE40-75");
    let erases = report.coverage.iter().filter(|point| point.name == "PE");
    assert_eq!(erases.map(|point| point.hits).collect::<Vec<_>>(), [5, 1]);
    assert_eq!(report.wear.iter().map(|wear| wear.erases).collect::<Vec<_>>(), [3, 2, 1]);
    assert!(report.wear[0].run.ends_with("b.json"));
}

#[test]
fn a_waiver_that_any_run_used_is_not_unused() {
    let start = || {
        let text = "[[waiver]]\nrule = 'tSHSL'\nreason = 'known'";
        Bench::with_waivers(text, &[("json", "r.json")]).unwrap()
    };
    let mut user = start();
    user.break_tshsl();
    let report = Regression::new().add("a.json", start()).add("b.json", user).merge(&[]).unwrap();
    assert_eq!(report.waivers.iter().map(|waiver| waiver.uses).collect::<Vec<_>>(), [1]);
}

#[test]
fn a_file_that_is_named_twice_counts_once_and_is_never_replaced() {
    let mut all = Regression::new().run("a.json", 40, 1);
    all.reports.push(all.folder.path().join("./a.json"));
    assert_eq!(all.merge(&[]).unwrap().totals.errors, 1);
    assert_contains(all.merge(&[("json", "a.json")]).unwrap_err(), "it is an input");
}

#[test]
fn a_version_1_report_is_read_whole() {
    let report = Report::read(&fixture("report-v1.json")).unwrap();
    assert_eq!(
        (report.verdict, report.totals.errors, report.totals.waived),
        (Verdict::Failed, 1, 1)
    );
    let (mut stored, again) = (read_json(&fixture("report-v1.json")), report.to_json());
    stored["hints"] = serde_json::json!([]);
    assert_eq!(again.parse::<serde_json::Value>().unwrap(), stored);
}

#[test]
fn a_report_with_only_the_required_fields_is_judged_by_its_violations() {
    let text = r#"{"format": 1, "part": "M45PE20-75", "later_field": [], "verdict": "passed",
        "violations": [{"rule": "tCH", "severity": "error", "time_ps": 9, "measured_ps": 5999,
                        "limit_ps": 6000, "count": 2, "message": "short"}],
        "margins": [{"rule": "tCH", "worst_ps": 5999, "limit_ps": 6000, "slack_ps": -1}]}"#;
    let report = Regression::new().file("a.json", text).merge(&[]).unwrap();
    assert_eq!((report.verdict, report.totals.errors), (Verdict::Failed, 1));
    assert!(report.margins[0].run.ends_with("a.json"));
}

#[test]
fn a_file_that_is_no_report_is_refused_with_its_name_and_the_cause() {
    let nested = format!(r#"{{"format": 1, "x": {}{}}}"#, "[".repeat(50_000), "]".repeat(50_000));
    for (text, wanted) in [
        ("", "bad.json: the file is empty"),
        ("{\n\"format\": 1, \"part\": ", "bad.json:2: the report is cut off"),
        ("<xml/>", "bad.json:1: not a JSON report of norvip"),
        ("[1]", "not a JSON report of norvip"),
        (r#"{"name": "x"}"#, "missing field `format`"),
        (r#"{"format": 1}"#, "missing field `part`"),
        (r#"{"format": 1, "parts": []}"#, "the JSON of `norvip fit`"),
        (r#"{"format": 2, "part": []}"#, "format 2 is newer"),
        (&nested, "recursion limit"),
    ] {
        let all = Regression::new().run("a.json", 200, 1).file("bad.json", text);
        assert_contains(all.merge(&[("json", "all.json")]).unwrap_err(), wanted);
        assert!(!all.folder.path().join("all.json").exists());
    }
    assert!(matches!(Regression::new().merge(&[]), Err(Error::NoReports)));
}

#[test]
fn extreme_numbers_in_a_report_panic_nothing() {
    let text = fs::read_to_string(fixture("report-v1.json")).unwrap();
    let outputs = [("html", "r.html"), ("junit", "r.xml"), ("min_slack", "1ns")];
    let mut merged = 0;
    for (n, line) in text.lines().enumerate() {
        let Some((key, value)) = line.split_once(": ") else { continue };
        if !value.starts_with(|c: char| c == '-' || c.is_ascii_digit()) {
            continue;
        }
        for extreme in [0, i128::from(i64::MIN), i64::MAX.into(), u64::MAX.into()] {
            let changed =
                format!("{key}: {extreme}{}", if value.ends_with(',') { "," } else { "" });
            let mut lines: Vec<_> = text.lines().collect();
            lines[n] = &changed;
            let text = lines.join("\n");
            let all = Regression::new().file("a.json", &text).file("b.json", &text);
            if let Ok(report) = all.merge(&outputs) {
                assert_eq!(report.verdict, Verdict::Failed, "{changed}");
                merged += 1;
            }
        }
    }
    assert!(merged > 50);
}
