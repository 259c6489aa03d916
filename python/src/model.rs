//! One flash, as the Python classes see it.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use norvip::{Bits, Bus, ImageOptions, Level, Part, Pin, Segment, SpiMaster, Time, Wiring};
use norvip_bridge::vpi::{Follower, Harness, Precision, Signal, is_terminating};
use norvip_waves::{Expectation, Options, Session, Verdict};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use serde::Serialize;

use crate::backend::{Attached, Backend, Coroutine};
use crate::history::History;
use crate::taps::{self, TapRow};
use crate::{Unreachable, error, find};

type Texts = Vec<(String, String)>;
/// A pin's name, and its level as VPI's pair of words.
type PinRow = (String, u32, u32);
/// The outputs' enable, unknown and value.
type OutputsRow = (u8, u8, u8);
/// The bytes to send, the count of bytes or clocks, the lines (0 for a dummy), and the rate.
type SegmentRow = (Option<Vec<u8>>, u32, u8, bool);
/// A tap, its value as a pair of words, the lines to write, and whether the signal's other bits
/// get Z.
type WriteRow = (usize, u32, u32, u32, bool);

/// A session, alone or connected to a simulator.
#[pyclass(module = "norvip._native")]
pub struct Model {
    /// Never locked: it only makes the class `Sync`.
    backend: Mutex<Backend>,
    part: Part,
    inbox: Arc<Mutex<Inbox>>,
    expectations: HashMap<u64, Expectation>,
    tickets: u64,
    /// Whether it writes any file.
    #[pyo3(get)]
    has_outputs: bool,
}

/// What the simulator's callbacks leave for Python.
struct Inbox {
    history: History,
    /// Why following has stopped.
    stopped: Option<String>,
}

fn open(inbox: &Mutex<Inbox>) -> MutexGuard<'_, Inbox> {
    inbox.lock().unwrap_or_else(PoisonError::into_inner)
}

fn segment((data, count, lines, dtr): &SegmentRow) -> Segment<'_> {
    let (lines, bytes) = (*lines, *count as usize);
    match data {
        Some(data) if *dtr => Segment::WriteDtr { lines, data },
        Some(data) => Segment::Write { lines, data },
        None if lines == 0 => Segment::Dummy(*count),
        None if *dtr => Segment::ReadDtr { lines, bytes },
        None => Segment::Read { lines, bytes },
    }
}

fn row(each: &(impl Serialize + Display)) -> PyResult<(String, String)> {
    Ok((serde_json::to_string(each).map_err(error)?, each.to_string()))
}

/// Calls `notify` from a callback of the simulator, which has nobody to raise to.
fn ring(py: Python<'_>, notify: &Py<PyAny>) {
    let rung = notify.call0(py).map(drop).or_else(|cause| {
        if !cause.is_instance_of::<PyKeyboardInterrupt>(py) {
            return Err(cause);
        }
        // Ctrl-C is left for the task that this wakes, where it ends the test.
        notify.call0(py)?;
        py.import("_thread")?.call_method0("interrupt_main").map(drop)
    });
    rung.unwrap_or_else(|cause| cause.write_unraisable(py, None));
}

