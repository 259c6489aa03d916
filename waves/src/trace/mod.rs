//! Checks a recorded VCD or FST trace: all of `norvip check`.

mod annotate;
mod changes;
mod echo;
mod fst;
mod header;
mod input;
mod pins;
mod probe;
mod reader;
mod replay;
mod vcd;

use std::path::Path;

use norvip::{Part, Settings, Start, Time};

use self::annotate::Annotator;
use self::changes::Fault;
use self::echo::Echo;
use self::header::Header;
use self::input::Source;
use self::pins::Layout;
#[doc(hidden)]
pub use self::pins::stems_of;
use self::probe::Probe;
use self::replay::{Replay, Stop};
use crate::session::claim::Claim;
use crate::{Error, Options, Session, Verdict};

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

/// Streams `trace` through a model of `part`, and writes the outputs that `options` ask for.
///
/// `trace` may be `-` for standard input. Each of `pins` is `PIN=SIGNAL`, as after `--pin`; the
/// other pins are found by their names.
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
    mut options: Options,
    pins: &[String],
    observer: &mut dyn Observer,
) -> Result<Verdict, Error> {
    let in_file = |fault: Fault| fault.in_file(trace);
    // The session does not write `annotate`, so that path is settled and tried here.
    drop(Claim::stake(&mut options));
    options.refuse_overwriting(trace)?;
    options.check_outputs()?;
    let mut source = Source::open(trace).map_err(in_file)?;
    let (vcd, mut annotate) = (options.annotate.take(), None);
    if let Some(output) = vcd.clone() {
        let file = source.into_file().map_err(in_file)?;
        annotate = Some((output, file.try_clone().map_err(|cause| in_file(cause.into()))?));
        source = Source::File(file);
    }

    let (header, body, meter) = reader::open(source, trace, &mut Echo(None)).map_err(in_file)?;
    let layout = Layout::of(part);
    let choice = pins::choose(&header, &layout, pins).map_err(|text| in_file(Fault::new(text)))?;
    let probe = Probe::new(&header, &layout, &choice);
    let mut annotator = annotate
        .map(|(output, file)| Annotator::new(output, file, &header, &choice.taps, part))
        .transpose()
        .map_err(in_file)?;

    let capture = adopt_capture(&header, &mut options.settings);
    let mut session = Session::new(part, options, probe.wiring())?;
    session.capture_console();
    session.set_source(trace.to_string_lossy());
    if let Some(vcd) = vcd {
        session.keep_marks(vcd);
    }
    if !session.options().quiet {
        observer.message(&choice.text);
    }
    if let Some(remark) = capture {
        note(&mut session, observer, remark);
    }

    let replay =
        Replay::new(&mut session, probe, header.tick_fs, meter, observer, annotator.as_mut());
    let failure = replay.run(body).err().map(|stop| match stop {
        Stop::Fault(fault) => {
            let checked = format!("; the trace is checked up to {}", session.flash().time());
            in_file(fault.adding(&checked))
        }
        Stop::Twin(bus, time) => {
            let cause = format!("two buses could be the flash's, and they differ at {time}");
            let buses = [&choice.taps, &choice.twins[bus]].into_iter();
            in_file(Fault::new(pins::several(&cause, buses, &layout, &header)))
        }
    });
    // Annotating reads the header again, and a large design's is most of the memory in use.
    drop(header);
    if let Some(failure) = &failure {
        // The flags to paste, on the further lines, are for the error alone.
        let text = failure.to_string();
        session.cut_short(text.split("; add one of").next().unwrap_or_default());
    }
    let verdict = session.finish();
    pass_on(&mut session, observer, annotator.as_mut());
    let annotated = annotator.map_or(Ok(()), |annotator| {
        annotator.finish(trace, session.flash().time(), failure.is_some())
    });
    let verdict = annotated.and(verdict)?;
    match failure {
        Some(failure) => Err(failure),
        None if session.flash().transaction_count() == 0 => Err(in_file(never_selected(&layout))),
        None => Ok(verdict),
    }
}

/// A remark for the console and the reports.
fn note(session: &mut Session, observer: &mut dyn Observer, text: String) {
    if !session.options().quiet {
        observer.message(&format!("note: {text}"));
    }
    session.note(text);
}

/// Hands on what the session has kept.
fn pass_on(session: &mut Session, observer: &mut dyn Observer, annotator: Option<&mut Annotator>) {
    for message in session.take_messages() {
        if !session.options().quiet {
            observer.message(&message.text);
        }
    }
    if let Some(annotator) = annotator {
        annotator.take(session.take_marks());
    }
}

/// Fills in the settings that a logic analyser's capture implies, and says what they are.
fn adopt_capture(header: &Header, settings: &mut Settings) -> Option<String> {
    if !header.is_capture && settings.resolution.is_none_or(|period| period == Time::ZERO) {
        return None;
    }
    settings.start.get_or_insert(Start::Unknown);
    settings.resolution = settings.resolution.or(header.resolution_ps().map(Time::from_ps));
    Some(match settings.resolution {
        Some(period) => format!(
            "a capture with a resolution of {period}: only certain timing violations are \
             reported, and margins may be off by that much"
        ),
        None => "a capture whose header has no sample rate: give --resolution, or its edges count \
                 as exact"
            .into(),
    })
}

fn never_selected(layout: &Layout) -> Fault {
    let sign = match layout.parallel {
        true => "E is never low together with G or W",
        false => "S never goes from high to low",
    };
    Fault::new(format!(
        "the flash is never selected, so nothing was checked: {sign}; if the wrong signal was \
         taken, give another with --pin, with ~ before it if it is active high"
    ))
}
