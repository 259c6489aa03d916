//! The page, the programs and the erases.

use super::draft::{self, Draft, Protocol};
use super::tables::{Table, Tables};
use super::wide::Wide;
use super::{cycles, reads};

const LARGEST_PAGE: u32 = 4096;

/// No sector map cuts an array into more blocks of uneven sizes.
const MOST_BLOCKS: u32 = 4096;

#[derive(Clone, Copy)]
struct Erase {
    /// Its place among the table's four types, from 0.
    kind: Option<u32>,
    opcode: u8,
    size: u32,
}

/// A stretch of the array, and a mask of the erase types that work in it.
struct Region {
    size: u32,
    kinds: u32,
}

pub(super) fn write(
    tables: &Tables,
    size: u32,
    wide: Wide,
    draft: &mut Draft,
) -> Result<(), String> {
    let page = page(tables, draft)?;
    draft.top("page", page);
    cycles::others(tables, size, draft);
    let erases = erases(tables, size, page, draft)?;
    let regions = regions(tables.sector_map, size, draft);
    let mut has_blocks = false;
    for (index, &first) in erases.iter().enumerate() {
        if erases[..index].iter().any(|earlier| earlier.opcode == first.opcode) {
            continue;
        }
        // One opcode erases blocks of several sizes where the sector map says so.
        let sharing: Vec<Erase> =
            erases.iter().copied().filter(|erase| erase.opcode == first.opcode).collect();
        let largest = sharing.iter().copied().max_by_key(|erase| erase.size).unwrap_or(first);
        let is_uneven = sharing.iter().any(|erase| erase.size != largest.size);
        let blocks = blocks(&regions, &sharing).filter(|_| is_uneven && !has_blocks);
        let extent = match &blocks {
            Some(blocks) => {
                has_blocks = true;
                draft.top("blocks", blocks);
                "\"blocks\"".into()
            }
            None => draft::size(largest.size),
        };
        let is_partial =
            |region: &Region| first.kind.is_some_and(|kind| region.kinds >> kind & 1 == 0);
        if blocks.is_none() && (is_uneven || regions.iter().any(is_partial)) {
            draft.note(format!(
                "{:02X}h erases {} bytes anywhere, though the chip has blocks of several sizes.",
                first.opcode, largest.size
            ));
        }
        add_erase(tables, largest, &extent, wide, draft);
    }
    let (page, chip) =
        (", cycle = \"tPP\", holds_wel = true", ", cycle = \"tCE\", holds_wel = true");
    draft.plain("PP", 0x02, "program", page);
    draft.plain("CE", 0xC7, "erase-chip", chip);
    draft.plain("CE_60", 0x60, "erase-chip", chip);
    if wide.has(6) {
        draft.plain("PP_4B", 0x12, "program", &format!("{page}, address = 4"));
    }
    // Only the table of four-byte instructions tells of a quad program.
    for (bit, name, lines, opcodes) in
        [(7, "PP_QUAD", "1-1-4", [0x32, 0x34]), (8, "PP_QUAD_IO", "1-4-4", [0x38, 0x3E])]
    {
        let keys = format!("action = \"program\", lines = \"{lines}\"{page}");
        if wide.lists(bit) && reads::has_quad(tables) {
            draft.row(
                Protocol::Spi,
                &format!("{name}_4B"),
                opcodes[1],
                &format!("{keys}, address = 4"),
            );
            if bit == 7 {
                draft.row(Protocol::Spi, name, opcodes[0], &keys);
            }
        }
    }
    Ok(())
}

fn page(tables: &Tables, draft: &mut Draft) -> Result<u32, String> {
    match tables.basic.filled(11) {
        Some(word) => {
            Some(1 << word.bits(7, 4)).filter(|&page| page <= LARGEST_PAGE).ok_or_else(|| {
                word.damaged(format!("a page of 2^{} bytes is over 4 KiB", word.bits(7, 4)))
            })
        }
        None if tables.features.bit(2) => {
            draft.note("The table has no page size: it is taken as 256 bytes.");
            Ok(256)
        }
        None => {
            draft.note("The table has no page size, and promises single bytes only.");
            Ok(1)
        }
    }
}

