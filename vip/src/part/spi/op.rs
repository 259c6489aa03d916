//! An instruction in one protocol, as plain data: what it does, and how its frame is laid out.

use std::sync::Arc;

use super::action::{ACTIONS, Action, Source};
use super::registers::{Condition, Registers, STATUS, Word};
use super::tables::{Clock, Dummies, Switched, Tables, Wraps};
use crate::base::{Error, text};
use crate::part::figures::{CycleTime, Limit};
use crate::part::tree::Node;

/// The key of each protocol, and the lines of its opcodes.
pub(super) const PROTOCOLS: [(&str, u8); 3] = [("spi", 1), ("dual", 2), ("qpi", 4)];

/// Whether something concerns programs, erases or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kinds {
    program: bool,
    erase: bool,
}

impl Kinds {
    const BOTH: Kinds = Kinds { program: true, erase: true };
    const NONE: Kinds = Kinds { program: false, erase: false };
    const PROGRAM: Kinds = Kinds { program: true, erase: false };
    const ERASE: Kinds = Kinds { program: false, erase: true };

    pub(crate) fn has(self, erase: bool) -> bool {
        if erase { self.erase } else { self.program }
    }
}

/// What keeps the status busy while no cycle runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stall {
    /// The time that a suspend takes.
    Suspending,
    /// An error bit, with `error_keeps_busy`.
    Failed,
}

/// A fixed number of dummy clocks, or a table of them.
#[derive(Clone, Debug)]
pub(crate) enum Dummy {
    Fixed(u8),
    Table(Arc<Dummies>),
}

#[derive(Clone, Debug)]
pub(crate) struct Op {
    pub name: &'static str,
    pub opcode: u8,
    pub action: Action,
    /// Its row in the table, which is its coverage bin too.
    pub row: usize,
    pub when: Condition,
    /// How many lines carry the opcode, the address with the mode bits, and the data.
    pub opcode_lines: u8,
    pub address_lines: u8,
    pub data_lines: u8,
    /// All but the opcode uses both clock edges.
    pub double: bool,
    /// `None` for three or four, by the mode.
    pub address_bytes: Option<u8>,
    pub align: u32,
    /// The clocks of mode bits after the address; `None` for a whole byte's.
    pub mode_clocks: Option<u8>,
    pub dummy: Dummy,
    pub clock: Switched<Arc<Clock>>,
    pub needs_quad_enable: bool,
    pub needs_wel: bool,
    pub keeps_wel: bool,
    /// WEL reads 1 to the end of its cycle, not only to the middle.
    pub holds_wel: bool,
    pub while_busy: bool,
    /// Otherwise, why else the status may show busy while it is taken.
    pub while_only: Option<Stall>,
    pub while_asleep: bool,
    pub while_suspended: Kinds,
    pub wraps: Option<Arc<Wraps>>,
    pub cycle: Option<Switched<CycleTime>>,
    /// If not 0, the cycle runs only when one of these bits changes.
    pub cycle_if_changed: Word,
    /// The cycle has its short time when these bits change and no other does.
    pub short_if_only: Word,
    /// S must then stay high for tSHSL2.
    pub long_deselect: bool,
    pub suspends: bool,
    /// A program is taken while it is suspended, and a refusal of it sets the error bits.
    pub suspend_takes_programs: bool,
    pub flags_refusal: bool,
    /// The cycles that a suspend or resume acts on.
    pub only: Kinds,
    /// The bytes that an erase clears; `None` for one of the uneven blocks.
    pub size: Option<u32>,
    /// A chip erase leaves out each block of this size that has a lock set.
    pub skips_locked: Option<u32>,
    /// When a reset leaves the chip in this continuous read.
    pub starts_continuous: Condition,
    /// The register bytes that it reads or writes, and the fewest that a write takes.
    pub places: Vec<u8>,
    pub least: u8,
    /// What a read gives after those bytes, if it does not repeat them.
    pub then: Option<u8>,
    pub short_clears: Word,
    /// The status registers' own protection applies to it.
    pub guarded: bool,
    pub set: Condition,
    /// Its own identity bytes.
    pub bytes: Vec<u8>,
    pub needs_enable: bool,
    /// What it enables lasts for the next instruction only.
    pub next_only: bool,
    /// Whole bytes after its end do not keep it from being executed.
    pub ignores_extra: bool,
}

