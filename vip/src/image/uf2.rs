//! UF2: blocks of 512 bytes, each with its own bus address.

use std::collections::{BTreeMap, BTreeSet};

use super::Layout;
use super::fields::Fields;

pub(super) const MAGIC: &[u8] = b"UF2\n\x57\x51\x5d\x9e";
const CLOSING_MAGIC: &[u8] = b"\x30\x6f\xb1\x0a";

const BLOCK_BYTES: usize = 512;
const HEADER_BYTES: usize = 32;

const NOT_MAIN_FLASH: u32 = 0x0001;
const FILE_CONTAINER: u32 = 0x1000;
const HAS_FAMILY: u32 = 0x2000;

/// The RP2350's family for data that ignores partitions.
const ABSOLUTE_FAMILY: u32 = 0xE48B_FF57;

struct Block<'a> {
    flags: u32,
    address: u32,
    total: u32,
    family: Option<u32>,
    data: &'a [u8],
}

impl Block<'_> {
    fn read(bytes: &[u8]) -> Result<Block<'_>, String> {
        let framed = bytes.strip_suffix(CLOSING_MAGIC).filter(|_| bytes.starts_with(MAGIC));
        let (header, room) =
            framed.ok_or("this is no UF2 block: a magic number is wrong")?.split_at(HEADER_BYTES);
        let word = |index: usize| u32::from_le_bytes(header.as_chunks().0[index]);
        let data = room.get(..word(4) as usize).ok_or_else(|| {
            format!("the block claims {} bytes, and has room for {}", word(4), room.len())
        })?;
        let family = (word(2) & HAS_FAMILY != 0).then(|| word(7));
        Ok(Block { flags: word(2), address: word(3), total: word(6), family, data })
    }

    /// `picotool` starts a file with one block of a pair that never ends, to wake the boot ROM.
    fn is_filler(&self) -> bool {
        self.family == Some(ABSOLUTE_FAMILY)
            && self.total == 2
            && self.data.iter().all(|&byte| byte == 0xEF)
    }
}

pub(super) fn parse(bytes: &[u8], layout: &mut Layout) -> Result<(), String> {
    let mut fields = Fields::new(bytes);
    // Files can be joined, and each counts its own blocks.
    let (mut counts, mut families) = (BTreeMap::<u32, u32>::new(), BTreeSet::new());
    while fields.left() > 0 {
        let offset = fields.offset();
        let flaw = |message: String| format!("offset {offset:#x}: {message}");
        let block = Block::read(fields.take(BLOCK_BYTES, "a block")?).map_err(flaw)?;
        if block.is_filler() {
            continue;
        }
        *counts.entry(block.total).or_default() += 1;
        if block.flags & FILE_CONTAINER != 0 {
            return Err(flaw(
                "this block is part of a named file, and has no flash address".into(),
            ));
        } else if block.flags & NOT_MAIN_FLASH == 0 {
            families.extend(block.family);
            let advice = match families.len() {
                0 | 1 => "",
                _ => "; the file is for several families of chips, so take out the one for yours",
            };
            let placed = layout.place(block.address.into(), block.data);
            placed.map_err(|message| flaw(message + advice))?;
        }
    }
    if families.len() > 1 {
        layout.note(format!("the blocks of all its {} families are loaded", families.len()));
    }
    match counts.into_iter().find(|(total, count)| count < total) {
        Some((total, count)) => Err(format!(
            "offset {:#x}: the file is damaged or cut off: it has {count} of its {total} blocks",
            bytes.len()
        )),
        None => Ok(()),
    }
}
