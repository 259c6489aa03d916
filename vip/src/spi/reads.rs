//! The bytes that the device sends, and what it learns when a recording shows the real ones.

use super::device::{Device, WEL, WIP, Work};
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::part::spi::op::{Action, Op, Source};
use crate::rules::Rule;
use crate::rules::message::{Arg, message};

/// One byte of a read.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sent {
    pub byte: Byte,
    /// Its address; for a read without one, its number.
    pub address: u32,
    /// When the chip fetched it.
    pub at: Time,
}

impl Device {
    /// The address bits that count up during a read.
    pub(super) fn counting_bits(&self, op: &Op, source: Source) -> u32 {
        match source {
            Source::Array => self.wrap.filter(|_| op.wraps).unwrap_or(self.spec.size) - 1,
            Source::Security => self.spec.security.size - 1,
            Source::Lock => 0,
            _ => u32::MAX,
        }
    }

    /// Where an address lies in [`Device::security`].
    pub(super) fn security_index(&self, address: u32) -> Option<usize> {
        let (register, offset, layout) =
            ((address >> 12).checked_sub(1)?, address & 0xFFF, self.spec.security);
        (register < layout.count && offset < layout.size)
            .then(|| (register * layout.size + offset) as usize)
    }

    pub(super) fn fetch(
        &self,
        chip: &Chip,
        op: &Op,
        source: Source,
        address: u32,
        at: Time,
    ) -> Byte {
        let (spec, index) = (&self.spec, address as usize);
        let uncompared = |byte: Byte| Byte { unknown: 0xFF, ..byte };
        match source {
            Source::Array => chip.sense(address, at),
            Source::Status => {
                let unknown = self.unseen | spec.status.reserved | spec.status.suspended;
                let shift = op.register * 8;
                Byte {
                    value: (self.status_at(at) >> shift) as u8,
                    unknown: (unknown >> shift) as u8,
                }
            }
            Source::Identity => {
                let unique = if spec.unique_in_identity { &self.unique_id[..] } else { &[] };
                let length = spec.identity.len() + unique.len();
                let byte = match spec.identity.get(index % length) {
                    Some(&byte) => Byte::known(byte),
                    None => unique[index % length - spec.identity.len()],
                };
                // Older chips lack the customer bytes, and so also the length that comes before them.
                let is_unset = unique.first().is_some_and(|byte| byte.unknown != 0);
                let compared = if is_unset { spec.identity.len() - 1 } else { length };
                if index < compared { byte } else { uncompared(byte) }
            }
            Source::ManufacturerDevice if address & 1 == 0 => Byte::known(spec.identity[0]),
            Source::ManufacturerDevice | Source::Signature => Byte::known(spec.signature),
            Source::UniqueId => self.unique_id.get(index).copied().unwrap_or(Byte::UNKNOWN),
            Source::Sfdp => uncompared(Byte::known(self.sfdp[index % self.sfdp.len()])),
            Source::Security => {
                self.security_index(address).map_or(Byte::UNKNOWN, |index| self.security[index])
            }
            Source::Lock => {
                match self.locks[spec.protection.sectors(&(address..address + 1)).start] {
                    Some(locked) => Byte { value: locked.into(), unknown: 0xFE },
                    None => Byte { value: 1, unknown: 0xFF },
                }
            }
        }
    }

    /// The controller has read a whole status byte, as `shown`.
    pub(super) fn status_was_read(&mut self, op: &Op, shown: u8, at: Time) {
        if op.register == 0
            && shown & WIP == 0
            && let Some(work) = &mut self.work
        {
            work.cycle.confirm(at);
        }
    }

    /// Compares a recorded byte with the model's, learns from it, and returns the byte for the log.
    pub(super) fn compare(
        &mut self,
        chip: &mut Chip,
        op: &Op,
        source: Source,
        sent: Sent,
        seen: Byte,
        at: Time,
    ) -> u8 {
        let mut own = sent.byte;
        if source == Source::Status && self.maybe_busy && seen == Byte::known(0xFF) {
            // A sleeping chip does not answer, and a pull-up makes that all ones.
            return seen.value;
        } else if source == Source::Status {
            own = self.follow_status(chip, op, sent, seen);
        } else if self.maybe_busy && seen.unknown == 0 {
            // A busy chip does not answer, and its floating output reads as all zeros or all ones.
            if matches!(seen.value, 0x00 | 0xFF) {
                if source == Source::Array && own.unknown == 0xFF {
                    chip.array.set(sent.address, Byte { value: seen.value, unknown: 0xFF });
                }
                return own.or(seen).value;
            }
            self.maybe_busy = false;
        }
        if own.differences(seen) != 0 {
            let (seen, own) = (Arg::Byte(seen.or(own).value), Arg::Byte(own.or(seen).value));
            let message = match op.action.has_address() {
                true => message!(
                    "{instruction} returned {} at {}, where the model has {}",
                    seen,
                    Arg::Address(sent.address),
                    own
                ),
                false => message!("{instruction} returned {} where the model has {}", seen, own),
            };
            chip.checker.report(Rule::DATA_MISMATCH, at, message);
        }
        match source {
            Source::Array => chip.array.learn(sent.address, seen),
            Source::Security => {
                if let Some(index) = self.security_index(sent.address) {
                    self.security[index] = own.or(seen);
                }
            }
            _ => {}
        }
        own.or(seen).value
    }

    /// Lets a recorded status byte settle what the model cannot know, and returns what it does know.
    fn follow_status(&mut self, chip: &Chip, op: &Op, sent: Sent, seen: Byte) -> Byte {
        let (mut own, shift) = (sent.byte, op.register * 8);
        let (value, shown) = (u32::from(seen.value) << shift, u32::from(!seen.unknown) << shift);
        let learnt = self.unseen & shown;
        self.status = self.status & !learnt | value & learnt;
        self.stored_status = self.stored_status & !learnt | value & learnt;
        self.unseen &= !learnt;
        if shown & !value & self.spec.status.suspended != 0 {
            self.suspended = None;
        }
        let is_busy = seen.value & !seen.unknown & WIP != 0;
        let open =
            self.work.as_mut().filter(|work| !work.cycle.confirmed && sent.at < work.cycle.latest);
        if let Some(work) = open {
            // The real chip decides when its cycle ends, and when a status write shows.
            own.unknown |= if work.action == Some(Action::WriteStatus) { 0xFF } else { 0 };
            if op.register == 0 {
                own.unknown |= WIP;
                if is_busy {
                    work.cycle.seen_busy(sent.at);
                }
            }
        }
        if op.register != 0 {
            return own;
        }
        own.unknown |= WEL;
        if self.maybe_busy {
            own.unknown |= WIP;
            if seen.unknown & (WIP | WEL) == 0 {
                self.maybe_busy = false;
                self.wel = Some(!is_busy && seen.value & WEL != 0);
                self.work =
                    is_busy.then(|| Work::bare(Cycle::found_running(sent.at, chip.longest_cycle)));
            }
        }
        own
    }
}
