//! The inputs as the chip understands them, and when each last changed.

use super::Spec;
use crate::base::{Bits, Level, Pin, Pins, Time};
use crate::memory::array::Byte;

/// A control input. It keeps its last valid level through X and Z.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Line {
    /// `None` before its first valid level.
    level: Option<bool>,
    /// Its last edge. A first value is none.
    pub edge: Option<Time>,
    /// It is X or Z, and has been valid before.
    pub lost: bool,
}

impl Line {
    fn after(self, at: Time, level: Level) -> Line {
        match (self.level, level.to_bool()) {
            (old, None) => Line { lost: old.is_some(), ..self },
            (Some(old), Some(new)) if old != new => {
                Line { level: Some(new), edge: Some(at), lost: false }
            }
            (_, level) => Line { level, lost: false, ..self },
        }
    }

    pub(super) fn is_low(self) -> bool {
        self.level == Some(false)
    }

    pub(super) fn is_high(self) -> bool {
        self.level == Some(true)
    }

    fn is_low_from_the_start(self) -> bool {
        self.is_low() && self.edge.is_none()
    }
}

/// The strobe that makes an edge of a write. Simultaneous strobes count as W.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strobe {
    W,
    E,
}

impl Strobe {
    /// Chooses between the W-controlled and the E-controlled one of two things.
    pub(super) fn pick<T>(self, by_w: T, by_e: T) -> T {
        if self == Strobe::W { by_w } else { by_e }
    }

    pub(super) fn name(self) -> &'static str {
        self.pick("W", "E")
    }

    pub(super) fn other(self) -> Strobe {
        self.pick(Strobe::E, Strobe::W)
    }
}

/// Which pins are at the identification voltage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Vid {
    pub a9: bool,
    pub g: bool,
    pub e: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Inputs {
    started: bool,
    pub pull_up: bool,
    pub powered: bool,
    pub e: Line,
    pub g: Line,
    pub w: Line,
    pub rp: Line,
    pub wp: Line,
    pub vpp: Line,
    pub vhh: Line,
    pub vid: Vid,
    pub address: Bits,
    pub address_edge: Option<Time>,
    /// The address lines that have had a valid level.
    pub address_seen: u32,
    /// DQ as it is driven, and as the chip reads it.
    pub net: Bits,
    pub data: Bits,
    pub data_edge: Option<Time>,
    /// The address has not changed, and E has not fallen, since power-up.
    pub unprimed: bool,
}

impl Inputs {
    pub(super) fn new(cold: bool, pull_up: bool) -> Inputs {
        let line = Line::default();
        Inputs {
            started: false,
            pull_up,
            powered: true,
            e: line,
            g: line,
            w: line,
            rp: line,
            wp: line,
            vpp: line,
            vhh: line,
            vid: Vid::default(),
            address: Bits::X,
            address_edge: None,
            address_seen: 0,
            net: Bits { value: 0, unknown: 0xFF },
            data: Bits { value: 0, unknown: 0xFF },
            data_edge: None,
            unprimed: cold,
        }
    }

    /// The inputs once the levels of a time stamp have arrived.
    pub(super) fn after(&self, spec: &Spec, at: Time, pins: Pins, powered: bool) -> Inputs {
        let is_coded = spec.coded.is_some();
        let raised = |pin| pins.get(pin) == Level::High;
        let vid = Vid {
            a9: raised(Pin::A9Vid),
            g: is_coded && raised(Pin::GVid),
            e: is_coded && raised(Pin::EVid),
        };
        let Bits { value, unknown } = pins.bits(Pin::A);
        let mask = spec.address_mask;
        let address = Bits { value: value & !unknown & mask, unknown: unknown & mask };
        let net = pins.bits(Pin::Dq);
        let pulled = if self.pull_up { !net.driven() } else { 0 };
        let mut new = Inputs {
            started: true,
            powered,
            // E at VID is high, but together with G at VID it selects the chip for unprotection.
            e: self.e.after(at, if vid.e { Level::from(!vid.g) } else { pins.get(Pin::E) }),
            g: self.g.after(at, if vid.g { Level::High } else { pins.get(Pin::G) }),
            w: self.w.after(at, pins.get(Pin::W)),
            vid,
            address,
            address_seen: self.address_seen | !address.unknown,
            net,
            data: Bits { value: net.value | pulled, unknown: net.unknown & !pulled },
            unprimed: self.unprimed || !self.powered,
            ..*self
        };
        if !is_coded {
            let unlocked = raised(Pin::RpVhh);
            new.vhh = self.vhh.after(at, unlocked.into());
            new.rp = self.rp.after(at, if unlocked { Level::High } else { pins.get(Pin::Rp) });
            new.wp = self.wp.after(at, pins.get(Pin::Wp));
            new.vpp = self.vpp.after(at, pins.get(Pin::Vpp));
            // A two-state simulator starts every pin at 0, which is no power-down.
            if [self.rp, self.e, self.w].iter().all(|line| line.is_low_from_the_start()) {
                new.rp.edge = None;
            }
        }
        if self.started && new.address_differs(self) {
            (new.address_edge, new.unprimed) = (Some(at), false);
        }
        if self.started && new.data != self.data {
            new.data_edge = Some(at);
        }
        if self.e.is_high() && new.e.is_low() {
            new.unprimed = false;
        }
        new
    }

    pub(super) fn address_differs(&self, other: &Inputs) -> bool {
        self.address != other.address || self.vid.a9 != other.vid.a9
    }

    /// It has power and is not in power-down.
    pub(super) fn is_awake(&self) -> bool {
        self.powered && !self.rp.is_low()
    }

    pub(super) fn is_reading(&self) -> bool {
        self.e.is_low() && self.g.is_low() && !self.w.is_low()
    }

    /// E and W are low, whatever G is.
    pub(super) fn is_writing(&self) -> bool {
        self.e.is_low() && self.w.is_low()
    }

    pub(super) fn strobe(&self, strobe: Strobe) -> Line {
        strobe.pick(self.w, self.e)
    }

    pub(super) fn data_byte(&self) -> Byte {
        Byte { value: self.data.value as u8, unknown: self.data.unknown as u8 }
    }
}
