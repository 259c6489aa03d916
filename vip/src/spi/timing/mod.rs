//! Pin timing: the times of the last edges, and the rules on the clock, data and chip select.
//!
//! Most edges break no rule and set no new worst margin. For each interval, `calm` holds the length
//! from which that is so, and an edge that reaches it costs one comparison.

mod pace;

pub(super) use self::pace::Pace;
use super::NEVER;

use crate::base::Time;
use crate::chip::Settings;
use crate::part::Part;
use crate::rules::Rule;
use crate::rules::checker::Checker;
use crate::rules::message::message;

/// The clock's limits in one kind of frame.
#[derive(Clone, Copy)]
struct ClockLimits {
    frequency: Rule,
    period: Time,
    high: Time,
    low: Time,
}

/// The lengths from which intervals need no closer look.
#[derive(Clone, Copy)]
struct Calm {
    /// Long enough for the period too, after a high time of at least `high`.
    low: i64,
    high: i64,
    setup: i64,
    hold: i64,
}

const ALWAYS_LOOK: Calm = Calm { low: i64::MAX, high: i64::MAX, setup: i64::MAX, hold: i64::MAX };

#[derive(Clone, Copy)]
enum Interval {
    Period,
    High,
    Low,
}

pub(super) struct Timing {
    /// The last edges of C inside this frame or the last.
    pub rose: Time,
    pub fell: Time,
    calm: Calm,
    /// The last change of each data line.
    changed: [Time; 4],
    /// The lines that the last rising C latched.
    latched: u8,
    /// The controller samples an output bit after the last rising C.
    sampled: bool,
    /// The limits of this frame; `None` until its opcode is known.
    limits: Option<ClockLimits>,
    /// The clock's intervals until then.
    early: Vec<(Interval, Time, i64)>,
    normal: ClockLimits,
    read: ClockLimits,
    /// How much later than rising C the controller samples, as the flash's pins see it.
    sample_offset: i64,
    has_board_delay: bool,
    output_hold: i64,
    output_valid: Time,
    selected: Time,
    /// The end of the last frame, unless that frame was open from the start.
    pub deselected: Time,
    /// How long S must then stay high, and the instruction before.
    pause: Time,
    previous: &'static str,
    write_pause: Time,
    /// The last rising C since then.
    idle_rise: Time,
}

impl Timing {
    pub(super) fn new(part: &Part, settings: &Settings) -> Timing {
        let limit = |symbol| part.limit(symbol).map(|limit| limit.time);
        let need = |symbol| limit(symbol).unwrap_or_default();
        let normal = ClockLimits {
            frequency: Rule::F_C,
            period: need("fC"),
            high: need("tCH"),
            low: need("tCL"),
        };
        let (high, low) =
            (limit("tCRLH").unwrap_or(normal.high), limit("tCRLL").unwrap_or(normal.low));
        Timing {
            rose: NEVER,
            fell: NEVER,
            calm: ALWAYS_LOOK,
            changed: [NEVER; 4],
            latched: 0,
            sampled: false,
            limits: None,
            early: Vec::with_capacity(24),
            normal,
            read: ClockLimits { frequency: Rule::F_R, period: need("fR"), high, low },
            sample_offset: settings.sample_delay.since(settings.board_delay),
            has_board_delay: settings.board_delay > Time::ZERO,
            output_hold: need("tCLQX").0,
            output_valid: need("tCLQV"),
            selected: NEVER,
            deselected: NEVER,
            pause: Time::ZERO,
            previous: "",
            write_pause: limit("tSHSL2").unwrap_or(need("tSHSL")),
            idle_rise: NEVER,
        }
    }

    /// No earlier edge starts a rule any more.
    pub(super) fn forget(&mut self) {
        (self.rose, self.fell, self.deselected, self.idle_rise) = (NEVER, NEVER, NEVER, NEVER);
        (self.changed, self.latched, self.sampled) = ([NEVER; 4], 0, false);
    }

    /// The rules that apply to the next edges have changed.
    #[inline]
    pub(super) fn look_again(&mut self) {
        self.calm = ALWAYS_LOOK;
    }

    pub(super) fn select(&mut self, checker: &mut Checker, at: Time) {
        if self.deselected != NEVER {
            let message = || {
                message!("S was high for {measured} between {} and {instruction}", self.previous)
            };
            checker.measure_against(
                Rule::T_SHSL,
                self.pause,
                at,
                at.since(self.deselected),
                message,
            );
        }
        if self.idle_rise != NEVER {
            checker.measure(Rule::T_CHSL, at, at.since(self.idle_rise), || {
                message!("S fell {measured} after C rose")
            });
        }
        (self.rose, self.fell, self.idle_rise, self.selected) = (NEVER, NEVER, NEVER, at);
        (self.limits, self.latched) = (None, 0);
        self.early.clear();
        self.look_again();
    }

