//! Resets and the supply: what they end, what they leave, and how long the chip then needs.

use super::activity::{Activity, Undo, Work};
use super::locks::LockState;
use super::{Device, Enabled};
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::cycle::Cycle;
use crate::part::spi::ResetPin;
use crate::part::spi::op::Op;
use crate::part::spi::registers::Word;
use crate::rules::Rule;
use crate::spi::layout::NEVER;

impl Device {
    /// What RESET does `at` some time from its fall on.
    pub(in crate::spi) fn reset_by_pin(&mut self, chip: &mut Chip, fell: Time, at: Time) {
        if self.spec.reset != ResetPin::KeepsCycle {
            let waking = chip
                .checker
                .limit(Rule::T_RDP)
                .filter(|_| self.asleep && chip.checker.limit(Rule::T_RHSL).is_some());
            let recovery = self
                .reset(chip, at, "RESET fell")
                .max(waking.filter(|_| self.spec.reset == ResetPin::Restarts));
            self.recovery = Some((fell, recovery));
            self.asleep &= self.spec.reset == ResetPin::AbortsCycle;
        } else if let Some(work) = &mut self.activity.work {
            work.wel_until = NEVER;
        }
        self.activity.wel = Some(false);
        chip.coverage.hit_named("feature", "reset");
    }

    pub(in crate::spi) fn reset_rises(&mut self, chip: &Chip, at: Time) {
        let (fell, recovery) = self.recovery.take().unwrap_or((at, None));
        // A datasheet that counts one recovery time from the fall counts them all so.
        let whole = self.spec.reset_to_select.map(|usual| usual.max(recovery.unwrap_or(usual)));
        let left = whole.map(|whole| fell + whole - at).or(recovery);
        self.waits.start(&chip.checker, Rule::T_RHSL, left, at, "RESET rose");
    }

    /// Aborts every cycle and returns to the volatile state of power-up, but for deep power-down.
    /// Returns how long the chip needs to recover from an aborted cycle.
    pub(super) fn reset(&mut self, chip: &mut Chip, at: Time, cause: &'static str) -> Option<Time> {
        let Activity { work, suspended, .. } =
            std::mem::replace(&mut self.activity, Activity::IDLE);
        let mut recovery = None;
        for work in work.into_iter().chain(suspended) {
            if work.cycle.is_unfinished(at) {
                self.leave_half_done(chip, &work.undo);
                recovery = recovery.max(work.time.and_then(|time| time.reset));
            }
            chip.abort_cycle(&work.cycle, at, cause);
        }
        self.registers.reset(&self.spec);
        (self.enabled, self.continuous) = (Enabled::default(), self.first_read());
        if !self.spec.protection.locks.outlast_reset {
            self.locks = LockState::all(Some(self.spec.protection.locks.start_locked));
        }
        recovery
    }

    /// The continuous read that the registers start the chip in.
    pub(super) fn first_read(&self) -> Option<u8> {
        let word = self.registers.acting();
        let lines = self.spec.modes.lines(word);
        let starts = |op: &&Op| op.opcode_lines == lines && op.starts_continuous.holds(word);
        self.spec.ops.iter().find(starts).filter(|_| self.allows_continuous).map(|op| op.opcode)
    }

    /// Takes back some of the bits that a cycle has changed outside the array.
    pub(super) fn leave_half_done(&mut self, chip: &mut Chip, undo: &Undo) {
        match undo {
            Undo::Nothing => {}
            Undo::Registers(old) => {
                let coins = Word::from(chip.coin_flips());
                self.registers.leave_half_written(*old, coins << 64 | coins, chip.wiring.recorded);
            }
            Undo::Security(start, old) => {
                for (cell, old) in self.security[*start..].iter_mut().zip(old) {
                    let changed = old.value ^ cell.value;
                    cell.value ^= changed & chip.coin_flips() as u8;
                    cell.unknown |= if chip.wiring.recorded { changed | old.unknown } else { 0 };
                }
            }
        }
    }

    pub(in crate::spi) fn power_down(&mut self, chip: &mut Chip, at: Time) {
        self.reset(chip, at, "power was lost");
        self.registers.power_down(&self.spec);
        self.locks = LockState::all(Some(self.spec.protection.locks.start_locked));
        (self.asleep, self.recovery) = (false, None);
        self.waits.clear();
    }

    pub(in crate::spi) fn power_up(&mut self, chip: &Chip, at: Time) {
        if let Some(limit) = chip.checker.limit(Rule::T_VSL).filter(|_| self.spec.polls_at_power_up)
        {
            let cycle = Cycle { confirmed: true, ..Cycle::pause("power-up", at, limit) };
            self.activity.work = Some(Work { suspends: false, ..Work::bare(cycle) });
        }
        self.waits.start(&chip.checker, Rule::T_VSL, None, at, "power-up");
        self.waits.start(&chip.checker, Rule::T_PUW, None, at, "power-up");
    }
}
