//! Compares intervals with limits, keeps margins, and gathers each frame's violations.

use crate::base::Time;
use crate::rules::message::Message;
use crate::rules::{Event, Margin, Note, Rule, Transaction, Violation, Watch};

const CLOSED: u8 = u8::MAX;

/// What is known of one rule.
#[derive(Clone, Copy)]
struct Record {
    limit: Option<Time>,
    source: &'static str,
    margin: Option<Margin>,
    /// The slack from which an interval is neither a violation nor a new worst margin.
    calm: i64,
    /// Where its violation stands in [`Checker::open`], its worst slack, and its repeats so far.
    open: u8,
    open_slack: i64,
    repeats: u64,
}

pub(crate) struct Checker {
    part: &'static str,
    /// The least shortfall that is certain: the resolution of a capture, else 1 ps.
    certain: i64,
    records: [Record; Rule::ALL.len()],
    /// The violations of the frame or bus cycle in progress.
    open: Vec<Violation>,
    /// How many of them have raised their alarm.
    alarmed: usize,
    instruction: Option<&'static str>,
    opcode: Option<u8>,
    /// By rule, the worst interval under each of its limits. Empty unless they were asked for.
    by_limit: Vec<Vec<Margin>>,
    pub watch: Watch,
    pub events: Vec<Event>,
}

