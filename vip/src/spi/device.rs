//! The chip behind the frames: its status, cycles and power state, and what it will accept.

use std::sync::Arc;

use super::{NEVER, sfdp};
use crate::base::{Error, Time};
use crate::chip::Chip;
use crate::chip::{Settings, Start};
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::part::Part;
use crate::part::spi::op::{Action, Op, Source};
use crate::part::spi::{ResetPin, Spec};
use crate::rules::Rule;
use crate::rules::message::{Message, message};

pub(super) const WIP: u8 = 1;
pub(super) const WEL: u8 = 2;

/// A cycle, with what the SPI device needs to know of it.
pub(super) struct Work {
    pub cycle: Cycle,
    /// What started it, if that is known.
    pub action: Option<Action>,
    /// Until when WEL still reads 1.
    pub wel_until: Time,

    pub undo: Undo,
}

impl Work {
    /// A cycle that changes nothing that the model knows of.
    pub(super) fn bare(cycle: Cycle) -> Work {
        Work { cycle, action: None, wel_until: NEVER, undo: Undo::Nothing }
    }
}

/// What a cycle has changed outside the array.
pub(super) enum Undo {
    Nothing,
    /// The stored status as it was.
    Status(u32),
    /// A security register as it was, with its place.
    Security(usize, Vec<Byte>),
}

/// A time for which S must stay high.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    pub rule: Rule,
    pub since: Time,
    pub limit: Time,
    pub after: &'static str,
    /// An instruction that comes too soon is ignored.
    pub ignores: bool,
}

/// The waits, in the order in which they are blamed.
const WAITS: [Rule; 7] =
    [Rule::T_VSL, Rule::T_PUW, Rule::T_RHSL, Rule::T_RST, Rule::T_DP, Rule::T_RDP, Rule::T_SUS];

pub(super) type Refusal = (Rule, Message);

pub(super) struct Device {
    pub spec: Arc<Spec>,
    /// The stored bits of the status registers as they act, and as they come back after a reset.
    pub status: u32,
    pub stored_status: u32,
    /// The stored bits that a recording has yet to show.
    pub unseen: u32,
    /// Rules may not rely on those bits, nor on the block locks: the start is unknown.
    pub distrustful: bool,
    /// `None` while a recording leaves it open.
    pub wel: Option<bool>,
    /// A cycle from before the recording may be running.
    pub maybe_busy: bool,
    pub work: Option<Work>,
    pub suspended: Option<Work>,
    pub asleep: bool,
    pub volatile_enabled: bool,
    pub reset_enabled: bool,
    /// The length of the burst wrap, if it is on.
    pub wrap: Option<u32>,
    pub allows_continuous: bool,
    /// The read that the next frame continues without an opcode.
    pub continuous: Option<Op>,
    /// By sector; `None` while a recording leaves it open.
    pub locks: Vec<Option<bool>>,
    pub security: Vec<Byte>,
    pub unique_id: Vec<Byte>,
    pub sfdp: [u8; 256],
    pub release_with_signature: Option<Time>,
    waits: Vec<Wait>,
}

impl Device {
    pub(super) fn new(
        part: &Part,
        spec: &Arc<Spec>,
        settings: &Settings,
        chip: &Chip,
    ) -> Result<Device, Error> {
        let lacks =
            |setting, what| Error::setting(setting, format!("the {} has no {what}", part.name()));
        let layout = spec.status;
        if !settings.protected_blocks.is_empty() {
            return Err(lacks("protected_blocks", "blocks protected in that way; see `status`"));
        }
        let (mut status, mut unseen) =
            (layout.initial, if chip.wiring.recorded { layout.writable } else { 0 });
        if let Some(given) = settings.status {
            if given & !layout.writable != 0 {
                let message =
                    format!("the writable bits of the {} are {:X}h", part.name(), layout.writable);
                return Err(Error::setting("status", message));
            }
            (status, unseen) = (given | status & !layout.writable, 0);
        }
        if let Some(enabled) = settings.quad_enable {
            if layout.quad_enable == 0 {
                return Err(lacks("quad_enable", "QE bit"));
            }
            status = status & !layout.quad_enable | if enabled { layout.quad_enable } else { 0 };
            unseen &= !layout.quad_enable;
        }
        if settings.continuous_read && !spec.has(|op| op.mode) {
            return Err(lacks("continuous_read", "read with mode bits"));
        }
        let unique_id = match &settings.unique_id {
            None => vec![Byte { value: 0, unknown: 0xFF }; spec.unique_bytes],
            Some(id) if id.len() == spec.unique_bytes => {
                id.iter().copied().map(Byte::known).collect()
            }
            Some(id) => {
                let message = format!(
                    "the {} has {} such bytes, not {}",
                    part.name(),
                    spec.unique_bytes,
                    id.len()
                );
                return Err(Error::setting("unique_id", message));
            }
        };
        let blank = if chip.wiring.recorded { Byte::UNKNOWN } else { Byte::known(0xFF) };
        let mut device = Device {
            spec: spec.clone(),
            status,
            stored_status: status,
            unseen,
            distrustful: false,
            wel: Some(false),
            maybe_busy: false,
            work: None,
            suspended: None,
            asleep: chip.start == Start::Asleep,
            volatile_enabled: false,
            reset_enabled: false,
            wrap: None,
            allows_continuous: settings.continuous_read,
            continuous: None,
            locks: vec![Some(true); spec.protection.sectors(&(0..spec.size)).end],
            security: vec![blank; (spec.security.count * spec.security.size) as usize],
            unique_id,
            sfdp: sfdp::generate(spec),
            release_with_signature: part.limit("tRES2").map(|limit| limit.time),
            waits: Vec::with_capacity(WAITS.len()),
        };
        match chip.start {
            Start::Cold => device.power_up(chip, Time::ZERO),
            Start::Unknown if chip.wiring.recorded => device.lose_track(),
            _ => {}
        }
        Ok(device)
    }

