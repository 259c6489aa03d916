//! Users' own parallel parts.

use norvip::{Bus, Part, Wiring};

use crate::bench::{Bench, ms};

#[test]
fn the_manuals_few_lines_describe_another_chip_of_the_family() {
    let page = include_str!("../../../docs/parallel.md");
    let (text, _) = page.split_once("```toml").unwrap().1.split_once("```").unwrap();
    let mut bench = Bench::wired(&Part::parse(text, "small.toml").unwrap(), &[], Wiring::LIVE)
        .holding(0x3FFF, &[0, 0]);
    assert_eq!(bench.write(0x555, 0xAA).write(0x2AA, 0x55).write(0x555, 0x90).read(1), 0x20);
    bench.erase(0x2_4000).wait(ms(1501));
    assert_eq!([0x3FFF, 0x4000].map(|at| bench.read(at)), [0x00, 0xFF]);
    bench.assert_clean();
}

#[test]
fn a_printed_part_reads_back_the_same() {
    for part in Part::builtin().into_iter().filter(|part| part.bus() == Bus::Parallel) {
        let again = Part::parse(&part.to_toml(), "again.toml").unwrap();
        assert_eq!((again.limits(), again.cycles()), (part.limits(), part.cycles()));
        assert_eq!((again.instructions(), again.pins()), (part.instructions(), part.pins()));
    }
}

#[test]
fn a_mistake_names_its_line() {
    let mistakes = [
        ("size = '256KiB'", "add up to 524288"),
        ("identity = [0x20]", "two values"),
        ("blocks = [{ count = 8, size = '64KiB', erase = 'blok_erase' }]", "block_erase"),
        ("blocks = [{ count = 4096, size = '16MiB', erase = 'block_erase' }]", "add up to"),
        (
            "blocks = [{ count = 4000, size = 1, erase = 'program' }, { count = 97, size = 1, erase = 'program' }]",
            "at most 4096",
        ),
        ("commands.program = [0x90]", "both signature and program"),
        ("commands.clear_status = [0x50]", "unknown key"),
        ("coded_cycles.address_bits = 11", "5555h does not fit"),
        ("coded_cycles.address_bits = 20", "more address lines"),
        ("limits.tWHAX = '10ns'", "unknown key"),
        ("command_set = 'amd'", "status-register"),
    ];
    for (line, wanted) in mistakes {
        let error = Part::parse(&format!("extends = 'M29F040'\n{line}"), "mine.toml")
            .unwrap_err()
            .to_string();
        assert!(error.contains("mine.toml:2") && error.contains(wanted), "{error}");
    }
}
