//! Files that cannot be checked, or only in part.

use crate::dialects::{FST, gzip};
use crate::running::{assert_says, check};
use crate::script::{SPI, Script};

/// A violation at 5.34 µs, and a further frame after it.
fn trace() -> String {
    Script::hasty().frame(995, &[0x05], &[0x00]).vcd(SPI)
}

fn line_of(text: &str, piece: &str) -> usize {
    text[..text.find(piece).unwrap()].matches('\n').count() + 1
}

#[test]
fn an_empty_or_foreign_file_is_named_as_such() {
    let files: [(&[u8], &str); 7] = [
        (b"", "the file is empty"),
        (b" \r\n", "the file is empty"),
        (b"Dear reader,\nhello\n", "not a VCD, FST, CSV or sigrok file: it starts with `Dear"),
        (b"\x7FELF\x02\x01\x01\0\0\0", "not a VCD, FST, CSV or sigrok file"),
        (&[0; 64], "not a VCD, FST, CSV or sigrok file"),
        (b"PK\x03\x04....", "the zip archive is damaged or cut off"),
        (b"GHDLwave\n", "run GHDL with --vcd or --fst"),
    ];
    for (content, says) in files {
        let run = check(content, "");
        assert_says(run.error(), &["in.vcd", says]);
        assert!(!run.folder.path().join("report.json").exists());
    }
}

#[test]
fn a_faulty_header_names_its_line() {
    for (old, new, says) in [
        ("$timescale 1ns $end", "$timescale 1 furlong $end", "`1 furlong` is not a number with"),
        ("$var wire 1 \" C $end", "$var wire one \" C $end", "expected `$var TYPE WIDTH CODE NAME"),
        ("$var wire 1 \" C $end", "$var wire 1 \" C $var", "has no $end"),
        ("$var wire 1 \" C $end", "$var port 1 <0 C $end", "$dumpports"),
        ("$enddefinitions $end", "#7", "expected a declaration or $enddefinitions, found `#7`"),
    ] {
        let place = format!("in.vcd:{}: ", line_of(&trace(), old));
        assert_says(check(trace().replace(old, new), "").error(), &[&place, says]);
    }
    assert_says(check(trace().replace("$timescale 1ns $end", ""), "").error(), &["no $timescale"]);
}

#[test]
fn a_faulty_body_names_its_line_and_keeps_what_was_found() {
    let place = format!("in.vcd:{}: ", line_of(&trace(), "#7290\n"));
    for (line, says) in [
        ("#100", "time goes backwards, from #7240 to #100"),
        ("#-5", "`#-5` is not a whole number"),
        ("#7290.5", "`#7290.5` is not a whole number"),
        ("#99999999999999999999", "is not a whole number below 2^64"),
        ("#9999999999999999", "past the limit of 53 days"),
        ("1?", "the code `?`, which no $var declares"),
        ("sIDLE !", "the value `IDLE` of tb.S is not bits"),
        ("b2 !", "the value `2` of tb.S is not bits"),
        ("b10 !", "has more than its 1 bits"),
        ("Error: assertion failed", "expected a time stamp or a value change, found `Error:`"),
        ("$date today $end", "a second header"),
    ] {
        let run = check(trace().replace("#7290\n", &format!("{line}\n")), "");
        assert_says(run.error(), &[&place, says, "checked up to 7."]);
        assert_eq!(run.found(), [("tSHSL".to_owned(), 5340)]);
        assert_ne!(run.report()["verdict"], "passed");
    }
}

#[test]
fn a_cut_anywhere_in_the_header_is_an_error() {
    let text = trace();
    for length in 2..text.find(" $end\n#0").unwrap() + 4 {
        assert_says(check(&text[..length], "").error(), &["cut off in its header"]);
    }
}

