//! The two ends of a replay: the signals that are a flash's pins, and who listens to them.

use norvip::{Part, Pins, Time, Wiring};

use super::pins::{Choice, Layout};
use crate::Error;

/// The signals that are the flash's pins.
pub(crate) struct Connection {
    pub(super) parts: Vec<Part>,
    pub(super) layout: Layout,
    pub(super) choice: Choice,
    pub(crate) wiring: Wiring,
}

impl Connection {
    /// The chosen pins, for the console.
    pub(crate) fn text(&self) -> &str {
        &self.choice.text
    }

    /// What the reports should say of them.
    pub(crate) fn notes(&self) -> &[String] {
        &self.choice.notes
    }
}

/// Takes a recording in order of time.
pub(crate) trait Listener {
    /// The pins have these levels from `time` on. The last call is at the end of the trace.
    fn stamp(&mut self, time: Time, pins: Pins) -> Result<(), Error>;

    /// Frames were missed since the last stamp, or before the first: see [`norvip::Flash::forget`].
    fn gap(&mut self) {}

    /// The frame that a capture starts in lies between these times, and raises no violation.
    /// A later call replaces this one.
    fn excuse(&mut self, _from: Time, _until: Time) {}

    /// Something that the user should know.
    fn note(&mut self, _text: String) {}

    /// About `done` bytes have been read. Called now and then; false stops the reading.
    fn goes_on(&mut self, _done: u64, _total: Option<u64>) -> bool {
        true
    }
}
