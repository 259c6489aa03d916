//! Loading and dumping memory images, through the public interface.

mod binutils;
mod detection;
mod dumps;
mod elf;
mod fuzz;
mod loader;
mod readmemh;
mod records;
