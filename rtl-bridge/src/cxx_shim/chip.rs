//! One flash in a Verilator program.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use norvip::{Bus, Forecast, Level, Outputs, Part, Pin, Pins, Time};
use norvip_waves::{Options, Session, harmless};

use super::Result;
use super::connections::{Connected, connect};
use super::ffi::{Connection, HintRow, MarginRow, Setting, ViolationRow};
use super::ports::Ports;
use super::slate::Slate;
use super::ticks::Tick;
use super::window::Memo;
use crate::ending::{self, Since};
use crate::two_state;

/// What [`Chip::step`] returns when [`Chip::error`] has something to say.
const FAILED: i32 = -1;

/// A session on a model's ports. Each `now` is in ticks.
pub(super) struct Chip {
    session: Session,
    ports: Ports,
    memo: Memo,
    /// The levels at the last step.
    pins: Pins,
    tick: Tick,
    state: State,
    /// The outputs to come, if neither the header writes them nor the flash has to be asked.
    forecast: Option<Forecast>,
    error: String,
    since: Since,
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

/// Writes outputs that have changed, or any while the header is partway through a plan.
#[inline(always)]
fn writer(slate: &Slate) -> impl FnOnce(&mut Ports, Outputs) -> i32 + use<> {
    let is_partway = slate.is_planned && slate.deadline != u64::MAX;
    move |ports, outputs| if is_partway { ports.put(outputs) } else { ports.write(outputs) }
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
            pins: ports.pins(),
            ports,
            memo: Memo::new(),
            tick,
            state,
            forecast: None,
            error,
            since: Since::now(),
        }))
    })
}

// The `extern "C"` methods cannot unwind, so the quick paths jump to them and keep no frame.
#[allow(improper_ctypes_definitions, reason = "only Rust calls them")]
impl Chip {
    /// A step that is in order and before the deadline, with the `levels` of the slate's window.
    /// Returns more than 0 if a port changed, 0 if none did, or [`FAILED`].
    #[inline(always)]
    pub(super) fn edge(&mut self, now: u64, slate: &mut Slate, levels: u64) -> i32 {
        let Some(pins) = self.memo.get(levels) else { return self.read_pins(now, slate, levels) };
        slate.seen = levels;
        self.follow(now, slate, pins)
    }

    /// The same for levels that are new, or for ports that fit no window.
    #[inline(never)]
    extern "C" fn read_pins(&mut self, now: u64, slate: &mut Slate, levels: u64) -> i32 {
        if self.state != State::Running {
            return self.step(now, slate);
        }
        if slate.watched != 0 {
            self.ports.read();
            self.memo.insert(levels, self.ports.pins());
            slate.seen = levels;
        } else if !self.ports.read_sparingly() {
            return 0;
        }
        self.follow(now, slate, self.ports.pins())
    }

    #[inline(always)]
    fn follow(&mut self, now: u64, slate: &mut Slate, pins: Pins) -> i32 {
        self.pins = pins;
        let time = self.tick.time(now);
        match self.session.step_if_harmless(time, pins) {
            Some(false) => 0,
            Some(true) => self.send(time, slate),
            None => self.follow_time(now, slate),
        }
    }

    /// The usual case has a copy of its own, which converts no time and loops over no ports.
    #[inline(never)]
    extern "C" fn send(&mut self, time: Time, slate: &mut Slate) -> i32 {
        if !matches!(self.tick, Tick::Picosecond) || !self.ports.has_lone_output() {
            return self.send_in_general(time, slate);
        }
        let forecast = self.session.flash().forecast_of_sent_bits();
        self.expect(forecast, time, Tick::Picosecond, slate, Ports::put)
    }

    #[inline(never)]
    extern "C" fn send_in_general(&mut self, time: Time, slate: &mut Slate) -> i32 {
        let forecast = self.session.flash().forecast_of_sent_bits();
        self.expect(forecast, time, self.tick, slate, Ports::put)
    }

