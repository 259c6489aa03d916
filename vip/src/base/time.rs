//! Simulated time, and quantities such as `7.5ns` and `75MHz`.

use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::str::FromStr;

use nom::bytes::complete::take_while;
use nom::character::complete::{char, digit0, digit1, space0};
use nom::combinator::{all_consuming, opt};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::base::Error;

/// A point in simulated time, or a length of it, in whole picoseconds.
///
/// Arithmetic saturates at zero and at [`Time::MAX`].
///
/// ```
/// let time: norvip::Time = "7.5ns".parse()?;
/// assert_eq!(time.as_ps(), 7_500);
/// assert_eq!(time.to_string(), "7.5 ns");
/// # Ok::<(), norvip::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub(crate) i64);

const UNITS: [(&str, u32); 5] = [("s", 12), ("ms", 9), ("µs", 6), ("ns", 3), ("ps", 0)];

impl Time {
    /// Time zero.
    pub const ZERO: Time = Time(0);
    /// The end of simulated time, after about 53 days.
    pub const MAX: Time = Time((1 << 62) - 1);

    /// So many picoseconds.
    #[inline]
    pub const fn from_ps(ps: u64) -> Time {
        if ps > Time::MAX.0 as u64 { Time::MAX } else { Time(ps as i64) }
    }

    /// So many nanoseconds.
    #[inline]
    pub const fn from_ns(ns: u64) -> Time {
        Time::from_ps(ns.saturating_mul(1_000))
    }

    /// So many microseconds.
    pub const fn from_us(us: u64) -> Time {
        Time::from_ps(us.saturating_mul(1_000_000))
    }

    /// So many milliseconds.
    pub const fn from_ms(ms: u64) -> Time {
        Time::from_ps(ms.saturating_mul(1_000_000_000))
    }

    /// The number of picoseconds.
    #[inline]
    pub const fn as_ps(self) -> u64 {
        self.0 as u64
    }

    /// The signed distance from `earlier`, in picoseconds.
    #[inline]
    pub(crate) const fn since(self, earlier: Time) -> i64 {
        self.0 - earlier.0
    }

    pub(crate) fn scaled(self, factor: f64) -> Time {
        if factor == 1.0 { self } else { Time::from_ps((self.0 as f64 * factor).round() as u64) }
    }

    /// The period of a frequency such as `75MHz`, rounded down to a picosecond.
    pub(crate) fn period_of(text: &str) -> Result<Time, Error> {
        let wrong = || quantity_error(text, "a frequency, such as 75MHz");
        let (digits, decimals, unit) = split_quantity(text).ok_or_else(wrong)?;
        let exponent = match unit.to_lowercase().as_str() {
            "hz" => 12,
            "khz" => 9,
            "mhz" => 6,
            "ghz" => 3,
            _ => return Err(wrong()),
        };
        let period = 10u128.pow(exponent + decimals).checked_div(digits);
        period.filter(|&ps| ps > 0).and_then(in_range).ok_or_else(wrong)
    }
}

fn in_range(ps: u128) -> Option<Time> {
    (ps < Time::MAX.0 as u128).then_some(Time(ps as i64))
}

fn quantity_error(text: &str, expected: &'static str) -> Error {
    Error::Value { text: text.to_owned(), expected: expected.to_owned() }
}

/// Splits `7.5 ns` into its digits (75), its number of decimals (1) and its unit.
pub(crate) fn split_quantity(text: &str) -> Option<(u128, u32, &str)> {
    let fraction = opt(preceded(char('.'), digit1));
    let unit = preceded(space0, take_while(char::is_alphabetic));
    let parsed: IResult<_, _, ()> = all_consuming((digit0, fraction, unit)).parse(text.trim());
    let (_, (whole, fraction, unit)) = parsed.ok()?;
    let fraction = fraction.unwrap_or("");
    if whole.len() + fraction.len() > 24 {
        return None;
    }
    Some((format!("{whole}{fraction}").parse().ok()?, fraction.len() as u32, unit))
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Time, Error> {
        let wrong =
            || quantity_error(text, "a time with its unit (ps, ns, us, ms or s), such as 7.5ns");
        let (digits, decimals, unit) = split_quantity(text).ok_or_else(wrong)?;
        let unit = unit.to_lowercase().replace(['u', 'μ'], "µ");
        let exponent = match UNITS.iter().find(|(name, _)| *name == unit) {
            Some((_, exponent)) => *exponent,
            None if unit.is_empty() && digits == 0 => 0,
            None => return Err(wrong()),
        };
        let (scaled, divisor) = (digits * 10u128.pow(exponent), 10u128.pow(decimals));
        if scaled % divisor != 0 {
            return Err(quantity_error(text, "a whole number of picoseconds"));
        }
        in_range(scaled / divisor).ok_or_else(|| quantity_error(text, "a time under 53 days"))
    }
}

/// Exact, in the largest unit that keeps a whole part: `12.48 µs`.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ps = self.0.unsigned_abs();
        let sign = if self.0 < 0 { "-" } else { "" };
        let fitting = UNITS.iter().find(|(_, exponent)| ps >= 10u64.pow(*exponent));
        let (unit, exponent) = *fitting.unwrap_or(&("ns", 3));
        let (scale, width) = (10u64.pow(exponent), exponent as usize);
        let number = format!("{}.{:0width$}", ps / scale, ps % scale);
        f.pad(&format!("{sign}{} {unit}", number.trim_end_matches('0').trim_end_matches('.')))
    }
}

impl Add for Time {
    type Output = Time;

    #[inline]
    fn add(self, other: Time) -> Time {
        Time((self.0 + other.0).min(Time::MAX.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Time) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Time;

    #[inline]
    fn sub(self, other: Time) -> Time {
        Time((self.0 - other.0).max(0))
    }
}

impl Mul<u64> for Time {
    type Output = Time;

    #[inline]
    fn mul(self, factor: u64) -> Time {
        Time::from_ps(self.as_ps().saturating_mul(factor))
    }
}

impl Div<u64> for Time {
    type Output = Time;

    #[inline]
    fn div(self, divisor: u64) -> Time {
        Time::from_ps(self.as_ps() / divisor)
    }
}
