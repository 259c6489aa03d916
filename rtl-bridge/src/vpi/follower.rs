//! Runs a harness from the simulator's own callbacks.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use norvip::{Bits, Time};
use norvip_waves::Session;

use super::callback::{self, Listener, Watch};
use super::ffi::{self, Api};
use super::tap::{select, shift_up, slice};
use super::{Clock, Error, Harness, Role, Signal, Tap, Write};

/// A flash that watches its pins and drives its outputs on time, until it is detached.
#[derive(Clone)]
pub struct Follower(Rc<Shared>);

/// Writing a signal can call back at once, so nothing is borrowed during a write or the hook.
struct Shared {
    api: &'static Api,
    clock: Clock,
    wires: Vec<Wire>,
    harness: RefCell<Harness>,
    watches: RefCell<Vec<Watch<Shared>>>,
    /// The ticks of the delays that are running, the latest first.
    alarms: RefCell<Vec<u64>>,
    /// The flash sees its own outputs, and so needs a step after they were written.
    shared: bool,
    settling: Cell<bool>,
    attached: Cell<bool>,
    error: Cell<Option<Error>>,
    hook: Box<dyn Fn(&Follower)>,
}

struct Wire {
    signal: Signal,
    offset: u32,
    mask: u32,
    whole: bool,
    inout: bool,
}

impl Wire {
    #[inline]
    fn part(&self, bits: Bits) -> Bits {
        slice(bits, self.offset, self.mask)
    }

    fn get(&self) -> Bits {
        self.part(self.signal.get())
    }

    #[inline(always)]
    fn put(&self, write: Write) {
        if self.whole && write.lines == self.mask {
            return self.signal.put(write.bits);
        }
        let others = if write.float_others { Bits::Z } else { self.signal.get() };
        let ours = shift_up(write.bits, self.offset);
        self.signal.put(select(write.lines << self.offset, ours, others));
    }
}

impl Follower {
    /// Checks that these signals can be followed, before a session is made for them.
    pub fn check(signals: &[(Signal, Tap)]) -> Result<(), Error> {
        for (signal, tap) in signals {
            if tap.offset.saturating_add(tap.width) > 32 || tap.is_driven() && signal.width() > 32 {
                return Err(Error::Unwatchable(tap.name.clone()));
            }
        }
        Clock::new().map(drop)
    }

    /// Starts to follow the signals, with their present values as the first. Those date from just
    /// before now, so that a change later in this time step is an edge.
    ///
    /// `hook` runs whenever the session holds messages or transactions, and when following has
    /// failed (see [`take_error`](Self::take_error)).
    pub fn attach(
        session: Session,
        signals: Vec<(Signal, Tap)>,
        hook: impl Fn(&Self) + 'static,
    ) -> Result<Self, Error> {
        Self::check(&signals)?;
        let api = ffi::api()?;
        let (wires, taps): (Vec<Wire>, Vec<Tap>) = (signals.into_iter())
            .map(|(signal, tap)| {
                let wire = Wire {
                    offset: tap.offset,
                    mask: tap.mask(),
                    whole: tap.offset == 0 && tap.width >= signal.width(),
                    inout: tap.role == Role::Inout,
                    signal,
                };
                (wire, tap)
            })
            .unzip();
        let this = Rc::new(Shared {
            api,
            clock: Clock::new()?,
            wires,
            shared: session.flash().wiring().shared_data,
            harness: RefCell::new(Harness::new(session, taps.clone(), api.two_state)),
            watches: RefCell::default(),
            alarms: RefCell::default(),
            settling: Cell::new(false),
            attached: Cell::new(true),
            error: Cell::new(None),
            hook: Box::new(hook),
        });
        let mut watches = Vec::new();
        for (index, tap) in taps.iter().enumerate().filter(|(_, tap)| tap.is_watched()) {
            let wire = &this.wires[index];
            let watch = Watch::new(&wire.signal, index, &this);
            watches.push(watch.ok_or_else(|| Error::Unwatchable(tap.name.clone()))?);
            this.harness.borrow_mut().set(index, wire.get());
        }
        let precision = this.clock.precision();
        if let Some(before) = this.clock.ticks().checked_sub(precision.ticks(Time::from_ps(1))) {
            this.harness.borrow_mut().step(precision.time(before))?;
        }
        this.watches.replace(watches);
        let follower = Self(this);
        follower.with(|_| ());
        Ok(follower)
    }

    /// Brings the flash up to the present time, and lends out its session. Outputs that `action`
    /// changes follow one tick later, since the time step may be read-only by now.
    pub fn with<T>(&self, action: impl FnOnce(&mut Session) -> T) -> T {
        self.with_harness(|harness| action(harness.session()))
    }

