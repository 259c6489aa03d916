//! Recorded SPI traffic with any timing, as a VCD at any speed.

use std::fmt::Write;

/// In picoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub high: u64,
    pub low: u64,
    /// From a falling edge to the change of the data.
    pub skew: u64,
    pub lead: u64,
    pub lag: u64,
    pub gap: u64,
}

/// 10 MHz, which every part takes.
pub const SLOW: Pace =
    Pace { high: 50_000, low: 50_000, skew: 5_000, lead: 50_000, lag: 50_000, gap: 1_000_000 };

/// S, C and the four nets. DQ2 and DQ3 are high unless they carry data.
#[derive(Clone)]
pub struct Bus {
    pub pace: Pace,
    now: u64,
    changes: Vec<(u64, String)>,
}

impl Bus {
    pub fn new(pace: Pace) -> Self {
        Self { pace, now: 1_000_000, changes: vec![(0, "1s\n0c\nb11zz d".into())] }
    }

    fn after(mut self, ps: u64, change: &str) -> Self {
        self.now += ps;
        self.changes.push((self.now, change.into()));
        self
    }

    pub fn wait_us(mut self, us: u64) -> Self {
        self.now += us * 1_000_000;
        self
    }

    pub fn select(self) -> Self {
        let lead = self.pace.lead;
        let mut bus = self.after(0, "0s");
        bus.now += lead;
        bus
    }

    pub fn deselect(self) -> Self {
        let Pace { lag, gap, .. } = self.pace;
        let mut bus = self.after(lag, "1s").after(gap / 2, "b11zz d");
        bus.now += gap / 2;
        bus
    }

    /// One clock with these levels on DQ3 to DQ0.
    pub fn clock(self, nets: &str) -> Self {
        let Pace { high, low, skew, .. } = self.pace;
        self.after(skew, &format!("b{nets} d")).after(low - skew, "1c").after(high, "0c")
    }

    fn serial(self, bytes: &[u8], nets: fn(u8) -> String) -> Self {
        let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
        bits.fold(self, |bus, bit| bus.clock(&nets(bit)))
    }

    pub fn send(self, bytes: &[u8]) -> Self {
        self.serial(bytes, |bit| format!("11z{bit}"))
    }

    pub fn quad(self, bytes: &[u8]) -> Self {
        let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        nibbles.fold(self, |bus, nibble| bus.clock(&format!("{nibble:04b}")))
    }

    pub fn frame(self, sent: &[u8], answer: &[u8]) -> Self {
        self.select().send(sent).serial(answer, |bit| format!("11{bit}0")).deselect()
    }

    pub fn read(self) -> Self {
        self.frame(&[0x03, 0, 1, 0], &[0x12, 0x34])
    }

    /// EBh with two clocks of mode bits, and so many more before the data.
    pub fn quad_read(self, floating: usize) -> Self {
        let bus = self.select().send(&[0xEB]).quad(&[0, 1, 0, 0xFF]);
        (0..floating).fold(bus, |bus, _| bus.clock("zzzz")).quad(&[0x12; 8]).deselect()
    }

    pub fn program(self) -> Self {
        self.frame(&[0x06], &[]).frame(&[0x02, 0, 2, 0, 0xA5], &[])
    }

    pub fn vcd(&self, speedup: f64) -> String {
        let mut text = "$timescale 1ps $end $scope module tb $end $var wire 1 s cs_n $end \
                        $var wire 1 c sck $end $var wire 4 d io [3:0] $end $upscope $end \
                        $enddefinitions $end\n"
            .to_owned();
        for (time, change) in self.changes.iter().chain([&(self.now, String::new())]) {
            writeln!(text, "#{}\n{change}", (*time as f64 / speedup).round()).unwrap();
        }
        text
    }
}
