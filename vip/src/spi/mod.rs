//! The SPI parts.

pub(crate) mod rules;

use std::sync::Arc;

use crate::chip::Chip;
use crate::part::tree::Node;
use crate::{CycleTime, Error, Instruction, Limit, Outputs, Part, Pin, Pins, Settings, Time};

#[derive(Debug)]
pub(crate) struct Spec;

impl Spec {
    /// The top-level keys of a part file that only this bus has.
    pub(crate) const KEYS: &[&str] = &[];
    pub(crate) fn read(
        root: &Node,
        _size: u32,
        _cycles: &[CycleTime],
    ) -> Result<(Spec, Vec<Limit>), Error> {
        Ok((Spec, crate::part::figures::read_limits(root, &[], &[])?))
    }
    pub(crate) fn pins(&self) -> Vec<Pin> {
        Vec::new()
    }
    pub(crate) fn instructions(&self) -> Vec<Instruction> {
        Vec::new()
    }
}

pub(crate) struct Engine;

impl Engine {
    pub(crate) fn new(
        _: &Part,
        _: &Arc<Spec>,
        _: &Settings,
        _: &mut Chip,
    ) -> Result<Engine, Error> {
        Ok(Engine)
    }
    /// Judges the final levels of one time stamp. May come again with the same time and levels.
    pub(crate) fn judge(&mut self, _: &mut Chip, _at: Time, _: Pins) {}
    pub(crate) fn judge_plain_edge(&mut self, _: &mut Chip, _at: Time, _: Pins) -> bool {
        false
    }
    /// The supply goes or comes (also the absent fault). judge() is still called while it is off.
    pub(crate) fn set_power(&mut self, _: &mut Chip, _at: Time, _on: bool) {}
    /// Pure: the outputs at now, given the levels at now, which have not been judged yet.
    pub(crate) fn outputs(&self, _: &Chip, _now: Time, _: Pins) -> Outputs {
        Outputs::FLOATING
    }
    pub(crate) fn settled_outputs(&self, _: &Chip, _now: Time, _: Pins) -> Outputs {
        Outputs::FLOATING
    }
    /// Strictly after now. now + 1 ps when the unjudged levels end a frame or bus cycle.
    pub(crate) fn next_deadline(&self, _: &Chip, _now: Time, _: Pins) -> Option<Time> {
        None
    }
    /// A gap in a recording: see Flash::forget. Default pins (X) are judged until the next step.
    pub(crate) fn forget(&mut self, _: &mut Chip, _at: Time) {}
    pub(crate) fn finish(&mut self, _: &mut Chip, _at: Time) {}
    pub(crate) fn transaction_count(&self) -> u64 {
        0
    }
}
