//! What every part has, whatever its bus: the array, cycles, faults, wear and the checker.

mod settings;

use std::collections::BTreeMap;
use std::ops::Range;

pub use self::settings::{Corner, SettingInfo, Settings, Start};
use crate::base::random::Random;
use crate::base::{Time, Wiring};
use crate::memory::Fault;
use crate::memory::array::{Array, Before, Byte};
use crate::memory::cycle::Cycle;
use crate::part::Part;
use crate::part::figures::Duration;
use crate::rules::Rule;
use crate::rules::checker::Checker;
use crate::rules::coverage::Coverage;
use crate::rules::message::{Arg, message};

/// How often one page or block has been erased.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wear {
    /// Its first address.
    pub address: u32,
    /// Its size in bytes.
    pub size: u32,
    /// Its erase cycles, with those of a `worn` fault.
    pub erases: u64,
}

pub(crate) struct Chip {
    pub array: Array,
    pub checker: Checker,
    pub coverage: Coverage,
    pub wiring: Wiring,
    /// The `start` setting, with its default worked out.
    pub start: Start,
    /// The pins come from a logic analyser.
    pub is_capture: bool,
    /// The `absent` fault.
    pub absent: bool,
    /// What the user should know, though it is no event.
    pub remarks: Vec<String>,
    corner: Corner,
    busy_scale: f64,
    seed: u64,
    random: Random,
    flip_rate: f64,
    cycles_started: u64,
    /// The numbers of the cycles that will fail, and of those that will hang.
    failing: Vec<u64>,
    hanging: Vec<u64>,
    endurance: u64,
    /// The maximum of the part's longest cycle.
    pub longest_cycle: Time,
    earlier_erases: u64,
    /// By first address: the wear of this run, and whether it has had its warning.
    wear: BTreeMap<u32, (Wear, bool)>,
}

impl Chip {
    pub(crate) fn new(part: &Part, settings: &Settings, wiring: Wiring) -> Chip {
        let resolution = settings.resolution.unwrap_or_default();
        let is_capture = resolution > Time::ZERO;
        let blank = if wiring.recorded { Array::unknown } else { Array::erased };
        let usual_start =
            if is_capture && wiring.recorded { Start::Unknown } else { Start::Standby };
        let limit = |rule: Rule| part.limit(rule.id()).map(|limit| (limit.time, limit.source));
        Chip {
            array: blank(part.size()),
            checker: Checker::new(part.name(), limit, resolution),
            coverage: Coverage::default(),
            wiring,
            start: settings.start.unwrap_or(usual_start),
            is_capture,
            absent: false,
            remarks: Vec::new(),
            corner: settings.corner,
            busy_scale: settings.busy_scale,
            seed: settings.seed,
            random: Random::new(settings.seed),
            flip_rate: 0.0,
            cycles_started: 0,
            failing: Vec::new(),
            hanging: Vec::new(),
            endurance: part.endurance(),
            longest_cycle: part.cycles().iter().map(|cycle| cycle.max).max().unwrap_or_default(),
            earlier_erases: 0,
            wear: BTreeMap::new(),
        }
    }

    /// Reads a cell for the bus. The same address and time always give the same flipped bits.
    #[inline]
    pub(crate) fn sense(&self, address: u32, at: Time) -> Byte {
        let mut byte = self.array.get(address);
        if !self.senses_truly() {
            byte.value ^= self.flipped_bits(address, at);
        }
        byte
    }

    /// Whether reads give the cells as they are.
    #[inline]
    pub(crate) fn senses_truly(&self) -> bool {
        self.flip_rate <= 0.0
    }

    #[cold]
    fn flipped_bits(&self, address: u32, at: Time) -> u8 {
        let key = Random::new(self.seed ^ u64::from(address)).next();
        Random::new(key ^ at.as_ps()).bits(self.flip_rate)
    }

    /// 64 bits that are each as likely 0 as 1.
    pub(crate) fn coin_flips(&mut self) -> u64 {
        self.random.next()
    }

