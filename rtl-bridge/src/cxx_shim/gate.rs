//! Ending a chip from outside the thread that steps it.

#![allow(unsafe_code, reason = "C++ owns the chip and its gate")]

use std::ptr::with_exposed_provenance;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use super::Chip;
use crate::ending::{self, Cause, End, Guest};

/// `norvip::detail::Gate`. Each call from C++ sets `inside`, and then waits while it is `shut`.
#[repr(C)]
struct Gate {
    inside: AtomicBool,
    shut: AtomicBool,
}

struct Resident {
    chip: *mut Chip,
    gate: *const Gate,
    now: *const AtomicU64,
}

// SAFETY: the gate keeps every other thread out while this one uses the chip.
unsafe impl Send for Resident {}

/// # Safety
///
/// The chip, and the gate and the slate's time at those addresses, must live until [`dismiss`].
/// Every use of the chip must pass the gate.
pub(super) unsafe fn admit(chip: *mut Chip, gate: usize, now: usize) {
    let (gate, now) = (with_exposed_provenance(gate), with_exposed_provenance(now));
    ending::admit(chip.addr(), Resident { chip, gate, now });
}

pub(super) fn dismiss(chip: *mut Chip) {
    ending::dismiss(chip.addr());
}

/// For `std::set_terminate`.
pub(super) fn terminated() {
    Cause::Abort.happen();
    ending::end_all(End::Abort);
}

impl Resident {
    fn gate(&self) -> &Gate {
        // SAFETY: the caller of `admit` vouches for it.
        unsafe { &*self.gate }
    }
}

impl Guest for Resident {
    fn is_busy(&self) -> bool {
        self.gate().inside.load(SeqCst)
    }

    fn end(&self, how: End) -> u8 {
        self.gate().shut.store(true, SeqCst);
        // A step has no fence between its store and its load. This is ample for the store to show.
        std::thread::sleep(Duration::from_millis(1));
        if ending::patiently(|| (!self.is_busy()).then_some(())).is_some() {
            // SAFETY: no thread is inside the gate, and none can pass it. The time is atomic.
            let (chip, now) = unsafe { (&mut *self.chip, &*self.now) };
            chip.abandon(now.load(SeqCst), &how.reason().unwrap_or_default());
        }
        self.gate().shut.store(matches!(how, End::Death), SeqCst);
        // The status of a C++ program is what it makes of `finish()`.
        0
    }
}
