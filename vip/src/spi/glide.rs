//! The one short cut: a *glide* lists the harmless edges of one phase, and judges them in one go.
//!
//! An edge is harmless if only C and plain data change with it, and if it comes late enough to break
//! no new rule and set no new margin. A glide ends with its phase, or at the first step that is not
//! such an edge. It then does for all its edges what [`Engine::judge`] would have done for each, and
//! a property test holds it to that. A reader who wants the rules can skip this file.

use super::Engine;
use super::frame::{self, Beat};
use super::layout::{Code, FLOAT, NEVER, Phase, Role};
use super::wire::driver::Forecast;
use super::wire::levels::{self, both};
use super::wire::timing::{Needs, Timing};
use crate::base::{Outputs, Pins, Time};
use crate::chip::Chip;

const C: u64 = levels::C as u64;
/// The place of a full glide's last edge. The list is filled so that it ends there.
const END: usize = u8::MAX as usize;
/// The threshold of a rule that has never been measured is longer than this.
const UNMEASURED: i64 = Time::MAX.0 / 4;
/// How many bytes a read looks ahead at first, and how many launches the outputs' history keeps.
const FIRST_BYTES: usize = 9;
const HISTORY: usize = 48;

/// What the edge after a place must be like.
#[derive(Clone, Copy, Default)]
struct Gate {
    /// The lines of which C alone may change.
    watched: u64,
    /// How long after this place's edge it may come.
    least: i64,
}

/// A change of the data between two edges. It counts if it is later than its place's edge.
#[derive(Clone, Copy, Default)]
struct Move {
    at: Time,
    /// The levels at that edge.
    from: u64,
}

pub(crate) struct Glide {
    /// For each edge its time, and the levels that stand until the next. The engine has judged the
    /// place `first`; `last` is 0 if there is no glide.
    times: [Time; END + 2],
    levels: [u64; END + 2],
    gates: [Gate; END + 2],
    moves: [Move; END + 1],
    first: u8,
    last: u8,
    phase: Phase,
    /// The lines that may move between edges, how long before and after a beat, and the last beat
    /// before the glide.
    free: u64,
    setup: i64,
    hold: i64,
    latched_at: Time,
    /// How long C must be high and low, and with whose edges the data may change.
    pace: Needs,
    /// The bytes being sent, and the codes that launch them from `first_launch` on: one for each
    /// place at double rate, and for each two otherwise.
    bytes: [u8; END + 1],
    codes: [Code; END + 1 + 16],
    first_launch: usize,
    single: u8,
    /// The outputs until that first launch, and the delays of each.
    opening: Forecast,
    delays: [Time; 2],
    /// The outputs' history is wanted.
    pub(crate) keeps_history: bool,
}

/// Where the codes begin, so that those of a byte that is partly out fit before them.
const PADDING: usize = 8;

impl Glide {
    pub(crate) fn new() -> Glide {
        Glide {
            times: [Time::ZERO; _],
            levels: [0; _],
            gates: [Gate::default(); _],
            moves: [Move::default(); _],
            first: 0,
            last: 0,
            phase: Phase::bytes(Role::Rest, 1, 0),
            free: 0,
            setup: 0,
            hold: 0,
            latched_at: NEVER,
            pace: Needs::default(),
            bytes: [0; _],
            codes: [FLOAT; _],
            first_launch: 0,
            single: 1,
            opening: Forecast::default(),
            delays: [Time::ZERO; 2],
            keeps_history: false,
        }
    }

    /// Lists a step, if there is a glide and the step is its next edge.
    #[inline(always)] // A call would cost a third as much again as all of it.
    pub(crate) fn take(&mut self, time: Time, levels: u64) -> bool {
        let last = usize::from(self.last);
        let Gate { watched, least } = self.gates[last];
        if (levels ^ self.levels[last]) & watched != C || time.since(self.times[last]) < least {
            return false;
        }
        (self.times[last + 1], self.levels[last + 1]) = (time, levels);
        self.last = self.last.wrapping_add(1);
        true
    }

