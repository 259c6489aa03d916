//! The parallel keys of a part file.

use std::ops::Range;

use crate::base::{Error, Pin, Time, suggest};
use crate::part::figures::Duration;
use crate::part::figures::read_limits;
use crate::part::tree::Node;
use crate::part::{CycleTime, Instruction, Limit};

const MOST_BLOCKS: u32 = 4096;

#[rustfmt::skip]
mod symbols {
    pub(crate) const EVERY_PART: &[&str] = &[
        "tAVAV", "tAVQV", "tELQV", "tGLQV", "tAXQX", "tEHQZ", "tGHQZ", "tWLWH", "tELEH", "tWHWL",
        "tEHEL", "tELWL", "tWLEL", "tWHEH", "tEHWH", "tDVWH", "tDVEH", "tWHDX", "tEHDX", "tGHWL",
        "tGHEL", "tWHGL", "tEHGL",
    ];
    pub(crate) const OPTIONAL: &[&str] = &["tVCHEL", "tVCHWL"];
    pub(crate) const LATCH_AT_START: &[&str] = &["tAVWL", "tAVEL", "tWLAX", "tELAX"];
    pub(crate) const LATCH_AT_END: &[&str] = &["tAVWH", "tAVEH", "tWHAX", "tEHAX"];
    pub(crate) const CODED: &[&str] = &[
        "tQ7VQV", "erase_window", "erase_window_max", "erase_suspend", "erase_reset",
        "protected_erase", "protect_pulse", "unprotect_pulse",
    ];
    pub(crate) const STATUS_REGISTER: &[&str] = &[
        "tPHQV", "tPHWL", "tPHEL", "tVPHWH", "tVPHEH", "tWPHWH", "tWPHEH", "tPHHWH", "tPHHEH",
        "tQVPH",
    ];
}

/// What a command byte asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Reset,
    ReadArray,
    ReadStatus,
    Signature,
    Program,
    EraseSetup,
    BlockErase,
    ChipErase,
    ClearStatus,
    Suspend,
    Resume,
}

/// A key of `[commands]`, its meaning, the datasheet's mnemonic and a summary.
type Row = (&'static str, Command, &'static str, &'static str);

#[rustfmt::skip]
const CODED_ROWS: &[Row] = &[
    ("reset", Command::Reset, "RST", "Back to reading the array; aborts an erase"),
    ("signature", Command::Signature, "RSIG", "Read the signature or a block's protection, after the coded cycles"),
    ("program", Command::Program, "PG", "Program the next byte written, after the coded cycles"),
    ("erase_setup", Command::EraseSetup, "SETUP", "Set up an erase, after the coded cycles"),
    ("block_erase", Command::BlockErase, "BE", "Erase a block, after the set-up and the coded cycles; repeat it for more"),
    ("chip_erase", Command::ChipErase, "CE", "Erase every block, after the set-up and the coded cycles"),
    ("suspend", Command::Suspend, "ES", "Suspend a block erase"),
    ("resume", Command::Resume, "ER", "Resume it"),
];

#[rustfmt::skip]
const STATUS_REGISTER_ROWS: &[Row] = &[
    ("read_array", Command::ReadArray, "RD", "Read the array"),
    ("read_status", Command::ReadStatus, "RSR", "Read the status register"),
    ("signature", Command::Signature, "RSIG", "Read the signature"),
    ("program", Command::Program, "PG", "Program the next byte written"),
    ("erase_setup", Command::EraseSetup, "EE", "Set up a block erase"),
    ("block_erase", Command::BlockErase, "EE", "Confirm it, at an address in the block"),
    ("clear_status", Command::ClearStatus, "CLRS", "Clear the error bits"),
    ("suspend", Command::Suspend, "ES", "Suspend an erase"),
    ("resume", Command::Resume, "ER", "Resume it"),
];

/// The name of a coded cycle in logs and waivers.
pub(crate) const UNLOCK: &str = "UNLOCK";

/// What only a part with coded cycles has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CodedSpec {
    /// The address and data of the two coded cycles.
    pub unlock: [(u32, u8); 2],
    /// The address lines that they compare.
    pub mask: u32,
    pub chip_erase: Duration,
    pub window: Time,
    pub longest_window: Time,
    pub suspend: Time,
    pub reset: Time,
    pub protected_erase: Time,
    pub protect_pulse: Time,
    pub unprotect_pulse: Time,
    /// tQ7VQV.
    pub after_dq7: Time,
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub range: Range<u32>,
    pub erase: Duration,
    pub boot: bool,
}

