//! Plays a trace's body to a listener, one time stamp at a time.

use norvip::{Level, Pin, Time};

use super::changes::{Ending, Fault, Section, SignalId, Sink, Value};
use super::connection::{Connection, Listener};
use super::header::{FS_PER_PS, Header};
use super::opening::Opening;
use super::pins::Port;
use super::probe::Probe;
use super::reader::Meter;
use super::{interrupt, pins};
use crate::Error;
use crate::base::words::counted;

/// The time stamps between two looks at the console, the annotations and the progress.
const CHORE_INTERVAL: u32 = 1024;
/// No instruction is over sooner, so a dump that starts by then has missed none.
const SHORTEST_FRAME: Time = Time::from_ns(40);

pub(super) struct Replay<'a, L> {
    listener: &'a mut L,
    header: &'a Header,
    connection: &'a Connection,
    probe: Probe,
    opening: Opening<'a>,
    /// The length of a tick, in picoseconds and further femtoseconds.
    tick: (u64, u64),
    /// The last tick that the model can reach.
    last_tick: u64,
    now: u64,
    /// The last tick that the listener has heard of.
    reached: u64,
    /// Pins have changed at `now`, and the listener has yet to hear of it.
    pending: bool,
    /// A stamp needs nothing but handing on.
    is_plain: bool,
    /// Nothing has been read yet, and the user has not said how the chip starts.
    may_start_late: bool,
    was_deselected: bool,
    /// The signal of S, and the tick at which S last rose.
    select: Option<SignalId>,
    rose_at: Option<u64>,
    /// When the recording stopped, if it is stopped.
    off_since: Option<Time>,
    /// The periods without recording: the first one, and how many there are.
    gaps: Option<(Time, Time, u64)>,
    /// A bus that was taken for another name of the flash's has gone its own way.
    twin: Option<usize>,
    chores_in: u32,
    meter: Meter,
}

impl<'a, L: Listener> Replay<'a, L> {
    pub(super) fn new(
        header: &'a Header,
        connection: &'a Connection,
        opening: Opening<'a>,
        may_start_late: bool,
        meter: Meter,
        listener: &'a mut L,
    ) -> Self {
        let tick_fs = header.tick_fs;
        let reach = u128::from(Time::MAX.as_ps() - 1) * u128::from(FS_PER_PS) / u128::from(tick_fs);
        let select = connection.choice.taps.get(&(Port::Control(Pin::S), 0));
        Self {
            listener,
            header,
            connection,
            probe: Probe::new(header, &connection.layout, &connection.choice),
            opening,
            tick: (tick_fs / FS_PER_PS, tick_fs % FS_PER_PS),
            last_tick: u64::try_from(reach).unwrap_or(u64::MAX),
            now: 0,
            reached: 0,
            pending: false,
            is_plain: false,
            may_start_late,
            was_deselected: false,
            select: select.and_then(|tap| tap.var()).map(|var| header.vars[var].signal),
            rose_at: None,
            off_since: None,
            gaps: None,
            twin: None,
            chores_in: 1,
            meter,
        }
    }

    /// Ends the replay of a body whose reading gave `read`.
    pub(super) fn finish(mut self, read: Result<Ending, Fault>) -> Result<(), Fault> {
        // After a fault the last stamp's changes may be incomplete, so they are left out.
        let result = read.and_then(|ending| self.end(ending));
        let reached = self.time_at(self.reached);
        let result = result.and(self.opening.close(reached, self.listener).map_err(refused));
        let cause = if self.header.is_on_chip { "between its samples" } else { "from $dumpoff" };
        if let Some((from, to, count)) = self.gaps {
            self.listener.note(format!(
                "the trace has {} {cause}, the first from {from} to {to}; nothing there is \
                 checked, and after a gap the flash's status and memory count as unknown",
                counted(count, "gap")
            ));
        }
        if let Some(from) = self.off_since.filter(|_| !self.header.is_on_chip) {
            self.listener.note(format!("$dumpoff ends the recording at {from}"));
        }
        result.map_err(|fault| match self.twin {
            Some(bus) => {
                let Connection { layout, choice, .. } = self.connection;
                let time = self.time_at(self.now);
                let cause = format!("two buses could be the flash's, and they differ at {time}");
                let buses = [&choice.taps, &choice.twins[bus].taps].into_iter();
                Fault::new(pins::several(&cause, buses, layout, self.header))
            }
            None => (interrupt::check().err().unwrap_or(fault))
                .adding(&format!("; the trace is checked up to {reached}")),
        })
    }

    fn end(&mut self, ending: Ending) -> Result<(), Fault> {
        if let Ending::Unterminated { line } = ending {
            // An editor may drop the last line end too, so it takes a second sign to make a cut.
            if self.probe.is_selected() || self.meter.ends_with_a_block() {
                return Err(Fault::cut_off("in the middle of a line").at_line(line));
            }
            self.listener.note(format!(
                "the trace's last line ({line}) has no line end, so the file may be cut off"
            ));
        }
        if self.off_since.is_none() && self.probe.is_selected() && self.was_deselected {
            let text = "the trace ends with the flash still selected; it may be cut off";
            self.listener.note(text.into());
        }
        // Cycles go on until the last stamp, whether or not a pin changes there.
        self.step()
    }

