//! A trace of any format, from its header to its end.

use std::cell::Cell;
use std::rc::Rc;

use super::changes::{Ending, Fault, Sink};
use super::echo::Echo;
use super::header::Header;
use super::input::{Content, Input};
use super::{csv, fst, sigrok, vcd};

/// The part of a trace that follows its header.
pub(super) enum Body {
    Vcd(vcd::Body),
    Fst(fst::Body),
    Csv(Box<csv::Body>),
    Sigrok(sigrok::Body),
}

/// Tells how much of a body has been read.
#[derive(Clone)]
pub(super) struct Meter {
    bytes: Rc<Cell<u64>>,
    size: Option<u64>,
    /// A packed file is read out of order, so its time tells more than its position does.
    last_tick: Option<u64>,
}

impl Meter {
    /// The bytes read when the body has reached `ticks`, and the size of the file.
    pub(super) fn progress(&self, ticks: u64) -> (u64, Option<u64>) {
        let done = match (self.last_tick, self.size) {
            (Some(last), Some(size)) => (ticks as f64 / last.max(1) as f64 * size as f64) as u64,
            _ => self.bytes.get(),
        };
        (done, self.size)
    }

    /// Whether the data ends where a writer's buffer would: a crash loses whole buffers.
    pub(super) fn ends_with_a_block(&self) -> bool {
        self.bytes.get().is_multiple_of(4096)
    }
}

pub(super) fn open(input: &mut Input, echo: &mut Echo<'_>) -> Result<(Header, Body, Meter), Fault> {
    let mut meter = Meter { bytes: Rc::default(), size: input.size(), last_tick: None };
    match input.content(Rc::clone(&meter.bytes))? {
        Content::Vcd(text) => {
            let (header, body) = vcd::open(text, echo)?;
            Ok((header, Body::Vcd(body), meter))
        }
        Content::Fst(file) => {
            let (header, body) = fst::open(file, &input.path, echo)?;
            meter.last_tick = Some(body.last_tick);
            Ok((header, Body::Fst(body), meter))
        }
        Content::Csv(text) => {
            let (header, body) = csv::open(text, echo)?;
            Ok((header, Body::Csv(body.into()), meter))
        }
        Content::Zip(file) => {
            let (header, body) = sigrok::open(file, echo)?;
            meter.last_tick = Some(body.samples);
            Ok((header, Body::Sigrok(body), meter))
        }
    }
}

impl Body {
    pub(super) fn read(self, sink: &mut impl Sink) -> Result<Ending, Fault> {
        match self {
            Self::Vcd(body) => body.read(sink),
            Self::Fst(body) => body.read(sink),
            Self::Csv(body) => body.read(sink),
            Self::Sigrok(body) => body.read(sink),
        }
    }
}
