//! Beginning a glide through one phase of any frame. Its list is filled so that it ends at the last
//! place.
//!
//! Every other place holds a beat. Between them lie the other clock edges at single rate, and the
//! changes of the data while bits come in at double rate. Bits that go out at double rate take
//! every place.

use std::ops::Range;

use super::gates::{Gate, Pace, Purpose, UNMEASURED, Weave};
use super::{C, END, Glide, MOST_BEATS, PADDING};
use crate::base::Time;
use crate::chip::Chip;
use crate::spi::Engine;
use crate::spi::frame::Beat;
use crate::spi::layout::{FLOAT, NEVER, Phase, Role, both};
use crate::spi::wire::driver::Forecast;
use crate::spi::wire::timing::{Needs, Timing};

/// How many bytes a read looks ahead at first.
const FIRST_BYTES: usize = 9;

impl Engine {
    /// Begins a glide with this step, if it can. All up to `now` has been judged.
    #[inline(always)] // It only chooses among two calls.
    pub(crate) fn take_off(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) {
        let frame = self.exchange.frame();
        match frame.phase() {
            Phase { role: Role::Rest, .. } => None,
            Phase { role: Role::Output, .. } => {
                self.take_off_to_send(glide, chip, now, time, levels)
            }
            // Bits at double rate begin with a rising edge.
            Phase { double: true, .. }
                if frame.beat(self.wire.pins() & C == 0) == Beat::Nothing =>
            {
                None
            }
            _ => self.take_off_to_listen(glide, chip, now, time, levels),
        };
    }

    /// The lines that are only data, with their bits for X and Z, if a glide can begin at all.
    #[inline]
    fn plain_lines(&self) -> Option<u64> {
        self.wire.plain_data().filter(|_| self.exchange.is_clear()).map(|lines| both(lines.into()))
    }

    /// Gives the glide a pace that will do for such a phase. As a rule the last one does.
    #[inline]
    fn keep_pace(&self, glide: &mut Glide, chip: &Chip, sends: bool, double: bool) -> Option<()> {
        let last = glide.purpose;
        let suits =
            last.era == self.wire.timing().era() && last.double == double && (last.sends || !sends);
        if suits { Some(()) } else { self.set_pace(glide, chip, sends, double) }
    }

