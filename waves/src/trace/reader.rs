//! A trace of either format, from its header to its end.

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

use super::changes::{Ending, Fault, Sink};
use super::echo::Echo;
use super::header::Header;
use super::input::{Content, Source};
use super::{fst, vcd};

/// The part of a trace that follows its header.
pub(super) enum Body {
    Vcd(vcd::Body),
    Fst(Box<fst::Body>),
}

/// Tells how much of a body has been read.
#[derive(Clone)]
pub(super) struct Meter {
    bytes: Rc<Cell<u64>>,
    size: Option<u64>,
    /// An FST is read in large blocks, so its time tells more than its position does.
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

pub(super) fn open(
    source: Source,
    path: &Path,
    echo: &mut Echo<'_>,
) -> Result<(Header, Body, Meter), Fault> {
    let mut meter = Meter { bytes: Rc::default(), size: source.size(), last_tick: None };
    match source.content(Rc::clone(&meter.bytes))? {
        Content::Vcd(text) => {
            let (header, body) = vcd::open(text, echo)?;
            Ok((header, Body::Vcd(body), meter))
        }
        Content::Fst(file) => {
            let (header, body) = fst::open(file, path, echo)?;
            meter.last_tick = Some(body.last_tick());
            Ok((header, Body::Fst(body.into()), meter))
        }
    }
}

impl Body {
    pub(super) fn read(self, sink: &mut impl Sink) -> Result<Ending, Fault> {
        match self {
            Self::Vcd(body) => body.read(sink),
            Self::Fst(body) => body.read(sink),
        }
    }
}
