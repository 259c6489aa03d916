//! The SPI sections of a part file, checked and resolved into plain data.

pub(crate) mod action;
pub(crate) mod blocks;
pub(crate) mod modes;
pub(crate) mod op;
mod parameters;
pub(crate) mod protection;
pub(crate) mod registers;
mod rows;
pub(crate) mod security;
pub(crate) mod tables;

use std::sync::Arc;

use self::action::{Action, Source};
use self::blocks::Blocks;
use self::modes::{Continuous, Flags, Modes};
use self::op::{Context, Op};
use self::protection::Protection;
use self::registers::{Registers, Word};
use self::security::Security;
use self::tables::{Clock, Switched, Tables, Wraps};
use super::figures::{CycleTime, Instruction, Limit, read_limits};
use super::tree::Node;
use crate::base::{Error, Pin, Time};

const REQUIRED: &[&str] = &[
    "fC", "fR", "tCH", "tCL", "tSLCH", "tCHSH", "tCHSL", "tSHCH", "tSHSL", "tDVCH", "tCHDX",
    "tCLQV", "tCLQX", "tSHQZ",
];
const OPTIONAL: &[&str] = &[
    "tCRLH", "tCRLL", "tSHSL2", "tWHSL", "tSHWL", "tRLRH", "tSHRH", "tRHSL", "tRST", "tDP", "tRDP",
    "tRES2", "tRLSL", "tSUS", "tVSL", "tPUW", "tHLCH", "tCHHL", "tHHCH", "tCHHH",
];

/// What RESET does to a running cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ResetPin {
    /// The part has no such pin.
    None,
    KeepsCycle,
    AbortsCycle,
    /// It also ends deep power-down.
    Restarts,
}

#[derive(Debug)]
pub(crate) struct Spec {
    pub size: u32,
    pub page: u32,
    /// The smallest unit of erase, in which wear is counted.
    pub erase_unit: u32,
    pub blocks: Blocks,
    pub identity: Vec<u8>,
    /// How many of them every such chip has, if the file says.
    pub identity_known: Option<usize>,
    /// How many bytes of unique id there are, and whether the identity ends with them.
    pub unique_bytes: usize,
    pub unique_in_identity: bool,
    pub signature: Option<u8>,
    pub sfdp: Vec<u8>,
    pub sfdp_size: Option<u32>,
    pub reset: ResetPin,
    pub reset_pull_up: bool,
    pub hold_pull_up: bool,
    pub w_pull_up: bool,
    pub has_hold: bool,
    /// tRDP follows a release that reads nothing even if the chip was awake.
    pub release_always_waits: bool,
    pub select_wakes: bool,
    pub polls_at_power_up: bool,
    /// tRES2 and tRLSL.
    pub release_with_signature: Option<Time>,
    pub reset_to_select: Option<Time>,
    pub registers: Registers,
    pub modes: Modes,
    pub flags: Flags,
    pub continuous: Continuous,
    pub protection: Protection,
    pub security: Security,
    /// The limits of a frame that is no instruction.
    pub clock: Switched<Arc<Clock>>,
    /// The wrap that `set-wrap` sets.
    pub burst: Arc<Wraps>,
    /// Each row once for each of its protocols, in the order of the file.
    pub ops: Vec<Op>,
}

impl Spec {
    /// The top-level keys of a part file that only this bus has.
    pub(crate) const KEYS: &[&str] = &[
        "page",
        "blocks",
        "identity",
        "identity_known",
        "unique_bytes",
        "signature",
        "sfdp",
        "sfdp_size",
        "reset_pin",
        "reset_pull_up",
        "hold_pin",
        "hold_pull_up",
        "w_pull_up",
        "release_always_waits",
        "select_wakes",
        "polls_at_power_up",
        "protocols",
        "status",
        "registers",
        "modes",
        "power_up",
        "flags",
        "suspend",
        "continuous",
        "protection",
        "security",
        "clocks",
        "dummies",
        "wraps",
        "instructions",
        "not_modelled",
    ];

