//! The registers of an SPI part as one row of bits, and the ways in which a part file names them.

use crate::base::{Error, suggest, text};
use crate::part::tree::Node;

/// All registers side by side. The three status registers are its low bytes.
pub(crate) type Word = u128;

pub(crate) const WIP: Word = 1;
pub(crate) const WEL: Word = 2;
/// The bits of `[status]`.
pub(crate) const STATUS: Word = 0xFF_FFFF;

/// The last byte holds the bits of `set-wrap` that no register names.
const SPARE: u8 = 15;

/// The byte of a word at this place.
#[inline]
pub(crate) fn byte_of(word: Word, place: u8) -> u8 {
    word.to_le_bytes()[usize::from(place & 15)]
}

/// Some bits at given levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Condition {
    pub mask: Word,
    pub value: Word,
}

impl Condition {
    pub(crate) const ALWAYS: Condition = Condition { mask: 0, value: 0 };
    pub(crate) const NEVER: Condition = Condition { mask: 0, value: 1 };

    #[inline]
    pub(crate) fn holds(self, word: Word) -> bool {
        word & self.mask == self.value
    }

    /// The word with this condition made true.
    pub(crate) fn forced_on(self, word: Word) -> Word {
        word & !self.mask | self.value & self.mask
    }
}

/// Bits that form a number, the lowest first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Field(pub Vec<Word>);

impl Field {
    pub(crate) fn mask(&self) -> Word {
        self.0.iter().fold(0, |all, bit| all | bit)
    }

    pub(crate) fn value(&self, word: Word) -> usize {
        self.0.iter().rev().fold(0, |value, bit| value << 1 | usize::from(word & bit != 0))
    }

    /// The condition that it has this value.
    pub(crate) fn equal_to(&self, value: usize) -> Condition {
        let ones = self.0.iter().enumerate().filter(|(n, _)| value >> n & 1 != 0);
        Condition { mask: self.mask(), value: ones.fold(0, |all, (_, bit)| all | bit) }
    }
}

/// A byte that `read-register` and `write-register` reach.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mapped {
    pub address: u32,
    pub place: u8,
    /// It is the value that comes back after a reset, not the acting one.
    pub is_stored: bool,
}

/// Masks over the whole [`Word`]; 0 for a missing bit.
#[derive(Debug, Default)]
pub(crate) struct Registers {
    pub initial: Word,
    pub writable: Word,
    pub volatile: Word,
    pub one_time: Word,
    pub one_time_low: Word,
    pub fixed: Word,
    /// Bits that outlast a reset, but not the power.
    pub until_power_up: Word,
    pub reserved: Word,
    pub quad_enable: Word,
    pub suspended: Word,
    /// Lets W protect the status registers.
    pub protect: Word,
    /// Protects them until the next power-up.
    pub lock: Word,
    pub mapped: Vec<Mapped>,
    /// By place, the register that each byte belongs to.
    pub owners: Vec<&'static str>,
    names: Vec<(&'static str, Word)>,
}

const MASKS: [&str; 8] = [
    "initial",
    "writable",
    "volatile",
    "one_time",
    "one_time_low",
    "fixed",
    "until_power_up",
    "reserved",
];

impl Registers {
    pub(super) fn read(root: &Node) -> Result<Registers, Error> {
        let mut all = Registers { owners: vec!["SR1", "SR2", "SR3"], ..Registers::default() };
        let common = [&MASKS[..], &["names", "address", "stored_address"]].concat();
        if let Some(table) = root.get("status") {
            let bits = [
                "quad_enable_bit",
                "suspended_bit",
                "protect_bit",
                "lock_bit",
                "lock_outlasts_reset",
            ];
            all.add(table.only(&[&common[..], &bits].concat())?, 0, 3)?;
        }
        for table in root.optional("registers", Node::entries)?.unwrap_or_default() {
            table.only(&[&common[..], &["bytes"]].concat())?;
            let (first, bytes) = (all.owners.len() as u8, table.count("bytes", 4)?.unwrap_or(1));
            if first + bytes > SPARE {
                return Err(table.error(format!("a part has at most {SPARE} bytes of registers")));
            }
            if all.owners.iter().any(|owner| owner.eq_ignore_ascii_case(&table.key)) {
                return Err(
                    table.error("SR1 to SR3 are the bytes of [status]; choose another name")
                );
            }
            all.owners.extend((0..bytes).map(|_| text::intern(&table.key)));
            all.add(table, first, bytes)?;
        }
        for (name, bit) in [("W4", 4), ("W5", 5), ("W6", 6)] {
            if all.find(name).is_none() {
                let bit = 1 << (SPARE * 8 + bit);
                all.names.push((name, bit));
                all.volatile |= bit;
                all.initial |= if name == "W4" { bit } else { 0 };
            }
        }
        if let Some(table) = root.get("status") {
            all.quad_enable = all.optional_bit(table, "quad_enable_bit")?;
            all.suspended = all.optional_bit(table, "suspended_bit")?;
            all.protect = all.optional_bit(table, "protect_bit")?;
            all.lock = all.optional_bit(table, "lock_bit")?;
            all.until_power_up |= if table.is_set("lock_outlasts_reset")? { all.lock } else { 0 };
        }
        Ok(all)
    }

