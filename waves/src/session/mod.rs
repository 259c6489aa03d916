//! One flash with its waivers, console and outputs: all that a front end needs to hold.
//! It owns the options and the waivers, and hands what it finds to `report` and `waveform`.

pub(crate) mod claim;
pub(crate) mod console;
mod diagram;
mod ending;
mod ledger;
pub(crate) mod log;
pub(crate) mod options;
mod pictures;
pub(crate) mod publish;
mod sinks;
mod tape;
mod taping;
pub(crate) mod waivers;

use std::path::PathBuf;

use norvip::{Event, Flash, Outputs, Part, Pins, Rule, Time, Transaction, Watch, Wiring};

use self::claim::Claim;
use self::console::{Console, Message};
use self::ledger::Ledger;
use self::log::Log;
use self::options::Options;
use self::sinks::Sinks;
use self::tape::Tape;
use self::taping::Coming;
use self::waivers::Waiver;
use crate::Error;
use crate::report::{Hint, Run, Severity, Totals, Verdict, Violation};
use crate::waveform::Waveform;
use crate::waveform::annotation::Mark;

const UNFINISHED: &str = "the run has not reached its end: it was killed, or it is still going";

/// A [`Flash`] whose events are waived, counted, printed and written to files.
///
/// The files are completed by [`finish`](Session::finish), or when the session is dropped. A
/// session that is dropped by a panic, or inside an SPI frame, is `incomplete`.
///
/// ```
/// use norvip::{Part, Pin, Pins, Time, Wiring};
/// use norvip_waves::{Options, Session, Verdict};
///
/// let mut session = Session::new(&Part::find("M45PE20-75")?, Options::default(), Wiring::LIVE)?;
/// let idle = Pins::default().with(Pin::C, false).with(Pin::D, false);
/// for (ns, deselected) in [(0, true), (200, false), (300, true), (340, false), (400, true)] {
///     session.step(Time::from_ns(ns), idle.with(Pin::S, deselected))?;
/// }
/// assert_eq!(session.finish()?, Verdict::Failed);
/// assert_eq!(session.violations()[0].rule, "tSHSL");
/// # Ok::<(), norvip_waves::Error>(())
/// ```
pub struct Session {
    flash: Flash,
    mode: Mode,
    coming: Coming,
    sinks: Sinks,
    options: Options,
    /// The source, the notes and the reason for an early end.
    run: Run,
    /// The last step that the model refused: the time that it stayed at, and why.
    refused: Option<(Time, String)>,
    claim: Option<Claim>,
    /// The process that made the session.
    process: u32,
}

/// What a step does besides driving the model.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Plain,
    /// It puts the pins on the tape, with the model's outputs.
    Live,
    /// It puts the pins on the tape, with the recorded outputs.
    Recorded,
    Finished(Verdict),
}

/// A stretch of a negative test in which a rule is meant to be broken: see [`Session::expect`].
#[derive(Debug)]
#[must_use = "the rule stays waived until `end_expect`"]
pub struct Expectation {
    rule: Rule,
    earlier: u64,
}

impl Session {
    /// Loads the image and the waivers, and checks that every output can be written.
    ///
    /// From here to the end of the run the reports say `incomplete`, in case it never gets there.
    pub fn new(part: &Part, mut options: Options, wiring: Wiring) -> Result<Self, Error> {
        options.protect_part(part);
        let claim = Claim::stake(&mut options);
        let (mut flash, waivers) = Self::prepare(part, &options, wiring).inspect_err(|cause| {
            let why = format!("the run did not start: {cause}");
            options.stand_in(&options.unfinished(part.name(), &why), false);
        })?;
        options.stand_in(&options.unfinished(part.name(), UNFINISHED), true);

        let waveform = options.annotate.as_deref();
        let waveform =
            waveform.map(|vcd| Waveform::start(vcd, part, &options.instance)).transpose()?;
        let draws = options.wants_diagrams().then(|| options.settings.clone());
        // An SPI model keeps its own pins at far less cost than a tape.
        let looks_back = draws.is_some() && waveform.is_none() && flash.keep_history();
        let tape =
            (draws.is_some() || waveform.is_some()).then(|| Tape::new(part, waveform, draws));
        let mode = match (&tape, wiring.recorded) {
            (None, _) => Mode::Plain,
            _ if looks_back => Mode::Plain,
            (Some(_), false) => Mode::Live,
            (Some(_), true) => Mode::Recorded,
        };
        let sinks = Sinks {
            ledger: Ledger::new(waivers, &options),
            console: Console { quiet: options.quiet, ..Console::default() },
            tape,
            log: options.transactions.as_deref().map(Log::start).transpose()?,
            transactions: None,
            marks: None,
            excused: None,
        };
        let notes = part.notes().iter().map(|note| format!("{}: {note}", part.name())).collect();
        let run = Run { notes, ..Run::default() };
        let mut session = Self {
            flash,
            mode,
            coming: Coming::Unknown,
            sinks,
            options,
            run,
            refused: None,
            claim: Some(claim),
            process: std::process::id(),
        };
        session.watch();
        Ok(session)
    }

