//! Between the design's signals and the flash's pins, for any simulator.

use norvip::{Bits, Forecast, Outputs, Pin, Pins, Time};
use norvip_waves::Session;

use super::Error;
use super::inout::Net;
use super::tap::{Role, Tap, differing, floating, select};

/// How many steps check that the outputs really hold what was written.
const AUDITS: u32 = 256;
/// A testbench may well set the signal once, before it knows of the flash.
const STRIKES: u32 = 3;

#[cold]
fn refused(cause: norvip_waves::Error) -> Error {
    Error::Model(cause.to_string())
}

/// A value for one of the signals that the flash drives.
#[derive(Clone, Copy, Debug)]
pub struct Write {
    /// The position of the tap.
    pub index: usize,
    /// The tap's bits, from bit 0.
    pub bits: Bits,
    /// Which of those bits to write.
    pub lines: u32,
    /// The signal's other bits get Z, not their present value.
    pub float_others: bool,
}

/// What follows the last step if no pin changes.
#[derive(Clone, Copy)]
enum Coming {
    Nothing,
    /// The outputs change then, and no step is needed.
    Change(Time, Forecast),
    /// The flash has to be asked.
    Ask,
}

struct Driver {
    index: usize,
    tap: Tap,
    written: Option<Bits>,
    /// Only for an inout in a four-state simulator.
    net: Option<Net>,
}

/// A session, wired to signals.
///
/// Its user reports each change with [`set`](Self::set) and then calls [`step`](Self::step),
/// carries out every [`next_write`](Self::next_write) once the time step has settled, and steps
/// again at the [`deadline`](Self::deadline).
pub struct Harness {
    session: Session,
    taps: Vec<Tap>,
    drivers: Vec<Driver>,
    /// The tap of C.
    clock: Option<usize>,
    two_state: bool,
    pulled_up: bool,
    shared: bool,
    /// All ones when one bit of enable serves all data lines, else 0.
    spread: u32,
    /// The controller's data depends on what the flash drives.
    coupled: bool,
    pins: Pins,
    address: Bits,
    data: Bits,
    enable: Bits,
    outputs: Outputs,
    coming: Coming,
    stale: bool,
    now: Time,
    /// A step is due just after `now`, since a time stamp is judged only when time has moved on.
    unjudged: bool,
    audits: u32,
    strikes: u32,
    written_at: Time,
    proven: bool,
}

impl Harness {
    /// In a `two_state` simulator, data that is not valid yet is inverted and a line that floats
    /// is pulled up.
    pub fn new(session: Session, taps: Vec<Tap>, two_state: bool) -> Self {
        let enables: Vec<&Tap> =
            taps.iter().filter(|tap| matches!(tap.role, Role::Enable { .. })).collect();
        let drivers: Vec<Driver> = (taps.iter().enumerate())
            .filter(|(_, tap)| tap.is_driven())
            .map(|(index, tap)| Driver {
                index,
                tap: tap.clone(),
                written: None,
                net: (tap.role == Role::Inout && !two_state).then(|| Net::new(tap.mask())),
            })
            .collect();
        let shared = session.flash().wiring().shared_data;
        let lone_enable = matches!(enables[..], [tap] if tap.width == 1 && tap.line == 0);
        let mut harness = Self {
            clock: taps.iter().position(|tap| tap.role == Role::Input(Pin::C)),
            two_state,
            pulled_up: false,
            shared,
            spread: if lone_enable { u32::MAX } else { 0 },
            coupled: drivers.iter().any(|driver| driver.net.is_some()),
            pins: Pins::default(),
            address: Bits::known(0),
            data: Bits::Z,
            enable: Bits::known(u32::MAX),
            outputs: Outputs::FLOATING,
            coming: Coming::Ask,
            stale: true,
            now: Time::ZERO,
            unjudged: true,
            audits: AUDITS,
            strikes: 0,
            written_at: Time::ZERO,
            proven: drivers.is_empty(),
            session,
            taps,
            drivers,
        };
        harness.set_data();
        harness
    }

    /// The flash, its reports and its console.
    #[inline]
    pub fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    /// The session alone.
    pub fn into_session(self) -> Session {
        self.session
    }

    /// Takes the new value of a tap's bits.
    #[inline(always)]
    pub fn set(&mut self, index: usize, bits: Bits) {
        if self.clock == Some(index) {
            self.pins.set_bits(Pin::C, bits);
        } else {
            self.set_other(index, bits);
        }
    }

