//! Write cycles: their widths, setups and holds, and what they latch.

use super::Engine;
use super::device::{Write, Written};
use super::inputs::{Inputs, Strobe, Vid};
use super::read::bus_cycle;
use crate::base::{Bits, Time};
use crate::chip::Chip;
use crate::rules::message::{Arg, Message, message};
use crate::rules::{Note, Outcome, Rule};

/// The time in which E and W are both low.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pulse {
    pub start: Time,
    by: Strobe,
    /// The address at its start, and since when that has stood.
    address: Bits,
    address_edge: Option<Time>,
    vid: Vid,
    /// Why it writes nothing.
    void: Option<Outcome>,
    /// The rule that G breaks by being low, and since when.
    overlap: Option<(Rule, Time)>,
    /// It was open when the run began.
    from_the_start: bool,
}

/// An edge of a write from which a hold time or a wait still runs.
pub(super) type Since = Option<(Strobe, Time)>;

#[derive(Default)]
pub(super) struct Holds {
    address: Since,
    data: Since,
    /// The strobe that did not end the write.
    other_strobe: Since,
    next_write: Option<Time>,
    next_read: Since,
}

/// Measures from an edge, if there was one.
fn measure(
    chip: &mut Chip,
    rule: Rule,
    from: Option<Time>,
    at: Time,
    message: impl FnOnce() -> Message,
) {
    if let Some(from) = from {
        chip.checker.measure(rule, at, at.since(from), message);
    }
}

impl Engine {
    pub(super) fn begin_write(&mut self, chip: &mut Chip, at: Time, old: &Inputs) {
        let new = self.inputs;
        let by = if old.w.is_low() { Strobe::E } else { Strobe::W };
        let from_the_start =
            new.strobe(by).edge != Some(at) && new.strobe(by.other()).edge != Some(at);
        let void = match (from_the_start || !new.powered, new.rp.is_low(), new.g.is_low()) {
            (true, _, _) => Some(Outcome::Ignored),
            (_, true, _) => Some(Outcome::Rejected(Rule::IN_RESET)),
            (_, _, true) => Some(Outcome::Rejected(by.pick(Rule::T_GHWL, Rule::T_GHEL))),
            _ => None,
        };
        let overlap = match void {
            Some(Outcome::Rejected(rule)) if rule.is_timing() => Some((rule, at)),
            _ => None,
        };
        let Inputs { address, address_edge, vid, .. } = new;
        self.pulse = Some(Pulse {
            start: at,
            by,
            address,
            address_edge,
            vid,
            void,
            overlap,
            from_the_start,
        });
        if void.is_none() {
            self.judge_start(chip, at, by, &new);
        }
    }

    fn judge_start(&mut self, chip: &mut Chip, at: Time, by: Strobe, new: &Inputs) {
        let (name, other) = (by.name(), by.other().name());
        let other_edge = new.strobe(by.other()).edge;
        let setups = [
            (Rule::T_WHWL, Rule::T_EHEL, self.holds.next_write.take(), "the last write ended"),
            (Rule::T_ELWL, Rule::T_WLEL, other_edge, by.pick("E fell", "W fell")),
            (Rule::T_GHWL, Rule::T_GHEL, new.g.edge, "G rose"),
            (Rule::T_AVWL, Rule::T_AVEL, new.address_edge, "the address changed"),
            (Rule::T_PHWL, Rule::T_PHEL, new.rp.edge, "RP rose"),
        ];
        for (by_w, by_e, edge, cause) in setups {
            measure(chip, by.pick(by_w, by_e), edge, at, || {
                message!("{} fell for a write {measured} after {}", name, cause)
            });
        }
        if let Some(powered_at) = self.powered_at {
            // A strobe that is tied low, or stays low between bus cycles, has no edge of its own.
            let own_edge = other_edge.filter(|&edge| edge >= powered_at.max(self.last_cycle_end));
            let (edge, name) = own_edge.map_or((at, name), |edge| (edge, other));
            let message = || message!("{} fell for a write {measured} after power-up", name);
            measure(chip, by.pick(Rule::T_VCHEL, Rule::T_VCHWL), Some(powered_at), edge, message);
        }
        self.holds.other_strobe = None;
        if self.spec.latches_at_start {
            self.holds.address = Some((by, at));
        }
    }

