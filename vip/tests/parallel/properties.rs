//! Seeded random traffic.

use std::sync::LazyLock;

use norvip::{Bits, Bus, Part, Pin, Time, Wiring};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::bench::{Bench, ms, ns, us};

static PARTS: LazyLock<Vec<Part>> = LazyLock::new(|| {
    Part::builtin().into_iter().filter(|part| part.bus() == Bus::Parallel).collect()
});

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[derive(Clone, Copy, Debug)]
enum Operation {
    Read,
    Program(u8),
    /// Suspended after so many milliseconds, for a read of the next block.
    Erase(Option<u64>),
}

/// A few cells at the start of each 128 KiB, where both parts have a block boundary.
fn operation() -> impl Strategy<Value = (Operation, u32)> {
    let operation = prop_oneof![
        4 => Just(Operation::Read),
        4 => any::<u8>().prop_map(Operation::Program),
        1 => proptest::option::of(0..5000u64).prop_map(Operation::Erase),
    ];
    (operation, (0..4u32, 0..4u32).prop_map(|(block, cell)| block << 17 | cell))
}

/// Polls until DQ6 stands still, or until b7 is set and then asks for the array.
fn poll(bench: &mut Bench, address: u32, pause: Time) {
    if !bench.is_coded() {
        while bench.wait(pause).read(address) & 0x80 == 0 {}
        bench.write(0, 0xFF);
    } else {
        while (bench.wait(pause).read(address) ^ bench.read(address)) & 0x40 != 0 {}
        bench.read(address);
    }
}

#[derive(Clone, Copy, Debug)]
enum Change {
    Pin(Pin, Bits),
    Write(u32, u8),
    Program(u32, u8),
    Erase(u32),
    Power(bool),
}

/// Wild pin changes, among enough whole commands to reach every state.
fn change() -> impl Strategy<Value = (Time, Change)> {
    use Pin::*;
    let pin = proptest::sample::select(
        &[E, E, G, G, W, W, A, Dq, Dq, DqOut, Rp, Wp, Vpp, Vcc, A9Vid, GVid, EVid, RpVhh][..],
    );
    let bits = (any::<u32>(), prop_oneof![8 => Just(0), 1 => any::<u32>()])
        .prop_map(|(value, unknown)| Bits { value, unknown });
    let command =
        proptest::sample::select(&[0x30, 0xB0, 0xD0, 0xF0, 0xFF, 0x50, 0x70, 0x90, 0xAA][..]);
    let change = prop_oneof![
        40 => (pin, bits).prop_map(|(pin, bits)| Change::Pin(pin, bits)),
        6 => (prop_oneof![Just(0x5555), any::<u32>()], command).prop_map(|(address, data)| Change::Write(address, data)),
        2 => any::<(u32, u8)>().prop_map(|(address, data)| Change::Program(address, data)),
        1 => any::<u32>().prop_map(Change::Erase),
        1 => proptest::bool::weighted(0.8).prop_map(Change::Power),
    ];
    let pause = prop_oneof![3 => Just(0), 8 => 0..200_000u64, 2 => 0..100_000_000u64, 1 => 0..4_000_000_000_000u64];
    (pause.prop_map(Time::from_ps), change)
}

fn wiring() -> impl Strategy<Value = Wiring> {
    any::<(bool, bool)>().prop_map(|(recorded, shared)| {
        if recorded { Wiring::RECORDED } else { Wiring::LIVE }.with_shared_data(shared)
    })
}

fn settings() -> impl Strategy<Value = Vec<(&'static str, &'static str)>> {
    let all = &[
        ("board_delay", "30ns"),
        ("start", "cold"),
        ("start", "unknown"),
        ("resolution", "10ns"),
        ("busy_scale", "0"),
        ("corner", "random"),
        ("faults", "fail:1,hang:2"),
    ];
    proptest::sample::subsequence(&all[..], 0..3)
}

