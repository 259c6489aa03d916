//! The times that the basic table counts in units, and cautious ones for tables without them.

use super::draft::Draft;
use super::tables::{Tables, Word};
use crate::base::Time;

/// A part file takes nothing longer.
const LONGEST: Time = Time::from_ms(10_000_000);

const ERASE_UNITS: [Time; 4] =
    [Time::from_ms(1), Time::from_ms(16), Time::from_ms(128), Time::from_ms(1000)];
const CHIP_UNITS: [Time; 4] =
    [Time::from_ms(16), Time::from_ms(256), Time::from_ms(4000), Time::from_ms(64_000)];
const PAGE_UNITS: [Time; 2] = [Time::from_us(8), Time::from_us(64)];
const DELAY_UNITS: [Time; 4] =
    [Time::from_ns(128), Time::from_us(1), Time::from_us(8), Time::from_us(64)];

/// A count less one in five bits from `low` on, and above it the number of its unit.
fn counted(word: Word, low: u32, units: &[Time]) -> Time {
    let unit = word.bits(low + 4 + units.len().ilog2(), low + 5);
    units[unit as usize] * u64::from(word.bits(low + 4, low) + 1)
}

/// The time of a suspend, or of the way out of deep power-down, as a part file spells it.
pub(super) fn delay(word: Word, low: u32) -> String {
    spelled(counted(word, low, &DELAY_UNITS))
}

fn spelled(time: Time) -> String {
    format!("\"{}\"", time.min(LONGEST).to_string().replace(' ', "").replace('µ', "u"))
}

/// A typical time and its maximum, by the multiplier at the start of `word`.
fn stated(typ: Time, word: Word) -> (Time, Time) {
    (typ, typ * u64::from(2 * (word.bits(3, 0) + 1)))
}

fn write(name: &str, stated: Option<(Time, Time)>, guess: (Time, Time), draft: &mut Draft) {
    let ((typ, max), source) = match stated {
        Some(times) => (times, "the SFDP table"),
        None => (guess, "a cautious guess"),
    };
    let (typ, max) = (spelled(typ), spelled(max));
    draft.set("cycles", name, format!("{{ typ = {typ}, max = {max}, source = \"{source}\" }}"));
}

/// The cycle of an erase of `size` bytes, which is one of the table's types from 0 to 3, or none.
pub(super) fn erase(tables: &Tables, name: &str, kind: Option<u32>, size: u32, draft: &mut Draft) {
    let times = tables.basic.filled(10).zip(kind);
    let times = times.map(|(word, kind)| stated(counted(word, 4 + 7 * kind, &ERASE_UNITS), word));
    let typ = Time::from_ms(50 + 5 * u64::from(size >> 10));
    write(name, times, (typ, typ * 12), draft);
}

/// `tPP`, `tCE` and `tW`.
pub(super) fn others(tables: &Tables, size: u32, draft: &mut Draft) {
    let words = tables.basic.filled(10).zip(tables.basic.filled(11));
    if words.is_none() {
        draft.note("The table has no cycle times: they are cautious guesses.");
    }
    let page = words.map(|(_, word)| stated(counted(word, 8, &PAGE_UNITS), word));
    write("tPP", page, (Time::from_ms(1), Time::from_ms(5)), draft);
    let chip = words.map(|(erases, word)| stated(counted(word, 24, &CHIP_UNITS), erases));
    let typ = Time::from_ms(8 * u64::from(size >> 10));
    write("tCE", chip, (typ, typ * 4), draft);
    write("tW", None, (Time::from_ms(10), Time::from_ms(40)), draft);
}