    /// Any step.
    #[inline(never)]
    pub(super) fn step(&mut self, now: u64, slate: &mut Slate) -> i32 {
        self.ports.read();
        let caught_up = if now >= slate.deadline { self.catch_up(now, slate) } else { 0 };
        self.pins = self.ports.pins();
        if self.state == State::Waiting {
            self.state = State::Running;
            self.ports.show(slate);
            ending::watch();
        }
        slate.forget_levels();
        if caught_up == FAILED { FAILED } else { caught_up | self.follow_time(now, slate) }
    }

    /// No `advance()` came before this step. That is fine unless the design has sampled a port which
    /// one would have changed.
    #[cold]
    fn catch_up(&mut self, now: u64, slate: &mut Slate) -> i32 {
        let (old, new) = (self.pins, self.ports.pins());
        let goes = |pin, high: bool| old.get(pin) != high.into() && new.get(pin) == high.into();
        let is_low = |pin| old.get(pin) == Level::Low;
        let is_prompt = self.session.options().settings.sample_delay == Time::ZERO;
        let samples = match self.session.flash().part().bus() {
            Bus::Spi => is_low(Pin::S) && goes(Pin::C, is_prompt),
            _ => {
                let moves = old.bits(Pin::A) != new.bits(Pin::A);
                let ends = goes(Pin::E, true) || goes(Pin::G, true) || moves;
                is_low(Pin::E) && is_low(Pin::G) && ends
            }
        };
        let changed = if samples { self.follow_time(now, slate) } else { 0 };
        if changed > 0 {
            let text = "the design sampled the flash's outputs before they had caught up with the \
                        time, and read wrong data: call advance() after moving time on, before eval()";
            self.session.remark(text.into());
        }
        changed
    }

    #[inline(never)]
    extern "C" fn follow_time(&mut self, now: u64, slate: &mut Slate) -> i32 {
        self.answer(|chip| {
            chip.move_to(now, slate)?;
            Ok(chip.drive(slate))
        })
    }