    /// Stops assuming anything that traffic before or outside the recording could have changed.
    pub(super) fn lose_track(&mut self) {
        (self.distrustful, self.maybe_busy, self.asleep) = (true, true, false);
        (self.wel, self.work, self.suspended) = (None, None, None);
        self.locks.fill(None);
        self.security.fill(Byte::UNKNOWN);
        self.waits.clear();
    }

    /// Whether a stored status bit is certainly at this level.
    #[inline]
    pub(super) fn is_surely(&self, bit: u32, level: bool) -> bool {
        !(self.distrustful && self.unseen & bit != 0) && (self.status & bit != 0) == level
    }

    #[inline]
    pub(super) fn running(&self, at: Time) -> Option<&Work> {
        self.work.as_ref().filter(|work| at < work.cycle.end)
    }

    /// All three status registers.
    pub(super) fn status_at(&self, at: Time) -> u32 {
        let running = self.running(at);
        let wel = self.wel == Some(true) || running.is_some_and(|work| at < work.wel_until);
        let suspended = if self.suspended.is_some() { self.spec.status.suspended } else { 0 };
        self.status | suspended | u32::from(wel) << 1 | u32::from(running.is_some())
    }

    /// Whether RESET going low takes the chip off the bus. Some parts finish their cycle first.
    pub(super) fn obeys_reset(&self, at: Time) -> bool {
        self.spec.reset != ResetPin::KeepsCycle || self.running(at).is_none()
    }

    pub(super) fn start_wait(&mut self, chip: &Chip, rule: Rule, since: Time, after: &'static str) {
        if let Some(limit) = chip.checker.limit(rule) {
            self.add_wait(Wait { rule, since, limit, after, ignores: rule != Rule::T_SUS });
        }
    }

    pub(super) fn add_wait(&mut self, wait: Wait) {
        self.waits.retain(|other| other.rule != wait.rule);
        self.waits.push(wait);
        self.waits.sort_by_key(|wait| WAITS.iter().position(|&rule| rule == wait.rule));
    }

    /// Judges the waits for a frame that began at `start`, and returns the one that gets it ignored.
    pub(super) fn check_waits(
        &mut self,
        chip: &mut Chip,
        start: Time,
        action: Option<Action>,
    ) -> Option<Rule> {
        let mut ignored_for = None;
        self.waits.retain(|&Wait { rule, since, limit, after, ignores }| {
            let applies = match rule {
                Rule::T_PUW => {
                    action.is_some_and(|action| action.needs_wel() || action == Action::WriteEnable)
                }
                Rule::T_SUS => action == Some(Action::Suspend),
                _ => true,
            };
            let waited = start.since(since);
            if applies && ignored_for.is_some() {
                chip.checker.keep_margin(rule, limit, start, waited);
            } else if applies {
                let message = || match ignores {
                    true => {
                        message!("S fell {measured} after {}, so {instruction} was ignored", after)
                    }
                    false => message!("S fell {measured} after {}, for {instruction}", after),
                };
                let broken = chip.checker.measure_against(rule, limit, start, waited, message);
                ignored_for = (broken && ignores).then_some(rule);
            }
            !applies || waited < limit.0
        });
        ignored_for
    }