    fn set_other(&mut self, index: usize, bits: Bits) {
        let tap = &self.taps[index];
        match tap.role {
            Role::Input(Pin::D | Pin::Dq) => tap.place(bits, &mut self.data),
            Role::Input(Pin::A) => {
                tap.place(bits, &mut self.address);
                self.unjudged = true;
                return self.pins.set_bits(Pin::A, self.address);
            }
            Role::Input(pin) => {
                self.unjudged = true;
                return self.pins.set_bits(pin, bits);
            }
            Role::Enable { active_low } => {
                let on = Bits {
                    value: bits.value ^ u32::from(active_low).wrapping_neg(),
                    unknown: bits.unknown,
                };
                tap.place(on, &mut self.enable);
            }
            Role::Inout => {
                let driver = self.drivers.iter_mut().find(|driver| driver.index == index);
                match driver.and_then(|driver| driver.net.as_mut()) {
                    Some(net) => {
                        net.changed(bits);
                        self.stale |= self.outputs.enable != 0;
                    }
                    None => tap.place(bits, &mut self.data),
                }
            }
            Role::Output | Role::ValidOutput | Role::OutputEnable => return,
        }
        self.set_data();
    }

    /// Sets a pin that has no tap.
    pub fn tie(&mut self, pin: Pin, bits: Bits) {
        self.unjudged = true;
        if matches!(pin, Pin::D | Pin::Dq) {
            Tap::new(Role::Input(pin), if pin == Pin::D { 1 } else { 8 })
                .place(bits, &mut self.data);
            self.set_data();
        } else {
            self.pins.set_bits(pin, bits);
        }
    }

    /// Gives the outputs 1 in place of Z, as a resistor on the board would.
    pub fn pull_up(&mut self) {
        (self.pulled_up, self.stale) = (true, true);
    }

    /// Works out what the controller drives on the data lines.
    fn set_data(&mut self) {
        for driver in &self.drivers {
            if let Some(net) = &driver.net {
                let tap = &self.taps[driver.index];
                tap.place(net.theirs(self.enabled() >> tap.line), &mut self.data);
            }
        }
        let spread = |bits: u32| bits & !self.spread | (bits & 1).wrapping_neg() & self.spread;
        let mut data = select(spread(self.enable.value), self.data, Bits::Z);
        data = select(spread(self.enable.unknown) & !floating(self.data), Bits::X, data);
        self.pins.set_bits(Pin::Dq, data);
    }

