//! The recent history of the pins, for timing diagrams and on its way to the VCD.

use norvip::{Part, Pin, Pins, Settings, Time};

use crate::annotation::Mark;
use crate::ledger::Stored;
use crate::waveform::Waveform;
use crate::{Error, diagram};

/// The samples that leave the tape at a time. As many again stay on it, which is how far back a
/// late event can still be put at its true time.
const BATCH: usize = 2048;

/// The levels from `time` on, with the flash's outputs in [`Pin::DqOut`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub time: Time,
    pub pins: Pins,
}

/// The pins that waveforms and diagrams show: the part's own, and the flash's side of a data bus.
pub(crate) fn shown_pins(part: &Part) -> Vec<Pin> {
    let mut pins = part.pins();
    pins.retain(|&pin| pin != Pin::DqOut);
    if let Some(at) = pins.iter().position(|&pin| pin == Pin::Dq) {
        pins.insert(at + 1, Pin::DqOut);
    }
    pins
}

pub(crate) struct Tape {
    part: Part,
    samples: Vec<Sample>,
    marks: Vec<Mark>,
    waveform: Option<Waveform>,
    /// The settings, if a report wants diagrams, and how many stored violations have theirs.
    draws: Option<Settings>,
    drawn: usize,
}

impl Tape {
    pub(crate) fn new(part: &Part, waveform: Option<Waveform>, draws: Option<Settings>) -> Self {
        let (part, samples) = (part.clone(), Vec::with_capacity(2 * BATCH));
        Self { part, samples, marks: Vec::new(), waveform, draws, drawn: 0 }
    }

    #[inline]
    pub(crate) fn record(&mut self, time: Time, pins: Pins, stored: &mut [Stored]) {
        match self.samples.last_mut() {
            // Marks need samples to carry them away, even if the pins stand still.
            Some(last) if last.pins == pins && self.marks.len() < 4 * BATCH => (),
            Some(last) if last.time == time => last.pins = pins,
            _ => {
                if self.samples.len() == 2 * BATCH {
                    self.advance(stored);
                }
                self.samples.push(Sample { time, pins });
            }
        }
    }

    #[inline]
    pub(crate) fn mark(&mut self, mark: Mark) {
        if self.waveform.is_some() {
            self.marks.push(mark);
        }
    }

    /// Lets the older half go, once the violations that need it have their diagrams.
    #[inline(never)]
    fn advance(&mut self, stored: &mut [Stored]) {
        self.draw(stored, self.samples[BATCH + BATCH / 2].time);
        if let Some(waveform) = &self.waveform {
            let room = Vec::with_capacity(self.marks.len());
            waveform.send(self.samples[..BATCH].to_vec(), std::mem::replace(&mut self.marks, room));
        }
        self.samples.drain(..BATCH);
    }

    fn draw(&mut self, stored: &mut [Stored], until: Time) {
        if let Some(settings) = &self.draws {
            for waiting in &mut stored[self.drawn..] {
                if waiting.violation.time > until {
                    break;
                }
                waiting.diagram =
                    diagram::cut(&self.part, settings, &self.samples, &waiting.violation);
                self.drawn += 1;
            }
        }
    }

    pub(crate) fn finish(mut self, end: Sample, stored: &mut [Stored]) -> Result<(), Error> {
        self.draw(stored, Time::MAX);
        let Some(waveform) = self.waveform else { return Ok(()) };
        // The file lasts as long as the run, though nothing changes at its end.
        let pins = self.samples.last().map_or(end.pins, |last| last.pins);
        self.samples.push(Sample { time: end.time, pins });
        waveform.send(self.samples, self.marks);
        waveform.finish(end.time)
    }
}