    /// Decides at the opcode's eighth clock whether the chip takes the instruction.
    pub(super) fn admit(
        &mut self,
        chip: &mut Chip,
        op: Option<&Op>,
        opcode: u8,
        at: Time,
    ) -> Result<(), Refusal> {
        let action = op.map(|op| op.action);
        let opcode = crate::rules::message::Arg::Byte(opcode);
        if self.asleep
            && !action.is_some_and(|action| action.wakes() || action == Action::ModeReset)
        {
            return Err((
                Rule::ASLEEP,
                message!("{instruction} ({}) came in deep power-down and was ignored", opcode),
            ));
        }
        if !action.is_some_and(Action::works_while_busy)
            && let Some(work) = self.running(at)
        {
            return Err(busy_with(work, at));
        }
        let Some(op) = op else {
            return Err(match self.wel {
                Some(true) => (
                    Rule::UNKNOWN_WRITE,
                    message!(
                        "{} is not an instruction of this part, and writes were enabled: nothing was changed",
                        opcode
                    ),
                ),
                _ => (
                    Rule::UNKNOWN_OPCODE,
                    message!("{} is not an instruction of this part", opcode),
                ),
            });
        };
        if let Some(paused) = &self.suspended
            && op.action.starts_cycle()
            && (op.action == Action::WriteStatus
                || Some(op.action.erases()) == paused.action.map(Action::erases))
        {
            return Err((
                Rule::BUSY,
                message!("{instruction} is not allowed while {} is suspended", paused.cycle.name),
            ));
        }
        let quad_enable = self.spec.status.quad_enable;
        if op.is_quad() && quad_enable != 0 && self.is_surely(quad_enable, false) {
            return Err((
                Rule::QUAD_NOT_ENABLED,
                message!("{instruction} came while QE was clear and was ignored"),
            ));
        }
        if !op.action.works_while_busy()
            && let Some(mut work) = self.work.take()
        {
            chip.require_confirmed(&mut work.cycle, at);
        }
        Ok(())
    }

    /// Refuses a read of cells whose cycle is suspended.
    pub(super) fn admit_address(&self, op: &Op, address: u32) -> Result<(), Refusal> {
        match &self.suspended {
            Some(paused)
                if op.action == Action::Read(Source::Array) && paused.cycle.covers(address) =>
            {
                Err((
                    Rule::BUSY,
                    message!("{instruction} reads cells whose {} is suspended", paused.cycle.name),
                ))
            }
            _ => Ok(()),
        }
    }

    /// What RESET falling does.
    pub(super) fn reset_by_pin(&mut self, chip: &mut Chip, at: Time) {
        if self.spec.reset != ResetPin::KeepsCycle {
            self.reset(chip, at, "RESET fell");
            self.asleep &= self.spec.reset != ResetPin::Restarts;
        } else if let Some(work) = &mut self.work {
            work.wel_until = NEVER;
        }
        self.wel = Some(false);
    }

    /// Aborts every cycle and returns to the volatile state of power-up, but for deep power-down.
    pub(super) fn reset(&mut self, chip: &mut Chip, at: Time, cause: &'static str) {
        for work in [self.work.take(), self.suspended.take()].into_iter().flatten() {
            if work.cycle.is_unfinished(at) {
                self.leave_half_done(chip, &work.undo);
            }
            chip.abort_cycle(&work.cycle, at, cause);
        }
        self.status = self.stored_status | self.status & self.spec.status.lock;
        (self.wel, self.wrap, self.continuous) = (Some(false), None, None);
        (self.maybe_busy, self.volatile_enabled, self.reset_enabled) = (false, false, false);
        self.locks.fill(Some(true));
    }

    /// Takes back some of the bits that a cycle has changed outside the array.
    pub(super) fn leave_half_done(&mut self, chip: &mut Chip, undo: &Undo) {
        match undo {
            Undo::Nothing => {}
            Undo::Status(old) => {
                let changed = old ^ self.stored_status;
                self.stored_status ^= changed & chip.coin_flips() as u32;
                self.status = self.stored_status;
                self.unseen |= if chip.wiring.recorded { changed } else { 0 };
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

    pub(super) fn power_down(&mut self, chip: &mut Chip, at: Time) {
        self.reset(chip, at, "power was lost");
        self.stored_status &= !self.spec.status.lock;
        self.status = self.stored_status;
        self.asleep = false;
        self.waits.clear();
    }

    pub(super) fn power_up(&mut self, chip: &Chip, at: Time) {
        self.start_wait(chip, Rule::T_VSL, at, "power-up");
        self.start_wait(chip, Rule::T_PUW, at, "power-up");
    }
}

pub(super) fn busy_with(work: &Work, at: Time) -> Refusal {
    let Cycle { name, start, .. } = work.cycle;
    (
        Rule::BUSY,
        message!("{instruction} came {} into the cycle of {} and was ignored", at - start, name),
    )
}
