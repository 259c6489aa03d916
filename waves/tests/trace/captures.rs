//! Traces from logic analysers.

use crate::running::{assert_says, check};
use crate::script::Script;

pub const CHANNELS: &str = "la.CS#=S la.CLK=C la.MOSI=D la.MISO=Q";

pub fn sigrok(rate: &str, script: &Script) -> String {
    let comment = format!("$comment\n  Acquisition with 4/8 channels at {rate}\n$end\n");
    format!("$version libsigrok 0.5.2 $end\n{comment}{}", script.vcd(CHANNELS))
}

#[test]
fn only_a_violation_that_the_sample_rate_makes_certain_is_reported() {
    // S is high for 40 ns, and must be for 100 ns.
    check(sigrok("20 MHz", &Script::hasty()), "").assert_hasty();
    assert_eq!(check(sigrok("10 MHz", &Script::hasty()), "").rules(), [""; 0]);
}

#[test]
fn the_resolution_is_the_sample_period_and_what_rounding_to_ticks_adds() {
    for (rate, resolution) in
        [("25 MHz", "40 ns"), ("12.5 MHz", "80 ns"), ("500 kHz", "2 µs"), ("24 MHz", "42.667 ns")]
    {
        let run = check(sigrok(rate, &Script::hasty()), "");
        assert_says(&run.console, &[&format!("resolution of {resolution}")]);
    }
    let trace = format!("META samplerate: 10000000\n{}", Script::hasty().vcd(CHANNELS));
    assert_says(&check(trace, "").console, &["resolution of 100 ns"]);
}

#[test]
fn a_given_resolution_wins_over_the_header() {
    check(sigrok("10 MHz", &Script::hasty()), "resolution=0").assert_hasty();
}

#[test]
fn a_capture_starts_in_an_unknown_state_unless_told() {
    let erase = Script::spi().frame(1000, &[0xDB, 0, 0, 0], &[]);
    assert_eq!(check(erase.vcd(CHANNELS), "").rules(), ["wel-not-set"]);
    assert_eq!(check(erase.vcd(CHANNELS), "resolution=10ns").rules(), [""; 0]);
    assert_eq!(check(sigrok("100 MHz", &erase), "").rules(), [""; 0]);
    assert_eq!(check(sigrok("100 MHz", &erase), "start=standby").rules(), ["wel-not-set"]);
}

#[test]
fn a_capture_with_no_sample_rate_has_it_from_its_stamps() {
    let trace = format!("$version Saleae Logic $end\n{}", Script::hasty().vcd(CHANNELS));
    assert_says(&check(trace, "").console, &["resolution of 5 ns", "give --resolution"]);
}

#[test]
fn unused_channels_are_not_data_lines() {
    let trace = Script::spi().frame(1000, &[6], &[]).vcd(&format!("{CHANNELS} la.D2=0 la.D3=0"));
    let run = check(trace, "part=W25Q128JV");
    assert_eq!(run.pins(), "S=la.CS# C=la.CLK DQ0=la.MOSI DQ1=la.MISO");
}

#[test]
fn a_comment_about_something_else_makes_no_capture() {
    for comment in ["audio block, sample rate: 48 kHz", "compared with the Saleae at 1 MHz"] {
        let run = check(format!("$comment {comment} $end\n{}", Script::hasty().vcd(CHANNELS)), "");
        run.assert_hasty();
        assert!(!run.console.contains("a capture"), "{}", run.console);
    }
    let signed = format!("$comment Exported by Saleae $end\n{}", Script::hasty().vcd(CHANNELS));
    assert_says(&check(signed, "").console, &["a capture"]);
    let unsigned = Script::hasty().vcd("top.Channel_0=S top.Channel_1=C top.Channel_2=D");
    assert_says(&check(unsigned, "").console, &["a capture"]);
}

#[test]
fn a_whole_read_that_the_capture_starts_in_is_decoded_and_raises_nothing() {
    // The identity is not this part's.
    let script = Script::spi().frame(1000, &[0x9F], &[0xC2, 0x20, 0x15]).frame(995, &[0x06], &[]);
    for start in [1000, 1045] {
        let run = check(sigrok("200 MHz", &script.clone().from(start)), "");
        assert_eq!(run.rules(), [""; 0]);
        assert_eq!(run.logged("opcode"), [0x9F, 0x06]);
    }
    assert_eq!(check(script.from(1000).vcd(CHANNELS), "").logged("opcode"), [0x06]);
}

#[test]
fn any_other_frame_that_the_capture_starts_in_is_skipped() {
    let read = Script::spi().frame(1000, &[0x01, 0x40], &[0xFF; 2]);
    let erase = Script::spi().frame(1000, &[0xDB, 0, 0, 0], &[]);
    // From its third clock on, the first frame spells 05h and 22 more bits.
    for (script, start) in [(read, 1200), (erase, 1000)] {
        let run = check(sigrok("200 MHz", &script.frame(995, &[0x06], &[]).from(start)), "");
        assert_eq!(run.logged("opcode"), [0x06]);
        assert_says(&run.console, &["no whole read"]);
    }
}

