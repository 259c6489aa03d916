//! What both buses list: the `[limits]` and `[cycles]` tables of a part file, and instructions.

use super::tree::Node;
use crate::base::{Error, Time, text};

/// A row of a part's instruction table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instruction {
    /// Its name in messages, logs and waivers.
    pub name: &'static str,
    /// Its opcode, or its command byte on a parallel part.
    pub opcode: u8,
    /// What it does, in a few words.
    pub summary: String,
}

/// One figure of the AC table: a rule's limit, or one of the chip's own delays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limit {
    /// The datasheet's symbol.
    pub symbol: &'static str,
    /// The time; for a frequency, its period.
    pub time: Time,
    /// The figure as the part file spells it.
    pub text: &'static str,
    /// The datasheet table that it came from.
    pub source: &'static str,
}

/// The datasheet's times for one cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Duration {
    pub typ: Time,
    pub max: Time,
}

/// The time of one kind of self-timed cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CycleTime {
    /// The datasheet's symbol.
    pub symbol: &'static str,
    /// The typical time; for a whole page if it depends on the number of bytes.
    pub typ: Time,
    /// The maximum.
    pub max: Time,
    /// The datasheet table that it came from.
    pub source: &'static str,
    /// What each `step_bytes` bytes fewer than a page take off the typical time.
    step: Time,
    step_bytes: u32,
    /// If given, less than a page takes this and a `step` for each `step_bytes` bytes instead.
    base: Option<Time>,
    /// The times of up to `short_bytes` bytes.
    short: Duration,
    short_bytes: u32,
    /// How long it takes to stop when suspended, and the wait after a reset that aborts it.
    pub(crate) suspend: Option<Time>,
    pub(crate) reset: Option<Time>,
}

impl CycleTime {
    pub(crate) fn duration(&self) -> Duration {
        Duration { typ: self.typ, max: self.max }
    }

    /// The duration for `bytes` of a page.
    pub(crate) fn duration_for(&self, bytes: u32, page: u32) -> Duration {
        if bytes <= self.short_bytes {
            return self.short;
        }
        let [steps, whole] = [bytes, page].map(|it| u64::from(it.div_ceil(self.step_bytes)));
        let typ = match self.base.filter(|_| bytes < page) {
            Some(base) => base + self.step * steps,
            None => (self.typ - self.step * whole.saturating_sub(steps)).max(self.step),
        };
        Duration { typ: typ.min(self.typ), max: self.max }
    }
}

/// No figure of a flash comes near it, and sums of such figures cannot overflow.
const LONGEST: Time = Time::from_ms(10_000_000);

fn bounded(node: &Node, time: Time) -> Result<Time, Error> {
    if time > LONGEST {
        Err(node.error(format!("{time} is longer than the limit of {LONGEST}")))
    } else {
        Ok(time)
    }
}

/// Reads `[limits]`, which must hold every `required` symbol and may hold the `optional` ones.
pub(crate) fn read_limits(
    root: &Node,
    required: &[&'static str],
    optional: &[&'static str],
) -> Result<Vec<Limit>, Error> {
    let symbols = [required, optional].concat();
    let table = root.need("limits")?.only(&symbols)?;
    required.iter().try_for_each(|symbol| table.need(symbol).map(drop))?;
    let present = symbols.iter().filter_map(|&symbol| Some((symbol, table.get(symbol)?)));
    present.map(|(symbol, node)| read_limit(symbol, node)).collect()
}

/// One figure, plain or as a table with its `value` and `source`.
pub(crate) fn read_limit(symbol: &'static str, node: &Node) -> Result<Limit, Error> {
    let mut figure = node.clone();
    if node.is_table() {
        figure = node.only(&["value"])?.need("value")?.clone();
        figure.key = node.key.clone();
    }
    let time =
        if symbol.starts_with('f') { figure.quantity(Time::period_of)? } else { figure.time()? };
    let text = figure.name().unwrap_or("0");
    Ok(Limit { symbol, time: bounded(&figure, time)?, text, source: figure.source() })
}

pub(crate) fn read_cycles(root: &Node) -> Result<Vec<CycleTime>, Error> {
    let cycle = |node: &Node| {
        node.only(&[
            "typ",
            "max",
            "step",
            "step_bytes",
            "base",
            "short",
            "short_max",
            "short_bytes",
            "suspend",
            "reset",
            "replaces",
            "when",
        ])?;
        let (typ_node, max_node) = (node.need("typ")?, node.need("max")?);
        let (typ, max) = (typ_node.time()?, bounded(max_node, max_node.time()?)?);
        if typ > max {
            return Err(typ_node
                .or_user(max_node)
                .error(format!("the typical {typ} is longer than the maximum {max}")));
        }
        let short = node.optional("short", Node::time)?.unwrap_or(typ).min(typ);
        let short_max = node.optional("short_max", Node::time)?.unwrap_or(max).clamp(short, max);
        Ok(CycleTime {
            symbol: text::intern(&node.key),
            typ,
            max,
            source: node.source(),
            step: node.optional("step", Node::time)?.unwrap_or_default(),
            step_bytes: node.optional("step_bytes", Node::size)?.unwrap_or(1),
            base: node.optional("base", Node::time)?,
            short: Duration { typ: short, max: short_max },
            short_bytes: node.optional("short_bytes", Node::size)?.unwrap_or(0),
            suspend: node.optional("suspend", |it| bounded(it, it.time()?))?,
            reset: node.optional("reset", |it| bounded(it, it.time()?))?,
        })
    };
    root.need("cycles")?.entries()?.iter().map(cycle).collect()
}
