//! Streaks: stretches of a long read or page program in which each edge is seen to be harmless.
//!
//! An edge joins a streak if only the expected lines change, and if it comes late enough to set no
//! new worst margin and to raise no new violation. It is then only listed. The engine catches up on
//! the list in one go, when that is full or anything else happens. A property test holds the
//! results to those of edge-by-edge judging.

use super::driver::{self, Code, Forecast};
use super::frame::EMPTY;
use super::plain::Flow;
use super::timing::Pace;
use super::{C, D, Engine};
use crate::base::Time;
use crate::chip::Chip;

/// The place of a full streak's last edge, which ends a byte. Odd places hold rising edges.
const FULL: usize = u8::MAX as usize;
/// A shorter read would not repay the set-up.
const LEAST_BYTES: u64 = 3;

pub(crate) struct Streak {
    /// The time stamps. The engine has judged the one at `first`; `last` is 0 if there is no streak.
    times: [Time; FULL + 2],
    lines: [u64; FULL + 2],
    first: u8,
    last: u8,
    /// For each place: the lines of which C alone may change next, and how long its levels must
    /// last. These spell out `pace`, which saves a branch.
    watched: [u64; FULL + 1],
    lasting: [i64; FULL + 1],
    pace: Option<Pace>,
    /// What the flash sends in each clock, if it does, and the driver's delays.
    sends: bool,
    codes: [Code; FULL / 2 + 1 + size_of::<u64>()],
    hold: Time,
    valid: Time,
}

impl Streak {
    pub(crate) fn new() -> Streak {
        Streak {
            times: [Time::ZERO; _],
            lines: [0; _],
            first: 0,
            last: 0,
            watched: [0; _],
            lasting: [0; _],
            pace: None,
            sends: false,
            codes: [0; _],
            hold: Time::ZERO,
            valid: Time::ZERO,
        }
    }

    /// Lists a step, if there is a streak and the step is its next edge.
    #[inline(always)]
    pub(crate) fn take(&mut self, time: Time, lines: u64) -> bool {
        let last = usize::from(self.last);
        if (lines ^ self.lines[last]) & self.watched[last] != C
            || time.since(self.times[last]) < self.lasting[last]
        {
            return false;
        }
        (self.times[last + 1], self.lines[last + 1]) = (time, lines);
        self.last = self.last.wrapping_add(1);
        true
    }

    /// Time has come this far with no edge.
    #[inline]
    pub(crate) fn wait_until(&mut self, time: Time) {
        let last = usize::from(self.last);
        let lasted = time.since(self.times[last]);
        if lasted > self.lasting[last] {
            (self.lasting[last], self.pace) = (lasted, None);
        }
    }

    /// The time and the levels of the last edge, if there is a streak.
    #[inline(always)]
    pub(crate) fn latest(&self) -> Option<(Time, u64)> {
        let last = usize::from(self.last);
        (last != 0).then(|| (self.times[last], self.lines[last]))
    }

    /// Whether the last edge has sent new bits.
    #[inline(always)]
    pub(crate) fn has_just_sent(&self) -> bool {
        self.last & 1 == 0 && self.sends
    }

    /// The outputs since the last falling edge of a streak.
    #[inline(always)]
    pub(crate) fn forecast(&self) -> Forecast {
        if self.sends { self.sent_bits() } else { Forecast::steady(driver::FLOAT) }
    }

    #[inline(always)]
    pub(crate) fn sent_bits(&self) -> Forecast {
        let clock = usize::from(self.last / 2);
        let codes = [self.codes[clock.wrapping_sub(1) & (FULL / 2)], self.codes[clock]];
        Forecast::change(codes, self.times[2 * clock], self.hold, self.valid)
    }

    fn set_pace(&mut self, pace: Pace) {
        if self.pace.replace(pace) != Some(pace) {
            let at_fall = if pace.d_moves { !D } else { !0 };
            self.watched.as_chunks_mut().0.fill([!0, at_fall]);
            self.lasting.as_chunks_mut().0.fill([pace.low, pace.high]);
            (self.watched[0], self.watched[FULL]) = (0, 0);
        }
    }
}

