//! Whether the slow pins are at rest. Then a time stamp can only move S, C and the data.

use super::Wire;
use super::controls::Pulse;
use super::levels::{C, Edges, HOLD, Levels, RESET, S};
use crate::spi::layout::both;

impl Wire {
    /// Whether W, HOLD and RESET are known to be at rest, so that there is nothing to follow there.
    #[inline]
    pub(in crate::spi) fn is_calm(&self) -> bool {
        self.stirring != !0
    }

    /// Whether these levels leave them so.
    #[inline]
    pub(in crate::spi) fn stays_calm(&self, pins: u64) -> bool {
        (pins ^ self.pins) & self.stirring == 0
    }

    /// What such levels would change, in which only these pins have moved.
    #[inline]
    pub(in crate::spi) fn glance(&self, pins: u64, moving: u32) -> Edges {
        let old = Levels {
            active: self.levels.active & !(HOLD | RESET),
            known: self.levels.known | S | C,
        };
        let active = old.active ^ (pins ^ self.pins) as u32 & moving;
        Edges { old, new: Levels { active, ..old } }
    }

    /// Works out whether the slow pins are at rest: inactive but for W, and with nothing to report.
    #[inline(never)]
    pub(super) fn find_calm(&mut self) {
        let is_calm = (self.pins >> 32) as u32 & (S | C) == 0
            && self.levels.active & (HOLD | RESET) == 0
            && !self.hold.is_on
            && self.pulse == if self.sources.dq3_resets { Pulse::High } else { Pulse::Unarmed }
            && self.unknowns.are_none()
            && self.lost_pins(self.pins) == 0
            && self.look(self.pins).new == self.levels;
        let plain = both(0xFFFF ^ u32::from(self.sources.control_lines())) | u64::from(S | C);
        self.stirring = if is_calm { !plain } else { !0 };
    }
}
