//! Callbacks from the simulator. No panic gets past them.

use std::ffi::c_char;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::rc::Rc;

use norvip::Bits;

use super::ffi::{self, Api, CallbackData, Handle, Routine, TimeValue, Value};
use super::signal::decode;
use super::{Error, Signal};

/// What the simulator calls. Any call may come from inside another, through [`Signal::put`].
pub(super) trait Listener {
    /// The signal that was watched under `index` has a new value.
    fn changed(this: &Rc<Self>, index: usize, bits: Bits);
    /// A delay is over.
    fn elapsed(this: &Rc<Self>);
    /// The design has settled in this time step.
    fn settled(this: &Rc<Self>);
    /// One of the above has panicked.
    fn panicked(this: &Rc<Self>);
}

fn guarded<L: Listener>(listener: &Rc<L>, call: impl FnOnce()) -> i32 {
    if catch_unwind(AssertUnwindSafe(call)).is_err() {
        // A second panic has been printed by the panic hook, and there is nobody left to tell.
        let _ = catch_unwind(AssertUnwindSafe(|| L::panicked(listener)));
    }
    0
}

/// Asks for one call of `routine`, which cannot be cancelled: simulators disagree about whose the
/// handle of a callback is once it has run.
#[inline]
fn once(api: &Api, reason: i32, ticks: u64, routine: Routine, user_data: *mut c_char) {
    let mut time = TimeValue::ticks(ticks);
    let mut data = CallbackData {
        reason,
        routine: Some(routine),
        object: null_mut(),
        time: &raw mut time,
        value: null_mut(),
        index: 0,
        user_data,
    };
    // SAFETY: the simulator copies `data` and `time`. Freeing the handle leaves the callback in
    // place; without it Verilator leaks on every edge.
    unsafe {
        let handle = (api.register_cb)(&raw mut data);
        if api.two_state && !handle.is_null() {
            (api.free_object)(handle);
        }
    }
}

/// Calls [`Listener::elapsed`] after `ticks`.
#[inline]
pub(super) fn after<L: Listener>(api: &Api, ticks: u64, listener: &Rc<L>) {
    unsafe extern "C" fn run<L: Listener>(data: *mut CallbackData) -> i32 {
        // SAFETY: the user data is the reference that `after` gave away, and this runs once.
        let listener = unsafe { Rc::from_raw((*data).user_data.cast::<L>()) };
        guarded(&listener, || L::elapsed(&listener))
    }
    let user_data = Rc::into_raw(Rc::clone(listener)).cast_mut().cast();
    once(api, ffi::CB_AFTER_DELAY, ticks, run::<L>, user_data);
}

/// Calls [`Listener::settled`] after this time step's nonblocking assignments.
#[inline]
pub(super) fn when_settled<L: Listener>(api: &Api, listener: &Rc<L>) {
    unsafe extern "C" fn run<L: Listener>(data: *mut CallbackData) -> i32 {
        // SAFETY: the user data is the reference that `when_settled` gave away, and this runs once.
        let listener = unsafe { Rc::from_raw((*data).user_data.cast::<L>()) };
        guarded(&listener, || L::settled(&listener))
    }
    let user_data = Rc::into_raw(Rc::clone(listener)).cast_mut().cast();
    once(api, ffi::CB_READ_WRITE_SYNCH, 0, run::<L>, user_data);
}

/// Calls `action` when the simulation ends.
pub fn at_end<F: FnOnce() + 'static>(action: F) -> Result<(), Error> {
    unsafe extern "C" fn run<F: FnOnce()>(data: *mut CallbackData) -> i32 {
        // SAFETY: the user data is the box that `at_end` gave away, and this runs once.
        let action = unsafe { Box::from_raw((*data).user_data.cast::<F>()) };
        // The panic hook has printed the panic, and the simulation is over.
        let _ = catch_unwind(AssertUnwindSafe(action));
        0
    }
    let api = ffi::api()?;
    let user_data = Box::into_raw(Box::new(action)).cast();
    once(api, ffi::CB_END_OF_SIMULATION, 0, run::<F>, user_data);
    Ok(())
}

struct Target<L> {
    listener: Rc<L>,
    index: usize,
}

/// Calls [`Listener::changed`] on each change of a signal, until it is dropped.
pub(super) struct Watch<L> {
    api: &'static Api,
    handle: Handle,
    _target: Rc<Target<L>>,
}

impl<L: Listener> Watch<L> {
    /// Returns `None` if the simulator cannot watch this kind of object.
    pub fn new(signal: &Signal, index: usize, listener: &Rc<L>) -> Option<Self> {
        unsafe extern "C" fn run<L: Listener>(data: *mut CallbackData) -> i32 {
            // SAFETY: the watch keeps the target alive until it has removed this callback, and
            // the simulator has filled in the value that the watch asked for.
            let (target, bits) =
                unsafe { (&*(*data).user_data.cast::<Target<L>>(), decode(&*(*data).value)) };
            // The listener may drop the watch, and with it the target.
            let (listener, index) = (Rc::clone(&target.listener), target.index);
            guarded(&listener, || L::changed(&listener, index, bits))
        }
        let target = Rc::new(Target { listener: Rc::clone(listener), index });
        let mut time = TimeValue { kind: ffi::SUPPRESS_TIME, ..TimeValue::ticks(0) };
        let mut value = Value::empty(signal.format());
        let mut data = CallbackData {
            reason: ffi::CB_VALUE_CHANGE,
            routine: Some(run::<L>),
            object: signal.handle,
            time: &raw mut time,
            value: &raw mut value,
            index: 0,
            user_data: Rc::as_ptr(&target).cast_mut().cast(),
        };
        // SAFETY: the signal's handle is valid, and the simulator copies `data` and its parts.
        let handle = unsafe { (signal.api.register_cb)(&raw mut data) };
        (!handle.is_null()).then(|| Self { api: signal.api, handle, _target: target })
    }
}

impl<L> Drop for Watch<L> {
    fn drop(&mut self) {
        // SAFETY: the handle came from vpi_register_cb, and removing the callback frees it.
        unsafe { (self.api.remove_cb)(self.handle) };
    }
}
