//! Works out from a table's first lines how it is laid out: its separator, heading and columns.

use std::collections::BTreeSet;

use super::cells::{self, Splitter};
use crate::trace::changes::{Fault, SignalId, excerpt};
use crate::trace::header::sample_rate;
use crate::trace::reference::split_range;

const MAX_PREAMBLE: usize = 200;
const MAX_COLUMNS: usize = 4096;
/// The rows from which the kind of each column is judged.
const SAMPLED: usize = 500;
/// Wider columns are left out.
const MAX_WIDTH: u32 = 128;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Column {
    /// A time, a count, or anything that holds no levels.
    Other,
    Bit(SignalId),
    Bus {
        signal: SignalId,
        width: u32,
        base: u32,
    },
}

pub(super) struct Table {
    pub(super) separator: u8,
    /// The lines before the first row.
    pub(super) skipped: usize,
    pub(super) columns: Vec<Column>,
    pub(super) names: Vec<String>,
    /// The column of the time or the sample's number. Without one, the rows are counted.
    pub(super) clock: Option<usize>,
    /// The power of ten that makes picoseconds of it, if it is a time.
    pub(super) power: Option<i32>,
    /// Its value in the first row.
    pub(super) first: i128,
    /// The column that counts from 0 again in each window of samples.
    pub(super) window: Option<usize>,
    pub(super) is_on_chip: bool,
    pub(super) sample_rate: Option<f64>,
}

/// Whether a line of the body holds no row.
pub(super) fn is_filler(line: &[u8], separator: u8) -> bool {
    let is_blank = |&byte: &u8| byte == separator || byte == b'"' || byte <= b' ' || byte == 0x1A;
    line.iter().all(is_blank)
        || line.starts_with(b"#")
        || line.starts_with(b"; ")
        || line.starts_with(b"META ")
}

impl Table {
    pub(super) fn find(lines: &[&[u8]]) -> Result<Self, Fault> {
        // A decimal comma splits a row too, but into fewer values than the true separator does.
        let candidates = b" |\t;,".iter().filter_map(|&s| Some((first_row(lines, s)?, s)));
        let Some(((_, skipped), separator)) = candidates.max_by_key(|((values, _), _)| *values)
        else {
            let first = lines.iter().find(|line| !line.trim_ascii().is_empty());
            let first = excerpt(first.copied().unwrap_or_default());
            return Err(refuse_decoded(&first).unwrap_or_else(|| {
                Fault::foreign(&format!("it starts with {first}, and no row of levels follows"))
            }));
        };
        let mut splitter = Splitter::new(separator);
        let rows = lines[skipped..].iter().filter(|line| !is_filler(line, separator));
        let mut rows: Vec<Vec<String>> = rows.take(SAMPLED).map(|l| splitter.cells(l)).collect();
        let count = filled(&rows[0]);
        if count > MAX_COLUMNS {
            let message = format!("the row has more than {MAX_COLUMNS} columns");
            return Err(Fault::new(message).at_line(skipped + 1));
        }
        // The others are faults, which are reported when the reading gets there.
        rows.retain(|row| filled(row) == count);
        let heading = Heading::read(&lines[..skipped], &mut splitter, count);
        if let Some(fault) = refuse_decoded(&heading.names.join(",")) {
            return Err(fault);
        }
        let mut times = heading.names.iter().filter(|name| counter(name) == Some(Counter::Time));
        if times.next().is_some_and(|first| times.any(|other| other == first)) {
            let message = "each channel of this table has its own column of times; export it with \
                           one for all channels, or as a VCD";
            return Err(Fault::new(message));
        }
        let mut table = Self {
            separator,
            skipped,
            columns: Vec::new(),
            clock: None,
            power: None,
            first: 0,
            window: heading.names.iter().position(|n| n.eq_ignore_ascii_case("sample in window")),
            is_on_chip: false,
            sample_rate: sample_rate(&heading.text).or(rate_of_increment(&heading.text)),
            names: heading.names.clone(),
        };
        table.find_clock(&heading, &rows)?;
        table.find_signals(&heading, &rows);
        Ok(table)
    }

