//! Pin timing: the times of the last edges, and the rules on the clock, data and chip select.

use std::sync::Arc;

use crate::base::Time;
use crate::chip::Settings;
use crate::part::{Limit, Part};
use crate::rules::Rule;
use crate::rules::checker::Checker;
use crate::rules::message::{Arg, Message, message};
use crate::spi::layout::{Limits, NEVER};

#[derive(Clone, Copy)]
enum Interval {
    Period,
    High,
    Low,
}

/// The last edges of C inside this frame or the last, and how long it was last high, and low.
#[derive(Clone, Copy)]
pub(in crate::spi) struct ClockEdges {
    pub rose: Time,
    pub fell: Time,
    pub high: i64,
    pub low: i64,
}

/// The lengths from which the clock's intervals raise no event and set no margin.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::spi) struct Needs {
    pub high: i64,
    pub low: i64,
    pub period: i64,
}

pub(in crate::spi) struct Timing {
    clock: ClockEdges,
    /// How many rising edges have been measured one by one.
    rises: u64,
    /// The last change of each data line, and of any.
    changed: [Time; 8],
    last_change: Time,
    /// The last edge that latched, and the lines that it used and that have not changed since.
    latched_at: Time,
    latched: u8,
    /// When the bits that are out were launched, and when they were sampled.
    launched_at: Time,
    sampled_at: Time,
    /// The limits of this frame once its opcode is known, and the clock's intervals until then.
    limits: Arc<Limits>,
    is_decided: bool,
    early: Vec<(Interval, Time, i64)>,
    /// Setup and hold for an opcode.
    usual: [Limit; 2],
    /// How much later than a clock edge the controller samples, as the flash's pins see it.
    sample_offset: i64,
    has_board_delay: bool,
    selected: Time,
    /// The end of the last frame, unless that frame was open from the start.
    deselected: Time,
    /// How long S must then stay high, and the instruction before.
    pause: Time,
    previous: &'static str,
    /// The same after a read, and after a write.
    pauses: [Time; 2],
    /// The last rising C since then.
    idle_rise: Time,
}

impl Timing {
    pub(super) fn new(part: &Part, settings: &Settings, limits: Limits) -> Timing {
        let limit = |symbol| part.limit(symbol).map(|limit| limit.time);
        let pause = limit("tSHSL").unwrap_or_default();
        Timing {
            clock: ClockEdges { rose: NEVER, fell: NEVER, high: 0, low: 0 },
            rises: 0,
            changed: [NEVER; 8],
            last_change: NEVER,
            latched_at: NEVER,
            latched: 0,
            launched_at: NEVER,
            sampled_at: NEVER,
            usual: [limits.setup, limits.hold],
            limits: limits.into(),
            is_decided: false,
            early: Vec::with_capacity(24),
            sample_offset: settings.sample_delay.since(settings.board_delay),
            has_board_delay: settings.board_delay > Time::ZERO,
            selected: NEVER,
            deselected: NEVER,
            pause: Time::ZERO,
            previous: "",
            pauses: [pause, limit("tSHSL2").unwrap_or(pause)],
            idle_rise: NEVER,
        }
    }

    /// No earlier edge starts a rule any more.
    pub(super) fn forget(&mut self) {
        (self.clock.rose, self.clock.fell, self.deselected, self.idle_rise) =
            (NEVER, NEVER, NEVER, NEVER);
        (self.changed, self.last_change, self.latched, self.sampled_at) =
            ([NEVER; 8], NEVER, 0, NEVER);
    }

    #[inline]
    pub(in crate::spi) fn clock(&self) -> ClockEdges {
        self.clock
    }

    #[inline]
    pub(in crate::spi) fn selected(&self) -> Time {
        self.selected
    }

    pub(super) fn deselected(&self) -> Option<Time> {
        Some(self.deselected).filter(|&time| time != NEVER)
    }

    /// The frame's limits, once its opcode is known.
    #[inline]
    pub(in crate::spi) fn limits(&self) -> Option<&Limits> {
        self.is_decided.then_some(&*self.limits)
    }

    #[inline]
    pub(in crate::spi) fn launched_at(&self) -> Time {
        self.launched_at
    }

    /// When bits were last latched, and when a data line last changed.
    #[inline]
    pub(in crate::spi) fn data_edges(&self) -> [Time; 2] {
        [self.latched_at, self.last_change]
    }

