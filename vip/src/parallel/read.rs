//! Read cycles: when their data is valid, and whether the controller waited for it.

use super::Engine;
use super::device::{Read, Sample};
use super::inputs::Inputs;
use crate::base::{Bits, Pin, Pins, Time};
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::rules::message::{Arg, message};
use crate::rules::{Note, Outcome, Rule, Transaction};

/// An address that is held for less than this is on its way to another.
pub(super) const SKEW: Time = Time::from_ns(5);

/// The four access times, in the order that settles a tie, and the edge that starts each.
fn accesses(
    inputs: &Inputs,
) -> impl DoubleEndedIterator<Item = (Rule, Time, &'static str)> + Clone {
    let all = [
        (Rule::T_AVQV, inputs.address_edge, "the address changed"),
        (Rule::T_ELQV, inputs.e.edge, "E fell"),
        (Rule::T_GLQV, inputs.g.edge, "G fell"),
        (Rule::T_PHQV, inputs.rp.edge, "RP rose"),
    ];
    all.into_iter().filter_map(|(rule, edge, cause)| Some((rule, edge?, cause)))
}

/// The access time that makes the data latest, and when that is.
fn slowest_access(chip: &Chip, inputs: &Inputs) -> Option<(Rule, Time)> {
    let ends = accesses(inputs)
        .filter_map(|(rule, edge, _)| Some((rule, edge + chip.checker.limit(rule)?)));
    ends.rev().max_by_key(|&(_, valid)| valid)
}

impl Engine {
    /// Whether the open read goes on with these inputs.
    pub(super) fn read_continues(&self, new: &Inputs) -> bool {
        self.read.is_some_and(|read| {
            new.is_reading() && new.is_awake() == read.awake && !new.address_differs(&self.inputs)
        })
    }

    /// The read that these inputs begin. `previous` is the one that they end.
    pub(super) fn next_read(
        &self,
        chip: &Chip,
        at: Time,
        new: &Inputs,
        previous: Option<Read>,
    ) -> Read {
        let same_strobe = previous.filter(|read| read.awake == new.is_awake());
        Read {
            start: at,
            address: new.address,
            a9_vid: new.vid.a9,
            strobed: same_strobe.is_none(),
            strobes: self.strobes + u64::from(same_strobe.is_none()),
            strobed_at: same_strobe.map_or(at, |read| read.strobed_at),
            status: same_strobe.map_or_else(|| self.device.status(at), |read| read.status),
            valid: slowest_access(chip, new).map_or(at, |(_, valid)| valid.max(at)),
            awake: new.is_awake(),
            unprimed: new.unprimed && self.spec.first_read_needs_edge,
            after_overlap: false,
            follows: same_strobe.and_then(|read| match at - read.start {
                held if held < SKEW + self.resolution => read.follows,
                held => {
                    (self.sample_point(&read, at) >= read.valid + self.driver.delay).then_some(held)
                }
            }),
            caught: None,
            from_the_start: previous.is_none()
                && [new.e, new.g, new.w].iter().all(|line| line.edge != Some(at)),
        }
    }

    /// When the controller takes the data of a read that ends `at`. It cannot wait for data that
    /// the flash has stopped sending.
    fn sample_point(&self, read: &Read, at: Time) -> Time {
        self.sample_delay.map_or(at, |delay| (read.start + delay).min(at + self.driver.delay))
    }

    /// Keeps what a recording showed at the sample point, before the levels of `at` replace it.
    pub(super) fn catch_answer(&mut self, chip: &Chip, at: Time) {
        if let (Some(read), Some(delay)) = (&mut self.read, self.sample_delay)
            && read.start + delay < at
        {
            read.caught.get_or_insert((recorded_answer(chip, self.judged), self.answer_edge));
        }
    }

    /// The data of a read at one moment, once it is valid.
    pub(super) fn data_of(&self, chip: &Chip, read: &Read, at: Time) -> Byte {
        read.data(self.device.answer(chip, read, at))
    }

    pub(super) fn begin_read(&mut self, chip: &mut Chip, read: Read, old: &Inputs) {
        let after_overlap = old.is_writing() && old.g.is_low();
        (self.read, self.strobes) = (Some(Read { after_overlap, ..read }), read.strobes);
        if !read.awake {
            return;
        }
        if read.strobed {
            self.contention.restart(read.start, old);
            self.judge_read_after_write(chip, read.start);
        }
        let answer = self.device.answer(chip, &read, read.start);
        chip.checker.set_instruction(Some(answer.name));
        chip.checker.note(read.start, Note::Instruction(Some(answer.name)));
        chip.checker.note(
            read.start,
            Note::Address((read.address.unknown == 0).then_some(read.address.value)),
        );
    }

