//! The hints: patterns over finished frames and bus cycles. It knows no pin, and no engine calls it.
//!
//! `serial` takes each SPI frame to the patterns that it can concern, and `parallel` each bus cycle.

mod garbled;
mod identity;
mod lengths;
mod parallel;
mod serial;
mod waits;
mod writes;

use std::iter::successors;
use std::sync::OnceLock;

pub(crate) use self::parallel::Parallel;
pub(crate) use self::serial::Serial;
use crate::base::Time;
use crate::chip::Chip;
use crate::part::Part;
use crate::part::spi::Spec;
use crate::part::spi::op::Op;
use crate::part::spi::registers::Word;
use crate::rules::{Event, Hint, Rule};
use crate::spi::{Device, Passage, Sighting};

/// A finished SPI frame, with what the patterns need around it.
struct Frame<'a> {
    passage: &'a Passage,
    seen: &'a Sighting,
    /// The rules that it broke, with each rule's index as its bit.
    broken: u128,
    spec: &'a Spec,
    device: &'a Device,
    part: &'static str,
}

impl Frame<'_> {
    /// The registers after it.
    fn registers(&self) -> Word {
        self.device.registers_at(self.passage.end)
    }

    fn op(&self) -> Option<&Op> {
        self.passage.op(self.spec)
    }

    fn broke(&self, rule: Rule) -> bool {
        self.broken >> rule.index() & 1 != 0
    }

    /// The rules that it broke, but for those on timing and on what came before it.
    fn faults(&self) -> Vec<Rule> {
        let left = successors(Some(self.broken), |bits| Some(bits & bits.wrapping_sub(1)));
        let rules = left
            .map_while(|bits| Rule::ALL.get(bits.trailing_zeros() as usize).filter(|_| bits != 0));
        let earlier = [Rule::UNCONFIRMED_READY, Rule::WEAR_OUT, Rule::CYCLE_ABORTED];
        rules.copied().filter(|rule| !rule.is_timing() && !earlier.contains(rule)).collect()
    }

    /// A hint about it.
    fn hint(&self, rule: Rule, message: String) -> Hint {
        let mut hint = Hint::new(rule, self.passage.end, message);
        (hint.instruction, hint.opcode) = (self.op().map(|op| op.name), self.passage.opcode);
        hint
    }
}

impl Hint {
    fn with_help(self, help: impl Into<String>) -> Hint {
        Hint { help: help.into(), ..self }
    }

    fn explaining(self, rules: impl Into<Vec<Rule>>) -> Hint {
        Hint { explains: rules.into(), ..self }
    }

    fn at(self, time: Time) -> Hint {
        Hint { time, ..self }
    }
}

fn raise(chip: &mut Chip, hints: impl IntoIterator<Item = Hint>) {
    chip.checker.events.extend(hints.into_iter().map(Event::Hint));
}

/// Every built-in part, at the grade that its bare name means.
fn built_in() -> &'static [Part] {
    static DEFAULTS: OnceLock<Vec<Part>> = OnceLock::new();
    DEFAULTS.get_or_init(Part::defaults)
}

/// "RDID (9Fh)".
fn named(op: &Op) -> String {
    format!("{} ({:02X}h)", op.name, op.opcode)
}

/// "1 clock" or "3 clocks".
fn counted(count: impl Into<u64>, thing: &str) -> String {
    let count = count.into();
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// "4 KiB".
fn sized(bytes: u32) -> String {
    match bytes.trailing_zeros() {
        20.. => format!("{} MiB", bytes >> 20),
        10.. => format!("{} KiB", bytes >> 10),
        _ => counted(bytes, "byte"),
    }
}
