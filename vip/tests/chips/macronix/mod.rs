//! The Macronix chips, and those of ISSI and Microchip, against their datasheets.

mod is25lp128;
mod limits;
mod mx25l12845g;
mod mx25l25635f;
mod mx25r1635f;
mod sst26vf032b;

use crate::bench::Bench;
use crate::frame::{Frame, MS, op};

const MX128: &str = "MX25L12845G";
const MX256: &str = "MX25L25635F";
const MX25R: &str = "MX25R1635F";
const ISSI: &str = "IS25LP128";
const SST: &str = "SST26VF032B";

/// Where `chip` holds the bytes 00h to 7Fh.
const AT: u32 = 0x12_3400;

fn chip(part: &str) -> Bench {
    Bench::new(part).holding(AT, &Vec::from_iter(0..0x80))
}

/// The chip after a WRSR of these bytes.
fn configured(part: &str, registers: &[u8]) -> Bench {
    let mut bench = chip(part);
    bench.complete(op(0x01).write(1, registers));
    bench
}

/// A 1-4-4 read of two bytes after its opcode. The dummy clocks include the two of the mode bits.
fn quad_io(opcode: Frame, address: u32, mode: u8, dummy: usize) -> Frame {
    opcode.address(4, address).write(4, &[mode]).dummy(dummy - 2).read(4, 2)
}

fn reset(bench: &mut Bench) -> &mut Bench {
    bench.send(op(0x66)).send(op(0x99)).after(MS)
}