    fn prepare(
        part: &Part,
        options: &Options,
        wiring: Wiring,
    ) -> Result<(Flash, Vec<Waiver>), Error> {
        let flash = Flash::new(part, &options.settings, wiring)?;
        let waivers = options.settings.waivers.as_deref();
        let waivers =
            waivers.map(|path| waivers::load(path, part, &options.instance)).transpose()?;
        options.check_outputs()?;
        Ok((flash, waivers.unwrap_or_default()))
    }

    fn watch(&mut self) {
        let mut watch = Watch::default();
        watch.transactions = self.sinks.log.is_some() || self.sinks.transactions.is_some();
        watch.notes = self.options.annotate.is_some();
        watch.hints = true;
        self.flash_mut().watch(watch);
    }

    /// Gives the levels of the pins from `time` on, as [`Flash::step`] does.
    #[inline(always)] // As for the model's own.
    pub fn step(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        match self.step_if_harmless(time, pins) {
            Some(_) => Ok(()),
            None => self.step_otherwise(time, pins),
        }
    }

    /// As [`Flash::step_if_harmless`].
    #[doc(hidden)]
    #[inline(always)]
    pub fn step_if_harmless(&mut self, time: Time, pins: Pins) -> Option<bool> {
        self.flash.step_if_harmless(time, pins)
    }

    #[inline]
    fn step_otherwise(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if matches!(self.mode, Mode::Plain) {
            self.step_flash(time, pins)
        } else {
            self.step_and_record(time, pins)
        }
    }

    /// Makes the step that was just found not to be harmless.
    #[inline]
    fn step_flash(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if let Err(cause) = self.flash.step_in_earnest(time, pins) {
            return Err(self.refuse(cause));
        }
        if self.flash.has_events() || self.flash.history_due().is_some() {
            self.drain();
        }
        Ok(())
    }

    #[cold]
    fn refuse(&mut self, cause: norvip::Error) -> Error {
        self.refused = Some((self.flash.time(), cause.to_string()));
        cause.into()
    }

    #[inline(never)]
    fn drain(&mut self) {
        for event in self.flash.events() {
            self.sinks.take(event, &self.options.instance);
        }
        self.sinks.ledger.pictures.see(&self.flash);
        if let Some(until) = self.flash.history_due() {
            if let Some(tape) = &self.sinks.tape {
                tape.draw(&self.flash, &mut self.sinks.ledger.pictures, until, until);
            }
            self.flash.trim_history();
        }
    }

    /// What the flash drives: see [`Flash::outputs`].
    #[inline]
    pub fn outputs(&self) -> Outputs {
        self.flash.outputs()
    }

    /// What it will drive once every delay has passed: see [`Flash::settled_outputs`].
    #[inline]
    pub fn settled_outputs(&self) -> Outputs {
        self.flash.settled_outputs()
    }