    /// Lists a step that leaves C as it is, if it is harmless. `now` is the time of the step before.
    #[inline]
    pub(crate) fn take_between(&mut self, time: Time, levels: u64, now: Time) -> bool {
        let last = usize::from(self.last);
        let (edge, changed) = (self.times[last], levels ^ self.levels[last]);
        if last == END
            || last == 0
            || changed & !self.free != 0
            || time < now.max(edge)
            || time == Time::MAX
        {
            return false;
        }
        let mut wait = 0;
        if changed == 0 {
        } else if time == edge {
            if changed & self.gates[last - 1].watched != 0 || last == usize::from(self.first) {
                return false;
            }
        } else if self.moves[last].at <= edge {
            let is_high = levels & C != 0;
            let beat = if is_high || self.phase.double { last } else { last - 1 };
            let latched =
                if beat > usize::from(self.first) { self.times[beat] } else { self.latched_at };
            if time.since(latched) < self.hold {
                return false;
            }
            self.moves[last] = Move { at: time, from: self.levels[last] };
            wait = self.setup - if is_high && !self.phase.double { self.pace.low } else { 0 };
        } else if self.moves[last].at != time {
            return false;
        }
        self.levels[last] = levels;
        let gate = &mut self.gates[last];
        gate.least = gate.least.max(time.since(edge) + wait.max(changed.min(1) as i64));
        true
    }

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.last != 0
    }

    /// The time of the last edge and the levels since, if there is a glide.
    #[inline]
    pub(crate) fn latest(&self) -> Option<(Time, u64)> {
        let last = usize::from(self.last);
        (last != 0).then(|| (self.times[last], self.levels[last]))
    }

    /// Whether the last edge has launched new bits.
    #[inline]
    pub(crate) fn has_just_sent(&self) -> bool {
        self.last & self.single == 0 && usize::from(self.last) >= self.first_launch
    }

    /// The outputs since the last edge.
    #[inline]
    pub(crate) fn forecast(&self) -> Forecast {
        if usize::from(self.last) >= self.first_launch { self.sent_bits() } else { self.opening }
    }

    #[inline]
    pub(crate) fn sent_bits(&self) -> Forecast {
        let index = usize::from(self.last >> self.single) + PADDING;
        let at = self.times[usize::from(self.last & !self.single)];
        Forecast::change(
            [self.codes[index - 1], self.codes[index]],
            at,
            self.delays[0],
            self.delays[1],
        )
    }

    /// Each launch up to a place, the oldest first.
    #[inline]
    fn launches(&self, last: usize, most: usize) -> impl Iterator<Item = (Time, Code)> {
        let (single, end) = (usize::from(self.single), (last >> self.single) + 1);
        let start = (self.first_launch >> single).max(end.saturating_sub(most));
        (start..end).map(move |index| {
            (self.times[index << single & END], self.codes[(index & END) + PADDING])
        })
    }

    /// The bits of so many beats, from the one at `place` on.
    #[inline]
    fn gather(&self, place: usize, beats: usize) -> u32 {
        let Phase { lines, double, .. } = self.phase;
        let (mask, before) = (u32::from(self.phase.mask()), &self.levels[place - 1..]);
        let shift_in = |bits: u32, levels: u64| {
            bits << lines | levels as u32 & !((levels >> 32) as u32) & mask
        };
        match double {
            true => before[..beats].iter().fold(0, |bits, &levels| shift_in(bits, levels)),
            false => before[..2 * beats]
                .as_chunks::<2>()
                .0
                .iter()
                .fold(0, |bits, pair| shift_in(bits, pair[0])),
        }
    }

    /// Whole bytes from the beat at `place` on, in `BEATS` beats of `LINES` lines, `STEP` places apart.
    fn gather_bytes<
        const LINES: u32,
        const BEATS: usize,
        const STEP: usize,
        const PLACES: usize,
    >(
        &mut self,
        place: usize,
        count: usize,
    ) {
        let chunks = self.levels[place - 1..][..count * PLACES].as_chunks::<PLACES>().0;
        for (byte, levels) in self.bytes.iter_mut().zip(chunks) {
            let shift_in = |bits: u32, beat: usize| {
                bits << LINES | levels[beat * STEP] as u32 & ((1 << LINES) - 1)
            };
            *byte = (0..BEATS).fold(0, shift_in) as u8;
        }
    }
}

/// Makes `high` and `low` long enough for the period too. Of a period that is longer than both, the
/// last low time shows how to share it out.
#[inline]
fn share_out(needs: Needs, last_low: i64) -> Needs {
    let high = needs.high.max(needs.period - needs.low.max(last_low)).max(1);
    let low = needs.low.max(needs.period - high).max(1);
    Needs { high, low, period: high + low }
}