    /// Follows G, RP and the supply while a write is open, before the inputs become `new`.
    pub(super) fn continue_write(&mut self, chip: &mut Chip, at: Time, new: &Inputs) {
        let Some(pulse) = &mut self.pulse else { return };
        if !new.is_awake() {
            pulse.void.get_or_insert(Outcome::Ignored);
        }
        if !new.g.is_low() {
            pulse.end_overlap(chip, at);
        } else if pulse.void.is_none() {
            let rule = pulse.by.pick(Rule::T_WHGL, Rule::T_EHGL);
            (pulse.void, pulse.overlap) = (Some(Outcome::Rejected(rule)), Some((rule, at)));
        }
    }

    /// What the open write would latch if it ended now.
    pub(super) fn latched(&self, pulse: &Pulse, at: Time) -> Option<Write> {
        let old = &self.inputs;
        pulse.void.is_none().then_some(Write {
            start: pulse.start,
            end: at,
            address: if self.spec.latches_at_start { pulse.address } else { old.address },
            data: old.data_byte(),
            has_vpp: !old.vpp.is_low(),
            boot_unlocked: !old.wp.is_low() || old.vhh.is_high(),
        })
    }

    /// Ends a write, before the inputs become `new`. With `None` it is the run that ends.
    pub(super) fn end_write(
        &mut self,
        chip: &mut Chip,
        mut pulse: Pulse,
        at: Time,
        new: Option<&Inputs>,
    ) {
        if pulse.from_the_start {
            return;
        }
        let (old, data) = (self.inputs, self.inputs.data_byte());
        let by = if new.is_some_and(|new| new.w.is_low()) { Strobe::E } else { Strobe::W };
        let write = self.latched(&pulse, at).filter(|_| new.is_some());
        let (name, outcome) = match &write {
            Some(write) if pulse.vid.g || old.vid.g => {
                let steady = pulse.vid == old.vid;
                self.device.pulse(
                    chip,
                    write,
                    steady.then_some(pulse.vid),
                    by.pick(Rule::T_WLWH, Rule::T_ELEH),
                )
            }
            Some(write) => {
                let written = self.device.write(chip, write);
                self.judge_end(chip, &pulse, at, by, &written);
                (written.name, written.outcome)
            }
            None => {
                let name =
                    if data.unknown == 0 { self.spec.name_of_byte(data.value) } else { "none" };
                chip.checker.set_instruction(Some(name));
                pulse.end_overlap(chip, at);
                if pulse.void == Some(Outcome::Rejected(Rule::IN_RESET)) {
                    let message = message!("a write came while RP was low, and was ignored");
                    chip.checker.report(Rule::IN_RESET, pulse.start, message);
                }
                (name, pulse.void.unwrap_or(Outcome::Ignored))
            }
        };
        let address = write.map_or(pulse.address, |write| write.address);
        let data = (data.unknown == 0).then_some(data.value);
        let cycle = bus_cycle(pulse.start, at, name, address, outcome);
        for note in [Note::Instruction(Some(name)), Note::Address(cycle.address), Note::Data(data)]
        {
            chip.checker.note(pulse.start, note);
        }
        self.note_idle_bus(chip, at);
        self.record(chip, cycle, data, false);
    }

