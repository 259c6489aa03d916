//! One flash in a Verilator program.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use norvip::{Forecast, Outputs, Part, Time};
use norvip_waves::{Options, Session, harmless};

use super::Result;
use super::connections::{Connected, connect};
use super::ffi::{Connection, HintRow, MarginRow, Setting, ViolationRow};
use super::ports::Ports;
use super::ticks::Tick;
use crate::ending::{self, Since};
use crate::two_state;

/// What [`Chip::step`] returns when [`Chip::error`] has something to say.
const FAILED: i32 = -1;

/// A session on a model's ports. Each `now` and `deadline` is in ticks.
pub(super) struct Chip {
    session: Session,
    ports: Ports,
    tick: Tick,
    state: State,
    /// The time of the last call.
    now: u64,
    /// Until this time, a step with no change of a pin has nothing to do.
    idle_until: u64,
    due: Due,
    forecast: Forecast,
    error: String,
    since: Since,
}

/// What the deadline brings.
#[derive(Clone, Copy, PartialEq)]
enum Due {
    /// The outputs of [`Chip::forecast`] become valid.
    Settling,
    /// They change in some other way.
    Change,
    /// The flash has to be asked.
    Step,
}

#[derive(PartialEq)]
enum State {
    /// The pins have not been read after an `eval()` yet.
    Waiting,
    Running,
    Finished,
}

/// Keeps a panic out of C++, and commands for a CI runner out of what it may print.
#[inline(always)]
fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(call))
        .unwrap_or_else(|_| Err("internal error in norvip; its cause is printed above".into()))
        .map_err(|error| harmless(&error.to_string()).into())
}

pub(super) fn not_text(text: &str) -> String {
    harmless(&format!("`{text}` is not UTF-8 text"))
}

/// Refuses text in which the C++ side has replaced bytes.
fn intact(text: &str) -> Result<&str> {
    if text.contains(char::REPLACEMENT_CHARACTER) { Err(not_text(text).into()) } else { Ok(text) }
}

/// # Safety
///
/// The ports must stay alive for as long as the chip is stepped or its time is moved.
#[allow(unsafe_code, reason = "the ports are C++ variables")]
pub(super) unsafe fn open(
    precision: i32,
    part: String,
    pins: Vec<Connection>,
    settings: Vec<Setting>,
) -> Result<Box<Chip>> {
    guarded(|| {
        let mut options = Options::default();
        let set = |setting: &Setting| Ok(options.set(&setting.name, intact(&setting.value)?)?);
        // All of them, so that the outputs are known even if one is refused.
        let outcomes: Vec<Result<()>> = settings.iter().map(set).collect();
        let prepare = || -> Result<_> {
            let (tick, part) = (Tick::new(precision)?, Part::find(intact(&part)?)?);
            // SAFETY: the caller promises the same.
            let board = unsafe { connect(&part, &pins, options.settings.pull_up) }?;
            outcomes.into_iter().collect::<Result<()>>()?;
            Ok((tick, part, board))
        };
        let (tick, part, Connected { ports, wiring, names, remarks }) =
            prepare().inspect_err(|_| options.retire_reports())?;
        let mut session = Session::new(&part, options, wiring)?;
        session.name_signals(names);
        remarks.into_iter().for_each(|remark| session.remark(remark));
        if ports.is_shared() {
            two_state::mention_contention(&mut session, "norvip::split");
        }
        let (state, error) = (State::Waiting, String::new());
        Ok(Box::new(Chip {
            session,
            ports,
            tick,
            state,
            now: 0,
            idle_until: 0,
            due: Due::Step,
            forecast: Forecast::default(),
            error,
            since: Since::now(),
        }))
    })
}

impl Chip {
    /// Reads the pins. Returns more than 0 if a port changed, 0 if none did, or [`FAILED`].
    #[inline(always)]
    pub(super) fn step(&mut self, now: u64, deadline: &mut u64) -> i32 {
        if self.ports.is_plainly_calm() && self.is_idle(now) {
            self.follow_clock(now, deadline)
        } else {
            self.follow_pins(now, deadline)
        }
    }

    #[inline(always)]
    fn is_idle(&self, now: u64) -> bool {
        now >= self.now && now < self.idle_until
    }

    #[inline(always)]
    fn follow_clock(&mut self, now: u64, deadline: &mut u64) -> i32 {
        self.now = now;
        if !self.ports.read_clock() {
            return 0;
        }
        let time = self.tick.time(now);
        match self.session.step_if_harmless(time, self.ports.pins()) {
            Some(false) => 0,
            Some(true) => self.send(time, deadline),
            None => self.follow_time(now, deadline),
        }
    }

