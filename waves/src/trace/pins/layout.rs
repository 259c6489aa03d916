//! The lines that a part has, and the trace's bits that are connected to them.

use std::collections::{BTreeMap, BTreeSet};

use norvip::{Bus, Part, Pin};

use crate::trace::changes::SignalId;
use crate::trace::header::Header;

/// Which view of the data lines a signal gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::trace) enum Side {
    /// The wire itself.
    Net,
    /// What the controller drives.
    ToFlash,
    /// Whether the controller drives.
    Enable,
    /// What the flash answers.
    FromFlash,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::trace) enum Port {
    Control(Pin),
    Address,
    Data(Side),
}

/// One line of a port.
pub(in crate::trace) type Slot = (Port, u8);

/// Where a line's level comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::trace) enum Tap {
    Bit {
        /// An index into `Header::vars`.
        var: usize,
        /// Counted from the right.
        position: u32,
        inverted: bool,
    },
    Tied(bool),
}

impl Tap {
    pub(in crate::trace) fn var(self) -> Option<usize> {
        match self {
            Self::Bit { var, .. } => Some(var),
            Self::Tied(_) => None,
        }
    }

    /// The same for every name of one bit.
    pub(super) fn identity(self, header: &Header) -> Option<(SignalId, u32)> {
        match self {
            Self::Bit { var, position, .. } => Some((header.vars[var].signal, position)),
            Self::Tied(_) => None,
        }
    }
}

pub(in crate::trace) type Taps = BTreeMap<Slot, Tap>;

/// What there is to connect.
pub(in crate::trace) struct Layout {
    pub(in crate::trace) parallel: bool,
    /// The one-bit inputs other than D.
    pub(super) controls: Vec<Pin>,
    pub(in crate::trace) address_lines: u8,
    /// Plain SPI has two: D and Q.
    pub(in crate::trace) data_lines: u8,
}

impl Layout {
    /// Every pin that any of the parts has.
    pub(in crate::trace) fn of(parts: &[Part]) -> Self {
        let parallel = parts.iter().any(|part| part.bus() == Bus::Parallel);
        let data = [Pin::D, Pin::Q, Pin::A, Pin::Dq, Pin::DqOut];
        let mut seen = BTreeSet::new();
        let pins: Vec<Pin> =
            parts.iter().flat_map(Part::pins).filter(|&pin| seen.insert(pin)).collect();
        let width = |pin| parts.iter().map(|part| part.width(pin) as u8).max().unwrap_or(0);
        Self {
            parallel,
            controls: (pins.iter().copied()).filter(|pin| !data.contains(pin)).collect(),
            address_lines: if parallel { width(Pin::A) } else { 0 },
            data_lines: if pins.contains(&Pin::Dq) { width(Pin::Dq) } else { 2 },
        }
    }

    /// Whether data flows both ways on the data lines.
    pub(in crate::trace) fn is_bidirectional(&self) -> bool {
        self.data_lines > 2
    }

    /// The required one-bit inputs, the chip select first.
    pub(in crate::trace) fn strobes(&self) -> &'static [Pin] {
        match self.parallel {
            true => &[Pin::E, Pin::G, Pin::W],
            false => &[Pin::S, Pin::C],
        }
    }

    pub(super) fn select(&self) -> Slot {
        (Port::Control(self.strobes()[0]), 0)
    }

    pub(super) fn lines(&self, port: Port) -> u8 {
        match port {
            Port::Control(pin) => self.controls.contains(&pin).into(),
            Port::Address => self.address_lines,
            Port::Data(_) => self.data_lines,
        }
    }

    /// The required ports that are not connected, or not whole.
    pub(super) fn missing(&self, taps: &Taps) -> Vec<Port> {
        let has = |port, line| taps.contains_key(&(port, line));
        let strobes = self.strobes().iter().map(|&pin| Port::Control(pin));
        let mut missing: Vec<Port> = (strobes.chain(self.parallel.then_some(Port::Address)))
            .filter(|&port| !has(port, 0))
            .collect();
        // A parallel flash that is only read needs no path towards it.
        let (lines, sides): (u8, &[Side]) = match self.parallel {
            true => (8, &[Side::Net, Side::ToFlash, Side::FromFlash]),
            false => (1, &[Side::Net, Side::ToFlash]),
        };
        if !(0..lines).all(|line| sides.iter().any(|&side| has(Port::Data(side), line))) {
            missing.push(Port::Data(Side::Net));
        }
        missing
    }

    /// The name that `--pin` knows a port by.
    pub(super) fn port_name(port: Port) -> &'static str {
        match port {
            Port::Control(pin) => pin.name(),
            Port::Address => "A",
            Port::Data(Side::Net) => "DQ",
            Port::Data(Side::ToFlash) => "DQ_IN",
            Port::Data(Side::Enable) => "DQ_IN_EN",
            Port::Data(Side::FromFlash) => "DQ_OUT",
        }
    }

    /// The name of `count` lines from `first` upwards.
    pub(in crate::trace) fn lines_name(&self, (port, first): Slot, count: u8) -> String {
        let name = Self::port_name(port);
        match (port, first, count) {
            (Port::Data(Side::Net), 0, 1) if !self.is_bidirectional() => "D".into(),
            (Port::Data(Side::Net), 1, 1) if !self.is_bidirectional() => "Q".into(),
            _ if count == self.lines(port) => name.into(),
            (Port::Data(Side::Net), _, 1) => format!("{name}{first}"),
            (_, _, 1) => format!("{name}[{first}]"),
            _ => format!("{name}[{}:{first}]", first + count - 1),
        }
    }
}
