//! Counts every violation at the severity that the waivers give it, stores the first ones and the
//! worst, and gathers the hints.

use norvip::{Rule, Time};

use super::diagram::Moment;
use super::options::Options;
use super::pictures::{Pictures, Subject};
use super::waivers::{Occasion, Waiver, wider_rule};
use crate::report::{Hint, NOT_MODELLED, Severity, Totals, Violation};

/// A rule's violations print once for each instruction, and for this many instructions at most.
const PRINTED: usize = 3;

const EXPECTED: &str = "expected by the test";

/// A violation in the model's own form, whose words are not written until somebody reads them.
struct Kept {
    cause: Cause,
    ruling: Ruling,
}

enum Cause {
    Broken(norvip::Violation),
    /// A hint that a waiver gave a severity.
    Raised(norvip::Hint),
}

/// How much something counts, and on whose word.
#[derive(Clone, Copy)]
enum Ruling {
    Usual(Severity),
    Expected,
    /// The place in [`Ledger::waivers`], and its severity.
    Waiver(usize, Severity),
}

impl Ruling {
    fn severity(self) -> Severity {
        match self {
            Self::Usual(severity) | Self::Waiver(_, severity) => severity,
            Self::Expected => Severity::Waived,
        }
    }
}

#[derive(Default)]
pub(crate) struct Account {
    pub totals: Totals,
    /// The waivers that can cover this rule, as places in [`Ledger::waivers`].
    waivers: Vec<usize>,
    wider: Option<Rule>,
    /// How many expectations are open, and how many violations came while one was.
    pub expecting: u32,
    pub expected: u64,
    /// The violation whose frame is still open, and its place in [`Ledger::kept`] if it has one.
    open: Option<(Ruling, Option<usize>)>,
    /// For each severity the widest miss, and the place that goes to a wider one once all are taken.
    worst: [(Option<u64>, usize); 3],
    printed: Vec<(Severity, Option<&'static str>)>,
}

/// What became of a violation or hint.
pub(crate) enum Entry {
    /// It counts, and is news to the console if it has a place in [`Ledger::kept`].
    Violation(Severity, Option<usize>),
    /// It is a hint, and the first of its kind if it has a place in [`Ledger::hints`].
    Hint(Option<usize>),
    Silenced,
}

pub(crate) struct Ledger {
    pub totals: Totals,
    pub accounts: Vec<Account>,
    pub waivers: Vec<Waiver>,
    /// The place in `kept` of the violation that made the run fail.
    pub failure: Option<usize>,
    pub pictures: Pictures,
    kept: Vec<Kept>,
    hints: Vec<Hint>,
    max_kept: u64,
    deny_warnings: bool,
}

impl Ledger {
    pub(crate) fn new(waivers: Vec<Waiver>, options: &Options) -> Self {
        let account = |&rule: &Rule| {
            let all = &waivers;
            let of =
                |rule| (0..all.len()).filter(move |&at| all[at].applies && all[at].rule == rule);
            let wider = wider_rule(rule);
            let waivers = [rule].into_iter().chain(wider).flat_map(of).collect();
            Account { waivers, wider, ..Account::default() }
        };
        Self {
            totals: Totals::default(),
            accounts: Rule::ALL.iter().map(account).collect(),
            waivers,
            failure: None,
            pictures: Pictures::new(options.wants_diagrams()),
            kept: Vec::new(),
            hints: Vec::new(),
            max_kept: options.max_violations.max(1) as u64,
            deny_warnings: options.deny_warnings,
        }
    }

    /// What an expectation or a waiver makes of something, if one applies.
    #[inline]
    fn rule_on(&mut self, rule: Rule, occasion: Occasion) -> Option<Ruling> {
        for rule in [rule].into_iter().chain(self.accounts[rule.index()].wider) {
            let account = &mut self.accounts[rule.index()];
            if account.expecting > 0 {
                account.expected += 1;
                return Some(Ruling::Expected);
            }
        }
        let mut places = self.accounts[rule.index()].waivers.iter().copied();
        let at = places.find(|&at| self.waivers[at].covers(rule, occasion))?;
        self.waivers[at].uses += 1;
        Some(Ruling::Waiver(at, self.waivers[at].severity))
    }

