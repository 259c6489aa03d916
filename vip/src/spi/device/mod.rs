//! The device: the chip behind the frames, with its registers, modes, protection and cycles.
//! It gives the layout of each frame, and knows no pin.

mod activity;
mod execute;
mod locks;
mod plan;
mod power;
mod reads;
mod registers;
pub(super) mod replay;
mod start;
#[cfg(test)]
mod tests;
mod waits;
mod writes;

use std::sync::Arc;

use self::activity::Activity;
pub(super) use self::activity::Refusal;
pub(crate) use self::activity::Work;
pub(super) use self::execute::Command;
pub(crate) use self::execute::Effect;
use self::locks::LockState;
pub(crate) use self::plan::Mode;
pub(super) use self::plan::Plan;
use self::plan::Plans;
use self::registers::RegisterFile;
use self::waits::Waits;
use super::layout::{Limits, Phase, PinRoles};
use crate::base::{Time, text};
use crate::chip::Chip;
use crate::memory::array::{Before, Byte};
use crate::part::spi::action::{Action, Source};
use crate::part::spi::op::Stall;
use crate::part::spi::registers::{Condition, Word};
use crate::part::spi::{ResetPin, Spec};
use crate::rules::Rule;
use crate::rules::message::{Arg, message};

/// What an earlier instruction has allowed.
#[derive(Clone, Copy, Default)]
struct Enabled {
    /// A volatile status write: for how many more instructions.
    volatile: u8,
    /// A reset: in this instruction, and in the next.
    reset_now: bool,
    reset_next: bool,
    /// The end of a rescue sequence: in this frame, and in the next.
    rescue_now: bool,
    rescue_next: bool,
}

pub(crate) struct Device {
    spec: Arc<Spec>,
    registers: RegisterFile,
    plans: Plans,
    activity: Activity,
    /// The last cycle's memory of its cells, whose storage the next one uses again.
    spare: Vec<Before>,
    waits: Waits,
    enabled: Enabled,
    asleep: bool,
    /// The opcode of the read that the next frame continues, if the settings allow any.
    continuous: Option<u8>,
    allows_continuous: bool,
    locks: LockState,
    security: Vec<Byte>,
    unique_id: Vec<Byte>,
    /// When RESET fell, and how long the chip needs to recover from what that ended.
    recovery: Option<(Time, Option<Time>)>,
}

impl Device {
    #[inline]
    pub(crate) fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Lets changes of the registers take effect. No frame may be open.
    #[inline]
    pub(super) fn refresh(&mut self) {
        self.plans.refresh(&self.spec, &self.registers);
    }

    #[inline]
    pub(crate) fn mode(&self) -> Mode {
        self.plans.mode
    }

    #[inline]
    pub(super) fn roles(&self) -> PinRoles {
        self.plans.roles
    }

    /// The limits of a frame that is no instruction.
    pub(super) fn usual_limits(&self) -> &Arc<Limits> {
        &self.plans.usual
    }

    /// The number of an opcode's plan, if it is an instruction at present.
    #[inline]
    pub(super) fn find(&mut self, opcode: u8) -> Option<usize> {
        self.plans.find(&self.spec, &self.registers, opcode)
    }

    #[inline]
    pub(super) fn plan(&self, number: usize) -> &Plan {
        self.plans.get(number)
    }

    /// Whether S must stay high as after a write, once a plan has been executed.
    #[inline]
    pub(super) fn needs_long_deselect(&self, plan: &Plan) -> bool {
        !plan.is_passive && self.spec.ops[plan.op].long_deselect
    }

    #[inline]
    pub(crate) fn continuous(&self) -> Option<u8> {
        self.continuous
    }

    pub(super) fn is_asleep(&self) -> bool {
        self.asleep
    }

    #[inline]
    pub(super) fn is_busy(&self, at: Time) -> bool {
        self.activity.running(at).is_some()
    }

    /// The last cycle, until an instruction relies on its end.
    pub(crate) fn work(&self) -> Option<&Work> {
        self.activity.work.as_ref()
    }

    #[inline]
    pub(crate) fn suspended(&self) -> &[Work] {
        &self.activity.suspended
    }

    /// The times at which the last cycle changes the status by itself.
    pub(super) fn turning_points(&self) -> impl Iterator<Item = Time> + use<> {
        self.work()
            .map(|work| [work.shows_from, work.wel_until, work.cycle.end])
            .into_iter()
            .flatten()
    }

