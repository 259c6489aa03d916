//! What one signal of the design means to the flash.

use norvip::{Bits, Pin};

/// The job of a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Lines of one of the flash's inputs.
    Input(Pin),
    /// The controller's enable for the data lines. A lone bit serves them all.
    Enable {
        /// 0 enables, as on the `T` input of a pad.
        active_low: bool,
    },
    /// Data lines as the flash drives them. A scalar Q is line 1.
    Output,
    /// Like `Output`, with Z in place of data that is not valid.
    ValidOutput,
    /// 1 where the flash drives a data line. A lone bit tells of them all.
    OutputEnable,
    /// A data net that the controller drives too, with no driver of the flash's own on it.
    Inout,
}

/// Connects some bits of a signal to lines of a pin.
#[derive(Clone, Debug)]
pub struct Tap {
    pub(super) role: Role,
    pub(super) width: u32,
    pub(super) line: u32,
    pub(super) offset: u32,
    pub(super) name: String,
}

impl Tap {
    /// Connects the signal's lowest `width` bits, at most 32, to the pin's lowest lines.
    pub fn new(role: Role, width: u32) -> Self {
        Self {
            role,
            width: width.clamp(1, 32),
            line: 0,
            offset: 0,
            name: "the flash's signal".to_owned(),
        }
    }

    /// Starts at this line of the pin.
    #[must_use]
    pub fn from_line(mut self, line: u32) -> Self {
        self.line = line.min(31);
        self
    }

    /// Starts at this bit of the signal.
    #[must_use]
    pub fn at_bit(mut self, offset: u32) -> Self {
        self.offset = offset;
        self
    }

    /// Gives the name that errors use.
    #[must_use]
    pub fn named(mut self, name: &str) -> Self {
        name.clone_into(&mut self.name);
        self
    }

    /// Whether the flash reads the signal.
    pub fn is_watched(&self) -> bool {
        !matches!(self.role, Role::Output | Role::ValidOutput | Role::OutputEnable)
    }

    /// Whether the flash writes the signal.
    pub fn is_driven(&self) -> bool {
        !self.is_watched() || self.role == Role::Inout
    }

    /// A 1 for each of the tap's bits, from bit 0.
    #[inline]
    pub(super) fn mask(&self) -> u32 {
        u32::MAX >> (32 - self.width)
    }

    /// Puts the tap's `bits` in their place among the `lines` of its pin.
    #[inline]
    pub(super) fn place(&self, bits: Bits, lines: &mut Bits) {
        *lines = select(self.mask() << self.line, shift_up(bits, self.line), *lines);
    }

    /// The tap's share of the `lines` of its pin.
    #[inline]
    pub(super) fn share(&self, lines: Bits) -> Bits {
        slice(lines, self.line, self.mask())
    }
}

/// `ones` where the mask is 1, else `zeros`.
#[inline]
pub(super) fn select(mask: u32, ones: Bits, zeros: Bits) -> Bits {
    Bits {
        value: ones.value & mask | zeros.value & !mask,
        unknown: ones.unknown & mask | zeros.unknown & !mask,
    }
}

#[inline]
pub(super) fn shift_up(bits: Bits, by: u32) -> Bits {
    Bits { value: bits.value << by, unknown: bits.unknown << by }
}

#[inline]
pub(super) fn slice(bits: Bits, from: u32, mask: u32) -> Bits {
    Bits { value: bits.value >> from & mask, unknown: bits.unknown >> from & mask }
}

/// The bits that are Z.
#[inline]
pub(super) fn floating(bits: Bits) -> u32 {
    bits.unknown & !bits.value
}

/// The bits in which two values differ.
#[inline]
pub(super) fn differing(a: Bits, b: Bits) -> u32 {
    a.value ^ b.value | a.unknown ^ b.unknown
}
