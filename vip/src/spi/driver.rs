//! The output stage: a delay line from clock edges to the data lines.

use super::NEVER;
use crate::{Outputs, Time};

/// What the flash means to drive: the enabled lines in the high nibble, their levels in the low.
pub(super) type Code = u8;

pub(super) const FLOAT: Code = 0;

/// The codes that send a byte on so many lines, the first in the low byte.
#[inline]
pub(super) fn codes(byte: u8, lines: u8) -> u64 {
    let byte = u64::from(byte);
    match lines {
        // The product has bit 7 - n of the byte at the top of its byte n. One line means DQ1.
        1 => {
            (byte.wrapping_mul(0x8040_2010_0804_0201) >> 6 & 0x0202_0202_0202_0202)
                | 0x2020_2020_2020_2020
        }
        2 => {
            byte >> 6
                | (byte >> 4 & 3) << 8
                | (byte >> 2 & 3) << 16
                | (byte & 3) << 24
                | 0x3030_3030
        }
        _ => byte >> 4 | (byte & 15) << 8 | 0xF0F0,
    }
}

/// The last 256 changes. With a long `board_delay`, several are on their way at once.
pub(super) struct Driver {
    times: [Time; 256],
    codes: [Code; 256],
    last: u8,
    /// From a change until the old level goes, until the new one is valid, and until lines float.
    pub hold: Time,
    pub valid: Time,
    pub float: Time,
}

impl Driver {
    pub(super) fn new(hold: Time, valid: Time, float: Time) -> Driver {
        Driver {
            times: [NEVER; 256],
            codes: [FLOAT; 256],
            last: 0,
            hold,
            valid,
            float: float.max(hold),
        }
    }

    /// Floats the lines at once.
    pub(super) fn clear(&mut self) {
        *self = Driver::new(self.hold, self.valid, self.float);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, at: Time, code: Code) {
        self.last = self.last.wrapping_add(1);
        self.times[usize::from(self.last)] = at;
        self.codes[usize::from(self.last)] = code;
    }

    #[inline]
    pub(super) fn latest(&self) -> Code {
        self.codes[usize::from(self.last)]
    }

    #[inline]
    fn settling(&self, code: Code) -> Time {
        if code == FLOAT { self.float } else { self.valid }
    }

    /// The last change that has reached the lines.
    #[inline]
    fn arrived(&self, now: Time) -> u8 {
        let mut index = self.last;
        while now.since(self.times[usize::from(index)]) < self.hold.0
            && index.wrapping_sub(1) != self.last
        {
            index = index.wrapping_sub(1);
        }
        index
    }

    /// The lines at `now`, when the levels at `now` cause the change `coming`.
    #[inline]
    pub(super) fn outputs(&self, now: Time, coming: Option<Code>) -> Outputs {
        let (code, before, age) = match coming {
            Some(code) if self.hold == Time::ZERO => (code, self.latest(), 0),
            _ => {
                let index = self.arrived(now);
                let before = self.codes[usize::from(index.wrapping_sub(1))];
                (self.codes[usize::from(index)], before, now.since(self.times[usize::from(index)]))
            }
        };
        if age >= self.settling(code).0 {
            return settled(code);
        }
        let Outputs { enable, value, .. } = settled(if code == FLOAT { before } else { code });
        Outputs { enable, unknown: enable, value: !value & enable }
    }

    #[inline]
    pub(super) fn next_change(&self, now: Time, coming: Option<Code>) -> Option<Time> {
        if let Some(code) = coming
            && self.hold == Time::ZERO
        {
            return Some(now + self.settling(code)).filter(|&time| time > now);
        }
        let index = self.arrived(now);
        let settles = Time(
            self.times[usize::from(index)].0 + self.settling(self.codes[usize::from(index)]).0,
        );
        let next = match index == self.last {
            true => coming.map(|_| now + self.hold),
            false => Some(self.times[usize::from(index.wrapping_add(1))] + self.hold),
        };
        if settles > now { Some(next.map_or(settles, |next| next.min(settles))) } else { next }
    }
}

#[inline]
pub(super) fn settled(code: Code) -> Outputs {
    Outputs { enable: code >> 4, unknown: 0, value: code & 15 }
}
