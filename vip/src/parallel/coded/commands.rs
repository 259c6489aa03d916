//! The command sequences of Table 6.

use super::{Coded, ERASE_TIMER, Job, Kind, Window};
use crate::base::Time;
use crate::chip::Chip;
use crate::chip::Start;
use crate::memory::array::Byte;
use crate::parallel::device::Read;
use crate::parallel::device::{self, Answer, Device, Write, reject};
use crate::part::parallel::{Command, UNLOCK};
use crate::rules::message::{Arg, message};
use crate::rules::{Outcome, Rule};

/// How long coded cycles written to a busy chip wait for the reset that would make them right.
const PATIENCE: Time = Time::from_us(100);

/// Which write of a sequence comes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    First,
    Second,
    Command,
    ProgramData,
    Fourth,
    Fifth,
    EraseConfirm,
}

impl Step {
    pub(super) fn name(self) -> &'static str {
        match self {
            Step::First => "array",
            Step::Second => "unlocking",
            Step::Command => "unlocked",
            Step::ProgramData => "program-setup",
            Step::Fourth | Step::Fifth | Step::EraseConfirm => "erase-setup",
        }
    }

    /// The coded cycle that is due, and the step after it.
    fn unlock(self) -> Option<(usize, Step)> {
        match self {
            Step::First => Some((0, Step::Second)),
            Step::Second => Some((1, Step::Command)),
            Step::Fourth => Some((0, Step::Fifth)),
            Step::Fifth => Some((1, Step::EraseConfirm)),
            _ => None,
        }
    }
}

/// What a write means in the present state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Unlock(Step),
    Command(Command),
    Program,
    /// A coded cycle that may be the start of a reset, to a chip that takes no other sequence.
    Hold,
    Busy,
    /// So soon after a reset that aborted an erase.
    TooSoon(Time),
    Wrong,
    /// X or Z in the data or in these address lines.
    Unknown(u32),
}

impl Coded {
    fn decode(&self, chip: &Chip, write: &Write) -> Action {
        use Command::*;
        let (at, address, mask) = (write.end, write.address, self.coded.mask);
        let decode = |commands| self.spec.decode(write.data.value, commands);
        let is_unlock = |cycle: usize| {
            self.coded.unlock.get(cycle) == Some(&(address.value & mask, write.data.value))
        };
        let unless_unknown = |lines: u32, action| {
            if address.unknown & lines == 0 { action } else { Action::Unknown(lines) }
        };
        let block_erase =
            || unless_unknown(device::block_lines(&self.spec), Action::Command(BlockErase));
        if let Some(waited) = self.too_soon_after_reset(chip, write.start) {
            return Action::TooSoon(waited);
        }
        if write.data.unknown != 0 {
            return Action::Unknown(0);
        }
        let cancels = self.window.is_some() || (self.held_cancelled && !self.held.is_empty());
        if cancels && is_unlock(self.held.len()) {
            return Action::Hold;
        }
        if self.window.is_some() {
            return match decode(&[BlockErase, Suspend, Reset]) {
                Some(BlockErase) => block_erase(),
                command => command.map_or(Action::Wrong, Action::Command),
            };
        }
        if let Some(job) =
            self.job.as_ref().filter(|job| job.cycle.is_unfinished(at) || job.cycle.fails)
        {
            let accepted: &[Command] = match job.kind {
                _ if job.has_failed(at) => &[Reset, Suspend, Resume],
                Kind::Program { .. } => {
                    return decode(&[Suspend, Resume]).map_or(Action::Busy, Action::Command);
                }
                Kind::ChipErase => &[Reset],
                // One found in a recording may be in its time-out, and take more blocks.
                _ if job.found.is_some() && !job.changes_cells() => &[Reset, Suspend, Resume],
                Kind::BlockErase { .. } if job.is_running(at) => &[Reset, Suspend],
                Kind::BlockErase { .. } => &[Reset, Suspend, Resume],
            };
            let otherwise = if is_unlock(self.held.len()) { Action::Hold } else { Action::Busy };
            return decode(accepted).map_or(otherwise, Action::Command);
        }
        let anywhere: &[Command] = match self.step {
            Step::First if self.shows_signature => &[Reset, Resume],
            Step::First => &[Reset, Suspend, Resume],
            _ => &[Reset],
        };
        match (self.step, decode(anywhere)) {
            (Step::ProgramData, _) => unless_unknown(!0, Action::Program),
            (_, Some(command)) => Action::Command(command),
            (Step::EraseConfirm, _) if decode(&[BlockErase]).is_some() => block_erase(),
            (step, _) => {
                let commands: &[Command] = if step == Step::Command {
                    &[Signature, Program, EraseSetup]
                } else {
                    &[ChipErase]
                };
                let action = match step.unlock() {
                    Some((cycle, next)) => is_unlock(cycle).then_some(Action::Unlock(next)),
                    None => decode(commands)
                        .filter(|_| address.value & mask == self.coded.unlock[0].0)
                        .map(Action::Command),
                };
                unless_unknown(mask, action.unwrap_or(Action::Wrong))
            }
        }
    }

