//! What makes a step harmless: the lines that may change with it, and how late it must come.

use super::C;
use crate::base::Time;
use crate::spi::wire::timing::{ClockEdges, Needs};

/// The threshold of a rule that has never been measured is longer than this.
pub(super) const UNMEASURED: i64 = Time::MAX.0 / 4;

/// What the step after a place must be like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Gate {
    /// Of the `watched` lines, exactly the `expected` ones change.
    pub watched: u64,
    pub expected: u64,
    /// How long after this place's step it may come.
    pub least: i64,
}

impl Gate {
    pub(super) const CLOSED: Gate = Gate { watched: 0, expected: C, least: 0 };

    /// Whether a step passes that changes these lines after so long.
    #[inline]
    pub(super) fn admits(self, changed: u64, after: i64) -> bool {
        changed & self.watched == self.expected && after >= self.least
    }
}

/// How slow the clock and the data must be.
#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    pub clock: Needs,
    pub setup: i64,
    pub hold: i64,
    /// The data may change with falling C.
    pub moves_on_fall: bool,
}

impl Pace {
    /// The least pace that meets these needs. Where that leaves a choice, the last clock decides.
    #[inline]
    pub(super) fn new(
        mut needs: Needs,
        [setup, hold]: [i64; 2],
        last: ClockEdges,
        double: bool,
    ) -> Option<Pace> {
        if needs.high.max(needs.low).max(needs.period) >= UNMEASURED {
            return None;
        }
        let moves_on_fall = !double && last.high >= hold && last.low >= setup;
        if moves_on_fall {
            (needs.high, needs.low) = (needs.high.max(hold), needs.low.max(setup));
        }
        let high = needs.high.max(needs.period - needs.low.max(last.low)).max(1);
        let low = needs.low.max(needs.period - high).max(1);
        Some(Pace { clock: Needs { high, low, period: high + low }, setup, hold, moves_on_fall })
    }

    /// The gate after an edge that has left C at this level, while these lines are plain data.
    #[inline]
    pub(super) fn gate(&self, is_high: bool, free: u64) -> Gate {
        let watched = if is_high && self.moves_on_fall { !free } else { !0 };
        Gate { watched, expected: C, least: if is_high { self.clock.high } else { self.clock.low } }
    }

    /// The gates of clock edges, where those at the even places leave C at this level.
    #[inline]
    pub(super) fn pattern(&self, is_high: bool, free: u64) -> Pattern {
        Pattern::of([is_high, !is_high, is_high, !is_high].map(|is_high| self.gate(is_high, free)))
    }

    /// The gates of bits that come in at double rate, where the data changes at the even places. At
    /// every fourth, C has this level.
    pub(super) fn double_pattern(&self, is_high: bool, free: u64) -> Pattern {
        let moving = Gate { watched: !free, expected: 0, least: self.hold.max(1) };
        let [early, late] = [is_high, !is_high].map(|is_high| {
            let gate = self.gate(is_high, free);
            Gate { least: self.setup.max(gate.least - moving.least).max(1), ..gate }
        });
        Pattern::of([early, moving, late, moving])
    }
}

/// Gates that repeat every four places.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Pattern {
    pub watched: [u64; 4],
    pub expected: [u64; 4],
    pub least: [i64; 4],
}

impl Pattern {
    #[inline]
    fn of(gates: [Gate; 4]) -> Pattern {
        Pattern {
            watched: gates.map(|gate| gate.watched),
            expected: gates.map(|gate| gate.expected),
            least: gates.map(|gate| gate.least),
        }
    }

    #[inline]
    pub(super) fn gate(&self, place: usize) -> Gate {
        let place = place & 3;
        Gate {
            watched: self.watched[place],
            expected: self.expected[place],
            least: self.least[place],
        }
    }
}
