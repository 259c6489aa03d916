//! Hands each event of the model to the ledger, the console, the waveform and the log.

use std::ops::RangeInclusive;

use norvip::{Event, Rule, Time, Transaction};

use super::console::Console;
use super::ledger::{Entry, Ledger};
use super::log::Log;
use super::options::UNNAMED;
use super::tape::Tape;
use crate::report::{Severity, Violation};
use crate::waveform::annotation::{Change, Mark};

pub(super) struct Sinks {
    pub ledger: Ledger,
    pub console: Console,
    pub tape: Option<Tape>,
    pub log: Option<Log>,
    pub transactions: Option<Vec<Transaction>>,
    pub marks: Option<Vec<Mark>>,
    /// The times whose violations are dropped.
    pub excused: Option<RangeInclusive<Time>>,
}

impl Sinks {
    #[inline]
    pub(super) fn take(&mut self, event: Event, instance: &str) {
        match event {
            Event::Alarm(found)
                if self.excused.as_ref().is_none_or(|span| !span.contains(&found.time)) =>
            {
                let entry = self.ledger.open(&found);
                self.show(entry, found.rule, found.time, instance);
            }
            Event::Violation(violation) => self.ledger.close(&violation),
            Event::Hint(hint) => {
                let (rule, time) = (hint.rule, hint.time);
                let entry = self.ledger.hint(hint);
                self.show(entry, rule, time, instance);
            }
            Event::Note(time, note) => self.mark(time, Change::Note(note)),
            Event::Transaction(transaction) => match (&mut self.log, &mut self.transactions) {
                (Some(log), kept) => {
                    kept.iter_mut().for_each(|kept| kept.push(transaction.clone()));
                    log.push(transaction);
                }
                (None, Some(kept)) => kept.push(transaction),
                (None, None) => (),
            },
            _ => (),
        }
    }

    #[inline]
    fn show(&mut self, entry: Entry, rule: Rule, time: Time, instance: &str) {
        let change = match entry {
            Entry::Violation(Severity::Waived, _) => Change::Waived(rule),
            Entry::Violation(..) => Change::Violation(rule),
            Entry::Hint(_) => Change::Hint(rule),
            Entry::Silenced => return,
        };
        self.mark(time, change);
        let place = || (instance != UNNAMED).then_some(instance);
        match entry {
            Entry::Violation(severity, Some(at)) => {
                // The count of a frame that is still open would mislead.
                let violation = Violation { count: 1, ..self.ledger.violation(at, instance) };
                let urgent = self.ledger.failure == Some(at);
                self.console.say(Some(severity), urgent, violation.text(place(), 0));
            }
            Entry::Hint(Some(at)) => {
                self.console.say(None, false, self.ledger.first_sighting(at).text(place(), &[]));
            }
            _ => (),
        }
    }

    #[inline]
    fn mark(&mut self, time: Time, change: Change) {
        if let Some(tape) = &mut self.tape {
            tape.mark(Mark { time, change });
        }
        if let Some(marks) = &mut self.marks {
            marks.push(Mark { time, change });
        }
    }
}
