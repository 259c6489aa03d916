//! What the bits of the registers mean: the modes that they choose, and the states that they show.

use super::registers::{Condition, Field, Registers, WIP, Word};
use crate::base::{Error, Time, text};
use crate::part::tree::Node;

/// The `[modes]` and `[power_up]` tables, and the modes of `[not_modelled]`.
#[derive(Debug)]
pub(crate) struct Modes {
    pub qpi: Condition,
    pub dual: Condition,
    pub four_byte: Condition,
    pub extended_address: Field,
    pub four_bytes_set_extended: bool,
    pub reads_stay_in_segment: bool,
    /// When the part has W and HOLD, and when DQ3 is RESET.
    pub write_protect: Condition,
    pub hold: Condition,
    pub reset: Condition,
    /// W and HOLD share their pins with DQ2 and DQ3.
    pub shares_pins: bool,
    pub qpi_needs_quad_enable: bool,
    /// Each bit that takes the truth of a condition at power-up and after a reset.
    pub power_up: Vec<(Word, Condition)>,
    pub not_modelled: Vec<(&'static str, Condition)>,
}

impl Modes {
    pub(super) fn read(root: &Node, registers: &Registers) -> Result<Modes, Error> {
        let table = root.section("modes")?;
        table.only(&[
            "qpi",
            "dual",
            "four_byte",
            "extended_address",
            "four_bytes_set_extended",
            "reads_stay_in_segment",
            "write_protect",
            "hold",
            "reset",
            "qpi_needs_quad_enable",
        ])?;
        let or = |key, usual| Ok::<_, Error>(registers.condition(&table, key)?.unwrap_or(usual));
        let without_quad = Condition { mask: registers.quad_enable, value: 0 };
        let load =
            |node: &Node| Ok((registers.named(node, &node.key)?, registers.parse_condition(node)?));
        let lacking = |node: &Node| Ok((text::intern(&node.key), registers.parse_condition(node)?));
        let (loads, lacks) = (root.section("power_up")?, root.section("not_modelled")?);
        let lacks = lacks.entries()?.iter().filter(|node| node.text().is_ok());
        Ok(Modes {
            qpi: or("qpi", Condition::NEVER)?,
            dual: or("dual", Condition::NEVER)?,
            four_byte: or("four_byte", Condition::NEVER)?,
            extended_address: registers.field(&table, "extended_address")?,
            four_bytes_set_extended: table.is_set("four_bytes_set_extended")?,
            reads_stay_in_segment: table.is_set("reads_stay_in_segment")?,
            write_protect: or("write_protect", without_quad)?,
            hold: or("hold", without_quad)?,
            reset: or("reset", Condition::NEVER)?,
            shares_pins: registers.quad_enable != 0
                || ["write_protect", "hold", "reset"].iter().any(|key| table.get(key).is_some()),
            qpi_needs_quad_enable: table.is_set("qpi_needs_quad_enable")?,
            power_up: loads.entries()?.iter().map(load).collect::<Result<_, Error>>()?,
            not_modelled: lacks.map(lacking).collect::<Result<_, Error>>()?,
        })
    }

    /// The lines of an opcode, with these registers.
    pub(crate) fn lines(&self, registers: Word) -> u8 {
        if self.qpi.holds(registers) { 4 } else { 1 + u8::from(self.dual.holds(registers)) }
    }
}

/// The `[flags]` and `[suspend]` tables.
#[derive(Debug)]
pub(crate) struct Flags {
    /// WIP and its copies, and its inverses.
    pub busy: Word,
    pub ready: Word,
    pub erase_suspended: Word,
    pub program_suspended: Word,
    pub program_failed: Word,
    pub erase_failed: Word,
    pub protected: Word,
    pub cleared_by_next: bool,
    pub error_keeps_busy: bool,
    pub refusal_clears_wel: bool,
    pub abort_clears_wel: bool,
    pub nested_suspend: bool,
    pub resume_delay: Time,
    /// WEL and the suspend bits show a suspend only while the cycle stands still.
    pub shows_when_stopped: bool,
    /// The aligned block around a suspended erase that cannot be read.
    pub erase_hides: u32,
}

impl Flags {
    pub(super) fn read(root: &Node, registers: &Registers) -> Result<Flags, Error> {
        let (table, suspend) = (root.section("flags")?, root.section("suspend")?);
        table.only(&[
            "busy",
            "ready",
            "erase_suspended",
            "program_suspended",
            "program_failed",
            "erase_failed",
            "protected",
            "cleared_by_next",
            "error_keeps_busy",
            "refusal_clears_wel",
            "abort_clears_wel",
        ])?;
        suspend.only(&["nested", "resume_delay", "shows_when_stopped", "erase_hides"])?;
        let bits = |key| registers.field(&table, key).map(|field| field.mask());
        Ok(Flags {
            busy: bits("busy")? | WIP,
            ready: bits("ready")?,
            erase_suspended: bits("erase_suspended")? | registers.suspended,
            program_suspended: bits("program_suspended")? | registers.suspended,
            program_failed: bits("program_failed")?,
            erase_failed: bits("erase_failed")?,
            protected: bits("protected")?,
            cleared_by_next: table.is_set("cleared_by_next")?,
            error_keeps_busy: table.is_set("error_keeps_busy")?,
            refusal_clears_wel: table.is_set("refusal_clears_wel")?,
            abort_clears_wel: table.is_set("abort_clears_wel")?,
            nested_suspend: suspend.is_set("nested")?,
            resume_delay: suspend.optional("resume_delay", Node::time)?.unwrap_or_default(),
            shows_when_stopped: suspend.is_set("shows_when_stopped")?,
            erase_hides: suspend.optional("erase_hides", Node::unit)?.unwrap_or(1),
        })
    }

