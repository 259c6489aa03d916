//! One engine for every SPI part, in three layers.
//!
//! - Pins: this file, `controls` and the short cuts `plain` and `streak` order the edges, `timing`
//!   measures them, `driver` delays the outputs and `bus` watches the data lines.
//! - Framing: `frame` takes in an instruction by its row (`op`) of the part's `spec`, `sending`
//!   answers it and `ending` closes it.
//! - Device: `device` holds the state, `execute` changes it and `reads` shows it.

mod bins;
mod bus;
mod controls;
mod device;
mod driver;
mod ending;
mod execute;
mod frame;
mod notes;
mod plain;
mod reads;
mod sending;
mod sfdp;
mod streak;
mod timing;

use std::sync::Arc;

use self::bins::Bins;
use self::bus::{Recording, Turn};
use self::controls::{Edges, Levels};
use self::device::Device;
pub use self::driver::Forecast;
use self::driver::{Code, Driver, FLOAT};
use self::frame::{Data, Frame, Stage};
use self::plain::Flow;
pub(crate) use self::plain::Judged;
pub(crate) use self::streak::Streak;
use self::timing::Timing;
use crate::base::{Error, Outputs, Pin, Pins, Time};
use crate::chip::Chip;
use crate::chip::Settings;
use crate::part::Part;
use crate::part::spi::Spec;

/// The time of an edge that has not happened: every interval from it is very long.
const NEVER: Time = Time(-(1 << 62));

const C: u64 = Pin::C.mask();
const D: u64 = Pin::D.mask();
/// The value and unknown bits of the four data lines.
const DATA: u64 = 0xF | 0xF << 32;
/// The same of the flash's own side of them.
const ANSWER: u64 = Pin::DqOut.mask() | Pin::DqOut.mask() << 32;
/// Set in no real [`Pins`], so that first values always count as a change.
const UNJUDGED: u64 = 1 << 31;

pub(crate) struct Engine {
    /// The last levels judged, as in [`Pins::lines`].
    lines: u64,
    /// The bits of `lines` whose change needs more than [`Engine::judge_plain_edge`].
    notable: u64,
    /// C while it moves a live read on with no more ado, and C while it takes in plain bits of D.
    /// At other times each is a change that cannot be, so that one comparison tells all.
    streaming: u64,
    listening: u64,
    flow: Flow,
    timing: Timing,
    frame: Frame,
    driver: Driver,
    levels: Levels,
    edges: Edges,
    /// The data lines that have had a valid level.
    valid_data: u8,
    /// The bits of W and RESET, once those have been 0 or 1.
    driven: u64,
    w_unknown_at_start: bool,
    /// HOLD has paused the frame, which was driving `paused_code`.
    held: bool,
    paused_code: Code,
    powered: bool,
    turn: Turn,
    recording: Recording,
    sample_delay: Time,
    data: Data,
    device: Device,
    bins: Bins,
    frames: u64,
    /// The last status and power state noted, and when.
    noted: Option<(u8, &'static str, Time)>,
}

impl Engine {
    pub(crate) fn new(
        part: &Part,
        spec: &Arc<Spec>,
        settings: &Settings,
        chip: &mut Chip,
    ) -> Result<Engine, Error> {
        let delay = |symbol| {
            settings.board_delay + part.limit(symbol).map_or(Time::ZERO, |limit| limit.time)
        };

        Ok(Engine {
            lines: Pins::default().lines | UNJUDGED,
            notable: !0,
            streaming: !0,
            listening: !0,
            flow: Flow::OtherIn,
            timing: Timing::new(part, settings),
            frame: Frame::default(),
            driver: Driver::new(delay("tCLQX"), delay("tCLQV"), delay("tSHQZ")),
            levels: Levels::default(),
            edges: Edges::default(),
            valid_data: 0,
            driven: 0,
            w_unknown_at_start: false,
            held: false,
            paused_code: FLOAT,
            powered: true,
            turn: Turn::default(),
            recording: Recording::default(),
            sample_delay: settings.sample_delay,
            data: Data { buffer: vec![0xFF; spec.page as usize], ..Data::default() },
            device: Device::new(part, spec, settings, chip)?,
            bins: Bins::declare(spec, settings.continuous_read, chip),
            frames: 0,
            noted: None,
        })
    }

