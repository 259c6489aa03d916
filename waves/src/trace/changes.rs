//! What the readers of all formats hand to whoever consumes a trace's body.

use std::io;
use std::path::Path;

use crate::Error;
use crate::base::words::one_line;

/// One stream of changes. Several variables may share it.
pub(super) type SignalId = u32;

/// Why reading stopped early.
#[derive(Debug)]
pub(super) struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    line: Option<usize>,
    cut_off: bool,
    message: String,
}

impl Fault {
    #[cold]
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { line: None, cut_off: false, message: message.into() }))
    }

    /// The file ends too soon, as a crashed simulation leaves it.
    #[cold]
    pub(super) fn cut_off(place: &str) -> Self {
        let mut fault = Self::new(format!("the file is cut off {place}"));
        fault.0.cut_off = true;
        fault
    }

    /// The file is of no format that can be read, and `what` says why.
    #[cold]
    pub(super) fn foreign(what: &str) -> Self {
        Self::new(format!("not a VCD, FST, CSV or sigrok file: {what}"))
    }

    /// Stops a reader whose sink has seen all that it came for.
    #[cold]
    pub(super) fn enough() -> Self {
        Self::new("the rest is not needed")
    }

    /// Names the line, unless one is named already.
    #[cold]
    pub(super) fn at_line(mut self, line: usize) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    pub(super) fn adding(mut self, text: &str) -> Self {
        self.0.message += text;
        self
    }

    pub(super) fn in_file(self, path: &Path) -> Error {
        let path = if path == Path::new("-") { "standard input".into() } else { path.into() };
        Error::Input { path, line: self.0.line, message: self.0.message }
    }

    pub(super) fn is_cut_off(&self) -> bool {
        self.0.cut_off
    }

    pub(super) fn message(&self) -> &str {
        &self.0.message
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::cut_off("inside its compressed data"),
            _ => Self::new(error.to_string()),
        }
    }
}

/// A signal's new value, as the file spells it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value<'a> {
    /// One digit.
    Scalar(u8),
    /// Digits, the most significant first. Leading ones may be left out.
    Vector(&'a [u8]),
    /// A decimal number.
    Real(&'a [u8]),
    /// Text with its spaces escaped.
    Text(&'a [u8]),
}

/// The commands that group changes in a trace's body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    Vars,
    All,
    /// Recording stops. The values that follow are placeholders.
    Off,
    On,
    End,
}

/// How a body that was read without a fault ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Clean,
    /// The last line makes sense but has no line end, so it may be the stump of a longer one.
    Unterminated {
        line: usize,
    },
}

/// Consumes a body in order of time.
pub(super) trait Sink {
    /// Whether changes of this signal matter. The answer never changes.
    fn wants(&self, signal: SignalId) -> bool;
    /// Time moves to `ticks`, which is not before the previous call's.
    fn time(&mut self, ticks: u64) -> Result<(), Fault>;
    fn change(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault>;
    fn section(&mut self, section: Section) -> Result<(), Fault>;
    /// No more changes will come for the present time, though a fault follows.
    fn settle(&mut self) -> Result<(), Fault> {
        Ok(())
    }
}

/// So that the readers are compiled once for all the sinks whose speed matters less.
impl Sink for &mut dyn Sink {
    fn wants(&self, signal: SignalId) -> bool {
        (**self).wants(signal)
    }

    fn time(&mut self, ticks: u64) -> Result<(), Fault> {
        (**self).time(ticks)
    }

    fn change(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault> {
        (**self).change(signal, value)
    }

    fn section(&mut self, section: Section) -> Result<(), Fault> {
        (**self).section(section)
    }

    fn settle(&mut self) -> Result<(), Fault> {
        (**self).settle()
    }
}

/// A piece of the file, fit to stand in a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    const SHOWN: usize = 40;
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN)]);
    let more = if bytes.len() > SHOWN { "..." } else { "" };
    format!("`{}{more}`", one_line(&text))
}
