//! What the modules of `sv/norvip.sv` do in any simulator. `dpi` and `icarus` only carry it there.

mod calls;
mod module;
mod setup;

use std::fmt::Display;

use norvip_waves::Session;

pub(crate) use calls::Call;
pub(crate) use module::Module;
pub(crate) use setup::{Parameter, Setup, stray_plusargs};

/// Why an instance cannot go on. The simulation then ends with status 2.
pub(crate) type Failure = Box<dyn std::error::Error>;

/// The exit status of a run that could not be checked.
const UNCHECKED: u8 = 2;

/// One instance's part in the simulator's console and exit status.
pub(crate) struct Supervisor {
    name: String,
    print: fn(&str),
    stop_at_first: bool,
    failed: bool,
    status: Option<u8>,
}

impl Supervisor {
    pub fn new(name: &str, print: fn(&str)) -> Self {
        Self { name: name.to_owned(), print, stop_at_first: false, failed: false, status: None }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Prints what the session has to say.
    pub fn relay(&self, session: &mut Session) {
        for message in session.take_messages() {
            (self.print)(&format!("{}\n", message.text.trim_end()));
        }
    }

    /// Gives up on the run. Only the first cause is printed, since the rest follow from it.
    pub fn fail(&mut self, session: Option<&mut Session>, cause: &dyn Display) {
        if std::mem::replace(&mut self.failed, true) {
            return;
        }
        if let Some(session) = session {
            self.relay(session);
            session.cut_short(cause.to_string());
        }
        (self.print)(&format!("norvip: error: {}: {cause}\n", self.name));
    }

    pub fn has_failed(&self) -> bool {
        self.failed
    }

    pub fn has_finished(&self) -> bool {
        self.status.is_some()
    }

    /// Whether the simulation is to end now.
    pub fn wants_stop(&self, session: Option<&Session>) -> bool {
        !self.has_finished()
            && (self.failed || self.stop_at_first && session.is_some_and(Session::is_failing))
    }

    /// Prints the summary and completes the files, once, and returns the exit status.
    pub fn finish(&mut self, session: Option<&mut Session>) -> u8 {
        if let (None, Some(session)) = (self.status, session) {
            let outcome = session.finish();
            self.relay(session);
            self.status = Some(session.exit_status());
            if let Err(error) = outcome {
                self.failed = false;
                self.fail(None, &error);
            }
        }
        let status = *self.status.get_or_insert(UNCHECKED);
        if self.failed { UNCHECKED } else { status }
    }
}

/// The SystemVerilog file asks for something that this library does not have.
pub(crate) fn mismatch(what: &str) -> Failure {
    let version = env!("CARGO_PKG_VERSION");
    format!("norvip {version} has no {what}: take norvip.sv and the library from one installation")
        .into()
}
