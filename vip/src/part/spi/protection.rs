//! Which addresses the W pin, the block-protect bits and the block locks protect.

use std::ops::Range;

use super::{status_bit, unit};
use crate::base::Error;
use crate::part::tree::Node;

/// The `[protection]` table of a part file. Bits are masks over the status registers.
#[derive(Debug, Default)]
pub(crate) struct Protection {
    /// How many bytes at the bottom W protects.
    pub w_bytes: u32,
    /// The block-protect bits, the lowest first.
    bits: Vec<u32>,
    /// By their value, how many bytes are protected; and the same while `sector` is set.
    sizes: Vec<u32>,
    sector_sizes: Vec<u32>,
    sector: u32,
    bottom: u32,
    complement: u32,
    /// Chooses the block locks in place of the bits above.
    pub locks: u32,
    /// What one lock covers; in the first and last block, each sector has its own.
    lock_block: u32,
    lock_sector: u32,
}

impl Protection {
    pub(crate) fn read(table: &Node) -> Result<Protection, Error> {
        table.only(&[
            "w_protects",
            "bits",
            "sizes",
            "sector_bit",
            "sector_sizes",
            "bottom_bit",
            "complement_bit",
            "locks_bit",
            "lock_block",
            "lock_sector",
        ])?;
        let bits = table.optional("bits", Node::list)?.unwrap_or_default();
        let bits: Vec<u32> =
            bits.iter().map(|bit| Ok(1 << bit.number(23)?)).collect::<Result<_, Error>>()?;
        if bits.len() > 5 {
            return Err(table.need("bits")?.error("expected at most 5 bits"));
        }
        let sizes = |key, needed: bool| {
            if !needed {
                return Ok(Vec::new());
            }
            let (node, count) = (table.need(key)?, (1 << bits.len()) - 1);
            if node.list()?.len() != count {
                let message =
                    format!("{key} needs {count} sizes, one for each value of the bits from 1 on");
                return Err(node.or_user(table.get("bits").unwrap_or(node)).error(message));
            }
            [Ok(0)].into_iter().chain(node.list()?.iter().map(Node::size)).collect()
        };
        let sector = status_bit(table, "sector_bit")?;
        let lock_block = table.optional("lock_block", unit)?.unwrap_or(0x1_0000);
        let lock_sector = table.optional("lock_sector", unit)?.unwrap_or(lock_block);
        if !(256..=lock_block).contains(&lock_sector) {
            let node = table.get("lock_sector").unwrap_or(table);
            return Err(node.error(
                "a lock covers at least 256 bytes, and lock_sector is no larger than lock_block",
            ));
        }
        Ok(Protection {
            w_bytes: table.optional("w_protects", Node::size)?.unwrap_or(0),
            sizes: sizes("sizes", !bits.is_empty())?,
            sector_sizes: sizes("sector_sizes", sector != 0)?,
            bits,
            sector,
            bottom: status_bit(table, "bottom_bit")?,
            complement: status_bit(table, "complement_bit")?,
            locks: status_bit(table, "locks_bit")?,
            lock_block,
            lock_sector,
        })
    }

    /// Every status bit that has a say.
    pub(crate) fn status_bits(&self) -> u32 {
        self.bits
            .iter()
            .fold(self.sector | self.bottom | self.complement | self.locks, |all, bit| all | bit)
    }

    /// The addresses that the block-protect bits cover.
    pub(crate) fn area(&self, status: u32, size: u32) -> Range<u32> {
        let value = self
            .bits
            .iter()
            .rev()
            .fold(0, |value, bit| value << 1 | usize::from(status & bit != 0));
        let sizes = if status & self.sector != 0 { &self.sector_sizes } else { &self.sizes };
        let bytes = sizes.get(value).map_or(0, |&bytes| bytes.min(size));
        match (status & self.bottom != 0, status & self.complement != 0) {
            (false, false) => size - bytes..size,
            (true, false) => 0..bytes,
            (false, true) => 0..size - bytes,
            (true, true) => bytes..size,
        }
    }

    /// The sectors, by number, that an address range touches.
    pub(crate) fn sectors(&self, range: &Range<u32>) -> Range<usize> {
        let sector = if self.lock_sector == 0 { 0x1_0000 } else { self.lock_sector };
        (range.start / sector) as usize..range.end.div_ceil(sector) as usize
    }

    /// The sectors that share a lock with this address.
    pub(crate) fn locked_with(&self, address: u32, size: u32) -> Range<usize> {
        let block = self.lock_block.clamp(1, size);
        let start = address & !(block - 1);
        let outermost = start == 0 || start + block == size;
        self.sectors(&if outermost { address..address + 1 } else { start..start + block })
    }
}
