//! The pins of every part, and their levels at one moment.

use std::fmt;
use std::str::FromStr;

use crate::base::{Bits, Error, Level, suggest};

/// The kind of bus that a part has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bus {
    /// SPI with one, two or four data lines.
    Spi,
    /// An asynchronous address and data bus.
    Parallel,
}

/// A pin, or a bus of them, by its datasheet name. Levels are electrical: `S` is 0 when selected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Pin {
    /// SPI chip select.
    S,
    /// SPI clock.
    C,
    /// SPI data into the flash: line 0 of [`Pin::Dq`].
    D,
    /// SPI data out of the flash: line 1 of [`Pin::DqOut`].
    Q,
    /// Write protect on an SPI part, write enable on a parallel one.
    W,
    /// SPI reset.
    Reset,
    /// SPI hold.
    Hold,
    /// The supply: 1 when it is in its operating range.
    Vcc,
    /// The address bus.
    A,
    /// The data lines as the controller drives them, or the shared net: see [`Wiring`].
    Dq,
    /// The data lines as the flash drives them: see [`Wiring`].
    DqOut,
    /// Chip enable.
    E,
    /// Output enable.
    G,
    /// Reset and power-down.
    Rp,
    /// Boot-block write protect.
    Wp,
    /// 1 when the programming supply is at its programming level.
    Vpp,
    /// 1 when A9 is at the identification voltage.
    A9Vid,
    /// 1 when G is at the identification voltage.
    GVid,
    /// 1 when E is at the identification voltage.
    EVid,
    /// 1 when RP is at the boot-block unlock voltage.
    RpVhh,
}

impl Pin {
    /// Every pin.
    pub const ALL: &[Pin] = {
        use Pin::*;
        &[
            S, C, D, Q, W, Reset, Hold, Vcc, A, Dq, DqOut, E, G, Rp, Wp, Vpp, A9Vid, GVid, EVid,
            RpVhh,
        ]
    };

    /// The name in the datasheet, in `--pin` and in waveforms.
    pub const fn name(self) -> &'static str {
        const NAMES: [&str; 20] = [
            "S", "C", "D", "Q", "W", "RESET", "HOLD", "VCC", "A", "DQ", "DQ_OUT", "E", "G", "RP",
            "WP", "VPP", "A9_VID", "G_VID", "E_VID", "RP_VHH",
        ];
        NAMES[self as usize]
    }

    /// Whether a testbench must connect it. The other inputs default to inactive.
    pub const fn is_required(self, bus: Bus) -> bool {
        match bus {
            Bus::Spi => matches!(self, Pin::S | Pin::C | Pin::D),
            Bus::Parallel => matches!(self, Pin::A | Pin::Dq | Pin::E | Pin::G | Pin::W),
        }
    }

    /// The position of its first line in [`Pins`], and how many lines it can have.
    #[inline]
    const fn place(self) -> (u32, u32) {
        match self {
            Pin::Dq => (0, 8),
            Pin::D => (0, 1),
            Pin::DqOut => (8, 8),
            Pin::Q => (9, 1),
            Pin::S => (16, 1),
            Pin::C => (17, 1),
            Pin::W => (18, 1),
            Pin::Reset => (19, 1),
            Pin::Hold => (20, 1),
            Pin::Vcc => (21, 1),
            Pin::E => (22, 1),
            Pin::G => (23, 1),
            Pin::Rp => (24, 1),
            Pin::Wp => (25, 1),
            Pin::Vpp => (26, 1),
            Pin::A9Vid => (27, 1),
            Pin::GVid => (28, 1),
            Pin::EVid => (29, 1),
            Pin::RpVhh => (30, 1),
            Pin::A => (0, 32),
        }
    }

    /// Its bits in the low (value) half of a word of [`Pins`].
    #[inline]
    pub(crate) const fn mask(self) -> u64 {
        let (first, count) = self.place();
        ((1 << count) - 1) << first
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Pin {
    type Err = Error;

    fn from_str(text: &str) -> Result<Pin, Error> {
        let found = suggest::find(text, Pin::ALL.iter().map(|&pin| (pin.name(), pin)));
        found.map_err(|hint| Error::Value {
            text: text.to_owned(),
            expected: format!("a pin; {hint}"),
        })
    }
}

/// The levels of all pins at one moment.
///
/// By default the data lines float, the clock, strobes and address are X, and every optional pin
/// is inactive (`VPP` and `VCC` are on).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pins {
    /// All but the address: [`Bits::value`] in the low half, [`Bits::unknown`] in the high one.
    pub(crate) lines: u64,
    /// The address, coded the same way.
    pub(crate) address: u64,
}

