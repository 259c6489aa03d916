//! The last few thousand time stamps, for timing diagrams. Listing them is all that a run pays.

use super::layout::{Code, FLOAT};
use super::wire::driver::Delays;
use crate::base::{Outputs, Pin, Pins, Time};

/// How many entries are always there, and after how many more the oldest are dropped.
const KEPT: usize = 4096;
const BATCH: usize = 4 * KEPT;

/// Values with their times, the oldest first: those since the last trim, and the batch before.
#[derive(Clone, Default)]
struct Series<T> {
    times: Vec<Time>,
    values: Vec<T>,
    older: (Vec<Time>, Vec<T>),
}

impl<T: Copy> Series<T> {
    #[inline]
    fn push(&mut self, at: Time, value: T) {
        self.times.push(at);
        self.values.push(value);
    }

    fn trim(&mut self) {
        if self.times.len() >= KEPT {
            std::mem::swap(&mut self.times, &mut self.older.0);
            std::mem::swap(&mut self.values, &mut self.older.1);
            self.times.clear();
            self.values.clear();
        }
    }

    /// The times from the one with this number on.
    fn times_from(&self, number: usize) -> impl Iterator<Item = Time> {
        self.older.0.iter().chain(&self.times).skip(number).copied()
    }

    /// How many are at or before a time.
    fn count_until(&self, time: Time) -> usize {
        [&self.older.0, &self.times]
            .iter()
            .map(|times| times.partition_point(|&at| at <= time))
            .sum()
    }

    /// Those from the last one at or before a time on.
    fn since(&self, time: Time) -> impl Iterator<Item = (Time, T)> {
        let first = self.count_until(time).saturating_sub(1);
        self.times_from(first).zip(self.older.1.iter().chain(&self.values).skip(first).copied())
    }
}

#[derive(Clone, Default)]
pub(super) struct History {
    levels: Series<u64>,
    /// The changes of the outputs, by the times of the edges that caused them.
    launches: Series<Code>,
}

impl History {
    #[inline]
    pub(super) fn stamp(&mut self, at: Time, levels: u64) {
        self.levels.push(at, levels);
    }

    #[inline]
    pub(super) fn stamps(&mut self, times: &[Time], levels: &[u64]) {
        self.levels.times.extend_from_slice(times);
        self.levels.values.extend_from_slice(levels);
    }

    #[inline]
    pub(super) fn launch(&mut self, at: Time, code: Code) {
        self.launches.push(at, code);
    }

    #[inline]
    pub(super) fn launches(&mut self, times: impl Iterator<Item = Time>, codes: &[Code]) {
        self.launches.times.extend(times);
        self.launches.values.extend_from_slice(codes);
    }

    /// The time before which its owner should have drawn its diagrams, once it is full.
    #[inline]
    pub(super) fn due(&self) -> Option<Time> {
        let times = &self.levels.times;
        (times.len() >= BATCH).then(|| times[times.len() - KEPT / 2])
    }

    pub(super) fn trim(&mut self) {
        self.levels.trim();
        self.launches.trim();
    }

    /// The pins at each change from some way before `around` to some way after it. With `delays`,
    /// [`Pin::DqOut`] has the model's outputs.
    pub(super) fn samples(
        &self,
        around: Time,
        now: Time,
        delays: Option<Delays>,
    ) -> Vec<(Time, Pins)> {
        let middle = self.levels.count_until(around);
        let Some(from) = self.levels.times_from(middle.saturating_sub(KEPT / 4)).next() else {
            return Vec::new();
        };
        let until = self.levels.times_from(middle + KEPT / 4).next().unwrap_or(now);
        let levels = self.levels.since(from).take_while(|&(time, _)| time <= until);
        let levels = levels.map(|(time, lines)| (time, Pins { lines, ..Pins::default() }));
        let Some(delays) = delays else { return levels.collect() };

        let mut changes: Vec<(Time, Outputs)> = Vec::new();
        let mut before = FLOAT;
        let launches = self.launches.since(from - delays.float.max(delays.valid));
        for (at, code) in launches.take_while(|&(time, _)| time <= until) {
            changes.truncate(changes.partition_point(|&(time, _)| time < at + delays.hold));
            changes.extend(delays.changes(at, [std::mem::replace(&mut before, code), code]));
        }
        let mut changes = changes.into_iter().take_while(|&(time, _)| time <= until).peekable();
        let (mut samples, mut outputs) = (Vec::<(Time, Pins)>::new(), Outputs::FLOATING);
        let mut levels = levels.peekable();
        while let Some((mut time, mut pins)) = levels.next() {
            let end = levels.peek().map_or(Time::MAX, |&(time, _)| time);
            loop {
                while let Some((_, changed)) = changes.next_if(|&(at, _)| at <= time) {
                    outputs = changed;
                }
                pins.set_bits(Pin::DqOut, outputs.dq());
                samples.push((time, pins));
                match changes.peek() {
                    Some(&(next, _)) if next < end => time = next,
                    _ => break,
                }
            }
        }
        samples
    }
}
