//! What the instances share: the command line and the console.

#![allow(unsafe_code, reason = "the simulators print through C")]

use std::ffi::c_int;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

static STDOUT_TAKEN: AtomicBool = AtomicBool::new(false);

/// The process's own arguments. `$value$plusargs` could not show a misspelt name, and it aborts a
/// program that never called `commandArgs`.
pub(crate) fn arguments() -> Vec<String> {
    let arguments = std::env::args_os().skip(1);
    (arguments.map(|argument| argument.to_string_lossy().into_owned())).collect()
}

/// Sends the console to standard error, since a report goes to standard output.
pub(super) fn leave_stdout() {
    STDOUT_TAKEN.store(true, Ordering::Relaxed);
}

/// Prints lines that can start no CI command, with `print` unless a report goes there.
pub(super) fn say(print: fn(&str), text: &str) {
    let lines = norvip_waves::harmless(text.trim_end()) + "\n";
    if STDOUT_TAKEN.load(Ordering::Relaxed) {
        let _ = std::io::stderr().write_all(lines.as_bytes());
    } else {
        print(&lines);
    }
}

/// Prints through C's buffer, to keep the order with the testbench's own lines.
pub(super) fn print(text: &str) {
    let length = c_int::try_from(text.len()).unwrap_or(c_int::MAX);
    // SAFETY: the format reads at most `length` bytes of the text. A null stream flushes all.
    unsafe {
        libc::printf(c"%.*s".as_ptr(), length, text.as_ptr());
        libc::fflush(std::ptr::null_mut());
    }
}
