//! A glide through one phase of any frame. Its list is filled so that it ends at the last place.
//!
//! Every other place holds a beat. Between them lie the other clock edges at single rate, and the
//! changes of the data while bits come in at double rate. Bits that go out at double rate take
//! every place.

use std::ops::Range;

use super::{C, END, Gate, Glide, PADDING, Pace};
use crate::base::{Pins, Time};
use crate::chip::Chip;
use crate::spi::Engine;
use crate::spi::frame::Beat;
use crate::spi::layout::{FLOAT, NEVER, Phase, Role, both};
use crate::spi::wire::driver::Forecast;
use crate::spi::wire::timing::Timing;

/// How many bytes a read looks ahead at first.
const FIRST_BYTES: usize = 9;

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
    ) {
        let (frame, old) = (self.exchange.frame(), self.wire.pins());
        let (phase, is_high) = (frame.phase(), old & C != 0);
        let opening = match std::mem::take(&mut glide.is_renewable)
            && glide.times[END] == now
            && !(phase.double && phase.role == Role::Input)
        {
            true => Some((glide.pace.gate(is_high, glide.free), 0)),
            false => self.set_pace(glide, chip, now, time, levels),
        };
        let Some((first_gate, lacking)) = opening else { return };
        let edges = if phase.role == Role::Output {
            self.prepare_answer(glide, chip, now, time)
        } else {
            let is_long = phase.role == Role::Input
                && frame.left() == phase.beats
                && self.exchange.plan().is_some_and(|plan| plan.length == 0);
            let (beats, most) = (usize::from(frame.left()), (END - 1) / 2);
            (glide.first_launch, glide.opening) = (END + 1, Forecast::steady(FLOAT));
            2 * if is_long { most & !(beats - 1) } else { beats.min(most) }
                - usize::from(!is_high && !phase.double)
        };
        if edges == 0 {
            return;
        }
        let first = END - edges;
        glide.lay_phase(first, phase, is_high);
        glide.set_gate(first, first_gate);
        (glide.times[first], glide.levels[first]) = (now, old ^ lacking);
        (glide.first, glide.last, glide.phase, glide.has_moves) =
            (first as u8, first as u8, phase, false);
        glide.latched_at = self.wire.timing().data_edges()[0];
        let may_wait =
            phase.role != Role::Output && lacking == 0 && (levels != old || phase.double);
        if !(glide.take(time, levels) || may_wait && glide.take_between(time, levels, now)) {
            glide.last = 0;
        }
    }

    /// Works out the pace of the present phase. Returns the first gate, unless this step could not
    /// pass it, and the unknown bits that must go with that step.
    fn set_pace(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) -> Option<(Gate, u64)> {
        let (wire, frame, checker) = (&self.wire, self.exchange.frame(), &chip.checker);
        let (timing, phase, old) = (wire.timing(), frame.phase(), wire.pins());
        if phase.role == Role::Rest || checker.watch.notes || !self.exchange.is_clear() {
            return None;
        }
        let (is_high, sends, clock) = (old & C != 0, phase.role == Role::Output, timing.clock());
        if sends && (chip.wiring.recorded || chip.wiring.shared_data) {
            return None;
        }
        let plain = both(wire.plain_data()?.into());
        // An opcode's limits are not known yet, so it keeps the last pace, and is checked at its end.
        let mut needs =
            timing.limits().map_or(glide.pace.clock, |limits| Timing::clock_needs(checker, limits));
        // Lines in use must keep their level, or have one from the first step on.
        let used = u64::from(phase.mask() * u8::from(phase.care != 0)) << 32;
        // The flash's own side of the lines may still show the end of the last answer.
        let (mut free, lacking) = (plain & !used | both(0xFF00), old & used);
        if sends {
            let ([valid, held], lines) =
                (timing.output_needs(checker), (frame.upcoming() >> 8) as u8);
            if wire.is_contested(old, lines) || phase.double && held > 0 {
                return None;
            }
            (needs.high, needs.low) =
                (needs.high.max(if phase.double { valid } else { held }), needs.low.max(valid));
            free = plain & !both(lines.into());
        } else if time < wire.driver().settles_at() || lacking & !plain != 0 {
            return None;
        }
        let pace = Pace::new(needs, timing.data_needs(checker), clock, phase.double)?;

        // The first step is measured from edges that the glide does not know.
        let [latched_at, changed_at] = timing.data_edges();
        let lead = if clock.rose == NEVER {
            timing.selected().0 + timing.lead_need(checker)
        } else {
            NEVER.0
        };
        let ready = lead.max(if sends { NEVER.0 } else { changed_at.0 + pace.setup });
        let mut gate = pace.gate(is_high, free);
        let earliest = if phase.double && !sends {
            let is_at_edge = now == clock.rose.max(clock.fell) && clock.rose != NEVER;
            let after_period = is_high || clock.fell.since(clock.rose) >= pace.clock.high;
            if !is_at_edge
                || !after_period
                || frame.beat(!is_high) == Beat::Nothing
                || pace.hold.max(pace.setup) >= super::UNMEASURED
            {
                return None;
            }
            (gate.watched, gate.expected) = (!free, 0);
            now.0.max(latched_at.0) + pace.hold
        } else if lacking != 0 && !(is_high && pace.moves_on_fall) {
            return None;
        } else if is_high {
            (ready - pace.clock.low).max(clock.rose.0 + pace.clock.high)
        } else {
            ready.max(clock.fell.0 + pace.clock.low).max(clock.rose.0 + pace.clock.period)
        };
        gate.least = earliest.saturating_sub(now.0).max(1);
        (glide.pace, glide.free) = (pace, free);
        let is_hopeless = (levels ^ old ^ lacking) & !(free | C) != 0
            || lacking != 0 && phase.double && (levels ^ old) & C != 0;
        (!is_hopeless).then_some((gate, lacking))
    }

    /// Lays out the bits that a glide will send, and returns its number of edges.
    #[inline]
    fn prepare_answer(&self, glide: &mut Glide, chip: &Chip, now: Time, time: Time) -> usize {
        let (frame, driver, pace) = (self.exchange.frame(), self.wire.driver(), glide.pace.clock);
        let (phase, delays) = (frame.phase(), driver.delays());
        let (beats, launched) = (usize::from(phase.beats), usize::from(frame.launched()));
        let (single, is_low) =
            (usize::from(!phase.double), usize::from(!phase.double && self.wire.pins() & C == 0));
        let count = self.exchange.journal().now().count as usize;
        // Another register byte is rarely read: S rises after its first edge.
        if count > 0 && launched == 0 && !self.exchange.reads_array() {
            return 0;
        }
        // Each change of the outputs must be over, or be wiped out, when the next one comes.
        let between = if phase.double { pace.high.min(pace.low) } else { pace.period };
        let launch = time.0 + pace.high * is_low as i64;
        let keeps_up = delays.hold == Time::ZERO
            || delays.valid.0 <= between && driver.settles_at().0 <= launch;
        let Some(opening) = driver.forecast(now, None).filter(|_| keeps_up) else { return 0 };

        let most = (END - 2) >> single >> beats.trailing_zeros();
        let bytes =
            self.exchange.preview(chip, &mut glide.bytes[..count.max(FIRST_BYTES).min(most)], time);
        if bytes == 0 {
            return 0;
        }
        let edges = ((bytes * beats - launched) << single) + is_low;
        (glide.single, glide.first_launch) = (single as u8, END - edges + 1 + is_low);
        let start = (glide.first_launch >> single) + PADDING;
        glide.expand(start - launched, bytes, phase);
        glide.codes[start - 1] = driver.latest();
        (glide.opening, glide.delays) = (opening, [delays.hold, delays.valid]);
        edges
    }

    /// Ends a glide through a phase, and judges its steps before `time`. Returns the last levels.
    #[inline(never)]
    pub(crate) fn land(&mut self, glide: &mut Glide, chip: &mut Chip, time: Time) -> u64 {
        let (first, last) =
            (usize::from(glide.first), usize::from(std::mem::take(&mut glide.last)));
        let levels = glide.levels[last];
        let judged = last - usize::from(glide.times[last] >= time && last > first);
        if glide.has_moves && glide.moves[last].at >= time {
            (glide.levels[last], glide.moves[last].at) = (glide.moves[last].from, Time::ZERO);
        }
        match glide.phase.role {
            Role::Output => self.land_answer(glide, chip, first, judged),
            _ => self.land_bits(glide, chip, first, judged),
        }
        glide.is_renewable = judged == END
            && matches!(glide.phase.role, Role::Input | Role::Output)
            && self.exchange.frame().phase() == glide.phase;
        levels
    }

    /// All up to the last beat in bulk, and the little after it in the plain way.
    #[inline]
    fn land_bits(&mut self, glide: &mut Glide, chip: &mut Chip, first: usize, judged: usize) {
        let (phase, place, beat) = (glide.phase, (first + 1) | 1, judged - (!judged & 1));
        let beats = (beat + 2 - place) / 2;
        let bits = match phase.role {
            Role::Opcode | Role::Address | Role::Mode => glide.gather(place, beats, phase.lines),
            _ => 0,
        };
        let bits = bits as u32 & !((bits >> 32) as u32);
        if beats == 0 || phase.role == Role::Opcode && !self.keeps_pace(glide, chip, bits, beats) {
            return self.replay(glide, chip, first, judged);
        }
        if chip.checker.has_open_violations() {
            self.count_repeats(glide, chip, first, beat);
        }
        self.keep_stamps(glide, first, beat);
        let (at, is_high) = (glide.times[beat], glide.levels[beat] & C != 0);
        let at_beat = glide.steps(beat)[0].map_or(0, |(_, levels)| levels);
        let rises = if phase.double { (beats + usize::from(is_high)) / 2 } else { beats };
        self.skip_clock(glide, first, beat, 1 + usize::from(phase.double));
        self.wire.timing_mut().skip_latches(at, self.exchange.frame().used_after(beats));
        self.wire.skip_stamps(at_beat, rises as u64);
        if phase.role == Role::Input {
            self.land_bytes(glide, chip, place, beats);
        } else {
            self.exchange.latch_known(chip, bits, beats as u8, is_high, at);
            self.tell_wire(chip);
        }
        self.hand_out(chip, at);
        if beat < END {
            self.replay(glide, chip, beat, judged);
        }
    }

    /// Tells the timing of the clock edge at `end`, and of the one so many places before it.
    #[inline]
    fn skip_clock(&mut self, glide: &Glide, first: usize, end: usize, apart: usize) {
        let (timing, is_high) = (self.wire.timing_mut(), glide.levels[end] & C != 0);
        let known = if is_high { timing.clock().fell } else { timing.clock().rose };
        let (before, at) =
            (if end > first + apart { glide.times[end - apart] } else { known }, glide.times[end]);
        if is_high { timing.skip_clock(at, before) } else { timing.skip_clock(before, at) }
    }

    /// Whether these bits end an opcode, of an instruction that the glide was slow enough for.
    #[inline]
    fn keeps_pace(&mut self, glide: &Glide, chip: &Chip, bits: u32, beats: usize) -> bool {
        let (frame, pace) = (self.exchange.frame(), glide.pace.clock);
        let opcode =
            (frame.unfinished().1 << (beats * usize::from(glide.phase.lines)) | bits) as u8;
        if beats != usize::from(frame.left())
            || opcode == 0xFF
            || chip.checker.has_open_violations()
        {
            return false;
        }
        let device = self.exchange.device_mut();
        let Some(plan) = device.find(opcode) else { return false };
        let needs = Timing::clock_needs(&chip.checker, &device.plan(plan).limits);
        needs.high <= pace.high && needs.low <= pace.low && needs.period <= pace.period
    }

    /// Judges the steps after the one at `from` up to those at `to` in the plain way.
    #[inline(never)]
    fn replay(&mut self, glide: &Glide, chip: &mut Chip, from: usize, to: usize) {
        for place in from..=to {
            let [edge, between] = glide.steps(place);
            for (time, lines) in edge.filter(|_| place > from).into_iter().chain(between) {
                self.judge(chip, time, Pins { lines, address: 0 });
            }
        }
    }

    /// Counts the edges that repeat a violation which the frame has already.
    #[cold]
    fn count_repeats(&mut self, glide: &Glide, chip: &mut Chip, first: usize, end: usize) {
        let (sends, double) = (glide.phase.role == Role::Output, glide.phase.double);
        let (mut is_out, mut was_high) =
            (self.exchange.frame().is_out(), self.wire.pins() & C != 0);
        let timing = self.wire.timing_mut();
        let clock = timing.clock();
        let mut follow = |checker: &mut _, place: usize| {
            let (at, rising) = (glide.times[place], glide.levels[place] & C != 0);
            if std::mem::replace(&mut was_high, rising) != rising {
                timing.edge(checker, at, rising);
                if sends && (rising || double && is_out) {
                    timing.sample(checker, at);
                }
                if sends && (!rising || double) {
                    timing.launch(checker, at);
                    is_out = true;
                }
            }
        };
        // On a steady clock, all clocks after the first two repeat what the third does.
        let (times, lap) = (&glide.times[first + 1..=end], if double && !sends { 4 } else { 2 });
        let period = times.get(lap).map_or(0, |later| later.since(times[0]));
        let is_steady = times.len() > 4 * lap
            && times.iter().zip(&times[lap..]).all(|(a, b)| b.since(*a) == period);
        let skipped = if is_steady { times.len() / lap - 4 } else { 0 };
        let (sample, rest) = (first + 1 + 2 * lap, first + 1 + 3 * lap);
        (first + 1..sample.min(end + 1)).for_each(|place| follow(&mut chip.checker, place));
        chip.checker.times_over(1 + skipped as u64, |checker| {
            (sample..rest.min(end + 1)).for_each(|place| follow(checker, place));
        });
        (rest..=end - skipped * lap).for_each(|place| follow(&mut chip.checker, place));
        timing.skip_clock(clock.rose, clock.fell);
    }

    fn land_bytes(&mut self, glide: &mut Glide, chip: &mut Chip, place: usize, beats: usize) {
        let (Phase { lines, beats: each, .. }, beat) = (glide.phase, place + 2 * (beats - 1));
        let (at, is_high) = (glide.times[beat], glide.levels[beat] & C != 0);
        let whole =
            if self.exchange.frame().left() == each { beats >> each.trailing_zeros() } else { 0 };
        let rest = beats - whole * usize::from(each);
        let bits = if rest > 0 { glide.gather(beat + 2 - 2 * rest, rest, lines) as u32 } else { 0 };
        if whole > 0 {
            match lines {
                1 => glide.gather_bytes::<1, 16>(place, whole),
                2 => glide.gather_bytes::<2, 8>(place, whole),
                4 => glide.gather_bytes::<4, 4>(place, whole),
                _ => glide.gather_bytes::<8, 2>(place, whole),
            }
            self.exchange.take_bytes(chip, &glide.bytes[..whole], at);
        }
        // With no beats left, the frame still learns which edge came last.
        self.exchange.latch_known(chip, bits, rest as u8, is_high, at);
    }

    #[inline]
    fn land_answer(&mut self, glide: &Glide, chip: &mut Chip, first: usize, judged: usize) {
        let (frame, single) = (self.exchange.frame(), usize::from(glide.single));
        let (was_out, starts_low) = (usize::from(frame.is_out()), self.wire.pins() & C == 0);
        // The last edge that sampled, or at double rate would have.
        let beat = judged - (!judged & single);
        if beat <= first {
            return self.replay(glide, chip, first, judged);
        }
        let launches = (judged + 1 + single).saturating_sub(glide.first_launch) >> single;
        let samples =
            if single == 1 { (beat - first).div_ceil(2) } else { judged - first + was_out - 1 };
        // So many beats have been sampled since the last byte was whole.
        let over = (usize::from(frame.launched()) - was_out + samples)
            & usize::from(glide.phase.beats - 1);
        let ended = glide.times[beat.saturating_sub(over << single)];
        if chip.checker.has_open_violations() {
            self.count_repeats(glide, chip, first, judged);
        }
        self.skip_clock(glide, first, judged, 1);
        let timing = self.wire.timing_mut();
        let launched_at =
            if launches > 0 { glide.times[judged & !single] } else { timing.launched_at() };
        timing.skip_outputs(
            launched_at,
            if single == 1 && beat == judged { glide.times[beat] } else { NEVER },
        );
        if samples > 0 {
            timing.skip_latches(NEVER, 0);
        }
        self.keep_stamps(glide, first, judged);
        if let (Some(history), [_, Some((time, levels))]) = (&mut self.history, glide.steps(judged))
        {
            history.stamp(time, levels);
        }
        self.skip_launches(glide, launches);
        self.follow_data(glide, chip, beat, judged);
        self.wire.skip_stamps(
            glide.levels[judged],
            ((judged - first + usize::from(starts_low)) / 2) as u64,
        );
        let beats = [samples as u32, launches as u32];
        self.exchange.send_previewed(chip, &glide.bytes, beats, ended, glide.times[judged]);
        chip.checker.raise_alarms();
    }

    /// Tells the wire and the history of the first so many launches.
    #[inline]
    pub(super) fn skip_launches(&mut self, glide: &Glide, count: usize) {
        let start = glide.first_launch >> glide.single;
        let (end, excused) = (start + count, self.exchange.journal().now().is_mode_reset);
        if count > 1 {
            self.wire.skip_launch(glide.launch(end - 2), excused);
        }
        if count > 0 {
            self.wire.skip_launch(glide.launch(end - 1), excused);
        }
        if let Some(history) = &mut self.history {
            let codes = &glide.codes[start + PADDING..end + PADDING];
            let times = &glide.times[start << glide.single..end << glide.single];
            match glide.single {
                0 => history.launches(times.iter().copied(), codes),
                _ => history.launches(times.as_chunks::<2>().0.iter().map(|pair| pair[0]), codes),
            }
        }
    }

    /// Tells the timing of the data's changes after the edge at `from`, up to those at `to`, which
    /// is at most two places later.
    #[inline]
    pub(super) fn follow_data(&mut self, glide: &Glide, chip: &mut Chip, from: usize, to: usize) {
        let moved = |place: usize| glide.levels[place & END] ^ glide.levels[from & END];
        if !glide.has_moves && (moved(to) | moved(to.min(from + 1))) & both(0xFF) == 0 {
            return;
        }
        let mut steps = (from..=to).flat_map(|place| glide.steps(place)).flatten();
        let mut old = steps.next().map_or(0, |(_, levels)| levels);
        for (at, levels) in steps {
            let changed = self.wire.changed_data(std::mem::replace(&mut old, levels), levels);
            if changed != 0 {
                self.wire.timing_mut().change(&mut chip.checker, at, changed);
            }
        }
    }

    /// Puts the steps after the one at `first` into the history, up to the one at `last`.
    #[inline]
    pub(super) fn keep_stamps(&mut self, glide: &Glide, first: usize, last: usize) {
        let Some(history) = &mut self.history else { return };
        if !glide.has_moves {
            return history.stamps(&glide.times[first + 1..=last], &glide.levels[first + 1..=last]);
        }
        for place in first..=last {
            let [edge, between] = glide.steps(place);
            let steps =
                edge.filter(|_| place > first).into_iter().chain(between.filter(|_| place < last));
            steps.for_each(|(time, levels)| history.stamp(time, levels));
        }
    }
}

