//! The same traffic as different tools and editors would save it.

use std::io::Write;

use crate::running::{assert_says, check};
use crate::script::{SPI, Script};

/// `Script::hasty` with a real, a string and a vector beside it, through GTKWave's `vcd2fst`.
pub const FST: &[u8] = include_bytes!("fixtures/hasty.fst");
/// The same through `vcd2fst -c`, which packs the whole file again.
pub const WRAPPED_FST: &[u8] = include_bytes!("fixtures/hasty-wrapped.fst");
/// The same frames as Verilator 5.48's own writer has them, in a block each, with an enum, a
/// struct, a real and an array beside them.
pub const VERILATOR_FST: &[u8] = include_bytes!("fixtures/hasty-verilator.fst");

fn plain() -> String {
    Script::hasty().vcd(SPI)
}

/// Rewrites each line of the body.
fn rewritten(change: impl Fn(&str) -> String) -> String {
    let text = plain();
    let (header, body) = text.split_at(text.find("#0").unwrap());
    header.to_owned() + &body.lines().map(|line| change(line) + "\n").collect::<String>()
}

fn changes(change: impl Fn(&str, &str) -> String) -> String {
    rewritten(
        |line| if line.starts_with('#') { line.into() } else { change(&line[..1], &line[1..]) },
    )
}

