//! A small timed SPI master, for tests of the model and of drivers.
//! It sees a flash only from outside.

use std::iter::repeat_n;

use crate::base::{Bits, Error, Level, Outputs, Pin, Pins, Time};
use crate::flash::Flash;
use crate::part::Part;

/// What a [`SpiMaster`] drives: a [`Flash`], or something that wraps one.
pub trait Target {
    /// Why a step can fail.
    type Error;

    /// As [`Flash::step`].
    fn step(&mut self, time: Time, pins: Pins) -> Result<(), Self::Error>;

    /// The flash, for its time, pins and outputs.
    fn flash(&self) -> &Flash;
}

impl Target for Flash {
    type Error = Error;

    #[inline]
    fn step(&mut self, time: Time, pins: Pins) -> Result<(), Error> {
        Flash::step(self, time, pins)
    }

    fn flash(&self) -> &Flash {
        self
    }
}

impl<T: Target> Target for &mut T {
    type Error = T::Error;

    #[inline]
    fn step(&mut self, time: Time, pins: Pins) -> Result<(), T::Error> {
        T::step(self, time, pins)
    }

    fn flash(&self) -> &Flash {
        T::flash(self)
    }
}

/// The waveform of a [`SpiMaster`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SpiTiming {
    /// How long C is high.
    pub high: Time,
    /// How long C is low. Data changes when C falls, and is sampled when it rises.
    pub low: Time,
    /// From S falling to the first clock's low time.
    pub lead: Time,
    /// From the last clock's high time to S rising.
    pub lag: Time,
    /// How long S is high after a frame.
    pub gap: Time,
    /// C idles high (mode 3), not low (mode 0).
    pub mode_3: bool,
}

/// A stretch of a frame. `lines` is 1, 2, 4 or 8; another number counts as 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Segment<'a> {
    /// Sends `data`.
    Write { lines: u8, data: &'a [u8] },
    /// Sends bytes on D and reads as many from Q.
    Exchange(&'a [u8]),
    /// So many clocks with the data lines released.
    Dummy(u32),
    /// Reads so many `bytes`.
    Read { lines: u8, bytes: usize },
    /// Sends `data` on both clock edges, changing it midway between them.
    WriteDtr { lines: u8, data: &'a [u8] },
    /// Reads so many `bytes` on both clock edges.
    ReadDtr { lines: u8, bytes: usize },
}

/// Sends frames to a [`Target`], from that target's own time and pins on.
///
/// A line that nobody drives reads as 1, and one that is not valid yet reads inverted.
///
/// ```
/// use norvip::{Flash, Part, Settings, SpiMaster, Wiring};
///
/// let part = Part::find("M45PE20-75")?;
/// let mut flash = Flash::new(&part, &Settings::default(), Wiring::LIVE)?;
/// let master = SpiMaster::new(&part);
/// assert_eq!(master.command(&mut flash, &[0x9F], 3)?, [0x20, 0x40, 0x12]);
/// assert_eq!(flash.events().count(), 0);
/// # Ok::<(), norvip::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SpiMaster {
    /// Its waveform.
    pub timing: SpiTiming,
}

impl SpiMaster {
    /// A master in mode 0 whose timing is legal for every instruction of the part, with the dummy
    /// counts that it is delivered with.
    pub fn new(part: &Part) -> SpiMaster {
        let longest = |symbols: &[&str]| {
            let limits = symbols.iter().filter_map(|symbol| part.strictest_limit(symbol));
            limits.fold(Time::from_ns(1), Time::max)
        };
        let half_period = (longest(&["fC", "fR"]) + Time(1)) / 2;
        let half =
            half_period.max(longest(&["tCH", "tCL", "tCRLH", "tCRLL", "tCLQV", "tDVCH", "tCHDX"]));
        let has_dtr = part.double_rate_limit("fC").is_some();
        let half = if has_dtr { half.max(longest(&["tDVCH", "tCHDX"]) * 2) } else { half };
        let half = Time::from_ns(half.as_ps().div_ceil(1_000));
        let (lead, lag) = (longest(&["tSLCH"]), longest(&["tCHSH"]));
        let gap = longest(&["tSHSL", "tSHSL2", "tSHWL", "tWHSL", "tSHQZ", "tSHCH", "tCHSL"]);
        SpiMaster { timing: SpiTiming { high: half, low: half, lead, lag, gap, mode_3: false } }
    }

    /// One frame that sends `data`, and returns what was on Q meanwhile.
    pub fn transfer<T: Target>(&self, target: &mut T, data: &[u8]) -> Result<Vec<u8>, T::Error> {
        self.frame(target, &[Segment::Exchange(data)])
    }

    /// One frame that sends `write` and then reads `read` bytes.
    pub fn command<T: Target>(
        &self,
        target: &mut T,
        write: &[u8],
        read: usize,
    ) -> Result<Vec<u8>, T::Error> {
        self.frame(
            target,
            &[Segment::Write { lines: 1, data: write }, Segment::Read { lines: 1, bytes: read }],
        )
    }

    /// Lets time pass.
    pub fn wait<T: Target>(&self, target: &mut T, time: Time) -> Result<(), T::Error> {
        let pins = self.idle(target)?;
        target.step(target.flash().time() + time, pins)
    }

    /// Changes one pin now.
    pub fn set<T: Target>(
        &self,
        target: &mut T,
        pin: Pin,
        level: impl Into<Level>,
    ) -> Result<(), T::Error> {
        let pins = self.idle(target)?;
        target.step(target.flash().time(), pins.with(pin, level))
    }

    /// The target's pins. If S or C has no level yet, it first gets its idle one for a while.
    fn idle<T: Target>(&self, target: &mut T) -> Result<Pins, T::Error> {
        let mut pins = target.flash().pins();
        if pins.get(Pin::S) == Level::X || pins.get(Pin::C) == Level::X {
            pins = pins.with(Pin::S, true).with(Pin::C, self.timing.mode_3);
            hold(target, pins, self.timing.gap)?;
        }
        Ok(pins)
    }

    /// One frame of any shape. Returns the bytes of its reading segments.
    pub fn frame<T: Target>(
        &self,
        target: &mut T,
        segments: &[Segment],
    ) -> Result<Vec<u8>, T::Error> {
        let SpiTiming { lead, lag, gap, mode_3, .. } = self.timing;
        let mut pins = self.idle(target)?;
        if (pins.get(Pin::S), pins.get(Pin::C)) != (Level::High, mode_3.into()) {
            pins.set(Pin::S, true);
            hold(target, pins, gap)?;
            pins.set(Pin::C, mode_3);
            hold(target, pins, gap)?;
        }
        let resting = pins;
        pins.set(Pin::S, false);
        hold(target, pins, lead)?;
        let mut clocking = Clocking {
            target,
            timing: self.timing,
            pins,
            resting,
            been_low: None,
            read: Vec::new(),
        };
        for segment in segments {
            match *segment {
                Segment::Write { lines, data } => {
                    clocking.bytes(lines, false, data.iter().copied().map(Some), false)?
                }
                Segment::WriteDtr { lines, data } => {
                    clocking.bytes(lines, true, data.iter().copied().map(Some), false)?
                }
                Segment::Exchange(data) => {
                    clocking.bytes(1, false, data.iter().copied().map(Some), true)?
                }
                Segment::Read { lines, bytes } => {
                    clocking.bytes(lines, false, repeat_n(None, bytes), true)?
                }
                Segment::ReadDtr { lines, bytes } => {
                    clocking.bytes(lines, true, repeat_n(None, bytes), true)?
                }
                Segment::Dummy(clocks) => {
                    clocking.bytes(8, false, repeat_n(None, clocks as usize), false)?
                }
            }
        }
        let Clocking { target, mut pins, been_low, read, .. } = clocking;
        if let Some(so_far) = been_low.filter(|_| mode_3) {
            hold(target, pins, self.timing.low - so_far)?;
        }
        pins.set(Pin::C, mode_3);
        hold(target, pins, lag)?;
        pins.set(Pin::S, true);
        hold(target, pins, gap)?;
        pins.set_bits(Pin::Dq, resting.bits(Pin::Dq));
        target.step(target.flash().time(), pins)?;
        Ok(read)
    }
}

/// Gives the target these levels from now on, and lets time pass.
#[inline]
fn hold<T: Target>(target: &mut T, pins: Pins, time: Time) -> Result<(), T::Error> {
    let now = target.flash().time();
    target.step(now, pins)?;
    target.step(now + time, pins)
}

/// The clocks of one frame.
struct Clocking<'a, T> {
    target: &'a mut T,
    timing: SpiTiming,
    pins: Pins,
    /// The levels before the frame. On one or two lines, DQ2 and DQ3 keep theirs, as W and HOLD.
    resting: Pins,
    /// For how long C has been low, if a beat at double rate has left it so.
    been_low: Option<Time>,
    read: Vec<u8>,
}

