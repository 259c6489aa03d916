//! The output stage: a delay line from clock edges to the data lines.

use super::NEVER;
use crate::base::{Outputs, Time};

/// What the flash means to drive: the enabled lines in the high nibble, their levels in the low.
pub(super) type Code = u8;

pub(super) const FLOAT: Code = 0;

/// For 1, 2 and 4 lines and for each byte: the codes that send it, the first in the low byte.
static CODES: [[u64; 256]; 3] = {
    let (mut table, mut index) = ([[0; 256]; 3], 0);
    while index < 3 * 256 * 8 {
        let (width, byte, clock) = (index / (256 * 8), index / 8 % 256, index % 8);
        let (lines, all) = (1 << width, (1 << (1 << width)) - 1);
        if clock * lines < 8 {
            let code = all << 4 | byte >> (8 - lines - clock * lines) & all;
            // One line means DQ1.
            table[width][byte] |= ((code << (lines == 1) as usize) as u64) << (clock * 8);
        }
        index += 1;
    }
    table
};

#[inline]
pub(super) fn codes(byte: u8, lines: u8) -> u64 {
    CODES[usize::from(lines / 2)][usize::from(byte)]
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
    pub(super) fn latest_time(&self) -> Time {
        self.times[usize::from(self.last)]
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
    #[inline(always)]
    pub(super) fn outputs(&self, now: Time, coming: Option<Code>) -> Outputs {
        match coming {
            Some(code) if self.hold == Time::ZERO => self.shape(code, self.latest(), 0),
            _ if now.since(self.latest_time()) >= self.settling(self.latest()).0 => {
                settled(self.latest())
            }
            _ => self.outputs_in_flight(now),
        }
    }

    #[inline(never)]
    fn outputs_in_flight(&self, now: Time) -> Outputs {
        let index = self.arrived(now);
        let before = self.codes[usize::from(index.wrapping_sub(1))];
        self.shape(
            self.codes[usize::from(index)],
            before,
            now.since(self.times[usize::from(index)]),
        )
    }

    /// The lines when a change from `before` to `code` is `age` old and has reached them.
    #[inline(always)]
    fn shape(&self, code: Code, before: Code, age: i64) -> Outputs {
        if age >= self.settling(code).0 {
            return settled(code);
        }
        invalid(if code == FLOAT { before } else { code })
    }

    #[inline(always)]
    pub(super) fn next_change(&self, now: Time, coming: Option<Code>) -> Option<Time> {
        let after = |delay: Time| Time(now.0 + delay.0);
        match coming {
            Some(code) if self.hold == Time::ZERO => {
                Some(after(self.settling(code))).filter(|&time| time > now)
            }
            _ if now.since(self.latest_time()) >= self.settling(self.latest()).0 => {
                coming.map(|_| after(self.hold))
            }
            _ => self.next_change_in_flight(now, coming.is_some()),
        }
    }

    /// The lines from `now` on, unless more than one change is on its way or they are about to float.
    #[inline(always)]
    pub(super) fn forecast(&self, now: Time, coming: Option<Code>) -> Option<Forecast> {
        let (latest, age) = (self.latest(), now.since(self.latest_time()));
        let is_settled = age >= self.settling(latest).0;
        let (code, at) = match coming {
            None if is_settled => return Some(Forecast::steady(latest)),
            None if latest != FLOAT && age >= self.hold.0 => (latest, self.latest_time()),
            Some(code) if is_settled || self.hold == Time::ZERO => (code, now),
            _ => return None,
        };
        (self.hold <= self.valid)
            .then(|| Forecast::change([latest, code], at, self.hold, self.valid))
    }

    #[inline(never)]
    fn next_change_in_flight(&self, now: Time, coming: bool) -> Option<Time> {
        let index = self.arrived(now);
        let settles =
            self.times[usize::from(index)] + self.settling(self.codes[usize::from(index)]);
        let next = match index == self.last {
            true => coming.then(|| now + self.hold),
            false => Some(self.times[usize::from(index.wrapping_add(1))] + self.hold),
        };
        if settles > now { Some(next.map_or(settles, |next| next.min(settles))) } else { next }
    }
}

#[inline]
pub(super) fn settled(code: Code) -> Outputs {
    Outputs { enable: code >> 4, unknown: 0, value: code & 15 }
}

#[inline]
fn invalid(code: Code) -> Outputs {
    let Outputs { enable, value, .. } = settled(code);
    Outputs { enable, unknown: enable, value: !value & enable }
}

/// The outputs for as long as no pin changes: old bits, then invalid ones, then the new bits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    old: Code,
    new: Code,
    gone: Time,
    valid: Time,
}

impl Forecast {
    #[inline(always)]
    pub(super) fn steady(code: Code) -> Forecast {
        Forecast { old: code, new: code, gone: NEVER, valid: NEVER }
    }

    #[inline(always)]
    pub(super) fn change([old, new]: [Code; 2], at: Time, hold: Time, valid: Time) -> Forecast {
        Forecast { old, new, gone: Time(at.0 + hold.0), valid: Time(at.0 + valid.0) }
    }

    /// The outputs at a time, and when they next change.
    #[inline(always)]
    pub fn at(&self, time: Time) -> (Outputs, Option<Time>) {
        if time >= self.valid {
            (self.settled(), None)
        } else if time >= self.gone {
            (invalid(self.new), Some(self.valid))
        } else {
            (settled(self.old), Some(self.gone))
        }
    }

    /// The outputs in the end.
    #[inline(always)]
    pub fn settled(&self) -> Outputs {
        settled(self.new)
    }
}
