//! The end of a frame: whether its instruction was whole, and what became of it.

use super::{Exchange, strays};
use crate::base::Time;
use crate::chip::Chip;
use crate::part::spi::action::{Action, Source};
use crate::rules::message::{Arg, message};
use crate::rules::{Note, Outcome, Rule};
use crate::spi::device::{Command, Effect, Refusal};
use crate::spi::layout::{Role, Sighting};

impl Exchange {
    /// The frame is over: names it, if its opcode never came.
    #[inline]
    pub(in crate::spi) fn stop(&mut self, chip: &mut Chip, at: Time) {
        self.sample_recording(chip, None, Time::MAX);
        if !self.progress.is_named {
            self.name(chip, at);
        }
        (self.effect, self.journal.now_mut().spare_bits) =
            (Effect::Nothing, self.frame.unfinished().0 as u8);
    }

    /// S has risen: executes the instruction if it is whole.
    #[inline]
    pub(in crate::spi) fn complete(
        &mut self,
        chip: &mut Chip,
        seen: &Sighting,
        at: Time,
    ) -> Outcome {
        let is_answering = self.frame.phase().role == Role::Output;
        let is_usual = self.read_multiple.is_none() && !self.journal.now().is_mode_reset;
        if is_answering && is_usual && self.plan().is_some_and(|plan| plan.is_passive) {
            return Outcome::Executed;
        }
        self.complete_with_care(chip, seen, at)
    }

    fn complete_with_care(&mut self, chip: &mut Chip, seen: &Sighting, at: Time) -> Outcome {
        if self.device.is_asleep()
            && self.device.spec().select_wakes
            && self.progress.rejected.is_none()
        {
            self.device.wake(chip, "a frame", false, at);
            self.journal.now_mut().is_mode_reset |=
                strays::is_mode_reset(self.device.spec(), seen, true);
            return if self.plan().is_some_and(|plan| plan.action.wakes()) {
                Outcome::Executed
            } else {
                self.slept_through(chip, at)
            };
        }
        if self.journal.now().is_continued && self.frame.phase().role <= Role::Mode {
            self.end_before_mode_bits(chip, seen, at);
        }
        if self.journal.now().is_mode_reset && self.progress.rejected.is_none() {
            self.device.take_ones(seen.clocks);
        }
        let (Some(plan), None, false) =
            (self.progress.plan, self.progress.rejected, self.progress.is_passed_over)
        else {
            return self.fail(chip, seen, at);
        };
        let action = self.device.plan(plan).action;
        if action.reads() && !action.wakes() && self.frame.phase().role != Role::Output {
            return Outcome::Ignored;
        }
        let executed = self
            .check_length(chip, plan, at)
            .inspect_err(|(rule, _)| self.device.was_refused(plan, *rule));
        let executed = executed.and_then(|()| {
            let passage = self.journal.now();
            let (address, w_low) = (passage.address.unwrap_or(0), self.progress.w_low);
            let command =
                Command { plan, address, buffer: &self.buffer, count: passage.count, w_low, at };
            self.device.execute(chip, &command, &mut self.effect)
        });
        executed.unwrap_or_else(|(rule, message)| {
            chip.checker.report(rule, at, message);
            Outcome::Rejected(rule)
        })
    }

    /// A frame has woken a chip that any frame wakes, and was itself lost.
    fn slept_through(&mut self, chip: &mut Chip, at: Time) -> Outcome {
        let is_meant = |action: Action| !matches!(action, Action::Nothing | Action::ModeReset);
        if !self.plan().is_some_and(|plan| is_meant(plan.action)) {
            return Outcome::Ignored;
        }
        chip.checker.report(
            Rule::ASLEEP,
            at,
            message!("{instruction} came in deep power-down: it woke the chip, and was ignored"),
        );
        Outcome::Rejected(Rule::ASLEEP)
    }

