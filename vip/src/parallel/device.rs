//! What the bus layer needs from a command set, and what the command sets have in common.

use super::inputs::Vid;
use crate::base::{Bits, Time};
use crate::chip::Chip;
use crate::memory::array::{Before, Byte, Change};
use crate::memory::cycle::Cycle;
use crate::part::figures::Duration;
use crate::part::parallel::{Block, Spec};
use crate::rules::message::{Arg, Message, message};
use crate::rules::{Outcome, Rule};

/// The time in which E and G are low, W is high and the address stands still.
#[derive(Clone, Copy, Debug)]
pub(super) struct Read {
    pub start: Time,
    pub address: Bits,
    pub a9_vid: bool,
    /// A strobe began it, not a change of the address.
    pub strobed: bool,
    /// How many reads a strobe has begun, this one included.
    pub strobes: u64,
    /// When the last of those began, and the status at that time.
    pub strobed_at: Time,
    pub status: Byte,
    pub valid: Time,
    /// The chip has power and is not in power-down.
    pub awake: bool,
    /// Its data is never valid, because no edge has come since power-up.
    pub unprimed: bool,
    /// W was low with its strobes, so a recorded DQ may hold the controller's data.
    pub after_overlap: bool,
    /// The length of the valid read that came before it under the same strobes.
    pub follows: Option<Time>,
    /// What a recording showed at a `sample_delay` that has passed, and since when.
    pub caught: Option<(Byte, Time)>,
    /// It was open when the run began.
    pub from_the_start: bool,
}

impl Read {
    /// What it makes of the device's answer.
    pub(super) fn data(&self, answer: Answer) -> Byte {
        let invalid = self.unprimed || self.address.unknown & answer.address_lines != 0;
        if invalid { Byte { unknown: 0xFF, ..answer.data } } else { answer.data }
    }
}

/// What a write cycle latched.
#[derive(Clone, Copy, Debug)]
pub(super) struct Write {
    pub start: Time,
    pub end: Time,
    pub address: Bits,
    pub data: Byte,
    pub has_vpp: bool,
    pub boot_unlocked: bool,
}

/// What became of a write.
pub(super) struct Written {
    pub name: &'static str,
    pub outcome: Outcome,
    /// It started a cycle that needs VPP; `true` if that is in the boot block.
    pub started: Option<bool>,
}

/// The moment at which the controller takes the data of a read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub at: Time,
    /// When the data that the controller has then left the flash.
    pub left_flash: Time,
    /// The answer of a recorded chip, as far as that is known, and how long it has stood.
    pub seen: Byte,
    pub steady: Time,
}

impl Sample {
    /// Whether a recording shows any of these lines high.
    pub(super) fn has(&self, lines: u8) -> bool {
        self.seen.value & !self.seen.unknown & lines != 0
    }

    /// Whether a recording shows exactly this byte.
    pub(super) fn is(&self, byte: Byte) -> bool {
        byte.unknown == 0 && byte.differences(self.seen) == 0
    }
}

/// What a read gives.
#[derive(Clone, Copy, Debug)]
pub(super) struct Answer {
    pub name: &'static str,
    pub data: Byte,
    /// The address lines that the data depends on.
    pub address_lines: u32,
    pub rejected: Option<Rule>,
}

impl Answer {
    pub(super) fn new(name: &'static str, data: Byte, address_lines: u32) -> Answer {
        Answer { name, data, address_lines, rejected: None }
    }

    /// The cell that a read addresses. One whose erase is suspended holds nothing valid.
    pub(super) fn array(chip: &Chip, read: &Read, cycle: Option<&Cycle>) -> Answer {
        let mut data = chip.sense(read.address.value, read.start);
        if cycle.is_some_and(|cycle| {
            cycle.is_unfinished(read.start)
                && cycle.suspended.is_some()
                && cycle.covers(read.address.value)
        }) {
            data.unknown = 0xFF;
        }
        Answer::new(ARRAY, data, !0)
    }

    /// Takes a recording's word for the data.
    pub(super) fn unjudged(self, sample: &Sample) -> Answer {
        Answer { data: sample.seen.or(self.data), ..self }
    }

    /// Reports the `lines` in which a recorded chip answered otherwise.
    pub(super) fn compare(&self, chip: &mut Chip, read: &Read, sample: &Sample, lines: u8) {
        let Sample { at, seen, .. } = *sample;
        if self.data.differences(seen) & lines != 0 {
            let (address, seen, own) =
                (Arg::Address(read.address.value), seen.or(self.data), self.data.or(seen));
            let template = "{instruction} at {} gave {} in the recording; the model has {}";
            chip.checker.set_instruction(Some(self.name));
            chip.checker.report(
                Rule::DATA_MISMATCH,
                at,
                message!(template, address, Arg::Byte(seen.value), Arg::Byte(own.value)),
            );
        }
    }
}

/// The name of a read of the array.
pub(super) const ARRAY: &str = "RD";

/// A command interface with its program and erase controller.
pub(super) trait Device: Send + Sync {
    /// The first time after `after` at which it changes by itself; [`Time::MAX`] is never.
    fn next_change(&self, after: Time) -> Option<Time>;

    /// Lets time pass.
    fn advance(&mut self, chip: &mut Chip, at: Time);

