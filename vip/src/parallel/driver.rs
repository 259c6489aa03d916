//! What the flash drives on DQ, and when: turn-on, access, hold and float times.

use std::collections::VecDeque;

use super::Spec;
use super::device::Read;
use super::inputs::Inputs;
use crate::base::{Outputs, Time};
use crate::memory::array::Byte;

const LONG_AGO: Time = Time(i64::MIN / 2);

/// The course that the outputs take until an input changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Wave {
    /// The data of the previous address, and until when it stays.
    held: Outputs,
    held_until: Time,
    pub data: Byte,
    pub valid: Time,
    /// When the read ended and when the lines float; both [`Time::MAX`] while it is open.
    pub ended: Time,
    pub float: Time,
}

impl Wave {
    const FLOATING: Wave = Wave {
        held: Outputs::FLOATING,
        held_until: LONG_AGO,
        data: Byte::UNKNOWN,
        valid: Time::MAX,
        ended: LONG_AGO,
        float: LONG_AGO,
    };

    pub(super) fn at(&self, at: Time) -> Outputs {
        if at >= self.float {
            Outputs::FLOATING
        } else if at < self.held_until {
            self.held
        } else if at < self.valid {
            drive(Byte { unknown: 0xFF, ..self.data })
        } else {
            drive(self.data)
        }
    }

    fn next_change(&self, after: Time) -> Time {
        let changes = [self.held_until, self.valid, self.float];
        changes.into_iter().filter(|&change| change > after).min().unwrap_or(Time::MAX)
    }

    /// The wave of a read that has just begun, and will give `data`.
    pub(super) fn start(&self, spec: &Spec, read: &Read, data: Byte) -> Wave {
        let at = read.start;
        let held_until = match read.strobed {
            true => LONG_AGO,
            false if at >= self.valid => at + spec.output_hold,
            false => self.held_until,
        };
        Wave {
            held: self.at(at),
            held_until,
            data,
            valid: read.valid,
            ended: Time::MAX,
            float: Time::MAX,
        }
    }

    /// The wave while the inputs ask for no data.
    pub(super) fn release(&self, spec: &Spec, at: Time, inputs: &Inputs) -> Wave {
        if !inputs.is_awake() {
            return Wave::FLOATING;
        }
        let mut float = self.float;
        if !inputs.e.is_low() {
            float = float.min(at + spec.float_after_e);
        }
        if !inputs.g.is_low() || inputs.is_writing() {
            float = float.min(at + spec.float_after_g);
        }
        Wave { held_until: LONG_AGO, valid: Time::MAX, ended: self.ended.min(at), float, ..*self }
    }
}

/// Drives a byte: X, or the inverse for a two-state simulator, in the bits that are not valid.
pub(super) fn drive(data: Byte) -> Outputs {
    Outputs { enable: 0xFF, unknown: data.unknown, value: data.value ^ data.unknown }
}

/// The waves on their way to the controller, `board_delay` behind the flash.
pub(super) struct Driver {
    pub delay: Time,
    pub wave: Wave,
    /// Earlier waves, each with the time at which the next one took over.
    earlier: VecDeque<(Time, Wave)>,
}

impl Driver {
    pub(super) fn new(delay: Time) -> Driver {
        Driver { delay, wave: Wave::FLOATING, earlier: VecDeque::new() }
    }

    pub(super) fn replace(&mut self, at: Time, wave: Wave) {
        if self.delay > Time::ZERO && wave != self.wave {
            while self.earlier.pop_front_if(|(until, _)| *until + self.delay <= at).is_some() {}
            self.earlier.push_back((at, self.wave));
        }
        self.wave = wave;
    }

    /// The time at the flash that the controller sees at `now`.
    pub(super) fn behind(&self, now: Time) -> Time {
        Time(now.since(self.delay))
    }

    /// The earlier wave that the controller still sees at `now`, and until when at the flash.
    pub(super) fn in_flight(&self, now: Time) -> Option<&(Time, Wave)> {
        self.earlier.iter().find(|(until, _)| *until > self.behind(now))
    }

    /// The wave that the controller sees at `now`.
    pub(super) fn arriving(&self, now: Time) -> &Wave {
        self.in_flight(now).map_or(&self.wave, |(_, wave)| wave)
    }

    /// When the controller next sees a change; [`Time::MAX`] if never.
    pub(super) fn next_change(&self, now: Time) -> Time {
        let takeover = self.in_flight(now).map_or(Time::MAX, |(until, _)| *until);
        self.arriving(now).next_change(self.behind(now)).min(takeover) + self.delay
    }
}
