//! The model as its callers see it: time and pins in; outputs, deadlines and events out.

use std::path::Path;

use crate::base::{Error, Pins, Time, Wiring};
use crate::chip::Chip;
use crate::chip::{Settings, Wear};
use crate::image::{ImageFormat, ImageOptions};
use crate::memory::Fault;
use crate::memory::array::Array;
use crate::part::Part;
use crate::part::Spec;
use crate::rules::{CoverPoint, Event, Margin, Rule, Scene, Watch};
use crate::spi::Glide;
use crate::{hints, image, parallel, spi};

/// The time of the last step, before there has been one.
const UNSTARTED: Time = Time(-1);

enum Engine {
    Spi(Box<spi::Engine>),
    Parallel(Box<parallel::Engine>),
}

/// Calls the same method on whichever engine there is.
macro_rules! either {
    ($engines:expr, $engine:ident => $call:expr) => {
        match $engines {
            Engine::Spi($engine) => $call,
            Engine::Parallel($engine) => $call,
        }
    };
}

mod answers;
mod replay;
mod stepping;

/// One flash chip.
///
/// Call [`step`](Flash::step) whenever a pin changes and at each
/// [`next_deadline`](Flash::next_deadline), drive the [`outputs`](Flash::outputs), and drain the
/// [`events`](Flash::events).
///
/// Steps with one time stamp are simultaneous: only the last levels count. The outputs answer them
/// at once, and the rules judge them when time moves on.
pub struct Flash {
    now: Time,
    /// The levels at `now`, which the engine has yet to judge.
    pins: Pins,
    /// Edges that the engine has not been told of. They leave `now` and `pins` behind too.
    glide: Glide,
    engine: Engine,
    chip: Chip,
    /// What the hints remember. Only that of the part's own bus sees anything.
    serial_hints: hints::Serial,
    parallel_hints: hints::Parallel,
    part: Part,
    /// The supply as [`Flash::set_power`] has it, and as the VCC pin has it.
    switched_on: bool,
    supplied: bool,
    /// Whether the engine believes that it has power.
    powered: bool,
}

impl Flash {
    /// A chip with its image loaded and its faults in place.
    pub fn new(part: &Part, settings: &Settings, wiring: Wiring) -> Result<Flash, Error> {
        settings.validate()?;
        let mut chip = Chip::new(part, settings, wiring);
        let engine = match part.spec() {
            Spec::Spi(spec) => {
                Engine::Spi(spi::Engine::new(part, spec, settings, &mut chip)?.into())
            }
            Spec::Parallel(spec) => {
                Engine::Parallel(parallel::Engine::new(part, spec, settings, &mut chip)?.into())
            }
        };
        let (pins, part) = (Pins::default(), part.clone());
        let mut flash = Flash {
            now: UNSTARTED,
            pins,
            glide: Glide::new(),
            engine,
            chip,
            serial_hints: hints::Serial::new(&part, settings),
            parallel_hints: hints::Parallel::new(&part, settings),
            part,
            switched_on: true,
            supplied: true,
            powered: true,
        };
        if let Some(path) = &settings.image {
            flash.load(path, &settings.image_options)?;
        }
        settings.faults.iter().try_for_each(|&fault| flash.inject(fault))?;
        Ok(flash)
    }

    /// The part.
    pub fn part(&self) -> &Part {
        &self.part
    }

    /// What its data lines stand for.
    pub fn wiring(&self) -> Wiring {
        self.chip.wiring
    }

    /// The time of the last step.
    #[inline]
    pub fn time(&self) -> Time {
        self.now.max(self.glide.latest().map_or(Time::ZERO, |(time, _)| time))
    }

    /// The levels of the last step.
    #[inline]
    pub fn pins(&self) -> Pins {
        self.glide.latest().map_or(self.pins, |(_, lines)| Pins { lines, ..self.pins })
    }

    /// Ends the run: judges the last step, and closes a frame or bus cycle that is still open.
    pub fn finish(&mut self) {
        self.judge();
        let now = self.time();
        either!(&mut self.engine, engine => engine.finish(&mut self.chip, now));
        self.see_cut();
        match &self.engine {
            _ if !self.chip.checker.watch.hints => {}
            Engine::Spi(engine) => self.serial_hints.finish(&mut self.chip, engine.device(), now),
            Engine::Parallel(engine) => self.parallel_hints.finish(&mut self.chip, engine, now),
        }
    }

    /// Shows the hints what has ended since the last call.
    #[inline]
    fn see_ended(&mut self) {
        match &mut self.engine {
            Engine::Spi(engine) => {
                if let Some((ended, effect, device)) = engine.take_ended()
                    && self.chip.checker.watch.hints
                {
                    self.serial_hints.see(&mut self.chip, ended, effect, device);
                }
            }
            Engine::Parallel(engine) => self.parallel_hints.see(&mut self.chip, engine),
        }
    }

    /// The same for a frame or bus cycle that the controller did not end.
    fn see_cut(&mut self) {
        if let Engine::Spi(engine) = &mut self.engine
            && let Some((ended, effect, device)) = engine.take_ended()
            && self.chip.checker.watch.hints
        {
            self.serial_hints.see_cut(&mut self.chip, ended, effect, device);
        }
        self.see_ended();
    }

