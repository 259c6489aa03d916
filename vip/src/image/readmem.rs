//! Text for Verilog's `$readmemh` and `$readmemb`: words, `@` addresses that count words, and
//! comments. What Icarus or Verilator loads is taken too, unless data would be lost.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while1};
use nom::character::complete::char;
use nom::combinator::{recognize, rest};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::characters::{push_hex, quote};
use super::words::too_wide;
use super::{ByteOrder, DUMP_LINE_BYTES, Flaw, ImageOptions, Layout};

/// `objcopy` writes every address with at least this many digits.
const OBJCOPY_ADDRESS_DIGITS: usize = 8;

/// Words of so many digits, all of them 0 or 1, are more likely bits than hexadecimal.
const LIKELY_BITS: usize = 4;

/// What a digit of a word stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Digit {
    Binary = 1,
    Hexadecimal = 4,
}

enum Token<'a> {
    /// White space or a comment.
    Gap(&'a str),
    UnclosedComment,
    Address(&'a str),
    Word(&'a str),
}

fn token(input: &str) -> IResult<&str, Token<'_>> {
    let digits = || take_while1(|c: char| !c.is_whitespace() && !matches!(c, '/' | '@' | '#'));
    alt((
        take_while1(char::is_whitespace).map(Token::Gap),
        digits().map(Token::Word),
        preceded(char('@'), digits()).map(Token::Address),
        recognize((alt((tag("//"), tag("#"))), take_till(|c| c == '\n'))).map(Token::Gap),
        recognize((tag("/*"), take_until("*/"), tag("*/"))).map(Token::Gap),
        (tag("/*"), rest).map(|_| Token::UnclosedComment),
    ))
    .parse(input)
}

#[derive(Default)]
struct Number {
    value: u128,
    /// The bits that are X or Z. They are 1 in `value`.
    unknown: u128,
    /// How many bits are written, and how many of them follow the leading zeros.
    bits: usize,
    significant: usize,
}

impl Number {
    fn parse(text: &str, digit: Digit) -> Result<Self, String> {
        let (step, mut number) = (digit as usize, Self::default());
        let ones = (1 << step) - 1;
        let bare = text.strip_prefix("0x").or(text.strip_prefix("0X"));
        let bare = bare.filter(|bare| digit == Digit::Hexadecimal && !bare.is_empty());
        for c in bare.unwrap_or(text).chars().filter(|&c| c != '_') {
            let (value, unknown) = match c.to_digit(1 << step) {
                Some(value) => (u128::from(value), 0),
                None if matches!(c, 'x' | 'X' | 'z' | 'Z') => (ones, ones),
                None => return Err(not_a_number(text, c, digit)),
            };
            number.value = number.value << step | value;
            number.unknown = number.unknown << step | unknown;
            number.bits += step;
            number.significant += if number.significant > 0 || value != 0 { step } else { 0 };
        }
        // As in a Verilog number, a lone X stands for the whole word.
        if number.unknown.count_ones() as usize == number.bits {
            number.unknown = !0;
        }
        Ok(number)
    }
}

fn not_a_number(text: &str, stray: char, digit: Digit) -> String {
    let advice = match stray {
        ',' => "; separate words with spaces",
        ';' => "; a comment starts with //",
        _ => "",
    };
    let kind = if digit == Digit::Binary { "binary" } else { "hexadecimal" };
    format!("{} is not a {kind} number{advice}", quote(text))
}

/// Places words one behind the parser, since the last of a section may be special.
struct Loader<'a> {
    layout: &'a mut Layout,
    width: usize,
    byte_order: ByteOrder,
    /// The byte address of the next word to be placed.
    address: u64,
    /// A word and its line.
    pending: Option<(Number, usize)>,
    /// Whether this section is so far as `objcopy` writes one: a long address, then full words.
    like_objcopy: bool,
}

