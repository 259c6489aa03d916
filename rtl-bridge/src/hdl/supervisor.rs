//! One instance's part in the simulator's console and exit status.

use std::fmt::Display;

use norvip_waves::Session;

use super::process;
use crate::ending::{Cause, End, Since};

/// The exit status of a run that could not be checked.
const UNCHECKED: u8 = 2;

pub(crate) struct Supervisor {
    name: String,
    print: fn(&str),
    since: Since,
    pub(super) stop_at_first: bool,
    failed: bool,
    /// This instance has ended the simulation.
    stopped: bool,
    status: Option<u8>,
    /// The process that the status is for. A forked child does not inherit it.
    process: u32,
}

impl Supervisor {
    pub fn new(name: &str, print: fn(&str)) -> Self {
        Self {
            name: name.to_owned(),
            print,
            since: Since::now(),
            stop_at_first: false,
            failed: false,
            stopped: false,
            status: None,
            process: std::process::id(),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn say(&self, text: &str) {
        process::say(self.print, text);
    }

    /// Prints what the session has to say.
    pub fn relay(&self, session: &mut Session) {
        session.take_messages().iter().for_each(|message| self.say(&message.text));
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
        self.say(&format!("norvip: error: {}: {cause}", self.name));
    }

    pub fn has_failed(&self) -> bool {
        self.failed
    }

    pub fn has_finished(&self) -> bool {
        self.status.is_some()
    }

    /// Whether the simulation is to end now, which cuts the runs of the other flashes short.
    pub fn stops(&mut self, session: Option<&Session>) -> bool {
        let stops = !self.has_finished()
            && (self.failed || self.stop_at_first && session.is_some_and(Session::is_failing));
        if stops && !std::mem::replace(&mut self.stopped, true) {
            Cause::Neighbour.happen();
        }
        stops
    }

    /// Prints the summary and completes the files, once, and returns the exit status.
    pub fn finish(&mut self, session: Option<&mut Session>) -> u8 {
        if let (None, Some(session)) = (self.status, session) {
            let cause = self.since.cause();
            let cause = cause.filter(|&(cause, _)| cause != Cause::Neighbour || !self.stopped);
            if let Some((_, reason)) = cause {
                session.cut_short(reason);
            }
            let outcome = session.finish();
            self.relay(session);
            self.process = std::process::id();
            self.status = Some(match cause {
                // The status is that of the flash which knows why.
                Some((Cause::Neighbour, _)) => 0,
                _ => session.exit_status(),
            });
            if let Err(error) = outcome {
                self.failed = false;
                self.fail(None, &error);
            }
        }
        let status = *self.status.get_or_insert(UNCHECKED);
        if self.failed { UNCHECKED } else { status }
    }

    /// The same as the process ends. A forked child leaves the run to its parent.
    pub fn end(&mut self, mut session: Option<&mut Session>, how: End) -> u8 {
        if self.process != std::process::id() {
            return 0;
        }
        let has_cause = self.since.cause().is_some();
        if let (Some(session), Some(reason), false) = (&mut session, how.reason(), has_cause) {
            session.cut_short(reason);
        }
        self.finish(session)
    }
}
