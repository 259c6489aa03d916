//! The Rust side of `include/norvip.hpp`. `model.cpp` makes all calls but those of each edge.
//!
//! A [`Chip`] reads and writes the ports of a Verilated model in place, through the addresses that
//! the header hands over, so a step costs one call at most.

mod chip;
mod connections;
mod gate;
mod ports;
mod slate;
mod ticks;
mod window;

use chip::{Chip, not_text, open};
use gate::{admit, dismiss, terminated};
use slate::Slate;

/// Only the text of an error reaches C++.
type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

// The header calls these directly, since cxx's wrappers would cost as much as the checks.
// Their short paths cannot panic, and the others catch it.

#[allow(unsafe_code, reason = "C++ links to it by name")]
#[unsafe(no_mangle)]
extern "C" fn norvip_chip_edge(chip: &mut Chip, now: u64, slate: &mut Slate, levels: u64) -> i32 {
    chip.edge(now, slate, levels)
}

#[allow(unsafe_code, reason = "C++ links to it by name")]
#[unsafe(no_mangle)]
extern "C" fn norvip_chip_step(chip: &mut Chip, now: u64, slate: &mut Slate) -> i32 {
    chip.step(now, slate)
}

#[allow(unsafe_code, reason = "C++ links to it by name")]
#[unsafe(no_mangle)]
extern "C" fn norvip_chip_advance(chip: &mut Chip, now: u64, slate: &mut Slate) -> i32 {
    chip.advance(now, slate)
}

#[allow(unsafe_code, reason = "cxx generates the foreign boundary")]
#[cxx::bridge(namespace = "norvip::detail")]
mod ffi {
    /// `norvip::Signal`.
    struct Port {
        /// Of a C++ integer of `size` bytes; 0 for a constant.
        address: usize,
        size: u32,
        first: u32,
        width: u32,
        has_width: bool,
        inverted: bool,
        pulled_up: bool,
        /// Empty if none is given.
        name: String,
    }

    /// In the order of `norvip::Pin::Form`.
    enum Form {
        Plain,
        Split,
        Inout,
    }

    /// `norvip::Pin`.
    struct Connection {
        name: String,
        form: Form,
        ports: Vec<Port>,
    }

    /// `norvip::Option`.
    struct Setting {
        name: String,
        value: String,
    }

    struct ViolationRow {
        rule: String,
        severity: String,
        time_ps: u64,
        has_measured: bool,
        measured_ps: i64,
        has_limit: bool,
        limit_ps: i64,
        count: u64,
        message: String,
        help: String,
        instruction: String,
        waiver: String,
    }

    struct HintRow {
        rule: String,
        time_ps: u64,
        count: u64,
        message: String,
        help: String,
        explains: Vec<String>,
    }

    struct MarginRow {
        rule: String,
        worst_ps: i64,
        limit_ps: i64,
        slack_ps: i64,
        time_ps: u64,
    }

    extern "Rust" {
        #[cxx_name = "RustSlate"]
        type Slate;
    }

    extern "Rust" {
        type Chip;

        unsafe fn open(
            precision: i32,
            part: String,
            pins: Vec<Connection>,
            options: Vec<Setting>,
        ) -> Result<Box<Chip>>;

        unsafe fn admit(chip: *mut Chip, gate: usize, now: usize);
        unsafe fn dismiss(chip: *mut Chip);
        fn terminated();
        fn not_text(text: &str) -> String;

        fn error(&self) -> &str;

        fn is_inherited(&self) -> bool;
        fn size(&self) -> u32;
        fn part(&self) -> &str;
        fn violation_count(&self, which: String) -> Result<u64>;
        fn hint_count(&self, which: String) -> Result<u64>;
        fn violations(&mut self) -> Result<Vec<ViolationRow>>;
        fn hints(&self) -> Result<Vec<HintRow>>;
        fn margins(&mut self) -> Result<Vec<MarginRow>>;
        fn report(&mut self) -> Result<String>;

        fn read(&mut self, now: u64, slate: &mut Slate, at: u32, length: usize) -> Result<Vec<u8>>;
        fn write(&mut self, now: u64, slate: &mut Slate, at: u32, data: &[u8]) -> Result<()>;
        fn load(
            &mut self,
            now: u64,
            slate: &mut Slate,
            path: String,
            options: Vec<Setting>,
        ) -> Result<()>;
        fn dump(&mut self, now: u64, slate: &mut Slate, path: String) -> Result<()>;
        fn set_power(&mut self, now: u64, slate: &mut Slate, on: bool) -> Result<()>;
        fn inject(&mut self, now: u64, slate: &mut Slate, fault: String) -> Result<()>;
        fn finish(&mut self, now: u64, slate: &mut Slate) -> Result<u8>;
        fn abandon(&mut self, now: u64, cut_short: &str);
    }
}