impl Checker {
    /// `limit` gives the part's limit for a timing rule, and the table that it came from.
    pub(crate) fn new(
        part: &'static str,
        limit: impl Fn(Rule) -> Option<(Time, &'static str)>,
        resolution: Time,
    ) -> Checker {
        let record = |index: usize| {
            let (limit, source) = limit(Rule::ALL[index]).unzip();
            Record {
                limit,
                source: source.unwrap_or_default(),
                margin: None,
                calm: Time::MAX.0,
                open: CLOSED,
                open_slack: i64::MAX,
                repeats: 0,
            }
        };
        Checker {
            part,
            certain: resolution.0.max(1),
            records: std::array::from_fn(record),
            open: Vec::with_capacity(Rule::ALL.len()),
            alarmed: 0,
            instruction: None,
            opcode: None,
            by_limit: Vec::new(),
            watch: Watch::default(),
            events: Vec::with_capacity(32),
        }
    }

    /// The part's limit for a timing rule, if it has the rule.
    #[inline]
    pub(crate) fn limit(&self, rule: Rule) -> Option<Time> {
        self.records[rule.index()].limit
    }

    /// Whether `measured` is certainly less than `limit`.
    #[inline]
    pub(crate) fn falls_short(&self, measured: i64, limit: Time) -> bool {
        limit.0 - measured >= self.certain
    }

    /// Measures an interval that ended `at`, and returns whether it broke the rule.
    /// Does nothing on a part without this rule. The message gains "; PART needs LIMIT".
    #[inline(always)]
    pub(crate) fn measure(
        &mut self,
        rule: Rule,
        at: Time,
        measured: i64,
        message: impl FnOnce() -> Message,
    ) -> bool {
        self.limit(rule)
            .is_some_and(|limit| self.measure_against(rule, limit, at, measured, message))
    }

    /// [`Checker::measure`] for a rule whose limit depends on the circumstances.
    #[inline(always)]
    pub(crate) fn measure_against(
        &mut self,
        rule: Rule,
        limit: Time,
        at: Time,
        measured: i64,
        message: impl FnOnce() -> Message,
    ) -> bool {
        let (record, slack) = (&mut self.records[rule.index()], measured - limit.0);
        if slack >= record.calm {
            false
        } else if slack >= record.open_slack {
            record.repeats += 1;
            true
        } else {
            self.measure_new_worst(rule, limit, at, measured, message)
        }
    }

    /// The interval is the worst of the run, or a violation that is the worst of its frame.
    #[inline(never)]
    fn measure_new_worst(
        &mut self,
        rule: Rule,
        limit: Time,
        at: Time,
        measured: i64,
        message: impl FnOnce() -> Message,
    ) -> bool {
        self.keep_margin(rule, limit, at, measured);
        let broken = self.falls_short(measured, limit);
        if broken {
            let record = &mut self.records[rule.index()];
            record.open_slack = measured - limit.0;
            match self.open.get_mut(usize::from(record.open)) {
                Some(earlier) => {
                    record.repeats += 1;
                    (earlier.measured_ps, earlier.limit_ps) = (Some(measured), Some(limit.0));
                    earlier.message = message();
                }
                None => self.open(rule, at, Some((measured, limit)), message()),
            }
        }
        broken
    }

    /// Counts an interval towards the rule's margin without judging it.
    pub(crate) fn keep_margin(&mut self, rule: Rule, limit: Time, at: Time, measured: i64) {
        let (record, slack_ps) = (&mut self.records[rule.index()], measured - limit.0);
        let new = Margin { rule, worst_ps: measured, limit_ps: limit.0, slack_ps, time: at };
        if let Some(margins) = self.by_limit.get_mut(rule.index()) {
            match margins.iter_mut().find(|margin| margin.limit_ps == limit.0) {
                Some(margin) if slack_ps < margin.slack_ps => *margin = new,
                Some(_) => {}
                None => margins.push(new),
            }
        } else if record.margin.is_none_or(|margin| slack_ps < margin.slack_ps) {
            (record.margin, record.calm) = (Some(new), slack_ps.max(1 - self.certain));
        }
    }

    /// Keeps a margin for each limit of a rule, in place of one for the rule.
    pub(crate) fn split_margins(&mut self) {
        self.by_limit.resize(Rule::ALL.len(), Vec::new());
    }

    #[inline]
    fn calm(&self, rule: Rule, limit: Time) -> i64 {
        match self.by_limit.is_empty() {
            true => self.records[rule.index()].calm,
            false => self.calm_under(rule, limit),
        }
    }

    #[cold]
    fn calm_under(&self, rule: Rule, limit: Time) -> i64 {
        let margin = self.by_limit[rule.index()].iter().find(|margin| margin.limit_ps == limit.0);
        margin.map_or(Time::MAX.0, |margin| margin.slack_ps.max(1 - self.certain))
    }

    /// An interval at least this long breaks no `limit` and leaves the margin as it is.
    #[inline]
    pub(crate) fn harmless_from(&self, rule: Rule, limit: Time) -> i64 {
        limit.0 + self.calm(rule, limit)
    }

    /// An interval at least this long raises no event: at most it repeats an open violation.
    #[inline]
    pub(crate) fn quiet_from(&self, rule: Rule, limit: Time) -> i64 {
        limit.0 + self.calm(rule, limit).min(self.records[rule.index()].open_slack)
    }

    /// Whether the frame or bus cycle in progress has broken a rule.
    #[inline]
    pub(crate) fn has_open_violations(&self) -> bool {
        !self.open.is_empty()
    }

    /// The rules that it has broken, with each rule's index as its bit.
    pub(crate) fn broken_rules(&self) -> u128 {
        self.open.iter().fold(0, |all, violation| all | 1 << violation.rule.index())
    }

    /// Counts the repeats that some measurements find so many times.
    pub(crate) fn times_over(&mut self, times: u64, measure: impl FnOnce(&mut Checker)) {
        let repeats = |checker: &Checker, violation: &Violation| {
            checker.records[violation.rule.index()].repeats
        };
        let before: Vec<u64> = self
            .open
            .iter()
            .take(self.open.len() * usize::from(times > 1))
            .map(|it| repeats(self, it))
            .collect();
        measure(self);
        for (violation, before) in self.open.iter().zip(before) {
            let repeats = &mut self.records[violation.rule.index()].repeats;
            *repeats += (*repeats - before) * (times - 1);
        }
    }

    /// Reports a protocol rule. A repeat in the same frame only raises its count.
    pub(crate) fn report(&mut self, rule: Rule, at: Time, message: Message) {
        match &mut self.records[rule.index()] {
            Record { open: CLOSED, .. } => self.open(rule, at, None, message),
            record => record.repeats += 1,
        }
    }

    #[inline(never)]
    fn open(&mut self, rule: Rule, time: Time, interval: Option<(i64, Time)>, message: Message) {
        let record = &mut self.records[rule.index()];
        record.open = self.open.len() as u8;
        self.open.push(Violation {
            rule,
            severity: rule.severity(),
            time,
            measured_ps: interval.map(|(measured, _)| measured),
            first_ps: interval.map(|(measured, _)| measured),
            limit_ps: interval.map(|(_, limit)| limit.0),
            count: 1,
            instruction: self.instruction,
            opcode: self.opcode,
            part: self.part,
            source: record.source,
            message,
        });
    }

    /// Names the instruction of the violations that have raised no alarm yet, and of later ones.
    pub(crate) fn set_instruction(&mut self, instruction: Option<&'static str>) {
        self.instruction = instruction;
        for violation in &mut self.open[self.alarmed..] {
            (violation.instruction, violation.opcode) = (instruction, self.opcode);
        }
    }

    /// The same for an SPI frame, with its opcode.
    pub(crate) fn set_frame(&mut self, instruction: Option<&'static str>, opcode: Option<u8>) {
        self.opcode = opcode;
        self.set_instruction(instruction);
    }

    /// Raises the alarm for each new violation.
    #[inline]
    pub(crate) fn raise_alarms(&mut self) {
        if self.alarmed < self.open.len() {
            self.raise_new_alarms();
        }
    }

    #[inline(never)]
    fn raise_new_alarms(&mut self) {
        let first = self.events.len();
        self.events.extend(self.open[self.alarmed..].iter().copied().map(Event::Alarm));
        self.events[first..].sort_by_key(|event| match event {
            Event::Alarm(violation) => violation.time,
            _ => Time::ZERO,
        });
        self.alarmed = self.open.len();
    }

    /// Ends the frame or bus cycle: its violations become final, in the order of their times.
    #[inline]
    pub(crate) fn close(&mut self) {
        if !self.open.is_empty() {
            self.close_open_violations();
        }
    }

    #[inline(never)]
    fn close_open_violations(&mut self) {
        self.raise_alarms();
        self.open.sort_by_key(|violation| violation.time);
        for mut violation in self.open.drain(..) {
            let record = &mut self.records[violation.rule.index()];
            violation.count += std::mem::take(&mut record.repeats);
            (record.open, record.open_slack) = (CLOSED, i64::MAX);
            self.events.push(Event::Violation(violation));
        }
        self.alarmed = 0;
    }

    #[inline]
    pub(crate) fn note(&mut self, at: Time, note: Note) {
        if self.watch.notes {
            self.events.push(Event::Note(at, note));
        }
    }

    #[inline]
    pub(crate) fn log(&mut self, transaction: impl FnOnce() -> Transaction) {
        if self.watch.transactions {
            self.events.push(Event::Transaction(transaction()));
        }
    }

    pub(crate) fn margins(&self) -> impl Iterator<Item = Margin> {
        let split = self.by_limit.iter().flatten().copied();
        self.records.iter().filter_map(|record| record.margin).chain(split)
    }
}
