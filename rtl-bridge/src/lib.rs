//! C++, DPI, VPI and VHPIDIRECT front ends for norvip.

use norvip_startup as _;

mod cxx_shim;
mod dpi;
mod ending;
mod ghdl;
mod hdl;
mod icarus;
mod two_state;

#[doc(hidden)]
pub mod vpi;