#[derive(Debug)]
pub(crate) struct Spec {
    /// `None` on a part with a status register.
    pub(crate) coded: Option<CodedSpec>,
    pub(crate) latches_at_start: bool,
    pub(crate) first_read_needs_edge: bool,
    pub(crate) identity: [u8; 2],
    pub(crate) address_mask: u32,
    pub(crate) blocks: Vec<Block>,
    pub(crate) program: Duration,
    /// tAXQX, tEHQZ and tGHQZ.
    pub(crate) output_hold: Time,
    pub(crate) float_after_e: Time,
    pub(crate) float_after_g: Time,
    commands: Vec<(u8, Row)>,
}

impl Spec {
    /// The top-level keys of a part file that only this bus has.
    #[rustfmt::skip]
    pub(crate) const KEYS: &[&str] = &[
        "command_set", "latch_address", "first_read_needs_edge", "identity", "blocks", "commands",
        "coded_cycles",
    ];

    pub(crate) fn read(
        root: &Node,
        size: u32,
        cycles: &[CycleTime],
    ) -> Result<(Spec, Vec<Limit>), Error> {
        let is_coded =
            root.need("command_set")?.choice(&[("coded", true), ("status-register", false)])?;
        let latches_at_start =
            root.need("latch_address")?.choice(&[("start", true), ("end", false)])?;
        let required = [
            symbols::EVERY_PART,
            if latches_at_start { symbols::LATCH_AT_START } else { symbols::LATCH_AT_END },
            if is_coded { symbols::CODED } else { symbols::STATUS_REGISTER },
        ];
        let limits = read_limits(root, &required.concat(), symbols::OPTIONAL)?;
        let identity = root.need("identity")?;
        let coded = match root.get("coded_cycles") {
            _ if is_coded => Some(read_coded(root, size, cycles, &limits)?),
            Some(table) => return Err(table.error("a part with a status register has none")),
            None => None,
        };
        let rows = if is_coded { CODED_ROWS } else { STATUS_REGISTER_ROWS };
        let spec = Spec {
            coded,
            latches_at_start,
            first_read_needs_edge: root
                .optional("first_read_needs_edge", Node::flag)?
                .unwrap_or(false),
            identity: pair(
                identity,
                identity.bytes()?,
                "the manufacturer's code and the device's",
            )?,
            address_mask: size - 1,
            blocks: read_blocks(root, size, cycles, is_coded)?,
            program: duration(root.need("cycles")?, cycles, "program")?,
            output_hold: time(&limits, "tAXQX"),
            float_after_e: time(&limits, "tEHQZ"),
            float_after_g: time(&limits, "tGHQZ"),
            commands: read_commands(root.need("commands")?, rows)?,
        };
        Ok((spec, limits))
    }

    pub(crate) fn pins(&self) -> Vec<Pin> {
        use Pin::*;
        match self.coded {
            Some(_) => vec![A, Dq, E, G, W, Vcc, A9Vid, GVid, EVid],
            None => vec![A, Dq, E, G, W, Rp, Wp, Vpp, Vcc, A9Vid, RpVhh],
        }
    }

    pub(crate) fn instructions(&self) -> Vec<Instruction> {
        let unlock = self.coded.iter().flat_map(|coded| coded.unlock).map(|(address, opcode)| {
            Instruction { name: UNLOCK, opcode, summary: format!("Coded cycle, at {address:04X}h") }
        });
        let commands = self.commands.iter().map(|&(opcode, (_, _, name, summary))| Instruction {
            name,
            opcode,
            summary: summary.to_owned(),
        });
        unlock.chain(commands).collect()
    }

    /// The first of `commands` that has this byte.
    pub(crate) fn decode(&self, byte: u8, commands: &[Command]) -> Option<Command> {
        let has_byte = |command: &Command| {
            self.commands.iter().any(|(own, row)| *own == byte && row.1 == *command)
        };
        commands.iter().copied().find(has_byte)
    }

    /// The datasheet's mnemonic of a command.
    pub(crate) fn name(&self, command: Command) -> &'static str {
        self.commands.iter().find(|(_, row)| row.1 == command).map_or("unknown", |(_, row)| row.2)
    }

    /// The mnemonic that a byte has when it stands alone.
    pub(crate) fn name_of_byte(&self, byte: u8) -> &'static str {
        match self.commands.iter().find(|(own, _)| *own == byte) {
            Some((_, row)) => row.2,
            None if self
                .coded
                .is_some_and(|coded| coded.unlock.iter().any(|cycle| cycle.1 == byte)) =>
            {
                UNLOCK
            }
            None => "unknown",
        }
    }

    /// The number of the block that holds an address.
    pub(crate) fn block_of(&self, address: u32) -> usize {
        self.blocks.partition_point(|block| block.range.end <= address)
    }
}

