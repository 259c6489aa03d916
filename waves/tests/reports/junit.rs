//! The JUnit report, read back.

use std::collections::HashSet;

use quick_junit::{Report, TestCase, TestCaseStatus};

use crate::bench::*;

fn cases(bench: &mut Bench) -> Vec<TestCase> {
    Report::deserialize_from_str(&bench.text("r.xml")).unwrap().test_suites.remove(0).test_cases
}

/// The name, message and body of each case that did not pass.
fn failures(cases: &[TestCase]) -> Vec<[String; 3]> {
    let failure = |case: &TestCase| match case.status.clone() {
        TestCaseStatus::NonSuccess { message, description, .. } => {
            Some([Some(case.name.clone()), message, description].map(|t| t.unwrap().into_string()))
        }
        _ => None,
    };
    cases.iter().filter_map(failure).collect()
}

#[test]
fn each_rule_of_the_part_is_one_case_and_a_failure_has_message_and_body() {
    let mut bench = Bench::new(&[("junit", "r.xml")]);
    bench.warn();
    bench.break_tshsl();
    (0..49).for_each(|_| bench.rush(&[WRDI]));
    let cases = cases(&mut bench);
    let names: HashSet<_> = cases.iter().map(|case| case.name.as_str()).collect();
    assert_eq!(names.len(), cases.len());
    assert!(["tCLQV", "fR", "tPUW", "wel-not-set"].iter().all(|rule| names.contains(rule)));
    assert!(!names.contains("tAVQV") && !names.contains("spi-mode"));
    assert!(cases.iter().all(|case| case.time.is_some()));
    let [[name, message, body]] = &failures(&cases)[..] else { panic!("{cases:?}") };
    assert_eq!(name, "tSHSL");
    assert_contains(message, "needs 100 ns (50 errors, 0 warnings)");
    assert_contains(body, "short by 60 ns\n  help: ");
    assert_contains(body, "30 more like it");
    let warned = cases.iter().find(|case| case.name.as_str() == "unknown-opcode").unwrap();
    assert_contains(warned.system_out.as_ref().unwrap().as_str(), "warning[unknown-opcode]");
}

#[test]
fn whatever_fails_the_run_fails_a_case() {
    let mut bench = Bench::new(&[("junit", "r.xml"), ("deny_warnings", "1"), ("min_slack", "3ns")]);
    bench.warn();
    bench.frame_after(102, &[WRDI]);
    bench.session.cut_short("crashed");
    let failures = failures(&cases(&mut bench));
    let names: Vec<_> = failures.iter().map(|[name, ..]| name).collect();
    assert_eq!(names, ["unknown-opcode", "tSHSL", "run-complete"]);
    assert_contains(&failures[1][1], "slack +2 ns, under min_slack");
}

#[test]
fn a_users_text_stays_text() {
    let mut bench = Bench::new(&[("junit", "r.xml"), ("instance", "a\"><b/>&]]>\u{1}\u{FFFF}")]);
    bench.break_tshsl();
    let class = cases(&mut bench).remove(0).classname.unwrap();
    assert_eq!(class.as_str(), "norvip.M45PE20-75.a\"><b/>&]]> \u{FFFD}");
}
