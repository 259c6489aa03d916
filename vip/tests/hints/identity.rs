//! `undefined-bytes` and `other-part`.

use norvip::{Pin, Wiring};

use crate::bench::*;

fn identified(part: &str, bytes: usize) -> Findings {
    let mut bench = Bench::new(part);
    bench.ask([RDID], bytes);
    bench.end()
}

#[test]
fn an_identity_read_past_its_end_gets_undefined_bytes() {
    identified(W25Q, 4).hint("undefined-bytes", &["read 4 bytes", "first 3 bytes"]).broke(&[]);
    identified("M25P16", 21).hint("undefined-bytes", &["defines 20"]);
    identified(W25Q, 3).no_hint();
    identified("M25P16", 20).no_hint();
}

#[test]
fn the_six_bytes_that_linux_reads_from_every_chip_are_no_mistake() {
    identified(W25Q, 6).no_hint();
}

fn recorded(identity: [u8; 3]) -> Findings {
    let mut bench = Bench::wired(W25Q, &[], Wiring::RECORDED);
    bench.set(Pin::S, false, 50).clock(&bits_of(&[RDID]));
    for bit in bits_of(&identity) {
        bench.set(Pin::Q, bit, 0).clock(&[false]);
    }
    bench.set(Pin::S, true, 200).end()
}

#[test]
fn a_recorded_identity_names_the_part_that_has_it() {
    let words = ["C2 20 19", "--part MX25L25635F", "EF 40 18"];
    recorded([0xC2, 0x20, 0x19]).hint("other-part", &words).explaining("data-mismatch");
    recorded([0xEF, 0x70, 0x19]).hint("other-part", &["--part W25Q256JV-IM"]);
}

#[test]
fn the_right_identity_or_nobodys_names_no_part() {
    recorded([0xEF, 0x40, 0x18]).no_hint().broke(&[]);
    recorded([0xFF; 3]).no_hint().broke(&["data-mismatch"]);
    recorded([0xDE, 0x80, 0x31]).no_hint().broke(&["data-mismatch"]);
}