    #[inline(never)]
    fn set_pace(&self, glide: &mut Glide, chip: &Chip, sends: bool, double: bool) -> Option<()> {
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
        }
        glide.pace = glide.pace.then(needs, data, timing.clock(), double)?;
        // What only repeats a violation of this frame is not harmless in the next.
        let is_lasting = timing.limits().is_some() && !checker.has_open_violations();
        let purpose = Purpose { era: timing.era(), sends, double };
        glide.purpose = if is_lasting { purpose } else { Purpose::NONE };
        Some(())
    }

    /// How long after `now` the next edge is harmless, if the data is `ready` for a rising one from
    /// that time on. It is measured from edges that the glide does not know.
    #[inline(always)] // As a call it costs twice as much.
    fn first_wait(&self, chip: &Chip, pace: Needs, mut ready: i64, now: Time) -> i64 {
        let (timing, clock) = (self.wire.timing(), self.wire.timing().clock());
        if clock.rose == NEVER {
            ready = ready.max(timing.selected().0 + timing.lead_need(&chip.checker));
        }
        let earliest = match self.wire.pins() & C != 0 {
            true => (ready - pace.low).max(clock.rose.0 + pace.high),
            false => ready.max(clock.fell.0 + pace.low).max(clock.rose.0 + pace.period),
        };
        earliest.max(now.0 + 1) - now.0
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
        let (frame, old, plain) = (self.exchange.frame(), self.wire.pins(), self.plain_lines()?);
        // Lines in use must keep their level, or have one from the first step on.
        let used = u64::from(frame.phase().mask() * u8::from(frame.phase().care != 0)) << 32;
        // The flash's own side of the lines may still show the end of the last answer.
        let (free, lacking) = (plain & !used | both(0xFF00), old & used);
        let is_hopeless = (levels ^ old ^ lacking) & !(free | C) | lacking & !plain != 0;
        if is_hopeless || time < self.wire.driver().settles_at() {
            return None;
        }
        self.keep_pace(glide, chip, false, frame.phase().double)?;
        (glide.plain, glide.echo) = (free, 0);
        let least = match frame.phase().double {
            true => self.lay_double(glide, now, lacking != 0 && (levels ^ old) & C != 0)?,
            false if lacking != 0 && !(old & C != 0 && glide.pace.moves_on_fall) => return None,
            false => self.lay_single(glide, chip, now),
        };
        glide.begin(frame.phase(), least, now, old ^ lacking);
        (glide.first_launch, glide.opening) = (END + 1, Forecast::steady(FLOAT));
        glide.latched_at = self.wire.timing().data_edges()[0];
        if !glide.take(time, levels) {
            let may_wait = lacking == 0 && (levels != old || glide.phase.double);
            if !(may_wait && glide.take_between(time, levels, now)) {
                glide.last = 0;
            }
        }
        Some(())
    }

    /// The first place of a list that ends with the present field, or with as many bytes as fit.
    #[inline]
    fn first_place(&self, glide: &mut Glide) -> usize {
        let frame = self.exchange.frame();
        glide.rolls = frame.phase().role == Role::Input
            && frame.left() == frame.phase().beats
            && self.exchange.plan().is_some_and(|plan| plan.length == 0);
        let beats = usize::from(frame.left());
        END - 2 * if glide.rolls { MOST_BEATS } else { beats.min(MOST_BEATS) }
    }

    /// Lays the gates for bits that come in at single rate, and returns the wait for the first step.
    #[inline]
    fn lay_single(&self, glide: &mut Glide, chip: &Chip, now: Time) -> i64 {
        let is_high = self.wire.pins() & C != 0;
        let first = self.first_place(glide) + usize::from(!is_high);
        (glide.free, glide.rolls) = (glide.plain, glide.rolls && is_high);
        // Once lines are in use, only the first step may release others: then all such phases have
        // the same gates.
        let driven = if self.exchange.frame().phase().care != 0 { 0xFF << 32 } else { 0 };
        glide.lay_phase(
            first,
            Weave { pace: glide.pace, free: glide.plain & !driven, is_high: false, double: false },
        );
        glide.watched[first] = glide.pace.gate(is_high, glide.plain).watched;
        let ready = self.wire.timing().data_edges()[1].0 + glide.pace.setup;
        self.first_wait(chip, glide.pace.clock, ready, now)
    }

    /// The same at double rate, unless the data `is_late` or the glide would not begin at an edge.
    #[inline(never)]
    fn lay_double(&self, glide: &mut Glide, now: Time, is_late: bool) -> Option<i64> {
        let (timing, is_high) = (self.wire.timing(), self.wire.pins() & C != 0);
        let (clock, pace) = (timing.clock(), glide.pace);
        let is_at_edge = now == clock.rose.max(clock.fell) && clock.rose != NEVER;
        let after_period = is_high || clock.fell.since(clock.rose) >= pace.clock.high;
        if !(is_at_edge && after_period) || is_late || pace.hold.max(pace.setup) >= UNMEASURED {
            return None;
        }
        let first = self.first_place(glide);
        glide.lay_phase(
            first,
            Weave {
                pace: glide.pace,
                free: glide.plain,
                is_high: is_high == (first & 2 != 0),
                double: true,
            },
        );
        // The data has its own places.
        glide.free = 0;
        Some((now.0.max(timing.data_edges()[0].0) + pace.hold - now.0).max(1))
    }

    /// Begins a glide through an answer.
    #[inline(always)] // The glides that cannot begin need no call.
    fn take_off_to_send(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) -> Option<()> {
        // Another register byte is rarely read: S rises after its first edge.
        let is_over =
            self.exchange.journal().now().count > 0 && self.exchange.frame().launched() == 0;
        if is_over && !self.exchange.reads_array() || chip.wiring.recorded || glide.is_echo_late {
            return None;
        }
        self.begin_answer(glide, chip, now, time, levels)
    }

    #[inline(never)]
    fn begin_answer(
        &self,
        glide: &mut Glide,
        chip: &Chip,
        now: Time,
        time: Time,
        levels: u64,
    ) -> Option<()> {
        let (frame, old) = (self.exchange.frame(), self.wire.pins());
        let (phase, is_high) = (frame.phase(), old & C != 0);
        let (mut least, mut released) = (glide.pace.gate(is_high, 0).least, 0);
        if !(glide.is_renewable && glide.times[END] == now) {
            let (plain, lines) = (self.plain_lines()?, (frame.upcoming() >> 8) as u8);
            // A byte is noted as it is fetched, which only here is when the one before it ends.
            if chip.checker.watch.notes && (phase.double || !self.exchange.reads_array()) {
                return None;
            }
            self.keep_pace(glide, chip, true, phase.double)?;
            // The controller may let go of the lines with the edge that launches the first bits.
            if is_high && glide.pace.moves_on_fall && self.wire.driver().latest() == FLOAT {
                released = (levels ^ old) & plain & both(lines.into());
            }
            glide.free = plain & !both(lines.into());
            glide.echo = Self::echo(chip, glide.pace, both(lines.into()), plain)?;
            if self.wire.is_contested(old ^ released, lines)
                || (levels ^ old ^ released) & !glide.free != C
            {
                return None;
            }
            least = self.first_wait(chip, glide.pace.clock, NEVER.0, now);
        }
        let first = END - Some(self.prepare_answer(glide, chip, now, time)).filter(|&it| it > 0)?;
        glide.lay_phase(
            first,
            Weave {
                pace: glide.pace,
                free: glide.free,
                is_high: is_high == (first & 1 == 0),
                double: false,
            },
        );
        glide.begin(phase, least, now, old ^ released);
        (glide.latched_at, glide.rolls) = (self.wire.timing().data_edges()[0], false);
        if !glide.take(time, levels) {
            glide.last = 0;
        }
        Some(())
    }

    /// Those of an answer's `lines` that come back to the flash, if that is harmless at this pace.
    #[inline]
    pub(super) fn echo(chip: &Chip, pace: Pace, lines: u64, plain: u64) -> Option<u64> {
        let echo = if chip.wiring.shared_data { lines } else { 0 };
        (echo == 0 || pace.moves_on_fall && echo & !plain == 0).then_some(echo)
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
}

