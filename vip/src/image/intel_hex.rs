//! Intel HEX, with 16-bit, segmented and 32-bit addresses.

use ihex::{ReaderError, Record, WriterError};

use super::characters::{check_hex, quote, records};
use super::{DUMP_LINE_BYTES, Flaw, Layout};

/// What a record's own 16-bit address can reach.
const SEGMENT_BYTES: usize = 1 << 16;

pub(super) fn parse(text: &str, layout: &mut Layout) -> Result<(), Flaw> {
    let (mut origin, mut segmented) = (0, false);
    let (mut last, mut ended) = (1, false);
    for (line, record) in records(text) {
        let flaw = |message| Flaw::at(line, message);
        let record = decode(&record).map_err(flaw)?;
        if ended && record != Record::EndOfFile {
            return Err(flaw(format!(
                "a record follows the end-of-file record of line {last}; to join two files, \
                 delete that line"
            )));
        }
        last = line;
        match record {
            Record::Data { offset, value } => {
                // A segmented address wraps inside its segment; a linear one carries on.
                let room = SEGMENT_BYTES - usize::from(offset);
                let (data, wrapped) = match value.split_at_checked(room) {
                    Some(parts) if segmented => parts,
                    _ => (&value[..], &[][..]),
                };
                let address = origin + u64::from(offset);
                layout.place(address, data).map_err(flaw)?;
                layout.place(origin, wrapped).map_err(flaw)?;
            }
            Record::ExtendedSegmentAddress(segment) => {
                (origin, segmented) = (u64::from(segment) << 4, true);
            }
            Record::ExtendedLinearAddress(upper) => {
                (origin, segmented) = (u64::from(upper) << 16, false);
            }
            Record::StartSegmentAddress { .. } | Record::StartLinearAddress(_) => {}
            Record::EndOfFile => ended = true,
        }
    }
    if ended {
        Ok(())
    } else {
        Err(Flaw::at(last, "the file is cut off: the end-of-file record `:00000001FF` is missing"))
    }
}

fn decode(record: &str) -> Result<Record, String> {
    let Some(digits) = record.strip_prefix(':') else {
        let found = quote(record);
        return Err(format!("an Intel HEX record starts with `:`, not {found}"));
    };
    check_hex(digits)?;
    Record::from_record_string(record).map_err(|error| match error {
        ReaderError::ChecksumMismatch(right, stated) => format!(
            "bad checksum: the record ends in {stated:02X}h, but its bytes need {right:02X}h"
        ),
        ReaderError::UnsupportedRecordType(kind) => {
            format!("record type {kind:02X} is not one of Intel HEX's 00 to 05")
        }
        other => format!("the record is damaged or cut off: {other}"),
    })
}

pub(super) fn encode(data: &[u8]) -> Result<Vec<u8>, WriterError> {
    let mut out = Vec::with_capacity(3 * data.len());
    let mut write = |record: Record| {
        out.extend(record.to_record_string()?.as_bytes());
        out.push(b'\n');
        Ok(())
    };
    for (upper, segment) in data.chunks(SEGMENT_BYTES).enumerate() {
        write(Record::ExtendedLinearAddress(upper as u16))?;
        for (index, line) in segment.chunks(DUMP_LINE_BYTES).enumerate() {
            write(Record::Data { offset: (index * DUMP_LINE_BYTES) as u16, value: line.to_vec() })?;
        }
    }
    write(Record::EndOfFile)?;
    Ok(out)
}
