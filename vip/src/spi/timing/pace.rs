//! The timing rules for a streak: how slow its clock must be, and what its edges then amount to.

use super::Timing;
use crate::base::Time;
use crate::rules::Rule;
use crate::rules::checker::Checker;
use crate::spi::D;

/// What each edge of a data phase must be like to raise no event and set no margin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::spi) struct Pace {
    /// The shortest times for C to be high, and low.
    pub high: i64,
    pub low: i64,
    /// D may change with falling C.
    pub d_moves: bool,
}

/// No clock is this slow, but the threshold of a rule that has never been measured is higher.
const UNMEASURED: i64 = Time::MAX.0 / 4;

impl Timing {
    /// The pace of the data phase in progress, once each of its rules has been measured.
    #[inline]
    pub(in crate::spi) fn pace(&self, checker: &Checker, sends: bool) -> Option<Pace> {
        let limits = self.limits.as_ref()?;
        let quiet = |rule, limit| checker.quiet_from(rule, limit);
        let (mut high, mut low) = (quiet(Rule::T_CH, limits.high), quiet(Rule::T_CL, limits.low));
        let mut d_moves = false;
        if sends {
            high =
                high.max(quiet(Rule::T_CLQX, Time::ZERO) + self.sample_offset - self.output_hold);
            low = low.max(quiet(Rule::T_CLQV, self.output_valid) - self.sample_offset);
        } else {
            let of_data = |rule| checker.limit(rule).map_or(0, |limit| quiet(rule, limit));
            let hold = of_data(Rule::T_CHDX);
            d_moves = hold < UNMEASURED;
            high = if d_moves { high.max(hold) } else { high };
            low = low.max(of_data(Rule::T_DVCH));
        }
        // Of a period that is longer than both, the last low time shows how to share it out.
        let period = quiet(limits.frequency, limits.period);
        if high.max(low).max(period) >= UNMEASURED {
            return None;
        }
        high = high.max(period - low.max(self.rose.since(self.fell))).max(1);
        Some(Pace { high, low: low.max(period - high).max(1), d_moves })
    }

    /// Follows edges that have kept the pace. `times` begins with the last rising edge that was
    /// followed, and `lines` has their levels if the chip is latching D.
    #[inline]
    pub(in crate::spi) fn catch_up(
        &mut self,
        checker: &mut Checker,
        times: &[Time],
        lines: Option<&[u64]>,
    ) {
        if checker.has_open_violations() {
            self.count_repeats(checker, times, lines);
        }
        if let Some(lines @ [.., last]) = lines
            && let Some(before) = lines.iter().rposition(|lines| (lines ^ last) & D != 0)
        {
            self.changed[0] = times[before + 1];
        }
        let &[.., before, last] = times else { return };
        let ends_high = times.len() % 2 == 1;
        (self.fell, self.rose) = if ends_high { (before, last) } else { (last, before) };
        if self.fell.since(self.rose) < self.calm.high && !ends_high {
            self.look_again();
        }
    }

    #[inline(never)]
    fn count_repeats(&self, checker: &mut Checker, times: &[Time], lines: Option<&[u64]>) {
        let Some(limits) = &self.limits else { return };
        let length = |&[from, to]: &[Time; 2]| to.since(from);
        let (highs, lows) = (times.as_chunks().0, times[1..].as_chunks().0);
        let periods = highs.iter().zip(lows).map(|([rose, _], [_, next])| next.since(*rose));
        checker.count_repeats(limits.frequency, limits.period, periods);
        checker.count_repeats(Rule::T_CH, limits.high, highs.iter().map(length));
        checker.count_repeats(Rule::T_CL, limits.low, lows.iter().map(length));
        let Some(lines) = lines else {
            let lasts = |high| length(high) + self.output_hold - self.sample_offset;
            checker.count_repeats(Rule::T_CLQX, Time::ZERO, highs.iter().map(lasts));
            let sampled = |low| length(low) + self.sample_offset;
            return checker.count_repeats(
                Rule::T_CLQV,
                self.output_valid,
                lows.iter().map(sampled),
            );
        };
        let moves = || lines.as_chunks().0.iter().map(|[high, low]| (high ^ low) & D != 0);
        let holds = highs
            .iter()
            .zip(moves())
            .map(|(high, moves)| if moves { length(high) } else { i64::MAX });
        let mut changed = self.changed[0];
        let setups = lows.iter().zip(moves()).map(|(&[fell, rose], moves)| {
            changed = if moves { fell } else { changed };
            rose.since(changed)
        });
        let limit = |rule| checker.limit(rule).unwrap_or_default();
        let (hold, setup) = (limit(Rule::T_CHDX), limit(Rule::T_DVCH));
        checker.count_repeats(Rule::T_CHDX, hold, holds);
        checker.count_repeats(Rule::T_DVCH, setup, setups);
    }
}
