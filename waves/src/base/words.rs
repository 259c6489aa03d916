//! Small pieces of wording that the console and the reports share.

use norvip::Time;

pub(crate) use super::console::one_line;

/// `1 error`, `2 errors`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `2 ns`, or for an interval whose edges came in the wrong order `2 ns reversed`.
pub(crate) fn interval(ps: i64) -> String {
    format!("{}{}", Time::from_ps(ps.unsigned_abs()), if ps < 0 { " reversed" } else { "" })
}

/// Refuses a file of another version than the ones that this release reads.
pub(crate) fn check_format(found: u64, known: u32) -> Result<(), String> {
    match found {
        0 => Err(format!("there is no format 0; this norvip reads format {known}")),
        _ if found > known.into() => {
            Err(format!("format {found} is newer than this norvip reads ({known}); upgrade norvip"))
        }
        _ => Ok(()),
    }
}

/// A user's text as part of a file name or of a VCD identifier.
pub(crate) fn identifier(text: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.');
    let name = text.replace(|c| !plain(c), "_");
    match name.trim_matches(['_', '.']) {
        "" => "flash".into(),
        name => name.into(),
    }
}

/// Two lower-case digits for each byte.
pub(crate) fn hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]).collect()
}
