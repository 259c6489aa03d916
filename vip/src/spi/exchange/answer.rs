//! The data-out phase of a frame, byte by byte.

use super::Exchange;
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::part::spi::action::{Action, Source};
use crate::rules::Note;
use crate::spi::recording::{Due, Sent};

/// The byte that is going out, and the next if that has been fetched.
#[derive(Default)]
pub(super) struct Answer {
    sending: Sent,
    ahead: Option<Sent>,
}

impl Exchange {
    #[inline]
    fn fetch(&self, chip: &Chip, address: u32, at: Time) -> Sent {
        let byte =
            self.plan().map_or(Byte::UNKNOWN, |plan| self.device.fetch(chip, plan, address, at));
        Sent { byte, address, at }
    }

    /// The address so many bytes after that of the byte going out.
    #[inline]
    fn address_after(&self, bytes: u32) -> u32 {
        let (address, counting) =
            (self.answer.sending.address, self.plan().map_or(0, |plan| plan.counting));
        address & !counting | address.wrapping_add(bytes) & counting
    }

    #[inline]
    pub(super) fn begin_answer(&mut self, chip: &Chip, at: Time) {
        let passage = self.journal.now();
        self.recording.begin_answer(passage.is_mode_reset);
        self.answer =
            Answer { sending: self.fetch(chip, passage.address.unwrap_or(0), at), ahead: None };
        self.frame.load(self.answer.sending.byte.value);
    }

    /// A clock edge samples the bits that are out, launches the next, or both. A recording shows
    /// the sampled ones at `due`.
    #[inline]
    pub(in crate::spi) fn send(
        &mut self,
        chip: &mut Chip,
        samples: bool,
        launches: bool,
        due: Time,
        at: Time,
    ) {
        if launches && self.frame.launched() == 0 && self.answers_status() {
            self.refetch(chip, at);
        }
        let sent = self.answer.sending;
        let is_last = self.frame.send(samples.into(), launches.into()) > 0;
        let is_refused = is_last && self.check_cell(chip, at);
        let is_compared = chip.wiring.recorded && !is_refused && !self.journal.now().is_mode_reset;
        if samples && is_compared {
            self.recording.schedule(Due { at: due, phase: self.frame.phase(), sent, is_last });
        } else if is_last {
            self.byte_was_read(chip, sent, sent.byte.value);
        }
        if is_last {
            self.next_byte(chip, 1, at);
        }
        self.look_ahead(chip, at);
    }

    #[inline]
    fn answers_status(&self) -> bool {
        self.plan().is_some_and(|plan| {
            matches!(plan.action, Action::Read(Source::Status | Source::Register))
        })
    }

    #[inline]
    pub(in crate::spi) fn reads_array(&self) -> bool {
        self.plan().is_some_and(|plan| plan.action == Action::Read(Source::Array))
    }

    /// A register is sampled as its first bits go out. Those have been shown already, so they stay.
    fn refetch(&mut self, chip: &Chip, at: Time) {
        let Sent { byte: old, address, .. } = self.answer.sending;
        let (mut new, later) =
            (self.fetch(chip, address, at), 0xFFu8.unbounded_shr(self.frame.phase().lines.into()));
        new.byte.value = old.value & !later | new.byte.value & later;
        self.frame.load(new.byte.value);
        self.answer.sending = new;
    }

    /// Reports the byte that has gone out if its cycle is suspended, and counts a roll-over.
    #[inline]
    fn check_cell(&mut self, chip: &mut Chip, at: Time) -> bool {
        let (Some(plan), address) = (self.plan(), self.answer.sending.address) else {
            return false;
        };
        if plan.action != Action::Read(Source::Array) {
            return false;
        }
        if address == 0 && self.journal.now().count > 0 && plan.counting == plan.address_mask {
            chip.coverage.hit_named("feature", "address-roll-over");
        }
        self.device
            .check_cell(address)
            .inspect(|&(rule, message)| chip.checker.report(rule, at, message))
            .is_some()
    }

    #[inline]
    fn next_byte(&mut self, chip: &Chip, bytes: u32, at: Time) {
        let fetched = self.answer.ahead.take().filter(|_| bytes == 1);
        self.answer.sending =
            fetched.unwrap_or_else(|| self.fetch(chip, self.address_after(bytes), at));
        self.frame.load(self.answer.sending.byte.value);
    }

    #[inline]
    fn look_ahead(&mut self, chip: &Chip, at: Time) {
        if self.frame.looks_ahead() {
            let ahead = self.fetch(chip, self.address_after(1), at);
            self.frame.load_ahead(ahead.byte.value);
            self.answer.ahead = Some(ahead);
        }
    }