    pub(crate) fn errors(&self) -> Word {
        self.program_failed | self.erase_failed | self.protected
    }

    pub(crate) fn suspended(&self) -> Word {
        self.erase_suspended | self.program_suspended
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Trigger {
    Masked,
    Complement,
    FirstBit,
    Never,
}

/// The `[continuous]` table: which mode bits make the next frame go on without an opcode.
#[derive(Debug)]
pub(crate) struct Continuous {
    /// At single rate, and at double rate.
    triggers: [Trigger; 2],
    mask: u8,
    value: u8,
    pub enabled: Condition,
    pub leaving_sets: Condition,
    /// The lengths of the all-ones frames that the datasheet gives to leave it.
    pub rescue_clocks: Vec<u8>,
    /// What one or two bytes of ones make true straight after such a frame.
    pub rescue_sets: Condition,
}

impl Continuous {
    pub(super) fn read(root: &Node, registers: &Registers) -> Result<Continuous, Error> {
        let table = root.section("continuous")?;
        table.only(&[
            "rule",
            "dtr_rule",
            "rescue_sets",
            "mask",
            "value",
            "enabled",
            "leaving_sets",
            "rescue_clocks",
        ])?;
        let triggers = [
            ("masked", Trigger::Masked),
            ("complement", Trigger::Complement),
            ("first-bit", Trigger::FirstBit),
            ("never", Trigger::Never),
        ];
        let condition =
            |key| registers.condition(&table, key).map(|it| it.unwrap_or(Condition::ALWAYS));
        let trigger = |key| table.optional(key, |it| it.choice(&triggers));
        let single = trigger("rule")?.unwrap_or(Trigger::Masked);
        Ok(Continuous {
            triggers: [single, trigger("dtr_rule")?.unwrap_or(single)],
            rescue_sets: condition("rescue_sets")?,
            mask: table.optional("mask", Node::byte)?.unwrap_or(0x30),
            value: table.optional("value", Node::byte)?.unwrap_or(0x20),
            enabled: condition("enabled")?,
            leaving_sets: condition("leaving_sets")?,
            rescue_clocks: table.optional("rescue_clocks", Node::bytes)?.unwrap_or_default(),
        })
    }

    /// The mode bits are one clock at single rate, of which only DQ0 counts.
    pub(crate) fn is_first_bit(&self) -> bool {
        self.triggers[0] == Trigger::FirstBit
    }

    pub(crate) fn is_masked(&self) -> bool {
        self.triggers[0] == Trigger::Masked
    }

    pub(crate) fn is_rescue(&self, clocks: u64) -> bool {
        self.rescue_clocks.iter().any(|&listed| u64::from(listed) == clocks)
    }

    pub(crate) fn exists(&self) -> bool {
        self.triggers[0] != Trigger::Never
    }

    /// The bits of the mode byte that the chip uses, when they come on so many lines.
    pub(crate) fn care(&self, lines: u8, double: bool) -> u8 {
        match self.triggers[usize::from(double)] {
            // Controllers turn the bus round during the low half.
            Trigger::Masked => 0xF0 | self.mask,
            Trigger::Never => 0,
            Trigger::Complement => 0xFF,
            Trigger::FirstBit => 1 << (8 - lines),
        }
    }

    #[inline]
    pub(crate) fn is_asked_by(&self, mode: u8, lines: u8, double: bool) -> bool {
        match self.triggers[usize::from(double)] {
            Trigger::Masked => mode & self.mask == self.value,
            Trigger::Complement => (mode >> 4 ^ mode) & 15 == 15,
            Trigger::FirstBit => mode & self.care(lines, double) == 0,
            Trigger::Never => false,
        }
    }
}
