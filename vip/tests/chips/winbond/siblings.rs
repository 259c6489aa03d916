//! What differs from part to part: names, identity, protected areas and cycle times.

use std::ops::Range;

use norvip::{Flash, Part, Settings, Wiring};

use super::{AT, GD, IM, W256};
use crate::bench::{Bench, CLEAN, assert_cycle_times, program};
use crate::frame::{MS, SECOND, US, op};

/// The addresses of the array on both sides of each end of an area.
pub fn borders(cells: &Range<u32>, size: u32) -> impl Iterator<Item = u32> + use<> {
    let all = [cells.start.wrapping_sub(1), cells.start, cells.end - 1, cells.end];
    all.into_iter().filter(move |&address| address < size)
}

#[test]
fn ordering_codes_find_their_parts() {
    for (code, name) in [
        ("W25Q16JVSNIQ", "W25Q16JV"),
        ("w25q16jvuxjq", "W25Q16JV"),
        ("W25Q32JVSSIQ", "W25Q32JV"),
        ("W25Q64JVZPIQ", "W25Q64JV"),
        ("W25Q128JVSIQ", "W25Q128JV"),
        ("W25Q128JV-IQ", "W25Q128JV"),
        ("W25Q128JVPIN", "W25Q128JV-IN"),
        ("W25Q128JVSIM", IM),
        ("W25Q128JVEJM", IM),
        ("W25Q256JVEIQ", W256),
        ("W25Q16JVSSIM", "W25Q16JV-IM"),
        ("W25Q256JVEJM", "W25Q256JV-IM"),
        ("GD25Q16CSIGR", GD),
        ("GD25Q16CTJG", "GD25Q16C-105C"),
        ("GD25Q16CSEGR", "GD25Q16C-125C"),
        ("M29F040-120N1", "M29F040-120"),
        ("M28W431-150N5TR", "M28W431-150"),
        ("AT25SF161-SSHD-T", AT),
        ("M25P16-VMN6TP", "M25P16"),
        ("M45PE40-VMP6TP", "M45PE40-75"),
    ] {
        assert_eq!(Part::find(code).unwrap().name(), name);
    }
    // These have another identity, or are no grade.
    for code in ["W25Q32JVSSIM", "M29F040-700"] {
        assert!(Part::find(code).is_err(), "{code}");
    }
}

#[test]
fn an_identity_that_only_a_grade_has_finds_that_grade() {
    for (identity, name) in [(0x40, "W25Q16JV"), (0x70, "W25Q16JV-IM")] {
        let found = Part::with_identity(&[0xEF, identity, 0x15]);
        assert_eq!(found.iter().map(Part::name).collect::<Vec<_>>(), [name]);
    }
}

#[test]
fn each_part_has_its_size_ids_and_delivered_status() {
    for (part, mib, identity, device, status_2) in [
        ("W25Q16JV", 2, [0xEF, 0x40, 0x15], 0x14, 0x02),
        ("W25Q32JV", 4, [0xEF, 0x40, 0x16], 0x15, 0x02),
        ("W25Q64JV", 8, [0xEF, 0x40, 0x17], 0x16, 0x02),
        (IM, 16, [0xEF, 0x70, 0x18], 0x17, 0x00),
        (W256, 32, [0xEF, 0x40, 0x19], 0x18, 0x02),
        ("W25Q16JV-IM", 2, [0xEF, 0x70, 0x15], 0x14, 0x00),
        ("W25Q256JV-IM", 32, [0xEF, 0x70, 0x19], 0x18, 0x00),
        (GD, 2, [0xC8, 0x40, 0x15], 0x14, 0x00),
        (AT, 2, [0x1F, 0x86, 0x01], 0x14, 0x00),
    ] {
        let mut bench = Bench::new(part);
        assert_eq!(bench.flash.part().size(), mib << 20);
        assert_eq!(bench.ask(op(0x9F).read(1, 3)), identity);
        assert_eq!(bench.ask(op(0x90).address(1, 0).read(1, 2)), [identity[0], device]);
        assert_eq!(bench.ask(op(0xAB).dummy(24).read(1, 2)), [device; 2]);
        assert_eq!([bench.status(), bench.register(0x35)], [0x00, status_2], "{part}");
        bench.expect(&CLEAN);
    }
}

#[test]
fn qe_of_the_iq_option_cannot_be_cleared() {
    for part in ["W25Q16JV", "W25Q64JV", "W25Q128JV", W256] {
        let mut bench = Bench::with(part, &[("quad_enable", "true")]);
        assert_eq!(bench.complete(op(0x31).write(1, &[0x40])).register(0x35), 0x42, "{part}");
    }
}

#[test]
fn the_in_option_is_delivered_at_75_percent_strength() {
    for part in ["W25Q128JV-IN", "W25Q256JV-IN"] {
        assert_eq!(Bench::new(part).register(0x15), 0x20);
    }
}

/// Status registers 1 and 2, and the cells that they protect.
type Area = ([u8; 2], Range<u32>);

