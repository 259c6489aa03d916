//! The VHPIDIRECT subprograms of `vhdl/norvip.vhd`, for GHDL.

#![allow(unsafe_code)]

mod link;

use std::borrow::Cow;
use std::sync::{Mutex, MutexGuard, PoisonError};

use norvip::Bits;

use crate::ending;
use crate::hdl::{Call, Handle, Parameter, is_named};
use link::{Answer, Ghdl, Inputs};

/// Every instance, with its path. VHDL knows one by its position here.
static FLASHES: Mutex<Vec<(String, &Handle<Ghdl>)>> = Mutex::new(Vec::new());

/// How GHDL passes a `string`.
#[repr(C)]
struct Text<'a> {
    characters: *const u8,
    bounds: &'a Bounds,
}

#[repr(C)]
struct Bounds {
    left: i32,
    right: i32,
    direction: u8,
    length: u32,
}

impl Text<'_> {
    /// GHDL takes the bytes of a source file as they come, so they are UTF-8 if that is.
    fn get(&self) -> Cow<'_, str> {
        if self.bounds.length == 0 {
            return Cow::default();
        }
        // SAFETY: only GHDL makes a `Text`, which points at that many characters.
        let bytes = unsafe { std::slice::from_raw_parts(self.characters, self.bounds.length as _) };
        String::from_utf8_lossy(bytes)
    }
}

fn flashes() -> MutexGuard<'static, Vec<(String, &'static Handle<Ghdl>)>> {
    FLASHES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn handle(flash: u32) -> Option<&'static Handle<Ghdl>> {
    flashes().get(flash as usize).map(|flash| flash.1)
}

/// `:tb:chips(0):flash:` as SystemVerilog has it: `tb.chips[0].flash`.
fn dotted(path: &str) -> String {
    path.trim_matches(':').to_lowercase().replace(':', ".").replace('(', "[").replace(')', "]")
}

/// Begins an instance. `path` is the `'path_name` of its entity.
#[unsafe(no_mangle)]
extern "C" fn norvip_ghdl_new(path: &Text) -> u32 {
    let (path, mut flashes) = (dotted(&path.get()), flashes());
    flashes.push((path.clone(), Handle::new(&path)));
    flashes.len() as u32 - 1
}

fn set(flash: u32, name: &Text, value: Parameter) {
    handle(flash).and_then(|flash| flash.with(|instance| instance.setup.add(&name.get(), value)));
}

#[unsafe(no_mangle)]
extern "C" fn norvip_ghdl_text(flash: u32, name: &Text, value: &Text) {
    // A string of a fixed length is padded with NUL or with spaces.
    set(flash, name, Parameter::Text(value.get().trim_matches(['\0', ' ']).into()));
}

#[unsafe(no_mangle)]
extern "C" fn norvip_ghdl_integer(flash: u32, name: &Text, value: i32) {
    let bits = value.cast_unsigned().into();
    set(flash, name, Parameter::Number { value: value.into(), bits, width: 32 });
}

#[unsafe(no_mangle)]
extern "C" fn norvip_ghdl_real(flash: u32, name: &Text, value: f64) {
    set(flash, name, Parameter::real(value));
}

/// Makes the flash from the generics given so far.
#[unsafe(no_mangle)]
extern "C" fn norvip_ghdl_open(flash: u32, entity: &Text, ticks_per_ns: u64) {
    let link = |_: &_, _, _: &mut _| Ghdl::new(ticks_per_ns);
    handle(flash).and_then(|flash| flash.with(|instance| instance.open(&entity.get(), link)));
}

/// Shows the flash its pins.
#[unsafe(no_mangle)]
extern "C" fn norvip_ghdl_step(flash: u32, ticks: u64, inputs: &Inputs, answer: &mut Answer) {
    let stepped = handle(flash).and_then(|flash| {
        flash.with(|instance| {
            if instance.chip.as_ref().is_none_or(|chip| chip.shown.is_none()) {
                instance.start();
            }
            instance.follow(|chip| link::step(chip, ticks, inputs, answer))
        })
    });
    answer.stop = stopping(stepped.flatten()).is_none().into();
}

/// Runs a subprogram on the flash whose path ends in `name`. A negative result ends the simulation.
#[unsafe(no_mangle)]
extern "C" fn norvip_ghdl_call(
    name: &Text,
    ticks: u64,
    task: &Text,
    address: u32,
    data: i32,
    text: &Text,
) -> i32 {
    let (name, task, text) = (dotted(&name.get()), task.get(), text.get());
    let data = if data < 0 { Bits::X } else { Bits::known(data.cast_unsigned()) };
    let call = Call { task: &task, address: Bits::known(address), data, text: &text };
    let all = flashes().clone();
    let named: Vec<_> = all.iter().filter(|(path, _)| is_named(path, &name)).collect();
    let result = match (&named[..], all.first()) {
        ([(_, flash)], _) => flash.with(|instance| instance.call(ticks, &call)),
        (_, Some((_, first))) => {
            let paths: Vec<&str> = all.iter().map(|(path, _)| path.as_str()).collect();
            let (count, paths) = (named.len(), paths.join(", "));
            let error = format!("{task}(): `{name}` names {count} flashes; the design has {paths}");
            first.with(|instance| instance.follow(|_| Err(error.into())))
        }
        (_, None) => return -1,
    };
    stopping(result.flatten()).map_or(-1, u32::cast_signed)
}

/// VHDL-93 can end a simulation only by a failed assertion, whose status is not to count.
fn stopping<T>(result: Option<T>) -> Option<T> {
    if result.is_none() {
        ending::claim_status();
    }
    result
}
