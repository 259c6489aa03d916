//! What the lengths of array reads tell: a controller that counts the clocks before the data
//! otherwise than the chip ends every read of whole words early or late by that much.
//!
//! A prefetch that a jump cuts short ends anywhere, and a driver reads as many bytes as it likes. So
//! only reads that end alike count, and the likelier that end is by itself, the more it takes.

use super::{built_in, counted, named, raise};
use crate::base::Time;
use crate::chip::Chip;
use crate::part::spi::Spec;
use crate::part::spi::action::{Action, Source};
use crate::part::spi::op::Op;
use crate::part::{self, Part};
use crate::rules::{Hint, Rule};
use crate::spi::Passage;

const WORD_BITS: u64 = 32;
const LONGEST_LINE: u32 = 128;

/// How an instruction's reads have differed in length.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Variety {
    #[default]
    None,
    /// By whole words only.
    Words,
    /// Otherwise, or one was whole words.
    Any,
}

/// The latest reads of one length by one instruction.
#[derive(Clone, Copy, Default)]
struct Series {
    bits: u64,
    /// The mode and dummy clocks that the chip counts, and its address bytes.
    header: (u8, u8),
    /// The last two addresses, the latest first, and the bits that any address has had.
    addresses: [u32; 2],
    address_bits: u32,
    /// How many went to a new address, and how many did before the length last changed.
    reads: u32,
    earlier: u32,
    /// The last step between addresses, and how often in a row it was taken.
    step: u32,
    steps: u32,
    variety: Variety,
    is_told: bool,
    ended: Time,
}

/// By instruction, its series with an opcode and its series in continuous read.
pub(super) struct Lengths {
    part: &'static str,
    series: Vec<[Series; 2]>,
    /// The lengths in bytes that have been programmed, and so are those of the driver's records.
    records: u128,
}

impl Lengths {
    pub(super) fn new(part: &Part) -> Lengths {
        let ops = if let part::Spec::Spi(spec) = part.spec() { spec.ops.len() } else { 0 };
        Lengths { part: part.name(), series: vec![Default::default(); ops], records: 0 }
    }

    #[inline]
    pub(super) fn see(&mut self, chip: &mut Chip, op: u16, passage: &Passage, spec: &Spec) {
        let series = &mut self.series[usize::from(op)][usize::from(passage.is_continued)];
        let bits = passage.count * 8 + u64::from(passage.spare_bits);
        // With four data lines to one address line, an address byte too few costs a whole word.
        let may_lack_word = passage.address_bytes == 4 && {
            let op = &spec.ops[usize::from(op)];
            op.address_bytes.is_none() && op.data_lines == 4 * op.address_lines
        };
        if bits.is_multiple_of(WORD_BITS) && bits > 0 && !may_lack_word {
            (series.variety, series.bits) = (Variety::Any, 0);
        } else if passage.count > 0 && !passage.is_mode_reset {
            series.add(bits, passage);
            if series.reads >= 3 && !series.is_told {
                let op = &spec.ops[usize::from(op)];
                raise(chip, series.judge(op, self.part, self.records, false));
            }
        }
    }

    /// Takes a program of so many bytes.
    pub(super) fn see_program(&mut self, bytes: u64) {
        self.records |= length_bit(bytes);
    }

    /// Takes a frame that was cut short, and tells whether it was a read.
    pub(super) fn see_cut(&mut self, passage: &Passage) -> bool {
        let Some((op, Action::Read(Source::Array))) = passage.op else { return false };
        let series = &mut self.series[usize::from(op)][usize::from(passage.is_continued)];
        let words = if series.variety == Variety::None { series.bits / WORD_BITS } else { 1 };
        // A prefetch that rests with S low stops at the end of a byte.
        if passage.count >= 4 * words.max(1) && passage.spare_bits == 0 {
            series.variety = Variety::Any;
        }
        true
    }

    /// Judges the series that waited in case a read of another length would come.
    pub(super) fn conclude(&mut self, chip: &mut Chip, spec: &Spec) {
        for (op, both) in spec.ops.iter().zip(&mut self.series) {
            for series in both.iter_mut().filter(|it| it.total() >= 2 && it.bits > 0 && !it.is_told)
            {
                raise(chip, series.judge(op, self.part, self.records, true));
            }
        }
    }
}

fn length_bit(bytes: u64) -> u128 {
    if bytes < u128::BITS.into() { 1 << bytes } else { 0 }
}

impl Series {
    fn total(&self) -> u32 {
        self.reads.saturating_add(self.earlier)
    }

