//! The VPI module for Icarus Verilog: the system tasks behind `sv/norvip.sv`.

#![allow(unsafe_code)]

mod ffi;
mod instance;

use std::cell::{Cell, RefCell};
use std::ffi::c_char;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use norvip::{Bits, Time};

use crate::ending::{self, Cause, End, Guest};
use crate::hdl::{Call, Failure, mismatch, stray_plusargs};
use crate::vpi;
use ffi::Object;
use instance::Instance;

thread_local! {
    // With a destructor, it would be gone before the handlers of `exit` run.
    static INSTANCES: ManuallyDrop<RefCell<Vec<Rc<Instance>>>> =
        const { ManuallyDrop::new(RefCell::new(Vec::new())) };
    static STARTED: Cell<bool> = const { Cell::new(false) };
    static LAST_STOP: Cell<Option<Time>> = const { Cell::new(None) };
}

type Startup = Option<unsafe extern "C" fn()>;

/// The one entry of `vlog_startup_routines`, which is in the crate `norvip-startup`.
#[unsafe(no_mangle)]
unsafe extern "C" fn norvip_vpi_startup() {
    if ffi::is_icarus() {
        ffi::register_task(c"$norvip_attach", Some(declare), attach);
        ffi::register_task(c"$stop", None, stop);
        ffi::register_function(c"$norvip_call", call);
        return;
    }
    // Linked into a Verilator program, this table hides that of a library such as cocotb's.
    // SAFETY: the next symbol of this name, if any, is a table of routines that ends with null.
    unsafe {
        let name = c"vlog_startup_routines".as_ptr();
        let mut entry = libc::dlsym(libc::RTLD_NEXT, name).cast::<Startup>();
        while let Some(Some(routine)) = entry.as_ref() {
            routine();
            entry = entry.add(1);
        }
    }
}

fn instances() -> Vec<Rc<Instance>> {
    INSTANCES.with(|all| all.borrow().clone())
}

/// Runs one of the routines below. After a panic no state can be trusted, so the process ends.
fn guarded(action: impl FnOnce()) -> i32 {
    if catch_unwind(AssertUnwindSafe(action)).is_err() {
        ffi::print(&format!("norvip: error: {}\n", vpi::Error::Panicked));
        std::process::exit(2);
    }
    0
}

/// Runs for each instance as the design is loaded.
extern "C" fn declare(_: *mut c_char) -> i32 {
    guarded(|| {
        let call = Object::current_call();
        if let Some((scope, call)) = call.and_then(Object::scope).zip(call) {
            INSTANCES.with(|all| all.borrow_mut().push(Rc::new(Instance::new(scope, call))));
        }
    })
}

/// Opens every instance in the order of their paths, at the first call of any.
fn start() {
    if STARTED.replace(true) {
        return;
    }
    INSTANCES.with(|all| all.borrow_mut().sort_by_key(|instance| instance.scope.path()));
    ending::admit(0, Simulation);
    ffi::fail_at_stop(2);
    let instances = instances();
    instances.iter().for_each(Instance::open);
    let paths: Vec<String> = instances.iter().map(|each| each.scope.path()).collect();
    let checked = || -> Result<(), Failure> {
        vpi::at_end(|| _ = guarded(detach))?;
        stray_plusargs(&ffi::arguments()?, &paths)
    };
    if let (Err(error), Some(first)) = (checked(), instances.first()) {
        first.fail(&error);
    }
}

fn now() -> Option<Time> {
    vpi::Clock::new().ok().map(|clock| clock.now())
}

/// Takes the place of `$stop`, to see whether the run goes on after Icarus's prompt.
extern "C" fn stop(_: *mut c_char) -> i32 {
    guarded(|| {
        LAST_STOP.set(now());
        ffi::control(ffi::STOP);
    })
}

fn detach() {
    if LAST_STOP.get().is_some_and(|time| Some(time) == now()) {
        Cause::Icarus.happen();
    }
    instances().iter().for_each(|instance| instance.detach());
}

/// Only its exit status tells how `vvp` ended, so the reports wait for that. It handles signals
/// itself, and no other thread comes here.
struct Simulation;

impl Guest for Simulation {
    fn is_busy(&self) -> bool {
        false
    }

    fn end(&self, how: End) -> u8 {
        if !matches!(how, End::Exit(0)) {
            Cause::Icarus.happen();
        }
        instances().iter().map(|instance| instance.end(how)).max().unwrap_or(0)
    }
}

/// `$norvip_attach(parameter, copy, ..., module, ports...)`.
extern "C" fn attach(_: *mut c_char) -> i32 {
    guarded(start)
}

/// `$norvip_call(task, address, data, text)`, in a task or function of an instance.
extern "C" fn call(_: *mut c_char) -> i32 {
    guarded(|| {
        let Some(call) = Object::current_call() else {
            return;
        };
        start();
        let module = call.scope().and_then(Object::module);
        let instance = instances().into_iter().find(|i| Some(i.scope) == module);
        let value = instance.map_or(0, |instance| {
            let result = run(&instance, &call.arguments());
            result.inspect_err(|error| instance.fail(error)).unwrap_or(0)
        });
        if let Ok(result) = call.signal() {
            result.put(Bits::known(value));
        }
    })
}

fn run(instance: &Rc<Instance>, arguments: &[Object]) -> Result<u32, Failure> {
    let [task, address, data, text] = arguments else {
        return Err(mismatch("such call"));
    };
    instance.call(&Call {
        task: &task.text(),
        address: address.bits()?,
        data: data.bits()?,
        text: &unescaped(&text.text()),
    })
}

/// Icarus 11 makes a constant into a `string` with octal escapes for its padding and for UTF-8.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('\\');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..3).and_then(|digits| u8::from_str_radix(digits, 8).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[3..])),
            None => bytes.extend(b"\\".iter().chain(piece.as_bytes())),
        }
    }
    bytes.retain(|&byte| byte != 0);
    String::from_utf8_lossy(&bytes).into()
}
