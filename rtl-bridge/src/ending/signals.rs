//! Signals that end a process. Each still does what it did without norvip, after the reports.
//!
//! A handler may not allocate, and the simulation may be hung far from any flash. So the handler
//! only wakes a thread, which completes the files.

use std::ffi::{c_int, c_void};
use std::io::{PipeReader, Read};
use std::mem::{transmute, zeroed};
use std::os::fd::IntoRawFd;
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;
use std::{process, thread};

use libc::{SIG_DFL, SIG_IGN, SIGABRT, sigaction, siginfo_t};

use super::{Cause, End, end_all, is_any_busy, poll};

type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

struct Watched {
    signal: c_int,
    cause: Cause,
    /// What the program had asked for.
    earlier: OnceLock<sigaction>,
}

static WATCHED: [Watched; 4] = [
    Watched { signal: libc::SIGTERM, cause: Cause::Terminate, earlier: OnceLock::new() },
    Watched { signal: libc::SIGINT, cause: Cause::Interrupt, earlier: OnceLock::new() },
    Watched { signal: libc::SIGHUP, cause: Cause::HangUp, earlier: OnceLock::new() },
    Watched { signal: SIGABRT, cause: Cause::Abort, earlier: OnceLock::new() },
];

/// In a byte for the thread, beside the signal's number: send it again in a moment.
const AGAIN: u8 = 0x80;
/// How often a signal is put off. With many threads, one may always be inside a flash.
const MOST_TRIES: u32 = 1_000;
/// How long the files may take. A pipe that nobody reads must not keep the process alive.
const GRACE_MS: u32 = 10_000;

/// The process that has the thread, since `fork` copies none, and the pipe to it.
static PROCESS: AtomicU32 = AtomicU32::new(0);
static PIPE: AtomicI32 = AtomicI32::new(-1);
static DYING: AtomicBool = AtomicBool::new(false);
static ENDED: AtomicBool = AtomicBool::new(false);
static TRIES: AtomicU32 = AtomicU32::new(0);

pub(super) fn watch() {
    static STARTING: Mutex<()> = Mutex::new(());
    let _starting = STARTING.lock().unwrap_or_else(PoisonError::into_inner);
    // Without the thread, a signal leaves the `incomplete` reports of the run's start.
    if !has_thread() && start_thread().is_ok() {
        WATCHED.iter().filter(|watched| watched.earlier.get().is_none()).for_each(install);
    }
}

/// Keeps a thread from exiting with a status of its own while a signal is ending the process.
pub(super) fn await_death() {
    while DYING.load(SeqCst) && has_thread() {
        thread::sleep(Duration::from_secs(1));
    }
}

fn has_thread() -> bool {
    PROCESS.load(SeqCst) == process::id()
}

fn start_thread() -> std::io::Result<()> {
    let (reader, writer) = std::io::pipe()?;
    // SAFETY: the sets outlive the calls. The thread inherits a full mask, so that it takes none of
    // the program's signals.
    unsafe {
        let (mut all, mut old) = (zeroed(), zeroed());
        libc::sigfillset(&raw mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const all, &raw mut old);
        let spawned = thread::Builder::new().name("norvip-signals".into()).spawn(|| serve(reader));
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const old, null_mut());
        spawned?;
    }
    PIPE.store(writer.into_raw_fd(), SeqCst);
    PROCESS.store(process::id(), SeqCst);
    Ok(())
}

fn serve(mut requests: PipeReader) {
    let mut request = [0];
    while requests.read_exact(&mut request).is_ok() {
        let signal = c_int::from(request[0] & !AGAIN);
        if request[0] & AGAIN != 0 {
            thread::sleep(Duration::from_micros(100));
            // SAFETY: it takes only numbers.
            unsafe { libc::kill(libc::getpid(), signal) };
        } else if signal == SIGABRT {
            end_all(End::Abort);
            ENDED.store(true, SeqCst);
        } else {
            let _ = thread::Builder::new().spawn(move || {
                thread::sleep(Duration::from_millis(GRACE_MS.into()));
                die(signal);
            });
            end_all(End::Death);
            die(signal);
        }
    }
}

