//! Decodes an FST block of value changes.
//!
//! A block holds one packed list of changes for each signal, and one table of times. General
//! readers unpack that table whole, at 12 bytes for each time. Here it is streamed, and only the
//! lists of the wanted signals are in memory.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use super::Clock;
use super::blocks::{Block, SIGNED_INDEX, array, bounded, number, varint};
use super::unpack::{self, Numbers, invalid, number_at};
use crate::trace::changes::{Fault, SignalId, Sink, Value};
use crate::trace::echo::escape;

/// Lists wait for their next change in a ring of this many times.
const RING: usize = 1 << 12;
const NONE: u32 = u32::MAX;
/// The header holds the number e here, in the byte order of all reals.
const BYTE_ORDER_AT: u64 = 25;

/// What a signal's values are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Bits(u32),
    Real,
    /// Of this many bytes, or with 0 of any number.
    Text(u32),
}

impl Shape {
    fn length(self) -> usize {
        match self {
            Self::Bits(length) | Self::Text(length) => length as usize,
            Self::Real => 8,
        }
    }
}

/// The changes of one signal in one block.
struct List {
    signal: SignalId,
    shape: Shape,
    bytes: Vec<u8>,
    at: usize,
    /// The number that starts the next change, and that change's index in the table of times.
    code: u64,
    due: u64,
    /// The next list in the same place of the ring.
    next: u32,
}

impl List {
    /// Reads when the next change comes. Returns false after the last one.
    #[inline(always)]
    fn advance(&mut self) -> bool {
        let Some(code) = number_at(&self.bytes, &mut self.at) else {
            return false;
        };
        // The low bits hold a single bit's value, or say how a longer one is written.
        let flags = if matches!(self.shape, Shape::Bits(1)) { 2 << (code & 1) } else { 1 };
        (self.code, self.due) = (code, self.due.saturating_add(code >> flags));
        true
    }
}

/// A block's parts.
struct Contents<'a> {
    start_time: u64,
    /// The values of all signals at that time.
    frame: Vec<u8>,
    lists: Vec<List>,
    steps: Numbers<'a>,
    count: u64,
}

