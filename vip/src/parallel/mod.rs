//! The parallel parts.
//!
//! One asynchronous bus layer turns pin changes into bus cycles and judges their timing (`inputs`,
//! `read`, `write`), and drives DQ (`driver`, `contention`). Behind it stands the command set that
//! the part file chooses (`coded` or `status_register`).

mod coded;
mod contention;
mod device;
mod driver;
mod inputs;
mod read;
mod scene;
mod status_register;
mod write;

use std::sync::Arc;

use self::coded::Coded;
use self::contention::Contention;
use self::device::Device;
use self::device::Read;
use self::driver::{Driver, Wave};
use self::inputs::Inputs;
use self::read::recorded_answer;
use self::scene::Recent;
pub(crate) use self::scene::Seen;
use self::status_register::StatusRegister;
use self::write::{Holds, Pulse};
use crate::base::{Error, Outputs, Pins, Time};
use crate::chip::Chip;
use crate::chip::{Settings, Start};
use crate::part::Part;
use crate::part::parallel::Spec;
use crate::rules::message::message;
use crate::rules::{Note, Outcome, Rule, Transaction};

pub(crate) struct Engine {
    spec: Arc<Spec>,
    device: Box<dyn Device>,
    resolution: Time,
    /// How long after its start a read is sampled; `None` is at its end.
    sample_delay: Option<Time>,
    /// The last levels judged, and what the chip makes of them.
    judged: Pins,
    inputs: Inputs,
    /// The time up to which the device has run.
    advanced: Time,
    powered: bool,
    /// When the supply came, unless that was long ago.
    powered_at: Option<Time>,
    read: Option<Read>,
    /// How many reads a strobe has begun.
    strobes: u64,
    pulse: Option<Pulse>,
    holds: Holds,
    /// When the last address that a bus cycle used came.
    used_address: Option<Time>,
    last_cycle_end: Time,
    /// When a recorded chip's output last changed.
    answer_edge: Time,
    driver: Driver,
    contention: Contention,
    /// Which of RP, E, G and W have been reported for the X or Z that they still have.
    lost_lines: [bool; 4],
    /// The last notes of the phase, status and power state.
    noted: [Option<Note>; 3],
    bus_cycles: u64,
    recent: Recent,
}

fn refuse_spi_settings(part: &Part, settings: &Settings) -> Result<(), Error> {
    let start = settings.start.unwrap_or(Start::Standby);
    if !matches!(start, Start::Standby | Start::Cold | Start::Asleep | Start::Unknown) {
        let message =
            format!("the {} is parallel, and starts standby, cold or unknown", part.name());
        return Err(Error::setting("start", message));
    }
    let given = [
        ("status", settings.status.is_some()),
        ("quad_enable", settings.quad_enable.is_some()),
        ("unique_id", settings.unique_id.is_some()),
        ("read_multiple", settings.read_multiple.is_some()),
    ];
    match given.into_iter().find(|&(_, given)| given) {
        Some((name, _)) => Err(Error::setting(
            name,
            format!("it is for SPI parts, and the {} is parallel", part.name()),
        )),
        None => Ok(()),
    }
}

