//! Everything that the model notices.

use std::fmt;

use crate::base::Time;
use crate::rules::message::{Arg, Message};
use crate::rules::{Rule, Severity};

/// Something that the model noticed.
///
/// Its time can lie a little in the past: many rules depend on an opcode that is known only at
/// its eighth clock.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A rule was broken for the first time in this frame or bus cycle.
    Alarm(Violation),
    /// The frame or bus cycle has ended: the final count and worst value of an earlier alarm.
    Violation(Violation),
    /// A frame or bus cycle has ended. Only with [`Watch::transactions`].
    Transaction(Transaction),
    /// The chip's state changed. Only with [`Watch::notes`].
    Note(Time, Note),
    /// A pattern over finished frames or bus cycles has matched. Only with [`Watch::hints`].
    Hint(Hint),
}

/// Which events are wanted besides alarms and violations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Watch {
    /// [`Event::Transaction`].
    pub transactions: bool,
    /// [`Event::Note`].
    pub notes: bool,
    /// [`Event::Hint`].
    pub hints: bool,
}

impl Watch {
    /// Every event.
    pub const ALL: Watch = Watch { transactions: true, notes: true, hints: true };
}

/// A rule broken in one frame or bus cycle, once or many times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The rule.
    pub rule: Rule,
    /// The rule's severity.
    pub severity: Severity,
    /// When it first happened: the later of the two edges of a timing rule.
    pub time: Time,
    /// The worst interval of a timing rule. Negative when its edges came in the wrong order.
    pub measured_ps: Option<i64>,
    /// The interval that ended at `time`.
    pub first_ps: Option<i64>,
    /// The shortest interval that the datasheet allows.
    pub limit_ps: Option<i64>,
    /// How often it happened in this frame or bus cycle.
    pub count: u64,
    /// The instruction concerned, if one is known.
    pub instruction: Option<&'static str>,
    /// The opcode of its SPI frame, which also tells unknown instructions apart.
    pub opcode: Option<u8>,
    pub(crate) part: &'static str,
    pub(crate) source: &'static str,
    pub(crate) message: Message,
}

impl Violation {
    /// What happened, and for a timing rule what the part needs.
    pub fn message(&self) -> String {
        let measured = Time(self.measured_ps.unwrap_or(0));
        let instruction = match self.instruction {
            None => "a frame",
            Some("unknown") => "an unknown opcode",
            Some(name) => name,
        };
        let what = self.message.render(measured, instruction);
        match self.limit_ps.map(Time) {
            Some(limit) if matches!(self.rule, Rule::F_C | Rule::F_R) => {
                format!("{what}; {} needs {limit} ({})", self.part, Arg::Frequency(limit))
            }
            Some(limit) => format!("{what}; {} needs {limit}", self.part),
            None => what,
        }
    }

    /// The usual fix, with the datasheet table of a timing rule.
    pub fn help(&self) -> String {
        let or = |own: &'static str, usual| if own.is_empty() { usual } else { own };
        let fix = or(self.message.help, self.rule.fix());
        match or(self.message.source, self.source) {
            "" => fix.to_owned(),
            source => format!("{fix} ({source})"),
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}] at {}: {}", self.severity, self.rule, self.time, self.message())
    }
}

/// What is probably wrong where no rule is broken, or the likely cause behind violations.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hint {
    /// Which hint it is: a rule of [`Severity::Hint`].
    pub rule: Rule,
    /// When it was seen.
    pub time: Time,
    /// What was seen, and what that suggests.
    pub message: String,
    /// What to try.
    pub help: String,
    /// The rules whose violations it accounts for.
    pub explains: Vec<Rule>,
    /// The instruction concerned, if one is known.
    pub instruction: Option<&'static str>,
    /// The opcode of its SPI frame.
    pub opcode: Option<u8>,
}

impl Hint {
    /// A hint with its rule's usual help, which explains no violation.
    #[doc(hidden)]
    pub fn new(rule: Rule, time: Time, message: String) -> Hint {
        let help = rule.fix().to_owned();
        Hint { rule, time, message, help, explains: Vec::new(), instruction: None, opcode: None }
    }
}

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "hint[{}] at {}: {}", self.rule, self.time, self.message)
    }
}

/// The closest that a timing rule came to its limit, or the furthest that it went past it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Margin {
    /// The rule.
    pub rule: Rule,
    /// The interval with the least slack; a period for `fC` and `fR`.
    pub worst_ps: i64,
    /// The limit that applied to it.
    pub limit_ps: i64,
    /// `worst_ps - limit_ps`.
    pub slack_ps: i64,
    /// When it was first measured.
    pub time: Time,
}

/// One SPI frame or parallel bus cycle.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transaction {
    /// When it began.
    pub start: Time,
    /// When it ended.
    pub end: Time,
    /// The instruction's name; `unknown` for a foreign opcode and `none` without a whole one.
    pub instruction: &'static str,
    /// The opcode of an SPI frame.
    pub opcode: Option<u8>,
    /// The address, without the bits above the array.
    pub address: Option<u32>,
    /// The whole bytes that went into the flash after the address.
    pub data_in: Vec<u8>,
    /// The whole bytes that came out: the model's own where it knows them, else the recorded ones.
    pub data_out: Vec<u8>,
    /// The data was longer than the array, and only that much of it is kept.
    pub truncated: bool,
    /// What became of it.
    pub outcome: Outcome,
}

/// What became of a [`Transaction`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The flash did what was asked.
    Executed,
    /// The flash ignored it, for breaking this rule.
    Rejected(Rule),
    /// It had no effect and broke no rule, as with a frame that reset cut short.
    Ignored,
}

impl Outcome {
    /// `executed`, `ignored`, or the id of the rule that rejected it.
    pub fn name(self) -> &'static str {
        match self {
            Outcome::Executed => "executed",
            Outcome::Rejected(rule) => rule.id(),
            Outcome::Ignored => "ignored",
        }
    }
}

/// A change of state, for waveforms. Labels hold no spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// The instruction or command in progress; `None` between them.
    Instruction(Option<&'static str>),
    /// The part of the frame or command sequence: `idle`, `opcode`, `address` and so on.
    Phase(&'static str),
    /// The address in use.
    Address(Option<u32>),
    /// The data byte going in or out.
    Data(Option<u8>),
    /// The status register.
    Status(u8),
    /// The power state: `standby`, `active`, `busy`, `asleep`, `reset`, `off` and so on.
    Power(&'static str),
}
