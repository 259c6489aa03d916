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
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Pace {
    pub clock: Needs,
    pub setup: i64,
    pub hold: i64,
    /// The data may change with falling C.
    pub moves_on_fall: bool,
}

impl Pace {
    /// The least pace that meets these needs. Where that leaves a choice, the last clock decides. If
    /// that clock met this pace, the new one is no faster, and so suits what this one did.
    #[inline]
    pub(super) fn then(
        &self,
        mut needs: Needs,
        [setup, hold]: [i64; 2],
        last: ClockEdges,
        double: bool,
    ) -> Option<Pace> {
        if needs.high.max(needs.low).max(needs.period) >= UNMEASURED {
            return None;
        }
        if last.high >= self.clock.high && last.low >= self.clock.low {
            (needs.high, needs.low) =
                (needs.high.max(self.clock.high), needs.low.max(self.clock.low));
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
}

/// What a pace was worked out for. One for an answer also suits bits that come in.
#[derive(Clone, Copy)]
pub(super) struct Purpose {
    pub era: [u64; 2],
    pub sends: bool,
    pub double: bool,
}

impl Purpose {
    pub(super) const NONE: Purpose = Purpose { era: [u64::MAX; 2], sends: false, double: false };
}

/// What the gates of a phase depend on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Weave {
    pub pace: Pace,
    /// The lines that are plain data, and the level of C at every fourth place.
    pub free: u64,
    pub is_high: bool,
    /// Bits come in at double rate, so the data changes at the even places.
    pub double: bool,
}

impl Weave {
    #[inline]
    pub(super) fn pattern(&self) -> Pattern {
        let Weave { pace, free, is_high, double } = *self;
        let [even, odd] = [is_high, !is_high].map(|is_high| pace.gate(is_high, free));
        let moving = Gate { watched: !free, expected: 0, least: pace.hold.max(1) };
        let moved =
            |gate: Gate| Gate { least: pace.setup.max(gate.least - moving.least).max(1), ..gate };
        let gates =
            if double { [moved(even), moving, moved(odd), moving] } else { [even, odd, even, odd] };
        Pattern {
            watched: gates.map(|gate| gate.watched),
            expected: gates.map(|gate| gate.expected),
            least: gates.map(|gate| gate.least),
        }
    }
}

/// Gates that repeat every four places.
pub(super) struct Pattern {
    pub watched: [u64; 4],
    pub expected: [u64; 4],
    pub least: [i64; 4],
}
