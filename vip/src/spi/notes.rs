//! The chip's status and power state, for waveforms and diagrams.

use super::device::Device;
use super::wire::levels::{Levels, RESET, S};
use crate::base::Time;
use crate::chip::Chip;
use crate::part::spi::registers::{WEL, byte_of};
use crate::rules::{Glimpse, Note, Scene};

/// `levels` is `None` while the chip has no power.
fn power(device: &Device, levels: Option<Levels>, at: Time) -> &'static str {
    match levels {
        None => "off",
        Some(_) if device.is_busy(at) => "busy",
        Some(levels) if levels.is_active(RESET) => "reset",
        Some(_) if device.is_asleep() => "asleep",
        Some(levels) if levels.is_active(S) => "active",
        Some(_) => "standby",
    }
}

/// The last status and power state noted, and when.
#[derive(Default)]
pub(super) struct Notes(Option<(u8, &'static str, Time)>);

impl Notes {
    /// Notes the changes that a cycle has made by itself since the last note, at their true times.
    pub(super) fn catch_up(&mut self, chip: &mut Chip, device: &Device, levels: Levels, at: Time) {
        if let Some((_, _, since)) = self.0.filter(|_| chip.checker.watch.notes) {
            for time in device.turning_points().filter(|&time| since < time && time <= at) {
                self.note(chip, device, Some(levels), time);
            }
        }
    }

    pub(super) fn note(
        &mut self,
        chip: &mut Chip,
        device: &Device,
        levels: Option<Levels>,
        at: Time,
    ) {
        let (status, power) = (device.registers_at(at) as u8, power(device, levels, at));
        let last = self.0.replace((status, power, at));
        if last.is_none() {
            chip.checker.note(at, Note::Phase("idle"));
        }
        if last.is_none_or(|(old, ..)| old != status) {
            chip.checker.note(at, Note::Status(status));
        }
        if last.is_none_or(|(_, old, _)| old != power) {
            chip.checker.note(at, Note::Power(power));
        }
    }
}

pub(super) fn scene(
    device: &Device,
    levels: Option<Levels>,
    recent: Vec<Glimpse>,
    at: Time,
) -> Scene {
    let (spec, word, mode) = (device.spec(), device.registers_at(at), device.mode());
    let is_read = |place: &u8| spec.has(|op| op.action.reads() && op.places.contains(place));
    let named = |place: u8| (spec.registers.owners[usize::from(place)], byte_of(word, place));
    let modes = [
        (power(device, levels, at), true),
        ("QPI", mode.lines == 4),
        ("dual protocol", mode.lines == 2),
        ("four-byte addresses", mode.four_byte),
        ("continuous read", device.continuous().is_some()),
        ("suspended", !device.suspended().is_empty()),
        ("WEL", word & WEL != 0),
        ("QE", word & spec.registers.quad_enable != 0),
    ];
    Scene {
        recent,
        registers: (0..spec.registers.owners.len() as u8).filter(is_read).map(named).collect(),
        modes: modes.into_iter().filter_map(|(name, is_on)| is_on.then_some(name)).collect(),
    }
}
