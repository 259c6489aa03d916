//! Block protection and unprotection: long write pulses with A9, G and E at VID.

use super::commands::Step;
use super::{A6, Coded};
use crate::chip::Chip;
use crate::parallel::device::{self, Write, reject};
use crate::parallel::inputs::Vid;
use crate::rules::message::{Arg, message};
use crate::rules::{Outcome, Rule};

pub(super) const PROTECT: &str = "PROTECT";
pub(super) const UNPROTECT: &str = "UNPROTECT";

/// A6, A12 and A16 are high for unprotection.
const UNPROTECT_LINES: u32 = A6 | 1 << 12 | 1 << 16;

impl Coded {
    pub(super) fn change_protection(
        &mut self,
        chip: &mut Chip,
        write: &Write,
        vid: Option<Vid>,
        width: Rule,
    ) -> (&'static str, Outcome) {
        let (at, unprotects) = (write.end, vid.is_some_and(|vid| vid.e));
        let (name, pulse, lines) = match unprotects {
            true => {
                (UNPROTECT, self.coded.unprotect_pulse, UNPROTECT_LINES & self.spec.address_mask)
            }
            false => (PROTECT, self.coded.protect_pulse, device::block_lines(&self.spec)),
        };
        chip.checker.set_instruction(Some(name));
        self.retire(chip, at);
        self.step = Step::First;
        let too_short = || {
            message!("the pulse of {instruction} lasted {measured}, so the protection is as it was")
        };
        let outcome = if self.job.is_some() || self.window.is_some() {
            reject(
                chip,
                Rule::BUSY,
                write,
                message!("{instruction} came before a program or erase was over"),
            )
        } else if !vid.is_some_and(|vid| vid.a9) {
            let message = message!(
                "G was at VID in a write, but A9 and G were not both there for the whole of it"
            );
            reject(chip, Rule::BAD_SEQUENCE, write, message)
        } else if write.address.unknown & lines != 0 {
            device::reject_unknown(chip, &Write { data: Default::default(), ..*write }, lines)
        } else if unprotects && write.address.value & lines != lines {
            let message = message!(
                "UNPROTECT needs A6, A12 and A16 high, and the address was {}",
                Arg::Address(write.address.value)
            );
            reject(chip, Rule::BAD_SEQUENCE, write, message)
        } else if chip.checker.measure_against(width, pulse, at, at.since(write.start), too_short) {
            Outcome::Rejected(width)
        } else {
            if unprotects {
                self.unprotect(chip, write)
            } else {
                self.protect(write)
            }
            Outcome::Executed
        };
        (name, outcome)
    }

    fn protect(&mut self, write: &Write) {
        let block = self.spec.block_of(write.address.value);
        (self.protected[block], self.protection_unknown[block]) = (true, false);
    }

    fn unprotect(&mut self, chip: &mut Chip, write: &Write) {
        let open = (0..self.protected.len())
            .find(|&block| !self.protected[block] && !self.protection_unknown[block]);
        if let Some(block) = open {
            let message = message!(
                "every block must be protected before UNPROTECT, and block {} was not",
                Arg::Count(block as u64)
            );
            chip.checker.report(Rule::BAD_SEQUENCE, write.end, message);
        }
        self.protected.fill(false);
        self.protection_unknown.fill(false);
    }
}
