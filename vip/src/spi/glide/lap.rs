//! A glide through a whole frame, as long as that is the same read as the one before.
//!
//! Fetches and polls are too short to repay a glide for each phase. A *lap* lists every step from S
//! falling to S rising, and stops only to check the opcode and to fetch the answer. The engine then
//! accounts for the frame at once. If the frame turns out to be any other, its steps are made anew.

use super::gates::{Gate, Pace};
use super::{C, END, Glide, Move, NO_ERA, PADDING};
use crate::base::Time;
use crate::chip::Chip;
use crate::spi::Engine;
use crate::spi::layout::{FLOAT, NEVER, Phase, Role, both};
use crate::spi::wire::driver::Forecast;
use crate::spi::wire::levels;
use crate::spi::wire::timing::Timing;

const S: u64 = levels::S as u64;
/// The place of the first rising C. S falls one place before it in mode 0, and two in mode 3.
const FIRST_RISE: usize = 3;

/// How far a lap has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Leg {
    /// The glide is no lap.
    None,
    Opcode,
    /// Address, mode bits and dummy clocks.
    Head,
    Answer,
    /// The first bits of a second register byte.
    Tail,
    /// S has risen.
    Closing,
}

/// The frame that may come again.
#[derive(Clone, Copy)]
pub(super) struct Lap {
    plan: usize,
    /// Its opcode and the lines of that, unless it goes on without one.
    opcode: Option<(u8, u8)>,
    address: Option<Phase>,
    mode: Option<(Phase, u32)>,
    answer: Phase,
    /// The places of the last rising C of its opcode and of its head, and how many bytes it fetches.
    stops: [usize; 2],
    bytes: usize,
    /// The last place that those bytes reach. If a status byte begins like the one before it, that
    /// includes the launch of its first bits.
    end: usize,
    /// The places at which its address, mode bits, dummy clocks and data begin.
    marks: [usize; 4],
    pace: Pace,
    /// The levels once S has fallen, but for the lines that are plain data: in the opcode, in the
    /// head, and in the answer.
    selected: u64,
    free: [u64; 3],
    /// The lines that must stand still at a falling C in each.
    watched: [u64; 3],
    /// The harmless times for S to be high, before the first rising C, and after the last.
    pause: i64,
    lead: i64,
    lag: i64,
    /// What the open lap has shown.
    sent: [u32; 2],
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

    /// Whether the next frame may repeat the last.
    #[inline]
    pub(crate) fn expects_lap(&self) -> bool {
        self.lap.is_some()
    }

