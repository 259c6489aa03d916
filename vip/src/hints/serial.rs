//! Takes each finished SPI frame to the patterns that it can concern.
//!
//! Status polls and array reads are nearly all the traffic, so they only count; the rest is cold.

use super::lengths::Lengths;
use super::waits::{self, Polls, Unpolled};
use super::writes::Writes;
use super::{Frame, counted, garbled, identity, named, raise};
use crate::base::Time;
use crate::chip::{Chip, Settings};
use crate::part::Part;
use crate::part::spi::action::{Action, Source};
use crate::part::spi::registers::{WEL, Word, byte_of};
use crate::rules::{Hint, Outcome, Rule};
use crate::spi::{Device, Effect, Ended, Passage};

/// What the hints remember of an SPI bus.
pub(crate) struct Serial {
    part: &'static str,
    is_scaled: bool,
    /// No frame has had a clock yet.
    is_first: bool,
    /// HOLD floated in the last frame.
    hold_floats: bool,
    /// An instruction has arrived that no shifted opcode turns into.
    is_understood: bool,
    polls: Polls,
    /// The last status read: its instruction and length, and its first byte.
    poll: (u16, u64),
    shown: u8,
    /// The last cycle, and the chip's restarts before it.
    unpolled: Option<(Unpolled, u64)>,
    lengths: Lengths,
    writes: Writes,
    /// When the cycle was suspended that has had its hint.
    told_suspended: Option<Time>,
}

impl Serial {
    pub(crate) fn new(part: &Part, settings: &Settings) -> Serial {
        Serial {
            part: part.name(),
            is_scaled: settings.busy_scale < 1.0,
            is_first: true,
            hold_floats: false,
            is_understood: false,
            polls: Polls::default(),
            poll: (u16::MAX, 0),
            shown: 0,
            unpolled: None,
            lengths: Lengths::new(part),
            writes: Writes::default(),
            told_suspended: None,
        }
    }

    #[inline(never)]
    pub(crate) fn see(&mut self, chip: &mut Chip, ended: Ended, effect: &Effect, device: &Device) {
        let passage = ended.passage;
        let is_odd = (ended.broken != 0) | self.is_first;
        if is_odd | (ended.sighting.hold_floated != self.hold_floats) {
            self.see_oddities(chip, ended, device);
        }
        match passage.op {
            Some((op, Action::Read(Source::Status))) if passage.count > 0 => {
                self.see_poll(op, passage, device)
            }
            Some((op, Action::Read(Source::Array))) if self.unpolled.is_none() => {
                self.polls.interrupt();
                self.lengths.see(chip, op, passage, device.spec());
            }
            _ => self.see_other(chip, ended, effect, device),
        }
    }

    fn frame<'a>(&self, ended: Ended<'a>, device: &'a Device) -> Frame<'a> {
        let Ended { passage, sighting: seen, broken } = ended;
        Frame { passage, seen, broken, spec: device.spec(), device, part: self.part }
    }

    #[inline]
    fn see_poll(&mut self, op: u16, passage: &Passage, device: &Device) {
        if self.poll != (op, passage.count) {
            self.poll = (op, passage.count);
            self.writes.note_read(passage, device.spec());
        }
        self.shown = passage.data[0];
        if passage.showed_ready == Some(false) {
            return self.polls.busy(passage.start, passage.end);
        }
        if passage.showed_ready.is_some() {
            self.unpolled = None;
        }
        if device.work().is_some_and(|work| passage.start < work.cycle.end) {
            self.polls.interrupt();
        } else {
            // Some controllers poll within one frame, and others read a few registers in it.
            self.polls.idle(if passage.count > 4 { passage.count } else { 1 }, passage.end);
        }
    }