impl Model {
    fn backend(&mut self) -> &mut Backend {
        self.backend.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn master(&self) -> PyResult<SpiMaster> {
        match self.part.bus() {
            Bus::Spi => Ok(SpiMaster::new(&self.part)),
            _ => Err(error(format!("{} is no SPI part: use step()", self.part.name()))),
        }
    }

    /// Lends out the session, and keeps the transactions that come of it.
    fn with<T>(&mut self, py: Python<'_>, action: impl FnOnce(&mut Session) -> T) -> PyResult<T> {
        let inbox = Arc::clone(&self.inbox);
        self.backend().session(py, |session| {
            let result = action(session);
            // In a simulation they are left to the next callback, which wakes whoever waits.
            let history = &mut open(&inbox).history;
            if !history.awaited {
                history.collect(session);
            }
            result
        })
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(
        part: PathBuf,
        settings: Texts,
        shared_data: bool,
        enable_unknown: bool,
        all_data: bool,
        max_transactions: usize,
    ) -> PyResult<Self> {
        let part = find(&part)?;
        let mut options = Options::default();
        for (name, text) in &settings {
            options.set(name, text).map_err(error)?;
        }
        let Options { json, junit, html, annotate, transactions, dump, .. } = &options;
        let outputs = [json, junit, html, annotate, transactions, dump];
        let has_outputs = outputs.into_iter().any(Option::is_some);
        let mut wiring = Wiring::LIVE.with_shared_data(shared_data);
        (wiring.enable_unknown, wiring.all_data) = (enable_unknown, all_data);
        let mut session = Session::new(&part, options, wiring).map_err(error)?;
        session.capture_console();
        session.keep_transactions();
        let inbox = Inbox { history: History::new(max_transactions), stopped: None };
        Ok(Self {
            backend: Mutex::new(Backend::Alone(session.into())),
            part,
            inbox: Arc::new(Mutex::new(inbox)),
            expectations: HashMap::new(),
            tickets: 0,
            has_outputs,
        })
    }

    #[getter]
    fn part(&self) -> &'static str {
        self.part.name()
    }

    #[getter]
    fn size(&self) -> u32 {
        self.part.size()
    }

    fn read(&mut self, py: Python<'_>, address: u32, length: usize) -> PyResult<Vec<u8>> {
        self.with(py, |session| session.flash().read(address, length))?.map_err(error)
    }

    fn write(&mut self, py: Python<'_>, address: u32, data: &[u8]) -> PyResult<()> {
        self.with(py, |session| session.flash_mut().write(address, data))?.map_err(error)
    }

    /// Takes over the contents of a flash of the same size.
    fn copy_array_from(&mut self, py: Python<'_>, other: &mut Self) -> PyResult<()> {
        self.with(py, |ours| {
            other.with(py, |theirs| ours.flash_mut().copy_array_from(theirs.flash()))
        })?
    }

    fn load(&mut self, py: Python<'_>, path: PathBuf, settings: Texts) -> PyResult<()> {
        let loaded = self.with(py, |session| {
            let mut options: ImageOptions = session.options().settings.image_options.clone();
            settings.iter().try_for_each(|(name, text)| options.set(name, text))?;
            session.load(path, &options)
        });
        loaded?.map_err(error)
    }

    fn dump(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.with(py, |session| session.dump(&path))?.map_err(error)
    }

    fn set_power(&mut self, py: Python<'_>, on: bool) -> PyResult<()> {
        self.with(py, |session| session.set_power(on))
    }

    fn inject(&mut self, py: Python<'_>, fault: &str) -> PyResult<()> {
        let fault = fault.parse().map_err(error)?;
        self.with(py, |session| session.flash_mut().inject(fault))?.map_err(error)
    }

    /// Each violation as JSON and as console text.
    fn violations(&mut self, py: Python<'_>) -> PyResult<Vec<(String, String)>> {
        self.with(py, |session| session.violations())?.iter().map(row).collect()
    }

    /// Likewise each hint.
    fn hints(&mut self, py: Python<'_>) -> PyResult<Vec<(String, String)>> {
        self.with(py, |session| session.hints())?.iter().map(row).collect()
    }

    fn violation_count(&mut self, py: Python<'_>, which: &str) -> PyResult<u64> {
        self.with(py, |session| session.violation_count(which))?.map_err(error)
    }

    fn hint_count(&mut self, py: Python<'_>, which: &str) -> PyResult<u64> {
        self.with(py, |session| session.hint_count(which))?.map_err(error)
    }

    fn report(&mut self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |session| session.report().to_json())
    }

    fn set_source(&mut self, py: Python<'_>, test: &str) -> PyResult<()> {
        self.with(py, |session| session.set_source(test))
    }

    /// Takes the user's own name for each pin.
    fn name_signals(&mut self, py: Python<'_>, names: Texts) -> PyResult<()> {
        let named = |(pin, name): (String, String)| Ok((pin.parse().map_err(error)?, name));
        let names = names.into_iter().map(named).collect::<PyResult<_>>()?;
        self.with(py, |session| session.name_signals(names))
    }

    fn is_selected(&mut self, py: Python<'_>) -> PyResult<bool> {
        let select = if self.part.bus() == Bus::Spi { Pin::S } else { Pin::E };
        self.with(py, |session| session.flash().pins().get(select) == Level::Low)
    }

    fn is_failing(&mut self, py: Python<'_>) -> PyResult<bool> {
        self.with(py, |session| session.is_failing())
    }

