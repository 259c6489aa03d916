//! Streams a table of levels, with a row for each sample or for each change.

mod cells;
mod table;

use std::io::{self, Read};
use std::ops::Range;

use norvip::Time;

use self::cells::Splitter;
use self::table::{Column, Table, is_filler};
use super::changes::{Ending, Fault, Section, Sink, Value, excerpt};
use super::digits::decimal;
use super::echo::Echo;
use super::header::{Builder, FS_PER_PS, Header};

/// The longest line. The layout is judged from this much of the file.
const BUFFER: usize = 1 << 20;
/// A table that starts later than this, or before 0, has its times counted from its first row.
const LATEST_START: Time = Time::from_ms(3_600_000);
/// In [`Rows::owners`]: a byte that cannot change unless the row is split anew.
const FIXED: u16 = u16::MAX;

pub(super) struct Body {
    lines: Lines,
    rows: Rows,
}

pub(super) fn open(input: Box<dyn Read>, echo: &mut Echo<'_>) -> Result<(Header, Body), Fault> {
    let mut lines =
        Lines { input, buffer: vec![0; BUFFER], filled: 0, end: b'\n', ending: None, number: 0 };
    while lines.filled < BUFFER && lines.ending.is_none() {
        lines.read();
    }
    let start = &lines.buffer[..lines.filled];
    if start.iter().take(256).any(|byte| matches!(byte, 0..=8)) {
        return Err(Fault::foreign("it holds other binary data"));
    }
    if !start.contains(&b'\n') {
        lines.end = b'\r';
    }
    let start: Vec<&[u8]> = start.split(|&byte| byte == lines.end).take(1000).collect();
    let table = Table::find(&start.into_iter().map(without_return).collect::<Vec<_>>())?;

    let channels = table.columns.iter().zip(&table.names).filter_map(|pair| match pair {
        (Column::Other, _) => None,
        (Column::Bit(_), name) => Some((name.as_str(), 1)),
        (Column::Bus { width, .. }, name) => Some((name.as_str(), *width)),
    });
    let channels: Vec<_> = channels.collect();
    let mut header = Builder::capture(channels.into_iter(), table.sample_rate, echo)?;
    (header.counts_samples, header.is_on_chip) = (table.power.is_none(), table.is_on_chip);
    // Most writers print seconds to nine places.
    (header.tick_fs, header.rounding_fs) = (FS_PER_PS, 1000 * FS_PER_PS);
    let is_early = (0..LATEST_START.as_ps().into()).contains(&table.first);
    let origin = if is_early { 0 } else { table.first };
    if origin < 0 && table.power.is_some() {
        let lead = Time::from_ps(u64::try_from(-origin).unwrap_or(u64::MAX));
        header.remark =
            Some(format!("times count from the first row, so the file's 0 is at {lead}"));
    }
    Ok((header, Body { lines, rows: Rows::new(table, origin) }))
}

/// Where `byte` first is. Cells are too short for `memchr` to pay.
#[inline(always)]
fn first(byte: u8, text: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let (words, _) = text.as_chunks::<8>();
    let lacks = |word: &&[u8; 8]| {
        let word = u64::from_le_bytes(**word) ^ (ONES * u64::from(byte));
        word.wrapping_sub(ONES) & !word & (ONES * 0x80) == 0
    };
    let skipped = 8 * words.iter().take_while(lacks).count();
    text[skipped..].iter().position(|&other| other == byte).map(|at| skipped + at)
}

fn without_return(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\r").unwrap_or(line)
}

/// Whether a bus's cell says that its value is not known.
fn is_unknown(cell: &[u8]) -> bool {
    !cell.is_empty()
        && !cell.starts_with(b"0x")
        && cell.iter().any(|byte| b"xXzZ".contains(byte))
        && cell.iter().all(|byte| byte.is_ascii_hexdigit() || b"xXzZh".contains(byte))
}