    /// The first frame, one that broke a rule, or one in which HOLD began or ceased to float.
    #[cold]
    fn see_oddities(&mut self, chip: &mut Chip, ended: Ended, device: &Device) {
        let frame = self.frame(ended, device);
        if frame.seen.clocks == 0 {
            return doubt_clock(chip);
        }
        let is_first = std::mem::take(&mut self.is_first);
        if frame.passage.is_mode_reset {
            return;
        }
        let floated = std::mem::replace(&mut self.hold_floats, frame.seen.hold_floated);
        raise(chip, (self.hold_floats && !floated).then(|| hold_floating(&frame)));
        // Most quad controllers break tSHQZ in every frame.
        if frame.faults().iter().any(|&rule| rule != Rule::T_SHQZ) {
            let cause = garbled::zero_width_pulse(&frame)
                .or_else(|| garbled::mode_left_on(&frame))
                .or_else(|| garbled::address_length(&frame))
                .or_else(|| is_first.then(|| garbled::lost_clocks(&frame))?)
                .or_else(|| (!self.is_understood).then(|| garbled::spi_mode(&frame))?);
            raise(chip, cause);
        }
    }

    #[inline(never)]
    fn see_other(&mut self, chip: &mut Chip, ended: Ended, effect: &Effect, device: &Device) {
        let (passage, frame) = (ended.passage, self.frame(ended, device));
        if frame.seen.clocks > 0 {
            self.polls.interrupt();
        }
        let Some((index, action)) = passage.op else { return };
        if self.is_scaled {
            self.follow_cycle(chip, &frame, device);
        }
        let is_executed = passage.outcome == Some(Outcome::Executed);
        match action {
            Action::Read(Source::Array) => self.lengths.see(chip, index, passage, frame.spec),
            _ if !is_executed => {}
            Action::Read(Source::Identity) => {
                self.is_understood = true;
                raise(chip, identity::see(&frame));
            }
            Action::Read(Source::Register) => {
                self.writes.note_read(passage, frame.spec);
                self.unpolled.take_if(|_| passage.showed_ready == Some(true));
            }
            Action::WriteEnable => self.is_understood = true,
            _ => {
                if action.takes_page() {
                    self.lengths.see_program(passage.count);
                }
                self.writes.see(chip, &frame, effect);
                let work = device.work().filter(|_| action.changes_array());
                if let Some(before) = work.and_then(|work| work.cycle.before.first()) {
                    self.writes.follow_cells(&frame, before.range.clone());
                }
            }
        }
    }

    /// Keeps the last cycle until a status read or an instruction has dealt with it.
    fn follow_cycle(&mut self, chip: &mut Chip, frame: &Frame, device: &Device) {
        let (passage, Some(op)) = (frame.passage, frame.op()) else { return };
        if let Some((cycle, restarts)) = self.unpolled.take_if(|_| !op.while_busy)
            && restarts == waits::restarts(chip, "reset")
        {
            let hint = cycle.scaled_wait(op.name, passage.start);
            raise(chip, hint.map(|hint| Hint { opcode: passage.opcode, ..hint }));
        }
        if !op.action.reads() && passage.outcome == Some(Outcome::Executed) {
            let work = device.work().filter(|work| !work.cycle.confirmed);
            let cycle = work.and_then(|work| Some(Unpolled::new(&work.cycle, work.time?.max)));
            self.unpolled = cycle.map(|cycle| (cycle, waits::restarts(chip, "reset")));
        }
    }

    /// A frame that the end of the run, a gap or the supply has cut short.
    pub(crate) fn see_cut(
        &mut self,
        chip: &mut Chip,
        ended: Ended,
        effect: &Effect,
        device: &Device,
    ) {
        if self.lengths.see_cut(ended.passage) {
            self.polls.interrupt();
        } else {
            self.see(chip, ended, effect, device);
        }
    }

    /// Anything may have happened in a gap of the recording.
    pub(crate) fn forget(&mut self) {
        (self.is_first, self.unpolled) = (false, None);
        self.polls.interrupt();
        self.writes.forget();
    }