fn stamps(change: impl Fn(u64) -> String) -> String {
    rewritten(|line| line.strip_prefix('#').map_or(line.into(), |ns| change(ns.parse().unwrap())))
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn encodings_and_white_space_change_nothing() {
    let utf16 =
        |text: String, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let marked = format!("\u{feff}{}", plain());
    let files: [Vec<u8>; 10] = [
        marked.clone().into(),
        utf16(marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(marked, u16::to_be_bytes),
        utf16(plain(), u16::to_le_bytes),
        plain().replace('\n', "\r\n").into(),
        plain().replace('\n', "\r").into(),
        plain().replace('\n', " ").into(),
        plain().replace(' ', "\t \t").replace('\n', "\n\n    ").into(),
        plain().to_uppercase().into(),
        gzip(plain().as_bytes()),
    ];
    for file in files {
        check(file, "").assert_hasty();
    }
}

#[test]
fn fst_gives_the_same_result_as_vcd() {
    for file in [FST, WRAPPED_FST, VERILATOR_FST, &gzip(FST)] {
        check(file, "").assert_hasty();
    }
}

#[test]
fn every_spelling_of_a_bit_is_read() {
    check(changes(|value, code| format!("b{value} {code}")), "").assert_hasty();
    check(changes(|value, code| format!("{value} {code}")), "").assert_hasty();
    let weak = |value: &str| value.replace('0', "L").replace('1', "H").replace('z', "U");
    check(changes(|value, code| weak(value) + code), "").assert_hasty();
}

#[test]
fn any_time_unit_gives_the_same_times() {
    for (unit, ticks_in_5ns) in
        [("1 fs", 5_000_000), ("10ps", 500), ("2.5 ns", 2), ("\n 5\nns\n", 1)]
    {
        let trace = stamps(|ns| format!("#{}", ns / 5 * ticks_in_5ns));
        check(trace.replace("1ns", unit), "").assert_hasty();
    }
    check(stamps(|ns| format!("#{ns}.0")), "").assert_hasty();
}

#[test]
fn repeated_stamps_comments_and_dump_commands_change_nothing() {
    check(stamps(|ns| format!("#{ns}\n$comment #1 0! $end\n#{ns}")), "").assert_hasty();
    check(changes(|value, code| format!("$dumpall {value}{code} $end")), "").assert_hasty();
    check(plain().replace("#0\n", "$dumpvars\n"), "").assert_hasty();
}

#[test]
fn other_signals_may_hold_anything() {
    let declarations = "$attrbegin misc 02 BOOLEAN 1025 $end $var string 0 $end flag $end \
        $scope module $end $var real 1 longer-code state $end $upscope $end \
        $scope unknown g[0] $end $var event 1 % go $end $var reg 400000 & mem[3] $end $upscope $end";
    let wide = "10".repeat(200_000);
    let values = format!("#0\nsIDLE longer-code\nr1e-3 longer-code\ns $end\n1%\nb{wide} &\n");
    let trace = plain().replace("$enddefinitions", &format!("{declarations} $enddefinitions"));
    check(trace.replace("#0\n", &values), "").assert_hasty();
}

#[test]
fn a_short_vector_value_is_extended_to_the_left() {
    let script = Script::parallel().read(5, 0x01).write(0, 0xF0);
    let trace = script.vcd("e=E g=G w=W a=A dq=DQ").replace("bzzzzzzzz", "bz");
    let run = check(
        trace.replace("b0000000000000000101", "b101").replace("b00000001", "b1"),
        "part=M29F040",
    );
    assert_eq!(run.rules(), [""; 0]);
    assert_eq!((&run.logged("address")[0], &run.logged("data_out")[0]), (&5.into(), &"01".into()));
}

#[test]
fn a_trace_much_longer_than_the_readers_buffer_loses_nothing() {
    let padding = " ".repeat(4093);
    let run = check(changes(|value, code| format!("b{value}{padding}{code}{padding}")), "");
    run.assert_hasty();
}

/// Leaves out the stamps from `from` up to `to` as `$dumpoff` does. The bus is idle at `to`.
fn with_gap(script: &Script, from: u64, to: u64) -> String {
    let text = script.vcd(SPI);
    let (before, after) =
        (text.find(&format!("#{from}\n")).unwrap(), text.find(&format!("#{to}\n")).unwrap());
    let gap =
        format!("#{from}\n$dumpoff x! x\" x# x$ $end\n#{}\n$dumpon 1! 0\" 0# z$ $end\n", to - 500);
    [&text[..before], &gap, &text[after..]].concat()
}

#[test]
fn what_a_gap_hides_raises_no_alarm() {
    // The gap opens inside a WRDI, and hides the WREN that the erase needs.
    let script = (Script::spi().frame(1000, &[0x04], &[]).frame(995, &[0x06], &[])).frame(
        995,
        &[0xDB, 0, 0, 0],
        &[],
    );
    let run = check(with_gap(&script, 1350, 4700), "");
    assert_eq!(run.rules(), [""; 0]);
    assert_eq!(run.logged("opcode").last().unwrap(), 0xDB);
    assert_says(&run.console, &["1 gap from $dumpoff", "from 1.35"]);
}

#[test]
fn violations_on_both_sides_of_a_gap_are_found() {
    let script =
        Script::hasty().frame(995, &[0x06], &[]).frame(995, &[0x06], &[]).frame(35, &[0x04], &[]);
    let found = check(with_gap(&script, 7190, 9040), "").found();
    assert_eq!(found, [("tSHSL".to_owned(), 5340), ("tSHSL".to_owned(), 9930)]);
}

#[test]
fn a_dumpoff_with_no_dumpon_ends_the_recording() {
    let run = check(plain() + "#9000\n$dumpoff x! x\" x# x$ $end\n#9900\n", "");
    run.assert_hasty();
    assert_says(&run.console, &["$dumpoff ends the recording at 9 µs"]);
}

#[test]
fn a_dump_that_starts_late_has_missed_frames() {
    let erase = Script::spi().frame(1000, &[0xDB, 0, 0, 0], &[]).vcd(SPI);
    let late = erase.replace("#0\n", "#500\n");
    let run = check(&late, "");
    assert_eq!(run.rules(), [""; 0]);
    assert_says(&run.console, &["starts at 500 ns"]);
    assert_eq!(check(&late, "start=standby").rules(), ["wel-not-set"]);
    // No frame fits into the first tick, with which many testbenches begin.
    assert_eq!(check(erase.replace("#0\n", "#1\n"), "").rules(), ["wel-not-set"]);
}
