//! One engine for every SPI part. It knows no other bus.
//!
//! `wire` turns levels into clock edges, `frame` walks a layout with them, and `device` is the chip
//! that gives the layouts; `exchange` joins the last two. This file takes each time stamp through
//! them, in the order in which simultaneous changes act. `glide` is the one short cut.

mod device;
mod exchange;
mod frame;
mod glide;
mod history;
mod journal;
mod layout;
mod notes;
mod outputs;
mod recording;
mod wire;

use std::sync::Arc;

pub use self::device::replay::Replayed;
pub(crate) use self::device::{Device, Effect};
use self::exchange::Exchange;
use self::frame::Beat;
pub(crate) use self::glide::Glide;
use self::history::History;
pub(crate) use self::journal::{Ended, Passage};
use self::layout::{FLOAT, Role};
pub(crate) use self::layout::{Role as Reached, Sighting};
use self::notes::Notes;
pub use self::wire::driver::Forecast;
use self::wire::levels::{C, Edges, RESET, S, W};
use self::wire::{Select, Wire};
use crate::base::{Error, Pins, Time};
use crate::chip::{Chip, Settings};
use crate::part::Part;
use crate::part::spi::Spec;
use crate::part::spi::action::{Action, Source};
use crate::rules::{Outcome, Scene};

/// Every pin, as a set of those that can have changed.
const ANY: u32 = !0;

pub(crate) struct Engine {
    wire: Wire,
    exchange: Exchange,
    notes: Notes,
    history: Option<History>,
    powered: bool,
    /// The frames that came while the chip had no power.
    unpowered_frames: u64,
    /// A frame has ended that [`Engine::take_ended`] has not given.
    has_ended: bool,
    sample_delay: Time,
}

impl Engine {
    pub(crate) fn new(
        part: &Part,
        spec: &Arc<Spec>,
        settings: &Settings,
        chip: &mut Chip,
    ) -> Result<Engine, Error> {
        let device = Device::new(part, spec, settings, chip)?;
        let mut wire = Wire::new(part, spec, settings, chip.wiring, chip.is_capture);
        wire.assign(device.roles());
        Ok(Engine {
            wire,
            exchange: Exchange::new(device, settings, chip),
            notes: Notes::default(),
            history: None,
            powered: true,
            unpowered_frames: 0,
            has_ended: false,
            sample_delay: settings.sample_delay,
        })
    }

    /// Judges the final levels of one time stamp.
    #[inline]
    pub(crate) fn judge(&mut self, chip: &mut Chip, at: Time, pins: u64) {
        if !self.wire.stays_calm(pins) {
            self.judge_change::<ANY>(chip, at, pins);
        } else if (pins ^ self.wire.pins()) as u32 & S == 0 {
            self.judge_change::<C>(chip, at, pins);
        } else {
            self.judge_change::<{ S | C }>(chip, at, pins);
        }
    }

    /// Whether only S, C and plain data change with these levels, on a chip that has power.
    #[inline]
    pub(crate) fn stays_calm(&self, pins: u64) -> bool {
        self.wire.stays_calm(pins)
    }

    /// Besides the data, only the `MOVING` pins can have changed. The compiler drops the steps that
    /// this leaves with nothing to do.
    #[inline(never)]
    fn judge_change<const MOVING: u32>(&mut self, chip: &mut Chip, at: Time, pins: u64) {
        let old = self.wire.pins();
        if pins == old {
            return;
        }
        if let Some(history) = &mut self.history {
            history.stamp(at, pins);
        }
        if MOVING == ANY && !self.powered {
            let edges = self.wire.look(pins);
            self.unpowered_frames += u64::from(edges.asserts(S));
            self.wire.commit(pins, edges.new);
            return self.note(chip, at);
        }
        self.catch_up(chip, at);
        if MOVING == ANY {
            self.catch_up_with_pulse(chip, at);
        }
        let edges =
            if MOVING == ANY { self.wire.look(pins) } else { self.wire.glance(pins, MOVING) };
        let coming = self.coming(edges, at);
        // A rising C at an edge of S is inside the frame, and a falling one outside.
        if edges.new.active & !edges.old.active & (S | RESET) != 0 {
            self.before_clock(chip, edges, pins, at);
        }
        let changed = self.wire.changed_data(old, pins);
        // A capture's sample shows the data as it stood at the edge; a simulator's, as it became.
        if changed != 0 && chip.is_capture {
            self.wire.timing_mut().change(&mut chip.checker, at, changed);
        }
        if edges.asserts(C) || edges.releases(C) && !edges.moves(S) {
            self.clock(chip, edges.new.is_active(C), pins, at);
        }
        if changed != 0 && !chip.is_capture {
            self.wire.timing_mut().change(&mut chip.checker, at, changed);
        }
        self.wire.commit(pins, edges.new);
        if edges.moves(S | RESET | W) && !edges.asserts(S) {
            self.after_clock(chip, edges, at);
        }
        // The frame may have given DQ2 and DQ3 other roles.
        if MOVING == ANY || !self.wire.is_calm() {
            self.follow_slow_pins(chip, edges, at);
        }
        if let Some(code) = coming {
            self.wire.drive(code, self.exchange.journal().now().is_mode_reset, at);
            self.history.iter_mut().for_each(|history| history.launch(at, code));
        }
        self.wire.check_contention(&mut chip.checker, Time(at.0 + 1));
        self.hand_out(chip, at);
    }

