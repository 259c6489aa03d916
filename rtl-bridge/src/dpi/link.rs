//! Stepping a flash from a two-state simulator.
//!
//! A step answers with the data lines in bits 0 to 7, their enables in bits 8 to 15, and flags.

use norvip::{Bits, Forecast, Outputs, Pin, Time};
use norvip_waves::Session;

use crate::hdl::{Chip, Failure, Link, Module, Setup};
use crate::two_state;
use crate::vpi::Precision;

/// Ask for a delay: see [`Dpi::start_delay`].
const WAKE: u32 = 1 << 16;
/// End the simulation.
pub(super) const STOP: u32 = 1 << 17;
const Q_ENABLE: u32 = 1 << 9;

/// More changes of the control pins than any design needs to settle in one time step.
const CHANGES_AT_ONCE: u32 = 32;
/// Verilator 5.006 cuts a real delay to 32 bits of ticks, so a longer wait is taken in parts.
const LONGEST_DELAY: u64 = i32::MAX as u64;
const NANOSECONDS: i32 = -9;
/// A deadline this near is as good a time to judge a step as the next tick.
const SOON: Time = Time::from_ns(50);

// The inputs have the address in bits 32 to 63, the controller's enables in 24 to 31, the data
// lines in 16 to 23, and below them the module's control pins.
const CONTROLS: u64 = 0xFFFF;
const DATA: u64 = 0xFFFF << 16;
const ADDRESS: u64 = !(CONTROLS | DATA);
const CLOCK: u64 = 1;
const DESELECTED: u64 = 2;

pub(super) struct Dpi {
    precision: Precision,
    /// Without delays a tick may be longer than `precision` allows: it is this many of those.
    coarseness: u64,
    tick_seconds: f64,
    delays: bool,
    /// The enables that are set while the flash is selected, to stand in for a pull-up.
    pulled: u32,
    inputs: u64,
    ticks: u64,
    changes: u32,
    /// The ticks at which the running delays end, the latest first.
    wakes: Vec<u64>,
    /// The end of a delay that has yet to be started.
    due: Option<u64>,
    /// A control pin has changed in this time step, and no clock edge is sure to follow.
    unjudged: bool,
    /// The outputs until a pin changes, if they need no step.
    forecast: Option<Forecast>,
    pub driven: u32,
}

impl Link for Dpi {
    #[inline]
    fn time(&self, ticks: u64) -> Time {
        self.precision.time(ticks.saturating_mul(self.coarseness))
    }

    fn called(&mut self) {
        self.forecast = None;
    }
}

impl Dpi {
    /// A tick is 10^`precision` seconds.
    pub fn new(
        setup: &Setup,
        module: Module,
        session: &mut Session,
        precision: i32,
        delays: bool,
    ) -> Result<Self, Failure> {
        let pull_up = session.options().settings.pull_up;
        if module.shared {
            two_state::mention_contention(session, "the _split module");
            if pull_up && !setup.is_on("PULL_UP") {
                let text = "Verilator fixes the pulls of an inout as it compiles, so a plusarg \
                            adds none: set the parameter PULL_UP";
                session.remark(text.into());
            }
        }
        let finest = if delays { precision } else { precision.min(NANOSECONDS) };
        Ok(Self {
            precision: Precision::new(finest)?,
            coarseness: 10_u64.saturating_pow(precision.abs_diff(finest)),
            tick_seconds: 10_f64.powi(precision),
            delays,
            pulled: if pull_up && module.has_q() { Q_ENABLE } else { 0 },
            inputs: 0,
            ticks: 0,
            changes: 0,
            wakes: Vec::new(),
            due: None,
            unjudged: false,
            forecast: None,
            driven: 0,
        })
    }

    /// The seconds to wait before the next step, or 0 if no new delay is needed.
    pub fn start_delay(&mut self, ticks: u64) -> f64 {
        self.wakes.extend(self.due);
        self.due.take().map_or(0, |due| due.saturating_sub(ticks)) as f64 * self.tick_seconds
    }

