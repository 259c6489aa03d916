//! Seeded fuzzing of the parsers and of detection.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::containers::{bit, dfuse, uf2};
use crate::elf::executable;
use crate::fpga::{COE, MIF, quartus_hex};
use crate::loader::{as_text, load, starts_with, utf16};

/// Overwrites, inserts or deletes one byte, or cuts the file off.
fn damage(file: &mut Vec<u8>, (kind, at, byte): (u8, Index, u8)) {
    if file.is_empty() {
        return;
    }
    let at = at.index(file.len());
    match kind % 4 {
        0 => file[at] = byte,
        1 => file.insert(at, byte),
        2 => drop(file.remove(at)),
        _ => file.truncate(at.max(100)),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_data_survives_each_text_format(data in vec(any::<u8>(), 1..100), format in 0..3_usize) {
        prop_assert!(starts_with(&load(&as_text(&data)[format], &[])?, &data));
    }

    #[test]
    fn random_bytes_are_raw(data in vec(any::<u8>(), 16..600)) {
        prop_assert!(starts_with(&load(&data, &[])?, &data));
    }

    #[test]
    fn damaged_text_is_never_raw(
        data in vec(any::<u8>(), 16..100),
        format in 0..3_usize,
        wide: bool,
        hits in vec(any::<(u8, Index, u8)>(), 1..3),
    ) {
        let text = &as_text(&data)[format];
        let mut file = text.clone().into_bytes();
        if wide {
            file = utf16(&format!("\u{feff}{text}"), u16::to_le_bytes);
        }
        for hit in hits {
            damage(&mut file, hit);
        }
        if let Ok(loaded) = load(&file, &[]) {
            prop_assert!(!starts_with(&loaded, &file), "{}", file.escape_ascii());
        }
    }

    #[test]
    fn a_changed_byte_never_gets_wrong_data_past_a_checksum(
        data in vec(any::<u8>(), 1..100),
        at: Index,
        byte: u8,
    ) {
        let mut file = as_text(&data)[0].clone().into_bytes();
        damage(&mut file, (0, at, byte));
        if let Ok(loaded) = load(&file, &[]) {
            prop_assert!(starts_with(&loaded, &data), "{}", file.escape_ascii());
        }
    }

    // From here on, `load` checks that a refusal names the file and changes nothing.
    #[test]
    fn no_text_panics_a_parser(
        text in "([:@sS_/*#; \n\r\u{feff}µx]|[0-9A-F]{1,40}|//|/\\*|\\*/){0,20}",
        format in select(&["auto", "ihex", "srec", "readmemh", "readmemb"]),
        width in 1..=16_u8,
        base in select(&["0", "1", "0xFFFFFFFFFFFFFFFF"]),
    ) {
        let width = width.to_string();
        let options = [("image_format", format), ("image_width", &width), ("image_base", base)];
        drop(load(text, &options));
    }

    #[test]
    fn no_text_panics_the_readers_of_fpga_files(
        start in select(&["", "WIDTH=9;DEPTH=4;CONTENT BEGIN ", "memory_initialization_radix=16;"]),
        text in "([-:;,=%\\[\\] \nµ]|\\.\\.|--|END|0x|[0-9F]{1,12}|memory_initialization_vector=){0,20}",
        format in select(&["mif", "coe"]),
        base in select(&["0", "0xFFFFFFFFFFFFFFFF"]),
    ) {
        drop(load(format!("{start}{text}"), &[("image_format", format), ("image_base", base)]));
    }

    #[test]
    fn no_damage_panics_the_reader_of_a_container(
        format in 0..6_usize,
        hits in vec(any::<(u8, Index, u8)>(), 1..4),
    ) {
        let (name, mut file) = match format {
            0 => ("uf2", [uf2(0, 0, (0, 2), &[1; 256]), uf2(0, 256, (1, 2), &[2; 256])].concat()),
            1 => ("bit", bit(&[1; 20])),
            // With no suffix, no checksum keeps the damage from the reader.
            2 => ("dfu", dfuse(&[&[(0, &[1; 20]), (64, &[2; 20])]])),
            3 => ("mif", MIF.into()),
            4 => ("coe", COE.into()),
            _ => ("ihex", quartus_hex(&[1; 32], 4).into()),
        };
        for hit in hits {
            damage(&mut file, hit);
        }
        drop(load(file, &[("image_format", name), ("image_width", "4")]));
    }

    #[test]
    fn no_damage_panics_the_elf_reader(
        wide: bool,
        big: bool,
        hits in vec(any::<(u8, Index, u8)>(), 1..4),
    ) {
        let mut file = executable(wide, big, &[(0, &[1; 20]), (0x100, &[2; 20])]);
        for hit in hits {
            damage(&mut file, hit);
        }
        drop(load(file, &[]));
    }
}
