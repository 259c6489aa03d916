//! Intel HEX, with 16-bit, segmented and 32-bit addresses.
//!
//! In Quartus's kind an address counts words, and each word has its high byte first.

use ihex::{ReaderError, Record, WriterError};

use super::characters::{check_hex, quote, records};
use super::{ByteOrder, DUMP_LINE_BYTES, Flaw, ImageOptions, Layout};

/// What a record's own 16-bit address can reach.
const SEGMENT_BYTES: usize = 1 << 16;

/// So many records show how a file counts its addresses.
const TELLING_RECORDS: usize = 256;

pub(super) fn parse(text: &str, options: &ImageOptions, layout: &mut Layout) -> Result<(), Flaw> {
    let (stated, shown) = (usize::from(options.width), word_bytes(text));
    if shown == Some(stated) {
        return place_records(text, stated, options.byte_order, layout);
    }
    let advice = shown.filter(|&width| width > 1).map(|width| {
        format!("if its addresses count words, as Quartus's do, set image_width to {width}")
    });
    place_records(text, 1, options.byte_order, layout).map_err(|mut flaw| {
        flaw.message.extend(advice.iter().map(|advice| format!("; {advice}")));
        flaw
    })?;
    match advice {
        Some(advice) => layout.note(format!("its records overlap; {advice}")),
        None if stated > 1 => {
            layout.note("its addresses are taken to count bytes, whatever image_width is".into());
        }
        None => {}
    }
    Ok(())
}

/// The bytes for each address, if the records that touch or overlap all agree on that.
fn word_bytes(text: &str) -> Option<usize> {
    let spans = records(text).take(TELLING_RECORDS).map(|(_, record)| match decode(&record) {
        Ok(Record::Data { offset, value }) => Some((usize::from(offset), value.len())),
        _ => None,
    });
    let spans: Vec<_> = spans.collect();
    let mut widths = spans.windows(2).filter_map(|pair| {
        let ((first, length), (second, _)) = pair[0].zip(pair[1])?;
        let step = first.abs_diff(second);
        (1..=length).contains(&step).then(|| length.is_multiple_of(step).then(|| length / step))
    });
    let first = widths.next()?;
    first.filter(|_| widths.all(|width| width == first))
}

fn place_records(
    text: &str,
    width: usize,
    order: ByteOrder,
    layout: &mut Layout,
) -> Result<(), Flaw> {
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
            Record::Data { offset, mut value } if width > 1 => {
                if !value.len().is_multiple_of(width) {
                    return Err(flaw(format!("the record is not whole words of {width} bytes")));
                }
                if order == ByteOrder::Little {
                    value.chunks_mut(width).for_each(<[u8]>::reverse);
                }
                layout.place((origin + u64::from(offset)) * width as u64, &value).map_err(flaw)?;
            }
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
