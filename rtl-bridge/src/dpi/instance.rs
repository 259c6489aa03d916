//! One flash in a two-state simulator that calls on each change of its pins.
//!
//! A step answers with the data lines in bits 0 to 7, their enables in bits 8 to 15, and flags.

use std::fmt::Display;

use norvip::{Bits, Outputs, Pin, Pins, Time};
use norvip_waves::Session;

use crate::hdl::{Call, Failure, Module, Setup, Supervisor};
use crate::vpi::Precision;

/// Ask for an [`Instance::delay`].
const WAKE: u32 = 1 << 16;
/// End the simulation.
pub(super) const STOP: u32 = 1 << 17;

/// More changes of the control pins than any design needs to settle in one time step.
const CHANGES_AT_ONCE: u32 = 32;
/// Verilator 5.006 cuts a real delay to 32 bits of ticks, so a longer wait is taken in parts.
const LONGEST_DELAY: u64 = i32::MAX as u64;
const NANOSECONDS: i32 = -9;

/// The address in bits 32 to 63, the controller's enables in 24 to 31, the data lines in 16 to 23,
/// and below them the module's control pins.
#[derive(Clone, Copy, Default)]
pub(super) struct Inputs(pub u64);

const CONTROLS: u64 = 0xFFFF;
const DATA: u64 = 0xFFFF << 16;
const ADDRESS: u64 = !(CONTROLS | DATA);
const CLOCK: u64 = 1;

pub(super) struct Instance {
    pub setup: Setup,
    pub supervisor: Supervisor,
    chip: Option<Chip>,
}

struct Chip {
    session: Session,
    module: Module,
    precision: Precision,
    /// Without delays a tick may be longer than `precision` allows: it is this many of those.
    coarseness: u64,
    tick_seconds: f64,
    delays: bool,
    /// `None` before the first step.
    inputs: Option<Inputs>,
    pins: Pins,
    ticks: u64,
    changes: u32,
    /// The ticks at which the running delays end, the latest first.
    wakes: Vec<u64>,
    /// The end of a delay that has yet to be started.
    due: Option<u64>,
    /// A control pin has changed in this time step.
    unjudged: bool,
    driven: u32,
}

impl Instance {
    pub fn new(supervisor: Supervisor) -> Self {
        Self { setup: Setup::default(), supervisor, chip: None }
    }

    pub fn open(&mut self, module: &str, precision: i32, delays: bool, arguments: &[String]) {
        let opened = Module::named(module).and_then(|module| {
            let finest = if delays { precision } else { precision.min(NANOSECONDS) };
            Ok(Chip {
                precision: Precision::new(finest)?,
                coarseness: 10_u64.saturating_pow(precision.abs_diff(finest)),
                tick_seconds: 10_f64.powi(precision),
                session: self.setup.open(module, arguments, &mut self.supervisor)?,
                module,
                delays,
                inputs: None,
                pins: Pins::default(),
                ticks: 0,
                changes: 0,
                wakes: Vec::new(),
                due: None,
                unjudged: false,
                driven: 0,
            })
        });
        match opened {
            Ok(chip) => self.chip = Some(chip),
            Err(error) => self.fail(&error),
        }
    }

    pub fn fail(&mut self, cause: &dyn Display) {
        let session = self.chip.as_mut().map(|chip| &mut chip.session);
        self.supervisor.fail(session, cause);
    }

    /// Runs `action` on a flash that still follows its pins. `None` means stop the simulation.
    #[inline]
    fn follow(&mut self, action: impl FnOnce(&mut Chip) -> Result<u32, Failure>) -> Option<u32> {
        let chip = self.chip.as_mut().filter(|_| !self.supervisor.has_failed())?;
        match action(chip) {
            Ok(result) if !chip.session.has_messages() => Some(result),
            Ok(result) => {
                self.supervisor.relay(&mut chip.session);
                (!self.supervisor.wants_stop(Some(&chip.session))).then_some(result)
            }
            Err(error) => {
                self.fail(&error);
                None
            }
        }
    }

    #[inline]
    pub fn step(&mut self, ticks: u64, inputs: Inputs) -> u32 {
        if self.supervisor.has_finished() {
            return 0;
        }
        let answer = self.follow(|chip| chip.step(ticks, inputs));
        answer.unwrap_or_else(|| STOP | self.chip.as_ref().map_or(0, |chip| chip.driven))
    }

    /// The seconds to wait before the next step, or 0 if no new delay is needed.
    pub fn delay(&mut self, ticks: u64) -> f64 {
        self.chip.as_mut().map_or(0.0, |chip| chip.start_delay(ticks) as f64 * chip.tick_seconds)
    }

