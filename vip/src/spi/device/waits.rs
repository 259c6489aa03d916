//! The times for which S must stay high after power-up, a reset, sleep and a resume.

use crate::base::Time;
use crate::part::spi::action::{Action, Source};
use crate::rules::Rule;
use crate::rules::checker::Checker;
use crate::rules::message::message;

#[derive(Clone, Copy)]
pub(super) struct Wait {
    pub rule: Rule,
    pub since: Time,
    pub limit: Time,
    pub after: &'static str,
    /// An instruction that comes too soon is ignored.
    pub ignores: bool,
}

/// The order in which they are blamed.
const ORDER: [Rule; 7] =
    [Rule::T_VSL, Rule::T_PUW, Rule::T_RHSL, Rule::T_RST, Rule::T_DP, Rule::T_RDP, Rule::T_SUS];

#[derive(Default)]
pub(super) struct Waits(Vec<Wait>);

impl Waits {
    /// Starts the wait of a rule, if the part has it, or one of `at_least`.
    pub(super) fn start(
        &mut self,
        checker: &Checker,
        rule: Rule,
        at_least: Option<Time>,
        since: Time,
        after: &'static str,
    ) {
        if let Some(limit) = checker.limit(rule).max(at_least) {
            self.add(Wait { rule, since, limit, after, ignores: rule != Rule::T_SUS });
        }
    }

    pub(super) fn add(&mut self, wait: Wait) {
        self.0.retain(|other| other.rule != wait.rule);
        self.0.push(wait);
        self.0.sort_by_key(|wait| ORDER.iter().position(|&rule| rule == wait.rule));
    }

    /// Whether none of them concerns a read.
    pub(super) fn spare_reads(&self) -> bool {
        self.0.iter().all(|wait| matches!(wait.rule, Rule::T_PUW | Rule::T_SUS))
    }

    pub(super) fn are_over(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// Judges a frame that began at `start`, and returns the wait that gets it ignored.
    /// With `may_poll`, the status can be read during power-up.
    #[inline]
    pub(super) fn check(
        &mut self,
        checker: &mut Checker,
        start: Time,
        action: Option<Action>,
        may_poll: bool,
    ) -> Option<Rule> {
        if self.0.is_empty() { None } else { self.check_each(checker, start, action, may_poll) }
    }

    fn check_each(
        &mut self,
        checker: &mut Checker,
        start: Time,
        action: Option<Action>,
        may_poll: bool,
    ) -> Option<Rule> {
        let writes = |action: Action| {
            action.changes_cells()
                || action.writes_register()
                || action.changes_locks()
                || action == Action::WriteEnable
        };
        let mut ignored_for = None;
        self.0.retain(|&Wait { rule, since, limit, after, ignores }| {
            let applies = match rule {
                Rule::T_VSL => !(may_poll && action == Some(Action::Read(Source::Status))),
                Rule::T_PUW => action.is_some_and(writes),
                Rule::T_SUS => action == Some(Action::Suspend),
                _ => true,
            };
            let waited = start.since(since);
            if applies && ignored_for.is_some() {
                checker.keep_margin(rule, limit, start, waited);
            } else if applies {
                let message = || match ignores {
                    true => {
                        message!("S fell {measured} after {}, so {instruction} was ignored", after)
                    }
                    false => message!("S fell {measured} after {}, for {instruction}", after),
                };
                let broken = checker.measure_against(rule, limit, start, waited, message);
                ignored_for = (broken && ignores).then_some(rule);
            }
            !applies || waited < limit.0
        });
        ignored_for
    }
}
