//! Glue for `norvip fit`: a live model that is given a recorded controller's side.

use super::{Engine, Flash};
use crate::base::{Error, Level, Pin, Pins, Time};
use crate::chip::Start;
use crate::spi::Replayed;

#[doc(hidden)]
impl Flash {
    /// Comes before the first step. [`Flash::margins`] then has a margin for each limit of a rule,
    /// and an unknown start is as unknown as in a recording.
    pub fn begin_replay(&mut self) {
        self.chip.checker.split_margins();
        if let (Engine::Spi(engine), Start::Unknown) = (&mut self.engine, self.chip.start) {
            engine.doubt_start();
        }
    }

    /// Takes steps. Where the controller's enables are unknown, the lines on which this chip answers
    /// hold another chip's answer, and count as standing still.
    pub fn replay(&mut self, stamps: &[(Time, Pins)]) -> Result<(), Error> {
        let (mut frozen, mut last) = (self.answering_lines(), self.pins());
        for &(time, pins) in stamps {
            let lines = pins.lines & !frozen | last.lines & frozen;
            if self.glide.take(time, lines) {
                last.lines = lines;
                continue;
            }
            let is_selected = pins.get(Pin::S) == Level::Low;
            let pins = if is_selected { Pins { lines, ..pins } } else { pins };
            if pins != last || !is_selected {
                self.step(time, pins)?;
                (frozen, last) = (self.answering_lines(), pins);
            }
        }
        Ok(())
    }

    #[inline]
    fn answering_lines(&self) -> u64 {
        match &self.engine {
            Engine::Spi(engine) if self.chip.wiring.enable_unknown => engine.answering_lines(),
            _ => 0,
        }
    }

    /// Judges the last step, and describes the SPI frame that began at `start` if it has ended.
    /// `answer` gives the last whole byte that the recorded chip sent in it, and that byte's number:
    /// a status that shows ready ends the running cycle.
    pub fn end_replayed(
        &mut self,
        start: Time,
        answer: impl FnOnce(&Replayed) -> Option<(u8, u64)>,
    ) -> Option<Replayed> {
        self.judge();
        let Engine::Spi(engine) = &mut self.engine else { return None };
        engine.end_replayed(start, answer)
    }

    /// The start of a cycle whose end the controller has not seen, and how long it takes in this run
    /// and at most.
    pub fn unconfirmed_cycle(&self) -> Option<(Time, [Time; 2])> {
        let Engine::Spi(engine) = &self.engine else { return None };
        let cycle = &engine.device().work().filter(|work| !work.cycle.confirmed)?.cycle;
        Some((cycle.start, [cycle.end - cycle.start, cycle.latest - cycle.start]))
    }

    /// All of an SPI part's state that `start` can set, to compare with another's.
    pub fn replayed_state(&self) -> Option<impl PartialEq + use<>> {
        let Engine::Spi(engine) = &self.engine else { return None };
        Some(engine.device().state(self.time()))
    }

    /// The frames that bring an SPI part back from `start`, in words.
    pub fn way_back(&self, start: Start) -> Option<String> {
        let Engine::Spi(engine) = &self.engine else { return None };
        engine.device().way_back(&self.chip.checker, start)
    }
}
