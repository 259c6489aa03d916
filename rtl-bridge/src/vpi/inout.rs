//! Sharing a net with the controller, without being one of its drivers.
//!
//! A value written through VPI usually replaces the net's value until a real driver next changes.
//! So every other change of the net shows what the controller drives, and the flash writes the
//! resolution of the two. Where Icarus has joined parts of a vector through inout ports, the
//! written value is one more driver instead, and the simulator resolves.

use norvip::Bits;

use super::tap::{differing, floating, select};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Writing {
    Untried,
    Replaces,
    Joins,
}

/// One inout signal. All values are the tap's bits, from bit 0.
pub(super) struct Net {
    mask: u32,
    writing: Writing,
    /// The net's value.
    shown: Bits,
    /// What the flash last wrote for its own part.
    ours: Bits,
    theirs: Bits,
    /// Lines that have been seen at Z, and so have no pull-up.
    unpulled: u32,
}

impl Net {
    pub fn new(mask: u32) -> Self {
        let idle = select(mask, Bits::Z, Bits::known(0));
        Self { mask, writing: Writing::Untried, shown: idle, ours: idle, theirs: idle, unpulled: 0 }
    }

    /// Takes the net's new value.
    pub fn changed(&mut self, net: Bits) {
        let driven = !floating(self.ours) & self.mask;
        if self.writing == Writing::Joins {
            let fought = differing(net, self.ours);
            self.theirs = select(driven, select(fought, Bits::X, Bits::Z), net);
        } else if net != self.shown {
            let still_ours = driven & !differing(net, self.shown);
            self.theirs = select(still_ours, self.theirs, net);
        }
        if self.writing == Writing::Joins || net != self.shown || driven == 0 {
            self.unpulled |= floating(net) & floating(self.theirs) & !driven;
        }
        self.shown = net;
    }

    /// What the controller drives while the flash drives the `enabled` lines. On a line that has
    /// never floated, a 1 may be a pull-up and an X a variable that nothing sets: both give way.
    pub fn theirs(&self, enabled: u32) -> Bits {
        let pulled = self.theirs.value & !self.unpulled;
        select(pulled & enabled, Bits::Z, self.theirs)
    }

    /// What to write so that the flash drives `ours`, if the net needs it.
    pub fn write(&mut self, ours: Bits) -> Option<Bits> {
        let before = std::mem::replace(&mut self.ours, ours);
        if self.writing == Writing::Joins {
            return (ours != before).then_some(ours);
        }
        let driven = !floating(ours) & self.mask;
        let theirs = self.theirs(driven);
        let fought = driven & !floating(theirs) & differing(ours, theirs);
        let resolved = select(fought, Bits::X, select(driven, ours, theirs));
        let resolved = select(self.mask, resolved, self.shown);
        if resolved == self.shown {
            return None;
        }
        // A copy of the controller's lines would stay as a driver on a net that joins.
        let value = match self.writing {
            Writing::Untried if ours != self.shown => ours,
            _ => resolved,
        };
        self.shown = value;
        Some(value)
    }

    /// Takes the net's value straight after a write: only one that replaces shows at once.
    pub fn written(&mut self, net: Bits) {
        if self.writing == Writing::Untried {
            self.writing = if net == self.shown { Writing::Replaces } else { Writing::Joins };
            self.shown = net;
        }
    }

    /// Whether a write leaves the signal's other bits to their drivers when it gives them Z.
    pub fn joins(&self) -> bool {
        self.writing == Writing::Joins
    }
}