    fn follow_slow_pins(&mut self, chip: &mut Chip, edges: Edges, at: Time) {
        if self.wire.has_pulse() && self.wire.follow_pulse(&mut chip.checker, at) {
            self.exchange.device_mut().reset_rises(chip, at);
        }
        if self.wire.settle(&mut chip.checker, edges, at) {
            chip.coverage.hit_named("feature", "hold");
        }
    }

    /// Does what fell due before `at`, while the levels stood still.
    #[inline(always)] // As a call it costs twice as much.
    fn catch_up(&mut self, chip: &mut Chip, at: Time) {
        if chip.checker.watch.notes {
            self.notes.catch_up(chip, self.exchange.device(), self.wire.levels(), at);
        }
        self.exchange.sample_recording(chip, Some(self.wire.pins()), at);
        self.wire.check_contention(&mut chip.checker, at);
    }

    /// The same for a reset by DQ3.
    #[inline]
    fn catch_up_with_pulse(&mut self, chip: &mut Chip, at: Time) {
        if let Some([fell, due]) = self.wire.pulse_resets(&chip.checker, at) {
            self.abandon_frame(chip, due);
            self.reset_by_pin(chip, fell, due);
        }
    }

    /// Hands out what has been found. Alarms wait for the opcode, so that they can name it.
    #[inline]
    fn hand_out(&mut self, chip: &mut Chip, at: Time) {
        if !self.wire.is_open() {
            chip.checker.close();
        } else if self.wire.timing().limits().is_some() {
            chip.checker.raise_alarms();
        }
        self.note(chip, at);
    }

    #[inline]
    fn note(&mut self, chip: &mut Chip, at: Time) {
        if chip.checker.watch.notes {
            self.notes.note(
                chip,
                self.exchange.device(),
                self.powered.then(|| self.wire.levels()),
                at,
            );
        }
    }

    /// RESET or S falls.
    #[inline(always)] // As a call it would not know which pins can have changed.
    fn before_clock(&mut self, chip: &mut Chip, edges: Edges, pins: u64, at: Time) {
        if edges.asserts(RESET) {
            if self.reset_ends_frame(edges, at) {
                self.abandon_frame(chip, at);
            }
            self.wire.reset_falls(at);
            self.reset_by_pin(chip, at, at);
        }
        if edges.asserts(S) {
            if edges.releases(RESET) || edges.moves(W) {
                self.move_slow_pins(chip, edges, true, at);
            }
            chip.checker.close();
            chip.checker.set_frame(None, None);
            let clock = (edges.old.known & C != 0).then(|| edges.old.is_active(C));
            let in_reset = edges.new.is_active(RESET) || self.wire.is_reset_by_dq3();
            self.wire.open(&mut chip.checker, pins, edges.new, at);
            self.exchange.open(chip, clock, in_reset, edges.new.is_active(W), at);
            self.tell_wire(chip);
        } else if edges.new.is_active(S) && edges.old.known & S == 0 {
            self.wire.skip();
        }
    }

    /// S rises, or RESET or W moves.
    #[inline(always)] // As a call it would not know which pins can have changed.
    fn after_clock(&mut self, chip: &mut Chip, edges: Edges, at: Time) {
        // Verilator starts every pin at 0: that is no reset.
        let is_reset = self.wire.select() != Select::Skipped || self.wire.has_seen_reset();
        if edges.releases(S) {
            self.deselect(chip, at);
        }
        if edges.releases(RESET) || edges.moves(W) {
            self.move_slow_pins(chip, edges, is_reset, at);
        }
    }