impl Body {
    pub(super) fn read(mut self, sink: &mut impl Sink) -> Result<Ending, Fault> {
        for column in &mut self.rows.table.columns {
            if let Column::Bit(signal) | Column::Bus { signal, .. } = *column
                && !sink.wants(signal)
            {
                *column = Column::Other;
            }
        }
        let skipped = self.rows.table.skipped;
        let result = self.lines.each(|number, line, is_ended| match number > skipped {
            true => self.rows.take(line, is_ended, sink),
            false => Ok(()),
        });
        if result.is_err() && self.rows.is_whole {
            sink.settle()?;
        }
        result.map(|()| Ending::Clean).map_err(|fault| fault.at_line(self.lines.number))
    }
}

/// Splits a stream into lines, through a buffer of fixed size.
struct Lines {
    input: Box<dyn Read>,
    buffer: Vec<u8>,
    filled: usize,
    /// The byte that ends a line.
    end: u8,
    /// How the input ended, once it has.
    ending: Option<Result<(), Fault>>,
    number: usize,
}

impl Lines {
    fn read(&mut self) {
        match self.input.read(&mut self.buffer[self.filled..]) {
            Ok(0) => self.ending = Some(Ok(())),
            Ok(count) => self.filled += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => self.ending = Some(Err(cause.into())),
        }
    }

    /// Gives each line with its number, and with whether it has a line end.
    #[inline(always)]
    fn each(
        &mut self,
        mut take: impl FnMut(usize, &[u8], bool) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        loop {
            let (text, mut start) = (&self.buffer[..self.filled], 0);
            let last = matches!(self.ending, Some(Ok(()))).then_some(text.len());
            for end in memchr::memchr_iter(self.end, text).chain(last) {
                self.number += 1;
                take(self.number, without_return(&text[start..end]), end < text.len())?;
                start = end + 1;
            }
            if let Some(ending) = self.ending.take() {
                return ending;
            }
            self.buffer.copy_within(start..self.filled, 0);
            self.filled -= start;
            if self.filled == BUFFER {
                let message = format!("a line is longer than {} MiB", BUFFER >> 20);
                return Err(Fault::new(message).at_line(self.number + 1));
            }
            self.read();
        }
    }
}

/// Turns rows into changes.
///
/// Most rows are the one before with a new time and a digit or two changed. Such a row is not
/// split again: its bytes are compared, and only the cells that differ are read.
struct Rows {
    table: Table,
    origin: i128,
    splitter: Splitter,
    /// The columns of times and counts at the start of a row, unless others come among them.
    leading: Option<usize>,
    /// What followed them in the last row; the column of each of its bytes; each cell's place.
    /// `owners` is empty if that row cannot be compared.
    tail: Vec<u8>,
    owners: Vec<u16>,
    places: Vec<Range<usize>>,
    differing: Vec<u16>,
    /// Each column's last level or value, and the tick at which it changed to that.
    values: Vec<(Option<u128>, Option<u64>)>,
    now: Option<u64>,
    in_window: i128,
    is_off: bool,
    /// All changes of the present time have been handed on.
    is_whole: bool,
    digits: Vec<u8>,
}

impl Rows {
    fn new(table: Table, origin: i128) -> Self {
        let leading = table.clock.max(table.window).map_or(0, |last| last + 1);
        let is_plain = table.columns[..leading].iter().all(|&column| column == Column::Other);
        Self {
            origin,
            splitter: Splitter::new(table.separator),
            leading: (is_plain && leading < table.columns.len()).then_some(leading),
            tail: Vec::new(),
            owners: Vec::new(),
            places: Vec::new(),
            differing: Vec::new(),
            values: vec![(None, None); table.columns.len()],
            now: None,
            in_window: 0,
            is_off: false,
            is_whole: true,
            digits: Vec::new(),
            table,
        }
    }

    #[inline(always)]
    fn take(&mut self, line: &[u8], is_ended: bool, sink: &mut impl Sink) -> Result<(), Fault> {
        let Some((time, tail)) = self.compare(line) else {
            return self.split(line, is_ended, sink);
        };
        self.advance(time, sink)?;
        for index in 0..self.differing.len() {
            let column = usize::from(self.differing[index]);
            self.set(column, &tail[self.places[column].clone()], sink)?;
        }
        self.is_whole = true;
        Ok(())
    }

