//! The built-in SPI parts of each vendor against their datasheets.

#[allow(dead_code, reason = "shared with the tests in nor/")]
#[path = "../nor/bench.rs"]
mod bench;
mod every_part;
#[allow(dead_code, reason = "shared with the tests in nor/")]
#[path = "../nor/frame.rs"]
mod frame;
mod macronix;
mod micron;
mod winbond;
mod wires;
