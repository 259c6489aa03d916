//! The bytes that the device sends, and the ways in which a recording can correct it.

use super::activity::Work;
use super::{Device, Plan};
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::part::spi::action::{Action, Source};
use crate::part::spi::op::Op;
use crate::part::spi::registers::{Condition, Mapped, WEL, Word, byte_of};

impl Device {
    pub(super) fn mapped(&self, address: u32) -> Option<Mapped> {
        self.spec.registers.mapped.iter().copied().find(|mapped| mapped.address == address)
    }

    pub(super) fn security_index(&self, address: u32) -> Option<usize> {
        let layout = &self.spec.security;
        layout.locate(address).map(|(register, place)| (register * layout.size + place) as usize)
    }

    /// The acting register byte that a read gives at this address, or as this byte of its answer.
    #[inline]
    pub(in crate::spi) fn place(&self, plan: &Plan, address: u32) -> Option<u8> {
        match plan.action {
            Action::Read(Source::Status) if address == 0 => Some(plan.first_place),
            Action::Read(Source::Status) => {
                let Op { places, then, .. } = &self.spec.ops[plan.op];
                let index =
                    if then.is_some() { address } else { address % places.len() as u32 } as usize;
                places.get(index).copied()
            }
            Action::Read(Source::Register) => {
                self.mapped(address).filter(|it| !it.is_stored).map(|it| it.place)
            }
            _ => None,
        }
    }

    /// The byte at an address; for a read without one, the byte with this number. Its unknown bits
    /// are those that a recording is not held to.
    #[inline]
    pub(in crate::spi) fn fetch(&self, chip: &Chip, plan: &Plan, address: u32, at: Time) -> Byte {
        if plan.action == Action::Read(Source::Array) {
            return chip.sense(address, at);
        }
        let Some(place) = self.place(plan, address) else { return self.fetch_other(plan, address) };
        let value = self.status_byte(place, at);
        if !chip.wiring.recorded {
            return Byte::known(value);
        }
        let unknown =
            self.registers.unseen() | self.spec.registers.reserved | self.spec.flags.suspended();
        Byte { value, unknown: byte_of(unknown, place) }
    }

    #[inline]
    pub(in crate::spi) fn status_byte(&self, place: u8, at: Time) -> u8 {
        byte_of(self.registers_at(at), place)
    }

    fn fetch_other(&self, plan: &Plan, address: u32) -> Byte {
        let (spec, index) = (&*self.spec, address as usize);
        let uncompared = |value: u8| Byte { value, unknown: 0xFF };
        let Action::Read(source) = plan.action else { return Byte::UNKNOWN };
        match source {
            Source::Identity => self.identity(plan, index),
            Source::ManufacturerDevice if address & 1 == 0 => Byte::known(spec.identity[0]),
            Source::ManufacturerDevice | Source::Signature => {
                spec.signature.map_or(Byte::UNKNOWN, Byte::known)
            }
            Source::UniqueId => self.unique_id.get(index).copied().unwrap_or(Byte::UNKNOWN),
            Source::Sfdp => {
                // Chips of one name differ in their tables from one year to the next.
                let size = spec
                    .sfdp_size
                    .map_or(spec.sfdp.len().next_power_of_two().max(256), |size| size as usize);
                uncompared(spec.sfdp.get(index % size).copied().unwrap_or(0xFF))
            }
            Source::Security => {
                let last = || self.security.last().filter(|_| !spec.security.wraps).copied();
                self.security_index(address)
                    .map(|index| self.security[index])
                    .or_else(last)
                    .unwrap_or(Byte::UNKNOWN)
            }
            Source::Lock => self.locks.byte_at(&spec.protection.locks, address),
            Source::Locks => self.locks.packed(&spec.protection.locks, address),
            Source::Register => {
                let stored =
                    self.mapped(address).map(|it| byte_of(self.registers.stored(), it.place));
                uncompared(stored.unwrap_or(0xFF))
            }
            Source::Status => spec.ops[plan.op].then.map_or(Byte::UNKNOWN, Byte::known),
            Source::Array => Byte::UNKNOWN,
        }
    }