    /// The opcode is known, or never will be: judges the clock so far.
    pub(super) fn choose_limits(&mut self, checker: &mut Checker, slow: bool) {
        if self.limits.is_none() {
            let limits = if slow { self.read } else { self.normal };
            self.limits = Some(limits);
            self.early.drain(..).for_each(|(interval, at, measured)| {
                judge(checker, &limits, interval, at, measured)
            });
        }
    }

    /// Measures the end of a frame that the chip was following.
    pub(super) fn check_end(&mut self, checker: &mut Checker, at: Time) {
        if self.rose != NEVER {
            let message = || message!("S rose {measured} after the last rising C of {instruction}");
            checker.measure(Rule::T_CHSH, at, at.since(self.rose), message);
        }
        if self.fell < self.rose {
            self.bit_goes(checker, at);
        }
    }

    /// Starts the rules that count from S rising. `wrote` tells a write, program or erase.
    pub(super) fn deselect(
        &mut self,
        checker: &Checker,
        at: Time,
        name: &'static str,
        wrote: bool,
    ) {
        let usual = checker.limit(Rule::T_SHSL).unwrap_or_default();
        (self.deselected, self.previous, self.sampled) = (at, name, false);
        self.pause = if wrote { self.write_pause } else { usual };
    }

    /// C rises for another device.
    pub(super) fn rise_while_deselected(&mut self, checker: &mut Checker, at: Time) {
        if self.idle_rise == NEVER && self.deselected != NEVER {
            checker.measure(Rule::T_SHCH, at, at.since(self.deselected), || {
                message!("C rose {measured} after S rose")
            });
        }
        (self.idle_rise, self.latched) = (at, 0);
    }

    /// C rises inside a frame; `sends` if the controller samples an output bit on it.
    #[inline(always)]
    pub(super) fn rise(&mut self, checker: &mut Checker, at: Time, sends: bool) {
        if at.since(self.fell) < self.calm.low {
            self.measure_rise(checker, at, sends);
        }
        self.rose = at;
    }

    #[inline(never)]
    fn measure_rise(&mut self, checker: &mut Checker, at: Time, sends: bool) {
        if self.rose == NEVER {
            let message = || message!("C rose {measured} after S fell for {instruction}");
            checker.measure(Rule::T_SLCH, at, at.since(self.selected), message);
        } else {
            self.clock(checker, Interval::Period, at, at.since(self.rose));
        }
        let low = at.since(self.fell);
        if self.fell != NEVER {
            self.clock(checker, Interval::Low, at, low);
        }
        if sends {
            checker.measure_against(Rule::T_CLQV, self.output_valid, at, low + self.sample_offset, || {
                match self.has_board_delay {
                    true => message!("the data of {instruction} is sampled {measured} after C falls, less board_delay, before it is valid"),
                    false => message!("the data of {instruction} is sampled {measured} after C falls, before it is valid (is sample_delay set?)"),
                }
            });
            if !self.sampled {
                (self.sampled, self.latched, self.calm.high) = (true, 0, i64::MAX);
            }
        }
        let Some(limits) = &self.limits else { return };
        self.calm.low = checker.harmless_from(Rule::T_CL, limits.low);
        if sends {
            let valid = checker.harmless_from(Rule::T_CLQV, self.output_valid);
            self.calm.low = self.calm.low.max(valid - self.sample_offset);
        }
        let period = checker.harmless_from(limits.frequency, limits.period);
        self.calm.low = self.calm.low.max(period.saturating_sub(self.calm.high));
        checker.raise_alarms();
    }

    /// Rising C samples an output that came back from a hold at `resumed`.
    pub(super) fn sample_after_hold(&self, checker: &mut Checker, at: Time, resumed: Time) {
        if resumed > self.fell {
            checker.measure(Rule::T_CLQV, at, at.since(resumed) + self.sample_offset, || {
                message!("the data of {instruction} is sampled {measured} after a hold ends, before it is valid")
            });
        }
    }

    /// C falls inside a frame.
    #[inline(always)]
    pub(super) fn fall(&mut self, checker: &mut Checker, at: Time) {
        if at.since(self.rose) < self.calm.high {
            self.measure_fall(checker, at);
        }
        self.fell = at;
    }

