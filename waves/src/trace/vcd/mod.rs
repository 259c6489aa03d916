//! Streams a value change dump (IEEE 1364-2005, clause 18).
//!
//! A checker must not guess, so time that goes backwards, an undeclared code and a cut-off file
//! are faults with a line number, and `$dumpoff` reaches the consumer. The general-purpose readers
//! hide all of these, which is why this one exists; a test compares it with wellen.

mod codes;
mod declarations;
mod tokens;

use std::io::Read;
use std::ops::Range;

use super::changes::{Ending, Fault, Section, SignalId, Sink, Value, excerpt};
use super::digits::decimal;
use super::echo::Echo;
use super::header::Header;
use codes::Codes;
use tokens::Tokens;

/// A VCD whose header has been read.
pub(super) struct Body {
    tokens: Tokens,
    codes: Codes,
    now: u64,
    in_section: bool,
}

pub(super) fn open(input: Box<dyn Read>, echo: &mut Echo<'_>) -> Result<(Header, Body), Fault> {
    let mut tokens = Tokens::new(input);
    let (header, codes) =
        declarations::read(&mut tokens, echo).map_err(|fault| fault.at_line(tokens.line()))?;
    let body = Body { tokens, codes, now: 0, in_section: false };
    Ok((header, body))
}

impl Body {
    pub(super) fn read(mut self, sink: &mut impl Sink) -> Result<Ending, Fault> {
        let result = self.changes(sink);
        let (line, at_stump) = (self.tokens.line(), self.tokens.at_stump());
        match result {
            Ok(()) if at_stump => Ok(Ending::Unterminated { line }),
            Ok(()) => Ok(Ending::Clean),
            Err(fault) if at_stump && !fault.is_cut_off() => {
                Err(Fault::cut_off("in the middle of a line").at_line(line))
            }
            Err(fault) => Err(fault.at_line(line)),
        }
    }

    fn changes(&mut self, sink: &mut impl Sink) -> Result<(), Fault> {
        while let Some(word) = self.tokens.next()? {
            match self.tokens.bytes(word.clone()) {
                [b'#', digits @ ..] => {
                    self.now = match time_stamp(digits) {
                        Ok(ticks) if ticks >= self.now => ticks,
                        bad => return Err(self.bad_time_stamp(bad, sink)),
                    };
                    // Some writers never close `$dumpvars`.
                    if self.in_section {
                        self.section(Section::End, sink)?;
                    }
                    sink.time(self.now)?;
                }
                &[digit @ (b'0' | b'1'), ref code @ ..] if !code.is_empty() => {
                    let signal = self.signal(code)?;
                    if sink.wants(signal) {
                        sink.change(signal, Value::Scalar(digit))?;
                    }
                }
                [b'b' | b'B', ..] => {
                    if let Some((signal, text)) = self.two_words(word, sink)? {
                        sink.change(signal, Value::Vector(&text[1..]))?;
                    }
                }
                _ => self.rare(word, sink)?,
            }
        }
        match self.in_section {
            true => Err(Fault::cut_off("inside a list of values, before its $end")),
            false => Ok(()),
        }
    }

    #[cold]
    fn bad_time_stamp(&mut self, stamp: Result<u64, Fault>, sink: &mut impl Sink) -> Fault {
        // Whatever this stamp was meant to be, the changes of the one before it are all in.
        let closed = self.section(Section::End, sink).and_then(|()| sink.settle());
        let backwards =
            |to| Fault::new(format!("time goes backwards, from #{} to #{to}", self.now));
        closed.and(stamp).map_or_else(|fault| fault, backwards)
    }

    #[inline(never)]
    fn rare(&mut self, word: Range<usize>, sink: &mut impl Sink) -> Result<(), Fault> {
        match self.tokens.bytes(word.clone()) {
            [b'$', ..] => return self.command(word, sink),
            &[digit, ref code @ ..] if is_digit(digit) && !code.is_empty() => {
                let signal = self.signal(code)?;
                if sink.wants(signal) {
                    sink.change(signal, Value::Scalar(digit))?;
                }
            }
            &[first, ..] if is_digit(first) || b"rRsS".contains(&first) => {
                if let Some((signal, text)) = self.two_words(word, sink)? {
                    let value = match first {
                        b'r' | b'R' => Value::Real(&text[1..]),
                        b's' | b'S' => Value::Text(&text[1..]),
                        digit => Value::Scalar(digit),
                    };
                    sink.change(signal, value)?;
                }
            }
            other => {
                return Err(Fault::new(format!(
                    "expected a time stamp or a value change, found {}",
                    excerpt(other)
                )));
            }
        }
        Ok(())
    }

