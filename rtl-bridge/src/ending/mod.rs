//! The end of the process, however it comes: every flash that is still running completes its files.

#![allow(unsafe_code, reason = "exit and signal handlers are C's")]

mod signals;

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError, TryLockError};
use std::time::Duration;

/// A flash, or all of a simulator's, as any thread may end it.
pub(crate) trait Guest: Send {
    /// Whether a thread is in the middle of a call. A signal handler asks, so this must not block.
    fn is_busy(&self) -> bool;

    /// Completes the files, and returns the status that the process is to exit with.
    fn end(&self, how: End) -> u8;
}

/// How the process ends.
#[derive(Clone, Copy)]
pub(crate) enum End {
    /// By `exit`, with this status.
    Exit(c_int),
    /// By `abort`, whose handlers may still call the flash.
    Abort,
    /// By a signal, as soon as the files are complete. Any later call of the flash is to block.
    Death,
}

impl End {
    /// Why the run did not reach its end, if no [`Cause`] tells.
    pub fn reason(self) -> Option<String> {
        match self {
            Self::Exit(0) | Self::Abort | Self::Death => None,
            Self::Exit(status) => Some(format!("the program exited with status {status}")),
        }
    }
}

/// What cuts short every run of the process. Of several, the first here is the reason given.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cause {
    Verilator,
    Icarus,
    Terminate,
    Interrupt,
    HangUp,
    Abort,
    Neighbour,
}

const CAUSES: [(Cause, &str); 7] = [
    (Cause::Verilator, "Verilator stopped at $fatal, $stop or an error"),
    (Cause::Icarus, "Icarus stopped at $fatal, $stop, a signal or an error"),
    (Cause::Terminate, "the process got SIGTERM"),
    (Cause::Interrupt, "the process got SIGINT"),
    (Cause::HangUp, "the process got SIGHUP"),
    (Cause::Abort, "abort() or an uncaught exception ended the program"),
    (Cause::Neighbour, "another flash ended the simulation"),
];

/// How often each cause has happened.
static COUNTS: [AtomicU32; CAUSES.len()] = [const { AtomicU32::new(0) }; CAUSES.len()];

impl Cause {
    /// Cuts short the runs that have begun. A signal handler may call this.
    pub fn happen(self) {
        COUNTS[self as usize].fetch_add(1, Ordering::SeqCst);
    }
}

/// The beginning of a run, to tell what has happened since.
pub(crate) struct Since([u32; CAUSES.len()]);

impl Since {
    pub fn now() -> Self {
        Self(COUNTS.each_ref().map(|count| count.load(Ordering::SeqCst)))
    }

    pub fn cause(&self) -> Option<(Cause, &'static str)> {
        let now = Self::now();
        CAUSES.into_iter().find(|&(cause, _)| now.0[cause as usize] != self.0[cause as usize])
    }
}

/// The guests, each under an address that is its own.
static GUESTS: Mutex<Vec<(usize, Box<dyn Guest>)>> = Mutex::new(Vec::new());
static STATUS_IS_OURS: AtomicBool = AtomicBool::new(false);

pub(crate) fn admit(key: usize, guest: impl Guest + 'static) {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        stay_loaded();
        hook_exit();
    });
    GUESTS.lock().unwrap_or_else(PoisonError::into_inner).push((key, Box::new(guest)));
}

/// Once this returns, nothing here uses the guest any more.
pub(crate) fn dismiss(key: usize) {
    GUESTS.lock().unwrap_or_else(PoisonError::into_inner).retain(|guest| guest.0 != key);
}

/// Starts to watch for signals. This is for the first step, when the program has set its handlers.
#[cold]
pub(crate) fn watch() {
    // Once more, to come before the destructor of a static flash, which cannot know the status.
    static HOOK: Once = Once::new();
    HOOK.call_once(hook_exit);
    signals::watch();
}

/// Says that a flash is about to make the simulator fail, so that its status is none of its own.
pub(crate) fn claim_status() {
    STATUS_IS_OURS.store(true, Ordering::Relaxed);
}

/// Ends every guest, and returns the worst status.
pub(crate) fn end_all(how: End) -> u8 {
    let end = |guest: &dyn Guest| catch_unwind(AssertUnwindSafe(|| guest.end(how))).unwrap_or(2);
    let guests = patiently(|| try_lock(&GUESTS));
    guests.and_then(|guests| guests.iter().map(|guest| end(&*guest.1)).max()).unwrap_or(0)
}

fn is_any_busy() -> bool {
    try_lock(&GUESTS).is_none_or(|guests| guests.iter().any(|guest| guest.1.is_busy()))
}

pub(crate) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

/// Tries for two seconds. The thread that is in the way may be the one that was interrupted.
pub(crate) fn patiently<T>(attempt: impl FnMut() -> Option<T>) -> Option<T> {
    poll(2_000, attempt)
}

fn poll<T>(milliseconds: u32, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    (0..milliseconds).find_map(|_| {
        attempt().or_else(|| {
            std::thread::sleep(Duration::from_millis(1));
            None
        })
    })
}

/// Ends the guests, and returns the status that is to replace the program's own, if any.
///
/// A simulator returns 0 whatever the flashes found, and to make it fail earlier would cut its
/// traces short. So the status is changed as the process exits.
fn exiting(theirs: c_int) -> Option<c_int> {
    signals::await_death();
    let theirs = if STATUS_IS_OURS.load(Ordering::Relaxed) { 0 } else { theirs };
    let ours = end_all(End::Exit(theirs));
    (theirs == 0 && ours != 0).then_some(ours.into())
}

/// Keeps `dlclose` from taking the handlers away, if this code is in a shared library.
fn stay_loaded() {
    // SAFETY: zeros are a valid `Dl_info`, whose name is a C string once `dladdr` has filled it in.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(stay_loaded as *const _, &raw mut info) != 0 {
            libc::dlopen(info.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE);
        }
    }
}

#[cfg(target_env = "gnu")]
fn hook_exit() {
    use std::ffi::c_void;

    unsafe extern "C" {
        fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    }
    extern "C" fn handler(theirs: c_int, _: *mut c_void) {
        if let Some(status) = exiting(theirs) {
            // SAFETY: glibc lets a handler call `exit`: it runs the remaining handlers, and the
            // last status counts.
            unsafe { libc::exit(status) }
        }
    }
    // SAFETY: this is glibc's signature, and the handler ignores its argument.
    unsafe { on_exit(handler, std::ptr::null_mut()) };
}

/// Only glibc tells a handler the status.
#[cfg(not(target_env = "gnu"))]
fn hook_exit() {
    extern "C" fn handler() {
        if let Some(status) = exiting(0) {
            // SAFETY: a null stream flushes all, and `_exit` may be called at any time.
            unsafe {
                libc::fflush(std::ptr::null_mut());
                libc::_exit(status)
            }
        }
    }
    // SAFETY: the handler is a plain function that lives as long as the process.
    unsafe { libc::atexit(handler) };
}
