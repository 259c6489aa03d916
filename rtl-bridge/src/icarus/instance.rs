//! One flash on Icarus. It follows its pins by callbacks, so no Verilog runs on an edge.

use std::cell::{OnceCell, RefCell};
use std::fmt::Display;
use std::rc::Rc;

use norvip::{Bits, Pin};
use norvip_waves::Session;

use super::ffi::{self, Object};
use crate::ending::End;
use crate::hdl::{Call, Failure, Module, Parameter, Setup, Supervisor, mismatch};
use crate::vpi::{Follower, Harness, Role, Signal, Tap};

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
        // Each parameter and a copy of it, then the name of the module, then its ports.
        let arguments = self.attach.arguments();
        let (mut setup, mut rest) = (Setup::default(), &arguments[..]);
        while let [parameter, copy, later @ ..] = rest
            && parameter.is_parameter()
        {
            let name = parameter.name();
            setup.add(&name, parameter.parameter(*copy, Parameter::is_number(&name)));
            rest = later;
        }
        let (module, ports) = rest.split_first().ok_or_else(|| mismatch("such call"))?;
        let module = Module::named(&module.text())?;
        let (pulls, ports): (Vec<Object>, Vec<_>) =
            ports.iter().partition(|port| port.name() == "idle");
        let signals = ports.iter().map(|&port| connect(module, port));
        let signals = signals.collect::<Result<_, _>>()?;

        let session = setup.open(module, &ffi::arguments()?, &mut self.supervisor.borrow_mut())?;
        let top = std::iter::successors(Some(self.scope), |scope| scope.module()).last();
        if let Some(top) = top.filter(|top| top.counts_seconds()) {
            self.supervisor.borrow().say(&format!(
                "norvip: warning: {} has no time unit, so #1 lasts a second there and no timing \
                 rule can fail: put `timescale 1ns/1ps before it",
                top.path()
            ));
        }
        let (this, pull_up) = (Rc::clone(self), session.options().settings.pull_up);
        let follower = Follower::attach(session, signals, move |follower| this.attend(follower))?;
        match pulls.first() {
            Some(idle) if pull_up => idle.signal()?.put(Bits::known(1)),
            None if pull_up => follower.with_harness(Harness::pull_up),
            _ => (),
        }
        Ok(follower)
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
            if supervisor.stops(Some(session)) {
                ffi::control(ffi::FINISH);
            }
        });
    }

    pub fn fail(&self, cause: &dyn Display) {
        self.with(|supervisor, session| {
            supervisor.fail(session, cause);
            supervisor.stops(None);
        });
        ffi::control(ffi::FINISH);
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

    /// Brings the flash up to the end of the simulation, and stops following it.
    pub fn detach(&self) {
        if let Some(Some(follower)) = self.follower.get() {
            follower.with(|_| ());
            follower.detach();
            if let Some(error) = follower.take_error() {
                self.with(|supervisor, session| supervisor.fail(session, &error));
            }
        }
    }

    /// Returns the exit status.
    pub fn end(&self, how: End) -> u8 {
        self.with(|supervisor, session| supervisor.end(session, how))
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
        "valid" => (Role::ValidOutput, 0),
        "unpaused" => (Role::Input(Pin::Hold), 0),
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