    #[inline]
    pub(super) fn select(&mut self, checker: &mut Checker, at: Time) {
        if self.deselected != NEVER {
            checker.measure_against(
                Rule::T_SHSL,
                self.pause,
                at,
                at.since(self.deselected),
                || {
                    message!(
                        "S was high for {measured} between {} and {instruction}",
                        self.previous
                    )
                },
            );
        }
        if self.idle_rise != NEVER {
            let message = || message!("S fell {measured} after C rose");
            checker.measure(Rule::T_CHSL, at, at.since(self.idle_rise), message);
        }
        (self.clock.rose, self.clock.fell, self.idle_rise, self.selected) =
            (NEVER, NEVER, NEVER, at);
        (self.is_decided, self.latched) = (false, 0);
    }

    /// The opcode is known, or never will be: judges the clock so far. Tells if the limits are new.
    #[inline]
    pub(super) fn decide(&mut self, checker: &mut Checker, limits: &Arc<Limits>) -> bool {
        let is_new = limits.id != self.limits.id;
        if is_new {
            self.limits = limits.clone();
        }
        self.is_decided = true;
        if !self.early.is_empty() {
            self.judge_early(checker);
        }
        is_new
    }

    #[inline(never)]
    fn judge_early(&mut self, checker: &mut Checker) {
        let judge = |(interval, at, measured)| judge(checker, &self.limits, interval, at, measured);
        self.early.drain(..).for_each(judge);
    }

    /// Measures the end of a frame that the chip was following.
    #[inline]
    pub(super) fn check_end(&mut self, checker: &mut Checker, at: Time) {
        if self.clock.rose != NEVER {
            let lag = &self.limits.lag;
            checker.measure_against(Rule::T_CHSH, lag.time, at, at.since(self.clock.rose), || {
                message!("S rose {measured} after the last rising C of {instruction}")
                    .citing(lag.source)
            });
        }
        self.bits_go(checker, at);
    }

    /// Starts the rules that count from S rising. `wrote` tells a write, program or erase.
    #[inline]
    pub(super) fn deselect(&mut self, at: Time, name: &'static str, wrote: bool) {
        (self.deselected, self.previous, self.sampled_at) = (at, name, NEVER);
        self.pause = self.pauses[usize::from(wrote)];
    }

    /// C rises for another device.
    pub(super) fn rise_while_deselected(&mut self, checker: &mut Checker, at: Time) {
        if self.idle_rise == NEVER && self.deselected != NEVER {
            let idle = &self.limits.idle;
            let message = || message!("C rose {measured} after S rose").citing(idle.source);
            checker.measure_against(
                Rule::T_SHCH,
                idle.time,
                at,
                at.since(self.deselected),
                message,
            );
        }
        (self.idle_rise, self.latched) = (at, 0);
    }

    /// C moves inside a frame.
    #[inline(always)] // Its call costs an edge 25 instructions.
    pub(in crate::spi) fn edge(&mut self, checker: &mut Checker, at: Time, rising: bool) {
        let ClockEdges { rose, fell, .. } = self.clock;
        if !rising {
            if rose != NEVER {
                self.clock.high = at.since(rose);
                self.measure_clock(checker, Interval::High, at, at.since(rose));
            }
            self.clock.fell = at;
            return;
        }
        if rose == NEVER {
            let message = || message!("C rose {measured} after S fell for {instruction}");
            checker.measure(Rule::T_SLCH, at, at.since(self.selected), message);
        } else {
            self.measure_clock(checker, Interval::Period, at, at.since(rose));
        }
        if fell != NEVER {
            self.clock.low = at.since(fell);
            self.measure_clock(checker, Interval::Low, at, at.since(fell));
        }
        (self.clock.rose, self.rises) = (at, self.rises + 1);
    }

    #[inline]
    fn measure_clock(
        &mut self,
        checker: &mut Checker,
        interval: Interval,
        at: Time,
        measured: i64,
    ) {
        match self.is_decided {
            true => judge(checker, &self.limits, interval, at, measured),
            false => self.early.push((interval, at, measured)),
        }
    }

    /// The limits on setup and hold at present.
    #[inline]
    fn data_limits(&self) -> [&Limit; 2] {
        match self.is_decided {
            true => [&self.limits.setup, &self.limits.hold],
            false => [&self.usual[0], &self.usual[1]],
        }
    }