    #[inline]
    fn add(&mut self, bits: u64, passage: &Passage) {
        let (address, header) =
            (passage.sent_address, (passage.wait_clocks, passage.address_bytes));
        if (bits, header) != (self.bits, self.header) {
            if header != self.header {
                *self = Series { header, variety: self.variety, ..Series::default() };
            } else if bits.abs_diff(self.bits).is_multiple_of(WORD_BITS) {
                self.variety = self.variety.max(Variety::Words);
            } else {
                self.variety = Variety::Any;
            }
            (self.bits, self.earlier, self.reads) = (bits, self.total(), 1);
            (self.addresses, self.steps) = ([address; 2], 0);
        } else {
            let step = address.wrapping_sub(self.addresses[0]);
            self.steps = if step == self.step { self.steps.saturating_add(1) } else { 1 };
            self.reads = self.reads.saturating_add((!self.addresses.contains(&address)).into());
            (self.step, self.addresses) = (step, [address, self.addresses[0]]);
        }
        (self.address_bits, self.ended) = (self.address_bits | address, passage.end);
    }

    #[inline(never)]
    fn judge(&mut self, op: &Op, part: &str, records: u128, is_last: bool) -> Option<Hint> {
        let is_record = self.bits.is_multiple_of(8) && records & length_bit(self.bits / 8) != 0;
        let is_steady = self.variety == Variety::None || self.steps >= 4;
        let is_whole = self.bits.is_multiple_of(WORD_BITS);
        let is_meant = is_record || is_whole;
        let hint = if is_steady {
            self.three_address_bytes(op).or_else(|| {
                let fit = self.fit_to_step(op, is_last).or(self.fit_to_words(op, is_last));
                let fit = fit.filter(|_| !is_meant);
                fit.map(|(bytes, off)| self.dummy_clocks(op, part, Some(bytes), off))
            })
        } else {
            None
        };
        let hint = hint.or_else(|| {
            let off = (is_last && !is_meant).then(|| self.fit_to_half_words(op))??;
            Some(self.dummy_clocks(op, part, Some(4), off))
        });
        let hint = hint.or_else(|| {
            let off = (is_last && !is_whole && self.variety == Variety::Words)
                .then(|| self.fit_to_bursts(op))??;
            Some(self.dummy_clocks(op, part, None, off))
        })?;
        self.is_told = true;
        Some(Hint { instruction: Some(op.name), opcode: Some(op.opcode), ..hint })
    }

    /// By how many clocks the reads are longer than so many bytes, if a wrong count can be why.
    fn clocks_over(&self, op: &Op, bytes: u64) -> Option<i64> {
        let (lines, is_double) = (u64::from(op.data_lines), u64::from(op.double));
        let (each, slack) = (lines << is_double, lines * is_double);
        // At double rate, the edge that parks the clock is a beat too many or too few.
        let is_whole = (self.bits + slack) % WORD_BITS <= 2 * slack;
        let is_byte_or_half = [8, 16].iter().any(|&bits| self.bits.abs_diff(bits) <= slack);
        let off = (self.bits / each) as i64 - (bytes * 8 / each) as i64;
        // Nobody gives a read that has no such clocks one or two.
        let least = if self.header.0 == 0 { 4 } else { 0 };
        let is_possible = off.abs() <= 8 && off + i64::from(self.header.0) >= least;
        (is_possible && off != 0 && !is_whole && !is_byte_or_half).then_some(off)
    }

    /// Reads that step by a word or a cache line are meant to be that long.
    fn fit_to_step(&self, op: &Op, is_last: bool) -> Option<(u64, i64)> {
        let is_line = self.step.is_power_of_two() && (4..=LONGEST_LINE).contains(&self.step);
        let is_telling = self.step >= 16 || !self.bits.is_multiple_of(8);
        let is_enough = self.steps >= 2 || is_last && self.reads == 2 && is_telling;
        let bytes = Some(self.step.into()).filter(|_| is_line && is_enough)?;
        // Every other word, with the start of a prefetch, is no line of eight bytes.
        Some((bytes, self.clocks_over(op, bytes).filter(|&off| bytes != 8 || off >= -4)?))
    }

    /// Reads from word boundaries are meant to be the nearest line, or else the nearest words.
    fn fit_to_words(&self, op: &Op, is_last: bool) -> Option<(u64, i64)> {
        if self.variety != Variety::None || self.reads < 3 || !self.address_bits.is_multiple_of(4) {
            return None;
        }
        let above = self.bits.next_power_of_two().max(WORD_BITS);
        let line = if above > WORD_BITS && self.bits * 4 <= above * 3 { above / 2 } else { above };
        let fit = |bits: u64| Some((bits / 8, self.clocks_over(op, bits / 8)?));
        // One word and a few clocks may be a prefetch, which shows when the bus falls idle.
        let has_waited = is_last || self.reads >= 16 && self.bits / WORD_BITS != 1;
        // A double-rate read can end half a clock from a byte's end.
        if !self.bits.is_multiple_of(8) && !op.double {
            let words = (self.bits + WORD_BITS / 2) / WORD_BITS * WORD_BITS;
            let fitting = fit(line).or_else(|| fit(words.max(WORD_BITS)));
            return fitting.filter(|&(bytes, off)| has_waited || bytes > 4 || off < 0);
        }
        // Seven bytes from any word are also a word and most of a prefetched one.
        let is_line = line <= 8 * u64::from(LONGEST_LINE)
            && (line != 64 || self.address_bits.is_multiple_of(8));
        fit(line).filter(|(_, off)| is_line && off.abs() <= 4 && has_waited)
    }

