//! The last few bus cycles and the chip's state, for the reports' diagrams.

use std::collections::VecDeque;

use super::Engine;
use crate::base::Time;
use crate::chip::Chip;
use crate::rules::{Glimpse, Outcome, Scene, Transaction};

/// The longest command sequence has six writes.
const KEPT_CYCLES: usize = 8;

/// A bus cycle, in a form that costs no allocation.
#[derive(Clone, Copy)]
struct Seen {
    start: Time,
    end: Option<(Time, Outcome)>,
    instruction: &'static str,
    address: Option<u32>,
    data: Option<u8>,
    is_read: bool,
}

impl Seen {
    fn glimpse(self) -> Glimpse {
        let Seen { start, end, instruction, address, data, is_read } = self;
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
pub(super) struct Recent(VecDeque<Seen>);

impl Recent {
    pub(super) fn push(&mut self, cycle: &Transaction, data: Option<u8>, is_read: bool) {
        if self.0.len() == KEPT_CYCLES {
            self.0.pop_front();
        }
        let &Transaction { start, end, instruction, address, outcome, .. } = cycle;
        let end = Some((end, outcome));
        self.0.push_back(Seen { start, end, instruction, address, data, is_read });
    }
}

impl Engine {
    pub(crate) fn scene(&self, chip: &Chip, at: Time) -> Scene {
        let (address, data) = (self.inputs.address, self.inputs.data_byte());
        let open = |start, instruction, data, is_read| {
            let address = (address.unknown == 0).then_some(address.value);
            Seen { start, end: None, instruction, address, data, is_read }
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
                .0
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
