//! Output files change nothing that a testbench sees, and the VCD shows what it saw.

use std::collections::BTreeMap;

use norvip::{Bits, Level, Pin, Pins, Time};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::bench::*;
use crate::waveform::Waves;

/// A session with no outputs and one with all of them, given the same steps.
struct Twins {
    benches: [Bench; 2],
    pins: Pins,
    now: Time,
    /// The serial output at each time.
    seen: BTreeMap<Time, Level>,
}

impl Twins {
    fn new(part: &str) -> Self {
        let fast = ("busy_scale", "0.001");
        let outputs = [fast, ("annotate", "w.vcd"), ("json", "r.json"), ("transactions", "t")];
        let benches = [Bench::of(part, &[fast]), Bench::of(part, &outputs)];
        Self { pins: benches[0].pins, benches, now: Time::ZERO, seen: BTreeMap::new() }
    }

    /// Changes a pin, and then steps again with no change as a clocked testbench would.
    fn set(&mut self, pin: Pin, value: u32, hold_ns: u64) {
        self.pins.set_bits(pin, Bits::known(value));
        for _ in 0..2 {
            self.now += Time::from_ps(hold_ns * 500);
            let [plain, writing] = self.benches.each_mut().map(|Bench { session, .. }| {
                session.step(self.now, self.pins).unwrap();
                (
                    session.outputs(),
                    session.next_deadline(),
                    session.totals().errors,
                    session.totals().warnings,
                )
            });
            assert_eq!(plain, writing, "at {}", self.now);
            self.seen.insert(self.now, plain.0.q());
        }
    }

    fn finish(mut self) {
        if self.benches[1].session.flash().part().pins().contains(&Pin::Q) {
            let waves = Waves::of(&mut self.benches[1]);
            for (time, level) in self.seen {
                assert_eq!(waves.at_ps("pins.Q", time.as_ps()), level.to_string(), "at {time}");
            }
        }
        let [plain, writing] = self.benches.map(|mut bench| {
            bench.session.finish().unwrap();
            let report = bench.session.report();
            (bench.session.violations(), report.margins, report.coverage)
        });
        assert_eq!(plain, writing);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn on_an_spi_part(
        frames in prop::collection::vec((0..8_usize, 0..5_usize, 2..30_u64, 0..4000_u64), 1..20),
    ) {
        let mut twins = Twins::new("M45PE20");
        for (opcode, more, half_ns, gap_ns) in frames {
            let frame = [[WREN, WREN, RDSR, READ, PP, PE, DP, 0xAB][opcode], 0, 1, 2, 3];
            twins.set(Pin::S, 0, half_ns);
            for bit in frame[..=more].iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n)) {
                twins.set(Pin::D, bit.into(), 1);
                twins.set(Pin::C, 1, half_ns);
                twins.set(Pin::C, 0, half_ns);
            }
            twins.set(Pin::S, 1, gap_ns);
        }
        twins.finish();
    }

    #[test]
    fn on_a_parallel_part(
        cycles in prop::collection::vec((any::<bool>(), 0..6_usize, 0..400_u64), 1..40),
    ) {
        let mut twins = Twins::new("M28W431");
        twins.set(Pin::E, 0, 100);
        for (write, command, hold_ns) in cycles {
            let strobe = if write { Pin::W } else { Pin::G };
            twins.set(Pin::A, command as u32, 10);
            twins.set(Pin::Dq, [0x40, 0x20, 0xD0, 0xB0, 0x70, 0xFF][command], 10);
            twins.set(strobe, 0, hold_ns);
            twins.set(strobe, 1, hold_ns);
        }
        twins.finish();
    }
}