    fn add(&mut self, table: &Node, first: u8, bytes: u8) -> Result<(), Error> {
        let masks = [
            &mut self.initial,
            &mut self.writable,
            &mut self.volatile,
            &mut self.one_time,
            &mut self.one_time_low,
            &mut self.fixed,
            &mut self.until_power_up,
            &mut self.reserved,
        ];
        for (key, mask) in MASKS.into_iter().zip(masks) {
            let bits = table.optional(key, |node| node.number(u32::MAX >> (32 - 8 * bytes)))?;
            *mask |= Word::from(bits.unwrap_or(0)) << (8 * first) & !(WIP | WEL);
        }
        if let Some(node) = table.get("names") {
            for (n, name) in node.text()?.split_whitespace().enumerate() {
                if n >= usize::from(8 * bytes) {
                    return Err(node.error(format!("expected at most {} names", 8 * bytes)));
                } else if self.find(name).is_some() {
                    return Err(node.error(format!("another bit is called {name}")));
                } else if name != "-" {
                    self.names.push((text::intern(name), 1 << (usize::from(8 * first) + n)));
                }
            }
        }
        for (key, is_stored) in [("address", false), ("stored_address", true)] {
            let Some(node) = table.get(key) else { continue };
            let addresses: Vec<u32> = match node.list() {
                Ok(list) => list.iter().map(|it| it.number(u32::MAX)).collect::<Result<_, _>>()?,
                Err(_) => (node.number(u32::MAX - 4)?..).take(bytes.into()).collect(),
            };
            let mapped = |(place, address)| Mapped { address, place, is_stored };
            self.mapped.extend((first..first + bytes).zip(addresses).map(mapped));
        }
        Ok(())
    }

    pub(crate) fn find(&self, name: &str) -> Option<Word> {
        self.names.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, bit)| *bit)
    }

    /// The names of some bits, as a list for a message.
    pub(crate) fn describe(&self, bits: Word) -> String {
        let name = |n: u32| match self.names.iter().find(|(_, bit)| *bit == 1 << n) {
            Some((name, _)) => (*name).to_owned(),
            None => {
                let owner = self.owners.get(n as usize / 8).unwrap_or(&"a register");
                format!("bit {} of {owner}", n % 8)
            }
        };
        text::listed((0..Word::BITS).filter(|n| bits >> n & 1 != 0).map(name))
    }

    /// The bit with this name or number.
    pub(super) fn named(&self, node: &Node, name: &str) -> Result<Word, Error> {
        let numbered = name.parse::<u32>().ok().filter(|&n| n < 24).map(|n| 1 << n);
        self.find(name).or(numbered).ok_or_else(|| {
            let hint = suggest::hint(name, self.names.iter().map(|(name, _)| *name));
            node.error(format!("no bit is called {name}; {hint}"))
        })
    }

    pub(super) fn bit(&self, node: &Node) -> Result<Word, Error> {
        node.text().map_or_else(|_| Ok(1 << node.number(23)?), |name| self.named(node, name))
    }

    /// A stored bit that a table may have.
    pub(super) fn optional_bit(&self, table: &Node, key: &str) -> Result<Word, Error> {
        let stored = |node: &Node| match self.bit(node)? {
            WIP | WEL => Err(node.error("bits 0 and 1 are WIP and WEL")),
            bit => Ok(bit),
        };
        Ok(table.optional(key, stored)?.unwrap_or(0))
    }

    /// A list of bits that a table may have.
    pub(super) fn field(&self, table: &Node, key: &str) -> Result<Field, Error> {
        let list = table.optional(key, Node::list)?.unwrap_or_default();
        if list.len() > 8 {
            return Err(table.need(key)?.error("expected at most 8 bits"));
        }
        Ok(Field(list.iter().map(|node| self.bit(node)).collect::<Result<_, _>>()?))
    }

    /// A condition that a table may have.
    pub(super) fn condition(&self, table: &Node, key: &str) -> Result<Option<Condition>, Error> {
        table.optional(key, |node| self.parse_condition(node))
    }

    pub(super) fn parse_condition(&self, node: &Node) -> Result<Condition, Error> {
        let mut condition = Condition::ALWAYS;
        for term in node.text()?.split_whitespace() {
            let bit = self.named(node, term.trim_start_matches('!'))?;
            if bit & (WIP | WEL) != 0 {
                return Err(node.error("WIP and WEL cannot stand in a condition"));
            }
            condition.mask |= bit;
            condition.value |= if term.starts_with('!') { 0 } else { bit };
        }
        Ok(condition)
    }

    /// The places of the bytes of one register, or of a list of them.
    pub(super) fn places(&self, node: &Node) -> Result<Vec<u8>, Error> {
        if let Ok(list) = node.list() {
            let each = list.iter().map(|node| self.places(node));
            return Ok(each.collect::<Result<Vec<_>, _>>()?.concat());
        }
        let Ok(name) = node.text() else { return Ok(vec![node.one_to(3)? - 1]) };
        let owned = (0..).zip(&self.owners).filter(|(_, own)| own.eq_ignore_ascii_case(name));
        Some(owned.map(|(place, _)| place).collect::<Vec<u8>>())
            .filter(|it| !it.is_empty())
            .ok_or_else(|| {
                let hint = suggest::hint(name, self.owners.iter().copied());
                node.error(format!("no register is called {name}; {hint}"))
            })
    }
}
