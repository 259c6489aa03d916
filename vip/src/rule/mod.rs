//! Rules. Each is declared once, in a table that the command line, docs and reports all read.

mod protocol;

use std::fmt;
use std::str::FromStr;

use crate::{Bus, Error, parallel, spi, suggest};

/// How much a violation matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Legal, but rarely meant.
    Warning,
    /// Fails the run.
    Error,
}

impl Severity {
    /// `warning` or `error`.
    pub const fn name(self) -> &'static str {
        match self {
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
pub(crate) struct Declaration {
    pub id: &'static str,
    pub severity: Severity,
    pub meaning: &'static str,
    pub fix: &'static str,
}

/// Declares `TABLE`, and a constant on [`Rule`] for each row, numbered from `$first`.
macro_rules! declare_rules {
    ($first:expr; $($name:ident: $id:literal, $severity:ident, $meaning:literal, $fix:literal;)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Row { $($name),* }

        impl $crate::Rule {
            $(pub(crate) const $name: Self = Self(($first + Row::$name as usize) as u8);)*
        }

        pub(crate) const TABLE: &[$crate::rule::Declaration] = &[$($crate::rule::Declaration {
            id: $id,
            severity: $crate::Severity::$severity,
            meaning: $meaning,
            fix: $fix,
        }),*];
    };
}
pub(crate) use declare_rules;

pub(crate) const FIRST_SPI: usize = protocol::TABLE.len();
pub(crate) const FIRST_PARALLEL: usize = FIRST_SPI + spi::rules::TABLE.len();
pub(crate) const COUNT: usize = FIRST_PARALLEL + parallel::rules::TABLE.len();

/// Something that a controller must not do.
///
/// ```
/// let rule: norvip::Rule = "tshsl".parse()?;
/// assert_eq!((rule.id(), rule.severity()), ("tSHSL", norvip::Severity::Error));
/// # Ok::<(), norvip::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rule(pub(crate) u8);

impl Rule {
    /// Every rule: protocol, then SPI timing, then parallel timing.
    pub const ALL: &[Rule] = &{
        let (mut all, mut index) = ([Rule(0); COUNT], 0);
        while index < COUNT {
            all[index] = Rule(index as u8);
            index += 1;
        }
        all
    };

    fn declaration(self) -> &'static Declaration {
        match self.bus() {
            None => &protocol::TABLE[self.index()],
            Some(Bus::Spi) => &spi::rules::TABLE[self.index() - FIRST_SPI],
            Some(Bus::Parallel) => &parallel::rules::TABLE[self.index() - FIRST_PARALLEL],
        }
    }

    /// Its position in [`Rule::ALL`], for tables. It can differ between releases; the id cannot.
    #[inline]
    #[doc(hidden)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The datasheet's symbol for a timing rule, a few words for a protocol rule.
    pub fn id(self) -> &'static str {
        self.declaration().id
    }

    /// Its severity, unless a waiver changes it.
    pub fn severity(self) -> Severity {
        self.declaration().severity
    }

    /// What it measures or forbids.
    pub fn meaning(self) -> &'static str {
        self.declaration().meaning
    }

    /// The usual fix.
    pub fn fix(self) -> &'static str {
        self.declaration().fix
    }

    /// Whether it compares an interval with a limit, and so has a margin.
    pub const fn is_timing(self) -> bool {
        self.bus().is_some()
    }

    /// The bus of a timing rule. Protocol rules are shared between the buses.
    pub const fn bus(self) -> Option<Bus> {
        match self.index() {
            ..FIRST_SPI => None,
            FIRST_SPI..FIRST_PARALLEL => Some(Bus::Spi),
            _ => Some(Bus::Parallel),
        }
    }
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Rule, Error> {
        suggest::named(text, "a rule", Rule::ALL, Rule::id).map_err(|error| {
            let is_meant = |(symbol, _): &&(&str, Rule)| symbol.eq_ignore_ascii_case(text.trim());
            crate::spi::rules::OTHER_SYMBOLS.iter().find(is_meant).map_or(
                error,
                |(symbol, rule)| {
                    let expected = format!("a rule; {symbol} is checked as {rule}");
                    Error::Value { text: text.to_owned(), expected }
                },
            )
        })
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id())
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id())
    }
}
