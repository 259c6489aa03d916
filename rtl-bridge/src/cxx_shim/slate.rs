//! What the header needs for the calls that it answers by itself.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What `norvip::tied` reads, and any other lane that has no port.
pub(super) static ZERO: u64 = 0;

/// `norvip::detail::Slate`, where its fields are explained. Times are in ticks.
#[repr(C)]
pub(super) struct Slate {
    /// The one field that another thread reads.
    now: AtomicU64,
    pub deadline: u64,
    pub window: usize,
    pub watched: u64,
    pub seen: u64,
    pub port: usize,
    pub settles: u64,
    pub lane: u8,
    pub bits: [u8; 2],
    pub is_planned: bool,
}

const _: () = assert!(size_of::<usize>() != 8 || size_of::<Slate>() == 64);

impl Slate {
    #[inline(always)]
    pub(super) fn now(&self) -> u64 {
        self.now.load(Relaxed)
    }

    #[inline(always)]
    pub(super) fn set_now(&self, now: u64) {
        self.now.store(now, Relaxed);
    }

    /// Makes the next step call the library, whatever its levels.
    pub(super) fn forget_levels(&mut self) {
        self.seen = !self.watched;
    }

    /// Keeps the header away from the ports, which may go.
    pub(super) fn close(&mut self) {
        (self.deadline, self.watched) = (u64::MAX, 0);
        self.window = (&raw const ZERO).expose_provenance();
        self.forget_levels();
    }
}
