//! Programs, erases and status writes that are legal, and do more than their author meant.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Frame, named, raise, sized};
use crate::chip::Chip;
use crate::part::spi::Spec;
use crate::part::spi::action::{Action, Source};
use crate::part::spi::registers::Word;
use crate::rules::{Hint, Rule};
use crate::spi::{Effect, Passage};

/// From so many needless writes of one register in a row, it is a habit.
const HABIT: u32 = 3;

#[derive(Default)]
pub(super) struct Writes {
    /// The bits of the registers that have been read.
    read: Word,
    /// By its first register byte, how often in a row a write has changed nothing.
    needless: [u32; 16],
    /// By page, the lowest address that the controller has programmed since its last erase.
    stored: BTreeMap<u32, u32>,
}

impl Writes {
    /// A register has been read.
    #[cold]
    pub(super) fn note_read(&mut self, passage: &Passage, spec: &Spec) {
        let Some(op) = passage.op(spec) else { return };
        let mapped = spec.registers.mapped.iter().filter(|mapped| {
            op.action == Action::Read(Source::Register) && Some(mapped.address) == passage.address
        });
        let listed = op.places.iter().copied().take(passage.count.min(16) as usize);
        for place in listed.chain(mapped.map(|mapped| mapped.place)) {
            self.read |= 0xFF << (8 * place);
        }
    }

    /// Any register may have been read or changed in a gap of the recording.
    pub(super) fn forget(&mut self) {
        *self = Writes { read: Word::MAX, ..Writes::default() };
    }

    /// An instruction has been executed.
    pub(super) fn see(&mut self, chip: &mut Chip, frame: &Frame, effect: &Effect) {
        raise(chip, address_wraps(frame));
        match *effect {
            Effect::Nothing => {}
            Effect::Lost { start, lost, was_blank } => {
                raise(chip, self.erase_unaligned(frame, start, lost, was_blank))
            }
            Effect::Registers { written, before, after, wears, was_stored_so } => {
                // A volatile write of an instruction that has a cycle fixes nothing for good.
                let lasts = wears
                    || frame
                        .op()
                        .is_some_and(|op| op.cycle.is_none() || op.action == Action::SetBits);
                raise(chip, one_time_bits(frame, before, after).filter(|_| lasts));
                raise(chip, self.blind_protect(frame, before, after));
                if wears {
                    raise(chip, self.status_wear(frame, written, was_stored_so));
                }
            }
        }
    }

    /// A program or erase of the array has begun, which changes these cells.
    pub(super) fn follow_cells(&mut self, frame: &Frame, cells: Range<u32>) {
        match frame.passage.action().filter(|it| it.takes_page()).and(frame.passage.address) {
            Some(address) => {
                let lowest = self.stored.entry(cells.start).or_insert(address);
                *lowest = address.min(*lowest);
            }
            None => {
                while let Some((&page, _)) = self.stored.range(cells.clone()).next() {
                    self.stored.remove(&page);
                }
            }
        }
    }

    /// The datasheets allow any address in the block, so the loss must look unmeant: the data is
    /// the controller's own, or the block was blank from the address on, as at the end of an image.
    fn erase_unaligned(
        &self,
        frame: &Frame,
        start: u32,
        first: u32,
        was_blank: bool,
    ) -> Option<Hint> {
        let (name, address) = (frame.passage.name(frame.spec), frame.passage.address?);
        let own = self.stored.range(start..address).next().map(|(_, &lowest)| lowest.max(first));
        let lost = own.filter(|&own| own < address).or(was_blank.then_some(first))?;
        let message = format!(
            "{name} was given {address:06X}h, but erases its whole block from {start:06X}h on, so \
             the data at {lost:06X}h is lost: the driver may think that an erase begins at its address"
        );
        let help = format!(
            "keep what must survive in another block, or save it first; if the whole block is \
             meant, send {start:06X}h"
        );
        Some(frame.hint(Rule::ERASE_UNALIGNED, message).with_help(help))
    }

