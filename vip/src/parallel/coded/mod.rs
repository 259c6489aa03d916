//! The command set with coded cycles, data polling and a toggle bit, as in ST's M29F040.

mod commands;
mod protection;
mod recorded;

use std::sync::Arc;

use self::commands::Step;
use super::device::Read;
use super::device::{self, ARRAY, Answer, Device, Sample, Write, Written};
use super::inputs::Vid;
use crate::base::{Error, Time};
use crate::chip::Chip;
use crate::chip::{Settings, Start};
use crate::memory::array::Byte;
use crate::memory::cycle::Cycle;
use crate::part::Part;
use crate::part::figures::Duration;
use crate::part::parallel::{CodedSpec, Spec};
use crate::rules::message::{Arg, message};
use crate::rules::{Outcome, Rule};

// Table 8.
const POLLING: u8 = 0x80;
const TOGGLE: u8 = 0x40;
const ERROR: u8 = 0x20;
const ERASE_TIMER: u8 = 0x08;
const RESERVED: u8 = 0x17;

const STATUS: &str = "POLL";
const ERASED: Byte = Byte { value: 0xFF, unknown: 0 };

// The address lines that choose among the signature codes: Tables 4 and 5.
const A0: u32 = 1 << 0;
const A1: u32 = 1 << 1;
const A6: u32 = 1 << 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Program {
        data: u8,
    },
    /// With the end of the last write that added a block.
    BlockErase {
        last_write: Time,
    },
    ChipErase,
}

impl Kind {
    /// DQ7 while it runs.
    fn polling_bit(self) -> u8 {
        match self {
            Kind::Program { data } => !data & POLLING,
            _ => 0,
        }
    }
}

/// The last cycle. It stays after its end, until the next instruction.
struct Job {
    cycle: Cycle,
    kind: Kind,
    /// When a suspend command takes effect.
    suspends_at: Option<Time>,
    /// A recording has shown it running, and the last such read had DQ5 set.
    shown_busy: bool,
    shown_dq5: bool,
    /// It programs a cell whose old value is not known, so it may fail.
    may_fail: bool,
    /// It began before the recording, so its cells are not known. This is the last status seen.
    found: Option<u8>,
}

impl Job {
    /// A cycle that cannot verify its cells tries for as long as the datasheet allows.
    fn new(mut cycle: Cycle, kind: Kind) -> Job {
        if cycle.fails {
            cycle.end = cycle.end.max(cycle.latest);
        }
        Job {
            cycle,
            kind,
            suspends_at: None,
            shown_busy: false,
            shown_dq5: false,
            may_fail: false,
            found: None,
        }
    }

    fn is_running(&self, at: Time) -> bool {
        at < self.cycle.end.min(self.cycle.suspended.unwrap_or(Time::MAX))
    }

    /// Whether it is sure to change cells. A found one may be an erase that is in its time-out.
    fn changes_cells(&self) -> bool {
        !self.cycle.before.is_empty()
            || self.found.is_some_and(|status| status & (POLLING | ERASE_TIMER) != 0)
    }

    fn has_failed(&self, at: Time) -> bool {
        self.cycle.fails && !self.cycle.is_unfinished(at)
    }

    fn status(&self, at: Time) -> u8 {
        let erasing = !matches!(self.kind, Kind::Program { .. }) && at >= self.cycle.start;
        let timer = if erasing { ERASE_TIMER } else { 0 };
        self.kind.polling_bit() | timer | if self.has_failed(at) { ERROR } else { 0 }
    }
}

/// The time-out in which more blocks can be added to an erase.
struct Window {
    blocks: Vec<usize>,
    last_write: Time,
}

pub(super) struct Coded {
    spec: Arc<Spec>,
    coded: CodedSpec,
    step: Step,
    shows_signature: bool,
    protected: Vec<bool>,
    window: Option<Window>,
    job: Option<Job>,
    /// Coded cycles written to a busy chip. They are wrong unless a reset follows them.
    held: Vec<Write>,
    /// The first of them came in the time-out of an erase, and cancelled it.
    held_cancelled: bool,
    /// When a reset last aborted an erase.
    aborted_at: Option<Time>,
    /// A recording has not shown yet what the chip is doing.
    unknown: bool,
    /// The address and data of the last recorded read, unless a write has come since.
    last_read: Option<(u32, u8)>,
    /// The address of the last read, unless a write has come since.
    last_address: Option<u32>,
    /// A cycle that a recording shows to have ended, in a way that the controller cannot trust.
    unconfirmed: Option<Cycle>,
    /// The `protected_blocks` setting was given.
    protection_stated: bool,
    /// The blocks whose protection a recording has yet to show.
    protection_unknown: Vec<bool>,
}