    /// The run ends.
    pub(crate) fn finish(&mut self, chip: &mut Chip, device: &Device, at: Time) {
        let (polls, spec) = (std::mem::take(&mut self.polls), device.spec());
        self.lengths.conclude(chip, spec);
        let errors = device.registers_at(at) & spec.flags.errors();
        if errors != 0 && spec.flags.error_keeps_busy {
            raise(chip, polls.endless_while_busy(&spec.registers.describe(errors)));
        } else if let Some(work) = device.work().filter(|work| work.time.is_some()) {
            raise(chip, polls.gave_up(&work.cycle, at));
        }
        raise(chip, polls.endless().map(|reads| self.endless_poll(reads, device).at(polls.last())));

        let paused = device.suspended().first().map(|work| &work.cycle);
        if let Some(cycle) = paused.filter(|cycle| cycle.suspended != self.told_suspended) {
            self.told_suspended = cycle.suspended;
            let resume = spec.ops.iter().find(|op| op.action == Action::Resume);
            let resume = resume.map_or("a resume".to_owned(), named);
            raise(chip, [waits::left_suspended(cycle, &resume, at)]);
        }
    }

    fn endless_poll(&self, reads: u64, device: &Device) -> Hint {
        let (spec, shown) = (device.spec(), self.shown);
        let op = &spec.ops[usize::from(self.poll.0)];
        let place = op.places.first().copied().unwrap_or(0);
        let set = Word::from(shown) << (8 * place);
        let bits = match set {
            0 => "no bit set".to_owned(),
            _ => format!("{} set", spec.registers.describe(set)),
        };
        let message = format!(
            "the run ended with {} of the status in a row while no cycle ran, the last giving \
             {shown:02X}h ({bits}): the controller seems to wait for a value that will not come",
            counted(reads, "read"),
        );
        let help = match (shown & !byte_of(WEL, place), place) {
            (0, 0) => {
                "if it waits for WEL or for the busy bit to rise, see that the instruction before \
                 was taken; if it waits for ready, check which bit it tests, and when it samples"
            }
            (_, 0) => {
                "mask the status and test the one bit that you wait for: the other bits need not \
                 be 0"
            }
            _ => "check that the bit is in this register on this part, and test that bit alone",
        };
        let hint = Hint::new(Rule::ENDLESS_POLL, Time::ZERO, message).with_help(help);
        Hint { instruction: Some(op.name), opcode: Some(op.opcode), ..hint }
    }
}

/// X or Z on C breaks no rule before its first level, so whole frames can go unheard.
fn doubt_clock(chip: &mut Chip) {
    // A frame counts as one in mode 0 or 3 if C has had a level by its start.
    let mut modes = chip.coverage.bins.iter().filter(|bin| matches!(bin.name, "mode-0" | "mode-3"));
    let text = "C was X or Z from the start, so the first frame had no clock: is C connected, and \
                its driver enabled before S falls?";
    if modes.all(|bin| bin.hits == 0) && !chip.remarks.iter().any(|it| it == text) {
        chip.remarks.push(text.into());
    }
}

fn hold_floating(frame: &Frame) -> Hint {
    let is_shared = frame.spec.lines() >= 4;
    let message = format!(
        "nothing drove {} during a frame, and the {} has no pull-up there: on a board it can \
         drift low and pause the chip at random",
        if is_shared { "DQ3, which is HOLD outside quad mode," } else { "HOLD" },
        frame.part
    );
    let help = match (is_shared, frame.spec.registers.quad_enable) {
        (false, _) => "drive HOLD high, or tie it to the supply",
        (true, 0) => {
            "drive DQ3 high when it carries no data; if the board pulls it up, set `pull_up`"
        }
        (true, _) => {
            "drive DQ3 high until QE is set; if the board pulls it up, set `pull_up`, and if the \
             chip comes with QE set, `quad_enable`"
        }
    };
    frame.hint(Rule::HOLD_FLOATING, message).with_help(help)
}
