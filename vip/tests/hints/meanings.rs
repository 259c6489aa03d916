//! What a frame that broke a rule can have meant, and the frames that only come close.

use norvip::{Bits, Pin};

use crate::bench::*;

const W256: &str = "W25Q256JV";
const FOUR_BYTE: (&str, &str) = ("start", "four-byte");

impl Bench {
    /// A frame in SPI mode 1: each bit leaves after the rising clock.
    fn send_in_mode_1(&mut self, bits: &[bool]) -> &mut Bench {
        self.set(Pin::D, false, 50).set(Pin::S, false, 50);
        for &bit in bits {
            self.set(Pin::C, true, 20).set(Pin::D, bit, 30).set(Pin::C, false, 50);
        }
        self.set(Pin::S, true, 200)
    }
}

#[test]
fn another_spi_mode_needs_a_frame_as_long_as_its_instruction() {
    // RDID with no answer and with half a byte, and an erase with a byte too many.
    for (frame, clocks) in
        [([RDID, 0, 0, 0, 0], 8), ([RDID, 0, 0, 0, 0], 12), ([0x20, 0, 0, 0, 0], 40)]
    {
        let found = Bench::new(W25Q).send_in_mode_1(&bits_of(&frame)[..clocks]).end();
        found.no_hint().broke(&["unknown-opcode"]);
    }
    let found = Bench::new(W25Q).send_in_mode_1(&bits_of(&[0x20, 0, 0, 0])).end();
    found.hint("spi-mode", &["(20h)"]);
}

#[test]
fn the_spi_mode_is_right_if_the_opcode_is_known_or_a_wren_was_understood() {
    // 05h, one clock late, is a program.
    Bench::new(W25Q).send_in_mode_1(&bits_of(&[RDSR, 0])).end().no_hint().broke(&["incomplete"]);
    let mut bench = Bench::new(W25Q);
    bench.send([WREN]).send([0x04]).send_in_mode_1(&bits_of(&[RDID, 0]));
    bench.end().no_hint().broke(&["unknown-opcode"]);
}

#[test]
fn lost_clocks_are_counted_with_the_address_dummy_clocks_and_lines_of_the_instruction() {
    for (start, opcode, clocks, lost, words) in [
        ("standby", 0x0B, 48, 3, Some("(0Bh) with 3 more")),
        ("standby", 0x6B, 42, 3, Some("(6Bh) with 3 more")),
        ("standby", RDID, 32, 5, Some("(9Fh) with 5 more")),
        ("four-byte", 0x03, 48, 1, Some("(03h) with 1 more")),
        ("four-byte", 0x03, 40, 1, None),
        // Three bits tell too little, and a frame of whole bytes has lost nothing.
        ("standby", WREN, 8, 5, None),
        ("standby", 0x6B, 50, 2, None),
    ] {
        let bits = bits_of(&[opcode, 0, 0, 0, 0, 0, 0]);
        let found = Bench::with(W256, &[("start", start)]).send_bits(&bits[lost..clocks]).end();
        assert_eq!(found.rules.len(), 1, "{found:#?}");
        words.map_or_else(|| found.no_hint(), |words| found.hint("lost-clocks", &[words]));
    }
}

#[test]
fn the_way_out_of_a_protocol_is_on_its_own_lines() {
    // Bit 6 of Micron's enhanced volatile configuration is 0 in dual protocol.
    let mut dual = Bench::new("N25Q256A11");
    dual.start([0x61, 0x9F]).send([WREN]);
    dual.end().hint("mode-left-on", &["WREN (06h)", "dual protocol", "on all the lines"]);
    let found = Bench::with(W25Q_IM, &[("start", "qpi")]).send([WREN]).end();
    found.hint("mode-left-on", &["(FFh) on all the lines"]);
    let found = Bench::with(W256, &[FOUR_BYTE]).start([0x20, 1, 0, 0]).end();
    assert!(found.hints[0].help.ends_with("(E9h)"), "{found:#?}");
}

#[test]
fn an_opcode_in_continuous_read_is_named_even_if_the_other_lines_are_driven_low() {
    let mut bench = Bench::with(W25Q, &[("start", "continuous-dual")]);
    bench.rest_at(Bits { value: 0b1100, unknown: !0b1111 }).send_bits(&bits_of(&[RDID, 0, 0, 0]));
    bench.end().hint("mode-left-on", &["the frame is RDID (9Fh)"]).explaining("bus-contention");
}

#[test]
fn an_address_whose_low_bits_spell_an_opcode_is_an_address() {
    // DQ0 carries 05h in the address and the mode bits, while the other lines move.
    let read = Read { lines: [0, 4, 4], mode: Some(0xA1), ..QUAD_IO };
    let mut bench = Bench::with(W25Q, &[("start", "continuous-quad"), ("read_multiple", "4")]);
    bench.read(read, 0x20_4001, 2).end().no_hint().broke(&["read-length"]);
}

#[test]
fn four_byte_mode_is_left_on_only_if_one_address_byte_less_makes_the_frame_whole() {
    let found = Bench::with(W256, &[FOUR_BYTE]).start([0x02, 1, 0, 0, 0x5A]).end();
    found.hint("mode-left-on", &["(02h) would be whole"]).explaining("incomplete");
    for (start, frame) in [
        ("four-byte", &[0x02, 1, 0][..]),
        ("four-byte", &[0x21, 1, 0, 0]),
        ("four-byte", &[0x01]),
        ("standby", &[0x02, 1, 0, 0]),
    ] {
        Bench::with(W256, &[("start", start)]).start(frame).end().no_hint().broke(&["incomplete"]);
    }
}

#[test]
fn a_fourth_address_byte_is_one_byte_more_than_three() {
    let found = Bench::new("SST26VF032B").start([0xD8, 0, 0, 0x20, 0]).end();
    found.hint("address-length", &["00002000h", "has 4 MiB"]);
    // From 10000h on its blocks are no longer 8 KiB.
    Bench::new("SST26VF032B").start([0xD8, 0, 1, 0x20, 0]).end().no_hint().broke(&["extra-bytes"]);
    for start in ["standby", "four-byte"] {
        let found = Bench::with(W256, &[("start", start)]).start([0x20, 0, 0, 0x10, 0, 0]).end();
        found.no_hint().broke(&["extra-bytes"]);
    }
}

#[test]
fn an_opcode_that_is_shorter_than_the_address_of_a_continued_read_is_named() {
    let found = Bench::with(W25Q, &[("start", "continuous-dual")]).send([WREN]).end();
    found.hint("mode-left-on", &["the frame is WREN (06h)"]).explaining("unknown-level");
}
