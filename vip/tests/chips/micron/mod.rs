//! Micron's N25Q and MT25Q, and Infineon's S25FL.

mod dummies;
mod limits;
mod mt25q;
mod n25q;
mod n25q_modes;
mod s25fl512s;
mod s25fl_l;

use crate::bench::Bench;
use crate::frame::{Frame, bare, op};

const N25Q128: &str = "N25Q128A";
const N25Q256: &str = "N25Q256A11";
const MT25QL: &str = "MT25QL512";
const MT25QU: &str = "MT25QU256";
const FL128L: &str = "S25FL128L";
const FL256L: &str = "S25FL256L";
const FL512S: &str = "S25FL512S";

const DATA: [u8; 2] = [0xC5, 0x3A];

/// Bytes that all go on the same lines, the opcode first.
fn on(lines: u32, bytes: &[u8]) -> Frame {
    bare().write(lines, bytes)
}

/// An opcode and a four-byte address.
fn wide(opcode: u8, address: u32) -> Frame {
    op(opcode).write(1, &address.to_be_bytes())
}

/// A chip that takes quad instructions.
fn quad(part: &str) -> Bench {
    Bench::with(part, if part.starts_with("S25") { &[("quad_enable", "true")] } else { &[] })
}

/// What the array holds at an address, seen from outside the bus.
fn cell(bench: &Bench, address: u32) -> u8 {
    bench.flash.read(address, 1).unwrap()[0]
}

/// Checks that an erase clears `size` bytes from `first` on, and neither neighbour.
#[track_caller]
fn assert_erases(part: &str, erase: Frame, first: u32, size: u32) {
    let edges = [first - 1, first, first + size - 1, first + size];
    let mut bench = edges.iter().fold(Bench::new(part), |bench, &at| bench.holding(at, &[0]));
    assert_eq!(bench.complete(erase).status(), 0x00);
    assert_eq!(edges.map(|at| cell(&bench, at)), [0x00, 0xFF, 0xFF, 0x00]);
    bench.expect(&[]);
}
