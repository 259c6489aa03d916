//! Vivado's coefficient files: `key = value;` statements, of which one holds the words.
//!
//! A `;` both ends a statement and starts a comment.

use super::characters::quote;
use super::words::{self, Misfit};
use super::{Flaw, ImageOptions, Layout};

const RADIX: &str = "memory_initialization_radix";
const VECTOR: &str = "memory_initialization_vector";

/// Whether a line of the text starts with one of the two keys.
pub(super) fn has_header(text: &str) -> bool {
    text.lines()
        .map(str::trim_start)
        .any(|line| starts_with(line, RADIX) || starts_with(line, VECTOR))
}

fn starts_with(text: &str, key: &str) -> bool {
    text.get(..key.len()).is_some_and(|start| start.eq_ignore_ascii_case(key))
}

/// Words, `=` and `;`, each with its line.
fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).flat_map(|(number, line)| {
        // Scripts often write the vector on the line of the radix, where it is no comment.
        let is_vector = |&(at, _): &(usize, &str)| {
            starts_with(line.trim_start(), RADIX)
                && starts_with(line[at + 1..].trim_start(), VECTOR)
        };
        let mut ends = line.match_indices(';').peekable();
        ends.next_if(is_vector);
        let code = ends.next().map_or(line, |(at, _)| &line[..=at]);
        let pieces = code.split(|c: char| c.is_whitespace() || c == ',');
        let pieces = pieces.flat_map(|piece| piece.split_inclusive(['=', ';']));
        let parted = pieces.flat_map(|piece| {
            let (word, mark) = piece.split_at(piece.trim_end_matches(['=', ';']).len());
            [word, mark]
        });
        // A line that holds only a comment ends nothing.
        let is_comment = code.trim_start() == ";";
        parted
            .filter(move |token| !token.is_empty() && !is_comment)
            .map(move |token| (number, token))
    })
}

pub(super) fn parse(text: &str, options: &ImageOptions, layout: &mut Layout) -> Result<(), Flaw> {
    let mut tokens = tokens(text).peekable();
    let (mut radix, mut has_vector) = (None, false);
    while let Some((line, key)) = tokens.next() {
        if tokens.next_if(|&(_, token)| token == "=").is_none() {
            let advice =
                if has_vector { "; commas part the words, and one `;` ends them" } else { "" };
            return Err(Flaw::at(line, format!("{} is no `key = value;`{advice}", quote(key))));
        }
        let mut values = std::iter::from_fn(|| tokens.next().filter(|&(_, token)| token != ";"));
        if key.eq_ignore_ascii_case(RADIX) {
            let stated = values.next().and_then(|(_, value)| value.parse().ok());
            radix = stated.filter(|radix| [2, 8, 10, 16].contains(radix));
            radix.ok_or_else(|| Flaw::at(line, format!("{RADIX} is 2, 8, 10 or 16")))?;
            tokens.next_if(|&(_, token)| token == ";");
        } else if key.eq_ignore_ascii_case(VECTOR) {
            let radix = radix.filter(|_| !has_vector).ok_or_else(|| {
                Flaw::at(line, format!("a file has one {VECTOR}, after its {RADIX}"))
            })?;
            vector(values, radix, options, layout)?;
            has_vector = true;
        } else {
            values.for_each(drop);
        }
    }
    if !has_vector {
        return Err(format!("the file has no {VECTOR}").into());
    }
    let is_closed = text.lines().rev().find(|line| !line.trim().is_empty());
    if !is_closed.is_some_and(|line| line.contains(';')) {
        layout.note("no `;` closes the last line, so the file may be cut off".into());
    }
    Ok(())
}

fn vector<'a>(
    values: impl Iterator<Item = (usize, &'a str)>,
    radix: u32,
    options: &ImageOptions,
    layout: &mut Layout,
) -> Result<(), Flaw> {
    let (width, mut address, mut word) = (usize::from(options.width), options.base, Vec::new());
    for (line, text) in values {
        let flaw = |message| Flaw::at(line, message);
        let mut fits = |bytes: usize| {
            word.clear();
            words::push(&mut word, text, radix, 8 * bytes, options.byte_order)
        };
        // The file states no width, but the digits show one unless they are decimal.
        let written = match radix {
            2 | 16 => text.trim_start_matches("0x").len() * radix.ilog2() as usize / 8,
            _ => 0,
        };
        match fits(width) {
            Ok(()) if written <= width || width > 1 => {}
            Err(Misfit::NotANumber) => {
                return Err(flaw(format!("{} is not a number in base {radix}", quote(text))));
            }
            _ => {
                let most = usize::from(ImageOptions::MAX_WIDTH);
                let needed = (width..=most).find(|&bytes| fits(bytes).is_ok()).unwrap_or(most + 1);
                return Err(flaw(words::too_wide(text, needed.max(written), width)));
            }
        }
        layout.place(address, &word).map_err(flaw)?;
        address = address.saturating_add(width as u64);
    }
    Ok(())
}
