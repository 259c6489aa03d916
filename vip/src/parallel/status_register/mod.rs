//! The command set with one- and two-write commands and a status register, as in ST's M28W431.

mod recorded;

use std::sync::Arc;

use super::device::Read;
use super::device::{self, Answer, Device, Sample, Write, Written, reject};
use crate::base::{Error, Time};
use crate::chip::Chip;
use crate::chip::{Settings, Start};
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::part::Part;
use crate::part::parallel::{Command, Spec};
use crate::rules::message::{Arg, message};
use crate::rules::{Outcome, Rule};

// Table 8.
const READY: u8 = 0x80;
const SUSPENDED: u8 = 0x40;
const ERASE_ERROR: u8 = 0x20;
const PROGRAM_ERROR: u8 = 0x10;
const VPP_ERROR: u8 = 0x08;
const RESERVED: u8 = 0x07;
const ERRORS: u8 = ERASE_ERROR | PROGRAM_ERROR | VPP_ERROR;

const STATUS: &str = "RSR";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    Array,
    Status,
    Signature,
    ProgramSetup,
    EraseSetup,
}

/// What a write means in the present state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Command(Command),
    Program,
    Erase,
    WrongConfirm,
    Busy,
    Invalid,
    /// X or Z in the data or in these address lines.
    Unknown(u32),
}

/// The last cycle. It stays after its end, until the controller has dealt with it.
struct Job {
    cycle: Cycle,
    is_erase: bool,
}

fn error_bit(is_erase: bool) -> u8 {
    if is_erase { ERASE_ERROR } else { PROGRAM_ERROR }
}

pub(super) struct StatusRegister {
    spec: Arc<Spec>,
    mode: Mode,
    errors: Byte,
    job: Option<Job>,
    /// When the last cycle that has left `job` ended, if it was in the boot block.
    boot_cycle_end: Option<Time>,
    in_boot_block: bool,
    /// A recording has not shown yet whether a cycle runs, or what reads give.
    cycle_unknown: bool,
    mode_unknown: bool,
}

impl StatusRegister {
    pub(super) fn new(
        part: &Part,
        spec: &Arc<Spec>,
        settings: &Settings,
        chip: &mut Chip,
    ) -> Result<StatusRegister, Error> {
        if !settings.protected_blocks.is_empty() {
            let message = format!(
                "the {} protects only its boot block, through the WP and RP pins",
                part.name()
            );
            return Err(Error::setting("protected_blocks", message));
        }
        for outcome in ["vpp-low", "in-reset"] {
            chip.coverage.declare("outcome", outcome);
        }
        for feature in ["boot-block-cycle", "sleep"] {
            chip.coverage.declare("feature", feature);
        }
        let unknown = chip.start == Start::Unknown && chip.wiring.recorded;
        Ok(StatusRegister {
            spec: spec.clone(),
            mode: Mode::Array,
            errors: Byte { value: 0, unknown: if unknown { ERRORS } else { 0 } },
            job: None,
            boot_cycle_end: None,
            in_boot_block: false,
            cycle_unknown: unknown,
            mode_unknown: unknown,
        })
    }

    fn unfinished(&self, at: Time) -> Option<&Job> {
        self.job.as_ref().filter(|job| job.cycle.is_unfinished(at))
    }

    fn decode(&self, write: &Write) -> Action {
        use Command::*;
        let unless_unknown = |lines: u32, action| match write.address.unknown & lines {
            0 => action,
            _ => Action::Unknown(lines),
        };
        let decode = |commands| self.spec.decode(write.data.value, commands);
        if write.data.unknown != 0 {
            return Action::Unknown(0);
        }
        if let Some(job) = self.unfinished(write.end) {
            let accepted: &[Command] = match (job.is_erase, job.cycle.suspended) {
                (false, _) => &[ReadStatus, Suspend, Resume],
                (true, None) => &[ReadStatus, Suspend],
                (true, Some(_)) => &[ReadStatus, Suspend, ReadArray, Resume],
            };
            return decode(accepted).map_or(Action::Busy, Action::Command);
        }
        match self.mode {
            Mode::ProgramSetup => unless_unknown(!0, Action::Program),
            Mode::EraseSetup if decode(&[BlockErase]).is_none() => Action::WrongConfirm,
            Mode::EraseSetup => unless_unknown(device::block_lines(&self.spec), Action::Erase),
            _ => decode(&[
                ReadArray,
                ReadStatus,
                Signature,
                Program,
                EraseSetup,
                ClearStatus,
                Suspend,
                Resume,
            ])
            .map_or(Action::Invalid, Action::Command),
        }
    }

