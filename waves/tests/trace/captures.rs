//! Traces from logic analysers.

use crate::running::{assert_says, check};
use crate::script::Script;

const CHANNELS: &str = "la.CS#=S la.CLK=C la.MOSI=D la.MISO=Q";

fn sigrok(rate: &str, script: &Script) -> String {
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
fn a_capture_with_no_sample_rate_asks_for_one() {
    let trace = format!("$version Saleae Logic $end\n{}", Script::hasty().vcd(CHANNELS));
    assert_says(&check(trace, "").console, &["give --resolution"]);
}

#[test]
fn unused_channels_are_not_data_lines() {
    let trace = Script::spi().frame(1000, &[6], &[]).vcd(&format!("{CHANNELS} la.D2=0 la.D3=0"));
    let run = check(trace, "part=W25Q128JV");
    assert_eq!(run.pins(), "S=la.CS# C=la.CLK DQ0=la.MOSI DQ1=la.MISO");
}
