//! Four-state levels of one line and of a bus.

use std::fmt;

/// The electrical level of one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    /// 0.
    Low,
    /// 1.
    High,
    /// Not driven.
    Z,
    /// Unknown.
    X,
}

impl Level {
    /// The level as a bit, unless it is X or Z.
    #[inline]
    pub const fn to_bool(self) -> Option<bool> {
        match self {
            Level::Low => Some(false),
            Level::High => Some(true),
            Level::Z | Level::X => None,
        }
    }

    /// `0`, `1`, `z` or `x`.
    pub const fn to_char(self) -> char {
        ['0', '1', 'z', 'x'][self as usize]
    }
}

impl From<bool> for Level {
    #[inline]
    fn from(high: bool) -> Level {
        if high { Level::High } else { Level::Low }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_char().fmt(f)
    }
}

/// The levels of up to 32 lines, coded like VPI's `aval` and `bval`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bits {
    /// A line's level; where it is `unknown`, 1 means X and 0 means Z.
    pub value: u32,
    /// The lines that are X or Z.
    pub unknown: u32,
}

impl Bits {
    /// No line is driven.
    pub const Z: Bits = Bits { value: 0, unknown: !0 };
    /// Every line is unknown.
    pub const X: Bits = Bits { value: !0, unknown: !0 };

    /// Every line at 0 or 1.
    #[inline]
    pub const fn known(value: u32) -> Bits {
        Bits { value, unknown: 0 }
    }

    /// The level of one line; Z past the 32nd.
    #[inline]
    pub const fn line(self, line: u32) -> Level {
        if line >= 32 {
            return Level::Z;
        }
        match (self.unknown >> line & 1, self.value >> line & 1) {
            (0, 0) => Level::Low,
            (0, _) => Level::High,
            (_, 0) => Level::Z,
            _ => Level::X,
        }
    }

    /// The lines that are not Z.
    #[inline]
    pub const fn driven(self) -> u32 {
        self.value | !self.unknown
    }

    /// These levels where `enable` is 1, Z where it is 0 and X where it is X or Z.
    #[inline]
    pub const fn gated(self, enable: Bits) -> Bits {
        let on = enable.value & !enable.unknown;
        Bits { value: self.value & on | enable.unknown, unknown: self.unknown | !on }
    }
}

/// Every line at this level.
impl From<Level> for Bits {
    #[inline]
    fn from(level: Level) -> Bits {
        let code = level as u32;
        Bits { value: (code & 1).wrapping_neg(), unknown: (code >> 1).wrapping_neg() }
    }
}

/// What the flash drives on its data lines. Bit n is DQn, and Q is bit 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Outputs {
    /// The lines that the flash drives.
    pub enable: u8,
    /// The driven lines that are not valid: X on a four-state simulator.
    pub unknown: u8,
    /// The levels for a two-state simulator: where `unknown`, the inverse of the valid level.
    pub value: u8,
}

impl Outputs {
    /// No line is driven.
    pub const FLOATING: Outputs = Outputs { enable: 0, unknown: 0, value: 0 };

    /// All data lines in four states.
    #[inline]
    pub const fn dq(self) -> Bits {
        Bits {
            value: ((self.value | self.unknown) & self.enable) as u32,
            unknown: (self.unknown | !self.enable) as u32,
        }
    }

    /// The serial output in four states.
    #[inline]
    pub const fn q(self) -> Level {
        self.dq().line(1)
    }
}