#[test]
fn a_read_whose_s_never_rises_is_decoded() {
    let open = Script::spi().begin(1000, &[0x03, 0, 0, 7]);
    let open = "101001011".chars().fold(open, |s, bit| s.clock("zzzz", &format!("zz{bit}z")));
    for start in [0, 1000] {
        let run = check(sigrok("200 MHz", &open.clone().from(start)), "");
        assert_eq!(run.rules(), [""; 0]);
        assert_eq!(
            (&run.logged("address")[0], &run.logged("data_out")[0]),
            (&7.into(), &"a5".into())
        );
    }
}

/// WREN with a spike of 5 ns on one line, after its fourth clock.
fn spiky(line: &'static str, rest: &str) -> Script {
    let half = Script::spi().after(1000, &[("S", "0")]);
    let half = "0000".chars().fold(half, |s, bit| s.clock(&format!("zzz{bit}"), "zzzz"));
    let spike = half.after(20, &[(line, "1")]).after(5, &[(line, rest)]);
    "0110".chars().fold(spike, |s, bit| s.clock(&format!("zzz{bit}"), "zzzz")).end()
}

#[test]
fn spikes_get_a_hint_whose_flag_drops_them() {
    for line in ["S", "C"] {
        let trace = sigrok("200 MHz", &spiky(line, "0"));
        let run = check(&trace, "deglitch=4.999ns");
        assert!(run.hints().contains(&"glitches".into()));
        assert_says(&run.console, &[&format!("one sample on {line}"), "--deglitch 5ns"]);
        let run = check(&trace, "deglitch=5ns");
        assert_eq!((run.rules(), run.hints()), (vec![], vec![]));
        assert_eq!(run.logged("opcode"), [0x06]);
        assert_says(&run.console, &["dropped 1 spike"]);
    }
    check(sigrok("200 MHz", &Script::hasty()), "deglitch=20ns").assert_hasty();
}

#[test]
fn a_clock_with_one_sample_to_each_level_has_no_spikes() {
    assert_eq!(check(sigrok("20 MHz", &Script::hasty()), "").hints(), [""; 0]);
}

#[test]
fn swapped_probes_get_a_hint_whose_flags_mend_them() {
    let trace = Script::hasty().vcd("cs=S sck=C mosi=Q miso=D").replace("\nz", "\n1");
    for (part, flags) in
        [("M45PE20", "D=miso --pin Q=mosi"), ("W25Q128JV", "DQ0=miso --pin DQ1=mosi")]
    {
        let run = check(&trace, &format!("part={part}"));
        assert!(run.hints().contains(&"swapped-lines".into()), "{}", run.console);
        assert_says(&run.console, &[flags]);
    }
    let run = check(&trace, "D=miso Q=mosi");
    run.assert_hasty();
    assert_eq!(run.hints(), [""; 0]);
}

#[test]
fn a_dump_holds_what_was_read_and_says_what_is_unknown() {
    let script = Script::spi().frame(1000, &[0x03, 0, 1, 0], &[0x12, 0x34]);
    let run = check(sigrok("200 MHz", &script), "dump=seen.bin");
    assert_says(&run.console, &["holds 2 bytes", "00000h to 000FFh, 00102h to 3FFFFh"]);
    let dump = std::fs::read(run.folder.path().join("seen.bin")).unwrap();
    assert_eq!(dump[0xFF..0x103], [0xFF, 0x12, 0x34, 0xFF]);
}

#[test]
fn a_vcd_of_vivados_ila_counts_samples_and_has_gaps_between_its_windows() {
    let script = Script::spi().frame(1000, &[0x04], &[]).after(500, &[("NEW", "1")]);
    let script = script.after(5, &[("NEW", "0")]).frame(500, &[0xDB, 0, 0, 0], &[]);
    let pins = "dut.top/cs_n_OBUF=S dut.top/sck_OBUF=C dut.top/si_OBUF=D dut.top/so_IBUF=Q";
    let inner = "dut.top/fsm/cs_n=1 dut.top/fsm/sck=C' dut.top/fsm/mosi=D'";
    let trace = script.vcd(&format!("{pins} {inner} dut._TRIGGER=0 dut._WINDOW=NEW"));
    let trace = trace.replace("1ns", "1ps").replace("bNEW ", "0");
    assert_says(check(&trace, "").error(), &["counts samples", "--sample-period"]);
    let run = check(&trace, "sample_period=1ns");
    assert_eq!(run.rules(), [""; 0]);
    assert_says(&run.console, &["D = dut.top/si_OBUF", "resolution of 1 ns", "1 gap"]);
    assert_eq!(run.logged("opcode"), [0x04, 0xDB]);
}

#[test]
fn a_sample_period_is_the_resolution_of_a_file_that_has_times() {
    let trace = sigrok("200 MHz", &Script::hasty());
    check(&trace, "sample_period=5ns").assert_hasty();
    assert_says(check(&trace, "sample_period=1us").error(), &["times of its own", "5 ns apart"]);
    assert_says(check(&trace, "sample_period=0").error(), &["between 1ps and 1s"]);
}
