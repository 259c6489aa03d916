//! Reports, annotated waveforms and recorded traces for norvip.
//!
//! A [`Session`] wraps one [`norvip::Flash`] with its waivers, console and output files, all chosen
//! through [`Options`]. [`merge`] joins the JSON reports of a regression.

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct Manual;

mod base;
#[doc(hidden)]
pub mod fit;
mod report;
mod session;
pub mod trace;
mod waveform;

#[doc(hidden)]
pub use base::console::{harmless, one_line, print};
pub use base::error::Error;
pub use report::{
    CoverPoint, Hint, Margin, Report, RuleTotal, Run, Severity, Totals, Verdict, Violation,
    WaiverUse, Wear,
};
#[doc(hidden)]
pub use session::console::Message;
#[doc(hidden)]
pub use session::log::transaction_json;
pub use session::options::{OptionInfo, Options};
pub use session::publish::merge;
pub use session::{Expectation, Session};