    /// A clock edge latches these lines; none if the chip ignores these bits.
    #[inline]
    pub(in crate::spi) fn latch(&mut self, checker: &mut Checker, at: Time, lines: u8) {
        let (mut latest, mut rest) = (NEVER, lines);
        (self.latched_at, self.latched) = (at, lines);
        while rest != 0 {
            let line = rest.trailing_zeros() as usize & 7;
            latest = latest.max(self.changed[line]);
            // A capture shows data that changes with the edge as it became.
            self.latched &= !(u8::from(self.changed[line] == at) << line);
            rest &= rest - 1;
        }
        if latest != NEVER {
            let ([setup, _], edge) = (self.data_limits(), self.edge_at(at));
            checker.measure_against(Rule::T_DVCH, setup.time, at, at.since(latest), || {
                message!("the data of {instruction} changed {measured} before C {}", edge)
                    .citing(setup.source)
            });
        }
    }

    #[inline]
    fn edge_at(&self, time: Time) -> &'static str {
        if time == self.clock.fell { "fell" } else { "rose" }
    }

    /// These data lines change.
    #[inline]
    pub(in crate::spi) fn change(&mut self, checker: &mut Checker, at: Time, lines: u8) {
        if self.latched & lines != 0 {
            self.latched &= !lines;
            let [_, hold] = self.data_limits();
            checker.measure_against(Rule::T_CHDX, hold.time, at, at.since(self.latched_at), || {
                let edge = self.edge_at(self.latched_at);
                message!("the data of {instruction} changed {measured} after C {}", edge)
                    .citing(hold.source)
            });
        }
        let mut rest = lines;
        while rest != 0 {
            self.changed[rest.trailing_zeros() as usize & 7] = at;
            rest &= rest - 1;
        }
        self.last_change = at;
    }

    /// The controller samples the bits that are out.
    #[inline]
    pub(in crate::spi) fn sample(&mut self, checker: &mut Checker, at: Time) {
        let (valid, measured) =
            (&self.limits.valid, at.since(self.launched_at) + self.sample_offset);
        checker.measure_against(Rule::T_CLQV, valid.time, at, measured, || {
            let edge = if self.launched_at == self.clock.fell { "falls" } else { "rises" };
            let template = match self.has_board_delay {
                true => "the data of {instruction} is sampled {measured} after C {}, less board_delay, before it is valid|the data of {instruction} is sampled {measured} before C {} at the flash, given board_delay",
                false => "the data of {instruction} is sampled {measured} after C {}, before it is valid (is sample_delay set?)",
            };
            message!(template, edge).citing(valid.source)
        });
        (self.sampled_at, self.latched) = (at, 0);
    }

    /// It samples bits that came back from a hold at `resumed`.
    pub(super) fn sample_after_hold(&self, checker: &mut Checker, at: Time, resumed: Time) {
        if resumed > self.launched_at {
            let measured = at.since(resumed) + self.sample_offset;
            checker.measure_against(Rule::T_CLQV, self.limits.valid.time, at, measured, || {
                message!("the data of {instruction} is sampled {measured} after a hold ends, before it is valid|the data of {instruction} is sampled {measured} before a hold ends, given board_delay")
            });
        }
    }

    /// The chip sends new bits.
    #[inline]
    pub(in crate::spi) fn launch(&mut self, checker: &mut Checker, at: Time) {
        self.bits_go(checker, at);
        (self.launched_at, self.sampled_at) = (at, NEVER);
    }

    #[inline]
    fn bits_go(&self, checker: &mut Checker, at: Time) {
        if self.sampled_at != NEVER {
            let measured =
                at.since(self.sampled_at) + self.limits.output_hold.time.0 - self.sample_offset;
            checker.measure_against(Rule::T_CLQX, Time::ZERO, at, measured, || {
                message!("a bit of {instruction} lasts {measured} past the sample point|a bit of {instruction} has gone {measured} before it is sampled")
            });
        }
    }

    /// While this stays the same, so do the limits, and no clock has asked for other needs.
    #[inline]
    pub(in crate::spi) fn era(&self) -> [u64; 2] {
        [self.limits.id, self.rises]
    }

    /// What the clock needs under these limits.
    #[inline]
    pub(in crate::spi) fn clock_needs(checker: &Checker, limits: &Limits) -> Needs {
        Needs {
            high: checker.quiet_from(Rule::T_CH, limits.high.time),
            low: checker.quiet_from(Rule::T_CL, limits.low.time),
            period: checker.quiet_from(limits.frequency, limits.period.time),
        }
    }

    /// The same from a launch to its sample, and from a sample to the next launch.
    #[inline]
    pub(in crate::spi) fn output_needs(&self, checker: &Checker) -> [i64; 2] {
        let Limits { valid, output_hold, .. } = &*self.limits;
        [
            checker.quiet_from(Rule::T_CLQV, valid.time) - self.sample_offset,
            checker.quiet_from(Rule::T_CLQX, Time::ZERO) + self.sample_offset - output_hold.time.0,
        ]
    }

    /// The same from S falling to the first rising C.
    #[inline]
    pub(in crate::spi) fn lead_need(&self, checker: &Checker) -> i64 {
        checker.harmless_from(Rule::T_SLCH, checker.limit(Rule::T_SLCH).unwrap_or_default())
    }

    /// The setup and hold times that break no rule and set no margin, in any part of such a frame.
    pub(in crate::spi) fn data_needs(&self, checker: &Checker) -> [i64; 2] {
        let ([setup, hold], [usual_setup, usual_hold]) = (self.data_limits(), &self.usual);
        let [setup, hold] = [setup.time.max(usual_setup.time), hold.time.max(usual_hold.time)];
        [checker.harmless_from(Rule::T_DVCH, setup), checker.harmless_from(Rule::T_CHDX, hold)]
    }

    /// The same for S to stay high after such a frame, and to rise after its last rising C.
    #[inline]
    pub(in crate::spi) fn deselect_needs(&self, checker: &Checker) -> [i64; 2] {
        [
            checker.harmless_from(Rule::T_SHSL, self.pause),
            checker.harmless_from(Rule::T_CHSH, self.limits.lag.time),
        ]
    }

    /// Whether S has been high for so long, with no rising C.
    #[inline]
    pub(in crate::spi) fn has_rested(&self, now: Time, pause: i64) -> bool {
        self.idle_rise == NEVER && now.since(self.deselected) >= pause
    }

    /// Passes over a frame like the last that is known to meet those needs.
    #[inline]
    pub(super) fn skip_frame(&mut self, rose: Time, deselected: Time) {
        (self.clock.rose, self.deselected) = (rose, deselected);
    }

    /// Passes over clock edges that are known to meet those needs.
    #[inline]
    pub(in crate::spi) fn skip_clock(&mut self, rose: Time, fell: Time) {
        (self.clock.rose, self.clock.fell) = (rose, fell);
    }

    /// The same for latches, of which the last used these lines.
    #[inline]
    pub(in crate::spi) fn skip_latches(&mut self, last: Time, lines: u8) {
        (self.latched_at, self.latched) = (last, lines);
    }

    /// The same for outputs.
    #[inline]
    pub(in crate::spi) fn skip_outputs(&mut self, launched_at: Time, sampled_at: Time) {
        (self.launched_at, self.sampled_at) = (launched_at, sampled_at);
    }
}

