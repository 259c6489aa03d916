//! The VPI functions that a module of system tasks needs, beyond those that follow pins.

use std::ffi::{CStr, CString, c_char};
use std::ptr::null_mut;

use norvip::Bits;

use crate::hdl::Parameter;
use crate::vpi::ffi::{Handle, SimulatorInfo, Value, api, function, symbol};
use crate::vpi::{Error, Signal};

const TYPE: i32 = 1;
const NAME: i32 = 2;
const FULL_NAME: i32 = 3;
const TIME_UNIT: i32 = 11;
const CONST_TYPE: i32 = 40;
const SIGNED: i32 = 65;
const REAL_CONST: i32 = 2;

const MODULE: i32 = 32;
const PARAMETER: i32 = 41;
const SCOPE: i32 = 84;
const CURRENT_CALL: i32 = 85;
const ARGUMENT: i32 = 89;

const REAL_VAL: i32 = 7;
const STRING_VAL: i32 = 8;
const BINARY_VAL: i32 = 1;

const SYS_TASK: i32 = 1;
const SYS_FUNC: i32 = 2;
const INT_FUNC: i32 = 1;
pub(super) const STOP: i32 = 66;
pub(super) const FINISH: i32 = 67;

pub(super) type Routine = extern "C" fn(*mut c_char) -> i32;

/// `s_vpi_systf_data`.
#[repr(C)]
struct SystemTask {
    kind: i32,
    result: i32,
    name: *const c_char,
    call: Option<Routine>,
    compile: Option<Routine>,
    size: Option<Routine>,
    user_data: *mut c_char,
}

/// Registers a task. `compile` runs for each of its calls as the design is loaded.
pub(super) fn register_task(name: &'static CStr, compile: Option<Routine>, call: Routine) {
    register(name, SYS_TASK, compile, call);
}

/// Registers a function that returns an integer.
pub(super) fn register_function(name: &'static CStr, call: Routine) {
    register(name, SYS_FUNC, None, call);
}

fn register(name: &'static CStr, kind: i32, compile: Option<Routine>, call: Routine) {
    let mut task = SystemTask {
        kind,
        result: INT_FUNC,
        name: name.as_ptr(),
        call: Some(call),
        compile,
        size: None,
        user_data: null_mut(),
    };
    // SAFETY: this is the signature of vpi_register_systf, which copies `task`.
    unsafe {
        type Register = unsafe extern "C" fn(*mut SystemTask) -> Handle;
        if let Ok(register) = function::<Register>(c"vpi_register_systf") {
            register(&raw mut task);
        }
    }
}

/// Prints to the console and the log file.
pub(super) fn print(text: &str) {
    let text = CString::new(text.replace('\0', "")).unwrap_or_default();
    // SAFETY: these are the signatures of both functions, and the format takes one C string.
    unsafe {
        type Printf = unsafe extern "C" fn(*const c_char, ...) -> i32;
        if let Ok(printf) = function::<Printf>(c"vpi_printf") {
            printf(c"%s".as_ptr(), text.as_ptr());
        }
        libc::fflush(null_mut());
    }
}

/// Does what `$stop` or `$finish` does.
pub(super) fn control(operation: i32) {
    // SAFETY: this is the signature of vpi_control, and both operations take one integer.
    unsafe {
        if let Ok(control) = function::<unsafe extern "C" fn(i32, ...)>(c"vpi_control") {
            control(operation, 0_i32);
        }
    }
}

/// Whether the process is `vvp`, which alone has this function.
pub(super) fn is_icarus() -> bool {
    symbol(c"vpip_set_return_value").is_ok()
}

/// Gives the exit status for a run that `vvp` ends at `$stop` or a signal, unless `-N` has.
///
/// No callback tells such an end from `$finish`, and by default both exit with 0.
pub(super) fn fail_at_stop(status: i32) {
    if let Ok(address) = symbol(c"stop_is_finish_exit_code") {
        // SAFETY: it is an `int` of vvp's, which runs on this thread alone.
        let code = unsafe { address.cast::<i32>().as_mut() };
        if *code == 0 {
            *code = status;
        }
    }
}

/// The simulator's command line.
pub(super) fn arguments() -> Result<Vec<String>, Error> {
    let mut info =
        SimulatorInfo { argc: 0, argv: null_mut(), product: null_mut(), version: null_mut() };
    // SAFETY: this is the signature of vpi_get_vlog_info, which points `argv` at `argc` C strings.
    unsafe {
        function::<unsafe extern "C" fn(*mut SimulatorInfo) -> i32>(c"vpi_get_vlog_info")?(
            &raw mut info,
        );
        let count = usize::try_from(info.argc).unwrap_or(0);
        Ok((0..count).map(|n| copy(*info.argv.add(n))).collect())
    }
}

/// # Safety
///
/// `text` must be null or a C string.
unsafe fn copy(text: *const c_char) -> String {
    match text.is_null() {
        true => String::new(),
        // SAFETY: the caller vouches for it.
        false => unsafe { CStr::from_ptr(text) }.to_string_lossy().into(),
    }
}

/// The functions that walk the design.
pub(super) struct Design {
    handle: unsafe extern "C" fn(i32, Handle) -> Handle,
    iterate: unsafe extern "C" fn(i32, Handle) -> Handle,
    scan: unsafe extern "C" fn(Handle) -> Handle,
    get_str: unsafe extern "C" fn(i32, Handle) -> *const c_char,
    get: unsafe extern "C" fn(i32, Handle) -> i32,
    get_value: unsafe extern "C" fn(Handle, *mut Value),
}

