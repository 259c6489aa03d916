//! Writes a trace again as VCD, whichever format it was read from.
//!
//! Signals get new codes, numbered as their [`SignalId`]s, so that the codes from
//! `Header::signals` upwards are free for added signals.

use std::io::Write;

use super::changes::{Fault, Section, SignalId, Value};
use super::reference::split_range;

/// Receives a header's commands as they are read, except for the time scale and the end.
pub(super) struct Echo<'a>(pub(super) Option<&'a mut dyn Write>);

impl Echo<'_> {
    pub(super) fn command(&mut self, keyword: &str, text: &[u8]) -> Result<(), Fault> {
        if let Some(output) = &mut self.0 {
            let gap: &[u8] = if text.is_empty() { b"" } else { b" " };
            output.write_all(&[keyword.as_bytes(), b" ", text, gap, b"$end\n"].concat())?;
        }
        Ok(())
    }

    pub(super) fn var(
        &mut self,
        kind: &str,
        width: u32,
        signal: SignalId,
        reference: &[u8],
    ) -> Result<(), Fault> {
        if self.0.is_none() {
            return Ok(());
        }
        let mut text = format!("{kind} {width} ").into_bytes();
        write_code(&mut text, signal);
        let reference = String::from_utf8_lossy(reference);
        let end = split_range(&reference).map_or(reference.len(), |(name, _)| name.len());
        let (name, range) = reference.split_at(end);
        let reference = format!(" {}{range}", one_word(name));
        self.command("$var", &[&text, reference.as_bytes()].concat())
    }

    pub(super) fn scope(&mut self, kind: &str, name: &str) -> Result<(), Fault> {
        self.command("$scope", format!("{kind} {}", one_word(name)).trim_end().as_bytes())
    }
}

/// A name as GTKWave can read it and find it again: with no space and no escape.
fn one_word(name: &str) -> String {
    let bare = name.strip_prefix('\\').filter(|bare| !bare.is_empty() && !bare.starts_with('$'));
    bare.unwrap_or(name).replace(" [", "[").replace(' ', "_")
}

/// Spells a number as [`vcd::IdCode`] does, which the added signals use.
pub(super) fn write_code(output: &mut Vec<u8>, signal: SignalId) {
    let mut rest = Some(signal);
    while let Some(number) = rest {
        output.push(b'!' + (number % 94) as u8);
        rest = (number / 94).checked_sub(1);
    }
}

pub(super) fn write_change(output: &mut Vec<u8>, signal: SignalId, value: Value<'_>) {
    let mut two_words = |letter: u8, text: &[u8]| {
        output.push(letter);
        output.extend_from_slice(text);
        output.push(b' ');
    };
    match value {
        Value::Vector(digits) => two_words(b'b', digits),
        Value::Real(number) => two_words(b'r', number),
        Value::Text(text) => two_words(b's', text),
        Value::Scalar(digit) => output.push(digit),
    }
    write_code(output, signal);
    output.push(b'\n');
}

pub(super) fn write_section(output: &mut Vec<u8>, section: Section) {
    output.extend_from_slice(match section {
        Section::Vars => b"$dumpvars\n",
        Section::All => b"$dumpall\n",
        Section::Off => b"$dumpoff\n",
        Section::On => b"$dumpon\n",
        Section::End => b"$end\n",
    });
}

/// Escapes what would end a word or a command, in octal as GTKWave does.
pub(super) fn escape(text: &[u8], output: &mut Vec<u8>) {
    for &byte in text {
        if byte <= b' ' || byte == b'\\' || byte == 0x7F {
            output.extend([b'\\', b'0' + (byte >> 6), b'0' + (byte >> 3 & 7), b'0' + (byte & 7)]);
        } else {
            output.push(byte);
        }
    }
}

/// Text that can stand inside a VCD command: it holds no line end, and no word is a keyword.
pub(super) fn words(text: &str) -> String {
    let words = text.split(|c| c <= ' ').filter(|word| !word.is_empty());
    let is_keyword = |word: &str| {
        ["$end", "$var", "$scope", "$upscope"].iter().any(|known| known.eq_ignore_ascii_case(word))
    };
    let escaped = words.map(|word| match is_keyword(word) {
        true => format!("\\{word}"),
        false => word.to_owned(),
    });
    escaped.collect::<Vec<_>>().join(" ")
}
