//! Drops short pulses of one-bit signals on their way from a reader to a sink.

use std::collections::VecDeque;

use super::changes::{Fault, Section, SignalId, Sink, Value};

/// No more changes wait, however long a pulse may be.
const MAX_WAITING: usize = 1 << 20;

enum Change {
    Scalar(u8),
    Vector(Box<[u8]>),
    /// The first edge of a pulse that was dropped.
    Dropped,
}

/// What is known of one signal.
#[derive(Clone, Copy, Default)]
struct Track {
    level: Option<u8>,
    /// Its latest change, by its number among all changes, and the level before that.
    latest: Option<(u64, u8)>,
}

/// Holds each change back until the pulse that it starts has outlasted `width` ticks.
pub(super) struct Deglitch<'a> {
    sink: &'a mut dyn Sink,
    width: u64,
    now: u64,
    waiting: VecDeque<(u64, SignalId, Change)>,
    /// The changes that have left `waiting`.
    passed: u64,
    tracks: Vec<Track>,
    pub(super) dropped: u64,
}

impl<'a> Deglitch<'a> {
    pub(super) fn new(sink: &'a mut dyn Sink, width: u64, signals: usize) -> Self {
        let tracks = vec![Track::default(); signals];
        Self { sink, width, now: 0, waiting: VecDeque::new(), passed: 0, tracks, dropped: 0 }
    }

    fn pass_before(&mut self, end: u64) -> Result<(), Fault> {
        while let Some((ticks, signal, change)) =
            self.waiting.pop_front_if(|(ticks, ..)| *ticks < end)
        {
            self.passed += 1;
            self.sink.time(ticks)?;
            match change {
                Change::Scalar(digit) => self.sink.change(signal, Value::Scalar(digit))?,
                Change::Vector(digits) => self.sink.change(signal, Value::Vector(&digits))?,
                Change::Dropped => {}
            }
        }
        Ok(())
    }

    /// Hands on all that waits.
    pub(super) fn flush(&mut self) -> Result<(), Fault> {
        self.pass_before(u64::MAX)?;
        self.sink.time(self.now)
    }
}

impl Sink for Deglitch<'_> {
    fn wants(&self, signal: SignalId) -> bool {
        self.sink.wants(signal)
    }

    fn time(&mut self, ticks: u64) -> Result<(), Fault> {
        let is_first = self.passed == 0 && self.waiting.is_empty();
        self.now = ticks;
        match self.waiting.len() {
            _ if is_first => self.sink.time(ticks),
            ..MAX_WAITING => self.pass_before(ticks.saturating_sub(self.width)),
            _ => {
                Err(Fault::new("--deglitch is so long that over a million changes fall within it"))
            }
        }
    }

    fn change(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault> {
        let track = &mut self.tracks[signal as usize];
        let change = match value {
            Value::Scalar(digit) | Value::Vector(&[digit]) => {
                let old = track.level.replace(digit);
                if old == Some(digit) {
                    return Ok(());
                }
                let start = track.latest.take().filter(|&(_, before)| before == digit);
                if let Some(index) = start.and_then(|(number, _)| number.checked_sub(self.passed)) {
                    self.waiting[index as usize].2 = Change::Dropped;
                    self.dropped += 1;
                    return Ok(());
                }
                track.latest = old.map(|old| (self.passed + self.waiting.len() as u64, old));
                Change::Scalar(digit)
            }
            Value::Vector(digits) => {
                *track = Track::default();
                Change::Vector(digits.into())
            }
            other => return self.sink.change(signal, other),
        };
        self.waiting.push_back((self.now, signal, change));
        Ok(())
    }

    fn section(&mut self, section: Section) -> Result<(), Fault> {
        self.flush().and_then(|()| self.sink.section(section))
    }

    fn settle(&mut self) -> Result<(), Fault> {
        self.flush().and_then(|()| self.sink.settle())
    }
}
