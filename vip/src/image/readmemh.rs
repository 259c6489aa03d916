//! Text for Verilog's `$readmemh`: hexadecimal words, `@` addresses that count words, and comments.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while1};
use nom::character::complete::char;
use nom::combinator::recognize;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::characters::{push_hex, quote};
use super::{ByteOrder, DUMP_LINE_BYTES, Flaw, ImageOptions, Layout};

/// `objcopy` writes every address with at least this many digits.
const OBJCOPY_ADDRESS_DIGITS: usize = 8;

enum Token<'a> {
    /// White space or a comment.
    Gap(&'a str),
    Address(&'a str),
    Word(&'a str),
}

fn token(input: &str) -> IResult<&str, Token<'_>> {
    let digits = || take_while1(|c: char| !c.is_whitespace() && c != '/');
    alt((
        take_while1(char::is_whitespace).map(Token::Gap),
        preceded(char('@'), digits()).map(Token::Address),
        digits().map(Token::Word),
        recognize((tag("//"), take_till(|c| c == '\n'))).map(Token::Gap),
        recognize((tag("/*"), take_until("*/"), tag("*/"))).map(Token::Gap),
    ))
    .parse(input)
}

struct Number {
    value: u128,
    digits: usize,
}

impl Number {
    fn parse(text: &str) -> Result<Self, String> {
        let (mut value, mut digits) = (0, 0);
        for (at, c) in text.char_indices() {
            match c.to_digit(16) {
                Some(digit) => (value, digits) = (value << 4 | u128::from(digit), digits + 1),
                None if c == '_' && at > 0 => {}
                None => return Err(not_a_number(text, c)),
            }
        }
        Ok(Self { value, digits })
    }
}

fn not_a_number(text: &str, stray: char) -> String {
    let advice = match stray {
        'x' | 'X' if text.len() > 2 && text.starts_with('0') => "; leave out the 0x",
        'x' | 'X' | 'z' | 'Z' => "; a flash holds no X or Z, so write FF for an erased byte",
        ',' => "; separate words with spaces",
        '#' | ';' => "; a comment starts with //",
        _ => "",
    };
    format!("{} is not a hexadecimal number{advice}", quote(text))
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
    fn address(&mut self, text: &str) -> Result<(), String> {
        let Number { value, digits } = Number::parse(text)?;
        self.address = (value.checked_mul(self.width as u128))
            .and_then(|address| u64::try_from(address).ok())
            .filter(|_| digits <= 32)
            .ok_or_else(|| format!("the address {} is too large", quote(text)))?;
        self.like_objcopy = digits >= OBJCOPY_ADDRESS_DIGITS;
        Ok(())
    }

    fn word(&self, text: &str) -> Result<Number, String> {
        let word = Number::parse(text)?;
        let bytes = word.digits.div_ceil(2);
        if bytes <= self.width {
            return Ok(word);
        }
        let advice = if bytes <= usize::from(ImageOptions::MAX_WIDTH) {
            format!("set image_width to {bytes}, and image_byte_order to little or big")
        } else {
            "separate words with spaces".into()
        };
        Err(format!(
            "the word {} has {bytes} bytes, but image_width is {}; {advice}",
            quote(text),
            self.width
        ))
    }

    /// Places the pending word. A short word has leading zeros, as in Verilog, except at the end
    /// of an `objcopy` section, where it is the bytes that did not fill a word.
    fn flush(&mut self, ends_section: bool) -> Result<(), Flaw> {
        let Some((word, line)) = self.pending.take() else {
            return Ok(());
        };
        let is_remainder = ends_section && self.like_objcopy && word.digits.is_multiple_of(2);
        let length = if is_remainder { word.digits / 2 } else { self.width };
        self.like_objcopy &= word.digits == 2 * self.width;
        let mut bytes = word.value.to_le_bytes();
        if self.byte_order == ByteOrder::Big {
            bytes[..length].reverse();
        }
        let placed = self.layout.place(self.address, &bytes[..length]);
        self.address = self.address.saturating_add(self.width as u64);
        placed.map_err(|message| Flaw::at(line, message))
    }
}

pub(super) fn parse(text: &str, options: &ImageOptions, layout: &mut Layout) -> Result<(), Flaw> {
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
    while !rest.is_empty() {
        let flaw = move |message| Flaw::at(line, message);
        let Ok((after, token)) = token(rest) else {
            return Err(flaw(if rest.starts_with("/*") {
                "this comment is never closed with */".into()
            } else {
                "a lone `/`; a comment starts with // or /*".into()
            }));
        };
        rest = after;
        match token {
            Token::Gap(gap) => line += gap.bytes().filter(|&byte| byte == b'\n').count(),
            Token::Address(digits) => {
                loader.flush(true)?;
                loader.address(digits).map_err(flaw)?;
            }
            Token::Word(digits) => {
                loader.flush(false)?;
                let word = loader.word(digits).map_err(flaw)?;
                (widest, narrowest) = (widest.max(word.digits), narrowest.min(word.digits));
                loader.pending = Some((word, line));
            }
        }
    }
    if widest == narrowest && widest >= 2 && 4 * widest == width {
        return Err(format!(
            "every word has {width} bits, but image_width counts bytes; set it to {}",
            width.div_ceil(8)
        )
        .into());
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