    /// Asks for a delay unless one ends as soon: the deadline is asked for again then.
    #[inline]
    fn wake_at(&mut self, now: Time, deadline: Option<Time>) -> u32 {
        let ticks = self.ticks;
        let due = match deadline {
            Some(time) if !self.unjudged || time <= now + SOON => Some(self.precision.ticks(time)),
            _ => self.unjudged.then_some(0),
        };
        while self.wakes.pop_if(|wake| *wake <= ticks).is_some() {}
        self.due = (due.map(|due| due.clamp(ticks + 1, ticks.saturating_add(LONGEST_DELAY))))
            .filter(|due| self.wakes.last().is_none_or(|next| due < next));
        if self.due.is_some() { WAKE } else { 0 }
    }
}

#[inline]
pub(super) fn step(chip: &mut Chip<Dpi>, ticks: u64, inputs: u64) -> Result<u32, Failure> {
    let link = &mut chip.link;
    let now = link.time(ticks);
    let changed = std::mem::replace(&mut link.inputs, inputs) ^ inputs;
    let changed = if chip.shown.is_some() { changed } else { !0 };
    if std::mem::replace(&mut link.ticks, ticks) != ticks {
        (link.changes, link.unjudged) = (0, false);
        chip.arrive(now)?;
    }
    let (outputs, deadline) = match chip.link.forecast {
        Some(forecast) if changed == 0 => forecast.at(now),
        _ => {
            take(chip, inputs, changed)?;
            chip.show(now)?;
            ask(chip, now)
        }
    };
    let (link, driven) = (&mut chip.link, pack(outputs));
    if std::mem::replace(&mut link.driven, driven) != driven && chip.module.shared {
        // The net follows within this time step, and calls a step if its value changes.
        chip.pins.set_bits(Pin::DqOut, lines(driven));
        chip.unshown = Some(now);
    }
    let pulled = if inputs & DESELECTED == 0 { link.pulled } else { 0 };
    Ok(driven | pulled | if link.delays { link.wake_at(now, deadline) } else { 0 })
}

/// The outputs after a step, and when to come back.
#[inline]
fn ask(chip: &mut Chip<Dpi>, now: Time) -> (Outputs, Option<Time>) {
    let Chip { session, link, .. } = chip;
    if !link.delays {
        return (session.settled_outputs(), None);
    }
    let forecast = session.flash().forecast();
    // A time step is judged only by a step at a later time.
    link.forecast = forecast.filter(|_| !link.unjudged);
    match forecast {
        Some(forecast) => forecast.at(now),
        None => (session.outputs(), session.next_deadline()),
    }
}

/// Copies the inputs that have `changed` to the pins.
#[inline]
fn take(chip: &mut Chip<Dpi>, inputs: u64, changed: u64) -> Result<(), Failure> {
    let Chip { link, module, pins, .. } = chip;
    if changed & DATA != 0 {
        pins.set_bits(Pin::Dq, lines((inputs >> 16) as u32));
    }
    if changed & ADDRESS != 0 {
        pins.set_bits(Pin::A, Bits::known((inputs >> 32) as u32));
    }
    if changed & CONTROLS == 0 {
        return Ok(());
    }
    if changed & CONTROLS == CLOCK && !module.parallel {
        pins.toggle(Pin::C);
    } else {
        let selected = changed & CONTROLS == DESELECTED && inputs & DESELECTED == 0;
        link.unjudged |= module.parallel || !selected;
        for (bit, &(_, pin)) in module.controls.iter().enumerate() {
            if changed >> bit & 1 != 0 {
                pins.set(pin, inputs >> bit & 1 != 0);
            }
        }
    }
    link.changes += 1;
    if link.changes > CHANGES_AT_ONCE { Err(frozen(link.time(link.ticks))) } else { Ok(()) }
}

#[cold]
fn frozen(now: Time) -> Failure {
    format!(
        "the pins keep changing while the time stays at {now}: \
         call timeInc() on the VerilatedContext between clock edges"
    )
    .into()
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
