//! C++, DPI and VPI front ends for norvip.

mod cxx_shim;
mod dpi;
mod hdl;
mod icarus;

#[doc(hidden)]
pub mod vpi;
