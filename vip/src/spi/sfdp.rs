//! A JESD216 revision 1.0 parameter table, generated from the part's own data.
//!
//! The datasheet does not list the real chip's table, so recorded SFDP bytes are never compared.

use crate::part::spi::Spec;
use crate::part::spi::op::{Action, Source};

const TABLE_AT: usize = 0x80;

pub(super) fn generate(spec: &Spec) -> [u8; 256] {
    // A fast read's half word: its opcode, mode clocks and dummy clocks.
    let read = |address_lines: u8, data_lines: u8| {
        let mut reads = spec.ops.iter().filter(|op| op.action == Action::Read(Source::Array));
        let op =
            reads.find(|op| (op.address_lines, op.data_lines) == (address_lines, data_lines))?;
        let mode_clocks = if op.mode { 8 / address_lines } else { 0 };
        Some(u32::from_le_bytes([mode_clocks << 5 | op.dummy & 31, op.opcode, 0, 0]))
    };
    let (dual_out, dual_io, quad_out, quad_io) = (read(1, 2), read(2, 2), read(1, 4), read(4, 4));
    let mut erases: Vec<_> = spec.ops.iter().filter(|op| op.action == Action::Erase).collect();
    erases.sort_by_key(|op| op.size);
    let erase =
        |n: usize| erases.get(n).map_or(0, |op| u32::from(op.opcode) << 8 | op.size.ilog2());
    let four_kib = erases.iter().find(|op| op.size == 4096);

    let flag = |read: Option<u32>, bit: u32| u32::from(read.is_some()) << bit;
    let features = 0xFF80_00E0
        | four_kib.map_or(0xFF03, |op| u32::from(op.opcode) << 8 | 1)
        | u32::from(spec.page >= 64) << 2
        | flag(dual_out, 16)
        | flag(dual_io, 20)
        | flag(quad_io, 21)
        | flag(quad_out, 22);
    let words = [
        features,
        spec.size * 8 - 1,
        quad_out.unwrap_or(0) << 16 | quad_io.unwrap_or(0),
        dual_io.unwrap_or(0) << 16 | dual_out.unwrap_or(0),
        // Neither 2-2-2 nor 4-4-4.
        0xFFFF_FFEE,
        0x0000_FFFF,
        0x0000_FFFF,
        erase(1) << 16 | erase(0),
        erase(3) << 16 | erase(2),
    ];

    let mut table = [0xFF; 256];
    table[..8].copy_from_slice(b"SFDP\x00\x01\x00\xFF");
    table[8..16].copy_from_slice(&[0, 0, 1, words.len() as u8, TABLE_AT as u8, 0, 0, 0xFF]);
    for (bytes, word) in table[TABLE_AT..].chunks_mut(4).zip(words) {
        bytes.copy_from_slice(&word.to_le_bytes());
    }
    table
}
