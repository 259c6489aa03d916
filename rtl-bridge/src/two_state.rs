//! What the front ends for Verilator share.

use std::sync::atomic::{AtomicBool, Ordering};

use norvip_waves::Session;

use crate::ending::Cause;

/// Called by a flush callback that finds Verilator's error flag set.
#[allow(unsafe_code, reason = "C++ links to it by name")]
#[unsafe(no_mangle)]
pub(crate) extern "C" fn norvip_verilator_stopped() {
    Cause::Verilator.happen();
}

/// Notes in the reports what an `inout` hides. The console hears of it once in a process.
pub(crate) fn mention_contention(session: &mut Session, better: &str) {
    static SAID: AtomicBool = AtomicBool::new(false);
    let text = format!(
        "on Verilator an inout shows contention only where the controller drives 1 against the \
         flash's 0; {better} shows all of it"
    );
    if session.options().quiet || SAID.swap(true, Ordering::Relaxed) {
        session.note(text);
    } else {
        session.remark(text);
    }
}
