//! Reports, annotated waveforms and recorded traces for norvip.
//!
//! A [`Session`] wraps one [`norvip::Flash`] with its waivers, console and output files, all chosen
//! through [`Options`]. [`merge`] joins the JSON reports of a regression.

mod annotation;
mod claim;
mod console;
mod diagram;
mod error;
mod ledger;
mod log;
mod options;
mod output;
mod report;
mod session;
mod tape;
pub mod trace;
mod viewer;
mod waivers;
mod waveform;
mod wire;
mod words;
mod worker;

#[doc(hidden)]
pub use console::Message;
pub use error::Error;
#[doc(hidden)]
pub use log::transaction_json;
pub use options::{OptionInfo, Options};
pub use report::{
    CoverPoint, Margin, Report, RuleTotal, Run, Severity, Totals, Verdict, Violation, WaiverUse,
    Wear, merge,
};
pub use session::{Expectation, Session};
