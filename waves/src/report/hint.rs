//! A hint as the reports hold it, and its words.

use std::fmt::{self, Display};

use norvip::Time;
use serde::{Deserialize, Serialize};

use super::picture::{Diagram, Scene};
use super::text::paragraph;
use super::{Report, RuleTotal};

/// What is probably wrong where no rule is broken, or the likely cause behind violations.
///
/// It stands for every time that it was seen. `Display` gives its console text.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hint {
    /// The hint's id.
    pub rule: String,
    /// When it was first seen.
    pub time_ps: u64,
    /// How often it was seen.
    pub count: u64,
    /// What was seen the first time, and what that suggests.
    pub message: String,
    /// What to try.
    #[serde(default)]
    pub help: String,
    /// The rules whose violations it accounts for.
    #[serde(default)]
    pub explains: Vec<String>,
    /// The [`Run::name`](super::Run::name) that it came from.
    #[serde(default)]
    pub run: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) diagram: Option<Diagram>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) scene: Option<Scene>,
}

impl Hint {
    /// `hint[spi-mode] at 12.480 µs`.
    pub(super) fn heading(&self) -> String {
        format!("hint[{}] at {}", self.rule, Time::from_ps(self.time_ps))
    }

    /// The console text, naming `place` and the rules that it is the cause of.
    pub(crate) fn text(&self, place: Option<&str>, caused: &[&RuleTotal]) -> String {
        let caused: Vec<_> =
            caused.iter().map(|rule| format!("{} ({})", rule.rule, rule.totals.sum())).collect();
        let figures = [
            (self.count > 1).then(|| format!("seen {} times", self.count)),
            (!caused.is_empty()).then(|| format!("the likely cause of {}", caused.join(", "))),
        ];
        paragraph(&self.heading(), place, &self.message, &figures, None, &self.help)
    }

    /// Counts later sightings in.
    pub(crate) fn add(&mut self, count: u64, explains: impl Iterator<Item = impl AsRef<str>>) {
        self.count = self.count.saturating_add(count);
        for rule in explains {
            if !self.explains.iter().any(|known| known == rule.as_ref()) {
                self.explains.push(rule.as_ref().into());
            }
        }
    }
}

impl Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(None, &[]))
    }
}

impl Report {
    /// The rules with errors or warnings that `hint` accounts for.
    pub(super) fn caused_by(&self, hint: &Hint) -> Vec<&RuleTotal> {
        let counts = |rule: &&RuleTotal| rule.totals.fail(true);
        self.rules.iter().filter(counts).filter(|rule| hint.explains.contains(&rule.rule)).collect()
    }

    /// The hints that account for violations, which a reader should see first, and the others.
    pub(super) fn causes_and_other_hints(&self) -> (Vec<&Hint>, Vec<&Hint>) {
        self.hints.iter().partition(|hint| !self.caused_by(hint).is_empty())
    }

    pub(super) fn hint_text(&self, hint: &Hint) -> String {
        hint.text(self.place(&hint.run), &self.caused_by(hint))
    }
}
