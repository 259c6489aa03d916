//! The reads of the array, and continuous read.

use super::draft::{Draft, Protocol};
use super::tables::Tables;
use super::wide::Wide;

/// Where the basic table tells of a read.
struct Read {
    name: &'static str,
    lines: &'static str,
    protocol: Protocol,
    /// The word and the bit that say that the chip has it.
    flag: (usize, u32),
    /// The word and the lowest bit of its dummy clocks, mode clocks and opcode.
    fields: (usize, u32),
    /// Its bit in the table of four-byte instructions, and its opcode there.
    wide: Option<(u32, u8)>,
}

const fn read(
    name: &'static str,
    lines: &'static str,
    flag: (usize, u32),
    fields: (usize, u32),
    wide: (u32, u8),
) -> Read {
    Read { name, lines, protocol: Protocol::Spi, flag, fields, wide: Some(wide) }
}

const fn only_in(
    protocol: Protocol,
    name: &'static str,
    flag: (usize, u32),
    fields: (usize, u32),
) -> Read {
    Read { name, lines: "1-1-1", protocol, flag, fields, wide: None }
}

/// The word that says which reads at double rate there are, from revision F on.
const DTR_WORD: usize = 21;

const READS: [Read; 10] = [
    read("READ_DUAL_OUT", "1-1-2", (1, 16), (4, 0), (2, 0x3C)),
    read("READ_DUAL_IO", "1-2-2", (1, 20), (4, 16), (3, 0xBC)),
    read("READ_QUAD_OUT", "1-1-4", (1, 22), (3, 16), (4, 0x6C)),
    read("READ_QUAD_IO", "1-4-4", (1, 21), (3, 0), (5, 0xEC)),
    only_in(Protocol::Dual, "READ_DPI", (5, 0), (6, 16)),
    only_in(Protocol::Qpi, "READ_QPI", (5, 4), (7, 16)),
    read("READ_DTR", "1-1-1", (DTR_WORD, 0), (22, 0), (13, 0x0E)),
    read("READ_DUAL_IO_DTR", "1-2-2", (DTR_WORD, 1), (22, 16), (14, 0xBE)),
    read("READ_QUAD_IO_DTR", "1-4-4", (DTR_WORD, 2), (23, 0), (15, 0xEE)),
    only_in(Protocol::Qpi, "READ_QPI_DTR", (DTR_WORD, 3), (23, 16)),
];

impl Read {
    fn is_claimed(&self, tables: &Tables) -> bool {
        let word = if self.flag.0 == DTR_WORD {
            tables.basic.filled(DTR_WORD)
        } else {
            tables.basic.word(self.flag.0)
        };
        word.is_some_and(|word| word.bit(self.flag.1))
    }

    /// Its opcode, mode clocks and dummy clocks.
    fn find(&self, tables: &Tables) -> Option<(u8, u32, u32)> {
        let (word, low) = (tables.basic.word(self.fields.0)?, self.fields.1);
        let opcode = word.opcode(low + 8).filter(|_| self.is_claimed(tables))?;
        Some((opcode, word.bits(low + 7, low + 5), word.bits(low + 4, low)))
    }

    /// How many bits of its address or mode go in one clock.
    fn bits_a_clock(&self) -> u32 {
        let lines = match self.protocol {
            Protocol::Spi => u32::from(self.lines.as_bytes()[2] - b'0'),
            Protocol::Dual => 2,
            Protocol::Qpi => 4,
        };
        lines << u32::from(self.flag.0 == DTR_WORD)
    }
}

pub(super) fn has(tables: &Tables, protocol: Protocol) -> bool {
    READS.iter().any(|read| read.protocol == protocol && read.find(tables).is_some())
}

pub(super) fn has_quad(tables: &Tables) -> bool {
    READS.iter().any(|read| read.lines.ends_with('4') && read.find(tables).is_some())
}

