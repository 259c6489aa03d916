//! Programs and erases, of the array and of the security registers, and what protects from them.

use std::ops::Range;

use super::activity::{Refusal, Undo};
use super::execute::{Command, Effect, protected};
use super::{Device, no_security_register};
use crate::base::{Time, text};
use crate::chip::Chip;
use crate::memory::array::{Byte, Change};
use crate::part::spi::action::Action;
use crate::part::spi::op::Op;
use crate::part::spi::registers::Condition;
use crate::rules::message::{Arg, message};
use crate::rules::{Outcome, Rule};

impl Command<'_> {
    fn page_start(&self) -> u32 {
        self.address & !(self.buffer.len() as u32 - 1)
    }

    /// The data with its first address, and then the part that has wrapped to the page's start.
    fn stretches(&self) -> [(u32, &[u8]); 2] {
        let (start, bytes) = (self.page_start(), self.count.min(self.buffer.len() as u64) as usize);
        let (below, above) = self.buffer.split_at((self.address - start) as usize);
        let unwrapped = above.len().min(bytes);
        [(self.address, &above[..unwrapped]), (start, &below[..bytes - unwrapped])]
    }

    /// Each address that has data, with its byte.
    fn data(&self) -> impl Iterator<Item = (u32, u8)> {
        self.stretches().into_iter().flat_map(|(first, data)| (first..).zip(data.iter().copied()))
    }
}

