//! The tables that instructions refer to by name: clock limits, dummy counts, wraps and cycles.

use std::sync::Arc;

use super::registers::{Condition, Field, Registers};
use crate::base::{Error, Time, suggest, text};
use crate::part::figures::{CycleTime, Limit, read_limit};
use crate::part::tree::Node;

/// The limits that can depend on the instruction.
const SYMBOLS: [&str; 9] =
    ["fC", "tCH", "tCL", "tDVCH", "tCHDX", "tCHSH", "tSHCH", "tCLQV", "tCLQX"];

/// A `[clocks]` table, filled up from `[limits]`.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    pub name: &'static str,
    /// In the order `fC tCH tCL tDVCH tCHDX tCHSH tSHCH tCLQV tCLQX`.
    pub limits: [Limit; 9],
    /// It is READ's, so its frequency is the rule fR.
    pub is_slow: bool,
}

/// A `[dummies]` table.
#[derive(Debug)]
pub(crate) struct Dummies {
    pub bits: Field,
    /// For each value of the bits.
    pub clocks: Vec<u8>,
    /// The same, or empty.
    pub periods: Vec<Limit>,
    pub counts_mode: bool,
}

/// A `[wraps]` table. A length of 0 is no wrap.
#[derive(Debug)]
pub(crate) struct Wraps {
    pub bits: Field,
    pub lengths: Vec<u32>,
}

/// A value, and another that takes its place under a condition.
#[derive(Clone, Debug)]
pub(crate) struct Switched<T> {
    pub usual: T,
    other: Option<(Condition, T)>,
}

impl<T> Switched<T> {
    pub(crate) fn at(&self, registers: super::registers::Word) -> &T {
        self.other
            .as_ref()
            .filter(|(when, _)| when.holds(registers))
            .map_or(&self.usual, |it| &it.1)
    }
}

