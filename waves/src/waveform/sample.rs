//! The pins at one time, and which of them are shown.

use norvip::{Part, Pin, Pins, Time};

/// The levels from `time` on, with the flash's outputs in [`Pin::DqOut`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub time: Time,
    pub pins: Pins,
}

/// The pins that waveforms and diagrams show: the part's own, and the flash's side of a data bus.
pub(crate) fn shown_pins(part: &Part) -> Vec<Pin> {
    let mut pins = part.pins();
    pins.retain(|&pin| pin != Pin::DqOut);
    if let Some(at) = pins.iter().position(|&pin| pin == Pin::Dq) {
        pins.insert(at + 1, Pin::DqOut);
    }
    pins
}