    /// Half-words are as good a length as any, but a controller that means them also comes to the
    /// second half of a word. If it never did, they are words with the count of another part.
    fn fit_to_half_words(&self, op: &Op) -> Option<i64> {
        let off = -i64::from(16 / (op.data_lines << u8::from(op.double)));
        let (lines, is_double) = (u64::from(op.data_lines), u64::from(op.double));
        let is_half = self.bits.abs_diff(16) <= lines * is_double && self.variety == Variety::None;
        let is_enough = self.reads >= 8 || self.step == 4 && self.steps >= 3;
        let is_usual = |part: &Part| {
            let part::Spec::Spi(spec) = part.spec() else { return false };
            let shape = |op: &Op| (op.opcode, op.opcode_lines, op.address_lines, op.data_lines);
            let mut alike = spec.ops.iter().filter(|it| it.reads_array() && shape(it) == shape(op));
            let count = i64::from(self.header.0) + off;
            alike.any(|it| i64::from(spec.wait_clocks(it, spec.registers.initial)) == count)
        };
        (is_half && is_enough && self.address_bits % 8 == 4 && built_in().iter().any(is_usual))
            .then_some(off)
    }

    /// Bursts of any number of words, if every one in the run was off by the same clocks.
    fn fit_to_bursts(&self, op: &Op) -> Option<i64> {
        let words = ((self.bits + WORD_BITS / 2) / WORD_BITS).max(1);
        let off = self.clocks_over(op, 4 * words)?;
        let is_telling = match self.bits.is_multiple_of(8) || op.double {
            true => self.total() >= 8 && off.abs() <= 4 && self.bits % WORD_BITS / 8 != 2,
            false => self.total() >= 5,
        };
        (is_telling && self.address_bits.is_multiple_of(4)).then_some(off)
    }

    /// The reads are `off` from so many bytes, or else from whole words.
    fn dummy_clocks(&self, op: &Op, part: &str, bytes: Option<u64>, off: i64) -> Hint {
        let (reads, length) = match bytes {
            Some(bytes) => (self.reads, counted(bytes, "byte")),
            None => (self.total(), "whole words".to_owned()),
        };
        let (own, clocks) = (self.header.0, counted(off.unsigned_abs(), "clock"));
        let message = format!(
            "{} by {} each ended {clocks} {} {length}: the controller seems to count {} mode \
             and dummy clocks where the {part} counts {own}, so its data is shifted",
            counted(reads, "read"),
            named(op),
            if off < 0 { "short of" } else { "after" },
            i64::from(own) + off,
        );
        let help = format!(
            "give {} {} between the address and the data, those of any mode bits included{}",
            op.name,
            counted(own, "clock"),
            if bytes.is_some() && self.bits.is_multiple_of(8) {
                format!(
                    "; if it means to read {} each time, waive this hint",
                    counted(self.bits / 8, "byte")
                )
            } else if off > 0 {
                "; if it clocks on after its data on purpose, waive this hint".to_owned()
            } else {
                String::new()
            }
        );
        // A controller that counts too many may still be driving when the data begins.
        let explains = &[Rule::READ_LENGTH, Rule::BUS_CONTENTION][..1 + usize::from(off > 0)];
        Hint::new(Rule::DUMMY_CLOCKS, self.ended, message).with_help(help).explaining(explains)
    }

    /// A chip in four-byte mode takes one more byte for the address: the steps are 256 times too
    /// long, and the data is short by that byte's clocks.
    fn three_address_bytes(&self, op: &Op) -> Option<Hint> {
        let line = self.step >> 8;
        let lost = 8 * u64::from(op.data_lines / op.address_lines);
        let is_short = self.step == line << 8 && self.bits + lost == 8 * u64::from(line);
        let is_switched = self.header.1 == 4 && op.address_bytes.is_none();
        (is_switched && is_short && self.steps >= 2 && line.is_power_of_two()).then(|| {
            let message = format!(
                "{} by {} would each be the next {line} bytes if they had three address bytes, but \
                 the chip is in four-byte mode, and read from other addresses",
                counted(self.reads, "read"),
                named(op)
            );
            let help = "send four address bytes, or leave four-byte mode first: a reset of the \
                        controller alone does not end it";
            Hint::new(Rule::MODE_LEFT_ON, self.ended, message)
                .with_help(help)
                .explaining([Rule::READ_LENGTH])
        })
    }
}