    /// A continued read has ended before its mode bits were whole.
    fn end_before_mode_bits(&mut self, chip: &mut Chip, seen: &Sighting, at: Time) {
        let (phase, (bits, field)) = (self.frame.phase(), self.frame.unfinished());
        let beats = phase.beats - self.frame.left();
        self.progress.dq0_fell |= Self::has_low_dq0(phase, field, beats);
        let passage = self.journal.now_mut();
        match phase.role {
            Role::Address => {
                passage.sent_address =
                    field.unbounded_shl(8 * u32::from(passage.address_bytes) - bits)
            }
            _ => passage.mode_bits = field.unbounded_shl(8 - bits) as u8,
        }
        passage.is_mode_reset = !self.progress.dq0_fell && seen.clocks > 0;
        if self.progress.dq0_fell {
            self.reject_blur(chip, at);
        }
    }

    /// Reports why a frame was no instruction that the chip took, unless it has an excuse.
    #[cold]
    fn fail(&mut self, chip: &mut Chip, seen: &Sighting, at: Time) -> Outcome {
        let (passage, spec) = (self.journal.now(), self.device.spec());
        let (clocks, _) = self.frame.unfinished();
        if self.frame.phase().role == Role::Opcode && clocks > 0 {
            let [clocks, whole] =
                [clocks, 8].map(|bits| Arg::Count((bits / u32::from(passage.mode.lines)).into()));
            let message = message!("S rose after {} of the opcode's {} clocks", clocks, whole);
            self.deferred = Some(((Rule::PARTIAL_OPCODE, message), at));
        }
        let is_serial = passage.mode.lines == 1 && !passage.is_continued;
        let is_blind = is_serial && self.progress.blur.is_some();
        if self.deferred.is_some() && !is_blind && strays::is_mode_reset(spec, seen, is_serial) {
            (self.deferred, self.journal.now_mut().is_mode_reset) = (None, true);
            // A rescue sequence works whatever DQ1 and DQ2 make of its opcode.
            if seen.is_ones() {
                self.device.take_ones(seen.clocks);
            }
            return Outcome::Ignored;
        }
        self.report_deferred(chip, seen)
    }

    fn report_deferred(&mut self, chip: &mut Chip, seen: &Sighting) -> Outcome {
        let Some((mut refusal, when)) = self.deferred.take() else {
            return self.progress.rejected.map_or(Outcome::Ignored, Outcome::Rejected);
        };
        let passage = self.journal.now();
        let (spec, is_unknown) = (self.device.spec(), refusal.0 == Rule::UNKNOWN_OPCODE);
        if let Some(opcode) = passage.opcode.filter(|_| is_unknown) {
            refusal = strays::unanswered(spec, opcode, passage.mode.lines, seen).unwrap_or(refusal);
        }
        if is_unknown || refusal.0 == Rule::UNKNOWN_LEVEL && passage.opcode.is_none() {
            refusal = strays::at_double_rate(spec, seen).unwrap_or(refusal);
        }
        chip.checker.report(refusal.0, when, refusal.1);
        Outcome::Rejected(refusal.0)
    }

    /// The frame ends without S rising in the ordinary way. A read has done its work by then.
    pub(in crate::spi) fn cut(&mut self, chip: &mut Chip, seen: &Sighting) -> Outcome {
        if self.frame.phase().role == Role::Output {
            Outcome::Executed
        } else {
            self.report_deferred(chip, seen)
        }
    }

    /// HOLD, by this name, has kept every clock from the chip.
    pub(in crate::spi) fn swallowed(
        &mut self,
        chip: &mut Chip,
        seen: &Sighting,
        pin: &'static str,
        at: Time,
    ) {
        if strays::is_mode_reset(self.device.spec(), seen, true) {
            self.journal.now_mut().is_mode_reset = true;
        } else {
            chip.checker.report(
                Rule::PARTIAL_OPCODE,
                at,
                message!("{} was low for every clock of the frame", pin),
            );
        }
    }

