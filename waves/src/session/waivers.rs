//! Waivers: violations that the user accepts, or counts at another severity, each with a reason.

use std::cell::LazyCell;
use std::path::Path;

use norvip::{Bus, Part, Rule, Time, suggest};
use serde::Deserialize;
use toml::Spanned;

use crate::Error;
use crate::base::words::check_format;
use crate::report::{Severity, WaiverUse};

/// The version of the waiver file.
const FORMAT: u32 = 1;
/// The largest waiver file that is read.
const MAX_BYTES: u64 = 1024 * 1024;

/// The instruction's name for an opcode that the part does not have.
const FOREIGN: &str = "unknown";

pub(crate) struct Waiver {
    pub rule: Rule,
    instruction: Option<String>,
    opcode: Option<u8>,
    from: Time,
    to: Option<Time>,
    pub severity: Severity,
    pub reason: String,
    /// False when it names another instance.
    pub applies: bool,
    file: String,
    line: usize,
    pub uses: u64,
}

/// When something happened, and in which instruction and opcode.
pub(crate) type Occasion = (Time, Option<&'static str>, Option<u8>);

/// The rule that `rule` is a special case of. Its waivers cover both.
pub(crate) fn wider_rule(rule: Rule) -> Option<Rule> {
    match rule.id() {
        "tSHQZ" => "bus-contention".parse().ok(),
        "unanswered-read" => "unknown-opcode".parse().ok(),
        _ => None,
    }
}

impl Waiver {
    /// Whether it applies to `rule`, which is its own or a special case of it.
    #[inline]
    pub(crate) fn covers(&self, rule: Rule, (time, instruction, opcode): Occasion) -> bool {
        // A read that the part lacks is a foreign opcode, whatever name its message gives it.
        let foreign = || (rule.id() == "unanswered-read").then_some(FOREIGN);
        let same = |wanted: &str| {
            instruction.into_iter().chain(foreign()).any(|name| name.eq_ignore_ascii_case(wanted))
        };
        self.from <= time
            && self.to.is_none_or(|to| time <= to)
            && self.instruction.as_deref().is_none_or(same)
            && (self.opcode.is_none() || self.opcode == opcode)
    }

    pub(crate) fn usage(&self) -> WaiverUse {
        WaiverUse {
            rule: self.rule.id().into(),
            reason: self.reason.clone(),
            file: self.file.clone(),
            line: self.line as u64,
            uses: self.uses,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WaiverFile {
    #[serde(rename = "format")]
    _format: Option<u64>,
    #[serde(default)]
    waiver: Vec<Spanned<Entry>>,
}

type Field = Option<Spanned<toml::Value>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[waiver]] table")]
struct Entry {
    rule: Field,
    reason: Field,
    instruction: Field,
    opcode: Field,
    instance: Field,
    from: Field,
    to: Field,
    severity: Field,
}

/// A waiver file's text, for errors that name the line.
struct Source<'a> {
    path: &'a Path,
    text: &'a str,
    line_ends: Vec<usize>,
    part: &'a Part,
    /// One file can serve several parts, so it may name any instruction of a built-in one.
    foreign: LazyCell<Vec<&'static str>>,
}

/// Reads the waivers of a file, as they apply to one flash.
pub(crate) fn load(path: &Path, part: &Part, instance: &str) -> Result<Vec<Waiver>, Error> {
    #[derive(Deserialize)]
    struct Versioned {
        format: Option<Spanned<u64>>,
    }

    let text = norvip::text::read(path, MAX_BYTES)?;
    let source = Source {
        path,
        text: &text,
        line_ends: text.match_indices('\n').map(|(at, _)| at).collect(),
        part,
        foreign: LazyCell::new(|| Part::builtin().iter().flat_map(instruction_names).collect()),
    };
    // The version comes first: a newer file may have keys that this version would call unknown.
    if let Some(format) = source.parse::<Versioned>()?.format {
        check_format(*format.get_ref(), FORMAT)
            .map_err(|message| source.error(format.span().start, message))?;
    }
    let entries = source.parse::<WaiverFile>()?.waiver;
    (entries.iter()).map(|entry| source.waiver(entry, instance)).collect()
}

impl Source<'_> {
    fn line(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    fn error(&self, offset: usize, message: String) -> Error {
        Error::Input { path: self.path.into(), line: Some(self.line(offset)), message }
    }

    fn parse<T: serde::de::DeserializeOwned>(&self) -> Result<T, Error> {
        toml::from_str(self.text).map_err(|cause| {
            let message = match cause.message() {
                "invalid type: map, expected a sequence" => {
                    "start each waiver with [[waiver]], in double brackets"
                }
                message => message,
            };
            self.error(cause.span().map_or(0, |span| span.start), message.into())
        })
    }

    /// Reads one optional key. `example` is a value that would be right.
    fn field<T>(
        &self,
        (key, field, example): (&str, &Field, &str),
        convert: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, Error> {
        let Some(field) = field else { return Ok(None) };
        let value = match field.get_ref().as_str().map(str::trim) {
            Some("") | None => Err(format!("expected text in quotes, such as \"{example}\"")),
            Some(text) => convert(text),
        };
        let refuse = |cause| self.error(field.span().start, format!("{key}: {cause}"));
        value.map(Some).map_err(refuse)
    }

    fn instruction(&self, text: &str) -> Result<String, String> {
        let own = instruction_names(self.part);
        let among = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(text));
        // A parallel bus cycle has names besides the commands, such as POLL for a status read.
        if self.part.bus() != Bus::Spi || among(&own) || among(&self.foreign) {
            return Ok(text.into());
        }
        Err(format!("\"{text}\" is not an instruction; {}", suggest::hint(text, own)))
    }

    fn opcode(&self, field: &Spanned<toml::Value>) -> Result<u8, Error> {
        let opcode = field.get_ref().as_integer().and_then(|number| number.try_into().ok());
        let wrong = "opcode: expected a byte with no quotes, such as 0xAB";
        opcode.ok_or_else(|| self.error(field.span().start, wrong.into()))
    }

    fn waiver(&self, entry: &Spanned<Entry>, instance: &str) -> Result<Waiver, Error> {
        let (start, entry) = (entry.span().start, entry.get_ref());
        let refuse = |message: &str| self.error(start, message.into());
        let text = |text: &str| Ok(text.to_owned());
        let time = |text: &str| text.parse::<Time>().map_err(|cause| cause.to_string());
        let rule = |text: &str| text.parse::<Rule>().map_err(|cause| cause.to_string());
        let severity = |text: &str| {
            let wrong = || format!("\"{text}\" is not \"error\", \"warning\" or \"waived\"");
            Severity::named(text).ok_or_else(wrong)
        };
        let rule = self.field(("rule", &entry.rule, "tSHSL"), rule)?;
        let reason = self.field(("reason", &entry.reason, "why this is safe"), text)?;
        let pattern = self.field(("instance", &entry.instance, "tb.flash"), text)?;
        let from = self.field(("from", &entry.from, "10us"), time)?;
        let severity = self.field(("severity", &entry.severity, "warning"), severity)?;
        let waiver = Waiver {
            rule: rule.ok_or_else(|| refuse("the waiver needs a rule, as in rule = \"tSHSL\""))?,
            reason: reason
                .ok_or_else(|| refuse("the waiver needs a reason, as in reason = \"...\""))?,
            instruction: self.field(("instruction", &entry.instruction, "RDSR"), |name| {
                self.instruction(name)
            })?,
            opcode: entry.opcode.as_ref().map(|field| self.opcode(field)).transpose()?,
            from: from.unwrap_or_default(),
            to: self.field(("to", &entry.to, "2ms"), time)?,
            severity: severity.unwrap_or(Severity::Waived),
            applies: pattern.is_none_or(|pattern| names(&pattern, instance)),
            file: self.path.display().to_string(),
            line: self.line(start),
            uses: 0,
        };
        match waiver.to {
            Some(to) if to < waiver.from => Err(refuse(&format!(
                "the waiver's range is empty: from ({}) is after to ({to})",
                waiver.from
            ))),
            _ => Ok(waiver),
        }
    }
}

/// What a violation can give as its instruction.
fn instruction_names(part: &Part) -> Vec<&'static str> {
    let all = part.instructions().into_iter().chain(part.not_modelled());
    all.map(|instruction| instruction.name).chain([FOREIGN]).collect()
}

/// Whether `pattern` is the instance's path or its last levels. `*` stands for any text.
///
/// Simulators disagree on the first level: Verilator's `TOP.tb.flash` is `tb.flash` on Icarus.
fn names(pattern: &str, instance: &str) -> bool {
    let tails = instance.match_indices('.').map(|(at, _)| &instance[at + 1..]);
    tails.chain([instance]).any(|name| {
        let Some((head, wild)) = pattern.split_once('*') else {
            return name == pattern;
        };
        let (middle, tail) = wild.rsplit_once('*').unwrap_or(("", wild));
        let inner = name.strip_prefix(head).and_then(|n| n.strip_suffix(tail));
        let after = |rest, piece| str::split_once(rest, piece).map(|(_, rest)| rest);
        inner.is_some_and(|inner| middle.split('*').try_fold(inner, after).is_some())
    })
}
