//! The lines of a VCD's body.
//!
//! The `vcd` crate declares the signals. Their changes bypass `fmt`, which would cost several times
//! what the model does on each edge: each piece is copied at a fixed size and then cut to length.

use std::io::{self, Write};

use norvip::{Bits, Time};
use vcd::{IdCode, ReferenceIndex, VarType};

/// Up to 16 bytes of text.
#[derive(Clone, Copy, Default)]
struct Piece {
    bytes: [u8; 16],
    unused: usize,
}

impl Piece {
    /// Takes the start of a text that is too long. An id has 10 characters at most, and a time in
    /// microseconds 13.
    fn new(parts: [&str; 3]) -> Self {
        let mut piece = Self { bytes: [0; 16], unused: 16 };
        for (slot, byte) in piece.bytes.iter_mut().zip(parts.iter().flat_map(|part| part.bytes())) {
            *slot = byte;
            piece.unused -= 1;
        }
        piece
    }

    #[inline(always)]
    fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.bytes);
        out.truncate(out.len() - self.unused);
    }
}

/// A four-state signal.
pub(crate) struct Wire {
    pub width: u32,
    /// The whole line of a one-bit signal for each level, in the order of [`DIGITS`].
    levels: [Piece; 4],
    /// What follows the digits of a vector.
    tail: Piece,
}

const DIGITS: [&str; 4] = ["0", "1", "z", "x"];

impl Wire {
    pub(crate) fn declare<W: Write>(
        vcd: &mut vcd::Writer<W>,
        id: IdCode,
        name: &str,
        width: u32,
    ) -> io::Result<Self> {
        let range = (width > 1).then(|| ReferenceIndex::Range(width as i32 - 1, 0));
        vcd.var_def(VarType::Wire, width, id, name, range)?;
        let id = id.to_string();
        let levels = DIGITS.map(|digit| Piece::new([digit, &id, "\n"]));
        Ok(Self { width, levels, tail: Piece::new([" ", &id, "\n"]) })
    }

    #[inline]
    pub(crate) fn write(&self, bits: Bits, out: &mut Vec<u8>) {
        if self.width == 1 { self.write_line(bits, out) } else { self.write_vector(bits, out) }
    }

    /// Writes a signal that is known to have one bit.
    #[inline(always)]
    pub(crate) fn write_line(&self, bits: Bits, out: &mut Vec<u8>) {
        self.levels[level(bits, 0)].write(out);
    }

    #[inline(never)]
    fn write_vector(&self, bits: Bits, out: &mut Vec<u8>) {
        out.push(b'b');
        out.extend((0..self.width).rev().map(|line| DIGITS[level(bits, line)].as_bytes()[0]));
        self.tail.write(out);
    }
}

#[inline(always)]
fn level(bits: Bits, line: u32) -> usize {
    ((bits.value >> line & 1) | (bits.unknown >> line & 1) << 1) as usize
}

/// Writes time stamps in picoseconds. Their leading digits change once in a microsecond.
#[derive(Default)]
pub(crate) struct Stamps {
    microseconds: u64,
    head: Piece,
}

/// `000` to `999`, as little-endian numbers.
static TRIPLES: [u32; 1000] = {
    let (mut triples, mut n) = ([0; 1000], 0);
    while n < 1000 {
        triples[n as usize] = 0x30_3030 + n / 100 + ((n / 10 % 10) << 8) + ((n % 10) << 16);
        n += 1;
    }
    triples
};

impl Stamps {
    #[inline(always)]
    pub(crate) fn write(&mut self, time: Time, out: &mut Vec<u8>) {
        let (microseconds, rest) = (time.as_ps() / 1_000_000, (time.as_ps() % 1_000_000) as usize);
        if microseconds != self.microseconds || microseconds == 0 {
            return self.write_anew(time, out);
        }
        self.head.write(out);
        let digits = u64::from(TRIPLES[rest / 1000]) | u64::from(TRIPLES[rest % 1000]) << 24;
        let [a, b, c, d, e, f, ..] = digits.to_le_bytes();
        out.extend_from_slice(&[a, b, c, d, e, f, b'\n']);
    }

    #[inline(never)]
    fn write_anew(&mut self, time: Time, out: &mut Vec<u8>) {
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(time.as_ps());
        self.microseconds = time.as_ps() / 1_000_000;
        self.head = Piece::new(["#", &digits[..digits.len().saturating_sub(6)], ""]);
        out.push(b'#');
        out.extend_from_slice(digits.as_bytes());
        out.push(b'\n');
    }
}