#[inline]
fn judge(checker: &mut Checker, limits: &Limits, interval: Interval, at: Time, measured: i64) {
    let (rule, limit) = match interval {
        Interval::Period => (limits.frequency, &limits.period),
        Interval::High => (Rule::T_CH, &limits.high),
        Interval::Low => (Rule::T_CL, &limits.low),
    };
    checker.measure_against(rule, limit.time, at, measured, || {
        let message = match interval {
            Interval::Period => too_fast(limits, Time(measured)),
            Interval::High => message!("C was high for {measured} in {instruction}"),
            Interval::Low => message!("C was low for {measured} in {instruction}"),
        };
        message.citing(limit.source)
    });
}

/// Names the dummy count that would do, if there is one.
fn too_fast(limits: &Limits, period: Time) -> Message {
    let Some((count, table)) = &limits.dummies else {
        return message!("the clock period was {measured} ({frequency}) in {instruction}");
    };
    let allowed = table.clocks.iter().zip(&table.periods).filter(|(_, limit)| limit.time <= period);
    let count = Arg::Count((*count).into());
    match allowed.map(|(&clocks, _)| clocks).min() {
        Some(enough) => message!(
            "the clock period was {measured} ({frequency}) in {instruction} with {} dummy clocks, where {} would do",
            count,
            Arg::Count(enough.into())
        )
        .with_help("set that dummy count in the flash and in the controller, or slow the clock"),
        None => message!(
            "the clock period was {measured} ({frequency}) in {instruction}, too short for any dummy count"
        ),
    }
}
