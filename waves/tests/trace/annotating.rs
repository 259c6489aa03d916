//! `--annotate`, with wellen as an independent reader of both the input and the output.

use std::collections::BTreeMap;
use std::io::Cursor;

use crate::dialects::FST;
use crate::running::{Run, assert_says, check};
use crate::script::{SPI, Script};

/// For each variable's path, its values with their times in femtoseconds.
pub type Changes = BTreeMap<String, Vec<(u64, String)>>;

pub fn wellen_reads(bytes: &[u8]) -> Changes {
    let mut wave = wellen::simple::read_from_reader(Cursor::new(bytes.to_vec())).unwrap();
    let names = wave.hierarchy();
    let vars: Vec<_> = names
        .all_vars()
        .map(|var| (names[var].full_name(names), names[var].signal_ref()))
        .collect();
    let scale = names.timescale().unwrap();
    let tick =
        u64::from(scale.factor) * 10_u64.pow((scale.unit.to_exponent().unwrap() + 15) as u32);
    wave.load_signals(&vars.iter().map(|(_, signal)| *signal).collect::<Vec<_>>());
    let changes = |signal| {
        let changes = wave.get_signal(signal).unwrap().iter_changes();
        // Of the values at one time the last counts.
        let by_time: BTreeMap<_, _> = changes
            .map(|(at, value)| (wave.time_table()[at as usize] * tick, value.to_string()))
            .collect();
        by_time.into_iter().collect()
    };
    vars.into_iter().map(|(path, signal)| (path, changes(signal))).collect()
}

/// Asserts that the output holds the input, and returns the annotations with times in ns.
pub fn annotations(input: &[u8], run: &Run) -> Changes {
    let (added, kept): (Changes, Changes) = wellen_reads(run.file("out.vcd").as_bytes())
        .into_iter()
        .partition(|(path, _)| path.starts_with("norvip."));
    assert_eq!(kept, wellen_reads(input));
    let in_ns = |values: Vec<(u64, String)>| {
        values.into_iter().map(|(fs, v)| (fs / 1_000_000, v)).collect()
    };
    added.into_iter().map(|(path, values)| (path, in_ns(values))).collect()
}

fn values(changes: &Changes, name: &str) -> Vec<String> {
    changes[name].iter().map(|(time, value)| format!("{time} {value}")).collect()
}

#[test]
fn every_signal_is_kept_and_each_annotation_has_its_true_time() {
    let vcd =
        Script::hasty().vcd(&format!("{SPI} tb.dut.cs=S tb.dut.lines[3:0]=IO other.bit[2]=IO.1"));
    for input in [vcd.as_bytes(), FST] {
        let run = check(input, "annotate=out.vcd");
        run.assert_hasty();
        let added = annotations(input, &run);
        assert_eq!(values(&added, "norvip.rule"), ["0 -", "5340 tSHSL"]);
        assert_eq!(values(&added, "norvip.violation"), ["0 0", "5340 1", "5341 0"]);
        let names = values(&added, "norvip.instruction");
        let names: Vec<_> = names.iter().filter(|value| !value.ends_with('-')).collect();
        assert_eq!(names, ["1000 RDID", "4450 WREN", "5340 WRDI"]);
    }
}

#[test]
fn the_save_files_name_the_users_pins_and_mark_the_violation_in_the_traces_own_unit() {
    let run = check(Script::hasty().vcd("tb.cs_n=S tb.sck=C tb.io[3:0]=IO"), "annotate=out.vcd");
    assert!(run.file("out.vcd").starts_with("$timescale 1 ns $end"));
    assert_says(
        &run.file("out.gtkw"),
        &["\ntb.cs_n\n", "\ntb.io[3:0]\n", "\nnorvip.rule\n", " 5340 "],
    );
    assert_says(&run.file("out.sucl"), &["variable_add tb.sck\n", "marker_set tSHSL_1 5340\n"]);
}

#[test]
fn an_annotation_between_two_ticks_makes_the_unit_finer() {
    // A page erase typically takes 10 ms: scaled, 1.5 ns.
    let script = Script::spi().frame(1000, &[6], &[]).frame(995, &[0xDB, 0, 0, 0], &[]);
    let input = script.after(1000, &[]).vcd(SPI);
    let run = check(&input, "annotate=out.vcd busy_scale=0.00000015");
    annotations(input.as_bytes(), &run);
    assert_says(&run.file("out.vcd"), &["$timescale 1 ps $end", "\n#6101500\n"]);
}

#[test]
fn a_long_trace_keeps_all_its_annotations_in_place() {
    let one = Script::spi().frame(1000, &[0x06], &[]).vcd(SPI);
    let (header, frame) = one.split_at(one.find("#1000\n").unwrap());
    let shifted = |n: u64| {
        frame.lines().map(move |line| match line.strip_prefix('#') {
            Some(ns) => format!("#{}\n", ns.parse::<u64>().unwrap() + n * 1000),
            None => format!("{line}\n"),
        })
    };
    let input = header.to_owned() + &(0..3000).flat_map(shifted).collect::<String>();
    let added = annotations(input.as_bytes(), &check(&input, "annotate=out.vcd"));
    let starts = added["norvip.instruction"].iter().filter(|(_, name)| name == "WREN");
    assert!(starts.map(|(time, _)| *time).eq((1..=3000).map(|n| n * 1000)));
}

#[test]
fn added_signals_share_no_code_with_a_large_designs() {
    for count in [85, 180] {
        let vars = (0..count).map(|n| format!("$var wire 1 v{n} s{n} $end\n")).collect::<String>();
        let values = (0..count).map(|n| format!("{}v{n}\n", n % 2)).collect::<String>();
        let input =
            Script::hasty().vcd(SPI).replace("$enddefinitions", &(vars + "$enddefinitions"));
        let input = input.replace("#0\n", &format!("#0\n{values}"));
        annotations(input.as_bytes(), &check(&input, "annotate=out.vcd"));
    }
}

#[test]
fn a_cut_off_trace_is_annotated_up_to_the_cut() {
    let whole = Script::hasty().vcd(SPI);
    let run = check(format!("{whole}b1"), "annotate=out.vcd");
    assert_says(run.error(), &["cut off"]);
    assert_eq!(values(&annotations(whole.as_bytes(), &run), "norvip.rule"), ["0 -", "5340 tSHSL"]);
}

#[test]
fn an_annotated_trace_can_be_checked_and_annotated_again() {
    let first = check(Script::hasty().vcd(SPI), "annotate=out.vcd");
    let second = check(first.file("out.vcd"), "annotate=out.vcd");
    second.assert_hasty();
    let signals = wellen_reads(second.file("out.vcd").as_bytes());
    assert_eq!(signals["norvip_2.rule"], signals["norvip.rule"]);
}

#[test]
fn viewers_get_each_pin_by_a_name_and_range_that_they_can_find() {
    let trace =
        Script::parallel().read(0, 0).vcd("tb.CE#=E tb.g=G tb.w=W tb.addr[19:1]=A tb.dq[0:7]=DQ");
    let run = check(trace.replace(" g $end", " oe n $end"), "part=M29F040 annotate=out.vcd");
    assert!(run.file("out.vcd").contains(" oe_n $end"));
    for name in ["tb.addr[19:1]\n", "tb.dq[0:7]\n", "tb.oe_n\n", "tb.CE#\n"] {
        assert!(run.file("out.gtkw").contains(name), "{}", run.file("out.gtkw"));
    }
}
