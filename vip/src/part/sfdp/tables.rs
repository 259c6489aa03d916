//! The SFDP header, and the parameter tables that it points to.

use super::LARGEST_TABLE;
use super::draft::Draft;

const HEADER_BYTES: usize = 8;

const BASIC: u16 = 0xFF00;
const SECTOR_MAP: u16 = 0xFF81;
const FOUR_BYTE: u16 = 0xFF84;

/// The largest array that the model has.
const LARGEST_BITS: u64 = 1 << 31;

/// One 32-bit word of a table.
#[derive(Clone, Copy)]
pub(super) struct Word {
    pub value: u32,
    pub offset: usize,
}

impl Word {
    /// Bits `high` down to `low`.
    pub(super) fn bits(self, high: u32, low: u32) -> u32 {
        self.value >> low & u32::MAX >> (31 - (high - low))
    }

    pub(super) fn bit(self, bit: u32) -> bool {
        self.bits(bit, bit) == 1
    }

    pub(super) fn byte(self, low: u32) -> u8 {
        (self.value >> low) as u8
    }

    /// The opcode from bit `low` on. Tables fill unused ones with 00h or FFh, and some list chip
    /// erase among the others. That, status write and program are the same on every chip.
    pub(super) fn opcode(self, low: u32) -> Option<u8> {
        Some(self.byte(low)).filter(|opcode| !matches!(opcode, 0x00..=0x02 | 0xC7 | 0xFF))
    }

    pub(super) fn damaged(self, message: impl std::fmt::Display) -> String {
        format!("offset {:#x}: {message}", self.offset)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Table<'a> {
    offset: usize,
    words: &'a [[u8; 4]],
}

impl Table<'_> {
    /// The word with this number in JESD216, from 1 on.
    pub(super) fn word(&self, number: usize) -> Option<Word> {
        let value = u32::from_le_bytes(*self.words.get(number - 1)?);
        Some(Word { value, offset: self.offset + 4 * (number - 1) })
    }

    /// The same, unless its maker has left it blank.
    pub(super) fn filled(&self, number: usize) -> Option<Word> {
        self.word(number).filter(|word| word.value != u32::MAX)
    }
}

pub(super) struct Tables<'a> {
    /// Of the basic table: major, then minor.
    pub revision: (u8, u8),
    pub basic: Table<'a>,
    /// Its first two words, which every table has.
    pub features: Word,
    density: Word,
    /// These are empty if the chip has none.
    pub sector_map: Table<'a>,
    pub four_byte: Table<'a>,
}

impl<'a> Tables<'a> {
    pub(super) fn find(dump: &'a [u8], draft: &mut Draft) -> Result<Tables<'a>, String> {
        if !dump.starts_with(b"SFDP") {
            return Err(
                "offset 0x0: the signature `SFDP` is missing; a dump starts at address 0, \
                        and is raw or in hex as from xxd or hexdump -C"
                    .into(),
            );
        } else if dump.len() > LARGEST_TABLE {
            return Err(format!("offset {LARGEST_TABLE:#x}: a table ends within 64 KiB"));
        }
        let cut = |what: &str| format!("offset {:#x}: the dump ends inside {what}", dump.len());
        let (headers, _) = dump.as_chunks::<HEADER_BYTES>();
        let &[.., major, count, _] = headers.first().ok_or_else(|| cut("the header"))?;
        if major != 1 {
            return Err(format!("offset 0x5: the major revision is {major}, and only 1 exists"));
        }
        let headers = headers.get(1..=usize::from(count) + 1).ok_or_else(|| {
            cut(&format!("the {} parameter headers that offset 0x6 counts", u16::from(count) + 1))
        })?;
        let mut basic = None;
        let (mut sector_map, mut four_byte) = (Table::default(), Table::default());
        for (index, &[low, minor, major, length, a, b, c, high]) in headers.iter().enumerate() {
            let at = HEADER_BYTES * (index + 1);
            let offset = u32::from_le_bytes([a, b, c, 0]) as usize;
            let end = offset + 4 * usize::from(length);
            let table =
                dump.get(offset..end).map(|bytes| Table { offset, words: bytes.as_chunks().0 });
            // The first header is the basic table's, though early chips put their maker's id there.
            let id = if index == 0 { BASIC } else { u16::from_le_bytes([low, high]) };
            match (id, table) {
                (BASIC, _) if index == 0 && (length < 2 || offset < 2 * HEADER_BYTES) => {
                    return Err(format!(
                        "offset {at:#x}: a basic table of {length} words at {offset:#x} is impossible"
                    ));
                }
                (BASIC, None) if index == 0 => {
                    return Err(format!(
                        "offset {at:#x}: the basic table lies from {offset:#x} to {end:#x}, and \
                         the dump ends at {:#x}",
                        dump.len()
                    ));
                }
                // A later revision may follow the first.
                (BASIC, Some(table)) => {
                    let is_later = |(old, known): ((u8, u8), Table)| {
                        major == 1 && minor >= old.1 && table.words.len() >= known.words.len()
                    };
                    if basic.is_none_or(is_later) {
                        basic = Some(((major, minor), table));
                    }
                }
                (SECTOR_MAP, Some(table)) => sector_map = table,
                (FOUR_BYTE, Some(table)) => four_byte = table,
                (BASIC | SECTOR_MAP | FOUR_BYTE, None) => draft.note(format!(
                    "The dump ends before the table that the header at offset {at:#x} points to, \
                     so that is left out."
                )),
                _ => {}
            }
        }
        let (revision, basic) = basic.unwrap_or_default();
        let (features, density) = basic.word(1).zip(basic.word(2)).ok_or_else(|| cut("a table"))?;
        Ok(Tables { revision, basic, features, density, sector_map, four_byte })
    }

    /// The size of the array in bytes.
    pub(super) fn size(&self, draft: &mut Draft) -> Result<u32, String> {
        let count = self.density.bits(30, 0);
        let bits = match self.density.bit(31) {
            true => 1_u64.checked_shl(count).unwrap_or(0),
            false if count.is_power_of_two() => {
                draft.note("The table gives its number of bits, not that less one as it should.");
                count.into()
            }
            false => u64::from(count) + 1,
        };
        if bits.is_power_of_two() && (1 << 15..=LARGEST_BITS).contains(&bits) {
            return Ok((bits / 8) as u32);
        }
        Err(self.density.damaged(format!(
            "the density {:08X}h is not a power of two from 4 KiB to 256 MiB",
            self.density.value
        )))
    }
}
