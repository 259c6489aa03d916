//! `$readmemh` text.

use crate::loader::{assert_loads, assert_refused, flash};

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
        ("xx", "no X or Z"),
        ("0x12", "leave out the 0x"),
        ("12,13", "separate words with spaces"),
        ("# note", "a comment starts with //"),
        ("@", "`@` is not"),
        ("@10000000000000000", "too large"),
        ("@FFFFFFFFFFFFFFFF 00 00", "outside the array"),
        ("@3FFFF 00 00", "0x40000 is outside the array"),
        ("@1 33", "0x1 is given 33h here and 22h earlier"),
        ("/* 55", "never closed"),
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
