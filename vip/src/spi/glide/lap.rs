//! A glide through a whole frame, as long as that is the one that was expected.
//!
//! Fetches and polls are too short to repay a glide for each phase. A *lap* lists every step from S
//! falling to S rising, and stops only to check the opcode and to fetch the answer. The engine then
//! accounts for the frame at once. If the frame turns out to be any other, its steps are made anew.

use super::course::{Course, FIRST_RISE};
use super::gates::{Gate, Weave};
use super::{C, END, Glide, Move, PADDING};
use crate::base::Time;
use crate::chip::Chip;
use crate::spi::Engine;
use crate::spi::layout::{FLOAT, NEVER, both};
use crate::spi::wire::driver::Forecast;
use crate::spi::wire::levels;

const S: u64 = levels::S as u64;

/// How far a lap has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Leg {
    /// The glide is no lap.
    None,
    Opcode,
    /// Address, mode bits and dummy clocks.
    Head,
    Answer,
    /// The falling C after an instruction that is only an opcode, or after a register byte.
    Tail,
    /// S has risen.
    Closing,
}

impl Glide {
    #[inline]
    pub(crate) fn is_lap(&self) -> bool {
        self.leg != Leg::None
    }

    /// Whether S has risen in the last step of a lap.
    #[inline]
    pub(crate) fn is_closing(&self) -> bool {
        self.leg == Leg::Closing
    }

    /// Whether the next frame may be a lap.
    #[inline]
    pub(crate) fn expects_lap(&self) -> bool {
        self.lap.is_some()
    }

    /// Whether this is a lap in which nothing has changed at this time, that of the last step.
    #[inline]
    pub(crate) fn is_resting_lap(&self, time: Time) -> bool {
        let last = usize::from(self.last);
        self.is_lap() && self.times[last] < time && self.moves[last].at != time
    }

    /// Takes back a lap that began `at` the present time, and tells whether there was one.
    #[inline]
    pub(crate) fn cancel_lap(&mut self, at: Time) -> bool {
        let is_fresh = self.is_lap() && self.times[usize::from(self.first)] == at;
        if is_fresh {
            (self.last, self.leg) = (0, Leg::None);
        }
        is_fresh
    }

    /// Lays the gates of the lap that is expected.
    #[inline(never)]
    fn lay_lap(&mut self) {
        let Some(lap) = &self.lap else { return };
        let (stops, end, watched) = (lap.stops, lap.end, lap.watched);
        let weave = Weave { pace: lap.pace, free: lap.free[0], is_high: false, double: false };
        (self.purpose, self.delays, self.latched_at) = (lap.purpose, lap.delays, NEVER);
        self.pace = lap.pace;
        self.lay(1..end + 1, &weave.pattern());
        let mut place = stops[0].max(FIRST_RISE);
        while place < end {
            self.watched[place & END] = watched[1 + usize::from(place >= stops[1])];
            place += 2;
        }
        (end..end + 3)
            .for_each(|place| (self.watched[place & END], self.expected[place & END]) = (0, C));
        self.laid.0.start = self.laid.0.start.max(end + 4);
        (self.phase.double, self.single, self.is_lap_laid) = (false, 1, true);
        (self.rolls, self.is_renewable, self.steady_until) = (false, false, NEVER);
        // The place before the first is that of no glide.
        self.set_gate(0, Gate::CLOSED);
    }

    /// Lays out the codes of the lap's bytes, and of a next one that begins like the first.
    #[inline(always)] // Its call costs a fetch half an instruction an edge.
    fn expand_answer(&mut self) {
        let Some(Course { answer, stops, bytes, .. }) = self.lap else { return };
        let index = stops[1].div_ceil(2) + PADDING;
        self.expand(index, bytes, answer);
        self.codes[(index + bytes * usize::from(answer.beats)).min(END + PADDING)] =
            self.codes[index];
        self.codes[index - 1] = FLOAT;
    }

