//! The output stage: a delay line from clock edges to the data lines.

use crate::base::{Outputs, Time};
use crate::spi::layout::{Code, FLOAT, NEVER};

/// From a change until the old level goes, until the new one is valid, and until lines float.
#[derive(Clone, Copy, Debug)]
pub(in crate::spi) struct Delays {
    pub hold: Time,
    pub valid: Time,
    pub float: Time,
}

impl Delays {
    #[inline]
    fn settling(self, code: Code) -> Time {
        if code == FLOAT { self.float } else { self.valid }
    }

    /// The changes of the lines when an edge `at` replaces one code by another.
    pub(in crate::spi) fn changes(
        self,
        at: Time,
        [old, new]: [Code; 2],
    ) -> impl Iterator<Item = (Time, Outputs)> {
        let (gone, whole) = (at + self.hold, at + self.settling(new));
        let between = (gone, invalid(if new == FLOAT { old } else { new }));
        (gone < whole).then_some(between).into_iter().chain([(whole, settled(new))])
    }
}

/// The last 256 changes. With a long `board_delay`, several are on their way at once.
pub(in crate::spi) struct Driver {
    times: [Time; 256],
    codes: [Code; 256],
    last: u8,
    delays: Delays,
}

impl Driver {
    pub(super) fn new(delays: Delays) -> Driver {
        let mut driver = Driver { times: [NEVER; 256], codes: [FLOAT; 256], last: 0, delays };
        driver.set_delays(delays.hold, delays.valid);
        driver
    }

    /// Floats the lines at once.
    pub(super) fn clear(&mut self) {
        *self = Driver::new(self.delays);
    }

    #[inline]
    pub(in crate::spi) fn delays(&self) -> Delays {
        self.delays
    }

    pub(super) fn set_delays(&mut self, hold: Time, valid: Time) {
        self.delays = Delays { hold, valid, float: self.delays.float.max(hold) };
    }

    #[inline]
    pub(super) fn push(&mut self, at: Time, code: Code) {
        self.last = self.last.wrapping_add(1);
        self.times[usize::from(self.last)] = at;
        self.codes[usize::from(self.last)] = code;
    }

    #[inline]
    pub(in crate::spi) fn latest(&self) -> Code {
        self.codes[usize::from(self.last)]
    }

    #[inline]
    pub(super) fn latest_time(&self) -> Time {
        self.times[usize::from(self.last)]
    }

    /// When the last change is complete.
    #[inline]
    pub(in crate::spi) fn settles_at(&self) -> Time {
        Time(self.latest_time().0 + self.delays.settling(self.latest()).0)
    }

    /// The last change that has reached the lines.
    fn arrived(&self, now: Time) -> u8 {
        let mut index = self.last;
        while now.since(self.times[usize::from(index)]) < self.delays.hold.0
            && index.wrapping_sub(1) != self.last
        {
            index = index.wrapping_sub(1);
        }
        index
    }

    /// The lines at `now`, when the levels at `now` cause the change `coming`.
    #[inline]
    pub(in crate::spi) fn outputs(&self, now: Time, coming: Option<Code>) -> Outputs {
        match coming {
            Some(code) if self.delays.hold == Time::ZERO => self.shape(code, self.latest(), 0),
            _ if now >= self.settles_at() => settled(self.latest()),
            _ => {
                let index = self.arrived(now);
                let before = self.codes[usize::from(index.wrapping_sub(1))];
                let age = now.since(self.times[usize::from(index)]);
                self.shape(self.codes[usize::from(index)], before, age)
            }
        }
    }

    /// The lines when a change from `before` to `code` is `age` old and has reached them.
    #[inline]
    fn shape(&self, code: Code, before: Code, age: i64) -> Outputs {
        if age >= self.delays.settling(code).0 {
            return settled(code);
        }
        invalid(if code == FLOAT { before } else { code })
    }

    #[inline]
    pub(in crate::spi) fn next_change(&self, now: Time, coming: Option<Code>) -> Option<Time> {
        let hold = self.delays.hold;
        match coming {
            Some(code) if hold == Time::ZERO => {
                Some(now + self.delays.settling(code)).filter(|&it| it > now)
            }
            _ if now >= self.settles_at() => coming.map(|_| now + hold),
            _ => {
                let index = self.arrived(now);
                let settles = self.times[usize::from(index)]
                    + self.delays.settling(self.codes[usize::from(index)]);
                let next = match index == self.last {
                    true => coming.map(|_| now + hold),
                    false => Some(self.times[usize::from(index.wrapping_add(1))] + hold),
                };
                if settles > now {
                    Some(next.map_or(settles, |next| next.min(settles)))
                } else {
                    next
                }
            }
        }
    }

