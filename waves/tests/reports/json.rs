//! The JSON report and the transaction log.

use norvip::Pin;
use norvip_waves::Report;
use serde_json::{Value, json};

use crate::bench::*;

#[test]
fn the_report_has_the_fields_that_scripts_depend_on() {
    let mut bench = Bench::new(&[("json", "r.json")]);
    bench.break_tshsl();
    let report = bench.json("r.json");
    assert_has(
        &report,
        json!({"format": 1, "part": "M45PE20-75", "verdict": "failed", "errors": 1}),
    );
    assert_has(
        &report["violations"][0],
        json!({"rule": "tSHSL", "severity": "error", "time_ps": 1_465_000, "measured_ps": 40_000,
               "limit_ps": 100_000, "count": 1, "instruction": "RDSR"}),
    );
    assert_contains(&report["violations"][0]["message"], "needs 100 ns");
    assert_has(
        &report["margins"][0],
        json!({"rule": "tSHSL", "worst_ps": 40_000, "limit_ps": 100_000, "slack_ps": -60_000}),
    );
    assert_has(
        find(&report["margins"], "rule", "fC"),
        json!({"worst_ps": 50_000, "limit_ps": 13_333}),
    );
    assert_eq!(Report::read(&bench.output("r.json")).unwrap(), bench.session.report());
}

#[test]
fn a_violation_ends_with_the_count_of_its_frame() {
    // The M45PE20-25 needs 20 ns from C to Q, which a round trip of 10 ns takes past 25 ns.
    let mut bench = Bench::of("M45PE20-25", &[("board_delay", "11ns")]);
    bench.send(&[READ, 0, 0, 0, 0, 0]);
    let found = bench.session.violations();
    assert_eq!((&*found[0].rule, found[0].count, bench.session.totals().errors), ("tCLQV", 16, 1));
}

#[test]
fn each_rule_is_capped_on_its_own_and_totals_stay_true() {
    let mut bench = Bench::new(&[("json", "r.json"), ("html", "r.html"), ("max_violations", "5")]);
    bench.send(&[WRDI]);
    (0..300).for_each(|_| bench.rush(&[WRDI]));
    bench.warn();
    let report = bench.json("r.json");
    let rules: Vec<_> =
        report["violations"].as_array().unwrap().iter().map(|v| &v["rule"]).collect();
    assert_eq!(rules, [&["tSHSL"; 5][..], &["unknown-opcode"]].concat());
    assert_has(&report, json!({"errors": 300, "warnings": 1}));
    assert_has(find(&report["rules"], "rule", "tSHSL"), json!({"errors": 300, "failed": true}));
    assert_contains(bench.text("r.html"), "295 further violations counted and not stored");
}

#[test]
fn the_worst_case_is_stored_and_shown_however_many_milder_ones_come_first() {
    let mut bench = Bench::new(&[("json", "r.json"), ("junit", "r.xml"), ("max_violations", "30")]);
    for gap_ns in [90; 50].into_iter().chain([50, 90, 10, 20]).chain([90; 300]) {
        bench.frame_after(gap_ns, &[WRDI]);
    }
    // Only the frame's end shows that its short clock is the worst.
    for last_ns in [5; 31].into_iter().chain([2, 4]) {
        bench.set_after(1000, Pin::S, false);
        for high_ns in [5, 25, 25, 25, 25, 25, 25, last_ns] {
            bench.set_after(25, Pin::C, true);
            bench.set_after(high_ns, Pin::C, false);
        }
        bench.set_after(25, Pin::S, true);
    }
    assert_contains(bench.summary(), "short by 90 ns");
    assert_contains(bench.text("r.xml"), "short by 90 ns");
    let report = bench.json("r.json");
    for (rule, mild_ps, worst_ps) in [("tSHSL", 90_000, 10_000), ("tCH", 5000, 2000)] {
        let all = report["violations"].as_array().unwrap().iter();
        let stored: Vec<_> = all.filter(|violation| violation["rule"] == rule).collect();
        let measured: Vec<_> = stored.iter().map(|v| v["measured_ps"].as_i64().unwrap()).collect();
        assert_eq!(measured, [&[mild_ps; 29][..], &[worst_ps]].concat());
        assert!(stored[29]["diagram"].is_object());
    }
}

#[test]
fn every_stored_violation_has_its_diagram_however_long_the_run() {
    let mut bench = Bench::new(&[("json", "r.json")]);
    for n in 0..40 {
        bench.send(&[&[READ][..], &vec![0; 7 * n]].concat());
        bench.rush(&[WRDI]);
    }
    let report = bench.json("r.json");
    assert_eq!(report["violations"].as_array().unwrap().len(), 40);
    for violation in report["violations"].as_array().unwrap() {
        let (time, pins) = (violation["time_ps"].as_u64().unwrap(), &violation["diagram"]["pins"]);
        let rise = time - 40_000;
        assert_eq!(pins[0], format!("S {}:0 {rise}:1 {time}:0", rise - 100_000));
        assert_contains(&pins[1], &format!(" {}:1 {}:0", time + 25_000, time + 50_000));
    }
}

#[test]
fn a_scene_has_the_state_at_the_alarm_and_the_frame_as_it_ended() {
    let mut bench = Bench::new(&[("json", "r.json")]);
    bench.send(&[WREN]);
    bench.rush(&[PP, 0x01, 0x23, 0x45, 0xA5, 0x3C]);
    bench.send(&[RDSR, 0]);
    let scene = &bench.json("r.json")["violations"][0]["scene"];
    // WEL is set, and WIP not yet.
    assert_eq!(scene["registers"][0][1], 0x02);
    assert_eq!(scene["recent"].as_array().unwrap().len(), 2);
    assert_has(
        &scene["recent"][1],
        json!({"start_ps": 1_465_000, "end_ps": 3_890_000, "instruction": "PP", "opcode": 2,
               "address": 0x1_2345, "data": "a53c", "length": 2, "outcome": "executed"}),
    );
}

