//! The slow pins: S, RESET, W and HOLD, and the order in which simultaneous changes act.

use super::driver::FLOAT;
use super::frame::Stage;
use super::{Engine, NEVER};
use crate::base::{Level, Pin, Pins, Time};
use crate::chip::Chip;
use crate::part::spi::ResetPin;
use crate::part::spi::op::{Action, Source};
use crate::rules::message::message;
use crate::rules::{Outcome, Rule};

/// Whether each pin is active; `None` before its first valid level. X keeps the last one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Levels {
    pub selected: Option<bool>,
    pub clock: Option<bool>,
    pub reset: Option<bool>,
    pub protect: Option<bool>,
    pub hold: Option<bool>,
}

/// The last edges of the slow pins.
pub(super) struct Edges {
    reset_fell: Time,
    w_rose: Time,
    /// W's first rise and fall in this frame, while its opcode is not known.
    w_inside: [Option<Time>; 2],
    /// W guards this frame; and when the last frame that it guarded ended.
    guarded: bool,
    guard_ended: Time,
    /// The edge of HOLD that the next rising C is measured from.
    pub hold_edge: Option<(Rule, Time)>,
    /// The last rising C that HOLD kept from the chip.
    pub held_rise: Time,
}

impl Default for Edges {
    fn default() -> Edges {
        Edges {
            reset_fell: NEVER,
            w_rose: NEVER,
            w_inside: [None; 2],
            guarded: false,
            guard_ended: NEVER,
            hold_edge: None,
            held_rise: NEVER,
        }
    }
}

/// Z is inactive, as with a pull-up.
#[inline]
fn active_low(level: Level, last: Option<bool>) -> Option<bool> {
    if level == Level::X { last } else { Some(level == Level::Low) }
}

impl Engine {
    /// Whether DQ2 and DQ3 are W and HOLD at present.
    #[inline]
    pub(super) fn data_lines_are_controls(&self) -> bool {
        let quad_enable = self.device.spec.status.quad_enable;
        quad_enable != 0 && self.device.is_surely(quad_enable, false)
    }

    /// The level of W or HOLD, which a quad part shares with a data line.
    #[inline]
    fn shared_pin(&self, pins: Pins, pin: Pin, line: u32) -> Level {
        if self.device.spec.status.quad_enable == 0 {
            return pins.get(pin);
        }
        match (self.data_lines_are_controls(), pins.get(pin)) {
            (false, _) => Level::High,
            (true, Level::High | Level::Z) => pins.bits(Pin::Dq).line(line),
            (true, level) => level,
        }
    }

    #[inline]
    pub(super) fn resolve(&self, pins: Pins) -> Levels {
        let (last, spec) = (self.levels, &self.device.spec);
        let reset = if spec.reset == ResetPin::None { Level::High } else { pins.get(Pin::Reset) };
        let hold = if spec.has_hold { self.shared_pin(pins, Pin::Hold, 3) } else { Level::High };
        Levels {
            selected: active_low(pins.get(Pin::S), last.selected),
            clock: pins.get(Pin::C).to_bool().or(last.clock),
            reset: active_low(reset, last.reset),
            protect: active_low(self.shared_pin(pins, Pin::W, 2), last.protect),
            hold: active_low(hold, last.hold),
        }
    }

    /// Whether RESET falling now ends the frame. A part that finishes its cycle goes on giving its status.
    pub(super) fn reset_ends_frame(&self, new: Levels, at: Time) -> bool {
        let gives_status = self.frame.stage == Stage::Output(Source::Status);
        (self.levels.reset, new.reset) == (Some(false), Some(true))
            && (self.device.obeys_reset(at) || !gives_status)
    }

    /// Acts on the changes that come before a rising C of the same time stamp.
    pub(super) fn before_clock(&mut self, chip: &mut Chip, new: Levels, at: Time) {
        let old = self.levels;
        if (old.reset, new.reset) == (Some(false), Some(true)) {
            if self.reset_ends_frame(new, at) {
                self.abandon_frame(chip, at);
            }

            self.edges.reset_fell = at;
            self.device.reset_by_pin(chip, at);
            chip.coverage.hit_named("feature", "reset");
        }
        self.levels.reset = new.reset;
        if new.selected == Some(true) && old.selected != Some(true) {
            if old.selected.is_none() {
                self.frame.stage = Stage::Skipped;
            } else {
                self.release_reset(chip, old, new, at);
                self.move_w(chip, old, new, at);
                self.select(chip, new, at);
            }
        }
    }