    #[inline]
    fn pins(&self) -> Pins {
        Pins { lines: self.lines, address: 0 }
    }

    /// Plain edges do not keep `levels`, so the clock's is read from the lines where it is valid.
    #[inline]
    fn clock(&self) -> Option<bool> {
        self.pins().get(Pin::C).to_bool().or(self.levels.clock)
    }

    /// Judges the final levels of one time stamp.
    pub(crate) fn judge(&mut self, chip: &mut Chip, at: Time, pins: Pins) {
        let (old_pins, changed) = (self.pins(), pins.lines ^ self.lines);
        if changed == 0 {
            return;
        }
        self.levels.clock = self.clock();

        let is_control = changed & !(C | DATA | ANSWER) != 0
            || changed & DATA != 0 && self.data_lines_are_controls();
        let old = self.levels;
        let new = if is_control {
            self.resolve(pins)
        } else {
            Levels { clock: pins.get(Pin::C).to_bool().or(old.clock), ..old }
        };
        if !self.powered {
            self.frames += u64::from((old.selected, new.selected) == (Some(false), Some(true)));
            (self.levels, self.lines) = (new, pins.lines);
            return self.note_state(chip, at);
        }
        if chip.checker.watch.notes {
            self.note_cycle(chip, at);
        }
        self.catch_up_sample(chip, old_pins, at);
        self.check_contention_before(chip, old_pins, at);
        let mut coming = self.change_for(new, at);
        if is_control {
            self.before_clock(chip, new, at);
        }

        let data_changed = (changed | changed >> 32) as u8 & self.valid_data;
        self.valid_data |= !(pins.lines >> 32) as u8 & 0xF;
        // A capture's sample shows the data as it stood at the edge; a simulator's, as it became.
        let data_first = chip.is_capture && data_changed != 0;
        if data_first {
            self.timing.change(&mut chip.checker, at, data_changed);
        }
        match (old.clock, new.clock) {
            (Some(false), Some(true)) => {
                self.lines = if chip.is_capture { pins.lines } else { old_pins.lines };
                self.rise_anywhere(chip, pins, at);
            }
            (Some(true), Some(false))
                if (old.selected, new.selected) == (Some(true), Some(true)) =>
            {
                self.fall_in_frame(chip, &mut coming, at);
            }
            _ => {}
        }
        if data_changed != 0 && !data_first {
            self.timing.change(&mut chip.checker, at, data_changed);
        }

        (self.levels, self.lines) = (new, pins.lines);
        if is_control {
            self.after_clock(chip, old, new, at);
            self.check_unknown_levels(chip, old_pins, pins, at);
        }
        if self.frame.stage.is_active()
            && new.clock == Some(false)
            && self.held != (new.hold == Some(true))
        {
            self.held = !self.held;
            if self.held && old.clock == new.clock {
                self.paused_code = self.driver.latest();
            }
            chip.coverage.hit_named("feature", "hold");
        }
        if let Some(code) = coming {
            self.drive(code, at);
        }
        self.check_contention(chip, pins, at);
        self.settle(chip, at);
    }

    fn rise_anywhere(&mut self, chip: &mut Chip, pins: Pins, at: Time) {
        if self.frame.stage == Stage::Closed {
            self.timing.rise_while_deselected(&mut chip.checker, at);
        } else if self.frame.stage.is_active() {
            self.clock_after_hold(chip, at);
            if self.held {
                self.edges.held_rise = at;
                return;
            }
            self.choose_flow(chip, at);
            self.rise(chip, pins.lines, at);
        }
    }

    fn fall_in_frame(&mut self, chip: &mut Chip, coming: &mut Option<Code>, at: Time) {
        if !self.frame.stage.is_active() || self.held {
            return;
        }
        self.timing.fall(&mut chip.checker, at);
        if let Stage::Output(source) = self.frame.stage {
            self.settle_sample(chip, at);
            if self.frame.starting {
                self.start_byte(chip, source, at);
            }
            self.paused_code = self.frame.queue as Code;
            *coming = coming.map(|code| if code == FLOAT { code } else { self.paused_code });
            self.frame.queue >>= 8;
        }
    }