    pub(crate) fn read(
        root: &Node,
        size: u32,
        cycles: &[CycleTime],
    ) -> Result<(Spec, Vec<Limit>), Error> {
        let limits = read_limits(root, REQUIRED, OPTIONAL)?;
        let time =
            |symbol| limits.iter().find(|limit| limit.symbol == symbol).map(|limit| limit.time);
        if time("tCLQX") > time("tCLQV") {
            let table = root.need("limits")?;
            let blamed = table.need("tCLQX")?.or_user(table.need("tCLQV")?);
            return Err(blamed.error("tCLQX is longer than tCLQV"));
        }
        let (size_node, page_node) = (root.need("size")?, root.need("page")?);
        let page = page_node.unit()?;
        if page > size.min(0x1000) {
            let blamed = page_node.or_user(size_node);
            return Err(blamed.error("a page is at most 4 KiB, and no larger than the array"));
        }
        let (registers, blocks) = (Registers::read(root)?, Blocks::read(root, size)?);
        let tables = Tables::read(root, &registers, &limits, cycles)?;
        let modes = Modes::read(root, &registers)?;
        let ops = rows::read(
            root,
            page,
            &modes,
            &Context { size, registers: &registers, tables: &tables },
        )?;

        let identity_node = root.need("identity")?;
        let identity = identity_node.bytes()?;
        if !(1..=256).contains(&identity.len()) {
            return Err(identity_node.error("expected 1 to 256 bytes"));
        }
        let has = |action| ops.iter().any(|op| op.action == action);
        let needed =
            |key, source| if has(Action::Read(source)) { root.need(key).map(drop) } else { Ok(()) };
        needed("signature", Source::ManufacturerDevice)?;
        needed("security", Source::Security)?;
        let resets = [
            ("none", ResetPin::None),
            ("keeps-cycle", ResetPin::KeepsCycle),
            ("aborts-cycle", ResetPin::AbortsCycle),
            ("restarts", ResetPin::Restarts),
        ];
        let smallest = ops.iter().filter_map(|op| op.size).min().unwrap_or(size);
        let sfdp = root.optional("sfdp", parameters::read)?;
        let mut spec = Spec {
            size,
            page,
            erase_unit: if has(Action::Write) { page } else { smallest },
            identity,
            identity_known: root.optional("identity_known", Node::byte)?.map(usize::from),
            unique_bytes: root.optional("unique_bytes", Node::byte)?.unwrap_or(0).into(),
            unique_in_identity: !has(Action::Read(Source::UniqueId)),
            signature: root.optional("signature", Node::byte)?,
            sfdp: sfdp.unwrap_or_default(),
            sfdp_size: root.optional("sfdp_size", Node::size)?,
            reset: root.optional("reset_pin", |it| it.choice(&resets))?.unwrap_or(ResetPin::None),
            reset_pull_up: root.is_set("reset_pull_up")?,
            hold_pull_up: root.is_set("hold_pull_up")?,
            w_pull_up: root.is_set("w_pull_up")?,
            has_hold: root.is_set("hold_pin")?,
            release_always_waits: root.is_set("release_always_waits")?,
            select_wakes: root.is_set("select_wakes")?,
            polls_at_power_up: root.is_set("polls_at_power_up")?,
            release_with_signature: time("tRES2"),
            reset_to_select: time("tRLSL"),
            flags: Flags::read(root, &registers)?,
            continuous: Continuous::read(root, &registers)?,
            protection: Protection::read(root, &registers, size, &blocks)?,
            security: Security::read(root, &registers)?,
            clock: tables.clock(None, false)?,
            burst: tables.burst,
            blocks,
            registers,
            modes,
            ops,
        };
        if spec.sfdp.is_empty() {
            spec.sfdp = parameters::generate(&spec);
        }
        Ok((spec, limits))
    }

    /// The place in `ops` of what an opcode on so many lines means with these registers.
    pub(crate) fn find(&self, opcode: u8, lines: u8, registers: Word) -> Option<usize> {
        self.ops.iter().position(|op| {
            (op.opcode, op.opcode_lines) == (opcode, lines) && op.when.holds(registers)
        })
    }

    /// Whether a modelled instruction passes the test.
    pub(crate) fn has(&self, test: impl Fn(&Op) -> bool) -> bool {
        self.ops.iter().any(|op| op.action != Action::NotModelled && test(op))
    }

    /// How many clocks an instruction's mode bits take.
    pub(crate) fn mode_clocks(&self, op: &Op) -> u8 {
        let whole = (8 / op.address_lines / (1 + u8::from(op.double))).max(1);
        match op.mode_clocks {
            Some(0) => 0,
            _ if self.continuous.is_first_bit() => 1,
            clocks => clocks.unwrap_or(whole).min(whole),
        }
    }

    /// The mode and dummy clocks of an instruction together, with these registers.
    pub(crate) fn wait_clocks(&self, op: &Op, registers: registers::Word) -> u8 {
        let mode = self.mode_clocks(op);
        match &op.dummy {
            op::Dummy::Fixed(dummy) => dummy.saturating_add(mode),
            op::Dummy::Table(table) => table.clocks[table.bits.value(registers)]
                .saturating_add(if table.counts_mode { 0 } else { mode }),
        }
    }

    /// The usual read that can go on without an opcode, with its address on so many lines.
    pub(crate) fn continuous_read(&self, lines: u8) -> Option<&Op> {
        let is_usual = |op: &&Op| {
            !op.double && op.align == 1 && op.address_bytes.is_none() && op.opcode_lines == 1
        };
        let continues =
            |op: &&Op| op.reads_array() && op.has_mode_bits() && op.address_lines == lines;
        let applies = |op: &&Op| op.when.holds(self.registers.initial) && self.continuous.exists();
        self.ops.iter().filter(is_usual).filter(continues).find(applies)
    }

    /// The most data lines that it uses.
    pub(crate) fn lines(&self) -> u8 {
        self.ops.iter().map(|op| op.data_lines).max().unwrap_or(1)
    }

    pub(crate) fn pins(&self) -> Vec<Pin> {
        let mut pins = vec![Pin::S, Pin::C, Pin::D, Pin::Q];
        pins.extend((self.lines() > 1).then_some(Pin::Dq));
        pins.push(Pin::W);
        pins.extend((self.reset != ResetPin::None).then_some(Pin::Reset));
        pins.extend(self.has_hold.then_some(Pin::Hold));
        pins.push(Pin::Vcc);
        pins
    }

    /// The rows that the model has, or those that it lacks.
    pub(crate) fn instructions(&self, modelled: bool) -> Vec<Instruction> {
        let rows = self.ops.chunk_by(|a, b| a.row == b.row);
        let describe = |variants: &[Op]| {
            let Op { name, opcode, opcode_lines, .. } = variants[0];
            let mut summary = variants[0].summary(&self.registers);
            for other in
                variants.iter().filter(|other| other.opcode_lines > opcode_lines && modelled)
            {
                summary +=
                    if other.opcode_lines == 4 { "; in QPI too" } else { "; in dual protocol too" };
            }
            Instruction { name, opcode, summary }
        };
        rows.filter(|row| (row[0].action != Action::NotModelled) == modelled)
            .map(describe)
            .collect()
    }
}
