//! The coverage bins of an SPI part.

use crate::chip::Chip;
use crate::part::spi::op::{Action, Op};
use crate::part::spi::{ResetPin, Spec};
use crate::rules::{Outcome, Rule};

pub(super) struct Bins {
    executed: usize,
    modes: [usize; 2],
    pub poll_while_busy: usize,
}

impl Bins {
    pub(super) fn declare(spec: &Spec, continuous: bool, chip: &mut Chip) -> Bins {
        let coverage = &mut chip.coverage;
        // The instructions come first, so that a row's number is its bin's.
        spec.ops.iter().for_each(|op| _ = coverage.declare("instruction", op.name));
        let has = |action| spec.has(|op| op.action == action);
        let executed = coverage.declare("outcome", Outcome::Executed.name());
        for (rule, possible) in [
            (Rule::WEL_NOT_SET, true),
            (Rule::BUSY, true),
            (Rule::WRITE_PROTECTED, true),
            (Rule::ASLEEP, has(Action::PowerDown)),
            (Rule::IN_RESET, spec.reset != ResetPin::None),
            (Rule::QUAD_NOT_ENABLED, spec.status.quad_enable != 0),
            (Rule::BYTE_BOUNDARY, true),
            (Rule::INCOMPLETE, true),
            (Rule::EXTRA_BYTES, true),
            (Rule::UNKNOWN_OPCODE, true),
        ] {
            if possible {
                coverage.declare("outcome", rule.id());
            }
        }
        let modes = ["mode-0", "mode-3"].map(|mode| coverage.declare("feature", mode));
        let poll_while_busy = coverage.declare("feature", "poll-while-busy");
        for (feature, possible) in [
            ("page-wrap", true),
            ("address-roll-over", true),
            ("protection", true),
            ("power-loss", true),
            ("sleep", has(Action::PowerDown)),
            ("reset", spec.reset != ResetPin::None || has(Action::Reset)),
            ("hold", spec.has_hold),
            ("continuous-read", continuous),
        ] {
            if possible {
                coverage.declare("feature", feature);
            }
        }
        Bins { executed, modes, poll_while_busy }
    }

    /// The clock's level when S falls tells the mode.
    pub(super) fn count_mode(&self, chip: &mut Chip, clock: Option<bool>) {
        if let Some(high) = clock {
            chip.coverage.hit(self.modes[usize::from(high)]);
        }
    }

    pub(super) fn count(&self, chip: &mut Chip, op: Option<&Op>, outcome: Outcome) {
        match (outcome, op) {
            (Outcome::Executed, Some(op)) => {
                chip.coverage.hit(op.row);
                chip.coverage.hit(self.executed);
            }
            (Outcome::Rejected(rule), _) => {
                chip.coverage.hit_named("outcome", rule.id());
                if rule == Rule::WRITE_PROTECTED {
                    chip.coverage.hit_named("feature", "protection");
                }
            }
            _ => {}
        }
    }
}
