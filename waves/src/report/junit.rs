//! The JUnit report: a test case for each rule, for each hint that came up, and for the run.

use std::time::Duration;

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::{Hint, Report, RuleTotal, Verdict, WaiverUse};
use crate::base::words::one_line;

/// Violations in the body of one test case. GitLab refuses a file over 30 MB.
const LISTED: usize = 20;

pub(crate) fn render(report: &Report) -> String {
    let mut suite = TestSuite::new(legal(&report.subject()));
    // GitLab drops a test whose class and name it has seen, so the class tells runs apart.
    let class = match &report.runs[..] {
        [run] => {
            let path = [Some(&run.part), Some(&run.instance), run.source.as_ref()];
            let path = path.into_iter().flatten().filter(|name| !name.is_empty());
            path.fold("norvip".into(), |class, name| format!("{class}.{name}"))
        }
        _ => "norvip.regression".to_owned(),
    };
    let rules = report.rules.iter().map(|rule| rule_case(report, rule));
    // A hint that a waiver made a violation elsewhere in the run has its case among the rules.
    let hints = report.hints.iter().filter(|hint| report.rules.iter().all(|r| r.rule != hint.rule));
    let hints = hints.map(|hint| case(&hint.rule, None, "", &[report.hint_text(hint)]));
    for mut case in rules.chain(hints).chain([run_case(report)]) {
        // Readers want a time, but all rules are checked at once and none has its own.
        case.set_classname(legal(&one_line(&class))).set_time(Duration::ZERO);
        suite.add_test_case(case);
    }
    let mut junit = quick_junit::Report::new("norvip");
    suite.set_time(Duration::ZERO);
    junit.set_time(Duration::ZERO).add_test_suite(suite);
    // Serializing fails only when the writer does, and this one is a string.
    junit.to_string().unwrap_or_default()
}

fn rule_case(report: &Report, rule: &RuleTotal) -> TestCase {
    let stored = report.violations_of(&rule.rule);
    let mut shown = stored[..stored.len().min(LISTED)].to_vec();
    if let Some(worst) = report.example_of(&rule.rule).filter(|worst| !shown.contains(worst)) {
        shown[LISTED - 1] = worst;
    }
    let concerns = |hint: &&Hint| hint.rule == rule.rule || report.caused_by(hint).contains(&rule);
    let hints = report.hints.iter().filter(concerns).map(|hint| report.hint_text(hint));
    let mut body: Vec<_> = hints.collect();
    body.extend(shown.iter().map(|violation| violation.text(report.place(&violation.run), 0)));
    if let more @ 1.. = rule.totals.sum().saturating_sub(shown.len() as u64) {
        body.push(format!("{more} more like it; {} in all", rule.totals));
    }
    let margin = report.margins.iter().find(|m| m.rule == rule.rule);
    body.extend(margin.map(|margin| match report.place(&margin.run) {
        Some(run) => format!("{} (in {run})", margin.sentence()),
        None => margin.sentence(),
    }));
    let message = match shown.first() {
        Some(first) => format!("{}: {} ({})", first.heading(), first.message, rule.totals),
        None => body.concat(),
    };
    let failure = rule.failed.then_some(NonSuccessKind::Failure);
    case(&rule.rule, failure, &message, &body)
}

/// Carries what belongs to no rule, so that a run which checked nothing is never all green.
fn run_case(report: &Report) -> TestCase {
    let explained = report.rules.iter().any(|rule| rule.failed);
    let failure = match report.verdict {
        Verdict::Incomplete => Some(NonSuccessKind::Error),
        Verdict::Failed if !explained => Some(NonSuccessKind::Failure),
        _ => None,
    };
    let mut body = report.reasons.clone();
    let message = body.join("; ");
    body.extend(report.unused_waivers().map(WaiverUse::unused_sentence));
    case("run-complete", failure, &message, &body)
}

/// GitHub actions show a failure's message, and GitLab shows its body.
fn case(name: &str, failure: Option<NonSuccessKind>, message: &str, body: &[String]) -> TestCase {
    let (name, body) = (legal(name), legal(&body.join("\n")));
    let Some(kind) = failure else {
        let mut case = TestCase::new(name, TestCaseStatus::success());
        if !body.is_empty() {
            case.set_system_out(body);
        }
        return case;
    };
    let mut status = TestCaseStatus::non_success(kind);
    status.set_type(&name).set_message(legal(&one_line(message))).set_description(body);
    TestCase::new(name, status)
}

/// XML cannot hold these two characters, and `quick-junit` removes only the control codes.
fn legal(text: &str) -> String {
    text.replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}")
}
