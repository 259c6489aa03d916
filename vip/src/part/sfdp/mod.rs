//! A part file from a chip's SFDP table (JESD216 up to revision F).
//! `dump` finds the bytes, `tables` their tables, and the others each write one side of the chip.

mod cycles;
mod draft;
mod dump;
mod modes;
mod reads;
mod tables;
mod wide;
mod writes;

use std::path::Path;

use self::draft::{Draft, Protocol};
use self::tables::Tables;
use super::Part;
use crate::base::{Error, text};

/// Real tables end within 2 KiB. As text, a dump takes up to ten bytes for each.
const LARGEST_TABLE: usize = 64 << 10;
const LARGEST_DUMP: u64 = 1 << 20;

const LONGEST_IDENTITY: usize = 20;

/// What the slowest chips with SFDP ask for, at the 50 MHz that JESD216 promises for 5Ah.
const LIMITS: [(&str, &str); 14] = [
    ("fC", "50MHz"),
    ("fR", "33MHz"),
    ("tCH", "9ns"),
    ("tCL", "9ns"),
    ("tSLCH", "5ns"),
    ("tCHSH", "5ns"),
    ("tCHSL", "5ns"),
    ("tSHCH", "5ns"),
    ("tSHSL", "50ns"),
    ("tDVCH", "3ns"),
    ("tCHDX", "5ns"),
    ("tCLQV", "8ns"),
    ("tCLQX", "0ns"),
    ("tSHQZ", "12.5ns"),
];

impl Part {
    /// The chip that answers 5Ah with these bytes, from address 0 on, and 9Fh with `identity`.
    pub fn from_sfdp(table: &[u8], identity: Option<&[u8]>) -> Result<Part, Error> {
        let name = match identity {
            Some(bytes) => format!("SFDP-{}", hex(&bytes[..bytes.len().min(3)], "")),
            None => "SFDP".into(),
        };
        let text = part_file(table, identity, Path::new("the SFDP table"))?;
        Part::parse(&text, name)
    }

    /// The text of a part file, from a raw or hexadecimal dump of an SFDP table and an identity
    /// in hex.
    #[doc(hidden)]
    pub fn toml_from_sfdp(dump: &Path, identity: Option<&str>) -> Result<String, Error> {
        let bytes = |given: &str| {
            let expected = "an identity in hex, such as EF4018".into();
            text::hex_bytes(given).ok_or(Error::Value { text: given.into(), expected })
        };
        let identity = identity.map(bytes).transpose()?;
        let table = dump::read(&text::read_bytes(dump, LARGEST_DUMP)?)
            .map_err(|(line, message)| Error::File { path: dump.to_owned(), line, message })?;
        part_file(&table, identity.as_deref(), dump)
    }
}

fn hex(bytes: &[u8], gap: &str) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(gap)
}

fn part_file(table: &[u8], identity: Option<&[u8]>, path: &Path) -> Result<String, Error> {
    if let Some(bytes) = identity.filter(|bytes| !(1..=LONGEST_IDENTITY).contains(&bytes.len())) {
        let expected = format!("an identity of 1 to {LONGEST_IDENTITY} bytes");
        return Err(Error::Value { text: hex(bytes, ""), expected });
    }
    let damaged = |message| Error::File { path: path.to_owned(), line: None, message };
    draft(table, identity).map(Draft::into_toml).map_err(damaged)
}

fn draft(table: &[u8], identity: Option<&[u8]>) -> Result<Draft, String> {
    let mut draft = Draft::default();
    draft.note(
        "Made from an SFDP table, which has no pin timing: the limits are a cautious set for \
         50 MHz, not this chip's own. Block protection is not modelled.",
    );
    let tables = Tables::find(table, &mut draft)?;
    let size = tables.size(&mut draft)?;
    let (major, minor) = tables.revision;
    draft.top("format", 1);
    draft.top("description", format!("\"From its SFDP table, revision {major}.{minor}\""));
    draft.top("bus", "\"spi\"");
    draft.top("size", draft::size(size));
    if identity.is_none() {
        draft.note("No identity was given, so 9Fh answers with zeros.");
    }
    let bytes = identity.unwrap_or(&[0; 3]).iter().map(|byte| format!("{byte:#04X}"));
    draft.top("identity", format!("[{}]", bytes.collect::<Vec<_>>().join(", ")));
    draft.top("identity_known", identity.map_or(0, <[u8]>::len));
    draft.set("limits", "source", "\"a cautious guess: SFDP has no pin timing\"");
    for (symbol, value) in LIMITS {
        draft.set("limits", symbol, format!("\"{value}\""));
    }
    // An opcode belongs to the first row that claims it, so the table's own come before the usual.
    let has_qpi = reads::has(&tables, Protocol::Qpi);
    draft.everywhere = if has_qpi { ", qpi = true" } else { "" };
    modes::basics(&mut draft);
    let wide = modes::four_byte_addresses(&tables, size, &mut draft);
    reads::write(&tables, wide, &mut draft);
    writes::write(&tables, size, wide, &mut draft)?;
    modes::write(&tables, &mut draft);
    reads::list_undescribed(&tables, wide, &mut draft);
    let lines: Vec<String> = table.chunks(16).map(|line| hex(line, " ")).collect();
    draft.top("sfdp", format!("\"\"\"\n{}\"\"\"", lines.join("\n")));
    Ok(draft)
}
