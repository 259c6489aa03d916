//! What the chip has been doing lately, for the reports' diagrams.

use super::Outcome;
use crate::base::Time;

/// The chip at one moment, and what led there.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scene {
    /// The last few frames or bus cycles, the oldest first. The last one may still be open.
    pub recent: Vec<Glimpse>,
    /// Each register's name and value.
    pub registers: Vec<(&'static str, u8)>,
    /// The power state, and then the modes and notable bits: `busy`, `QPI`, `WEL` and so on.
    pub modes: Vec<&'static str>,
}

/// A frame or bus cycle in short.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Glimpse {
    /// When it began.
    pub start: Time,
    /// When it ended and what became of it, unless it is still open.
    pub end: Option<(Time, Outcome)>,
    /// As in a [`Transaction`](crate::Transaction).
    pub instruction: &'static str,
    /// The opcode of an SPI frame.
    pub opcode: Option<u8>,
    /// The address, without the bits above the array.
    pub address: Option<u32>,
    /// The first few data bytes.
    pub data: Vec<u8>,
    /// How many data bytes there were in all.
    pub length: u64,
    /// The data came out of the flash.
    pub is_read: bool,
    /// When each phase began, with a label such as `EBh READ_QUAD_IO` or `address 001000h`.
    pub phases: Vec<(Time, String)>,
}
