//! The last few bus cycles and the chip's state, for the hints and the reports' diagrams.

use std::collections::VecDeque;

use super::Engine;
use crate::base::Time;
use crate::chip::Chip;
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::rules::{Glimpse, Outcome, Scene, Transaction};

/// The longest command sequence has six writes.
const KEPT_CYCLES: usize = 8;

/// A bus cycle, in a form that costs no allocation.
#[derive(Clone, Copy)]
pub(crate) struct Seen {
    pub start: Time,
    pub end: Option<(Time, Outcome)>,
    pub instruction: &'static str,
    pub address: Option<u32>,
    pub data: Option<u8>,
    /// What a recorded chip answered.
    pub recorded: Option<u8>,
    pub is_read: bool,
}

impl Seen {
    fn glimpse(self) -> Glimpse {
        let Seen { start, end, instruction, address, data, is_read, .. } = self;
        let mut label = format!("{} {instruction}", if is_read { "read" } else { "write" });
        label.extend(address.map(|address| format!(" {address:06X}h")));
        Glimpse {
            start,
            end,
            instruction,
            opcode: None,
            address,
            data: data.into_iter().collect(),
            length: 1,
            is_read,
            phases: vec![(start, label)],
        }
    }
}

#[derive(Default)]
pub(super) struct Recent {
    cycles: VecDeque<Seen>,
    /// How many of them [`Engine::take_ended`] has yet to give.
    untaken: usize,
}

impl Recent {
    pub(super) fn push(&mut self, cycle: &Transaction, data: Option<u8>, is_read: bool) {
        if self.cycles.len() == KEPT_CYCLES {
            self.cycles.pop_front();
        }
        let &Transaction { start, end, instruction, address, outcome, .. } = cycle;
        let end = Some((end, outcome));
        let seen = Seen { start, end, instruction, address, data, recorded: None, is_read };
        self.cycles.push_back(seen);
        self.untaken = (self.untaken + 1).min(KEPT_CYCLES);
    }

    /// A recording shows this answer to the last read.
    pub(super) fn answered(&mut self, seen: Byte) {
        if let Some(read) = self.cycles.back_mut() {
            read.recorded = (seen.unknown == 0).then_some(seen.value);
        }
    }
}

impl Engine {
    /// The next bus cycle that has ended and has not been taken.
    #[inline]
    pub(crate) fn take_ended(&mut self) -> Option<Seen> {
        let Recent { cycles, untaken } = &mut self.recent;
        *untaken = untaken.checked_sub(1)?;
        Some(cycles[cycles.len() - 1 - *untaken])
    }

    /// The last program or erase, until the controller has dealt with it.
    pub(crate) fn cycle(&self) -> Option<&Cycle> {
        self.device.cycle()
    }

    /// Whether a cycle runs, or a block erase waits for more blocks.
    pub(crate) fn is_running(&self, at: Time) -> bool {
        self.device.state(at).1 && self.cycle().is_none_or(|cycle| cycle.is_unfinished(at))
    }

    pub(crate) fn scene(&self, chip: &Chip, at: Time) -> Scene {
        let (address, data) = (self.inputs.address, self.inputs.data_byte());
        let open = |start, instruction, data, is_read| {
            let address = (address.unknown == 0).then_some(address.value);
            Seen { start, end: None, instruction, address, data, recorded: None, is_read }
        };
        let read = self
            .read
            .map(|read| open(read.start, self.device.answer(chip, &read, at).name, None, true));
        let write = self.pulse.map(|pulse| {
            let data = (data.unknown == 0).then_some(data.value);
            open(pulse.start, data.map_or("none", |byte| self.spec.name_of_byte(byte)), data, false)
        });
        let (phase, busy) = self.device.state(at);
        let status = self.device.status(at);
        let has_status = status.unknown == 0 && (busy || self.spec.coded.is_none());
        Scene {
            recent: self
                .recent
                .cycles
                .iter()
                .copied()
                .chain(read.or(write))
                .map(Seen::glimpse)
                .collect(),
            registers: has_status.then_some(("status", status.value)).into_iter().collect(),
            modes: vec![self.power_state(busy), phase],
        }
    }
}
