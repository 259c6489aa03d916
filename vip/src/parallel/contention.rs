//! Finds a second driver on DQ. What can be seen of one depends on the wiring.
//!
//! Both drivers cross the same board, so `board_delay` moves what a net shows but adds no overlap.

use super::driver::Driver;
use super::inputs::Inputs;
use super::read::SKEW;
use crate::base::{Bits, Pin, Pins, Time};
use crate::chip::Chip;
use crate::rules::Rule;
use crate::rules::message::message;

fn x_lines(data: Bits) -> u8 {
    (data.value & data.unknown) as u8
}

/// Whether the lines hold a byte that pull-ups alone would not give.
fn holds_data(data: Bits) -> bool {
    data.unknown == 0 && data.value != 0xFF
}

/// Watches from the strobe that turns the outputs on until they float, and reports once in each
/// bus cycle.
#[derive(Default)]
pub(super) struct Contention {
    reported: bool,
    /// The controller's data lines have had a valid level.
    seen_valid: bool,
    /// A recorded net held data when the outputs turned on.
    driven_before: bool,
    /// When a strobe turned the outputs on, while a recorded net has shown no X since. A flash that
    /// gives no X before its data gives none after it.
    without_x: Option<Time>,
    /// How far a recorded flash's X has been seen to lag its strobe, through pads and wires.
    lag: Time,
    /// Since when a recorded net has been X while the outputs were turning off.
    x_since: Option<Time>,
    /// That X is not what a flash alone gives.
    suspicious: bool,
}

impl Contention {
    /// A strobe has turned the outputs on.
    pub(super) fn restart(&mut self, at: Time, old: &Inputs) {
        *self = Contention {
            seen_valid: self.seen_valid,
            driven_before: holds_data(old.net),
            without_x: Some(at),
            lag: self.lag,
            ..Contention::default()
        };
    }

    /// A change of the address has ended one bus cycle and begun the next.
    pub(super) fn next_cycle(&mut self) {
        self.reported = false;
    }

    pub(super) fn judge(
        &mut self,
        chip: &mut Chip,
        driver: &Driver,
        at: Time,
        pins: Pins,
        old: &Inputs,
        new: &Inputs,
    ) {
        let wave = &driver.wave;
        let driving = chip.checker.falls_short(at.0, wave.float);
        self.seen_valid |= new.net.unknown != 0xFF;
        let since = if !chip.wiring.shared_data {
            let is_driven =
                self.seen_valid && !chip.wiring.enable_unknown && new.net.driven() as u8 != 0;
            (driving && is_driven).then_some(at)
        } else if chip.wiring.recorded {
            self.judge_recorded_net(driver, at, old, new)
        } else {
            // The net differs from a level that the flash drives, or is firm where it drives X.
            let (own, net) = (pins.bits(Pin::DqOut), new.net);
            let overruled = !own.unknown & (net.unknown | own.value ^ net.value);
            (driving && (overruled as u8 | x_lines(own) & !net.unknown as u8) != 0).then_some(at)
        };
        if let Some(since) = since {
            self.report(chip, since, (wave.ended < Time::MAX).then(|| wave.float - wave.ended));
        }
    }

    /// A flash drives X itself, before its data and after it. Only other X shows contention.
    fn judge_recorded_net(
        &mut self,
        driver: &Driver,
        at: Time,
        old: &Inputs,
        new: &Inputs,
    ) -> Option<Time> {
        let (wave, then) = (driver.arriving(at), driver.behind(at));
        let driving = at < driver.wave.float;
        let (x, was_x) = (x_lines(new.net), x_lines(old.net) != 0);
        if wave.ended == Time::MAX {
            if let Some(strobe) = self.without_x.take_if(|_| x != 0 || was_x)
                && then - strobe < SKEW
            {
                self.lag = self.lag.max(then - strobe);
            }
            return (driving && then > wave.valid && old.net.unknown == 0 && x != 0).then_some(at);
        }
        if x == 0 {
            let since = self.x_since.take()?;
            let is_driven = holds_data(new.net) || (new.is_writing() && new.net.unknown == 0);
            return (is_driven && (self.suspicious || driving)).then_some(since);
        }
        if !driving {
            return None;
        }
        self.x_since.get_or_insert(at);
        self.suspicious |= x != 0xFF || new.is_writing() || self.without_x.is_some();
        (!was_x && then > wave.ended + self.lag).then_some(at)
    }

    /// A recorded net that held data before a read, and is X at its end, was never released.
    pub(super) fn judge_sample(&mut self, chip: &mut Chip, at: Time, inputs: &Inputs, known: u8) {
        let x = x_lines(inputs.net);
        if chip.wiring.recorded && chip.wiring.shared_data && self.driven_before && x & known != 0 {
            self.report(chip, at, None);
        }
    }

    fn report(&mut self, chip: &mut Chip, at: Time, float_time: Option<Time>) {
        if !std::mem::replace(&mut self.reported, true) {
            let message = match float_time {
                Some(time) => message!(
                    "DQ was driven too soon after a read; the flash takes {} to let go of it",
                    time
                ),
                None => message!("DQ was driven during a read, while the flash was driving it"),
            };
            chip.checker.report(Rule::BUS_CONTENTION, at, message);
        }
    }
}