impl Engine {
    /// Begins a glide with this step, if it can. All up to `now` has been judged.
    #[inline(never)]
    pub(crate) fn take_off(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) -> bool {
        let (wire, frame) = (&self.wire, self.exchange.frame());
        let (timing, phase, old) = (wire.timing(), frame.phase(), wire.pins());
        let Some(plain) = wire.plain_data() else { return false };
        if phase.role == Role::Rest || chip.checker.watch.notes || !self.exchange.is_clear() {
            return false;
        }
        let (is_high, sends) = (old & C != 0, phase.role == Role::Output);
        let (clock, checker) = (timing.clock(), &chip.checker);
        // An opcode's limits are not known yet, so it keeps the last pace, and is checked at its end.
        let mut needs =
            timing.limits().map_or(glide.pace, |limits| Timing::clock_needs(checker, limits));
        let mut free = both(plain.into());
        let mut earliest = now.0 + 1;
        if sends {
            let [valid, held] = timing.output_needs(checker);
            let lines = (frame.upcoming() >> 8) as u8;
            let is_unclear =
                chip.wiring.recorded || chip.wiring.shared_data || wire.is_contested(lines);
            if is_unclear || phase.double && held > 0 {
                return false;
            }
            (needs.high, needs.low) =
                (needs.high.max(if phase.double { valid } else { held }), needs.low.max(valid));
            free &= !both(lines.into());
        } else {
            // The flash's own side of the lines may still show the end of the last answer.
            free =
                free & !(u64::from(phase.mask() * u8::from(phase.care != 0)) << 32) | both(0xFF00);
            earliest = earliest.max(wire.driver().settles_at().0);
        }
        if needs.high.max(needs.low).max(needs.period) >= UNMEASURED {
            return false;
        }
        let [setup, hold] = timing.data_needs(checker);
        let moves_on_fall = !phase.double && clock.high >= hold && clock.low >= setup;
        if moves_on_fall {
            (needs.high, needs.low) = (needs.high.max(hold), needs.low.max(setup));
        }
        let pace = share_out(needs, clock.low);

        // The first edge is measured from edges that the glide does not know.
        let [latched_at, changed_at] = timing.data_edges();
        let latches = matches!(frame.beat(!is_high), Beat::Latch(_));
        let lead = if clock.rose == NEVER {
            timing.selected().0 + timing.lead_need(checker)
        } else {
            NEVER.0
        };
        let ready = if sends { NEVER.0 } else { changed_at.0 + setup };
        let first_edge = match is_high {
            true if latches => ready.max(clock.rose.0 + pace.high),
            true => (lead.max(ready) - pace.low).max(clock.rose.0 + pace.high),
            false => lead.max(ready).max(clock.fell.0 + pace.low).max(clock.rose.0 + pace.period),
        };
        let first_gate = Gate {
            watched: if is_high && moves_on_fall { !free } else { !0 },
            least: first_edge.max(earliest).saturating_sub(now.0),
        };
        // Lines that come into use must have their level from the first step on.
        let lacking =
            if sends || phase.care == 0 { 0 } else { old & u64::from(phase.mask()) << 32 };
        let may_come = is_high && moves_on_fall && lacking & !both(plain.into()) == 0;
        let changed = levels ^ old ^ lacking;
        let is_edge = changed & first_gate.watched == C && time.since(now) >= first_gate.least;
        if !(is_edge || !sends && changed & !free == 0 && levels != old && time.0 >= earliest)
            || lacking != 0 && !(may_come && is_edge)
        {
            return false;
        }

        let edges = match sends {
            true => self.prepare_answer(glide, chip, pace, now, time),
            false => {
                let is_long = phase.role == Role::Input
                    && frame.left() == phase.beats
                    && self.exchange.plan().is_some_and(|plan| plan.length == 0);
                let most = (END - 2) >> u8::from(!phase.double);
                let beats = usize::from(frame.left());
                let beats = if is_long { most & !(beats - 1) } else { beats.min(most) };
                (glide.first_launch, glide.opening) = (END + 1, Forecast::steady(FLOAT));
                if phase.double {
                    beats + usize::from(!latches)
                } else {
                    2 * beats - usize::from(!is_high)
                }
            }
        };
        if edges == 0 {
            return false;
        }
        let first = END - edges;
        let after_high = Gate { watched: if moves_on_fall { !free } else { !0 }, least: pace.high };
        let after_low = Gate { watched: !0, least: pace.low };
        let pair = if is_high { [after_low, after_high] } else { [after_high, after_low] };
        glide.gates[first + 1..].as_chunks_mut().0.fill(pair);
        (glide.gates[first], glide.gates[END]) = (first_gate, Gate::default());
        (glide.times[first], glide.levels[first]) = (now, old ^ lacking);
        (glide.first, glide.last, glide.phase, glide.pace) =
            (first as u8, first as u8, phase, pace);
        (glide.free, glide.setup, glide.hold, glide.latched_at) = (free, setup, hold, latched_at);
        let is_taken = glide.take(time, levels) || glide.take_between(time, levels, now);
        glide.last *= u8::from(is_taken);
        is_taken
    }

