//! The declarations: each rule and hint once, for the command line, the docs and the reports.

pub(super) mod hints;
pub(super) mod parallel;
pub(super) mod protocol;
pub(super) mod spi;

use std::fmt;

/// How much a violation matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// No violation, but a likely cause or bug: see [`Hint`](crate::Hint).
    Hint = -1,
    /// Legal, but rarely meant.
    Warning,
    /// Fails the run.
    Error,
}

impl Severity {
    /// `hint`, `warning` or `error`.
    pub const fn name(self) -> &'static str {
        match self {
            Severity::Hint => "hint",
            Severity::Warning => "warning",
            Severity::Error => "error",
        }
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One row of a table of rules.
pub(super) struct Declaration {
    pub id: &'static str,
    pub severity: Severity,
    pub meaning: &'static str,
    pub fix: &'static str,
}

/// Declares `TABLE`, and a constant on `Rule` for each row, numbered from `$first`.
macro_rules! declare_rules {
    ($first:expr; $($name:ident: $id:literal, $severity:ident, $meaning:literal, $fix:literal;)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Row { $($name),* }

        #[allow(dead_code, reason = "some rules are raised by other crates, by their ids")]
        impl $crate::rules::Rule {
            $(pub(crate) const $name: Self = Self(($first + Row::$name as usize) as u8);)*
        }

        pub(in crate::rules) const TABLE: &[super::Declaration] = &[$(super::Declaration {
            id: $id,
            severity: super::Severity::$severity,
            meaning: $meaning,
            fix: $fix,
        }),*];
    };
}
use declare_rules;

pub(super) const FIRST_SPI: usize = protocol::TABLE.len();
pub(super) const FIRST_PARALLEL: usize = FIRST_SPI + spi::TABLE.len();
pub(super) const FIRST_HINT: usize = FIRST_PARALLEL + parallel::TABLE.len();
pub(super) const COUNT: usize = FIRST_HINT + hints::TABLE.len();
