//! A glide through one phase of any frame. Its list is filled so that it ends at the last place.
//!
//! Every other place holds a beat. Between them lie the other clock edges at single rate, and the
//! changes of the data while bits come in at double rate. Bits that go out at double rate take
//! every place.

use super::{C, END, Gate, Glide, PADDING, Pace};
use crate::base::Time;
use crate::chip::Chip;
use crate::spi::Engine;
use crate::spi::frame::Beat;
use crate::spi::history::History;
use crate::spi::layout::{FLOAT, NEVER, Phase, Role, both};
use crate::spi::wire::driver::Forecast;
use crate::spi::wire::timing::{Needs, Timing};

/// How many bytes a read looks ahead at first.
const FIRST_BYTES: usize = 9;

impl Engine {
    /// Begins a glide with this step, if it can. All up to `now` has been judged.
    #[inline(always)] // The two quick ways need no call.
    pub(crate) fn take_off(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) {
        match self.exchange.frame().phase().role {
            Role::Rest => {}
            Role::Output => _ = self.take_off_to_send(glide, chip, now, time, levels),
            _ if glide.is_renewable && glide.times[END] == now => glide.renew(time, levels),
            _ => _ = self.take_off_to_listen(glide, chip, now, time, levels),
        }
    }

    /// The pace that the present phase needs.
    #[inline(always)] // As a call it costs as much again as a pace that is known.
    fn set_pace(&self, glide: &mut Glide, chip: &Chip, sends: bool) -> Option<Pace> {
        let (timing, double) = (self.wire.timing(), self.exchange.frame().phase().double);
        let kind = if sends { 2 } else { usize::from(timing.limits().is_some()) };
        let kind = kind + 4 * usize::from(double);
        if glide.paces[kind].0 != timing.era() {
            let pace = self.find_pace(glide, chip, sends, double)?;
            // What only repeats a violation of this frame is not harmless in the next.
            let era = if chip.checker.has_open_violations() { [u64::MAX; 2] } else { timing.era() };
            glide.paces[kind] = (era, pace);
        }
        glide.pace = glide.paces[kind].1;
        Some(glide.pace)
    }

    #[inline(never)]
    fn find_pace(&self, glide: &Glide, chip: &Chip, sends: bool, double: bool) -> Option<Pace> {
        let (timing, checker) = (self.wire.timing(), &chip.checker);
        // An opcode's limits are not known yet, so it keeps the last pace, and is checked at its end.
        let mut needs =
            timing.limits().map_or(glide.pace.clock, |limits| Timing::clock_needs(checker, limits));
        let data = timing.data_needs(checker);
        if sends {
            let [valid, held] = timing.output_needs(checker);
            if double && held > 0 {
                return None;
            }
            (needs.high, needs.low) =
                (needs.high.max(if double { valid } else { held }), needs.low.max(valid));
        } else if double && data[0].max(data[1]) >= super::UNMEASURED {
            return None;
        }
        Pace::new(needs, data, timing.clock(), double)
    }

    /// The data lines that may move, with their bits for X and Z, if a glide can begin at all.
    #[inline]
    fn plain_lines(&self, chip: &Chip) -> Option<u64> {
        let is_possible = !chip.checker.watch.notes && self.exchange.is_clear();
        self.wire.plain_data().filter(|_| is_possible).map(|lines| both(lines.into()))
    }

    /// How long after `now` the next edge is harmless, if the data is `ready` for a rising one from
    /// that time on. It is measured from edges that the glide does not know.
    #[inline]
    fn first_wait(&self, chip: &Chip, pace: Needs, mut ready: i64, now: Time) -> i64 {
        let (timing, clock) = (self.wire.timing(), self.wire.timing().clock());
        if clock.rose == NEVER {
            ready = ready.max(timing.selected().0 + timing.lead_need(&chip.checker));
        }
        let earliest = match self.wire.pins() & C != 0 {
            true => (ready - pace.low).max(clock.rose.0 + pace.high),
            false => ready.max(clock.fell.0 + pace.low).max(clock.rose.0 + pace.period),
        };
        earliest.saturating_sub(now.0).max(1)
    }