    /// Starts a cycle whose cells have just been changed from `before`.
    pub(crate) fn start_cycle(
        &mut self,
        name: &'static str,
        at: Time,
        duration: Duration,
        before: Vec<Before>,
    ) -> Cycle {
        let Duration { typ, max } = duration;
        let length = match self.corner {
            Corner::Typ => typ,
            Corner::Max => max,
            Corner::Random => typ + (max - typ).scaled(self.random.fraction()),
        };
        self.cycles_started += 1;
        let fails = self.failing.contains(&self.cycles_started);
        let hangs = self.hanging.contains(&self.cycles_started);
        if fails {
            before.iter().for_each(|before| self.array.interrupt(before, 0.5, &mut self.random));
        }
        Cycle {
            name,
            start: at,
            end: if hangs { Time::MAX } else { at + length.scaled(self.busy_scale) },
            latest: at + max.scaled(self.busy_scale),
            fails,
            confirmed: false,
            overdue: false,
            suspended: None,
            before,
        }
    }

    /// Destroys a cycle if it is unfinished, and reports `cause` ("RESET fell") for it.
    pub(crate) fn abort_cycle(&mut self, cycle: &Cycle, at: Time, cause: &'static str) {
        if !cycle.is_unfinished(at) {
            return;
        }
        for before in &cycle.before {
            self.array.interrupt(before, cycle.progress(at), &mut self.random);
            if self.wiring.recorded {
                self.array.forget(before.range.clone());
            }
        }
        let first = cycle.before.iter().map(|before| before.range.start).min();
        let last = cycle.before.iter().map(|before| before.range.end - 1).max();
        let message = match first.zip(last) {
            Some((first, last)) => message!(
                "{} during the cycle of {}; the cells from {} to {} are unpredictable",
                cause,
                cycle.name,
                Arg::Address(first),
                Arg::Address(last)
            ),
            None => message!("{} during the cycle of {}", cause, cycle.name),
        };
        self.checker.report(Rule::CYCLE_ABORTED, at, message);
    }

    /// Warns, once, if an instruction relies on a cycle's end that the controller has not seen.
    pub(crate) fn require_confirmed(&mut self, cycle: &mut Cycle, at: Time) {
        if !cycle.confirmed && at < cycle.latest {
            let message = message!(
                "{instruction} came {} after {}, which can take {}, and no status read had shown ready",
                at - cycle.start,
                cycle.name,
                cycle.latest - cycle.start
            );
            self.checker.report(Rule::UNCONFIRMED_READY, at, message);
        }
        cycle.confirmed = true;
    }

    /// Counts one erase of each `unit` bytes of a range.
    pub(crate) fn count_erases(&mut self, range: Range<u32>, unit: u32, at: Time) {
        range.step_by(unit as usize).for_each(|start| self.count_erase(start..start + unit, at));
    }

    /// Counts one erase of one page or block.
    pub(crate) fn count_erase(&mut self, unit: Range<u32>, at: Time) {
        let fresh = Wear { address: unit.start, size: unit.end - unit.start, erases: 0 };
        let (wear, warned) = self.wear.entry(unit.start).or_insert((fresh, false));
        wear.erases += 1;
        let erases = wear.erases.saturating_add(self.earlier_erases);
        if erases > self.endurance && !std::mem::replace(warned, true) {
            let message = message!(
                "the cells at {} have been erased {} times; they are rated for {}",
                Arg::Address(unit.start),
                Arg::Count(erases),
                Arg::Count(self.endurance)
            );
            self.checker.report(Rule::WEAR_OUT, at, message);
        }
    }

    pub(crate) fn wear(&self) -> impl Iterator<Item = Wear> {
        let total = |wear: &Wear| wear.erases.saturating_add(self.earlier_erases);
        self.wear.values().map(move |(wear, _)| Wear { erases: total(wear), ..*wear })
    }

    pub(crate) fn inject(&mut self, fault: Fault) {
        match fault {
            Fault::Stuck { address, bit, high } => self.array.stick(address, bit, high),
            Fault::Flip(rate) => self.flip_rate = rate,
            Fault::Fail(nth) => self.failing.push(self.cycles_started.saturating_add(nth)),
            Fault::Hang(nth) => self.hanging.push(self.cycles_started.saturating_add(nth)),
            Fault::Absent => self.absent = true,
            Fault::Worn(erases) => self.earlier_erases = erases,
            Fault::None => {
                self.array.unstick_all();
                self.failing.clear();
                self.hanging.clear();
                (self.flip_rate, self.absent) = (0.0, false);
            }
        }
    }
}
