//! Splits a line of a table into cells, and reads the times and levels in them.

use std::ops::Range;

use crate::trace::digits::decimal;

/// Splits lines at one separator, and takes the quotes off.
pub(super) struct Splitter {
    pub(super) separator: u8,
    reader: csv_core::Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    count: usize,
}

impl Splitter {
    pub(super) fn new(separator: u8) -> Self {
        let reader = csv_core::ReaderBuilder::new().delimiter(separator).build();
        Self { separator, reader, text: Vec::new(), ends: Vec::new(), count: 0 }
    }

    /// Returns the number of cells.
    pub(super) fn split(&mut self, line: &[u8]) -> usize {
        if self.ends.len() < line.len() + 2 {
            self.text.resize(line.len() + 2, 0);
            self.ends.resize(line.len() + 2, 0);
        }
        // Spaces that line up columns are one separator.
        let squeezed;
        let line = if self.separator == b' ' {
            let words = line.split(|&byte| byte == b' ').filter(|word| !word.is_empty());
            squeezed = words.collect::<Vec<_>>().join(&b' ');
            &squeezed
        } else {
            line
        };
        self.reader.reset();
        let (_, _, written, ended) = self.reader.read_record(line, &mut self.text, &mut self.ends);
        let (.., last) =
            self.reader.read_record(&[], &mut self.text[written..], &mut self.ends[ended..]);
        self.count = ended + last;
        self.count
    }

    /// Where a cell lies among the line's bytes, if the line has no quotes.
    pub(super) fn place(&self, column: usize) -> Range<usize> {
        let start = column.checked_sub(1).map_or(0, |before| self.ends[before]);
        start + column..self.ends[column] + column
    }

    /// Empty past the last cell.
    pub(super) fn cell(&self, column: usize) -> &[u8] {
        if column >= self.count {
            return b"";
        }
        let place = self.place(column);
        match self.text[place.start - column..place.end - column].trim_ascii() {
            [b'"', inside @ .., b'"'] => inside,
            cell => cell,
        }
    }

    pub(super) fn cells(&mut self, line: &[u8]) -> Vec<String> {
        let count = self.split(line);
        (0..count)
            .map(|column| String::from_utf8_lossy(self.cell(column)).trim().replace('\u{a0}', " "))
            .collect()
    }
}

/// The power of ten that makes picoseconds of a unit.
pub(super) fn unit(word: &str) -> Option<i32> {
    Some(match word.to_lowercase().as_str() {
        "s" | "sec" | "second" | "seconds" => 12,
        "ms" | "msec" | "milliseconds" => 9,
        // The last is what becomes of a µ in Windows-1252.
        "us" | "usec" | "\u{b5}s" | "\u{3bc}s" | "microseconds" | "\u{fffd}s" => 6,
        "ns" | "nsec" | "nanoseconds" => 3,
        "ps" | "picoseconds" => 0,
        _ => return None,
    })
}

/// A decimal number times ten to the `power`, or in picoseconds if it has a unit of its own.
#[inline(always)]
pub(super) fn time(cell: &[u8], power: i32) -> Option<i128> {
    let (sign, number) = cell.strip_prefix(b"-").map_or((1, cell), |number| (-1, number));
    let plain = match number.iter().position(|byte| !byte.is_ascii_digit()) {
        None => decimal(number).and_then(|whole| scaled(whole, power)),
        Some(point) if matches!(number[point], b'.' | b',') => {
            let fraction = &number[point + 1..];
            decimal(&number[..point]).zip(decimal(fraction)).and_then(|(whole, rest)| {
                Some(scaled(whole, power)? + scaled(rest, power - fraction.len() as i32)?)
            })
        }
        Some(_) => None,
    };
    match plain {
        Some(time) if sign > 0 => Some(time),
        Some(time) => Some(-time),
        None => unusual_time(cell, power),
    }
}

#[inline(always)]
fn scaled(digits: u64, power: i32) -> Option<i128> {
    const POWERS: [u64; 19] = {
        let (mut powers, mut n) = ([1; 19], 1);
        while n < powers.len() {
            powers[n] = powers[n - 1] * 10;
            n += 1;
        }
        powers
    };
    match POWERS.get(power.unsigned_abs() as usize) {
        Some(&factor) if power >= 0 => Some((u128::from(digits) * u128::from(factor)) as i128),
        Some(&divisor) => Some((digits.saturating_add(divisor / 2) / divisor).into()),
        None => (power < 0).then_some(0),
    }
}

