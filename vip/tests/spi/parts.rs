//! Built-in parts, users' part files, settings and quantities.

use norvip::{Flash, Part, Settings, SpiMaster, Time, Wiring};
use proptest::prelude::*;

use crate::bench::*;
use crate::properties::config;

const STORED: &str = include_str!("../fixtures/part-format-1.toml");

fn error(text: &str) -> String {
    Part::parse(text, "chip.toml").unwrap_err().to_string()
}

#[test]
fn names_ignore_case_and_a_bare_one_means_the_fastest_grade() {
    for (name, full) in [
        ("m45pe20", "M45PE20-75"),
        ("M45PE40", "M45PE40-75"),
        ("m45Pe40-25", "M45PE40-25"),
        ("w25q128jv", "W25Q128JV"),
    ] {
        assert_eq!(Part::find(name).unwrap().name(), full);
    }
}

#[test]
fn an_unknown_part_lists_the_near_names() {
    let message = Part::find("M45PE40-33").unwrap_err().to_string();
    assert!(
        message.starts_with("unknown part \"M45PE40-33\"; did you mean")
            && message.contains("M45PE40-25"),
        "{message}"
    );
    assert!(message.contains("norvip parts --from-sfdp"), "{message}");
    assert!(Part::find("").unwrap_err().to_string().contains("`norvip parts` lists them"));
}

#[test]
fn every_built_in_part_prints_a_file_that_reads_back_the_same() {
    for part in Part::builtin() {
        let copy = Part::parse(&part.to_toml(), "copy.toml").unwrap();
        assert_eq!(
            (copy.name(), copy.limits(), copy.cycles()),
            (part.name(), part.limits(), part.cycles())
        );
        assert_eq!((copy.instructions(), copy.to_toml()), (part.instructions(), part.to_toml()));
        let sources = part
            .limits()
            .iter()
            .map(|limit| limit.source)
            .chain(part.cycles().iter().map(|cycle| cycle.source));
        sources.for_each(|source| {
            assert!(!source.ends_with(".toml"), "a figure of {} has no table", part.name())
        });
    }
}

#[test]
fn a_stored_file_of_format_1_changes_identity_size_instructions_and_limits() {
    let part = Part::parse(STORED, "w25q80.toml").unwrap();
    let limit =
        |symbol| part.limit(symbol).map(|limit| (limit.time.as_ps(), limit.source)).unwrap();
    assert_eq!((part.name(), part.size()), ("W25Q80", 1 << 20));
    assert_eq!(
        [limit("fC"), limit("tSHSL")],
        [(9_615, "bench measurement"), (20_000, "w25q80.toml")]
    );
    assert_eq!(limit("tCLQV"), (6_000, "Winbond W25Q128JV, section 9.6"));

    let flash = Flash::new(&part, &Settings::default(), Wiring::LIVE).unwrap();
    let mut bench = Bench { master: SpiMaster::new(&part), flash }.filled_with(0x5A);
    assert_eq!(bench.ask([RDID], 3), [0xEF, 0x40, 0x14]);
    bench.complete(0xDC, 0x10_0000, &[]);
    assert_eq!(bench.ask(addressed(FAST_READ, 0x1_FFFF, &[0, 0]), 2), [0xFF, 0x5A]);
    bench.start(0x52, 0, &[]);
    assert_eq!(bench.rules(), ["unknown-write"]);
    bench.start(0x44, 0x10_1000, &[]);
    assert_eq!(bench.rules(), ["bad-sequence"], "security registers use every address bit");
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let windows = STORED.replace('\n', "\r\n");
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{windows}").encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let loud = STORED
        .replace("size", "SIZE")
        .replace("MiB", "mib")
        .replace("W25Q128JV", "w25q128jv")
        .replace("tSHSL", "TSHSL");
    let path = folder.path().join("chip.TOML");
    for bytes in [
        format!("\u{FEFF}{windows}").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        loud.into_bytes(),
    ] {
        std::fs::write(&path, bytes).unwrap();
        let part = Part::find(path.to_str().unwrap()).unwrap();
        assert_eq!((part.size(), part.limit("tSHSL").unwrap().time), (1 << 20, Time::from_ns(20)));
    }
}

