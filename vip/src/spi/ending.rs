//! The end of a frame: whether its instruction was whole, and what became of it.

use super::Engine;
use super::device::Refusal;
use super::execute::Command;
use super::frame::{EMPTY, Frame, Stage};
use crate::base::Time;
use crate::chip::Chip;
use crate::part::spi::op::{Action, Op};
use crate::rules::message::{Arg, message};
use crate::rules::{Note, Outcome, Rule, Transaction};

impl Engine {
    /// S has risen: executes the instruction if it is whole.
    pub(super) fn complete_frame(&mut self, chip: &mut Chip, at: Time) -> Outcome {
        if !self.frame.decoded {
            self.identify(chip, at);
            if self.frame.shift != EMPTY {
                let clocks = Arg::Count(self.frame.shift.ilog2().into());
                chip.checker.report(
                    Rule::PARTIAL_OPCODE,
                    at,
                    message!("S rose after {} of the opcode's 8 clocks", clocks),
                );
                return Outcome::Rejected(Rule::PARTIAL_OPCODE);
            }
        }
        let frame = &self.frame;
        let (Some(op), None) = (&frame.op, frame.rejected) else {
            return frame.rejected.map_or(Outcome::Ignored, Outcome::Rejected);
        };
        let command = Command {
            op,
            address: frame.address,
            buffer: &self.data.buffer,
            count: frame.count,
            w_low: frame.w_low,
            reset_enabled: frame.reset_enabled,
            at,
        };
        let executed =
            check_length(chip, frame, op, at).and_then(|()| self.device.execute(chip, &command));
        executed.unwrap_or_else(|(rule, message)| {
            chip.checker.report(rule, at, message);
            Outcome::Rejected(rule)
        })
    }

    /// The frame ends without S rising in the ordinary way. A read has done its work by then.
    pub(super) fn cut_frame(&mut self, chip: &mut Chip, at: Time) -> Outcome {
        if !self.frame.decoded {
            self.identify(chip, at);
        }
        match (self.frame.rejected, self.frame.stage) {
            (Some(rule), _) => Outcome::Rejected(rule),
            (None, Stage::Output(_)) => Outcome::Executed,
            (None, _) => Outcome::Ignored,
        }
    }

    /// Accounts for a frame that is over, and leaves it in `stage`.
    pub(super) fn close_frame(
        &mut self,
        chip: &mut Chip,
        outcome: Outcome,
        stage: Stage,
        at: Time,
    ) {
        let (frame, data) = (&self.frame, &mut self.data);
        self.bins.count(chip, frame.op.as_ref(), outcome);
        chip.checker.close();
        chip.checker.log(|| Transaction {
            start: frame.start,
            end: at,
            instruction: frame.name(),
            opcode: frame.code(),
            address: frame.has_address.then_some(frame.address),
            data_in: std::mem::take(&mut data.logged_in),
            data_out: std::mem::take(&mut data.logged_out),
            truncated: std::mem::take(&mut data.truncated),
            outcome,
        });
        self.frame.stage = stage;
        if chip.checker.watch.notes {
            let idle = [
                Note::Instruction(None),
                Note::Phase(stage.label()),
                Note::Address(None),
                Note::Data(None),
            ];
            idle.into_iter().for_each(|note| chip.checker.note(at, note));
        }
    }
}

/// An instruction that writes or changes state must end exactly; a read may end anywhere.
fn check_length(chip: &mut Chip, frame: &Frame, op: &Op, at: Time) -> Result<(), Refusal> {
    if matches!(op.action, Action::Read(_) | Action::ModeReset) {
        return Ok(());
    }
    if frame.shift != EMPTY {
        let bits = Arg::Count(frame.shift.ilog2().into());
        return Err((
            Rule::BYTE_BOUNDARY,
            message!("S rose after {} of a byte's 8 bits, so {instruction} was ignored", bits),
        ));
    }
    let missing = match frame.stage {
        Stage::Address => Some("its whole address"),
        Stage::Dummy | Stage::Input if frame.count == 0 => Some("any data"),
        _ => None,
    };
    if let Some(missing) = missing {
        return Err((
            Rule::INCOMPLETE,
            message!("S rose before {instruction} had {}, so it was ignored", missing),
        ));
    }
    let extra = Arg::Count(frame.extra * 8);
    match op.action {
        _ if frame.extra == 0 => {}
        Action::WriteEnable | Action::WriteDisable | Action::WriteEnableVolatile => {
            chip.checker.report(
                Rule::EXTRA_BYTES,
                at,
                message!("{} more bits followed {instruction}", extra),
            );
        }
        _ => {
            return Err((
                Rule::EXTRA_BYTES,
                message!("{} more bits followed {instruction}, so it was ignored", extra),
            ));
        }
    }
    Ok(())
}