    /// What a read gives straight after a write, without carrying the write out.
    pub(super) fn foresee(&self, chip: &Chip, write: &Write, read: &Read) -> Answer {
        let suspended = self.job.as_ref().is_some_and(|job| job.cycle.suspended.is_some());
        match self.decode(chip, write) {
            Action::Program if !self.protected[self.spec.block_of(write.address.value)] => {
                Coded::poll(Kind::Program { data: write.data.value }.polling_bit(), read)
            }
            Action::Command(Command::BlockErase) => Coded::poll(0, read),
            Action::Command(Command::ChipErase) => Coded::poll(ERASE_TIMER, read),
            Action::Command(Command::Resume) if suspended => Coded::poll(ERASE_TIMER, read),
            Action::Command(Command::Suspend) if self.window.is_some() => {
                Coded::poll(ERASE_TIMER, read)
            }
            Action::Command(Command::Signature) => self.data(chip, read, true),
            Action::Command(Command::Reset) if self.reset_aborts(write.end) => {
                let answer = self.data(chip, read, false);
                Answer { data: Byte { unknown: 0xFF, ..answer.data }, ..answer }
            }
            Action::Command(Command::Reset) | Action::Wrong | Action::Unlock(_) => {
                self.data(chip, read, false)
            }
            Action::Hold if self.window.is_some() => self.data(chip, read, false),
            _ => self.answer(chip, read, write.end),
        }
    }

    pub(super) fn execute(&mut self, chip: &mut Chip, write: &Write) -> (&'static str, Outcome) {
        let (action, at) = (self.decode(chip, write), write.end);
        let name = match action {
            Action::Command(command) => self.spec.name(command),
            Action::Program => "PG",
            Action::Unlock(_) | Action::Hold => UNLOCK,
            _ if write.data.unknown != 0 => "none",
            _ => self.spec.name_of_byte(write.data.value),
        };
        match action {
            Action::Hold => {}
            Action::Command(Command::Reset) if self.held.len() == 2 => self.held.clear(),
            _ => self.report_held(chip),
        }
        chip.checker.set_instruction(Some(name));
        if !matches!(action, Action::Command(Command::Suspend | Command::Resume)) {
            self.retire(chip, at);
            self.shows_signature &= matches!(action, Action::Unknown(_));
        }
        let step = std::mem::replace(&mut self.step, Step::First);
        (self.last_read, self.last_address) = (None, None);
        let (data, address) = (Arg::Byte(write.data.value), Arg::Address(write.address.value));
        let outcome = match action {
            Action::Unlock(next) => {
                self.step = next;
                Outcome::Executed
            }
            Action::Command(command) => self.command(chip, write, command),
            Action::Program => self.program(chip, write),
            Action::Hold => {
                if self.held.is_empty() {
                    self.held_cancelled = self.window.take().is_some();
                }
                self.held.push(*write);
                Outcome::Ignored
            }
            Action::Busy => {
                let message = match self.state(at).0 {
                    "failed" => message!(
                        "{} was written to {} after a cycle had failed; only a reset clears DQ5",
                        data,
                        address
                    ),
                    state => message!(
                        "{} was written to {} while the flash was {}",
                        data,
                        address,
                        state
                    ),
                };
                reject(chip, Rule::BUSY, write, message)
            }
            Action::TooSoon(waited) => {
                self.report_too_soon(chip, write.start, waited);
                Outcome::Rejected(Rule::BUSY)
            }
            // A recording can begin in the middle of a sequence.
            Action::Wrong if self.unknown && step != Step::Second => Outcome::Ignored,
            Action::Wrong => self.reject_sequence(chip, write, step),
            Action::Unknown(lines) => device::reject_unknown(chip, write, lines),
        };
        (name, outcome)
    }

    /// Forgets a cycle that has ended well, because the next instruction has come.
    pub(super) fn retire(&mut self, chip: &mut Chip, at: Time) {
        let ended = self.job.take_if(|job| !job.cycle.is_unfinished(at) && !job.cycle.fails);
        if let Some(mut cycle) = ended.map(|job| job.cycle).or(self.unconfirmed.take()) {
            chip.require_confirmed(&mut cycle, at);
        }
    }

    fn reject_sequence(&mut self, chip: &mut Chip, write: &Write, step: Step) -> Outcome {
        let (data, address) = (Arg::Byte(write.data.value), Arg::Address(write.address.value));
        let message = match (self.window.take(), step.unlock()) {
            (Some(_), _) => message!(
                "{} at {} came in the time-out of a block erase, and cancelled it",
                data,
                address
            ),
            (_, Some((cycle, _))) => {
                let (due_address, due) = self.coded.unlock[cycle];
                let template = "{} at {} came where the coded cycle {} at {} was due";
                message!(template, data, address, Arg::Byte(due), Arg::Address(due_address))
            }
            _ => {
                let due = if step == Step::Command {
                    "a command"
                } else {
                    "a block erase, or a chip erase"
                };
                let template = "{} at {} came after the coded cycles, where {} at {} was due";
                message!(template, data, address, due, Arg::Address(self.coded.unlock[0].0))
            }
        };
        reject(chip, Rule::BAD_SEQUENCE, write, message)
    }

