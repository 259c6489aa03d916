//! Any trace as the levels of a flash's pins over time.
//!
//! [`Recording::open`] reads the header, [`connect`](Recording::connect) finds the pins, and
//! [`play`](Recording::play) hands each time stamp to a [`Listener`].

use std::path::Path;

use norvip::{Bus, Part, Pin, Settings, Start, Time};

use super::ReadOptions;
use super::changes::{Ending, Fault, Sink};
pub(crate) use super::connection::{Connection, Listener};
use super::deglitch::Deglitch;
use super::echo::Echo;
use super::grid::Grid;
use super::header::{FS_PER_PS, Header};
use super::input::Input;
use super::opening::Opening;
use super::pins::{self, Layout, Refusal, Survey};
use super::probe::Probe;
use super::reader::{self, Body, Meter};
use super::replay::Replay;
use super::{interrupt, trial};
use crate::Error;
use crate::base::words::counted;

/// A trace whose header has been read.
pub(crate) struct Recording {
    pub(super) input: Input,
    pub(super) header: Header,
    /// The body, until something reads it.
    unread: Option<(Body, Meter)>,
    flags: Vec<String>,
    /// In ticks.
    deglitch: Option<u64>,
    /// The user's, with what a capture implies.
    settings: Settings,
    /// What the user should know of how the file is read.
    pub(crate) notes: Vec<String>,
}

impl Recording {
    /// `trace` may be `-`. For a capture, fills in the `resolution` and `start` of `settings`.
    pub(crate) fn open(
        trace: &Path,
        how: &ReadOptions,
        settings: &mut Settings,
    ) -> Result<Self, Error> {
        let mut open = || {
            let mut input = Input::open(trace)?;
            let (mut header, body, meter) = reader::open(&mut input, &mut Echo(None))?;
            let notes = header.remark.take().into_iter().collect();
            let (unread, flags) = (Some((body, meter)), how.pins.clone());
            let mut recording = Self {
                input,
                header,
                unread,
                flags,
                deglitch: None,
                settings: Settings::default(),
                notes,
            };
            recording.settle_time(how, settings)?;
            recording.settings = trial::without_image(settings);
            Ok(recording)
        };
        open().map_err(|fault| in_file(fault, trace))
    }

    /// Settles the length of a tick, and how finely the edges are known.
    fn settle_time(&mut self, how: &ReadOptions, settings: &mut Settings) -> Result<(), Fault> {
        if how
            .sample_period
            .is_some_and(|period| period == Time::ZERO || period > Time::from_ms(1000))
        {
            return Err(Fault::new("--sample-period must lie between 1ps and 1s"));
        }
        let given = how.sample_period.map(|period| period.as_ps() * FS_PER_PS);
        if let Some(period) = given.filter(|_| !self.header.counts_samples) {
            let (grid, tick) = (self.grid()?, self.header.tick_fs);
            if let Some(step) =
                grid.shortest().filter(|&step| step.saturating_mul(tick) < period / 2)
            {
                if self.header.is_capture || grid.exact() != 1 {
                    return Err(Fault::new(format!(
                        "the file has times of its own, and some lie only {} apart, which is less \
                         than the --sample-period",
                        Time::from_ps(step * tick / FS_PER_PS)
                    )));
                }
                self.header.counts_samples = true;
                self.notes.push("each tick of the file is taken for one sample".into());
            }
        }
        let period = given.or(self.header.period_fs());
        if self.header.counts_samples {
            self.header.tick_fs = period.ok_or_else(|| {
                Fault::new(
                    "the file counts samples, not time; give the time from one sample to the next, \
                     as in --sample-period 10ns for an analyser clocked at 100 MHz",
                )
            })?;
            self.header.rounding_fs = self.header.tick_fs;
        }
        let (tick, rounding) = (self.header.tick_fs, self.header.rounding_fs);
        let ticks = |width: Time| u128::from(width.as_ps() + 1) * u128::from(FS_PER_PS) - 1;
        self.deglitch = how
            .deglitch
            .map(|width| (ticks(width) / u128::from(tick)).try_into().unwrap_or(u64::MAX));
        self.header.is_capture |= given.is_some();
        if !self.header.is_capture && settings.resolution.is_none_or(|period| period == Time::ZERO)
        {
            return Ok(());
        }
        settings.start.get_or_insert(Start::Unknown);
        let mut source = "";
        if settings.resolution.is_none() {
            let femtoseconds = match period {
                Some(period) if period.is_multiple_of(rounding) => period,
                // The stamps were rounded as well.
                Some(period) => period.saturating_add(rounding),
                None => {
                    source = ", going by its time stamps (give --resolution if that is wrong)";
                    self.grid()?.resolution(rounding / tick).unwrap_or(1).saturating_mul(tick)
                }
            };
            settings.resolution = Some(Time::from_ps(femtoseconds.div_ceil(FS_PER_PS)));
        }
        self.notes.push(format!(
            "a capture with a resolution of {}{source}: only certain timing violations are \
             reported, and margins may be off by that much",
            settings.resolution.unwrap_or_default()
        ));
        Ok(())
    }