    /// The first of them that is later than `from`, or else the end of time.
    #[inline]
    pub(super) fn next_turn(&self, from: Time) -> Time {
        let later = |time: Time| if time > from { time } else { Time::MAX };
        self.work().map_or(Time::MAX, |it| {
            later(it.shows_from).min(later(it.wel_until)).min(later(it.cycle.end))
        })
    }

    #[inline]
    pub(super) fn allows_continuous(&self) -> bool {
        self.allows_continuous
    }

    /// The number of an opcode's plan, if it has come since the registers last changed.
    pub(super) fn found(&self, opcode: u8) -> Option<usize> {
        self.plans.found(opcode)
    }

    /// Whether the chip takes a plan from now on, with no report: an array or status read at any
    /// address, which changes nothing, or a write enable.
    pub(super) fn is_indifferent_to(&self, plan: usize) -> bool {
        let (plan, spec) = (self.plans.get(plan), &*self.spec);
        let fits = match plan.action {
            Action::Read(Source::Status) => plan.while_busy && plan.address_bytes == 0,
            Action::Read(Source::Array) => {
                let sets_bits = spec.modes.four_bytes_set_extended && self.mode().four_byte;
                self.work().is_none()
                    && self.suspended().is_empty()
                    && spec.ops[plan.op].align == 1
                    && !sets_bits
            }
            Action::WriteEnable => {
                let op = &spec.ops[plan.op];
                let is_plain = !(op.guarded || op.needs_wel || plan.lacks_quad_enable)
                    && (op.set.mask, plan.wait_clocks, plan.address_bytes) == (0, 0, 0)
                    && op.cycle.is_none();
                let has_errors = self.registers.acting() & spec.flags.errors() != 0;
                return is_plain
                    && !(self.asleep || has_errors)
                    && self.work().is_none_or(|work| work.cycle.confirmed && work.errors == 0)
                    && self.suspended().is_empty()
                    && self.waits.are_over();
            }
            _ => false,
        };
        fits && plan.is_passive
            && !self.asleep
            && self.waits.spare_reads()
            && self.work().is_none_or(|work| work.errors == 0)
    }

    /// All registers as a read would show them.
    #[inline]
    pub(crate) fn registers_at(&self, at: Time) -> Word {
        self.activity.show(&self.spec.flags, self.registers.acting(), at)
    }

    /// Whether RESET going low takes the chip off the bus. Some parts finish their cycle first.
    pub(super) fn obeys_reset(&self, at: Time) -> bool {
        self.spec.reset != ResetPin::KeepsCycle || !self.is_busy(at)
    }

    /// Judges the waits for a frame that began at `start`, and returns the one that gets it ignored.
    #[inline]
    pub(super) fn check_waits(
        &mut self,
        chip: &mut Chip,
        start: Time,
        action: Option<Action>,
    ) -> Option<Rule> {
        self.waits.check(&mut chip.checker, start, action, self.spec.polls_at_power_up)
    }

    /// An opcode has come: what the one before it enabled holds now or never.
    #[inline]
    pub(super) fn next_instruction(&mut self) {
        let enabled = &mut self.enabled;
        enabled.reset_now = std::mem::take(&mut enabled.reset_next);
        enabled.rescue_now = std::mem::take(&mut enabled.rescue_next);
        enabled.volatile -= u8::from((1..u8::MAX).contains(&enabled.volatile));
    }

    /// Why the chip does not take an opcode that is no instruction, if not just for that.
    pub(super) fn refuse_unknown(&self, opcode: u8, at: Time) -> Refusal {
        let code = Arg::Byte(opcode);
        if self.asleep {
            asleep(opcode)
        } else if let Some(work) = self.activity.running(at) {
            work.refusal(at)
        } else if self.activity.wel == Some(true) {
            let message = message!(
                "{} is not an instruction of this part{}, and writes were enabled: nothing was changed",
                code,
                self.circumstance(opcode)
            );
            (Rule::UNKNOWN_WRITE, message)
        } else {
            (
                Rule::UNKNOWN_OPCODE,
                message!(
                    "{} is not an instruction of this part{}",
                    code,
                    self.circumstance(opcode)
                ),
            )
        }
    }

