//! The memory cells. Storage is sparse, so a large part starts as fast as a small one.

use std::ops::Range;

use crate::base::random::Random;

const BLOCK: u32 = 4096;

/// A byte of which some bits may be unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Byte {
    pub value: u8,
    pub unknown: u8,
}

impl Byte {
    pub(crate) const UNKNOWN: Byte = Byte { value: 0xFF, unknown: 0xFF };

    pub(crate) const fn known(value: u8) -> Byte {
        Byte { value, unknown: 0 }
    }

    /// The bits that both bytes know and that differ.
    pub(crate) const fn differences(self, other: Byte) -> u8 {
        (self.value ^ other.value) & !self.unknown & !other.unknown
    }

    /// This byte with the bits cleared that are 0 in `data`.
    pub(crate) const fn programmed(self, data: u8) -> Byte {
        Byte { value: self.value & data, unknown: self.unknown & data }
    }

    /// This byte, with its unknown bits taken from `other` where that knows them.
    pub(crate) const fn or(self, other: Byte) -> Byte {
        let taken = self.unknown & !other.unknown;
        Byte { value: self.value & !taken | other.value & taken, unknown: self.unknown & !taken }
    }
}

/// What a cycle does to its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    /// Clears bits.
    Program,
    /// Sets every bit.
    Erase,
    /// Erases, then programs.
    Rewrite,
}

/// The content of a range before a cycle changed it, kept in case the cycle is interrupted.
#[derive(Clone, Debug)]
pub(crate) struct Before {
    pub range: Range<u32>,
    change: Change,
    /// For each block's share of the range: 1 and its old values, or 0 for all FFh.
    shares: Vec<u8>,
}

struct Stuck {
    address: u32,
    mask: u8,
    value: u8,
}

/// The two halves of each [`Byte`] lie apart, so that a page is programmed many cells at a time.
#[derive(Clone)]
struct Block {
    value: [u8; BLOCK as usize],
    unknown: [u8; BLOCK as usize],
}

pub(crate) struct Array {
    size: u32,
    blocks: Vec<Option<Box<Block>>>,
    /// Which blocks without storage are erased, unless every cell is known.
    erased: Option<Vec<bool>>,
    stuck: Vec<Stuck>,
}

/// Cuts a range at block boundaries.
fn shares(range: &Range<u32>) -> impl Iterator<Item = Range<u32>> + use<> {
    let Range { start, end } = *range;
    (start / BLOCK..end.div_ceil(BLOCK))
        .map(move |n| start.max(n * BLOCK)..end.min((n + 1) * BLOCK))
}

/// The block of an address, and its place there.
#[inline]
fn locate(address: u32) -> (usize, usize) {
    ((address / BLOCK) as usize, (address % BLOCK) as usize)
}

impl Block {
    #[cold]
    fn filled_with(byte: Byte) -> Box<Block> {
        Box::new(Block { value: [byte.value; _], unknown: [byte.unknown; _] })
    }
}

fn within_block(share: &Range<u32>) -> Range<usize> {
    let start = (share.start % BLOCK) as usize;
    start..start + share.len()
}

impl Array {
    pub(crate) fn erased(size: u32) -> Array {
        Array {
            size,
            blocks: vec![None; size.div_ceil(BLOCK) as usize],
            erased: None,
            stuck: Vec::new(),
        }
    }

    pub(crate) fn unknown(size: u32) -> Array {
        Array { erased: Some(vec![false; size.div_ceil(BLOCK) as usize]), ..Array::erased(size) }
    }

    pub(crate) fn size(&self) -> u32 {
        self.size
    }

    #[inline]
    fn blank(&self, block: usize) -> Byte {
        match &self.erased {
            Some(erased) if !erased[block] => Byte::UNKNOWN,
            _ => Byte::known(0xFF),
        }
    }

    #[inline]
    pub(crate) fn get(&self, address: u32) -> Byte {
        let (block, at) = locate(address);
        match &self.blocks[block] {
            Some(cells) => Byte { value: cells.value[at], unknown: cells.unknown[at] },
            None => self.blank(block),
        }
    }

