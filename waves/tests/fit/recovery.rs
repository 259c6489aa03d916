//! Whether the opening frames bring a chip back.

use serde_json::Value;

use crate::bus::{Bus, SLOW};
use crate::fit;

fn stuck(part: &Value) -> Vec<&str> {
    let starts = part["starts"].as_array().unwrap().iter();
    starts.filter(|it| it["recovers"] == false).map(|it| it["start"].as_str().unwrap()).collect()
}

#[test]
fn a_controller_that_reads_at_once_recovers_from_nothing() {
    let fitted = fit(&Bus::new(SLOW).read(), "M25P16 MX25L25635F");
    assert_eq!(stuck(fitted.part("M25P16")), ["asleep", "busy"]);
    assert_eq!(
        stuck(fitted.part("MX25L25635F")),
        ["asleep", "continuous-quad", "qpi", "four-byte", "busy"]
    );
    assert!(
        fitted.console.contains("from asleep: 03h at 1 µs is lost; first send ABh"),
        "{}",
        fitted.console
    );
}

#[test]
fn a_wake_up_needs_its_pause_and_an_identity_does_not_show_four_byte_mode() {
    let woken = |us| Bus::new(SLOW).frame(&[0xAB], &[]).wait_us(us).frame(&[0x9F], &[0xEF]).read();
    let is_stuck =
        |us, start| stuck(fit(&woken(us), "W25Q256JV").part("W25Q256JV")).contains(&start);
    assert_eq!([is_stuck(0, "asleep"), is_stuck(3, "asleep")], [true, false]);
    assert!(is_stuck(3, "four-byte"));
}

/// Sends what a remedy says, as a user would read it.
fn follow(remedy: &str) -> Bus {
    let mut bus = Bus::new(SLOW);
    if let Some((clocks, _)) = remedy.split_once(" clocks with") {
        return (0..clocks.parse().unwrap())
            .fold(bus.select(), |bus, _: u8| bus.clock("1111"))
            .deselect();
    }
    let words = remedy.split([' ', ',']).filter_map(|word| word.strip_suffix('h'));
    for opcode in words.filter_map(|digits| u8::from_str_radix(digits, 16).ok()) {
        bus = match () {
            () if remedy.contains("four lines") => bus.select().quad(&[opcode]).deselect(),
            () if remedy.contains("ready") => bus.frame(&[opcode], &[0x00]),
            () => bus.frame(&[opcode], &[]),
        };
    }
    let pause =
        remedy.split_once("S high for ").map(|(_, time)| time.parse::<norvip::Time>().unwrap());
    bus.wait_us(pause.unwrap_or_default().as_ps() / 1_000_000)
}

#[test]
fn every_remedy_of_every_part_works() {
    let fitted = fit(&Bus::new(SLOW).read(), "");
    let mut tried = std::collections::BTreeMap::new();
    for part in fitted.json["parts"].as_array().unwrap() {
        for start in part["starts"].as_array().unwrap() {
            let remedy =
                start["remedy"].as_str().unwrap_or_else(|| panic!("{} {start}", part["part"]));
            let case = [&part["part"], &start["start"]].map(|it| it.as_str().unwrap());
            tried.entry(remedy).or_insert_with(Vec::new).push(case);
        }
    }
    assert!(tried.len() > 6);
    for (remedy, cases) in tried {
        let names: Vec<_> = cases.iter().map(|[name, _]| *name).collect();
        let mended = fit(&follow(remedy).read(), &names.join(" "));
        for [name, start] in cases {
            assert!(!stuck(mended.part(name)).contains(&start), "{name}: {remedy}");
        }
    }
}