impl Engine {
    pub(crate) fn new(
        part: &Part,
        spec: &Arc<Spec>,
        settings: &Settings,
        chip: &mut Chip,
    ) -> Result<Engine, Error> {
        refuse_spi_settings(part, settings)?;
        for instruction in spec.instructions() {
            chip.coverage.declare("instruction", instruction.name);
        }
        for outcome in ["executed", "ignored", "busy", "bad-sequence", "write-protected"] {
            chip.coverage.declare("outcome", outcome);
        }
        let features = [
            "W-controlled-write",
            "E-controlled-write",
            "address-controlled-read",
            "poll-while-busy",
            "read-while-suspended",
            "signature-by-A9",
            "protection",
            "failed-cycle",
            "power-loss",
        ];
        for feature in features {
            chip.coverage.declare("feature", feature);
        }
        let device: Box<dyn Device> = match spec.coded {
            Some(coded) => Box::new(Coded::new(part, spec, coded, settings, chip)?),
            None => Box::new(StatusRegister::new(part, spec, settings, chip)?),
        };
        if chip.start == Start::Asleep {
            let text = "`start` is asleep, but no command puts a parallel part to sleep: it starts \
                        in standby";
            chip.remarks.push(text.into());
        }
        let cold = chip.start == Start::Cold;
        Ok(Engine {
            spec: spec.clone(),
            device,
            resolution: settings.resolution.unwrap_or_default(),
            sample_delay: Some(settings.sample_delay).filter(|&delay| delay > Time::ZERO),
            judged: Pins::default(),
            inputs: Inputs::new(cold, settings.pull_up),
            advanced: Time::ZERO,
            powered: true,
            powered_at: cold.then_some(Time::ZERO),
            read: None,
            strobes: 0,
            pulse: None,
            holds: Holds::default(),
            used_address: None,
            last_cycle_end: Time::ZERO,
            answer_edge: Time::ZERO,
            driver: Driver::new(settings.board_delay),
            contention: Contention::default(),
            lost_lines: [false; 4],
            noted: [None; 3],
            bus_cycles: 0,
            recent: Recent::default(),
        })
    }

    /// Runs the device up to `at`, through each change that it makes by itself.
    pub(crate) fn advance(&mut self, chip: &mut Chip, at: Time) {
        while let Some(change) =
            self.device.next_change(self.advanced).filter(|&change| change <= at)
        {
            self.advanced = change;
            self.device.advance(chip, change);
            self.note_state(chip, change);
        }
        self.advanced = self.advanced.max(at);
        self.device.advance(chip, at);
        self.close_outside_a_write(chip);
    }

    /// Judges the final levels of one time stamp. May come again with the same time and levels.
    pub(crate) fn judge(&mut self, chip: &mut Chip, at: Time, pins: Pins) {
        self.advance(chip, at);
        let old = self.inputs;
        if self.judged != pins || old.powered != self.powered {
            let mut new = old.after(&self.spec, at, pins, self.powered);
            // On a shared net the flash lets go `board_delay` late, and that is no late data.
            let float = self.driver.wave.float;
            if chip.wiring.shared_data && at > float && at == float + self.driver.delay {
                new.data_edge = old.data_edge.max(Some(float));
            }
            self.catch_answer(chip, at);
            self.follow(chip, at, &old, &new);
            if recorded_answer(chip, pins) != recorded_answer(chip, self.judged) {
                self.answer_edge = at;
            }
            self.judged = pins;
            self.note_state(chip, at);
        }
        self.contention.judge(chip, &self.driver, at, pins, &old, &self.inputs);
        self.close_outside_a_write(chip);
    }

    /// Ends bus cycles with the old levels, and then begins them with the new.
    fn follow(&mut self, chip: &mut Chip, at: Time, old: &Inputs, new: &Inputs) {
        self.driver.wave = self.wave(chip, at);
        let continues = self.read_continues(new);
        let ended = self.read.take_if(|_| !continues);
        if let Some(read) = &ended {
            self.end_read(chip, read, at, Some(new));
        }
        match self.pulse.take_if(|_| !new.is_writing()) {
            Some(pulse) => self.end_write(chip, pulse, at, Some(new)),
            None => self.continue_write(chip, at, new),
        }
        self.judge_holds(chip, at, new);
        self.follow_voltages(chip, at, old, new);
        self.close_outside_a_write(chip);

        self.inputs = *new;
        self.judge_levels(chip, at);
        if new.is_writing() && !old.is_writing() {
            self.begin_write(chip, at, old);
        }
        if !continues {
            let read = new.is_reading().then(|| self.next_read(chip, at, new, ended));
            self.driver.replace(at, self.next_wave(chip, at, new, read));
            if let Some(read) = read {
                self.begin_read(chip, read, old);
            }
        }
    }

