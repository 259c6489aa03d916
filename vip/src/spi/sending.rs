//! The data-out stage of a frame, byte by byte.

use super::frame::Stage;
use super::reads::Sent;
use super::{Engine, driver};
use crate::base::Time;
use crate::chip::Chip;
use crate::part::spi::op::Source;
use crate::rules::Note;

impl Engine {
    pub(super) fn fetch(&mut self, chip: &Chip, source: Source, address: u32, at: Time) {
        let Some(op) = &self.frame.op else { return };
        let byte = self.device.fetch(chip, op, source, address, at);
        self.frame.sending = Sent { byte, address, at };
        self.frame.queue = driver::codes(byte.value, op.data_lines);
    }

    /// The falling C that sends a byte's first bits. The status is sampled now; its first bit,
    /// which the outputs have already shown, never changes by itself.
    pub(super) fn start_byte(&mut self, chip: &mut Chip, source: Source, at: Time) {
        self.frame.starting = false;
        if source == Source::Status {
            self.fetch(chip, source, self.frame.sending.address, at);
        }
    }

    /// The rising C that samples the last bits of a byte.
    #[inline(never)]
    pub(super) fn end_byte(&mut self, chip: &mut Chip, at: Time) {
        let frame = &mut self.frame;
        let address = frame.sending.address;
        let next = address & !frame.counting | address.wrapping_add(1) & frame.counting;
        frame.count += 1;
        if frame.unwatched && address != 0 {
            frame.sending.address = next;
            frame.queue = driver::codes(chip.sense(next, at).value, frame.lines);
        } else {
            self.end_watched_byte(chip, next, at);
        }
    }

    #[inline(never)]
    fn end_watched_byte(&mut self, chip: &mut Chip, next: u32, at: Time) {
        let (Stage::Output(source), sent) = (self.frame.stage, self.frame.sending) else { return };
        let whole_array =
            source == Source::Array && self.frame.counting == self.device.spec.size - 1;
        if whole_array && sent.address == 0 && self.frame.count > 1 {
            chip.coverage.hit_named("feature", "address-roll-over");
        }
        let refusal =
            self.frame.op.as_ref().and_then(|op| self.device.admit_address(op, sent.address).err());
        if let Some((rule, message)) = refusal {
            chip.checker.report(rule, at, message);
            chip.checker.raise_alarms();
        }
        if chip.wiring.recorded && refusal.is_none() {
            self.recording.awaiting = Some(sent);
        } else {
            self.byte_was_read(chip, source, sent, sent.byte.value);
        }
        self.fetch(chip, source, next, at);
        if source == Source::Status {
            self.frame.starting = true;
            self.choose_flow(chip, at);
        }
    }

    /// The controller has a whole byte, as `shown`.
    pub(super) fn byte_was_read(&mut self, chip: &mut Chip, source: Source, sent: Sent, shown: u8) {
        if let (Source::Status, Some(op)) = (source, &self.frame.op) {
            self.device.status_was_read(op, shown, sent.at);
            if op.register == 0 && shown & 1 != 0 {
                chip.coverage.hit(self.bins.poll_while_busy);
            }
        }
        if chip.checker.watch.notes {
            chip.checker.note(sent.at, Note::Data(Some(shown)));
            if self.frame.has_address {
                chip.checker.note(sent.at, Note::Address(Some(sent.address)));
            }
        }
        self.log_byte(chip, shown, true);
    }
}
