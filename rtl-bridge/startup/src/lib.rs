//! The table by which Icarus Verilog starts `norvip.vpi`.
//!
//! A crate of its own is an object file of its own in `libnorvip.a`. The linker leaves that one out
//! of a program that has its own table.

#![no_std]
// This keeps the object file apart under link-time optimisation too.
#![no_builtins]
#![allow(unsafe_code, reason = "the simulator finds the table by name")]

unsafe extern "C" {
    fn norvip_vpi_startup();
}

#[unsafe(no_mangle)]
#[allow(non_upper_case_globals)]
static vlog_startup_routines: [Option<unsafe extern "C" fn()>; 2] =
    [Some(norvip_vpi_startup), None];
