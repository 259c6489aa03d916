//! Messages as they happen, and the closing summary.

use norvip_waves::Severity;

use crate::bench::*;

#[test]
fn a_violation_says_what_was_measured_what_is_needed_and_what_to_do() {
    let mut bench = Bench::new(&[]);
    bench.break_tshsl();
    let messages = bench.session.take_messages();
    assert_eq!(messages.len(), 1);
    assert_eq!(messages[0].severity, Some(Severity::Error));
    let lines: Vec<_> = messages[0].text.lines().collect();
    assert!(lines[0].starts_with("error[tSHSL] at 1.465 µs: "), "{lines:?}");
    assert_contains(lines[0], "40 ns");
    assert_contains(lines[0], "M45PE20-75 needs 100 ns");
    assert_eq!(lines[1], "  short by 60 ns");
    assert!(lines[2].starts_with("  help: ") && lines[2].contains("Table 15"), "{lines:?}");
}

#[test]
fn repeats_print_once_and_the_summary_shows_the_worst_of_them() {
    let mut bench = Bench::new(&[]);
    bench.break_tshsl();
    (0..36).for_each(|_| bench.rush(&[RDSR, 0]));
    bench.frame_after(30, &[RDSR, 0]);
    assert_eq!(bench.console().len(), 1);
    let summary = bench.summary();
    assert_contains(&summary, "short by 70 ns; 37 more like it");
    assert!(summary.ends_with("norvip: M45PE20-75 (flash) FAILED with 38 errors, 0 warnings"));
}

#[test]
fn a_rule_prints_for_three_instructions_at_most() {
    let mut bench = Bench::new(&[]);
    bench.break_tshsl();
    for frame in [&[WREN][..], &[WRDI], &[READ, 0, 0, 0], &[DP]] {
        bench.rush(frame);
    }
    assert_eq!((bench.console().len(), bench.session.totals().errors), (3, 5));
}

#[test]
fn a_clean_summary_lists_margins_with_the_worst_first() {
    let mut bench = Bench::new(&[]);
    bench.send(&[WREN]);
    bench.frame_after(102, &[WRDI]);
    let summary = bench.summary();
    let mut table = summary.lines().skip_while(|line| !line.contains("worst first")).skip(2);
    let first: Vec<_> = table.next().unwrap().split_whitespace().collect();
    assert_eq!(first.join(" "), "tSHSL 102 ns 100 ns +2 ns 1.527 µs");
    assert!(summary.ends_with("PASSED with 0 errors, 0 warnings"), "{summary}");
}

#[test]
fn a_named_instance_is_named_and_cannot_start_a_line_of_its_own() {
    let mut bench = Bench::new(&[("instance", "tb.rom\n::error::x")]);
    bench.break_tshsl();
    let text = bench.console().concat() + &bench.summary();
    assert_contains(&text, "at 1.465 µs in tb.rom ::error::x: ");
    assert!(!text.lines().any(|line| line.trim_start().starts_with("::")), "{text}");
}

#[test]
fn a_quiet_session_hands_over_only_the_violation_that_fails_it() {
    let mut bench = Bench::new(&[("quiet", "1")]);
    bench.warn();
    assert!(!bench.session.has_messages() && !bench.session.is_failing());
    bench.break_tshsl();
    bench.rush(&[WRDI]);
    bench.session.finish().unwrap();
    let failure = bench.session.first_failure().unwrap();
    assert_eq!(bench.console(), [failure.to_string()]);
    assert_eq!(failure.rule, "tSHSL");
}

#[test]
fn no_text_of_a_users_starts_a_ci_command() {
    let hostile = "a\n ::error::b\r\u{200B}::stop\u{2028}::c ##[group] ###VSO[task.complete] \
                   ##teamcity[buildProblem] \u{1b}[0Ksection_start:1:d\r\u{1b}[0K";
    let text = format!("[[waiver]]\nrule = 'tSHSL'\nreason = {}", serde_json::json!(hostile));
    let mut bench = Bench::with_waivers(text, &[("instance", hostile)]).unwrap();
    bench.break_tshsl();
    bench.session.remark(hostile.into());
    bench.session.cut_short(hostile);
    bench.session.finish().unwrap();
    let errors = [
        bench.session.violation_count(hostile).unwrap_err(),
        bench.session.dump(format!("{hostile}/x")).unwrap_err(),
        norvip_waves::Report::read(hostile.as_ref()).unwrap_err(),
        norvip_waves::Options::default().set("quiet", hostile).unwrap_err(),
    ];
    let others = errors.iter().map(ToString::to_string).chain([norvip_waves::harmless(hostile)]);
    for text in bench.console().into_iter().chain(others) {
        let lower = text.to_lowercase();
        assert_contains(&text, "buildProblem");
        for command in ["##[", "##vso[", "##teamcity[", "section_start:", "\u{1b}", "\r"] {
            assert!(!lower.contains(command), "{command} in {text}");
        }
        let starts = |line: &str| line.trim_start_matches([' ', '\u{200B}']).starts_with("::");
        assert!(!text.split(['\n', '\u{2028}']).any(starts), "{text}");
    }
}

#[test]
fn edges_in_the_wrong_order_make_no_negative_duration() {
    let mut bench = Bench::new(&[("board_delay", "30ns"), ("html", "r.html"), ("junit", "r.xml")]);
    bench.send(&[READ, 0, 0, 0, 0]);
    assert_eq!(bench.session.report().margins[0].worst_ps, -5000);
    assert_contains(bench.summary(), "tCLQV  5 ns reversed");
    assert_contains(bench.text("r.html"), ">measured 5 ns reversed<");
    assert_contains(bench.text("r.xml"), "the worst tCLQV was 5 ns reversed against");
}
