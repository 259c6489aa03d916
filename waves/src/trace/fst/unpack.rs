//! Unpacks the tables of an FST block, and reads their numbers.

use std::io::{self, Read};

use flate2::read::ZlibDecoder;

use super::blocks::{MAX_TABLE, bounded, varint};

pub(super) fn invalid() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

/// A table that is stored as it is if packing gained nothing.
pub(super) fn table<'a>(packed: impl Read + 'a, is_plain: bool) -> Box<dyn Read + 'a> {
    if is_plain { Box::new(packed) } else { Box::new(ZlibDecoder::new(packed)) }
}

/// One signal's changes, which start with their unpacked size, or with 0 if they are not packed.
pub(super) fn signal(mut packed: &[u8], method: u8) -> io::Result<Vec<u8>> {
    // No method packs better than deflate's 1032 to 1, so a damaged size asks for little memory.
    let limit = MAX_TABLE.min(packed.len() as u64 * 1032);
    let size = bounded(varint(&mut packed)?, limit)? as usize;
    let bytes = match method {
        _ if size == 0 => return Ok(packed.to_vec()),
        b'4' => lz4_flex::decompress(packed, size).map_err(|_| invalid())?,
        b'F' => fast_lz(packed, size).ok_or_else(invalid)?,
        _ => {
            let mut bytes = Vec::with_capacity(size);
            flate2::bufread::ZlibDecoder::new(packed).take(size as u64).read_to_end(&mut bytes)?;
            bytes
        }
    };
    if bytes.len() == size { Ok(bytes) } else { Err(invalid()) }
}

/// FastLZ: runs of literal bytes, and copies of earlier output. Level 2 has longer and farther ones.
fn fast_lz(packed: &[u8], size: usize) -> Option<Vec<u8>> {
    let is_level_2 = packed.first()? >> 5 == 1;
    let mut input = packed.iter().map(|&byte| usize::from(byte));
    let mut output = Vec::with_capacity(size);
    let mut next = input.next().map(|first| first & 31);
    while let Some(code) = next {
        if code < 32 {
            output.extend(input.by_ref().take(code + 1).map(|byte| byte as u8));
        } else {
            let mut length = (code >> 5) + 2;
            let mut goes_on = code >> 5 == 7;
            while goes_on {
                let more = input.next()?;
                length += more;
                goes_on = is_level_2 && more == 255;
            }
            let mut distance = (code & 31) << 8 | input.next()?;
            if is_level_2 && distance == 8191 {
                distance += input.next()? << 8 | input.next()?;
            }
            let from = output.len().checked_sub(distance + 1)?;
            (output.len() + length <= size).then_some(())?;
            (from..from + length).for_each(|at| output.push(output[at]));
        }
        next = input.next();
    }
    Some(output)
}

/// The number at `at`, which moves past it.
#[inline(always)]
pub(super) fn number_at(bytes: &[u8], at: &mut usize) -> Option<u64> {
    let first = *bytes.get(*at)?;
    *at += 1;
    let (mut value, mut byte, mut shift) = (u64::from(first & 0x7F), first, 0);
    while byte >= 0x80 {
        (byte, shift) = (*bytes.get(*at)?, shift + 7);
        value |= u64::from(byte & 0x7F).checked_shl(shift)?;
        *at += 1;
    }
    Some(value)
}

/// A table of numbers, unpacked a piece at a time.
pub(super) struct Numbers<'a> {
    input: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    at: usize,
}

impl<'a> Numbers<'a> {
    pub(super) fn new(input: Box<dyn Read + 'a>) -> Self {
        Self { input, buffer: Vec::new(), at: 0 }
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> Option<u64> {
        const LONGEST: usize = 10;
        if self.at + LONGEST > self.buffer.len() {
            self.refill()?;
        }
        number_at(&self.buffer, &mut self.at)
    }

    #[cold]
    fn refill(&mut self) -> Option<usize> {
        self.buffer.drain(..std::mem::take(&mut self.at));
        self.input.by_ref().take(64 << 10).read_to_end(&mut self.buffer).ok()
    }
}