    fn find_clock(&mut self, heading: &Heading, rows: &[Vec<String>]) -> Result<(), Fault> {
        let cells = |column: usize| rows.iter().map(move |row| row[column].as_str());
        let is_bit = |column| cells(column).all(|cell| cells::level(cell.as_bytes()).is_some());
        let named =
            |kind| (0..self.names.len()).find(|&column| counter(&self.names[column]) == kind);
        let value = |cell: &str| cells::time(cell.as_bytes(), 12);
        let rises = || !is_bit(0) && cells(0).map(value).is_sorted();
        self.clock =
            named(Some(Counter::Time)).or(named(Some(Counter::Samples))).or(rises().then_some(0));
        let Some(column) = self.clock else {
            return Ok(());
        };
        let is_signal_tap = self.names[column].to_lowercase().starts_with("time unit");
        self.is_on_chip = self.window.is_some() || is_signal_tap;
        let is_whole = cells(column).all(|cell| cell.parse::<i64>().is_ok());
        // The unit stands in the name, or by itself in a row of units.
        let units =
            heading.rows.iter().map(|row| &row[column]).filter(|cell| words(cell).count() == 1);
        let stated =
            units.chain([&self.names[column]]).flat_map(|cell| words(cell)).find_map(cells::unit);
        let counts = || cells(column).filter_map(|cell| cell.parse::<i64>().ok());
        let is_sigroks = heading.text.contains("libsigrok") || heading.text.contains("meta sample");
        self.power = match (stated, self.sample_rate) {
            // SignalTap calls a sample 1 ns until it is told its clock.
            _ if is_signal_tap && counts().zip(counts().skip(1)).all(|(a, b)| a + 1 == b) => None,
            (Some(power), _) => Some(power),
            _ if counter(&self.names[column]) == Some(Counter::Samples) => None,
            _ if !is_whole => Some(12),
            // sigrok counts in the largest unit that is no longer than a sample.
            (None, Some(rate)) if is_sigroks => Some(12 - 3 * (rate.log10() / 3.0).ceil() as i32),
            (None, _) => None,
        };
        if is_sigroks && rows.len() > 2 && cells(column).all(|cell| cell == "0") {
            // sigrok-cli 0.7 writes 0 for each time if it learns the rate late.
            if rows.windows(2).all(|pair| pair[0] != pair[1]) {
                let message = "every time is 0; check the sigrok session itself, or export a VCD";
                return Err(Fault::new(message).at_line(self.skipped + 1));
            }
            (self.clock, self.power) = (None, None);
        }
        self.first = cells::time(rows[0][column].as_bytes(), self.power.unwrap_or(0)).unwrap_or(0);
        Ok(())
    }

    fn find_signals(&mut self, heading: &Heading, rows: &[Vec<String>]) {
        let radices = heading.rows.iter().find(|row| is_radix_row(row));
        let (mut signal, mut seen) = (0, BTreeSet::new());
        for (column, name) in self.names.iter_mut().enumerate() {
            let cells = || rows.iter().map(|row| row[column].as_bytes());
            let known = || cells().filter(|cell| !super::is_unknown(cell));
            let all_in = |base| known().all(|cell| cells::number(cell, base).is_some());
            let is_counter = counter(name).is_some() || self.clock == Some(column);
            *name = name.replace("..", ":");
            if name.is_empty() || !seen.insert(name.clone()) {
                *name = format!("column_{}", column + 1);
            }
            let width = split_range(name).map(|(_, (left, right))| left.abs_diff(right));
            let radix = radices.map_or(String::new(), |row| row[column].to_lowercase());
            let base = match radix.rsplit(' ').next().unwrap_or_default() {
                "binary" => 2,
                "octal" => 8,
                "signed" | "unsigned" => 10,
                "hex" => 16,
                _ if name.to_lowercase().contains("hex") || !all_in(10) && !all_in(2) => 16,
                _ if all_in(2) && known().all(|cell| cell.len() as u32 > width.unwrap_or(1)) => 2,
                // Vivado before 2017 wrote hex, and no row of radices.
                _ if self.window.is_some() => 16,
                _ => 10,
            };
            // A column of levels with a damaged cell is still one, so that the fault is reported.
            let levels = cells().filter(|cell| cells::level(cell).is_some()).count();
            let is_bit = levels == rows.len()
                || 2 * levels > rows.len() && (levels + 1 == rows.len() || !all_in(base));
            self.columns.push(match width {
                _ if is_counter => Column::Other,
                None | Some(0) if is_bit => Column::Bit(signal),
                Some(span @ 1..MAX_WIDTH) if radix != "ascii" => {
                    Column::Bus { signal, width: span + 1, base }
                }
                None if all_in(base) => Column::Bus { signal, width: 32, base },
                _ => Column::Other,
            });
            signal += u32::from(self.columns[column] != Column::Other);
        }
    }
}

/// The number of values in the first row that this separator gives, and that row's line.
fn first_row(lines: &[&[u8]], separator: u8) -> Option<(usize, usize)> {
    let mut splitter = Splitter::new(separator);
    let mut values = |line: &[u8]| {
        let cells = splitter.cells(line);
        let cells = &cells[..filled(&cells)];
        let is_number =
            |cell: &String| !cell.ends_with(',') && cells::time(cell.as_bytes(), 0).is_some();
        let is_level = |cell: &String| cells::level(cell.as_bytes()).is_some();
        let is_value = |cell: &&String| {
            is_number(cell)
                || is_level(cell)
                || super::is_unknown(cell.as_bytes())
                || cells::number(cell.as_bytes(), 16).is_some()
        };
        let count = cells.iter().filter(is_value).count();
        // Channels may be called 0, 1, 2 and so on.
        let is_heading = cells.len() > 2 && (0..).zip(cells).all(|(n, c)| c.parse() == Ok(n));
        // A first row whose time is damaged is still the first row, and a fault.
        let starts_well = cells.first().is_some_and(|first| is_number(first) || is_level(first))
            || cells.len() > 3 && cells[1..].iter().all(is_level);
        let is_named = cells.iter().any(|cell| counter(cell).is_some() || cell == "Increment");
        (starts_well && count >= 2 && 2 * count > cells.len() && !is_heading && !is_named)
            .then_some(count)
    };
    let lines = lines.iter().enumerate().take(MAX_PREAMBLE);
    let mut lines = lines.filter(|(_, line)| !is_filler(line, separator));
    lines.find_map(|(number, line)| Some((values(line)?, number)))
}

