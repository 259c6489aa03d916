//! The annotated VCD of a live run: the pins and the annotation signals, written on a thread.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crossbeam_channel::Receiver;
use norvip::{Part, Pin, Pins, Time};
use vcd::{IdCode, TimescaleUnit};

use crate::Error;
use crate::annotation::{Annotations, Mark};
use crate::output::WholeFile;
use crate::tape::{Sample, shown_pins};
use crate::viewer::{self, Signal, View};
use crate::wire::Wire;
use crate::words::identifier;
use crate::worker::Worker;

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
    for Batch { samples, marks } in batches {
        marks.into_iter().for_each(|mark| body.annotations.push(mark));
        samples.iter().for_each(|sample| body.sample(sample));
        file.write_all(&body.text)?;
        body.text.clear();
    }
    body.annotate_before(Time::MAX);
    file.write_all(&body.text)?;
    Ok(body.annotations)
}

struct Body {
    /// The busiest pins first.
    wires: Vec<(Pin, Wire)>,
    annotations: Annotations,
    /// The last time stamp and levels written.
    last: Option<Sample>,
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
        // D and Q are lines of the data buses, so one change can concern two wires.
        let busiest = [Pin::C, Pin::Q, Pin::DqOut, Pin::D, Pin::Dq, Pin::A];
        wires.sort_by_key(|(pin, _)| busiest.iter().position(|p| p == pin).unwrap_or(usize::MAX));
        Ok(Self { wires, annotations, last: None, text: Vec::new() })
    }

    #[inline]
    fn sample(&mut self, &sample: &Sample) {
        let Sample { time, pins } = sample;
        let Some(last) = self.last else {
            self.stamp(time);
            for (pin, wire) in &self.wires {
                wire.write(pins.bits(*pin), &mut self.text);
            }
            self.annotations.write_until(time, &mut self.text);
            self.last = Some(sample);
            return;
        };
        let annotated = self.annotations.next_time().is_some_and(|next| next <= time);
        if annotated {
            self.annotate_before(time);
        }
        if time > last.time {
            self.stamp(time);
        }
        self.changes(last.pins, pins);
        if annotated {
            self.annotations.write_until(time, &mut self.text);
        }
        self.last = Some(sample);
    }

    #[inline]
    fn changes(&mut self, old: Pins, new: Pins) {
        // Most samples change the clock, or the flash's output, and nothing else.
        let mut rest = old.with(Pin::C, new.get(Pin::C));
        rest.set_bits(Pin::DqOut, new.bits(Pin::DqOut));
        for (pin, wire) in &self.wires {
            let (before, after) = match pin {
                Pin::C => (old.bits(Pin::C), new.bits(Pin::C)),
                Pin::Q => (old.bits(Pin::Q), new.bits(Pin::Q)),
                Pin::DqOut => (old.bits(Pin::DqOut), new.bits(Pin::DqOut)),
                _ if rest == new => return,
                &pin => (old.bits(pin), new.bits(pin)),
            };
            if before != after {
                wire.write(after, &mut self.text);
            }
        }
    }

    /// Writes the annotations that fall between the last sample and `end`.
    fn annotate_before(&mut self, end: Time) {
        let mut written = self.last.map_or(Time::ZERO, |last| last.time);
        while let Some(next) = self.annotations.next_time().filter(|&next| next < end) {
            // A mark that came too late for its own time goes to the earliest that is left.
            if next > written {
                written = next;
                self.stamp(next);
            }
            self.annotations.write_until(written, &mut self.text);
        }
    }

    #[inline]
    fn stamp(&mut self, time: Time) {
        self.text.push(b'#');
        self.text.extend_from_slice(itoa::Buffer::new().format(time.as_ps()).as_bytes());
        self.text.push(b'\n');
    }
}