    #[cold]
    fn move_slow_pins(&mut self, chip: &mut Chip, edges: Edges, is_reset: bool, at: Time) {
        if edges.releases(RESET) && is_reset {
            self.wire.reset_rises(&mut chip.checker, at);
            if !self.wire.has_seen_reset() {
                self.reset_by_pin(chip, at, at);
            }
            self.exchange.device_mut().reset_rises(chip, at);
        }
        if edges.moves(W) {
            self.wire.w_moves(&mut chip.checker, edges.new.is_active(W), at);
        }
    }

    fn reset_by_pin(&mut self, chip: &mut Chip, fell: Time, at: Time) {
        self.exchange.device_mut().reset_by_pin(chip, fell, at);
        self.refresh();
    }

    /// Lets changes of the registers take effect, unless a frame is open.
    fn refresh(&mut self) {
        if !self.wire.is_open() {
            self.exchange.device_mut().refresh();
            self.wire.assign(self.exchange.device().roles());
        }
    }

    /// Whether RESET falling ends the frame. A part that finishes its cycle goes on giving its status.
    #[inline]
    fn reset_ends_frame(&self, edges: Edges, at: Time) -> bool {
        edges.asserts(RESET) && {
            let gives_status = self.exchange.frame().phase().role == Role::Output
                && self
                    .exchange
                    .plan()
                    .is_some_and(|plan| plan.action == Action::Read(Source::Status));
            self.exchange.device().obeys_reset(at) || !gives_status
        }
    }

    /// C moves, in a time stamp whose levels are `pins`.
    #[inline(always)] // As a call it would not know which pins can have changed.
    fn clock(&mut self, chip: &mut Chip, rising: bool, pins: u64, at: Time) {
        let latched = if chip.is_capture { pins } else { self.wire.pins() };
        let data = self.wire.data(latched);
        if !self.wire.clock(&mut chip.checker, rising, data, at) {
            return;
        }
        match self.exchange.frame().beat(rising) {
            Beat::Nothing => {}
            Beat::Latch(used) => {
                self.wire.timing_mut().latch(&mut chip.checker, at, used);
                self.exchange.latch(chip, data, used, rising, at);
                self.tell_wire(chip);
            }
            Beat::Output { samples, launches } => {
                if chip.wiring.recorded {
                    // The last bits go before their sample is due, so the recording does not show them.
                    self.exchange.sample_recording(chip, None, Time::MAX);
                }
                // A recording is read where the controller samples, or later if it is not valid yet.
                let delays = self.wire.driver().delays();
                let valid = Time(self.wire.timing().launched_at().0 + delays.valid.0);
                let due = valid.max(at + self.sample_delay);
                if samples {
                    self.wire.timing_mut().sample(&mut chip.checker, at);
                }
                if launches {
                    self.wire.timing_mut().launch(&mut chip.checker, at);
                    self.wire.launch(self.exchange.frame().upcoming());
                }
                self.exchange.send(chip, samples, launches, due, at);
                if chip.wiring.recorded && launches {
                    self.exchange.sample_recording(chip, Some(self.wire.pins()), Time(at.0 + 1));
                    if due >= at + delays.hold {
                        self.exchange.sample_recording(chip, None, Time::MAX);
                    }
                } else if chip.wiring.recorded {
                    self.exchange.sample_recording(
                        chip,
                        Some(if valid == at { pins } else { latched }),
                        Time(at.0 + 1),
                    );
                }
            }
        }
    }

    /// Gives the wire the frame's limits, as soon as the frame has its name.
    #[inline(always)] // As a call it costs a page program 300 instructions.
    fn tell_wire(&mut self, chip: &mut Chip) {
        if self.wire.timing().limits().is_none() && self.exchange.decoded().is_some() {
            self.give_limits(chip);
        }
    }

    fn give_limits(&mut self, chip: &mut Chip) {
        if let Some(decoded) = self.exchange.decoded() {
            self.wire.decide(&mut chip.checker, decoded);
        }
    }

