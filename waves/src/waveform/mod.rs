//! The annotated VCD, and the save files that open it in a viewer.
//! It is handed samples and marks, and knows no session or report.

pub(crate) mod annotation;
mod live;
mod sample;
pub(crate) mod viewer;
mod wire;

pub(crate) use self::live::Waveform;
pub(crate) use self::sample::{Sample, shown_pins};