impl Default for Pins {
    fn default() -> Pins {
        let mut pins = Pins { lines: 0, address: 0 };
        for &pin in Pin::ALL {
            let level = match pin {
                Pin::D | Pin::Q | Pin::Dq | Pin::DqOut => Level::Z,
                Pin::S | Pin::C | Pin::A | Pin::E | Pin::G => Level::X,
                Pin::A9Vid | Pin::GVid | Pin::EVid | Pin::RpVhh => Level::Low,
                _ => Level::High,
            };
            pins.set(pin, level);
        }
        pins
    }
}

impl Pins {
    /// Sets a pin, or every line of a bus, to a level or a `bool`.
    #[inline]
    pub fn set(&mut self, pin: Pin, level: impl Into<Level>) {
        self.set_bits(pin, level.into().into());
    }

    /// These pins with one changed.
    #[inline]
    #[must_use]
    pub fn with(mut self, pin: Pin, level: impl Into<Level>) -> Pins {
        self.set(pin, level);
        self
    }

    /// Swaps 0 and 1 on a pin that has one of these levels.
    #[doc(hidden)]
    #[inline]
    pub fn toggle(&mut self, pin: Pin) {
        *(if pin == Pin::A { &mut self.address } else { &mut self.lines }) ^= pin.mask();
    }

    /// Sets all lines of a bus. Lines that it does not have are ignored.
    #[inline]
    pub fn set_bits(&mut self, pin: Pin, bits: Bits) {
        self.update(pin, bits, pin.mask());
    }

    /// Sets one line of a bus. A line that it does not have is ignored.
    #[inline]
    pub fn set_line(&mut self, pin: Pin, line: u32, level: impl Into<Level>) {
        let (first, count) = pin.place();
        if line < count {
            self.update(pin, level.into().into(), 1 << (first + line));
        }
    }

    #[inline]
    fn update(&mut self, pin: Pin, bits: Bits, mask: u64) {
        let first = pin.place().0;
        let word = if pin == Pin::A { &mut self.address } else { &mut self.lines };
        let value = u64::from(bits.value) << first & mask;
        let unknown = u64::from(bits.unknown) << first & mask;
        *word = *word & !(mask | mask << 32) | value | unknown << 32;
    }

    /// The level of a pin, or of the first line of a bus.
    #[inline]
    pub const fn get(&self, pin: Pin) -> Level {
        self.bits(pin).line(0)
    }

    /// The levels of a bus.
    #[inline]
    pub const fn bits(&self, pin: Pin) -> Bits {
        let word = if matches!(pin, Pin::A) { self.address } else { self.lines };
        let (first, mask) = (pin.place().0, pin.mask());
        Bits {
            value: ((word & mask) >> first) as u32,
            unknown: ((word >> 32 & mask) >> first) as u32,
        }
    }
}

/// What the data lines in [`Pins`] stand for.
///
/// | `recorded` | `shared_data` | [`Pin::Dq`] | [`Pin::DqOut`] |
/// |---|---|---|---|
/// | no | no | the controller's drive, Z where it has none | unused |
/// | no | yes | the `inout` net | what the caller drives on it for the flash at this moment |
/// | yes | no | the controller's drive | the recorded chip's answer |
/// | yes | yes | the net, with the recorded answer in it | unused, but for a separate Q |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wiring {
    /// The pins come from a recording, which holds a real chip's answers.
    pub recorded: bool,
    /// Controller and flash share one net for each data line.
    pub shared_data: bool,
    /// [`Pin::Dq`] is the controller's output without its enable, so contention cannot be told.
    pub enable_unknown: bool,
    /// DQ2 and DQ3 of an SPI part are connected, so a Z there is a line that floats.
    pub all_data: bool,
}

impl Wiring {
    /// The model answers a running controller.
    pub const LIVE: Wiring =
        Wiring { recorded: false, shared_data: false, enable_unknown: false, all_data: false };
    /// The model follows a recording.
    pub const RECORDED: Wiring = Wiring { recorded: true, ..Wiring::LIVE };

    /// The same, with or without shared data lines.
    #[must_use]
    pub const fn with_shared_data(mut self, shared_data: bool) -> Wiring {
        self.shared_data = shared_data;
        self
    }
}
