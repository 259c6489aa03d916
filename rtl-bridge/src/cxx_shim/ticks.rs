//! Between a simulation's ticks and picoseconds.

use norvip::Time;

use super::Result;

/// The length of a tick.
#[derive(Clone, Copy)]
pub(super) enum Tick {
    Picosecond,
    /// So many picoseconds.
    Coarse(u64),
    /// So many to a picosecond.
    Fine(u64),
}

impl Tick {
    /// A tick of 10^`precision` seconds.
    pub(super) fn new(precision: i32) -> Result<Self> {
        // Verilator has none above 0, but 5.006 gives 12 for -12 until a model sets it.
        match precision.unsigned_abs() {
            12 => Ok(Self::Picosecond),
            digits @ ..12 => Ok(Self::Coarse(10u64.pow(12 - digits))),
            digits @ ..=15 => Ok(Self::Fine(10u64.pow(digits - 12))),
            digits => Err(format!("a time precision of 1e-{digits} s is finer than 1 fs").into()),
        }
    }

    /// A time too long to count is [`Time::MAX`], which the model refuses.
    #[inline]
    pub(super) fn time(self, ticks: u64) -> Time {
        Time::from_ps(match self {
            Self::Picosecond => ticks,
            Self::Coarse(ratio) => ticks.saturating_mul(ratio),
            Self::Fine(ratio) => ticks / ratio,
        })
    }

    /// The first tick that is not before `time`.
    #[inline]
    pub(super) fn ticks(self, time: Time) -> u64 {
        match self {
            Self::Picosecond => time.as_ps(),
            Self::Coarse(ratio) => time.as_ps().div_ceil(ratio),
            Self::Fine(ratio) => time.as_ps().saturating_mul(ratio),
        }
    }
}
