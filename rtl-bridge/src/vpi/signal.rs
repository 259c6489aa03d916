//! A net or variable of the design.

use std::ffi::CString;
use std::ptr::null_mut;

use norvip::Bits;

use super::Error;
use super::ffi::{self, Api, Handle, Value, ValueData, Word};

/// A net or variable of the running simulation.
pub struct Signal {
    pub(super) api: &'static Api,
    pub(super) handle: Handle,
    width: u32,
    owned: bool,
}

impl Signal {
    /// Finds a signal by its full name, such as `tb.flash_q`.
    pub fn named(name: &str) -> Result<Self, Error> {
        let api = ffi::api()?;
        let missing = || Error::NoSignal(name.to_owned());
        let text = CString::new(name).map_err(|_| missing())?;
        // SAFETY: `text` is a C string, and a null scope means the root of the design.
        let handle = unsafe { (api.handle_by_name)(text.as_ptr(), null_mut()) };
        if handle.is_null() {
            return Err(missing());
        }
        // SAFETY: the handle is valid until it is freed, which only this signal's drop does.
        let mut signal = unsafe { Self::from_raw(handle) }?;
        signal.owned = true;
        Ok(signal)
    }

    /// Wraps a handle that stays its owner's, such as an argument of a system task.
    ///
    /// # Safety
    ///
    /// `handle` must be an object with a value, and stay valid while the signal lives.
    pub(crate) unsafe fn from_raw(handle: Handle) -> Result<Self, Error> {
        let api = ffi::api()?;
        // SAFETY: the caller vouches for the handle.
        let size = unsafe { (api.get)(ffi::SIZE, handle) };
        Ok(Self { api, handle, width: u32::try_from(size).unwrap_or(0), owned: false })
    }

    /// The number of bits.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The present value of the lowest 32 bits.
    pub fn get(&self) -> Bits {
        let mut value = Value::empty(self.format());
        // SAFETY: the handle is valid, and the simulator fills in the format that was asked for.
        unsafe {
            (self.api.get_value)(self.handle, &raw mut value);
            decode(&value)
        }
    }

    /// Sets the value at once. A signal of more than 32 bits is left as it is.
    #[inline]
    pub fn put(&self, bits: Bits) {
        if self.width > 32 {
            return;
        }
        let mut word = Word { aval: bits.value, bval: bits.unknown };
        let format = self.format();
        let data = if format == ffi::SCALAR_VAL {
            ValueData { scalar: (word.aval & 1 | (word.bval & 1) << 1) as i32 }
        } else {
            ValueData { vector: &raw mut word }
        };
        let mut value = Value { format, data };
        // SAFETY: the handle is valid, and one word covers a signal of up to 32 bits.
        unsafe { (self.api.put_value)(self.handle, &raw mut value, null_mut(), ffi::NO_DELAY) };
    }

    /// The cheapest format that the simulator offers for this signal.
    #[inline]
    pub(super) fn format(&self) -> i32 {
        if self.width == 1 && !self.api.two_state { ffi::SCALAR_VAL } else { ffi::VECTOR_VAL }
    }
}

impl Drop for Signal {
    fn drop(&mut self) {
        if self.owned {
            // SAFETY: the handle came from vpi_handle_by_name, and is freed once.
            unsafe { (self.api.free_object)(self.handle) };
        }
    }
}

/// Reads a scalar or vector value.
///
/// # Safety
///
/// `value` must be as the simulator left it, with no other call into VPI since.
#[inline]
pub(super) unsafe fn decode(value: &Value) -> Bits {
    if value.format == ffi::SCALAR_VAL {
        // SAFETY: the format names the field. vpi0, vpi1, vpiZ and vpiX are 0 to 3.
        let scalar = unsafe { value.data.scalar }.cast_unsigned().min(3);
        Bits { value: scalar & 1, unknown: scalar >> 1 }
    } else {
        // SAFETY: the format names the field, which is null or points at one word or more.
        let word = unsafe { value.data.vector.as_ref() };
        Bits {
            value: word.map_or(u32::MAX, |word| word.aval),
            unknown: word.map_or(u32::MAX, |word| word.bval),
        }
    }
}
