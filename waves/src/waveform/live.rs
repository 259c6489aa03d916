//! The annotated VCD of a live run: the pins and the annotation signals, written on a thread.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crossbeam_channel::Receiver;
use norvip::{Part, Pin, Pins, Time};
use vcd::{IdCode, TimescaleUnit};

use super::annotation::{Annotations, Mark};
use super::sample::{Sample, shown_pins};
use super::viewer::{self, Signal, View};
use super::wire::{Stamps, Wire};
use crate::Error;
use crate::base::output::WholeFile;
use crate::base::words::identifier;
use crate::base::worker::Worker;

const PINS_SCOPE: &str = "pins";
const ANNOTATIONS_SCOPE: &str = "norvip";

/// Samples that no later mark can precede, and the marks so far, which may run ahead of them.
struct Batch {
    samples: Vec<Sample>,
    marks: Vec<Mark>,
}

pub(crate) struct Waveform {
    path: PathBuf,
    part: Part,
    worker: Worker<Batch, Annotations>,
}

impl Waveform {
    pub(crate) fn start(path: &Path, part: &Part, instance: &str) -> Result<Self, Error> {
        let (title, own) = (format!("{} {}", part.name(), identifier(instance)), part.clone());
        let worker = Worker::start(path, move |file, batches| write(file, &own, &title, batches))?;
        Ok(Self { path: path.into(), part: part.clone(), worker })
    }

    pub(crate) fn send(&self, samples: Vec<Sample>, marks: Vec<Mark>) {
        self.worker.send(Batch { samples, marks });
    }

    /// Completes the VCD, and writes the viewers' save files beside it.
    pub(crate) fn finish(self, end: Time) -> Result<(), Error> {
        let annotations = &self.worker.finish()?;
        let signal =
            |pin| Signal { path: format!("{PINS_SCOPE}.{pin}"), width: self.part.width(pin) };
        let pins = shown_pins(&self.part).into_iter().map(signal).collect();
        let view = View { pins, scope: ANNOTATIONS_SCOPE, annotations, tick_fs: 1000, end };
        viewer::save(&self.path, &view)
    }
}

fn write(
    file: &mut WholeFile,
    part: &Part,
    title: &str,
    batches: Receiver<Batch>,
) -> io::Result<Annotations> {
    let mut body = Body::after_header(file, part, title)?;
    let mut last = None;
    for Batch { samples, marks } in batches {
        marks.into_iter().for_each(|mark| body.annotations.push(mark));
        if let Some(first) = samples.first() {
            let before = last.unwrap_or_else(|| body.first_values(first));
            last = Some(body.samples(before, &samples));
        }
        file.write_all(&body.text)?;
        body.text.clear();
    }
    body.annotate(last.map_or(Time::ZERO, |last| last.time), Time::MAX);
    file.write_all(&body.text)?;
    Ok(body.annotations)
}

struct Body {
    /// Most samples of an SPI part change the clock or the serial output, and nothing else.
    clock: Option<Wire>,
    output: Option<Wire>,
    others: Vec<(Pin, Wire)>,
    annotations: Annotations,
    stamps: Stamps,
    text: Vec<u8>,
}

impl Body {
    fn after_header(file: &mut WholeFile, part: &Part, title: &str) -> io::Result<Self> {
        let mut next = IdCode::FIRST;
        let mut ids = || {
            let id = next;
            next = id.next();
            id
        };
        let mut vcd = vcd::Writer::new(file);
        vcd.version(concat!("norvip ", env!("CARGO_PKG_VERSION")))?;
        vcd.comment(&title.replace('$', "_"))?;
        vcd.timescale(1, TimescaleUnit::PS)?;
        vcd.add_module(PINS_SCOPE)?;
        let mut wires = Vec::new();
        for pin in shown_pins(part) {
            wires.push((pin, Wire::declare(&mut vcd, ids(), pin.name(), part.width(pin))?));
        }
        vcd.upscope()?;
        vcd.add_module(ANNOTATIONS_SCOPE)?;
        let annotations = Annotations::declare(&mut vcd, part, Time::from_ps(1), &mut ids)?;
        vcd.upscope()?;
        vcd.enddefinitions()?;
        let mut take = |wanted| wires.extract_if(.., |(pin, _)| *pin == wanted).next().map(|w| w.1);
        let (clock, output) = (take(Pin::C), take(Pin::Q));
        Ok(Self {
            clock,
            output,
            others: wires,
            annotations,
            stamps: Stamps::default(),
            text: Vec::new(),
        })
    }

    fn first_values(&mut self, first: &Sample) -> Sample {
        self.stamps.write(first.time, &mut self.text);
        let busy = [(Pin::C, &self.clock), (Pin::Q, &self.output)];
        let busy = busy.into_iter().filter_map(|(pin, wire)| Some((pin, wire.as_ref()?)));
        for (pin, wire) in busy.chain(self.others.iter().map(|(pin, wire)| (*pin, wire))) {
            wire.write(first.pins.bits(pin), &mut self.text);
        }
        self.annotations.write_until(first.time, &mut self.text);
        *first
    }

    /// Writes what changes after `last`, and returns the new last sample.
    fn samples(&mut self, mut last: Sample, samples: &[Sample]) -> Sample {
        // Q is a line of the flash's data bus, which a dual or quad part shows as well.
        let bus_shown = self.others.iter().any(|(pin, _)| *pin == Pin::DqOut);
        let mut due = self.annotations.next_time().unwrap_or(Time::MAX);
        for &Sample { time, pins } in samples {
            if due < time {
                self.annotate(last.time, time);
            }
            if time > last.time {
                self.stamps.write(time, &mut self.text);
            }
            let mut old = last.pins;
            for (pin, wire) in [(Pin::C, &self.clock), (Pin::Q, &self.output)] {
                if let Some(wire) = wire.as_ref().filter(|_| old.bits(pin) != pins.bits(pin)) {
                    wire.write_line(pins.bits(pin), &mut self.text);
                }
            }
            old.set_bits(Pin::C, pins.bits(Pin::C));
            if !bus_shown {
                old.set_bits(Pin::Q, pins.bits(Pin::Q));
            }
            if old != pins {
                self.other_changes(old, pins);
            }
            if due <= time {
                self.annotations.write_until(time, &mut self.text);
                due = self.annotations.next_time().unwrap_or(Time::MAX);
            }
            last = Sample { time, pins };
        }
        last
    }

    #[inline(never)]
    fn other_changes(&mut self, old: Pins, new: Pins) {
        for &(pin, ref wire) in &self.others {
            if old.bits(pin) != new.bits(pin) {
                wire.write(new.bits(pin), &mut self.text);
            }
        }
    }

    /// Writes the annotations that fall between the last time stamp and `end`.
    #[inline(never)]
    fn annotate(&mut self, mut stamped: Time, end: Time) {
        while let Some(next) = self.annotations.next_time().filter(|&next| next < end) {
            // A mark that came too late for its own time goes to the earliest that is left.
            if next > stamped {
                stamped = next;
                self.stamps.write(next, &mut self.text);
            }
            self.annotations.write_until(stamped, &mut self.text);
        }
    }
}