    /// When to step again if no pin changes: see [`Flash::next_deadline`].
    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        self.flash.next_deadline()
    }

    /// The model.
    #[inline]
    pub fn flash(&self) -> &Flash {
        &self.flash
    }

    /// The model, for the backdoor and for faults. What it notices counts from the next step.
    pub fn flash_mut(&mut self) -> &mut Flash {
        self.record_harmless_steps();
        self.coming = Coming::Unknown;
        &mut self.flash
    }

    /// Switches the supply as [`Flash::set_power`] does, and counts what that breaks at once.
    pub fn set_power(&mut self, on: bool) {
        self.record_harmless_steps();
        self.flash.set_power(on);
        self.drain();
        self.record(self.flash.time(), self.flash.pins());
    }

    /// The options, with each output path as it will really be written.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The errors, warnings and waived violations so far.
    #[inline]
    pub fn totals(&self) -> Totals {
        self.sinks.ledger.totals
    }

    /// Counts the violations so far, stored or not.
    ///
    /// `which` is `all` (errors and warnings, after waivers), `error`, `warning`, `waived`, or a
    /// rule, whose count includes its waived ones.
    pub fn violation_count(&self, which: &str) -> Result<u64, Error> {
        let (totals, word) = (self.totals(), which.trim());
        if word.eq_ignore_ascii_case("all") {
            return Ok(totals.errors + totals.warnings);
        }
        if let Some(severity) = Severity::named(word) {
            return Ok(totals.of(severity));
        }
        let rule: Rule = which.parse().map_err(|error| match error {
            norvip::Error::Value { text, expected } => {
                let expected = format!("all, error, warning, waived or {expected}");
                norvip::Error::Value { text, expected }
            }
            other => other,
        })?;
        Ok(self.sinks.ledger.accounts[rule.index()].totals.sum())
    }

    /// Whether there has been an error, or under `deny_warnings` a warning other than
    /// `not-modelled`.
    #[inline]
    pub fn is_failing(&self) -> bool {
        self.sinks.ledger.failure.is_some()
    }

    /// The violation that made the run fail.
    pub fn first_failure(&self) -> Option<Violation> {
        let ledger = &self.sinks.ledger;
        ledger.failure.map(|at| ledger.violation(at, &self.options.instance))
    }

    /// The stored violations in order of time, waived ones and those of an open frame included.
    pub fn violations(&self) -> Vec<Violation> {
        self.sinks.ledger.violations(&self.options.instance, false)
    }

    /// The hints so far, one for each id, in order of time.
    pub fn hints(&self) -> Vec<Hint> {
        self.sinks.ledger.hints(&self.options.instance, false)
    }

    /// How often hints have been seen so far. `which` is `all`, or the id of one.
    pub fn hint_count(&self, which: &str) -> Result<u64, Error> {
        let is_all = which.trim().eq_ignore_ascii_case("all");
        let wanted: Option<Rule> = (!is_all).then(|| which.parse()).transpose()?;
        if wanted.is_some_and(|rule| rule.severity() != norvip::Severity::Hint) {
            let expected = "a hint but a rule: ask violation_count".into();
            return Err(norvip::Error::Value { text: which.into(), expected }.into());
        }
        let is_wanted = |hint: &Hint| wanted.is_none_or(|rule| hint.rule == rule.id());
        Ok(self.hints().into_iter().filter(is_wanted).map(|hint| hint.count).sum())
    }

    /// Raises a hint from outside the model.
    #[doc(hidden)]
    pub fn hint(&mut self, hint: norvip::Hint) {
        self.sinks.take(Event::Hint(hint), &self.options.instance);
        self.drain();
    }

    /// Waives `rule` until [`end_expect`](Session::end_expect), and counts its violations.
    pub fn expect(&mut self, rule: &str) -> Result<Expectation, Error> {
        let rule: Rule = rule.parse()?;
        let account = &mut self.sinks.ledger.accounts[rule.index()];
        account.expecting += 1;
        Ok(Expectation { rule, earlier: account.expected })
    }

    /// How often the expected rule has been broken so far.
    #[doc(hidden)]
    pub fn expected(&self, expectation: &Expectation) -> u64 {
        let account = &self.sinks.ledger.accounts[expectation.rule.index()];
        account.expected.saturating_sub(expectation.earlier)
    }

    /// Ends an expectation, and returns how often its rule was broken.
    pub fn end_expect(&mut self, expectation: Expectation) -> u64 {
        let account = &mut self.sinks.ledger.accounts[expectation.rule.index()];
        account.expecting = account.expecting.saturating_sub(1);
        self.expected(&expectation)
    }

    /// Keeps console text for [`take_messages`](Session::take_messages) in place of printing it.
    ///
    /// The violation that makes the run fail is kept even under `quiet`.
    #[doc(hidden)]
    pub fn capture_console(&mut self) {
        self.sinks.console.captured = true;
        self.adopt_remarks();
    }

    /// Whether console text is waiting.
    #[doc(hidden)]
    #[inline]
    pub fn has_messages(&self) -> bool {
        !self.sinks.console.waiting.is_empty()
    }

    /// Takes the console text that is waiting.
    #[doc(hidden)]
    pub fn take_messages(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.sinks.console.waiting)
    }

    /// Keeps each later transaction until [`take_transactions`](Session::take_transactions).
    pub fn keep_transactions(&mut self) {
        self.sinks.transactions.get_or_insert_default();
        self.watch();
    }

    /// Whether transactions are waiting.
    #[doc(hidden)]
    #[inline]
    pub fn has_transactions(&self) -> bool {
        self.sinks.transactions.as_ref().is_some_and(|waiting| !waiting.is_empty())
    }

    /// Takes the transactions that are waiting.
    pub fn take_transactions(&mut self) -> Vec<Transaction> {
        self.sinks.transactions.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Drops the violations from `from` to `until`, in place of any span that was given before.
    pub(crate) fn excuse(&mut self, from: Time, until: Time) {
        self.sinks.excused = Some(from..=until);
    }

    /// Keeps the changes of the annotation signals, for a VCD that the session does not write.
    pub(crate) fn keep_marks(&mut self, vcd: PathBuf) {
        self.options.annotate = Some(vcd);
        self.sinks.marks.get_or_insert_default();
        self.watch();
    }

    pub(crate) fn take_marks(&mut self) -> impl Iterator<Item = Mark> {
        self.sinks.marks.iter_mut().flat_map(|marks| marks.drain(..))
    }
}

/// So that a [`norvip::SpiMaster`] can drive a session.
impl norvip::Target for Session {
    type Error = Error;

    #[inline]
    fn step(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        Session::step(self, time, pins)
    }

    #[inline]
    fn flash(&self) -> &Flash {
        &self.flash
    }
}
