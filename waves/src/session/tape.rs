//! The recent history of the pins, for timing diagrams and on its way to the VCD.

use std::cell::LazyCell;

use norvip::{Flash, Forecast, Part, Pin, Pins, Settings, Time};

use super::diagram;
use super::pictures::Pictures;
use crate::Error;
use crate::waveform::annotation::Mark;
use crate::waveform::{Sample, Waveform};

/// The entries that leave the tape at a time. As many again stay on it, which is how far back a
/// late event can still be put at its true time.
const BATCH: usize = 2048;

/// One step. With a forecast, the flash's outputs are worked out only if somebody looks.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub time: Time,
    pub pins: Pins,
    pub forecast: Option<Forecast>,
}

/// The samples of some entries, of which the last stands until just before `end`.
fn samples(entries: &[Entry], end: Time) -> Vec<Sample> {
    let mut samples = Vec::with_capacity(2 * entries.len());
    for (index, &Entry { mut time, mut pins, forecast }) in entries.iter().enumerate() {
        let Some(forecast) = forecast else {
            samples.push(Sample { time, pins });
            continue;
        };
        let until = entries.get(index + 1).map_or(end, |next| next.time);
        loop {
            let (outputs, next) = forecast.at(time);
            pins.set_bits(Pin::DqOut, outputs.dq());
            samples.push(Sample { time, pins });
            match next {
                Some(next) if next < until => time = next,
                _ => break,
            }
        }
    }
    samples
}

pub(crate) struct Tape {
    part: Part,
    entries: Vec<Entry>,
    marks: Vec<Mark>,
    waveform: Option<Waveform>,
    /// The settings, if a report wants diagrams.
    draws: Option<Settings>,
}

impl Tape {
    pub(crate) fn new(part: &Part, waveform: Option<Waveform>, draws: Option<Settings>) -> Self {
        let (part, entries) = (part.clone(), Vec::with_capacity(2 * BATCH));
        Self { part, entries, marks: Vec::new(), waveform, draws }
    }

    /// The time of the last entry.
    pub(crate) fn end(&self) -> Time {
        self.entries.last().map_or(Time::ZERO, |entry| entry.time)
    }

    #[inline]
    pub(crate) fn record(&mut self, entry: Entry, flash: &Flash, pictures: &mut Pictures) {
        // Marks need samples to carry them away, even if the pins stand still.
        let may_skip = entry.forecast.is_none() && self.marks.len() < 4 * BATCH;
        match self.entries.last_mut() {
            Some(last) if last.time == entry.time => *last = entry,
            Some(Entry { pins, forecast: None, .. }) if may_skip && *pins == entry.pins => (),
            _ => self.push(entry, flash, pictures),
        }
    }

    /// [`Tape::record`] for an edge that comes later than the last entry.
    #[inline]
    pub(crate) fn push(&mut self, entry: Entry, flash: &Flash, pictures: &mut Pictures) {
        self.entries.push(entry);
        if self.entries.len() == 2 * BATCH {
            self.advance(flash, pictures, entry.time);
        }
    }

    #[inline]
    pub(crate) fn mark(&mut self, mark: Mark) {
        if self.waveform.is_some() {
            self.marks.push(mark);
        }
    }

    /// Lets the older half go, once the diagrams that need it are drawn.
    #[inline(never)]
    fn advance(&mut self, flash: &Flash, pictures: &mut Pictures, now: Time) {
        self.draw(flash, pictures, self.entries[BATCH + BATCH / 2].time, now);
        if let Some(waveform) = &self.waveform {
            let older = samples(&self.entries[..BATCH], self.entries[BATCH].time);
            let room = Vec::with_capacity(self.marks.len());
            waveform.send(older, std::mem::replace(&mut self.marks, room));
        }
        self.entries.drain(..BATCH);
    }

    /// Draws the diagrams up to `until`, from the tape before `end`; with an empty tape, from the
    /// model's own history.
    pub(crate) fn draw(&self, flash: &Flash, pictures: &mut Pictures, until: Time, end: Time) {
        let Some(settings) = &self.draws else { return };
        if self.entries.is_empty() {
            return pictures.draw(flash, until, |moment| {
                let samples = flash
                    .history(moment.time)
                    .into_iter()
                    .map(|(time, pins)| Sample { time, pins });
                diagram::cut(&self.part, settings, &samples.collect::<Vec<_>>(), moment)
            });
        }
        let samples = LazyCell::new(|| samples(&self.entries, end));
        pictures.draw(flash, until, |moment| diagram::cut(&self.part, settings, &samples, moment));
    }

    pub(crate) fn finish(
        self,
        end: Sample,
        flash: &Flash,
        pictures: &mut Pictures,
    ) -> Result<(), Error> {
        let after = end.time + Time::from_ps(1);
        self.draw(flash, pictures, Time::MAX, after);
        let Some(waveform) = self.waveform else { return Ok(()) };
        let mut samples = samples(&self.entries, after);
        // The file lasts as long as the run, though nothing changes at its end.
        let pins = samples.last().map_or(end.pins, |last| last.pins);
        samples.push(Sample { time: end.time, pins });
        waveform.send(samples, self.marks);
        waveform.finish(end.time)
    }
}
