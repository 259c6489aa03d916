//! The state of the block locks. Only those that differ from the rest take memory.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::memory::array::Byte;
use crate::part::spi::protection::Locks;

/// By block number; a state is `None` while a recording leaves it open.
pub(super) struct LockState {
    usual: Option<bool>,
    others: BTreeMap<usize, Option<bool>>,
    /// Locks that cannot change until a reset.
    frozen: BTreeSet<usize>,
}

impl LockState {
    pub(super) fn all(locked: Option<bool>) -> LockState {
        LockState { usual: locked, others: BTreeMap::new(), frozen: BTreeSet::new() }
    }

    fn get(&self, block: usize) -> Option<bool> {
        self.others.get(&block).copied().unwrap_or(self.usual)
    }

    /// Changes the lock at an address, unless it is frozen.
    pub(super) fn set(&mut self, spec: &Locks, address: u32, locked: bool, freezes: bool) -> bool {
        let (block, _) = spec.blocks.around(address);
        let can_change = !self.frozen.contains(&block);
        if can_change {
            self.others.insert(block, Some(locked));
            self.frozen.extend(freezes.then_some(block));
        }
        can_change
    }

    /// Whether any block of a range is locked, if that is known.
    pub(super) fn cover(&self, spec: &Locks, range: &Range<u32>) -> Option<bool> {
        let blocks = spec.blocks.touched_by(range);
        let others = || self.others.range(blocks.clone()).map(|(_, &state)| state);
        let states = || others().chain((others().count() < blocks.len()).then_some(self.usual));
        match states().any(|state| state == Some(true)) {
            true => Some(true),
            false => states().all(|state| state.is_some()).then_some(false),
        }
    }

    /// What `read-lock` gives at an address.
    pub(super) fn byte_at(&self, spec: &Locks, address: u32) -> Byte {
        let (block, _) = spec.blocks.around(address);
        let down = if self.frozen.contains(&block) { spec.down_mask } else { 0 };
        match self.get(block) {
            Some(locked) => {
                Byte { value: spec.values[usize::from(locked)] | down, unknown: !spec.mask }
            }
            None => Byte { value: spec.values[1], unknown: 0xFF },
        }
    }

    /// Byte `index` of what `read-locks` gives.
    pub(super) fn packed(&self, spec: &Locks, index: u32) -> Byte {
        let Some(place) = u32::from(spec.bytes).checked_sub(index + 1) else {
            return Byte { value: 0, unknown: 0xFF };
        };
        let inside = spec.order.iter().enumerate().filter(|(_, bit)| *bit / 8 == place);
        inside.fold(Byte::known(0), |byte, (block, bit)| Byte {
            value: byte.value | u8::from(self.get(block) != Some(false)) << (bit % 8),
            unknown: byte.unknown | u8::from(self.get(block).is_none()) << (bit % 8),
        })
    }

    /// Takes the bytes of `write-locks`, and returns whether they set any bit that is no block's.
    pub(super) fn unpack(&mut self, spec: &Locks, bytes: &[u8]) -> bool {
        let mut left: u32 = bytes.iter().map(|byte| byte.count_ones()).sum();
        for (block, bit) in spec.order.iter().enumerate() {
            if let Some(byte) = bytes.get(usize::from(spec.bytes) - 1 - *bit as usize / 8) {
                let locked = byte >> (bit % 8) & 1 != 0;
                left = left.saturating_sub(locked.into());
                self.others.insert(block, Some(locked));
            }
        }
        left > 0
    }
}
