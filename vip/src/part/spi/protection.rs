//! Which addresses the W pin, the block-protect bits and the block locks protect.

use std::ops::Range;

use super::blocks::Blocks;
use super::registers::{Condition, Field, Registers, Word};
use crate::base::Error;
use crate::part::tree::Node;

/// The `[protection]` table of a part file.
#[derive(Debug)]
pub(crate) struct Protection {
    /// How many bytes at the bottom W protects, and when.
    w_bytes: u32,
    w_when: Condition,
    bits: Field,
    /// By their value, how many bytes are protected; and the same while `sector` is set.
    sizes: Vec<u32>,
    sector_sizes: Vec<u32>,
    sector: Word,
    bottom: Word,
    pub complement: Word,
    pub locks: Locks,
}

/// The part of `[protection]` that describes the block locks.
#[derive(Debug)]
pub(crate) struct Locks {
    /// Chooses them in place of the block-protect bits.
    pub bit: Word,
    /// They apply beside those bits.
    pub always: bool,
    /// What each one covers.
    pub blocks: Blocks,
    pub start_locked: bool,
    pub outlast_reset: bool,
    /// A lock's byte when open and when locked, its bits that count, and the one that freezes it.
    pub values: [u8; 2],
    pub mask: u8,
    pub down_mask: u8,
    /// Each block's bit in a number of so many `bytes`.
    pub order: Vec<u32>,
    pub bytes: u8,
    pub frozen: Condition,
}

impl Locks {
    fn read(
        table: &Node,
        registers: &Registers,
        size: u32,
        uneven: &Blocks,
    ) -> Result<Locks, Error> {
        let blocks = if table
            .get("lock_block")
            .is_some_and(|it| it.choice(&[("blocks", ())]).is_ok())
        {
            uneven.clone()
        } else {
            let block = table.optional("lock_block", Node::unit)?.unwrap_or(0x1_0000);
            let sector = table.optional("lock_sector", Node::unit)?.unwrap_or(block);
            if !(256..=block).contains(&sector) {
                let node = table.get("lock_sector").unwrap_or(table);
                return Err(node.error(
                    "a lock covers at least 256 bytes, and lock_sector is no larger than lock_block",
                ));
            }
            Blocks::with_finer_ends(size, block, sector)
        };
        let values = match table.optional("lock_values", Node::bytes)?.as_deref() {
            None => [0, 1],
            Some(&[open, locked]) => [open, locked],
            Some(_) => return Err(table.need("lock_values")?.error("expected two bytes")),
        };
        let bytes = table.count("lock_bytes", 64)?.unwrap_or(1);
        let order = table.optional("lock_order", Node::list)?.unwrap_or_default();
        if !order.is_empty() && order.len() != blocks.count() {
            let message = format!("expected a bit for each of the {} blocks", blocks.count());
            return Err(table.need("lock_order")?.error(message));
        }
        let last = u32::from(bytes) * 8 - 1;
        Ok(Locks {
            bit: registers.optional_bit(table, "locks_bit")?,
            always: table.is_set("locks_always")?,
            blocks,
            start_locked: table.optional("starts_locked", Node::flag)?.unwrap_or(true),
            outlast_reset: table.is_set("reset_keeps_locks")?,
            values,
            mask: table.optional("lock_mask", Node::byte)?.unwrap_or(1),
            down_mask: table.optional("lock_down_mask", Node::byte)?.unwrap_or(0),
            order: order.iter().map(|bit| bit.number(last)).collect::<Result<_, _>>()?,
            bytes,
            frozen: registers.condition(table, "locks_frozen")?.unwrap_or(Condition::NEVER),
        })
    }
}

impl Protection {
    pub(super) fn read(
        root: &Node,
        registers: &Registers,
        size: u32,
        blocks: &Blocks,
    ) -> Result<Protection, Error> {
        let table = &root.section("protection")?;
        table.only(&[
            "w_protects",
            "w_protects_when",
            "bits",
            "sizes",
            "sector_bit",
            "sector_sizes",
            "bottom_bit",
            "complement_bit",
            "locks_bit",
            "locks_always",
            "lock_block",
            "lock_sector",
            "starts_locked",
            "reset_keeps_locks",
            "lock_values",
            "lock_mask",
            "lock_down_mask",
            "lock_order",
            "lock_bytes",
            "locks_frozen",
        ])?;
        let bits = registers.field(table, "bits")?;
        if bits.0.len() > 5 {
            return Err(table.need("bits")?.error("expected at most 5 bits"));
        }
        let sizes = |key, needed: bool| {
            if !needed {
                return Ok(Vec::new());
            }
            let (node, count) = (table.need(key)?, (1 << bits.0.len()) - 1);
            if node.list()?.len() != count {
                let message =
                    format!("{key} needs {count} sizes, one for each value of the bits from 1 on");
                return Err(node.or_user(table.get("bits").unwrap_or(node)).error(message));
            }
            let size = |node: &Node| node.number(0).or_else(|_| node.size());
            [Ok(0)].into_iter().chain(node.list()?.iter().map(size)).collect()
        };
        let sector = registers.optional_bit(table, "sector_bit")?;
        Ok(Protection {
            w_bytes: table.optional("w_protects", Node::size)?.unwrap_or(0),
            w_when: registers.condition(table, "w_protects_when")?.unwrap_or(Condition::ALWAYS),
            sizes: sizes("sizes", !bits.0.is_empty())?,
            sector_sizes: sizes("sector_sizes", sector != 0)?,
            bits,
            sector,
            bottom: registers.optional_bit(table, "bottom_bit")?,
            complement: registers.optional_bit(table, "complement_bit")?,
            locks: Locks::read(table, registers, size, blocks)?,
        })
    }

    /// How many bytes at the bottom W protects, with these registers.
    pub(crate) fn w_bytes(&self, registers: Word) -> u32 {
        if self.w_when.holds(registers) { self.w_bytes } else { 0 }
    }

    /// Every register bit that has a say.
    pub(crate) fn deciding_bits(&self) -> Word {
        self.bits.mask() | self.sector | self.bottom | self.complement | self.locks.bit
    }

    /// The addresses that the block-protect bits cover.
    pub(crate) fn area(&self, registers: Word, size: u32) -> Range<u32> {
        let sizes = if registers & self.sector != 0 { &self.sector_sizes } else { &self.sizes };
        let bytes = sizes.get(self.bits.value(registers)).map_or(0, |&bytes| bytes.min(size));
        match (registers & self.bottom != 0, registers & self.complement != 0) {
            _ if registers & self.locks.bit != 0 => 0..0,
            (false, false) => size - bytes..size,
            (true, false) => 0..bytes,
            (false, true) => 0..size - bytes,
            (true, true) => bytes..size,
        }
    }
}
