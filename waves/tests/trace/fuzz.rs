//! Seeded property tests of the readers and of `--pin`.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::annotating::annotations;
use crate::dialects::{FST, VERILATOR_FST, WRAPPED_FST};
use crate::running::{Run, check};
use crate::script::{SPI, Script};
use crate::{sessions, tables};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1364), failure_persistence: None, ..Config::default() }
}

/// Any file ends in a verdict with its report, or in an error that names the file.
fn assert_orderly(run: &Run) {
    match &run.result {
        Ok(_) => assert!(run.report()["violations"].is_array()),
        Err(error) => assert!(error.starts_with("in.vcd:"), "{error}"),
    }
}

/// Replaces up to a few bytes at each place with a piece.
fn edited(original: &[u8], edits: Vec<(Index, usize, Vec<u8>)>) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for (place, removed, piece) in edits {
        let at = place.index(bytes.len());
        bytes.splice(at..bytes.len().min(at + removed), piece);
    }
    bytes
}

fn vcd_piece() -> impl Strategy<Value = Vec<u8>> {
    #[rustfmt::skip]
    let words = vec![
        "$end", "$var wire", "$var wire 4294967295 ~ io", "$var wire 0 ! S", "$scope", "$upscope",
        "$dumpoff", "$dumpon", "$dumpvars", "$comment", "$enddefinitions", "$timescale 1000 s",
        "$timescale 3 fs", "[-2147483648:2147483647]", "[0:3]", "#", "#18446744073709551615", "b",
        "bx", "r", "s", "x!", "z\"", "\n",
    ];
    prop_oneof![
        select(words).prop_map(|word| format!(" {word} ").into_bytes()),
        prop::collection::vec(any::<u8>(), 0..4),
    ]
}

fn csv_piece() -> impl Strategy<Value = Vec<u8>> {
    #[rustfmt::skip]
    let words = vec![
        ",", ";", "\"", "\n", "\r", " ", "-", "X", "1", "9e99", "1e-99", "99999999999999999999", ":",
        "[127:0]", "[0:-2147483648]", "Time", " ms", "#", "0x", "µ", "\u{feff}",
    ];
    prop_oneof![4 => select(words).prop_map(Vec::from), 1 => prop::collection::vec(any::<u8>(), 0..3)]
}

fn short() -> Script {
    Script::spi().frame(100, &[0x05], &[0x02])
}

