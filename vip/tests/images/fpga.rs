//! The FPGA tools' text files: `.mif`, `.coe`, and Intel HEX whose addresses count words.

use crate::loader::{assert_loads, assert_noted, assert_refused, intel, noise, utf16};

pub const MIF: &str = "-- boot\n% two\nlines %\nDEPTH = 8; width=16;\nADDRESS_RADIX = UNS;\n\
                       CONTENT BEGIN\n[0..4] : 1 a0B0; -- repeated\n1 : 1122 3344;\n6:ff;\nEND;\n";
pub const COE: &str = "; boot\nMemory_Initialization_Radix = 16; hex\n\
                       memory_initialization_vector =\n11223344, 55667788\n; more\n99;\n";

const WORDS: [(&str, &str); 1] = [("image_width", "4")];

/// Records of `per_record` bytes, of words of four with the high byte first.
pub fn quartus_hex(data: &[u8], per_record: usize) -> String {
    let swapped: Vec<u8> = data.chunks(4).flat_map(|word| word.iter().rev().copied()).collect();
    let records = (0..).step_by(per_record / 4).zip(swapped.chunks(per_record));
    records.map(|(address, words)| intel(0, address, words)).collect::<String>() + ":00000001FF\n"
}

fn mif(header: &str, content: &str) -> String {
    format!("DEPTH = 4;\n{header}\nCONTENT BEGIN\n{content}\nEND;\n")
}

fn coe(radix: u32, vector: &str) -> String {
    format!("memory_initialization_radix={radix};\nmemory_initialization_vector=\n{vector}\n")
}

#[test]
fn a_mif_range_repeats_its_words_and_a_later_line_overrules_it() {
    let data = [1, 0, 0x22, 0x11, 0x44, 0x33, 0xB0, 0xA0, 1, 0, 0xFF, 0xFF, 0xFF, 0];
    let windows = format!("\u{feff}{}", MIF.to_lowercase().replace('\n', "\r\n"));
    for file in [MIF.into(), windows.clone().into_bytes(), utf16(&windows, u16::to_le_bytes)] {
        assert_noted("image", file, &[], &data, "");
    }
    let big = [("image_byte_order", "big"), ("image_offset", "2"), ("image_base", "0x8000")];
    assert_loads(mif("WIDTH=16;", "1 : 1234;"), &big, &[(4, &[0x12, 0x34])]);
}

#[test]
fn mif_words_come_in_any_radix_and_width() {
    let cases: [(&str, &str, &[u8], &str); 6] = [
        ("WIDTH=8; DATA_RADIX=BIN;", "0 : 10100101;", &[0xA5], ""),
        ("WIDTH=8; DATA_RADIX=OCT;", "0 : 377 10;", &[0xFF, 8], ""),
        ("WIDTH=16; DATA_RADIX=DEC;", "0 : -2 -32768 258;", &[0xFE, 0xFF, 0, 0x80, 2, 1], ""),
        ("WIDTH=12; DATA_RADIX=DEC;", "0 : -1;", &[0xFF, 0x0F], "each word takes 16 bits"),
        ("WIDTH=256;", "0 : 0;", &[0; 32], ""),
        ("WIDTH=8;", "[0..4] : 7;", &[7; 5], "past the DEPTH of 4"),
    ];
    for (header, content, data, note) in cases {
        assert_noted("a.mif", mif(header, content), &[], data, note);
    }
}

#[test]
fn a_flawed_mif_names_its_line() {
    let refills = "[0..3FFFF] : 0;".repeat(5);
    for (header, content, line, cause) in [
        ("WIDTH=1025;", "", 2, "a WIDTH from 1 to 1024"),
        ("WIDTH=8; DATA_RADIX=TEN;", "", 2, "BIN, OCT, DEC, UNS or HEX"),
        ("", "", 3, "WIDTH and DEPTH must come"),
        ("WIDTH=8;", "0 : 100;", 4, "more than WIDTH, 8 bits"),
        ("WIDTH=8; DATA_RADIX=DEC;", "0 : -129;", 4, "more than WIDTH"),
        ("WIDTH=8;", "0 : 1G;", 4, "`1G` stands where a word in base 16"),
        ("WIDTH=8;", "0 1;", 4, "`1` stands where : is due"),
        ("WIDTH=8;", "[0..FFFFFFFF] : 0;", 4, "outside the array"),
        ("WIDTH=8;", &refills, 4, "more than 4 times over"),
        ("WIDTH=8;", "0 : 1; END; 1 : 2;", 4, "`1` follows END"),
    ] {
        assert_refused(mif(header, content), &[], Some(line), cause);
    }
    assert_refused(MIF.trim_end_matches("END;\n"), &[], Some(9), "cut off");
    assert_refused("00000001\n", &[("image_format", "mif")], Some(1), "readmemb");
}

#[test]
fn coe_words_have_the_stated_width() {
    let data = [0x44, 0x33, 0x22, 0x11, 0x88, 0x77, 0x66, 0x55, 0x99, 0, 0, 0];
    assert_noted("image", COE, &WORDS, &data, "");
    assert_noted("a.coe", coe(2, "10100101 1,;"), &[], &[0xA5, 1], "");
    assert_noted("a.coe", coe(10, "255 -1 16\n;"), &[], &[0xFF, 0xFF, 16], "");
    assert_noted("a.coe", coe(16, "1,2;").replace('\n', " "), &[], &[1, 2], "");
    assert_noted("a.coe", coe(16, "1,2,"), &[], &[1, 2], "may be cut off");
    assert_noted("a.coe", "Depth = 2;\n".to_owned() + &coe(16, "0x12;"), &[], &[0x12], "");
}

#[test]
fn a_flawed_coe_names_its_line() {
    for (radix, vector, line, cause) in [
        (16, "00000013;", 3, "set image_width to 4"),
        (10, "1,\n256;", 4, "set image_width to 2"),
        (2, "12;", 3, "`12` is not a number in base 2"),
        (16, "11;\n22;", 4, "one `;` ends them"),
        (7, "1;", 1, "2, 8, 10 or 16"),
    ] {
        assert_refused(coe(radix, vector), &[], Some(line), cause);
    }
    assert_refused("memory_initialization_vector=1;", &[], Some(1), "after its");
}

#[test]
fn intel_hex_counts_words_only_if_its_records_would_overlap_as_bytes() {
    let data = noise(64);
    for per_record in [4, 32] {
        let file = quartus_hex(&data, per_record);
        assert_noted("a.hex", &file, &WORDS, &data, "");
        assert_refused(&file, &[], Some(2), "as Quartus's do, set image_width to 4");
    }
    let far = intel(2, 0, &[0x01, 0]) + &quartus_hex(&data[..8], 4);
    assert_loads(far, &WORDS, &[(0x4000, &data[..8])]);
    let bytes = intel(0, 0, &data[..4]) + &intel(0, 4, &data[4..8]) + ":00000001FF\n";
    assert_noted("a.hex", bytes, &WORDS, &data[..8], "count bytes");
    assert_noted("a.hex", quartus_hex(&[0; 8], 4), &[], &[0; 5], "set image_width to 4");
}
