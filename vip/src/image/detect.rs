//! Telling an image's format from its content.
//!
//! Every file is a valid raw image, so "whatever fails to parse is raw" would load a damaged text
//! image as its own characters. The question here is what the file was *meant* to be: it is text
//! if it is mostly made of hexadecimal words or records, or if it starts or ends with a run of
//! them. Its parser then accepts it or names the damaged line.

use super::characters::{decode, is_binary, is_remark};
use super::{ImageFormat, coe, dfu, mif, uf2, xilinx};

/// How much of each end of a file is looked at.
const SAMPLE_BYTES: usize = 64 << 10;

/// The digits in the shortest record of either kind.
const RECORD_DIGITS: usize = 8;

/// So many words in a row do not come about by chance.
const CONVINCING_WORDS: usize = 8;

/// The format that `bytes` were meant to have, for an array of `size` bytes.
///
/// `named_as_text` settles text that says nothing itself, such as a failed download's error page.
pub(super) fn format(bytes: &[u8], named_as_text: bool, size: u32) -> ImageFormat {
    // A dump may hold anything, the header of a file that was stored whole included.
    let is_dump = bytes.len() == size as usize;
    if bytes.starts_with(b"\x7fELF") {
        return ImageFormat::Elf;
    } else if bytes.starts_with(uf2::MAGIC) {
        return ImageFormat::Uf2;
    } else if bytes.starts_with(xilinx::MAGIC) && !is_dump {
        return ImageFormat::Bit;
    } else if (bytes.starts_with(dfu::MAGIC) && !is_dump) || dfu::has_suffix(bytes) {
        return ImageFormat::Dfu;
    }
    let sample = bytes.len().min(SAMPLE_BYTES);
    let (head, tail) = (&bytes[..sample], &bytes[bytes.len() - sample..]);
    let start = decode(head);
    let survey = Survey::of(&start);
    if survey.is_mostly_text() && coe::has_header(&start) {
        return ImageFormat::Coe;
    } else if (survey.is_mostly_text() || !is_dump) && mif::has_header(&start) {
        return ImageFormat::Mif;
    }
    if survey.is_image() || (named_as_text && survey.is_mostly_text()) {
        return survey.format();
    }
    if is_dump {
        return ImageFormat::Raw;
    }
    let (head, tail) = (without_zeros(head), without_zeros(tail));
    let head = head.trim_start_matches(is_junk);
    let opening = head.split(is_junk).next();
    let closing = tail.trim_end_matches(is_junk).rsplit(is_junk).next();
    [Some(head), opening, closing]
        .into_iter()
        .flatten()
        .map(Survey::of)
        .find(Survey::is_convincing)
        .map_or(ImageFormat::Raw, |survey| survey.format())
}

/// Zeros are what a crash leaves in a file. Without them, UTF-16 reads as ASCII even if it has
/// lost a byte.
fn without_zeros(bytes: &[u8]) -> String {
    let bytes: Vec<u8> = bytes.iter().copied().filter(|&byte| byte != 0).collect();
    String::from_utf8_lossy(&bytes).replace('\r', "\n")
}

pub(super) fn is_junk(c: char) -> bool {
    is_binary(c) || matches!(c, char::REPLACEMENT_CHARACTER | '\u{ffff}')
}

/// Counts of what a stretch of characters is made of.
#[derive(Default)]
struct Survey {
    characters: usize,
    junk: usize,
    /// Characters in well-formed words, addresses and records.
    good: usize,
    /// Characters that belong in no text image.
    bad: usize,
    /// Well-formed words of at least a byte, and `@` addresses.
    words: usize,
    addresses: usize,
    /// Well-formed records of at least the shortest length.
    records: usize,
    /// Lines by how they start.
    intel_lines: usize,
    motorola_lines: usize,
    other_lines: usize,
    /// Whether there is a `//` or `/* */` comment, and any space or line end.
    commented: bool,
    separated: bool,
    /// Whether the first token is an address or a record, however short.
    marked: bool,
}

