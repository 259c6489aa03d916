//! One part's run: the model, and the rules that the controller breaks on it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use norvip::{
    Bus, Event, Flash, Outcome, Part, Pins, Replayed, Rule, Settings, Time, Watch, Wiring,
};

use super::findings::{DUMMY_CLOCKS, Difference, Fitting};
use super::frames::{Batch, Mark, Seen};
use super::recovery::Twin;
use super::rule;
use super::speed::{self, Wait};
use crate::report::NOT_MODELLED;
use crate::session::waivers::{self, Occasion, Waiver, wider_rule};
use crate::{Error, Options, Severity, Verdict};

pub(super) struct Lane {
    flash: Flash,
    settings: Settings,
    twins: Vec<Twin>,
    tally: Tally,
    /// A cycle that no poll has seen end, and the shortest waits for such cycles.
    cycle: Option<(Time, [Time; 2])>,
    waits: [Option<Wait>; 2],
    /// By opcode, the dummy counts of the fast reads: `None` once the trace has shown one.
    unseen_counts: BTreeMap<u8, Option<u32>>,
}

/// The first violation of each rule in each instruction, and how many there were.
struct Tally {
    waivers: Vec<Waiver>,
    deny_warnings: bool,
    excused: Option<RangeInclusive<Time>>,
    differences: BTreeMap<(Rule, Option<u8>, Severity), Difference>,
}

impl Lane {
    pub(super) fn new(part: &Part, options: &Options, recorded: Wiring) -> Result<Self, Error> {
        let mut settings = options.settings.clone();
        // No answer is compared, so the array's content plays no part.
        settings.image = None;
        let mut wiring = recorded;
        if part.bus() == Bus::Spi {
            wiring.enable_unknown |= wiring.shared_data;
            (wiring.recorded, wiring.shared_data) = (false, false);
        }
        let mut flash = Flash::new(part, &settings, wiring).or_else(|refusal| {
            // A chip with no QE bit has nothing to enable.
            settings.quad_enable.take().ok_or(refusal)?;
            Flash::new(part, &settings, wiring)
        })?;
        flash.begin_replay();
        let waivers =
            settings.waivers.as_ref().map(|path| waivers::load(path, part, &options.instance));
        let tally = Tally {
            waivers: waivers.transpose()?.unwrap_or_default(),
            deny_warnings: options.deny_warnings,
            excused: None,
            differences: BTreeMap::new(),
        };
        let (twins, unseen_counts) = (Twin::all(&flash, &settings), BTreeMap::new());
        Ok(Self { flash, settings, twins, tally, cycle: None, waits: [None; 2], unseen_counts })
    }

    pub(super) fn excuse(&mut self, span: RangeInclusive<Time>) {
        self.tally.excused = Some(span);
    }

    pub(super) fn was_selected(&self) -> bool {
        self.flash.transaction_count() > 0
    }

    pub(super) fn play(&mut self, batch: &Batch) -> Result<(), Error> {
        let mut done = 0;
        for (end, mark) in &batch.marks {
            self.step(&batch.stamps[std::mem::replace(&mut done, *end)..*end])?;
            match mark {
                Mark::End(seen) => self.end_frame(seen),
                Mark::Gap => {
                    self.flash.forget();
                    self.cycle = None;
                    if self.was_selected() {
                        self.twins.iter_mut().for_each(Twin::stop);
                    }
                }
            }
        }
        self.step(&batch.stamps[done..])?;
        self.take_events();
        Ok(())
    }

    fn step(&mut self, stamps: &[(Time, Pins)]) -> Result<(), norvip::Error> {
        self.twins.iter_mut().try_for_each(|twin| twin.replay(stamps))?;
        self.flash.replay(stamps)
    }

    fn take_events(&mut self) {
        for event in self.flash.events() {
            match event {
                Event::Violation(it) if it.rule.id() != "data-mismatch" => {
                    let occasion = (it.time, it.instruction, it.opcode);
                    self.tally.add(it.rule, occasion, || (it.message(), it.help()));
                }
                Event::Hint(it) if it.rule.id() == DUMMY_CLOCKS => {
                    let count = it.opcode.and_then(|opcode| self.unseen_counts.get(&opcode));
                    if let Some(Some(_)) = count {
                        let occasion = (it.time, it.instruction, it.opcode);
                        self.tally.add(it.rule, occasion, || (it.message, it.help));
                    }
                }
                _ => {}
            }
        }
    }

    fn end_frame(&mut self, seen: &Seen) {
        let Some(frame) = self.flash.end_replayed(seen.start, |frame| seen.last_byte(frame)) else {
            return;
        };
        self.twins.iter_mut().for_each(|twin| twin.end_frame(seen, &frame));
        let cycle = std::mem::replace(&mut self.cycle, self.flash.unconfirmed_cycle());
        if let Some((start, lengths)) = cycle.filter(|_| frame.needs_ready) {
            let time = seen.opcode_end(&frame);
            for (shortest, needed) in self.waits.iter_mut().zip(lengths) {
                Wait { time, waited: time - start, needed }.keep_in(shortest);
            }
        }
        let has_lead = frame.answer_lines > 0 && frame.address_clocks + frame.dummy_clocks > 0;
        let is_rejected = matches!(frame.outcome, Outcome::Rejected(_));
        // An address can look like the opcode, but then the frame makes sense as it is.
        if frame.opcode_clocks == 0
            && frame.opcode == Some(seen.serial)
            && (is_rejected || seen.lead(&frame) == Some(frame.lead() + 8))
        {
            self.tally.add(rule("continuous-read"), (seen.start, Some(frame.instruction), frame.opcode), || {
        let what = format!("the mode bits of {:02X}h put this chip in continuous read, but the next frame has an opcode", seen.serial);
        (what, "send FFh as the mode bits".into())
    });
        } else if has_lead && !is_rejected {
            self.compare_lead(seen, &frame);
        }
    }