    /// Ends a lap with nothing judged, and returns all its steps.
    pub(crate) fn abandon_lap(&mut self) -> Vec<(Time, u64)> {
        let places = usize::from(self.first)..=usize::from(std::mem::take(&mut self.last));
        (self.lap, self.leg) = (None, Leg::None);
        let steps = places.clone().flat_map(|place| self.steps(place)).flatten().collect();
        // Time goes back for them, so these would look like changes to come.
        self.moves[places].fill(Move::default());
        steps
    }
}

impl Engine {
    /// Begins a lap if S falls with these levels at `now`. Nothing else is left to judge.
    #[inline]
    pub(crate) fn begin_lap(&self, glide: &mut Glide, now: Time, levels: u64) -> bool {
        let Some(lap) = &glide.lap else { return false };
        let (timing, old, pace, free) = (self.wire.timing(), self.wire.pins(), lap.pace, lap.free);
        // C may fall with S, outside the frame.
        let (is_high, rises) = (levels & C != 0, levels & !old & C);
        let is_same = ((levels ^ lap.selected) & !(free[0] | C)
            | (old ^ S ^ levels) & !(free[0] | C)
            | rises)
            == 0;
        if !is_same || !timing.has_rested(now, lap.pause) {
            return false;
        }
        let changed_at = if (old ^ levels) & free[0] != 0 { now } else { timing.data_edges()[1] };
        let lead = lap.lead.max(changed_at.0 + pace.setup - now.0)
            - if is_high { pace.clock.low } else { 0 };
        let (stops, end, first) = (lap.stops, lap.end, FIRST_RISE - 1 - usize::from(is_high));
        let leg = if lap.opcode.is_some() { Leg::Opcode } else { Leg::Head };
        if !glide.is_lap_laid {
            glide.lay_lap();
        }
        (glide.watched[stops[0] & END], glide.watched[stops[1] & END], glide.watched[end & END]) =
            (0, 0, 0);
        if is_high {
            glide.set_gate(FIRST_RISE - 1, pace.gate(false, 0));
        }
        glide.set_gate(first, Gate { least: lead.max(1), ..pace.gate(is_high, free[0]) });
        (glide.times[first], glide.levels[first]) = (now, levels);
        (glide.first, glide.last, glide.leg, glide.has_moves) =
            (first as u8, first as u8, leg, false);
        (glide.free, glide.echo, glide.first_launch, glide.opening) =
            (free[0], 0, END + 1, Forecast::steady(FLOAT));
        true
    }

    /// Takes a step that is not the next edge of the list, if it belongs to the lap. `now` is the
    /// time of the step before it, which changed nothing unless it was earlier.
    #[inline]
    pub(crate) fn go_on(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) -> bool {
        let last = usize::from(glide.last);
        if levels & S != 0 && matches!(glide.leg, Leg::Answer | Leg::Tail) {
            return self.close_lap(glide, time, levels);
        }
        let Some(lap) = glide.lap.as_ref().filter(|_| !glide.has_room()) else { return false };
        let (high, free, watched, echo) = (lap.pace.clock.high, lap.free, lap.watched, lap.echo);
        if let (Leg::Opcode, Some((opcode, lines))) = (glide.leg, lap.opcode) {
            if glide.gather(FIRST_RISE, 8 >> lines.trailing_zeros(), lines) != opcode.into() {
                return false;
            }
            (glide.leg, glide.free) = (Leg::Head, free[1]);
            if last != lap.stops[1] {
                glide.watched[last] = watched[1];
                return glide.take(time, levels) || glide.take_between(time, levels, now);
            }
        }
        if levels & S != 0 {
            return lap.bytes == 0 && self.close_lap(glide, time, levels);
        }
        // The answer begins with its first edge, for which the controller may let go of the lines.
        let is_edge =
            (levels ^ glide.levels[last]) & watched[1 + usize::from(glide.leg != Leg::Head)] == C
                && levels & C == 0
                && time.since(glide.times[last]) >= high;
        let was = glide.leg;
        let leg = match was {
            _ if levels == glide.levels[last] => return true,
            Leg::Head if is_edge && lap.bytes == 0 => Leg::Tail,
            Leg::Head if is_edge && self.fetch_answer(glide, chip, time, levels) => Leg::Answer,
            Leg::Answer if is_edge && self.fetch_tail(glide, chip) => Leg::Tail,
            _ => return false,
        };
        (glide.leg, glide.free, glide.echo) = (leg, free[2], echo);
        // The step that passes this gate is the only one that may move the answer's lines.
        glide.watched[last] = watched[2];
        glide.list(time, levels);
        true
    }

