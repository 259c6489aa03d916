//! Time, levels, pins, errors and text.
//! It knows nothing else of the crate.

mod error;
mod level;
mod pins;
pub(crate) mod random;
pub mod suggest;
pub mod text;
pub(crate) mod time;

pub use self::error::Error;
pub use self::level::{Bits, Level, Outputs};
pub use self::pins::{Bus, Pin, Pins, Wiring};
pub use self::time::Time;