    /// Like [`Chip::step`], with the pins as they were. `now` is at or after the deadline.
    #[inline(always)]
    pub(super) fn advance(&mut self, now: u64, slate: &mut Slate) -> i32 {
        let Some(forecast) = self.forecast else { return self.follow_time(now, slate) };
        slate.set_now(now);
        let (outputs, next) = forecast.at(self.tick.time(now));
        slate.deadline = self.ticks(next);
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
    fn move_to(&mut self, now: u64, slate: &Slate) -> Result<()> {
        if self.state == State::Finished {
            return Err("the flash is used after finish()".into());
        }
        if now < slate.now() {
            let (from, to) = (self.tick.time(slate.now()), self.tick.time(now));
            return Err(norvip::Error::TimeWentBackwards { from, to }.into());
        }
        slate.set_now(now);
        Ok(self.session.step(self.tick.time(now), self.pins)?)
    }

    #[inline(always)]
    fn drive(&mut self, slate: &mut Slate) -> i32 {
        let flash = self.session.flash();
        let Some(forecast) = flash.forecast() else { return self.drive_in_general(slate) };
        self.expect(forecast, flash.time(), self.tick, slate, writer(slate))
    }

    #[inline(never)]
    fn drive_in_general(&mut self, slate: &mut Slate) -> i32 {
        let changed = writer(slate)(&mut self.ports, self.session.outputs());
        (self.forecast, slate.is_planned) = (None, false);
        slate.deadline = self.ticks(self.session.next_deadline());
        changed
    }

    /// Writes the outputs of a forecast at `time`, and prepares for its changes after that.
    #[inline(always)]
    fn expect(
        &mut self,
        forecast: Forecast,
        time: Time,
        tick: Tick,
        slate: &mut Slate,
        write: impl FnOnce(&mut Ports, Outputs) -> i32,
    ) -> i32 {
        let (outputs, Some(next)) = forecast.at(time) else {
            slate.deadline = u64::MAX;
            return write(&mut self.ports, forecast.settled());
        };
        let (between, last) = match outputs.unknown {
            0 => forecast.at(next),
            _ => (forecast.settled(), None),
        };
        (slate.deadline, slate.settles) = (tick.ticks(next), tick.ticks(last.unwrap_or(next)));
        slate.is_planned = self.ports.plan(slate, [between, forecast.settled()]);
        if !slate.is_planned {
            self.forecast = Some(forecast);
            return write(&mut self.ports, outputs);
        }
        let changed = write(&mut self.ports, outputs);
        self.ports.assume(forecast.settled());
        changed
    }

    #[inline(always)]
    fn ticks(&self, deadline: Option<Time>) -> u64 {
        deadline.map_or(u64::MAX, |time| self.tick.ticks(time))
    }

    /// Does something to the session at the present time.
    fn at<T>(
        &mut self,
        now: u64,
        slate: &mut Slate,
        call: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<T> {
        guarded(|| {
            if self.state != State::Running {
                return call(&mut self.session);
            }
            self.move_to(now, slate)?;
            let result = call(&mut self.session);
            self.drive(slate);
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

    pub(super) fn hint_count(&self, which: String) -> Result<u64> {
        guarded(|| Ok(self.session.hint_count(&which)?))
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
            explains: hint.explains,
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
        slate: &mut Slate,
        at: u32,
        length: usize,
    ) -> Result<Vec<u8>> {
        self.at(now, slate, |session| Ok(session.flash().read(at, length)?))
    }

    pub(super) fn write(
        &mut self,
        now: u64,
        slate: &mut Slate,
        at: u32,
        data: &[u8],
    ) -> Result<()> {
        self.at(now, slate, |session| Ok(session.flash_mut().write(at, data)?))
    }

    pub(super) fn load(
        &mut self,
        now: u64,
        slate: &mut Slate,
        path: String,
        settings: Vec<Setting>,
    ) -> Result<()> {
        self.at(now, slate, |session| {
            let mut options = session.options().settings.image_options.clone();
            for setting in &settings {
                options.set(&setting.name, intact(&setting.value)?)?;
            }
            Ok(session.load(path, &options)?)
        })
    }

    pub(super) fn dump(&mut self, now: u64, slate: &mut Slate, path: String) -> Result<()> {
        self.at(now, slate, |session| Ok(session.dump(path)?))
    }

    pub(super) fn set_power(&mut self, now: u64, slate: &mut Slate, on: bool) -> Result<()> {
        self.at(now, slate, |session| {
            session.set_power(on);
            Ok(())
        })
    }

    pub(super) fn inject(&mut self, now: u64, slate: &mut Slate, fault: String) -> Result<()> {
        self.at(now, slate, |session| Ok(session.flash_mut().inject(fault.parse()?)?))
    }

    /// Returns the exit status. It touches no port, so the model may be gone by now.
    pub(super) fn finish(&mut self, now: u64, slate: &mut Slate) -> Result<u8> {
        if self.state == State::Running {
            guarded(|| self.move_to(now, slate))?;
        }
        slate.close();
        self.close(
            now,
            match self.state {
                State::Waiting if now > 0 => "step() was never called; call it after each eval()",
                State::Running if now == 0 => "time never moved; call the context's timeInc()",
                _ => "",
            },
        )?;
        Ok(self.session.exit_status())
    }

    /// Closes a chip whose `finish` may never be called. A forked child leaves that to its parent.
    pub(super) fn abandon(&mut self, now: u64, cut_short: &str) {
        if !self.session.is_inherited()
            && let Err(error) = self.close(now, cut_short)
        {
            let _ = writeln!(std::io::stderr(), "norvip: error: {error}");
        }
    }

    /// Completes the files, unless that has been done. `cut_short` is empty after a normal end.
    fn close(&mut self, now: u64, cut_short: &str) -> Result<()> {
        (self.memo, self.forecast) = (Memo::new(), None);
        let state = std::mem::replace(&mut self.state, State::Finished);
        if state == State::Finished {
            return Ok(());
        }
        guarded(|| {
            // Idle steps have not moved the session's time. One that it refuses is in its report.
            if state == State::Running {
                let _ = self.session.step(self.tick.time(now), self.pins);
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