    /// Lays out the answer, whose first bits this step launches.
    #[inline]
    fn fetch_answer(&self, glide: &mut Glide, chip: &Chip, time: Time, levels: u64) -> bool {
        let Some(lap) = &glide.lap else { return false };
        let (launch, is_array) = (lap.stops[1] + 1, lap.address.is_some());
        let is_fetched = match is_array {
            true => self.fetch_cells(glide, chip),
            // The last poll has left its codes in place.
            false => time < glide.steady_until || self.fetch_status(glide, time),
        };
        glide.first_launch = launch;
        is_fetched && !self.wire.is_contested(levels, (glide.launch(launch / 2).1 >> 8) as u8)
    }

    #[inline]
    fn fetch_cells(&self, glide: &mut Glide, chip: &Chip) -> bool {
        let Some(lap @ Course { address: Some(phase), .. }) = &glide.lap else { return false };
        let place = lap.stops[0] + 2;
        let bits = glide.gather(place, phase.beats.into(), phase.lines);
        let mut sent = [bits as u32, 0];
        if let Some((mode, usual)) = lap.mode {
            let place = place + 2 * usize::from(phase.beats);
            let bits = glide.gather(place, mode.beats.into(), mode.lines);
            sent[1] = bits as u32 & !((bits >> 32) as u32);
            if (bits ^ u64::from(usual)) & both(mode.care) != 0
                || sent[1] != usual && self.exchange.minds_mode_bits()
            {
                return false;
            }
        }
        let bytes = &mut glide.bytes[..lap.bytes];
        let is_plain = bits >> 32 == 0 && self.exchange.foresee(chip, lap.plan, sent[0], bytes);
        glide.sent = sent;
        glide.expand_answer();
        is_plain
    }

    /// Whether the status stays the same from its fetch until the launch at `time`.
    #[inline(never)]
    fn fetch_status(&self, glide: &mut Glide, time: Time) -> bool {
        let Some(lap) = &glide.lap else { return false };
        (glide.bytes[0], glide.steady_until) =
            self.exchange.foresee_status(lap.plan, glide.times[lap.stops[1] & END]);
        glide.expand_answer();
        time < glide.steady_until
    }

    /// After a register byte, the last falling C launches the first bits of another.
    #[inline]
    fn fetch_tail(&self, glide: &mut Glide, chip: &Chip) -> bool {
        let Some(lap) = glide.lap.as_ref().filter(|lap| lap.address.is_none()) else {
            return false;
        };
        let (last, lines) = (usize::from(glide.last), lap.answer.lines);
        let byte = self.exchange.foresee_second(chip, lap.plan, glide.times[last]);
        glide.codes[last.div_ceil(2) + PADDING] =
            crate::spi::frame::codes(lines)[usize::from(byte)][0];
        glide.watched[(last + 1) & END] = 0;
        true
    }