#[test]
fn a_mistake_names_its_line() {
    for (body, expected) in [
        ("sise = \"1MiB\"", "chip.toml:2: sise: unknown key; did you mean size?"),
        ("size = \"3MiB\"", "chip.toml:2: size: 3145728 bytes is not a power of two"),
        ("size = \"512MiB\"", "chip.toml:2: size: expected a size from 1 byte to 256 MiB"),
        (
            "size = \"32KiB\"",
            "chip.toml:2: size: BE64 must erase at least a page and at most the array",
        ),
        ("page = \"8KiB\"", "chip.toml:2: page: a page is at most 4 KiB"),
        ("format = 2", "chip.toml:2: format: this norvip reads part files of format 1"),
        ("identity = [0xEF, 256]", "chip.toml:2: identity: expected a whole number from 0 to 255"),
        ("[limits]\ntSHSL = 50", "chip.toml:3: tSHSL: \"50\" is not a time with its unit"),
        ("[limits]\ntCLQV = 7.5", "chip.toml:3: tCLQV: \"7.5\" is not a time with its unit"),
        ("[limits]\nfC = \"104\"", "chip.toml:3: fC: \"104\" is not a frequency"),
        ("[limits]\ntSHLS = \"5ns\"", "chip.toml:3: tSHLS: unknown key; did you mean tSHSL"),
        ("[limits]\ntCLQV = \"1ns\"", "chip.toml:3: tCLQV: tCLQX is longer than tCLQV"),
        (
            "[cycles]\ntPP = { max = \"1us\" }",
            "chip.toml:3: max: the typical 400 µs is longer than the maximum 1 µs",
        ),
        (
            "[cycles]\ntPPP = { typ = \"1ms\", max = \"2ms\" }",
            "chip.toml:3: tPPP: no instruction takes this cycle",
        ),
        (
            "[instructions]\nSE = { opcode = 0xD8 }",
            "chip.toml:3: opcode: SE and BE64 both have D8h",
        ),
        (
            "[instructions]\nPP = { dumy = 8 }",
            "chip.toml:3: dumy: unknown key; did you mean dummy?",
        ),
        (
            "[instructions]\nX = { opcode = 0xEE, action = \"erase\" }",
            "chip.toml:3: X: the key cycle is missing",
        ),
        ("[instructions]\nBE23 = false", "chip.toml:3: BE23: expected a table"),
        ("size = ", "chip.toml:2: "),
    ] {
        let message = error(&format!("extends = \"W25Q128JV\"\n{body}\n"));
        assert!(message.starts_with(expected), "{body}: {message}");
    }
    assert!(
        error("\nextends = \"W25Q128\"")
            .starts_with("chip.toml:2: extends: unknown part \"W25Q128\"; did you mean W25Q128JV")
    );
    assert_eq!(error(""), "chip.toml: the key bus is missing");
}

#[test]
fn huge_and_deeply_nested_files_are_refused() {
    assert!(
        error(&format!("notes = {}{}", "[".repeat(20), "]".repeat(20)))
            .contains("nested more than 8 deep")
    );
    assert!(error(&format!("notes = {}", "[".repeat(100_000))).starts_with("chip.toml:1: "));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("huge.toml");
    std::fs::File::create(&path).unwrap().set_len(1 << 32).unwrap();
    assert!(
        Part::find(path.to_str().unwrap())
            .unwrap_err()
            .to_string()
            .ends_with("larger than the limit of 1024 KiB")
    );
}