    /// Holds the place where the recorded answer began against this chip's.
    fn compare_lead(&mut self, seen: &Seen, frame: &Replayed) {
        let (opcode, count) = (frame.opcode.unwrap_or_default(), frame.dummy_clocks);
        let occasion = (seen.start, Some(frame.instruction), frame.opcode);
        let Some(lead) = seen.lead(frame) else {
            if seen.clashes(frame) {
                self.tally.add(rule("bus-contention"), occasion, || {
                    let what = format!("the controller still drives the data lines after the {count} dummy clocks of {opcode:02X}h");
                    (what, rule("bus-contention").fix().into())
                });
            } else if count > 0 && frame.uses_cells && seen.has_data(frame) {
                self.unseen_counts.entry(opcode).or_insert_with(|| {
                    // Only the lengths of the reads are left to go by.
                    let mut watch = Watch::default();
                    watch.hints = true;
                    self.flash.watch(watch);
                    Some(count)
                });
            }
            return;
        };
        self.unseen_counts.insert(opcode, None);
        if lead != frame.lead() {
            self.tally.add(rule("read-length"), occasion, || other_lead(frame, lead));
        }
    }

    /// `open` is the frame that the trace ends in.
    pub(super) fn finish(mut self, open: Option<&Seen>, clock_hz: Option<f64>) -> Fitting {
        self.flash.finish();
        self.twins.iter_mut().for_each(Twin::end_run);
        open.into_iter().for_each(|seen| self.end_frame(seen));
        self.take_events();
        let Self { flash, tally, .. } = self;
        let mut limits = speed::limits(&flash, &self.settings, self.waits, tally.deny_warnings);
        limits.retain(|it| tally.severity(it.rule, (it.time, None, None)) != Severity::Waived);
        let mut differences: Vec<_> = tally.differences.into_values().collect();
        differences.sort_by_key(|it| (it.severity, it.time_ps));
        let is_lacking = |it: &&Difference| it.rule == NOT_MODELLED;
        let fails = |it: &Difference| {
            let is_denied = tally.deny_warnings && !is_lacking(&it) && it.rule != DUMMY_CLOCKS;
            it.severity == Severity::Error || is_denied
        };
        // What follows an instruction that the model lacks may be no fault of the controller's.
        let known = differences.iter().filter(is_lacking).map(|it| it.time_ps).min();
        let verdict = match differences.iter().filter(|it| fails(it)).map(|it| it.time_ps).min() {
            Some(first) if known.is_none_or(|until| first <= until) => Verdict::Failed,
            _ if known.is_some() || flash.transaction_count() == 0 => Verdict::Incomplete,
            _ => Verdict::Passed,
        };
        let unseen = self.unseen_counts.into_iter().filter_map(|(opcode, count)| {
            Some(format!(
                "this chip takes {} dummy clocks for {opcode:02X}h; the trace does not show the controller's count",
                count?
            ))
        });
        let starts = self.twins.into_iter().map(|twin| twin.finish(&flash)).collect();
        let fitting = Fitting::new(flash.part(), verdict, differences, limits, clock_hz);
        Fitting { starts, notes: unseen.collect(), ..fitting }
    }
}

/// What is different, and what to do, if the recorded answer began after `lead` clocks.
fn other_lead(frame: &Replayed, lead: u32) -> (String, String) {
    let (opcode, own) = (frame.opcode.unwrap_or_default(), frame.dummy_clocks);
    let count = lead.checked_sub(frame.opcode_clocks + frame.address_clocks);
    let Some(count) = count.filter(|_| own > 0) else {
        let what = format!(
            "the data of {opcode:02X}h is taken after {lead} clocks; this chip sends it after {}, with {} address bytes",
            frame.lead(),
            frame.address_bytes
        );
        return (what, "send as many address bytes as the chip is set to take".into());
    };
    let (has, help) = match frame.first_dummy_clocks {
        None => ("takes", "give the controller this chip's count, which includes the mode clocks"),
        Some(first) => (
            if first == own { "starts with" } else { "is set to" },
            "give the controller this chip's count, which includes the mode clocks, or set the chip's",
        ),
    };
    (format!("{count} dummy clocks for {opcode:02X}h; this chip {has} {own}"), help.into())
}

impl Tally {
    fn severity(&self, rule: Rule, occasion: Occasion) -> Severity {
        if self.excused.as_ref().is_some_and(|span| span.contains(&occasion.0)) {
            return Severity::Waived;
        }
        let names =
            |it: &&Waiver| it.applies && (it.rule == rule || Some(it.rule) == wider_rule(rule));
        match self.waivers.iter().filter(names).find(|waiver| waiver.covers(rule, occasion)) {
            Some(waiver) => waiver.severity,
            None if rule.severity() == norvip::Severity::Error => Severity::Error,
            None => Severity::Warning,
        }
    }

    /// `words` gives the message and the help.
    fn add(&mut self, rule: Rule, occasion: Occasion, words: impl FnOnce() -> (String, String)) {
        let ((time, _, opcode), severity) = (occasion, self.severity(rule, occasion));
        if severity == Severity::Waived {
            return;
        }
        let first = || {
            let (message, help) = words();
            Difference { rule: rule.id(), severity, time_ps: time.as_ps(), count: 0, message, help }
        };
        let key = (rule, opcode.filter(|_| !rule.is_timing()), severity);
        self.differences.entry(key).or_insert_with(first).count += 1;
    }
}
