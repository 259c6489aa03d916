//! Decodes the frame that a capture starts in, if that is a whole read.
//!
//! Analysers trigger on S, so their first sample often has it low already. The model skips a frame
//! that it did not see begin, so this one is held back, tried, and then given a falling S.

use norvip::{Level, Outcome, Part, Pin, Pins, Settings, Time, Wiring};

use super::connection::Listener;
use super::trial::{Stamp, Trial};
use crate::Error;

/// A frame that goes on for longer is judged by its beginning.
const MAX_HELD: usize = 1 << 16;
const INSTANT: Time = Time::from_ps(1);

enum State {
    /// S has had no valid level yet.
    Awaited,
    Held(Vec<Stamp>),
    /// The frame has been handed on since this time, and is still open.
    Decoded(Time),
    Over,
}

pub(super) struct Opening<'a> {
    state: State,
    /// None, if the trace is no capture of an SPI bus.
    parts: &'a [Part],
    settings: &'a Settings,
    wiring: Wiring,
}

impl<'a> Opening<'a> {
    pub(super) fn new(parts: &'a [Part], settings: &'a Settings, wiring: Wiring) -> Self {
        let state = if parts.is_empty() { State::Over } else { State::Awaited };
        Self { state, parts, settings, wiring }
    }

    pub(super) fn is_over(&self) -> bool {
        matches!(self.state, State::Over)
    }

    /// Starts anew after a gap.
    pub(super) fn restart(&mut self) {
        *self = Self::new(self.parts, self.settings, self.wiring);
    }

    pub(super) fn stamp(
        &mut self,
        (time, pins): Stamp,
        listener: &mut dyn Listener,
    ) -> Result<(), Error> {
        let select = pins.get(Pin::S);
        match (&mut self.state, select) {
            (State::Awaited, Level::Low) => {
                self.state = State::Held(vec![(time, pins)]);
                return Ok(());
            }
            (State::Held(held), _) => {
                held.push((time, pins));
                let goes_on = select == Level::Low && held.len() < MAX_HELD;
                return if goes_on { Ok(()) } else { self.release(listener) };
            }
            (State::Awaited, Level::X) | (State::Decoded(_), Level::Low) | (State::Over, _) => {}
            (State::Awaited, _) => self.state = State::Over,
            (&mut State::Decoded(from), _) => {
                listener.excuse(from, time);
                self.state = State::Over;
            }
        }
        listener.stamp(time, pins)
    }

    /// Hands on what is held. The recording stops at `time`.
    pub(super) fn close(&mut self, time: Time, listener: &mut dyn Listener) -> Result<(), Error> {
        self.release(listener)?;
        if let State::Decoded(from) = self.state {
            listener.excuse(from, time);
        }
        Ok(())
    }

    fn release(&mut self, listener: &mut dyn Listener) -> Result<(), Error> {
        let State::Held(held) = &mut self.state else {
            return Ok(());
        };
        let mut held = std::mem::take(held);
        let (start, first) = held[0];
        self.state = State::Over;
        if held.get(1).is_some_and(|&(next, _)| next > start + INSTANT) && self.is_whole_read(&held)
        {
            listener.stamp(start, first.with(Pin::S, true))?;
            listener.excuse(start, Time::MAX);
            (held[0].0, self.state) = (start + INSTANT, State::Decoded(start));
        } else if held.windows(2).any(rises) {
            listener.note(format!(
                "the capture starts inside a frame at {start}, which is no whole read and is skipped"
            ));
        }
        held.into_iter().try_for_each(|stamp| self.stamp(stamp, listener))
    }

    /// Whether a part answers it with bytes, of which the last ends with the frame's last clock.
    fn is_whole_read(&self, held: &[Stamp]) -> bool {
        let (start, first) = held[0];
        let is_low = |pins: &Pins| pins.get(Pin::S) == Level::Low;
        let is_open = held.last().is_some_and(|(_, pins)| is_low(pins));
        let last_clock = held.windows(2).rposition(rises).unwrap_or(0);
        self.parts.iter().any(|part| {
            let bytes = |stamps: &[Stamp]| {
                let opening = [(start, first.with(Pin::S, true)), (start + INSTANT, first)];
                let stamps = opening.into_iter().chain(stamps[1..].iter().copied());
                let frame = Trial::run(part, self.settings, self.wiring, stamps).first;
                let frame = frame.filter(|frame| !matches!(frame.outcome, Outcome::Rejected(_)));
                frame.map_or(0, |frame| frame.data_out.len())
            };
            bytes(held) > if is_open { 0 } else { bytes(&held[..=last_clock]) }
        })
    }
}

fn rises(pair: &[Stamp]) -> bool {
    (pair[0].1.get(Pin::C), pair[1].1.get(Pin::C)) == (Level::Low, Level::High)
}
