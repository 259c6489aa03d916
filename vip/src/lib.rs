//! A pin-accurate NOR flash model that checks every edge against the datasheet.
//!
//! The model knows no simulator. Its caller gives a [`Flash`] the [`Time`] and the [`Pins`], and
//! gets back [`Outputs`], the time of the next change, and [`Event`]s.

#![forbid(unsafe_code)]

mod base;
mod chip;
mod flash;
mod hints;
mod image;
mod master;
mod memory;
mod parallel;
mod part;
mod rules;
mod spi;

pub use base::{Bits, Bus, Error, Level, Outputs, Pin, Pins, Time, Wiring};
#[doc(hidden)]
pub use base::{suggest, text};
#[doc(hidden)]
pub use chip::SettingInfo;
pub use chip::{Corner, Settings, Start, Wear};
pub use flash::Flash;
pub use image::{ByteOrder, ImageFormat, ImageOptions};
pub use master::{Segment, SpiMaster, SpiTiming, Target};
pub use memory::Fault;
pub use part::{CycleTime, Instruction, Limit, Part};
pub use rules::{
    CoverPoint, Event, Hint, Margin, Note, Outcome, Rule, Severity, Transaction, Violation, Watch,
};
#[doc(hidden)]
pub use rules::{Glimpse, Scene};
#[doc(hidden)]
pub use spi::{Forecast, Replayed};
