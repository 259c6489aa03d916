//! The small values that pass between the wire, the frame and the device.

use std::sync::Arc;

use crate::base::Time;
use crate::part::Limit;
use crate::part::spi::tables::{Clock, Dummies};
use crate::rules::Rule;

/// The time of an edge that has not happened: every interval from it is very long.
pub(super) const NEVER: Time = Time(-(1 << 62));

/// What the flash means to drive: the enabled lines in the high byte, their levels in the low.
pub(super) type Code = u16;

pub(super) const FLOAT: Code = 0;

/// The value bit and the unknown bit of each of these lines.
#[inline]
pub(super) const fn both(lines: u32) -> u64 {
    lines as u64 | (lines as u64) << 32
}

/// What a phase of a frame is for, in the order in which they come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    #[default]
    Opcode,
    Address,
    Mode,
    Dummy,
    Input,
    Output,
    /// The instruction is whole, or is being ignored.
    Rest,
}

impl Role {
    pub(super) fn label(self) -> &'static str {
        static LABELS: [&str; 7] =
            ["opcode", "address", "mode", "dummy", "data-in", "data-out", "done"];
        LABELS[self as usize]
    }
}

/// A stretch of a frame. A *beat* is one clock edge that moves bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Phase {
    pub role: Role,
    pub lines: u8,
    /// Falling edges are beats too.
    pub double: bool,
    /// Its length; for data, that of each byte.
    pub beats: u8,
    /// The bits that the chip uses, with the last beat's lowest.
    pub care: u32,
}

impl Phase {
    /// A phase that goes byte by byte, at single rate.
    pub(super) const fn bytes(role: Role, lines: u8, care: u32) -> Phase {
        Phase { role, lines, double: false, beats: 8 >> lines.trailing_zeros(), care }
    }

    /// The lines that bits come in on.
    #[inline]
    pub(super) fn mask(self) -> u8 {
        ((1u32 << self.lines) - 1) as u8
    }
}

/// The phases that follow an opcode. The last one goes on until S rises.
pub(super) type Layout = [Phase; 5];

/// The data lines at one beat. Where a line is `unknown`, 1 in `value` is X and 0 is Z.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Lines {
    pub value: u8,
    pub unknown: u8,
}

/// The timing limits of one kind of frame.
#[derive(Clone, Debug)]
pub(super) struct Limits {
    /// Limits with the same number are the same.
    pub id: u64,
    pub frequency: Rule,
    pub period: Limit,
    pub high: Limit,
    pub low: Limit,
    pub setup: Limit,
    pub hold: Limit,
    /// From the last rising C to S rising, and from there to the next.
    pub lag: Limit,
    pub idle: Limit,
    pub valid: Limit,
    pub output_hold: Limit,
    /// The dummy count that sets the period, and the table that it is from.
    pub dummies: Option<(u8, Arc<Dummies>)>,
}

impl Limits {
    /// Whether they differ in nothing but their number.
    pub(super) fn is_like(&self, other: &Limits) -> bool {
        let figures = |it: &Limits| {
            [
                it.period,
                it.high,
                it.low,
                it.setup,
                it.hold,
                it.lag,
                it.idle,
                it.valid,
                it.output_hold,
            ]
        };
        let table =
            |it: &Limits| it.dummies.as_ref().map(|(count, table)| (*count, Arc::as_ptr(table)));
        (self.frequency, figures(self), table(self))
            == (other.frequency, figures(other), table(other))
    }

    pub(super) fn new(id: u64, clock: &Clock) -> Limits {
        let [period, high, low, setup, hold, lag, idle, valid, output_hold] = clock.limits;
        let frequency = if clock.is_slow { Rule::F_R } else { Rule::F_C };
        Limits {
            id,
            frequency,
            period,
            high,
            low,
            setup,
            hold,
            lag,
            idle,
            valid,
            output_hold,
            dummies: None,
        }
    }
}

/// What the wire needs to know of a frame once its opcode is known, or never will be.
#[derive(Clone, Copy)]
pub(super) struct Decoded<'a> {
    pub limits: &'a Arc<Limits>,
    /// W can protect against it.
    pub guarded: bool,
    /// DQ2 and DQ3 carry its bits.
    pub is_wide: bool,
}

/// Which of W, HOLD and RESET the chip has at present, besides a pin of its own for RESET.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct PinRoles {
    pub write_protect: bool,
    pub hold: bool,
    pub dq3_resets: bool,
}

/// What the wire saw of a frame, whatever the chip made of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sighting {
    /// Its rising clock edges, those that HOLD kept from the chip included.
    pub clocks: u64,
    /// DQ3 to DQ0 at the first 16, the first in the top nibble, with X and Z as 1; and which of
    /// them were X or Z. Not kept for a frame that the chip follows.
    pub levels: u64,
    pub unknown: u64,
    /// DQ0 at the falling edges after the first eight.
    pub late: u8,
    /// HOLD was connected and undriven.
    pub hold_floated: bool,
    /// When S rose and fell again within one time stamp.
    pub pulsed: Option<Time>,
}

impl Sighting {
    /// Whether DQ0 is 1 at every clock that was seen.
    pub(crate) fn is_ones(&self) -> bool {
        u64::from(self.serial().leading_ones()) >= self.clocks.min(16)
    }

    /// The bits on DQ0 at the first 16 clocks, the first one on top.
    pub(crate) fn serial(&self) -> u16 {
        (0..16).rev().fold(0, |bits, clock| bits << 1 | (self.levels >> (4 * clock) & 1) as u16)
    }
}
