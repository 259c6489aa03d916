//! The values of the registers: as they act, as they are stored, and as far as they are known.

use crate::base::Error;
use crate::chip::Settings;
use crate::part::spi::Spec;
use crate::part::spi::registers::{Condition, STATUS, Word};

pub(super) struct RegisterFile {
    acting: Word,
    /// What comes back after a reset.
    stored: Word,
    /// The bits that cannot be cleared in this run.
    fixed: Word,
    /// The bits that a recording has yet to show.
    unseen: Word,
    /// Rules may not rely on those bits: the start is unknown.
    distrustful: bool,
}

impl RegisterFile {
    pub(super) fn new(
        name: &str,
        spec: &Spec,
        settings: &Settings,
        recorded: bool,
    ) -> Result<RegisterFile, Error> {
        let layout = &spec.registers;
        let (mut value, mut unseen) = (layout.initial, if recorded { layout.writable } else { 0 });
        if let Some(given) = settings.status.map(Word::from) {
            let writable = layout.writable & STATUS;
            if given & !writable != 0 {
                let message = format!("the writable bits of the {name} are {writable:X}h");
                return Err(Error::setting("status", message));
            }
            (value, unseen) = (given | value & !writable, unseen & !writable);
        }
        if let Some(enabled) = settings.quad_enable {
            if layout.quad_enable == 0 {
                return Err(Error::setting("quad_enable", format!("the {name} has no QE bit")));
            }
            value = value & !layout.quad_enable | if enabled { layout.quad_enable } else { 0 };
            unseen &= !layout.quad_enable;
        }
        let stored = value & !layout.volatile | layout.initial & layout.volatile;
        let mut file = RegisterFile {
            acting: value,
            stored,
            fixed: layout.fixed & value,
            unseen,
            distrustful: false,
        };
        file.load(spec);
        Ok(file)
    }

    #[inline]
    pub(super) fn acting(&self) -> Word {
        self.acting
    }

    pub(super) fn stored(&self) -> Word {
        self.stored
    }

    #[inline]
    pub(super) fn unseen(&self) -> Word {
        self.unseen
    }

    /// Whether no rule may rely on one of these bits.
    pub(super) fn doubts(&self, bits: Word) -> bool {
        self.distrustful && self.unseen & bits != 0
    }

    /// Whether a condition certainly holds.
    pub(super) fn surely(&self, condition: Condition) -> bool {
        !self.doubts(condition.mask) && condition.holds(self.acting)
    }

    /// Whether a bit, which the part may lack, is certainly set.
    pub(super) fn surely_set(&self, bit: Word) -> bool {
        self.acting & bit != 0 && !self.doubts(bit)
    }

    /// Makes a condition true. Bits that nothing can clear again outlast a reset.
    pub(super) fn force(&mut self, spec: &Spec, condition: Condition) {
        self.acting = condition.forced_on(self.acting);
        self.stored |= condition.value & condition.mask & spec.registers.one_time;
        self.unseen &= !condition.mask;
    }

    /// Makes a condition true for good.
    pub(super) fn force_stored(&mut self, spec: &Spec, condition: Condition) {
        self.force(spec, condition);
        let lasting = Condition { mask: condition.mask & !spec.registers.volatile, ..condition };
        self.stored = lasting.forced_on(self.stored);
    }

    /// Writes the bits of `mask`. Without `certain`, a recording leaves open that this happened.
    pub(super) fn write(&mut self, spec: &Spec, written: Condition, stores: bool, certain: bool) {
        let (layout, value) = (&spec.registers, written.value);
        let mask = written.mask & layout.writable;
        let keeps_quad = spec.modes.qpi_needs_quad_enable && spec.modes.qpi.holds(self.acting);
        let stays = layout.one_time | self.fixed | if keeps_quad { layout.quad_enable } else { 0 };
        let after = |old: Word, mask: Word| {
            (old & !mask | value & mask | old & stays) & (old | !layout.one_time_low)
        };
        self.acting = after(self.acting, mask);
        if stores {
            self.stored = after(self.stored, mask & !layout.volatile);
        }
        let settled = mask & (value | !stays) & (!value | !layout.one_time_low);
        self.unseen = if certain { self.unseen & !settled } else { self.unseen | mask };
    }

    /// Takes back the bits of a write from `old` that `coins` picks.
    pub(super) fn leave_half_written(&mut self, old: Word, coins: Word, recorded: bool) {
        let changed = old ^ self.stored;
        self.stored ^= changed & coins;
        self.acting = self.acting & !changed | self.stored & changed;
        self.unseen |= if recorded { changed } else { 0 };
    }

    /// Goes back to the stored values.
    pub(super) fn reset(&mut self, spec: &Spec) {
        let kept = spec.registers.until_power_up;
        self.acting = self.stored & !kept | self.acting & kept;
        self.load(spec);
    }

    pub(super) fn power_down(&mut self, spec: &Spec) {
        let layout = &spec.registers;
        let lost = Condition {
            mask: layout.until_power_up | layout.lock,
            value: layout.initial & !layout.lock,
        };
        (self.stored, self.acting) = (lost.forced_on(self.stored), lost.forced_on(self.acting));
        self.reset(spec);
    }

    fn load(&mut self, spec: &Spec) {
        let before = self.acting;
        for &(bit, from) in &spec.modes.power_up {
            self.acting = self.acting & !bit | if from.holds(before) { bit } else { 0 };
        }
    }

    /// A recording has shown these bits.
    pub(super) fn learn(&mut self, spec: &Spec, shown: Condition) {
        let learnt = Condition { mask: self.unseen & shown.mask, ..shown };
        self.force_stored(spec, learnt);
        self.fixed &= self.acting;
    }

    /// Traffic outside the recording may have changed these bits.
    pub(super) fn distrust(&mut self, bits: Word) {
        (self.distrustful, self.unseen) = (true, self.unseen | bits);
    }
}