    pub fn call(&mut self, ticks: u64, call: &Call) -> Option<u32> {
        let running = !self.supervisor.has_finished();
        self.follow(|chip| {
            if running {
                chip.catch_up(ticks)?;
            }
            call.run(&mut chip.session)
        })
    }

    /// Returns the exit status. With no `ticks`, the run ends at its last step.
    pub fn finish(&mut self, ticks: Option<u64>) -> u8 {
        if let Some(ticks) = ticks.filter(|_| !self.supervisor.has_finished()) {
            self.follow(|chip| chip.catch_up(ticks).map(|()| 0));
        }
        let session = self.chip.as_mut().map(|chip| &mut chip.session);
        self.supervisor.finish(session)
    }
}

impl Chip {
    #[inline]
    fn time(&self, ticks: u64) -> Time {
        self.precision.time(ticks.saturating_mul(self.coarseness))
    }

    /// Moves time on with the pins as they are.
    fn catch_up(&mut self, ticks: u64) -> Result<(), Failure> {
        if self.inputs.is_some() {
            self.session.step(self.time(ticks), self.pins)?;
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self, ticks: u64, inputs: Inputs) -> Result<u32, Failure> {
        let changed = self.inputs.replace(inputs).map_or(!0, |old| old.0 ^ inputs.0);
        if std::mem::replace(&mut self.ticks, ticks) != ticks {
            (self.changes, self.unjudged) = (0, false);
        }
        self.take(inputs, changed)?;
        let now = self.time(ticks);
        self.session.step(now, self.pins)?;
        let driven = pack(match self.delays {
            true => self.session.outputs(),
            false => self.session.settled_outputs(),
        });
        if std::mem::replace(&mut self.driven, driven) != driven && self.module.shared {
            // The net follows within this time step, but calls no step unless its value changes.
            self.pins.set_bits(Pin::DqOut, lines(driven));
            self.session.step(now, self.pins)?;
        }
        if !self.delays {
            return Ok(driven);
        }
        // A time step is judged only when time has moved on, and the next edge may be far off.
        let serial_clock = if self.module.parallel { 0 } else { CLOCK };
        self.unjudged |= changed & CONTROLS & !serial_clock != 0;
        let deadline = self.session.next_deadline().map(|time| self.precision.ticks(time));
        let due = if self.unjudged { Some(0) } else { deadline };
        // No delay is needed if one ends as soon: the deadline is asked for again then.
        while self.wakes.pop_if(|wake| *wake <= ticks).is_some() {}
        self.due = (due.map(|due| due.clamp(ticks + 1, ticks.saturating_add(LONGEST_DELAY))))
            .filter(|due| self.wakes.last().is_none_or(|next| due < next));
        Ok(driven | if self.due.is_some() { WAKE } else { 0 })
    }

    fn start_delay(&mut self, ticks: u64) -> u64 {
        self.wakes.extend(self.due);
        self.due.take().map_or(0, |due| due.saturating_sub(ticks))
    }

    /// Copies the inputs that have `changed` to the pins.
    #[inline]
    fn take(&mut self, Inputs(inputs): Inputs, changed: u64) -> Result<(), Failure> {
        if changed & DATA != 0 {
            self.pins.set_bits(Pin::Dq, lines((inputs >> 16) as u32));
        }
        if changed & ADDRESS != 0 {
            self.pins.set_bits(Pin::A, Bits::known((inputs >> 32) as u32));
        }
        let mut controls = changed & !(u64::MAX << self.module.controls.len());
        self.changes += u32::from(controls != 0);
        while controls != 0 {
            let bit = controls.trailing_zeros();
            let (_, pin) = self.module.controls[bit as usize];
            self.pins.set_bits(pin, Bits::known((inputs >> bit) as u32 & 1));
            controls &= controls - 1;
        }
        if self.changes > CHANGES_AT_ONCE {
            let now = self.time(self.ticks);
            return Err(format!(
                "the pins keep changing while the time stays at {now}: \
                 call timeInc() on the VerilatedContext between clock edges"
            )
            .into());
        }
        Ok(())
    }
}

/// Lines that are not driven are 1, as with a pull-up.
#[inline]
fn pack(outputs: Outputs) -> u32 {
    u32::from(outputs.value | !outputs.enable) | u32::from(outputs.enable) << 8
}

/// Eight values under eight enables, with Z where a line is not enabled.
#[inline]
fn lines(packed: u32) -> Bits {
    let enable = packed >> 8 & 0xFF;
    Bits { value: packed & enable, unknown: !enable & 0xFF }
}