impl<T: Target> Clocking<'_, T> {
    /// Clocks bytes in or out; those that are `None` leave the lines to the flash.
    fn bytes(
        &mut self,
        lines: u8,
        double: bool,
        data: impl Iterator<Item = Option<u8>>,
        keeps: bool,
    ) -> Result<(), T::Error> {
        let lines = if matches!(lines, 2 | 4 | 8) { u32::from(lines) } else { 1 };
        let (all, rest) = ((1 << lines) - 1, self.resting.bits(Pin::Dq));
        let (kept, mut rises) = (if lines <= 2 { 0b1100 } else { 0 }, true);
        for byte in data {
            let mut read = 0;
            for shift in (0..8).step_by(lines as usize).rev() {
                let driven = if byte.is_some() || lines == 1 { all } else { 0 };
                let value = u32::from(byte.unwrap_or(0)) >> shift & driven;
                let bits = Bits {
                    value: value | rest.value & kept,
                    unknown: !(driven | kept) | rest.unknown & kept,
                };
                let outputs = self.beat(bits, rises, double, double && byte.is_some())?;
                read |= (u32::from(outputs.value | !outputs.enable) >> u32::from(lines == 1) & all)
                    << shift;
                rises = !(double && rises);
            }
            self.read.extend(keeps.then_some(read as u8));
        }
        if !rises {
            hold(self.target, self.pins, self.timing.high - self.timing.high / 2)?;
        }
        Ok(())
    }

    /// One edge that moves bits, with what leads up to it. Returns the outputs just before it.
    fn beat(
        &mut self,
        bits: Bits,
        rises: bool,
        double: bool,
        is_centred: bool,
    ) -> Result<Outputs, T::Error> {
        let SpiTiming { high, low, .. } = self.timing;
        let mut left = high - high / 2;
        if rises {
            self.pins.set(Pin::C, false);
            left = match self.been_low.take() {
                Some(so_far) => low - so_far,
                None if is_centred => {
                    hold(self.target, self.pins, low / 2).map(|()| low - low / 2)?
                }
                None => low,
            };
        }
        self.pins.set_bits(Pin::Dq, bits);
        hold(self.target, self.pins, left)?;
        let outputs = self.target.flash().outputs();
        self.pins.set(Pin::C, rises);
        self.been_low = (!rises).then_some(low / 2);
        hold(
            self.target,
            self.pins,
            self.been_low.unwrap_or(if double { high / 2 } else { high }),
        )?;
        Ok(outputs)
    }
}