    fn command(&mut self, chip: &mut Chip, command: Command, at: Time) -> Outcome {
        let erase = self.job.as_mut().filter(|job| job.is_erase).map(|job| &mut job.cycle);
        self.mode = match (command, erase) {
            // A recorded chip may still be erasing after the model's own time.
            (Command::Suspend, Some(cycle))
                if cycle.is_unfinished(at) || (chip.wiring.recorded && at < cycle.latest) =>
            {
                cycle.suspend(at);
                Mode::Status
            }
            (Command::Resume, Some(cycle)) if cycle.suspended.is_some() => {
                cycle.resume(at);
                Mode::Status
            }
            (Command::Suspend | Command::Resume, _) => {
                // With a cycle that began before the recording, reads would give the status now.
                self.mode_unknown |= self.cycle_unknown;
                return Outcome::Ignored;
            }
            (Command::ClearStatus, _) => {
                self.errors = Byte::known(0);
                Mode::Array
            }
            (Command::Signature, _) => Mode::Signature,
            (Command::Program, _) => Mode::ProgramSetup,
            (Command::EraseSetup, _) => Mode::EraseSetup,
            (Command::ReadStatus, _) => Mode::Status,
            _ => Mode::Array,
        };
        self.mode_unknown = false;
        Outcome::Executed
    }

    /// The error bit with which the voltages refuse a program or an erase.
    fn refusal(&self, write: &Write, is_erase: bool) -> Option<u8> {
        if !write.has_vpp {
            return Some(VPP_ERROR);
        }
        let block = &self.spec.blocks[self.spec.block_of(write.address.value)];
        (block.boot && !write.boot_unlocked).then_some(error_bit(is_erase))
    }

    /// Starts a program or an erase, if the voltages allow it.
    fn start(&mut self, chip: &mut Chip, write: &Write, is_erase: bool) -> Outcome {
        let block = &self.spec.blocks[self.spec.block_of(write.address.value)];
        let address = Arg::Address(write.address.value);
        self.mode = Mode::Status;
        if let Some(bit) = self.refusal(write, is_erase) {
            self.flag(bit);
            let (rule, template) = match bit {
                VPP_ERROR => (Rule::VPP_LOW, "{instruction} at {} came while VPP was low"),
                _ => (
                    Rule::WRITE_PROTECTED,
                    "{instruction} at {} is in the boot block, and WP was low with RP below VHH",
                ),
            };
            return reject(chip, rule, write, message!(template, address));
        }
        // The error bits do not stop the chip, but they hide what becomes of this operation.
        if self.errors.value & !self.errors.unknown != 0 {
            let message = message!(
                "{instruction} at {} came while the status, {}, still showed an error; {} must \
                 clear it first",
                address,
                Arg::Byte(self.status(write.end).value),
                self.spec.name(Command::ClearStatus)
            );
            chip.checker.report(Rule::BAD_SEQUENCE, write.end, message);
        }
        let cycle = match is_erase {
            true => device::start_erase(chip, "EE", write.end, block.erase, &[block]),
            false => {
                let (cycle, not_erased) = device::start_program(chip, &self.spec, write);
                // The datasheet does not say whether a bit that cannot become 1 is a failure.
                if not_erased && chip.wiring.recorded {
                    self.errors.unknown |= PROGRAM_ERROR & !self.errors.value;
                }
                cycle
            }
        };
        if block.boot {
            chip.coverage.hit_named("feature", "boot-block-cycle");
        }
        (self.in_boot_block, self.boot_cycle_end, self.cycle_unknown) = (block.boot, None, false);
        self.job = Some(Job { cycle, is_erase });
        Outcome::Executed
    }

    fn flag(&mut self, bits: u8) {
        self.errors =
            Byte { value: self.errors.value | bits, unknown: self.errors.unknown & !bits };
    }

    /// Forgets the last cycle, which ended no later than `at`.
    fn retire(&mut self, chip: &mut Chip, at: Time) {
        if let Some(job) = self.job.take() {
            self.boot_cycle_end = self.in_boot_block.then_some(job.cycle.end.min(at));
            if job.cycle.fails {
                self.flag(error_bit(job.is_erase));
                chip.coverage.hit_named("feature", "failed-cycle");
            }
        }
    }

