//! The wire: levels and time. It checks pin timing, follows S and HOLD, delays the outputs and
//! watches for a second driver. It knows no opcode.

mod calm;
mod contention;
mod controls;
pub(super) mod driver;
pub(super) mod levels;
mod skipping;
pub(super) mod timing;

use std::sync::Arc;

use self::contention::Turn;
use self::controls::{Guard, Hold, Pulse, Unknowns};
use self::driver::{Delays, Driver};
use self::levels::{C, Edges, HOLD, Levels, RESET, S, SLOW, Sources, W};
use self::timing::Timing;
use super::layout::{Code, Decoded, FLOAT, Limits, Lines, NEVER, PinRoles, Sighting, both};
use crate::base::{Pins, Time, Wiring};
use crate::chip::Settings;
use crate::part::Part;
use crate::part::spi::Spec;
use crate::rules::Rule;
use crate::rules::checker::Checker;
use crate::rules::message::message;

/// Set in no real [`Pins`], so that first values always count as a change.
pub(super) const UNJUDGED: u64 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Select {
    /// S is high.
    Closed,
    /// S was already low when the chip began to listen.
    Skipped,
    /// Reset or power loss has ended the frame, but S is still low.
    Abandoned,
    /// The chip follows the clock.
    Open,
}

/// What does not change during a run.
struct Board {
    /// The data lines that the part has, and those with a resistor.
    lines: u8,
    pulled: u8,
    delay: Time,
    /// tSHQZ.
    turn_off: Time,
    /// A floating HOLD has no level that the chip can rely on.
    hold_can_float: bool,
    wiring: Wiring,
}

pub(super) struct Wire {
    board: Board,
    /// The last levels judged, as in [`Pins::lines`], and what the chip makes of them.
    pins: u64,
    levels: Levels,
    sources: Sources,
    /// The bits of the levels whose change is more than one of S, C or plain data: all of them,
    /// unless the slow pins are at rest.
    stirring: u64,
    /// The data lines that have had a valid level.
    valid_data: u8,
    select: Select,
    sighting: Sighting,
    timing: Timing,
    guard: Guard,
    hold: Hold,
    reset_fell: Time,
    pulse: Pulse,
    unknowns: Unknowns,
    /// The bits last launched in this frame, which HOLD may keep off the lines.
    sent: Code,
    driver: Driver,
    turn: Turn,
}

impl Wire {
    pub(super) fn new(
        part: &Part,
        spec: &Spec,
        settings: &Settings,
        wiring: Wiring,
        is_capture: bool,
    ) -> Wire {
        let limits = Limits::new(0, &spec.clock.usual);
        let (delay, turn_off) =
            (settings.board_delay, part.limit("tSHQZ").map_or(Time::ZERO, |it| it.time));
        let [hold, valid, float] =
            [limits.output_hold.time, limits.valid.time, turn_off].map(|time| time + delay);
        let lines = if spec.lines() > 4 { 0xFF } else { 0xF };
        let pulled = if settings.pull_up { lines } else { 0 };
        Wire {
            board: Board {
                lines,
                pulled,
                delay,
                turn_off,
                hold_can_float: !spec.hold_pull_up,
                wiring,
            },
            pins: Pins::default().lines | UNJUDGED,
            levels: Levels::default(),
            sources: Sources::new(spec),
            stirring: !0,
            valid_data: 0,
            select: Select::Closed,
            sighting: Sighting::default(),
            timing: Timing::new(part, settings, limits),
            guard: Guard::IDLE,
            hold: Hold::IDLE,
            reset_fell: NEVER,
            pulse: Pulse::Unarmed,
            unknowns: Unknowns::new(spec),
            sent: FLOAT,
            driver: Driver::new(Delays { hold, valid, float }),
            turn: Turn::new(wiring, is_capture),
        }
    }

    #[inline]
    pub(super) fn pins(&self) -> u64 {
        self.pins
    }

    #[inline]
    pub(super) fn levels(&self) -> Levels {
        self.levels
    }

