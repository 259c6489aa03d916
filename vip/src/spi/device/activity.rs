//! The cycle that runs, those that are suspended, and the write enable latch that they use up.

use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::part::CycleTime;
use crate::part::spi::action::Action;
use crate::part::spi::modes::Flags;
use crate::part::spi::op::Op;
use crate::part::spi::registers::{WEL, Word};
use crate::rules::message::{Message, message};
use crate::rules::{Outcome, Rule};
use crate::spi::layout::NEVER;

pub(in crate::spi) type Refusal = (Rule, Message);

/// What a cycle has changed outside the array.
pub(super) enum Undo {
    Nothing,
    /// The stored registers as they were.
    Registers(Word),
    /// Security cells as they were, with their place.
    Security(usize, Vec<Byte>),
}

/// A cycle, with what the device needs to know of it.
pub(crate) struct Work {
    pub(crate) cycle: Cycle,
    /// What started it, and its times, if that is known.
    pub(crate) action: Option<Action>,
    pub(crate) time: Option<CycleTime>,
    /// It can be suspended, and a program is taken then.
    pub(super) suspends: bool,
    pub(super) takes_programs: bool,
    /// Until when WEL still reads 1, and from when WIP does.
    pub(super) wel_until: Time,
    pub(super) shows_from: Time,
    /// The error bits that its end sets.
    pub(super) errors: Word,
    pub(super) undo: Undo,
}

impl Work {
    /// A cycle that changes nothing that the model knows of.
    pub(super) fn bare(cycle: Cycle) -> Work {
        Work {
            cycle,
            action: None,
            time: None,
            suspends: true,
            takes_programs: true,
            wel_until: NEVER,
            shows_from: NEVER,
            errors: 0,
            undo: Undo::Nothing,
        }
    }

    /// A cycle from before the run counts as one.
    pub(super) fn erases(&self) -> bool {
        self.action.is_none_or(Action::erases)
    }

    /// The bits that show it suspended.
    pub(super) fn shown_by(&self, flags: &Flags) -> Word {
        if self.erases() { flags.erase_suspended } else { flags.program_suspended }
    }

    pub(super) fn refusal(&self, at: Time) -> Refusal {
        let Cycle { name, start, .. } = self.cycle;
        let message = message!(
            "{instruction} came {} into the cycle of {} and was ignored",
            at - start,
            name
        );
        (Rule::BUSY, message)
    }
}

pub(super) struct Activity {
    /// `None` while a recording leaves it open.
    pub wel: Option<bool>,
    /// The last cycle, until an instruction relies on its end.
    pub work: Option<Work>,
    /// The innermost last.
    pub suspended: Vec<Work>,
    /// A cycle from before the recording may be running.
    pub maybe_busy: bool,
}

impl Activity {
    pub(super) const IDLE: Activity =
        Activity { wel: Some(false), work: None, suspended: Vec::new(), maybe_busy: false };

    #[inline]
    pub(super) fn running(&self, at: Time) -> Option<&Work> {
        self.work.as_ref().filter(|work| at < work.cycle.end)
    }

    /// Whether the last cycle is a wait of the chip's own, such as the time that a suspend takes.
    pub(super) fn is_pausing(&self) -> bool {
        self.work.as_ref().is_some_and(|work| work.action.is_none() && !work.suspends)
    }

    /// Clears WEL, also where it still shows for a cycle that is being suspended.
    pub(super) fn disable_writes(&mut self) {
        let is_pausing = self.is_pausing();
        self.work.iter_mut().filter(|_| is_pausing).for_each(|pause| pause.wel_until = NEVER);
        self.wel = Some(false);
    }

    /// The bits that show all this, on top of the acting ones.
    #[inline]
    pub(super) fn show(&self, flags: &Flags, acting: Word, at: Time) -> Word {
        let mut word =
            acting & !(flags.busy | flags.ready) | if self.wel == Some(true) { WEL } else { 0 };
        let mut is_busy = false;
        if let Some(work) = &self.work {
            is_busy = (work.shows_from..work.cycle.end).contains(&at);
            word |= if at >= work.cycle.end {
                work.errors
            } else if at < work.wel_until {
                WEL
            } else {
                0
            };
        }
        if !self.suspended.is_empty() {
            word |= self.show_suspended(flags, is_busy);
        }
        is_busy |= flags.error_keeps_busy && word & flags.errors() != 0;
        word | if is_busy { flags.busy } else { flags.ready }
    }

    #[cold]
    fn show_suspended(&self, flags: &Flags, is_busy: bool) -> Word {
        let is_hidden = is_busy && self.is_pausing() && flags.shows_when_stopped;
        let shown = &self.suspended[..self.suspended.len() - usize::from(is_hidden)];
        shown.iter().fold(0, |word, work| word | work.shown_by(flags))
    }

    /// The controller has read that the chip is ready.
    #[inline]
    pub(super) fn confirm(&mut self, at: Time) {
        if let Some(work) = self.work.as_mut().filter(|work| at >= work.shows_from) {
            work.cycle.confirm(at);
        }
    }

    pub(super) fn suspend(&mut self, chip: &Chip, flags: &Flags, op: &Op, at: Time) -> Outcome {
        let has_room = |work: &Work| match &self.suspended[..] {
            [] => true,
            [outer] => flags.nested_suspend && outer.erases() && !work.erases(),
            _ => false,
        };
        let stops = |work: &mut Work| {
            // After the end nothing stops, and the cycle stays unconfirmed: a slower chip would.
            let runs = at < work.cycle.end || work.cycle.overdue && at < work.cycle.latest;
            runs && work.suspends && op.only.has(work.erases()) && has_room(work)
        };
        let Some(mut work) = self.work.take_if(stops) else { return Outcome::Ignored };
        let latency = work.time.and_then(|time| time.suspend).or(chip.checker.limit(Rule::T_SUS));
        work.cycle.suspend(at);
        if !flags.shows_when_stopped {
            work.wel_until = NEVER;
        }
        let wel_until = work.wel_until;
        self.suspended.push(work);
        let pause = Cycle::pause(op.name, at, latency.unwrap_or_default());
        self.work = Some(Work { suspends: false, wel_until, ..Work::bare(pause) });
        Outcome::Executed
    }

    pub(super) fn resume(
        &mut self,
        chip: &mut Chip,
        flags: &Flags,
        op: &Op,
        at: Time,
    ) -> Result<Outcome, Refusal> {
        if let Some(work) = self.running(at).filter(|_| !self.suspended.is_empty()) {
            return Err(work.refusal(at));
        }
        let Some(mut work) = self.suspended.pop_if(|work| op.only.has(work.erases())) else {
            return Ok(Outcome::Ignored);
        };
        if let Some(between) = &mut self.work {
            chip.require_confirmed(&mut between.cycle, at);
        }
        work.cycle.resume(at);
        work.shows_from = at + flags.resume_delay;
        // A WREN given during the suspend lasts only as long as the cycle.
        if self.wel.replace(false) == Some(true) {
            work.wel_until = Time::MAX;
        }
        self.work = Some(work);
        Ok(Outcome::Executed)
    }
}
