//! Simulation time, between the simulator's ticks and picoseconds.

use std::ptr::null_mut;

use norvip::Time;

use super::Error;
use super::ffi::{self, Api, TimeValue};

/// The length of the simulator's time step.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// One of the two is 1.
    ps_per_tick: u64,
    ticks_per_ps: u64,
}

impl Precision {
    /// A step of 10<sup>`exponent`</sup> seconds. The datasheets give output delays in
    /// nanoseconds, so a coarser step is refused.
    pub fn new(exponent: i32) -> Result<Self, Error> {
        if !(-15..=-9).contains(&exponent) {
            let units = ["fs", "ps", "ns", "us", "ms", "s"];
            let above_fs = (exponent.clamp(-15, 2) + 15).unsigned_abs();
            let (factor, unit) = (10_u32.pow(above_fs % 3), units[above_fs as usize / 3]);
            return Err(Error::Precision(format!("{factor} {unit}")));
        }
        Ok(Self {
            ps_per_tick: 10_u64.pow((exponent + 12).max(0).unsigned_abs()),
            ticks_per_ps: 10_u64.pow((exponent + 12).min(0).unsigned_abs()),
        })
    }

    /// The time of a tick, rounded down to a picosecond.
    #[inline]
    pub fn time(self, ticks: u64) -> Time {
        Time::from_ps(if self.ticks_per_ps == 1 {
            ticks.saturating_mul(self.ps_per_tick)
        } else {
            ticks / self.ticks_per_ps
        })
    }

    /// The first tick that is not before `time`.
    #[inline]
    pub fn ticks(self, time: Time) -> u64 {
        if self.ps_per_tick == 1 {
            time.as_ps().saturating_mul(self.ticks_per_ps)
        } else {
            time.as_ps().div_ceil(self.ps_per_tick)
        }
    }
}

/// The simulator's clock.
#[derive(Clone, Copy)]
pub struct Clock {
    api: &'static Api,
    precision: Precision,
}

impl Clock {
    /// Fails outside a simulator, and where its precision is coarser than 1 ns.
    pub fn new() -> Result<Self, Error> {
        let api = ffi::api()?;
        // SAFETY: a null handle asks for the precision of the whole simulation.
        let exponent = unsafe { (api.get)(ffi::TIME_PRECISION, null_mut()) };
        Ok(Self { api, precision: Precision::new(exponent)? })
    }

    /// The length of a tick.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The present time.
    pub fn now(&self) -> Time {
        self.precision.time(self.ticks())
    }

    #[inline]
    pub(super) fn ticks(&self) -> u64 {
        let mut time = TimeValue::ticks(0);
        // SAFETY: a null handle asks for the time in ticks, and `time` outlives the call.
        unsafe { (self.api.get_time)(null_mut(), &raw mut time) };
        u64::from(time.high) << 32 | u64::from(time.low)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deadline_between_ticks_falls_on_the_later_one() {
        let nanoseconds = Precision::new(-9).unwrap();
        assert_eq!(nanoseconds.ticks(Time::from_ps(7_001)), 8);
        assert_eq!(nanoseconds.ticks(Time::from_ps(8_000)), 8);
        assert_eq!(nanoseconds.time(8), Time::from_ps(8_000));
    }

    #[test]
    fn femtoseconds_round_down() {
        let femtoseconds = Precision::new(-15).unwrap();
        assert_eq!(femtoseconds.time(8_999), Time::from_ps(8));
        assert_eq!(femtoseconds.ticks(Time::from_ps(8)), 8_000);
    }

    #[test]
    fn a_coarse_precision_is_named() {
        for (exponent, name) in [(-8, "10 ns"), (-6, "1 us"), (0, "1 s")] {
            let message = Precision::new(exponent).unwrap_err().to_string();
            assert!(message.contains(name), "{message}");
        }
    }
}
