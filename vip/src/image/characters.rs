//! The characters and lines of a text image.
//!
//! The formats are ASCII, so this decodes leniently where [`crate::text`] would refuse: a comment
//! in any code page is harmless, and damage is left in place for the parser to find by line.

use std::borrow::Cow;

use super::Flaw;

/// The mark that DOS tools leave at the end of a text file.
const END_OF_FILE: char = '\x1a';

/// The most characters of a user's text that a message quotes.
const QUOTED_CHARS: usize = 24;

/// Decodes anything, with U+FFFD for what is no character and `\n` for every line end.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match utf16_order(bytes) {
        Some(unit) => {
            let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
            Cow::Owned(String::from_utf16_lossy(&units.collect::<Vec<_>>()))
        }
        None => String::from_utf8_lossy(bytes),
    };
    if !text.contains('\r') && !text.contains('\u{feff}') && !text.ends_with(END_OF_FILE) {
        return text;
    }
    // Files that were joined have a byte-order mark each.
    let text = text.trim_end_matches(END_OF_FILE).replace('\u{feff}', "");
    Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Decodes a file that must be text throughout: damage in a comment may have taken data with it.
pub(super) fn text(bytes: &[u8], is_damage: fn(char) -> bool) -> Result<Cow<'_, str>, Flaw> {
    if utf16_order(bytes).is_some() && !bytes.len().is_multiple_of(2) {
        let message = "the text is damaged or cut off: it is UTF-16 with an odd number of bytes";
        return Err(message.to_owned().into());
    }
    let text = decode(bytes);
    match text.char_indices().find(|&(_, c)| is_damage(c)) {
        None => Ok(text),
        Some((at, c)) => Err(Flaw::at(
            text[..at].matches('\n').count() + 1,
            format!("the text is damaged: it holds the byte {:02X}h", c as u32),
        )),
    }
}

/// Whether no text file holds `c`.
pub(super) fn is_binary(c: char) -> bool {
    c.is_ascii_control() && !c.is_whitespace()
}

/// The numbered records of an Intel HEX or S-record file, without spaces and comments.
pub(super) fn records(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    (1..).zip(text.lines()).filter_map(|(number, line)| {
        let line = line.split("//").next().unwrap_or(line).trim();
        if line.is_empty() || is_remark(line) {
            None
        } else if line.contains(char::is_whitespace) {
            Some((number, Cow::Owned(line.split_whitespace().collect())))
        } else {
            Some((number, Cow::Borrowed(line)))
        }
    })
}

/// Whether `line` is a `#` or `;` comment, and not a record whose `:` took damage.
pub(super) fn is_remark(line: &str) -> bool {
    line.strip_prefix(['#', ';'])
        .is_some_and(|rest| rest.len() < 8 || !rest.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

/// The start of `text` in back quotes, safe to print.
pub(super) fn quote(text: &str) -> String {
    let start: String = text.chars().take(QUOTED_CHARS).collect();
    let more = if start.len() < text.len() { "..." } else { "" };
    format!("`{}{more}`", start.escape_debug())
}

/// Checks that `digits` are hexadecimal and make whole bytes.
pub(super) fn check_hex(digits: &str) -> Result<(), String> {
    if let Some(c) = digits.chars().find(|c| !c.is_ascii_hexdigit()) {
        Err(format!("`{}` is not a hexadecimal digit", c.escape_debug()))
    } else if digits.len().is_multiple_of(2) {
        Ok(())
    } else {
        Err("the record has an odd number of digits; it is damaged or cut off".into())
    }
}

/// The bytes that `digits` spell, once [`check_hex`] has passed them.
pub(super) fn hex_bytes(digits: &str) -> impl Iterator<Item = u8> {
    let nibble = |digit: u8| char::from(digit).to_digit(16).unwrap_or(0) as u8;
    let pairs = digits.as_bytes().chunks_exact(2);
    pairs.map(move |pair| nibble(pair[0]) << 4 | nibble(pair[1]))
}

/// Appends `byte` as two digits.
pub(super) fn push_hex(out: &mut Vec<u8>, byte: u8) {
    const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
    out.push(DIGITS[usize::from(byte >> 4)]);
    out.push(DIGITS[usize::from(byte & 0xF)]);
}

/// How to read the units of a UTF-16 file: by its mark, or by the zeros that ASCII has in it.
fn utf16_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    let pairs = || bytes.chunks_exact(2).take(256);
    let mostly_ascii_at = |low: usize| {
        let ascii = pairs().filter(|pair| pair[low] != 0 && pair[1 - low] == 0);
        2 * ascii.count() > pairs().count().max(2)
    };
    match bytes {
        [0xFF, 0xFE, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] => Some(u16::from_be_bytes),
        _ if mostly_ascii_at(0) => Some(u16::from_le_bytes),
        _ if mostly_ascii_at(1) => Some(u16::from_be_bytes),
        _ => None,
    }
}
