//! One flash on Icarus. It follows its pins by callbacks, so no Verilog runs on an edge.

use std::cell::{OnceCell, RefCell};
use std::fmt::Display;
use std::rc::Rc;

use norvip::Pin;
use norvip_waves::Session;

use super::ffi::{self, Object};
use crate::hdl::{Call, Failure, Module, Setup, Supervisor, mismatch};
use crate::vpi::{Follower, Role, Signal, Tap};

pub(super) struct Instance {
    /// The module instance, and its call of `$norvip_attach`.
    pub scope: Object,
    attach: Object,
    supervisor: RefCell<Supervisor>,
    follower: OnceCell<Option<Follower>>,
}

impl Instance {
    pub fn new(scope: Object, attach: Object) -> Self {
        Self {
            scope,
            attach,
            supervisor: RefCell::new(Supervisor::new(&scope.path(), ffi::print)),
            follower: OnceCell::new(),
        }
    }

    /// Makes the flash, unless that has been tried.
    pub fn open(self: &Rc<Self>) {
        if self.follower.get().is_none() {
            let opened = self.attach();
            let _ = self.follower.set(opened.as_ref().ok().cloned());
            match opened {
                Ok(follower) => self.attend(&follower),
                Err(error) => self.fail(&error),
            }
        }
    }

    fn attach(self: &Rc<Self>) -> Result<Follower, Failure> {
        let arguments = self.attach.arguments();
        let (module, ports) = (arguments.split_first()).ok_or_else(|| mismatch("such call"))?;
        let module = Module::named(&module.text())?;
        let signals = ports.iter().map(|&port| connect(module, port));
        let signals = signals.collect::<Result<_, _>>()?;

        let mut setup = Setup::default();
        for parameter in self.scope.parameters() {
            if parameter.name() != "ADDRESS_BITS" {
                setup.add(&parameter.name(), parameter.parameter());
            }
        }
        let session = setup.open(module, &ffi::arguments()?, &mut self.supervisor.borrow_mut())?;
        let top = std::iter::successors(Some(self.scope), |scope| scope.module()).last();
        if let Some(top) = top.filter(|top| top.counts_seconds()) {
            ffi::print(&format!(
                "norvip: warning: {} has no time unit, so #1 lasts a second there and no timing \
                 rule can fail: put `timescale 1ns/1ps before it\n",
                top.path()
            ));
        }
        let this = Rc::clone(self);
        Ok(Follower::attach(session, signals, move |follower| this.attend(follower))?)
    }

    fn with<T>(&self, action: impl FnOnce(&mut Supervisor, Option<&mut Session>) -> T) -> T {
        // Stepping may call `attend`, so the supervisor is borrowed only afterwards.
        match self.follower.get().and_then(Option::as_ref) {
            Some(follower) => follower.with(|s| action(&mut self.supervisor.borrow_mut(), Some(s))),
            None => action(&mut self.supervisor.borrow_mut(), None),
        }
    }

    /// Prints the news, and ends the simulation if they call for that.
    fn attend(&self, follower: &Follower) {
        let error = follower.take_error();
        follower.with(|session| {
            let mut supervisor = self.supervisor.borrow_mut();
            if let Some(error) = error {
                supervisor.fail(Some(session), &error);
            }
            supervisor.relay(session);
            if supervisor.wants_stop(Some(session)) {
                ffi::finish();
            }
        });
    }

    pub fn fail(&self, cause: &dyn Display) {
        self.with(|supervisor, session| supervisor.fail(session, cause));
        ffi::finish();
    }

    /// Runs a task or function, which may come before the instance's own `initial` block.
    pub fn call(self: &Rc<Self>, call: &Call) -> Result<u32, Failure> {
        self.open();
        let Some(Some(follower)) = self.follower.get() else {
            return Ok(0);
        };
        let result = follower.with(|session| call.run(session));
        self.attend(follower);
        result
    }

    /// Returns the exit status.
    pub fn finish(&self) -> u8 {
        if let Some(Some(follower)) = self.follower.get() {
            self.attend(follower);
            follower.detach();
        }
        self.with(Supervisor::finish)
    }
}

/// What an argument of `$norvip_attach` means, by its name in `sv/norvip.sv`.
fn connect(module: Module, port: Object) -> Result<(Signal, Tap), Failure> {
    let name = port.name();
    let (role, line) = match name.as_str() {
        "A" => (Role::Input(Pin::A), 0),
        "D" => (Role::Input(Pin::D), 0),
        "DQ" | "DQ_IN" | "DQ0" => (Role::Input(Pin::Dq), 0),
        "DQ1" => (Role::Input(Pin::Dq), 1),
        "DQ2" => (Role::Input(Pin::Dq), 2),
        "DQ3" => (Role::Input(Pin::Dq), 3),
        "DQ_IN_EN" => (Role::Enable { active_low: false }, 0),
        "answer" => (Role::Output, 1),
        "out" => (Role::Output, 0),
        "enable" => (Role::OutputEnable, 0),
        name => {
            let control = module.controls.iter().find(|(port, _)| *port == name);
            let (_, pin) = control.ok_or_else(|| mismatch(&format!("port {name}")))?;
            (Role::Input(*pin), 0)
        }
    };
    let signal = port.signal()?;
    let tap = Tap::new(role, signal.width()).from_line(line);
    Ok((signal, tap.named(&port.path())))
}