/// A variable's width and values, with the time before each.
fn signal() -> impl Strategy<Value = (usize, Vec<(u64, String)>)> {
    (1..70_usize).prop_flat_map(|width| {
        let digits = proptest::string::string_regex(&format!("[01xz]{{1,{width}}}")).unwrap();
        (Just(width), prop::collection::vec((1..300_u64, digits), 1..20))
    })
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_damaged_vcd_ends_in_order(
        edits in prop::collection::vec((any::<Index>(), 0..12_usize, vcd_piece()), 1..4),
        annotate in select(vec!["", "annotate=out.vcd"]),
    ) {
        let original = Script::spi().frame(1000, &[6], &[]).vcd("tb.cs=S tb.sck=C tb.io[3:0]=IO");
        assert_orderly(&check(edited(original.as_bytes(), edits), annotate));
    }

    #[test]
    fn a_damaged_fst_ends_in_order(
        original in select(vec![FST, VERILATOR_FST, WRAPPED_FST]),
        edits in prop::collection::vec((any::<Index>(), Just(1), any::<[u8; 1]>().prop_map(Vec::from)), 1..3),
        annotate in select(vec!["", "annotate=out.vcd"]),
    ) {
        assert_orderly(&check(edited(original, edits), annotate));
    }

    #[test]
    fn any_pin_flag_ends_in_order(
        pin in "(S|D|Q|A|E|DQ|DQ_IN|DQ_IN_EN|DQ_OUT)(|[0-9]{1,11}|\\[-?[0-9]{1,2}(:[0-9])?\\])",
        source in "([~!]?(e|a|dq|tb\\.a|0|1|none|µ|)(\\[-?[0-9]{0,10}(:[0-9]{1,2})?\\])?,?){1,3}",
        part in select(vec!["M45PE20", "W25Q128JV", "M29F040"]),
    ) {
        let trace = Script::parallel().read(1, 2).vcd("tb.e=E tb.g=G tb.w=W tb.a=A tb.dq=DQ tb.s=E tb.c=G");
        assert_orderly(&check(trace, &format!("part={part} {pin}={source}")));
    }

    #[test]
    fn any_signal_names_end_in_order(
        names in prop::collection::vec(
            "(u\\.)?(f_|o_|n)?(cs|sck|clk|rst|mosi|io|dq|sdo|a|oe|we|é)[0-9]{0,11}(_n|_o|_i|_oe|#|/d1)?(\\[-?[0-9]\\])?=(S|C|IO)'?",
            3..12,
        ),
        part in select(vec!["M45PE20", "W25Q128JV", "M29F040"]),
    ) {
        let trace = Script::spi().frame(1000, &[6], &[]).vcd(&names.join(" "));
        assert_orderly(&check(trace, &format!("part={part}")));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_damaged_table_ends_in_order(
        original in select(vec![tables::saleae(&short()), tables::ila(&short())]),
        edits in prop::collection::vec((any::<Index>(), 0..6_usize, csv_piece()), 1..5),
        more in select(vec!["", "annotate=out.vcd", "sample_period=50ns", "deglitch=9ns part=auto"]),
    ) {
        assert_orderly(&check(edited(original.as_bytes(), edits), more));
    }

    #[test]
    fn a_damaged_session_ends_in_order(
        metadata in prop::collection::vec((any::<Index>(), 0..3_usize, csv_piece()), 0..2),
        edits in prop::collection::vec((any::<Index>(), Just(1), any::<[u8; 1]>().prop_map(Vec::from)), 0..3),
    ) {
        let metadata = edited(sessions::metadata(2).as_bytes(), metadata);
        let files = [("metadata", &metadata[..]), ("logic-1-1", &sessions::samples(&short(), 2))];
        assert_orderly(&check(edited(&sessions::zip(&files), edits), ""));
    }

    #[test]
    fn a_time_stamp_of_any_length_is_its_number_or_an_error(
        stamp in "[1-3][0-9]{4,18}",
        flaw in prop::option::of((any::<Index>(), select(vec!["/", ":", "e", "µ"]))),
    ) {
        let mut stamp = stamp;
        if let Some((place, piece)) = flaw {
            stamp.insert_str(place.index(stamp.len()), piece);
        }
        let run = check(format!("{}#{stamp}\n", Script::hasty().vcd(SPI).replace("1ns", "1ps")), "");
        match stamp.parse::<u64>() {
            Ok(ps) => assert_eq!(run.report()["runs"][0]["end_ps"], ps),
            Err(_) => assert!(run.error().contains("not a whole number")),
        }
    }

    #[test]
    fn any_values_are_read_as_wellen_reads_them(signals in prop::collection::vec(signal(), 1..6)) {
        let mut trace = Script::hasty().vcd(SPI);
        let mut changes = Vec::new();
        for (n, (width, values)) in signals.iter().enumerate() {
            let var = format!("$var wire {width} v{n} extra{n} $end\n$enddefinitions");
            trace = trace.replace("$enddefinitions", &var);
            let mut time = 10_000;
            for (pause, digits) in values {
                time += pause;
                changes.push((time, format!("b{digits} v{n}")));
            }
        }
        changes.sort();
        trace.extend(changes.iter().map(|(time, change)| format!("#{time}\n{change}\n")));
        let run = check(&trace, "annotate=out.vcd");
        run.assert_hasty();
        annotations(trace.as_bytes(), &run);
    }
}