    fn grid(&mut self) -> Result<Grid, Fault> {
        let mut grid = Grid::default();
        self.scan(&mut grid).map(|()| grid)
    }

    /// Reads ahead until `sink` has enough. A fault in the body is left for the last reading.
    fn scan(&mut self, mut sink: &mut dyn Sink) -> Result<(), Fault> {
        let (body, _) = self.body()?;
        let _ = match self.deglitch {
            Some(width) => self.read_filtered(body, width, sink).0,
            None => body.read(&mut sink),
        };
        interrupt::check()
    }

    fn body(&mut self) -> Result<(Body, Meter), Fault> {
        match self.unread.take() {
            Some(unread) => Ok(unread),
            None => {
                reader::open(&mut self.input, &mut Echo(None)).map(|(_, body, meter)| (body, meter))
            }
        }
    }

    /// Also returns the number of pulses that were dropped.
    fn read_filtered(
        &self,
        body: Body,
        width: u64,
        sink: &mut dyn Sink,
    ) -> (Result<Ending, Fault>, u64) {
        let mut filter = Deglitch::new(sink, width, self.header.signals);
        let read = body.read(&mut (&mut filter as &mut dyn Sink));
        (read.and_then(|ending| filter.flush().map(|()| ending)), filter.dropped)
    }

    /// Whether a logic analyser recorded it.
    pub(crate) fn is_capture(&self) -> bool {
        self.header.is_capture || self.settings.resolution.is_some_and(|period| period > Time::ZERO)
    }

    /// Finds every pin that any of `parts` has. They share one kind of bus.
    pub(crate) fn connect(&mut self, parts: &[Part]) -> Result<Connection, Error> {
        let layout = Layout::of(parts);
        let choice = match pins::choose(&self.header, &layout, &self.flags) {
            Ok(choice) => Ok(choice),
            Err(Refusal::Final(text)) => Err(Fault::new(text)),
            Err(Refusal::Unnamed(given, text)) => match Survey::new(&self.header, &layout, given) {
                None => Err(Fault::new(text)),
                Some(mut survey) => self.scan(&mut survey).and_then(|()| {
                    let choice = survey.choose(&self.header, &layout, parts, &self.settings);
                    choice.unwrap_or(Err(text)).map_err(Fault::new)
                }),
            },
        };
        let choice = choice.map_err(|fault| in_file(fault, &self.input.path))?;
        let wiring = Probe::new(&self.header, &layout, &choice).wiring();
        Ok(Connection { parts: parts.into(), layout, choice, wiring })
    }

    /// The user's name for each connected pin: see [`crate::Session::name_signals`].
    pub(crate) fn signal_names(&self, connection: &Connection) -> Vec<(Pin, String)> {
        pins::signal_names(&connection.choice.taps, &connection.layout, &self.header)
    }

    /// Plays the whole trace, for the last time. An error says how far it got.
    pub(crate) fn play(
        &mut self,
        connection: &Connection,
        listener: &mut impl Listener,
    ) -> Result<(), Error> {
        self.input.let_go();
        self.play_and_keep(connection, listener)
    }

    /// Plays the trace, and keeps what a pipe gave so that it can be read again.
    pub(crate) fn play_and_keep(
        &mut self,
        connection: &Connection,
        listener: &mut impl Listener,
    ) -> Result<(), Error> {
        let (body, meter) = self.body().map_err(|fault| in_file(fault, &self.input.path))?;
        let parts = &connection.parts[..];
        let opens = self.is_capture() && parts.iter().all(|part| part.bus() == Bus::Spi);
        let opening =
            Opening::new(if opens { parts } else { &[] }, &self.settings, connection.wiring);
        let may_start_late = self.settings.start.is_none();
        let mut replay =
            Replay::new(&self.header, connection, opening, may_start_late, meter, listener);
        let (read, dropped) = match self.deglitch {
            Some(width) => self.read_filtered(body, width, &mut replay),
            None => (body.read(&mut replay), 0),
        };
        let result = replay.finish(read);
        if dropped > 0 {
            listener.note(format!("--deglitch dropped {}", counted(dropped, "spike")));
        }
        result.map_err(|fault| fault.in_file(&self.input.path))
    }
}

/// A signal stops a reader at any place, and is the true cause of whatever that gives.
fn in_file(fault: Fault, trace: &Path) -> Error {
    interrupt::check().err().unwrap_or(fault).in_file(trace)
}
