//! Frames that were meant for another chip, or for this one in another mode.

use crate::part::spi::Spec;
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
    on_four || on_one || is_rescue(spec, seen)
}

/// Whether it is one of the frames of ones that the datasheet gives to leave continuous read.
fn is_rescue(spec: &Spec, seen: &Sighting) -> bool {
    spec.continuous.is_rescue(seen.clocks)
        && u64::from(seen.serial().leading_ones()) >= seen.clocks.min(16)
}

/// The report for a frame with an unknown opcode on so many `lines`, if the controller clocked data
/// out of it.
pub(super) fn unanswered(
    spec: &Spec,
    opcode: u8,
    lines: u8,
    seen: &Sighting,
) -> Option<(Rule, Message)> {
    if let Some(lines) =
        [4, 2].into_iter().find(|&width| lines == 1 && is_continuous_read(spec, width, seen))
    {
        let message = message!(
            "the frame is a continuous read on {} lines, but the chip was not in that mode, and took its address for the opcode {}",
            Arg::Count(lines.into()),
            Arg::Byte(opcode)
        );
        let help = match lines {
            4 => {
                "send the opcode in the first read; if a loader leaves the chip in that mode, set `start` to continuous-quad"
            }
            _ => {
                "send the opcode in the first read; if a loader leaves the chip in that mode, set `start` to continuous-dual"
            }
        };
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

/// Whether a frame has an address and mode bits on so many lines from its first clock on, and data.
fn is_continuous_read(spec: &Spec, lines: u8, seen: &Sighting) -> bool {
    let Some(op) = spec.continuous_read(lines) else { return false };
    let (mask, address_clocks) = ((1u64 << lines) - 1, 24 / u32::from(lines));
    let at = |word: u64, clock: u32| word >> (60 - 4 * clock) & mask;
    let clocks = 0..address_clocks + 8 / u32::from(lines);
    let mode = clocks.clone().fold(0, |bits, clock| bits << lines | at(seen.levels, clock)) as u8;
    // On one line, the others stand still: DQ1 floats or is pulled, and W and HOLD are high.
    let upper = |clock| at(seen.levels, clock) >> 1;
    let moves = clocks.clone().any(|clock| upper(clock) != upper(0));
    let is_driven = (0..=address_clocks).all(|clock| at(seen.unknown, clock) == 0);
    let before_data = u64::from(address_clocks) + u64::from(spec.mode_clocks(op));
    moves
        && is_driven
        && spec.continuous.is_asked_by(mode, lines, false)
        && seen.clocks >= before_data + 8 / u64::from(lines)
}
