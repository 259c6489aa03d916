//! Reads a VCD up to `$enddefinitions`.

use super::codes::Codes;
use super::tokens::Tokens;
use crate::trace::changes::{Fault, excerpt};
use crate::trace::echo::Echo;
use crate::trace::header::{Builder, Header, Kind, split_number};

/// What a command holds beyond this many bytes is dropped. Only comments grow so long.
const MAX_COMMAND: usize = 64 << 10;

pub(super) fn read(tokens: &mut Tokens, echo: &mut Echo<'_>) -> Result<(Header, Codes), Fault> {
    let mut reader =
        Declarations { builder: Builder::new(), codes: Codes::default(), tick_fs: None };
    let mut keyword = reader.first_keyword(tokens)?;
    let mut text = Vec::new();
    loop {
        arguments(tokens, &keyword, &mut text)?;
        if keyword == "$enddefinitions" {
            break;
        }
        reader.command(&keyword, &text, echo)?;
        let word = tokens.next()?.ok_or_else(cut_off)?;
        keyword = match tokens.bytes(word) {
            _ if tokens.at_stump() => return Err(cut_off()),
            word @ [b'$', ..] => lower_case(word),
            word => {
                return Err(Fault::new(format!(
                    "expected a declaration or $enddefinitions, found {}",
                    excerpt(word)
                )));
            }
        };
    }
    while reader.builder.close_scope() {
        echo.command("$upscope", b"")?;
    }
    let tick_fs = reader.tick_fs.ok_or_else(|| {
        Fault::new(
            "the header has no $timescale, so its times have no unit; \
             add a line such as `$timescale 1ns $end`",
        )
    })?;
    Ok((reader.builder.finish(tick_fs), reader.codes))
}

fn cut_off() -> Fault {
    Fault::cut_off("in its header, before $enddefinitions")
}

fn lower_case(word: &[u8]) -> String {
    String::from_utf8_lossy(word).to_ascii_lowercase()
}

/// Collects the words up to `$end` in `text`, with one space between them.
fn arguments(tokens: &mut Tokens, keyword: &str, text: &mut Vec<u8>) -> Result<(), Fault> {
    text.clear();
    if keyword == "$end" {
        return Ok(());
    }
    let declares = matches!(keyword, "$var" | "$scope" | "$upscope" | "$timescale");
    for count in 0_usize.. {
        let word = tokens.next()?.ok_or_else(cut_off)?;
        let word = tokens.bytes(word);
        // A variable's code is its third word, and may be any characters at all.
        let is_code = keyword == "$var" && count == 2;
        if word.eq_ignore_ascii_case(b"$end") && !is_code {
            break;
        }
        if declares && !is_code && matches!(word, b"$var" | b"$scope" | b"$upscope") {
            return Err(Fault::new(format!("the {keyword} before this has no $end")));
        }
        if text.len() + word.len() <= MAX_COMMAND {
            if count > 0 {
                text.push(b' ');
            }
            text.extend_from_slice(word);
        } else if declares {
            return Err(Fault::new(format!(
                "a {keyword} is longer than {} KiB",
                MAX_COMMAND >> 10
            )));
        }
    }
    Ok(())
}

struct Declarations {
    builder: Builder,
    codes: Codes,
    tick_fs: Option<u64>,
}

impl Declarations {
    fn first_keyword(&mut self, tokens: &mut Tokens) -> Result<String, Fault> {
        // sigrok-cli can print `META samplerate: 1000000` before the header.
        let mut meta = String::new();
        loop {
            let word = tokens
                .next()
                .map_err(|fault| match fault.is_cut_off() {
                    true => {
                        Fault::foreign("it holds other binary data, or is cut off at its start")
                    }
                    false => fault,
                })?
                .ok_or_else(|| Fault::new("the file is empty"))?;
            match tokens.bytes(word) {
                word @ [b'$', b'a'..=b'z' | b'A'..=b'Z', ..] => {
                    self.builder.comment(&meta);
                    return Ok(lower_case(word));
                }
                word if word == b"META" || (1..200).contains(&meta.len()) => {
                    meta += &lower_case(word);
                    meta.push(' ');
                }
                word => return Err(Fault::foreign(&format!("it starts with {}", excerpt(word)))),
            }
        }
    }

    fn command(&mut self, keyword: &str, text: &[u8], echo: &mut Echo<'_>) -> Result<(), Fault> {
        match keyword {
            "$var" => return self.var(text, echo),
            "$timescale" => {
                self.tick_fs = Some(timescale(text)?);
                return Ok(());
            }
            "$scope" => {
                let text = String::from_utf8_lossy(text);
                let (kind, name) = text.split_once(' ').unwrap_or((&text, ""));
                self.builder.open_scope(name)?;
                return echo.scope(kind, name);
            }
            "$upscope" if !self.builder.close_scope() => return Ok(()),
            "$end" => return Ok(()),
            "$comment" => self.builder.comment(&String::from_utf8_lossy(text)),
            "$version" => self.builder.version(&String::from_utf8_lossy(text)),
            "$dumpvars" | "$dumpall" | "$dumpon" | "$dumpoff" => {
                return Err(Fault::new(format!("{keyword} comes before $enddefinitions")));
            }
            _ => {}
        }
        echo.command(keyword, text)
    }

    fn var(&mut self, text: &[u8], echo: &mut Echo<'_>) -> Result<(), Fault> {
        let malformed = || {
            Fault::new(format!(
                "expected `$var TYPE WIDTH CODE NAME $end`, found {}",
                excerpt(text)
            ))
        };
        let words: Vec<&[u8]> = text.splitn(4, |&byte| byte == b' ').collect();
        let [kind, width, code, reference] = words[..] else {
            return Err(malformed());
        };
        let kind = String::from_utf8_lossy(kind);
        if kind == "port" && code.len() > 1 && code[0] == b'<' {
            return Err(Fault::new(
                "this is an extended VCD from $dumpports; record with $dumpvars instead",
            ));
        }
        let width = String::from_utf8_lossy(width).parse().map_err(|_| malformed())?;
        let signal = self.codes.declare(code);
        let name = String::from_utf8_lossy(reference);
        self.builder.var(Kind::of(&kind), width, signal, &name)?;
        echo.var(&kind, width, signal, reference)
    }
}

/// The length of a tick in femtoseconds. Analysers use factors other than 1, 10 and 100.
fn timescale(text: &[u8]) -> Result<u64, Fault> {
    let parse = |text: &str| {
        let (number, unit) = split_number(text)?;
        let exponent = match unit {
            "fs" => 0,
            "ps" => 3,
            "ns" => 6,
            "us" | "\u{b5}s" | "\u{3bc}s" => 9,
            "ms" => 12,
            "s" | "sec" => 15,
            _ => return None,
        };
        let femtoseconds = number * 10_f64.powi(exponent);
        (1.0..=1e18).contains(&femtoseconds).then(|| femtoseconds.round() as u64)
    };
    parse(&lower_case(text)).ok_or_else(|| {
        Fault::new(format!(
            "the $timescale {} is not a number with one of the units s, ms, us, ns, ps and fs",
            excerpt(text)
        ))
    })
}
