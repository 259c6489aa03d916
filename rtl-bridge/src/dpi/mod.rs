//! The DPI-C imports of `sv/norvip.sv`, for Verilator.
//!
//! They take only numbers and strings, so the library needs no symbol of the simulator and also
//! links into programs that have no DPI.

#![allow(unsafe_code)]

mod link;

use std::borrow::Cow;
use std::ffi::{CStr, c_char};

use norvip::Bits;

use crate::hdl::{self, Call, Parameter};
use crate::two_state::norvip_verilator_stopped;
use link::{Dpi, STOP};

/// What a `chandle` points at.
type Handle = hdl::Handle<Dpi>;

/// # Safety
///
/// `text` must be a C string, as every DPI `string` is, that outlives the result.
unsafe fn string<'a>(text: *const c_char) -> Cow<'a, str> {
    // SAFETY: the caller vouches for it.
    unsafe { CStr::from_ptr(text) }.to_string_lossy()
}

/// Begins an instance. `path` is `%m` of its `norvip_model`.
#[unsafe(no_mangle)]
unsafe extern "C" fn norvip_dpi_new(path: *const c_char) -> &'static Handle {
    // SAFETY: it is a DPI string.
    let path = unsafe { string(path) };
    let path = path.strip_prefix("TOP.").unwrap_or(&path);
    Handle::new(path.rsplit_once('.').map_or(path, |(parent, _)| parent))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn norvip_dpi_text(flash: &Handle, name: *const c_char, value: *const c_char) {
    // SAFETY: they are DPI strings.
    let (name, value) = unsafe { (string(name), string(value)) };
    flash.with(|instance| instance.setup.add(&name, Parameter::Text(value.into())));
}

/// A number as a `real`, as a `longint`, and its `$bits`.
#[unsafe(no_mangle)]
unsafe extern "C" fn norvip_dpi_number(
    flash: &Handle,
    name: *const c_char,
    value: f64,
    bits: u64,
    width: u32,
) {
    // SAFETY: it is a DPI string.
    let name = unsafe { string(name) };
    flash.with(|instance| instance.setup.add(&name, Parameter::Number { value, bits, width }));
}

/// Makes the flash from the parameters given so far. A tick is 10^`precision` seconds.
///
/// Returns what to call when Verilator stops at an error.
#[unsafe(no_mangle)]
unsafe extern "C" fn norvip_dpi_open(
    flash: &Handle,
    module: *const c_char,
    precision: i32,
    delays: u8,
) -> extern "C" fn() {
    // SAFETY: it is a DPI string.
    let module = unsafe { string(module) };
    let link = |setup: &_, module, session: &mut _| {
        Dpi::new(setup, module, session, precision, delays != 0)
    };
    flash.with(|instance| instance.open(&module, link));
    norvip_verilator_stopped
}

/// Called at time 0, when every instance exists.
#[unsafe(no_mangle)]
extern "C" fn norvip_dpi_start(flash: &Handle) {
    flash.with(|instance| instance.start());
}

/// Shows the flash its pins. See [`link`] for the answer.
#[unsafe(no_mangle)]
extern "C" fn norvip_dpi_step(flash: &Handle, ticks: u64, inputs: u64) -> u32 {
    let answer = flash.with(|instance| {
        if instance.supervisor.has_finished() {
            return 0;
        }
        let answer = instance.follow(|chip| link::step(chip, ticks, inputs));
        answer.unwrap_or_else(|| STOP | instance.chip.as_ref().map_or(0, |chip| chip.link.driven))
    });
    answer.unwrap_or(STOP)
}

/// Starts the delay that the last step asked for, and returns it in seconds; 0 for none.
#[unsafe(no_mangle)]
extern "C" fn norvip_dpi_delay(flash: &Handle, ticks: u64) -> f64 {
    let delay = flash.with(|instance| Some(instance.chip.as_mut()?.link.start_delay(ticks)));
    delay.flatten().unwrap_or(0.0)
}

/// Runs a task or function. A negative result ends the simulation.
#[unsafe(no_mangle)]
unsafe extern "C" fn norvip_dpi_call(
    flash: &Handle,
    ticks: u64,
    task: *const c_char,
    address: u32,
    data: u32,
    text: *const c_char,
) -> i32 {
    // SAFETY: they are DPI strings.
    let (task, text) = unsafe { (string(task), string(text)) };
    let call =
        Call { task: &task, address: Bits::known(address), data: Bits::known(data), text: &text };
    let result = flash.with(|instance| instance.call(ticks, &call));
    result.flatten().map_or(-1, u32::cast_signed)
}

#[unsafe(no_mangle)]
extern "C" fn norvip_dpi_finish(flash: &Handle, ticks: u64) {
    flash.with(|instance| instance.finish(ticks));
}