fn erases(tables: &Tables, size: u32, page: u32, draft: &mut Draft) -> Result<Vec<Erase>, String> {
    let mut erases = Vec::new();
    for kind in 0..4 {
        let Some(word) = tables.basic.word(8 + kind as usize / 2) else { continue };
        let low = 16 * (kind % 2);
        let (exponent, opcode) = (word.byte(low), word.opcode(low + 8));
        if let Some(opcode) = opcode.filter(|_| !matches!(exponent, 0x00 | 0xFF)) {
            let bytes =
                1_u32.checked_shl(exponent.into()).filter(|bytes| (page..=size).contains(bytes));
            let size = bytes.ok_or_else(|| {
                word.damaged(format!(
                    "erase type {} has 2^{exponent} bytes, which is under a page or over the array",
                    kind + 1
                ))
            })?;
            erases.push(Erase { kind: Some(kind), opcode, size });
        }
    }
    let features = tables.features;
    let small = features.opcode(8).filter(|_| features.bits(1, 0) == 1);
    let small = small.filter(|&opcode| erases.iter().all(|erase| erase.opcode != opcode));
    let has_types = !erases.is_empty();
    erases.extend(small.map(|opcode| Erase { kind: None, opcode, size: 4096 }));
    if !has_types {
        draft.note("The table lists no erase types: D8h is taken to erase 64 KiB.");
        erases.push(Erase { kind: None, opcode: 0xD8, size: size.min(64 << 10) });
    }
    Ok(erases)
}

fn add_erase(tables: &Tables, erase: Erase, extent: &str, wide: Wide, draft: &mut Draft) {
    let mut name = match erase.size {
        _ if extent.contains("blocks") => "BE".into(),
        4096 => "SE".into(),
        ..1024 => format!("PE{}", erase.size),
        size => format!("BE{}", size >> 10),
    };
    if draft.names(&name) {
        name += &format!("_{:02X}", erase.opcode);
    }
    let keys = format!(", size = {extent}, cycle = \"t{name}\", holds_wel = true");
    if !draft.plain(&name, erase.opcode, "erase", &keys) {
        return draft.note(format!("{name} is left out: {:02X}h has another use.", erase.opcode));
    }
    cycles::erase(tables, &format!("t{name}"), erase.kind, erase.size, draft);
    if let Some(opcode) = wide.erase(erase.kind, erase.opcode) {
        draft.plain(&format!("{name}_4B"), opcode, "erase", &(keys + ", address = 4"));
    }
}

/// The regions of a sector map that has only one layout. Any other has none.
fn regions(map: Table, size: u32, draft: &mut Draft) -> Vec<Region> {
    let Some(first) = map.word(1) else { return Vec::new() };
    // Commands that find the layout come before the layouts.
    if !first.bit(1) {
        draft.note("A register chooses the chip's sector map: here every erase works everywhere.");
        return Vec::new();
    }
    let words = (0..=first.bits(23, 16) as usize).map_while(|index| map.word(2 + index));
    let sizes = words.map(|word| ((u64::from(word.bits(31, 8)) + 1) << 8, word.bits(3, 0)));
    let sizes: Vec<(u64, u32)> = sizes.collect();
    if sizes.iter().map(|(size, _)| size).sum::<u64>() != size.into() {
        draft.note("The sector map does not add up to the array, so it is left out.");
        return Vec::new();
    }
    sizes.into_iter().map(|(size, kinds)| Region { size: size as u32, kinds }).collect()
}

/// The `blocks` key, if one of these erases fits each region.
fn blocks(regions: &[Region], erases: &[Erase]) -> Option<String> {
    let (mut groups, mut address, mut total) = (Vec::new(), 0_u32, 0);
    for region in regions {
        let works = |erase: &&Erase| erase.kind.is_some_and(|kind| region.kinds >> kind & 1 == 1);
        let block = erases.iter().filter(works).map(|erase| erase.size).max()?;
        if !(address | region.size).is_multiple_of(block) {
            return None;
        }
        groups.push(format!("[{}, {}]", draft::size(block), region.size / block));
        (address, total) = (address + region.size, total + region.size / block);
    }
    (1..=MOST_BLOCKS).contains(&total).then(|| format!("[{}]", groups.join(", ")))
}
