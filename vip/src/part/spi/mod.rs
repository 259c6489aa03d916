//! The SPI sections of a part file.

pub(crate) mod op;
mod protection;

use self::op::{Action, Op, Source};
use self::protection::Protection;
use crate::base::{Error, Pin};
use crate::part::figures::read_limits;
use crate::part::tree::Node;
use crate::part::{CycleTime, Instruction, Limit};

const REQUIRED: &[&str] = &[
    "fC", "fR", "tCH", "tCL", "tSLCH", "tCHSH", "tCHSL", "tSHCH", "tSHSL", "tDVCH", "tCHDX",
    "tCLQV", "tCLQX", "tSHQZ",
];
const OPTIONAL: &[&str] = &[
    "tCRLH", "tCRLL", "tSHSL2", "tWHSL", "tSHWL", "tRLRH", "tSHRH", "tRHSL", "tRST", "tDP", "tRDP",
    "tRES2", "tSUS", "tVSL", "tPUW", "tHLCH", "tCHHL", "tHHCH", "tCHHH",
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

/// Masks over the three status registers, with register 1 in the low byte. 0 for a missing bit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StatusLayout {
    pub initial: u32,
    pub writable: u32,
    /// Writable bits that stay 1 for good.
    pub one_time: u32,
    /// Bits that a real chip may show either way.
    pub reserved: u32,
    pub quad_enable: u32,
    pub suspended: u32,
    /// Lets W protect the status registers.
    pub protect: u32,
    /// Protects them until the next power-up.
    pub lock: u32,
}

/// Small one-time-lockable memories beside the array. Register n is at address n × 1000h.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Security {
    pub count: u32,
    pub size: u32,
    /// The status bit that locks register 1; the others follow it.
    pub first_lock: u32,
}

#[derive(Debug)]
pub(crate) struct Spec {
    pub(crate) size: u32,
    pub(crate) page: u32,
    /// The smallest unit of erase, in which wear is counted.
    pub(crate) erase_unit: u32,
    pub(crate) identity: Vec<u8>,
    /// How many bytes of unique id there are, and whether the identity ends with them.
    pub(crate) unique_bytes: usize,
    pub(crate) unique_in_identity: bool,
    pub(crate) signature: u8,
    pub(crate) reset: ResetPin,
    pub(crate) reset_pull_up: bool,
    pub(crate) has_hold: bool,
    /// tRDP follows a release that reads nothing even if the chip was awake.
    pub(crate) release_always_waits: bool,
    pub(crate) status: StatusLayout,
    pub(crate) protection: Protection,
    pub(crate) security: Security,
    pub(crate) ops: Vec<Op>,
    /// By opcode, the row in `ops`.
    rows: [Option<u8>; 256],
}

/// A size that is a power of two.
pub(crate) fn unit(node: &Node) -> Result<u32, Error> {
    match node.size()? {
        size if size.is_power_of_two() => Ok(size),
        size => Err(node.error(format!("{size} bytes is not a power of two"))),
    }
}

/// The mask of an optional status bit, given by its number.
pub(crate) fn status_bit(table: &Node, key: &str) -> Result<u32, Error> {
    let bit = |node: &Node| match node.number(23)? {
        0 | 1 => Err(node.error("bits 0 and 1 are WIP and WEL")),
        bit => Ok(1 << bit),
    };
    Ok(table.optional(key, bit)?.unwrap_or(0))
}

impl StatusLayout {
    fn read(table: &Node) -> Result<StatusLayout, Error> {
        table.only(&[
            "initial",
            "writable",
            "one_time",
            "reserved",
            "quad_enable_bit",
            "suspended_bit",
            "protect_bit",
            "lock_bit",
        ])?;
        let mask = |key| {
            Ok::<_, Error>(table.optional(key, |node| node.number(0xFF_FFFF))?.unwrap_or(0) & !3)
        };
        Ok(StatusLayout {
            initial: mask("initial")?,
            writable: mask("writable")?,
            one_time: mask("one_time")?,
            reserved: mask("reserved")?,
            quad_enable: status_bit(table, "quad_enable_bit")?,
            suspended: status_bit(table, "suspended_bit")?,
            protect: status_bit(table, "protect_bit")?,
            lock: status_bit(table, "lock_bit")?,
        })
    }
}

impl Security {
    fn read(table: &Node) -> Result<Security, Error> {
        table.only(&["count", "size", "first_lock_bit"])?;
        let size = table.need("size")?;
        if size.size()? > 0x1000 {
            return Err(size.error("a security register has at most 4 KiB"));
        }
        let (count, first_lock) =
            (table.need("count")?.number(7)?, status_bit(table, "first_lock_bit")?);
        Ok(Security { count, size: unit(size)?, first_lock })
    }
}

