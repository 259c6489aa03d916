//! Frames that were meant for another chip, or for this one in another mode.

use crate::part::spi::Spec;
use crate::part::spi::op::Op;
use crate::rules::Rule;
use crate::rules::message::{Arg, Message, message};
use crate::spi::layout::Sighting;

/// What drivers send on four lines in case the chip is in QPI, and on one in case it is not.
const MODE_RESETS: [u8; 5] = [0xFF, 0xF5, 0x66, 0x99, 0xAB];

/// The array reads that vendors agree on, each with the fewest clocks before its data.
const READS: [(u8, u64); 20] = [
    (0x03, 32),
    (0x0B, 32),
    (0x3B, 32),
    (0x6B, 32),
    (0xBB, 20),
    (0xEB, 14),
    (0xE7, 14),
    (0xE3, 14),
    (0x0D, 20),
    (0x3D, 20),
    (0x6D, 20),
    (0xBD, 14),
    (0xED, 11),
    (0x13, 40),
    (0x0C, 40),
    (0x3C, 40),
    (0x6C, 40),
    (0xBC, 24),
    (0xEC, 16),
    (0xEE, 12),
];

/// Whether a frame that the chip could not follow is a driver's way out of some mode.
/// `is_serial` tells that the chip expected an opcode on one line.
pub(super) fn is_mode_reset(spec: &Spec, seen: &Sighting, is_serial: bool) -> bool {
    let on_four =
        seen.clocks == 2 && spec.lines() >= 4 && MODE_RESETS.contains(&((seen.levels >> 56) as u8));
    let on_one =
        seen.clocks == 8 && !is_serial && MODE_RESETS.contains(&((seen.serial() >> 8) as u8));
    on_four || on_one || spec.continuous.is_rescue(seen.clocks) && seen.is_ones()
}

/// The report for a frame with an unknown opcode on so many `lines`, if the controller clocked data
/// out of it.
pub(super) fn unanswered(
    spec: &Spec,
    opcode: u8,
    lines: u8,
    seen: &Sighting,
) -> Option<(Rule, Message)> {
    let mut headless = [4, 2].into_iter().filter(|&width| lines == 1 || width == lines);
    if let Some(report) =
        headless.find_map(|width| continuous_read(spec, opcode, width, lines, seen))
    {
        return Some((Rule::UNANSWERED_READ, report));
    }
    let wide_opcode = (seen.levels >> 56) as u8;
    if lines == 1
        && is_wide(seen, 4, 8)
        && seen.clocks >= 12
        && READS.iter().any(|&(read, _)| read == wide_opcode)
    {
        let message = message!(
            "the frame is the read {} in QPI, but the chip was not in that mode, so nothing answered",
            Arg::Byte(wide_opcode)
        );
        let help = "enter QPI first, if this part has it; if a loader leaves the chip in that mode, set `start` to qpi";
        return Some((Rule::UNANSWERED_READ, message.with_help(help)));
    }
    let (_, before_data) = READS.into_iter().find(|&(read, _)| read == opcode)?;
    // 3Dh also reads a block's lock, in one byte.
    let least = if opcode == 0x3D { 48 } else { before_data };
    (seen.clocks > if lines == 1 { least } else { 32 / u64::from(lines) }).then(|| {
        let message = message!(
            "{} is a read that this part does not have{}, so nothing answered its {} clocks",
            Arg::Byte(opcode),
            if lines == 1 { "" } else { " in its present protocol" },
            Arg::Count(seen.clocks)
        );
        (
            Rule::UNANSWERED_READ,
            message.with_help(
                "use a read that `norvip parts PART` lists, or a chip that has this one",
            ),
        )
    })
}

/// The bits on so many lines at one of the first 16 clocks.
fn at(word: u64, lines: u8, clock: u32) -> u8 {
    (word >> (60 - 4 * clock)) as u8 & ((1 << lines) - 1)
}

