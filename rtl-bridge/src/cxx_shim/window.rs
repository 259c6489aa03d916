//! All the inputs of an SPI flash in one word.
//!
//! Verilator lays out a model's ports side by side, so one load of eight bytes mostly shows them all.

use norvip::Pins;

/// Memory is readable in pieces of at least this size and alignment.
const PAGE: usize = 4096;
const SLOTS: usize = 2048;

/// The address of eight readable bytes that hold these bits, and their mask in that word.
/// `lanes` has the address and the mask of each byte.
pub(super) fn window(lanes: &[(usize, u8)]) -> Option<(usize, u64)> {
    let addresses = || lanes.iter().map(|lane| lane.0);
    let (first, last) = (addresses().min()?, addresses().max()?);
    let start = first.min((last | (PAGE - 1)) - 7);
    let mut mask = [0; 8];
    for &(address, bits) in lanes {
        *mask.get_mut(address - start)? |= bits;
    }
    Some((start, u64::from_ne_bytes(mask)))
}

/// The pins that some words have stood for.
pub(super) struct Memo([(u64, Pins); SLOTS]);

impl Memo {
    /// No word has all its bits set, since an SPI flash has far fewer inputs.
    pub(super) fn new() -> Self {
        Self([(!0, Pins::default()); SLOTS])
    }

    #[inline(always)]
    fn slot(word: u64) -> usize {
        (word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOTS.ilog2())) as usize
    }

    #[inline(always)]
    pub(super) fn get(&self, word: u64) -> Option<Pins> {
        let (known, pins) = self.0[Self::slot(word)];
        (known == word).then_some(pins)
    }

    pub(super) fn insert(&mut self, word: u64, pins: Pins) {
        self.0[Self::slot(word)] = (word, pins);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_spans_eight_bytes_and_no_page_without_a_port() {
        let word = u64::from_ne_bytes;
        let near = [(0x1007, 0x0F), (0x1000, 1), (0x1000, 4)];
        assert_eq!(window(&near), Some((0x1000, word([5, 0, 0, 0, 0, 0, 0, 0x0F]))));
        assert_eq!(window(&[(0x1000, 1), (0x1008, 1)]), None);
        let at_the_end = [(0x1FFD, 1), (0x1FFE, 2)];
        assert_eq!(window(&at_the_end), Some((0x1FF8, word([0, 0, 0, 0, 0, 1, 2, 0]))));
        let across = [(0x1FFF, 1), (0x2000, 2)];
        assert_eq!(window(&across), Some((0x1FFF, word([1, 2, 0, 0, 0, 0, 0, 0]))));
    }
}
