//! Motorola S-records: `S`, a type digit, then a length, an address, data and a checksum.

use super::characters::{check_hex, hex_bytes, push_hex, quote, records};
use super::{DUMP_LINE_BYTES, Flaw, Layout};

enum Record {
    Header,
    Data { address: u64, data: Vec<u8> },
    Count(u64),
    End,
}

pub(super) fn parse(text: &str, layout: &mut Layout) -> Result<(), Flaw> {
    let (mut last, mut data_records) = (1, 0);
    let (mut counted, mut ended) = (false, false);
    for (line, record) in records(text) {
        let flaw = |message| Flaw::at(line, message);
        let record = decode(&record).map_err(flaw)?;
        if ended {
            return Err(flaw(format!(
                "a record follows the closing record of line {last}; to join two files, delete \
                 that line"
            )));
        }
        last = line;
        match record {
            Record::Header => {}
            Record::Data { address, data } => {
                layout.place(address, &data).map_err(flaw)?;
                (data_records, counted) = (data_records + 1, false);
            }
            Record::Count(count) if count == data_records => counted = true,
            Record::Count(count) => {
                return Err(flaw(format!(
                    "this record counts {count} data records, but {data_records} come before it"
                )));
            }
            Record::End => ended = true,
        }
    }
    // A file with no entry point may close with its count alone.
    if ended || counted {
        Ok(())
    } else {
        Err(Flaw::at(last, "the file is cut off: the closing record (S7, S8 or S9) is missing"))
    }
}

fn decode(record: &str) -> Result<Record, String> {
    let &[b'S' | b's', kind @ (b'0'..=b'3' | b'5'..=b'9'), ..] = record.as_bytes() else {
        let found = quote(record);
        return Err(format!("an S-record starts with S0 to S3 or S5 to S9, not {found}"));
    };
    check_hex(&record[2..])?;
    let bytes: Vec<u8> = hex_bytes(&record[2..]).collect();
    let address_bytes = match kind {
        b'3' | b'7' => 4,
        b'2' | b'6' | b'8' => 3,
        _ => 2,
    };
    let (body, stated) = match &bytes[..] {
        [length, body @ .., stated]
            if usize::from(*length) == body.len() + 1 && body.len() >= address_bytes =>
        {
            (body, *stated)
        }
        _ => return Err("the record is damaged or cut off: its length is wrong".into()),
    };
    let right = checksum(body);
    if stated != right {
        return Err(format!(
            "bad checksum: the record ends in {stated:02X}h, but its bytes need {right:02X}h"
        ));
    }
    let (address, data) = body.split_at(address_bytes);
    let address = address.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    Ok(match kind {
        b'0' => Record::Header,
        b'1'..=b'3' => Record::Data { address, data: data.to_vec() },
        b'5' | b'6' => Record::Count(address),
        _ => Record::End,
    })
}

/// The checksum of a record with this address and data. It covers the length byte too.
fn checksum(body: &[u8]) -> u8 {
    let length = body.len() as u8 + 1;
    !body.iter().fold(length, |sum, &byte| sum.wrapping_add(byte))
}

pub(super) fn encode(data: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(3 * data.len());
    let mut write = |kind: u8, body: &[u8]| {
        out.extend([b'S', kind]);
        push_hex(&mut out, body.len() as u8 + 1);
        for &byte in body {
            push_hex(&mut out, byte);
        }
        push_hex(&mut out, checksum(body));
        out.push(b'\n');
    };
    write(b'0', &[0; 2]);
    for (index, line) in data.chunks(DUMP_LINE_BYTES).enumerate() {
        let address = (index * DUMP_LINE_BYTES) as u32;
        write(b'3', &[&address.to_be_bytes(), line].concat());
    }
    write(b'7', &[0; 4]);
    out
}
