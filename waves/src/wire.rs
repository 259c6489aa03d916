//! A four-state VCD signal whose changes are quick to write.

use std::io::{self, Write};

use norvip::Bits;
use vcd::{IdCode, ReferenceIndex, VarType};

/// The `vcd` crate declares the signal. Its changes bypass `fmt`, which would cost several times
/// what the model does on each edge.
pub(crate) struct Wire {
    pub width: u32,
    /// What follows the value on a line.
    tail: Vec<u8>,
}

impl Wire {
    pub(crate) fn declare<W: Write>(
        vcd: &mut vcd::Writer<W>,
        id: IdCode,
        name: &str,
        width: u32,
    ) -> io::Result<Self> {
        let range = (width > 1).then(|| ReferenceIndex::Range(width as i32 - 1, 0));
        vcd.var_def(VarType::Wire, width, id, name, range)?;
        let gap = if width > 1 { " " } else { "" };
        Ok(Self { width, tail: format!("{gap}{id}\n").into_bytes() })
    }

    #[inline]
    pub(crate) fn write(&self, bits: Bits, out: &mut Vec<u8>) {
        let digit =
            |n: u32| b"01zx"[((bits.value >> n & 1) | (bits.unknown >> n & 1) << 1) as usize];
        match self.tail[..] {
            [id, b'\n'] => out.extend_from_slice(&[digit(0), id, b'\n']),
            _ => {
                if self.width > 1 {
                    out.push(b'b');
                }
                out.extend((0..self.width).rev().map(digit));
                out.extend_from_slice(&self.tail);
            }
        }
    }
}