    /// S rises: lists that step too, if it is harmless.
    #[inline]
    fn close_lap(&self, glide: &mut Glide, time: Time, levels: u64) -> bool {
        let (Some(lap), last) = (&glide.lap, usize::from(glide.last)) else { return false };
        let (rise, [hold, valid]) = (last - (!last & 1), glide.delays);
        let (launched_at, code) =
            if lap.bytes == 0 { (NEVER, FLOAT) } else { glide.launch(last / 2) };
        let bits = (rise - lap.stops[1]) / 2 * usize::from(lap.answer.lines);
        // C may fall with S, outside the frame.
        let is_harmless = (levels ^ glide.levels[last]) & !(lap.free[2] | !levels & C) == S
            && (rise > lap.stops[1] || lap.bytes == 0)
            && time.since(glide.times[rise]) >= lap.lag
            && (hold == Time::ZERO || time.since(launched_at) >= valid.0)
            && (lap.address.is_none() || self.exchange.takes_length(bits))
            && self.wire.stays_known(levels);
        if is_harmless {
            glide.list(time, levels);
            glide.watched[(last + 1) & END] = 0;
            (glide.leg, glide.first_launch) = (Leg::Closing, END + 1);
            if code != FLOAT {
                glide.opening =
                    Forecast::release(code, time, hold, self.wire.driver().delays().float);
            }
        }
        is_harmless
    }

    /// Time has moved on from S rising: accounts for the whole lap. Returns the last levels.
    #[inline]
    pub(crate) fn finish_lap(&mut self, glide: &mut Glide, chip: &mut Chip) -> u64 {
        let (first, end) = (usize::from(glide.first), usize::from(std::mem::take(&mut glide.last)));
        let Some(lap) = &glide.lap else { return glide.levels[end] };
        let (&Course { plan, stops, answer, bytes, is_repeat, .. }, last) = (lap, end - 1);
        let (rise, at, levels) = (last - (!last & 1), glide.times[end], glide.levels[end]);
        glide.watched[end] = if end & 1 != 0 { lap.watched[2] } else { !0 };
        (glide.leg, glide.first_launch) = (Leg::None, stops[1] + 1);
        let clock =
            self.exchange.journal().bins.clock_modes[usize::from(self.wire.pins() & C != 0)];
        chip.coverage.hit(clock);
        let before = self.exchange.journal().now().showed_ready;
        self.exchange.reopen();
        if !is_repeat {
            self.turn_to(lap, chip, glide.times[rise]);
        }

        match &mut self.history {
            Some(history) if glide.has_moves => {
                history.stamp(glide.times[first], glide.steps(first)[0].map_or(0, |(_, it)| it));
                self.keep_stamps(glide, first, end);
            }
            Some(history) => history.stamps(&glide.times[first..=end], &glide.levels[first..=end]),
            None => {}
        }
        let time = |place: usize| glide.times[place.max(first) & END];
        if bytes == 0 {
            self.exchange.repeat_enable(chip, plan, [time(first), time(rise), at]);
        } else {
            self.skip_launches(glide, (last - stops[1]).div_ceil(2));
            self.history.iter_mut().for_each(|history| history.launch(at, FLOAT));
            self.wire.drive(FLOAT, false, at);
            let bits = (rise - stops[1]) / 2 * usize::from(answer.lines);
            let times =
                ([time(first), time(stops[1] + 1), at], |mark: usize| time(lap.marks[mark]));
            let bytes = &glide.bytes[..bits / 8];
            self.exchange.repeat(chip, plan, glide.sent, times, bytes, (bits % 8) as u8);
        }
        self.follow_data(glide, chip, rise, end);
        self.wire.skip_frame(levels, ((rise + 2 - FIRST_RISE) / 2) as u64, glide.times[rise], at);
        self.has_ended = true;
        if !is_repeat || self.exchange.journal().now().showed_ready != before {
            self.expect_after_lap(glide, chip);
        }
        levels
    }

    /// Makes the frame before a lap seem like the lap's own, whose last rising C was at `rose`.
    #[inline]
    fn turn_to(&mut self, lap: &Course, chip: &mut Chip, rose: Time) {
        let (limits, name, wrote) = self.exchange.turn_to(chip, lap.plan, &lap.passage);
        // Only an opcode's last bits can still be held when S has risen.
        let latched = if lap.bytes == 0 { (1u16 << lap.passage.mode.lines) - 1 } else { 0 };
        self.wire.turn_to(&mut chip.checker, limits, name, wrote);
        self.wire.timing_mut().skip_latches(rose, latched as u8);
    }
}
