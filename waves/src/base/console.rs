//! Printing on the console.

use std::io::Write;

/// Prints a line on standard output. A closed pipe must not stop the reports, so it is no error.
pub(crate) fn print(text: &str) {
    let _ = std::io::stdout().write_all(format!("{text}\n").as_bytes());
}