impl Glide {
    /// Opens the list at its first place, with the levels that have stood since `now`.
    #[inline]
    pub(super) fn begin(&mut self, phase: Phase, least: i64, now: Time, levels: u64) {
        let first = usize::from(self.first);
        (self.least[first], self.times[first], self.levels[first]) = (least, now, levels);
        (self.last, self.phase, self.has_moves, self.is_renewable) =
            (self.first, phase, false, false);
    }

    /// Sees to it that the gates from the place `first` on have this weave.
    #[inline]
    fn lay_phase(&mut self, first: usize, weave: Weave) {
        self.set_gate(self.first_gate.0, self.first_gate.1);
        if self.laid.1 != Some(weave) || self.laid.0.start > first || self.laid.0.end < END {
            self.lay_anew(first, weave);
        }
        (self.first_gate, self.first) = ((first, self.gate(first)), first as u8);
        self.is_lap_laid = false;
    }

    #[inline(never)]
    fn lay_anew(&mut self, first: usize, weave: Weave) {
        let (pattern, Range { start, end }) = (weave.pattern(), self.laid.0.clone());
        if self.laid.1 == Some(weave) && start < end {
            for places in [first..start, end..END].into_iter().filter(|places| !places.is_empty()) {
                self.lay(places, &pattern);
            }
            self.laid.0 = first.min(start)..END;
        } else {
            self.lay(first..END, &pattern);
            // A long phase is worth more than a short one.
            match self.laid.1.is_some() && start + END / 2 < first.min(end) {
                true => self.laid.0.end = end.min(first & !3),
                false => self.laid = (first..END, Some(weave)),
            }
        }
        self.set_gate(0, Gate::CLOSED);
        self.set_gate(END, Gate::CLOSED);
    }
}
