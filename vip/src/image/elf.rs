//! Linked ELF files, placed by physical (load) address.

use object::elf::{FileHeader32, FileHeader64, PT_LOAD, SHF_ALLOC};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader};
use object::{Endianness, FileKind};

use super::{Flaw, Layout, MAX_FILE_BYTES};

/// Firmware has a handful of segments; this bounds the search for each section's.
const MAX_SEGMENTS: usize = 256;

/// Bytes of the file, and where they are loaded.
struct Piece<'a> {
    name: String,
    address: u64,
    file_offset: u64,
    data: &'a [u8],
}

pub(super) fn parse(bytes: &[u8], layout: &mut Layout) -> Result<(), Flaw> {
    let pieces = match FileKind::parse(bytes).map_err(damaged)? {
        FileKind::Elf32 => pieces::<FileHeader32<Endianness>>(bytes)?,
        _ => pieces::<FileHeader64<Endianness>>(bytes)?,
    };
    let total: u64 = pieces.iter().map(|piece| piece.data.len() as u64).sum();
    if total > MAX_FILE_BYTES {
        return Err(format!("the ELF file loads {total} bytes, far more than the array").into());
    }
    for piece in pieces {
        layout
            .place(piece.address, piece.data)
            .map_err(|message| format!("{}: {message}", piece.name))?;
    }
    Ok(())
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("the ELF file is damaged or cut off: {error}")
}

/// The sections inside loadable segments, as `objcopy` takes them: a segment may also map the
/// file's own headers, below the flash. A file with no such sections gives its segments whole.
fn pieces<Elf: FileHeader<Endian = Endianness>>(bytes: &[u8]) -> Result<Vec<Piece<'_>>, String> {
    let header = Elf::parse(bytes).map_err(damaged)?;
    let endian = header.endian().map_err(damaged)?;
    let segments = segments(header, endian, bytes)?;
    let table = header.sections(endian, bytes).map_err(damaged)?;
    let mut sections = Vec::new();
    for section in table.iter() {
        if !section.sh_flags(endian).contains(SHF_ALLOC) {
            continue;
        }
        let data = section.data(endian, bytes).map_err(damaged)?;
        let file_offset: u64 = section.sh_offset(endian).into();
        let address = segments.iter().find_map(|segment| {
            let inside = file_offset.checked_sub(segment.file_offset)?;
            (inside < segment.data.len() as u64).then(|| segment.address.saturating_add(inside))
        });
        if let Some(address) = address.filter(|_| !data.is_empty()) {
            let name = table.section_name(endian, section).unwrap_or_default();
            sections.push(Piece {
                name: format!("section {}", name[..name.len().min(64)].escape_ascii()),
                address,
                file_offset,
                data,
            });
        }
    }
    Ok(if sections.is_empty() { segments } else { sections })
}

fn segments<'a, Elf: FileHeader>(
    header: &Elf,
    endian: Elf::Endian,
    bytes: &'a [u8],
) -> Result<Vec<Piece<'a>>, String> {
    let headers = header.program_headers(endian, bytes).map_err(damaged)?;
    if headers.is_empty() {
        return Err("the ELF file has no segments to load; link it first".into());
    }
    if headers.len() > MAX_SEGMENTS {
        return Err(format!("an ELF image has at most {MAX_SEGMENTS} segments"));
    }
    let loadable = |(_, segment): &(usize, &Elf::ProgramHeader)| {
        segment.p_type(endian) == PT_LOAD && segment.p_filesz(endian).into() > 0
    };
    let piece = |(index, segment): (usize, &Elf::ProgramHeader)| {
        let name = format!("segment {index}");
        let data = (segment.data(endian, bytes))
            .map_err(|()| damaged(format!("{name} lies past its end")))?;
        Ok(Piece {
            name,
            address: segment.p_paddr(endian).into(),
            file_offset: segment.p_offset(endian).into(),
            data,
        })
    };
    headers.iter().enumerate().filter(loadable).map(piece).collect()
}
