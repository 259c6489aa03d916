//! Listing a scope of the design.

use std::ffi::{CStr, CString, c_char};
use std::ptr::null_mut;

use super::Error;
use super::ffi::{self, Handle};

const NAME: i32 = 2;
/// `vpiNet`, `vpiReg`, `vpiNetArray`, `vpiRegArray` and `vpiMemory`.
const KINDS: [i32; 5] = [36, 48, 114, 116, 29];

/// The names of the nets and variables in a scope, such as `tb.dut`.
pub fn signals_in(scope: &str) -> Result<Vec<String>, Error> {
    let api = ffi::api()?;
    let missing = || Error::NoSignal(scope.to_owned());
    let path = CString::new(scope).map_err(|_| missing())?;
    let mut names = Vec::new();
    // SAFETY: the signatures are those of vpi_user.h. Every handle is checked for null before it
    // is used, a name is copied before the next call, and a finished iterator frees itself.
    unsafe {
        let iterate: unsafe extern "C" fn(i32, Handle) -> Handle = ffi::function(c"vpi_iterate")?;
        let scan: unsafe extern "C" fn(Handle) -> Handle = ffi::function(c"vpi_scan")?;
        let text: unsafe extern "C" fn(i32, Handle) -> *const c_char =
            ffi::function(c"vpi_get_str")?;
        let scope = (api.handle_by_name)(path.as_ptr(), null_mut());
        if scope.is_null() {
            return Err(missing());
        }
        for kind in KINDS {
            let iterator = iterate(kind, scope);
            while !iterator.is_null() {
                let signal = scan(iterator);
                if signal.is_null() {
                    break;
                }
                let name = text(NAME, signal);
                if !name.is_null() {
                    names.push(CStr::from_ptr(name).to_string_lossy().into_owned());
                }
                (api.free_object)(signal);
            }
        }
        (api.free_object)(scope);
    }
    names.sort();
    names.dedup();
    Ok(names)
}