    /// Accounts for the frame. Returns its name, and whether S must stay high as after a write.
    #[inline]
    pub(in crate::spi) fn close(
        &mut self,
        chip: &mut Chip,
        outcome: Outcome,
        at: Time,
    ) -> (&'static str, bool) {
        let (spec, plan) =
            (self.device.spec(), self.progress.plan.take().map(|number| self.device.plan(number)));
        let wrote = outcome == Outcome::Executed
            && plan.is_some_and(|plan| self.device.needs_long_deselect(plan));
        let name = plan.map_or("a frame", |plan| plan.name);
        self.broken = chip.checker.broken_rules();
        self.journal.close(chip, spec, plan.map(|plan| plan.row), outcome, at);
        if chip.checker.watch.notes {
            let idle = [
                Note::Instruction(None),
                Note::Phase("idle"),
                Note::Address(None),
                Note::Data(None),
            ];
            idle.into_iter().for_each(|note| chip.checker.note(at, note));
        }
        self.frame.rest(1);
        self.device.refresh();
        (name, wrote)
    }

    /// An instruction that writes or changes state must end exactly; a read may end anywhere.
    fn check_length(&self, chip: &mut Chip, plan: usize, at: Time) -> Result<(), Refusal> {
        let (plan, passage) = (self.device.plan(plan), self.journal.now());
        let (op, role) = (&self.device.spec().ops[plan.op], self.frame.phase().role);
        if plan.action == Action::Read(Source::Array) && !passage.is_mode_reset {
            self.check_read_length(chip, at);
        }
        if plan.action.reads() || passage.is_mode_reset || plan.action == Action::ModeReset {
            return Ok(());
        }
        if passage.spare_bits % 8 != 0 {
            let bits = Arg::Count((passage.spare_bits % 8).into());
            let message =
                message!("S rose after {} of a byte's 8 bits, so {instruction} was ignored", bits);
            return Err((Rule::BYTE_BOUNDARY, message));
        }
        let missing = match role {
            Role::Address => Some("its whole address"),
            Role::Dummy if !plan.action.takes_data() => Some("its dummy clocks"),
            Role::Dummy | Role::Input if passage.count == 0 => Some("any data"),
            Role::Input if passage.count < op.least.into() => Some("all its data"),
            _ => None,
        };
        if let Some(missing) = missing {
            let message =
                message!("S rose before {instruction} had {}, so it was ignored", missing);
            return Err((Rule::INCOMPLETE, message));
        }
        let extra = Arg::Count(passage.extra * 8);
        if passage.extra > 0 && !op.ignores_extra {
            return Err((
                Rule::EXTRA_BYTES,
                message!("{} more bits followed {instruction}, so it was ignored", extra),
            ));
        } else if passage.extra > 0 && plan.action != Action::Nothing {
            chip.checker.report(
                Rule::EXTRA_BYTES,
                at,
                message!("{} more bits followed {instruction}", extra),
            );
        }
        Ok(())
    }

    fn check_read_length(&self, chip: &mut Chip, at: Time) {
        let (Some(multiple), passage, phase) =
            (self.read_multiple, self.journal.now(), self.frame.phase())
        else {
            return;
        };
        let (bits, whole) =
            (passage.count * 8 + u64::from(passage.spare_bits), 8 * u64::from(multiple));
        // At double rate, the edge that parks the clock is a beat too many or too few.
        let slack = if phase.double { u64::from(phase.lines) } else { 0 };
        if (bits + slack) % whole > 2 * slack {
            let message = message!(
                "{instruction} carried {} bytes and {} bits, which is no multiple of {} bytes",
                Arg::Count(passage.count),
                Arg::Count(passage.spare_bits.into()),
                Arg::Count(multiple.into())
            );
            chip.checker.report(Rule::READ_LENGTH, at, message);
        }
    }
}
