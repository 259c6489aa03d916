//! The patterns over the bus cycles of a parallel part.

use super::waits::{self, Polls, Unpolled};
use super::{counted, identity, raise};
use crate::base::{Bus, Time};
use crate::chip::{Chip, Settings};
use crate::memory::cycle::Cycle;
use crate::parallel::{Engine, Seen};
use crate::part::parallel::Command;
use crate::part::{Part, Spec};
use crate::rules::{Hint, Outcome, Rule};

/// What the hints remember of a parallel bus.
pub(crate) struct Parallel {
    part: Part,
    busy_scale: f64,
    polls: Polls,
    /// The last read, if all reads since one during a cycle have been of its address.
    poll: Option<Seen>,
    /// The last cycle, and the chip's restarts before it.
    unpolled: Option<(Unpolled, u64)>,
    /// The manufacturer's and the device's code in a recording.
    signature: [Option<u8>; 2],
    told_suspended: Option<Time>,
}

impl Parallel {
    pub(crate) fn new(part: &Part, settings: &Settings) -> Parallel {
        Parallel {
            part: part.clone(),
            busy_scale: settings.busy_scale,
            polls: Polls::default(),
            poll: None,
            unpolled: None,
            signature: [None; 2],
            told_suspended: None,
        }
    }

    /// Takes the bus cycles that have ended.
    #[inline(never)]
    pub(crate) fn see(&mut self, chip: &mut Chip, engine: &mut Engine) {
        while let Some(seen) = engine.take_ended() {
            match seen.end.filter(|_| chip.checker.watch.hints) {
                Some((end, _)) if seen.is_read => self.see_read(chip, engine, seen, end),
                Some((end, outcome)) => self.see_write(chip, engine, &seen, end, outcome),
                None => {}
            }
        }
    }

    fn see_read(&mut self, chip: &mut Chip, engine: &Engine, read: Seen, end: Time) {
        let is_running = engine.is_running(read.start);
        self.unpolled.take_if(|_| engine.cycle().map_or(!is_running, |cycle| cycle.confirmed));
        if is_running {
            self.poll = Some(read);
            return self.polls.busy(read.start, end);
        }
        self.poll = self.poll.filter(|poll| poll.address == read.address).and(Some(read));
        match self.poll {
            Some(_) => self.polls.idle(1, end),
            None => self.polls.interrupt(),
        }
        if read.recorded.is_some() && read.instruction == "RSIG" {
            raise(chip, self.other_part(&read, end));
        }
    }

    fn see_write(
        &mut self,
        chip: &mut Chip,
        engine: &Engine,
        write: &Seen,
        end: Time,
        outcome: Outcome,
    ) {
        self.polls.interrupt();
        self.poll = None;
        if self.busy_scale >= 1.0 {
            return;
        }
        let restarts = waits::restarts(chip, "sleep");
        // The chip keeps a cycle through the commands that only ask about it.
        if engine.cycle().is_none_or(|cycle| cycle.start >= end) {
            let earlier = self.unpolled.take().filter(|&(_, before)| before == restarts);
            let hint = earlier.and_then(|(cycle, _)| cycle.scaled_wait(write.instruction, end));
            raise(chip, hint.filter(|_| outcome == Outcome::Executed));
        }
        let latest = match engine.cycle() {
            Some(cycle) => self.unconfirmed(cycle),
            None => self.coming_erase(write, end).filter(|_| engine.is_running(end)),
        };
        self.unpolled = latest.map(|cycle| (cycle, restarts));
    }

    fn unconfirmed(&self, cycle: &Cycle) -> Option<Unpolled> {
        let Spec::Parallel(spec) = self.part.spec() else { return None };
        let erases = spec.blocks.iter().filter(|block| cycle.covers(block.range.start));
        let erases = erases.fold(Time::ZERO, |sum, block| sum + block.erase.max);
        let unscaled = match cycle.before.first()?.range.len() {
            1 => spec.program.max,
            _ => spec.coded.map_or(erases, |coded| erases.min(coded.chip_erase.max)),
        };
        (!cycle.confirmed && cycle.suspended.is_none()).then(|| Unpolled::new(cycle, unscaled))
    }

    /// A block erase begins by itself, once no more blocks have come for a while.
    fn coming_erase(&self, write: &Seen, end: Time) -> Option<Unpolled> {
        let Spec::Parallel(spec) = self.part.spec() else { return None };
        let (start, unscaled) =
            (end + spec.coded?.window, spec.blocks[spec.block_of(write.address?)].erase.max);
        let latest = start + unscaled.scaled(self.busy_scale);
        Some(Unpolled { name: write.instruction, start, latest, unscaled })
    }

    fn other_part(&mut self, read: &Seen, end: Time) -> Option<Hint> {
        self.signature[read.address? as usize & 1] = read.recorded;
        let [Some(maker), Some(device)] = self.signature else { return None };
        self.signature = [None; 2];
        let (message, help) = identity::other_part(
            Bus::Parallel,
            &[maker, device],
            self.part.name(),
            self.part.identity(),
        )?;
        let hint = Hint::new(Rule::OTHER_PART, end, message).with_help(help);
        Some(hint.explaining([Rule::DATA_MISMATCH, Rule::BAD_SEQUENCE]))
    }

    /// Anything may have happened in a gap of the recording.
    pub(crate) fn forget(&mut self) {
        self.polls.interrupt();
        (self.poll, self.unpolled) = (None, None);
    }

    /// The run ends.
    pub(crate) fn finish(&mut self, chip: &mut Chip, engine: &Engine, at: Time) {
        let polls = std::mem::take(&mut self.polls);
        if let Some((reads, poll)) = polls.endless().zip(self.poll.take()) {
            raise(chip, [endless_poll(reads, &poll).at(polls.last())]);
        }
        let (Some(cycle), Spec::Parallel(spec)) = (engine.cycle(), self.part.spec()) else {
            return;
        };
        if cycle.suspended.is_none() {
            // The times of a cycle from before the recording are not known.
            raise(chip, polls.gave_up(cycle, at).filter(|_| !cycle.before.is_empty()));
        } else if cycle.suspended != self.told_suspended && cycle.is_unfinished(at) {
            self.told_suspended = cycle.suspended;
            raise(chip, [waits::left_suspended(cycle, spec.name(Command::Resume), at)]);
        }
    }
}

fn endless_poll(reads: u64, poll: &Seen) -> Hint {
    let message = format!(
        "the run ended with {} of {} after the cycle that they polled was over{}: the controller \
         seems to wait for a value that will not come",
        counted(reads, "read"),
        poll.address.map_or("one address".to_owned(), |address| format!("{address:06X}h")),
        poll.data.map(|data| format!(", the last giving {data:02X}h")).unwrap_or_default()
    );
    let help = match poll.instruction {
        "POLL" => "the cycle has failed: test DQ5 while polling, and reset the chip when it is set",
        "RSR" => "test the ready bit alone, and then the error bits",
        _ => "poll DQ7 at an address that the cycle changes, or poll the toggle bit DQ6",
    };
    let hint = Hint::new(Rule::ENDLESS_POLL, Time::ZERO, message).with_help(help);
    Hint { instruction: Some(poll.instruction), ..hint }
}
