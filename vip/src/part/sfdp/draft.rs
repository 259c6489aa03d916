//! A part file as it is put together. All of its text is norvip's own, so nothing needs escaping.

use std::fmt::{Display, Write};

#[derive(Default)]
pub(super) struct Draft {
    notes: Vec<String>,
    /// Each table's name and lines, in the order of their first use. The top level has no name.
    tables: Vec<(&'static str, String)>,
    /// The opcodes that have a row, each with its protocol.
    taken: Vec<(u8, Protocol)>,
    /// The keys of a row that exists in QPI too, if the chip has that.
    pub everywhere: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Spi,
    Dual,
    Qpi,
}

impl Draft {
    pub(super) fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(super) fn top(&mut self, key: &str, value: impl Display) {
        self.set("", key, value);
    }

    pub(super) fn set(&mut self, table: &'static str, key: &str, value: impl Display) {
        let line = format!("{key} = {value}\n");
        match self.tables.iter_mut().find(|(name, _)| *name == table) {
            Some((_, lines)) => *lines += &line,
            None => self.tables.push((table, line)),
        }
    }

    /// Whether an instruction has this name.
    pub(super) fn names(&self, name: &str) -> bool {
        let rows = self.tables.iter().filter(|(table, _)| *table == "instructions");
        rows.flat_map(|(_, rows)| rows.lines()).any(|row| row.split(' ').next() == Some(name))
    }

    fn has(&self, opcode: u8) -> bool {
        self.taken.contains(&(opcode, Protocol::Spi))
    }

    /// Adds an instruction of one protocol, and tells whether its opcode was still free there.
    pub(super) fn row(&mut self, protocol: Protocol, name: &str, opcode: u8, keys: &str) -> bool {
        let is_free = !self.taken.contains(&(opcode, protocol));
        if is_free {
            self.taken.push((opcode, protocol));
            let only = match protocol {
                Protocol::Spi => "",
                Protocol::Dual => ", spi = false, dual = true",
                Protocol::Qpi => ", spi = false, qpi = true",
            };
            self.set("instructions", name, format!("{{ opcode = {opcode:#04X}, {keys}{only} }}"));
        }
        is_free
    }

    /// Adds an instruction on one line, which QPI has too.
    pub(super) fn plain(&mut self, name: &str, opcode: u8, action: &str, more: &str) -> bool {
        let in_qpi = !self.everywhere.is_empty() && !self.taken.contains(&(opcode, Protocol::Qpi));
        let everywhere = if in_qpi { self.everywhere } else { "" };
        let keys = format!("action = \"{action}\"{more}{everywhere}");
        let is_added = self.row(Protocol::Spi, name, opcode, &keys);
        if is_added && in_qpi {
            self.taken.push((opcode, Protocol::Qpi));
        }
        is_added
    }

    /// Lists an instruction that the chip may have, and that the table does not describe.
    pub(super) fn not_modelled(&mut self, name: &str, opcode: u8) {
        if !self.has(opcode) {
            self.taken.push((opcode, Protocol::Spi));
            self.set("not_modelled", name, format!("{opcode:#04X}"));
        }
    }

    pub(super) fn into_toml(mut self) -> String {
        let notes: String = self.notes.iter().map(|note| format!("    \"{note}\",\n")).collect();
        self.top("notes", format!("[\n{notes}]"));
        self.tables.sort_by_key(|(name, _)| (!name.is_empty(), *name == "not_modelled"));
        let mut text = String::new();
        for (name, lines) in &self.tables {
            if !name.is_empty() {
                let _ = writeln!(text, "\n[{name}]");
            }
            text += lines;
        }
        text
    }
}

/// A size as a part file spells it.
pub(super) fn size(bytes: u32) -> String {
    match bytes.trailing_zeros() {
        20.. => format!("\"{}MiB\"", bytes >> 20),
        10.. => format!("\"{}KiB\"", bytes >> 10),
        _ => bytes.to_string(),
    }
}
