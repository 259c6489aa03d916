//! What an instruction does when S rises after it: all but the changes of cells.

use super::activity::{Refusal, Undo, Work};
use super::locks::LockState;
use super::waits::Wait;
use super::{Device, Plan};
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::Before;
use crate::part::spi::Spec;
use crate::part::spi::action::Action;
use crate::part::spi::op::Op;
use crate::part::spi::registers::{Condition, Word};
use crate::rules::message::message;
use crate::rules::{Outcome, Rule};

/// A whole instruction.
pub(in crate::spi) struct Command<'a> {
    /// The number of its plan.
    pub plan: usize,
    pub address: u32,
    /// The page buffer: data byte n lies n places after the address's own, wrapping round.
    pub buffer: &'a [u8],
    /// How many data bytes went in or out.
    pub count: u64,
    /// W was low when S fell.
    pub w_low: bool,
    pub at: Time,
}

impl Command<'_> {
    /// The data of an instruction that takes a few bytes.
    fn bytes(&self) -> impl Iterator<Item = u8> {
        let place = |n: u64| (self.address as usize + n as usize) % self.buffer.len();
        (0..self.count).map(move |n| self.buffer[place(n)])
    }
}

/// What an instruction did that its frame does not show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Effect {
    #[default]
    Nothing,
    /// It wrote these register bits, which held `before` and now hold `after`.
    Registers { written: Word, before: Word, after: Word, wears: bool, was_stored_so: bool },
    /// It erased from `start`, and with that the data at `lost`, which is below its address.
    /// With `was_blank`, the block held nothing from that address on.
    Lost { start: u32, lost: u32, was_blank: bool },
}

pub(super) fn protected(by: &'static str) -> Refusal {
    (Rule::WRITE_PROTECTED, message!("{instruction} was not executed: {}", by))
}

impl Device {
    pub(in crate::spi) fn execute(
        &mut self,
        chip: &mut Chip,
        command: &Command,
        effect: &mut Effect,
    ) -> Result<Outcome, Refusal> {
        let (spec, plan, at) = (self.spec.clone(), self.plans.get(command.plan), command.at);
        let (op, action) = (&spec.ops[plan.op], plan.action);
        let volatile = action == Action::WriteStatus && self.enabled.volatile > 0;
        if op.needs_wel && !volatile && self.activity.wel == Some(false) {
            return Err((
                Rule::WEL_NOT_SET,
                message!("{instruction} came without WREN and was ignored"),
            ));
        }
        self.keep_errors(at);
        let before = self.registers.acting();
        let done = self.check_guard(op, command.w_low).and_then(|()| match action {
            _ if action.changes_cells() => self.change_cells(chip, op, action, command, effect),
            _ if action.writes_register() => {
                self.write_registers(chip, op, command, volatile, effect)
            }
            _ => self.act(chip, op, command),
        });
        self.enabled.volatile *= u8::from(action != Action::WriteStatus);
        let outcome = done.inspect_err(|(rule, _)| self.was_refused(command.plan, *rule))?;
        if outcome == Outcome::Executed {
            self.registers.force(&spec, op.set);
            if action == Action::SetBits && op.set.value & spec.registers.one_time & !before != 0 {
                let after = self.registers.acting();
                *effect = Effect::Registers {
                    written: op.set.mask,
                    before,
                    after,
                    wears: false,
                    was_stored_so: false,
                };
            }
            let is_new = |mode: &&(_, Condition)| {
                mode.1.holds(self.registers.acting()) && !mode.1.holds(before)
            };
            if let Some((mode, _)) = spec.modes.not_modelled.iter().find(is_new) {
                let message = message!("{instruction} turned on {}, which the model lacks", *mode);
                chip.checker.report(Rule::NOT_MODELLED, at, message);
            }
        }
        Ok(outcome)
    }

    /// What a refusal leaves in the registers.
    pub(in crate::spi) fn was_refused(&mut self, plan: usize, rule: Rule) {
        let (flags, &Plan { action, op, .. }) = (&self.spec.flags, self.plans.get(plan));
        if action.changes_cells() && self.spec.ops[op].flags_refusal {
            let errors = match rule {
                Rule::WRITE_PROTECTED => flags.protected | self.failure_bits(action),
                // Its cells are those of a suspended cycle.
                Rule::BUSY => self.failure_bits(action),
                _ => 0,
            };
            self.registers.force(&self.spec, Condition { mask: errors, value: errors });
        }
        let writes = action.changes_cells() || action.writes_register();
        let clears_wel = match rule {
            Rule::WRITE_PROTECTED => flags.refusal_clears_wel,
            Rule::BYTE_BOUNDARY | Rule::INCOMPLETE => flags.abort_clears_wel && writes,
            _ => false,
        };
        if clears_wel {
            self.activity.wel = Some(false);
        }
    }