impl Spec {
    /// The top-level keys of a part file that only this bus has.
    pub(crate) const KEYS: &[&str] = &[
        "page",
        "identity",
        "unique_bytes",
        "signature",
        "reset_pin",
        "reset_pull_up",
        "hold_pin",
        "release_always_waits",
        "status",
        "protection",
        "security",
        "instructions",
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
            return Err(table
                .need("tCLQX")?
                .or_user(table.need("tCLQV")?)
                .error("tCLQX is longer than tCLQV"));
        }

        let (size_node, page_node) = (root.need("size")?, root.need("page")?);
        let page = unit(page_node)?;
        if page > size.min(0x1000) {
            return Err(page_node
                .or_user(size_node)
                .error("a page is at most 4 KiB, and no larger than the array"));
        }
        let (mut ops, mut rows) = (Vec::<Op>::new(), [None; 256]);
        let table = root.need("instructions")?.entries()?;
        for node in table {
            let op = Op::read(node, ops.len(), size, cycles)?;
            if let Some(other) =
                rows[usize::from(op.opcode)].replace(ops.len() as u8).map(usize::from)
            {
                let message =
                    format!("{} and {} both have {:02X}h", ops[other].name, op.name, op.opcode);
                return Err(node
                    .need("opcode")?
                    .or_user(table[other].need("opcode")?)
                    .error(message));
            }
            if !(page..=size).contains(&op.size) {
                let blamed =
                    node.need("size")?.or_user(if op.size > size { size_node } else { page_node });
                return Err(blamed.error(format!(
                    "{} must erase at least a page and at most the array",
                    op.name
                )));
            }
            ops.push(op);
        }

        // A misspelt name would add a cycle and leave the one that was meant as it is.
        let is_taken = |node: &&Node| {
            ops.iter().filter_map(|op| op.cycle).any(|cycle| cycle.symbol == node.key)
        };
        let mut added = root.need("cycles")?.entries()?.iter().filter(|node| !node.is_builtin());
        if let Some(idle) = added.find(|node| !is_taken(node)) {
            return Err(idle.error("no instruction takes this cycle"));
        }

        let identity_node = root.need("identity")?;
        let identity = identity_node.bytes()?;
        if !(1..=256).contains(&identity.len()) {
            return Err(identity_node.error("expected 1 to 256 bytes"));
        }
        let has = |action| ops.iter().any(|op| op.action == action);
        let needed =
            |key, source| if has(Action::Read(source)) { root.need(key).map(drop) } else { Ok(()) };
        needed("signature", Source::Signature)?;
        needed("signature", Source::ManufacturerDevice)?;
        needed("security", Source::Security)?;
        let resets = [
            ("none", ResetPin::None),
            ("keeps-cycle", ResetPin::KeepsCycle),
            ("aborts-cycle", ResetPin::AbortsCycle),
            ("restarts", ResetPin::Restarts),
        ];
        let spec = Spec {
            size,
            page,
            erase_unit: if has(Action::Write) {
                page
            } else {
                ops.iter().map(|op| op.size).min().unwrap_or(size)
            },
            identity,
            unique_bytes: root.optional("unique_bytes", Node::byte)?.unwrap_or(0).into(),
            unique_in_identity: !has(Action::Read(Source::UniqueId)),
            signature: root.optional("signature", Node::byte)?.unwrap_or(0),
            reset: root
                .optional("reset_pin", |node| node.choice(&resets))?
                .unwrap_or(ResetPin::None),
            reset_pull_up: root.optional("reset_pull_up", Node::flag)?.unwrap_or(false),
            has_hold: root.optional("hold_pin", Node::flag)?.unwrap_or(false),
            release_always_waits: root
                .optional("release_always_waits", Node::flag)?
                .unwrap_or(false),
            status: root.optional("status", StatusLayout::read)?.unwrap_or_default(),
            protection: root.optional("protection", Protection::read)?.unwrap_or_default(),
            security: root.optional("security", Security::read)?.unwrap_or_default(),
            ops,
            rows,
        };
        Ok((spec, limits))
    }

    #[inline]
    pub(crate) fn op(&self, opcode: u8) -> Option<&Op> {
        self.rows[usize::from(opcode)].map(|row| &self.ops[usize::from(row)])
    }

    pub(crate) fn has(&self, test: impl Fn(&Op) -> bool) -> bool {
        self.ops.iter().any(test)
    }

    pub(crate) fn pins(&self) -> Vec<Pin> {
        let mut pins = vec![Pin::S, Pin::C, Pin::D, Pin::Q];
        pins.extend(self.has(|op| op.data_lines > 1).then_some(Pin::Dq));
        pins.push(Pin::W);
        pins.extend((self.reset != ResetPin::None).then_some(Pin::Reset));
        pins.extend(self.has_hold.then_some(Pin::Hold));
        pins.push(Pin::Vcc);
        pins
    }

    pub(crate) fn instructions(&self) -> Vec<Instruction> {
        self.ops
            .iter()
            .map(|op| Instruction { name: op.name, opcode: op.opcode, summary: op.summary() })
            .collect()
    }
}
