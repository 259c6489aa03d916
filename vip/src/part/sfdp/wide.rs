//! Which instructions a chip has that always take four address bytes.

use super::tables::Word;

/// The instructions that always take four address bytes.
#[derive(Clone, Copy)]
pub(super) enum Wide {
    None,
    /// The basic table says that there are some, or has no way to say so.
    Usual,
    /// The two words of their own table.
    Listed(Word, Word),
}

impl Wide {
    /// Whether their table has this bit set.
    pub(super) fn lists(self, bit: u32) -> bool {
        matches!(self, Wide::Listed(support, _) if support.bit(bit))
    }

    pub(super) fn has(self, bit: u32) -> bool {
        matches!(self, Wide::Usual) || self.lists(bit)
    }

    /// The four-byte twin of an erase.
    pub(super) fn erase(self, kind: Option<u32>, opcode: u8) -> Option<u8> {
        match (self, opcode) {
            (Wide::Listed(_, opcodes), _) => {
                kind.filter(|kind| self.lists(9 + kind)).and_then(|kind| opcodes.opcode(8 * kind))
            }
            (Wide::Usual, 0x20) => Some(0x21),
            (Wide::Usual, 0x52) => Some(0x5C),
            (Wide::Usual, 0xD8) => Some(0xDC),
            _ => None,
        }
    }
}