    /// Whatever comes next is not known to repeat the last frame.
    pub(crate) fn forget_lap(&mut self) {
        self.lap = None;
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
    /// Judges a time stamp in the plain way, and tells whether it has ended a frame. Prepares a lap
    /// if that is a read like the one before.
    #[inline(always)] // As a call it costs a page program 200 instructions.
    pub(crate) fn judge_and_plan(
        &mut self,
        glide: &mut Glide,
        chip: &mut Chip,
        at: Time,
        pins: u64,
    ) -> bool {
        let changed = pins ^ self.wire.pins();
        if glide.lap.as_ref().is_some_and(|lap| changed & !(lap.free[0] | C) != 0) {
            glide.lap = None;
        }
        self.judge(chip, at, pins);
        if self.has_ended && changed != 0 && self.exchange.journal().repeats() {
            (glide.lap, glide.is_lap_laid) = (self.lap(chip), false);
        }
        self.has_ended
    }

    #[inline(never)]
    fn lap(&self, chip: &Chip) -> Option<Lap> {
        let (wire, checker, passage) = (&self.wire, &chip.checker, self.exchange.journal().now());
        let number = self.exchange.repeatable(chip)?;
        let (plan, timing, delays) =
            (self.exchange.device().plan(number), wire.timing(), wire.driver().delays());
        let find = |role| plan.layout.into_iter().find(|phase| phase.role == role);
        let answer = find(Role::Output).filter(|phase| !phase.double)?;
        let opcode_clocks =
            if passage.is_continued { 0 } else { 8 / usize::from(passage.mode.lines) };
        let after = |role| {
            let earlier = plan.layout.iter().filter(|phase| phase.role <= role);
            FIRST_RISE
                + 2 * earlier.fold(opcode_clocks, |sum, phase| sum + usize::from(phase.beats))
                - 2
        };
        let stops = [Role::Opcode, Role::Dummy].map(after);
        // The last falling C launches the byte after the last.
        let bytes = if passage.address.is_some() {
            usize::try_from(passage.count).ok()?.min(END) + 1
        } else {
            1
        };

        let (mut needs, [valid, held]) =
            (Timing::clock_needs(checker, &plan.limits), timing.output_needs(checker));
        (needs.high, needs.low) = (needs.high.max(held), needs.low.max(valid));
        let pace = Pace::new(needs, timing.data_needs(checker), timing.clock(), false)?;
        let [pause, lag] = timing.deselect_needs(checker);
        let [narrow, wide] = wire.idle_data(plan.is_wide)?.map(|lines| both(lines.into()));
        let sent = both((crate::spi::frame::codes(answer.lines)[0][0] >> 8).into());
        let free = [narrow, wide, wide & !sent];
        let lap = Lap {
            plan: number,
            opcode: passage
                .opcode
                .filter(|_| !passage.is_continued)
                .map(|code| (code, passage.mode.lines)),
            address: find(Role::Address),
            mode: find(Role::Mode)
                .map(|it| (it, u32::from(passage.mode_bits) >> (8 - it.beats * it.lines))),
            answer,
            stops,
            bytes,
            end: stops[1]
                + 2 * bytes * usize::from(answer.beats)
                + usize::from(self.exchange.begins_alike(number)),
            marks: [stops[0], after(Role::Address), after(Role::Mode), stops[1]],
            pace,
            selected: wire.pins() & !S,
            free,
            watched: free.map(|free| pace.gate(true, free).watched),
            pause: pause.max(delays.float.0),
            lead: timing.lead_need(checker),
            lag: lag.max(held),
            sent: [0; 2],
        };
        let keeps_up = delays.hold == Time::ZERO || delays.valid.0 <= pace.clock.period;
        (keeps_up && lap.end + 3 < END && passage.count < bytes as u64 + u64::from(bytes == 1))
            .then_some(lap)
    }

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
            let legs = [
                FIRST_RISE..stops[0].max(FIRST_RISE),
                stops[0].max(FIRST_RISE)..stops[1],
                stops[1]..end,
            ];
            for (places, free) in
                legs.into_iter().zip(free).filter(|(places, _)| !places.is_empty())
            {
                glide.lay(places, [pace.gate(true, free), pace.gate(false, free)]);
            }
            glide.lay(end..end + 3, [Gate::CLOSED]);
            (glide.is_lap_laid, glide.rolls, glide.paced.0) = (true, false, NO_ERA);
            (glide.laid.0, glide.pace, glide.phase.double, glide.single) = (0..0, pace, false, 1);
            (glide.latched_at, glide.is_renewable) = (NEVER, false);
            let delays = self.wire.driver().delays();
            glide.delays = [delays.hold, delays.valid];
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
        (glide.free, glide.first_launch, glide.opening) =
            (free[0], END + 1, Forecast::steady(FLOAT));
        true
    }