    /// The time and the tail of a row that is laid out like the last. Fills in `differing`.
    #[inline(always)]
    fn compare<'a>(&mut self, line: &'a [u8]) -> Option<(i128, &'a [u8])> {
        let (separator, table) = (self.table.separator, &self.table);
        let (mut head, tail) = line.split_at(line.len().checked_sub(self.owners.len())?);
        if tail.is_empty() {
            return None;
        }
        let (mut time, mut in_window) = (self.now.map_or(0, |now| i128::from(now) + 1), 0);
        let leading = self.leading?;
        for column in 0..leading {
            let end = first(separator, head)?;
            if Some(column) == table.clock {
                time = cells::time(&head[..end], table.power.unwrap_or(0))?;
            } else if Some(column) == table.window {
                in_window = decimal(&head[..end])?.into();
            }
            head = &head[end + 1..];
        }
        if !head.is_empty() || in_window < self.in_window {
            return None;
        }
        self.in_window = in_window;
        self.differing.clear();
        let (old, mut at) = (&mut self.tail[..tail.len()], 0);
        while let Some(same) = (at..tail.len()).position(|at| tail[at] != old[at]) {
            at += same;
            let (new, owner) = (tail[at], self.owners[at]);
            if owner == FIXED || !new.is_ascii_hexdigit() {
                return None;
            }
            if self.differing.last() != Some(&owner) {
                self.differing.push(owner);
            }
            old[at] = new;
            at += 1;
        }
        Some((time, tail))
    }

    #[inline(never)]
    fn split(&mut self, line: &[u8], is_ended: bool, sink: &mut impl Sink) -> Result<(), Fault> {
        self.owners.clear();
        if is_filler(line, self.table.separator) {
            return Ok(());
        }
        let (count, wanted) = (self.splitter.split(line), self.table.columns.len());
        let count = (0..count).rfind(|&n| !self.splitter.cell(n).is_empty()).map_or(0, |n| n + 1);
        if count != wanted {
            return Err(match count < wanted && !is_ended {
                true => Fault::cut_off("in the middle of a line"),
                false => Fault::new(format!(
                    "expected a row of {wanted} values, found {count} in {}",
                    excerpt(line)
                )),
            });
        }
        let number = |column: usize, power| {
            let cell = self.splitter.cell(column);
            cells::time(cell, power).ok_or_else(|| self.refuse(column, cell, "a time or a count"))
        };
        let time = match self.table.clock {
            Some(column) => number(column, self.table.power.unwrap_or(0))?,
            None => self.now.map_or(0, |now| i128::from(now) + 1),
        };
        let in_window = self.table.window.map_or(Ok(0), |column| number(column, 0))?;
        // SignalTap fills the rows that it did not store with X.
        let mut signals = self.leading.unwrap_or(0)..count;
        let is_off = self.table.is_on_chip && signals.all(|n| is_unknown(self.splitter.cell(n)));
        let is_off = is_off && self.values.iter().any(|(value, _)| value.is_some());
        if !self.is_off && (is_off || in_window < self.in_window) {
            self.switch(Section::Off, sink)?;
        }
        self.in_window = in_window;
        self.advance(time, sink)?;
        if !is_off {
            if self.is_off {
                self.switch(Section::On, sink)?;
            }
            let mut cell = std::mem::take(&mut self.tail);
            for column in 0..count {
                if self.table.columns[column] != Column::Other {
                    cell.clear();
                    cell.extend_from_slice(self.splitter.cell(column));
                    self.set(column, &cell, sink)?;
                }
            }
            self.tail = cell;
            self.remember(line);
        }
        self.is_whole = true;
        Ok(())
    }

    fn switch(&mut self, section: Section, sink: &mut impl Sink) -> Result<(), Fault> {
        self.is_off = section == Section::Off;
        sink.section(section).and_then(|()| sink.section(Section::End))
    }

    /// Keeps the row that was just split, to compare the next with.
    fn remember(&mut self, line: &[u8]) {
        let is_plain = self.splitter.separator != b' ' && !line.contains(&b'"');
        let Some(leading) = self.leading.filter(|_| is_plain && !line.contains(&b'\r')) else {
            return;
        };
        let start = self.splitter.place(leading).start;
        self.tail.clear();
        self.tail.extend_from_slice(&line[start..]);
        self.owners.resize(self.tail.len(), FIXED);
        self.places.clear();
        self.places.resize(leading, 0..0);
        for column in leading..self.table.columns.len() {
            let place = self.splitter.place(column);
            self.places.push(place.start - start..place.end - start);
            self.owners[place.start - start..place.end - start].fill(column as u16);
        }
    }

    #[inline(always)]
    fn advance(&mut self, time: i128, sink: &mut impl Sink) -> Result<(), Fault> {
        match u64::try_from(time - self.origin) {
            Ok(ticks) if self.now <= Some(ticks) => {
                (self.now, self.is_whole) = (Some(ticks), false);
                sink.time(ticks)
            }
            Err(_) if time > self.origin => {
                Err(Fault::new("the time lies past the limit of 53 days"))
            }
            _ => {
                Err(Fault::new("time goes backwards; the rows must be in the order of their times"))
            }
        }
    }

    #[inline(always)]
    fn set(&mut self, column: usize, cell: &[u8], sink: &mut impl Sink) -> Result<(), Fault> {
        let signal = match self.table.columns[column] {
            Column::Other => return Ok(()),
            Column::Bit(signal) => signal,
            Column::Bus { .. } => return self.set_bus(column, cell, sink),
        };
        let digit = cells::level(cell).ok_or_else(|| self.refuse(column, cell, "0, 1, X or Z"))?;
        let (value, since) = &mut self.values[column];
        match value.replace(digit.into()) {
            Some(old) if old == digit.into() => return Ok(()),
            Some(_) if std::mem::replace(since, self.now) == self.now => {
                return Err(self.blurred(column));
            }
            _ => {}
        }
        sink.change(signal, Value::Scalar(digit))
    }

    #[inline(never)]
    fn set_bus(&mut self, column: usize, cell: &[u8], sink: &mut impl Sink) -> Result<(), Fault> {
        let Column::Bus { signal, width, base } = self.table.columns[column] else {
            return Ok(());
        };
        let cell = cell.trim_ascii();
        let Some(value) = cells::number(cell, base) else {
            self.values[column].0 = None;
            return match is_unknown(cell) {
                true if base == 2 && cell.len() == width as usize => {
                    sink.change(signal, Value::Vector(cell))
                }
                true => sink.change(signal, Value::Vector(b"x")),
                false => Err(self.refuse(column, cell, &format!("a number in base {base}"))),
            };
        };
        if self.values[column].0.replace(value) == Some(value) {
            return Ok(());
        }
        if !cell.starts_with(b"-") && value.checked_shr(width).is_some_and(|rest| rest != 0) {
            return Err(self.refuse(column, cell, &format!("a number of {width} bits")));
        }
        self.digits.clear();
        self.digits.extend((0..width).rev().map(|bit| b'0' | (value >> bit & 1) as u8));
        sink.change(signal, Value::Vector(&self.digits))
    }

    #[cold]
    fn refuse(&self, column: usize, cell: &[u8], expected: &str) -> Fault {
        let name = excerpt(self.table.names[column].as_bytes());
        Fault::new(format!("{} in the column {name} is not {expected}", excerpt(cell.trim_ascii())))
    }

    #[cold]
    fn blurred(&self, column: usize) -> Fault {
        Fault::new(format!(
            "{} changes twice at one time, so the times have lost digits; a spreadsheet saves \
             only those that it shows",
            excerpt(self.table.names[column].as_bytes())
        ))
    }
}
