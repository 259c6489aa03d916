//! The data lines with two drivers. Both cross the same board, so its delay plays no part here.

use crate::base::{Pin, Pins, Time, Wiring};
use crate::rules::Rule;
use crate::rules::checker::Checker;
use crate::rules::message::{Arg, message};
use crate::spi::layout::NEVER;

/// The last span in which the flash drove some lines, as its own pins see it.
pub(super) struct Turn {
    /// `None` if the levels cannot show a second driver.
    wiring: Option<Wiring>,
    lines: u8,
    from: Time,
    until: Time,
    /// Up to when it has been checked.
    checked: Time,
    /// Its frame has had its report, or needs none.
    is_settled: bool,
    is_deselected: bool,
}

impl Turn {
    pub(super) fn new(wiring: Wiring, is_capture: bool) -> Turn {
        // A recorded net is judged where its data is sampled.
        let is_blind = wiring.enable_unknown || is_capture || wiring.shared_data && wiring.recorded;
        let wiring = (!is_blind).then_some(wiring);
        Turn {
            wiring,
            lines: 0,
            from: NEVER,
            until: NEVER,
            checked: NEVER,
            is_settled: false,
            is_deselected: false,
        }
    }

    pub(super) fn clear(&mut self) {
        self.until = NEVER;
    }

    /// The flash takes these lines; `is_settled` if that cannot be held against the controller.
    #[inline]
    pub(super) fn begin(&mut self, lines: u8, from: Time, is_settled: bool) {
        self.is_settled = is_settled || self.is_settled && !self.is_deselected;
        (self.lines, self.from, self.until, self.is_deselected) = (lines, from, Time::MAX, false);
    }

    #[inline]
    pub(super) fn end(&mut self, until: Time) {
        self.until = until;
    }

    #[inline]
    pub(super) fn deselect(&mut self) {
        self.is_deselected = true;
    }

    /// S has risen, and nothing has been contested before `end`.
    #[inline]
    pub(super) fn skip_to(&mut self, end: Time) {
        (self.is_deselected, self.checked) = (true, end);
    }

    /// Those of `lines` on which these levels show the controller.
    #[inline]
    pub(super) fn contested(&self, levels: u64, lines: u8) -> u8 {
        let pins = Pins { lines: levels, address: 0 };
        let (dq, own) = (pins.bits(Pin::Dq), pins.bits(Pin::DqOut));
        let contested = match self.wiring {
            None => 0,
            Some(Wiring { shared_data: false, .. }) => dq.driven(),
            Some(_) => {
                own.driven() & dq.driven() & ((dq.unknown ^ own.unknown) | (dq.value ^ own.value))
            }
        };
        contested as u8 & lines
    }

    /// Checks levels that have stood since the last check, up to just before `end`.
    #[inline]
    pub(super) fn check(&mut self, checker: &mut Checker, levels: u64, end: Time) {
        let checked = std::mem::replace(&mut self.checked, end);
        if checked < self.until {
            self.check_from(checker, levels, self.from.max(checked), end);
        }
    }

    fn check_from(&mut self, checker: &mut Checker, levels: u64, onset: Time, end: Time) {
        if onset < end.min(self.until) && !self.is_settled {
            let lines = self.contested(levels, self.lines);
            if lines != 0 {
                self.report(checker, lines, onset);
            }
        }
    }

    #[cold]
    fn report(&mut self, checker: &mut Checker, lines: u8, onset: Time) {
        self.is_settled = true;
        let line = Arg::Count(lines.trailing_zeros().into());
        let message = match self.until {
            Time::MAX => message!(
                "the controller drove DQ{} while the flash was sending the data of {instruction}",
                line
            ),
            until => {
                message!(
                    "the controller drove DQ{} {} before the flash let go of it",
                    line,
                    until - onset
                )
            }
        };
        let rule = if self.is_deselected { Rule::T_SHQZ } else { Rule::BUS_CONTENTION };
        checker.report(rule, onset, message);
    }
}
