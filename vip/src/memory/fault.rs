//! Faults that a testbench can give the chip.

use std::str::FromStr;

use crate::base::{Error, text};

/// A defect of the chip. Whatever is random about it repeats with the same `seed`.
///
/// ```
/// use norvip::Fault;
/// assert_eq!("stuck:0x100:3=0".parse::<Fault>()?, Fault::Stuck { address: 0x100, bit: 3, high: false });
/// # Ok::<(), norvip::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fault {
    /// `stuck:ADDRESS:BIT=LEVEL`: one bit keeps its level whatever is programmed or erased.
    Stuck {
        /// The byte.
        address: u32,
        /// Its bit, 0 to 7.
        bit: u8,
        /// The level.
        high: bool,
    },
    /// `flip:RATE`: each bit read from the array is wrong with this probability.
    Flip(f64),
    /// `fail` or `fail:N`: the next cycle, or the Nth from now, leaves its cells half done.
    Fail(u64),
    /// `hang` or `hang:N`: the next cycle, or the Nth from now, never ends.
    Hang(u64),
    /// `absent`: the chip hears nothing and drives nothing.
    Absent,
    /// `worn:N`: every page or block has already been erased N times.
    Worn(u64),
    /// `none`: removes the other faults, but not the wear.
    None,
}

impl Fault {
    pub(crate) fn is_possible(self) -> bool {
        match self {
            Fault::Stuck { bit, .. } => bit < 8,
            Fault::Flip(rate) => (0.0..=1.0).contains(&rate),
            Fault::Fail(nth) | Fault::Hang(nth) => nth > 0,
            Fault::Absent | Fault::Worn(_) | Fault::None => true,
        }
    }

    pub(crate) fn error(text: String) -> Error {
        let expected = "a fault: stuck:ADDRESS:BIT=LEVEL (bit 0 to 7), flip:RATE (0 to 1), \
                        fail[:N], hang[:N] (N from 1), absent, worn:N or none";
        Error::Value { text, expected: expected.to_owned() }
    }

    fn parse(text: &str) -> Option<Fault> {
        let text = text.to_ascii_lowercase();
        let words: Vec<&str> = text.split([':', '=']).map(str::trim).collect();
        Some(match words[..] {
            ["stuck", address, bit, level] => Fault::Stuck {
                address: text::number(address)?.try_into().ok()?,
                bit: bit.parse().ok()?,
                high: text::flag(level)?,
            },
            ["flip", rate] => Fault::Flip(rate.parse().ok()?),
            ["fail"] => Fault::Fail(1),
            ["fail", nth] => Fault::Fail(text::number(nth)?),
            ["hang"] => Fault::Hang(1),
            ["hang", nth] => Fault::Hang(text::number(nth)?),
            ["absent"] => Fault::Absent,
            ["worn", erases] => Fault::Worn(text::number(erases)?),
            ["none"] => Fault::None,
            _ => return None,
        })
    }
}

impl FromStr for Fault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Fault, Error> {
        Fault::parse(text)
            .filter(|fault| fault.is_possible())
            .ok_or_else(|| Fault::error(text.to_owned()))
    }
}