    /// The lines from `now` on, unless more than one change is on its way.
    #[inline]
    pub(in crate::spi) fn forecast(&self, now: Time, coming: Option<Code>) -> Option<Forecast> {
        let (latest, Delays { hold, valid, float }) = (self.latest(), self.delays);
        let is_settled = now >= self.settles_at();
        let (old, new, at) = match coming {
            None if is_settled => return Some(Forecast::steady(latest)),
            None => {
                let (before, at) = (usize::from(self.last.wrapping_sub(1)), self.latest_time());
                let old = self.codes[before];
                let was_settled = now.since(self.times[before]) >= self.delays.settling(old).0;
                (was_settled || now.since(at) >= hold.0).then_some((old, latest, at))?
            }
            Some(code) if is_settled || hold == Time::ZERO => (latest, code, now),
            _ => return None,
        };
        Some(match new {
            FLOAT => Forecast::release(old, at, hold, float),
            _ => Forecast::change([old, new], at, hold, valid),
        })
    }
}

#[inline]
pub(in crate::spi) fn settled(code: Code) -> Outputs {
    let [value, enable] = code.to_le_bytes();
    Outputs { enable, unknown: 0, value }
}

#[inline]
fn invalid(code: Code) -> Outputs {
    let Outputs { enable, value, .. } = settled(code);
    Outputs { enable, unknown: enable, value: !value & enable }
}

/// The outputs for as long as no pin changes: old bits, then invalid ones, then new bits or none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    old: Code,
    /// The bits that are not valid in between.
    blurred: Code,
    new: Code,
    gone: Time,
    valid: Time,
}

impl Forecast {
    #[inline]
    pub(in crate::spi) fn steady(code: Code) -> Forecast {
        Forecast { old: code, blurred: code, new: code, gone: NEVER, valid: NEVER }
    }

    #[inline]
    pub(in crate::spi) fn change(
        [old, new]: [Code; 2],
        at: Time,
        hold: Time,
        valid: Time,
    ) -> Forecast {
        Forecast { old, blurred: new, new, gone: Time(at.0 + hold.0), valid: Time(at.0 + valid.0) }
    }

    #[inline]
    pub(in crate::spi) fn release(old: Code, at: Time, hold: Time, float: Time) -> Forecast {
        Forecast { blurred: old, ..Forecast::change([old, FLOAT], at, hold, float) }
    }

    /// The outputs at a time, and when they next change.
    #[inline]
    pub fn at(&self, time: Time) -> (Outputs, Option<Time>) {
        if time >= self.valid {
            (self.settled(), None)
        } else if time >= self.gone {
            (invalid(self.blurred), Some(self.valid))
        } else {
            (settled(self.old), Some(self.gone))
        }
    }

    /// The outputs in the end.
    #[inline]
    pub fn settled(&self) -> Outputs {
        settled(self.new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE: Code = 0x0202;
    const ZERO: Code = 0x0200;

    fn driver(hold: u64, valid: u64, float: u64) -> Driver {
        let [hold, valid, float] = [hold, valid, float].map(Time::from_ns);
        Driver::new(Delays { hold, valid, float })
    }

    fn q(driver: &Driver, ns: u64) -> char {
        driver.outputs(Time::from_ns(ns), None).q().to_char()
    }

    #[test]
    fn a_bit_is_held_then_invalid_then_valid_and_floats_late() {
        let mut driver = driver(2, 6, 7);
        driver.push(Time::from_ns(10), ONE);
        assert_eq!([11, 12, 15, 16].map(|ns| q(&driver, ns)), ['z', 'x', 'x', '1']);
        driver.push(Time::from_ns(20), FLOAT);
        assert_eq!([21, 22, 26, 27].map(|ns| q(&driver, ns)), ['1', 'x', 'x', 'z']);
    }

    #[test]
    fn several_bits_can_be_on_their_way() {
        let mut driver = driver(30, 34, 40);
        for (ns, code) in [(0, ONE), (10, ZERO), (20, ONE)] {
            driver.push(Time::from_ns(ns), code);
        }
        assert_eq!([29, 35, 41, 45, 55].map(|ns| q(&driver, ns)), ['z', '1', 'x', '0', '1']);
    }
}