impl Engine {
    /// Whether the data byte that has just ended can be followed by a streak.
    #[inline(always)]
    pub(super) fn may_streak(&self) -> bool {
        self.frame.unwatched
            && self.frame.count >= if self.flow == Flow::Out { LEAST_BYTES } else { 1 }
    }

    /// A data byte has just ended. Begins a streak with the falling edge that follows, if it can.
    pub(crate) fn begin_streak(&self, streak: &mut Streak, chip: &Chip, time: Time, lines: u64) {
        let (frame, driver, rose) = (&self.frame, &self.driver, self.timing.rose);
        let sends = self.streaming == C;
        let Some(pace) = self.timing.pace(&chip.checker, sends) else { return };
        let age = time.since(driver.latest_time());
        let is_clear = if sends {
            // Each change of the outputs must be over, or be wiped out, when the next one comes.
            let keeps_up =
                driver.hold == Time::ZERO || driver.valid.0 <= age.min(pace.high + pace.low);
            keeps_up
                && driver.hold <= driver.valid
                && chip.senses_truly()
                && frame.sending.address != 0
        } else {
            self.listening == C && age >= driver.float.0
        };
        if !is_clear {
            return;
        }
        let (edges_a_byte, address) = (16 >> (frame.lines / 2), frame.sending.address);
        let mut bytes = (FULL as u32 - 1) >> (4 - frame.lines / 2);
        if sends {
            // It grows with the read, so that little is fetched in vain.
            bytes = frame.count.min(bytes.into()) as u32;
            bytes = bytes.min((address | frame.counting) - address + 1);
        }
        let first = FULL - bytes as usize * edges_a_byte;

        streak.set_pace(pace);
        (streak.times[first], streak.lines[first]) = (rose, self.lines);
        (streak.first, streak.last) = (first as u8, first as u8);
        streak.sends = sends;
        if !streak.take(time, lines) {
            streak.last = 0;
        } else if sends {
            (streak.hold, streak.valid) = (driver.hold, driver.valid);
            streak.codes[first / 2] = driver.latest();
            let mut clock = first / 2 + 1;
            chip.array.for_each_value(address..address + bytes, |byte| {
                let codes = driver::codes(byte, frame.lines).to_le_bytes();
                streak.codes[clock & (FULL / 2)..][..codes.len()].copy_from_slice(&codes);
                clock += edges_a_byte / 2;
            });
        }
    }

    /// Ends a streak, and does what its edges would have done. The last one is left to be judged.
    pub(crate) fn catch_up(&mut self, streak: &mut Streak, chip: &mut Chip) {
        let first = usize::from(streak.first);
        let judged = usize::from(std::mem::take(&mut streak.last)) - 1;
        if judged == first {
            return;
        }
        let (times, lines) = (&streak.times[first..=judged], &streak.lines[first..=judged]);
        self.timing.catch_up(&mut chip.checker, times, (!streak.sends).then_some(lines));
        self.lines = streak.lines[judged];

        let frame = &mut self.frame;
        if streak.sends {
            let last_fall = judged & !1;
            for fall in [last_fall - 2, last_fall].into_iter().filter(|&fall| fall > first) {
                self.driver.push(streak.times[fall], streak.codes[fall / 2]);
            }
            let edges_log = 4 - frame.lines / 2;
            let bytes = (judged - first) >> edges_log;
            let sent = (judged - first - (bytes << edges_log)).div_ceil(2);
            frame.count += bytes as u64;
            frame.sending.address += bytes as u32;
            let codes = driver::codes(chip.array.get(frame.sending.address).value, frame.lines);
            frame.queue = codes.unbounded_shr(8 * sent as u32);
        } else {
            // D is bit 0. The other lines stand still, so they add 255 times their value to a byte.
            let others = (self.lines & !D) as u8;
            let shift_in =
                |shift: u64, &[_, rise]: &[u64; 2]| shift.wrapping_mul(2).wrapping_add(rise);
            let (bytes, bits) = lines[1..].as_chunks().0.as_chunks::<8>();
            for clocks in bytes {
                self.data.put(frame, (clocks.iter().fold(0, shift_in) as u8).wrapping_add(others));
            }
            frame.shift = bits.iter().fold(EMPTY, |shift, [_, rise]| shift * 2 + (rise & D) as u32);
        }
    }
}
