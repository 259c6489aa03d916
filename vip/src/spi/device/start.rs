//! The device at time zero, from the settings.

use std::sync::Arc;

use super::activity::{Activity, Work};
use super::locks::LockState;
use super::plan::Plans;
use super::registers::RegisterFile;
use super::waits::Waits;
use super::{Device, Enabled};
use crate::base::{Error, Time};
use crate::chip::{Chip, Settings, Start};
use crate::memory::array::Byte;
use crate::part::Part;
use crate::part::spi::Spec;
use crate::part::spi::action::Action;
use crate::part::spi::op::Op;
use crate::part::spi::registers::Condition;

impl Device {
    pub(in crate::spi) fn new(
        part: &Part,
        spec: &Arc<Spec>,
        settings: &Settings,
        chip: &mut Chip,
    ) -> Result<Device, Error> {
        let name = part.name();
        if !settings.protected_blocks.is_empty() {
            let message = format!("the {name} has no blocks protected in that way; see `status`");
            return Err(Error::setting("protected_blocks", message));
        }
        let unique_id = match &settings.unique_id {
            None => vec![Byte { value: 0, unknown: 0xFF }; spec.unique_bytes],
            Some(id) if id.len() == spec.unique_bytes => {
                id.iter().copied().map(Byte::known).collect()
            }
            Some(id) => {
                let message =
                    format!("the {name} has {} such bytes, not {}", spec.unique_bytes, id.len());
                return Err(Error::setting("unique_id", message));
            }
        };
        let registers = RegisterFile::new(name, spec, settings, chip.wiring.recorded)?;
        let blank = if chip.wiring.recorded { Byte::UNKNOWN } else { Byte::known(0xFF) };
        let mut device = Device {
            spec: spec.clone(),
            plans: Plans::new(spec, &registers),
            registers,
            activity: Activity::IDLE,
            spare: Vec::new(),
            waits: Waits::default(),
            enabled: Enabled::default(),
            asleep: false,
            continuous: None,
            allows_continuous: settings.continuous_read,
            locks: LockState::all(Some(spec.protection.locks.start_locked)),
            security: vec![blank; (spec.security.count * spec.security.size) as usize],
            unique_id,
            recovery: None,
        };
        device
            .enter(chip, spec)
            .map_err(|what| Error::setting("start", format!("the {name} has no {what}")))?;
        device.refresh();
        Ok(device)
    }

    /// Puts the chip in its first state, or names what it lacks for that.
    fn enter(&mut self, chip: &mut Chip, spec: &Spec) -> Result<(), &'static str> {
        let quad_enable =
            Condition { mask: spec.registers.quad_enable, value: spec.registers.quad_enable };
        let exists = |mode: Condition| Some(mode).filter(|&mode| mode != Condition::NEVER);
        match chip.start {
            Start::Asleep if spec.select_wakes || spec.has(|op| op.action.wakes()) => {
                self.asleep = true
            }
            Start::Asleep => return Err("deep power-down"),
            Start::Unknown if chip.wiring.recorded => self.lose_track(false),
            Start::Unknown | Start::Standby => self.continuous = self.first_read(),
            Start::Cold => {
                self.continuous = self.first_read();
                self.power_up(chip, Time::ZERO);
            }
            Start::FourByte => {
                self.registers.force(spec, exists(spec.modes.four_byte).ok_or("four-byte mode")?)
            }
            Start::Qpi => {
                let qpi = exists(spec.modes.qpi).ok_or("QPI")?;
                if spec.has(|op| op.needs_quad_enable && op.set.mask & qpi.mask != 0) {
                    self.registers.force_stored(spec, quad_enable);
                }
                self.registers.force(spec, qpi);
            }
            Start::ContinuousDual | Start::ContinuousQuad => {
                let is_quad = chip.start == Start::ContinuousQuad;
                let lacking = if is_quad {
                    "continuous read on four lines"
                } else {
                    "continuous read on two lines"
                };
                let op = spec.continuous_read(if is_quad { 4 } else { 2 }).ok_or(lacking)?;
                if op.needs_quad_enable {
                    self.registers.force_stored(spec, quad_enable);
                }
                self.registers.force(spec, spec.continuous.enabled);
                self.continuous = Some(op.opcode);
            }
            Start::Busy => {
                let erases = spec
                    .ops
                    .iter()
                    .filter(|op| matches!(op.action, Action::Erase | Action::EraseChip));
                let smallest = erases.min_by_key(|op: &&Op| op.size.unwrap_or(spec.size / 2));
                let time = smallest.and_then(|op| op.cycle.as_ref()).ok_or("erase")?.usual;
                let cycle = chip.start_cycle(
                    "an erase from before the run",
                    Time::ZERO,
                    time.duration(),
                    Vec::new(),
                );
                self.activity.work = Some(Work { time: Some(time), ..Work::bare(cycle) });
            }
        }
        Ok(())
    }

    /// Stops assuming anything that traffic outside the recording could have changed; after a gap,
    /// also what the settings said.
    pub(in crate::spi) fn lose_track(&mut self, after_gap: bool) {
        let Spec { registers, modes, flags, .. } = &*self.spec;
        let settable = self.spec.ops.iter().fold(flags.errors(), |all, op| all | op.set.mask);
        let written = if after_gap { registers.writable } else { 0 };
        self.registers.distrust(settable & !modes.qpi.mask | written);
        self.activity = Activity { wel: None, maybe_busy: true, ..Activity::IDLE };
        (self.asleep, self.locks) = (false, LockState::all(None));
        self.security.fill(Byte::UNKNOWN);
        self.waits.clear();
    }
}