    #[inline(never)]
    fn send(&mut self, time: Time, deadline: &mut u64) -> i32 {
        let outputs = self.expect(self.session.flash().forecast_of_sent_bits(), time, deadline);
        self.ports.put(outputs)
    }

    #[inline(never)]
    fn follow_pins(&mut self, now: u64, deadline: &mut u64) -> i32 {
        if self.is_idle(now) && self.ports.is_calm() {
            return self.follow_clock(now, deadline);
        }
        self.ports.read();
        if self.state == State::Waiting {
            self.state = State::Running;
            ending::watch();
        }
        self.follow_time(now, deadline)
    }

    #[inline(never)]
    fn follow_time(&mut self, now: u64, deadline: &mut u64) -> i32 {
        self.answer(|chip| {
            chip.move_to(now)?;
            Ok(chip.drive(deadline))
        })
    }

    /// Like [`Chip::step`], with the pins as they were. `now` is at or after the deadline.
    #[inline(always)]
    pub(super) fn advance(&mut self, now: u64, deadline: &mut u64) -> i32 {
        if self.due != Due::Settling {
            return self.meet_deadline(now, deadline);
        }
        self.now = now;
        self.wait_for(None, deadline);
        self.ports.put(self.forecast.settled())
    }

    #[inline(never)]
    fn meet_deadline(&mut self, now: u64, deadline: &mut u64) -> i32 {
        if self.due == Due::Step {
            return self.follow_time(now, deadline);
        }
        self.now = now;
        let outputs = self.expect(self.forecast, self.tick.time(now), deadline);
        self.ports.put(outputs)
    }

    #[inline(always)]
    fn answer(&mut self, call: impl FnOnce(&mut Self) -> Result<i32>) -> i32 {
        match guarded(
            #[inline(always)]
            || call(self),
        ) {
            Ok(changed) => changed,
            Err(error) => self.fail(error),
        }
    }

    #[cold]
    fn fail(&mut self, error: Box<dyn std::error::Error>) -> i32 {
        self.error = error.to_string();
        FAILED
    }

    pub(super) fn error(&self) -> &str {
        &self.error
    }

    #[inline(always)]
    fn move_to(&mut self, now: u64) -> Result<()> {
        if self.state == State::Finished {
            return Err("the flash is used after finish()".into());
        }
        if now < self.now {
            let (from, to) = (self.tick.time(self.now), self.tick.time(now));
            return Err(norvip::Error::TimeWentBackwards { from, to }.into());
        }
        self.now = now;
        Ok(self.session.step(self.tick.time(now), self.ports.pins())?)
    }

    #[inline(always)]
    fn drive(&mut self, deadline: &mut u64) -> i32 {
        let flash = self.session.flash();
        let Some(forecast) = flash.forecast() else { return self.drive_in_general(deadline) };
        let outputs = self.expect(forecast, flash.time(), deadline);
        self.ports.write(outputs)
    }

    /// Prepares for the next change of a forecast, and returns its outputs at `time`.
    #[inline(always)]
    fn expect(&mut self, forecast: Forecast, time: Time, deadline: &mut u64) -> Outputs {
        let (outputs, next) = forecast.at(time);
        self.forecast = forecast;
        self.due = if outputs.unknown != 0 { Due::Settling } else { Due::Change };
        self.wait_for(next, deadline);
        outputs
    }

    #[inline(never)]
    fn drive_in_general(&mut self, deadline: &mut u64) -> i32 {
        self.due = Due::Step;
        self.wait_for(self.session.next_deadline(), deadline);
        self.ports.write(self.session.outputs())
    }

    #[inline(always)]
    fn wait_for(&mut self, time: Option<Time>, deadline: &mut u64) {
        self.idle_until = match time {
            Some(time) => self.tick.ticks(time),
            None => u64::MAX,
        };
        *deadline = self.idle_until;
    }