    fn blind_protect(&self, frame: &Frame, before: Word, after: Word) -> Option<Hint> {
        let Spec { protection, registers, size, .. } = frame.spec;
        let (blind, risen) = ((before ^ after) & !self.read, after & !before & !self.read);
        let (old, new) = (protection.area(before, *size), protection.area(after, *size));
        let has_grown = !new.is_empty() && (new.start < old.start || new.end > old.end);
        let mut harms = Vec::new();
        if risen & protection.locks.bit != 0 && protection.locks.start_locked {
            let name = registers.describe(protection.locks.bit);
            harms.push(format!("set {name}, which leaves every block locked after power-up"));
        } else if has_grown && blind & protection.deciding_bits() != 0 {
            let bits = blind & protection.deciding_bits();
            let (verb, bits) =
                if bits & after != 0 { ("set", bits & after) } else { ("cleared", bits) };
            let area = match new.len() as u32 == *size {
                true => "the whole array".to_owned(),
                false => format!("{:06X}h to {:06X}h", new.start, new.end - 1),
            };
            harms.push(format!("{verb} {}, which protects {area}", registers.describe(bits)));
        }
        if risen & registers.lock != 0 {
            let name = registers.describe(registers.lock);
            harms.push(format!("set {name}, which locks the status registers until power-up"));
        }
        let op = frame.op().filter(|_| !harms.is_empty())?;
        let message = format!(
            "{} {}, and that register had never been read: the value may be meant for another \
             vendor's chip",
            named(op),
            harms.join(", and ")
        );
        let mut help =
            "read the register, change only the bits that you mean, and write it back".to_owned();
        if registers.quad_enable != 0 {
            let bit = registers.quad_enable.trailing_zeros();
            let owner = registers.owners[bit as usize / 8];
            help += &format!("; on the {}, QE is bit {} of {owner}", frame.part, bit % 8);
        }
        let hint = frame.hint(Rule::BLIND_PROTECT, message);
        Some(hint.with_help(help).explaining([Rule::WRITE_PROTECTED]))
    }

    fn status_wear(&mut self, frame: &Frame, written: Word, is_needless: bool) -> Option<Hint> {
        let count = self.needless.get_mut(written.trailing_zeros() as usize / 8)?;
        *count = if is_needless { count.saturating_add(1) } else { 0 };
        let op = frame.op().filter(|_| *count >= HABIT)?;
        let message = format!(
            "{} stored the value that the register already had, {count} times in a row: each \
             write wears its cells as an erase does, and a power cut during one can leave any value",
            named(op)
        );
        let volatile = frame.spec.ops.iter().find(|op| op.action == Action::WriteEnableVolatile);
        let or = volatile.map(|op| format!(", or enable the write with {}", named(op)));
        let help =
            format!("read it first and write only if it must change{}", or.unwrap_or_default());
        Some(frame.hint(Rule::STATUS_WEAR, message).with_help(help))
    }
}

fn one_time_bits(frame: &Frame, before: Word, after: Word) -> Option<Hint> {
    let registers = &frame.spec.registers;
    let changes = [
        ("set", after & !before & registers.one_time),
        ("cleared", before & !after & registers.one_time_low),
    ];
    let changes = changes.into_iter().filter(|&(_, bits)| bits != 0);
    let done: Vec<_> =
        changes.map(|(verb, bits)| format!("{verb} {}", registers.describe(bits))).collect();
    let message = format!(
        "{} {}, which nothing can undo: a real chip stays so for good",
        named(frame.op().filter(|_| !done.is_empty())?),
        done.join(" and ")
    );
    let help = "read the register and change only the bits that you mean; if this is meant, waive \
                the hint";
    Some(frame.hint(Rule::ONE_TIME_BITS, message).with_help(help))
}

fn address_wraps(frame: &Frame) -> Option<Hint> {
    let (passage, size) = (frame.passage, frame.spec.size);
    let op = frame.op().filter(|op| op.action.changes_array() && passage.sent_address >= size)?;
    let message = format!(
        "{} was given {:06X}h, but the {} has {} and ignores the bits above, so it changed the \
         cells at {:06X}h: the firmware may be built for a larger chip",
        op.name,
        passage.sent_address,
        frame.part,
        sized(size),
        passage.address?
    );
    let hint = frame.hint(Rule::ADDRESS_WRAPS, message);
    Some(match passage.mode.four_byte && op.address_bytes.is_none() {
        true => hint.with_help(
            "check the flash size that the firmware was built for, and that it sends four address \
             bytes: the chip is in four-byte mode",
        ),
        false => hint,
    })
}
