//! Bus traffic for the tests, and VCD text of it under any signal names.

use std::collections::BTreeMap;
use std::fmt::Write;

/// The levels of named lines over time, in nanoseconds.
#[derive(Clone)]
pub struct Script {
    stamps: Vec<(u64, BTreeMap<&'static str, String>)>,
}

/// The datasheet's names for [`Script::spi`].
pub const SPI: &str = "tb.S=S tb.C=C tb.D=D tb.Q=Q";

impl Script {
    fn new(first: &[(&'static str, &str)]) -> Self {
        let levels = first.iter().map(|&(line, value)| (line, value.into())).collect();
        Self { stamps: vec![(0, levels)] }
    }

    /// Waits, then changes some lines.
    pub fn after(mut self, ns: u64, changes: &[(&'static str, &str)]) -> Self {
        let (time, mut levels) = self.stamps.last().unwrap().clone();
        levels.extend(changes.iter().map(|&(line, value)| (line, value.to_owned())));
        self.stamps.push((time + ns, levels));
        self
    }

    /// An idle SPI bus. `IO` is the four nets; `OUT`, `OE` and `IN` are the controller's side.
    pub fn spi() -> Self {
        Self::new(&[("S", "1"), ("C", "0"), ("D", "0"), ("Q", "z")])
            .after(0, &[("IO", "zzzz"), ("OUT", "0000"), ("OE", "0000"), ("IN", "zzzz")])
    }

    /// One clock of 100 ns, with what each side drives on DQ3 to DQ0.
    pub fn clock(self, controller: &str, flash: &str) -> Self {
        let pairs = controller.chars().zip(flash.chars());
        let net: String = pairs.map(|(c, f)| if c == 'z' { f } else { c }).collect();
        let (out, enable) =
            (controller.replace('z', "0"), controller.replace('0', "1").replace('z', "0"));
        self.after(20, &[("D", &out[3..]), ("OUT", &out), ("OE", &enable)])
            .after(0, &[("Q", &flash[2..3]), ("IN", flash), ("IO", &net)])
            .after(30, &[("C", "1")])
            .after(50, &[("C", "0")])
    }

    /// Selects the flash `gap` after the last change, and sends bytes on one line.
    pub fn begin(self, gap: u64, bytes: &[u8]) -> Self {
        bits(bytes)
            .fold(self.after(gap, &[("S", "0")]), |s, bit| s.clock(&format!("zzz{bit}"), "zzzz"))
    }

    pub fn end(self) -> Self {
        self.after(50, &[("S", "1")])
            .after(5, &[("Q", "z"), ("IN", "zzzz"), ("IO", "zzzz"), ("OE", "0000")])
    }

    /// A whole frame, with the chip's recorded answer.
    pub fn frame(self, gap: u64, sent: &[u8], answer: &[u8]) -> Self {
        bits(answer)
            .fold(self.begin(gap, sent), |s, bit| s.clock("zzzz", &format!("zz{bit}z")))
            .end()
    }

    /// RDID of an M45PE20, WREN, and WRDI after S was high for only 40 ns: tSHSL at 5.34 µs.
    pub fn hasty() -> Self {
        (Self::spi().frame(1000, &[0x9F], &[0x20, 0x40, 0x12])).frame(195, &[0x06], &[]).frame(
            35,
            &[0x04],
            &[],
        )
    }

    /// An idle parallel bus. `DQ` is the net; `OUT`, `OE` and `IN` are the controller's side.
    pub fn parallel() -> Self {
        Self::new(&[("E", "1"), ("G", "1"), ("W", "1"), ("DQ", "zzzzzzzz"), ("IN", "zzzzzzzz")])
            .after(0, &[("A", &format!("{:019b}", 0)), ("OUT", "00000000"), ("OE", "0")])
    }

    pub fn write(self, address: u32, byte: u8) -> Self {
        let data = format!("{byte:08b}");
        self.after(300, &[("A", &format!("{address:019b}")), ("E", "0")])
            .after(50, &[("W", "0"), ("DQ", &data), ("OUT", &data), ("OE", "1")])
            .after(200, &[("W", "1")])
            .after(50, &[("E", "1"), ("DQ", "zzzzzzzz"), ("OE", "0")])
    }

    pub fn read(self, address: u32, answer: u8) -> Self {
        let data = format!("{answer:08b}");
        self.after(300, &[("A", &format!("{address:019b}")), ("E", "0"), ("G", "0")])
            .after(70, &[("DQ", &data), ("IN", &data)])
            .after(200, &[("E", "1"), ("G", "1")])
            .after(10, &[("DQ", "zzzzzzzz"), ("IN", "zzzzzzzz")])
    }

    /// A VCD with one variable for each word of `signals`, which is `PATH=SOURCE`.
    ///
    /// The source is a line, or a constant such as `0000`. `A.3` is one bit of a line, and `~S` is
    /// inverted. Equal sources share a code, which a `'` after one of them prevents.
    pub fn vcd(&self, signals: &str) -> String {
        let mut text = String::from("$timescale 1ns $end\n");
        let mut sources: Vec<&str> = Vec::new();
        let code = |index: usize| {
            format!("{}{}", char::from(b'!' + (index % 90) as u8), "!".repeat(index / 90))
        };
        for signal in signals.split_whitespace() {
            let (path, source) = signal.split_once('=').unwrap();
            let index = sources.iter().position(|&known| known == source).unwrap_or(sources.len());
            sources.extend((index == sources.len()).then_some(source));
            let mut scopes: Vec<&str> = path.split('.').collect();
            let name = scopes.pop().unwrap().replace('[', " [");
            let width = self.value(self.stamps.len() - 1, source).len();
            scopes.iter().for_each(|scope| writeln!(text, "$scope module {scope} $end").unwrap());
            writeln!(text, "$var wire {width} {} {name} $end", code(index)).unwrap();
            text += &"$upscope $end\n".repeat(scopes.len());
        }
        text += "$enddefinitions $end\n";
        let mut written = vec![String::new(); sources.len()];
        for (stamp, (time, _)) in self.stamps.iter().enumerate() {
            if self.stamps.get(stamp + 1).is_some_and(|(next, _)| next == time) {
                continue;
            }
            writeln!(text, "#{time}").unwrap();
            for (index, source) in sources.iter().enumerate() {
                let value = self.value(stamp, source);
                match value.len() {
                    _ if value == written[index] => {}
                    1 => writeln!(text, "{value}{}", code(index)).unwrap(),
                    _ => writeln!(text, "b{value} {}", code(index)).unwrap(),
                }
                written[index] = value;
            }
        }
        text
    }

    /// What an analyser stores of these lines every `period` ns: the time, and a digit for each.
    /// A line that floats reads as 1.
    pub fn samples(&self, period: u64, lines: &str) -> Vec<(u64, String)> {
        let times = (0..self.stamps.last().unwrap().0 + 100).step_by(period as usize);
        let sample = |time| {
            let stamp = self.stamps.partition_point(|(at, _)| *at <= time) - 1;
            let digits = lines.split(' ').map(|line| self.value(stamp, line).replace('z', "1"));
            (time, digits.collect())
        };
        times.map(sample).collect()
    }

    /// The same traffic with its first `ns` cut off.
    pub fn from(mut self, ns: u64) -> Self {
        self.stamps.drain(..self.stamps.partition_point(|(at, _)| *at <= ns) - 1);
        self.stamps.iter_mut().for_each(|(at, _)| *at = at.saturating_sub(ns));
        self
    }

    fn value(&self, stamp: usize, source: &str) -> String {
        let source = source.trim_end_matches('\'');
        if let Some(source) = source.strip_prefix('~') {
            return self.value(stamp, source).replace('0', "t").replace('1', "0").replace('t', "1");
        }
        match source.split_once('.') {
            Some((line, bit)) => {
                self.value(stamp, line).chars().nth_back(bit.parse().unwrap()).unwrap().into()
            }
            None => self.stamps[stamp].1.get(source).map_or(source.into(), String::clone),
        }
    }
}

fn bits(bytes: &[u8]) -> impl Iterator<Item = u8> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1))
}

/// `count` one-bit signals, with `#` in the pattern replaced by each number.
pub fn each_bit(pattern: &str, count: usize) -> String {
    (0..count).map(|bit| pattern.replace('#', &bit.to_string()) + " ").collect()
}