    /// Counts a violation, and returns whether there is room to keep it.
    #[inline]
    fn count(&mut self, rule: Rule, severity: Severity) -> bool {
        *self.totals.slot(severity) += 1;
        let count = self.accounts[rule.index()].totals.slot(severity);
        *count += 1;
        *count <= self.max_kept
    }

    /// Counts a new violation.
    #[inline]
    pub(crate) fn open(&mut self, violation: &norvip::Violation) -> Entry {
        let norvip::Violation { rule, time, instruction, opcode, .. } = *violation;
        let ruling = self.rule_on(rule, (time, instruction, opcode)).unwrap_or(Ruling::Usual(
            match violation.severity {
                norvip::Severity::Warning => Severity::Warning,
                _ => Severity::Error,
            },
        ));
        let has_room = self.count(rule, ruling.severity());
        let new = has_room.then(|| self.keep(Cause::Broken(*violation), ruling));
        self.accounts[rule.index()].open = Some((ruling, self.weigh(violation, ruling, new)));
        Entry::Violation(ruling.severity(), new.filter(|&at| self.is_news(at)))
    }

    /// Takes the final count and worst value of a violation that was opened before.
    #[inline]
    pub(crate) fn close(&mut self, violation: &norvip::Violation) {
        let Some((ruling, place)) = self.accounts[violation.rule.index()].open.take() else {
            return;
        };
        if let Some(at) = self.weigh(violation, ruling, place) {
            self.kept[at].cause = Cause::Broken(*violation);
            self.pictures.revisit(Subject::Violation(at));
        }
    }

    /// The violation's place: the one that it has, or one that it takes as the worst so far.
    #[inline]
    fn weigh(
        &mut self,
        violation: &norvip::Violation,
        ruling: Ruling,
        place: Option<usize>,
    ) -> Option<usize> {
        let miss = violation.measured_ps.zip(violation.limit_ps).map(|(a, b)| a.abs_diff(b));
        let (worst, last) =
            &mut self.accounts[violation.rule.index()].worst[ruling.severity() as usize];
        if miss <= *worst {
            return place;
        }
        *worst = miss;
        let last = *last;
        place.or_else(|| {
            self.kept[last] = Kept { cause: Cause::Broken(*violation), ruling };
            self.pictures.want(Subject::Violation(last), self.kept[last].cause.moment());
            Some(last)
        })
    }

    #[cold]
    fn keep(&mut self, cause: Cause, ruling: Ruling) -> usize {
        let (at, moment, severity) = (self.kept.len(), cause.moment(), ruling.severity());
        self.accounts[moment.rule.index()].worst[severity as usize].1 = at;
        if severity.fails(self.deny_warnings && moment.rule.id() != NOT_MODELLED) {
            self.failure.get_or_insert(at);
        }
        self.pictures.want(Subject::Violation(at), moment);
        self.kept.push(Kept { cause, ruling });
        at
    }

    pub(crate) fn hint(&mut self, hint: norvip::Hint) -> Entry {
        let norvip::Hint { rule, time, instruction, opcode, .. } = hint;
        if let Some(ruling) = self.rule_on(rule, (time, instruction, opcode)) {
            let severity = ruling.severity();
            if severity == Severity::Waived {
                return Entry::Silenced;
            }
            let new = self.count(rule, severity).then(|| self.keep(Cause::Raised(hint), ruling));
            return Entry::Violation(severity, new.filter(|&at| self.is_news(at)));
        }
        let known = self.hints.iter().position(|known| known.rule == rule.id());
        let at = known.unwrap_or(self.hints.len());
        if known.is_none() {
            let (id, time_ps, message, help) = (rule.id(), time.as_ps(), hint.message, hint.help);
            self.hints.push(Hint { rule: id.into(), time_ps, message, help, ..Hint::default() });
            self.pictures.want(Subject::Hint(at), Moment { rule, time, interval: None });
        }
        self.hints[at].add(1, hint.explains.iter().map(|rule| rule.id()));
        Entry::Hint(known.is_none().then_some(at))
    }