    /// What keeps an opcode from being an instruction, if it is not the part alone.
    fn circumstance(&self, opcode: u8) -> &'static str {
        let (lines, word) = (self.mode().lines, self.registers.acting());
        let rows = self.spec.ops.iter();
        if let Some(op) = rows.rev().find(|op| (op.opcode, op.opcode_lines) == (opcode, lines)) {
            let wrong = (word ^ op.when.value) & op.when.mask;
            let bit = wrong & wrong.wrapping_neg();
            let state = if word & bit == 0 { "clear" } else { "set" };
            return text::intern(&format!(" while {} is {state}", self.names(bit)));
        }
        match lines {
            4 => " in QPI",
            2 => " in dual protocol",
            _ => "",
        }
    }

    /// Decides at the opcode's last clock whether the chip takes the instruction.
    #[inline]
    pub(super) fn admit(
        &mut self,
        chip: &mut Chip,
        plan: usize,
        at: Time,
    ) -> Result<(), Box<Refusal>> {
        let (Plan { while_busy, lacks_quad_enable, action, .. }, activity) =
            (self.plans.get(plan), &self.activity);
        let is_free = match &activity.work {
            None => {
                !self.spec.flags.error_keeps_busy
                    || self.registers.acting() & self.spec.flags.errors() == 0
            }
            Some(work) => *while_busy && work.errors == 0,
        };
        if is_free
            && !(self.asleep || *lacks_quad_enable || *action == Action::NotModelled)
            && activity.suspended.is_empty()
        {
            return Ok(());
        }
        self.admit_with_care(chip, plan, at).map_err(Box::new)
    }

    fn admit_with_care(&mut self, chip: &mut Chip, plan: usize, at: Time) -> Result<(), Refusal> {
        self.keep_errors(at);
        let (plan, flags) = (self.plans.get(plan), &self.spec.flags);
        let op = &self.spec.ops[plan.op];
        if self.asleep && !op.while_asleep {
            return Err(asleep(op.opcode));
        }
        if op.action == Action::NotModelled {
            let message = message!(
                "the chip has {instruction} ({}), but the model does not, and ignored it",
                Arg::Byte(op.opcode)
            );
            return Err((Rule::NOT_MODELLED, message));
        }
        let errors = self.registers.acting() & flags.errors();
        let has_failed = flags.error_keeps_busy && self.registers.surely_set(errors);
        let needs_ready = match op.while_only {
            None => !op.while_busy,
            Some(Stall::Suspending) => !self.activity.is_pausing(),
            Some(Stall::Failed) => !has_failed,
        };
        if needs_ready {
            if let Some(work) = self.activity.running(at) {
                return Err(work.refusal(at));
            }
            if has_failed {
                let message = message!(
                    "{instruction} was ignored: the chip stays busy while {} is set",
                    self.names(errors)
                );
                return Err((Rule::BUSY, message.with_help("test the error bits while polling, and clear them after a failed or protected write")));
            }
        }
        let forbids = |it: &&Work| {
            !op.while_suspended.has(it.erases()) || op.action.takes_page() && !it.takes_programs
        };
        if let Some(paused) = self.suspended().iter().find(forbids) {
            let message =
                message!("{instruction} is not allowed while {} is suspended", paused.cycle.name);
            return Err((Rule::BUSY, message));
        }
        if plan.lacks_quad_enable {
            let message = message!("{instruction} came while QE was clear and was ignored");
            return Err((Rule::QUAD_NOT_ENABLED, message));
        }
        if let Some(work) = self.activity.work.as_mut().filter(|_| needs_ready) {
            chip.require_confirmed(&mut work.cycle, at);
            (self.spare, self.activity.work) = (std::mem::take(&mut work.cycle.before), None);
        }
        Ok(())
    }

    /// Moves the error bits of a cycle that has ended into the registers.
    fn keep_errors(&mut self, at: Time) {
        if let Some(work) = self.activity.work.as_mut().filter(|work| at >= work.cycle.end) {
            let errors = std::mem::take(&mut work.errors);
            self.registers.force(&self.spec, Condition { mask: errors, value: errors });
        }
    }

    /// The names of some register bits, for a message.
    fn names(&self, bits: Word) -> &'static str {
        text::intern(&self.spec.registers.describe(bits))
    }

    /// The address has come. Returns it as the instruction uses it.
    #[inline]
    pub(super) fn take_address(&mut self, plan: usize, sent: u32) -> u32 {
        let (plan, modes) = (self.plans.get(plan), &self.spec.modes);
        if modes.four_bytes_set_extended && self.plans.mode.four_byte && plan.address_bytes == 4 {
            self.registers.force(&self.spec, modes.extended_address.equal_to(sent as usize >> 24));
        }
        let address = sent & plan.address_mask | plan.address_top;
        if plan.is_overlaid { self.spec.security.overlaid(address) } else { address }
    }

    /// Refuses a read of something that does not exist.
    #[inline]
    pub(super) fn check_address(&self, plan: &Plan, address: u32) -> Option<Refusal> {
        let (spec, place) = (&*self.spec, Arg::Address(address));
        let message = match plan.action {
            Action::Read(Source::Array) if address & (spec.ops[plan.op].align - 1) == 0 => {
                return self.check_cell(address);
            }
            Action::Read(Source::Array) => {
                let align = Arg::Count(spec.ops[plan.op].align.into());
                message!("{instruction} was ignored: {} is not a multiple of {}", place, align)
            }
            Action::Read(Source::Security) if spec.security.locate(address).is_none() => {
                no_security_register(address).1
            }
            Action::Read(Source::Sfdp) if spec.sfdp_size.is_some_and(|size| address >= size) => {
                message!("{instruction} was ignored: {} is past the end of the SFDP area", place)
            }
            Action::Read(Source::Register) | Action::WriteRegister
                if self.mapped(address).is_none() =>
            {
                return Some((
                    Rule::NOT_MODELLED,
                    message!("the model has no register at {} for {instruction}", place),
                ));
            }
            _ => return None,
        };
        Some((Rule::BAD_SEQUENCE, message))
    }

    /// Refuses a read of a cell whose cycle is suspended.
    #[inline]
    pub(super) fn check_cell(&self, address: u32) -> Option<Refusal> {
        self.suspended().iter().find_map(|work| {
            let (name, block) = (work.cycle.name, self.spec.flags.erase_hides);
            let is_near = |before: &Before| before.range.start ^ address < block;
            let message = if work.cycle.covers(address) {
                message!("{instruction} reads cells whose {} is suspended", name)
            } else if work.erases() && work.cycle.before.iter().any(is_near) {
                let size = Arg::Count((block >> 10).into());
                message!(
                    "{instruction} reads the {} KiB block in which {} is suspended",
                    size,
                    name
                )
            } else {
                return None;
            };
            Some((Rule::BUSY, message))
        })
    }

    /// Takes the mode bits of a read, and returns what is wrong with them.
    #[inline]
    pub(super) fn take_mode_bits(
        &mut self,
        plan: usize,
        bits: u8,
        phase: Phase,
    ) -> Option<Refusal> {
        let (plan, rule) = (self.plans.get(plan), &self.spec.continuous);
        let asks = rule.is_asked_by(bits, phase.lines, phase.double)
            && plan.action == Action::Read(Source::Array)
            && rule.enabled.holds(self.registers.acting());
        if asks && self.allows_continuous {
            self.continuous = Some(plan.opcode);
            return None;
        }
        let is_odd = !self.allows_continuous && bits < 0xF0 && rule.is_masked();
        self.leave_continuous();
        let bits = Arg::Byte(bits);
        if asks {
            let message = message!(
                "the mode bits of {instruction} were {}, which asks for continuous read",
                bits
            );
            return Some((Rule::CONTINUOUS_READ, message));
        }
        is_odd.then(|| (Rule::MODE_BITS, message!("the mode bits of {instruction} were {}", bits)))
    }

    #[inline]
    pub(super) fn leave_continuous(&mut self) {
        if self.continuous.take().is_some() {
            self.registers.force(&self.spec, self.spec.continuous.leaving_sets);
        }
    }

    /// A frame of so many ones has ended.
    pub(super) fn take_ones(&mut self, clocks: u64) {
        let rule = &self.spec.continuous;
        // A frame whose opcode had a floating bit has not counted as an instruction.
        let follows_rescue = self.enabled.rescue_now || self.enabled.rescue_next;
        if follows_rescue && matches!(clocks, 8 | 16) {
            self.registers.force(&self.spec, rule.rescue_sets);
        }
        if rule.is_rescue(clocks) {
            self.enabled.rescue_next = true;
            // A confirmation bit counts only in its own clock, and each read has a length to reach it.
            if !rule.is_first_bit() {
                self.leave_continuous();
            }
        }
    }
}

fn asleep(opcode: u8) -> Refusal {
    let message =
        message!("{instruction} ({}) came in deep power-down and was ignored", Arg::Byte(opcode));
    (Rule::ASLEEP, message)
}

fn no_security_register(address: u32) -> Refusal {
    let message =
        message!("{instruction} was ignored: no security register is at {}", Arg::Address(address));
    (Rule::BAD_SEQUENCE, message)
}
