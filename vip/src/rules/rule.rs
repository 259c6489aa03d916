//! A rule or hint, as a handle on its row of the tables.

use std::fmt;
use std::str::FromStr;

use super::table::{
    COUNT, Declaration, FIRST_HINT, FIRST_PARALLEL, FIRST_SPI, Severity, hints, parallel, protocol,
    spi,
};
use crate::base::{Bus, Error, suggest};

/// Symbols of some datasheets, and the rules that check them.
const OTHER_SYMBOLS: &[(&str, Rule)] = &[
    ("tCRLH", Rule::T_CH),
    ("tCRLL", Rule::T_CL),
    ("tCLH", Rule::T_CH),
    ("tCLL", Rule::T_CL),
    ("tDVCL", Rule::T_DVCH),
    ("tCLDX", Rule::T_CHDX),
    ("tCHQV", Rule::T_CLQV),
    ("tCHQX", Rule::T_CLQX),
    ("tSHSL1", Rule::T_SHSL),
    ("tSHSL2", Rule::T_SHSL),
    ("tRES1", Rule::T_RDP),
    ("tRES2", Rule::T_RDP),
    ("tRLSL", Rule::T_RHSL),
    ("tRESET", Rule::T_RLRH),
];

/// Something that a controller must not do, or with [`Severity::Hint`] probably did not mean.
///
/// ```
/// let rule: norvip::Rule = "tshsl".parse()?;
/// assert_eq!((rule.id(), rule.severity()), ("tSHSL", norvip::Severity::Error));
/// # Ok::<(), norvip::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rule(pub(crate) u8);

impl Rule {
    /// Every rule: protocol, then SPI timing, then parallel timing, then the hints.
    pub const ALL: &[Rule] = &{
        let (mut all, mut index) = ([Rule(0); COUNT], 0);
        while index < COUNT {
            all[index] = Rule(index as u8);
            index += 1;
        }
        all
    };

    fn declaration(self) -> &'static Declaration {
        match self.index() {
            index @ ..FIRST_SPI => &protocol::TABLE[index],
            index @ FIRST_SPI..FIRST_PARALLEL => &spi::TABLE[index - FIRST_SPI],
            index @ FIRST_PARALLEL..FIRST_HINT => &parallel::TABLE[index - FIRST_PARALLEL],
            index => &hints::TABLE[index - FIRST_HINT],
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
            FIRST_SPI..FIRST_PARALLEL => Some(Bus::Spi),
            FIRST_PARALLEL..FIRST_HINT => Some(Bus::Parallel),
            _ => None,
        }
    }
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Rule, Error> {
        suggest::find(text, Rule::ALL.iter().map(|&rule| (rule.id(), rule))).map_err(|hint| {
            let is_meant = |(symbol, _): &&(&str, Rule)| symbol.eq_ignore_ascii_case(text.trim());
            let checked_as =
                |(symbol, rule): &(&str, Rule)| format!("{symbol} is checked as {rule}");
            let hint = OTHER_SYMBOLS.iter().find(is_meant).map_or(hint, checked_as);
            Error::Value { text: text.to_owned(), expected: format!("a rule; {hint}") }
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