    pub(super) fn failure_bits(&self, action: Action) -> Word {
        if action.erases() { self.spec.flags.erase_failed } else { self.spec.flags.program_failed }
    }

    /// The protection of the status registers themselves.
    fn check_guard(&self, op: &Op, w_low: bool) -> Result<(), Refusal> {
        let layout = &self.spec.registers;
        let message = if !op.guarded {
            return Ok(());
        } else if self.registers.surely_set(layout.lock) {
            message!(
                "{instruction} was not executed: {} has locked the status registers until the next power-up",
                self.names(layout.lock)
            )
        } else if w_low && self.registers.surely_set(layout.protect) {
            message!(
                "{instruction} was not executed: W is low, and the protect bit ({}) is set",
                self.names(layout.protect)
            )
        } else {
            return Ok(());
        };
        Err((Rule::WRITE_PROTECTED, message))
    }

    fn act(&mut self, chip: &mut Chip, op: &Op, command: &Command) -> Result<Outcome, Refusal> {
        let at = command.at;
        match op.action {
            action if action.wakes() => self.wake(chip, op.name, command.count > 0, at),
            action if action.changes_locks() => self.change_locks(chip, op, command)?,
            Action::WriteEnable => self.enable_writes(),
            Action::WriteDisable => {
                self.activity.disable_writes();
                self.enabled.volatile = 0;
            }
            Action::WriteEnableVolatile => {
                self.enabled.volatile = if op.next_only { 2 } else { u8::MAX }
            }
            Action::Suspend => return Ok(self.activity.suspend(chip, &self.spec.flags, op, at)),
            Action::Resume => {
                let outcome = self.activity.resume(chip, &self.spec.flags, op, at)?;
                if outcome == Outcome::Executed {
                    self.waits.start(&chip.checker, Rule::T_SUS, None, at, op.name);
                }
                return Ok(outcome);
            }
            Action::PowerDown => {
                self.asleep = true;
                self.waits.start(&chip.checker, Rule::T_DP, None, at, op.name);
                chip.coverage.hit_named("feature", "sleep");
            }
            Action::ResetEnable => self.enabled.reset_next = true,
            Action::Reset => self.reset_by_command(chip, op, at)?,
            Action::SetWrap => {
                let setting = self.spec.burst.bits.equal_to(usize::from(command.buffer[0] >> 4));
                self.registers.force(&self.spec, setting);
            }
            _ => {}
        }
        if op.cycle.is_some() {
            self.start_work(chip, op, command, Vec::new(), Undo::Nothing, true);
        } else if op.needs_wel && !op.keeps_wel {
            self.activity.wel = Some(false);
        }
        Ok(Outcome::Executed)
    }

    #[inline]
    pub(in crate::spi) fn enable_writes(&mut self) {
        (self.activity.wel, self.enabled.volatile) = (Some(true), 0);
    }

    fn reset_by_command(&mut self, chip: &mut Chip, op: &Op, at: Time) -> Result<(), Refusal> {
        if op.needs_enable && !self.enabled.reset_now {
            let message =
                message!("{instruction} did not come straight after its enable and was ignored");
            return Err((Rule::BAD_SEQUENCE, message));
        }
        if let Some(work) = self.activity.work.as_mut().filter(|work| at >= work.cycle.end) {
            chip.require_confirmed(&mut work.cycle, at);
        }
        let recovery = self.reset(chip, at, "a software reset came");
        self.waits.start(&chip.checker, Rule::T_RST, recovery, at, op.name);
        if self.asleep {
            self.wake(chip, op.name, false, at);
        }
        chip.coverage.hit_named("feature", "reset");
        Ok(())
    }

    /// Ends deep power-down after the instruction `name`.
    pub(in crate::spi) fn wake(
        &mut self,
        chip: &Chip,
        name: &'static str,
        read_signature: bool,
        at: Time,
    ) {
        let was_asleep = std::mem::take(&mut self.asleep);
        let limit = self
            .spec
            .release_with_signature
            .filter(|_| read_signature)
            .or(chip.checker.limit(Rule::T_RDP));
        let waits = was_asleep || self.spec.release_always_waits && !read_signature;
        if let Some(limit) = limit.filter(|_| waits) {
            self.waits.add(Wait {
                rule: Rule::T_RDP,
                since: at,
                limit,
                after: name,
                ignores: was_asleep,
            });
        }
    }

