//! Ending a glide through one phase: accounting for all its edges in one go.

use super::{C, END, Glide, MOST_BEATS, PADDING};
use crate::base::Time;
use crate::chip::Chip;
use crate::rules::Note;
use crate::spi::Engine;
use crate::spi::history::History;
use crate::spi::layout::{NEVER, Phase, Role, both};
use crate::spi::wire::timing::{Needs, Timing};

impl Engine {
    /// If a list of data bytes is full and this later step is harmless too: accounts for the list,
    /// and begins another like it with that step.
    #[inline(always)] // The other lists need no call.
    pub(crate) fn roll(
        &mut self,
        glide: &mut Glide,
        chip: &mut Chip,
        time: Time,
        levels: u64,
    ) -> bool {
        let is_plain = usize::from(glide.last) == END
            && glide.rolls
            && !glide.has_moves
            && !(chip.checker.has_open_violations() || chip.checker.watch.notes);
        let (gate, now) = (glide.first_gate.1, glide.times[END]);
        if !is_plain || !gate.admits(levels ^ glide.levels[END], time.since(now)) {
            return false;
        }
        self.take_all_bytes(glide, chip);
        glide.begin(glide.phase, gate.least, now, glide.levels[END]);
        glide.latched_at = now;
        glide.list(time, levels);
        true
    }

    #[inline(never)]
    fn take_all_bytes(&mut self, glide: &mut Glide, chip: &mut Chip) {
        let (first, phase, at) = (END - 2 * MOST_BEATS, glide.phase, glide.times[END]);
        self.keep_stamps(glide, first, END);
        self.skip_clock(glide, 0, END, 1 + usize::from(phase.double));
        self.wire.timing_mut().skip_latches(at, phase.mask() & phase.care as u8);
        self.wire.skip_stamps(glide.levels[END], MOST_BEATS as u64 >> u8::from(phase.double));
        let bytes = glide.gather_bytes(first + 2, MOST_BEATS);
        self.exchange.store_bytes(chip, bytes);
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
        if chip.checker.watch.notes {
            self.notes.catch_up(chip, self.exchange.device(), self.wire.levels(), at);
        }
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
        if BYTES
            && judged > beat
            && !(phase.double || glide.has_moves || chip.checker.has_open_violations())
        {
            // The falling C before S rises.
            self.keep_stamps(glide, beat, judged);
            self.wire.timing_mut().skip_clock(at, glide.times[judged]);
            self.follow_data(glide, chip, beat, judged);
            self.wire.skip_stamps(glide.levels[judged], 0);
        } else if beat < END && (judged > beat || glide.has_moves) {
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
            || self.has_met(glide, needs)
    }

    /// Whether the clock of a whole opcode has met these needs all the same.
    #[inline(never)]
    fn has_met(&self, glide: &Glide, needs: Needs) -> bool {
        let (first, clock) = (usize::from(glide.first), self.wire.timing().clock());
        // An opcode's list ends with a rising C, so it begins with one if its length is odd.
        let (lone, clocks) = glide.times[first + 1..=END].as_rchunks();
        let mut rose = clock.rose;
        if let [rises] = *lone {
            if rises.since(clock.fell) < needs.low || rises.since(rose) < needs.period {
                return false;
            }
            rose = rises;
        }
        clocks.iter().all(|&[fell, rises]| {
            let before = std::mem::replace(&mut rose, rises);
            fell.since(before) >= needs.high
                && rises.since(fell) >= needs.low
                && rises.since(before) >= needs.period
        })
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
            glide.gather_bytes(place, beats);
            let ended = |count: usize| glide.times[place + 2 * (count * usize::from(each) - 1)];
            if chip.checker.watch.notes {
                for (count, &byte) in (1..whole).zip(&glide.bytes) {
                    chip.checker.note(ended(count), Note::Data(Some(byte)));
                }
            }
            self.exchange.take_bytes(chip, &glide.bytes[..whole], ended(whole));
        }
        // With no beats left, the frame still learns which edge came last.
        self.exchange.latch_known(chip, bits, rest as u8, is_high, at);
    }

    #[inline(never)]
    fn land_answer(&mut self, glide: &mut Glide, chip: &mut Chip, first: usize, judged: usize) {
        glide.is_renewable = judged == END;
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
        let ended = |earlier: usize| {
            let since = over + earlier * usize::from(glide.phase.beats);
            glide.times[beat.saturating_sub(since << single)]
        };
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
    /// The whole bytes in so many beats from the one at `place` on.
    #[inline(always)] // For a full list all sizes are constants, which saves a quarter.
    fn gather_bytes(&mut self, place: usize, beats: usize) -> &[u8] {
        /// Each byte has so many `PLACES`. Those bits of a beat count that are in the `mask`.
        #[inline(always)] // As above.
        fn gather<const PLACES: usize>(bytes: &mut [u8], levels: &[u64], mask: u8) -> usize {
            let byte_of = |levels: &[u64; PLACES]| {
                let shift_in = |bits: u8, beat: usize| {
                    bits.unbounded_shl(16 / PLACES as u32) | levels[2 * beat] as u8 & mask
                };
                (1..PLACES / 2).fold(levels[0] as u8, shift_in)
            };
            let levels = levels.as_chunks().0;
            // A full list has thirteen bytes for each line.
            let (room, more) = bytes[..levels.len()].as_chunks_mut::<13>();
            let (many, rest) = levels.as_chunks::<13>();
            for (room, many) in room.iter_mut().zip(many) {
                (0..13).for_each(|index| room[index] = byte_of(&many[index]));
            }
            more.iter_mut().zip(rest).for_each(|(room, levels)| *room = byte_of(levels));
            levels.len()
        }
        let (bytes, levels) = (&mut self.bytes, &self.levels[place - 1..][..2 * beats]);
        let count = match self.phase.lines {
            1 => gather::<16>(bytes, levels, 0x01),
            2 => gather::<8>(bytes, levels, 0x03),
            // The upper lines of a chip with four cannot have moved, and as a rule need no mask.
            4 if (levels[0] | self.plain) & 0xF0 == 0 => gather::<4>(bytes, levels, 0xFF),
            4 => gather::<4>(bytes, levels, 0x0F),
            _ => gather::<2>(bytes, levels, 0xFF),
        };
        &bytes[..count]
    }
}
