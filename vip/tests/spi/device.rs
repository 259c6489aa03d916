//! The M45PE instructions, sentence by sentence.

use norvip::{Level, Pin, Rule, Severity, Time};

use crate::bench::*;
use crate::wave::{HALF, US, Wave};

#[test]
fn rdid_gives_the_identity_of_the_grade_and_repeats() {
    assert_eq!(Bench::new("M45PE20-33").ask([RDID], 6), [0x20, 0x40, 0x12, 0x20, 0x40, 0x12]);
    assert_eq!(Bench::new("M45PE40-25").ask([RDID], 4), [0x20, 0x40, 0x13, 0x20]);
    assert_eq!(
        Bench::new("M45PE40-50").ask([RDID], 21),
        [&[0x20, 0x40, 0x13, 0x10][..], &[0; 16], &[0x20]].concat()
    );
    let mut customised =
        Bench::with("M45PE20-75", &[("unique_id", "000102030405060708090A0B0C0D0E0F")]);
    assert_eq!(customised.ask([RDID], 20)[4..], (0..16).collect::<Vec<u8>>());
}

#[test]
fn wren_sets_wel_and_wrdi_clears_it() {
    let mut bench = Bench::new("M45PE20");
    assert_eq!(bench.status(), 0);
    bench.send([WREN]);
    assert_eq!(bench.status(), 2);
    bench.send([WRDI]);
    assert_eq!((bench.status(), bench.rules()), (0, vec![]));
}

#[test]
fn reads_ignore_high_address_bits_and_roll_over_in_both_modes() {
    for mode_3 in [false, true] {
        let mut bench = Bench::new("M45PE20");
        bench.master.timing.mode_3 = mode_3;
        bench.flash.write(0x3_FFFF, &[0xA1]).unwrap();
        bench.flash.write(0, &[0xB2, 0xC3]).unwrap();
        assert_eq!(bench.read(0xFF_FFFF, 3), [0xA1, 0xB2, 0xC3]);
        assert_eq!(bench.ask(addressed(FAST_READ, 0x04_0001, &[0]), 1), [0xC3]);
        assert_eq!(bench.rules(), NONE);
    }
}

#[test]
fn page_write_replaces_its_bytes_and_keeps_the_rest_of_the_page() {
    let mut bench = Bench::new("M45PE20").filled_with(0x0F);
    bench.complete(PW, 0x1_0001, &[0xF0, 0xFF]);
    assert_eq!((bench.read(0x1_0000, 4), bench.rules()), (vec![0x0F, 0xF0, 0xFF, 0x0F], vec![]));
}

#[test]
fn page_program_only_clears_bits_and_ffh_is_padding() {
    let mut bench = Bench::new("M45PE20").filled_with(0x3C);
    bench.complete(PP, 0x10, &[0x14, 0xFF]);
    assert_eq!((bench.read(0x10, 2), bench.rules()), (vec![0x14, 0x3C], vec![]));
    bench.complete(PP, 0x12, &[0x0F]);
    assert_eq!((bench.read(0x12, 1), bench.rules()), (vec![0x0C], vec!["program-not-erased"]));
}

#[test]
fn data_wraps_in_its_page_and_the_last_256_bytes_win() {
    let mut bench = Bench::new("M45PE20");
    bench.complete(PP, 0x1FE, &[1, 2]);
    assert_eq!(bench.rules(), NONE);
    bench.complete(PP, 0x2FF, &[3, 4]);
    assert_eq!(bench.rules(), ["page-wrap"]);
    assert_eq!((bench.read(0x200, 1), bench.read(0x2FF, 2)), (vec![4], vec![3, 0xFF]));
    bench.complete(PP, 0x400, &[&[0; 2][..], &[0x77; 256]].concat());
    assert_eq!((bench.read(0x400, 256), bench.rules()), (vec![0x77; 256], vec!["page-wrap"]));
}

#[test]
fn erases_clear_the_page_or_sector_of_any_address_in_it() {
    let mut bench = Bench::new("M45PE40").filled_with(0);
    bench.complete(PE, 0x0180, &[]);
    assert_eq!(bench.read(0xFF, 258), [&[0][..], &[0xFF; 256], &[0]].concat());
    bench.complete(SE, 0x1_2345, &[]);
    assert_eq!(
        bench.flash.read(0xFFFF, 0x1_0002).unwrap(),
        [&[0][..], &[0xFF; 0x1_0000], &[0]].concat()
    );
}

#[test]
fn writes_are_ignored_without_write_enable() {
    for (opcode, data) in [(PW, &[0][..]), (PP, &[0]), (PE, &[]), (SE, &[])] {
        let mut bench = Bench::new("M45PE20").filled_with(0x5A);
        bench.send(addressed(opcode, 0x1_0000, data));
        assert_eq!(
            (bench.rules(), bench.status(), bench.read(0x1_0000, 1)),
            (vec!["wel-not-set"], 0, vec![0x5A])
        );
    }
}

