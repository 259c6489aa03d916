//! Random traffic of a correct driver gets no hint.

use norvip::Time;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::bench::*;

/// A part in one mode, with the reads that its datasheet gives it there.
#[derive(Clone, Copy, Debug)]
struct Setup {
    part: &'static str,
    settings: &'static [(&'static str, &'static str)],
    reads: &'static [Read],
}

const QPI_FAST: Read = Read { lines: [4; 3], dummy: 2, ..FAST };
const SETUPS: [Setup; 7] = [
    Setup { part: "M25P16", settings: &[], reads: &[PLAIN, FAST] },
    Setup { part: W25Q, settings: &[], reads: &[PLAIN, FAST, DUAL_IO, QUAD_IO] },
    Setup { part: W25Q_IM, settings: &[QUAD], reads: &[QUAD_IO, QUAD_DTR] },
    Setup {
        part: W25Q_IM,
        settings: &[("start", "qpi")],
        reads: &[QPI_FAST, Read { lines: [4; 3], ..QUAD_DTR }],
    },
    Setup {
        part: "W25Q256JV",
        settings: &[("start", "four-byte")],
        reads: &[Read { address_bytes: 4, ..FAST }, Read { address_bytes: 4, ..QUAD_IO }],
    },
    Setup { part: "MX25L12845G", settings: &[QUAD], reads: &[FAST, QUAD_IO] },
    Setup { part: "N25Q128A", settings: &[], reads: &[FAST, Read { dummy: 8, ..QUAD_IO }] },
];

#[derive(Clone, Copy, Debug)]
enum Job {
    Identify,
    Status,
    /// Any bytes.
    Read(usize),
    /// So many cache lines of this size.
    Fill(u32, usize),
    /// So many records of this size, one after another.
    Records(u32, usize),
    /// Words, and so many clocks of a prefetch.
    Fetch(usize, u32),
    /// An erase, and a program of so many bytes.
    Store(usize),
    ProtectAndLift,
}

fn job() -> impl Strategy<Value = Job> {
    prop_oneof![
        Just(Job::Identify),
        Just(Job::Status),
        (1..40usize).prop_map(Job::Read),
        (1..6u32, 2..6u32).prop_map(|(count, size)| Job::Fill(count, 1 << size)),
        (1..6u32, 1..12usize).prop_map(|(count, size)| Job::Records(count, size)),
        (1..5usize, 0..8u32).prop_map(|(words, clocks)| Job::Fetch(words, clocks)),
        (1..20usize).prop_map(Job::Store),
        Just(Job::ProtectAndLift),
    ]
}

/// Polls with a pause that doubles.
fn write(bench: &mut Bench, frame: &[u8]) {
    let mut pause = Time::from_us(20);
    bench.start(frame);
    while bench.ask([RDSR], 1)[0] & 1 != 0 {
        bench.wait(pause);
        pause = pause * 2;
    }
}

fn run(bench: &mut Bench, job: Job, read: Read, address: u32) {
    let at = |opcode: u8, address: u32| {
        [&[opcode], &address.to_be_bytes()[4 - read.address_bytes..]].concat()
    };
    match job {
        Job::Identify => _ = bench.ask([RDID], 3),
        Job::Status => _ = bench.poll(3, Time::ZERO),
        Job::Read(bytes) => _ = bench.read(read, address, bytes),
        Job::Fill(count, size) | Job::Records(count, size) => {
            let first = if let Job::Fill(..) = job { address & !31 } else { address };
            (0..count).for_each(|n| _ = bench.read(read, first + n * size as u32, size));
        }
        Job::Fetch(words, clocks) => _ = bench.read_on(read, address & !3, 4 * words, clocks),
        Job::Store(bytes) => {
            write(bench, &at(0xD8, address & !0xFFFF));
            write(bench, &[at(0x02, address & !0x7F), vec![0x5A; bytes]].concat());
        }
        Job::ProtectAndLift => {
            let status = bench.ask([RDSR], 1)[0];
            write(bench, &[0x01, status | 0x04]);
            write(bench, &[0x01, status]);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60,
        rng_seed: RngSeed::Fixed(16),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn legal_traffic_gets_no_hint(
        setup in prop::sample::select(&SETUPS),
        (mode_3, scale) in (any::<bool>(), prop::sample::select(&["1", "0.001"])),
        jobs in prop::collection::vec((job(), any::<prop::sample::Index>(), 0..0x1F_0000u32), 1..40),
    ) {
        let mut bench = Bench::with(setup.part, &[setup.settings, &[("busy_scale", scale)]].concat());
        (bench.master.timing.mode_3, bench.lines) = (mode_3, setup.reads[0].lines[0]);
        for (job, read, address) in jobs {
            run(&mut bench, job, *read.get(setup.reads), address);
        }
        bench.wait(Time::from_ms(1_000)).end().no_hint().broke(&[]);
    }
}
