//! The annotation signals of a VCD: what the flash made of its pins, and what it objected to.

use std::collections::VecDeque;
use std::io::{self, Write};

use norvip::{Bits, Note, Part, Pin, Rule, Time};
use vcd::{IdCode, VarType};

use super::wire::Wire;

/// GTKWave has one marker for each letter.
pub(crate) const MARKERS: usize = 26;

/// How long the strobe stays high, unless the VCD's time unit is longer.
const STROBE: Time = Time::from_ns(1);

/// The value of a text signal that has nothing to say. An empty one would not parse.
const BLANK: &str = "-";

/// A change of the annotation signals.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub time: Time,
    pub change: Change,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Change {
    Note(Note),
    Violation(Rule),
    Waived(Rule),
    Hint(Rule),
}

/// The signals, in the order in which viewers list them.
#[derive(Clone, Copy)]
enum Name {
    Instruction,
    Phase,
    Address,
    Data,
    Status,
    Power,
    Strobe,
    Rule,
    Count,
    Hint,
}

enum Signal {
    Text { id: String, value: String },
    Bits { wire: Wire, value: Bits },
}

/// Takes marks in any order, and writes them in the order of their times.
pub(crate) struct Annotations {
    signals: Vec<(&'static str, Signal)>,
    /// One bit for each signal whose value has yet to be written.
    changed: u16,
    queue: VecDeque<Mark>,
    strobe: Time,
    strobe_ends: Option<Time>,
    count: u32,
    /// The first of each rule and hint, and the first of the later violations.
    firsts: Vec<(Time, Rule)>,
    repeats: Vec<(Time, Rule)>,
    /// When the last instruction before the first violation began, and when the next one ended.
    scene: (Time, Option<Time>),
}

impl Annotations {
    /// Declares the signals in the scope that is open. `tick` is the VCD's time unit.
    pub(crate) fn declare<W: Write>(
        vcd: &mut vcd::Writer<W>,
        part: &Part,
        tick: Time,
        ids: &mut dyn FnMut() -> IdCode,
    ) -> io::Result<Self> {
        let (idle, zero) = (Bits::Z, Bits::known(0));
        let table = [
            ("instruction", None),
            ("phase", None),
            ("address", Some((part.width(Pin::A), idle))),
            ("data", Some((8, idle))),
            ("status", Some((8, Bits::X))),
            ("power", None),
            ("violation", Some((1, zero))),
            ("rule", None),
            ("violation_count", Some((32, zero))),
            ("hint", None),
        ];
        let mut signals = Vec::new();
        for (name, bits) in table {
            let id = ids();
            let signal = match bits {
                Some((width, value)) => {
                    Signal::Bits { wire: Wire::declare(vcd, id, name, width)?, value }
                }
                None => {
                    vcd.var_def(VarType::String, 1, id, name, None)?;
                    Signal::Text { id: id.to_string(), value: BLANK.into() }
                }
            };
            signals.push((name, signal));
        }
        Ok(Self {
            changed: (1 << signals.len()) - 1,
            signals,
            queue: VecDeque::new(),
            strobe: STROBE.max(tick),
            strobe_ends: None,
            count: 0,
            firsts: Vec::new(),
            repeats: Vec::new(),
            scene: (Time::ZERO, None),
        })
    }

    pub(crate) fn push(&mut self, mark: Mark) {
        match self.queue.iter().rev().take_while(|later| later.time > mark.time).count() {
            0 => self.queue.push_back(mark),
            later => self.queue.insert(self.queue.len() - later, mark),
        }
    }

    /// The time of the next change that is known.
    #[inline]
    pub(crate) fn next_time(&self) -> Option<Time> {
        match (self.queue.front(), self.strobe_ends) {
            (Some(mark), Some(end)) => Some(mark.time.min(end)),
            (mark, end) => mark.map(|mark| mark.time).or(end),
        }
    }