    #[inline]
    pub(super) fn select(&self) -> Select {
        self.select
    }

    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.select == Select::Open
    }

    #[inline]
    pub(super) fn is_held(&self) -> bool {
        self.hold.is_on
    }

    #[inline]
    pub(super) fn is_reset_by_dq3(&self) -> bool {
        matches!(self.pulse, Pulse::Resetting(_))
    }

    #[inline]
    pub(super) fn driver(&self) -> &Driver {
        &self.driver
    }

    #[inline]
    pub(super) fn timing(&self) -> &Timing {
        &self.timing
    }

    #[inline]
    pub(super) fn timing_mut(&mut self) -> &mut Timing {
        &mut self.timing
    }

    #[inline]
    pub(super) fn sighting(&self) -> &Sighting {
        &self.sighting
    }

    /// The levels with the board's resistors at work.
    #[inline]
    fn pulled(&self, pins: u64) -> u64 {
        let floating = (pins >> 32) as u8 & !(pins as u8) & self.board.pulled;
        pins ^ both(floating.into())
    }

    #[inline]
    pub(super) fn data(&self, pins: u64) -> Lines {
        let pins = self.pulled(pins);
        Lines { value: pins as u8, unknown: (pins >> 32) as u8 }
    }

    /// The data lines that differ between two sets of levels, first values aside.
    #[inline]
    pub(super) fn changed_data(&self, old: u64, new: u64) -> u8 {
        let changed = match self.board.pulled {
            0 => old ^ new,
            _ => self.pulled(old) ^ self.pulled(new),
        };
        (changed | changed >> 32) as u8 & self.valid_data
    }

    /// What any levels would change.
    #[inline]
    pub(super) fn look(&self, pins: u64) -> Edges {
        Edges { old: self.levels, new: self.levels.then(self.sources.resolve(pins)) }
    }

    /// Takes the levels of a time stamp as judged.
    #[inline]
    pub(super) fn commit(&mut self, pins: u64, levels: Levels) {
        if self.valid_data != self.board.lines {
            self.valid_data |= !self.data(pins).unknown & self.board.lines;
        }
        // A pin may have lost its role since they were looked at.
        (self.pins, self.levels) =
            (pins, Levels { active: levels.active & !self.sources.ignored(), ..levels });
    }

    /// Gives DQ2 and DQ3 their roles. A pin that comes into use so has no edge.
    #[inline]
    pub(super) fn assign(&mut self, roles: PinRoles) {
        if self.sources.assign(roles) && self.pins & UNJUDGED == 0 {
            self.levels = self.look(self.pins).new;
            if self.is_calm() {
                self.find_calm();
            }
        }
    }

    /// S falls, with these levels.
    #[inline]
    pub(super) fn open(&mut self, checker: &mut Checker, pins: u64, new: Levels, at: Time) {
        let is_unknown = new.known & self.lost_pins(pins) & W != 0;
        self.guard.select(new.is_active(W), is_unknown);
        self.hold = Hold { is_on: new.is_active(HOLD) && self.levels.is_idle(C), ..Hold::IDLE };
        (self.select, self.sent, self.sighting) = (Select::Open, FLOAT, Sighting::default());
        self.timing.select(checker, at);
    }

    /// S was low from the start.
    pub(super) fn skip(&mut self) {
        self.select = Select::Skipped;
    }

    /// S has risen and fallen again within a time stamp.
    pub(super) fn note_pulse(&mut self, at: Time) {
        self.sighting.pulsed.get_or_insert(at);
    }

    /// The frame's opcode is known, or never will be.
    #[inline]
    pub(super) fn decide(&mut self, checker: &mut Checker, decoded: Decoded) {
        self.take_limits(checker, decoded.limits);
        self.guard.decide(checker, decoded.guarded, self.timing.selected());
        if decoded.is_wide {
            self.assign(PinRoles::default());
            self.hold.is_on &= self.levels.is_active(HOLD);
        }
    }

    #[inline]
    fn take_limits(&mut self, checker: &mut Checker, limits: &Arc<Limits>) {
        if self.timing.decide(checker, limits) {
            let [hold, valid] =
                [limits.output_hold, limits.valid].map(|it| it.time + self.board.delay);
            self.driver.set_delays(hold, valid);
        }
    }

    /// C moves while the data lines have these levels. Returns whether the chip follows it.
    #[inline(always)] // Its call costs an edge 25 instructions.
    pub(super) fn clock(
        &mut self,
        checker: &mut Checker,
        rising: bool,
        data: Lines,
        at: Time,
    ) -> bool {
        if !self.is_open() {
            if rising && self.select == Select::Closed {
                self.timing.rise_while_deselected(checker, at);
            }
            return false;
        }
        self.sighting.clocks += u64::from(rising);
        if self.sighting.clocks <= 16 {
            self.watch_opening(rising, data);
        }
        if rising && (self.hold.is_on || self.hold.edge.is_some()) {
            self.rise_near_hold(checker, at);
        }
        if !self.hold.is_on {
            self.timing.edge(checker, at, rising);
        }
        !self.hold.is_on
    }

    fn watch_opening(&mut self, rising: bool, Lines { value, unknown }: Lines) {
        self.sighting.hold_floated |= rising && self.hold_floats();
        let (clock, sighting) = (self.sighting.clocks as u32, &mut self.sighting);
        if rising {
            sighting.levels |= u64::from((value | unknown) & 15) << (64 - 4 * clock);
            sighting.unknown |= u64::from(unknown & 15) << (64 - 4 * clock);
        } else if (1..=8).contains(&clock) {
            sighting.late |= (value & 1) << (8 - clock);
        }
    }

    /// Whether HOLD is in use and undriven, on a pin or a DQ3 that is known to be connected.
    #[inline]
    fn hold_floats(&self) -> bool {
        let floating = (self.pins >> 32) as u32 & !(self.pins as u32);
        if self.sources.ignored() & HOLD != 0 {
            return false;
        }
        let on_dq3 = self.sources.borrows(HOLD) && floating & 8 != 0 && self.board.pulled == 0;
        let wiring = self.board.wiring;
        let on_pin = floating & HOLD != 0;
        self.board.hold_can_float
            && (on_pin && (wiring.recorded || self.unknowns.was_driven(HOLD))
                || on_dq3 && (wiring.all_data || self.valid_data & 0b1100 != 0))
    }

    #[cold]
    fn rise_near_hold(&mut self, checker: &mut Checker, at: Time) {
        if self.hold.edge.is_some() && !self.hold.is_on && self.driver.latest() != FLOAT {
            self.timing.sample_after_hold(checker, at, self.driver.latest_time());
        }
        self.hold.clocked(checker, at);
        if self.hold.is_on {
            self.hold.kept_rise = at;
        }
    }

    /// The change of the outputs that these edges cause in a data-out phase. `launched` is what
    /// their clock edge would send, and `ends` tells that reset ends the frame.
    #[inline]
    pub(super) fn coming(&self, edges: Edges, launched: Option<Code>, ends: bool) -> Option<Code> {
        let held = if edges.new.is_idle(C) { edges.new.is_active(HOLD) } else { self.hold.is_on };
        if !edges.new.is_active(S) || held || ends {
            return self.leftover();
        }
        if self.hold.is_on { Some(self.sent).filter(|&code| code != FLOAT) } else { launched }
    }

    /// The same outside such a phase: lines that a reset by DQ3 has left driven float.
    #[inline]
    pub(super) fn leftover(&self) -> Option<Code> {
        (self.driver.latest() != FLOAT).then_some(FLOAT)
    }

    /// The chip has launched these bits, whether or not they reach the lines.
    #[inline]
    pub(super) fn launch(&mut self, code: Code) {
        self.sent = code;
    }

    /// Changes the outputs. With `excused`, a second driver is no fault of the controller's.
    #[inline]
    pub(super) fn drive(&mut self, code: Code, excused: bool, at: Time) {
        if code == FLOAT {
            self.turn.end(Time(at.0 + self.board.turn_off.0));
        } else if self.driver.latest() == FLOAT {
            let from = Time(at.0 + self.driver.delays().hold.0 - self.board.delay.0);
            self.turn.begin((code >> 8) as u8, from, excused);
        }
        self.driver.push(at, code);
    }

    /// Looks for a second driver in the judged levels, up to just before `end`.
    #[inline]
    pub(super) fn check_contention(&mut self, checker: &mut Checker, end: Time) {
        self.turn.check(checker, self.pins, end);
    }

    /// The name of HOLD, if it has kept every clock of the frame from the chip.
    #[inline]
    pub(super) fn swallowed_by(&self) -> Option<&'static str> {
        (self.hold.kept_rise != NEVER && self.timing.clock().rose == NEVER).then(|| {
            if self.sources.borrows(HOLD) { "HOLD (DQ3, outside quad mode)" } else { "HOLD" }
        })
    }

    /// S rises on an open frame.
    #[inline]
    pub(super) fn end_frame(&mut self, checker: &mut Checker, at: Time) {
        self.timing.check_end(checker, at);
        self.guard.deselect(at);
    }

    /// S rises, after the instruction `name`.
    #[inline]
    pub(super) fn close(&mut self, name: &'static str, wrote: bool, at: Time) {
        if self.select != Select::Skipped {
            self.timing.deselect(at, name, wrote);
        }
        self.turn.deselect();
        (self.select, self.hold.is_on) = (Select::Closed, false);
    }

    /// The frame is over, though S is still low.
    pub(super) fn abandon(&mut self) {
        self.select = Select::Abandoned;
        self.timing.forget();
    }

    /// No earlier edge counts, and a frame that is open is not the chip's.
    pub(super) fn start_listening(&mut self) {
        self.select = if self.levels.is_active(S) { Select::Skipped } else { Select::Closed };
        (self.guard, self.hold, self.reset_fell, self.pulse) =
            (Guard::IDLE, Hold::IDLE, NEVER, Pulse::Unarmed);
        self.stirring = !0;
        self.turn.clear();
        self.driver.clear();
        self.timing.forget();
    }

    /// The levels of this time stamp count though none has changed.
    pub(super) fn judge_again(&mut self) {
        (self.pins, self.stirring) = (self.pins | UNJUDGED, !0);
    }

    /// The next levels are first values.
    pub(super) fn forget_levels(&mut self) {
        (self.levels, self.pins, self.valid_data) = (Levels::default(), Pins::default().lines, 0);
        self.unknowns.forget();
    }

    pub(super) fn reset_falls(&mut self, at: Time) {
        self.reset_fell = at;
    }

    /// Whether RESET has been seen to fall, and was not just low from the start.
    pub(super) fn has_seen_reset(&self) -> bool {
        self.reset_fell != NEVER
    }

    pub(super) fn reset_rises(&mut self, checker: &mut Checker, at: Time) {
        if self.has_seen_reset() {
            let message = || message!("RESET was low for {measured}");
            checker.measure(Rule::T_RLRH, at, at.since(self.reset_fell), message);
        }
        if self.select != Select::Closed {
            checker.measure(Rule::T_SHRH, at, 0, || message!("RESET rose while S was low"));
        } else if let Some(deselected) = self.timing.deselected() {
            let message = || message!("RESET rose {measured} after S rose");
            checker.measure(Rule::T_SHRH, at, at.since(deselected), message);
        }
    }

    /// Whether DQ3 needs watching as RESET.
    #[inline]
    pub(super) fn has_pulse(&self) -> bool {
        self.sources.dq3_resets || self.pulse != Pulse::Unarmed
    }

    /// When DQ3 fell and had been low for long enough to reset the chip, if that has come by `now`.
    pub(super) fn pulse_resets(&mut self, checker: &Checker, now: Time) -> Option<[Time; 2]> {
        let Pulse::Low(fell, _) = self.pulse else { return None };
        let due = Some(fell + checker.limit(Rule::T_RLRH).unwrap_or_default())
            .filter(|&due| due <= now)?;
        self.pulse = Pulse::Resetting(fell);
        Some([fell, due])
    }

    /// Follows DQ3 in the judged levels, and returns whether a reset by it has ended.
    pub(super) fn follow_pulse(&mut self, checker: &mut Checker, at: Time) -> bool {
        let is_low = self.pins & both(8) == 0;
        let was = self.pulse;
        self.pulse = match was {
            Pulse::Resetting(_) if is_low => was,
            _ if !self.sources.dq3_resets => Pulse::Unarmed,
            Pulse::High if is_low => Pulse::Low(at, false),
            _ if is_low => was,
            _ => Pulse::High,
        };
        if let (Pulse::Low(fell, false), Pulse::High)
        | (Pulse::Resetting(fell), Pulse::High | Pulse::Unarmed) = (was, self.pulse)
        {
            checker.measure(Rule::T_RLRH, at, at.since(fell), || {
                message!("DQ3, which is RESET outside quad mode, was low for {measured}")
            });
        }
        matches!(was, Pulse::Resetting(_)) && !is_low
    }

    /// A low DQ3 is the doing of a frame that was meant for a chip in another mode.
    pub(super) fn excuse_pulse(&mut self) {
        if let Pulse::Low(_, excused) = &mut self.pulse {
            *excused = true;
        }
    }

    pub(super) fn w_moves(&mut self, checker: &mut Checker, fell: bool, at: Time) {
        let decided = self.is_open().then(|| self.timing.limits().is_some());
        self.guard.moved(checker, fell, decided, at);
    }

    #[inline]
    fn lost_pins(&self, pins: u64) -> u32 {
        match (pins >> 32) as u32 & (S | C | SLOW) != 0 || self.sources.borrows(W | HOLD) {
            true => self.unknowns.among(pins, self.sources.resolve(pins), self.sources.ignored()),
            false => 0,
        }
    }

    /// Ends a time stamp: follows HOLD, and reports pins without a level. Tells if a hold began or ended.
    #[inline]
    pub(super) fn settle(&mut self, checker: &mut Checker, edges: Edges, at: Time) -> bool {
        let is_open = self.is_open();
        if is_open && edges.moves(HOLD) && !edges.asserts(S) {
            self.hold.moved(checker, edges.new.is_active(HOLD), self.timing.clock().rose, at);
        }
        let in_frame = if self.hold.is_on { HOLD } else { HOLD | C };
        let in_use = S | RESET | if is_open { in_frame } else { 0 };
        self.unknowns.check(checker, self.pins, self.lost_pins(self.pins), in_use, edges, at);
        let toggles =
            is_open && self.levels.is_idle(C) && self.hold.is_on != self.levels.is_active(HOLD);
        self.hold.is_on ^= toggles;
        self.find_calm();
        toggles
    }
}