/// Whether the first clocks carry bits on so many lines. On one line, the others stand still: DQ1
/// floats or is pulled, and W and HOLD are high.
fn is_wide(seen: &Sighting, lines: u8, clocks: u32) -> bool {
    let upper = |clock| at(seen.levels, lines, clock) >> 1;
    (0..clocks).all(|clock| at(seen.unknown, lines, clock) == 0)
        && (1..clocks).any(|clock| upper(clock) != upper(0))
}

/// The report for a frame that has an address and mode bits on so many `lines` from its first clock
/// on, and then data, while the chip expected an opcode on `expected` lines.
fn continuous_read(
    spec: &Spec,
    opcode: u8,
    lines: u8,
    expected: u8,
    seen: &Sighting,
) -> Option<Message> {
    let each = 8 / u32::from(lines);
    let longest = if spec.size > 1 << 24 && lines == 4 { 4 } else { 3 };
    let mode_after = |address_bytes: u32| {
        let first = address_bytes * each;
        let mode = (first..first + each)
            .fold(0, |bits, clock| bits << lines | at(seen.levels, lines, clock));
        // The controller may have been written for another maker's chip.
        let asks = mode & 0x30 == 0x20
            || (mode >> 4 ^ mode) & 15 == 15
            || spec.continuous.is_asked_by(mode, lines, false);
        (asks && is_wide(seen, lines, first + 1) && seen.clocks >= u64::from(first + 2 * each))
            .then_some(mode)
    };
    let mode = (3..=longest).find_map(mode_after).filter(|_| spec.lines() >= lines)?;
    let message = message!(
        "the frame is a continuous read on {} lines with the mode bits {}, but the chip was not in that mode, and took its address for the opcode {}",
        Arg::Count(lines.into()),
        Arg::Byte(mode),
        Arg::Byte(opcode)
    );
    let is_own =
        spec.continuous_read(lines).is_some() && spec.continuous.is_asked_by(mode, lines, false);
    Some(message.with_help(match (is_own, lines, expected) {
        (false, ..) => "those mode bits do not keep this chip in continuous read: use its own, or send the opcode each time",
        (true, 4, 1) => "send the opcode in the first read; if a loader leaves the chip in that mode, set `start` to continuous-quad",
        (true, 2, 1) => "send the opcode in the first read; if a loader leaves the chip in that mode, set `start` to continuous-dual",
        _ => "send the opcode in the first read, with mode bits that ask for continuous read",
    }))
}

/// The report for a frame that drives its lines for as long as the address and mode bits of one of
/// the part's reads at double rate take, lets go of them, and clocks on into the data.
pub(super) fn at_double_rate(spec: &Spec, seen: &Sighting) -> Option<(Rule, Message)> {
    let fits = |op: &Op, address_bytes: u32| {
        let lines = op.address_lines;
        let address = address_bytes * 4 / u32::from(lines);
        let header = address + u32::from(spec.mode_clocks(op));
        let driven = if spec.continuous.is_first_bit() { address } else { header };
        let floats = |clock| at(seen.unknown, lines, clock) == at(u64::MAX, lines, 0);
        is_wide(seen, lines, driven)
            && at(seen.unknown, 1, header - 1) == 0
            && (header..header + 2).all(floats)
            && seen.clocks >= u64::from(header + 4)
    };
    let longest = if spec.size > 1 << 24 { 4 } else { 3 };
    let continues = |op: &&Op| {
        op.double && op.reads_array() && op.has_mode_bits() && matches!(op.address_lines, 2 | 4)
    };
    let op = spec.ops.iter().filter(continues).find(|op| (3..=longest).any(|it| fits(op, it)))?;
    let message = message!(
        "the frame is a continuous read on {} lines at double rate, but the chip was not in that mode, and took its address for an opcode",
        Arg::Count(op.address_lines.into())
    );
    let help = "send the opcode in the first read, or begin the trace before it: no `start` is a continuous read at double rate";
    Some((Rule::UNANSWERED_READ, message.with_help(help)))
}
