//! What an instruction does when S rises after it.

use std::ops::Range;

use super::NEVER;
use super::device::{Device, Refusal, Undo, Wait, Work, busy_with};
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::{Before, Byte, Change};
use crate::memory::cycle::Cycle;
use crate::part::figures::Duration;
use crate::part::spi::op::{Action, Op};
use crate::rules::message::{Arg, message};
use crate::rules::{Outcome, Rule};

/// A whole instruction.
pub(super) struct Command<'a> {
    pub op: &'a Op,
    pub address: u32,
    /// The page buffer: data byte n lies n places after the address's own, wrapping round.
    pub buffer: &'a [u8],
    /// How many data bytes went in or out.
    pub count: u64,
    /// W was low when S fell.
    pub w_low: bool,
    /// The instruction before it enabled a reset.
    pub reset_enabled: bool,
    pub at: Time,
}

impl Command<'_> {
    /// The start of the page, and how many of its bytes have data.
    fn page(&self) -> (u32, u32) {
        let size = self.buffer.len() as u32;
        (self.address & !(size - 1), self.count.min(size.into()) as u32)
    }

    /// The data with its first address, and then the part that has wrapped to the page's start.
    fn stretches(&self) -> [(u32, &[u8]); 2] {
        let (start, bytes) = self.page();
        let (below, above) = self.buffer.split_at((self.address - start) as usize);
        let unwrapped = above.len().min(bytes as usize);
        [(self.address, &above[..unwrapped]), (start, &below[..bytes as usize - unwrapped])]
    }

    /// Each address that has data, with its byte.
    fn data(&self) -> impl Iterator<Item = (u32, u8)> {
        self.stretches().into_iter().flat_map(|(first, data)| (first..).zip(data.iter().copied()))
    }

    fn duration(&self) -> Duration {
        let instant = Duration { typ: Time::ZERO, max: Time::ZERO };
        let page = self.buffer.len() as u32;
        let bytes = if self.op.action.takes_page() { self.page().1 } else { page };
        self.op.cycle.map_or(instant, |cycle| cycle.duration_for(bytes, page))
    }
}

fn protected(by: &'static str) -> Refusal {
    (Rule::WRITE_PROTECTED, message!("{instruction} was not executed: {}", by))
}

