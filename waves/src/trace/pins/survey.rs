//! Records how a trace's lines move, for finding pins that have no telling names.

use std::collections::{BTreeMap, BTreeSet};

use super::flags::Given;
use super::layout::{Layout, Tap};
use crate::trace::changes::{Fault, Section, SignalId, Sink, Value};
use crate::trace::header::Header;

const MAX_LINES: usize = 64;
/// Wider vectors are no pins.
const MAX_WIDTH: u32 = 32;
const MAX_STAMPS: usize = 1 << 19;

pub(in crate::trace) struct Survey {
    pub(super) given: Given,
    /// The lines, those of the flags first. Bit n of a stamp's levels is line n.
    pub(super) lines: Vec<Tap>,
    /// The lines of each signal: position, number, and whether it is inverted.
    wires: BTreeMap<SignalId, Vec<(u32, usize, bool)>>,
    /// The tick and the levels of each change.
    pub(super) stamps: Vec<(u64, u64)>,
    now: u64,
}

impl Survey {
    /// `None` where the trace is not worth a look: a parallel bus, or a design's many signals.
    pub(in crate::trace) fn new(header: &Header, layout: &Layout, given: Given) -> Option<Self> {
        let mut vars: Vec<usize> = (0..header.vars.len())
            .filter(|&var| {
                (1..=MAX_WIDTH).contains(&header.vars[var].width) && !header.vars[var].constant
            })
            .collect();
        vars.sort_by_cached_key(|&var| (header.vars[var].width, header.depth(&header.vars[var])));
        let bits = vars.into_iter().flat_map(|var| {
            (0..header.vars[var].width).map(move |position| Tap::Bit {
                var,
                position,
                inverted: false,
            })
        });
        let mut seen = BTreeSet::new();
        let lines = given.taps.values().copied().chain(bits);
        let lines = lines.filter(|tap| tap.identity(header).is_some_and(|bit| seen.insert(bit)));
        let mut lines: Vec<Tap> = lines.take(MAX_LINES + 1).collect();
        if layout.parallel || lines.len() > MAX_LINES && !header.is_capture {
            return None;
        }
        lines.truncate(MAX_LINES);
        let mut wires = BTreeMap::<_, Vec<_>>::new();
        for (line, &tap) in lines.iter().enumerate() {
            if let Tap::Bit { var, position, inverted } = tap {
                wires.entry(header.vars[var].signal).or_default().push((position, line, inverted));
            }
        }
        Some(Self { given, lines, wires, stamps: Vec::new(), now: 0 })
    }
}

impl Sink for Survey {
    fn wants(&self, signal: SignalId) -> bool {
        self.wires.contains_key(&signal)
    }

    fn time(&mut self, ticks: u64) -> Result<(), Fault> {
        self.now = ticks;
        if self.stamps.len() < MAX_STAMPS { Ok(()) } else { Err(Fault::enough()) }
    }

    fn change(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault> {
        let digits = match &value {
            Value::Scalar(digit) => std::slice::from_ref(digit),
            Value::Vector(digits) => digits,
            Value::Real(_) | Value::Text(_) => return Ok(()),
        };
        let last =
            self.stamps.pop_if(|(ticks, _)| *ticks == self.now).or(self.stamps.last().copied());
        let mut levels = last.map_or(u64::MAX, |(_, levels)| levels);
        for &(position, line, inverted) in self.wires.get(&signal).into_iter().flatten() {
            // A line that floats or is unknown counts as high, where S rests.
            let digit = digits.iter().nth_back(position as usize).unwrap_or(&b'0');
            let is_high = b"0lL".contains(digit) == inverted;
            levels = levels & !(1 << line) | u64::from(is_high) << line;
        }
        self.stamps.push((self.now, levels));
        Ok(())
    }

    fn section(&mut self, _: Section) -> Result<(), Fault> {
        Ok(())
    }
}