fn overlap(a: &Range<u32>, b: &Range<u32>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

impl Device {
    pub(super) fn change_cells(
        &mut self,
        chip: &mut Chip,
        op: &Op,
        action: Action,
        command: &Command,
        effect: &mut Effect,
    ) -> Result<Outcome, Refusal> {
        if self.spec.flags.cleared_by_next {
            self.registers
                .force(&self.spec, Condition { mask: self.failure_bits(action), value: 0 });
        }
        if !action.changes_array() {
            self.change_security(chip, op, command)?;
        } else if self.spec.security.overlay.holds(self.registers.acting()) {
            return Err(protected("the security area lies over the array, and cannot be erased"));
        } else if !op.skips_locked.is_some_and(|block| self.erase_open(chip, op, command, block)) {
            self.change_array(chip, op, command, effect)?;
        }
        Ok(Outcome::Executed)
    }

    /// Erases the blocks that have no lock set, if the locks are known and close only some.
    fn erase_open(&mut self, chip: &mut Chip, op: &Op, command: &Command, block: u32) -> bool {
        let (size, locks) = (self.spec.size, &self.spec.protection.locks);
        if !self.has_locks_in_force() {
            return false;
        }
        let block = block.max(self.spec.erase_unit).min(size);
        let blocks = (0..size).step_by(block as usize).map(|start| start..start + block);
        let mut open = Vec::new();
        for range in blocks {
            match self.check_protection(&range, command.w_low) {
                Ok(true) => open.push(range),
                Err(_) if self.locks.cover(locks, &range) == Some(true) => {}
                _ => return false,
            }
        }
        let is_partial = (1..size / block).contains(&(open.len() as u32));
        if is_partial && self.activity.wel.is_some() {
            let erase = |range: Range<u32>| {
                let before = chip.array.before(range.clone(), Change::Erase);
                chip.array.erase(range.clone());
                chip.count_erases(range, self.spec.erase_unit, command.at);
                before
            };
            let before = open.into_iter().map(erase).collect();
            self.start_work(chip, op, command, before, Undo::Nothing, true);
            return true;
        }
        false
    }

    fn has_locks_in_force(&self) -> bool {
        let locks = &self.spec.protection.locks;
        locks.always || self.registers.acting() & locks.bit != 0
    }

    /// Refuses a protected range. Otherwise returns whether it is certainly not protected.
    fn check_protection(&self, range: &Range<u32>, w_low: bool) -> Result<bool, Refusal> {
        let (protection, word) = (&self.spec.protection, self.registers.acting());
        if w_low && range.start < protection.w_bytes(word) {
            return Err(protected(match protection.w_bytes(word) < self.spec.size {
                true => "W is low, which protects the bottom of the array",
                false => "W is low, which protects the whole array",
            }));
        }
        let (locks, mut certain) = (&protection.locks, true);
        if self.has_locks_in_force() {
            match self.locks.cover(locks, range) {
                Some(true) => return Err(self.locked()),
                state => certain = state.is_some(),
            }
        }
        let area = &self.plans.protected;
        if !overlap(range, area) {
            return Ok(certain);
        } else if self.registers.doubts(protection.deciding_bits()) {
            return Ok(false);
        }
        let (set, first, last) = (
            word & protection.deciding_bits(),
            Arg::Address(area.start),
            Arg::Address(area.end - 1),
        );
        let message = message!(
            "{instruction} was not executed: with {} set, the block-protect bits cover {} to {}",
            self.names(set),
            first,
            last
        );
        let inverted =
            "that bit inverts the protected area: clear it together with the block-protect bits";
        Err((
            Rule::WRITE_PROTECTED,
            if set == protection.complement { message.with_help(inverted) } else { message },
        ))
    }

    /// The refusal for a locked block, with the way out.
    fn locked(&self) -> Refusal {
        let (spec, bit) = (&self.spec, self.spec.protection.locks.bit);
        let message = match self.registers.acting() & bit {
            0 => message!("{instruction} was not executed: its block is locked"),
            _ => message!(
                "{instruction} was not executed: {} is set, and its block is locked",
                self.names(bit)
            ),
        };
        let ways = [Action::UnlockAll, Action::Unlock, Action::WriteLock, Action::WriteLocks];
        let way =
            ways.into_iter().find_map(|action| spec.ops.iter().find(|op| op.action == action));
        let always = if spec.protection.locks.start_locked {
            "; every block is locked after power-up"
        } else {
            ""
        };
        let help = way.map(|op| {
            format!("unlock it first, with WREN and {} ({:02X}h){always}", op.name, op.opcode)
        });
        (Rule::WRITE_PROTECTED, message.with_help(help.as_deref().map_or("", text::intern)))
    }

    fn change_array(
        &mut self,
        chip: &mut Chip,
        op: &Op,
        command: &Command,
        effect: &mut Effect,
    ) -> Result<(), Refusal> {
        let (address, at) = (command.address, command.at);
        let range = match if op.action.takes_page() { Some(self.spec.page) } else { op.size } {
            Some(size) => address & !(size - 1)..(address & !(size - 1)) + size,
            None => self.spec.blocks.around(address).1,
        };
        let touches = |work: &&super::Work| {
            work.cycle.before.iter().any(|before| overlap(&before.range, &range))
        };
        if let Some(paused) = self.suspended().iter().find(touches) {
            let message = message!(
                "{instruction} would change cells whose {} is suspended",
                paused.cycle.name
            );
            return Err((Rule::BUSY, message));
        }
        let certain = self.check_protection(&range, command.w_low)? && self.activity.wel.is_some();

        let change = match op.action {
            Action::Program => Change::Program,
            Action::Write => Change::Rewrite,
            _ => Change::Erase,
        };
        let mut before = std::mem::take(&mut self.spare);
        match &mut before[..] {
            [spare] => chip.array.remember(spare, range.clone(), change),
            _ => before = vec![chip.array.before(range.clone(), change)],
        }
        match change {
            Change::Erase => {
                let lost = chip.array.first_written(range.start..address);
                let was_blank = || chip.array.first_written(address..range.end).is_none();
                let start = range.start;
                *effect = lost.map_or(Effect::Nothing, |lost| Effect::Lost {
                    start,
                    lost,
                    was_blank: was_blank(),
                });
                chip.array.erase(range.clone());
            }
            Change::Rewrite => command
                .data()
                .for_each(|(address, data)| chip.array.set(address, Byte::known(data))),
            Change::Program => {
                let stretches =
                    command.stretches().into_iter().filter(|(_, data)| !data.is_empty());
                stretches.for_each(|(first, data)| program(chip, first, data, at));
            }
        }
        check_page_wrap(chip, command);
        if op.action.erases() {
            let unit = self.spec.erase_unit.min(range.len() as u32);
            chip.count_erases(range.clone(), unit, at);
        }
        if !certain {
            chip.array.forget(range);
        }
        self.start_work(chip, op, command, before, Undo::Nothing, certain);
        Ok(())
    }

    fn change_security(
        &mut self,
        chip: &mut Chip,
        op: &Op,
        command: &Command,
    ) -> Result<(), Refusal> {
        let (layout, address) = (&self.spec.security, command.address);
        let (register, place) =
            layout.locate(address).ok_or_else(|| no_security_register(address))?;
        let (first, size) = ((register * layout.size) as usize, layout.size as usize);
        let is_clear = |place: u32| {
            self.security[first + place as usize].differences(Byte::known(0xFF)) & 1 != 0
        };
        if self.registers.surely_set(layout.lock_of(register))
            || layout.lock_byte.is_some_and(is_clear)
        {
            return Err(protected("the security register is locked for good"));
        }
        let span = if op.action.erases() && layout.erases_all {
            0..self.security.len()
        } else {
            first..first + size
        };
        let cells = &mut self.security[span.clone()];
        let undo = Undo::Security(span.start, cells.to_vec());
        if op.action.erases() {
            cells.fill(Byte::known(0xFF));
        } else {
            for (target, data) in command.data() {
                let index = place.wrapping_add(target.wrapping_sub(address)) as usize;
                if let Some(cell) = cells.get_mut(if layout.wraps { index % size } else { index }) {
                    *cell = cell.programmed(data);
                    check_programmed(chip, target, data, *cell, command.at);
                }
            }
            check_page_wrap(chip, command);
        }
        let certain = self.activity.wel.is_some();
        if !certain {
            cells.fill(Byte::UNKNOWN);
        }
        self.start_work(chip, op, command, Vec::new(), undo, certain);
        Ok(())
    }
}

fn program(chip: &mut Chip, first: u32, data: &[u8], at: Time) {
    if !chip.array.program_cleanly(first, data) {
        for (address, &data) in (first..).zip(data) {
            let result = chip.array.program(address, data);
            check_programmed(chip, address, data, result, at);
        }
    }
}

/// FFh is padding: it is meant to leave a byte as it is.
#[inline]
fn check_programmed(chip: &mut Chip, address: u32, data: u8, result: Byte, at: Time) {
    if result.differences(Byte::known(data)) != 0 && data != 0xFF {
        let (address, data, result) =
            (Arg::Address(address), Arg::Byte(data), Arg::Byte(result.value));
        let message = message!(
            "{instruction} sent {} to {}, which was not erased and now holds {}",
            data,
            address,
            result
        );
        chip.checker.report(Rule::PROGRAM_NOT_ERASED, at, message);
    }
}

fn check_page_wrap(chip: &mut Chip, command: &Command) {
    let (start, size) = (command.page_start(), command.buffer.len() as u64);
    if u64::from(command.address - start) + command.count > size {
        let (count, from, start) =
            (Arg::Count(command.count), Arg::Address(command.address), Arg::Address(start));
        let message = message!(
            "{instruction} sent {} bytes from {}, so the data wrapped round to {}",
            count,
            from,
            start
        );
        chip.checker.report(Rule::PAGE_WRAP, command.at, message);
        chip.coverage.hit_named("feature", "page-wrap");
    }
}
