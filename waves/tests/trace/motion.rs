//! Finding the pins by how they move.

use crate::buses::quad_reads;
use crate::running::{assert_says, check};
use crate::script::Script;

/// A capture whose channels D0, D1 and so on are these lines.
fn capture(script: &Script, lines: &str) -> String {
    let channels = (0..).zip(lines.split(' ')).map(|(n, line)| format!("D{n}={line} "));
    let text = script.vcd(&channels.collect::<String>()).replace("\nz", "\n1");
    format!("$version libsigrok $end\n{text}")
}

#[test]
fn the_pins_are_found_on_any_channels() {
    for (lines, pins) in [
        ("S C D Q", "S=D0 C=D1 D=D2 Q=D3"),
        ("Q D 0 C 1 S", "S=D5 C=D3 D=D1 Q=D0"),
        ("OE.3 ~S D C S Q C'", "S=D4 C=D3 D=D2 Q=D5"),
    ] {
        let run = check(capture(&Script::hasty(), lines), "");
        assert_eq!(run.pins(), pins);
        assert_says(&run.console, &["found by how they move"]);
        run.assert_hasty();
    }
}

#[test]
fn flags_settle_some_pins_and_a_channels_number_settles_none() {
    let trace = capture(&Script::hasty(), "Q D ~S C");
    assert_eq!(check(&trace, "S=~D2 C=D3").pins(), "S=~D2 C=D3 D=D1 Q=D0");
    assert_eq!(check(&trace, "S=~D2 Q=none").pins(), "S=~D2 C=D3 D=D1");
}

#[test]
fn quad_lines_are_told_apart_by_what_a_single_line_read_shows() {
    let trace = capture(&quad_reads(0xA6, 0xA6, "zzzz"), "IO.3 S IO.1 C IO.2 IO.0");
    assert_eq!(check(trace, "part=W25Q128JV").pins(), "S=D1 C=D3 DQ0=D5 DQ1=D2 DQ2=D4 DQ3=D0");
}

#[test]
fn readings_that_are_equally_good_are_printed_as_flags() {
    let read =
        (0..8).fold(Script::spi().begin(1000, &[0x6B, 0, 0, 0]), |s, _| s.clock("zzzz", "zzzz"));
    let read = read.clock("zzzz", "1010").clock("zzzz", "0100").end();
    let trace = capture(&read.frame(1000, &[0x05], &[0x00]), "IO.3 S IO.1 C IO.2 IO.0");
    let run = check(&trace, "part=W25Q128JV");
    let offered = run.error().lines().skip(1).map(|flags| flags.replace("--pin ", ""));
    let read =
        |flags| check(&trace, &format!("part=W25Q128JV {flags}")).logged("data_out")[0].to_string();
    let mut bytes: Vec<_> = offered.map(read).collect();
    bytes.sort();
    assert_eq!(bytes, ["\"68\"", "\"a4\""]);
}

#[test]
fn lines_that_do_not_move_as_a_flashs_do_are_refused() {
    let other = Script::spi().frame(1000, &[0xA1, 0x17], &[]).frame(1000, &[0xA1, 0x44], &[]);
    assert_says(check(capture(&other, "S C D"), "").error(), &["cannot tell which signals"]);
}
