//! Who moves the session's time and pins.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use norvip::{Bits, Pin, Time};
use norvip_bridge::vpi::{Follower, Harness, Precision};
use norvip_waves::Session;
use pyo3::prelude::*;

use crate::error;

pub enum Backend {
    /// The user's own calls.
    Alone(Box<Session>),
    /// A cocotb coroutine.
    Coroutine(Box<Coroutine>),
    /// The simulator's callbacks.
    Native(Attached),
    /// The session was lost in an error while it was being connected.
    Lost,
}

pub struct Coroutine {
    pub harness: Harness,
    pub precision: Precision,
    /// A function that gives the simulator's time.
    pub ticks: Py<PyAny>,
    pub attached: bool,
}

thread_local! {
    /// A follower belongs to the simulator's thread, while a Python object may go to any.
    static FOLLOWERS: RefCell<HashMap<u64, Follower>> = RefCell::default();
}

/// The key of a follower.
pub struct Attached(u64);

impl Attached {
    pub fn new(follower: Follower) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let key = NEXT.fetch_add(1, Ordering::Relaxed);
        FOLLOWERS.with_borrow_mut(|followers| followers.insert(key, follower));
        Self(key)
    }

    pub fn follower(&self) -> PyResult<Follower> {
        FOLLOWERS.with_borrow(|followers| followers.get(&self.0).cloned()).ok_or_else(|| {
            error("the flash was used from another thread; use it from the test's coroutines")
        })
    }
}

impl Drop for Attached {
    fn drop(&mut self) {
        // As the process ends, the followers may have gone first.
        let _ = FOLLOWERS.try_with(|followers| followers.borrow_mut().remove(&self.0));
    }
}

impl Backend {
    /// Brings the flash up to the simulator's time, and lends out the harness.
    pub fn harness<T>(
        &mut self,
        py: Python<'_>,
        action: impl FnOnce(&mut Harness) -> T,
    ) -> PyResult<T> {
        match self {
            Self::Native(attached) => Ok(attached.follower()?.with_harness(action)),
            Self::Coroutine(coroutine) => {
                if coroutine.attached {
                    let ticks = coroutine.ticks.call0(py)?.extract(py)?;
                    coroutine.harness.step(coroutine.precision.time(ticks)).map_err(error)?;
                }
                Ok(action(&mut coroutine.harness))
            }
            Self::Alone(_) | Self::Lost => Err(error("the flash is not connected to a simulator")),
        }
    }

    /// Likewise lends out the session.
    pub fn session<T>(
        &mut self,
        py: Python<'_>,
        action: impl FnOnce(&mut Session) -> T,
    ) -> PyResult<T> {
        match self {
            Self::Alone(session) => Ok(action(session)),
            _ => self.harness(py, |harness| action(harness.session())),
        }
    }

    /// Has the present time stamp judged, by moving the flash a picosecond past it.
    pub fn settle(&mut self, py: Python<'_>) -> PyResult<()> {
        let next = self.session(py, |session| session.flash().time())? + Time::from_ps(1);
        match self {
            Self::Alone(session) => session.step(next, session.flash().pins()).map_err(error),
            _ => self.harness(py, |harness| harness.step(next))?.map_err(error),
        }
    }

    /// Sets a pin that no signal is connected to.
    pub fn tie(&mut self, py: Python<'_>, pin: Pin, bits: Bits) -> PyResult<()> {
        self.harness(py, |harness| harness.tie(pin, bits))
    }

    /// Stops following the simulator, and returns the error that had already stopped it.
    pub fn detach(&mut self, py: Python<'_>) -> PyResult<Option<String>> {
        self.session(py, |_| ())?;
        match self {
            Self::Native(attached) => {
                let follower = attached.follower()?;
                follower.detach();
                return Ok(follower.take_error().map(|cause| cause.to_string()));
            }
            Self::Coroutine(coroutine) => {
                coroutine.attached = false;
                coroutine.harness.release();
            }
            Self::Alone(_) | Self::Lost => (),
        }
        Ok(None)
    }

    pub fn alone(&mut self) -> PyResult<&mut Session> {
        match self {
            Self::Alone(session) => Ok(session),
            _ => Err(error("a simulator moves this flash's time and pins")),
        }
    }

    pub fn take_session(&mut self) -> PyResult<Session> {
        match std::mem::replace(self, Self::Lost) {
            Self::Alone(session) => Ok(*session),
            connected => {
                *self = connected;
                Err(error("the flash is already connected"))
            }
        }
    }

    pub fn coroutine(&mut self) -> PyResult<&mut Coroutine> {
        match self {
            Self::Coroutine(coroutine) => Ok(coroutine),
            _ => Err(error("no coroutine follows this flash")),
        }
    }
}
