//! SIGTERM in a process whose own handler is Python's, which waits until Python next runs.
//!
//! With its clock in HDL a simulation may never run Python again, and must die all the same.

use std::ffi::c_int;
use std::mem::{transmute, zeroed};
use std::ptr::null;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// How long Python's handler has to start, and to cancel the alarm.
const GRACE_SECONDS: u32 = 2;

static PYTHONS: AtomicUsize = AtomicUsize::new(libc::SIG_DFL);
static RECEIVED: AtomicBool = AtomicBool::new(false);

/// Whether SIGTERM has come, so that a callback should give Python a turn.
#[inline]
pub fn is_terminating() -> bool {
    RECEIVED.load(Ordering::Relaxed)
}

fn handler() -> libc::sighandler_t {
    // SAFETY: zeros are a valid `sigaction`, and a null action only asks for the present one.
    unsafe {
        let mut present: libc::sigaction = zeroed();
        libc::sigaction(libc::SIGTERM, null(), &raw mut present);
        present.sa_sigaction
    }
}

fn handle(signal: c_int, with: extern "C" fn(c_int)) {
    // SAFETY: zeros are a valid `sigaction`: with no flags, it interrupts calls as Python's does.
    // Both handlers below make only calls that are safe in one, as this is.
    unsafe {
        let mut action: libc::sigaction = zeroed();
        action.sa_sigaction = with as libc::sighandler_t;
        libc::sigaction(signal, &raw const action, std::ptr::null_mut());
    }
}

extern "C" fn terminating(signal: c_int) {
    RECEIVED.store(true, Ordering::Relaxed);
    handle(libc::SIGALRM, overdue);
    // SAFETY: `alarm` is safe in a handler, and `PYTHONS` was stored before this became one.
    unsafe {
        libc::alarm(GRACE_SECONDS);
        transmute::<usize, extern "C" fn(c_int)>(PYTHONS.load(Ordering::Relaxed))(signal);
    }
}

extern "C" fn overdue(_: c_int) {
    // SAFETY: these calls are safe in a handler.
    unsafe {
        libc::signal(libc::SIGTERM, libc::SIG_DFL);
        libc::kill(libc::getpid(), libc::SIGTERM);
    }
}

/// If nothing handles SIGTERM, has `install` give it Python's handler, with an alarm behind that.
pub fn handle_termination<E>(install: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
    // The first process of a container ignores the signal, and could not die of it.
    if handler() == libc::SIG_DFL && std::process::id() != 1 {
        install()?;
        if ![libc::SIG_DFL, libc::SIG_IGN].contains(&handler()) {
            PYTHONS.store(handler(), Ordering::Relaxed);
            handle(libc::SIGTERM, terminating);
        }
    }
    Ok(())
}