    fn follow_voltages(&mut self, chip: &mut Chip, at: Time, old: &Inputs, new: &Inputs) {
        if new.rp.is_low() && !old.rp.is_low() {
            self.device.reset(chip, at, "RP fell");
            if old.rp.is_high() {
                chip.coverage.hit_named("feature", "sleep");
            }
        }
        if new.vpp.is_low() && !old.vpp.is_low() {
            self.device.lose_vpp(chip, at);
        }
        if old.vhh.is_high() && new.vhh.is_low() && new.wp.is_low() {
            self.device.lose_vhh(chip, at);
        }
    }

    /// Reports a control input that has become X or Z while the chip is using it.
    fn judge_levels(&mut self, chip: &mut Chip, at: Time) {
        let Inputs { rp, e, g, w, powered, .. } = self.inputs;
        let awake = self.inputs.is_awake();
        let selected = awake && e.is_low();
        let phase = match () {
            () if self.inputs.is_writing() => "in a write",
            () if self.inputs.is_reading() => "in a read",
            () if selected => "while the flash was selected",
            () => "between bus cycles",
        };
        let lines = [("RP", rp, powered), ("E", e, awake), ("G", g, selected), ("W", w, selected)];
        for ((name, line, used), reported) in lines.into_iter().zip(&mut self.lost_lines) {
            if !std::mem::replace(reported, line.lost && used) && *reported {
                chip.checker.report(
                    Rule::UNKNOWN_LEVEL,
                    at,
                    message!("{} was X or Z {}", name, phase),
                );
            }
        }
    }

    /// A write's violations wait for its end, which tells the instruction that they belong to.
    fn close_outside_a_write(&self, chip: &mut Chip) {
        if self.pulse.is_none() {
            chip.checker.close();
        }
    }

    /// The supply goes or comes.
    pub(crate) fn set_power(&mut self, chip: &mut Chip, at: Time, on: bool) {
        self.advance(chip, at);
        self.powered = on;
        if on {
            self.powered_at = Some(at);
        } else {
            if !chip.absent {
                chip.coverage.hit_named("feature", "power-loss");
            }
            self.device.reset(chip, at, "the supply fell");
        }
        if self.judged != Pins::default() {
            self.judge(chip, at, self.judged);
        }
    }

    /// The wave of the last levels judged, with the data that an open read has at `at`.
    fn wave(&self, chip: &Chip, at: Time) -> Wave {
        let mut wave = self.driver.wave;
        if let Some(read) = self.read.as_ref().filter(|read| read.awake) {
            wave.data = self.data_of(chip, read, at);
        }
        wave
    }

    /// The wave that follows when `new` begins `read`, or none.
    fn next_wave(&self, chip: &Chip, at: Time, new: &Inputs, read: Option<Read>) -> Wave {
        let wave = self.wave(chip, at);
        let Some(read) = read.filter(|read| read.awake) else {
            return wave.release(&self.spec, at, new);
        };
        let data = match self.pulse.and_then(|pulse| self.latched(&pulse, at)) {
            Some(write) => read.data(self.device.answer_after(chip, &write, &read)),
            None => self.data_of(chip, &read, at),
        };
        wave.start(&self.spec, &read, data)
    }

    /// The wave that the levels at `now` will give once they are judged.
    fn coming_wave(&self, chip: &Chip, now: Time, pins: Pins) -> Wave {
        if self.judged == pins {
            return self.wave(chip, now);
        }
        let new = self.inputs.after(&self.spec, now, pins, self.powered);
        if self.read_continues(&new) {
            return self.wave(chip, now);
        }
        let read = new.is_reading().then(|| self.next_read(chip, now, &new, self.read));
        self.next_wave(chip, now, &new, read)
    }