    /// Reads the code after a value. Returns both if the sink wants them.
    #[inline(always)]
    fn two_words(
        &mut self,
        mut value: Range<usize>,
        sink: &impl Sink,
    ) -> Result<Option<(SignalId, &[u8])>, Fault> {
        let Some(code) = self.tokens.next_keeping(&mut value)? else {
            return Err(Fault::cut_off("in the middle of a value change"));
        };
        let signal = self.signal(self.tokens.bytes(code))?;
        Ok(sink.wants(signal).then(|| (signal, self.tokens.bytes(value))))
    }

    #[inline(always)]
    fn signal(&self, code: &[u8]) -> Result<SignalId, Fault> {
        self.codes.get(code).ok_or_else(|| undeclared(code))
    }

    fn command(&mut self, word: Range<usize>, sink: &mut impl Sink) -> Result<(), Fault> {
        let keyword = self.tokens.bytes(word).to_ascii_lowercase();
        let section = match &keyword[..] {
            b"$dumpvars" => Section::Vars,
            b"$dumpall" => Section::All,
            b"$dumpoff" => Section::Off,
            b"$dumpon" => Section::On,
            b"$end" => Section::End,
            b"$comment" | b"$attrbegin" | b"$attrend" | b"$vcdclose" => return self.skip(sink),
            b"$date" | b"$version" | b"$timescale" | b"$scope" | b"$var" => {
                return Err(Fault::new(
                    "a second header starts here; check the traces of two runs one at a time",
                ));
            }
            _ => return Err(Fault::new(format!("unknown command {}", excerpt(&keyword)))),
        };
        self.section(section, sink)
    }

    /// Tells the sink of a section, so that each start has exactly one end.
    fn section(&mut self, section: Section, sink: &mut impl Sink) -> Result<(), Fault> {
        if std::mem::replace(&mut self.in_section, section != Section::End) {
            sink.section(Section::End)?;
        }
        match section {
            Section::End => Ok(()),
            start => sink.section(start),
        }
    }

    /// Skips a comment, unless it is the one that a simulator leaves at `$dumplimit` (18.1.5).
    fn skip(&mut self, sink: &mut impl Sink) -> Result<(), Fault> {
        let mut text = String::new();
        while let Some(word) = self.tokens.next()? {
            let word = self.tokens.bytes(word);
            if word.eq_ignore_ascii_case(b"$end") {
                let has = |words: &[&str]| words.iter().any(|word| text.contains(word));
                if has(&["dumplimit", "dump limit", "file limit", "size limit"]) {
                    sink.settle()?;
                    return Err(Fault::cut_off("where the simulator reached its $dumplimit"));
                }
                return Ok(());
            }
            if text.len() + word.len() < 200 {
                text += &String::from_utf8_lossy(word).to_lowercase();
                text.push(' ');
            }
        }
        Err(Fault::cut_off("inside a comment"))
    }
}

/// Verilog's four values and the further five of VHDL's `std_logic`.
fn is_digit(byte: u8) -> bool {
    b"01xzuwlh-".contains(&byte.to_ascii_lowercase())
}

#[inline(always)]
fn time_stamp(digits: &[u8]) -> Result<u64, Fault> {
    decimal(digits).map_or_else(|| unusual_time_stamp(digits), Ok)
}

/// Accepts very large stamps, and `#15.0` as writers in Python print it.
#[cold]
fn unusual_time_stamp(digits: &[u8]) -> Result<u64, Fault> {
    let text = String::from_utf8_lossy(digits);
    let whole = match text.split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole,
        _ => &text,
    };
    whole.parse().map_err(|_| {
        Fault::new(format!(
            "the time stamp {} is not a whole number below 2^64",
            excerpt(&[b"#", digits].concat())
        ))
    })
}

#[cold]
fn undeclared(code: &[u8]) -> Fault {
    Fault::new(format!("a value change names the code {}, which no $var declares", excerpt(code)))
}
