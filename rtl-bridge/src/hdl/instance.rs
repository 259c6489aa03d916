//! One flash in a simulator whose HDL calls it on each change of its pins.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use norvip::{Pins, Time};
use norvip_waves::Session;

use super::{Call, Failure, Module, Setup, Supervisor, process, stray_plusargs};
use crate::ending::{self, End, Guest};

/// The path of every instance so far.
static PATHS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// What a simulator's front end keeps for each flash.
pub(crate) trait Link: Send + Sized + 'static {
    /// The time of one of the simulator's ticks.
    fn time(&self, ticks: u64) -> Time;

    /// Hears that a task may have changed the flash.
    fn called(&mut self) {}

    /// Has the last word as the program exits with status 0.
    fn exiting(_chip: &mut Chip<Self>) -> Result<(), Failure> {
        Ok(())
    }
}

pub(crate) struct Chip<L> {
    pub session: Session,
    pub module: Module,
    pub link: L,
    pub pins: Pins,
    /// The time of the last step, or `None` before the first.
    pub shown: Option<Time>,
    /// The time at which `pins` changed with no step, in the hope of a further change by then.
    pub unshown: Option<Time>,
}

impl<L> Chip<L> {
    /// Makes up for a step that was put off, before the pins change at `now`.
    #[inline]
    pub fn arrive(&mut self, now: Time) -> Result<(), Failure> {
        match self.unshown {
            Some(time) if time < now => self.show(time),
            _ => Ok(()),
        }
    }

    #[inline]
    pub fn show(&mut self, now: Time) -> Result<(), Failure> {
        (self.shown, self.unshown) = (Some(now), None);
        Ok(self.session.step(now, self.pins)?)
    }

    /// Moves time on to `now`, if it is not past that, with the pins as they are.
    pub fn catch_up(&mut self, now: Time) -> Result<(), Failure> {
        let Some(last) = self.unshown.or(self.shown) else { return Ok(()) };
        self.arrive(now)?;
        self.show(now.max(last))
    }
}

pub(crate) struct Instance<L> {
    pub setup: Setup,
    pub supervisor: Supervisor,
    pub chip: Option<Chip<L>>,
}

impl<L: Link> Instance<L> {
    /// Makes the flash from the parameters given so far.
    pub fn open(
        &mut self,
        module: &str,
        link: impl FnOnce(&Setup, Module, &mut Session) -> Result<L, Failure>,
    ) {
        let opened = Module::named(module).and_then(|module| {
            let mut session =
                self.setup.open(module, &process::arguments(), &mut self.supervisor)?;
            let link = link(&self.setup, module, &mut session)
                .inspect_err(|error| session.cut_short(error.to_string()))?;
            Ok(Chip { session, module, link, pins: Pins::default(), shown: None, unshown: None })
        });
        match opened {
            Ok(chip) => self.chip = Some(chip),
            Err(error) => self.fail(&error),
        }
    }

    /// For time 0, when every instance exists. The first speaks for all.
    pub fn start(&mut self) {
        ending::watch();
        let paths = PATHS.lock().unwrap_or_else(PoisonError::into_inner);
        if paths.first().is_some_and(|first| first == self.supervisor.name())
            && let Err(error) = stray_plusargs(&process::arguments(), &paths)
        {
            self.fail(&error);
        }
    }

    fn fail(&mut self, cause: &dyn Display) {
        let session = self.chip.as_mut().map(|chip| &mut chip.session);
        self.supervisor.fail(session, cause);
    }

    /// Runs `action` on a flash that still follows its pins. `None` means stop the simulation.
    #[inline]
    pub fn follow<T>(
        &mut self,
        action: impl FnOnce(&mut Chip<L>) -> Result<T, Failure>,
    ) -> Option<T> {
        let Some(chip) = self.chip.as_mut().filter(|_| !self.supervisor.has_failed()) else {
            return self.attend(None);
        };
        match action(chip) {
            Ok(result) if !chip.session.has_messages() => Some(result),
            outcome => self.attend(Some(outcome)),
        }
    }

    #[cold]
    fn attend<T>(&mut self, outcome: Option<Result<T, Failure>>) -> Option<T> {
        let result = outcome.and_then(|outcome| outcome.inspect_err(|error| self.fail(error)).ok());
        let mut session = self.chip.as_mut().map(|chip| &mut chip.session);
        session.iter_mut().for_each(|session| self.supervisor.relay(session));
        let stops = self.supervisor.stops(session.as_deref());
        result.filter(|_| !stops)
    }

    pub fn call(&mut self, ticks: u64, call: &Call) -> Option<u32> {
        let running = !self.supervisor.has_finished();
        self.follow(|chip| {
            if running {
                chip.catch_up(chip.link.time(ticks))?;
            }
            chip.link.called();
            call.run(&mut chip.session)
        })
    }

    /// Runs a last action on the flash, which can no longer stop the simulation.
    fn lastly(&mut self, action: impl FnOnce(&mut Chip<L>) -> Result<(), Failure>) {
        let running = !self.supervisor.has_finished() && !self.supervisor.has_failed();
        if let Some(Err(error)) = self.chip.as_mut().filter(|_| running).map(action) {
            self.fail(&error);
        }
    }

    pub fn finish(&mut self, ticks: u64) {
        self.lastly(|chip| chip.catch_up(chip.link.time(ticks)));
        self.supervisor.finish(self.chip.as_mut().map(|chip| &mut chip.session));
    }

    fn end(&mut self, how: End) -> u8 {
        self.lastly(|chip| match how {
            End::Exit(0) => chip.catch_up(Time::ZERO).and_then(|()| L::exiting(chip)),
            _ => chip.catch_up(Time::ZERO),
        });
        self.supervisor.end(self.chip.as_mut().map(|chip| &mut chip.session), how)
    }
}

/// An instance, which any thread may call. It is never freed: HDL may call it after its end.
pub(crate) struct Handle<L>(Mutex<Instance<L>>);

impl<L: Link> Handle<L> {
    pub fn new(path: &str) -> &'static Self {
        let supervisor = Supervisor::new(path, process::print);
        let instance = Instance { setup: Setup::default(), supervisor, chip: None };
        let handle: &Self = Box::leak(Box::new(Self(Mutex::new(instance))));
        PATHS.lock().unwrap_or_else(PoisonError::into_inner).push(path.to_owned());
        ending::admit(std::ptr::from_ref(handle).addr(), handle);
        handle
    }

    /// Returns `None` if `action` panics.
    #[inline]
    pub fn with<T>(&self, action: impl FnOnce(&mut Instance<L>) -> T) -> Option<T> {
        let mut instance = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let result = catch_unwind(AssertUnwindSafe(|| action(&mut instance))).ok();
        if result.is_none() {
            instance.fail(&crate::vpi::Error::Panicked);
        }
        result
    }
}

impl<L: Link> Guest for &'static Handle<L> {
    fn is_busy(&self) -> bool {
        ending::try_lock(&self.0).is_none()
    }

    fn end(&self, how: End) -> u8 {
        let Some(mut instance) = ending::patiently(|| ending::try_lock(&self.0)) else { return 2 };
        let status = instance.end(how);
        if matches!(how, End::Death) {
            std::mem::forget(instance);
        }
        status
    }
}