    /// Goes on after a gap in a recording, as at the start of one: the open frame is dropped, the
    /// next levels are first values, and the status and the array are unknown.
    pub fn forget(&mut self) {
        self.judge();
        let now = self.time();
        either!(&mut self.engine, engine => engine.forget(&mut self.chip, now));
        self.see_cut();
        self.serial_hints.forget();
        self.parallel_hints.forget();
        self.chip.array = Array::unknown(self.part.size());
        self.pins = Pins::default();
    }

    /// Chooses the optional events.
    pub fn watch(&mut self, watch: Watch) {
        self.end_glide();
        self.chip.checker.watch = watch;
    }

    /// Whether [`Flash::events`] has anything.
    #[inline]
    pub fn has_events(&self) -> bool {
        !self.chip.checker.events.is_empty()
    }

    /// Takes the events so far. They are kept until taken.
    #[inline]
    pub fn events(&mut self) -> impl Iterator<Item = Event> + '_ {
        self.chip.checker.events.drain(..)
    }

    /// How many SPI frames or parallel bus cycles there have been. With none, nothing was checked.
    pub fn transaction_count(&self) -> u64 {
        either!(&self.engine, engine => engine.transaction_count()) + u64::from(self.glide.is_lap())
    }

    /// The worst interval of each timing rule that has been measured, in the order of the rules.
    pub fn margins(&self) -> Vec<Margin> {
        self.chip.checker.margins().collect()
    }

    /// Everything that a testbench could try with this part, and how often it has.
    pub fn coverage(&self) -> Vec<CoverPoint> {
        let margins = self.margins();
        let timing = Rule::ALL.iter().filter(|&&rule| self.chip.checker.limit(rule).is_some()).map(
            |&rule| {
                let hits = u64::from(margins.iter().any(|margin| margin.rule == rule));
                CoverPoint { group: "timing", name: rule.id(), hits }
            },
        );
        self.chip.coverage.bins.iter().copied().chain(timing).collect()
    }

    /// The pages or blocks that have been erased, the most worn first.
    pub fn wear(&self) -> Vec<Wear> {
        let mut wear: Vec<Wear> = self.chip.wear().collect();
        wear.sort_by_key(|unit| std::cmp::Reverse(unit.erases));
        wear
    }

    /// Switches the supply at the time of the last step. The VCC pin can cut it too.
    pub fn set_power(&mut self, on: bool) {
        self.judge();
        self.switched_on = on;
        self.follow_supply();
        self.see_cut();
    }

    /// Gives the chip a fault from the time of the last step.
    pub fn inject(&mut self, fault: Fault) -> Result<(), Error> {
        if !fault.is_possible() {
            return Err(Fault::error(format!("{fault:?}")));
        }
        if let Fault::Stuck { address, .. } = fault {
            self.fit(address, 1)?;
        }
        self.end_glide();
        self.chip.inject(fault);
        self.follow_supply();
        Ok(())
    }

    fn fit(&self, address: u32, length: usize) -> Result<std::ops::Range<u32>, Error> {
        let size = self.chip.array.size();
        match u32::try_from(length).ok().and_then(|length| address.checked_add(length)) {
            Some(end) if end <= size => Ok(address..end),
            _ => Err(Error::OutsideArray { address: address.into(), length: length as u64, size }),
        }
    }

    /// Reads the array through the backdoor.
    ///
    /// A running cycle's result is already there. A cell that a recording has not shown is FFh.
    pub fn read(&self, address: u32, length: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; self.fit(address, length)?.len()];
        self.chip.array.read_values(address, &mut bytes);
        Ok(bytes)
    }

    /// Writes the array through the backdoor, with no erase, protection or delay.
    pub fn write(&mut self, address: u32, data: &[u8]) -> Result<(), Error> {
        self.end_glide();
        self.fit(address, data.len())?;
        self.chip.array.write(address, data);
        Ok(())
    }

    /// Loads an image file. After an error the array is as it was.
    pub fn load(&mut self, path: impl AsRef<Path>, options: &ImageOptions) -> Result<(), Error> {
        let mut loaded = image::read(path.as_ref(), options, self.part.size())?;
        self.chip.remarks.append(&mut loaded.notes);
        loaded.chunks.iter().try_for_each(|(address, data)| self.write(*address, data))
    }

    /// Takes over the array of another chip of the same size. Only touched cells cost time.
    #[doc(hidden)]
    pub fn copy_array_from(&mut self, other: &Flash) {
        self.end_glide();
        self.chip.array.copy_from(&other.chip.array);
    }

    /// Takes what the user should know that is no event, such as how an image was read.
    #[doc(hidden)]
    pub fn take_remarks(&mut self) -> Vec<String> {
        std::mem::take(&mut self.chip.remarks)
    }

    /// The addresses whose content a recording has not shown, in order.
    #[doc(hidden)]
    pub fn unknown_ranges(&self) -> Vec<std::ops::Range<u32>> {
        self.chip.array.unknown_ranges()
    }

    /// The chip's state, and the frames or bus cycles that led to it.
    #[doc(hidden)]
    pub fn scene(&self) -> Scene {
        either!(&self.engine, engine => engine.scene(&self.chip, self.time()))
    }

    /// The content of an image file of the whole array.
    pub fn dump(&self, format: ImageFormat) -> Result<Vec<u8>, Error> {
        image::encode(&self.read(0, self.part.size() as usize)?, format)
    }
}