#[test]
fn w_protects_the_bottom_sector_alone_and_wel_stays_set() {
    let mut bench = Bench::new("M45PE40").filled_with(0x5A);
    bench.set(Pin::W, false);
    for (opcode, data) in [(PW, &[0][..]), (PP, &[0]), (PE, &[]), (SE, &[])] {
        bench.start(opcode, 0xFFFF, data);
        assert_eq!(
            (bench.rules(), bench.status(), bench.read(0xFFFF, 1)),
            (vec!["write-protected"], 2, vec![0x5A])
        );
    }
    bench.complete(PE, 0x1_0000, &[]);
    assert_eq!((bench.rules(), bench.read(0x1_0000, 1)), (vec![], vec![0xFF]));
}

/// The status that a byte sampled `after` picoseconds into a cycle shows.
fn status_after(
    part: &str,
    settings: &[(&'static str, &str)],
    instruction: &[u8],
    after: u64,
) -> u8 {
    let wave = settings.iter().fold(Wave::new(), |wave, (name, value)| wave.setting(name, value));
    let started = wave.frame(&[WREN]).select().bytes(instruction).deselect();
    started.wait(after - 16 * HALF).frame(&[RDSR, 0]).reads(part)[0][0]
}

#[test]
fn cycles_take_the_typical_or_the_maximum_time_of_the_table() {
    const MS: u64 = 1_000 * US;
    let cases = [
        ("M45PE20-25", PW, 32, 10_300 * US, 25 * MS),
        ("M45PE20-25", PP, 256, 1_200 * US, 5 * MS),
        ("M45PE20-25", SE, 0, 1_000 * MS, 5_000 * MS),
        ("M45PE20-33", PW, 256, 11 * MS, 25 * MS),
        ("M45PE20-33", PP, 64, 600 * US, 5 * MS),
        ("M45PE20-50", PP, 17, 75 * US, 3 * MS),
        ("M45PE20-50", SE, 0, 1_000 * MS, 5_000 * MS),
        ("M45PE20-75", PW, 1, 11 * MS, 23 * MS),
        ("M45PE20-75", PP, 8, 25 * US, 3 * MS),
        ("M45PE20-75", PP, 300, 800 * US, 3 * MS),
        ("M45PE20-75", PE, 0, 10 * MS, 20 * MS),
        ("M45PE20-75", SE, 0, 1_500 * MS, 5_000 * MS),
        ("M45PE40-25", PW, 1, 11 * MS, 25 * MS),
        ("M45PE40-25", PP, 1, 1_200 * US, 5 * MS),
        ("M45PE40-75", PP, 9, 50 * US, 3 * MS),
    ];
    for (part, opcode, bytes, typ, max) in cases {
        let instruction = addressed(opcode, 0, &vec![0; bytes]);
        for (settings, length) in
            [(&[][..], typ), (&[("corner", "max")], max), (&[("busy_scale", "0.5")], typ / 2)]
        {
            let status = |after| status_after(part, settings, &instruction, after);
            assert_eq!(
                [status(length - 1), status(length)],
                [1, 0],
                "{part} {opcode:02X} {settings:?}"
            );
        }
    }
}

#[test]
fn wel_clears_in_the_middle_of_a_cycle() {
    let status = |after| status_after("M45PE20", &[], &addressed(PE, 0, &[]), after);
    assert_eq!([status(5_000 * US - 1), status(5_000 * US)], [3, 1]);
}

#[test]
fn the_random_corner_lies_between_the_two_and_repeats_with_its_seed() {
    let length = |seed: &str| {
        let mut bench = Bench::with("M45PE20", &[("corner", "random"), ("seed", seed)]);
        bench.start(PE, 0, &[]);
        while bench.status() & 1 != 0 {
            bench.wait(Time::from_us(100));
        }
        bench.flash.time()
    };
    let lengths = ["1", "2", "3", "4"].map(length);
    assert!(lengths.iter().all(|time| (Time::from_ms(10)..Time::from_us(20_200)).contains(time)));
    assert!(lengths.iter().any(|time| *time != lengths[0]));
    assert_eq!(length("3"), lengths[2]);
}

#[test]
fn a_continuous_status_read_samples_each_byte_anew() {
    let polling =
        Wave::new().frame(&[WREN]).frame(&addressed(PE, 0, &[])).select().bytes(&[RDSR, 0]);
    let wave = polling.wait(10_000 * US).bytes(&[0]).deselect().wait(US).frame(&[WREN]);
    assert_eq!((wave.reads("M45PE20"), wave.rules("M45PE20")), (vec![vec![3, 0]], vec![]));
}

#[test]
fn a_running_cycle_accepts_only_rdsr() {
    let mut bench = Bench::new("M45PE20").filled_with(0x5A);
    bench.start(PE, 0, &[]);
    for opcode in [WREN, WRDI, RDID, READ, FAST_READ, PW, PP, PE, SE, DP, RDP, 0x77] {
        assert_eq!(
            (bench.ask(addressed(opcode, 0x100, &[0]), 1), bench.rules()),
            (vec![0xFF], vec!["busy"])
        );
    }
    assert_eq!((bench.status(), bench.rules()), (3, vec![]));
}

#[test]
fn a_fixed_wait_shorter_than_the_maximum_is_warned_of_once() {
    let after = |wait: u64, poll: bool| {
        let mut bench = Bench::with("M45PE20", &[("busy_scale", "0.1")]);
        bench.start(PE, 0, &[]);
        bench.status();
        bench.wait(Time::from_us(wait));
        if poll {
            bench.status();
        }
        bench.read(0, 1);
        bench.read(0, 1);
        bench.rules()
    };
    assert_eq!(after(1_990, false), ["unconfirmed-ready"]);
    assert_eq!(after(1_990, true), NONE);
    assert_eq!(after(2_000, false), NONE);
}

#[test]
fn deep_power_down_ignores_all_but_rdp_and_outlasts_reset() {
    let mut bench = Bench::new("M45PE40");
    bench.send([DP]);
    bench.set(Pin::Reset, false);
    bench.set(Pin::Reset, true);
    assert_eq!((bench.status(), bench.rules()), (0xFF, vec!["asleep"]));
    bench.send([RDP]);
    bench.wait(Time::from_us(30));
    assert_eq!((bench.status(), bench.rules()), (0, vec![]));
}

#[test]
fn reset_clears_wel_and_shuts_out_instructions() {
    let mut bench = Bench::new("M45PE20");
    bench.send([WREN]);
    bench.set(Pin::Reset, false);
    assert_eq!((bench.status(), bench.rules()), (0xFF, vec!["in-reset"]));
    bench.set(Pin::Reset, true);
    assert_eq!((bench.status(), bench.rules()), (0, vec![]));
}

#[test]
fn reset_aborts_a_cycle_only_on_the_later_m45pe40() {
    for part in GRADES {
        let mut bench = Bench::new(part).filled_with(0);
        bench.start(PE, 0x100, &[]);
        bench.set(Pin::Reset, false);
        if matches!(part, "M45PE40-50" | "M45PE40-75") {
            assert_eq!((bench.status(), bench.rules()), (0xFF, vec!["cycle-aborted", "in-reset"]));
            assert_ne!(bench.flash.read(0x100, 256).unwrap(), [0xFF; 256]);
        } else {
            assert_eq!((bench.status(), bench.rules()), (1, vec![]), "{part}");
            assert_eq!((bench.read(0, 1), bench.rules()), (vec![0xFF], vec!["in-reset"]));
            assert_eq!(bench.flash.read(0x100, 256).unwrap(), [0xFF; 256]);
        }
    }
}

/// Sends so many bits after WREN, and returns the rules and the status then.
fn after_bits(bytes: &[u8], bits: usize) -> (Vec<&'static str>, u8) {
    let wave = Wave::new()
        .frame(&[WREN])
        .select()
        .bits(bytes, bits, HALF, HALF)
        .deselect()
        .wait(50 * US)
        .frame(&[RDSR, 0]);
    (wave.rules("M45PE20"), wave.reads("M45PE20").last().unwrap()[0])
}

#[test]
fn an_instruction_that_changes_state_must_end_exactly() {
    let write = addressed(PW, 0, &[0, 0]);
    assert_eq!(after_bits(&write, 41), (vec!["byte-boundary"], 2));
    assert_eq!(after_bits(&write, 20), (vec!["byte-boundary"], 2));
    assert_eq!(after_bits(&write, 32), (vec!["incomplete"], 2));
    assert_eq!(after_bits(&write, 40), (vec![], 3));
    assert_eq!(after_bits(&[PE, 0, 0], 24), (vec!["incomplete"], 2));
    assert_eq!(after_bits(&[SE, 0, 0, 0, 0], 40), (vec!["extra-bytes"], 2));
    assert_eq!(after_bits(&[DP, 0], 16), (vec!["extra-bytes"], 2));
    assert_eq!(after_bits(&[WRDI, 0], 16), (vec!["extra-bytes"], 0));
    assert_eq!(after_bits(&[WRDI, 0], 9), (vec!["byte-boundary"], 2));
}

#[test]
fn a_read_may_end_anywhere_and_a_frame_may_be_empty() {
    for bits in [0, 8, 13, 32, 35] {
        assert_eq!(after_bits(&[READ, 0, 0, 0, 0], bits), (vec![], 2));
    }
}

#[test]
fn every_protocol_rule_of_the_spi_parts_has_a_case() {
    let wave = Wave::new;
    let erasing = || wave().frame(&[WREN]).frame(&addressed(PE, 0, &[]));
    let program = |wave: Wave, data: &[u8]| {
        wave.frame(&[WREN]).frame(&addressed(PP, 0xFF, data)).wait(5_000 * US)
    };
    let quad_read = |mode: bool| {
        let zeros = (0..6).fold(wave().select().bytes(&[0xEB]), |wave, _| {
            wave.set(Pin::Dq, false).clock(false, HALF, HALF)
        });
        // 1110b on the four lines has M5 and M4 at 1 and 0.
        zeros.set(Pin::Dq, mode).clock(false, HALF, HALF).clock(false, HALF, HALF)
    };
    let cases = [
        ("wel-not-set", "M45PE40", wave().frame(&addressed(PE, 0, &[]))),
        ("busy", "M45PE40", erasing().frame(&[WREN])),
        ("asleep", "M45PE40", wave().setting("start", "asleep").frame(&[WREN])),
        ("in-reset", "M45PE40", wave().set(Pin::Reset, false).frame(&[WREN])),
        ("byte-boundary", "M45PE40", wave().select().bits(&[WREN, 0], 9, HALF, HALF).deselect()),
        ("incomplete", "M45PE40", wave().frame(&[PE])),
        ("extra-bytes", "M45PE40", wave().frame(&[WREN, 0])),
        ("unknown-write", "M45PE40", wave().frame(&[WREN]).frame(&[0x20, 0, 0, 0])),
        ("unknown-level", "M45PE40", wave().select().clock(Level::X, HALF, HALF).deselect()),
        ("cycle-aborted", "M45PE40", erasing().set(Pin::Reset, false)),
        ("data-mismatch", "M45PE40", wave().recorded().exchange(&[RDID], &[0xEF])),
        ("bad-sequence", "W25Q128JV", wave().frame(&[0x99])),
        ("bus-contention", "W25Q128JV", wave().frame(&addressed(0x3B, 0, &[0, 0]))),
        ("quad-not-enabled", "W25Q128JV", wave().setting("quad_enable", "false").frame(&[0x6B])),
        ("continuous-read", "W25Q128JV", quad_read(true).setting("continuous_read", "false")),
        ("mode-bits", "W25Q128JV", quad_read(false).setting("continuous_read", "false")),
        ("unconfirmed-ready", "M45PE40", erasing().wait(15_000 * US).frame(&[WREN])),
        ("write-protected", "M45PE40", program(wave().set(Pin::W, false), &[0])),
        ("page-wrap", "M45PE40", program(wave(), &[0, 0])),
        ("program-not-erased", "M45PE40", program(program(wave(), &[0]), &[1])),
        ("unknown-opcode", "M45PE40", wave().frame(&[0x20])),
        ("partial-opcode", "M45PE40", wave().select().bits(&[WREN], 7, HALF, HALF).deselect()),
        ("unanswered-read", "M45PE40", wave().frame(&addressed(0x3B, 0, &[0, 0]))),
        (
            "read-length",
            "M45PE40",
            wave().setting("read_multiple", "4").frame(&addressed(READ, 0, &[0; 3])),
        ),
        ("not-modelled", "MX25L12845G", wave().frame(&[0x41])),
        ("wear-out", "M45PE40", erasing().setting("faults", "worn:100000")),
    ];
    // The parallel parts have vpp-low, and contention.rs has tSHQZ.
    let is_here = |rule: &&Rule| {
        rule.severity() != Severity::Hint && !["vpp-low", "tSHQZ"].contains(&rule.id())
    };
    for rule in Rule::ALL.iter().filter(|rule| !rule.is_timing()).filter(is_here) {
        let (_, part, wave) = cases
            .iter()
            .find(|case| case.0 == rule.id())
            .unwrap_or_else(|| panic!("{rule} has no case"));
        let found = wave.violations(part);
        assert_eq!(ids(&found), [rule.id()]);
        let is_warning =
            ["unconfirmed-ready", "write-protected", "page-wrap", "program-not-erased"]
                .contains(&rule.id())
                || ["unknown-opcode", "partial-opcode", "mode-bits", "wear-out", "not-modelled"]
                    .contains(&rule.id());
        assert_eq!(
            found[0].severity.name(),
            if is_warning { "warning" } else { "error" },
            "{rule}"
        );
    }
}