impl Survey {
    fn of(text: &str) -> Self {
        let mut survey = Self {
            characters: text.chars().count(),
            junk: text.matches(is_junk).count(),
            separated: text.contains(char::is_whitespace),
            ..Self::default()
        };
        let mut in_block = false;
        for line in text.lines() {
            if !in_block && is_remark(line.trim()) {
                survey.comment(line);
            } else {
                let code = survey.without_comments(line, &mut in_block);
                survey.line(code.trim());
            }
        }
        survey
    }

    fn without_comments(&mut self, mut rest: &str, in_block: &mut bool) -> String {
        let mut code = String::new();
        while !rest.is_empty() {
            if *in_block {
                let end = rest.split_once("*/");
                let (comment, after) = end.unwrap_or((rest, ""));
                self.comment(comment);
                (*in_block, rest) = (end.is_none(), after);
                code.push(' ');
            } else if rest.starts_with("//") {
                self.commented = true;
                self.comment(rest);
                break;
            } else if rest.starts_with(" # ") {
                self.comment(rest);
                break;
            } else if let Some(after) = rest.strip_prefix("/*") {
                (self.commented, *in_block, rest) = (true, true, after);
            } else {
                let mut chars = rest.chars();
                code.extend(chars.next());
                rest = chars.as_str();
            }
        }
        code
    }

    fn comment(&mut self, text: &str) {
        self.bad += text.matches(is_binary).count();
    }

    fn line(&mut self, line: &str) {
        match line.as_bytes() {
            [] => return,
            [b':', ..] => self.intel_lines += 1,
            [b'S' | b's', b'0'..=b'9', ..] => self.motorola_lines += 1,
            _ => self.other_lines += 1,
        }
        // Commas and `0x` make a list of bytes text too, to be refused and not loaded as raw.
        let tokens = line.split(|c: char| c.is_whitespace() || c == ',');
        for token in tokens.filter(|token| !token.is_empty()) {
            self.token(token.strip_prefix("0x").unwrap_or(token));
        }
    }

    fn token(&mut self, token: &str) {
        let digits = match token.as_bytes() {
            [b':' | b'@', ..] | [b'S' | b's', b'0'..=b'9', ..] => &token[1..],
            _ => token,
        };
        let is_digit = |c: char| c.is_ascii_hexdigit() || "_xXzZ".contains(c);
        let strays = digits.matches(|c| !is_digit(c)).count();
        let is_first = self.good + self.bad == 0;
        self.bad += strays;
        if digits.is_empty() {
            self.bad += 1;
        }
        // A long record with one wrong character is still plainly a record.
        if digits.is_empty() || strays * RECORD_DIGITS > digits.chars().count() {
            return;
        }
        self.good += token.chars().count() - strays;
        let is_marked = digits.len() < token.len();
        self.marked |= is_first && is_marked;
        if token.starts_with('@') {
            self.addresses += 1;
        } else if is_marked {
            self.records += usize::from(digits.len() >= RECORD_DIGITS);
        } else {
            self.words += usize::from(digits.len() >= 2);
        }
    }

    fn is_mostly_good(&self) -> bool {
        self.good > 0 && self.good >= 2 * self.bad
    }

    fn is_mostly_text(&self) -> bool {
        self.characters >= 8 * self.junk
    }

    /// Whether a whole file with these counts is a text image, damaged or not.
    fn is_image(&self) -> bool {
        let is_clean = self.junk == 0 && self.separated;
        let only_comments = self.commented && self.good + self.bad == 0;
        (self.is_mostly_good() && (self.separated || self.marked))
            || (is_clean && (self.marked || only_comments))
    }

    /// Whether this much text, next to binary data, is what is left of a text image.
    fn is_convincing(&self) -> bool {
        self.is_mostly_good()
            && (self.records > 0
                || self.words >= CONVINCING_WORDS
                || (self.marked && self.addresses > 0 && self.words > 0))
    }

    fn format(&self) -> ImageFormat {
        let record_lines = self.intel_lines.max(self.motorola_lines);
        if record_lines == 0 || (self.records == 0 && record_lines < self.other_lines) {
            ImageFormat::Readmemh
        } else if self.intel_lines >= self.motorola_lines {
            ImageFormat::IntelHex
        } else {
            ImageFormat::SRecord
        }
    }
}