    /// The outputs at `now`, given the levels at `now`, which have not been judged yet.
    pub(crate) fn outputs(&self, chip: &Chip, now: Time, pins: Pins) -> Outputs {
        let wave = match self.driver.in_flight(now) {
            Some(&(_, wave)) => wave,
            None if self.driver.delay > Time::ZERO => self.wave(chip, now),
            None => self.coming_wave(chip, now, pins),
        };
        wave.at(self.driver.behind(now))
    }

    pub(crate) fn settled_outputs(&self, chip: &Chip, now: Time, pins: Pins) -> Outputs {
        let wave = self.coming_wave(chip, now, pins);
        if wave.ended == Time::MAX { driver::drive(wave.data) } else { Outputs::FLOATING }
    }

    /// Strictly after `now`, and 1 ps after it while there are new levels to judge.
    pub(crate) fn next_deadline(&self, _: &Chip, now: Time, pins: Pins) -> Option<Time> {
        if self.judged != pins {
            return Some(now + Time(1));
        }
        let device = self.device.next_change(now).unwrap_or(Time::MAX);
        Some(device.min(self.driver.next_change(now))).filter(|&deadline| deadline < Time::MAX)
    }

    /// A gap in a recording: drops what is open, and takes the next levels as first values.
    pub(crate) fn forget(&mut self, chip: &mut Chip, at: Time) {
        self.device.forget();
        (self.judged, self.inputs) = (Pins::default(), Inputs::new(false, self.inputs.pull_up));
        (self.read, self.pulse, self.holds) = (None, None, Holds::default());
        (self.powered_at, self.used_address) = (None, None);
        (self.driver, self.contention) = (Driver::new(self.driver.delay), Contention::default());
        self.note_idle_bus(chip, at);
        chip.checker.close();
    }

    pub(crate) fn finish(&mut self, chip: &mut Chip, at: Time) {
        if let Some(read) = self.read.take() {
            self.end_read(chip, &read, at, None);
        }
        if let Some(pulse) = self.pulse.take() {
            self.end_write(chip, pulse, at, None);
        }
        chip.checker.close();
        self.device.finish(chip);
    }

    pub(crate) fn transaction_count(&self) -> u64 {
        self.bus_cycles
    }

    /// Counts and logs a bus cycle.
    fn record(&mut self, chip: &mut Chip, cycle: Transaction, data: Option<u8>, is_read: bool) {
        self.bus_cycles += 1;
        self.recent.push(&cycle, data, is_read);
        self.last_cycle_end = cycle.end;
        chip.coverage.hit_named("outcome", cycle.outcome.name());
        match cycle.outcome {
            Outcome::Executed => chip.coverage.hit_named("instruction", cycle.instruction),
            Outcome::Rejected(Rule::WRITE_PROTECTED) => {
                chip.coverage.hit_named("feature", "protection")
            }
            _ => {}
        }
        chip.checker.log(|| match is_read {
            true => Transaction { data_out: data.into_iter().collect(), ..cycle },
            false => Transaction { data_in: data.into_iter().collect(), ..cycle },
        });
    }

    fn note_idle_bus(&self, chip: &mut Chip, at: Time) {
        for note in [Note::Instruction(None), Note::Address(None), Note::Data(None)] {
            chip.checker.note(at, note);
        }
    }

    fn power_state(&self, busy: bool) -> &'static str {
        match () {
            () if !self.inputs.powered => "off",
            () if self.inputs.rp.is_low() => "asleep",
            () if busy => "busy",
            () if self.inputs.e.is_low() => "active",
            () => "standby",
        }
    }

    fn note_state(&mut self, chip: &mut Chip, at: Time) {
        if !chip.checker.watch.notes {
            return;
        }
        let (phase, busy) = self.device.state(at);
        let power = self.power_state(busy);
        let notes =
            [Note::Phase(phase), Note::Status(self.device.status(at).value), Note::Power(power)];
        for (note, last) in notes.into_iter().zip(&mut self.noted) {
            if last.replace(note) != Some(note) {
                chip.checker.note(at, note);
            }
        }
    }
}