/// What the rows of one part are read with.
pub(super) struct Context<'a> {
    pub size: u32,
    pub registers: &'a Registers,
    pub tables: &'a Tables,
}

/// The keys that a row with this action may have.
fn keys(action: Action) -> Vec<&'static str> {
    let has_fields = action.reads() || action.takes_data() || action.has_address();
    let may_have_cycle = action.changes_cells()
        || action.writes_register()
        || action.changes_locks()
        || action == Action::SetBits;
    let mut keys = vec!["opcode", "action", "spi", "dual", "qpi", "when", "dummy", "clock", "quad"];
    keys.extend(["wel", "keeps_wel", "while_busy", "while_asleep", "while_suspended", "set"]);
    for (applies, more) in [
        (has_fields, &["lines", "dtr"][..]),
        (!action.reads(), &["ignores_extra", "deselect"]),
        (action.has_address(), &["address"]),
        (action.reads() && action.has_address(), &["mode"]),
        (action == Action::Read(Source::Array), &["wrap", "align", "starts_continuous"]),
        (action == Action::Read(Source::Identity), &["bytes"]),
        (may_have_cycle, &["cycle", "holds_wel", "guarded"]),
        (action.changes_cells(), &["suspends", "suspend_takes_programs", "flags_refusal"]),
        (action == Action::Erase, &["size"]),
        (action == Action::EraseChip, &["skips_locked"]),
        (matches!(action, Action::Read(Source::Status) | Action::WriteStatus), &["register"]),
        (
            action == Action::WriteStatus,
            &["registers", "least", "short_clears", "cycle_if_changed", "short_if_only"],
        ),
        (matches!(action, Action::Suspend | Action::Resume), &["only"]),
        (action == Action::Read(Source::Status), &["then"]),
        (action == Action::Reset, &["needs_enable"]),
        (action == Action::WriteEnableVolatile, &["next_only"]),
    ] {
        keys.extend(more.iter().filter(|_| applies));
    }
    keys
}

const LINES: [(&str, (u8, u8)); 7] = [
    ("1-1-1", (1, 1)),
    ("1-1-2", (1, 2)),
    ("1-2-2", (2, 2)),
    ("1-1-4", (1, 4)),
    ("1-4-4", (4, 4)),
    ("1-1-8", (1, 8)),
    ("1-8-8", (8, 8)),
];

const STALLS: [(&str, Stall); 2] = [("suspending", Stall::Suspending), ("failed", Stall::Failed)];

const SUSPENDS: [(&str, Kinds); 4] = [
    ("program", Kinds::PROGRAM),
    ("erase", Kinds::ERASE),
    ("always", Kinds::BOTH),
    ("never", Kinds::NONE),
];

