//! Frames in QPI and at double rate, and the pin limits that every chip has.

use norvip::Level::{High, Low, Z};
use norvip::{Level, Outputs, Pin};

use crate::bench::{Bench, CLEAN, assert_limit};
use crate::frame::Edge::{Deselect, Fall, Rise, Select};
use crate::frame::{Clock, Frame, HALF, NS, bare, op};

/// An opcode on four lines.
pub fn qpi(opcode: u8) -> Frame {
    bare().write(4, &[opcode])
}

/// The frame at 5 MHz, which every instruction of every chip takes.
pub fn slowed(mut frame: Frame) -> Frame {
    for clock in &mut frame.clocks {
        (clock.low, clock.high) = (100 * NS, 100 * NS);
    }
    frame.tail = 200 * NS;
    frame
}

/// Gives one period of the opcode, between two equal bits, an even duty cycle.
pub fn period(frame: Frame, period: i64) -> Frame {
    let n = frame.clocks.windows(2).position(|pair| pair[0].drive == pair[1].drive).unwrap();
    frame.with(|f| (f.clocks[n].high, f.clocks[n + 1].low) = (period / 2, period - period / 2))
}

/// The period of a frequency limit.
pub fn mhz(frequency: i64) -> i64 {
    1_000_000 / frequency
}

/// Adds the clocks of `sent` at double rate. Data changes `HALF / 2` from the clock edges.
pub fn doubled(mut frame: Frame, sent: &Frame) -> Frame {
    for pair in sent.clocks.chunks(2) {
        let n = frame.clocks.len();
        frame.clocks.push(Clock { setup: Some(HALF / 2), ..pair[0].clone() });
        for (line, &level) in (0..).zip(&pair[1].drive) {
            frame = frame.set(Rise(n), HALF / 2, (Pin::Dq, line), level);
        }
    }
    frame
}

/// Adds dummy clocks to a `doubled` frame, and those that read so many bytes on so many lines.
pub fn double_answer(mut frame: Frame, dummy: usize, (lines, bytes): (u32, u32)) -> Frame {
    let released = frame.clocks.len();
    if dummy == 0 {
        // The flash starts to drive at the edge that would latch the last bits.
        for line in 0..lines {
            frame = frame.set(Rise(released - 1), HALF / 2, (Pin::Dq, line), Z);
        }
    }
    frame = frame.dummy(dummy + (bytes * 4 / lines) as usize);
    frame.clocks[released].setup = Some(HALF / 2);
    (released + dummy..frame.clocks.len())
        .fold(frame, |frame, n| frame.probe(Rise(n), -1).probe(Fall(n), -1))
}

/// Adds the rest of a read at double rate: the lines and bytes sent, the dummy clocks, and the
/// lines and number of bytes read.
pub fn double_read(
    opcode: Frame,
    (lines, sent): (u32, &[u8]),
    dummy: usize,
    read: (u32, u32),
) -> Frame {
    double_answer(doubled(opcode, &bare().write(lines, sent)), dummy, read)
}

impl Bench {
    /// Plays a `double_read`, and returns its bytes, or `None` if a bit was not valid.
    pub fn ask_double(&mut self, frame: Frame, lines: u32) -> Option<Vec<u8>> {
        self.probes.clear();
        self.send(frame);
        let levels = |outputs: &Outputs| match lines {
            1 => vec![outputs.q()],
            _ => (0..lines).rev().map(|line| outputs.dq().line(line)).collect(),
        };
        let bits: Vec<Level> = self.probes.iter().flat_map(levels).collect();
        let push = |byte: u8, bit: &Level| Some(byte << 1 | u8::from(bit.to_bool()?));
        bits.chunks(8).map(|bits| bits.iter().try_fold(0, push)).collect()
    }
}

/// Checks limits of the AC table at their boundary, each with a frame that can break it alone.
#[track_caller]
pub fn assert_pin_limits(bench: impl Fn() -> Bench + Copy, limits: &[(&str, i64)]) {
    let clock = (Pin::C, 0);
    let disable = || slowed(op(0x04));
    let read = || slowed(op(0x03).address(1, 0).read(1, 2));
    for &(symbol, limit) in limits {
        let (rule, frame): (&str, &dyn Fn(i64) -> Frame) = match symbol {
            "fC" => (symbol, &|t| period(disable(), t)),
            "fR" => (symbol, &|t| period(read(), t)),
            "tCH" => (symbol, &|t| disable().with(|f| f.clocks[1].high = t)),
            "tCL" => (symbol, &|t| disable().with(|f| f.clocks[2].low = t)),
            "tCRLH" => ("tCH", &|t| read().with(|f| f.clocks[20].high = t)),
            "tCRLL" => ("tCL", &|t| read().with(|f| f.clocks[20].low = t)),
            "tSLCH" => (symbol, &|t| disable().with(|f| f.clocks[0].low = t)),
            "tCHSH" => (symbol, &|t| disable().with(|f| f.tail = t)),
            "tCHSL" => {
                (symbol, &|t| disable().set(Select, -t, clock, High).set(Select, -NS, clock, Low))
            }
            "tSHCH" => (symbol, &|t| disable().set(Deselect, t, clock, High)),
            "tDVCH" => (symbol, &|t| disable().with(|f| f.clocks[5].setup = Some(t))),
            "tCHDX" => (symbol, &|t| disable().set(Rise(4), t, (Pin::Dq, 0), High)),
            "tSHSL" => {
                assert_limit(bench, symbol, limit, |b, t| b.send(disable()).after(t).send(read()));
                continue;
            }
            _ => panic!("no frame for {symbol}"),
        };
        assert_limit(bench, rule, limit, |bench, t| bench.send(frame(t)));
    }
}

/// Checks when Q stops holding a bit, shows the next, and floats.
#[track_caller]
pub fn assert_output_times(bench: Bench, hold: i64, valid: i64, float: i64) {
    let mut bench = bench.holding(0, &[0x80, 0xFF, 0xFF]);
    let read = slowed(op(0x0B).address(1, 0).dummy(8).read(1, 2));
    let frame = [hold - 1, hold, valid - 1, valid]
        .into_iter()
        .fold(read, |frame, after| frame.probe(Fall(40), after));
    bench.send(frame.probe(Deselect, float - 1).probe(Deselect, float)).expect(&CLEAN);
    let q: Vec<_> = bench.probes.iter().map(|outputs| outputs.q()).collect();
    assert_eq!(q[..4], [High, Level::X, Level::X, Low]);
    assert!(q[4] != Z && q[5] == Z, "{q:?}");
}