    /// Copies the values of the cells from an address on.
    #[inline]
    pub(crate) fn read_values(&self, mut address: u32, mut values: &mut [u8]) {
        while !values.is_empty() {
            let (block, at) = locate(address);
            let (share, rest) = values.split_at_mut(values.len().min(BLOCK as usize - at));
            match &self.blocks[block] {
                Some(cells) => share.copy_from_slice(&cells.value[at..at + share.len()]),
                None => share.fill(0xFF),
            }
            (address, values) = (address + share.len() as u32, rest);
        }
    }

    /// Gives the cells from an address on these values. Erased blocks stay without storage.
    pub(crate) fn write(&mut self, address: u32, values: &[u8]) {
        for share in shares(&(address..address + values.len() as u32)) {
            let values = &values[(share.start - address) as usize..][..share.len()];
            if share.len() == BLOCK as usize && values.iter().all(|&value| value == 0xFF) {
                self.blank_out(locate(share.start).0, true);
            } else if !share.is_empty() {
                let cells = self.stored(locate(share.start).0);
                cells.value[within_block(&share)].copy_from_slice(values);
                cells.unknown[within_block(&share)].fill(0);
            }
        }
        self.apply_stuck_bits();
    }

    /// Takes a block's storage away, and leaves it erased or unknown.
    fn blank_out(&mut self, block: usize, is_erased: bool) {
        if self.blocks[block].is_some() {
            self.blocks[block] = None;
        }
        if !is_erased || self.erased.is_some() {
            let count = self.blocks.len();
            self.erased.get_or_insert_with(|| vec![true; count])[block] = is_erased;
        }
    }

    /// Takes over the values of an array of the same size.
    pub(crate) fn copy_from(&mut self, other: &Array) {
        let known = |cells: &Block| Box::new(Block { value: cells.value, unknown: [0; _] });
        let blocks = other.blocks.iter().map(|cells| cells.as_deref().map(known));
        self.blocks.iter_mut().zip(blocks).for_each(|(own, cells)| *own = cells);
        self.erased = None;
        self.apply_stuck_bits();
    }

    /// The first cell of a range that is known to hold something.
    pub(crate) fn first_written(&self, range: Range<u32>) -> Option<u32> {
        let stored = shares(&range).filter(|share| self.blocks[locate(share.start).0].is_some());
        stored.flatten().find(|&address| self.get(address).differences(Byte::known(0xFF)) != 0)
    }

    #[inline]
    pub(crate) fn set(&mut self, address: u32, mut byte: Byte) {
        for stuck in self.stuck.iter().filter(|stuck| stuck.address == address) {
            byte = Byte {
                value: byte.value & !stuck.mask | stuck.value,
                unknown: byte.unknown & !stuck.mask,
            };
        }
        if byte.unknown != 0 {
            self.erased.get_or_insert_with(|| vec![true; self.blocks.len()]);
        }
        let (block, at) = locate(address);
        let cells = self.stored(block);
        (cells.value[at], cells.unknown[at]) = (byte.value, byte.unknown);
    }

    #[inline]
    fn stored(&mut self, block: usize) -> &mut Block {
        let blank = self.blank(block);
        self.blocks[block].get_or_insert_with(|| Block::filled_with(blank))
    }

    /// Clears the bits that are 0 in `data`, and returns the result.
    #[inline]
    pub(crate) fn program(&mut self, address: u32, data: u8) -> Byte {
        let new = self.get(address).programmed(data);
        self.set(address, new);
        new
    }

    /// Programs consecutive cells at once, if that leaves each with its `data` or that is FFh.
    /// Otherwise, and where it is not easily seen, returns false with no cell changed.
    pub(crate) fn program_cleanly(&mut self, address: u32, data: &[u8]) -> bool {
        let (block, start) = locate(address);
        let span = start..start + data.len();
        if span.end > BLOCK as usize || !self.stuck.is_empty() {
            return false;
        }
        let is_known = self.erased.is_none();
        let cells = self.stored(block);
        let pairs = || cells.value[span.clone()].iter().zip(data);
        let lost = |(&old, &data): (&u8, &u8)| if data == 0xFF { 0 } else { data & !old };
        let is_lost =
            |lost: fn((&u8, &u8)) -> u8| pairs().map(lost).fold(0, |any, bits| any | bits) != 0;
        if is_lost(|(old, data)| data & !old) && is_lost(lost) {
            return false;
        }
        let clear =
            |half: &mut [u8]| half.iter_mut().zip(data).for_each(|(bits, data)| *bits &= data);
        clear(&mut cells.value[span.clone()]);
        if !is_known {
            clear(&mut cells.unknown[span]);
        }
        true
    }