impl Coded {
    pub(super) fn new(
        part: &Part,
        spec: &Arc<Spec>,
        coded: CodedSpec,
        settings: &Settings,
        chip: &mut Chip,
    ) -> Result<Coded, Error> {
        let mut protected = vec![false; spec.blocks.len()];
        for &block in &settings.protected_blocks {
            *protected.get_mut(block as usize).ok_or_else(|| {
                let message = format!(
                    "the {} has blocks 0 to {}, and no block {block}",
                    part.name(),
                    spec.blocks.len() - 1
                );
                Error::setting("protected_blocks", message)
            })? = true;
        }
        for name in [ARRAY, "RBP", STATUS, protection::PROTECT, protection::UNPROTECT] {
            chip.coverage.declare("instruction", name);
        }
        for feature in ["multi-block-erase", "reset-during-erase"] {
            chip.coverage.declare("feature", feature);
        }
        let unknown = chip.start == Start::Unknown && chip.wiring.recorded;
        Ok(Coded {
            spec: spec.clone(),
            coded,
            step: Step::First,
            shows_signature: false,
            protection_unknown: vec![
                unknown && settings.protected_blocks.is_empty();
                protected.len()
            ],
            protected,
            window: None,
            job: None,
            held: Vec::new(),
            held_cancelled: false,
            aborted_at: None,
            unknown,
            last_read: None,
            last_address: None,
            unconfirmed: None,
            protection_stated: !settings.protected_blocks.is_empty(),
        })
    }

    /// Starts the erase of the window's blocks. Each adds its time, up to that of the whole chip.
    fn close_window(&mut self, chip: &mut Chip, at: Time) {
        let Some(Window { blocks, last_write }) = self.window.take() else { return };
        let (mut total, whole) =
            (Duration { typ: Time::ZERO, max: Time::ZERO }, self.coded.chip_erase);
        for &block in &blocks {
            let Duration { typ, max } = self.spec.blocks[block].erase;
            total.typ = (total.typ + typ).min(whole.typ).max(total.typ).max(typ);
            total.max = (total.max + max).min(whole.max).max(total.max).max(max);
        }
        if blocks.len() > 1 {
            chip.coverage.hit_named("feature", "multi-block-erase");
        }
        self.start_erase(chip, at, &blocks, total, Kind::BlockErase { last_write });
    }

    fn start_erase(
        &mut self,
        chip: &mut Chip,
        at: Time,
        blocks: &[usize],
        duration: Duration,
        kind: Kind,
    ) {
        let (name, last_write) = match kind {
            Kind::BlockErase { last_write } => ("BE", last_write),
            _ => ("CE", at),
        };
        let cycle = if blocks.is_empty() {
            // With every block protected, the status shows an erase for a moment all the same.
            let pause = Cycle::pause(name, last_write, self.coded.protected_erase);
            Cycle { latest: pause.end + self.coded.longest_window, confirmed: true, ..pause }
        } else {
            let blocks: Vec<_> = blocks.iter().map(|&block| &self.spec.blocks[block]).collect();
            device::start_erase(chip, name, at, duration, &blocks)
        };
        self.job = Some(Job::new(cycle, kind));
    }

    /// Whether reads give the status bits.
    fn shows_status(&self, at: Time) -> bool {
        self.window.is_some()
            || self.job.as_ref().is_some_and(|job| job.is_running(at) || job.has_failed(at))
    }

    /// How soon after a reset that aborted an erase a bus cycle began, if that is too soon.
    fn too_soon_after_reset(&self, chip: &Chip, start: Time) -> Option<Time> {
        let waited = start - self.aborted_at?;
        chip.checker.falls_short(waited.0, self.coded.reset).then_some(waited)
    }