type Named<T> = Vec<(&'static str, T)>;

pub(super) struct Tables {
    clocks: Named<Switched<Arc<Clock>>>,
    dummies: Named<Arc<Dummies>>,
    wraps: Named<Arc<Wraps>>,
    cycles: Named<Switched<CycleTime>>,
    /// The one that `set-wrap` sets.
    pub burst: Arc<Wraps>,
}

fn look_up<T: Clone>(table: &Named<T>, title: &str, node: &Node) -> Result<T, Error> {
    let found = suggest::choose(node.text()?, table.iter().map(|(name, value)| (*name, value)));
    found.cloned().map_err(|message| node.error(format!("in [{title}], {message}")))
}

/// A list with an entry for each value of some bits.
fn by_value<T>(
    list: &Node,
    bits: &Field,
    read: impl Fn(&Node) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    let count = 1 << bits.0.len();
    if list.list()?.len() != count {
        return Err(list.error(format!("expected {count} entries, one for each value of the bits")));
    }
    list.list()?.iter().map(read).collect()
}

fn each<T>(
    root: &Node,
    key: &str,
    read: impl Fn(&Node) -> Result<T, Error>,
) -> Result<Named<T>, Error> {
    let tables = root.optional(key, Node::entries)?.unwrap_or_default();
    tables.iter().map(|table| Ok((text::intern(&table.key), read(table)?))).collect()
}

/// Lets each entry that `replaces` another do so.
fn switched<T: Clone>(
    plain: Named<T>,
    section: &Node,
    registers: &Registers,
    adapt: impl Fn(&T, T) -> T,
) -> Result<Named<Switched<T>>, Error> {
    let alone = |(name, usual): &(_, T)| (*name, Switched { usual: usual.clone(), other: None });
    let mut all: Named<Switched<T>> = plain.iter().map(alone).collect();
    for table in section.entries()? {
        let Some(replaces) = table.get("replaces") else { continue };
        let places = plain.iter().map(|(name, _)| *name).zip(0..);
        let replaced =
            suggest::choose(replaces.text()?, places).map_err(|it| replaces.error(it))?;
        let when = registers.parse_condition(table.need("when")?)?;
        let own = plain.iter().rfind(|(name, _)| *name == table.key).map(|(_, own)| own.clone());
        let replaced: &mut Switched<T> = &mut all[replaced].1;
        replaced.other = own.map(|own| (when, adapt(&replaced.usual, own)));
    }
    Ok(all)
}

impl Tables {
    pub(super) fn read(
        root: &Node,
        registers: &Registers,
        limits: &[Limit],
        cycles: &[CycleTime],
    ) -> Result<Tables, Error> {
        let limit = |symbol: &str| limits.iter().find(|limit| limit.symbol == symbol).copied();
        let usual = SYMBOLS.map(|symbol| limit(symbol).expect("these limits are required"));
        let mut slow = usual;
        for (place, symbol) in ["fR", "tCRLH", "tCRLL"].into_iter().enumerate() {
            slow[place] = limit(symbol).unwrap_or(usual[place]);
        }
        let mut clocks = vec![
            ("fC", Arc::new(Clock { name: "fC", limits: usual, is_slow: false })),
            ("fR", Arc::new(Clock { name: "fR", limits: slow, is_slow: true })),
        ];
        clocks.extend(each(root, "clocks", |table| {
            table.only(&[&SYMBOLS[..], &["replaces", "when"]].concat())?;
            let mut limits = usual;
            for (symbol, limit) in SYMBOLS.into_iter().zip(&mut limits) {
                *limit = table.optional(symbol, |it| read_limit(symbol, it))?.unwrap_or(*limit);
            }
            let [.., valid, hold] = limits;
            if hold.time > valid.time {
                return Err(table.error("tCLQX is longer than tCLQV"));
            }
            Ok(Arc::new(Clock { name: text::intern(&table.key), limits, is_slow: false }))
        })?);
        let same_rule = |old: &Arc<Clock>, new: Arc<Clock>| {
            Arc::new(Clock { is_slow: old.is_slow, ..Clock::clone(&new) })
        };

        let dummies = each(root, "dummies", |table| {
            let bits =
                registers.field(table.only(&["bits", "clocks", "fC", "counts_mode"])?, "bits")?;
            let periods = |list| by_value(list, &bits, |node| read_limit("fC", node));
            Ok(Arc::new(Dummies {
                clocks: by_value(table.need("clocks")?, &bits, Node::byte)?,
                periods: table.optional("fC", periods)?.unwrap_or_default(),
                counts_mode: table.is_set("counts_mode")?,
                bits,
            }))
        })?;
        let wraps = each(root, "wraps", |table| {
            let bits = registers.field(table.only(&["bits", "lengths"])?, "bits")?;
            let length = |node: &Node| node.number(0).or_else(|_| node.unit());
            Ok(Arc::new(Wraps { lengths: by_value(table.need("lengths")?, &bits, length)?, bits }))
        })?;
        let burst = Wraps {
            bits: Field(["W4", "W5", "W6"].map(|name| registers.find(name).unwrap_or(0)).into()),
            lengths: vec![8, 0, 16, 0, 32, 0, 64, 0],
        };
        let cycles = cycles.iter().map(|cycle| (cycle.symbol, *cycle)).collect();
        Ok(Tables {
            clocks: switched(clocks, &*root.section("clocks")?, registers, same_rule)?,
            cycles: switched(cycles, root.need("cycles")?, registers, |_, own| own)?,
            dummies,
            wraps,
            burst: burst.into(),
        })
    }

    /// The clock that an instruction names, or else the usual one for its rate.
    pub(super) fn clock(
        &self,
        node: Option<&Node>,
        double: bool,
    ) -> Result<Switched<Arc<Clock>>, Error> {
        let of_rate =
            self.clocks.iter().find(|(name, _)| double && name.eq_ignore_ascii_case("DTR"));
        let usual = &of_rate.unwrap_or(&self.clocks[0]).1;
        let Some(node) = node else { return Ok(usual.clone()) };
        if Time::period_of(node.text()?).is_err() {
            return look_up(&self.clocks, "clocks", node);
        }
        let mut clock = Clock::clone(&usual.usual);
        clock.limits[0] = read_limit("fC", node)?;
        clock.name = clock.limits[0].text;
        Ok(Switched { usual: clock.into(), other: None })
    }

    pub(super) fn dummies(&self, node: &Node) -> Result<Arc<Dummies>, Error> {
        look_up(&self.dummies, "dummies", node)
    }

    pub(super) fn wraps(&self, node: &Node) -> Result<Arc<Wraps>, Error> {
        look_up(&self.wraps, "wraps", node)
    }

    pub(super) fn cycle(&self, node: &Node) -> Result<Switched<CycleTime>, Error> {
        look_up(&self.cycles, "cycles", node)
    }
}
