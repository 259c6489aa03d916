//! Reads recorded traces and checks them: all of `norvip check`.
//!
//! A trace is a VCD or FST file, a sigrok session, or an analyser's table in CSV.

mod annotate;
mod changes;
mod checking;
mod connection;
mod csv;
mod deglitch;
mod digits;
mod echo;
mod fst;
mod grid;
mod header;
mod hints;
mod identify;
mod input;
mod interrupt;
mod opening;
mod pins;
mod probe;
mod reader;
pub(crate) mod recording;
mod reference;
mod replay;
mod sigrok;
mod trial;
mod vcd;

use std::path::Path;

use norvip::{Part, Time};

#[doc(hidden)]
pub use self::interrupt::interruptible;
#[doc(hidden)]
pub use self::pins::stems_of;
use crate::{Error, Options, Verdict};

/// Follows a check as it runs.
pub trait Observer {
    /// Console text, of one line or several, with no final line break.
    fn message(&mut self, text: &str);

    /// About `done` bytes of the trace have been read. A pipe has no `total`.
    fn progress(&mut self, done: u64, total: Option<u64>) {
        let _ = (done, total);
    }
}

/// Collects the console text.
impl Observer for String {
    fn message(&mut self, text: &str) {
        self.push_str(text);
        self.push('\n');
    }
}

/// How a trace is read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Each is `PIN=SIGNAL`, as after `--pin`. The other pins are found by their names, or by how
    /// they move.
    pub pins: Vec<String>,
    /// The time from one sample to the next, for a file that counts samples.
    pub sample_period: Option<Time>,
    /// Pulses of one-bit signals that are no longer than this are dropped.
    pub deglitch: Option<Time>,
}

/// Streams `trace` through a model of `part`, and writes the outputs that `options` ask for.
///
/// `trace` may be `-` for standard input. Each of `pins` is `PIN=SIGNAL`, as after `--pin`; the
/// other pins are found by their names, or by how they move.
///
/// A fault in the trace's body is an error, but the outputs are still written: they hold what was
/// found before it, and their verdict is never a pass.
///
/// ```no_run
/// # use norvip_waves::{Options, trace};
/// let (part, mut text) = (norvip::Part::find("M45PE20-75")?, String::new());
/// let verdict = trace::check("run.vcd".as_ref(), &part, Options::default(), &[], &mut text)?;
/// # Ok::<(), norvip_waves::Error>(())
/// ```
pub fn check(
    trace: &Path,
    part: &Part,
    options: Options,
    pins: &[String],
    observer: &mut dyn Observer,
) -> Result<Verdict, Error> {
    let how = ReadOptions { pins: pins.into(), ..ReadOptions::default() };
    check_with(trace, Some(part), options, &how, observer)
}

/// As [`check`], with all the choices of reading. With no `part`, the recorded identity or SFDP
/// table tells it.
pub fn check_with(
    trace: &Path,
    part: Option<&Part>,
    options: Options,
    how: &ReadOptions,
    observer: &mut dyn Observer,
) -> Result<Verdict, Error> {
    checking::check(trace, part, options, how, observer)
}