    fn change_locks(&mut self, chip: &mut Chip, op: &Op, command: &Command) -> Result<(), Refusal> {
        let spec = &self.spec.protection.locks;
        if self.registers.surely(spec.frozen) {
            let message = message!(
                "{instruction} was not executed: {} has frozen the locks",
                self.names(spec.frozen.mask)
            );
            return Err((Rule::WRITE_PROTECTED, message));
        }
        let (locked, freezes) = match op.action {
            Action::LockAll | Action::UnlockAll => {
                self.locks = LockState::all(Some(op.action == Action::LockAll));
                return Ok(());
            }
            Action::WriteLocks => {
                if self.locks.unpack(spec, &command.bytes().collect::<Vec<_>>()) {
                    let message = message!("{instruction} set a lock that the model lacks");
                    chip.checker.report(Rule::NOT_MODELLED, command.at, message);
                }
                return Ok(());
            }
            Action::WriteLock => {
                let byte = command.bytes().next().unwrap_or(0);
                ((byte ^ spec.values[1]) & spec.mask == 0, byte & spec.down_mask != 0)
            }
            action => (action == Action::Lock, false),
        };
        match self.locks.set(spec, command.address, locked, freezes) {
            true => Ok(()),
            false => Err(protected("that lock is locked down until the next power-up or reset")),
        }
    }

    /// Starts a command's cycle. If a recording leaves open that it was executed, so is the cycle.
    pub(super) fn start_work(
        &mut self,
        chip: &mut Chip,
        op: &Op,
        command: &Command,
        before: Vec<Before>,
        undo: Undo,
        certain: bool,
    ) {
        let Some(mut time) = op.cycle.as_ref().map(|cycle| *cycle.at(self.registers.acting()))
        else {
            return;
        };
        let page = self.spec.page;
        let is_short = op.short_if_only != 0 && command.count == 0;
        let bytes = if op.action.takes_page() || is_short { command.count } else { page.into() };
        let duration = time.duration_for(bytes.min(page.into()) as u32, page);
        time.max = duration.max;
        let cycle = chip.start_cycle(op.name, command.at, duration, before);
        if cycle.fails {
            self.leave_half_done(chip, &undo);
        }
        let middle = cycle.start + (cycle.end - cycle.start) / 2;
        let work = Work {
            action: Some(op.action),
            time: Some(time),
            suspends: op.suspends,
            takes_programs: op.suspend_takes_programs,
            wel_until: if op.holds_wel { Time::MAX } else { middle },
            errors: if cycle.fails && op.action.changes_cells() {
                self.failure_bits(op.action)
            } else {
                0
            },
            undo,
            ..Work::bare(cycle)
        };
        let activity = &mut self.activity;
        (activity.work, activity.maybe_busy) = (certain.then_some(work), !certain);
        activity.wel = (certain || activity.wel.is_none()).then_some(false);
    }

    fn write_registers(
        &mut self,
        chip: &mut Chip,
        op: &Op,
        command: &Command,
        volatile: bool,
        effect: &mut Effect,
    ) -> Result<Outcome, Refusal> {
        let spec: &Spec = &self.spec;
        let mapped = self.mapped(command.address).filter(|_| op.action == Action::WriteRegister);
        let places =
            mapped.as_ref().map_or(&op.places[..], |mapped| std::slice::from_ref(&mapped.place));
        let mut written = Condition::ALWAYS;
        for (&place, byte) in places.iter().zip(command.bytes()) {
            written.mask |= 0xFF << (8 * place);
            written.value |= Word::from(byte) << (8 * place);
        }
        written.mask |= if (command.count as usize) < places.len() { op.short_clears } else { 0 };

        let stores =
            !volatile && op.cycle.is_some() && mapped.is_none_or(|mapped| mapped.is_stored);
        let certain = volatile || !op.needs_wel || self.activity.wel.is_some();
        let (before, stored) = (self.registers.acting(), self.registers.stored());
        self.registers.write(spec, written, stores, certain);
        let (after, changed) = (self.registers.acting(), stored ^ self.registers.stored());
        let wears = stores && (op.cycle_if_changed == 0 || changed & op.cycle_if_changed != 0);
        let was_stored_so = changed == 0 && before == after;
        *effect = Effect::Registers { written: written.mask, before, after, wears, was_stored_so };
        if wears {
            let moved = changed | before ^ after;
            let is_short = moved != 0 && moved & !op.short_if_only == 0;
            // A cycle that stores no byte is a short one.
            let command = &Command { count: if is_short { 0 } else { command.count }, ..*command };
            self.start_work(chip, op, command, Vec::new(), Undo::Registers(stored), certain);
        } else if (op.needs_wel || volatile) && !op.keeps_wel {
            self.activity.wel = Some(false);
        }
        Ok(Outcome::Executed)
    }
}