impl Op {
    /// Reads a row for the protocol whose opcodes have so many lines.
    pub(super) fn read(
        node: &Node,
        row: usize,
        opcode_lines: u8,
        part: &Context,
    ) -> Result<Op, Error> {
        let plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
        if !(1..=32).contains(&node.key.len()) || !node.key.chars().all(plain) {
            return Err(node.error("an instruction's name has 1 to 32 letters, digits, _ or -"));
        }
        if node.get("action").is_none() {
            node.only(&["opcode", "action"])?;
        }
        let action = node.need("action")?.choice(ACTIONS)?;
        node.only(&keys(action))?;
        let (Context { registers, tables, .. }, opcode) = (part, node.need("opcode")?.byte()?);
        let flag = |key, usual| Ok::<_, Error>(node.optional(key, Node::flag)?.unwrap_or(usual));
        let condition =
            |key| registers.condition(node, key).map(|it| it.unwrap_or(Condition::ALWAYS));

        let lines = node.optional("lines", |it| it.choice(&LINES))?.unwrap_or((1, 1));
        let (address_lines, data_lines) =
            if opcode_lines == 1 { lines } else { (opcode_lines, opcode_lines) };
        let double = flag("dtr", false)?;
        let has_three = matches!(action, Action::Read(Source::Sfdp | Source::ManufacturerDevice));
        let address = |node: &Node| match node.text() {
            Ok(_) => node.choice(&[("mode", None)]),
            Err(_) => node.one_to(4).map(Some),
        };
        let mode = |node: &Node| match node.flag() {
            Ok(whole) => Ok((!whole).then_some(0)),
            Err(_) => node.one_to(8).map(Some),
        };
        let dummy = |node: &Node| match node.text() {
            Ok(_) => tables.dummies(node).map(Dummy::Table),
            Err(_) => node.byte().map(Dummy::Fixed),
        };
        let wraps = |node: &Node| match node.flag() {
            Ok(wraps) => Ok(wraps.then(|| tables.burst.clone())),
            Err(_) => tables.wraps(node).map(Some),
        };
        let size = |node: &Node| match node.choice(&[("blocks", None)]) {
            Ok(uneven) => Ok(uneven),
            Err(_) => node.unit().map(Some),
        };
        let cycle =
            if action.changes_cells() { Some(node.need("cycle")?) } else { node.get("cycle") };
        let cycle = cycle.map(|node| tables.cycle(node)).transpose()?;
        let places = places(node, action, registers)?;
        let writes_status = action == Action::WriteRegister
            || action == Action::WriteStatus && places.iter().any(|&place| place < 3);
        let while_suspended = match action {
            _ if action.erases() => Kinds::PROGRAM,
            _ if action.takes_page() => Kinds::ERASE,
            _ if writes_status && action == Action::WriteStatus || cycle.is_some() => Kinds::NONE,
            _ => Kinds::BOTH,
        };
        let writes = action.changes_cells() || action.writes_register();
        let short_clears = |node: &Node| match node.list() {
            Ok(bits) => bits.iter().try_fold(0, |all, bit| Ok(all | registers.bit(bit)?)),
            Err(_) => node.number(STATUS as u32).map(Word::from),
        };
        let busy = |node: &Node| match node.text() {
            Ok(_) => node.choice(&STALLS).map(|stall| (false, Some(stall))),
            Err(_) => node.flag().map(|always| (always, None)),
        };
        let usually_busy = action.usually_works_while_busy() || opcode == 0xFF;
        let (while_busy, while_only) =
            node.optional("while_busy", busy)?.unwrap_or((usually_busy, None));
        let deselects = [("tSHSL", false), ("tSHSL2", true)];
        Ok(Op {
            name: text::intern(&node.key),
            opcode,
            action,
            row,
            when: condition("when")?,
            opcode_lines,
            address_lines,
            data_lines,
            double,
            address_bytes: node.optional("address", address)?.unwrap_or(has_three.then_some(3)),
            align: node.optional("align", Node::unit)?.unwrap_or(1),
            mode_clocks: node.optional("mode", mode)?.unwrap_or(Some(0)),
            dummy: node.optional("dummy", dummy)?.unwrap_or(Dummy::Fixed(0)),
            clock: tables.clock(node.get("clock"), double)?,
            needs_quad_enable: flag("quad", opcode_lines == 1 && data_lines == 4)?
                && opcode_lines != 4,
            needs_wel: flag("wel", writes || action.changes_locks())?,
            keeps_wel: flag(
                "keeps_wel",
                matches!(
                    action,
                    Action::Lock | Action::Unlock | Action::LockAll | Action::UnlockAll
                ),
            )?,
            holds_wel: flag("holds_wel", false)?,
            while_busy,
            while_only,
            while_asleep: flag("while_asleep", action.wakes())?,
            while_suspended: node
                .optional("while_suspended", |it| it.choice(&SUSPENDS))?
                .unwrap_or(while_suspended),
            wraps: node.optional("wrap", wraps)?.flatten(),
            cycle_if_changed: registers.field(node, "cycle_if_changed")?.mask(),
            short_if_only: registers.field(node, "short_if_only")?.mask(),
            long_deselect: node
                .optional("deselect", |it| it.choice(&deselects))?
                .unwrap_or(writes || cycle.is_some()),
            cycle,
            suspends: flag("suspends", matches!(action, Action::Program | Action::Erase))?,
            suspend_takes_programs: flag("suspend_takes_programs", true)?,
            flags_refusal: flag("flags_refusal", true)?,
            then: node.optional("then", Node::byte)?,
            only: node.optional("only", |it| it.choice(&SUSPENDS[..2]))?.unwrap_or(Kinds::BOTH),
            size: if action == Action::Erase { size(node.need("size")?)? } else { Some(part.size) },
            skips_locked: node.optional("skips_locked", Node::unit)?,
            starts_continuous: registers
                .condition(node, "starts_continuous")?
                .unwrap_or(Condition::NEVER),
            least: node.count("least", places.len() as u8)?.unwrap_or(1),
            places,
            short_clears: node.optional("short_clears", short_clears)?.unwrap_or(0),
            guarded: flag("guarded", writes_status)?,
            set: condition("set")?,
            bytes: node.optional("bytes", Node::bytes)?.unwrap_or_default(),
            needs_enable: flag("needs_enable", true)?,
            next_only: flag("next_only", false)?,
            ignores_extra: flag(
                "ignores_extra",
                matches!(
                    action,
                    Action::WriteEnable | Action::WriteDisable | Action::WriteEnableVolatile
                ),
            )?,
        })
    }