    /// Acts on the changes that come after it.
    pub(super) fn after_clock(&mut self, chip: &mut Chip, old: Levels, new: Levels, at: Time) {
        if (old.selected, new.selected) != (Some(false), Some(true)) {
            let was_skipped = self.frame.stage == Stage::Skipped;
            if (old.selected, new.selected) == (Some(true), Some(false)) {
                self.deselect(chip, at);
            }
            // Verilator starts every pin at 0: that is no reset.
            if !(was_skipped && self.edges.reset_fell == NEVER) {
                self.release_reset(chip, old, new, at);
            }
            self.move_w(chip, old, new, at);
        }
        if self.frame.stage.is_active()
            && old.hold.is_some()
            && old.hold != new.hold
            && self.frame.start != at
        {
            self.move_hold(chip, new, at);
        }
    }

    fn select(&mut self, chip: &mut Chip, new: Levels, at: Time) {
        if self.frame.stage == Stage::Closed {
            chip.checker.close();
        }
        self.levels.protect = new.protect;
        (self.edges.w_inside, self.edges.guarded, self.edges.hold_edge) = ([None; 2], false, None);
        self.held = new.hold == Some(true) && self.levels.clock == Some(false);
        self.paused_code = FLOAT;
        self.bins.count_mode(chip, self.levels.clock);
        self.open_frame(chip, at);
    }

    fn deselect(&mut self, chip: &mut Chip, at: Time) {
        let mut wrote = false;
        if self.frame.stage.is_active() {
            self.settle_sample(chip, at);
            // M25P16, Hold Condition: deselecting during a hold resets the chip's logic.
            let swallowed = self.timing.rose == NEVER && self.edges.held_rise >= self.frame.start;
            let outcome =
                if self.held { self.cut_frame(chip, at) } else { self.complete_frame(chip, at) };
            if swallowed {
                let pin = if self.data_lines_are_controls() {
                    "HOLD (DQ3, while QE is clear)"
                } else {
                    "HOLD"
                };
                chip.checker.report(
                    Rule::PARTIAL_OPCODE,
                    at,
                    message!("{} was low for every clock of the frame", pin),
                );
            }
            self.timing.check_end(&mut chip.checker, at);
            self.close_frame(chip, outcome, Stage::Abandoned, at);
            wrote = outcome == Outcome::Executed
                && self.frame.op.is_some_and(|op| op.action.starts_cycle());
            if self.edges.guarded {
                self.edges.guard_ended = at;
            }
        }
        if self.frame.stage != Stage::Skipped {
            let name = if self.frame.op.is_some() { self.frame.name() } else { "a frame" };
            self.timing.deselect(&chip.checker, at, name, wrote);
        }
        (self.frame.stage, self.held) = (Stage::Closed, false);
    }

    pub(super) fn abandon_frame(&mut self, chip: &mut Chip, at: Time) {
        if self.frame.stage.is_active() {
            self.settle_sample(chip, at);
            let outcome = self.cut_frame(chip, at);
            self.close_frame(chip, outcome, Stage::Abandoned, at);
            self.timing.forget();
        }
    }

    fn release_reset(&mut self, chip: &mut Chip, old: Levels, new: Levels, at: Time) {
        if (old.reset, new.reset) != (Some(true), Some(false)) {
            return;
        }
        if self.edges.reset_fell != NEVER {
            chip.checker.measure(Rule::T_RLRH, at, at.since(self.edges.reset_fell), || {
                message!("RESET was low for {measured}")
            });
        }
        if self.frame.stage != Stage::Closed {
            chip.checker.measure(Rule::T_SHRH, at, 0, || message!("RESET rose while S was low"));
        } else if self.timing.deselected != NEVER {
            let message = || message!("RESET rose {measured} after S rose");
            chip.checker.measure(Rule::T_SHRH, at, at.since(self.timing.deselected), message);
        }
        if self.edges.reset_fell == NEVER {
            self.device.reset_by_pin(chip, at);
            chip.coverage.hit_named("feature", "reset");
        }
        self.device.start_wait(chip, Rule::T_RHSL, at, "RESET rose");
    }

    fn move_w(&mut self, chip: &mut Chip, old: Levels, new: Levels, at: Time) {
        if old.protect.is_none() || old.protect == new.protect {
            return;
        }
        let fell = new.protect == Some(true);
        if fell && self.edges.guard_ended != NEVER {
            let ended = std::mem::replace(&mut self.edges.guard_ended, NEVER);
            chip.checker.measure(Rule::T_SHWL, at, at.since(ended), || {
                message!("W fell {measured} after S rose")
            });
        }
        if self.frame.stage.is_active() && !self.frame.decoded {
            self.edges.w_inside[usize::from(fell)].get_or_insert(at);
            return;
        }
        if self.frame.stage.is_active() && self.edges.guarded {
            w_moved_inside(chip, fell, at);
        }
        if !fell {
            self.edges.w_rose = at;
        }
    }

