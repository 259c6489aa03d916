//! The private native module behind `norvip` and `cocotbext.norvip`. It converts types, and holds
//! no flash, waiver or report logic. Its stub is `python/norvip/_native.pyi`.

mod backend;
mod history;
mod model;
mod taps;

use std::ffi::OsString;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use norvip::{Bus, Part, Pin};
use norvip_bridge::vpi;
use norvip_waves::Options;
use norvip_waves::trace::stems_of;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(
    norvip,
    Error,
    PyException,
    "A part, setting, file or connection cannot be used. The message says why."
);
pyo3::create_exception!(norvip._native, Unreachable, Error, "VPI cannot reach a signal.");

fn error(cause: impl Display) -> PyErr {
    Error::new_err(harmless(&cause.to_string()))
}

fn find(part: &Path) -> PyResult<Part> {
    Part::find(&part.to_string_lossy()).map_err(error)
}

/// The full names of the built-in parts.
#[pyfunction]
fn parts() -> Vec<&'static str> {
    Part::builtin().iter().map(Part::name).collect()
}

/// A part's bus, its full name, and whether each of its data lines goes only one way.
#[pyfunction]
fn describe(part: PathBuf) -> PyResult<(&'static str, &'static str, bool)> {
    let part = find(&part)?;
    let bus = if part.bus() == Bus::Spi { "spi" } else { "parallel" };
    Ok((bus, part.name(), !part.pins().contains(&Pin::Dq)))
}

/// The stems of a pin's usual names: those that only flash pins have, and those that others do too.
#[pyfunction]
fn stems(bus: &str, pin: &str) -> PyResult<(Vec<&'static str>, Vec<&'static str>)> {
    let bus = if bus == "spi" { Bus::Spi } else { Bus::Parallel };
    Ok(stems_of(pin.parse().map_err(error)?, bus))
}

/// Refuses a time step of 10 to the power of `exponent` seconds if it is too coarse.
#[pyfunction]
fn check_precision(exponent: i32) -> PyResult<()> {
    vpi::Precision::new(exponent).map(drop).map_err(error)
}

/// The names of the signals in a scope of the running simulation.
#[pyfunction]
fn signals_in(scope: &str) -> PyResult<Vec<String>> {
    vpi::signals_in(scope).map_err(error)
}

/// The text with nothing that a CI runner would take for a command.
#[pyfunction]
fn harmless(text: &str) -> String {
    norvip_waves::harmless(text)
}

/// Leaves no earlier run's reports standing for a flash that was refused.
#[pyfunction]
fn retire_reports(settings: Vec<(String, String)>) {
    let mut options = Options::default();
    for (name, text) in &settings {
        // A setting that is wrong may be why it was refused.
        let _ = options.set(name, text);
    }
    options.retire_reports();
}

/// If nothing handles SIGTERM, calls `install` to set a handler, which gets two seconds to start.
#[pyfunction]
fn handle_termination(install: &Bound<'_, PyAny>) -> PyResult<()> {
    vpi::handle_termination(|| install.call0().map(drop))
}

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| norvip_cli::run(arguments))
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::model::Model;
    #[pymodule_export]
    use super::{
        Error, Unreachable, check_precision, command, describe, handle_termination, harmless,
        parts, retire_reports, signals_in, stems,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
