//! What the modules of `sv/norvip.sv` and the entities of `vhdl/norvip.vhd` do in any simulator.
//! `dpi`, `icarus` and `ghdl` only carry it there.

mod calls;
mod instance;
mod module;
mod parameter;
mod process;
mod setup;
mod supervisor;

pub(crate) use calls::Call;
pub(crate) use instance::{Chip, Handle, Link};
pub(crate) use module::Module;
pub(crate) use parameter::Parameter;
pub(crate) use process::arguments;
pub(crate) use setup::{Setup, is_named, stray_plusargs};
pub(crate) use supervisor::Supervisor;

/// Why an instance cannot go on. The simulation then ends with status 2.
pub(crate) type Failure = Box<dyn std::error::Error>;

/// The HDL asks for something that this library does not have.
pub(crate) fn mismatch(what: &str) -> Failure {
    let version = env!("CARGO_PKG_VERSION");
    format!("norvip {version} has no {what}: take its HDL and its library from one installation")
        .into()
}