    /// Whether a violation that was just kept repeats none that has been printed.
    fn is_news(&mut self, at: usize) -> bool {
        let Kept { cause, ruling, .. } = &self.kept[at];
        let printed = &mut self.accounts[cause.moment().rule.index()].printed;
        let key = (ruling.severity(), cause.instruction());
        let room = if key.0 == Severity::Waived { 1 } else { PRINTED };
        let alike = printed.iter().filter(|(severity, _)| *severity == key.0).count();
        let is_news = alike < room && !printed.contains(&key);
        printed.extend(is_news.then_some(key));
        is_news
    }

    /// A kept violation in words, without its picture.
    pub(crate) fn violation(&self, at: usize, run: &str) -> Violation {
        let Kept { cause, ruling, .. } = &self.kept[at];
        let (measured_ps, limit_ps, count, message, help) = match cause {
            Cause::Broken(v) => (v.measured_ps, v.limit_ps, v.count, v.message(), v.help()),
            Cause::Raised(hint) => (None, None, 1, hint.message.clone(), hint.help.clone()),
        };
        Violation {
            rule: cause.moment().rule.id().into(),
            severity: ruling.severity(),
            time_ps: cause.moment().time.as_ps(),
            measured_ps,
            limit_ps,
            count,
            message,
            help,
            instruction: cause.instruction().map(str::to_owned),
            waiver: match *ruling {
                Ruling::Usual(_) => None,
                Ruling::Expected => Some(EXPECTED.into()),
                Ruling::Waiver(at, _) => Some(self.waivers[at].reason.clone()),
            },
            run: run.into(),
            diagram: None,
            scene: None,
        }
    }

    /// The kept violations in order of time.
    pub(crate) fn violations(&self, run: &str, with_pictures: bool) -> Vec<Violation> {
        let describe = |at| {
            let picture = with_pictures.then(|| self.pictures.of(Subject::Violation(at)));
            let (diagram, scene) = picture.unwrap_or_default();
            Violation { diagram, scene, ..self.violation(at, run) }
        };
        let mut all: Vec<_> = (0..self.kept.len()).map(describe).collect();
        all.sort_by_key(|violation| violation.time_ps);
        all
    }

    pub(crate) fn first_sighting(&self, at: usize) -> &Hint {
        &self.hints[at]
    }

    /// The hints in order of time.
    pub(crate) fn hints(&self, run: &str, with_pictures: bool) -> Vec<Hint> {
        let describe = |(at, hint): (usize, &Hint)| {
            let picture = with_pictures.then(|| self.pictures.of(Subject::Hint(at)));
            let (diagram, scene) = picture.unwrap_or_default();
            Hint { run: run.into(), diagram, scene, ..hint.clone() }
        };
        let mut all: Vec<_> = self.hints.iter().enumerate().map(describe).collect();
        all.sort_by_key(|hint| hint.time_ps);
        all
    }

    /// The place of the waiver that frees a margin measured at `time` from `min_slack`.
    pub(crate) fn margin_waiver(&self, rule: Rule, time: Time) -> Option<usize> {
        let first = (self.accounts[rule.index()].waivers.iter().copied())
            .find(|&at| self.waivers[at].covers(rule, (time, None, None)));
        first.filter(|&at| self.waivers[at].severity == Severity::Waived)
    }
}

impl Cause {
    fn moment(&self) -> Moment {
        match self {
            Self::Broken(v) => {
                Moment { rule: v.rule, time: v.time, interval: v.first_ps.zip(v.limit_ps) }
            }
            Self::Raised(hint) => Moment { rule: hint.rule, time: hint.time, interval: None },
        }
    }

    fn instruction(&self) -> Option<&'static str> {
        match self {
            Self::Broken(violation) => violation.instruction,
            Self::Raised(hint) => hint.instruction,
        }
    }
}
