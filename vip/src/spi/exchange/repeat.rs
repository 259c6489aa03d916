//! A frame that is like an earlier one, taken as a whole: the exchange's side of a lap.

use std::sync::Arc;

use super::Exchange;
use crate::base::Time;
use crate::chip::Chip;
use crate::part::spi::registers::{WEL, byte_of};
use crate::rules::Outcome;
use crate::spi::device::Effect;
use crate::spi::journal::Passage;
use crate::spi::layout::{Limits, Role};

impl Exchange {
    /// The plan of the frame that has ended, if the same frame again would change nothing but the
    /// counts, whatever its address and length.
    pub(in crate::spi) fn repeatable(&self, chip: &Chip) -> Option<usize> {
        let (passage, wiring) = (self.journal.now(), chip.wiring);
        let is_clean = passage.outcome == Some(Outcome::Executed)
            && self.broken == 0
            && !passage.is_mode_reset;
        let is_watched = wiring.recorded || chip.is_capture || chip.checker.watch.notes;
        let number = self.device.found(passage.opcode?).filter(|_| is_clean && !is_watched)?;
        let goes_on = self.device.continuous().is_some() == passage.is_continued;
        (goes_on
            && passage.op?.0 == self.device.plan(number).op as u16
            && self.device.is_indifferent_to(number))
        .then_some(number)
    }

    /// Whether mode bits that the chip does not use can raise a warning.
    #[inline]
    pub(in crate::spi) fn minds_mode_bits(&self) -> bool {
        !self.device.allows_continuous()
    }

    /// Whether a read of the array may end after so many data bits.
    #[inline]
    pub(in crate::spi) fn takes_length(&self, bits: usize) -> bool {
        self.read_multiple.is_none_or(|multiple| bits.is_multiple_of(8 * multiple as usize))
    }

    /// The first byte of a status read that is fetched at this time, and until when it stays so.
    #[inline]
    pub(in crate::spi) fn foresee_status(&self, plan: usize, at: Time) -> (u8, Time) {
        let next = self.device.next_turn(at);
        (self.device.status_byte(self.device.plan(plan).first_place, at), next)
    }

    /// Fills `bytes` with the array's answer to the address `sent`, if that is plain.
    #[inline]
    pub(in crate::spi) fn foresee(
        &self,
        chip: &Chip,
        plan: usize,
        sent: u32,
        bytes: &mut [u8],
    ) -> bool {
        let plan = self.device.plan(plan);
        let (address, counting) = (sent & plan.address_mask | plan.address_top, plan.counting);
        if (address & counting) as usize + bytes.len() <= counting as usize + 1 {
            chip.array.read_values(address, bytes);
        } else if counting == plan.address_mask {
            return false;
        } else {
            let wrapped = |n: u32| address & !counting | address.wrapping_add(n) & counting;
            (0..).zip(bytes).for_each(|(n, byte)| *byte = chip.array.get(wrapped(n)).value);
        }
        chip.senses_truly()
    }

    /// Whether it is a status read in which every byte begins with the same bits.
    pub(in crate::spi) fn begins_alike(&self, plan: usize) -> bool {
        let (plan, spec) = (self.device.plan(plan), self.device.spec());
        let op = &spec.ops[plan.op];
        let moving = byte_of(spec.flags.busy | spec.flags.ready | WEL, plan.first_place);
        op.places.len() == 1 && op.then.is_none() && moving >> (8 - op.data_lines) == 0
    }

    /// The second byte of a status read.
    #[inline]
    pub(in crate::spi) fn foresee_second(&self, chip: &Chip, plan: usize, at: Time) -> u8 {
        self.device.fetch(chip, self.device.plan(plan), 1, at).value
    }

    /// Opens a frame as a copy of the last.
    #[inline]
    pub(in crate::spi) fn reopen(&mut self) {
        self.journal.reopen();
    }

    /// Makes it a copy of an earlier one instead, which had this plan. Returns what the wire needs to
    /// know at its opcode and at its end.
    #[inline]
    pub(in crate::spi) fn turn_to(
        &mut self,
        chip: &mut Chip,
        plan: usize,
        earlier: &Passage,
    ) -> (&Arc<Limits>, &'static str, bool) {
        (*self.journal.now_mut(), self.effect, self.broken) = (*earlier, Effect::Nothing, 0);
        self.device.next_instruction();
        let plan = self.device.plan(plan);
        chip.checker.set_frame(Some(plan.name), earlier.opcode);
        (&plan.limits, plan.name, self.device.needs_long_deselect(plan))
    }

    /// Accounts for a write enable. The times are its start, its last bit and its end.
    #[inline]
    pub(in crate::spi) fn repeat_enable(&mut self, chip: &mut Chip, plan: usize, times: [Time; 3]) {
        let [start, whole, at] = times;
        let is_taken = self.device.admit(chip, plan, whole).is_ok();
        debug_assert!(is_taken, "the device was indifferent to it");
        self.device.enable_writes();
        self.journal.now_mut().start = start;
        let row = self.device.plan(plan).row;
        self.journal.close(chip, self.device.spec(), Some(row), Outcome::Executed, at);
    }

    /// Accounts for a read with this address and these mode bits. The times are its start, its
    /// first launch and its end, and then each of its four marks.
    #[inline]
    pub(in crate::spi) fn repeat(
        &mut self,
        chip: &mut Chip,
        number: usize,
        sent: [u32; 2],
        ([start, launched, end], mark_at): ([Time; 3], impl Fn(usize) -> Time),
        bytes: &[u8],
        spare_bits: u8,
    ) {
        let plan = self.device.plan(number);
        let (passage, row, place) = (self.journal.now_mut(), plan.row, plan.first_place);
        (passage.start, passage.spare_bits, passage.marks[3]) = (start, spare_bits, mark_at(3));
        if passage.address.is_some() {
            for (index, mark) in passage.marks[..3].iter_mut().enumerate() {
                if *mark != Time::ZERO {
                    *mark = mark_at(index);
                }
            }
            (passage.sent_address, passage.address) =
                (sent[0], Some(sent[0] & plan.address_mask | plan.address_top));
            if let Some(mode) = plan.layout.get(1).filter(|phase| phase.role == Role::Mode) {
                passage.mode_bits = (sent[1] << (8 - mode.beats * mode.lines)) as u8;
            }
            let is_continued = passage.is_continued;
            chip.coverage.hit_any(self.journal.bins.continuous.filter(|_| is_continued));
        } else if let &[shown] = bytes {
            passage.showed_ready = self.device.register_was_read(number, place, shown, launched);
            let was_busy = passage.showed_ready == Some(false);
            chip.coverage.hit_any(was_busy.then_some(self.journal.bins.poll_while_busy));
        }
        self.journal.count(chip, bytes, true);
        self.journal.close(chip, self.device.spec(), Some(row), Outcome::Executed, end);
    }
}