    /// Its state in a word, and whether a cycle is running.
    fn state(&self, at: Time) -> (&'static str, bool);

    /// The last program or erase, until the controller has dealt with it.
    fn cycle(&self) -> Option<&Cycle>;

    /// The status bits, apart from a toggle bit.
    fn status(&self, at: Time) -> Byte;

    /// What a read gives at one moment.
    fn answer(&self, chip: &Chip, read: &Read, at: Time) -> Answer;

    /// What a read gives if it begins with the end of a write that has not been judged yet.
    fn answer_after(&self, chip: &Chip, write: &Write, read: &Read) -> Answer;

    /// Ends a read.
    fn read(&mut self, chip: &mut Chip, read: &Read, sample: &Sample) -> Answer;

    /// Takes a write.
    fn write(&mut self, chip: &mut Chip, write: &Write) -> Written;

    /// Takes a write with G at VID. `vid` is `None` if the voltages changed during it.
    fn pulse(
        &mut self,
        _: &mut Chip,
        _: &Write,
        _vid: Option<Vid>,
        _width: Rule,
    ) -> (&'static str, Outcome) {
        ("none", Outcome::Ignored)
    }

    /// The programming voltage has gone.
    fn lose_vpp(&mut self, _: &mut Chip, _at: Time) {}

    /// RP has left VHH while WP is low.
    fn lose_vhh(&mut self, _: &mut Chip, _at: Time) {}

    /// The supply or RP has fallen: aborts any cycle and goes back to reading the array.
    fn reset(&mut self, chip: &mut Chip, at: Time, cause: &'static str);

    /// A recording has a gap, after which the chip may be doing anything.
    fn forget(&mut self);

    /// The run ends.
    fn finish(&mut self, _: &mut Chip) {}
}

pub(super) fn reject(chip: &mut Chip, rule: Rule, write: &Write, message: Message) -> Outcome {
    chip.checker.report(rule, write.end, message);
    Outcome::Rejected(rule)
}

/// Rejects a write for X or Z in its data, or else in the address lines that matter to it.
pub(super) fn reject_unknown(chip: &mut Chip, write: &Write, address_lines: u32) -> Outcome {
    let Byte { value, unknown } = write.data;
    let (template, lines) = match (unknown, unknown & value) {
        (0, _) => (
            "A{} was X or Z in the address of a write, which was ignored",
            write.address.unknown & address_lines,
        ),
        (z, 0) => ("DQ{} was Z in the data of a write, which was ignored", z.into()),
        (_, x) => ("DQ{} was X in the data of a write, which was ignored", x.into()),
    };
    let mut message = message!(template, Arg::Count(lines.trailing_zeros().into()));
    if unknown != 0 && unknown & value == 0 {
        let help = "drive the line until the write ends; if the board has a pull-up, set `pull_up`";
        message = message.with_help(help);
    }
    reject(chip, Rule::UNKNOWN_LEVEL, write, message)
}

/// The address lines that tell the blocks apart.
pub(super) fn block_lines(spec: &Spec) -> u32 {
    let starts = spec.blocks.iter().fold(0, |starts, block| starts | block.range.start);
    u32::MAX.checked_shl(starts.trailing_zeros()).unwrap_or(0)
}

/// Starts a byte program. Returns its cycle, and whether it needed a 0 to become 1.
pub(super) fn start_program(chip: &mut Chip, spec: &Spec, write: &Write) -> (Cycle, bool) {
    let (address, data) = (write.address.value, write.data.value);
    let (old, before) =
        (chip.array.get(address), chip.array.before(address..address + 1, Change::Program));
    let new = chip.array.program(address, data);
    // A stuck bit fails the chip's own verification.
    let stuck = chip.array.get(address).differences(new) != 0;
    let not_erased = new.differences(write.data) != 0 && (data != 0xFF || spec.coded.is_some());
    if not_erased {
        let template = "{} was programmed over {} at {}, which leaves {}";
        let message = message!(
            template,
            Arg::Byte(data),
            Arg::Byte(old.value),
            Arg::Address(address),
            Arg::Byte(new.value)
        );
        chip.checker.report(Rule::PROGRAM_NOT_ERASED, write.end, message);
    }
    let mut cycle = chip.start_cycle("PG", write.end, spec.program, vec![before]);
    cycle.fails |= stuck;
    (cycle, not_erased)
}

/// Starts the erase of some blocks.
pub(super) fn start_erase(
    chip: &mut Chip,
    name: &'static str,
    at: Time,
    duration: Duration,
    blocks: &[&Block],
) -> Cycle {
    let mut stuck = false;
    let erase = |block: &&Block| -> Before {
        let before = chip.array.before(block.range.clone(), Change::Erase);
        chip.array.erase(block.range.clone());
        chip.count_erase(block.range.clone(), at);
        stuck |= block.range.clone().any(|address| chip.array.get(address).value != 0xFF);
        before
    };
    let before = blocks.iter().map(erase).collect();
    let mut cycle = chip.start_cycle(name, at, duration, before);
    cycle.fails |= stuck;
    cycle
}

/// Takes a recording's word for the cells of a cycle that it shows to have failed.
pub(super) fn forget_cells(chip: &mut Chip, cycle: &Cycle) {
    cycle.before.iter().for_each(|before| chip.array.forget(before.range.clone()));
}
