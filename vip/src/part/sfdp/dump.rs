//! The bytes of an SFDP dump: raw, or as `xxd`, `hexdump` and `od` print them.

use super::LARGEST_TABLE;
use crate::base::text;

/// The signature as it reads in words of 1, 2 and 4 bytes with the low byte last.
const SIGNATURES: [(&[u8], usize); 3] = [(b"SFDP", 1), (b"FSPD", 2), (b"PDFS", 4)];

/// A line, if the flaw has one, and the flaw.
type Flaw = (Option<usize>, String);

/// Text before the signature is skipped, and so is all from the next shell prompt on: dumps are
/// pasted with the commands that made them. A file with no such text is taken as it is.
pub(super) fn read(file: &[u8]) -> Result<Vec<u8>, Flaw> {
    let is_text = |text: &String| !text.contains('\0');
    let Some(text) = text::decode(file).ok().filter(is_text) else { return Ok(file.to_vec()) };
    // A quoted mail has its marks before each line, and its archive has unbreakable spaces.
    let text = text.replace('\u{a0}', " ");
    let lines = (1..).zip(text.lines().map(|line| line.trim_start_matches(['>', ' ', '\t'])));
    let mut lines = lines.skip_while(|(_, line)| opening(line).is_none()).peekable();
    let Some((has_offsets, word)) = lines.peek().and_then(|(_, line)| opening(line)) else {
        return Ok(file.to_vec());
    };
    let (mut table, mut last, mut repeats) = (Vec::new(), Vec::new(), false);
    let is_prompt = |line: &str| {
        let first = line.split(' ').next().unwrap_or_default();
        first.starts_with(['#', '$', '}']) || first.ends_with(['#', '$'])
    };
    for (number, line) in lines.take_while(|(_, line)| !is_prompt(line)) {
        let flaw = |message: String| (Some(number), message);
        if line.trim().is_empty() {
            continue;
        } else if line.trim() == "*" {
            repeats = true;
            continue;
        }
        let (offset, mut bytes) = split(line, has_offsets).ok_or_else(|| {
            flaw(format!("offset {:#x}: this line is not bytes in hex", table.len()))
        })?;
        let offset = offset.unwrap_or(table.len());
        if offset + bytes.len() > LARGEST_TABLE {
            return Err(flaw(format!("offset {offset:#x}: a table ends within 64 KiB")));
        }
        if std::mem::take(&mut repeats) {
            table.extend(last.iter().cycle().take(offset.saturating_sub(table.len())));
        }
        if offset != table.len() {
            let due = table.len();
            return Err(flaw(format!(
                "offset {due:#x} is due, and this line starts at {offset:#x}"
            )));
        }
        bytes.chunks_mut(word).for_each(<[u8]>::reverse);
        table.extend(&bytes);
        last = bytes;
    }
    Ok(table)
}

/// If a dump starts in this line: whether its lines have offsets, and the bytes in its words.
fn opening(line: &str) -> Option<(bool, usize)> {
    [true, false].into_iter().find_map(|has_offsets| {
        let (offset, bytes) = split(line, has_offsets)?;
        let (_, word) = SIGNATURES.iter().find(|(signature, _)| bytes.starts_with(signature))?;
        (offset.unwrap_or(0) == 0).then_some((has_offsets, *word))
    })
}

/// A line's offset and bytes, without the characters that are printed beside them.
fn split(line: &str, has_offsets: bool) -> Option<(Option<usize>, Vec<u8>)> {
    if !has_offsets {
        return Some((None, text::hex_bytes(line)?));
    }
    let (offset, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let digits = match offset.ends_with(':') {
        // `xxd` has nothing but a wider gap before its characters.
        true => rest.trim_start().split("  ").next(),
        false => rest.split(['|', '>']).next(),
    };
    let offset = u32::from_str_radix(offset.trim_end_matches(':'), 16).ok()?;
    Some((Some(offset as usize), text::hex_bytes(digits?)?))
}
