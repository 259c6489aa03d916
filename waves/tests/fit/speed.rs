//! How fast a trace could run.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use crate::bus::{Bus, Pace, SLOW};
use crate::{check, fit, try_fit};

/// Just under `speedup` nothing is broken, and just over it `limited_by` is.
fn assert_tight(vcd: impl Fn(f64) -> String, words: &str) -> String {
    let part = try_fit(&vcd(1.0), words).unwrap().json["parts"][0].take();
    let (speedup, rule) = (part["speedup"].as_f64().unwrap(), part["limited_by"].as_str().unwrap());
    // The recorded answers are not timed to be valid at every speed.
    let broken =
        |speedup| check(&vcd(speedup), words).into_iter().filter(|it| it != "data-mismatch");
    assert_eq!(broken(speedup * 0.998).collect::<Vec<_>>(), [""; 0], "{part:#}");
    assert!(broken(speedup * 1.002).any(|it| it == rule), "{part:#}");
    assert_eq!(part["verdict"] == "passed", speedup >= 1.0 || rule == "unconfirmed-ready");
    rule.into()
}

fn paces() -> impl Strategy<Value = Pace> {
    let times = (4..60u64, 6..60u64, 0..90u64, 0..40u64, 0..40u64, 20..400u64);
    times.prop_map(|(high, low, skew, lead, lag, gap)| {
        let [high, low, lead, lag, gap] = [high, low, lead, lag, gap].map(|ns| ns * 1000 + 2);
        Pace { high, low, skew: low * skew / 100, lead, lag, gap }
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(18), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn speedup_is_where_check_begins_to_fail(
        part in prop::sample::select(&["M45PE20-75", "M25P16", "W25Q128JV", "MX25L12845G", "N25Q128A"][..]),
        frames in prop::collection::vec((0..5, paces()), 1..6),
        delays in prop::option::of((0..9, 0..6)),
    ) {
        let mut bus = Bus::new(SLOW);
        for (kind, pace) in frames {
            bus.pace = pace;
            bus = match kind {
                0 => bus.read(),
                1 => bus.frame(&[0x0B, 0, 1, 0, 0], &[0x12, 0x34]),
                2 => bus.frame(&[0x05], &[0x00]),
                3 => bus.frame(&[0x06], &[]).frame(&[0x04], &[]),
                _ => bus.program().frame(&[0x05], &[0x03, 0x00]).wait_us(40_000),
            };
        }
        let (sample, board) = delays.unwrap_or_default();
        let words = format!("{part} sample_delay={sample}ns board_delay={board}ns");
        assert_tight(|speedup| bus.vcd(speedup), &words);
    }
}

#[test]
fn read_limits_an_m45pe20_to_33_mhz_and_the_next_limits_follow() {
    let fitted = fit(&Bus::new(SLOW).read().frame(&[0x05], &[0]), "M45PE20-75");
    let part = fitted.part("M45PE20-75");
    assert_eq!(part["limited_by"], "fR");
    assert!((part["speedup"].as_f64().unwrap() - 3.3).abs() < 0.001);
    assert!((part["max_clock_hz"].as_f64().unwrap() - 33e6).abs() < 1e4);
    assert!(
        fitted.console.contains("limits: fR at 33 MHz, tCLQV at 62.5 MHz, fC at 75 MHz"),
        "{}",
        fitted.console
    );
}

#[test]
fn the_least_slack_is_not_the_least_ratio() {
    // The W25Q128JV needs S high for 10 ns after a read, and for 50 ns after a program.
    let mut bus = Bus::new(Pace { gap: 20_000, ..SLOW }).read().read();
    bus.pace.gap = 70_000;
    let bus = bus.program().frame(&[0x05], &[0x00]);
    let fitted = fit(&bus, "W25Q128JV");
    let part = fitted.part("W25Q128JV");
    assert_eq!((&part["limited_by"], &part["speedup"]), (&json!("tSHSL"), &json!(1.4)));
}

#[test]
fn a_wait_with_no_poll_limits_the_speed() {
    // A page takes the W25Q128JV 3 ms at most.
    let waiting = |us| Bus::new(SLOW).program().wait_us(us).read();
    assert_eq!(assert_tight(|it| waiting(3600).vcd(it), "W25Q128JV"), "unconfirmed-ready");
    let fitted = fit(&waiting(5), "W25Q128JV");
    let part = fitted.part("W25Q128JV");
    assert_eq!((&part["limited_by"], &part["rules"]), (&json!("busy"), &json!(["busy"])));
    assert!(part["speedup"].as_f64().unwrap() < 1.0);
}

#[test]
fn edges_in_one_sample_of_a_capture_do_not_rule_out_every_clock() {
    let mut bus = Bus::new(SLOW).select().send(&[0x03]);
    bus.pace.skew = SLOW.low;
    let bus = bus.send(&[0, 1, 0]).deselect();
    assert_eq!(fit(&bus, "M25P16").part("M25P16")["speedup"], 0.0);
    let captured = fit(&bus, "M25P16 resolution=50ns");
    assert_eq!(captured.part("M25P16")["limited_by"], "fR");
}

/// Two reads of 200 ns on a parallel bus.
fn parallel(speedup: f64) -> String {
    let mut text = "$timescale 1ps $end $var wire 1 e ce_n $end $var wire 1 g oe_n $end \
                    $var wire 1 w we_n $end $var wire 19 a addr $end $var wire 8 d dq $end \
                    $enddefinitions $end\n#0\n1e 1g 1w b0 a bz d\n"
        .to_owned();
    for (start, address) in [(1000, "1"), (2000, "10")] {
        let open = format!("b{address} a 0e 0g");
        for (ns, change) in [(0, &open[..]), (20, "b1010 d"), (200, "1e 1g"), (210, "bz d")] {
            text += &format!("#{}\n{change}\n", (f64::from(start + ns) * 1e3 / speedup).round());
        }
    }
    text
}

#[test]
fn a_parallel_trace_is_fitted_to_each_grade() {
    let fitted = try_fit(&parallel(2.0), "").unwrap();
    let verdicts = ["M29F040-90", "M29F040-120"].map(|name| &fitted.part(name)["verdict"]);
    assert_eq!(verdicts, ["passed", "failed"]);
    let part = fitted.part("M29F040-150");
    assert_eq!((&part["max_clock_hz"], &part["starts"]), (&json!(null), &json!([])));
    assert_tight(parallel, "M29F040-120 board_delay=30ns");
    assert_tight(parallel, "M28W431-100");
}