    /// Appends the value changes that are due at `time`, without a time stamp. The first call
    /// gives every signal its first value.
    pub(crate) fn write_until(&mut self, time: Time, out: &mut Vec<u8>) {
        if self.strobe_ends.take_if(|end| *end <= time).is_some() {
            self.set_bits(Name::Strobe, Some(0));
        }
        let (mut rules, mut hints) = (Vec::new(), Vec::new());
        while let Some(mark) = self.queue.pop_front_if(|mark| mark.time <= time) {
            match mark.change {
                Change::Note(note) => self.note(mark.time, note),
                Change::Violation(rule) => {
                    rules.push(rule.to_string());
                    self.violation(time, mark.time, rule);
                }
                Change::Waived(rule) => rules.push(format!("{rule}(waived)")),
                Change::Hint(rule) => {
                    hints.push(rule.to_string());
                    self.mark_first(mark.time, rule);
                }
            }
        }
        for (name, ids) in [(Name::Rule, rules), (Name::Hint, hints)] {
            if !ids.is_empty() {
                self.set_text(name, &ids.join("+"));
            }
        }
        while self.changed != 0 {
            match &self.signals[self.changed.trailing_zeros() as usize].1 {
                Signal::Bits { wire, value } => wire.write(*value, out),
                Signal::Text { id, value } => {
                    for piece in ["s", value, " ", id, "\n"] {
                        out.extend_from_slice(piece.as_bytes());
                    }
                }
            }
            self.changed &= self.changed - 1;
        }
    }

    fn note(&mut self, time: Time, note: Note) {
        match note {
            Note::Instruction(name) => {
                match (name, self.firsts.first()) {
                    (Some(_), None) => self.scene.0 = time,
                    (None, Some(&(first, _))) if time > first => {
                        _ = self.scene.1.get_or_insert(time)
                    }
                    _ => (),
                }
                self.set_text(Name::Instruction, name.unwrap_or(BLANK));
            }
            Note::Phase(name) => self.set_text(Name::Phase, name),
            Note::Address(address) => self.set_bits(Name::Address, address),
            Note::Data(byte) => self.set_bits(Name::Data, byte.map(u32::from)),
            Note::Status(byte) => self.set_bits(Name::Status, Some(byte.into())),
            Note::Power(name) => self.set_text(Name::Power, name),
            _ => (),
        }
    }

    fn violation(&mut self, now: Time, time: Time, rule: Rule) {
        self.count = self.count.saturating_add(1);
        self.set_bits(Name::Count, Some(self.count));
        self.set_bits(Name::Strobe, Some(1));
        self.strobe_ends = Some(now + self.strobe);
        if !self.mark_first(time, rule) && self.repeats.len() < MARKERS {
            self.repeats.push((time, rule));
        }
    }

    /// Gives a rule or hint its marker, unless it has one.
    fn mark_first(&mut self, time: Time, rule: Rule) -> bool {
        let is_first = !self.firsts.iter().any(|&(_, seen)| seen == rule);
        if is_first {
            self.firsts.push((time, rule));
        }
        is_first
    }

    fn set_bits(&mut self, name: Name, new: Option<u32>) {
        let new = new.map_or(Bits::Z, Bits::known);
        if let (_, Signal::Bits { value, .. }) = &mut self.signals[name as usize]
            && *value != new
        {
            *value = new;
            self.changed |= 1 << name as u16;
        }
    }

    fn set_text(&mut self, name: Name, new: &str) {
        if let (_, Signal::Text { value, .. }) = &mut self.signals[name as usize]
            && value != new
        {
            // A user's part file names its instructions, and a space would end the value.
            value.clear();
            value.extend(new.chars().map(|c| if c.is_ascii_graphic() { c } else { '_' }));
            if value.is_empty() {
                value.push_str(BLANK);
            }
            self.changed |= 1 << name as u16;
        }
    }

    /// The name and width of each signal.
    pub(crate) fn signals(&self) -> impl Iterator<Item = (&'static str, u32)> {
        self.signals.iter().map(|(name, signal)| match signal {
            Signal::Text { .. } => (*name, 1),
            Signal::Bits { wire, .. } => (*name, wire.width),
        })
    }

    /// The violations and hints to mark, in order of time. Each rule gets a marker before any gets two.
    pub(crate) fn markers(&self) -> Vec<(Time, Rule)> {
        let mut markers: Vec<_> =
            self.firsts.iter().chain(&self.repeats).copied().take(MARKERS).collect();
        markers.sort_by_key(|&(time, _)| time);
        markers
    }

    /// What a viewer opens on: the instructions around the first violation, else the whole run.
    pub(crate) fn opening(&self, end: Time) -> (Time, Time) {
        let Some(&(first, _)) = self.firsts.first() else {
            return (Time::ZERO, end);
        };
        // A long instruction or a long pause would make the clock too dense to read.
        let reach = Time::from_us(2);
        let from = self.scene.0.max(first - reach);
        let to = self.scene.1.unwrap_or(end).min(first + reach);
        let border = ((to - from) / 8).max(self.strobe);
        (from - border, to + border)
    }
}
