//! What the instances share: the command line, standard output and the exit status.

use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, Once, PoisonError};

use super::instance::Instance;
use crate::hdl::{Supervisor, stray_plusargs};

/// Every instance so far. They are never freed: a `final` block may call one after its end.
static HANDLES: Mutex<Vec<&'static Handle>> = Mutex::new(Vec::new());

/// What a `chandle` points at. Verilator may call from any of its threads.
pub(super) struct Handle(Mutex<Instance>);

impl Handle {
    pub fn new(path: &str) -> &'static Self {
        static EXIT_HOOK: Once = Once::new();
        EXIT_HOOK.call_once(hook_exit);
        let instance = Instance::new(Supervisor::new(path, print));
        let handle = Box::leak(Box::new(Self(Mutex::new(instance))));
        (HANDLES.lock().unwrap_or_else(PoisonError::into_inner)).push(handle);
        handle
    }

    /// Returns `None` if `action` panics.
    #[inline]
    pub fn with<T>(&self, action: impl FnOnce(&mut Instance) -> T) -> Option<T> {
        let mut instance = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let result = catch_unwind(AssertUnwindSafe(|| action(&mut instance))).ok();
        if result.is_none() {
            instance.supervisor.fail(None, &crate::vpi::Error::Panicked);
        }
        result
    }
}

fn handles() -> Vec<&'static Handle> {
    (HANDLES.lock().unwrap_or_else(PoisonError::into_inner)).clone()
}

/// The process's own arguments. `$value$plusargs` could not show a misspelt name, and it aborts a
/// program that never called `commandArgs`.
pub(super) fn arguments() -> Vec<String> {
    let arguments = std::env::args_os().skip(1);
    (arguments.map(|argument| argument.to_string_lossy().into_owned())).collect()
}

/// The first instance speaks for all of them.
pub(super) fn check_plusargs(flash: &Handle) {
    let handles = handles();
    if !handles.first().is_some_and(|&first| std::ptr::eq(first, flash)) {
        return;
    }
    let path = |handle: &&Handle| handle.with(|instance| instance.supervisor.name().to_owned());
    let paths: Vec<String> = handles.iter().filter_map(path).collect();
    if let Err(error) = stray_plusargs(&arguments(), &paths) {
        flash.with(|instance| instance.fail(&error));
    }
}

/// Prints through C's buffer, to keep the order with `$display`.
fn print(text: &str) {
    let length = c_int::try_from(text.len()).unwrap_or(c_int::MAX);
    // SAFETY: the format reads at most `length` bytes of the text. A null stream flushes all.
    unsafe {
        libc::printf(c"%.*s".as_ptr(), length, text.as_ptr());
        libc::fflush(std::ptr::null_mut());
    }
}

/// Finishes the instances whose `final` block never ran, and returns the worst status of all.
fn finish_all() -> c_int {
    let status = |handle: &Handle| handle.with(|instance| instance.finish(None)).unwrap_or(2);
    handles().into_iter().map(status).max().unwrap_or(0).into()
}

/// For `Verilated::addExitCb`: `$fatal` and `$stop` abort the process without the `final` blocks.
pub(super) extern "C" fn aborted(_: *mut c_void) {
    finish_all();
}

/// Verilator's `main` returns 0 whatever happened, and `$fatal` in a `final` block would abort
/// before traces and other flashes are complete. So the status is changed as the process exits.
#[cfg(target_env = "gnu")]
fn hook_exit() {
    unsafe extern "C" {
        fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    }
    extern "C" fn exiting(theirs: c_int, _: *mut c_void) {
        let ours = finish_all();
        if theirs == 0 && ours != 0 {
            // SAFETY: glibc lets a handler call `exit`: it runs the remaining handlers, and the
            // last status counts.
            unsafe { libc::exit(ours) }
        }
    }
    // SAFETY: this is glibc's signature, and the handler ignores its argument.
    unsafe { on_exit(exiting, std::ptr::null_mut()) };
}

#[cfg(not(target_env = "gnu"))]
fn hook_exit() {
    extern "C" fn exiting() {
        let status = finish_all();
        if status != 0 {
            // SAFETY: a null stream flushes all, and `_exit` may be called at any time.
            unsafe {
                libc::fflush(std::ptr::null_mut());
                libc::_exit(status)
            }
        }
    }
    // SAFETY: the handler is a plain function that lives as long as the process.
    unsafe { libc::atexit(exiting) };
}
