//! An instruction as a row of data: what it does, and how its frame is laid out.

use crate::base::{Error, suggest, text};
use crate::part::CycleTime;
use crate::part::tree::Node;

/// Where the bytes of a read come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Array,
    Status,
    Identity,
    /// The manufacturer's and the device's byte in turn.
    ManufacturerDevice,
    /// The device's byte alone. Reading it also ends deep power-down.
    Signature,
    UniqueId,
    Sfdp,
    Security,
    Lock,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Read(Source),
    WriteEnable,
    WriteEnableVolatile,
    WriteDisable,
    WriteStatus,
    Program,
    /// Erases and programs a page in one cycle.
    Write,
    Erase,
    EraseChip,
    ProgramSecurity,
    EraseSecurity,
    Lock,
    Unlock,
    LockAll,
    UnlockAll,
    Suspend,
    Resume,
    PowerDown,
    Release,
    ResetEnable,
    Reset,
    SetWrap,
    /// All ones, sent in case the chip is in continuous read.
    ModeReset,
}

const ACTIONS: &[(&str, Action)] = &[
    ("read", Action::Read(Source::Array)),
    ("read-status", Action::Read(Source::Status)),
    ("read-identity", Action::Read(Source::Identity)),
    ("read-manufacturer-device", Action::Read(Source::ManufacturerDevice)),
    ("release-read-signature", Action::Read(Source::Signature)),
    ("read-unique-id", Action::Read(Source::UniqueId)),
    ("read-sfdp", Action::Read(Source::Sfdp)),
    ("read-security", Action::Read(Source::Security)),
    ("read-lock", Action::Read(Source::Lock)),
    ("write-enable", Action::WriteEnable),
    ("write-enable-volatile", Action::WriteEnableVolatile),
    ("write-disable", Action::WriteDisable),
    ("write-status", Action::WriteStatus),
    ("program", Action::Program),
    ("write", Action::Write),
    ("erase", Action::Erase),
    ("erase-chip", Action::EraseChip),
    ("program-security", Action::ProgramSecurity),
    ("erase-security", Action::EraseSecurity),
    ("lock", Action::Lock),
    ("unlock", Action::Unlock),
    ("lock-all", Action::LockAll),
    ("unlock-all", Action::UnlockAll),
    ("suspend", Action::Suspend),
    ("resume", Action::Resume),
    ("power-down", Action::PowerDown),
    ("release", Action::Release),
    ("reset-enable", Action::ResetEnable),
    ("reset", Action::Reset),
    ("set-wrap", Action::SetWrap),
    ("mode-reset", Action::ModeReset),
];

impl Action {
    pub(crate) fn has_address(self) -> bool {
        use Source::*;
        match self {
            Action::Read(source) => {
                matches!(source, Array | ManufacturerDevice | Sfdp | Security | Lock)
            }
            Action::Erase | Action::EraseSecurity | Action::Lock | Action::Unlock => true,
            _ => self.takes_page(),
        }
    }

    pub(crate) fn takes_page(self) -> bool {
        matches!(self, Action::Program | Action::Write | Action::ProgramSecurity)
    }

    pub(crate) fn takes_data(self) -> bool {
        self.takes_page() || matches!(self, Action::WriteStatus | Action::SetWrap)
    }

    pub(crate) fn erases(self) -> bool {
        matches!(self, Action::Write | Action::Erase | Action::EraseChip | Action::EraseSecurity)
    }

    pub(crate) fn changes_array(self) -> bool {
        matches!(self, Action::Program | Action::Write | Action::Erase | Action::EraseChip)
    }

    pub(crate) fn starts_cycle(self) -> bool {
        self.takes_page() || self.erases() || self == Action::WriteStatus
    }

    pub(crate) fn needs_wel(self) -> bool {
        self.starts_cycle()
            || matches!(self, Action::Lock | Action::Unlock | Action::LockAll | Action::UnlockAll)
    }

    pub(crate) fn works_while_busy(self) -> bool {
        use Action::*;
        matches!(self, Read(Source::Status) | Suspend | Resume | ResetEnable | Reset | ModeReset)
    }

