//! `$readmemh` and `$readmemb` text.

use crate::loader::{assert_loads, assert_noted, assert_refused, flash};

#[test]
fn words_follow_addresses_between_comments() {
    let file = "// boot @55\n1 0_2/* 33\n44 */ab//x\n@1_0\tCd\x0c@4 05";
    assert_loads(file, &[], &[(0, &[1, 2, 0xAB]), (4, &[5]), (16, &[0xCD])]);
}

#[test]
fn a_wide_word_takes_the_stated_byte_order_and_addresses_count_words() {
    let file = "@2\n11223344 55\n";
    let little: &[u8] = &[0x44, 0x33, 0x22, 0x11, 0x55, 0, 0, 0];
    assert_loads(file, &[("image_width", "4")], &[(8, little)]);
    let big = [("image_width", "4"), ("image_byte_order", "BIG")];
    assert_loads(file, &big, &[(8, &[0x11, 0x22, 0x33, 0x44, 0, 0, 0, 0x55])]);
}

#[test]
fn base_counts_bytes_and_words_with_no_address_start_at_it() {
    let options = [("image_width", "2"), ("image_base", "0x80000000"), ("image_offset", "256")];
    let file = "0102\n@40000008 0304\n";
    assert_loads(file, &options, &[(256, &[2, 1]), (272, &[4, 3])]);
}

#[test]
fn a_width_is_never_guessed() {
    assert_refused("00000013\n00000093\n", &[], Some(1), "set image_width to 4");
    assert_refused("0102 0304\n", &[("image_width", "16")], None, "set it to 2");
}

#[test]
fn each_flaw_names_its_line() {
    for (flawed, cause) in [
        ("0G", "`0G` is not a hexadecimal number"),
        ("123", "`123` has 2 bytes, but image_width is 1"),
        ("@x", "not a hexadecimal address"),
        ("12,13", "separate words with spaces"),
        ("; note", "a comment starts with //"),
        ("@", "`@` is not"),
        ("@10000000000000000", "too large"),
        ("@FFFFFFFFFFFFFFFF 00 00", "outside the array"),
        ("@3FFFF 00 00", "0x40000 is outside the array"),
        ("/ 55", "a lone `/`"),
        ("// a\0b", "the byte 00h"),
    ] {
        let file = format!("11 22 33 44 /* one\ntwo */\n{flawed}\n66\n");
        assert_refused(file, &[], Some(3), cause);
    }
}

#[test]
fn a_bad_setting_says_what_would_be_right() {
    for (name, text, right) in [
        ("image_format", "hex", "readmemh, ihex"),
        ("image_width", "32", "a 32-bit word is 4"),
        ("image_width", "0", "from 1 to 16"),
        ("image_byte_order", "middle", "little"),
        ("image_offset", "-1", "0x10000"),
        ("image_offset", "0x100000000", "32-bit"),
        ("image_base", "flash", "0x10000"),
    ] {
        let message = flash(&[(name, text)]).err().unwrap().to_string();
        assert!(message.contains(name) && message.contains(right), "{message}");
    }
}

#[test]
fn what_icarus_or_verilator_loads_is_loaded() {
    let cases: [(&str, &[u8], &str); 9] = [
        ("_1 2_ 1_2 __ 3\n", &[1, 2, 0x12, 3], ""),
        ("01@2 02\n", &[1, 0xFF, 2], ""),
        ("# one\n01 02 # two\n03\n", &[1, 2, 3], ""),
        ("0x12 0X34\n", &[0x12, 0x34], ""),
        ("01 // \x1b[0m\n02\n", &[1, 2], ""),
        ("01 xx\n0x 1Z x 02\n", &[1, 0xFF, 0x0F, 0x1F, 0xFF, 2], "line 1 has X or Z"),
        ("01 02 03\n@1 aa bb\n", &[1, 0xAA, 0xBB], "line 2 gives address 0x1 a second value"),
        ("01 0056 0FE\n", &[1, 0x56, 0xFE], "leading zeros"),
        ("01 02\n/* 03\n", &[1, 2], "line 2 is never closed"),
    ];
    for (file, data, note) in cases {
        assert_noted("image", file, &[], data, note);
    }
    let stated = [("image_format", "readmemh")];
    assert_noted("image", "00000013\n00000093\n", &stated, &[0x13, 0x93], "image_width to 4");
    assert_noted("image", "xxxx12xx\n", &[("image_width", "4")], &[0xFF, 0x12], "X or Z");
    assert_noted("image", "12 34\n@0 xx\n", &[], &[0x12, 0x34], "X or Z");
}

#[test]
fn bits_are_read_as_bits_only_when_that_is_said() {
    let (file, bits) = ("@1 1010_0101 // one\n00000011\n", ("image_format", "readmemb"));
    assert_noted("image", file, &[bits], &[0xFF, 0xA5, 3], "");
    assert_noted(
        "image",
        "1000000000000001 11",
        &[bits, ("image_width", "2")],
        &[1, 0x80, 3, 0],
        "",
    );
    assert_refused("101010101\n", &[bits], Some(1), "set image_width to 2");
    assert_refused("0\n2\n", &[bits], Some(2), "not a binary number");
    assert_refused(file, &[], Some(1), "set image_format to readmemb");
    assert_noted("image", "10100101\n", &[("image_width", "4")], &[1, 1, 0x10, 0x10], "readmemb");
}
