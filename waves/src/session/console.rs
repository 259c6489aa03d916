//! Console text: printed as it happens, or kept for a front end that prints its own way.

use crate::base::console::print;
use crate::report::Severity;

/// One piece of console text, of one line or several, with no final line break.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The severity of a violation; `None` for a hint, a note or the summary.
    pub severity: Option<Severity>,
    /// The text.
    pub text: String,
}

#[derive(Default)]
pub(crate) struct Console {
    pub quiet: bool,
    pub captured: bool,
    pub waiting: Vec<Message>,
}

impl Console {
    /// Even a quiet console hands an `urgent` message to the front end that captures it.
    pub(crate) fn say(&mut self, severity: Option<Severity>, urgent: bool, text: String) {
        match (self.captured, self.quiet) {
            (true, quiet) if urgent || !quiet => self.waiting.push(Message { severity, text }),
            (false, false) => print(&text),
            _ => (),
        }
    }
}