    fn answer_in(&self, mode: Mode, status: Byte, chip: &Chip, read: &Read) -> Answer {
        let shows_data =
            matches!(mode, Mode::Array | Mode::Signature) && status.value & ERRORS == 0;
        if !shows_data {
            Answer::new(STATUS, status, 0)
        } else if mode == Mode::Signature || read.a9_vid {
            Answer::new("RSIG", Byte::known(self.spec.identity[read.address.value as usize & 1]), 1)
        } else {
            Answer::array(chip, read, self.job.as_ref().map(|job| &job.cycle))
        }
    }
}

impl Device for StatusRegister {
    fn next_change(&self, after: Time) -> Option<Time> {
        let cycle = &self.job.as_ref()?.cycle;
        (cycle.suspended.is_none() && after < cycle.end).then_some(cycle.end)
    }

    fn advance(&mut self, _: &mut Chip, _: Time) {}

    fn state(&self, at: Time) -> (&'static str, bool) {
        match (self.unfinished(at), self.mode) {
            (Some(job), _) if job.cycle.suspended.is_some() => ("suspended", false),
            (Some(job), _) => (if job.is_erase { "erasing" } else { "programming" }, true),
            (_, Mode::ProgramSetup) => ("program-setup", false),
            (_, Mode::EraseSetup) => ("erase-setup", false),
            _ if self.status(at).value & ERRORS != 0 => ("failed", false),
            (_, Mode::Status) => ("status", false),
            (_, Mode::Signature) => ("signature", false),
            (_, Mode::Array) => ("array", false),
        }
    }

    fn cycle(&self) -> Option<&Cycle> {
        self.job.as_ref().map(|job| &job.cycle)
    }

    fn status(&self, at: Time) -> Byte {
        let progress = match &self.job {
            Some(job) if !job.cycle.is_unfinished(at) => {
                READY | if job.cycle.fails { error_bit(job.is_erase) } else { 0 }
            }
            Some(job) if job.cycle.suspended.is_some() => READY | SUSPENDED,
            Some(_) => 0,
            None => READY,
        };
        Byte { value: self.errors.value | progress, ..self.errors }
    }

    fn answer(&self, chip: &Chip, read: &Read, _: Time) -> Answer {
        self.answer_in(self.mode, read.status, chip, read)
    }

    fn answer_after(&self, chip: &Chip, write: &Write, read: &Read) -> Answer {
        let status = read.status.value;
        let erasing = self.unfinished(write.end).is_some_and(|job| job.is_erase);
        let (mode, status) = match self.decode(write) {
            Action::Command(Command::ReadArray) => (Mode::Array, status),
            Action::Command(Command::Signature) => (Mode::Signature, status),
            Action::Command(Command::ClearStatus) => (Mode::Array, READY),
            Action::Command(Command::Suspend) if erasing => {
                (Mode::Status, status | READY | SUSPENDED)
            }
            Action::Command(Command::Resume) if erasing => (Mode::Status, status & ERRORS),
            Action::Command(Command::ReadStatus | Command::Program | Command::EraseSetup) => {
                (Mode::Status, status)
            }
            action @ (Action::Program | Action::Erase) => {
                let refusal = self.refusal(write, action == Action::Erase);
                (Mode::Status, refusal.map_or(status & ERRORS, |bit| status | bit))
            }
            Action::WrongConfirm => (Mode::Status, status | ERASE_ERROR | PROGRAM_ERROR),
            _ => (self.mode, status),
        };
        self.answer_in(mode, Byte::known(status), chip, read)
    }

    fn read(&mut self, chip: &mut Chip, read: &Read, sample: &Sample) -> Answer {
        let Sample { at, seen, .. } = *sample;
        let mut answer = self.answer(chip, read, at);
        if self.mode_unknown && !self.shows_array(read, sample, &answer) {
            return answer.unjudged(sample);
        }
        if answer.name == STATUS {
            if seen.unknown & READY == 0 {
                answer = self.follow_recorded_status(chip, read, sample);
            } else if answer.data.value & (READY | SUSPENDED) == READY {
                self.retire(chip, at);
            }
            if answer.data.value & READY == 0 {
                chip.coverage.hit_named("feature", "poll-while-busy");
            }
            answer.data = Byte::known(answer.data.or(seen).value);
            return answer;
        }
        answer = self.follow_recorded_data(chip, read, sample, answer);
        if self.unfinished(at).is_some() {
            chip.coverage.hit_named("feature", "read-while-suspended");
        }
        if read.a9_vid {
            chip.coverage.hit_named("feature", "signature-by-A9");
        }
        answer
    }

