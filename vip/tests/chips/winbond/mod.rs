//! Winbond's W25Q JV parts, and the GD25Q16C and AT25SF161 that follow their instruction set.
//! Every figure is from the part's datasheet.

mod at25sf161;
mod double_rate;
mod four_byte;
mod gd25q16c;
mod limits;
mod qpi;
mod siblings;

use crate::bench::Bench;
use crate::frame::{Frame, bare, op};
use crate::wires::mhz;

const IM: &str = "W25Q128JV-IM";
const W256: &str = "W25Q256JV";
const GD: &str = "GD25Q16C";
const AT: &str = "AT25SF161";

/// The array holds 00h to FFh from here on.
const PAGE: u32 = 0x01_2300;

/// A part with QE set, and the counting page.
fn quad(part: &str) -> Bench {
    let page: Vec<u8> = (0..=255).collect();
    Bench::with(part, &[("quad_enable", "true")]).holding(PAGE, &page)
}

fn in_qpi(part: &str) -> Bench {
    let mut bench = quad(part);
    bench.send(op(0x38));
    bench
}

/// Bytes on four lines, as every instruction is in QPI.
fn wide(bytes: &[u8]) -> Frame {
    bare().write(4, bytes)
}

/// What follows the opcode of a quad I/O read of two bytes.
fn quad_io(frame: Frame, address: u32, mode: u8) -> Frame {
    frame.address(4, address).write(4, &[mode]).dummy(4).read(4, 2)
}

/// Gives the period after the fourth rising clock this length, and an even duty cycle.
fn with_period(frame: &Frame, period: i64) -> Frame {
    frame.clone().with(|f| (f.clocks[3].high, f.clocks[4].low) = (period / 2, period - period / 2))
}
