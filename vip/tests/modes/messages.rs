//! What a message must name, and what it must never say.

use norvip::Level::Low;
use norvip::Pin;

use crate::bench::{Bench, CLEAN, program};
use crate::frame::Edge::Deselect;
use crate::frame::{NS, op};
use crate::wires::{double_read, period, qpi};
use crate::{AT, IM, IQ, address_and, chip, quad_io};

fn refusal(bench: &mut Bench, address: u32) -> String {
    let found = bench.begin(program(address, &[0])).only("write-protected");
    format!("{} {}", found.message(), found.help())
}

#[test]
fn write_protected_names_the_bits_that_protect() {
    // BP0 protects the top 256 KiB, and with CMP all but that.
    let text = refusal(&mut chip(IQ, &[("status", "0x0204")]), 0xFF_0000);
    assert!(text.contains("BP") && !text.contains("CMP") && !text.contains("WPS"), "{text}");
    for status in ["0x4204", "0x4200"] {
        let text = refusal(&mut chip(IQ, &[("status", status)]), 0);
        assert!(text.contains("CMP") && !text.contains("WPS"), "{text}");
    }
}

#[test]
fn write_protected_names_wps_and_the_way_out() {
    let mut bench = chip(IQ, &[("status", "0x04421C")]);
    let text = refusal(&mut bench, 0);
    assert!(text.contains("WPS") && text.contains("98h") && !text.contains("CMP"), "{text}");
    bench.begin(op(0x98)).complete(program(0, &[0])).expect(&CLEAN);
}

#[test]
fn a_clock_too_fast_for_the_dummy_count_names_the_count_that_would_do() {
    // In QPI 2 dummy clocks do up to 50 MHz, 4 up to 80 MHz and 6 up to 104 MHz.
    for (time, count) in [(13 * NS, "4 "), (10 * NS, "6 ")] {
        let read = period(qpi(0x0B).address(4, 0).dummy(2).read(4, 1), time);
        let found = chip(IM, &[("start", "qpi")]).send(read).only("fC");
        let text = format!("{} {}", found.message(), found.help());
        assert!(text.contains(&format!(" {count}")), "{text}");
    }
}

#[test]
fn no_message_has_a_negative_duration() {
    let reads = [
        op(0x03).address(1, AT).read(1, 2),
        quad_io(op(0xEB), 0xFF).read(4, 2),
        double_read(op(0xED), (4, &address_and(0xFF)), 7, (4, 2)),
    ];
    let mut rules = Vec::new();
    for (board, sample) in [("30ns", "0ns"), ("90ns", "1ns"), ("0ns", "35ns"), ("5ns", "200ns")] {
        let mut bench = chip(IM, &[("board_delay", board), ("sample_delay", sample)]);
        for read in &reads {
            bench.send(read.clone().set(Deselect, NS, (Pin::Dq, 1), Low).probe(Deselect, 9 * NS));
        }
        for found in bench.violations() {
            let text = format!("{found} {}", found.help());
            let is_negative = |word: &str| word.len() > 1 && word.starts_with(['-', '−']);
            assert!(!text.split([' ', '(']).any(is_negative), "{text}");
            rules.push(found.rule.id());
        }
    }
    assert!(["tCLQV", "tCLQX", "tSHQZ"].iter().all(|rule| rules.contains(rule)), "{rules:?}");
}
