//! One recorded run against many parts: all of `norvip fit`.
//!
//! `frames` cuts the trace into frames and takes the recorded answers out. A `lane` plays them to
//! one part, `recovery` to the same part in each other state, and `speed` turns the margins into
//! limits. `findings` is the result, which `text` and `html` show.

mod findings;
mod frames;
mod html;
mod lane;
mod recovery;
mod speed;
mod text;

use std::path::Path;

use norvip::{Bus, Part, Pins, Rule, Time};

use self::findings::{Findings, Fitting};
use self::frames::Cutter;
use self::lane::Lane;
use crate::base::output::WholeFile;
use crate::trace::recording::{Connection, Listener, Recording};
use crate::trace::{Observer, ReadOptions};
use crate::{Error, Options, Verdict};

/// The stamps that each part takes in one go. They stay in the processor's cache.
const BATCH: usize = 16_384;

/// Plays `trace` to the `named` parts, or to every built-in part of its bus, and writes the JSON
/// and HTML that `options` ask for. It has passed if every named part fits, or with none, if any does.
pub fn fit(
    trace: &Path,
    named: &[Part],
    mut options: Options,
    how: &ReadOptions,
    observer: &mut dyn Observer,
) -> Result<Verdict, Error> {
    options.protect(trace);
    named.iter().for_each(|part| options.protect_part(part));
    options.check_outputs()?;
    let mut recording = Recording::open(trace, how, &mut options.settings)?;
    let (parts, connection) = connect(&mut recording, named)?;
    let mut notes = [&recording.notes[..], connection.notes()].concat();

    let (mut lanes, mut refusals) = (Vec::new(), Vec::new());
    for part in &parts {
        match Lane::new(part, &options, connection.wiring) {
            Ok(lane) => lanes.push(lane),
            Err(Error::Model(cause)) if named.is_empty() => refusals.push((part, cause)),
            Err(error) => return Err(error),
        }
    }
    if lanes.is_empty() {
        return Err(refusals.swap_remove(0).1.into());
    }
    if !options.quiet {
        observer.message(connection.text());
    }
    let delay = options.settings.board_delay.max(options.settings.sample_delay);
    let cutter = Cutter::new(parts[0].bus(), connection.wiring, delay);
    let mut player = Player { cutter, lanes, notes: &mut notes, observer };
    recording.play(&connection, &mut player)?;
    player.flush()?;
    let Player { cutter, lanes, .. } = player;
    if !lanes.iter().any(Lane::was_selected) {
        let message = "the flash is never selected, so there is nothing to fit; if the wrong signal \
                       was taken, give another with --pin, with ~ before it if it is active high";
        return Err(Error::Input { path: trace.into(), line: None, message: message.into() });
    }

    let clock_hz = cutter.least_period().map(|period| 1e12 / period.as_ps() as f64);
    let fitted = lanes.into_iter().map(|lane| lane.finish(cutter.open.as_ref(), clock_hz));
    let refused = refusals.iter().map(|(part, cause)| Fitting::refused(part, cause));
    let findings = Findings::new(trace, clock_hz, fitted.chain(refused).collect(), named, notes);
    if !options.quiet {
        observer.message(&text::render(&findings, !named.is_empty()));
    }
    if let Some(path) = &options.json {
        WholeFile::save(path, findings.to_json().as_bytes())?;
    }
    if let Some(path) = &options.html {
        WholeFile::save(path, html::render(&findings).as_bytes())?;
    }
    Ok(findings.verdict)
}

fn connect(recording: &mut Recording, named: &[Part]) -> Result<(Vec<Part>, Connection), Error> {
    let mut connect = |parts: Vec<Part>| recording.connect(&parts).map(|pins| (parts, pins));
    let Some(first) = named.first() else {
        let (spi, parallel) = Part::builtin().into_iter().partition(|part| part.bus() == Bus::Spi);
        return connect(spi).or_else(|error| connect(parallel).or(Err(error)));
    };
    if let Some(other) = named.iter().find(|part| part.bus() != first.bus()) {
        let (first, other) = (first.name(), other.name());
        let message = format!("{first} and {other} have different buses, and a trace has one");
        return Err(Error::setting("part", message));
    }
    connect(named.into())
}

fn rule(id: &str) -> Rule {
    Rule::ALL.iter().copied().find(|rule| rule.id() == id).expect("the tests raise each of these")
}

struct Player<'a> {
    cutter: Cutter,
    lanes: Vec<Lane>,
    notes: &'a mut Vec<String>,
    observer: &'a mut dyn Observer,
}

impl Player<'_> {
    fn flush(&mut self) -> Result<(), Error> {
        let batch = &mut self.cutter.batch;
        self.lanes.iter_mut().try_for_each(|lane| lane.play(batch))?;
        batch.stamps.clear();
        batch.marks.clear();
        Ok(())
    }
}

impl Listener for Player<'_> {
    #[inline]
    fn stamp(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        self.cutter.stamp(time, pins);
        if self.cutter.batch.stamps.len() < BATCH { Ok(()) } else { self.flush() }
    }

    fn gap(&mut self) {
        self.cutter.gap();
    }

    fn excuse(&mut self, from: Time, until: Time) {
        self.lanes.iter_mut().for_each(|lane| lane.excuse(from..=until));
    }

    fn note(&mut self, text: String) {
        self.notes.push(text);
    }

    fn goes_on(&mut self, done: u64, total: Option<u64>) -> bool {
        self.observer.progress(done, total);
        true
    }
}
