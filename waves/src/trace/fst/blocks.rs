//! Walks an FST file's chain of blocks before the reader sees it.
//!
//! The reader trusts the lengths in the file: a damaged one would make it loop for ever or ask for
//! more memory than there is. It also keeps the `$dumpoff` periods to itself.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::read::GzDecoder;

use crate::trace::changes::Fault;
use crate::trace::input::spool;

const HEADER: u8 = 0;
const BLACKOUT: u8 = 2;
const GEOMETRY: u8 = 3;
const CHANGES: [u8; 3] = [1, 5, SIGNED_INDEX];
/// The newest kind of block of changes.
pub(super) const SIGNED_INDEX: u8 = 8;
const HIERARCHY: [u8; 2] = [4, 6];
const HIERARCHY_PACKED_TWICE: u8 = 7;
const WRAPPER: u8 = 254;
const UNFINISHED: u8 = 255;

/// No table in a block may unpack to more bytes or entries than this.
pub(super) const MAX_TABLE: u64 = 1 << 30;

/// A block whose sizes the survey has checked.
pub(super) struct Block {
    pub(super) kind: u8,
    pub(super) start: u64,
    pub(super) end: u64,
}

pub(super) struct Survey {
    /// The file without its gzip wrapper, if it had one.
    pub(super) file: File,
    /// The writer closed the file: the signals' names and widths are in it.
    pub(super) complete: bool,
    /// When recording stopped (false) and resumed (true).
    pub(super) switches: Vec<(u64, bool)>,
    pub(super) changes: Vec<Block>,
}

pub(super) fn survey(file: File) -> Result<Survey, Fault> {
    let file = unwrapped(file)?;
    let size = file.metadata()?.len();
    let mut input = BufReader::new(&file);
    let (mut geometry, mut hierarchy, mut switches) = (false, false, Vec::new());
    let (mut start, mut changes) = (0, Vec::new());
    while start < size {
        input.seek(SeekFrom::Start(start))?;
        let cut_off = || Fault::cut_off(&format!("in the block at byte {start}; {ADVICE}"));
        let [kind] = array(&mut input).map_err(|_| cut_off())?;
        let length = number(&mut input).map_err(|_| cut_off())?;
        if kind == UNFINISHED && length == 0 {
            break;
        }
        if length >= size - start {
            return Err(cut_off());
        }
        let end = start + 1 + length;
        geometry |= kind == GEOMETRY;
        hierarchy |= HIERARCHY.contains(&kind) || kind == HIERARCHY_PACKED_TWICE;
        let sound = length >= 8
            && (kind == HEADER) == (start == 0)
            && inspect(&mut input, kind, end, &mut switches).is_ok()
            && input.stream_position()? <= end;
        if !sound {
            return Err(Fault::new(format!("the FST block at byte {start} is damaged")));
        }
        changes.extend(CHANGES.contains(&kind).then_some(Block { kind, start, end }));
        start = end;
    }
    Ok(Survey { file, complete: geometry && hierarchy, switches, changes })
}

pub(super) const ADVICE: &str = "an FST file gets its signal names when the simulation closes it, \
    so end the simulation with $finish, or record a VCD";

fn unwrapped(mut file: File) -> Result<File, Fault> {
    file.rewind()?;
    // The type, the packed and the unpacked length.
    match array::<17>(&mut file) {
        Ok([WRAPPER, ..]) => spool(GzDecoder::new(file)),
        _ => Ok(file),
    }
}

/// Checks the sizes by which the reader allocates.
fn inspect(
    input: &mut (impl Read + Seek),
    kind: u8,
    end: u64,
    switches: &mut Vec<(u64, bool)>,
) -> io::Result<()> {
    match kind {
        HEADER | UNFINISHED => {}
        BLACKOUT => {
            let mut time = 0_u64;
            for _ in 0..bounded(varint(input)?, end)? {
                let [active] = array(input)?;
                time = time.saturating_add(varint(input)?);
                switches.push((time, active != 0));
            }
        }
        GEOMETRY => {
            let unpacked = bounded(number(input)?, MAX_TABLE)?;
            bounded(number(input)?, unpacked)?;
        }
        HIERARCHY_PACKED_TWICE => {
            bounded(number(input)?, MAX_TABLE)?;
            bounded(varint(input)?, MAX_TABLE)?;
        }
        _ if HIERARCHY.contains(&kind) => drop(bounded(number(input)?, MAX_TABLE)?),
        _ if CHANGES.contains(&kind) => inspect_changes(input, end)?,
        _ => return Err(io::ErrorKind::InvalidData.into()),
    }
    Ok(())
}

fn inspect_changes(input: &mut (impl Read + Seek), end: u64) -> io::Result<()> {
    // After two times and a size come the first values: unpacked size, packed size, signals.
    array::<24>(input)?;
    bounded(varint(input)?, MAX_TABLE)?;
    let packed = bounded(varint(input)?, end)?;
    let signals = bounded(varint(input)?, MAX_TABLE)?;
    input.seek(SeekFrom::Current(packed as i64))?;
    bounded(varint(input)?, signals)?;
    // The block ends with the length of its index, the time table, and that table's sizes.
    let sizes = end.saturating_sub(24);
    input.seek(SeekFrom::Start(sizes))?;
    let unpacked = bounded(number(input)?, MAX_TABLE)?;
    let packed = bounded(number(input)?, sizes.saturating_sub(8))?;
    bounded(number(input)?, unpacked)?;
    input.seek(SeekFrom::Start(sizes.saturating_sub(packed + 8)))?;
    bounded(number(input)?, end).map(drop)
}

pub(super) fn bounded(value: u64, limit: u64) -> io::Result<u64> {
    match value <= limit {
        true => Ok(value),
        false => Err(io::ErrorKind::InvalidData.into()),
    }
}

pub(super) fn array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

pub(super) fn number(input: &mut impl Read) -> io::Result<u64> {
    array(input).map(u64::from_be_bytes)
}

pub(super) fn varint(input: &mut impl Read) -> io::Result<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let [byte] = array(input)?;
        value |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(io::ErrorKind::InvalidData.into())
}