#[test]
fn quantities_are_exact_and_need_their_unit() {
    for (text, ps) in [
        ("7.5ns", 7_500),
        (" 3 US ", 3_000_000),
        ("3µs", 3_000_000),
        (".5ms", 500_000_000),
        ("0", 0),
        ("1ps", 1),
    ] {
        assert_eq!(text.parse::<Time>().unwrap().as_ps(), ps);
    }
    for text in ["", "5", "ns", "-1ns", "1.5ps", "1e3ns", "7,5ns", "5MHz", "9999999s"] {
        assert!(
            text.parse::<Time>()
                .unwrap_err()
                .to_string()
                .starts_with(&format!("\"{text}\" is not"))
        );
    }
}

#[test]
fn a_wrong_setting_is_named_and_changes_nothing() {
    let mut settings = Settings::default();
    for (name, value, expected) in [
        ("busy-scal", "1", "setting busy_scal: no such setting; did you mean busy_scale?"),
        ("busy_scale", "-1", "setting busy_scale: -1 is not between 0 and 1000000"),
        ("busy_scale", "nan", "setting busy_scale: NaN is not between"),
        (
            "corner",
            "slow",
            "setting corner: \"slow\" is not known; the choices are typ, max, random",
        ),
        ("sample_delay", "4", "setting sample_delay: \"4\" is not a time with its unit"),
    ] {
        let message = settings.set(name, value).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
    assert_eq!(settings, Settings::default());
    for (name, value) in [
        ("quad_enable", "1"),
        ("status", "4"),
        ("unique_id", "00"),
        ("protected_blocks", "1"),
        ("start", "qpi"),
        ("start", "four-byte"),
        ("start", "continuous-quad"),
    ] {
        let mut settings = Settings::default();
        settings.set(name, value).unwrap();
        let message = Flash::new(&Part::find("M45PE20").unwrap(), &settings, Wiring::LIVE)
            .err()
            .unwrap()
            .to_string();
        assert!(
            message.starts_with(&format!("setting {name}: ")) && message.contains("M45PE20-75"),
            "{message}"
        );
    }
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn a_time_reads_back_from_its_own_text(ps in 0..1u64 << 61, shift in 0..60) {
        let time = Time::from_ps(ps >> shift);
        prop_assert_eq!(time.to_string().parse::<Time>().unwrap(), time);
    }

    #[test]
    fn any_text_is_a_value_or_an_error_that_names_the_setting(index in 0..Settings::ALL.len(), text in "[0-9a-fxhnsµ.:=,_ -]{0,30}") {
        let name = Settings::ALL[index].name;
        prop_assert!(Settings::default().set(name, &text).err().is_none_or(|error| error.to_string().contains(name)));
    }

    /// Whatever a damaged file describes, it is refused with its name or the model can run it.
    #[test]
    fn a_damaged_part_file_is_refused_or_runs(
        damage in proptest::collection::vec((any::<prop::sample::Index>(), "0|1|2|23|255|4096|false|\\[\\]|\"1B\"|\"0ns\""), 1..3),
    ) {
        static WHOLE: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| Part::parse(STORED, "a.toml").unwrap().to_toml());
        let mut text = WHOLE.clone();
        for (place, value) in damage {
            let start = place.get(&text.match_indices("= ").collect::<Vec<_>>()).0 + 2;
            let end = start + text[start..].find([',', '\n', '}']).unwrap();
            text.replace_range(start..end, &value);
        }
        match Part::parse(&text, "chip.toml") {
            Err(error) => prop_assert!(error.to_string().starts_with("chip.toml"), "{}", error),
            Ok(part) => {
                let flash = Flash::new(&part, &Settings::default(), Wiring::LIVE).unwrap();
                let mut bench = Bench { master: SpiMaster::new(&part), flash };
                for opcode in [0x48, 0x42, 0x44, 0x3D, 0x39, 0x5A, 0x4B, PP, 0x20, READ] {
                    bench.start(opcode, 0x1010, if matches!(opcode, 0x44 | 0x39 | 0x20) { &[] } else { &[0, 0] });
                    bench.wait(Time::from_ms(1_000));
                }
                prop_assert_eq!(bench.flash.transaction_count(), 20);
            }
        }
    }
}