    #[inline(never)]
    fn measure_fall(&mut self, checker: &mut Checker, at: Time) {
        if self.rose == NEVER {
            return;
        }
        self.clock(checker, Interval::High, at, at.since(self.rose));
        self.bit_goes(checker, at);
        let Some(limits) = &self.limits else { return };
        self.calm.high = checker.harmless_from(Rule::T_CH, limits.high);
        if self.sampled {
            let held = checker.harmless_from(Rule::T_CLQX, Time::ZERO);
            self.calm.high = self.calm.high.max(held + self.sample_offset - self.output_hold);
        }
        // Expecting this high time again lets the next low time be as short as it is now.
        let (period, high) =
            (checker.harmless_from(limits.frequency, limits.period), at.since(self.rose));
        self.calm.high = self.calm.high.max(high);
        self.calm.low = self.calm.low.max(period - high);
        checker.raise_alarms();
    }

    #[inline]
    fn bit_goes(&mut self, checker: &mut Checker, at: Time) {
        if self.sampled {
            let measured = at.since(self.rose) + self.output_hold - self.sample_offset;
            checker.measure_against(Rule::T_CLQX, Time::ZERO, at, measured, || {
                message!("a bit of {instruction} has gone when it is sampled: it lasts {measured} past the sample point")
            });
        }
    }

    #[inline(always)]
    fn clock(&mut self, checker: &mut Checker, interval: Interval, at: Time, measured: i64) {
        match &self.limits {
            Some(limits) => judge(checker, limits, interval, at, measured),
            None => self.early.push((interval, at, measured)),
        }
    }

    /// Rising C latches D alone.
    #[inline(always)]
    pub(super) fn latch_d(&mut self, checker: &mut Checker, at: Time) {
        if at.since(self.changed[0]) < self.calm.setup {
            self.latch(checker, at, 1);
        }
    }

    /// Rising C latches these lines; none if the chip ignores this bit.
    #[inline(never)]
    pub(super) fn latch(&mut self, checker: &mut Checker, at: Time, lines: u8) {
        if lines != self.latched {
            (self.latched, self.calm.hold) = (lines, i64::MAX);
        }
        let changes = (0..4).filter(|line| lines >> line & 1 != 0).map(|line| self.changed[line]);
        if let Some(changed) = changes.max().filter(|&changed| changed != NEVER) {
            let message = || message!("the data of {instruction} changed {measured} before C rose");
            checker.measure(Rule::T_DVCH, at, at.since(changed), message);
        }
        let limit = checker.limit(Rule::T_DVCH).unwrap_or_default();
        self.calm.setup =
            if lines == 1 { checker.harmless_from(Rule::T_DVCH, limit) } else { i64::MAX };
        self.raise_alarms(checker);
    }

    /// D alone changes.
    #[inline(always)]
    pub(super) fn change_d(&mut self, checker: &mut Checker, at: Time) {
        if at.since(self.rose) < self.calm.hold {
            self.change(checker, at, 1);
        }
        self.changed[0] = at;
    }

    /// These data lines change.
    #[inline(never)]
    pub(super) fn change(&mut self, checker: &mut Checker, at: Time, lines: u8) {
        let mut first_since_latch = false;
        for line in (0..4).filter(|line| lines >> line & 1 != 0) {
            first_since_latch |= self.latched >> line & 1 != 0 && self.changed[line] < self.rose;
            self.changed[line] = at;
        }
        if first_since_latch {
            let message = || message!("the data of {instruction} changed {measured} after C rose");
            checker.measure(Rule::T_CHDX, at, at.since(self.rose), message);
        }
        let limit = checker.limit(Rule::T_CHDX).unwrap_or_default();
        self.calm.hold =
            if self.latched == 0 { 0 } else { checker.harmless_from(Rule::T_CHDX, limit) };
        self.raise_alarms(checker);
    }

    /// Alarms wait for the opcode, so that they can name the instruction.
    #[inline]
    pub(super) fn raise_alarms(&self, checker: &mut Checker) {
        if self.limits.is_some() {
            checker.raise_alarms();
        }
    }
}

#[inline(always)]
fn judge(checker: &mut Checker, limits: &ClockLimits, interval: Interval, at: Time, measured: i64) {
    let (rule, limit, text) = match interval {
        Interval::Period => (
            limits.frequency,
            limits.period,
            "the clock period was {measured} ({frequency}) in {instruction}",
        ),
        Interval::High => (Rule::T_CH, limits.high, "C was high for {measured} in {instruction}"),
        Interval::Low => (Rule::T_CL, limits.low, "C was low for {measured} in {instruction}"),
    };
    checker.measure_against(rule, limit, at, measured, || message!(text));
}