    fn report_too_soon(&self, chip: &mut Chip, start: Time, waited: Time) {
        let message = message!(
            "a bus cycle began {} after the reset that aborted an erase, which takes {}",
            waited,
            self.coded.reset
        );
        chip.checker.report(Rule::BUSY, start, message);
    }

    /// Rejects a read of a block whose erase is suspended. A recorded FFh may mean that the erase
    /// had ended before the suspend came.
    fn judge_suspended_read(&self, chip: &mut Chip, read: &Read, sample: &Sample) -> Option<Rule> {
        let (cycle, address) = (&self.job.as_ref()?.cycle, read.address.value);
        cycle.suspended.filter(|&since| since <= read.start)?;
        if !cycle.is_unfinished(read.start) || !cycle.covers(address) || sample.seen == ERASED {
            return None;
        }
        let message = message!(
            "{} was read while the erase of its block was suspended, so it holds no valid data",
            Arg::Address(address)
        );
        chip.checker.report(Rule::BUSY, sample.at, message);
        Some(Rule::BUSY)
    }

    /// Takes a read that gave data after the end of a cycle. It shows "ready" on DQ7 if it is in
    /// the cycle's cells, and on DQ6 if it is the second at its address.
    fn confirm(&mut self, address: u32, is_repeat: bool) {
        let job = self.job.as_mut().map(|job| &mut job.cycle);
        for cycle in job.into_iter().chain(&mut self.unconfirmed) {
            // The cells of a cycle that began before the recording are not known.
            cycle.confirmed |= is_repeat || cycle.covers(address) || cycle.before.is_empty();
        }
    }

    fn poll(status: u8, read: &Read) -> Answer {
        Answer::new(STATUS, Byte::known(status | if read.strobes % 2 == 1 { TOGGLE } else { 0 }), 0)
    }

    fn signature(&self, read: &Read) -> Answer {
        let (address, lines) = (read.address.value, A0 | A1 | A6);
        let protection = || {
            let data = Byte::known(self.protected[self.spec.block_of(address)].into());
            Answer::new("RBP", data, lines | device::block_lines(&self.spec))
        };
        match address & lines {
            code @ (0 | A0) => {
                Answer::new("RSIG", Byte::known(self.spec.identity[code as usize]), lines)
            }
            A1 => protection(),
            // Unprotection is verified with A6 high.
            chosen if chosen & A6 != 0 && read.a9_vid => protection(),
            _ => Answer::new("RSIG", Byte::UNKNOWN, lines),
        }
    }

    /// What a read gives when it does not give the status.
    fn data(&self, chip: &Chip, read: &Read, shows_signature: bool) -> Answer {
        match shows_signature || read.a9_vid {
            true => self.signature(read),
            false => Answer::array(chip, read, self.job.as_ref().map(|job| &job.cycle)),
        }
    }
}

impl Device for Coded {
    fn next_change(&self, after: Time) -> Option<Time> {
        let window =
            self.window.as_ref().map(|window| window.last_write + self.coded.window + Time(1));
        let running = self.job.as_ref().filter(|job| job.cycle.suspended.is_none());
        let end = running.map(|job| job.cycle.end);
        let changes = [
            window,
            end,
            end.map(|end| end + self.coded.after_dq7),
            running.and_then(|job| job.suspends_at),
            self.held_until(),
        ];
        changes.into_iter().flatten().filter(|&change| after < change).min()
    }

    fn advance(&mut self, chip: &mut Chip, at: Time) {
        // A write that ends just as the time-out does is still in time.
        if let Some(end) = self
            .window
            .as_ref()
            .map(|window| window.last_write + self.coded.window)
            .filter(|&end| end < at)
        {
            chip.checker.set_instruction(Some("BE"));
            self.close_window(chip, end);
        }
        if let Some(job) = &mut self.job
            && let Some(due) = job.suspends_at.take_if(|due| *due <= at)
            && (job.cycle.is_unfinished(due) || chip.wiring.recorded)
        {
            job.cycle.suspend(due);
        }
        if self.held_until().is_some_and(|until| until <= at) {
            self.report_held(chip);
        }
    }