impl Loader<'_> {
    fn address(&mut self, text: &str, digit: Digit) -> Result<(), String> {
        let number = Number::parse(text, Digit::Hexadecimal)?;
        if number.unknown != 0 {
            return Err(format!("{} is not a hexadecimal address", quote(text)));
        }
        self.address = (number.value.checked_mul(self.width as u128))
            .and_then(|address| u64::try_from(address).ok())
            .filter(|_| number.significant <= 128)
            .ok_or_else(|| format!("the address {} is too large", quote(text)))?;
        self.like_objcopy =
            digit == Digit::Hexadecimal && number.bits >= 4 * OBJCOPY_ADDRESS_DIGITS;
        Ok(())
    }

    /// Places the pending word. A short word has leading zeros, as in Verilog, except at the end
    /// of an `objcopy` section, where it is the bytes that did not fill a word.
    fn flush(&mut self, ends_section: bool) -> Result<(), Flaw> {
        let Some((word, line)) = self.pending.take() else {
            return Ok(());
        };
        let is_remainder = ends_section && self.like_objcopy && word.bits.is_multiple_of(8);
        let length = if is_remainder { self.width.min(word.bits / 8) } else { self.width };
        self.like_objcopy &= word.bits == 8 * self.width;
        let [bytes, unknown] = [word.value, word.unknown].map(|number| {
            let mut bytes = number.to_le_bytes();
            if self.byte_order == ByteOrder::Big {
                bytes[..length].reverse();
            }
            bytes
        });
        let address = self.address;
        self.address = address.saturating_add(self.width as u64);
        let mut place = |from: usize, to: usize| {
            let address = address.saturating_add(from as u64);
            let differed = self.layout.replace(address, &bytes[from..to]);
            if let Some(at) = differed.map_err(|message| Flaw::at(line, message))? {
                self.layout.note_once("overlap", || {
                    format!("line {line} gives address {at:#x} a second value; the last one counts")
                });
            }
            Ok(())
        };
        if word.unknown == 0 {
            return place(0, length);
        }
        (0..length).filter(|&at| unknown[at] != 0xFF).try_for_each(|at| place(at, at + 1))?;
        self.layout.leave_unknown(line);
        Ok(())
    }
}

/// The words of a file, up to its first flaw.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    let tokens = std::iter::from_fn(move || {
        let (after, token) = token(rest).ok()?;
        rest = after;
        Some(token)
    });
    tokens.filter_map(|token| if let Token::Word(word) = token { Some(word) } else { None })
}

/// Whether hexadecimal text could as well be meant for `$readmemb`.
pub(super) fn could_be_bits(text: &str) -> bool {
    let is_bits = |word: &str| word.bytes().all(|byte| matches!(byte, b'0' | b'1' | b'_' | b'x'));
    words(text).all(is_bits)
        && words(text).any(|word| word.len() >= LIKELY_BITS && word.contains('1'))
}

pub(super) fn parse(
    text: &str,
    digit: Digit,
    options: &ImageOptions,
    layout: &mut Layout,
) -> Result<(), Flaw> {
    let width = usize::from(options.width);
    let mut loader = Loader {
        layout,
        width,
        byte_order: options.byte_order,
        address: options.base,
        pending: None,
        like_objcopy: false,
    };
    let (mut rest, mut line) = (text, 1);
    let (mut widest, mut narrowest) = (0, usize::MAX);
    // The first word that fits only without its leading zeros.
    let mut padded = None;
    while !rest.is_empty() {
        let flaw = move |message| Flaw::at(line, message);
        let Ok((after, token)) = token(rest) else {
            return Err(flaw(match rest.starts_with('@') {
                true => "`@` is not followed by an address".into(),
                false => "a lone `/`; a comment starts with // or /*".into(),
            }));
        };
        rest = after;
        match token {
            Token::Gap(gap) => line += gap.bytes().filter(|&byte| byte == b'\n').count(),
            Token::UnclosedComment => loader.layout.note(format!(
                "the comment in line {line} is never closed with */, so nothing after it is loaded"
            )),
            Token::Address(digits) => {
                loader.flush(true)?;
                loader.address(digits, digit).map_err(flaw)?;
            }
            Token::Word(digits) if digits.bytes().all(|byte| byte == b'_') => {}
            Token::Word(digits) => {
                loader.flush(false)?;
                let word = Number::parse(digits, digit).map_err(flaw)?;
                if word.bits > 8 * width {
                    let wide = || flaw(too_wide(digits, word.bits.div_ceil(8), width));
                    if word.significant > 8 * width && word.unknown != !0 {
                        return Err(wide());
                    }
                    padded.get_or_insert_with(wide);
                }
                (widest, narrowest) = (widest.max(word.bits), narrowest.min(word.bits));
                loader.pending = Some((word, line));
            }
        }
    }
    if widest == narrowest && widest >= 8 && widest == width {
        return Err(format!(
            "every word has {width} bits, but image_width counts bytes; set it to {}",
            width.div_ceil(8)
        )
        .into());
    }
    match padded {
        // Small values in wide words, and nobody has said what the words are.
        Some(flaw) if narrowest >= 16 && width == 1 && options.format.is_none() => {
            return Err(flaw);
        }
        Some(flaw) => loader.layout.note(format!(
            "words lose their leading zeros to fit, as in Verilog. If that is not meant: {}",
            flaw.message
        )),
        None => {}
    }
    loader.flush(true)
}

pub(super) fn encode(data: &[u8]) -> Vec<u8> {
    let mut out = b"@00000000\n".to_vec();
    out.reserve(3 * data.len());
    for line in data.chunks(DUMP_LINE_BYTES) {
        for &byte in line {
            push_hex(&mut out, byte);
            out.push(b' ');
        }
        out.pop();
        out.push(b'\n');
    }
    out
}
