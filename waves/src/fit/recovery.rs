//! Whether the opening frames bring a chip back from the state that a warm reset can leave it in.

use norvip::{Bus, Event, Flash, Outcome, Pins, Replayed, Settings, Severity, Start, Time};

use super::findings::Recovery;
use super::frames::Seen;

/// So many reads of an identity or a table are followed, if none of the cells comes.
const MOST_READS: u32 = 16;

/// The same part in another first state. It runs up to the first frame that uses the cells.
pub(super) struct Twin {
    start: (&'static str, Start),
    /// `None` once the answer is known.
    flash: Option<Box<Flash>>,
    worked: u32,
    /// The first real instruction that it took in another way than the chip in standby did.
    lost: Option<(Time, Option<u8>)>,
    /// The errors on the way.
    rules: Vec<&'static str>,
}

impl Twin {
    /// One for each such state that the part has.
    pub(super) fn all(like: &Flash, settings: &Settings) -> Vec<Self> {
        let is_left = |(_, start): &(_, Start)| {
            like.part().bus() == Bus::Spi
                && !matches!(start, Start::Standby | Start::Cold | Start::Unknown)
        };
        let twin = |start: (_, Start)| {
            let mut settings = settings.clone();
            settings.start = Some(start.1);
            let flash = Some(Flash::new(like.part(), &settings, like.wiring()).ok()?.into());
            Some(Self { start, flash, worked: 0, lost: None, rules: Vec::new() })
        };
        Start::ALL.into_iter().filter(is_left).filter_map(twin).collect()
    }

    #[inline]
    pub(super) fn replay(&mut self, stamps: &[(Time, Pins)]) -> Result<(), norvip::Error> {
        self.flash.as_mut().map_or(Ok(()), |flash| flash.replay(stamps))
    }

    pub(super) fn end_run(&mut self) {
        self.flash.iter_mut().for_each(|flash| flash.finish());
    }

    pub(super) fn stop(&mut self) {
        self.flash = None;
    }

    /// `meant` is the frame as the chip took it from the trace's own start.
    #[inline]
    pub(super) fn end_frame(&mut self, seen: &Seen, meant: &Replayed) {
        let Some(flash) = &mut self.flash else { return };
        let taken = flash.end_replayed(seen.start, |frame| seen.last_byte(frame));
        for event in flash.events() {
            if let Event::Violation(it) = event
                && it.severity == Severity::Error
                && !self.rules.contains(&it.rule.id())
            {
                self.rules.push(it.rule.id());
            }
        }
        let is_foreign = matches!(meant.outcome.name(), "unanswered-read" | "unknown-write");
        if !(meant.uses_cells || meant.identifies || is_foreign)
            || meant.outcome == Outcome::Ignored
        {
            return;
        }
        let shape =
            |it: &Replayed| (it.opcode, it.opcode_clocks, it.address_clocks, it.dummy_clocks);
        let works = taken.is_some_and(|taken| {
            shape(&taken) == shape(meant)
                && [meant.outcome, Outcome::Executed].contains(&taken.outcome)
        });
        self.worked += u32::from(works);
        self.lost = (!works).then_some((seen.start, meant.opcode));
        if !works || !meant.identifies || self.worked == MOST_READS {
            self.stop();
        }
    }

    /// `like` is the chip that ran from the trace's own start.
    pub(super) fn finish(self, like: &Flash) -> Recovery {
        // With no real instruction to go by, the two must have come to the same state.
        let is_same =
            self.flash.is_some_and(|flash| flash.replayed_state() == like.replayed_state());
        let recovers = self.lost.is_none() && (self.worked > 0 || is_same);
        let lost = self.lost.filter(|_| !recovers);
        Recovery {
            start: self.start.0,
            recovers,
            lost_opcode: lost.and_then(|(_, opcode)| opcode),
            lost_at_ps: lost.map(|(time, _)| time.as_ps()),
            remedy: like.way_back(self.start.1).filter(|_| !recovers),
            rules: self.rules,
        }
    }
}