    /// Hands out what has been found, and prepares for the next edges.
    fn settle(&mut self, chip: &mut Chip, at: Time) {
        if self.frame.stage.is_active() {
            self.timing.raise_alarms(&mut chip.checker);
        } else {
            chip.checker.close();
        }
        self.choose_flow(chip, at);
        self.note_state(chip, at);
    }

    /// The change of the outputs that new levels cause.
    fn change_for(&self, new: Levels, at: Time) -> Option<Code> {
        if !matches!(self.frame.stage, Stage::Output(_)) {
            return None;
        }
        let held = if new.clock == Some(false) { new.hold == Some(true) } else { self.held };
        if new.selected != Some(true) || held || self.reset_ends_frame(new, at) {
            return (self.driver.latest() != FLOAT).then_some(FLOAT);
        }
        if self.held {
            return (self.paused_code != FLOAT).then_some(self.paused_code);
        }
        ((self.clock(), new.clock) == (Some(true), Some(false))).then_some(self.frame.queue as Code)
    }

    /// The same for levels that have yet to be judged.
    fn coming(&self, now: Time, pins: Pins) -> Option<Code> {
        if self.flow == Flow::Out { self.change_for(self.resolve(pins), now) } else { None }
    }

    pub(crate) fn outputs(&self, _: &Chip, now: Time, pins: Pins) -> Outputs {
        self.driver.outputs(now, self.coming(now, pins))
    }

    #[inline]
    pub(crate) fn settled_outputs(&self, _: &Chip, now: Time, pins: Pins) -> Outputs {
        let coming =
            if self.is_plain(pins) { self.coming_if_plain(pins) } else { self.coming(now, pins) };
        driver::settled(coming.unwrap_or(self.driver.latest()))
    }

    pub(crate) fn next_deadline(&self, _: &Chip, now: Time, pins: Pins) -> Option<Time> {
        // The end of a frame and an edge of RESET or W are judged at once, whatever follows.
        let changed = pins.lines ^ self.lines;
        if changed & (Pin::Reset.mask() | Pin::W.mask() | Pin::S.mask() & !self.lines) != 0
            && changed & UNJUDGED == 0
        {
            return Some(now + Time(1));
        }
        self.driver.next_change(now, self.coming(now, pins))
    }

    pub(crate) fn set_power(&mut self, chip: &mut Chip, at: Time, on: bool) {
        self.note_cycle(chip, at);
        if on {
            self.device.power_up(chip, at);
        } else {
            self.abandon_frame(chip, at);
            self.device.power_down(chip, at);
            chip.coverage.hit_named("feature", "power-loss");
        }
        self.powered = on;
        self.start_listening(chip, at);
    }

    /// No earlier edge counts, and a frame that is open is not the chip's.
    fn start_listening(&mut self, chip: &mut Chip, at: Time) {
        self.frame.stage =
            if self.levels.selected == Some(true) { Stage::Skipped } else { Stage::Closed };
        (self.edges, self.turn, self.held) = (Edges::default(), Turn::default(), false);
        self.driver.clear();
        self.timing.forget();
        self.settle(chip, at);
    }

    pub(crate) fn forget(&mut self, chip: &mut Chip, at: Time) {
        self.abandon_frame(chip, at);
        self.device.lose_track();
        self.device.unseen = self.device.spec.status.writable;
        (self.levels, self.lines) = (Levels::default(), Pins::default().lines);
        (self.valid_data, self.driven) = (0, 0);
        self.start_listening(chip, at);
    }

    pub(crate) fn finish(&mut self, chip: &mut Chip, at: Time) {
        self.note_cycle(chip, at);
        self.catch_up_sample(chip, self.pins(), at + Time(1));
        self.check_contention_before(chip, self.pins(), at);
        self.abandon_frame(chip, at);
        self.settle(chip, at);
    }

    pub(crate) fn scene(&self, _: &Chip, _: Time) -> crate::rules::Scene {
        Default::default()
    }

    pub(crate) fn transaction_count(&self) -> u64 {
        self.frames
    }
}