pub(super) struct Decoder<'a> {
    file: &'a File,
    shapes: &'a [Shape],
    wanted: Vec<bool>,
    last_tick: u64,
    is_little_endian: bool,
    is_first: bool,
    digits: Vec<u8>,
    text: Vec<u8>,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(
        mut file: &'a File,
        shapes: &'a [Shape],
        last_tick: u64,
        sink: &impl Sink,
    ) -> Result<Self, Fault> {
        file.seek(SeekFrom::Start(BYTE_ORDER_AT))?;
        Ok(Self {
            is_little_endian: array(&mut file)? == std::f64::consts::E.to_le_bytes(),
            file,
            shapes,
            wanted: (0..shapes.len()).map(|signal| sink.wants(signal as SignalId)).collect(),
            last_tick,
            is_first: true,
            digits: Vec::new(),
            text: Vec::new(),
        })
    }

    pub(super) fn read(
        &mut self,
        block: &Block,
        clock: &mut Clock<'_>,
        sink: &mut impl Sink,
    ) -> Result<(), Fault> {
        let damaged = || Fault::new(format!("the FST block at byte {} is damaged", block.start));
        let Contents { start_time, frame, mut lists, mut steps, count } =
            self.unpack(block).map_err(|_| damaged())?;
        let mut time = if count > 0 { steps.next().ok_or_else(damaged)? } else { u64::MAX };
        if std::mem::take(&mut self.is_first) && time > start_time {
            clock.advance(start_time, sink)?;
            let mut rest = &frame[..];
            for (signal, &shape) in self.shapes.iter().enumerate() {
                let bytes = rest.split_off(..shape.length()).ok_or_else(damaged)?;
                if self.wanted[signal] && !bytes.is_empty() {
                    let value = value(shape, bytes, self.is_little_endian, &mut self.text);
                    sink.change(signal as SignalId, value.ok_or_else(damaged)?)?;
                }
            }
        }
        let mut ring = Box::new([NONE; RING]);
        for (index, list) in (0..).zip(&mut lists) {
            if list.advance() {
                list.next = std::mem::replace(&mut ring[list.due as usize % RING], index);
            }
        }
        for now in 0..count {
            if now > 0 {
                time = steps.next().and_then(|step| time.checked_add(step)).ok_or_else(damaged)?;
            }
            let mut waiting = std::mem::replace(&mut ring[now as usize % RING], NONE);
            if waiting == NONE {
                continue;
            }
            if time > self.last_tick {
                return Err(damaged());
            }
            clock.advance(time, sink)?;
            while let Some(list) = lists.get_mut(waiting as usize) {
                let index = std::mem::replace(&mut waiting, list.next);
                let mut goes_on = true;
                while goes_on && list.due == now {
                    match (list.shape, list.code & 1) {
                        (Shape::Bits(1), 0) => {
                            let digit = b'0' | (list.code >> 1 & 1) as u8;
                            sink.change(list.signal, Value::Scalar(digit))?;
                        }
                        _ => self.longer_change(list, sink).ok_or_else(damaged)??,
                    }
                    goes_on = list.advance();
                }
                if goes_on {
                    list.next = std::mem::replace(&mut ring[list.due as usize % RING], index);
                }
            }
        }
        // A change that is still waiting has a time that the table lacks.
        if ring.iter().all(|&list| list == NONE) { Ok(()) } else { Err(damaged()) }
    }

    /// Hands on any change but that of one bit to 0 or 1. `None` if it is damaged.
    #[inline(never)]
    fn longer_change(
        &mut self,
        list: &mut List,
        sink: &mut impl Sink,
    ) -> Option<Result<(), Fault>> {
        if list.shape == Shape::Bits(1) {
            let digit = b"xzhuwl-x"[(list.code >> 1 & 7) as usize];
            return Some(sink.change(list.signal, Value::Scalar(digit)));
        }
        let (length, is_packed) = match list.shape.length() {
            0 => (usize::try_from(number_at(&list.bytes, &mut list.at)?).ok()?, false),
            length => (length, list.code & 1 == 0),
        };
        let stored = if is_packed { length.div_ceil(8) } else { length };
        let mut bytes = list.bytes.get(list.at..)?.get(..stored)?;
        list.at += stored;
        if is_packed {
            self.digits.clear();
            self.digits.extend((0..length).map(|bit| b'0' | bytes[bit / 8] >> (7 - bit % 8) & 1));
            bytes = &self.digits;
        }
        let value = value(list.shape, bytes, self.is_little_endian, &mut self.text)?;
        Some(sink.change(list.signal, value))
    }

    fn unpack(&self, block: &Block) -> io::Result<Contents<'a>> {
        let mut input = BufReader::new(self.file);
        input.seek(SeekFrom::Start(block.start + 9))?;
        let [start_time, _end_time, _memory] = [(); 3].map(|()| number(&mut input));
        let [unpacked, packed, _signals] = [(); 3].map(|()| varint(&mut input));
        let (unpacked, packed, mut frame) = (unpacked?, packed?, Vec::new());
        let after_frame = input.stream_position()? + packed;
        if self.is_first {
            let table = unpack::table(input.by_ref().take(packed), packed == unpacked);
            table.take(unpacked).read_to_end(&mut frame)?;
        }
        input.seek(SeekFrom::Start(after_frame))?;
        varint(&mut input)?;
        let base = input.stream_position()?;
        let [method] = array(&mut input)?;

        // The block ends with the index, its length, the table of times and that table's sizes.
        let before = |end: u64, length| end.checked_sub(length).filter(|&start| start >= base);
        let sizes = before(block.end, 24).ok_or_else(invalid)?;
        input.seek(SeekFrom::Start(sizes))?;
        let [unpacked, packed, count] = [(); 3].map(|()| number(&mut input));
        let (unpacked, packed) = (unpacked?, packed?);
        let index_end = before(sizes, packed + 8).ok_or_else(invalid)?;
        input.seek(SeekFrom::Start(index_end))?;
        let index_start = before(index_end, number(&mut input)?).ok_or_else(invalid)?;
        let mut piece = |from: u64, to: u64| {
            let mut bytes = vec![0; (bounded(to, index_end)? - bounded(from, to)?) as usize];
            input.seek(SeekFrom::Start(from))?;
            input.read_exact(&mut bytes).map(|()| bytes)
        };
        let index = piece(index_start, index_end)?;
        let places = places(&index, block.kind, self.shapes.len(), index_start - base);
        let mut lists = Vec::new();
        for (signal, (from, to)) in places.ok_or_else(invalid)?.into_iter().enumerate() {
            if self.wanted[signal] && from != 0 {
                let bytes = unpack::signal(&piece(base + from, base + to)?, method)?;
                let (shape, signal) = (self.shapes[signal], signal as SignalId);
                lists.push(List { signal, shape, bytes, at: 0, code: 0, due: 0, next: NONE });
            }
        }
        input.seek(SeekFrom::Start(index_end + 8))?;
        let steps = Numbers::new(unpack::table(input.take(packed), packed == unpacked));
        Ok(Contents { start_time: start_time?, frame, lists, steps, count: count? })
    }
}