    /// The console text that is waiting, each piece with its severity.
    fn messages(&mut self, py: Python<'_>) -> PyResult<Vec<(&'static str, String)>> {
        let messages = self.with(py, Session::take_messages)?.into_iter();
        Ok(messages.map(|each| (each.severity.map_or("", |s| s.name()), each.text)).collect())
    }

    /// How many transactions there have been, and those after the first `seen`.
    fn transactions(&mut self, py: Python<'_>, seen: u64) -> PyResult<(u64, Vec<String>)> {
        self.with(py, |_| ())?;
        let history = &open(&self.inbox).history;
        Ok((history.count, history.since(seen)))
    }

    fn notify_on_transaction(&self) {
        open(&self.inbox).history.awaited = true;
    }

    /// Refuses a name that no frame of an SPI part can have. A bus cycle has further names.
    fn check_instruction(&self, name: &str) -> PyResult<()> {
        if self.part.bus() != Bus::Spi {
            return Ok(());
        }
        let all = self.part.instructions().into_iter().chain(self.part.not_modelled());
        let names = all.map(|each| each.name).chain(["unknown", "none"]).map(|name| (name, ()));
        norvip::suggest::choose(name, names).map_err(|why| error(format!("instruction {why}")))
    }

    fn expect(&mut self, py: Python<'_>, rule: &str) -> PyResult<u64> {
        let expectation = self.with(py, |session| session.expect(rule))?.map_err(error)?;
        self.tickets += 1;
        self.expectations.insert(self.tickets, expectation);
        Ok(self.tickets)
    }

    fn expected(&mut self, py: Python<'_>, ticket: u64) -> PyResult<u64> {
        let Some(expectation) = self.expectations.remove(&ticket) else { return Ok(0) };
        let hits = self.with(py, |session| session.expected(&expectation));
        self.expectations.insert(ticket, expectation);
        hits
    }

    fn end_expect(&mut self, py: Python<'_>, ticket: u64) -> PyResult<u64> {
        let Some(expectation) = self.expectations.remove(&ticket) else { return Ok(0) };
        self.with(py, |session| session.end_expect(expectation))
    }

    fn settle(&mut self, py: Python<'_>) -> PyResult<()> {
        self.backend().settle(py)
    }