    #[inline(always)]
    fn time_at(&self, ticks: u64) -> Time {
        Time::from_ps(match self.tick {
            (ps, 0) => ticks * ps,
            (ps, fs) => ticks * ps + ticks / FS_PER_PS * fs + ticks % FS_PER_PS * fs / FS_PER_PS,
        })
    }

    #[inline(always)]
    fn step(&mut self) -> Result<(), Fault> {
        self.pending = false;
        if !self.is_plain {
            return self.step_with_care();
        }
        self.reached = self.now;
        self.listener.stamp(self.time_at(self.now), self.probe.pins()).map_err(refused)
    }

    #[inline(never)]
    fn step_with_care(&mut self) -> Result<(), Fault> {
        self.may_start_late = false;
        if self.off_since.is_some() {
            return Ok(());
        }
        let (time, pins) = (self.time_at(self.now), self.probe.pins());
        while let Some(bus) = self.probe.estranged_twin() {
            self.part_from(bus, time)?;
        }
        if self.probe.take_new_window() && self.reached > 0 {
            let from = self.time_at(self.reached);
            self.opening.close(from, self.listener).map_err(refused)?;
            self.resume(from);
            self.pending = false;
        }
        self.reached = self.now;
        self.was_deselected |=
            !self.probe.is_selected() && pins.get(self.connection.layout.strobes()[0]) != Level::X;
        if self.opening.is_over() {
            self.is_plain = self.was_deselected && self.probe.is_plain();
            self.listener.stamp(time, pins).map_err(refused)
        } else {
            self.opening.stamp((time, pins), self.listener).map_err(refused)
        }
    }

    /// Shows the listener an S that rises and falls in one stamp, which the model gives a hint for.
    #[inline(never)]
    fn change_select(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault> {
        let before = self.probe.pins();
        self.probe.change(signal, value)?;
        let is_shown = self.off_since.is_none() && self.opening.is_over();
        match (before.get(Pin::S), self.probe.pins().get(Pin::S)) {
            (Level::Low, Level::High) => self.rose_at = Some(self.now),
            (Level::High, Level::Low) if self.rose_at == Some(self.now) && is_shown => {
                self.listener.stamp(self.time_at(self.now), before).map_err(refused)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Deals with a twin that is another bus after all.
    #[cold]
    fn part_from(&mut self, bus: usize, time: Time) -> Result<(), Fault> {
        let Connection { layout, choice, .. } = self.connection;
        if !choice.twins[bus].yields {
            self.twin = Some(bus);
            return Err(Fault::new("two buses differ"));
        }
        self.probe.drop_twins(|bus| choice.twins[bus].yields);
        self.listener.note(format!(
            "signals further in have the same names, and differ at {time}; the outermost are \
             checked, and these flags take the others: {}",
            pins::pasteable(&choice.twins[bus].taps, layout, self.header)
        ));
        Ok(())
    }

    #[inline(never)]
    fn chores(&mut self) -> Result<(), Fault> {
        self.chores_in = CHORE_INTERVAL;
        let time = self.time_at(self.now);
        if std::mem::take(&mut self.may_start_late) && time > SHORTEST_FRAME {
            self.listener.gap();
            self.listener.note(format!(
                "the trace starts at {time} and may have missed frames, so the flash's status and \
                 memory count as unknown; if it missed none, give --start standby"
            ));
        }
        let (done, total) = self.meter.progress(self.now);
        if self.listener.goes_on(done, total) { interrupt::check() } else { Err(Fault::enough()) }
    }

    /// Goes on after a gap, knowing nothing of what happened in it.
    fn resume(&mut self, from: Time) {
        let to = self.time_at(self.now);
        if to > from {
            self.gaps.get_or_insert((from, to, 0)).2 += 1;
            self.listener.gap();
            self.opening.restart();
        }
        self.pending = true;
    }
}

impl<L: Listener> Sink for Replay<'_, L> {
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
        if self.chores_in == 0 { self.chores() } else { Ok(()) }
    }

    #[inline(always)]
    fn change(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault> {
        self.pending = true;
        if Some(signal) == self.select {
            return self.change_select(signal, value);
        }
        self.probe.change(signal, value)
    }

    fn section(&mut self, section: Section) -> Result<(), Fault> {
        match (section, self.off_since) {
            (Section::Off, None) => {
                self.settle()?;
                let time = self.time_at(self.now);
                self.opening.close(time, self.listener).map_err(refused)?;
                (self.off_since, self.is_plain) = (Some(time), false);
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
fn refused(error: Error) -> Fault {
    Fault::new(error.to_string())
}

#[cold]
fn too_late(ticks: u64) -> Fault {
    let days = Time::MAX.as_ps() / Time::from_ms(86_400_000).as_ps();
    Fault::new(format!(
        "the time #{ticks} lies past the limit of {days} days; is the $timescale right?"
    ))
}
