//! Plays a recording into a session, and ends the run.

use std::path::Path;

use norvip::{Bus, Flash, Part, Pins, Time};

use super::annotate::Annotator;
use super::changes::Fault;
use super::hints::{self, Spikes};
use super::recording::{Listener, Recording};
use super::trial::Stamp;
use super::{Observer, ReadOptions, identify};
use crate::base::output::same_file;
use crate::base::words::counted;
use crate::session::claim::Claim;
use crate::{Error, Options, Session, Verdict};

/// So many stamps are kept to be tried with their lines exchanged.
const HEAD: usize = 8192;

pub(super) fn check(
    trace: &Path,
    part: Option<&Part>,
    mut options: Options,
    how: &ReadOptions,
    observer: &mut dyn Observer,
) -> Result<Verdict, Error> {
    options.protect(trace);
    part.into_iter().for_each(|part| options.protect_part(part));
    options.retire_reports();
    // The session does not write `annotate`, so that path is settled and tried here.
    drop(Claim::stake(&mut options));
    options.check_outputs()?;

    let mut recording = Recording::open(trace, how, &mut options.settings)?;
    let part = match part {
        Some(part) => part.clone(),
        None => {
            let (part, note) = identify::part(&mut recording, &options.settings)?;
            recording.notes.push(note);
            part
        }
    };
    let connection = recording.connect(std::slice::from_ref(&part))?;
    let vcd = options.annotate.take();
    let annotate = |vcd| Annotator::new(vcd, &recording.header, &connection.choice.taps, &part);
    let annotator = vcd.clone().map(annotate).transpose().map_err(|fault| fault.in_file(trace))?;
    let has_probes =
        recording.is_capture() && !recording.header.is_on_chip && part.bus() == Bus::Spi;
    let spikes = options.settings.resolution.filter(|_| has_probes).map(Spikes::new);

    let mut session = Session::new(&part, options, connection.wiring)?;
    session.capture_console();
    session.set_source(trace.to_string_lossy());
    session.name_signals(recording.signal_names(&connection));
    if let Some(vcd) = vcd {
        session.keep_marks(vcd);
    }
    if !session.options().quiet {
        observer.message(connection.text());
    }
    let mut checker =
        Checker { session, observer, annotator, spikes, head: Vec::new(), head_room: HEAD };
    recording.notes.iter().chain(connection.notes()).for_each(|note| checker.note(note.clone()));
    let played = match checker.annotator {
        Some(_) => recording.play_and_keep(&connection, &mut checker),
        None => recording.play(&connection, &mut checker),
    };

    let session = &mut checker.session;
    let settings = &session.options().settings;
    let swapped = hints::swapped_lines(&checker.head, &connection, &recording.header, settings);
    let glitches = checker.spikes.as_ref().and_then(Spikes::hint);
    [swapped, glitches].into_iter().flatten().for_each(|hint| session.hint(hint));
    if let Err(failure) = &played {
        // The flags to paste, on the further lines, are for the error alone.
        session.cut_short(failure.to_string().split("; add one of").next().unwrap_or_default());
    }
    if session.options().dump.is_some() {
        session.flash_mut().finish();
        let note = keep_image(session).or_else(|| unknown_cells(session.flash()));
        note.into_iter().for_each(|note| checker.note(note));
    }
    let verdict = checker.session.finish();
    checker.pass_on();
    // Annotating reads the header again, and a large design's is most of the memory in use.
    let Recording { mut input, header, .. } = recording;
    drop(header);
    let flash = checker.session.flash();
    let annotated = (checker.annotator.take())
        .map_or(Ok(()), |annotator| annotator.finish(&mut input, flash.time(), played.is_err()));
    let verdict = annotated.and(verdict)?;
    match played {
        Ok(()) if flash.transaction_count() == 0 => Err(never_selected(&part).in_file(trace)),
        played => played.map(|()| verdict),
    }
}

struct Checker<'a> {
    session: Session,
    observer: &'a mut dyn Observer,
    annotator: Option<Annotator>,
    spikes: Option<Spikes>,
    /// The first stamps, up to a gap, and how many more it takes.
    head: Vec<Stamp>,
    head_room: usize,
}

impl Checker<'_> {
    /// Hands on what the session has kept.
    fn pass_on(&mut self) {
        for message in self.session.take_messages() {
            if !self.session.options().quiet {
                self.observer.message(&message.text);
            }
        }
        if let Some(annotator) = &mut self.annotator {
            annotator.take(self.session.take_marks());
        }
    }
}

impl Listener for Checker<'_> {
    #[inline(always)]
    fn stamp(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        if self.head_room > 0 {
            self.head_room -= 1;
            self.head.push((time, pins));
        }
        if let Some(spikes) = &mut self.spikes {
            spikes.stamp(time, pins);
        }
        self.session.step(time, pins)
    }

    fn gap(&mut self) {
        if !self.head.is_empty() {
            self.head_room = 0;
        }
        self.session.flash_mut().forget();
    }

    fn excuse(&mut self, from: Time, until: Time) {
        self.session.excuse(from, until);
    }

    fn note(&mut self, text: String) {
        self.session.remark(text);
        self.pass_on();
    }

    fn goes_on(&mut self, done: u64, total: Option<u64>) -> bool {
        self.pass_on();
        self.observer.progress(done, total);
        true
    }
}

/// A dump onto the image must not wipe the cells that a gap has made unknown, so they get the
/// image's bytes back. Returns a note if there were any.
fn keep_image(session: &mut Session) -> Option<String> {
    let Options { settings, dump, .. } = session.options();
    let (flash, unknown) = (session.flash(), session.flash().unknown_ranges());
    if unknown.is_empty() || !same_file(settings.image.as_ref()?, dump.as_ref()?) {
        return None;
    }
    let before = Flash::new(flash.part(), settings, flash.wiring()).ok()?;
    for range in unknown {
        session
            .flash_mut()
            .write(range.start, &before.read(range.start, range.len()).ok()?)
            .ok()?;
    }
    Some("the dump replaces the image, and keeps its bytes where the trace shows none".into())
}

/// Says which cells of a dump the recording did not show.
fn unknown_cells(flash: &Flash) -> Option<String> {
    const LISTED: usize = 64;
    let (ranges, size) = (flash.unknown_ranges(), u64::from(flash.part().size()));
    let digits = size.ilog2().div_ceil(4) as usize;
    let listed = ranges.iter().take(LISTED);
    let listed: Vec<_> =
        listed.map(|r| format!("{:0digits$X}h to {:0digits$X}h", r.start, r.end - 1)).collect();
    let more = match ranges.len() {
        0 => return None,
        1..=LISTED => String::new(),
        all => format!(", and {} more ranges", all - LISTED),
    };
    let known = size - ranges.iter().map(|range| range.len() as u64).sum::<u64>();
    Some(format!(
        "the dump holds {} that the trace showed; these ranges are unknown, and FFh in it: {}{more}",
        counted(known, "byte"),
        listed.join(", ")
    ))
}

fn never_selected(part: &Part) -> Fault {
    let sign = match part.bus() {
        Bus::Parallel => "E is never low together with G or W",
        _ => "S never goes from high to low",
    };
    Fault::new(format!(
        "the flash is never selected, so nothing was checked: {sign}; if the wrong signal was \
         taken, give another with --pin, with ~ before it if it is active high"
    ))
}