    /// Lays out the bits that a glide will send, and returns its number of edges.
    #[inline]
    fn prepare_answer(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        pace: Needs,
        now: Time,
        time: Time,
    ) -> usize {
        let (frame, driver) = (self.exchange.frame(), self.wire.driver());
        let (Phase { lines, double, beats, .. }, delays) = (frame.phase(), driver.delays());
        let (beats, launched, is_high) =
            (usize::from(beats), usize::from(frame.launched()), self.wire.pins() & C != 0);
        // Each change of the outputs must be over, or be wiped out, when the next one comes.
        let between = if double { pace.high.min(pace.low) } else { pace.period };
        let launch = if double || is_high { time.0 } else { time.0 + pace.high };
        let keeps_up = delays.hold == Time::ZERO
            || delays.valid.0 <= between && driver.settles_at().0 <= launch;
        let Some(opening) = driver.forecast(now, None).filter(|_| keeps_up) else { return 0 };

        let count = self.exchange.journal().now().count as usize;
        let most = ((END - 2) >> u8::from(!double)) >> beats.trailing_zeros();
        let bytes = self.exchange.preview(
            chip,
            &mut glide.bytes[..count.clamp(FIRST_BYTES, END).min(most)],
            time,
        );
        // One more status byte is rarely read: S rises after its first edge.
        if bytes == 0 || bytes == 1 && count > 0 && launched == 0 {
            return 0;
        }
        let launches = bytes * beats - launched;
        let edges = if double { launches } else { 2 * launches + usize::from(!is_high) };
        glide.single = u8::from(!double);
        glide.first_launch = END - edges + 1 + usize::from(!double && !is_high);
        let (start, table) = ((glide.first_launch >> glide.single) + PADDING, frame::codes(lines));
        let mut index = start - launched;
        for &byte in &glide.bytes[..bytes] {
            glide.codes[index..index + 8].copy_from_slice(&table[usize::from(byte)]);
            index += beats;
        }
        glide.codes[start - 1] = driver.latest();
        (glide.opening, glide.delays) = (opening, [delays.hold, delays.valid]);
        edges
    }