    /// Like [`with`](Self::with), for the whole harness.
    pub fn with_harness<T>(&self, action: impl FnOnce(&mut Harness) -> T) -> T {
        let this = &self.0;
        let mut harness = this.harness.borrow_mut();
        if !this.attached.get() {
            return action(&mut harness);
        }
        let ticks = this.clock.ticks();
        let now = this.clock.precision().time(ticks);
        let before = harness.step(now);
        let result = action(&mut harness);
        match before.and_then(|()| harness.step(now)) {
            Ok(()) => {
                if harness.is_stale() {
                    Shared::wake_at(this, ticks, ticks + 1);
                }
                Shared::keep_deadline(this, &mut harness, ticks);
            }
            Err(error) => {
                drop(harness);
                Shared::fail(this, error);
            }
        }
        result
    }

    /// Why following has stopped, if it has. Each error is given once.
    pub fn take_error(&self) -> Option<Error> {
        self.0.error.take()
    }

    /// Stops following, and floats the outputs one tick later. The session stays within reach.
    pub fn detach(&self) {
        let this = &self.0;
        if !this.attached.replace(false) {
            return;
        }
        this.watches.take();
        if let Ok(mut harness) = this.harness.try_borrow_mut() {
            harness.release();
            if harness.is_stale() {
                callback::after(this.api, 1, this);
            }
        }
    }
}

impl Shared {
    /// Steps to the present, and says whether outputs wait to be written.
    #[inline(always)]
    fn advance(this: &Rc<Self>, ticks: u64, change: Option<(usize, Bits)>) -> bool {
        let now = this.clock.precision().time(ticks);
        let mut harness = this.harness.borrow_mut();
        let mut outcome = Ok(());
        if harness.wants_audit(now) {
            outcome = harness.audit(|index| this.wires[index].get());
        }
        if let Some((index, bits)) = change {
            harness.set(index, this.wires[index].part(bits));
        }
        if let Err(error) = outcome.and_then(|()| harness.step(now)) {
            drop(harness);
            Self::fail(this, error);
            return false;
        }
        Self::keep_deadline(this, &mut harness, ticks);
        let session = harness.session();
        let news = session.has_messages() || session.has_transactions();
        let stale = harness.is_stale();
        drop(harness);
        if news {
            (this.hook)(&Follower(Rc::clone(this)));
        }
        stale
    }

    #[inline(always)]
    fn keep_deadline(this: &Rc<Self>, harness: &mut Harness, ticks: u64) {
        if let Some(deadline) = harness.deadline() {
            Self::wake_at(this, ticks, this.clock.precision().ticks(deadline).max(ticks + 1));
        }
    }

    /// Starts a delay unless one ends as soon: after that one the deadline is asked for again.
    #[inline]
    fn wake_at(this: &Rc<Self>, ticks: u64, due: u64) {
        let mut alarms = this.alarms.borrow_mut();
        if alarms.last().is_none_or(|&next| due < next) {
            alarms.push(due);
            callback::after(this.api, due - ticks, this);
        }
    }

    fn drive(this: &Rc<Self>) {
        loop {
            let Some(write) = this.harness.borrow_mut().next_write() else {
                break;
            };
            let wire = &this.wires[write.index];
            wire.put(write);
            if wire.inout {
                this.harness.borrow_mut().written(write.index, wire.get());
            }
        }
        if this.shared && this.attached.get() {
            Self::advance_to_now(this);
        }
    }

    /// Makes a foreseen change of the outputs, if one is due, and waits for the next.
    #[inline(always)]
    fn catch_up(this: &Rc<Self>, ticks: u64) -> bool {
        let mut harness = this.harness.borrow_mut();
        let changed = harness.catch_up(this.clock.precision().time(ticks));
        if changed {
            Self::keep_deadline(this, &mut harness, ticks);
        }
        changed
    }

    fn advance_to_now(this: &Rc<Self>) -> bool {
        Self::advance(this, this.clock.ticks(), None)
    }

    #[cold]
    fn fail(this: &Rc<Self>, error: Error) {
        this.error.set(Some(error));
        let follower = Follower(Rc::clone(this));
        follower.detach();
        (this.hook)(&follower);
    }
}

impl Listener for Shared {
    #[inline]
    fn changed(this: &Rc<Self>, index: usize, bits: Bits) {
        // As after a nonblocking assignment, whatever samples on this edge sees the old outputs.
        if Self::advance(this, this.clock.ticks(), Some((index, bits)))
            && !this.settling.replace(true)
        {
            callback::when_settled(this.api, this);
        }
    }

    fn elapsed(this: &Rc<Self>) {
        let due = this.alarms.borrow_mut().pop().unwrap_or_default();
        if !this.attached.get() || Self::catch_up(this, due) || Self::advance_to_now(this) {
            Self::drive(this);
        }
    }

    fn settled(this: &Rc<Self>) {
        Self::drive(this);
        this.settling.set(false);
    }

    fn panicked(this: &Rc<Self>) {
        Self::fail(this, Error::Panicked);
    }
}