    /// Begins a glide through a phase whose bits come in.
    #[inline(never)]
    fn take_off_to_listen(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) -> Option<()> {
        let (frame, timing, old) = (self.exchange.frame(), self.wire.timing(), self.wire.pins());
        let (phase, is_high, plain) = (frame.phase(), old & C != 0, self.plain_lines(chip)?);
        // Lines in use must keep their level, or have one from the first step on.
        let used = u64::from(phase.mask() * u8::from(phase.care != 0)) << 32;
        // The flash's own side of the lines may still show the end of the last answer.
        let (free, lacking) = (plain & !used | both(0xFF00), old & used);
        if time < self.wire.driver().settles_at() || (levels ^ old ^ lacking) & !(free | C) != 0 {
            return None;
        }
        let (pace, [latched_at, changed_at]) =
            (self.set_pace(glide, chip, false)?, timing.data_edges());
        let may_lack =
            if phase.double { (levels ^ old) & C == 0 } else { is_high && pace.moves_on_fall };
        if lacking != 0 && (lacking & !plain != 0 || !may_lack) {
            return None;
        }
        let gate = if phase.double {
            let clock = timing.clock();
            let is_at_edge = now == clock.rose.max(clock.fell) && clock.rose != NEVER;
            let after_period = is_high || clock.fell.since(clock.rose) >= pace.clock.high;
            if !is_at_edge || !after_period || frame.beat(!is_high) == Beat::Nothing {
                return None;
            }
            let least = (now.0.max(latched_at.0) + pace.hold - now.0).max(1);
            Gate { watched: !free, expected: 0, least }
        } else {
            let least = self.first_wait(chip, pace.clock, changed_at.0 + pace.setup, now);
            Gate { least, ..pace.gate(is_high, free) }
        };

        let is_long = phase.role == Role::Input
            && frame.left() == phase.beats
            && self.exchange.plan().is_some_and(|plan| plan.length == 0);
        let (beats, most) = (usize::from(frame.left()), (END - 1) / 2);
        let edges = 2 * if is_long { most & !(beats.max(2) - 1) } else { beats.min(most) };
        let first = END - edges + usize::from(!is_high && !phase.double);
        glide.lay_phase(first, phase.double, is_high, free);
        glide.begin(first, phase, gate, now, old ^ lacking);
        (glide.first_launch, glide.opening) = (END + 1, Forecast::steady(FLOAT));
        (glide.latched_at, glide.is_long) = (latched_at, is_long && (is_high || phase.double));
        if !glide.take(time, levels) {
            let may_wait = lacking == 0 && (levels != old || phase.double);
            glide.last =
                if may_wait && glide.take_between(time, levels, now) { glide.last } else { 0 };
        }
        Some(())
    }