    /// The opcode is known: applies the rules on W if W can protect against this instruction.
    pub(super) fn guard_frame(&mut self, chip: &mut Chip, action: Option<Action>) {
        let (spec, start) = (&self.device.spec, self.frame.start);
        self.edges.guarded = match action {
            Some(Action::WriteStatus) => {
                let has_w = spec.status.quad_enable == 0 || self.data_lines_are_controls();
                has_w && self.device.is_surely(spec.status.protect, true)
            }
            _ => action.is_some_and(Action::changes_array) && spec.protection.w_bytes > 0,
        };
        let [rose, fell] = self.edges.w_inside;
        if self.edges.guarded {
            if self.w_unknown_at_start {
                chip.checker.report(
                    Rule::UNKNOWN_LEVEL,
                    start,
                    message!("W was X or Z when S fell for {instruction}"),
                );
            }
            if !self.frame.w_low && self.edges.w_rose != NEVER {
                let message = || message!("W rose {measured} before S fell for {instruction}");
                chip.checker.measure(Rule::T_WHSL, start, start.since(self.edges.w_rose), message);
            }
            rose.into_iter().for_each(|at| w_moved_inside(chip, false, at));
            fell.into_iter().for_each(|at| w_moved_inside(chip, true, at));
        }
        self.edges.w_rose = rose.unwrap_or(self.edges.w_rose);
    }

    fn move_hold(&mut self, chip: &mut Chip, new: Levels, at: Time) {
        let (before, after, edge) = match new.hold {
            Some(true) => (Rule::T_CHHL, Rule::T_HLCH, "fell"),
            _ => (Rule::T_CHHH, Rule::T_HHCH, "rose"),
        };
        let rose = self.timing.rose.max(self.edges.held_rise);
        if rose >= self.frame.start {
            chip.checker.measure(before, at, at.since(rose), || {
                message!("HOLD {} {measured} after C rose", edge)
            });
        }
        self.edges.hold_edge = Some((after, at));
    }

    /// C rises inside a frame, held or not.
    pub(super) fn clock_after_hold(&mut self, chip: &mut Chip, at: Time) {
        if let Some((rule, moved)) = self.edges.hold_edge.take() {
            if !self.held && self.driver.latest() != FLOAT {
                self.timing.sample_after_hold(&mut chip.checker, at, self.driver.latest_time());
            }
            let edge = if rule == Rule::T_HLCH { "fell" } else { "rose" };
            chip.checker.measure(rule, at, at.since(moved), || {
                message!("C rose {measured} after HOLD {}", edge)
            });
        }
    }

    /// Reports pins that the chip is using and that have just lost their level, or come into use so.
    pub(super) fn check_unknown_levels(
        &mut self,
        chip: &mut Chip,
        old: Pins,
        pins: Pins,
        at: Time,
    ) {
        // A pin that has never been driven is unconnected, and so inactive.
        self.driven |= !(pins.lines >> 32) & (Pin::W.mask() | Pin::Reset.mask());
        let (in_frame, opened) = (self.frame.stage.is_active(), self.frame.start == at);
        let hold = |pins| {
            if self.device.spec.has_hold {
                self.shared_pin(pins, Pin::Hold, 3)
            } else {
                Level::High
            }
        };
        let clock =
            |pins: Pins| if pins.get(Pin::C) == Level::Z { Level::X } else { pins.get(Pin::C) };
        let has_reset = self.device.spec.reset != ResetPin::None;
        let is_lost =
            |pins: Pins, pin: Pin| pins.get(pin) == Level::Z && self.driven & pin.mask() != 0;
        let reset = |pins: Pins| match is_lost(pins, Pin::Reset) && !self.device.spec.reset_pull_up
        {
            true => Level::X,
            false => pins.get(Pin::Reset),
        };
        let candidates = [
            ("S was X", old.get(Pin::S), pins.get(Pin::S), self.levels.selected.is_some(), false),
            (
                "RESET was X or Z",
                reset(old),
                reset(pins),
                has_reset && self.levels.reset.is_some(),
                false,
            ),
            (
                "C was X or Z while S was low",
                clock(old),
                clock(pins),
                in_frame && !self.held && self.levels.clock.is_some(),
                opened,
            ),
            (
                "HOLD was X while S was low",
                hold(old),
                hold(pins),
                in_frame && self.levels.hold.is_some(),
                opened,
            ),
        ];
        for (text, was, is, in_use, newly) in candidates {
            if in_use && is == Level::X && (was != Level::X || newly) {
                chip.checker.report(Rule::UNKNOWN_LEVEL, at, message!(text));
            }
        }
        if in_frame && opened {
            self.w_unknown_at_start = self.levels.protect.is_some()
                && (self.shared_pin(pins, Pin::W, 2) == Level::X || is_lost(pins, Pin::W));
        }
    }
}

fn w_moved_inside(chip: &mut Chip, fell: bool, at: Time) {
    let (rule, edge) = if fell { (Rule::T_SHWL, "fell") } else { (Rule::T_WHSL, "rose") };
    chip.checker.measure(rule, at, 0, || message!("W {} during {instruction}", edge));
}
