//! The rules on the slow pins: W, HOLD and RESET.

use super::levels::{C, Edges, HOLD, RESET, S, W};
use crate::base::Time;
use crate::part::spi::Spec;
use crate::rules::Rule;
use crate::rules::checker::Checker;
use crate::rules::message::message;
use crate::spi::layout::NEVER;

/// W, against the frames that it can protect from.
pub(super) struct Guard {
    rose: Time,
    /// Its first rise and fall in this frame, while the opcode is not known.
    inside: [Option<Time>; 2],
    /// It guards this frame; and when the last frame that it guarded ended.
    is_on: bool,
    ended: Time,
    /// When S fell it was low, or had no level.
    was_low: bool,
    was_unknown: bool,
}

impl Guard {
    pub(super) const IDLE: Guard = Guard {
        rose: NEVER,
        inside: [None; 2],
        is_on: false,
        ended: NEVER,
        was_low: false,
        was_unknown: false,
    };

    #[inline]
    pub(super) fn select(&mut self, is_low: bool, is_unknown: bool) {
        (self.inside, self.is_on, self.was_low, self.was_unknown) =
            ([None; 2], false, is_low, is_unknown);
    }

    /// W has an edge. `decided` tells whether the opcode of an open frame is known.
    pub(super) fn moved(
        &mut self,
        checker: &mut Checker,
        fell: bool,
        decided: Option<bool>,
        at: Time,
    ) {
        if fell && self.ended != NEVER {
            let ended = std::mem::replace(&mut self.ended, NEVER);
            let message = || message!("W fell {measured} after S rose");
            checker.measure(Rule::T_SHWL, at, at.since(ended), message);
        }
        if decided == Some(false) {
            self.inside[usize::from(fell)].get_or_insert(at);
            return;
        }
        if decided.is_some() && self.is_on {
            moved_inside(checker, fell, at);
        }
        if !fell {
            self.rose = at;
        }
    }

    /// The opcode of the frame that began at `start` is known.
    #[inline]
    pub(super) fn decide(&mut self, checker: &mut Checker, guards: bool, start: Time) {
        if guards {
            self.turn_on(checker, start);
        }
        self.rose = self.inside[0].unwrap_or(self.rose);
    }

    fn turn_on(&mut self, checker: &mut Checker, start: Time) {
        self.is_on = true;
        if self.was_unknown {
            checker.report(
                Rule::UNKNOWN_LEVEL,
                start,
                message!("W was X or Z when S fell for {instruction}"),
            );
        }
        if !self.was_low && self.rose != NEVER {
            let message = || message!("W rose {measured} before S fell for {instruction}");
            checker.measure(Rule::T_WHSL, start, start.since(self.rose), message);
        }
        for (fell, at) in [false, true].into_iter().zip(self.inside) {
            at.into_iter().for_each(|at| moved_inside(checker, fell, at));
        }
    }

    #[inline]
    pub(super) fn deselect(&mut self, at: Time) {
        if self.is_on {
            self.ended = at;
        }
    }
}

fn moved_inside(checker: &mut Checker, fell: bool, at: Time) {
    let (rule, edge) = if fell { (Rule::T_SHWL, "fell") } else { (Rule::T_WHSL, "rose") };
    checker.measure(rule, at, 0, || message!("W {} during {instruction}", edge));
}

/// HOLD, within one frame.
pub(super) struct Hold {
    /// It has paused the frame.
    pub is_on: bool,
    /// Its edge that the next rising C is measured from.
    pub edge: Option<(Rule, Time)>,
    /// The last rising C that it kept from the chip.
    pub kept_rise: Time,
}

impl Hold {
    pub(super) const IDLE: Hold = Hold { is_on: false, edge: None, kept_rise: NEVER };

    /// HOLD has an edge, and C last rose in this frame at `rose`.
    pub(super) fn moved(&mut self, checker: &mut Checker, fell: bool, rose: Time, at: Time) {
        let (before, after, edge) = match fell {
            true => (Rule::T_CHHL, Rule::T_HLCH, "fell"),
            false => (Rule::T_CHHH, Rule::T_HHCH, "rose"),
        };
        let rose = rose.max(self.kept_rise);
        if rose != NEVER {
            let message = || message!("HOLD {} {measured} after C rose", edge);
            checker.measure(before, at, at.since(rose), message);
        }
        self.edge = Some((after, at));
    }

    /// C rises after an edge of HOLD.
    pub(super) fn clocked(&mut self, checker: &mut Checker, at: Time) {
        if let Some((rule, moved)) = self.edge.take() {
            let edge = if rule == Rule::T_HLCH { "fell" } else { "rose" };
            let message = || message!("C rose {measured} after HOLD {}", edge);
            checker.measure(rule, at, at.since(moved), message);
        }
    }
}

/// DQ3 as RESET. It is a data line to many controllers, so a low level resets the chip only once it
/// has lasted for tRLRH, and only if it was seen to fall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pulse {
    Unarmed,
    High,
    /// Since when it is low, and whether a short pulse is a frame's doing and no attempt at a reset.
    Low(Time, bool),
    Resetting(Time),
}

/// Tells which pins have lost their level while the chip uses them.
pub(super) struct Unknowns {
    /// The slow pins, once they have been 0 or 1: a pin that has never been driven is unconnected.
    driven: u32,
    /// Those of them that may not float after that.
    unpulled: u32,
    /// The pins that were X at the last time stamp.
    lost: u32,
}

impl Unknowns {
    pub(super) fn new(spec: &Spec) -> Unknowns {
        let unless = |pulled: bool, pin| if pulled { 0 } else { pin };
        let unpulled = unless(spec.w_pull_up, W) | unless(spec.reset_pull_up, RESET);
        Unknowns { driven: 0, unpulled, lost: S | C }
    }

    pub(super) fn forget(&mut self) {
        (self.driven, self.lost) = (0, S | C);
    }

    /// Whether every pin had its level at the last time stamp.
    pub(super) fn are_none(&self) -> bool {
        self.lost == 0
    }

    pub(super) fn was_driven(&self, pin: u32) -> bool {
        self.driven & pin != 0
    }

    /// The pins that count as X, given their own levels and the resolved ones.
    #[inline]
    pub(super) fn among(&self, pins: u64, resolved: u64, ignored: u32) -> u32 {
        let floating =
            (pins >> 32) as u32 & !(pins as u32) & self.driven & self.unpulled & !ignored;
        (resolved >> 32) as u32 & (resolved as u32 | C) & (S | C | W | HOLD | RESET) | floating
    }

    /// Reports the pins in `lost` that have just lost their level, or come into use without one.
    #[inline]
    pub(super) fn check(
        &mut self,
        checker: &mut Checker,
        pins: u64,
        lost: u32,
        in_use: u32,
        edges: Edges,
        at: Time,
    ) {
        self.driven |= !(pins >> 32) as u32 & (W | RESET | HOLD);
        let earlier = std::mem::replace(&mut self.lost, lost);
        if lost != 0 {
            let entering = if edges.asserts(S) { C | HOLD } else { 0 };
            let fresh = lost & (!earlier | entering) & in_use & edges.new.known;
            let texts = [
                (S, "S was X"),
                (RESET, "RESET was X or Z"),
                (C, "C was X or Z while S was low"),
                (HOLD, "HOLD was X while S was low"),
            ];
            for (_, text) in texts.into_iter().filter(|(pin, _)| fresh & pin != 0) {
                checker.report(Rule::UNKNOWN_LEVEL, at, message!(text));
            }
        }
    }
}