fn apply(bench: &mut Bench, change: Change) {
    match change {
        Change::Pin(pin, bits) => _ = bench.bits(pin, bits),
        Change::Write(address, data) => _ = bench.high(Pin::G).write(address, data),
        Change::Program(address, data) => {
            _ = bench.high(Pin::G).high(Pin::W).program(address, data)
        }
        Change::Erase(address) => _ = bench.high(Pin::G).high(Pin::W).erase(address),
        Change::Power(on) => bench.flash.set_power(on),
    }
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn legal_traffic_is_clean_and_matches_a_byte_array(part in 0..8usize, operations in vec(operation(), 1..24)) {
        let mut bench = Bench::wired(&PARTS[part], &[("corner", "random")], Wiring::LIVE);
        let resume = if bench.is_coded() { 0x30 } else { 0xD0 };
        let mut reference = vec![0xFF; 1 << 19];
        for (operation, address) in operations {
            let cell = address as usize;
            match operation {
                Operation::Read => {}
                Operation::Program(data) => {
                    reference[cell] &= data;
                    poll(bench.program(address, reference[cell]), address, us(20));
                }
                Operation::Erase(suspend) => {
                    reference[cell & !3..][..4].fill(0xFF);
                    bench.erase(address);
                    if let Some(after) = suspend {
                        poll(bench.wait(ms(after)).write(0, 0xB0), address ^ 1 << 17, ns(0));
                        prop_assert_eq!(bench.read(address ^ 1 << 17), reference[cell ^ 1 << 17]);
                        bench.write(0, resume);
                        if !bench.is_coded() {
                            bench.write(0, 0x70);
                        }
                    }
                    poll(&mut bench, address, ms(1000));
                }
            }
            prop_assert_eq!(bench.read(address), reference[cell]);
        }
        bench.finish().assert_clean();
        prop_assert!(bench.flash.read(0, 1 << 19).unwrap() == reference);
    }
}

proptest! {
    #![proptest_config(config(160))]

    #[test]
    fn arbitrary_pins_never_panic_and_outputs_change_only_at_deadlines(
        part in 0..8usize, wiring in wiring(), settings in settings(), changes in vec(change(), 1..100),
    ) {
        let mut bench = Bench::wired(&PARTS[part], &settings, wiring);
        for (pause, change) in changes {
            let end = bench.now + pause;
            while bench.now < end {
                let (outputs, deadline) = (bench.flash.outputs(), bench.flash.next_deadline().unwrap_or(end).min(end));
                prop_assert_eq!(bench.until(deadline - Time::from_ps(1)).flash.outputs(), outputs);
                bench.until(deadline);
            }
            apply(&mut bench, change);
            bench.flash.settled_outputs();
        }
        for violation in bench.finish().violations() {
            prop_assert!(violation.time <= bench.now && !violation.message().is_empty());
        }
    }

    #[test]
    fn the_calls_within_a_time_stamp_never_matter(
        part in 0..8usize, wiring in wiring(), settings in settings(), changes in vec(change(), 1..100), noise in any::<u32>(),
    ) {
        let [mut plain, mut noisy] = [(); 2].map(|()| Bench::wired(&PARTS[part], &settings, wiring));
        for (index, (pause, change)) in changes.into_iter().enumerate() {
            apply(plain.wait(pause), change);
            apply(noisy.wait(pause), change);
            // Any other levels, pin by pin, and then back again in the same order.
            let (pins, glitch) = (noisy.pins, noise.rotate_left(index as u32));
            for (line, &pin) in Pin::ALL.iter().enumerate() {
                noisy.bits(pin, Bits::known(glitch >> line)).flash.outputs();
            }
            Pin::ALL.iter().for_each(|&pin| _ = noisy.bits(pin, pins.bits(pin)));
            prop_assert_eq!(plain.flash.outputs(), noisy.flash.outputs());
        }
        prop_assert_eq!(plain.finish().violations(), noisy.finish().violations());
        prop_assert_eq!((plain.flash.margins(), plain.log, plain.notes), (noisy.flash.margins(), noisy.log, noisy.notes));
    }
}
