//! A recorded chip's answers: sampling them, comparing them with the model's, and learning from
//! them what the model cannot know.

use super::device::Device;
use super::layout::{Lines, Phase};
use crate::base::{Pin, Pins, Time};
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::part::spi::action::{Action, Source};
use crate::part::spi::registers::{Condition, WEL, Word, byte_of};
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

/// A beat whose recorded bits are yet to be taken.
#[derive(Clone, Copy)]
pub(super) struct Due {
    pub at: Time,
    pub phase: Phase,
    /// The model's byte, and whether this beat is its last.
    pub sent: Sent,
    pub is_last: bool,
}

#[derive(Default)]
pub(super) struct Recording {
    due: Option<Due>,
    seen: Byte,
    /// A second driver has been reported in this frame, or is excused.
    is_clash_settled: bool,
    /// No recorded status has shown WEL since the state was lost.
    awaits_status: bool,
}

impl Recording {
    pub(super) fn lose_track(&mut self) {
        self.awaits_status = true;
    }

    pub(super) fn begin_answer(&mut self, excused: bool) {
        self.is_clash_settled = excused;
    }

    pub(super) fn schedule(&mut self, due: Due) {
        self.due = Some(due);
    }

    /// The beat that is waiting, if it falls due before `end`.
    #[inline]
    pub(super) fn take_due(&mut self, end: Time) -> Option<Due> {
        self.due.take_if(|due| due.at < end)
    }

    /// Takes a beat's bits from the levels, or as unknown. Returns the byte if they end it.
    pub(super) fn sample(&mut self, chip: &mut Chip, due: &Due, pins: Option<u64>) -> Option<Byte> {
        let (lines, all) = (due.phase.lines, due.phase.mask());
        let mut bits = Lines { value: 0, unknown: all };
        if let Some(pins) = pins.map(|lines| Pins { lines, address: 0 }) {
            let (own, net, first) =
                (pins.bits(Pin::DqOut), pins.bits(Pin::Dq), u32::from(lines == 1));
            let from_net =
                if chip.wiring.shared_data || chip.is_capture { !own.driven() } else { 0 };
            let pick =
                |own: u32, net: u32| ((own & !from_net | net & from_net) >> first) as u8 & all;
            bits = Lines {
                value: pick(own.value, net.value),
                unknown: pick(own.unknown, net.unknown),
            };
            // A vendor's model sends X for cells without an image, but then on every line at once.
            let clashing = bits.value & bits.unknown & (from_net >> first) as u8;
            let is_clash =
                clashing != 0 && (due.sent.byte.unknown == 0 || bits.value & bits.unknown != all);
            if is_clash && !std::mem::replace(&mut self.is_clash_settled, true) {
                let line = Arg::Count((clashing.trailing_zeros() + first).into());
                let message = message!(
                    "DQ{} was X while the flash was sending the data of {instruction}",
                    line
                );
                chip.checker.report(Rule::BUS_CONTENTION, due.at, message);
            }
        }
        let shift_in = |old: u8, new: u8| old.unbounded_shl(lines.into()) | new;
        self.seen = Byte {
            value: shift_in(self.seen.value, bits.value),
            unknown: shift_in(self.seen.unknown, bits.unknown),
        };
        due.is_last.then_some(self.seen)
    }

    /// Compares a recorded byte with the model's, learns from it, and returns the byte for the log.
    pub(super) fn compare(
        &mut self,
        chip: &mut Chip,
        device: &mut Device,
        plan: usize,
        due: &Due,
        seen: Byte,
    ) -> u8 {
        let (Sent { byte: mut own, address, .. }, action) = (due.sent, device.plan(plan).action);
        match device.place(device.plan(plan), address) {
            // A sleeping chip does not answer, and a pull-up makes that all ones.
            Some(_) if device.may_be_busy() && seen == Byte::known(0xFF) => return seen.value,
            Some(place) => {
                own.unknown |= self.follow_status(chip, device, plan, place, due.sent.at, seen)
            }
            None if !device.may_be_busy() || seen.unknown != 0 => {}
            // A busy chip does not answer, and its floating output reads as all zeros or all ones.
            None if matches!(seen.value, 0x00 | 0xFF) => {
                if action == Action::Read(Source::Array) && own.unknown == 0xFF {
                    chip.array.set(address, Byte { value: seen.value, unknown: 0xFF });
                }
                return own.or(seen).value;
            }
            None => device.learn_idle(),
        }
        if own.differences(seen) != 0 {
            let (seen, own) = (Arg::Byte(seen.or(own).value), Arg::Byte(own.or(seen).value));
            let message = match action.has_address() {
                true => message!(
                    "{instruction} returned {} at {}, where the model has {}",
                    seen,
                    Arg::Address(address),
                    own
                ),
                false => message!("{instruction} returned {} where the model has {}", seen, own),
            };
            chip.checker.report(Rule::DATA_MISMATCH, due.at, message);
        }
        match action {
            Action::Read(Source::Array) => chip.array.learn(address, seen),
            Action::Read(Source::Security) => device.learn_security(address, own.or(seen)),
            _ => {}
        }
        own.or(seen).value
    }

    /// Lets a recorded register byte settle what the model cannot know, and returns those bits.
    fn follow_status(
        &mut self,
        chip: &Chip,
        device: &mut Device,
        plan: usize,
        place: u8,
        at: Time,
        seen: Byte,
    ) -> u8 {
        let widen = |byte: u8| Word::from(byte) << (8 * place);
        let shown = Condition { mask: widen(!seen.unknown), value: widen(seen.value) };
        device.learn_registers(shown, at);
        let [busy, ready] = device.busy_bits(device.plan(plan), place);
        let (telling, mut open) = ((busy | ready) & !seen.unknown, byte_of(WEL, place));
        let is_busy = (seen.value ^ ready) & telling != 0;
        let is_unsure = device.may_be_busy() || self.awaits_status && device.work().is_none();
        if let Some((cycle, action)) = device.open_cycle(at) {
            // The real chip decides when its cycle ends, and when a register write shows.
            open |= if action.is_some_and(|action| !action.changes_cells()) {
                0xFF
            } else {
                busy | ready
            };
            if is_busy {
                cycle.seen_busy(at);
            }
        }
        if is_unsure {
            open |= busy | ready;
        }
        if (is_unsure || !device.knows_wel() && device.work().is_none()) && telling != 0 {
            device.learn_activity(chip, is_busy, shown, at);
        }
        self.awaits_status &= shown.mask & WEL == 0;
        open
    }
}
