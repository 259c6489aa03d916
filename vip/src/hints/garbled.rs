//! Frames that broke a rule, and what the controller meant by them.

use super::{Frame, counted, named, sized};
use crate::part::spi::action::{Action, Source};
use crate::part::spi::op::Op;
use crate::rules::{Hint, Outcome, Rule};
use crate::spi::Reached;

/// The refusals that follow from the chip's state, whatever the shape of the frame.
const OF_STATE: [Rule; 7] = [
    Rule::IN_RESET,
    Rule::ASLEEP,
    Rule::BUSY,
    Rule::QUAD_NOT_ENABLED,
    Rule::NOT_MODELLED,
    Rule::WEL_NOT_SET,
    Rule::WRITE_PROTECTED,
];

impl Frame<'_> {
    /// Such a refusal, or the wait that the frame came in. It needs no guess.
    fn sure_cause(&self) -> Option<Rule> {
        let Some(Outcome::Rejected(rule)) = self.passage.outcome else { return None };
        (rule.is_timing() || OF_STATE.contains(&rule)).then_some(rule)
    }

    /// Whether the chip would have taken this instruction in place of what it latched.
    fn would_take(&self, op: &Op) -> bool {
        match (self.sure_cause(), self.passage.op) {
            (Some(Rule::ASLEEP), None) => op.while_asleep,
            (Some(Rule::BUSY), None) => op.while_busy,
            (cause, _) => cause.is_none(),
        }
    }

    /// The instructions that can have been meant, with their opcode on one line.
    fn plain_ops(&self) -> impl Iterator<Item = &Op> {
        let is_meant = |op: &Op| {
            !matches!(op.action, Action::Nothing | Action::ModeReset) && self.would_take(op)
        };
        let is_plain = |op: &Op| op.opcode_lines == 1 && op.when.holds(self.registers());
        self.spec.ops.iter().filter(move |op| is_meant(op) && is_plain(op))
    }

    /// Whether a frame of so many clocks can be the whole of such an instruction.
    fn fits(&self, op: &Op, clocks: u64) -> bool {
        let bytes = op.address_bytes.unwrap_or(3 + u8::from(self.passage.mode.four_byte));
        let per_byte = |lines: u8| ((8 / u64::from(lines)) >> u8::from(op.double)).max(1);
        let address = if op.action.has_address() { bytes.into() } else { 0 };
        let wait = self.spec.wait_clocks(op, self.registers());
        let has_data = op.action.reads() || op.action.takes_data();
        match clocks.checked_sub(8 + address * per_byte(op.address_lines) + u64::from(wait)) {
            _ if op.action.wakes() && clocks == 8 => true,
            Some(data) if has_data => data > 0 && data.is_multiple_of(per_byte(op.data_lines)),
            data => data == Some(0),
        }
    }

    /// The instruction that fits the frame and whose opcode begins with these bits.
    fn meant(&self, bits: u8, count: u32) -> Option<&Op> {
        let begins = |op: &&Op| op.opcode.unbounded_shr(8 - count) == bits;
        self.plain_ops().filter(begins).find(|op| self.fits(op, self.seen.clocks))
    }

    /// DQ0 at the first eight clocks.
    fn first_byte(&self) -> u8 {
        let latched = self.passage.opcode.filter(|_| self.passage.mode.lines == 1);
        latched.unwrap_or((self.seen.serial() >> 8) as u8)
    }

    /// Whether the chip expected an opcode on one line.
    fn is_plain(&self) -> bool {
        self.passage.mode.lines == 1 && !self.passage.is_continued
    }

    /// A hint that accounts for all that it broke.
    fn cause(&self, rule: Rule, message: String) -> Hint {
        self.hint(rule, message).explaining(self.faults())
    }
}

pub(super) fn zero_width_pulse(frame: &Frame) -> Option<Hint> {
    let at =
        frame.seen.pulsed.filter(|&at| at < frame.passage.end && frame.sure_cause().is_none())?;
    let message = format!(
        "S rose and fell again with no time between, so the chip saw one frame of {} where two \
         seem to be meant",
        counted(frame.seen.clocks, "clock")
    );
    let help = "wait at least tSHSL after raising chip select; in a testbench, put a delay between \
                the two assignments";
    Some(frame.cause(Rule::ZERO_WIDTH_PULSE, message).with_help(help).at(at))
}

/// With data that changes on rising C, the chip latches each bit one clock late.
pub(super) fn spi_mode(frame: &Frame) -> Option<Hint> {
    let (early, late) = (frame.first_byte(), frame.seen.late);
    let is_shifted = late >> 1 == early & 0x7F && late != early;
    let is_lost = frame.is_plain() && frame.passage.op.is_none();
    let op = frame.meant(late, 8).filter(|_| is_lost && is_shifted)?;
    let message = format!(
        "the chip latched {early:02X}h on rising C, which is no instruction, but on falling C the \
         same bits are {}: the controller seems to use SPI mode 1 or 2",
        named(op)
    );
    // Other opcodes turn into known ones, whose frames then have the wrong shape.
    let mut explains = frame.faults();
    explains.extend([Rule::WEL_NOT_SET, Rule::INCOMPLETE, Rule::EXTRA_BYTES]);
    let help = "use SPI mode 0 or 3 (CPOL equal to CPHA): change data on falling C, and sample it \
                on rising C";
    Some(frame.hint(Rule::SPI_MODE, message).with_help(help).explaining(explains))
}