    /// Takes a recorded beat that falls due before `end` from these levels, or as unknown.
    #[inline]
    pub(in crate::spi) fn sample_recording(
        &mut self,
        chip: &mut Chip,
        pins: Option<u64>,
        end: Time,
    ) {
        if let Some(due) = self.recording.take_due(end)
            && let (Some(seen), Some(plan)) =
                (self.recording.sample(chip, &due, pins), self.progress.plan)
        {
            let shown = self.recording.compare(chip, &mut self.device, plan, &due, seen);
            self.byte_was_read(chip, due.sent, shown);
            // The hints want the identity as the real chip gave it.
            let passage = self.journal.now_mut();
            if let Some(kept) = passage.data.get_mut(passage.count as usize - 1) {
                *kept = seen.or(due.sent.byte).value;
            }
        }
    }

    /// The controller has a whole byte, as `shown`.
    #[inline]
    fn byte_was_read(&mut self, chip: &mut Chip, sent: Sent, shown: u8) {
        if let Some(plan) = self.progress.plan
            && let Some(place) = self.device.place(self.device.plan(plan), sent.address)
            && let Some(is_ready) = self.device.register_was_read(plan, place, shown, sent.at)
        {
            self.journal.now_mut().showed_ready = Some(is_ready);
            chip.coverage.hit_any((!is_ready).then_some(self.journal.bins.poll_while_busy));
        }
        if chip.checker.watch.notes {
            self.note_byte(chip, sent.address, shown, sent.at);
        }
        self.journal.count(chip, &[shown], true);
    }

    fn note_byte(&self, chip: &mut Chip, address: u32, byte: u8, at: Time) {
        chip.checker.note(at, Note::Data(Some(byte)));
        if self.journal.now().address.is_some() {
            chip.checker.note(at, Note::Address(Some(address)));
        }
    }

    /// Puts the bytes that will go out from now on into `bytes`, and returns how many there are:
    /// the present one, and those after it for as long as reading them has no side to it.
    /// There are none if the present one changes before a launch `at`.
    #[inline]
    pub(in crate::spi) fn preview(&self, chip: &Chip, bytes: &mut [u8], at: Time) -> usize {
        let Sent { byte, address, .. } = self.answer.sending;
        let is_due = self.frame.launched() == 0 && self.answers_status();
        if is_due
            && (self.fetch(chip, address, at).byte != byte
                || self.device.next_turn(self.answer.sending.at) <= at)
        {
            return 0;
        }
        let is_plain = |plan: &&crate::spi::device::Plan| {
            plan.action == Action::Read(Source::Array)
                && chip.senses_truly()
                && self.device.suspended().is_empty()
        };
        // Address 0 after another byte is a roll-over, which is counted.
        let rolled_over = address == 0 && self.journal.now().count > 0;
        let left = self
            .plan()
            .filter(is_plain)
            .filter(|_| !rolled_over)
            .map_or(0, |plan| !address & plan.counting);
        let count = bytes.len().min(left as usize + 1);
        if count > 1 {
            chip.array.read_values(address, &mut bytes[..count]);
            bytes[1] = self.answer.ahead.map_or(bytes[1], |ahead| ahead.byte.value);
        }
        bytes[0] = byte.value;
        count
    }

    /// So many beats of the previewed `bytes` have been sampled and launched. The last beat was
    /// `at`, and `ended` tells when the last whole byte ended, or one so many before it.
    #[inline]
    pub(in crate::spi) fn send_previewed(
        &mut self,
        chip: &mut Chip,
        bytes: &[u8],
        beats: [u32; 2],
        ended: impl Fn(usize) -> Time,
        at: Time,
    ) {
        match self.frame.send(beats[0], beats[1]) {
            0 => {}
            1 => {
                self.check_cell(chip, ended(0));
                self.byte_was_read(chip, self.answer.sending, bytes[0]);
                self.next_byte(chip, 1, ended(0));
            }
            whole => {
                let bytes = &bytes[..whole as usize];
                if chip.checker.watch.notes {
                    for (index, &byte) in bytes.iter().enumerate() {
                        let at = if index == 0 {
                            self.answer.sending.at
                        } else {
                            ended(bytes.len() - index)
                        };
                        self.note_byte(chip, self.address_after(index as u32), byte, at);
                    }
                }
                self.journal.count(chip, bytes, true);
                self.next_byte(chip, whole, ended(0));
            }
        }
        self.look_ahead(chip, at);
    }
}
