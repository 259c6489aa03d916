//! Errors, whole output files, writing threads, the console and shared wording.
//! It knows no report, waveform or run.

pub(crate) mod console;
pub(crate) mod error;
pub(crate) mod output;
pub(crate) mod words;
pub(crate) mod worker;