    /// Ends a glide, and judges its steps before `time`. Returns the last step's levels.
    #[inline(never)]
    pub(crate) fn land(&mut self, glide: &mut Glide, chip: &mut Chip, time: Time) -> u64 {
        let (first, last) =
            (usize::from(glide.first), usize::from(std::mem::take(&mut glide.last)));
        let levels = glide.levels[last];
        let judged = last - usize::from(glide.times[last] >= time && last > first);
        if glide.moves[last].at >= time && glide.moves[last].at > glide.times[last] {
            (glide.levels[last], glide.moves[last].at) = (glide.moves[last].from, Time::ZERO);
        }
        let (phase, starts_high) = (glide.phase, self.wire.pins() & C != 0);
        // The place of the first beat, how many there were, and the place of the last.
        let is_late = starts_high && self.exchange.frame().beat(false) == Beat::Nothing
            || starts_high && !phase.double;
        let (place, single) = (first + 1 + usize::from(is_late), usize::from(!phase.double));
        let beats = (judged + 1 + single).saturating_sub(place) >> single;
        let beat = place + (beats << single) - 1 - single;
        let is_whole = beats == usize::from(self.exchange.frame().left());
        let bits = match phase.role {
            Role::Opcode | Role::Address | Role::Mode if beats > 0 => glide.gather(place, beats),
            _ => 0,
        };
        if beats == 0
            || phase.role == Role::Opcode
                && !(is_whole && self.keeps_pace(glide, chip, bits, beats))
        {
            self.replay(glide, chip, first, judged);
            return levels;
        }

        // All up to the last beat in bulk, and the little after it one by one.
        let (at, is_high) = (glide.times[beat], glide.levels[beat] & C != 0);
        let end = if phase.role == Role::Output { judged } else { beat };
        if chip.checker.has_open_violations() && phase.role != Role::Opcode {
            self.count_repeats(glide, chip, first, end);
        }
        let ends_high = glide.levels[end] & C != 0;
        let (timing, times) = (self.wire.timing_mut(), &glide.times);
        let clock = timing.clock();
        let before = if end - 1 > first {
            times[end - 1]
        } else if ends_high {
            clock.fell
        } else {
            clock.rose
        };
        if ends_high {
            timing.skip_clock(times[end], before)
        } else {
            timing.skip_clock(before, times[end])
        }
        let rises = (end - first + usize::from(!starts_high)) / 2;
        let at_beat =
            if glide.moves[beat].at > at { glide.moves[beat].from } else { glide.levels[beat] };
        if phase.role == Role::Output {
            self.land_answer(glide, chip, beat, judged);
            if (at_beat ^ glide.levels[judged]) & !C != 0 {
                self.follow_data(glide, chip, beat, judged, at_beat);
            }
            self.wire.skip_stamps(glide.levels[judged], rises as u64);
            return levels;
        }
        let used = self.exchange.frame().used_after(beats);
        self.wire.timing_mut().skip_latches(at, used);
        self.wire.skip_stamps(at_beat, rises as u64);
        if phase.role == Role::Input {
            self.land_bytes(glide, chip, place, beats, at);
        } else {
            self.exchange.latch_known(chip, bits, beats as u8, is_high, at);
        }
        self.tell_wire(chip);
        self.hand_out(chip, at);
        if beat < END {
            self.replay(glide, chip, beat, judged);
        }
        levels
    }

    /// Whether a whole opcode is an instruction that the glide's pace was slow enough for.
    #[inline]
    fn keeps_pace(&mut self, glide: &Glide, chip: &Chip, bits: u32, beats: usize) -> bool {
        let (_, earlier) = self.exchange.frame().unfinished();
        let opcode = (earlier << (beats * usize::from(glide.phase.lines)) | bits) as u8;
        let device = self.exchange.device_mut();
        let Some(plan) = device.find(opcode).filter(|_| opcode != 0xFF) else { return false };
        let (needs, pace) =
            (Timing::clock_needs(&chip.checker, &device.plan(plan).limits), glide.pace);
        !chip.checker.has_open_violations()
            && needs.high <= pace.high
            && needs.low <= pace.low
            && needs.period <= pace.period
    }

    /// Judges the steps after the edge at `from` up to those at `to` in the plain way.
    #[inline(never)]
    fn replay(&mut self, glide: &Glide, chip: &mut Chip, from: usize, to: usize) {
        for place in from..=to {
            let (time, Move { at, from: at_edge }) = (glide.times[place], glide.moves[place]);
            let pins = |lines| Pins { lines, address: 0 };
            if place > from {
                self.judge(chip, time, pins(if at > time { at_edge } else { glide.levels[place] }));
            }
            if at > time {
                self.judge(chip, at, pins(glide.levels[place]));
            }
        }
    }

    /// Counts the edges that repeat a violation which the frame has already.
    #[cold]
    fn count_repeats(&mut self, glide: &Glide, chip: &mut Chip, first: usize, end: usize) {
        let (sends, double) = (glide.phase.role == Role::Output, glide.phase.double);
        let mut is_out = self.exchange.frame().is_out();
        let timing = self.wire.timing_mut();
        let clock = timing.clock();
        for place in first + 1..=end {
            let (at, rising) = (glide.times[place], glide.levels[place] & C != 0);
            timing.edge(&mut chip.checker, at, rising);
            if sends && (rising || double && is_out) {
                timing.sample(&mut chip.checker, at);
            }
            if sends && (!rising || double) {
                timing.launch(&mut chip.checker, at);
                is_out = true;
            }
        }
        timing.skip_clock(clock.rose, clock.fell);
    }

