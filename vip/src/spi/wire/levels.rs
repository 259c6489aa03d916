//! The levels of S, C, W, HOLD and RESET as the chip takes them.

use crate::base::Pin;
use crate::part::spi::{ResetPin, Spec};
use crate::spi::layout::{PinRoles, both};

pub(in crate::spi) const S: u32 = Pin::S.mask() as u32;
pub(in crate::spi) const C: u32 = Pin::C.mask() as u32;
pub(in crate::spi) const W: u32 = Pin::W.mask() as u32;
pub(in crate::spi) const RESET: u32 = Pin::Reset.mask() as u32;
pub(in crate::spi) const HOLD: u32 = Pin::Hold.mask() as u32;
pub(super) const SLOW: u32 = W | RESET | HOLD;

/// Which pins are active (C: high), and which have had a valid level. X keeps the last one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::spi) struct Levels {
    pub active: u32,
    pub known: u32,
}

impl Levels {
    /// The levels once the pins have these. Z is inactive, as with a pull-up; on C it is as X.
    #[inline]
    pub(super) fn then(self, pins: u64) -> Levels {
        let (value, unknown) = (pins as u32, (pins >> 32) as u32);
        let valid = !(unknown & (value | C)) & (S | C | SLOW);
        let active = (!value ^ C) & !unknown;
        Levels { active: active & valid | self.active & !valid, known: self.known | valid }
    }

    #[inline]
    pub(in crate::spi) fn is_active(self, pin: u32) -> bool {
        self.active & pin != 0
    }

    /// Whether a pin is certainly inactive.
    #[inline]
    pub(in crate::spi) fn is_idle(self, pin: u32) -> bool {
        self.known & !self.active & pin != 0
    }
}

/// The levels before and after a time stamp.
#[derive(Clone, Copy, Debug)]
pub(in crate::spi) struct Edges {
    pub old: Levels,
    pub new: Levels,
}

impl Edges {
    /// Whether any of these pins has an edge. A first value is none.
    #[inline]
    pub(in crate::spi) fn moves(self, pins: u32) -> bool {
        (self.old.active ^ self.new.active) & self.old.known & pins != 0
    }

    #[inline]
    pub(in crate::spi) fn asserts(self, pin: u32) -> bool {
        self.new.active & !self.old.active & self.old.known & pin != 0
    }

    #[inline]
    pub(in crate::spi) fn releases(self, pin: u32) -> bool {
        self.old.active & !self.new.active & pin != 0
    }
}

/// Where the chip looks for W, HOLD and RESET.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sources {
    /// The pins that it has at all, and whether W and HOLD are DQ2 and DQ3 too.
    present: u32,
    shares_pins: bool,
    roles: Option<PinRoles>,
    /// Of those, the ones that it ignores at present, and that it takes from a data line.
    ignored: u32,
    borrowed: u32,
    pub dq3_resets: bool,
    control_lines: u8,
}

impl Sources {
    pub(super) fn new(spec: &Spec) -> Sources {
        let has = |it: bool, pin| if it { pin } else { 0 };
        let present = W | has(spec.has_hold, HOLD) | has(spec.reset != ResetPin::None, RESET);
        let shares_pins = spec.modes.shares_pins;
        Sources {
            present,
            shares_pins,
            roles: None,
            ignored: SLOW & !present,
            borrowed: 0,
            dq3_resets: false,
            control_lines: 0,
        }
    }

    /// Returns whether anything has changed.
    #[inline]
    pub(super) fn assign(&mut self, roles: PinRoles) -> bool {
        let is_new = self.shares_pins && self.roles.replace(roles) != Some(roles);
        if is_new {
            let used = (u32::from(roles.write_protect) * W) | (u32::from(roles.hold) * HOLD);
            self.borrowed = used & self.present;
            self.ignored = SLOW & !(self.borrowed | self.present & RESET);
            self.dq3_resets = roles.dq3_resets;
            self.control_lines = u8::from(self.borrows(W)) << 2
                | u8::from(self.borrows(HOLD) || self.dq3_resets) << 3;
        }
        is_new
    }

    #[inline]
    pub(super) fn ignored(self) -> u32 {
        self.ignored
    }

    #[inline]
    pub(super) fn borrows(self, pin: u32) -> bool {
        self.borrowed & pin != 0
    }

    /// The data lines that are control pins at present.
    #[inline]
    pub(super) fn control_lines(self) -> u8 {
        self.control_lines
    }

    /// The pins with W, HOLD and RESET at the levels that count. A pin of its own that is low or X
    /// wins over the data line.
    #[inline]
    pub(super) fn resolve(self, pins: u64) -> u64 {
        let mut resolved = pins & !both(self.ignored) | u64::from(self.ignored);
        if self.borrowed != 0 {
            // DQ2 and DQ3 moved to the places of W and HOLD.
            let lines =
                (pins & both(4)) << (W.ilog2() - 2) | (pins & both(8)) << (HOLD.ilog2() - 3);
            let yields = both((pins ^ pins >> 32) as u32 & self.borrowed);
            resolved = resolved & !yields | lines & yields;
        }
        resolved
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{Level, Pins};

    fn after(levels: Levels, pin: Pin, level: Level) -> Edges {
        Edges { old: levels, new: levels.then(Pins::default().with(pin, level).lines) }
    }

    #[test]
    fn a_first_value_is_no_edge_and_x_keeps_the_last_level() {
        let first = after(Levels::default(), Pin::S, Level::Low);
        assert!(first.new.is_active(S) && !first.asserts(S));
        assert!(!after(first.new, Pin::S, Level::X).moves(S));
        assert!(after(first.new, Pin::S, Level::Z).releases(S));
        let high = after(first.new, Pin::C, Level::High).new;
        assert!(high.is_active(C) && !after(high, Pin::C, Level::Z).moves(C));
    }

    #[test]
    fn dq3_is_hold_only_while_it_has_that_role() {
        let mut sources = Sources {
            present: SLOW,
            shares_pins: true,
            roles: None,
            ignored: 0,
            borrowed: 0,
            dq3_resets: false,
            control_lines: 0,
        };
        let pins = Pins::default().with(Pin::Dq, false).lines;
        for hold in [true, false] {
            sources.assign(PinRoles { hold, ..PinRoles::default() });
            assert_eq!(
                Levels::default().then(sources.resolve(pins)).active,
                u32::from(hold) * HOLD
            );
        }
    }
}