/// For the first frame of the run.
pub(super) fn lost_clocks(frame: &Frame) -> Option<Hint> {
    let (clocks, bits) = (frame.seen.clocks, frame.first_byte());
    // Frames of ones of any length are some chip's way out of continuous read.
    let is_ones = frame.seen.is_ones();
    // A clock or two too many or too few at the end is the simpler fault.
    let is_nearly_whole =
        |op: &Op| (clocks.saturating_sub(2)..=clocks + 2).any(|whole| frame.fits(op, whole));
    let upper_lines = |clock: u64| frame.seen.levels >> (60 - 4 * clock) & 0b1110;
    // A whole read, of this part or of another, can have any length.
    let has_other_cause = frame.passage.outcome == Some(Outcome::Executed)
        || frame.op().is_some_and(is_nearly_whole)
        || (1..clocks.min(3)).any(|clock| upper_lines(clock) != upper_lines(0))
        || frame.broke(Rule::UNANSWERED_READ)
        || frame.broke(Rule::UNKNOWN_LEVEL);
    if !frame.is_plain() || clocks.is_multiple_of(8) || is_ones || has_other_cause {
        return None;
    }
    // What a driver begins with, the likeliest first.
    let rank = |op: &Op| match op.action {
        Action::Read(Source::Identity) => Some(0),
        Action::Read(Source::Status) => (op.places[0] == 0).then_some(1),
        Action::Read(Source::Array | Source::Sfdp) => (!op.double).then_some(1),
        Action::WriteEnable | Action::ResetEnable => Some(1),
        action => action.wakes().then_some(1),
    };
    let counts = &[3, 1, 2, 4, 5][..if clocks > 8 { 5 } else { 4 }];
    let (lost, op) = counts.iter().find_map(|&lost: &u32| {
        let ends_so = |op: &&Op| op.opcode << lost >> lost == bits >> lost;
        let fitting = frame.plain_ops().filter(ends_so).filter(|op| rank(op).is_some());
        // Nearly any length fits a read on more lines, so more of its opcode must be left.
        let fitting = fitting.filter(|op| op.data_lines == 1 || lost <= 3);
        let fitting = fitting.filter(|op| frame.fits(op, clocks + u64::from(lost)));
        Some((lost, fitting.min_by_key(|op| (rank(op), op.data_lines))?))
    })?;
    let message = format!(
        "the first frame has {}, and would be {} with {lost} more at its start: something seems to \
         swallow the first clocks, as an FPGA's start-up block does after configuration",
        counted(clocks, "clock"),
        named(op)
    );
    let help = format!(
        "send {} or more with S high before the first frame, or begin with a frame that may be lost",
        counted(lost, "clock")
    );
    Some(frame.cause(Rule::LOST_CLOCKS, message).with_help(help))
}

pub(super) fn mode_left_on(frame: &Frame) -> Option<Hint> {
    let (modes, passage) = (&frame.spec.modes, frame.passage);
    let (seen, mode, way_out) = if passage.is_continued {
        let way_out = match frame.spec.continuous.rescue_clocks.is_empty() {
            true => "DQ0 high for 8 clocks and then for 16, each in a frame of its own",
            false => "the datasheet's recovery frames, with DQ0 high",
        };
        (in_continuous_read(frame)?, "continuous read", way_out.to_owned())
    } else {
        let (seen, mode, is_on) = match passage.mode.lines {
            1 => (in_four_byte_mode(frame)?, "four-byte mode", modes.four_byte),
            2 => (in_wide_protocol(frame)?, "dual protocol", modes.dual),
            _ => (in_wide_protocol(frame)?, "QPI", modes.qpi),
        };
        let leaves = |op: &&Op| {
            op.opcode_lines == passage.mode.lines
                && !is_on.holds(op.set.forced_on(frame.registers()))
        };
        let exit = frame.spec.ops.iter().find(leaves).map_or("a reset".to_owned(), named);
        let lines = if passage.mode.lines > 1 { " on all the lines of that mode" } else { "" };
        (seen, mode, exit + lines)
    };
    let message = format!(
        "{seen}, but the chip is still in {mode}: the controller seems to have restarted, or to \
         have forgotten the mode"
    );
    let help = format!(
        "a reset of the controller alone does not end {mode}; begin every start-up with {way_out}"
    );
    let mut hint = frame.cause(Rule::MODE_LEFT_ON, message).with_help(help);
    // Data at single rate changes at the falling edges, which a read at double rate latches.
    if frame.op().is_some_and(|op| op.double) {
        hint.explains
            .extend([Rule::T_DVCH, Rule::T_CHDX].iter().filter(|&&rule| frame.broke(rule)));
    }
    Some(hint)
}