    fn command(&mut self, chip: &mut Chip, write: &Write, command: Command) -> Outcome {
        let at = write.end;
        match command {
            Command::Suspend => return self.suspend(chip, at),
            Command::Resume => {
                match self.job.as_mut().filter(|job| job.cycle.suspended.is_some()) {
                    Some(job) => job.cycle.resume(at),
                    None => {
                        // The erase may have been suspended before the recording began.
                        self.unknown |= chip.start == Start::Unknown
                            && chip.wiring.recorded
                            && self.job.is_none();
                        return Outcome::Ignored;
                    }
                }
            }
            Command::BlockErase => return self.add_block(chip, write),
            Command::ChipErase => return self.erase_chip(chip, write),
            Command::Signature => self.shows_signature = true,
            Command::Program => self.step = Step::ProgramData,
            Command::EraseSetup => self.step = Step::Fourth,
            _ => {
                let aborted_at = self.reset_aborts(at).then_some(at);
                if aborted_at.is_some() {
                    chip.coverage.hit_named("feature", "reset-during-erase");
                }
                self.reset(chip, at, "a reset command came");
                self.aborted_at = aborted_at;
            }
        }
        self.unknown = false;
        Outcome::Executed
    }

    /// Whether a reset would stop an erase that has begun to change cells.
    fn reset_aborts(&self, at: Time) -> bool {
        self.job.as_ref().is_some_and(|job| job.cycle.is_unfinished(at) && job.changes_cells())
    }

    fn suspend(&mut self, chip: &mut Chip, at: Time) -> Outcome {
        self.close_window(chip, at);
        // A recorded chip may still be erasing after the model's own time.
        let may_run = |job: &Job| {
            let is_open = job.cycle.suspended.is_none() && !job.has_failed(at);
            job.is_running(at) || (chip.wiring.recorded && is_open && at < job.cycle.latest)
        };
        match &mut self.job {
            Some(job) if matches!(job.kind, Kind::BlockErase { .. }) && may_run(job) => {
                job.suspends_at.get_or_insert(at + self.coded.suspend);
                Outcome::Executed
            }
            _ => Outcome::Ignored,
        }
    }

    fn reject_protected(&self, chip: &mut Chip, write: &Write, block: usize) -> Outcome {
        let first = Arg::Address(self.spec.blocks[block].range.start);
        let message = message!(
            "{instruction} leaves block {} at {} as it is, because it is protected",
            Arg::Count(block as u64),
            first
        );
        reject(chip, Rule::WRITE_PROTECTED, write, message)
    }

    fn program(&mut self, chip: &mut Chip, write: &Write) -> Outcome {
        let block = self.spec.block_of(write.address.value);
        if self.protected[block] {
            return self.reject_protected(chip, write, block);
        }
        let may_fail = chip.array.get(write.address.value).unknown & write.data.value != 0;
        let (mut cycle, not_erased) = device::start_program(chip, &self.spec, write);
        cycle.fails |= not_erased;
        self.job =
            Some(Job { may_fail, ..Job::new(cycle, Kind::Program { data: write.data.value }) });
        Outcome::Executed
    }

    fn add_block(&mut self, chip: &mut Chip, write: &Write) -> Outcome {
        let block = self.spec.block_of(write.address.value);
        let mut blocks = self.window.take().map(|window| window.blocks).unwrap_or_default();
        if !self.protected[block] && !blocks.contains(&block) {
            blocks.push(block);
        }
        self.window = Some(Window { blocks, last_write: write.end });
        if self.protected[block] {
            self.reject_protected(chip, write, block)
        } else {
            Outcome::Executed
        }
    }

    fn erase_chip(&mut self, chip: &mut Chip, write: &Write) -> Outcome {
        let blocks: Vec<usize> =
            (0..self.protected.len()).filter(|&block| !self.protected[block]).collect();
        self.start_erase(chip, write.end, &blocks, self.coded.chip_erase, Kind::ChipErase);
        let refused = self
            .protected
            .iter()
            .position(|&protected| protected)
            .map(|block| self.reject_protected(chip, write, block));
        refused.filter(|_| blocks.is_empty()).unwrap_or(Outcome::Executed)
    }

    pub(super) fn held_until(&self) -> Option<Time> {
        self.held.last().map(|write| write.end + PATIENCE)
    }

    /// No reset has followed the coded cycles that the busy chip was given.
    pub(super) fn report_held(&mut self, chip: &mut Chip) {
        for write in self.held.drain(..) {
            let (data, address) = (Arg::Byte(write.data.value), Arg::Address(write.address.value));
            let (rule, when) = match self.held_cancelled {
                true => {
                    (Rule::BAD_SEQUENCE, "in the time-out of a block erase, which is cancelled")
                }
                false => (Rule::BUSY, "while the flash was erasing, suspended or showing DQ5"),
            };
            chip.checker.set_instruction(Some(UNLOCK));
            let message = message!("{} was written to {} {}", data, address, when);
            chip.checker.report(rule, write.end, message);
            chip.checker.close();
        }
    }
}