/// Where each signal's list starts and ends, or zeros. Signals that change alike share one.
fn places(index: &[u8], kind: u8, signals: usize, end: u64) -> Option<Vec<(u64, u64)>> {
    let (mut places, mut shared) = (Vec::new(), Vec::new());
    let (mut at, mut offset, mut latest, mut original) = (0, 0_u64, None, 0);
    while at < index.len() {
        let before = at;
        let code = number_at(index, &mut at)?;
        let step = match kind {
            SIGNED_INDEX if code & 1 == 1 => {
                let unused = 64_usize.saturating_sub(7 * (at - before));
                (code as i64) << unused >> unused >> 1
            }
            _ if code == 0 => i64::try_from(number_at(index, &mut at)?).ok()?.wrapping_neg(),
            _ if code & 1 == 1 => (code >> 1) as i64,
            _ => {
                let length = places.len().checked_add(usize::try_from(code >> 1).ok()?)?;
                places.resize((length <= signals).then_some(length)?, (0, 0));
                continue;
            }
        };
        if step > 0 {
            offset = offset.checked_add(step as u64).filter(|&offset| offset <= end)?;
            if let Some(previous) = latest.replace(places.len()) {
                places[previous].1 = offset;
            }
            places.push((offset, end));
        } else {
            // 0 repeats the previous entry's original.
            original = if step < 0 { !step as usize } else { original };
            shared.push((places.len(), original));
            places.push((0, 0));
        }
    }
    for (signal, original) in shared {
        places[signal] = *places.get(original)?;
    }
    (places.len() <= signals).then_some(places)
}

fn value<'a>(
    shape: Shape,
    bytes: &'a [u8],
    is_little_endian: bool,
    text: &'a mut Vec<u8>,
) -> Option<Value<'a>> {
    text.clear();
    match (shape, bytes) {
        (Shape::Text(_), _) => {
            escape(bytes, text);
            Some(Value::Text(text))
        }
        (Shape::Real, _) => {
            let read = if is_little_endian { f64::from_le_bytes } else { f64::from_be_bytes };
            write!(text, "{:?}", read(bytes.try_into().ok()?)).ok()?;
            Some(Value::Real(text))
        }
        _ if bytes.iter().any(|&byte| byte <= b' ') => None,
        (_, &[digit]) => Some(Value::Scalar(digit)),
        _ => Some(Value::Vector(bytes)),
    }
}
