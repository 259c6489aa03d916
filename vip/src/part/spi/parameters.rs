//! The bytes that an SPI part answers 5Ah with: its datasheet's, or a table made from its data.

use super::Spec;
use super::action::Action;
use super::op::{Dummy, Op};
use super::registers::Condition;
use crate::base::{Error, text};
use crate::part::tree::Node;

const TABLE_AT: usize = 0x80;
const LARGEST: usize = 1 << 16;

/// The key `sfdp`: bytes from address 0, or a table of them by address.
pub(super) fn read(node: &Node) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let pieces = node.entries().unwrap_or(std::slice::from_ref(node));
    for piece in pieces {
        let address = if node.is_table() { text::number(&piece.key) } else { Some(0) };
        let data = piece.bytes()?;
        let end =
            address.and_then(|address| usize::try_from(address).ok()?.checked_add(data.len()));
        let end = end.filter(|&end| end <= LARGEST);
        let end = end.ok_or_else(|| piece.error("expected an address, and bytes up to 10000h"))?;
        bytes.resize(bytes.len().max(end), 0xFF);
        bytes[end - data.len()..end].copy_from_slice(&data);
    }
    Ok(bytes)
}

/// A table of JESD216 revision 1.0, for the registers as they are delivered.
pub(super) fn generate(spec: &Spec) -> Vec<u8> {
    let usual =
        |op: &&Op| !op.double && op.address_bytes.is_none_or(|bytes| bytes == 3) && op.align == 1;
    // A fast read's half word: its opcode, mode clocks and dummy clocks.
    let read = |lines: [u8; 3]| {
        let has_lines = |op: &&Op| [op.opcode_lines, op.address_lines, op.data_lines] == lines;
        let reads = spec.ops.iter().filter(|op| op.reads_array()).filter(usual).filter(has_lines);
        let op = reads.rev().max_by_key(|op| op.has_mode_bits())?;
        let mode = spec.mode_clocks(op);
        let dummy = match &op.dummy {
            Dummy::Fixed(clocks) => *clocks,
            Dummy::Table(table) => {
                let clocks = table.clocks[table.bits.value(spec.registers.initial)];
                clocks.saturating_sub(if table.counts_mode { mode } else { 0 })
            }
        };
        Some(u32::from_le_bytes([mode << 5 | dummy & 31, op.opcode, 0, 0]))
    };
    let [dual_out, dual_io, quad_out, quad_io, dual, qpi] =
        [[1, 1, 2], [1, 2, 2], [1, 1, 4], [1, 4, 4], [2, 2, 2], [4, 4, 4]].map(read);
    let erases = spec.ops.iter().filter(|op| op.action == Action::Erase && op.opcode_lines == 1);
    let mut erases: Vec<_> =
        erases.filter(usual).filter_map(|op| Some((op.size?, op.opcode))).collect();
    erases.sort_by_key(|&(size, _)| size);
    erases.dedup_by_key(|(size, _)| *size);
    let erase = |n: usize| erases.get(n).map_or(0, |&(size, op)| u32::from(op) << 8 | size.ilog2());
    let four_kib = erases.iter().find(|(size, _)| *size == 4096);

    let flag = |read: Option<u32>, bit: u32| u32::from(read.is_some()) << bit;
    let features = 0xFF80_00E0
        | four_kib.map_or(0xFF03, |&(_, opcode)| u32::from(opcode) << 8 | 1)
        | u32::from(spec.page >= 64) << 2
        | flag(dual_out, 16)
        | u32::from(spec.modes.four_byte != Condition::NEVER) << 17
        | u32::from(spec.has(|op| op.double)) << 19
        | flag(dual_io, 20)
        | flag(quad_io, 21)
        | flag(quad_out, 22);
    let words = [
        features,
        (spec.size - 1) * 8 + 7,
        quad_out.unwrap_or(0) << 16 | quad_io.unwrap_or(0),
        dual_io.unwrap_or(0) << 16 | dual_out.unwrap_or(0),
        0xFFFF_FFEE | flag(dual, 0) | flag(qpi, 4),
        dual.unwrap_or(0) << 16 | 0xFFFF,
        qpi.unwrap_or(0) << 16 | 0xFFFF,
        erase(1) << 16 | erase(0),
        erase(3) << 16 | erase(2),
    ];

    let mut table = vec![0xFF; 256];
    table[..8].copy_from_slice(b"SFDP\x00\x01\x00\xFF");
    table[8..16].copy_from_slice(&[0, 0, 1, words.len() as u8, TABLE_AT as u8, 0, 0, 0xFF]);
    for (bytes, word) in table[TABLE_AT..].chunks_mut(4).zip(words) {
        bytes.copy_from_slice(&word.to_le_bytes());
    }
    table
}
