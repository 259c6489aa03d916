//! Lets SIGINT and SIGTERM end a check in order, with reports of what was found.

use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Duration;
use std::{process, thread};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, signal_name};

use super::changes::Fault;

/// How long the reports may take before the signal has its usual effect anyway.
const GRACE: Duration = Duration::from_secs(5);

/// The signal that has come, or 0.
static CAUGHT: AtomicI32 = AtomicI32::new(0);

/// Runs `work`, in which a signal stops the reading of any trace, and then dies of that signal.
///
/// The handlers stay for good, so this is for a program that ends after `work`.
#[doc(hidden)]
pub fn interruptible<T>(work: impl FnOnce() -> T) -> T {
    if let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) {
        thread::spawn(move || {
            if let Some(signal) = signals.forever().next() {
                CAUGHT.store(signal, Ordering::Relaxed);
                thread::sleep(GRACE);
                die_of(signal);
            }
        });
    }
    let result = work();
    if let signal @ 1.. = CAUGHT.load(Ordering::Relaxed) {
        die_of(signal);
    }
    result
}

fn die_of(signal: i32) -> ! {
    // A container's first process cannot die of a signal, so it takes the status that shells give.
    if process::id() != 1 {
        let _ = emulate_default_handler(signal);
    }
    process::exit(128 + signal)
}

/// Fails once a signal has come.
pub(super) fn check() -> Result<(), Fault> {
    match CAUGHT.load(Ordering::Relaxed) {
        0 => Ok(()),
        signal => {
            Err(Fault::new(format!("{} ended the check", signal_name(signal).unwrap_or_default())))
        }
    }
}