#[test]
fn a_cut_inside_any_line_of_a_frame_keeps_the_findings_and_adds_none() {
    let text = trace();
    let cuts = text.find("#7290").unwrap()..text.find("#8690").unwrap();
    for length in cuts.filter(|&length| !text[..length].ends_with('\n')) {
        let run = check(&text[..length], "");
        let place = format!("in.vcd:{}: the file is cut off", text[..length].lines().count());
        assert_says(run.error(), &[&place]);
        assert_eq!(run.found(), [("tSHSL".to_owned(), 5340)]);
        assert_says(&run.report()["runs"][0]["cut_short"].to_string(), &["cut off"]);
    }
}

#[test]
fn a_clean_trace_that_is_cut_off_does_not_pass() {
    let text = Script::spi().frame(1000, &[0x06], &[]).vcd(SPI);
    let packed = gzip(text.as_bytes());
    let endings = ["#2", "b1", "b1\n", "$dumpall 1!\n", "$comment half\n", "\0\0\0\0"];
    let cut = endings.map(|ending| format!("{text}{ending}").into_bytes());
    for file in cut.iter().map(Vec::as_slice).chain([&packed[..packed.len() - 4]]) {
        let run = check(file, "");
        assert_says(run.error(), &["cut off"]);
        assert_eq!(run.report()["verdict"], "incomplete");
        assert_eq!(run.logged("opcode"), [0x06]);
    }
}

#[test]
fn a_missing_last_line_end_is_remarked_unless_the_size_shows_a_crash() {
    let text = Script::hasty().vcd(SPI);
    let run = check(text.trim_end(), "");
    run.assert_hasty();
    assert_says(&run.console, &["may be cut off"]);
    assert_says(check(format!("{:>4096}", text.trim_end()), "").error(), &["cut off"]);
}

#[test]
fn an_end_inside_a_frame_is_remarked() {
    let text = trace();
    let run = check(&text[..text.find("#7290").unwrap()], "");
    assert_eq!(run.rules(), ["tSHSL"]);
    assert_says(&run.console, &["ends with the flash still selected"]);
}

#[test]
fn a_cut_fst_says_why_nothing_can_be_read() {
    for length in [9, 100, 330, FST.len() / 2, FST.len() - 1] {
        assert_says(check(&FST[..length], "").error(), &["cut off", "$finish"]);
    }
}

#[test]
fn a_flash_that_is_never_selected_does_not_pass() {
    for select in ["1", "0", "x"] {
        let run = check(Script::hasty().vcd(&format!("S={select} C=C D=D")), "");
        assert_says(run.error(), &["never selected"]);
        assert_eq!(run.report()["verdict"], "incomplete");
    }
    let idle = Script::parallel().read(0, 0).vcd("E=1 G=G W=W A=A DQ=DQ");
    assert_says(check(idle, "part=M29F040").error(), &["never selected"]);
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let deep = "$scope module m $end\n".repeat(1001);
    assert_says(check(deep, "").error(), &["in.vcd:1001: scopes are nested more than 1000 deep"]);
    let long = format!("{}b{} !\n", trace(), "0".repeat(17 << 20));
    assert_says(check(long, "").error(), &["longer than 16 MiB"]);
}

#[test]
fn names_from_the_file_cannot_forge_lines() {
    let run = check(trace().replace("module tb", "module t\u{85}##[error]b"), "");
    assert_says(&run.pins(), &["S=t ## [error]b.S"]);
}

#[test]
fn no_output_may_replace_the_trace() {
    for output in ["json", "annotate"] {
        let run = check(trace(), &format!("{output}=in.vcd"));
        assert_says(run.error(), &["it is an input"]);
        assert_eq!(run.file("in.vcd"), trace());
    }
}

#[test]
fn a_dump_that_reached_its_limit_is_cut_short() {
    let run = check(trace() + "$comment Dump file limit (6000 bytes) exceeded. $end\n", "");
    assert_says(run.error(), &["cut off", "$dumplimit"]);
    assert_eq!(run.found(), [("tSHSL".to_owned(), 5340)]);
    assert_eq!(run.report()["verdict"], "incomplete");
}