    fn write(&mut self, chip: &mut Chip, write: &Write) -> Written {
        let (action, at) = (self.decode(write), write.end);
        let name = match action {
            Action::Command(command) => self.spec.name(command),
            Action::Program => "PG",
            Action::Erase | Action::WrongConfirm => "EE",
            Action::Busy | Action::Invalid => self.spec.name_of_byte(write.data.value),
            Action::Unknown(_) => "none",
        };
        chip.checker.set_instruction(Some(name));
        if let Some(job) = self.job.as_mut().filter(|job| !job.cycle.is_unfinished(at)) {
            match action {
                Action::Command(Command::ReadStatus | Command::Suspend | Command::Resume) => {}
                _ => {
                    chip.require_confirmed(&mut job.cycle, at);
                    self.retire(chip, at);
                }
            }
        }
        let data = Arg::Byte(write.data.value);
        let outcome = match action {
            Action::Command(command) => self.command(chip, command, at),
            Action::Program | Action::Erase => self.start(chip, write, action == Action::Erase),
            Action::WrongConfirm => {
                self.mode = Mode::Status;
                self.flag(ERASE_ERROR | PROGRAM_ERROR);
                reject(
                    chip,
                    Rule::BAD_SEQUENCE,
                    write,
                    message!("{} came in place of the erase confirm command", data),
                )
            }
            Action::Busy => {
                let message =
                    message!("{} was written while the flash was {}", data, self.state(at).0);
                reject(chip, Rule::BUSY, write, message)
            }
            // A recording can begin between a set-up command and its data.
            Action::Invalid if self.mode_unknown => Outcome::Ignored,
            Action::Invalid => reject(
                chip,
                Rule::BAD_SEQUENCE,
                write,
                message!("{} is not a command of this flash", data),
            ),
            Action::Unknown(lines) => {
                if matches!(self.mode, Mode::ProgramSetup | Mode::EraseSetup) {
                    self.mode = Mode::Status;
                }
                device::reject_unknown(chip, write, lines)
            }
        };
        let started =
            matches!(action, Action::Program | Action::Erase) && outcome == Outcome::Executed;
        Written { name, outcome, started: started.then_some(self.in_boot_block) }
    }

    fn lose_vpp(&mut self, chip: &mut Chip, at: Time) {
        if let Some(job) = self.job.take_if(|job| job.cycle.is_unfinished(at)) {
            chip.checker.set_instruction(Some(job.cycle.name));
            chip.abort_cycle(&job.cycle, at, "VPP fell");
            self.flag(if job.cycle.suspended.is_some() {
                VPP_ERROR | ERASE_ERROR
            } else {
                VPP_ERROR
            });
            self.mode = Mode::Status;
        }
    }

    fn lose_vhh(&mut self, chip: &mut Chip, at: Time) {
        let running = self.job.as_ref().filter(|_| self.in_boot_block).map(|job| &job.cycle);
        let since_end = |cycle: &Cycle| {
            let now = cycle.suspended.unwrap_or(at);
            // A cycle that hangs counts as ending at its maximum time, or just after now.
            now.since(cycle.end.min(cycle.latest.max(now + Time(1))))
        };
        if let Some(measured) =
            running.map(since_end).or(self.boot_cycle_end.take().map(|end| at.since(end)))
        {
            let side = if measured < 0 { "before" } else { "after" };
            let template = "RP left VHH {} {} the end of a cycle in the boot block";
            let message = || message!(template, Time(measured.abs()), side);
            chip.checker.measure(Rule::T_QVPH, at, measured, message);
        }
    }

    fn forget(&mut self) {
        (self.mode, self.errors) = (Mode::Array, Byte { value: 0, unknown: ERRORS });
        (self.job, self.boot_cycle_end) = (None, None);
        (self.cycle_unknown, self.mode_unknown) = (true, true);
    }

    fn reset(&mut self, chip: &mut Chip, at: Time, cause: &'static str) {
        if let Some(job) = self.job.take() {
            chip.checker.set_instruction(Some(job.cycle.name));
            chip.abort_cycle(&job.cycle, at, cause);
        }
        (self.mode, self.errors, self.boot_cycle_end) = (Mode::Array, Byte::known(0), None);
        (self.cycle_unknown, self.mode_unknown) = (false, false);
    }
}
