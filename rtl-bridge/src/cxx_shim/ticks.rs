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
        let ratio = || 10u64.pow(precision.abs_diff(-12));
        match precision {
            -12 => Ok(Self::Picosecond),
            -11..=2 => Ok(Self::Coarse(ratio())),
            -15..=-13 => Ok(Self::Fine(ratio())),
            _ => {
                Err(format!("a time precision of 1e{precision} s is not from 1 fs to 100 s").into())
            }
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