#[test]
fn a_margin_has_the_diagram_of_its_closest_call_however_long_ago() {
    let mut bench = Bench::new(&[("json", "r.json")]);
    for gap_ns in [1000, 150, 110, 130] {
        bench.frame_after(gap_ns, &[READ; 400]);
    }
    let report = bench.json("r.json");
    let end = find(&report["margins"], "rule", "tSHSL")["time_ps"].as_u64().unwrap();
    let diagram = &report["margin_diagrams"]["tSHSL"];
    assert_has(diagram, json!({"start_ps": end - 110_000, "measured_ps": 110_000}));
    assert_contains(&diagram["pins"][0], &format!(" {}:1 {end}:0", end - 110_000));
    for margin in report["margins"].as_array().unwrap() {
        let diagram = &report["margin_diagrams"][margin["rule"].as_str().unwrap()];
        assert_eq!(diagram["measured_ps"], margin["worst_ps"], "{margin}");
    }
}

#[test]
fn a_diagram_deep_in_a_long_read_is_the_same_with_and_without_a_waveform() {
    let [alone, beside] = [&[][..], &[("annotate", "w.vcd")]].map(|more| {
        let mut bench = Bench::of("W25Q128JV", &[&[("json", "r.json")], more].concat());
        bench.session.flash_mut().write(0, &[0xA6; 1024]).unwrap();
        bench.pins.set(Pin::D, false);
        bench.set_after(1000, Pin::S, false);
        for clock in 0..5000 {
            bench.set_after(25, Pin::C, true);
            bench.pins.set(Pin::D, matches!(clock, 5 | 6));
            bench.set_after(if clock == 3000 { 8 } else { 25 }, Pin::C, false);
        }
        bench.json("r.json")["violations"].clone()
    });
    assert_has(&alone[0], json!({"rule": "tCH", "instruction": "READ", "measured_ps": 8000}));
    assert_contains(&alone[0]["diagram"], "x");
    assert_eq!(alone, beside);
}

#[test]
fn the_diagram_of_an_access_time_starts_at_the_falling_clock() {
    let pairs = [("json", "r.json"), ("board_delay", "20ns"), ("sample_delay", "1ns")];
    let mut bench = Bench::new(&pairs);
    bench.send(&[READ, 0, 0, 0, 0]);
    // The 32nd falling C is at 2600 ns, and the next rising one at 2625 ns.
    let report = bench.json("r.json");
    assert_has(
        &report["violations"][0]["diagram"],
        json!({"start_ps": 2_600_000, "measured_ps": 6000}),
    );
}

#[test]
fn a_diagram_shows_the_first_occurrence_though_a_later_one_is_worse() {
    let mut bench = Bench::new(&[("json", "r.json")]);
    bench.set_after(1000, Pin::S, false);
    for high_ns in [25, 5, 25, 2] {
        bench.set_after(25, Pin::C, true);
        bench.set_after(high_ns, Pin::C, false);
    }
    let report = bench.json("r.json");
    let violation = find(&report["violations"], "rule", "tCH");
    assert_has(violation, json!({"time_ps": 1_080_000, "measured_ps": 2000, "count": 2}));
    assert_has(&violation["diagram"], json!({"start_ps": 1_075_000, "measured_ps": 5000}));
}

#[test]
fn coverage_and_wear_are_reported() {
    let mut bench = Bench::new(&[("json", "r.json")]);
    for page in [3, 7, 7] {
        bench.send(&[WREN]);
        bench.send(&[PE, 0, page, 0]);
        bench.after(30_000_000);
    }
    let report = bench.json("r.json");
    assert_has(find(&report["coverage"], "name", "PE"), json!({"group": "instruction", "hits": 3}));
    assert_has(find(&report["coverage"], "name", "SE"), json!({"hits": 0}));
    assert_has(find(&report["coverage"], "name", "tRLRH"), json!({"group": "timing", "hits": 0}));
    assert_has(
        &report["wear"][0],
        json!({"address": 0x700, "size": 256, "erases": 2, "rated": 100_000}),
    );
    assert_has(&report["wear"][1], json!({"address": 0x300, "erases": 1}));
}

#[test]
fn the_log_has_one_line_for_each_frame_in_order() {
    let mut bench = Bench::new(&[("transactions", "t.jsonl")]);
    bench.session.keep_transactions();
    bench.session.flash_mut().write(0x123, &[0xAB, 0x0C]).unwrap();
    bench.send(&[READ, 0, 0x01, 0x23, 0, 0]);
    bench.send(&[PP, 0, 0, 0x10, 0xF0]);
    (0..2000).for_each(|_| bench.send(&[WRDI]));
    let text = bench.text("t.jsonl");
    let lines: Vec<Value> = text.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(lines.len(), 2002);
    assert!(lines.is_sorted_by_key(|line| line["start_ps"].as_u64()));
    assert_has(&lines[1], json!({"instruction": "PP", "address": 16, "outcome": "wel-not-set"}));
    assert_eq!(lines[0], read_json(&fixture("transactions-v1.jsonl")));
    let kept = bench.session.take_transactions();
    assert!(kept.iter().map(norvip_waves::transaction_json).eq(text.lines()));
}