    /// Shows the flash its pins at `now`, or at the last step's time if that was later.
    #[inline(always)]
    pub fn step(&mut self, now: Time) -> Result<(), Error> {
        self.now = self.now.max(now);
        self.session.step(self.now, self.pins).map_err(refused)?;
        let outputs = match self.session.flash().forecast() {
            Some(forecast) => self.follow(forecast, self.now),
            None => {
                self.coming = Coming::Ask;
                self.session.outputs()
            }
        };
        if outputs != self.outputs {
            let turned = outputs.enable != self.outputs.enable;
            (self.outputs, self.stale) = (outputs, true);
            if turned && self.coupled {
                return self.step_after_turn();
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn follow(&mut self, forecast: Forecast, now: Time) -> Outputs {
        let (outputs, next) = forecast.at(now);
        self.coming = next.map_or(Coming::Nothing, |at| Coming::Change(at, forecast));
        outputs
    }

    /// Makes a change of the outputs that was known to be due by `now`, if there is one. No step is
    /// needed then, but the [`deadline`](Self::deadline) is new.
    #[inline(always)]
    pub fn catch_up(&mut self, now: Time) -> bool {
        match self.coming {
            Coming::Change(at, forecast) if at <= now && self.audits == 0 => {
                (self.outputs, self.stale) = (self.follow(forecast, now), true);
                true
            }
            _ => false,
        }
    }

    #[cold]
    fn step_after_turn(&mut self) -> Result<(), Error> {
        self.coming = Coming::Ask;
        self.set_data();
        self.session.step(self.now, self.pins).map_err(refused)
    }

    /// The lines that the flash drives.
    #[inline]
    fn enabled(&self) -> u32 {
        self.outputs.enable.into()
    }

    /// When to step again if no pin changes before. Each answer is given to be acted on: ask
    /// once after a step.
    #[inline(always)]
    pub fn deadline(&mut self) -> Option<Time> {
        if std::mem::take(&mut self.unjudged) || !self.proven {
            return Some(self.now + Time::from_ps(1));
        }
        match self.coming {
            Coming::Nothing => None,
            Coming::Change(at, _) => Some(at),
            Coming::Ask => self.session.next_deadline(),
        }
    }

    /// Whether [`next_write`](Self::next_write) may have something.
    #[inline]
    pub fn is_stale(&self) -> bool {
        self.stale
    }

    /// The next signal that does not have its value yet. After writing an inout, report what it
    /// holds with [`written`](Self::written).
    #[inline(always)]
    pub fn next_write(&mut self) -> Option<Write> {
        if !self.stale {
            return None;
        }
        let wanted = if self.two_state {
            Bits::known(u32::from(self.outputs.value | !self.outputs.enable))
        } else if self.pulled_up {
            select(self.enabled(), self.outputs.dq(), Bits::known(u32::MAX))
        } else {
            self.outputs.dq()
        };
        if self.shared {
            self.pins.set_bits(Pin::DqOut, select(self.enabled(), wanted, Bits::Z));
        }
        // Nearly every bench has just Q, which is written twice for each bit.
        let [Driver { index, tap: tap @ Tap { role: Role::Output, .. }, written, .. }] =
            &mut self.drivers[..]
        else {
            return self.next_of_several(wanted);
        };
        (self.stale, self.written_at) = (false, self.now);
        let bits = tap.share(wanted);
        let write = Write { index: *index, bits, lines: tap.mask(), float_others: false };
        (written.replace(bits) != Some(bits)).then_some(write)
    }

    fn next_of_several(&mut self, wanted: Bits) -> Option<Write> {
        let enabled = self.enabled();
        let valid = enabled & !u32::from(self.outputs.unknown);
        for Driver { index, tap, written, net } in &mut self.drivers {
            let bits = match tap.role {
                Role::OutputEnable if tap.width == 1 && tap.line == 0 => {
                    Bits::known(u32::from(enabled != 0))
                }
                Role::OutputEnable => tap.share(Bits::known(enabled)),
                Role::ValidOutput => tap.share(select(valid, wanted, Bits::Z)),
                _ => tap.share(wanted),
            };
            let (bits, float_others) = match net {
                Some(net) => (net.write(bits), net.joins()),
                None => ((written.replace(bits) != Some(bits)).then_some(bits), false),
            };
            // With no Z to write, the controller's lines are left alone.
            let lines = match tap.role {
                Role::Inout if self.two_state => enabled >> tap.line & tap.mask(),
                _ => tap.mask(),
            };
            if lines == 0 {
                *written = None;
            } else if let Some(bits) = bits {
                self.written_at = self.now;
                return Some(Write { index: *index, bits, lines, float_others });
            }
        }
        self.stale = false;
        None
    }

    /// Takes what an inout holds straight after a write.
    pub fn written(&mut self, index: usize, bits: Bits) {
        let driver = self.drivers.iter_mut().find(|driver| driver.index == index);
        if let Some(net) = driver.and_then(|driver| driver.net.as_mut()) {
            net.written(bits);
        }
    }

    /// Whether [`audit`](Self::audit) is to be called before the step at `now`.
    #[inline]
    pub fn wants_audit(&self, now: Time) -> bool {
        self.audits > 0
            && !self.stale
            && now > self.written_at
            && (!self.proven || self.enabled() != 0)
    }

    /// Checks that the outputs still hold what was written. Verilator takes a write to a driven
    /// wire without a word, and undoes it at the next evaluation.
    #[cold]
    pub fn audit(&mut self, mut read: impl FnMut(usize) -> Bits) -> Result<(), Error> {
        self.audits -= 1;
        let enabled = self.enabled();
        let first = !std::mem::replace(&mut self.proven, true);
        for driver in &mut self.drivers {
            let (tap, Some(written)) = (&self.taps[driver.index], driver.written) else {
                continue;
            };
            let lines =
                if first && tap.role != Role::Inout { u32::MAX } else { enabled >> tap.line };
            // A two-state variable in a four-state simulator cannot hold X or Z.
            if differing(read(driver.index), written) & tap.mask() & lines & !written.unknown == 0 {
                continue;
            }
            self.strikes += 1;
            if self.strikes >= STRIKES {
                let name = tap.name.clone();
                return Err(match tap.role {
                    Role::Inout => Error::UndrivableInout(name),
                    _ => Error::Undrivable(name),
                });
            }
            (driver.written, self.stale, self.proven) = (None, true, !first);
        }
        Ok(())
    }

    /// Lets go of the outputs for good: what [`next_write`](Self::next_write) gives now floats them.
    pub fn release(&mut self) {
        self.stale = self.enabled() != 0;
        self.outputs = Outputs::FLOATING;
    }
}
