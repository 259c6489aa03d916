//! Text as people save and type it. Shared with norvip's other crates; not a stable interface.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use crate::base::Error;

/// Reads a whole file of at most `limit` bytes.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let io = |source| Error::Io { path: path.to_owned(), source };
    let file = File::open(path).map_err(io)?;
    let mut bytes = Vec::new();
    let stated = file.metadata().map_err(io)?.len();
    if stated <= limit {
        file.take(limit + 1).read_to_end(&mut bytes).map_err(io)?;
    }
    if stated.max(bytes.len() as u64) > limit {
        let message = format!("the file is larger than the limit of {} KiB", limit / 1024);
        return Err(Error::File { path: path.to_owned(), line: None, message });
    }
    Ok(bytes)
}

/// Reads and [`decode`]s a text file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<String, Error> {
    decode(&read_bytes(path, limit)?).map_err(|message| Error::File {
        path: path.to_owned(),
        line: None,
        message,
    })
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in LF.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let valid = &bytes[..error.utf8_error().valid_up_to()];
            let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
            format!("line {line} is not UTF-8 or UTF-16 text; save the file as UTF-8")
        })?,
    };
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    let damaged = || "the UTF-16 text is damaged; save the file as UTF-8".to_owned();
    text.ok().filter(|_| odd.is_empty()).ok_or_else(damaged)
}

/// Reads `16`, `0x10` or `10h`; underscores are ignored.
pub fn number(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase().replace('_', "");
    match text.strip_prefix("0x").or_else(|| text.strip_suffix('h')) {
        Some(hex) => u64::from_str_radix(hex, 16).ok(),
        None => text.parse().ok(),
    }
}

/// Reads `true`, `on`, `yes` or `1` and their opposites.
pub fn flag(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" | "1" => Some(true),
        "false" | "off" | "no" | "0" => Some(false),
        _ => None,
    }
}

/// Reads bytes in hex: `20 40 12`, `204012` or `0x204012`.
pub(crate) fn hex_bytes(text: &str) -> Option<Vec<u8>> {
    let text = text.to_ascii_lowercase().replace("0x", "");
    let digits = text.chars().filter(|c| !c.is_whitespace() && !matches!(c, '_' | ','));
    let digits: Vec<u32> = digits.map(|c| c.to_digit(16)).collect::<Option<_>>()?;
    let (pairs, odd) = digits.as_chunks();
    odd.is_empty().then(|| pairs.iter().map(|[high, low]| (high << 4 | low) as u8).collect())
}

/// Keeps one copy of a name for good, so that events can carry it without allocating.
pub(crate) fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(name).copied().unwrap_or_else(|| {
        let kept = String::leak(name.to_owned());
        names.insert(kept);
        kept
    })
}

/// "a", "a and b", or "a, b and c".
pub(crate) fn listed(items: impl IntoIterator<Item = String>) -> String {
    match items.into_iter().collect::<Vec<_>>().as_slice() {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        one => one.concat(),
    }
}
