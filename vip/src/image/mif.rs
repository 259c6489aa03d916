//! Quartus's memory initialization files: a header, then `address : words;` up to `END`.

use super::characters::quote;
use super::words::{self, Misfit};
use super::{Flaw, ImageOptions, Layout};

const MAX_WORD_BITS: u64 = 1024;

/// Ranges may fill the array so many times over. A few lines could otherwise ask for terabytes.
const MAX_FILLS: u64 = 4;

const KEYS: [&str; 4] = ["WIDTH", "DEPTH", "ADDRESS_RADIX", "DATA_RADIX"];

/// Words and single marks, without the `--` and `% %` comments. The end is an empty token.
struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Tokens<'a> {
    fn next(&mut self) -> &'a str {
        loop {
            let rest = self.rest;
            let (length, is_token) = match rest.chars().next() {
                None => return "",
                Some(c) if c.is_whitespace() => (c.len_utf8(), false),
                Some('%') => (rest[1..].find('%').map_or(rest.len(), |end| end + 2), false),
                _ if rest.starts_with("--") => (rest.find('\n').unwrap_or(rest.len()), false),
                _ if rest.starts_with("..") => (2, true),
                Some(c) if c.is_alphanumeric() || c == '-' => {
                    let ends =
                        |&(at, c): &(usize, char)| at > 0 && !c.is_alphanumeric() && c != '_';
                    (rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at), true)
                }
                Some(c) => (c.len_utf8(), true),
            };
            let token;
            (token, self.rest) = rest.split_at(length);
            if is_token {
                return token;
            }
            // A flaw at the end of the file belongs to its last line.
            self.line += if self.rest.is_empty() { 0 } else { token.matches('\n').count() };
        }
    }

    fn expect(&mut self, wanted: &str) -> Result<(), String> {
        let found = self.next();
        found.eq_ignore_ascii_case(wanted).then_some(()).ok_or_else(|| due(wanted, found))
    }
}

fn due(wanted: &str, found: &str) -> String {
    match found {
        "" => format!("the file is cut off where {wanted} is due"),
        _ => format!("{} stands where {wanted} is due", quote(found)),
    }
}

/// Whether a text starts as these files do.
pub(super) fn has_header(text: &str) -> bool {
    let mut tokens = Tokens { rest: text, line: 1 };
    KEYS.contains(&tokens.next().to_ascii_uppercase().as_str()) && tokens.next() == "="
}

struct Header {
    bits: usize,
    depth: u64,
    address_radix: u32,
    data_radix: u32,
}

impl Header {
    fn read(tokens: &mut Tokens) -> Result<Header, String> {
        let (mut bits, mut depth, mut address_radix, mut data_radix) = (None, None, 16, 16);
        loop {
            let found = tokens.next();
            let key = found.to_ascii_uppercase();
            if key == "CONTENT" {
                break;
            } else if !KEYS.contains(&key.as_str()) {
                let is_bits = !found.is_empty() && found.chars().all(|c| c.is_digit(2));
                let advice = if is_bits { "; Xilinx's .mif is readmemb text" } else { "" };
                return Err(due("WIDTH, DEPTH, a radix or CONTENT", found) + advice);
            }
            tokens.expect("=")?;
            let value = tokens.next();
            let count = |most: u64| {
                let count = value.parse().ok().filter(|count| (1..=most).contains(count));
                count.ok_or_else(|| due(&format!("a {key} from 1 to {most}"), value))
            };
            let radix = || match value.to_ascii_uppercase().as_str() {
                "BIN" => Ok(2),
                "OCT" => Ok(8),
                "DEC" | "UNS" => Ok(10),
                "HEX" => Ok(16),
                _ => Err(due("BIN, OCT, DEC, UNS or HEX", value)),
            };
            match key.as_str() {
                "WIDTH" => bits = Some(count(MAX_WORD_BITS)? as usize),
                "DEPTH" => depth = Some(count(1 << 32)?),
                "ADDRESS_RADIX" => address_radix = radix()?,
                _ => data_radix = radix()?,
            }
            tokens.expect(";")?;
        }
        tokens.expect("BEGIN")?;
        let (bits, depth) = bits.zip(depth).ok_or("WIDTH and DEPTH must come before CONTENT")?;
        Ok(Header { bits, depth, address_radix, data_radix })
    }

    fn address(&self, text: &str) -> Result<u64, String> {
        let digits = text.strip_prefix("0x").filter(|_| self.address_radix == 16).unwrap_or(text);
        let address = u32::from_str_radix(digits, self.address_radix).map(u64::from);
        address.map_err(|_| due(&format!("END or an address in base {}", self.address_radix), text))
    }

    /// Reads the words up to the `;`.
    fn words(&self, tokens: &mut Tokens, options: &ImageOptions) -> Result<Vec<u8>, String> {
        let (mut data, radix) = (Vec::new(), self.data_radix);
        loop {
            let word = tokens.next();
            if word == ";" && !data.is_empty() {
                return Ok(data);
            }
            words::push(&mut data, word, radix, self.bits, options.byte_order).map_err(
                |misfit| match misfit {
                    Misfit::NotANumber => due(&format!("a word in base {radix} or `;`"), word),
                    Misfit::TooWide => {
                        format!("the word {} has more than WIDTH, {} bits", quote(word), self.bits)
                    }
                },
            )?;
        }
    }
}

pub(super) fn parse(text: &str, options: &ImageOptions, layout: &mut Layout) -> Result<(), Flaw> {
    let mut tokens = Tokens { rest: text, line: 1 };
    content(&mut tokens, options, layout).map_err(|message| Flaw::at(tokens.line, message))
}

fn content(tokens: &mut Tokens, options: &ImageOptions, layout: &mut Layout) -> Result<(), String> {
    let header = Header::read(tokens)?;
    let width = header.bits.div_ceil(8) as u64;
    if header.bits % 8 != 0 || (options.width != 1 && u64::from(options.width) != width) {
        let bits = header.bits;
        layout.note(format!("the file's WIDTH is {bits}, so each word takes {} bits", 8 * width));
    }
    let mut filled = 0;
    loop {
        let (first, last) = match tokens.next() {
            end if end.eq_ignore_ascii_case("END") => break,
            "[" => {
                let first = header.address(tokens.next())?;
                tokens.expect("..")?;
                let last = header.address(tokens.next())?;
                tokens.expect("]")?;
                (first.min(last), Some(first.max(last)))
            }
            address => (header.address(address)?, None),
        };
        tokens.expect(":")?;
        let data = header.words(tokens, options)?;
        let count = last.map_or(data.len() as u64 / width, |last| last - first + 1);
        if first + count > header.depth {
            let (last, depth) = (first + count - 1, header.depth);
            layout.note_once("depth", || {
                format!("word {last} lies past the DEPTH of {depth}, and is loaded all the same")
            });
        }
        let (address, length) = (options.base.saturating_add(first * width), count * width);
        layout.locate(address, length)?;
        filled += last.map_or(0, |_| length);
        if filled > MAX_FILLS * layout.size() {
            return Err(format!("the ranges fill the array more than {MAX_FILLS} times over"));
        }
        // A range repeats its words, and a later line overrules an earlier one.
        let data = data.repeat((length as usize).div_ceil(data.len()));
        layout.replace(address, &data[..length as usize])?;
    }
    match [tokens.next(), tokens.next()] {
        ["" | ";", ""] => Ok(()),
        [";", more] | [more, _] => Err(format!("{} follows END", quote(more))),
    }
}
