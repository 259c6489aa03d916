//! The cells, the self-timed cycles that change them, and their faults.
//! It knows no bus.

pub(crate) mod array;
pub(crate) mod cycle;
mod fault;

pub use self::fault::Fault;
