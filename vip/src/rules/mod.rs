//! The tables of rules and hints, the checker that keeps their margins, and the events it gives.
//! It knows no part.

pub(crate) mod checker;
pub(crate) mod coverage;
mod event;
pub(crate) mod message;
mod rule;
mod scene;
mod table;

pub use self::coverage::CoverPoint;
pub use self::event::{Event, Hint, Margin, Note, Outcome, Transaction, Violation, Watch};
pub use self::rule::Rule;
pub use self::scene::{Glimpse, Scene};
pub use self::table::Severity;