fn time(limits: &[Limit], symbol: &str) -> Time {
    limits.iter().find(|limit| limit.symbol == symbol).map_or(Time::ZERO, |limit| limit.time)
}

/// The times of the cycle that `user` names.
fn duration(user: &Node, cycles: &[CycleTime], name: &str) -> Result<Duration, Error> {
    let found = cycles.iter().find(|cycle| cycle.symbol.eq_ignore_ascii_case(name));
    found.map(CycleTime::duration).ok_or_else(|| {
        let hint = suggest::hint(name, cycles.iter().map(|cycle| cycle.symbol));
        user.error(format!("[cycles] has no {name}; {hint}"))
    })
}

fn pair<T>(node: &Node, items: Vec<T>, what: &str) -> Result<[T; 2], Error> {
    items.try_into().map_err(|_| node.error(format!("expected two values: {what}")))
}

fn read_coded(
    root: &Node,
    size: u32,
    cycles: &[CycleTime],
    limits: &[Limit],
) -> Result<CodedSpec, Error> {
    let table = root.need("coded_cycles")?.only(&["addresses", "data", "address_bits"])?;
    let (addresses, data, bits) =
        (table.need("addresses")?, table.need("data")?, table.need("address_bits")?);
    let mask = (1 << bits.number(24)?) - 1;
    let numbers = addresses.list()?.iter().map(|address| address.number(u32::MAX));
    let [first, second] =
        pair(addresses, numbers.collect::<Result<_, _>>()?, "one for each coded cycle")?;
    if mask >= size {
        return Err(bits
            .or_user(root.need("size")?)
            .error("the coded cycles compare more address lines than the part has"));
    }
    if first.max(second) > mask {
        return Err(addresses
            .or_user(bits)
            .error(format!("{:X}h does not fit in address_bits", first.max(second))));
    }
    let data = pair(data, data.bytes()?, "one for each coded cycle")?;
    Ok(CodedSpec {
        unlock: [(first, data[0]), (second, data[1])],
        mask,
        chip_erase: duration(root.need("cycles")?, cycles, "chip_erase")?,
        window: time(limits, "erase_window"),
        longest_window: time(limits, "erase_window_max"),
        suspend: time(limits, "erase_suspend"),
        reset: time(limits, "erase_reset"),
        protected_erase: time(limits, "protected_erase"),
        protect_pulse: time(limits, "protect_pulse"),
        unprotect_pulse: time(limits, "unprotect_pulse"),
        after_dq7: time(limits, "tQ7VQV"),
    })
}

fn read_blocks(
    root: &Node,
    size: u32,
    cycles: &[CycleTime],
    is_coded: bool,
) -> Result<Vec<Block>, Error> {
    let list = root.need("blocks")?;
    let keys: &[&str] =
        if is_coded { &["count", "size", "erase"] } else { &["count", "size", "erase", "boot"] };
    let (mut blocks, mut total) = (Vec::new(), 0u64);
    for group in list.list()? {
        group.only(keys)?;
        let count = group.optional("count", |count| count.number(MOST_BLOCKS))?.unwrap_or(1);
        if blocks.len() as u32 + count > MOST_BLOCKS {
            return Err(group.error(format!("a part has at most {MOST_BLOCKS} blocks")));
        }
        let (bytes, erase) = (u64::from(group.need("size")?.size()?), group.need("erase")?);
        let erase = duration(erase, cycles, erase.text()?)?;
        let boot = group.optional("boot", Node::flag)?.unwrap_or(false);
        for _ in 0..count {
            blocks.push(Block { range: total as u32..(total + bytes) as u32, erase, boot });
            total += bytes;
        }
    }
    if total != u64::from(size) {
        let message = format!("the blocks add up to {total} bytes, and the size is {size}");
        return Err(list.or_user(root.need("size")?).error(message));
    }
    Ok(blocks)
}

fn read_commands(table: &Node, rows: &[Row]) -> Result<Vec<(u8, Row)>, Error> {
    table.only(&rows.iter().map(|row| row.0).collect::<Vec<_>>())?;
    let mut commands: Vec<(u8, Row)> = Vec::new();
    for &row in rows {
        let node = table.need(row.0)?;
        for byte in node.bytes()? {
            // Resume never stands where an erase is confirmed, so the two can share a byte.
            let may_share =
                |other: Command| other == Command::BlockErase && row.1 == Command::Resume;
            if let Some((_, other)) =
                commands.iter().find(|(own, other)| *own == byte && !may_share(other.1))
            {
                let message = format!("{byte:02X}h stands for both {} and {}", other.0, row.0);
                return Err(node.or_user(table.need(other.0)?).error(message));
            }
            commands.push((byte, row));
        }
    }
    Ok(commands)
}
