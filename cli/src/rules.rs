//! `norvip rules`.

use norvip::{Bus, Part, Rule, Severity};

use crate::table::table;

fn kind(rule: Rule) -> &'static str {
    match rule.bus() {
        None if rule.severity() == Severity::Hint => "Hints",
        None => "Protocol",
        Some(Bus::Parallel) => "Parallel timing",
        Some(_) => "SPI timing",
    }
}

pub(crate) fn list() -> String {
    let groups = Rule::ALL.chunk_by(|&a, &b| kind(a) == kind(b)).map(|rules| {
        let rows = (rules.iter())
            .map(|rule| [rule.id(), rule.severity().name(), rule.meaning()].map(String::from));
        format!("{}\n{}\n", kind(rules[0]), table("  ", rows))
    });
    groups.collect::<String>() + "`norvip rules RULE` shows a rule's usual fix and its limits."
}

pub(crate) fn explain(rule: Rule) -> String {
    let limits = Part::builtin().into_iter().filter_map(|part| {
        let limit = part.limit(rule.id()).filter(|_| rule.bus() == Some(part.bus()))?;
        Some([part.name(), limit.text, limit.source].map(String::from))
    });
    let limits = table("  ", limits);
    let rest = match rule.severity() {
        Severity::Hint => "\nA hint changes no verdict, unless a waiver gives it a severity.\n",
        _ if limits.is_empty() => "",
        _ => "\nLimits\n",
    };
    format!(
        "{rule}: {}\n  {}\n  help: {}\n{rest}{limits}",
        rule.severity(),
        rule.meaning(),
        rule.fix(),
    )
}