/// A part of the design. Icarus keeps its handles for the whole simulation.
#[derive(Clone, Copy)]
pub(super) struct Object {
    design: &'static Design,
    handle: Handle,
}

impl Design {
    fn load() -> Result<Self, Error> {
        // SAFETY: each field has the signature that vpi_user.h gives its function.
        unsafe {
            Ok(Self {
                handle: function(c"vpi_handle")?,
                iterate: function(c"vpi_iterate")?,
                scan: function(c"vpi_scan")?,
                get_str: function(c"vpi_get_str")?,
                get: api()?.get,
                get_value: api()?.get_value,
            })
        }
    }
}

impl PartialEq for Object {
    fn eq(&self, other: &Self) -> bool {
        self.handle == other.handle
    }
}

impl Object {
    /// The call of a system task or function that is being compiled or run.
    pub fn current_call() -> Option<Self> {
        static DESIGN: std::sync::OnceLock<Option<Design>> = std::sync::OnceLock::new();
        let design = DESIGN.get_or_init(|| Design::load().ok()).as_ref()?;
        let handle = null_mut();
        Self { design, handle }.related(CURRENT_CALL)
    }

    fn related(self, relation: i32) -> Option<Self> {
        // SAFETY: the handle is valid, or null where the relation asks for that.
        let handle = unsafe { (self.design.handle)(relation, self.handle) };
        (!handle.is_null()).then_some(Self { handle, ..self })
    }

    fn all(self, relation: i32) -> Vec<Self> {
        // SAFETY: the handle is valid.
        let iterator = unsafe { (self.design.iterate)(relation, self.handle) };
        let next = || {
            // SAFETY: the iterator is valid until it gives null, which frees it and ends this.
            let handle = (!iterator.is_null()).then(|| unsafe { (self.design.scan)(iterator) })?;
            (!handle.is_null()).then_some(Self { handle, ..self })
        };
        std::iter::from_fn(next).collect()
    }

    fn property(self, property: i32) -> i32 {
        // SAFETY: the handle is valid.
        unsafe { (self.design.get)(property, self.handle) }
    }

    fn label(self, property: i32) -> String {
        // SAFETY: the handle is valid, and the answer is null or a C string.
        unsafe { copy((self.design.get_str)(property, self.handle)) }
    }

    fn value(self, format: i32) -> Value {
        let mut value = Value::empty(format);
        // SAFETY: the handle is valid, and `value` outlives the call.
        unsafe { (self.design.get_value)(self.handle, &raw mut value) };
        value
    }

    /// The module, task or function that a call stands in.
    pub fn scope(self) -> Option<Self> {
        self.related(SCOPE)
    }

    /// The module around a scope.
    pub fn module(self) -> Option<Self> {
        self.related(MODULE)
    }

    pub fn arguments(self) -> Vec<Self> {
        self.all(ARGUMENT)
    }

    pub fn name(self) -> String {
        self.label(NAME)
    }

    pub fn path(self) -> String {
        self.label(FULL_NAME)
    }

    /// Whether a module counts in seconds, as it does when it has no time unit.
    pub fn counts_seconds(self) -> bool {
        self.property(TIME_UNIT) == 0
    }

    pub fn text(self) -> String {
        // SAFETY: the format names the field, which stays null if the simulator has no answer.
        unsafe { copy(self.value(STRING_VAL).data.text) }
    }

    pub fn is_parameter(self) -> bool {
        self.property(TYPE) == PARAMETER
    }

    /// The value of a parameter. VPI cuts a string at its first zero byte, so the bits come from a
    /// copy that is no string. The copy of a real number is valid only while its call runs.
    pub fn parameter(self, copy_of_bits: Self, is_number: bool) -> Parameter {
        if self.property(CONST_TYPE) == REAL_CONST {
            // SAFETY: the format names the field.
            return Parameter::real(unsafe { self.value(REAL_VAL).data.real });
        }
        // SAFETY: the format names the field, which stays null if the simulator has no answer.
        let digits = unsafe { copy(copy_of_bits.value(BINARY_VAL).data.text) }.into_bytes();
        if digits.iter().any(|digit| !matches!(digit, b'0' | b'1')) {
            return Parameter::Unknown;
        }
        let number = |digits: &[u8]| digits.iter().fold(0, |sum, d| sum << 1 | u64::from(d & 1));
        if !is_number {
            // As in a cast to `string`, zero bytes are left out.
            let bytes = digits.rchunks(8).rev().map(|byte| number(byte) as u8);
            let bytes: Vec<u8> = bytes.filter(|&byte| byte != 0).collect();
            return Parameter::Text(String::from_utf8_lossy(&bytes).into());
        }
        let negative = copy_of_bits.property(SIGNED) == 1 && digits.first() == Some(&b'1');
        let add = |sum: f64, digit: &u8| 2.0 * sum + f64::from(digit & 1);
        let value = digits.iter().fold(-f64::from(u8::from(negative)), add);
        Parameter::Number { value, bits: number(&digits), width: digits.len() as u32 }
    }

    pub fn signal(self) -> Result<Signal, Error> {
        // SAFETY: the handle stays valid for the whole simulation.
        unsafe { Signal::from_raw(self.handle) }
    }

    pub fn bits(self) -> Result<Bits, Error> {
        Ok(self.signal()?.get())
    }
}