    fn judge_end(
        &mut self,
        chip: &mut Chip,
        pulse: &Pulse,
        at: Time,
        by: Strobe,
        written: &Written,
    ) {
        let old = self.inputs;
        let width = || message!("a write lasted {measured} until {} rose", by.name());
        measure(chip, by.pick(Rule::T_WLWH, Rule::T_ELEH), Some(pulse.start), at, width);
        let setup = |chip: &mut Chip, by_w, by_e, edge, cause: &'static str| {
            let message =
                || message!("{} rose to end a write {measured} after {}", by.name(), cause);
            measure(chip, by.pick(by_w, by_e), edge, at, message);
        };
        if old.data.unknown == 0 {
            setup(chip, Rule::T_DVWH, Rule::T_DVEH, old.data_edge, "the data changed");
        }
        setup(chip, Rule::T_AVWH, Rule::T_AVEH, old.address_edge, "the address changed");
        if let Some(in_boot_block) = written.started {
            setup(chip, Rule::T_VPHWH, Rule::T_VPHEH, old.vpp.edge, "VPP rose");
            if old.vpp.lost || (in_boot_block && old.wp.lost && !old.vhh.is_high()) {
                let pin = if old.vpp.lost { "VPP" } else { "WP" };
                chip.checker.report(
                    Rule::UNKNOWN_LEVEL,
                    at,
                    message!("{} was X or Z when {instruction} started", pin),
                );
            }
            // Either pin unlocks the boot block, so the one that does it first is the one to judge.
            let unlocks = |edge: Option<Time>, rule| {
                edge.map(|edge| edge + chip.checker.limit(rule).unwrap_or_default())
            };
            let by_wp = !old.wp.is_low()
                && (!old.vhh.is_high()
                    || unlocks(old.wp.edge, Rule::T_WPHWH) <= unlocks(old.vhh.edge, Rule::T_PHHWH));
            match (in_boot_block, by_wp) {
                (true, true) => setup(chip, Rule::T_WPHWH, Rule::T_WPHEH, old.wp.edge, "WP rose"),
                (true, false) => {
                    setup(chip, Rule::T_PHHWH, Rule::T_PHHEH, old.vhh.edge, "RP reached VHH")
                }
                (false, _) => {}
            }
        }
        let ended = Some((by, at));
        let (address, address_edge) = match self.spec.latches_at_start {
            true => (self.holds.address, pulse.address_edge),
            false => (ended, old.address_edge),
        };
        self.holds = Holds {
            address,
            data: ended,
            other_strobe: ended,
            next_write: Some(at),
            next_read: ended,
        };
        self.use_address(chip, address_edge);
        chip.coverage.hit_named("feature", by.pick("W-controlled-write", "E-controlled-write"));
    }

    /// Judges the hold times that these inputs end, before they are taken over.
    pub(super) fn judge_holds(&mut self, chip: &mut Chip, at: Time, new: &Inputs) {
        if !new.is_awake() {
            self.holds = Holds::default();
        }
        let (old, holds) = (&self.inputs, &mut self.holds);
        let mut hold = |since: Since, by_w, by_e, change: &'static str, edge: &'static str| {
            if let Some((by, from)) = since {
                let message =
                    || message!("{} {measured} after {} {} a write", change, by.name(), edge);
                measure(chip, by.pick(by_w, by_e), Some(from), at, message);
            }
        };
        let address = holds.address.take_if(|_| new.address_differs(old));
        match self.spec.latches_at_start {
            true => {
                hold(address, Rule::T_WLAX, Rule::T_ELAX, "the address changed", "fell to start")
            }
            false => {
                hold(address, Rule::T_WHAX, Rule::T_EHAX, "the address changed", "rose to end")
            }
        }
        let data = holds.data.take_if(|_| new.data != old.data);
        hold(data, Rule::T_WHDX, Rule::T_EHDX, "the data changed", "rose to end");
        let strobe = holds.other_strobe.take_if(|(by, _)| !new.strobe(by.other()).is_low());
        let change = strobe.map_or("", |(by, _)| by.pick("E rose", "W rose"));
        hold(strobe, Rule::T_WHEH, Rule::T_EHWH, change, "rose to end");
    }

    pub(super) fn judge_read_after_write(&mut self, chip: &mut Chip, at: Time) {
        if let Some((by, from)) = self.holds.next_read.take() {
            let message =
                || message!("a read began {measured} after {} rose to end a write", by.name());
            measure(chip, by.pick(Rule::T_WHGL, Rule::T_EHGL), Some(from), at, message);
        }
    }

    /// Measures the cycle time up to an address that a bus cycle has used.
    pub(super) fn use_address(&mut self, chip: &mut Chip, edge: Option<Time>) {
        if let Some(edge) = edge {
            let earlier = self.used_address.replace(edge).filter(|&earlier| earlier < edge);
            let message = || message!("the addresses of two bus cycles came {measured} apart");
            measure(chip, Rule::T_AVAV, earlier, edge, message);
        }
    }
}

impl Pulse {
    /// Reports G low inside the write as a negative interval.
    fn end_overlap(&mut self, chip: &mut Chip, at: Time) {
        if let Some((rule, since)) = self.overlap.take() {
            let address = Arg::Address(self.address.value);
            let message = || {
                message!(
                    "G was low for {} of the write to {}, so nothing was written",
                    at - since,
                    address
                )
            };
            chip.checker.measure(rule, at, since.since(at).min(-1), message);
        }
    }
}
