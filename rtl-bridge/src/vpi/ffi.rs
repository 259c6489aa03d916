//! The C side of VPI (IEEE 1800-2017, clause 38), found in the running simulator.
//!
//! Nothing is linked: the same library must load in any simulator, and in plain Python, where
//! there is none. The table holds only functions that Verilator exports too.

use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute_copy;
use std::ptr::NonNull;
use std::sync::OnceLock;

use super::Error;

pub(crate) type Handle = *mut c_void;
pub(crate) type Routine = unsafe extern "C" fn(*mut CallbackData) -> i32;

pub(crate) const SIZE: i32 = 4;
pub(crate) const TIME_PRECISION: i32 = 12;

pub(crate) const SIM_TIME: i32 = 2;
pub(crate) const SUPPRESS_TIME: i32 = 3;

pub(crate) const SCALAR_VAL: i32 = 5;
pub(crate) const VECTOR_VAL: i32 = 9;

pub(crate) const NO_DELAY: i32 = 1;

pub(crate) const CB_VALUE_CHANGE: i32 = 1;
pub(crate) const CB_READ_WRITE_SYNCH: i32 = 6;
pub(crate) const CB_AFTER_DELAY: i32 = 9;
pub(crate) const CB_END_OF_SIMULATION: i32 = 12;

/// `s_vpi_time`.
#[repr(C)]
pub(crate) struct TimeValue {
    pub kind: i32,
    pub high: u32,
    pub low: u32,
    pub real: f64,
}

impl TimeValue {
    pub fn ticks(ticks: u64) -> Self {
        Self { kind: SIM_TIME, high: (ticks >> 32) as u32, low: ticks as u32, real: 0.0 }
    }
}

/// `s_vpi_vecval`: 32 bits of a vector.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub(crate) struct Word {
    pub aval: u32,
    pub bval: u32,
}

#[repr(C)]
pub(crate) union ValueData {
    pub text: *mut c_char,
    pub scalar: i32,
    pub integer: i32,
    pub real: f64,
    pub vector: *mut Word,
}

/// `s_vpi_value`.
#[repr(C)]
pub(crate) struct Value {
    pub format: i32,
    pub data: ValueData,
}

impl Value {
    /// A value for the simulator to fill in.
    pub fn empty(format: i32) -> Self {
        Self { format, data: ValueData { real: 0.0 } }
    }
}

/// `s_cb_data`.
#[repr(C)]
pub(crate) struct CallbackData {
    pub reason: i32,
    pub routine: Option<Routine>,
    pub object: Handle,
    pub time: *mut TimeValue,
    pub value: *mut Value,
    pub index: i32,
    pub user_data: *mut c_char,
}

/// `s_vpi_vlog_info`.
#[repr(C)]
pub(crate) struct SimulatorInfo {
    pub argc: i32,
    pub argv: *mut *mut c_char,
    pub product: *mut c_char,
    pub version: *mut c_char,
}

pub(crate) struct Api {
    pub handle_by_name: unsafe extern "C" fn(*const c_char, Handle) -> Handle,
    pub free_object: unsafe extern "C" fn(Handle) -> i32,
    pub get: unsafe extern "C" fn(i32, Handle) -> i32,
    pub get_time: unsafe extern "C" fn(Handle, *mut TimeValue),
    pub get_value: unsafe extern "C" fn(Handle, *mut Value),
    pub put_value: unsafe extern "C" fn(Handle, *mut Value, *mut TimeValue, i32) -> Handle,
    pub register_cb: unsafe extern "C" fn(*mut CallbackData) -> Handle,
    pub remove_cb: unsafe extern "C" fn(Handle) -> i32,
    /// Verilator has no X and Z, and no `vpiScalarVal`.
    pub two_state: bool,
}

/// The address of one of the simulator's functions.
pub(crate) fn symbol(name: &CStr) -> Result<NonNull<c_void>, Error> {
    // SAFETY: `name` is a C string, and RTLD_DEFAULT is a valid handle in every process.
    NonNull::new(unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) })
        .ok_or_else(|| Error::NoSimulator(name.to_string_lossy().into_owned()))
}

/// One of the simulator's functions.
///
/// # Safety
///
/// `F` must be the function pointer type that the standard gives for `name`.
pub(crate) unsafe fn function<F: Copy>(name: &CStr) -> Result<F, Error> {
    const { assert!(size_of::<F>() == size_of::<NonNull<c_void>>()) };
    let address = symbol(name)?;
    // SAFETY: the sizes are equal, and the caller vouches for the signature.
    Ok(unsafe { transmute_copy(&address) })
}

pub(crate) fn api() -> Result<&'static Api, Error> {
    static API: OnceLock<Result<Api, Error>> = OnceLock::new();
    API.get_or_init(load).as_ref().map_err(Clone::clone)
}

fn load() -> Result<Api, Error> {
    // SAFETY: each field of `Api` has the signature that vpi_user.h gives its function.
    unsafe {
        Ok(Api {
            handle_by_name: function(c"vpi_handle_by_name")?,
            free_object: function(c"vpi_free_object")?,
            get: function(c"vpi_get")?,
            get_time: function(c"vpi_get_time")?,
            get_value: function(c"vpi_get_value")?,
            put_value: function(c"vpi_put_value")?,
            register_cb: function(c"vpi_register_cb")?,
            remove_cb: function(c"vpi_remove_cb")?,
            two_state: is_verilator()?,
        })
    }
}

fn is_verilator() -> Result<bool, Error> {
    let mut info = SimulatorInfo {
        argc: 0,
        argv: std::ptr::null_mut(),
        product: std::ptr::null_mut(),
        version: std::ptr::null_mut(),
    };
    // SAFETY: this is the signature of vpi_get_vlog_info, which leaves `product` null or points
    // it at a C string that lives as long as the simulator.
    unsafe {
        let get: unsafe extern "C" fn(*mut SimulatorInfo) -> i32 = function(c"vpi_get_vlog_info")?;
        get(&raw mut info);
        Ok(!info.product.is_null()
            && CStr::from_ptr(info.product).to_bytes().starts_with(b"Verilator"))
    }
}
