//! A small timed SPI master, for tests of the model and of drivers.

use crate::base::{Bits, Error, Level, Pin, Pins, Time};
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

/// A stretch of a frame. `lines` is 1, 2 or 4; another number counts as 1.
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
    /// A master in mode 0 whose timing is legal for every instruction of the part.
    pub fn new(part: &Part) -> SpiMaster {
        let longest = |symbols: &[&str]| {
            let limits = symbols.iter().filter_map(|symbol| part.limit(symbol));
            limits.map(|limit| limit.time).fold(Time::from_ns(1), Time::max)
        };
        let half_period = (longest(&["fC", "fR"]) + Time(1)) / 2;
        let half =
            half_period.max(longest(&["tCH", "tCL", "tCRLH", "tCRLL", "tCLQV", "tDVCH", "tCHDX"]));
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
            self.hold(target, pins, self.timing.gap)?;
        }
        Ok(pins)
    }

    #[inline]
    fn hold<T: Target>(&self, target: &mut T, pins: Pins, time: Time) -> Result<(), T::Error> {
        let now = target.flash().time();
        target.step(now, pins)?;
        target.step(now + time, pins)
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
            self.hold(target, pins, gap)?;
            pins.set(Pin::C, mode_3);
            self.hold(target, pins, gap)?;
        }
        let resting = pins;
        pins.set(Pin::S, false);
        self.hold(target, pins, lead)?;
        let mut read = Vec::new();
        let mut byte = |lines, data| self.byte(target, &mut pins, resting, lines, data);
        for segment in segments {
            match *segment {
                Segment::Write { lines, data } => {
                    data.iter().try_for_each(|&data| byte(lines, Some(data)).map(drop))?
                }
                Segment::Exchange(data) => {
                    data.iter().try_for_each(|&data| byte(1, Some(data)).map(|q| read.push(q)))?
                }
                Segment::Read { lines, bytes } => {
                    (0..bytes).try_for_each(|_| byte(lines, None).map(|q| read.push(q)))?
                }
                Segment::Dummy(clocks) => (0..clocks).try_for_each(|_| byte(8, None).map(drop))?,
            }
        }
        pins.set(Pin::C, mode_3);
        self.hold(target, pins, lag)?;
        pins.set(Pin::S, true);
        self.hold(target, pins, gap)?;
        pins.set_bits(Pin::Dq, resting.bits(Pin::Dq));
        target.step(target.flash().time(), pins)?;
        Ok(read)
    }

    /// Clocks one byte in or out; 8 lines make it a single clock. In a one-line transfer, DQ2 and
    /// DQ3 keep the levels that they have in `resting`, as W and HOLD.
    fn byte<T: Target>(
        &self,
        target: &mut T,
        pins: &mut Pins,
        resting: Pins,
        lines: u8,
        data: Option<u8>,
    ) -> Result<u8, T::Error> {
        let lines = if matches!(lines, 2 | 4 | 8) { u32::from(lines) } else { 1 };
        let (all, rest) = ((1 << lines) - 1, resting.bits(Pin::Dq));
        let kept = if lines <= 2 { 0b1100 } else { 0 };
        let mut read = 0;
        for shift in (0..8).step_by(lines as usize).rev() {
            let driven = if data.is_some() || lines == 1 { all } else { 0 };
            let value = u32::from(data.unwrap_or(0)) >> shift & driven;
            pins.set_bits(
                Pin::Dq,
                Bits {
                    value: value | rest.value & kept,
                    unknown: !(driven | kept) | rest.unknown & kept,
                },
            );
            pins.set(Pin::C, false);
            self.hold(target, *pins, self.timing.low)?;
            let outputs = target.flash().outputs();
            read |= (u32::from(outputs.value | !outputs.enable) >> u32::from(lines == 1) & all)
                << shift;
            pins.set(Pin::C, true);
            self.hold(target, *pins, self.timing.high)?;
        }
        Ok(read as u8)
    }
}
