//! The states in which a warm reset of the controller leaves the chip.

use norvip::{Flash, Part, Settings, Wiring};

use crate::bench::{Bench, CLEAN, M25P16};
use crate::frame::{MS, SECOND, bare, op};
use crate::wires::qpi;
use crate::{AT, DATA, IM, IQ, MX, N25Q, W256, chip, dual_io, quad_io};

#[test]
fn a_continuous_read_goes_on_until_its_mode_bits_end_it() {
    let quad = |mode| quad_io(bare(), mode).read(4, 8);
    let dual = |mode| dual_io(bare(), mode).read(2, 8);
    // Micron's first dummy clock carries the XIP bit on DQ0.
    let micron = |bit: u8| bare().address(4, AT).write(4, &[bit << 4]).dummy(8).read(4, 8);
    let cases = [
        (IQ, "continuous-quad", quad(0xA0), quad(0xFF)),
        (IM, "continuous-quad", quad(0x20), quad(0x00)),
        (MX, "continuous-quad", quad(0x5A), quad(0xAA)),
        (N25Q, "continuous-quad", micron(0), micron(1)),
        (IQ, "continuous-dual", dual(0xA0), dual(0xFF)),
    ];
    for (part, start, stay, leave) in cases {
        let mut bench = Bench::with(part, &[("start", start)]).holding(AT, &DATA);
        for frame in [stay.clone(), stay, leave] {
            assert_eq!(bench.ask(frame), DATA, "{part}");
        }
        bench.is_in_plain_spi(part);
    }
}

#[test]
fn qpi_takes_opcodes_on_four_lines() {
    let cases = [
        (IM, 0x9F, [0xEF, 0x70, 0x18]),
        (MX, 0xAF, [0xC2, 0x20, 0x18]),
        (N25Q, 0xAF, [0x20, 0xBB, 0x19]),
    ];
    for (part, opcode, identity) in cases {
        let mut bench = chip(part, &[("start", "qpi")]);
        assert_eq!(bench.ask(qpi(opcode).read(4, 3)), identity);
        bench.expect(&CLEAN);
    }
}

#[test]
fn four_byte_mode_shows_in_its_register_and_reaches_above_16_mib() {
    for (part, register, bit) in
        [(W256, 0x15, 0x01), ("MX25L25635F", 0x15, 0x20), (N25Q, 0x70, 0x01)]
    {
        let mut bench = chip(part, &[("start", "four-byte")]).holding(0x1AB_CDEF, &[0x42]);
        assert_eq!(bench.register(register) & bit, bit, "{part}");
        assert_eq!(bench.ask(op(0x03).write(1, &[0x01, 0xAB, 0xCD, 0xEF]).read(1, 1)), [0x42]);
        // Winbond keeps the top byte of the last address for the shorter ones.
        bench.send(op(0x03).write(1, &[0; 4]));
        bench.begin(op(0xE9)).is_in_plain_spi(part);
    }
}

#[test]
fn a_busy_chip_takes_only_status_reads_until_it_is_ready() {
    for part in [IQ, MX, N25Q, M25P16, "M45PE20-75"] {
        let mut bench = chip(part, &[("start", "busy")]);
        assert_eq!(bench.status() & 1, 1, "{part}");
        bench.send(op(0x03).address(1, AT).read(1, 1)).only("busy");
        assert_eq!(bench.after(5 * SECOND).status() & 3, 0, "{part}");
        bench.is_in_plain_spi(part);
    }
}

#[test]
fn a_software_reset_of_a_busy_chip_aborts_its_cycle() {
    chip(IQ, &[("start", "busy")]).send(op(0x66)).send(op(0x99)).only("cycle-aborted");
}

#[test]
fn a_power_cycle_ends_every_mode() {
    let cases = [(IM, "qpi"), (MX, "qpi"), (N25Q, "qpi"), (W256, "four-byte"), (N25Q, "four-byte")];
    let more = [(IQ, "continuous-dual"), (MX, "continuous-quad"), (N25Q, "continuous-quad")];
    for (part, start) in cases.into_iter().chain(more) {
        chip(part, &[("start", start)]).power_cycle().after(50 * MS).is_in_plain_spi((part, start));
    }
}

#[test]
fn a_state_that_the_part_lacks_is_refused_by_name() {
    let cases = [
        (IQ, "qpi", "QPI"),
        (IQ, "four-byte", "four-byte"),
        (M25P16, "continuous-quad", "continuous read"),
        (MX, "continuous-dual", "two lines"),
        ("N25Q128A", "asleep", "deep power-down"),
    ];
    for (part, start, lacking) in cases {
        let mut settings = Settings::default();
        settings.set("start", start).unwrap();
        let refused = Flash::new(&Part::find(part).unwrap(), &settings, Wiring::LIVE);
        let error = refused.err().unwrap().to_string();
        assert!([part, "start", lacking].iter().all(|word| error.contains(word)), "{error}");
    }
}
