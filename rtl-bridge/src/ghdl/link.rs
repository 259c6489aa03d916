//! Stepping a flash from a VHDL process.

use norvip::{Bits, Level, Outputs, Pin, Time};

use crate::hdl::{Chip, Failure, Link, arguments};
use crate::vpi::Precision;
use crate::vpi::ffi::{TimeValue, api};

// The positions of the values of `std_ulogic`: U X 0 1 Z W L H -.
const X: u8 = 1;
const LOW: u8 = 2;
const HIGH: u8 = 3;
const Z: u8 = 4;
const WEAK_X: u8 = 5;
const WEAK_LOW: u8 = 6;
const WEAK_HIGH: u8 = 7;

/// `inputs` of `norvip.vhd`. In each array the highest line comes first.
#[repr(C)]
pub(super) struct Inputs {
    controls: [u8; 10],
    address: [u8; 32],
    data: [u8; 8],
    driven: [u8; 8],
}

/// `answer` of `norvip.vhd`.
#[repr(C)]
pub(super) struct Answer {
    /// After how many ticks the lines take these values.
    lag: u64,
    /// After how many ticks to step again; 0 for never.
    pause: u64,
    lines: [u8; 8],
    enables: [u8; 8],
    pub stop: u8,
}

pub(super) struct Ghdl {
    precision: Precision,
    /// A tick is less than a picosecond, so the model cannot tell one from the next.
    fine: bool,
    /// The tick of the next deadline.
    due: Option<u64>,
    /// A chip select that is tied low is never the sign of an open frame.
    was_deselected: bool,
}

impl Link for Ghdl {
    fn time(&self, ticks: u64) -> Time {
        self.precision.time(ticks)
    }

    /// VHDL has no `final`, so the time of the end comes from the simulator's VPI.
    fn exiting(chip: &mut Chip<Self>) -> Result<(), Failure> {
        let Some(now) = last_tick().map(|ticks| chip.link.time(ticks)) else { return Ok(()) };
        chip.catch_up(now)?;
        // GHDL ends at the last event that is not past the stop time, and tells nobody why.
        if stop_time(&arguments()).is_some_and(|stop| now.as_ps() >= stop.as_ps() / 100 * 99) {
            if chip.link.was_deselected && chip.pins.get(select(chip)) == Level::Low {
                chip.session.cut_short("--stop-time came while the flash was selected");
            } else {
                chip.session.note("--stop-time ended the run");
            }
        }
        Ok(())
    }
}

impl Ghdl {
    pub fn new(ticks_per_ns: u64) -> Result<Self, Failure> {
        let exponent = -9 - ticks_per_ns.max(1).ilog10().cast_signed();
        let precision = Precision::new(exponent)?;
        Ok(Self { precision, fine: exponent < -12, due: None, was_deselected: false })
    }
}

fn select(chip: &Chip<Ghdl>) -> Pin {
    if chip.module.parallel { Pin::E } else { Pin::S }
}

/// `None` also if the run ended for want of events, which takes it to the end of time.
fn last_tick() -> Option<u64> {
    let mut time = TimeValue::ticks(0);
    // SAFETY: a null handle asks for the time in ticks, and `time` outlives the call.
    unsafe { (api().ok()?.get_time)(std::ptr::null_mut(), &raw mut time) };
    Some(u64::from(time.high) << 32 | u64::from(time.low)).filter(|&ticks| ticks < i64::MAX as u64)
}

fn stop_time(arguments: &[String]) -> Option<Time> {
    let text = arguments.iter().rev().find_map(|word| word.strip_prefix("--stop-time="))?;
    text.to_ascii_lowercase().replace("sec", "s").parse().ok()
}

pub(super) fn step(
    chip: &mut Chip<Ghdl>,
    ticks: u64,
    inputs: &Inputs,
    answer: &mut Answer,
) -> Result<(), Failure> {
    // An output that is assigned a tick early is there for a sample exactly at its deadline.
    let lag = u64::from(chip.link.fine && chip.link.due == Some(ticks + 1));
    let now = chip.link.time(ticks + lag).max(chip.shown.unwrap_or(Time::ZERO));
    let before = chip.pins;
    let controls = bits(&inputs.controls);
    for (line, &(_, pin)) in (0..).zip(chip.module.controls) {
        chip.pins.set(pin, controls.line(line));
    }
    let is_edge = |&(_, pin): &(_, Pin)| pin != Pin::C && chip.pins.get(pin) != before.get(pin);
    let unjudged = chip.module.controls.iter().any(is_edge);
    chip.link.was_deselected |= chip.pins.get(select(chip)) == Level::High;
    chip.pins.set_bits(Pin::A, bits(&inputs.address));
    chip.pins.set_bits(Pin::Dq, bits(&inputs.data).gated(bits(&inputs.driven)));
    chip.show(now)?;

    let outputs = chip.session.outputs();
    if chip.module.shared {
        chip.pins.set_bits(Pin::DqOut, outputs.dq());
        chip.show(now)?;
    }
    drive(chip, outputs, answer);

    // A time step is judged only when time has moved on, and the next edge may be far off.
    let deadline = if unjudged { Some(now) } else { chip.session.next_deadline() };
    let link = &mut chip.link;
    let next = now + Time::from_ps(1);
    link.due = deadline.map(|time| link.precision.ticks(time.max(next)));
    let wake = link.due.filter(|&due| due < i64::MAX as u64).map(|due| due - u64::from(link.fine));
    (answer.lag, answer.pause) = (lag, wake.map_or(0, |wake| wake.saturating_sub(ticks).max(1)));
    Ok(())
}

fn drive(chip: &Chip<Ghdl>, outputs: Outputs, answer: &mut Answer) {
    let module = chip.module;
    // On a net that another device may drive, a weak level lets that one show through.
    let floating = match chip.session.options().settings.pull_up {
        false => Z,
        true if module.shared || module.has_q() && chip.pins.get(Pin::S) != Level::Low => WEAK_HIGH,
        true => HIGH,
    };
    let levels = outputs.dq();
    for (line, place) in (0..8).zip((0..8).rev()) {
        answer.lines[place] = match levels.line(line) {
            Level::Low => LOW,
            Level::High => HIGH,
            Level::Z => floating,
            Level::X if module.shared => WEAK_X,
            Level::X => X,
        };
        answer.enables[place] = LOW + (outputs.enable >> line & 1);
    }
}

fn bits(lines: &[u8]) -> Bits {
    lines.iter().fold(Bits::known(0), |bits, &level| {
        let (value, unknown) = match level {
            LOW | WEAK_LOW => (0, 0),
            HIGH | WEAK_HIGH => (1, 0),
            Z => (0, 1),
            _ => (1, 1),
        };
        Bits { value: bits.value << 1 | value, unknown: bits.unknown << 1 | unknown }
    })
}