impl Glide {
    /// Lays the gates after `first`, at which C has this level.
    #[inline]
    fn lay_phase(&mut self, first: usize, phase: Phase, is_high: bool) {
        self.lap.iter_mut().for_each(|lap| lap.is_laid = false);
        let (pace, free) = (self.pace, self.free);
        if phase.double && phase.role != Role::Output {
            let moving = Gate { watched: !free, expected: 0, least: pace.hold.max(1) };
            let [own, other] = [is_high, !is_high].map(|is_high| {
                let gate = pace.gate(is_high, free);
                Gate { least: pace.setup.max(gate.least - moving.least).max(1), ..gate }
            });
            self.lay(first + 1..END, [own, moving, other, moving]);
            // The data has its own places.
            (self.laid.0, self.free) = (0..0, 0);
            return;
        }
        // For the even places, and the odd ones.
        let even_is_high = is_high == (first & 1 == 0);
        let pattern = [pace.gate(even_is_high, free), pace.gate(!even_is_high, free)];
        let (Range { start, end }, is_same) = (self.laid.0.clone(), pattern == self.laid.1);
        let from = if is_same && (start..end).contains(&(first + 1)) { end } else { first + 1 };
        if from < END {
            self.lay(from..END, if from & 1 == 0 { pattern } else { [pattern[1], pattern[0]] });
        }
        self.laid = if first < END / 2 {
            (first + 1..END, pattern)
        } else {
            (start..end.min(first), self.laid.1)
        };
    }

    /// Whole bytes on so many `LINES` from the beat at `place` on, each of which has so many `PLACES`.
    fn gather_bytes<const LINES: u32, const PLACES: usize>(&mut self, place: usize, count: usize) {
        let chunks = self.levels[place - 1..][..count * PLACES].as_chunks::<PLACES>().0;
        for (byte, levels) in self.bytes[..count].iter_mut().zip(chunks) {
            let shift_in = |bits: u8, beat: usize| {
                bits.unbounded_shl(LINES) | levels[2 * beat] as u8 & u8::MAX >> (8 - LINES)
            };
            *byte = (1..PLACES / 2).fold(levels[0] as u8, shift_in);
        }
    }
}