    fn land_bytes(
        &mut self,
        glide: &mut Glide,
        chip: &mut Chip,
        place: usize,
        beats: usize,
        at: Time,
    ) {
        let Phase { lines, double, beats: each, .. } = glide.phase;
        let is_aligned = self.exchange.frame().left() == each;
        // The last beat goes through the frame, which must know its edge.
        let whole = if is_aligned { (beats - 1) >> each.trailing_zeros() } else { 0 };
        match (lines, double) {
            _ if whole == 0 => {}
            (1, false) => glide.gather_bytes::<1, 8, 2, 16>(place, whole),
            (2, false) => glide.gather_bytes::<2, 4, 2, 8>(place, whole),
            (4, false) => glide.gather_bytes::<4, 2, 2, 4>(place, whole),
            (4, true) => glide.gather_bytes::<4, 2, 1, 2>(place, whole),
            _ => {
                let step = usize::from(each) << u8::from(!double);
                (0..whole).for_each(|n| {
                    glide.bytes[n] = glide.gather(place + n * step, each.into()) as u8
                });
            }
        }
        if whole > 0 {
            self.exchange.take_bytes(chip, &glide.bytes[..whole], at);
        }
        let (done, single) = (whole * usize::from(each), usize::from(!double));
        let (place, rest) = (place + (done << single), beats - done);
        let is_high = glide.levels[place + ((rest - 1) << single)] & C != 0;
        self.exchange.latch_known(chip, glide.gather(place, rest), rest as u8, is_high, at);
    }

    #[inline]
    fn land_answer(&mut self, glide: &Glide, chip: &mut Chip, beat: usize, judged: usize) {
        let (frame, first, single) =
            (self.exchange.frame(), usize::from(glide.first), usize::from(glide.single));
        let launches = (judged + 1 + single).saturating_sub(glide.first_launch) >> single;
        let was_out = frame.is_out();
        let samples = match glide.phase.double {
            true => judged - first - usize::from(!was_out),
            false => (beat - first).div_ceil(2),
        };
        // So many beats have been sampled since the last byte was whole.
        let over = (usize::from(frame.launched()) - usize::from(was_out) + samples)
            & usize::from(glide.phase.beats - 1);
        let ended = glide.times[beat.saturating_sub(over << single)];
        let is_sampled = single == 1 && beat == judged;

        let (excused, timing) =
            (self.exchange.journal().now().is_mode_reset, self.wire.timing_mut());
        let launched_at =
            if launches > 0 { glide.times[judged & !single] } else { timing.launched_at() };
        timing.skip_outputs(launched_at, if is_sampled { glide.times[judged] } else { NEVER });
        if samples > 0 {
            timing.skip_latches(NEVER, 0);
        }
        let most = if glide.keeps_history { HISTORY } else { 2 };
        self.wire.skip_launches(glide.launches(judged, most), excused);
        self.exchange.send_previewed(
            chip,
            &glide.bytes,
            [samples as u32, launches as u32],
            ended,
            glide.times[judged],
        );
        chip.checker.raise_alarms();
    }

    /// Tells the timing of the data's changes from the last beat on, whose levels were `at_beat`.
    #[cold]
    fn follow_data(
        &mut self,
        glide: &Glide,
        chip: &mut Chip,
        beat: usize,
        judged: usize,
        at_beat: u64,
    ) {
        let mut old = at_beat;
        for place in beat..=judged {
            let (time, Move { at, from }) = (glide.times[place], glide.moves[place]);
            let steps = if at > time {
                [(time, from), (at, glide.levels[place])]
            } else {
                [(time, glide.levels[place]); 2]
            };
            for (at, levels) in steps {
                let changed = self.wire.changed_data(std::mem::replace(&mut old, levels), levels);
                if changed != 0 {
                    self.wire.timing_mut().change(&mut chip.checker, at, changed);
                }
            }
        }
    }

    /// Each change of the outputs that the last steps have made or will make, the oldest first.
    pub(crate) fn output_history(
        &self,
        glide: &Glide,
        now: Time,
        pins: Pins,
    ) -> Vec<(Time, Outputs)> {
        let newer: Vec<(Time, Code)> = match glide.is_on() {
            true => glide.launches(glide.last.into(), END).collect(),
            false => self.coming_with(now, pins).map(|code| (now, code)).into_iter().collect(),
        };
        self.wire.driver().history(&newer)
    }
}
