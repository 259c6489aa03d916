//! The one VPI layer, linked into the Python extension and into the Icarus module.
//!
//! A [`Harness`] maps the design's signals to the flash's pins, and knows no simulator. A
//! [`Follower`] runs one from the simulator's callbacks; cocotb's coroutine runs the same one
//! where there is no usable VPI.

#![allow(unsafe_code)]

mod callback;
mod clock;
pub(crate) mod ffi;
mod follower;
mod harness;
mod inout;
mod scope;
mod signal;
mod tap;
mod termination;

pub use callback::at_end;
pub use clock::{Clock, Precision};
pub use follower::Follower;
pub use harness::{Harness, Write};
pub use scope::signals_in;
pub use signal::Signal;
pub use tap::{Role, Tap};
pub use termination::{handle_termination, is_terminating};

/// Why the flash cannot follow, or has stopped following, a simulation.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The process is not a simulator with VPI.
    #[error("no simulator with VPI is running: {0} was not found")]
    NoSimulator(String),
    /// The design has no signal of this name.
    #[error("the simulator has no signal named {0}")]
    NoSignal(String),
    /// The signal is too wide, or of a kind that the simulator cannot watch.
    #[error("the simulator cannot follow {0}: use a net or variable of up to 32 bits")]
    Unwatchable(String),
    /// The time step is longer than the output delays allow.
    #[error(
        "the simulator's time precision is {0}, too coarse for the flash's output delays of a few \
         nanoseconds: use 1 ns or finer, for example with `timescale 1ns/1ps"
    )]
    Precision(String),
    /// What the flash writes to a signal does not stay there.
    #[error(
        "the flash cannot drive {0}, because something else does: connect its output to a \
         top-level input or to a variable that nothing assigns"
    )]
    Undrivable(String),
    /// What the flash writes to an inout net does not stay there.
    #[error(
        "the flash cannot drive {0}: Verilator lets no testbench drive an inout net, so connect \
         the controller's separate in, out and enable signals"
    )]
    UndrivableInout(String),
    /// The model refused a step.
    #[error("{0}")]
    Model(String),
    /// A bug in norvip.
    #[error("norvip has panicked, and no longer follows the pins")]
    Panicked,
}