    /// Fills the unknown bits of a cell from a recorded read.
    pub(crate) fn learn(&mut self, address: u32, seen: Byte) {
        let old = self.get(address);
        if old.unknown & !seen.unknown != 0 {
            self.set(address, old.or(seen));
        }
    }

    pub(crate) fn erase(&mut self, range: Range<u32>) {
        for share in shares(&range) {
            let block = (share.start / BLOCK) as usize;
            if share.len() == BLOCK as usize {
                self.blank_out(block, true);
            } else {
                share.for_each(|address| self.set(address, Byte::known(0xFF)));
            }
        }
        self.apply_stuck_bits();
    }

    /// Makes a range unknown, so that a recording's word is taken for it.
    pub(crate) fn forget(&mut self, range: Range<u32>) {
        for share in shares(&range) {
            let block = locate(share.start).0;
            if share.len() == BLOCK as usize && self.blocks[block].is_none() {
                self.blank_out(block, false);
            } else {
                share.for_each(|at| self.set(at, Byte { unknown: 0xFF, ..self.get(at) }));
            }
        }
    }

    /// The runs of cells that have an unknown bit.
    pub(crate) fn unknown_ranges(&self) -> Vec<Range<u32>> {
        let mut runs: Vec<Range<u32>> = Vec::new();
        let mut add = |range: Range<u32>| match runs.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => runs.push(range),
        };
        for share in shares(&(0..self.size)) {
            match self.blocks[(share.start / BLOCK) as usize] {
                Some(_) => {
                    share.filter(|&at| self.get(at).unknown != 0).for_each(|at| add(at..at + 1))
                }
                None if self.get(share.start).unknown != 0 => add(share),
                None => {}
            }
        }
        runs
    }

    pub(crate) fn stick(&mut self, address: u32, bit: u8, high: bool) {
        self.stuck.push(Stuck { address, mask: 1 << bit, value: u8::from(high) << bit });
        self.apply_stuck_bits();
    }

    pub(crate) fn unstick_all(&mut self) {
        self.stuck.clear();
    }

    fn apply_stuck_bits(&mut self) {
        for index in 0..self.stuck.len() {
            let address = self.stuck[index].address;
            self.set(address, self.get(address));
        }
    }

    /// Remembers a range that a cycle is about to change.
    pub(crate) fn before(&self, range: Range<u32>, change: Change) -> Before {
        let mut before = Before { range: 0..0, change, shares: Vec::new() };
        self.remember(&mut before, range, change);
        before
    }

    /// The same in the storage of an earlier one.
    #[inline]
    pub(crate) fn remember(&self, before: &mut Before, range: Range<u32>, change: Change) {
        let old = &mut before.shares;
        old.clear();
        for share in shares(&range) {
            let cells = &self.blocks[locate(share.start).0];
            old.push(cells.is_some().into());
            if let Some(cells) = cells {
                old.extend_from_slice(&cells.value[within_block(&share)]);
            }
        }
        (before.range, before.change) = (range, change);
    }

    /// Takes back part of a finished change, as if its cycle had stopped at `progress` (0 to 1).
    pub(crate) fn interrupt(&mut self, before: &Before, progress: f64, random: &mut Random) {
        // Even at the very start or end of a cycle, some cells go each way.
        let odds = |progress: f64| progress.clamp(0.125, 0.875);
        let mut rest = &before.shares[..];
        for share in shares(&before.range) {
            let is_stored = rest.split_off_first() == Some(&1);
            let old = is_stored.then(|| rest.split_off(..share.len())).flatten();
            if old.is_none() && before.change == Change::Erase {
                continue;
            }
            for (index, address) in share.enumerate() {
                let (old, new) = (old.map_or(0xFF, |old| old[index]), self.get(address));
                let (from, to, progress) = match before.change {
                    Change::Rewrite if progress < 0.5 => (old, 0xFF, progress * 2.0),
                    Change::Rewrite => (0xFF, new.value, progress * 2.0 - 1.0),
                    Change::Program | Change::Erase => (old, new.value, progress),
                };
                let done = if from == to { 0 } else { random.bits(odds(progress)) };
                self.set(address, Byte { value: from & !done | to & done, ..new });
            }
        }
    }
}