    /// Writes the reports, and returns the verdict. `early` says why the run did not reach its end.
    fn finish(&mut self, py: Python<'_>, early: Option<String>) -> PyResult<&'static str> {
        let stopped = self.backend().detach(py)?.or(open(&self.inbox).stopped.take());
        open(&self.inbox).history.awaited = false;
        let verdict = self.with(py, |session| {
            if let Some(reason) = &stopped {
                session.cut_short(reason);
            }
            match early {
                // The flash's own finding is what most often ends a test.
                Some(reason) if session.report().verdict == Verdict::Failed => session.note(reason),
                Some(reason) => session.cut_short(reason),
                None => (),
            }
            session.finish()
        })?;
        match stopped {
            Some(reason) => Err(error(reason)),
            None => Ok(verdict.map_err(error)?.name()),
        }
    }

    /// With no simulator: sets pins at a time.
    fn step(&mut self, time_ps: u64, levels: Vec<PinRow>) -> PyResult<()> {
        let mut pins = self.backend().alone()?.flash().pins();
        for level in &levels {
            let (pin, bits) = taps::input(&self.part, level)?;
            pins.set_bits(pin, bits);
        }
        self.backend().alone()?.step(Time::from_ps(time_ps), pins).map_err(error)
    }

    /// With no simulator: one SPI frame, full duplex.
    fn transfer(&mut self, data: &[u8]) -> PyResult<Vec<u8>> {
        self.master()?.transfer(self.backend().alone()?, data).map_err(error)
    }

    /// With no simulator: one SPI frame of any shape.
    fn frame(&mut self, rows: Vec<SegmentRow>) -> PyResult<Vec<u8>> {
        let segments: Vec<Segment> = rows.iter().map(segment).collect();
        self.master()?.frame(self.backend().alone()?, &segments).map_err(error)
    }

    /// The time, the next deadline, and the outputs.
    fn state(&mut self, py: Python<'_>) -> PyResult<(u64, Option<u64>, OutputsRow)> {
        self.with(py, |session| {
            let (time, outputs) = (session.flash().time().as_ps(), session.outputs());
            let deadline = session.next_deadline().map(Time::as_ps);
            (time, deadline, (outputs.enable, outputs.unknown, outputs.value))
        })
    }

    /// Follows the signals with VPI callbacks, which call `notify` when there is news.
    fn follow(&mut self, taps: Vec<TapRow>, notify: Py<PyAny>) -> PyResult<()> {
        let unreachable = |cause| Unreachable::new_err(format!("{cause}"));
        let connect =
            |row: &TapRow| Ok((Signal::named(&row.2).map_err(unreachable)?, taps::tap(row)?));
        let signals = taps.iter().map(connect).collect::<PyResult<Vec<_>>>()?;
        Follower::check(&signals).map_err(unreachable)?;
        let inbox = Arc::clone(&self.inbox);
        let hook = move |follower: &Follower| {
            let mut news = follower.with(|session| open(&inbox).history.collect(session));
            if let Some(cause) = follower.take_error() {
                open(&inbox).stopped = Some(cause.to_string());
                news = true;
            }
            if news || is_terminating() {
                Python::attach(|py| ring(py, &notify));
            }
        };
        let session = self.backend().take_session()?;
        let follower = Follower::attach(session, signals, hook).map_err(error)?;
        *self.backend() = Backend::Native(Attached::new(follower));
        Ok(())
    }

    /// Prepares for a coroutine that follows the signals. `ticks` gives the simulator's time.
    fn wire(
        &mut self,
        taps: Vec<TapRow>,
        two_state: bool,
        precision: i32,
        ticks: Py<PyAny>,
    ) -> PyResult<()> {
        let precision = Precision::new(precision).map_err(error)?;
        let taps = taps.iter().map(taps::tap).collect::<PyResult<_>>()?;
        let harness = Harness::new(self.backend().take_session()?, taps, two_state);
        let coroutine = Coroutine { harness, precision, ticks, attached: true };
        *self.backend() = Backend::Coroutine(coroutine.into());
        Ok(())
    }

    fn tie(&mut self, py: Python<'_>, level: PinRow) -> PyResult<()> {
        let (pin, bits) = taps::input(&self.part, &level)?;
        self.backend().tie(py, pin, bits)
    }

    fn pull_up(&mut self, py: Python<'_>) -> PyResult<()> {
        self.backend().harness(py, Harness::pull_up)
    }

    fn has_stopped(&self) -> bool {
        open(&self.inbox).stopped.is_some()
    }

    fn changed(&mut self, index: usize, value: u32, unknown: u32) -> PyResult<()> {
        self.backend().coroutine()?.harness.set(index, Bits { value, unknown });
        Ok(())
    }

    /// Steps to `ticks`. Returns whether outputs wait to be written, the tick of the next
    /// deadline, and whether there is news. `read` gives a tap's value.
    fn advance(
        &mut self,
        ticks: u64,
        read: &Bound<'_, PyAny>,
    ) -> PyResult<(bool, Option<u64>, bool)> {
        let inbox = Arc::clone(&self.inbox);
        let Coroutine { harness, precision, .. } = self.backend().coroutine()?;
        let now = precision.time(ticks);
        let mut outcome = Ok(());
        if harness.wants_audit(now) {
            outcome = harness.audit(|index| {
                let words = read.call1((index,)).and_then(|words| words.extract());
                words.map_or(Bits::X, |(value, unknown)| Bits { value, unknown })
            });
        }
        if let Err(cause) = outcome.and_then(|()| harness.step(now)) {
            open(&inbox).stopped = Some(cause.to_string());
            return Ok((false, None, true));
        }
        let due = harness.deadline().map(|time| precision.ticks(time).max(ticks + 1));
        let news = open(&inbox).history.collect(harness.session());
        Ok((harness.is_stale(), due, news))
    }

    fn next_write(&mut self) -> PyResult<Option<WriteRow>> {
        let write = self.backend().coroutine()?.harness.next_write();
        Ok(write.map(|w| (w.index, w.bits.value, w.bits.unknown, w.lines, w.float_others)))
    }

    fn written(&mut self, index: usize, value: u32, unknown: u32) -> PyResult<()> {
        self.backend().coroutine()?.harness.written(index, Bits { value, unknown });
        Ok(())
    }
}