    /// Takes a step that is not the next edge of the list, if it belongs to the lap. `now` is the
    /// time of the step before it, which is earlier.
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
        if levels & S != 0 {
            return matches!(glide.leg, Leg::Answer | Leg::Tail)
                && self.close_lap(glide, time, levels);
        }
        let Some(lap) = glide.lap.as_ref().filter(|_| !glide.has_room()) else { return false };
        let (high, free, watched) = (lap.pace.clock.high, lap.free, lap.watched);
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
        // The answer begins with its first edge, for which the controller may let go of the lines.
        let is_edge =
            (levels ^ glide.levels[last]) & watched[1 + usize::from(glide.leg != Leg::Head)] == C
                && levels & C == 0
                && time.since(glide.times[last]) >= high;
        let was = glide.leg;
        let leg = match was {
            _ if levels == glide.levels[last] => return true,
            Leg::Head if is_edge && self.fetch_answer(glide, chip, time, levels) => Leg::Answer,
            Leg::Answer if is_edge && self.fetch_tail(glide, chip) => Leg::Tail,
            _ => return false,
        };
        (glide.leg, glide.free) = (leg, free[2]);
        // The step that passes this gate is the only one that may move the answer's lines.
        glide.watched[last] = watched[2];
        glide.list(time, levels);
        true
    }

    #[inline(always)] // Its call costs a status poll more than an instruction an edge.
    fn fetch_answer(&self, glide: &mut Glide, chip: &Chip, time: Time, levels: u64) -> bool {
        let Some(lap) = &glide.lap else { return false };
        let (Lap { plan, answer, stops, bytes, .. }, mut sent) = (*lap, [0; 2]);
        let mut place = stops[0] + 2;
        if let Some(phase) = lap.address {
            let bits = glide.gather(place, phase.beats.into(), phase.lines);
            (sent[0], place) = (bits as u32, place + 2 * usize::from(phase.beats));
            if bits >> 32 != 0 {
                return false;
            }
        }
        if let Some((phase, usual)) = lap.mode {
            let bits = glide.gather(place, phase.beats.into(), phase.lines);
            sent[1] = bits as u32 & !((bits >> 32) as u32);
            if (bits ^ u64::from(usual)) & both(phase.care) != 0
                || sent[1] != usual && self.exchange.minds_mode_bits()
            {
                return false;
            }
        }
        let (fetched_at, index) = (glide.times[stops[1] & END], stops[1].div_ceil(2) + PADDING);
        if !self.exchange.foresee(
            chip,
            plan,
            sent[0],
            [fetched_at, time],
            &mut glide.bytes[..bytes],
        ) {
            return false;
        }
        glide.expand(index, bytes, answer);
        glide.codes[(index + bytes * usize::from(answer.beats)).min(END + PADDING)] =
            glide.codes[index];
        (glide.codes[index - 1], glide.first_launch) = (FLOAT, stops[1] + 1);
        glide.lap.iter_mut().for_each(|lap| lap.sent = sent);
        !self.wire.is_contested(levels, (glide.codes[index] >> 8) as u8)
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
        let (rise, delays) = (last - (!last & 1), self.wire.driver().delays());
        let (launched_at, code) = glide.launch(last / 2);
        let bits = (rise - lap.stops[1]) / 2 * usize::from(lap.answer.lines);
        // C may fall with S, outside the frame.
        let is_harmless = (levels ^ glide.levels[last]) & !(lap.free[2] | !levels & C) == S
            && rise > lap.stops[1]
            && time.since(glide.times[rise]) >= lap.lag
            && (delays.hold == Time::ZERO || time.since(launched_at) >= delays.valid.0)
            && self.exchange.takes_length(bits)
            && self.wire.stays_known(levels);
        if is_harmless {
            glide.list(time, levels);
            glide.watched[(last + 1) & END] = 0;
            (glide.leg, glide.first_launch) = (Leg::Closing, END + 1);
            glide.opening = Forecast::release(code, time, delays.hold, delays.float);
        }
        is_harmless
    }

    /// Time has moved on from S rising: accounts for the whole lap. Returns the last levels.
    #[inline]
    pub(crate) fn finish_lap(&mut self, glide: &mut Glide, chip: &mut Chip) -> u64 {
        let (first, end) = (usize::from(glide.first), usize::from(std::mem::take(&mut glide.last)));
        let Some(lap) = &glide.lap else { return glide.levels[end] };
        let (Lap { plan, stops, marks, answer, sent, .. }, last) = (*lap, end - 1);
        let started_high = self.wire.pins() & C != 0;
        let (rise, at, levels) = (last - (!last & 1), glide.times[end], glide.levels[end]);
        glide.watched[end] = if end & 1 != 0 { lap.watched[2] } else { !0 };
        (glide.leg, glide.first_launch) = (Leg::None, stops[1] + 1);

        if let Some(history) = &mut self.history {
            history
                .stamp(glide.times[first], glide.steps(first)[0].map_or(0, |(_, levels)| levels));
        }
        self.keep_stamps(glide, first, end);
        self.skip_launches(glide, (last - stops[1]).div_ceil(2));
        self.history.iter_mut().for_each(|history| history.launch(at, FLOAT));
        self.follow_data(glide, chip, rise, end);
        self.wire.skip_frame(levels, ((rise + 2 - FIRST_RISE) / 2) as u64, glide.times[rise], at);

        let bits = (rise - stops[1]) / 2 * usize::from(answer.lines);
        let time = |place: usize| glide.times[place.max(first) & END];
        let [address, mode, dummy, data] = marks.map(time);
        let times = [time(first), address, mode, dummy, data, time(stops[1] + 1), at];
        let clock = self.exchange.journal().bins.clock_modes[usize::from(started_high)];
        chip.coverage.hit(clock);
        self.exchange.repeat(chip, plan, sent, times, &glide.bytes[..bits / 8], (bits % 8) as u8);
        self.has_ended = true;
        levels
    }
}
