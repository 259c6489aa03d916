//! Reading and writing a Verilated model's ports, a byte at a time.

#![allow(unsafe_code, reason = "the ports are C++ variables")]

use norvip::{Bits, Outputs, Pin, Pins};

/// Some bits of one byte of a port.
pub(super) struct Lane {
    byte: *mut u8,
    mask: u8,
    /// The bits of `mask` again, if the port is inverted.
    flip: u8,
    /// The position of the lowest bit of `mask`.
    shift: u8,
}

impl Lane {
    /// `count` bits from bit `shift` of a byte.
    ///
    /// # Safety
    ///
    /// The byte must stay readable, and writable if the lane is written, while the lane is used.
    pub(super) unsafe fn new(byte: *mut u8, shift: u32, count: u32, inverted: bool) -> Self {
        let mask = (((1u32 << count) - 1) << shift) as u8;
        Self { byte, mask, flip: if inverted { mask } else { 0 }, shift: shift as u8 }
    }

    #[inline]
    fn raw(&self) -> u8 {
        // SAFETY: the caller of `new` vouches for the byte.
        unsafe { self.byte.read() }
    }

    /// Returns whether that changed the port.
    #[inline]
    fn put(&self, bits: u8) -> bool {
        let old = self.raw();
        let new = old & !self.mask | (bits << self.shift ^ self.flip) & self.mask;
        // SAFETY: the caller of `new` vouches for the byte.
        unsafe { self.byte.write(new) };
        new != old
    }
}

/// What an input lane carries.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Carries {
    Pin(Pin),
    Data,
    /// The controller's enables of the data lines.
    Enable,
}

/// A lane that the flash reads.
pub(super) struct Input {
    pub(super) lane: Lane,
    pub(super) carries: Carries,
    /// Times the lane's bits, this gives the lines: it shifts them, or spreads one bit over several.
    pub(super) spread: u32,
    /// The byte as it was last read.
    pub(super) seen: u8,
}

/// A lane that the flash writes.
pub(super) struct Output {
    pub(super) lane: Lane,
    /// The data line of the lane's lowest bit.
    pub(super) line: u8,
    /// Whether it gets the flash's enables, and not its data.
    pub(super) is_enable: bool,
    /// What floating lines read.
    pub(super) pull: u8,
}

/// All the ports of one flash, and the levels last read from them.
pub(super) struct Ports {
    inputs: Vec<Input>,
    outputs: Vec<Output>,
    /// Whether the data lanes show a net that the flash drives too.
    shared: bool,
    pins: Pins,
    data: u32,
    enable: u32,
    written: Outputs,
    /// Whether the flash has written to a shared net since the ports were last read.
    unsettled: bool,
}

impl Ports {
    /// `enable` has the data lines that the controller always drives.
    pub(super) fn new(inputs: Vec<Input>, outputs: Vec<Output>, enable: u32, shared: bool) -> Self {
        let mut ports = Self {
            inputs,
            outputs,
            shared,
            pins: Pins::default(),
            data: 0,
            enable,
            written: Outputs::FLOATING,
            unsettled: false,
        };
        // Address lines that the controller lacks are low.
        ports.pins.set(Pin::A, false);
        (0..ports.inputs.len()).for_each(|index| ports.take(index));
        ports.put(Outputs::FLOATING);
        ports
    }

    pub(super) fn is_shared(&self) -> bool {
        self.shared
    }

    /// The levels as they were last read.
    #[inline]
    pub(super) fn pins(&self) -> Pins {
        self.pins
    }

    /// Whether [`Ports::read`] would find nothing new.
    #[inline]
    pub(super) fn is_unchanged(&self) -> bool {
        !self.shared && self.inputs.iter().all(|input| input.lane.raw() == input.seen)
    }

    #[inline]
    pub(super) fn read(&mut self) {
        let before = self.data;
        for index in 0..self.inputs.len() {
            if self.inputs[index].lane.raw() != self.inputs[index].seen {
                self.take(index);
            }
        }
        // A net that has not moved since the flash wrote may still be waiting for eval().
        if self.shared && (!std::mem::take(&mut self.unsettled) || self.data != before) {
            let enable = Bits::known(self.written.enable.into());
            self.pins.set_bits(Pin::DqOut, Bits::known(self.written.value.into()).gated(enable));
        }
    }

    #[inline]
    fn take(&mut self, index: usize) {
        let Input { lane, carries, spread, seen } = &mut self.inputs[index];
        *seen = lane.raw();
        let lines = |bits: u8| u32::from((bits & lane.mask) >> lane.shift) * *spread;
        let merge = |old: u32| old & !lines(!0) | lines(*seen ^ lane.flip);
        match *carries {
            Carries::Pin(pin) => {
                return self.pins.set_bits(pin, Bits::known(merge(self.pins.bits(pin).value)));
            }
            Carries::Data => self.data = merge(self.data),
            Carries::Enable => self.enable = merge(self.enable),
        }
        self.pins.set_bits(Pin::Dq, Bits::known(self.data).gated(Bits::known(self.enable)));
    }

    /// Returns whether a port changed. While the outputs stay the same, the ports are left to other
    /// devices on the bus.
    #[inline]
    pub(super) fn write(&mut self, outputs: Outputs) -> bool {
        outputs != self.written && self.put(outputs)
    }

    #[inline]
    fn put(&mut self, outputs: Outputs) -> bool {
        self.written = outputs;
        let mut changed = false;
        for output in &self.outputs {
            let data = outputs.value & outputs.enable | output.pull & !outputs.enable;
            let lines = if output.is_enable { outputs.enable } else { data };
            changed |= output.lane.put(lines >> output.line);
        }
        self.unsettled |= changed;
        changed
    }
}