    /// Ends a read, before the inputs become `new`. With `None` it is the run that ends.
    pub(super) fn end_read(
        &mut self,
        chip: &mut Chip,
        read: &Read,
        at: Time,
        new: Option<&Inputs>,
    ) {
        let by_address = !read.strobed || new.is_some_and(|new| new.address_differs(&self.inputs));
        let held = at - read.start;
        // An address counter often moves on once more before the strobes rise. An address that
        // stays about as long as its data takes is a read, however long the one before it was.
        let is_idle = new.is_some_and(|new| !new.is_reading())
            && at + SKEW < read.valid + self.driver.delay
            && read.follows.is_some_and(|last| (held - self.resolution) * 2 < last);
        let is_skew = is_idle || (by_address && held < SKEW + self.resolution);
        // Power-down, a write and the end of the run cut a read short: nobody samples it then.
        let overlapped = new.is_some_and(|new| new.is_writing() && new.g.is_low());
        let taken = self.sample_point(read, at);
        let sampled = taken < at || (new.is_some_and(Inputs::is_awake) && !overlapped);
        let sample = taken - self.driver.delay;
        // What is left of a write with G low is a read only if it has the time for one.
        let access = chip.checker.limit(Rule::T_GLQV).unwrap_or_default();
        let is_tail = read.after_overlap && sample < read.valid.max(read.start + access);
        if !is_skew && !is_tail && !read.from_the_start {
            if read.awake && (sampled || sample >= read.valid) {
                self.judge_read(chip, read, at, overlapped || read.after_overlap);
            } else {
                let cycle = bus_cycle(read.start, at, "none", read.address, Outcome::Ignored);
                self.record(chip, cycle, None, true);
            }
            if new.is_some_and(Inputs::is_reading) {
                self.contention.next_cycle();
            }
        }
        self.note_idle_bus(chip, at);
        chip.checker.close();
    }

    fn judge_read(&mut self, chip: &mut Chip, read: &Read, end: Time, overlaps_write: bool) {
        let (inputs, taken) = (self.inputs, self.sample_point(read, end));
        let (at, sample) = (taken.min(end), taken - self.driver.delay);
        let left_flash = sample.max(read.start);
        let answer = self.device.answer(chip, read, left_flash);
        chip.checker.set_instruction(Some(answer.name));
        let unknown = read.address.unknown & answer.address_lines;
        if unknown != 0 {
            if unknown & inputs.address_seen != 0 {
                let line = Arg::Count((unknown & inputs.address_seen).trailing_zeros().into());
                chip.checker.report(
                    Rule::UNKNOWN_LEVEL,
                    at,
                    message!("A{} was X or Z in a read", line),
                );
                let outcome = Outcome::Rejected(Rule::UNKNOWN_LEVEL);
                let cycle = bus_cycle(read.start, end, answer.name, read.address, outcome);
                self.record(chip, cycle, None, true);
            }
            return;
        }
        match self.judge_access(chip, read, at, taken) {
            Some(Rule::T_AVQV) => self.used_address = None,
            _ => self.use_address(chip, inputs.address_edge),
        }
        // A capture's last sample of the data lies one period before the end.
        let settled = sample >= read.valid + self.resolution && !read.unprimed && !overlaps_write;
        let (seen, since) =
            read.caught.unwrap_or((recorded_answer(chip, self.judged), self.answer_edge));
        // A sample point after the strobes sees data that the recording has yet to show.
        let settled = settled && end >= read.valid + self.driver.delay + self.resolution;
        let seen = if settled { seen } else { Byte::UNKNOWN };
        let steady = at - since - self.resolution;
        let done = self.device.read(chip, read, &Sample { at, left_flash, seen, steady });
        if settled {
            self.contention.judge_sample(chip, end, &inputs, !done.data.unknown);
        }
        let data = done.data.or(seen);
        let data = (data.unknown == 0 && !read.unprimed).then_some(data.value);
        chip.checker.note(read.valid.min(end), Note::Data(data));
        if !read.strobed {
            chip.coverage.hit_named("feature", "address-controlled-read");
        }
        let outcome = done.rejected.map_or(Outcome::Executed, Outcome::Rejected);
        self.record(chip, bus_cycle(read.start, end, done.name, read.address, outcome), data, true);
        self.recent.answered(seen);
    }

    /// Reports the access time that makes the data latest, if it is broken, and keeps the margins.
    fn judge_access(&self, chip: &mut Chip, read: &Read, at: Time, taken: Time) -> Option<Rule> {
        let (slowest, _) = slowest_access(chip, &self.inputs)?;
        let (address, delay) = (Arg::Address(read.address.value), self.driver.delay);
        let verb = if self.sample_delay.is_some() { "was sampled" } else { "ended" };
        let mut broken = None;
        for (rule, edge, cause) in accesses(&self.inputs) {
            let measured = taken.since(edge) - delay.0;
            let limit = chip.checker.limit(rule).unwrap_or_default();
            if rule == slowest || !chip.checker.falls_short(measured, limit) {
                let template = match (delay, measured) {
                    (Time::ZERO, _) => "the read of {} {} {measured} after {}",
                    (_, 0..) => {
                        "the read of {} {} {measured} after {}, with a board_delay of {} taken off"
                    }
                    _ => "the read of {} {} sooner after {} than the board_delay of {}",
                };
                let message = || message!(template, address, verb, cause, delay);
                broken =
                    chip.checker.measure(rule, at, measured, message).then_some(rule).or(broken);
            }
        }
        broken
    }
}

/// What a recording shows the flash to answer.
pub(super) fn recorded_answer(chip: &Chip, pins: Pins) -> Byte {
    if !chip.wiring.recorded {
        return Byte::UNKNOWN;
    }
    let pin = if chip.wiring.shared_data { Pin::Dq } else { Pin::DqOut };
    let Bits { value, unknown } = pins.bits(pin);
    Byte { value: value as u8, unknown: unknown as u8 }
}

/// A log entry without its data.
pub(super) fn bus_cycle(
    start: Time,
    end: Time,
    instruction: &'static str,
    address: Bits,
    outcome: Outcome,
) -> Transaction {
    Transaction {
        start,
        end,
        instruction,
        opcode: None,
        address: (address.unknown == 0).then_some(address.value),
        data_in: Vec::new(),
        data_out: Vec::new(),
        truncated: false,
        outcome,
    }
}
