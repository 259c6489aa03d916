//! The small one-time-lockable memories beside the array.

use super::registers::{Condition, Registers, Word};
use crate::base::Error;
use crate::part::tree::Node;

/// The `[security]` table. A part without it has no such register.
#[derive(Debug)]
pub(crate) struct Security {
    pub count: u32,
    pub size: u32,
    first: u32,
    stride: u32,
    first_lock: Word,
    shared_lock: bool,
    pub lock_byte: Option<u32>,
    pub wraps: bool,
    pub erases_all: bool,
    pub overlay: Condition,
}

impl Security {
    pub(super) fn read(root: &Node, registers: &Registers) -> Result<Security, Error> {
        let table = root.section("security")?;
        table.only(&[
            "count",
            "size",
            "first",
            "stride",
            "first_lock_bit",
            "shared_lock",
            "lock_byte",
            "wraps",
            "erases_all",
            "overlay",
        ])?;
        let wraps = table.optional("wraps", Node::flag)?.unwrap_or(true);
        let (mut count, mut size) = (0, 1);
        if root.get("security").is_some() {
            let node = table.need("size")?;
            if node.size()? > 0x1000 {
                return Err(node.error("a security register has at most 4 KiB"));
            }
            (count, size) =
                (table.need("count")?.number(7)?, if wraps { node.unit()? } else { node.size()? });
        }
        Ok(Security {
            count,
            size,
            first: table.optional("first", |it| it.number(1 << 24))?.unwrap_or(0x1000),
            stride: table.optional("stride", Node::size)?.unwrap_or(0x1000),
            first_lock: registers.optional_bit(&table, "first_lock_bit")?,
            shared_lock: table.is_set("shared_lock")?,
            lock_byte: table.optional("lock_byte", |it| it.number(size - 1))?,
            wraps,
            erases_all: table.is_set("erases_all")?,
            overlay: registers.condition(&table, "overlay")?.unwrap_or(Condition::NEVER),
        })
    }

    /// The register that holds an address, and the place in it.
    pub(crate) fn locate(&self, address: u32) -> Option<(u32, u32)> {
        let offset = address.checked_sub(self.first)?;
        let (register, place) = (offset / self.stride, offset % self.stride);
        (register < self.count && place < self.size).then_some((register, place))
    }

    /// The address that an array address stands for while the registers lie over the array.
    pub(crate) fn overlaid(&self, address: u32) -> u32 {
        let offset = address % (self.count.max(1) * self.size);
        self.first + offset / self.size * self.stride + offset % self.size
    }

    /// The bit that locks a register.
    pub(crate) fn lock_of(&self, register: u32) -> Word {
        if self.shared_lock { self.first_lock } else { self.first_lock << register }
    }
}