    /// Does something to the session at the present time.
    fn at<T>(
        &mut self,
        now: u64,
        deadline: &mut u64,
        call: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<T> {
        guarded(|| {
            if self.state != State::Running {
                return call(&mut self.session);
            }
            self.move_to(now)?;
            let result = call(&mut self.session);
            self.drive(deadline);
            result
        })
    }

    pub(super) fn is_inherited(&self) -> bool {
        self.session.is_inherited()
    }

    pub(super) fn size(&self) -> u32 {
        self.session.flash().part().size()
    }

    pub(super) fn part(&self) -> &str {
        self.session.flash().part().name()
    }

    pub(super) fn violation_count(&self, which: String) -> Result<u64> {
        guarded(|| Ok(self.session.violation_count(&which)?))
    }

    pub(super) fn violations(&mut self) -> Result<Vec<ViolationRow>> {
        let row = |violation: norvip_waves::Violation| ViolationRow {
            rule: violation.rule,
            severity: violation.severity.name().into(),
            time_ps: violation.time_ps,
            has_measured: violation.measured_ps.is_some(),
            measured_ps: violation.measured_ps.unwrap_or(0),
            has_limit: violation.limit_ps.is_some(),
            limit_ps: violation.limit_ps.unwrap_or(0),
            count: violation.count,
            message: violation.message,
            help: violation.help,
            instruction: violation.instruction.unwrap_or_default(),
            waiver: violation.waiver.unwrap_or_default(),
        };
        guarded(|| Ok(self.session.violations().into_iter().map(row).collect()))
    }

    pub(super) fn hints(&self) -> Result<Vec<HintRow>> {
        let row = |hint: norvip_waves::Hint| HintRow {
            rule: hint.rule,
            time_ps: hint.time_ps,
            count: hint.count,
            message: hint.message,
            help: hint.help,
        };
        guarded(|| Ok(self.session.hints().into_iter().map(row).collect()))
    }

    pub(super) fn margins(&mut self) -> Result<Vec<MarginRow>> {
        let row = |margin: norvip_waves::Margin| MarginRow {
            rule: margin.rule,
            worst_ps: margin.worst_ps,
            limit_ps: margin.limit_ps,
            slack_ps: margin.slack_ps,
            time_ps: margin.time_ps.unwrap_or_default(),
        };
        guarded(|| Ok(self.session.report().margins.into_iter().map(row).collect()))
    }

    pub(super) fn report(&mut self) -> Result<String> {
        guarded(|| Ok(self.session.report().to_json()))
    }

    pub(super) fn read(
        &mut self,
        now: u64,
        deadline: &mut u64,
        at: u32,
        length: usize,
    ) -> Result<Vec<u8>> {
        self.at(now, deadline, |session| Ok(session.flash().read(at, length)?))
    }

    pub(super) fn write(
        &mut self,
        now: u64,
        deadline: &mut u64,
        at: u32,
        data: &[u8],
    ) -> Result<()> {
        self.at(now, deadline, |session| Ok(session.flash_mut().write(at, data)?))
    }

    pub(super) fn load(
        &mut self,
        now: u64,
        deadline: &mut u64,
        path: String,
        settings: Vec<Setting>,
    ) -> Result<()> {
        self.at(now, deadline, |session| {
            let mut options = session.options().settings.image_options.clone();
            for setting in &settings {
                options.set(&setting.name, intact(&setting.value)?)?;
            }
            Ok(session.load(path, &options)?)
        })
    }

    pub(super) fn dump(&mut self, now: u64, deadline: &mut u64, path: String) -> Result<()> {
        self.at(now, deadline, |session| Ok(session.dump(path)?))
    }

    pub(super) fn set_power(&mut self, now: u64, deadline: &mut u64, on: bool) -> Result<()> {
        self.at(now, deadline, |session| {
            session.set_power(on);
            Ok(())
        })
    }

    pub(super) fn inject(&mut self, now: u64, deadline: &mut u64, fault: String) -> Result<()> {
        self.at(now, deadline, |session| Ok(session.flash_mut().inject(fault.parse()?)?))
    }

    /// Returns the exit status. It touches no port, so the model may be gone by now.
    pub(super) fn finish(&mut self, now: u64, deadline: &mut u64) -> Result<u8> {
        if self.state == State::Running {
            guarded(|| self.move_to(now))?;
        }
        *deadline = u64::MAX;
        self.close(match self.state {
            State::Waiting if now > 0 => "step() was never called; call it after each eval()",
            State::Running if now == 0 => "time never moved; call the context's timeInc()",
            _ => "",
        })?;
        Ok(self.session.exit_status())
    }

    /// Closes a chip whose `finish` may never be called. A forked child leaves that to its parent.
    pub(super) fn abandon(&mut self, cut_short: &str) {
        if !self.session.is_inherited()
            && let Err(error) = self.close(cut_short)
        {
            let _ = writeln!(std::io::stderr(), "norvip: error: {error}");
        }
    }

    /// Completes the files, unless that has been done. `cut_short` is empty after a normal end.
    fn close(&mut self, cut_short: &str) -> Result<()> {
        (self.idle_until, self.due) = (0, Due::Step);
        let state = std::mem::replace(&mut self.state, State::Finished);
        if state == State::Finished {
            return Ok(());
        }
        guarded(|| {
            // Idle steps have not moved the session's time. One that it refuses is in its report.
            if state == State::Running {
                let _ = self.session.step(self.tick.time(self.now), self.ports.pins());
            }
            if let Some((_, reason)) = self.since.cause() {
                self.session.cut_short(reason);
            }
            if !cut_short.is_empty() {
                self.session.cut_short(cut_short);
            }
            self.session.finish()?;
            Ok(())
        })
    }
}