    pub(crate) fn wakes(self) -> bool {
        matches!(self, Action::Release | Action::Read(Source::Signature))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Op {
    pub name: &'static str,
    pub opcode: u8,
    pub action: Action,
    /// Its row in the table, which is its coverage bin too.
    pub row: usize,
    /// How many lines carry the address and mode bits, and how many the data.
    pub address_lines: u8,
    pub data_lines: u8,
    /// A byte of mode bits follows the address.
    pub mode: bool,
    /// Clocks between those and the data.
    pub dummy: u8,
    /// fR applies in place of fC.
    pub slow: bool,
    /// The burst wrap applies.
    pub wraps: bool,
    pub cycle: Option<CycleTime>,
    /// WEL reads 1 to the end of its cycle, not only to the middle.
    pub holds_wel: bool,
    /// The bytes that an erase clears.
    pub size: u32,
    /// The first status register that it reads or writes, from 0, and how many it can write.
    pub register: u8,
    pub registers: u8,
}

impl Op {
    pub(crate) fn read(
        node: &Node,
        row: usize,
        array_size: u32,
        cycles: &[CycleTime],
    ) -> Result<Op, Error> {
        let plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
        if !(1..=32).contains(&node.key.len()) || !node.key.chars().all(plain) {
            return Err(node.error("an instruction's name has 1 to 32 letters, digits, _ or -"));
        }
        let mut keys = vec!["opcode", "action"];
        if node.get("action").is_none() {
            node.only(&keys)?;
        }
        let action = node.need("action")?.choice(ACTIONS)?;
        let reads = matches!(action, Action::Read(_));
        for (applies, more) in [
            (reads || action.takes_data(), &["lines", "dummy"][..]),
            (reads, &["clock"]),
            (reads && action.has_address(), &["mode"]),
            (action == Action::Read(Source::Array), &["wrap"]),
            (action.starts_cycle(), &["cycle", "holds_wel"]),
            (action == Action::Erase, &["size"]),
            (matches!(action, Action::Read(Source::Status) | Action::WriteStatus), &["register"]),
            (action == Action::WriteStatus, &["registers"]),
        ] {
            keys.extend(more.iter().filter(|_| applies));
        }
        node.only(&keys)?;

        let lines = [
            ("1-1-1", (1, 1)),
            ("1-1-2", (1, 2)),
            ("1-2-2", (2, 2)),
            ("1-1-4", (1, 4)),
            ("1-4-4", (4, 4)),
        ];
        let (address_lines, data_lines) =
            node.optional("lines", |n| n.choice(&lines))?.unwrap_or((1, 1));
        let flag = |key| Ok::<_, Error>(node.optional(key, Node::flag)?.unwrap_or(false));
        let register = node.optional("register", |n| one_to(n, 3))?.unwrap_or(1) - 1;
        Ok(Op {
            name: text::intern(&node.key),
            opcode: node.need("opcode")?.byte()?,
            action,
            row,
            address_lines,
            data_lines,
            mode: flag("mode")?,
            dummy: node.optional("dummy", Node::byte)?.unwrap_or(0),
            slow: node
                .optional("clock", |n| n.choice(&[("fC", false), ("fR", true)]))?
                .unwrap_or(false),
            wraps: flag("wrap")?,
            cycle: action.starts_cycle().then(|| cycle(node.need("cycle")?, cycles)).transpose()?,
            holds_wel: flag("holds_wel")?,
            size: if action == Action::Erase {
                super::unit(node.need("size")?)?
            } else {
                array_size
            },
            register,
            registers: node.optional("registers", |n| one_to(n, 3 - register))?.unwrap_or(1),
        })
    }

    pub(crate) fn is_quad(&self) -> bool {
        self.data_lines == 4
    }

    pub(crate) fn summary(&self) -> String {
        let action =
            ACTIONS.iter().find(|(_, action)| *action == self.action).map_or("", |(name, _)| name);
        let mut parts = vec![action.to_owned()];
        if self.action == Action::Erase {
            parts[0] += &if self.size < 1024 {
                format!(" {} B", self.size)
            } else {
                format!(" {} KiB", self.size / 1024)
            };
        }
        parts.extend((self.register > 0).then(|| format!("register {}", self.register + 1)));
        parts.extend(
            (self.data_lines > 1)
                .then(|| format!("lines 1-{}-{}", self.address_lines, self.data_lines)),
        );
        parts.extend(self.mode.then(|| "mode bits".to_owned()));
        parts.extend((self.dummy > 0).then(|| format!("{} dummy clocks", self.dummy)));
        parts.extend(self.slow.then(|| "up to fR".to_owned()));
        parts.extend(self.cycle.map(|cycle| format!("takes {}", cycle.symbol)));
        parts.join(", ")
    }
}

fn one_to(node: &Node, last: u8) -> Result<u8, Error> {
    let number = node.byte().ok().filter(|number| (1..=last).contains(number));
    number.ok_or_else(|| node.error(format!("expected a whole number from 1 to {last}")))
}

fn cycle(node: &Node, cycles: &[CycleTime]) -> Result<CycleTime, Error> {
    let choices: Vec<_> = cycles.iter().map(|cycle| (cycle.symbol, *cycle)).collect();
    suggest::choose(node.text()?, &choices)
        .map_err(|message| node.error(format!("in [cycles], {message}")))
}