    #[inline]
    fn deselect(&mut self, chip: &mut Chip, at: Time) {
        let (mut name, mut wrote) = ("a frame", false);
        if self.wire.is_open() {
            self.exchange.stop(chip, at);
            self.tell_wire(chip);
            // Deselecting during a hold resets the chip's logic.
            let outcome = match self.wire.is_held() {
                true => self.exchange.cut(chip, self.wire.sighting()),
                false => self.exchange.complete(chip, self.wire.sighting(), at),
            };
            if let Some(pin) = self.wire.swallowed_by() {
                self.exchange.swallowed(chip, self.wire.sighting(), pin, at);
            }
            self.wire.end_frame(&mut chip.checker, at);
            (name, wrote) = self.end_frame(chip, outcome, at);
        }
        self.wire.close(name, wrote, at);
    }

    fn abandon_frame(&mut self, chip: &mut Chip, at: Time) {
        if self.wire.is_open() {
            self.exchange.stop(chip, at);
            self.tell_wire(chip);
            let outcome = self.exchange.cut(chip, self.wire.sighting());
            self.end_frame(chip, outcome, at);
            self.wire.abandon();
        }
    }

    #[inline]
    fn end_frame(&mut self, chip: &mut Chip, outcome: Outcome, at: Time) -> (&'static str, bool) {
        let ended = self.exchange.close(chip, outcome, at);
        if self.exchange.journal().now().is_mode_reset {
            self.wire.excuse_pulse();
        }
        self.wire.assign(self.exchange.device().roles());
        self.has_ended = true;
        ended
    }

    /// A step has taken S back to low in the time stamp in which it rose.
    pub(crate) fn note_pulse(&mut self, at: Time) {
        if self.wire.is_open() {
            self.wire.note_pulse(at);
        }
    }

    pub(crate) fn set_power(&mut self, chip: &mut Chip, at: Time, on: bool) {
        self.notes.catch_up(chip, self.exchange.device(), self.wire.levels(), at);
        if on {
            self.exchange.device_mut().power_up(chip, at);
        } else {
            self.abandon_frame(chip, at);
            self.exchange.device_mut().power_down(chip, at);
            chip.coverage.hit_named("feature", "power-loss");
        }
        self.powered = on;
        self.start_listening(chip, at);
        if on {
            self.wire.judge_again();
        }
    }

    fn start_listening(&mut self, chip: &mut Chip, at: Time) {
        self.history.iter_mut().for_each(|history| history.launch(at, FLOAT));
        self.wire.start_listening();
        self.refresh();
        self.hand_out(chip, at);
    }

    pub(crate) fn forget(&mut self, chip: &mut Chip, at: Time) {
        self.abandon_frame(chip, at);
        self.exchange.lose_track();
        self.wire.forget_levels();
        self.start_listening(chip, at);
    }

    pub(crate) fn finish(&mut self, chip: &mut Chip, at: Time) {
        self.catch_up(chip, at);
        self.catch_up_with_pulse(chip, at);
        self.exchange.sample_recording(chip, Some(self.wire.pins()), Time(at.0 + 1));
        self.abandon_frame(chip, at);
        self.hand_out(chip, at);
    }

    pub(crate) fn device(&self) -> &Device {
        self.exchange.device()
    }

    /// The frame that has ended since the last call, with what it did.
    #[inline]
    pub(crate) fn take_ended(&mut self) -> Option<(Ended<'_>, &Effect, &Device)> {
        std::mem::take(&mut self.has_ended).then(|| {
            let (effect, broken) = self.exchange.aftermath();
            let passage = self.exchange.journal().now();
            (
                Ended { passage, sighting: self.wire.sighting(), broken },
                effect,
                self.exchange.device(),
            )
        })
    }

    pub(crate) fn scene(&self, _: &Chip, at: Time) -> Scene {
        let device = self.exchange.device();
        let recent = self.exchange.journal().glimpses(device.spec());
        notes::scene(device, self.powered.then(|| self.wire.levels()), recent, at)
    }

    pub(crate) fn keep_history(&mut self) {
        self.history.get_or_insert_default();
    }

    #[inline]
    pub(crate) fn history_due(&self) -> Option<Time> {
        self.history.as_ref()?.due()
    }

    pub(crate) fn trim_history(&mut self) {
        self.history.iter_mut().for_each(History::trim);
    }

    /// The judged pins from some way before a time to some way after it.
    pub(crate) fn history(&self, chip: &Chip, around: Time, now: Time) -> Vec<(Time, Pins)> {
        let delays = (!chip.wiring.recorded).then(|| self.wire.driver().delays());
        self.history
            .as_ref()
            .map(|history| history.samples(around, now, delays))
            .unwrap_or_default()
    }

    pub(crate) fn transaction_count(&self) -> u64 {
        self.exchange.journal().frames() + self.unpowered_frames
    }
}