#[test]
fn the_status_protects_the_areas_in_each_table() {
    let two_mib = [
        ([0x04, 0], 0x1F_0000..0x20_0000),
        ([0x14, 0], 0x10_0000..0x20_0000),
        ([0x18, 0], 0..0x20_0000),
        ([0x2C, 0], 0..0x4_0000),
        ([0x44, 0], 0x1F_F000..0x20_0000),
        ([0x74, 0], 0..0x8000),
        ([0x58, 0], 0..0x20_0000),
        ([0x68, 0x40], 0x2000..0x20_0000),
    ];
    let tables: [(&str, &[Area]); 6] = [
        ("W25Q16JV", &two_mib),
        (GD, &two_mib),
        (AT, &two_mib),
        (
            "W25Q32JV",
            &[
                ([0x04, 0], 0x3F_0000..0x40_0000),
                ([0x38, 0], 0..0x20_0000),
                ([0x4C, 0x40], 0..0x3F_C000),
            ],
        ),
        (
            "W25Q64JV",
            &[
                ([0x04, 0], 0x7E_0000..0x80_0000),
                ([0x38, 0], 0..0x40_0000),
                ([0x4C, 0x40], 0..0x7F_C000),
            ],
        ),
        (
            IM,
            &[
                ([0x04, 0], 0xFC_0000..0x100_0000),
                ([0x38, 0], 0..0x80_0000),
                ([0x4C, 0x40], 0..0xFF_C000),
            ],
        ),
    ];
    for (part, areas) in tables {
        let mut bench = Bench::new(part);
        for (status, cells) in areas {
            bench.complete(op(0x01).write(1, status));
            for address in borders(cells, bench.flash.part().size()) {
                assert_eq!(
                    bench.is_writable(address),
                    !cells.contains(&address),
                    "{part}, {status:02X?}, {address:X}h"
                );
            }
        }
    }
}

#[test]
fn cycles_take_their_typical_and_longest_times() {
    // A page in µs; 4, 32 and 64 KiB and the status in ms; the chip in s.
    let w25q = |page, sector, chip| {
        [(page, 3000), (sector, 400), (120, 1600), (150, 2000), (10, 15), chip]
    };
    for (part, times) in [
        ("W25Q16JV", w25q(400, 45, (5, 25))),
        ("W25Q32JV", w25q(700, 45, (10, 50))),
        ("W25Q64JV", w25q(800, 45, (20, 100))),
        (IM, w25q(400, 45, (40, 200))),
        (W256, w25q(400, 50, (80, 400))),
        (GD, [(600, 2400), (45, 300), (150, 1200), (250, 2000), (5, 30), (7, 20)]),
        ("GD25Q16C-105C", [(600, 4000), (50, 400), (200, 1600), (300, 3000), (5, 30), (10, 35)]),
        ("GD25Q16C-125C", [(600, 6000), (50, 500), (200, 2000), (300, 4000), (5, 40), (10, 40)]),
        (AT, [(700, 2500), (60, 300), (300, 1300), (500, 3000), (15, 15), (15, 25)]),
    ] {
        let cycles = [
            (program(0, &[0; 256]), US),
            (op(0x20).address(1, 0), MS),
            (op(0x52).address(1, 0), MS),
            (op(0xD8).address(1, 0), MS),
            (op(0x01).write(1, &[0]), MS),
            (op(0xC7), SECOND),
        ];
        for ((frame, unit), (typical, longest)) in cycles.into_iter().zip(times) {
            assert_cycle_times(part, &frame, typical * unit, longest * unit);
        }
    }
    assert_cycle_times(GD, &program(0, &[0]), 30 * US, 50 * US);
    assert_cycle_times("AT25SF161-2V5", &program(0, &[0]), 5 * US, 5 * MS);
}

#[test]
fn a_users_file_may_remove_any_instruction_or_table_of_the_w25q128jv() {
    let rows = Part::find("W25Q128JV").unwrap().instructions();
    let removals = rows.iter().map(|row| format!("instructions.{} = false", row.name));
    let others = [
        "status = false",
        "protection = false",
        "status = false\nprotection = false",
        "security = false\n[instructions]\nREAD_SECURITY = false\nPROGRAM_SECURITY = false\nERASE_SECURITY = false",
        "instructions = { SUSPEND = false, RESUME = false, READ_SFDP = false }",
        "status = { initial = 0, writable = 0xFC, quad_enable_bit = 6 }",
        "size = \"64KiB\"",
        "default_grade = \"A\"\n[grades.A.limits]\nfC = \"80MHz\"",
    ];
    for change in removals.chain(others.map(String::from)) {
        let part = Part::parse(&format!("extends = \"W25Q128JV\"\n{change}"), "mine.toml");
        let flash = part.and_then(|part| Flash::new(&part, &Settings::default(), Wiring::LIVE));
        assert_eq!(flash.err().map(|error| error.to_string()), None, "{change}");
    }
}