pub(super) fn write(tables: &Tables, wide: Wide, draft: &mut Draft) {
    for (name, opcode, more, (bit, wide_opcode)) in
        [("READ", 0x03, "clock = \"fR\"", (0, 0x13)), ("FAST_READ", 0x0B, "dummy = 8", (1, 0x0C))]
    {
        let keys = format!("action = \"read\", {more}");
        draft.row(Protocol::Spi, name, opcode, &keys);
        if wide.has(bit) {
            draft.row(Protocol::Spi, &format!("{name}_4B"), wide_opcode, &(keys + ", address = 4"));
        }
    }
    let mut has_mode_byte = false;
    for read in READS.iter().filter(|read| read.is_claimed(tables)) {
        let Some((opcode, mode, dummy)) = read.find(tables) else {
            if read.protocol == Protocol::Spi {
                draft.note(format!("The table claims a {} read, but gives no opcode.", read.lines));
            }
            continue;
        };
        // More than a byte of mode bits is not possible, so the rest are waited out.
        let whole = 8 / read.bits_a_clock();
        let (mode, dummy) = (mode.min(whole), dummy + mode.saturating_sub(whole));
        has_mode_byte |= mode == whole && read.lines.ends_with('4');
        let keys = [
            (true, "action = \"read\"".into()),
            (read.lines != "1-1-1", format!("lines = \"{}\"", read.lines)),
            (read.flag.0 == DTR_WORD, "dtr = true".into()),
            (mode > 0, format!("mode = {mode}")),
            (dummy > 0, format!("dummy = {dummy}")),
        ];
        let keys: Vec<String> =
            keys.into_iter().filter_map(|(is, key)| is.then_some(key)).collect();
        let keys = keys.join(", ");
        if !draft.row(read.protocol, read.name, opcode, &keys) {
            draft.note(format!("{} is left out: {opcode:02X}h has another use.", read.name));
        } else if let Some((_, opcode)) = read.wide.filter(|&(bit, _)| wide.has(bit)) {
            let name = format!("{}_4B", read.name);
            draft.row(Protocol::Spi, &name, opcode, &(keys + ", address = 4"));
        }
    }
    continuous(tables, has_mode_byte, draft);
}

fn continuous(tables: &Tables, has_mode_byte: bool, draft: &mut Draft) {
    let mask = match tables.basic.filled(15) {
        _ if !has_mode_byte => None,
        None => {
            draft.note("The table does not tell of continuous read: mode bits of AXh start it.");
            Some(0xF0)
        }
        Some(word) if word.bit(9) && word.bit(18) => Some(0xF0),
        Some(word) if word.bit(9) && word.bit(16) => Some(0xFF),
        Some(_) => None,
    };
    match mask {
        Some(mask) => {
            draft.set("continuous", "mask", format!("{mask:#04X}"));
            draft.set("continuous", "value", format!("{:#04X}", mask & 0xA5));
        }
        None => draft.set("continuous", "rule", "\"never\""),
    }
}

/// Lists the reads that the chip has by its table, which does not give their clocks.
pub(super) fn list_undescribed(tables: &Tables, wide: Wide, draft: &mut Draft) {
    if tables.features.bit(19) && tables.basic.filled(DTR_WORD).is_none() {
        for (read, opcode) in READS[6..].iter().zip([0x0D, 0xBD, 0xED]) {
            draft.not_modelled(read.name, opcode);
            if let Some((_, opcode)) = read.wide.filter(|&(bit, _)| wide.has(bit)) {
                draft.not_modelled(&format!("{}_4B", read.name), opcode);
            }
        }
    }
    for (name, low, bit, wide_opcode) in
        [("READ_OCTAL_IO", 8, 21, 0xCC), ("READ_OCTAL_OUT", 24, 20, 0x7C)]
    {
        if let Some(opcode) = tables.basic.word(17).and_then(|word| word.opcode(low)) {
            draft.not_modelled(name, opcode);
            if wide.has(bit) {
                draft.not_modelled(&format!("{name}_4B"), wide_opcode);
            }
        }
    }
}