    /// Begins a glide through an answer.
    #[inline(never)]
    fn take_off_to_send(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) -> Option<()> {
        let (frame, old) = (self.exchange.frame(), self.wire.pins());
        let (phase, is_high) = (frame.phase(), old & C != 0);
        // Another register byte is rarely read: S rises after its first edge.
        let is_over = self.exchange.journal().now().count > 0 && frame.launched() == 0;
        if is_over && !self.exchange.reads_array()
            || chip.wiring.recorded
            || chip.wiring.shared_data
        {
            return None;
        }
        let gate = if glide.is_renewable && glide.times[END] == now {
            glide.pace.gate(is_high, glide.free)
        } else {
            let lines = (frame.upcoming() >> 8) as u8;
            let free = self.plain_lines(chip)? & !both(lines.into());
            if self.wire.is_contested(old, lines) || (levels ^ old) & !(free | C) != 0 {
                return None;
            }
            let pace = self.set_pace(glide, chip, true)?;
            glide.free = free;
            Gate {
                least: self.first_wait(chip, pace.clock, NEVER.0, now),
                ..pace.gate(is_high, free)
            }
        };
        let first = END - Some(self.prepare_answer(glide, chip, now, time)).filter(|&it| it > 0)?;
        glide.lay_phase(first, false, is_high, glide.free);
        glide.begin(first, phase, gate, now, old);
        glide.latched_at = self.wire.timing().data_edges()[0];
        if !glide.take(time, levels) {
            glide.last = 0;
        }
        Some(())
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
    #[inline(always)] // It only chooses among three calls.
    pub(crate) fn land(&mut self, glide: &mut Glide, chip: &mut Chip, time: Time) -> u64 {
        let (first, last) =
            (usize::from(glide.first), usize::from(std::mem::take(&mut glide.last)));
        let levels = glide.levels[last];
        let judged = last - usize::from(glide.times[last] >= time && last > first);
        if glide.has_moves && glide.moves[last].at >= time {
            (glide.levels[last], glide.moves[last].at) = (glide.moves[last].from, Time::ZERO);
        }
        glide.is_renewable = judged == END
            && (glide.phase.role == Role::Output
                || glide.phase.role == Role::Input && glide.is_long);
        match glide.phase.role {
            Role::Output => self.land_answer(glide, chip, first, judged),
            Role::Input => self.land_bits::<true>(glide, chip, first, judged),
            _ => self.land_bits::<false>(glide, chip, first, judged),
        }
        levels
    }

    /// All up to the last beat in bulk, and the little after it in the plain way.
    #[inline(never)]
    fn land_bits<const BYTES: bool>(
        &mut self,
        glide: &mut Glide,
        chip: &mut Chip,
        first: usize,
        judged: usize,
    ) {
        let (phase, place, beat) = (glide.phase, (first + 1) | 1, judged - (!judged & 1));
        let beats = (beat + 2 - place) / 2;
        let bits = match phase.role {
            _ if BYTES => 0,
            Role::Dummy => 0,
            _ => glide.gather(place, beats, phase.lines),
        };
        let bits = bits as u32 & !((bits >> 32) as u32);
        if beats == 0
            || !BYTES && phase.role == Role::Opcode && !self.keeps_pace(glide, chip, bits, beats)
        {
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
        if BYTES {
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
                self.judge(chip, time, lines);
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

    #[inline(never)]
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
        if let Some(history) = &mut self.history {
            Self::copy_stamps(history, glide, first, last);
        }
    }

    fn copy_stamps(history: &mut History, glide: &Glide, first: usize, last: usize) {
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
    /// Opens the list at the place `first`, with the levels that have stood since `now`.
    #[inline]
    fn begin(&mut self, first: usize, phase: Phase, gate: Gate, now: Time, levels: u64) {
        self.set_gate(first, gate);
        (self.times[first & END], self.levels[first & END]) = (now, levels);
        (self.first, self.last, self.phase) = (first as u8, first as u8, phase);
        (self.has_moves, self.is_renewable) = (false, false);
    }

    /// Begins another list of bytes like the last, which was full, with this step.
    #[inline(never)]
    fn renew(&mut self, time: Time, levels: u64) {
        let (first, now) = (usize::from(self.first), self.times[END]);
        let gate = self.laid.1[first & 3];
        self.begin(first, self.phase, gate, now, self.levels[END]);
        self.latched_at = now;
        if !(self.take(time, levels) || self.take_between(time, levels, now)) {
            self.last = 0;
        }
    }

    /// Lays the gates after `first`, at which C has this level, for these plain lines. With `double`,
    /// the data has places of its own.
    #[inline(always)] // The pattern stays in registers.
    fn lay_phase(&mut self, first: usize, double: bool, is_high: bool, free: u64) {
        self.lap.iter_mut().for_each(|lap| lap.is_laid = false);
        let pace = self.pace;
        let pattern = if double {
            let moving = Gate { watched: !free, expected: 0, least: pace.hold.max(1) };
            // The first place is odd.
            let [early, late] =
                [is_high == (first & 2 != 0), is_high == (first & 2 == 0)].map(|is_high| {
                    let gate = pace.gate(is_high, free);
                    Gate { least: pace.setup.max(gate.least - moving.least).max(1), ..gate }
                });
            [early, moving, late, moving]
        } else {
            let [high, low] = [pace.gate(true, free), pace.gate(false, free)];
            if is_high == (first & 1 == 0) {
                [high, low, high, low]
            } else {
                [low, high, low, high]
            }
        };
        (self.plain, self.free) = (free, if double { 0 } else { free });
        let mut from = (first + 1) & !3;
        if first < END / 2 {
            if self.laid.0.contains(&(first + 1)) && self.laid.1 == pattern {
                from = self.laid.0.end & !3;
            }
            self.laid = (first + 1..END, pattern);
        } else {
            self.laid.0.end = self.laid.0.end.min(first & !3);
        }
        for place in (from / 4..(END + 1) / 4).map(|chunk| 4 * chunk) {
            self.watched[place..place + 4].copy_from_slice(&pattern.map(|gate| gate.watched));
            self.expected[place..place + 4].copy_from_slice(&pattern.map(|gate| gate.expected));
            self.least[place..place + 4].copy_from_slice(&pattern.map(|gate| gate.least));
        }
        self.set_gate(END, Gate::CLOSED);
    }

    /// Whole bytes on so many `LINES` from the beat at `place` on, each of which has so many `PLACES`.
    #[inline(never)]
    fn gather_bytes<const LINES: u32, const PLACES: usize>(&mut self, place: usize, count: usize) {
        let levels = &self.levels[place - 1..][..count * PLACES];
        let bytes = self.bytes[..count].iter_mut().zip(levels.as_chunks::<PLACES>().0);
        // The upper lines of a chip with four cannot have moved, and as a rule need no mask.
        if LINES == 4 && (levels[0] | self.plain) & 0xF0 == 0 {
            return bytes
                .for_each(|(byte, levels)| *byte = (levels[0] as u8) << 4 | levels[2] as u8);
        }
        for (byte, levels) in bytes {
            let shift_in = |bits: u8, beat: usize| {
                bits.unbounded_shl(LINES) | levels[2 * beat] as u8 & u8::MAX >> (8 - LINES)
            };
            *byte = (1..PLACES / 2).fold(levels[0] as u8, shift_in);
        }
    }
}