fn action(signal: c_int) -> sigaction {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action = zeroed();
        sigaction(signal, null(), &raw mut action);
        action
    }
}

fn install(watched: &Watched) {
    let earlier = *watched.earlier.get_or_init(|| action(watched.signal));
    // The first process of a container cannot die of a signal that it has no handler for.
    let is_immune = earlier.sa_sigaction == SIG_DFL && process::id() == 1;
    if earlier.sa_sigaction == SIG_IGN || is_immune && watched.signal != SIGABRT {
        return;
    }
    let mut ours = earlier;
    ours.sa_sigaction = handle as Handler as usize;
    ours.sa_flags = match earlier.sa_sigaction {
        SIG_DFL => libc::SA_RESTART,
        _ => earlier.sa_flags & !libc::SA_RESETHAND,
    } | libc::SA_SIGINFO;
    // SAFETY: the handler has the signature that SA_SIGINFO asks for.
    unsafe { sigaction(watched.signal, &raw const ours, null_mut()) };
}

/// Calls nothing that allocates or waits for a lock.
extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let Some(watched) = WATCHED.iter().find(|watched| watched.signal == signal) else { return };
    let Some(earlier) = watched.earlier.get() else { return };
    watched.cause.happen();
    let errno = errno::errno();
    // If not, a later handler of the program's has called this one, and decides what happens.
    let in_charge = action(signal).sa_sigaction == handle as Handler as usize;
    if signal == SIGABRT && ask(signal, 0) {
        poll(GRACE_MS, || ENDED.swap(false, SeqCst).then_some(()));
    }
    if earlier.sa_sigaction != SIG_DFL {
        // The program's handler may call `exit`, which cannot end a flash in the middle of a step.
        let wait = in_charge && signal != SIGABRT && is_any_busy();
        if !(wait && TRIES.fetch_add(1, SeqCst) < MOST_TRIES && ask(signal, AGAIN)) {
            TRIES.store(0, SeqCst);
            pass_on(earlier, signal, info, context);
        }
    } else if in_charge && signal != SIGABRT && has_thread() {
        if !DYING.swap(true, SeqCst) && !ask(signal, 0) {
            die(signal);
        }
        // Not for long: the interrupted code may hold a lock that the thread needs.
        thread::sleep(Duration::from_millis(100));
    } else if in_charge {
        die(signal);
    }
    errno::set_errno(errno);
}

/// Sends the thread a request, and returns whether there is a thread to take it.
fn ask(signal: c_int, flags: u8) -> bool {
    let request = signal as u8 | flags;
    // SAFETY: it reads the one byte.
    has_thread() && unsafe { libc::write(PIPE.load(SeqCst), (&raw const request).cast(), 1) } == 1
}

fn pass_on(earlier: &sigaction, signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the address is that of the program's handler, whose flags give its signature.
    unsafe {
        if earlier.sa_flags & libc::SA_RESETHAND != 0 {
            libc::signal(signal, SIG_DFL);
        }
        if earlier.sa_flags & libc::SA_SIGINFO != 0 {
            transmute::<usize, Handler>(earlier.sa_sigaction)(signal, info, context);
        } else {
            transmute::<usize, extern "C" fn(c_int)>(earlier.sa_sigaction)(signal);
        }
    }
}

/// Ends the process by the signal's default action.
fn die(signal: c_int) {
    // SAFETY: the set outlives the calls, and a signal handler may make each of them.
    unsafe {
        let mut only = zeroed();
        libc::sigemptyset(&raw mut only);
        libc::sigaddset(&raw mut only, signal);
        libc::signal(signal, SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const only, null_mut());
        libc::raise(signal);
    }
}