    /// Its limits with these registers, in the order of [`Clock::limits`].
    pub(crate) fn limits(&self, registers: Word) -> [Limit; 9] {
        let mut limits = self.clock.at(registers).limits;
        if let Dummy::Table(table) = &self.dummy {
            limits[0] =
                table.periods.get(table.bits.value(registers)).copied().unwrap_or(limits[0]);
        }
        limits
    }

    pub(crate) fn has_mode_bits(&self) -> bool {
        self.mode_clocks != Some(0)
    }

    pub(crate) fn reads_array(&self) -> bool {
        self.action == Action::Read(Source::Array)
    }

    /// What it does, in a few words, with the registers as they are delivered.
    pub(crate) fn summary(&self, registers: &Registers) -> String {
        let mut parts = vec![self.action.name().to_owned()];
        parts[0] += &match self.size.filter(|_| self.action == Action::Erase) {
            Some(size @ ..1024) => format!(" {size} B"),
            Some(size) => format!(" {} KiB", size / 1024),
            None => String::new(),
        };
        parts.extend(self.places.first().and_then(|&place| match place {
            0 => None,
            1 | 2 => Some(format!("register {}", place + 1)),
            _ => Some(registers.owners[usize::from(place)].to_owned()),
        }));
        let (ones, zeros) = (self.set.value, self.set.mask & !self.set.value);
        parts.extend((ones != 0).then(|| format!("sets {}", registers.describe(ones))));
        parts.extend((zeros != 0).then(|| format!("clears {}", registers.describe(zeros))));
        let Op { opcode_lines, address_lines, data_lines, .. } = self;
        parts.extend(
            (*data_lines > 1).then(|| format!("lines {opcode_lines}-{address_lines}-{data_lines}")),
        );
        parts.extend(self.double.then(|| "double rate".to_owned()));
        let unusual = self.address_bytes.filter(|&bytes| bytes != 3);
        parts.extend(unusual.map(|bytes| format!("{bytes} address bytes")));
        parts.extend(self.has_mode_bits().then(|| "mode bits".to_owned()));
        parts.extend(match &self.dummy {
            Dummy::Fixed(0) => None,
            Dummy::Fixed(clocks) => Some(format!("{clocks} dummy clocks")),
            Dummy::Table(table) => {
                let clocks = table.clocks[table.bits.value(registers.initial)];
                let with =
                    if table.counts_mode && self.has_mode_bits() { " with them" } else { "" };
                let bits = registers.describe(table.bits.mask());
                Some(format!("{clocks} dummy clocks{with} (set by {bits})"))
            }
        });
        let Clock { name, limits: [frequency, ..], .. } = &*self.clock.usual;
        let limit = if *name == "fR" { name } else { frequency.text };
        parts.extend((*name != "fC").then(|| format!("up to {limit}")));
        parts.extend(self.cycle.as_ref().map(|cycle| format!("takes {}", cycle.usual.symbol)));
        parts.join(", ")
    }
}

/// The register bytes of a status read or write.
fn places(node: &Node, action: Action, registers: &Registers) -> Result<Vec<u8>, Error> {
    if !matches!(action, Action::Read(Source::Status) | Action::WriteStatus) {
        return Ok(Vec::new());
    }
    let places = node.optional("register", |it| registers.places(it))?.unwrap_or(vec![0]);
    match places[..] {
        [] => Err(node.need("register")?.error("expected at least one register")),
        [first @ ..3] => {
            Ok((first..first + node.count("registers", 3 - first)?.unwrap_or(1)).collect())
        }
        _ if places.len() > 16 => Err(node.need("register")?.error("expected at most 16 bytes")),
        _ => Ok(places),
    }
}
