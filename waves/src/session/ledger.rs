//! Counts every violation at the severity that the waivers give it, and stores the first ones.

use norvip::{Rule, Time};

use super::waivers::Waiver;
use crate::report::{Diagram, Severity, Totals, Violation};

/// A rule's violations print once for each instruction, and for this many instructions at most.
const PRINTED: usize = 3;

const EXPECTED: &str = "expected by the test";

/// A violation in the model's own form, whose words are not written until somebody reads them.
pub(crate) struct Stored {
    pub violation: norvip::Violation,
    severity: Severity,
    waiver: Option<String>,

    pub diagram: Option<Diagram>,
}

#[derive(Default)]
pub(crate) struct Account {
    pub totals: Totals,
    /// This rule's waivers, as places in [`Ledger::waivers`].
    waivers: Vec<usize>,
    /// How many expectations are open, and how many violations came while one was.
    pub expecting: u32,
    pub expected: u64,
    /// The stored violation whose frame is still open.
    open: Option<usize>,
    printed: Vec<(Severity, Option<&'static str>)>,
}

pub(crate) struct Ledger {
    pub totals: Totals,
    pub accounts: Vec<Account>,
    pub waivers: Vec<Waiver>,
    pub stored: Vec<Stored>,
    max_stored: u64,
}

impl Ledger {
    pub(crate) fn new(waivers: Vec<Waiver>, max_stored: usize) -> Self {
        let mut accounts: Vec<_> = Rule::ALL.iter().map(|_| Account::default()).collect();
        for (place, waiver) in waivers.iter().enumerate().filter(|(_, waiver)| waiver.applies) {
            accounts[waiver.rule.index()].waivers.push(place);
        }
        let max_stored = max_stored.max(1) as u64;
        Self { totals: Totals::default(), accounts, waivers, stored: Vec::new(), max_stored }
    }

    /// Counts a new violation. Returns its severity, and whether it went to the end of `stored`.
    #[inline]
    pub(crate) fn open(&mut self, violation: &norvip::Violation) -> (Severity, bool) {
        let account = &mut self.accounts[violation.rule.index()];
        let covers = |&at: &usize| {
            self.waivers[at].covers(violation.time, violation.instruction, violation.opcode)
        };
        let (severity, reason) = if account.expecting > 0 {
            account.expected += 1;
            (Severity::Waived, Some(EXPECTED))
        } else if let Some(at) = account.waivers.iter().copied().find(covers) {
            let waiver = &mut self.waivers[at];
            waiver.uses += 1;
            (waiver.severity, Some(waiver.reason.as_str()))
        } else if violation.severity == norvip::Severity::Warning {
            (Severity::Warning, None)
        } else {
            (Severity::Error, None)
        };
        *self.totals.slot(severity) += 1;
        let count = account.totals.slot(severity);
        *count += 1;
        let kept = *count <= self.max_stored;
        account.open = kept.then_some(self.stored.len());
        if kept {
            self.stored.push(Stored {
                violation: *violation,
                severity,
                waiver: reason.map(str::to_owned),

                diagram: None,
            });
        }
        (severity, kept)
    }

    /// Takes the final count and worst value of a violation that was opened before.
    #[inline]
    pub(crate) fn close(&mut self, violation: &norvip::Violation) {
        if let Some(at) = self.accounts[violation.rule.index()].open.take() {
            self.stored[at].violation = *violation;
        }
    }

    /// The violation stored last, unless it repeats one that has been printed.
    pub(crate) fn news(&mut self) -> Option<&Stored> {
        let last = self.stored.last()?;
        let printed = &mut self.accounts[last.violation.rule.index()].printed;
        let key = (last.severity, last.violation.instruction);
        let room = if last.severity == Severity::Waived { 1 } else { PRINTED };
        let alike = printed.iter().filter(|(severity, _)| *severity == last.severity).count();
        (alike < room && !printed.contains(&key)).then(|| {
            printed.push(key);
            last
        })
    }

    /// The stored violations in order of time.
    pub(crate) fn in_order(&self) -> impl Iterator<Item = &Stored> {
        let mut stored: Vec<_> = self.stored.iter().collect();
        stored.sort_by_key(|stored| stored.violation.time);
        stored.into_iter()
    }

    /// The place of the waiver that frees a margin measured at `time` from `min_slack`.
    pub(crate) fn margin_waiver(&self, rule: Rule, time: Time) -> Option<usize> {
        let first = (self.accounts[rule.index()].waivers.iter().copied())
            .find(|&at| self.waivers[at].covers(time, None, None));
        first.filter(|&at| self.waivers[at].severity == Severity::Waived)
    }
}

impl Stored {
    pub(crate) fn severity(&self) -> Severity {
        self.severity
    }

    /// The violation in words, without its diagram.
    pub(crate) fn describe(&self, run: &str) -> Violation {
        let found = &self.violation;
        Violation {
            rule: found.rule.id().into(),
            severity: self.severity,
            time_ps: found.time.as_ps(),
            measured_ps: found.measured_ps,
            limit_ps: found.limit_ps,
            count: found.count,
            message: found.message(),
            help: found.help(),
            instruction: found.instruction.map(str::to_owned),
            waiver: self.waiver.clone(),
            run: run.into(),
            diagram: None,
        }
    }
}
