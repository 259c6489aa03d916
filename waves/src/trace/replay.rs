//! Plays a trace's body into a session, one time stamp at a time.

use norvip::Time;

use super::Observer;
use super::annotate::Annotator;
use super::changes::{Ending, Fault, Section, Sink, Value};
use super::header::{FS_PER_PS, SignalId};
use super::probe::Probe;
use super::reader::{Body, Meter};
use crate::Session;
use crate::base::words::counted;

/// The time stamps between two looks at the console, the annotations and the progress.
const CHORE_INTERVAL: u32 = 1024;

/// Why a replay stopped before the end of the trace.
pub(super) enum Stop {
    Fault(Fault),
    /// A bus that was taken for another name of the flash's went its own way at this time.
    Twin(usize, Time),
}

pub(super) struct Replay<'a> {
    session: &'a mut Session,
    probe: Probe,
    tick_fs: u64,
    /// The length of a tick in ps, if that is whole, and the last tick that the model can reach.
    tick_ps: Option<u64>,
    last_tick: u64,
    now: u64,
    /// Pins have changed at `now`, and the session has yet to hear of it.
    pending: bool,
    /// When `$dumpoff` stopped the recording, if it is stopped.
    off_since: Option<Time>,
    /// The periods without recording: the first one, and how many there are.
    gaps: Option<(Time, Time, u64)>,
    twin: Option<usize>,
    chores_in: u32,
    meter: Meter,
    observer: &'a mut dyn Observer,
    annotator: Option<&'a mut Annotator>,
}

impl<'a> Replay<'a> {
    pub(super) fn new(
        session: &'a mut Session,
        probe: Probe,
        tick_fs: u64,
        meter: Meter,
        observer: &'a mut dyn Observer,
        annotator: Option<&'a mut Annotator>,
    ) -> Self {
        let reach = u128::from(Time::MAX.as_ps() - 1) * u128::from(FS_PER_PS) / u128::from(tick_fs);
        Self {
            session,
            probe,
            tick_fs,
            tick_ps: tick_fs.is_multiple_of(FS_PER_PS).then_some(tick_fs / FS_PER_PS),
            last_tick: u64::try_from(reach).unwrap_or(u64::MAX),
            now: 0,
            pending: false,
            off_since: None,
            gaps: None,
            twin: None,
            chores_in: CHORE_INTERVAL,
            meter,
            observer,
            annotator,
        }
    }

    pub(super) fn run(mut self, body: Body) -> Result<(), Stop> {
        // After a fault the last stamp's changes may be incomplete, so they are left out.
        let result = body.read(&mut self).and_then(|ending| self.end(ending));
        if let Some((from, to, count)) = self.gaps {
            self.note(format!(
                "the trace has {} from $dumpoff, the first from {from} to {to}; nothing there is \
                 checked, and after a gap the flash's status and memory count as unknown",
                counted(count, "gap")
            ));
        }
        if let Some(from) = self.off_since {
            self.note(format!("$dumpoff ends the recording at {from}"));
        }
        result.map_err(|fault| match self.twin {
            Some(bus) => Stop::Twin(bus, self.time_now()),
            None => Stop::Fault(fault),
        })
    }

    fn note(&mut self, text: String) {
        self.chores();
        super::note(self.session, self.observer, text);
    }

    fn end(&mut self, ending: Ending) -> Result<(), Fault> {
        if let Ending::Unterminated { line } = ending {
            // An editor may drop the last line end too, so it takes a second sign to make a cut.
            if self.probe.is_selected() || self.meter.ends_with_a_block() {
                return Err(Fault::cut_off("in the middle of a line").at_line(line));
            }
            self.note(format!(
                "the trace's last line ({line}) has no line end, so the file may be cut off"
            ));
        }
        let is_recording = self.off_since.is_none();
        if is_recording && self.probe.is_selected() && self.session.flash().transaction_count() > 0
        {
            self.note("the trace ends with the flash still selected; it may be cut off".into());
        }
        // Cycles go on until the last stamp, whether or not a pin changes there.
        self.step()
    }

    #[inline(always)]
    fn time_now(&self) -> Time {
        Time::from_ps(match self.tick_ps {
            Some(tick) => self.now * tick,
            None if self.tick_fs == 1 => self.now / FS_PER_PS,
            None => {
                (u128::from(self.now) * u128::from(self.tick_fs) / u128::from(FS_PER_PS)) as u64
            }
        })
    }

    #[inline(always)]
    fn step(&mut self) -> Result<(), Fault> {
        self.pending = false;
        if self.off_since.is_some() {
            return Ok(());
        }
        if let Some(bus) = self.probe.estranged_twin() {
            self.twin = Some(bus);
            return Err(Fault::new("two buses differ"));
        }
        (self.session.step(self.time_now(), self.probe.pins()))
            .map_err(|error| Fault::new(error.to_string()))
    }

    #[inline(never)]
    fn chores(&mut self) {
        self.chores_in = CHORE_INTERVAL;
        super::pass_on(self.session, self.observer, self.annotator.as_deref_mut());
        let (done, total) = self.meter.progress(self.now);
        self.observer.progress(done, total);
    }

    /// Goes on after a gap, knowing nothing of what happened in it.
    fn resume(&mut self, from: Time) {
        let to = self.time_now();
        if to > from {
            self.gaps.get_or_insert((from, to, 0)).2 += 1;
            self.session.flash_mut().forget();
        }
        self.pending = true;
    }
}

impl Sink for Replay<'_> {
    #[inline(always)]
    fn wants(&self, signal: SignalId) -> bool {
        self.probe.wants(signal)
    }

    #[inline(always)]
    fn time(&mut self, ticks: u64) -> Result<(), Fault> {
        // Writers repeat a stamp, and twins are only alike once all its changes are in.
        if self.pending && ticks != self.now {
            self.step()?;
        }
        if ticks > self.last_tick {
            return Err(too_late(ticks));
        }
        self.now = ticks;
        self.chores_in -= 1;
        if self.chores_in == 0 {
            self.chores();
        }
        Ok(())
    }

    #[inline(always)]
    fn change(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault> {
        self.pending = true;
        self.probe.change(signal, value)
    }

    fn section(&mut self, section: Section) -> Result<(), Fault> {
        match (section, self.off_since) {
            (Section::Off, None) => {
                self.settle()?;
                self.off_since = Some(self.time_now());
            }
            (Section::On, Some(from)) => {
                self.off_since = None;
                self.resume(from);
            }
            _ => {}
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<(), Fault> {
        if self.pending { self.step() } else { Ok(()) }
    }
}

#[cold]
fn too_late(ticks: u64) -> Fault {
    let days = Time::MAX.as_ps() / Time::from_ms(86_400_000).as_ps();
    Fault::new(format!(
        "the time #{ticks} lies past the limit of {days} days; is the $timescale right?"
    ))
}