/// The bits on DQ0 in these beats, if the lines above it stand still as they do in plain SPI.
fn on_one_line(beats: &[u8]) -> Option<(u8, u32)> {
    let is_still = beats.iter().all(|beat| beat >> 1 == beats[0] >> 1);
    let opcode = &beats[..beats.len().min(8)];
    let bits = opcode.iter().fold(0, |bits, beat| bits << 1 | beat & 1);
    (is_still && opcode.len() >= 4).then_some((bits, opcode.len() as u32))
}

/// The chip has taken an opcode for the address and mode bits of its next read.
fn in_continuous_read(frame: &Frame) -> Option<String> {
    let (passage, read) = (frame.passage, frame.op()?);
    let (lines, address_bits) =
        (u32::from(read.address_lines), 8 * u32::from(passage.address_bytes));
    let field = u64::from(passage.sent_address) << 8 | u64::from(passage.mode_bits);
    let stride = lines << u8::from(read.double);
    let clocks = address_bits / stride + u32::from(frame.spec.mode_clocks(read));
    let at = |clock: u32| {
        let shift = (address_bits + 8).checked_sub(clock * stride + lines)?;
        Some((field >> shift & ((1 << lines) - 1)) as u8)
    };
    let beats: Vec<u8> =
        (0..clocks).take(frame.seen.clocks.min(20) as usize).filter_map(at).collect();
    let (bits, count) = on_one_line(&beats)?;
    // A whole opcode can be told from a low address; a part of one only if lines floated.
    let op = frame
        .meant(bits, count)
        .filter(|_| count == 8 || frame.broke(Rule::UNKNOWN_LEVEL) || beats[0] > 1)?;
    Some(match count {
        8 => format!("on DQ0 alone the frame is {}", named(op)),
        _ => "the frame looks like an instruction on DQ0 alone".to_owned(),
    })
}

fn in_wide_protocol(frame: &Frame) -> Option<String> {
    let used = (1 << frame.passage.mode.lines.min(4)) - 1;
    let beats: [u8; 8] = std::array::from_fn(|n| (frame.seen.levels >> (60 - 4 * n)) as u8 & used);
    let (bits, count) = on_one_line(&beats).filter(|_| frame.passage.op.is_none())?;
    Some(format!("on DQ0 alone the frame is {}", named(frame.meant(bits, count)?)))
}

/// An erase lacks one address byte, or a program has lost its only data byte to the address.
fn in_four_byte_mode(frame: &Frame) -> Option<String> {
    let (passage, op) = (frame.passage, frame.op()?);
    let is_short = match op.action.takes_data() {
        true => passage.reached == Reached::Input && passage.count == 0,
        false => passage.reached == Reached::Address && passage.spare_bits == 24,
    };
    let is_switched =
        passage.mode.four_byte && op.address_bytes.is_none() && op.action.has_address();
    (is_switched && is_short && frame.broke(Rule::INCOMPLETE))
        .then(|| format!("{} would be whole with three address bytes", named(op)))
}

pub(super) fn address_length(frame: &Frame) -> Option<Hint> {
    let (passage, spec, op) = (frame.passage, frame.spec, frame.op()?);
    let address = passage.sent_address << 8 | u32::from(passage.data[0]);
    let is_whole = passage.address_bytes == 3 && passage.spare_bits == 0;
    if !is_whole || address >= spec.size || frame.sure_cause().is_some() {
        return None;
    }
    let is_aligned = match op.action {
        Action::Erase if passage.extra == 1 => match op.size {
            Some(size) => address.is_multiple_of(size),
            None => spec.blocks.around(address).1.start == address,
        },
        Action::Program | Action::Write if passage.count == u64::from(spec.page) + 1 => {
            address.is_multiple_of(spec.page)
        }
        _ => false,
    };
    is_aligned.then(|| {
        let message = format!(
            "{} had one byte too many, and its first four are {address:08X}h, the start of a {}: \
             the controller seems to send four address bytes where the chip takes three",
            named(op),
            if op.action.takes_page() { "page" } else { "block" }
        );
        let modes = spec.modes.four_byte;
        let enters = |op: &&Op| modes.holds(op.set.forced_on(frame.registers()));
        let help = match frame.plain_ops().find(enters) {
            Some(enter) => {
                format!("enter four-byte mode with {} after each reset of the chip", named(enter))
            }
            None => {
                format!("send three address bytes; the {} has {}", frame.part, sized(spec.size))
            }
        };
        frame.cause(Rule::ADDRESS_LENGTH, message).with_help(help)
    })
}