    /// The identity repeats after its last byte.
    fn identity(&self, plan: &Plan, index: usize) -> Byte {
        let (spec, own) = (&*self.spec, &self.spec.ops[plan.op].bytes);
        let identity = if own.is_empty() { &spec.identity } else { own };
        let unique =
            if spec.unique_in_identity && own.is_empty() { &self.unique_id[..] } else { &[] };
        let length = identity.len() + unique.len();
        let byte = match identity.get(index % length) {
            Some(&byte) => Byte::known(byte),
            None => unique[index % length - identity.len()],
        };
        // Older chips lack the customer bytes, and so also the length that comes before them.
        let is_unset = unique.first().is_some_and(|byte| byte.unknown != 0);
        let compared =
            spec.identity_known.unwrap_or(if is_unset { identity.len() - 1 } else { length });
        if index < compared.min(length) { byte } else { Byte { unknown: 0xFF, ..byte } }
    }

    /// The bits of a register byte that show busy when 1, and when 0.
    #[inline]
    pub(in crate::spi) fn busy_bits(&self, plan: &Plan, place: u8) -> [u8; 2] {
        let flags = &self.spec.flags;
        if place == plan.first_place {
            plan.shows
        } else {
            [flags.busy, flags.ready].map(|bits| byte_of(bits, place))
        }
    }

    /// The controller has read a whole register byte. Returns whether it showed ready, if it can.
    #[inline]
    pub(in crate::spi) fn register_was_read(
        &mut self,
        plan: usize,
        place: u8,
        shown: u8,
        at: Time,
    ) -> Option<bool> {
        let [busy, ready] = self.busy_bits(self.plans.get(plan), place);
        let is_ready = shown & (busy | ready) == ready;
        if is_ready && busy | ready != 0 {
            self.activity.confirm(at);
        }
        (busy | ready != 0).then_some(is_ready)
    }

    /// A cycle from before the recording may be running.
    pub(in crate::spi) fn may_be_busy(&self) -> bool {
        self.activity.maybe_busy
    }

    /// The recording shows an answer, which a busy chip would not give.
    pub(in crate::spi) fn learn_idle(&mut self) {
        self.activity.maybe_busy = false;
    }

    pub(in crate::spi) fn learn_security(&mut self, address: u32, byte: Byte) {
        if let Some(index) = self.security_index(address) {
            self.security[index] = byte;
        }
    }

    /// The recording shows these register bits.
    pub(in crate::spi) fn learn_registers(&mut self, shown: Condition, at: Time) {
        self.registers.learn(&self.spec, shown);
        let (flags, clear): (_, Word) = (&self.spec.flags, shown.mask & !shown.value);
        let is_shown = |work: &Work| work.shown_by(flags) & shown.mask & shown.value != 0;
        if self.suspended().last().is_some_and(is_shown)
            && flags.shows_when_stopped
            && self.activity.is_pausing()
        {
            self.activity.confirm(at);
        }
        // A chip sets those bits only once it has stopped.
        if !self.activity.work.as_ref().is_some_and(|work| !work.suspends && !work.cycle.confirmed)
        {
            self.activity.suspended.retain(|work| work.shown_by(flags) & clear == 0);
        }
    }

    /// The cycle whose end the recording decides, at a time when it can still be running.
    pub(in crate::spi) fn open_cycle(&mut self, at: Time) -> Option<(&mut Cycle, Option<Action>)> {
        let work = self
            .activity
            .work
            .as_mut()
            .filter(|work| !work.cycle.confirmed && at < work.cycle.latest)?;
        Some((&mut work.cycle, work.action))
    }

    /// The recording shows whether a cycle runs that the model knows nothing of, and maybe WEL.
    pub(in crate::spi) fn learn_activity(
        &mut self,
        chip: &Chip,
        is_busy: bool,
        shown: Condition,
        at: Time,
    ) {
        if shown.mask & WEL != 0 {
            self.activity.wel = Some(!is_busy && shown.value & WEL != 0);
        }
        self.activity.maybe_busy = false;
        self.activity.work =
            is_busy.then(|| Work::bare(Cycle::found_running(at, chip.longest_cycle)));
    }

    /// Whether the model is sure of WEL.
    pub(in crate::spi) fn knows_wel(&self) -> bool {
        self.activity.wel.is_some()
    }
}
