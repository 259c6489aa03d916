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

    #[inline]
    fn settling(&self, code: Code) -> Time {
        if code == FLOAT { self.delays.float } else { self.delays.valid }
    }

    /// When the last change is complete.
    #[inline]
    pub(in crate::spi) fn settles_at(&self) -> Time {
        Time(self.latest_time().0 + self.settling(self.latest()).0)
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
        if age >= self.settling(code).0 {
            return settled(code);
        }
        invalid(if code == FLOAT { before } else { code })
    }

    #[inline]
    pub(in crate::spi) fn next_change(&self, now: Time, coming: Option<Code>) -> Option<Time> {
        let hold = self.delays.hold;
        match coming {
            Some(code) if hold == Time::ZERO => {
                Some(now + self.settling(code)).filter(|&it| it > now)
            }
            _ if now >= self.settles_at() => coming.map(|_| now + hold),
            _ => {
                let index = self.arrived(now);
                let settles =
                    self.times[usize::from(index)] + self.settling(self.codes[usize::from(index)]);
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

    /// The lines from `now` on, unless more than one change is on its way or they are about to float.
    #[inline]
    pub(in crate::spi) fn forecast(&self, now: Time, coming: Option<Code>) -> Option<Forecast> {
        let (latest, Delays { hold, valid, .. }) = (self.latest(), self.delays);
        let is_settled = now >= self.settles_at();
        let (code, at) = match coming {
            None if is_settled => return Some(Forecast::steady(latest)),
            None if now.since(self.latest_time()) >= hold.0 => (latest, self.latest_time()),
            Some(code) if is_settled || hold == Time::ZERO => (code, now),
            _ => return None,
        };
        (code != FLOAT).then(|| Forecast::change([latest, code], at, hold, valid))
    }

    /// Each change of the lines that the last changes have made or will make, the oldest first.
    pub(in crate::spi) fn history(&self, newer: &[(Time, Code)]) -> Vec<(Time, Outputs)> {
        let places = (1..=256).map(|n| (usize::from(self.last) + n) % 256);
        let kept = places.map(|place| (self.times[place], self.codes[place]));
        let mut changes: Vec<(Time, Outputs)> = Vec::new();
        let mut before = FLOAT;
        for (at, code) in kept.filter(|&(at, _)| at != NEVER).chain(newer.iter().copied()) {
            let (gone, whole) = (at + self.delays.hold, at + self.settling(code));
            changes.truncate(changes.partition_point(|&(time, _)| time < gone));
            changes.extend((gone < whole).then(|| (gone, self.shape(code, before, -1))));
            changes.push((whole, settled(code)));
            before = code;
        }
        changes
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

/// The outputs for as long as no pin changes: old bits, then invalid ones, then the new bits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    old: Code,
    new: Code,
    gone: Time,
    valid: Time,
}

impl Forecast {
    #[inline]
    pub(in crate::spi) fn steady(code: Code) -> Forecast {
        Forecast { old: code, new: code, gone: NEVER, valid: NEVER }
    }

    #[inline]
    pub(in crate::spi) fn change(
        [old, new]: [Code; 2],
        at: Time,
        hold: Time,
        valid: Time,
    ) -> Forecast {
        Forecast { old, new, gone: Time(at.0 + hold.0), valid: Time(at.0 + valid.0) }
    }

    /// The outputs at a time, and when they next change.
    #[inline]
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
    fn several_bits_can_be_on_their_way_and_the_history_has_them_all() {
        let mut driver = driver(30, 34, 40);
        [(0, ONE), (10, ZERO), (20, ONE)].map(|(ns, code)| driver.push(Time::from_ns(ns), code));
        assert_eq!([29, 35, 41, 45, 55].map(|ns| q(&driver, ns)), ['z', '1', 'x', '0', '1']);
        let history = driver.history(&[]);
        assert_eq!(history.len(), 6);
        assert!(history.iter().all(|&(time, outputs)| driver.outputs(time, None) == outputs));
    }
}