    fn state(&self, at: Time) -> (&'static str, bool) {
        match &self.job {
            _ if self.window.is_some() => ("erase-window", true),
            Some(job) if job.has_failed(at) => ("failed", true),
            Some(job) if job.is_running(at) => match job.kind {
                Kind::Program { .. } => ("programming", true),
                _ => ("erasing", true),
            },
            Some(job) if job.cycle.is_unfinished(at) => ("suspended", false),
            _ if self.shows_signature => ("signature", false),
            _ => (self.step.name(), false),
        }
    }

    fn cycle(&self) -> Option<&Cycle> {
        self.job.as_ref().map(|job| &job.cycle)
    }

    fn status(&self, at: Time) -> Byte {
        Byte::known(
            self.job.as_ref().filter(|_| self.shows_status(at)).map_or(0, |job| job.status(at)),
        )
    }

    fn answer(&self, chip: &Chip, read: &Read, at: Time) -> Answer {
        if self.shows_status(at) {
            return Coded::poll(self.status(at).value, read);
        }
        let mut answer = self.data(chip, read, self.shows_signature);
        if self.too_soon_after_reset(chip, read.start).is_some() {
            (answer.data.unknown, answer.rejected) = (0xFF, Some(Rule::BUSY));
        }
        // DQ7 turns true first, and the other lines follow within tQ7VQV.
        if let Some(job) = self.job.as_ref().filter(|job| {
            job.cycle.suspended.is_none() && at < job.cycle.end + self.coded.after_dq7
        }) {
            let status = Coded::poll(job.status(at), read).data.value;
            answer.data.value = answer.data.value & POLLING | status & !POLLING;
        }
        answer
    }

    fn answer_after(&self, chip: &Chip, write: &Write, read: &Read) -> Answer {
        self.foresee(chip, write, read)
    }

    fn read(&mut self, chip: &mut Chip, read: &Read, sample: &Sample) -> Answer {
        let at = sample.left_flash;
        if let Some(waited) = self.too_soon_after_reset(chip, read.start) {
            self.report_too_soon(chip, read.start, waited);
            return self.answer(chip, read, at);
        }
        let address = read.address.value;
        let is_repeat = self.last_address.replace(address) == Some(address);
        let mut answer = match sample.seen.unknown {
            0xFF => self.answer(chip, read, at),
            _ => self.follow_recording(chip, read, sample),
        };
        if answer.name == ARRAY {
            answer.rejected = self.judge_suspended_read(chip, read, sample);
        }
        let unfinished = self.job.as_ref().is_some_and(|job| job.cycle.is_unfinished(at));
        let feature = match answer.name {
            STATUS if answer.data.value & ERROR != 0 => "failed-cycle",
            STATUS => "poll-while-busy",
            _ if unfinished => "read-while-suspended",
            _ if read.a9_vid => "signature-by-A9",
            _ => "",
        };
        chip.coverage.hit_named("feature", feature);
        if !unfinished && answer.name != STATUS {
            self.confirm(address, is_repeat);
        }
        answer
    }

    fn write(&mut self, chip: &mut Chip, write: &Write) -> Written {
        let (name, outcome) = self.execute(chip, write);
        Written { name, outcome, started: None }
    }

    fn pulse(
        &mut self,
        chip: &mut Chip,
        write: &Write,
        vid: Option<Vid>,
        width: Rule,
    ) -> (&'static str, Outcome) {
        self.change_protection(chip, write, vid, width)
    }

    fn reset(&mut self, chip: &mut Chip, at: Time, cause: &'static str) {
        self.report_held(chip);
        if let Some(job) = self.job.take().filter(Job::changes_cells) {
            chip.checker.set_instruction(Some(job.cycle.name));
            chip.abort_cycle(&job.cycle, at, cause);
        }
        (self.step, self.shows_signature, self.unknown) = (Step::First, false, false);
        (self.window, self.aborted_at, self.last_read) = (None, None, None);
        (self.last_address, self.unconfirmed) = (None, None);
    }

    fn forget(&mut self) {
        (self.step, self.shows_signature, self.unknown) = (Step::First, false, true);
        (self.window, self.job, self.aborted_at, self.last_read) = (None, None, None, None);
        (self.last_address, self.unconfirmed) = (None, None);
        self.protection_unknown.fill(!self.protection_stated);
        self.held.clear();
    }

    fn finish(&mut self, chip: &mut Chip) {
        self.report_held(chip);
    }
}
