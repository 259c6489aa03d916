//! Loading and dumping memory images, through the public interface.

mod binutils;
mod containers;
mod detection;
mod dumps;
mod elf;
mod fpga;
mod fuzz;
mod loader;
mod readmemh;
mod records;
