//! Reading and writing a Verilated model's ports, a byte at a time.

#![allow(unsafe_code, reason = "the ports are C++ variables")]

use norvip::{Bits, Outputs, Pin, Pins};

use super::slate::{Slate, ZERO};
use super::window::window;

/// Some bits of one byte of a port.
#[derive(Clone, Copy)]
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

    #[inline(always)]
    fn raw(&self) -> u8 {
        // SAFETY: the caller of `new` vouches for the byte.
        unsafe { self.byte.read() }
    }

    /// Returns the bits of the port that this changed.
    #[inline(always)]
    fn put(&self, bits: u8) -> u8 {
        let old = self.raw();
        let changed = (bits ^ old) & self.mask;
        // SAFETY: the caller of `new` vouches for the byte.
        unsafe { self.byte.write(old ^ changed) };
        changed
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
#[derive(Clone, Copy)]
pub(super) struct Input {
    lane: Lane,
    carries: Carries,
    /// Times the lane's bits, this gives the lines: it shifts them, or spreads one bit over several.
    spread: u32,
    /// The byte as it was last read.
    seen: u8,
}

impl Input {
    pub(super) fn new(lane: Lane, carries: Carries, spread: u32) -> Self {
        Self { lane, carries, spread, seen: 0 }
    }

    /// An input with no bits, which never changes.
    fn none() -> Self {
        let lane = Lane { byte: (&raw const ZERO).cast_mut().cast(), mask: 0, flip: 0, shift: 0 };
        Self::new(lane, Carries::Data, 0)
    }

    #[inline(always)]
    fn is_unchanged(&self) -> bool {
        self.lane.raw() == self.seen
    }

    #[inline]
    fn read(&mut self, levels: &mut Levels) {
        let Self { lane, carries, spread, .. } = *self;
        self.seen = lane.raw();
        let lines = |bits: u8| u32::from((bits & lane.mask) >> lane.shift) * spread;
        let merge = |old: u32| old & !lines(!0) | lines(self.seen ^ lane.flip);
        let Levels { pins, data, enable } = levels;
        match carries {
            Carries::Pin(pin) => {
                return pins.set_bits(pin, Bits::known(merge(pins.bits(pin).value)));
            }
            Carries::Data => *data = merge(*data),
            Carries::Enable => *enable = merge(*enable),
        }
        pins.set_bits(Pin::Dq, Bits::known(*data).gated(Bits::known(*enable)));
    }
}

/// A lane that the flash writes.
pub(super) struct Output {
    lane: Lane,
    /// Turns the data lines so that the lane's own come under its mask.
    rotation: u32,
    /// The lane's bits while the flash does not drive them.
    floating: u8,
}

impl Output {
    /// `line` is the data line of the lane's lowest bit.
    pub(super) fn new(lane: Lane, line: u32, pulled_up: bool) -> Self {
        let rotation = u32::from(lane.shift).wrapping_sub(line) % 8;
        Self { lane, rotation, floating: if pulled_up { !0 } else { 0 } }
    }

    /// The lane's bits for these levels of the data lines.
    #[inline(always)]
    fn bits(&self, value: u8, enable: u8) -> u8 {
        let lines = (value ^ self.floating) & enable ^ self.floating;
        lines.rotate_left(self.rotation) ^ self.lane.flip
    }

    #[inline(always)]
    fn put(&self, value: u8, enable: u8) -> u8 {
        self.lane.put(self.bits(value, enable))
    }
}

/// The only output lane of a flash, with its bits for each enable and value of four data lines.
struct Lone {
    lane: Lane,
    bits: [u8; 256],
}

impl Lone {
    #[inline(always)]
    fn bits(&self, outputs: Outputs) -> u8 {
        self.bits[usize::from(outputs.enable << 4 | outputs.value)]
    }
}

/// What the inputs have shown.
struct Levels {
    pins: Pins,
    /// The controller's side of the data lines, from which [`Pin::Dq`] is made.
    data: u32,
    enable: u32,
}

/// The flash's side of a tristate net that the data inputs show.
struct Net {
    enables: Vec<Output>,
    /// Whether the flash has changed its drive since the net was last read.
    unsettled: bool,
}

/// All the ports of one flash.
pub(super) struct Ports {
    /// The SPI clock, whose edges are nearly all the changes there are.
    clock: Input,
    /// The other inputs. An SPI flash seldom has more than the first four, which need no loop.
    first: [Input; 4],
    rest: Vec<Input>,
    /// Whether there is neither a `rest` nor a `net`.
    is_simple: bool,
    levels: Levels,
    outputs: Vec<Output>,
    lone: Option<Lone>,
    /// The value and the enables that the flash last put, or that the header puts in the end.
    written: [u8; 2],
    net: Option<Net>,
}

impl Ports {
    /// `enable` has the data lines that the controller always drives. `enables` are the ports for
    /// the flash's own, if it shares a net with the controller.
    pub(super) fn new(
        mut inputs: Vec<Input>,
        outputs: Vec<Output>,
        enables: Vec<Output>,
        enable: u32,
    ) -> Self {
        // Address lines that the controller lacks are low.
        let mut levels = Levels { pins: Pins::default().with(Pin::A, false), data: 0, enable };
        inputs.iter_mut().for_each(|input| input.read(&mut levels));
        let clock = inputs.iter().position(|input| input.carries == Carries::Pin(Pin::C));
        let clock = clock.map_or_else(Input::none, |index| inputs.remove(index));
        let first = [(); 4].map(|()| inputs.pop().unwrap_or_else(Input::none));
        let net = (!enables.is_empty()).then_some(Net { enables, unsettled: false });
        let is_simple = inputs.is_empty() && net.is_none();
        let lone = match (&outputs[..], &net) {
            ([only], None) => {
                let bits = std::array::from_fn(|code| only.bits(code as u8 & 15, code as u8 >> 4));
                Some(Lone { lane: only.lane, bits })
            }
            _ => None,
        };
        let (rest, written) = (inputs, [0; 2]);
        let mut ports = Self { clock, first, rest, is_simple, levels, outputs, lone, written, net };
        ports.put_all();
        ports
    }

    pub(super) fn is_shared(&self) -> bool {
        self.net.is_some()
    }

    /// Tells the header where the ports of an SPI flash are, as far as it can use them.
    pub(super) fn show(&self, slate: &mut Slate) {
        let inputs = self.first.iter().chain(&self.rest).chain([&self.clock]);
        let lanes: Vec<_> = inputs
            .map(|input| (input.lane.byte.expose_provenance(), input.lane.mask))
            .filter(|(byte, _)| !(0..8).contains(&byte.wrapping_sub((&raw const ZERO).addr())))
            .collect();
        if let Some(window) =
            window(&lanes).filter(|_| self.clock.lane.mask != 0 && !self.is_shared())
        {
            (slate.window, slate.watched) = window;
        }
        if let Some(Lone { lane, .. }) = &self.lone {
            (slate.port, slate.lane) = (lane.byte.expose_provenance(), lane.mask);
        }
    }

    /// The levels as they were last read.
    #[inline(always)]
    pub(super) fn pins(&self) -> Pins {
        self.levels.pins
    }

    /// [`Ports::read`], with no loop if nothing but the SPI clock has changed.
    #[inline(always)]
    pub(super) fn read_sparingly(&mut self) -> bool {
        let is_calm = self.first.iter().all(Input::is_unchanged) && self.is_simple;
        if is_calm { self.read_clock() } else { self.read() }
    }

    /// Reads the SPI clock, and returns whether it has changed.
    #[inline(always)]
    fn read_clock(&mut self) -> bool {
        let Input { lane, seen, .. } = &mut self.clock;
        let (raw, was) = (lane.raw(), *seen);
        let changed = (raw ^ was) & lane.mask != 0;
        if changed {
            *seen = raw;
            self.levels.pins.toggle(Pin::C);
        }
        changed
    }

    /// Returns whether anything may have changed.
    #[inline]
    pub(super) fn read(&mut self) -> bool {
        let mut changed = self.read_clock() || self.net.is_some();
        let before = self.levels.data;
        for inputs in [&mut self.first[..], &mut self.rest] {
            for input in inputs.iter_mut().filter(|input| !input.is_unchanged()) {
                input.read(&mut self.levels);
                changed = true;
            }
        }
        // A net that has not moved since the flash wrote may still be waiting for eval().
        if let Some(net) = &mut self.net
            && (!std::mem::take(&mut net.unsettled) || self.levels.data != before)
        {
            let [value, enable] = self.written;
            let drive = Bits::known(value.into()).gated(Bits::known(enable.into()));
            self.levels.pins.set_bits(Pin::DqOut, drive);
        }
        changed
    }

    /// Returns the bits of the ports that changed. While the outputs stay the same, the ports are
    /// left to other devices on the bus.
    #[inline(always)]
    pub(super) fn write(&mut self, outputs: Outputs) -> i32 {
        let new = [outputs.value, outputs.enable];
        if std::mem::replace(&mut self.written, new) == new { 0 } else { self.put_all() }
    }

    /// [`Ports::write`] for an SPI flash that is sending. It has no branch on the data to mispredict.
    #[inline(always)]
    pub(super) fn put(&mut self, outputs: Outputs) -> i32 {
        self.assume(outputs);
        match &self.lone {
            Some(lone) => lone.lane.put(lone.bits(outputs)).into(),
            None => self.put_all(),
        }
    }

    /// Leaves the next two outputs of an SPI flash to the header, if it can write them.
    #[inline(always)]
    pub(super) fn plan(&self, slate: &mut Slate, [next, last]: [Outputs; 2]) -> bool {
        let Some(lone) = &self.lone else { return false };
        slate.bits = [lone.bits(next), lone.bits(last)];
        true
    }

    /// Takes the last outputs of a plan as written.
    #[inline(always)]
    pub(super) fn assume(&mut self, outputs: Outputs) {
        self.written = [outputs.value, outputs.enable];
    }

    #[inline(always)]
    pub(super) fn has_lone_output(&self) -> bool {
        self.lone.is_some()
    }

    #[inline(never)]
    fn put_all(&mut self) -> i32 {
        let [value, enable] = self.written;
        let mut changed = self.outputs.iter().fold(0, |any, port| any | port.put(value, enable));
        if let Some(net) = &mut self.net {
            changed = net.enables.iter().fold(changed, |any, port| any | port.put(enable, !0));
            net.unsettled |= changed != 0;
        }
        changed.into()
    }
}