fn overlap(a: &Range<u32>, b: &Range<u32>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

impl Device {
    pub(super) fn execute(
        &mut self,
        chip: &mut Chip,
        command: &Command,
    ) -> Result<Outcome, Refusal> {
        let (op, at) = (command.op, command.at);
        let volatile = op.action == Action::WriteStatus && self.volatile_enabled;
        if op.action.needs_wel() && !volatile && self.wel == Some(false) {
            return Err((
                Rule::WEL_NOT_SET,
                message!("{instruction} came without WREN and was ignored"),
            ));
        }
        match op.action {
            action if action.wakes() => self.wake(chip, command),
            Action::WriteEnable => (self.wel, self.volatile_enabled) = (Some(true), false),
            Action::WriteDisable => (self.wel, self.volatile_enabled) = (Some(false), false),
            Action::WriteEnableVolatile => self.volatile_enabled = true,
            Action::WriteStatus => self.write_status(chip, command, volatile)?,
            Action::Program | Action::Write | Action::Erase | Action::EraseChip => {
                self.change_array(chip, command)?
            }
            Action::ProgramSecurity | Action::EraseSecurity => {
                self.change_security(chip, command)?
            }
            Action::Lock | Action::Unlock => {
                let sectors = self.spec.protection.locked_with(command.address, self.spec.size);
                self.locks[sectors].fill(Some(op.action == Action::Lock));
            }
            Action::LockAll | Action::UnlockAll => {
                self.locks.fill(Some(op.action == Action::LockAll))
            }
            Action::Suspend => return Ok(self.suspend(chip, op, at)),
            Action::Resume => return self.resume(chip, op, at),
            Action::PowerDown => {
                self.asleep = true;
                self.start_wait(chip, Rule::T_DP, at, op.name);
                chip.coverage.hit_named("feature", "sleep");
            }
            Action::ResetEnable => self.reset_enabled = true,
            Action::Reset if !command.reset_enabled => {
                return Err((
                    Rule::BAD_SEQUENCE,
                    message!(
                        "{instruction} did not come straight after its enable and was ignored"
                    ),
                ));
            }
            Action::Reset => {
                if let Some(work) = self.work.as_mut().filter(|work| at >= work.cycle.end) {
                    chip.require_confirmed(&mut work.cycle, at);
                }
                self.reset(chip, at, "a software reset came");
                self.start_wait(chip, Rule::T_RST, at, op.name);
                chip.coverage.hit_named("feature", "reset");
            }
            // W25Q128JV 8.2.12: W4 turns the wrap off, and W6 and W5 give its length.
            Action::SetWrap => {
                self.wrap =
                    (command.buffer[0] & 0x10 == 0).then(|| 8 << (command.buffer[0] >> 5 & 3))
            }
            Action::Read(_) | Action::Release | Action::ModeReset => {}
        }
        Ok(Outcome::Executed)
    }

    fn wake(&mut self, chip: &Chip, command: &Command) {
        let was_asleep = std::mem::take(&mut self.asleep);
        let limit = self
            .release_with_signature
            .filter(|_| command.count > 0)
            .or(chip.checker.limit(Rule::T_RDP));
        if let Some(limit) =
            limit.filter(|_| was_asleep || self.spec.release_always_waits && command.count == 0)
        {
            self.add_wait(Wait {
                rule: Rule::T_RDP,
                since: command.at,
                limit,
                after: command.op.name,
                ignores: was_asleep,
            });
        }
    }

    /// Starts a command's cycle. If a recording leaves open that it was executed, so is the cycle.
    fn start_work(
        &mut self,
        chip: &mut Chip,
        command: &Command,
        before: Vec<Before>,
        undo: Undo,
        certain: bool,
    ) {
        let cycle = chip.start_cycle(command.op.name, command.at, command.duration(), before);
        if cycle.fails {
            self.leave_half_done(chip, &undo);
        }
        let wel_until = if command.op.holds_wel {
            Time::MAX
        } else {
            cycle.start + (cycle.end - cycle.start) / 2
        };
        self.work =
            certain.then_some(Work { cycle, action: Some(command.op.action), wel_until, undo });
        self.maybe_busy = !certain;
        self.wel = (certain || self.wel.is_none()).then_some(false);
    }

    fn write_status(
        &mut self,
        chip: &mut Chip,
        command: &Command,
        volatile: bool,
    ) -> Result<(), Refusal> {
        let layout = self.spec.status;
        self.volatile_enabled = false;
        if self.is_surely(layout.lock, true) {
            return Err(protected("the status registers are locked until the next power-up"));
        }
        if command.w_low && self.is_surely(layout.protect, true) {
            return Err(protected("W is low, and the protect bit of the status register is set"));
        }
        let (mut value, mut mask) = (0, 0);
        for (register, &byte) in
            (command.op.register..3).zip(&command.buffer[..command.page().1 as usize])
        {
            value |= u32::from(byte) << (register * 8);
            mask |= 0xFF << (register * 8) & layout.writable;
        }
        let written = |old: u32| old & !mask | value & mask | old & layout.one_time;
        self.status = written(self.status);
        let certain = volatile || self.wel.is_some();
        self.unseen = if certain {
            self.unseen & !(mask & (value | !layout.one_time))
        } else {
            self.unseen | mask
        };
        if !volatile {
            let undo = Undo::Status(self.stored_status);
            self.stored_status = written(self.stored_status);
            self.start_work(chip, command, Vec::new(), undo, certain);
        }
        Ok(())
    }

    /// Refuses a protected range. Otherwise returns whether it is certainly not protected.
    fn check_protection(&self, range: &Range<u32>, w_low: bool) -> Result<bool, Refusal> {
        let protection = &self.spec.protection;
        if w_low && range.start < protection.w_bytes {
            return Err(protected("W is low, which protects the bottom of the array"));
        }
        if self.status & protection.locks != 0 {
            let locks = &self.locks[protection.sectors(range)];
            if locks.contains(&Some(true)) {
                return Err(protected("its block is locked"));
            }
            return Ok(!locks.contains(&None));
        }
        if !overlap(range, &protection.area(self.status, self.spec.size)) {
            return Ok(true);
        }
        if self.distrustful && self.unseen & protection.status_bits() != 0 {
            return Ok(false);
        }
        Err(protected("the block-protect bits of the status register cover its address"))
    }

    fn change_array(&mut self, chip: &mut Chip, command: &Command) -> Result<(), Refusal> {
        let (op, at) = (command.op, command.at);
        let size = if op.action.takes_page() { self.spec.page } else { op.size };
        let start = command.address & !(size - 1);
        let range = start..start + size;
        if let Some(paused) = &self.suspended
            && paused.cycle.before.iter().any(|before| overlap(&before.range, &range))
        {
            return Err((
                Rule::BUSY,
                message!(
                    "{instruction} would change cells whose {} is suspended",
                    paused.cycle.name
                ),
            ));
        }
        let certain = self.check_protection(&range, command.w_low)? && self.wel.is_some();

        let change = match op.action {
            Action::Program => Change::Program,
            Action::Write => Change::Rewrite,
            _ => Change::Erase,
        };
        let before = chip.array.before(range.clone(), change);
        match change {
            Change::Erase => chip.array.erase(range.clone()),
            Change::Rewrite => command
                .data()
                .for_each(|(address, data)| chip.array.set(address, Byte::known(data))),
            Change::Program => {
                for (first, data) in command.stretches() {
                    program(chip, first, data, at);
                }
            }
        }
        check_page_wrap(chip, command);
        if op.action.erases() {
            let unit = self.spec.erase_unit;
            range
                .clone()
                .step_by(unit as usize)
                .for_each(|start| chip.count_erase(start..start + unit, at));
        }
        if !certain {
            chip.array.forget(range);
        }
        self.start_work(chip, command, vec![before], Undo::Nothing, certain);
        Ok(())
    }

    fn change_security(&mut self, chip: &mut Chip, command: &Command) -> Result<(), Refusal> {
        let (layout, address) = (self.spec.security, command.address);
        let Some(index) = self.security_index(address) else {
            let message = message!(
                "{instruction} was ignored: no security register is at {}",
                Arg::Address(address)
            );
            return Err((Rule::BAD_SEQUENCE, message));
        };
        let (register, size) = (index / layout.size as usize, layout.size as usize);
        if self.is_surely(layout.first_lock << register, true) {
            return Err(protected("the security register is locked for good"));
        }
        let cells = &mut self.security[register * size..][..size];
        let undo = Undo::Security(register * size, cells.to_vec());
        if command.op.action.erases() {
            cells.fill(Byte::known(0xFF));
        } else {
            for (address, data) in command.data() {
                let cell = &mut cells[address as usize % size];
                *cell = cell.programmed(data);
                check_programmed(chip, address, data, *cell, command.at);
            }
            check_page_wrap(chip, command);
        }
        if self.wel.is_none() {
            cells.fill(Byte::UNKNOWN);
        }
        self.start_work(chip, command, Vec::new(), undo, self.wel.is_some());
        Ok(())
    }

    /// W25Q128JV 8.2.19: only a page program or a sector or block erase can be suspended.
    fn suspend(&mut self, chip: &mut Chip, op: &Op, at: Time) -> Outcome {
        let suspendable = |work: &mut Work| {
            self.suspended.is_none()
                && matches!(work.action, Some(Action::Program | Action::Erase) | None)
        };
        let Some(mut work) = self.work.take_if(suspendable) else { return Outcome::Ignored };
        if at >= work.cycle.end && !(work.cycle.overdue && at < work.cycle.latest) {
            // A slower chip would be suspended now, so what follows does not rely on the end.
            return Outcome::Ignored;
        }
        work.cycle.suspend(at);
        work.wel_until = NEVER;
        self.suspended = Some(work);
        let cycle = Cycle::pause(op.name, at, chip.checker.limit(Rule::T_SUS).unwrap_or_default());
        self.work = Some(Work::bare(cycle));
        Outcome::Executed
    }

    fn resume(&mut self, chip: &mut Chip, op: &Op, at: Time) -> Result<Outcome, Refusal> {
        if let Some(work) = self.running(at).filter(|_| self.suspended.is_some()) {
            return Err(busy_with(work, at));
        }
        let Some(mut work) = self.suspended.take() else { return Ok(Outcome::Ignored) };
        if let Some(between) = &mut self.work {
            chip.require_confirmed(&mut between.cycle, at);
        }
        work.cycle.resume(at);
        // A WREN given during the suspend lasts only as long as the cycle.
        if self.wel.replace(false) == Some(true) {
            work.wel_until = Time::MAX;
        }
        self.work = Some(work);
        self.start_wait(chip, Rule::T_SUS, at, op.name);
        Ok(Outcome::Executed)
    }
}

fn program(chip: &mut Chip, first: u32, data: &[u8], at: Time) {
    if !data.is_empty() && !chip.array.program_cleanly(first, data) {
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
    let (start, size) = (command.page().0, command.buffer.len() as u64);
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
