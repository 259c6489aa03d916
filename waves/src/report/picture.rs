//! What a report stores so that a page can show a moment: the pins, and what led there.

use norvip::{Glimpse, Time};
use serde::{Deserialize, Serialize};

use crate::base::words::hex;

/// The frames or bus cycles that a scene keeps, and the data bytes of each.
const RECENT: usize = 6;
const BYTES: usize = 8;

/// The pins around the first occurrence of a violation or hint, or around a margin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Diagram {
    pub from_ps: u64,
    pub to_ps: u64,
    /// Where the interval of the first occurrence starts, and its length.
    pub start_ps: u64,
    pub measured_ps: Option<i64>,
    /// For each pin, its name and then `TIME:VALUE` pairs, all separated by spaces.
    /// A value is `0`, `1`, `x`, `z`, hex digits with a final `h`, or [`Diagram::BUSY`].
    pub pins: Vec<String>,
}

impl Diagram {
    /// Stands for more changes than a small picture can show.
    pub const BUSY: &str = "~";
}

/// The chip's state when a violation or hint was noticed, and the transactions up to then.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Scene {
    pub modes: Vec<String>,
    pub registers: Vec<(String, u8)>,
    /// The oldest first.
    pub recent: Vec<Frame>,
}

/// An SPI frame or a parallel bus cycle in short.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Frame {
    pub start_ps: u64,
    /// `None` while it is open, as `outcome` is.
    pub end_ps: Option<u64>,
    pub instruction: String,
    pub opcode: Option<u8>,
    pub address: Option<u32>,
    /// The first bytes in hex, and how many there were in all.
    pub data: String,
    pub length: u64,
    pub is_read: bool,
    pub outcome: Option<String>,
    /// `TIME:LABEL` for the start of each phase.
    pub phases: Vec<String>,
}

impl Scene {
    /// `None` if the model has nothing to tell.
    pub(crate) fn new(seen: &norvip::Scene) -> Option<Self> {
        let mut scene = Self {
            modes: seen.modes.iter().map(|&mode| mode.into()).collect(),
            registers: seen.registers.iter().map(|&(name, value)| (name.into(), value)).collect(),
            recent: Vec::new(),
        };
        scene.catch_up(seen);
        Some(scene).filter(|scene| *scene != Self::default())
    }

    /// Takes the transactions of a later moment, and keeps the state.
    pub(crate) fn catch_up(&mut self, later: &norvip::Scene) {
        let first = later.recent.len().saturating_sub(RECENT);
        self.recent = later.recent[first..].iter().map(Frame::new).collect();
    }
}

impl Frame {
    fn new(seen: &Glimpse) -> Self {
        let phase = |(time, label): &(Time, String)| format!("{}:{label}", time.as_ps());
        Self {
            start_ps: seen.start.as_ps(),
            end_ps: seen.end.map(|(time, _)| time.as_ps()),
            instruction: seen.instruction.into(),
            opcode: seen.opcode,
            address: seen.address,
            data: hex(&seen.data[..seen.data.len().min(BYTES)]),
            length: seen.length,
            is_read: seen.is_read,
            outcome: seen.end.map(|(_, outcome)| outcome.name().into()),
            phases: seen.phases.iter().map(phase).collect(),
        }
    }

    /// The instruction, address and data in words: `03h READ`, `001000h` and `A5 3C`.
    pub(super) fn words(&self) -> [String; 3] {
        let opcode = self.opcode.map(|opcode| format!("{opcode:02X}h ")).unwrap_or_default();
        let digits: Vec<char> = self.data.to_uppercase().chars().collect();
        let mut bytes: Vec<String> = digits.chunks(2).map(String::from_iter).collect();
        if self.length > bytes.len() as u64 {
            bytes.push(format!("… ({} bytes)", self.length));
        }
        let name = if self.instruction == "none" { "no instruction" } else { &self.instruction };
        let address = self.address.map(|address| format!("{address:06X}h")).unwrap_or_default();
        [opcode + name, address, bytes.join(" ")]
    }
}
