//! A pin-accurate NOR flash model that checks every edge against the datasheet.
//!
//! The model knows no simulator. Its caller gives a [`Flash`] the [`Time`] and the [`Pins`], and
//! gets back [`Outputs`], the time of the next change, and [`Event`]s.

#![forbid(unsafe_code)]

mod aliases;
mod array;
mod checker;
mod chip;
mod coverage;
mod cycle;
mod error;
mod event;
mod fault;
mod flash;
mod image;
mod level;
mod master;
mod message;
mod parallel;
mod part;
mod pins;
mod random;
mod rule;
mod settings;
mod spi;
#[doc(hidden)]
pub mod suggest;
#[doc(hidden)]
pub mod text;
mod time;

pub use chip::Wear;
pub use coverage::CoverPoint;
pub use error::Error;
pub use event::{Event, Margin, Note, Outcome, Transaction, Violation, Watch};
pub use fault::Fault;
pub use flash::Flash;
pub use image::{ByteOrder, ImageFormat, ImageOptions};
pub use level::{Bits, Level, Outputs};
pub use master::{Segment, SpiMaster, SpiTiming, Target};
pub use part::{Bus, CycleTime, Instruction, Limit, Part};
pub use pins::{Pin, Pins, Wiring};
pub use rule::{Rule, Severity};
#[doc(hidden)]
pub use settings::SettingInfo;
pub use settings::{Corner, Settings, Start};
#[doc(hidden)]
pub use spi::Forecast;
pub use time::Time;