/// The number of cells, less empty ones at the end.
fn filled(row: &[String]) -> usize {
    row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// What stands above the first row.
struct Heading {
    /// All of it, in lower case.
    text: String,
    /// The lines that have a cell for each column.
    rows: Vec<Vec<String>>,
    names: Vec<String>,
}

impl Heading {
    fn read(lines: &[&[u8]], splitter: &mut Splitter, count: usize) -> Self {
        let text = String::from_utf8_lossy(&lines.join(&b'\n')).into_owned();
        let mut rows = Vec::new();
        for line in lines.iter().filter(|line| !line.starts_with(b"; ")) {
            let mut row = splitter.cells(line.strip_prefix(b"#").unwrap_or(line));
            let is_unit =
                row.first().is_some_and(|first| words(first).all(|w| cells::unit(w).is_some()));
            if row.len() >= count && (filled(&row) >= count || is_unit && filled(&row) > 0) {
                row.truncate(count);
                rows.push(row);
            }
        }
        let is_names = |row: &&Vec<String>| {
            let is_unit =
                |cell: &String| words(cell).all(|w| w == "logic" || cells::unit(w).is_some());
            !is_radix_row(row) && !row[1..].iter().all(is_unit)
        };
        let has_counter = |row: &&Vec<String>| row.iter().any(|name| counter(name).is_some());
        let names = rows.iter().filter(is_names).rfind(has_counter).or(rows.iter().rfind(is_names));
        let names = names.cloned().unwrap_or_else(|| {
            // sigrok heads each column with its kind, and names the channels in a comment.
            let listed =
                text.lines().find_map(|line| line.strip_prefix("; Channels (")?.split_once(": "));
            let listed: Vec<&str> =
                listed.map_or(Vec::new(), |(_, list)| list.split(", ").collect());
            let unlisted = count.saturating_sub(listed.len());
            let name = |column: usize| match column.checked_sub(unlisted) {
                Some(channel) => listed[channel].trim().to_owned(),
                None => {
                    let kind = rows.last().map(|row| row[column].clone());
                    kind.filter(|kind| counter(kind).is_some()).unwrap_or_default()
                }
            };
            (0..count).map(name).collect()
        });
        Self { text: text.to_lowercase(), rows, names }
    }
}

/// Rigol's scopes count samples, and give their period in seconds under the heading `Increment`.
fn rate_of_increment(heading: &str) -> Option<f64> {
    let mut lines = heading.lines().map(|line| line.split(',').map(str::trim));
    let column = lines.next()?.position(|name| name == "increment")?;
    let period: f64 = lines.next()?.nth(column)?.parse().ok()?;
    (1e-12..=1.0).contains(&period).then(|| period.recip().round())
}

fn is_radix_row(row: &[String]) -> bool {
    let radices = ["hex", "binary", "octal", "signed", "unsigned", "ascii"];
    row[1..].iter().all(|cell| radices.iter().any(|radix| radix.eq_ignore_ascii_case(cell)))
        || row[0].to_lowercase().starts_with("radix")
}

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_alphanumeric() && c != '\u{fffd}').filter(|word| !word.is_empty())
}

#[derive(Clone, Copy, PartialEq)]
enum Counter {
    Time,
    Samples,
}

/// What a column with this name counts. Signals such as `time_out` and `sample_en` count nothing.
fn counter(name: &str) -> Option<Counter> {
    let name = name.to_lowercase();
    let mut words = words(&name);
    let kind = match words.next()? {
        "time" | "times" | "timestamp" | "t" | "zeit" | "temps" => Counter::Time,
        first if first.ends_with("seconds") => Counter::Time,
        "sample" | "samples" | "index" => Counter::Samples,
        _ => return None,
    };
    let usual = ["in", "buffer", "window", "unit", "stamp", "number", "no", "index", "count"];
    words.all(|word| usual.contains(&word) || cells::unit(word).is_some()).then_some(kind)
}

/// The table of a protocol decoder has bytes, and no edges to check.
fn refuse_decoded(heading: &str) -> Option<Fault> {
    let heading = heading.to_lowercase();
    ["packet id", "start_time", "analyzer name"].iter().any(|sign| heading.contains(sign)).then(
        || Fault::new("this table holds a decoder's bytes and no edges; export the raw channels"),
    )
}