/// Reads `-0.5`, `9,6E-07`, `4.860 530 ms`, `1,234.5` and `2024-05-01T12:00:00.5+00:00`.
#[inline(never)]
fn unusual_time(cell: &[u8], mut power: i32) -> Option<i128> {
    let cell = cell.trim_ascii();
    if cell.contains(&b':') {
        return time_of_day(std::str::from_utf8(cell).ok()?);
    }
    let (sign, mut rest) = match cell {
        [b'-', rest @ ..] | [0xE2, 0x88, 0x92, rest @ ..] => (-1, rest),
        [b'+', rest @ ..] | rest => (1, rest),
    };
    // Of several marks the last is the decimal one, unless it comes more than once.
    let mark = rest.iter().rfind(|byte| b".,".contains(byte));
    let mark = mark.filter(|&mark| rest.iter().filter(|&byte| byte == mark).count() == 1);
    let (mut digits, mut shift, mut in_fraction, mut any) = (0_u64, 0_i32, false, false);
    loop {
        rest = match rest {
            [digit @ b'0'..=b'9', rest @ ..] => {
                let fits = digits < 10_u64.pow(18);
                digits = if fits { digits * 10 + u64::from(digit - b'0') } else { digits };
                shift += i32::from(!fits) - i32::from(in_fraction);
                any = true;
                rest
            }
            [byte, rest @ ..] if Some(byte) == mark => {
                in_fraction = true;
                rest
            }
            [b' ' | b'.' | b',' | b'\'' | 0xA0, rest @ ..]
            | [0xC2, 0xA0, rest @ ..]
            | [0xE2, 0x80, 0xAF, rest @ ..] => rest,
            _ => break,
        };
    }
    if let [b'e' | b'E', exponent @ ..] = rest {
        let end = exponent.iter().take_while(|b| b.is_ascii_digit() || b"+-".contains(b)).count();
        shift += i32::from(std::str::from_utf8(&exponent[..end]).ok()?.parse::<i8>().ok()?);
        rest = exponent[end..].trim_ascii();
    }
    if !rest.is_empty() {
        power = unit(&String::from_utf8_lossy(rest))?;
    }
    scaled(digits, power + shift).filter(|_| any).map(|value| sign * value)
}

/// Picoseconds since the start of the month, or of the day if there is no date.
fn time_of_day(text: &str) -> Option<i128> {
    let (date, clock) = text.split_once(['T', ' ']).unwrap_or(("0", text));
    let clock = clock.split(['+', '-', 'Z']).next()?;
    let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>()[..] else {
        return None;
    };
    let whole = |text: &str| text.parse::<u8>().ok().map(i128::from);
    let hours = whole(date.rsplit('-').next()?)? * 24 + whole(hours)?;
    let minutes = hours * 60 + whole(minutes)?;
    Some(minutes * 60 * 10_i128.pow(12) + time(seconds.as_bytes(), 12)?)
}

/// One line's level as a VCD digit.
#[inline(always)]
pub(super) fn level(cell: &[u8]) -> Option<u8> {
    match cell {
        &[digit @ (b'0' | b'1')] | &[b' ', digit @ (b'0' | b'1')] => Some(digit),
        _ => unusual_level(cell.trim_ascii()),
    }
}

#[inline(never)]
fn unusual_level(cell: &[u8]) -> Option<u8> {
    let is = |words: &[&str]| words.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(cell));
    match cell {
        [digit @ (b'0' | b'1')] => Some(*digit),
        [digit @ (b'0' | b'1'), b'.' | b',' | b'e' | b'E', ..]
            if time(cell, 12) == time(&[*digit], 12) =>
        {
            Some(*digit)
        }
        _ if is(&["l", "low", "false", "0x0", "0b", "0h"]) => Some(b'0'),
        _ if is(&["h", "high", "true", "0x1", "1b", "1h"]) => Some(b'1'),
        _ if is(&["x", "u"]) => Some(b'x'),
        _ => is(&["z"]).then_some(b'z'),
    }
}

/// A bus's value, with the base that it names or else in `base`. A negative one is two's complement.
pub(super) fn number(cell: &[u8], base: u32) -> Option<u128> {
    let (digits, base) = match cell.trim_ascii() {
        [b'0', b'x' | b'X', digits @ ..] | [b'h', digits @ ..] | [digits @ .., b'h'] => {
            (digits, 16)
        }
        [b'0', b'b', digits @ ..] | [b'b', digits @ ..] | [digits @ .., b'b'] if base != 16 => {
            (digits, 2)
        }
        digits => (digits, base),
    };
    let text = std::str::from_utf8(digits).ok()?;
    let signed = || i128::from_str_radix(text, base).ok().map(|value| value as u128);
    u128::from_str_radix(text, base).ok().or_else(signed)
}
