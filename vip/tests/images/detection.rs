//! Telling the formats apart by content, however the file was saved.

use std::fs::File;

use crate::loader::{
    SIZE, array, as_text, assert_loads, assert_noted, assert_refused, flash, load, load_named,
    noise, starts_with, utf16,
};

#[test]
fn the_way_that_text_was_saved_changes_nothing() {
    let data = noise(40);
    for text in as_text(&data) {
        let windows = text.replace('\n', "\r\n");
        for file in [
            text.clone().into_bytes(),
            text.trim_end().into(),
            text.to_lowercase().into(),
            text.replace('\n', "\r").into(),
            text.replace(' ', "\t").replace('\n', " \t\n\n\t").into(),
            format!("\u{feff}{windows}").into(),
            format!("{windows}\x1a").into(),
            format!("// 固件 für µC\n{text}").into(),
            [b"// f\xFCr \xB5C\n", text.as_bytes()].concat(),
            utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
            utf16(&format!("\u{feff}// 固件\n{text}"), u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
        ] {
            assert_loads(file, &[], &[(0, &data)]);
        }
    }
}

#[test]
fn content_decides_and_not_the_name() {
    let data = noise(40);
    let [ihex, srec, memh] = as_text(&data).map(String::into_bytes);
    for file in [ihex, srec, memh, data.clone()] {
        for name in ["a.bin", "a.hex", "a.MCS", "a.mem", "a.elf"] {
            assert!(starts_with(&load_named(name, &file, &[]).unwrap(), &data));
        }
    }
}

#[test]
fn a_file_of_one_repeated_byte_is_raw() {
    for byte in 0..=255 {
        assert!(starts_with(&load([byte; 300], &[]).unwrap(), &[byte; 300]), "{byte:02X}");
    }
}

#[test]
fn binary_data_is_raw_even_if_it_starts_like_text() {
    let starts: [&[u8]; 13] = [
        b":",
        b":10",
        b"S1",
        b"S0\n",
        b"@",
        b"@00",
        b"//",
        b"/*",
        b"# ",
        b"12 34\n",
        b"\xFF\xFE",
        b"\xFE\xFF",
        b"\xEF\xBB\xBF",
    ];
    for start in starts {
        for rest in [noise(300), vec![0xFF; 300], vec![0; 300]] {
            let file = [start, &rest].concat();
            assert_loads(&file, &[], &[(0, &file)]);
        }
    }
}

#[test]
fn prose_and_counting_patterns_are_raw() {
    let counting: Vec<u8> = (0..=255).collect();
    let words: Vec<u8> = (0..200_u32).flat_map(u32::to_le_bytes).collect();
    let prose = b"Welcome to the board, revision 12\nPress a key to boot\n";
    for file in [&counting[..], &words, prose, b"0123456789abcdef", b"A"] {
        assert_loads(file, &[], &[(0, file)]);
    }
}

#[test]
fn firmware_may_hold_a_text_image_and_a_dump_may_start_with_one() {
    for text in as_text(&noise(40)) {
        let firmware = [&noise(2000), text.as_bytes(), &noise(2000)].concat();
        assert_loads(&firmware, &[], &[(0, &firmware)]);
        let dump = array(&[(0, text.as_bytes())]);
        assert_loads(&dump, &[], &[(0, &dump)]);
    }
}

#[test]
fn badly_damaged_text_is_refused_and_never_raw() {
    for text in as_text(&noise(200)) {
        let (bytes, wide) = (text.as_bytes(), utf16(&text, u16::to_le_bytes));
        for file in [
            [&bytes[..100], &[0; 4096]].concat(),
            [&bytes[..100], &[0xFF; 4096]].concat(),
            [&bytes[..100], &noise(4096)].concat(),
            [&[0; 4096], &bytes[100..]].concat(),
            [&noise(4096), &bytes[100..]].concat(),
            [b"Build succeeded, writing the image\n", bytes].concat(),
            [b"\xFF\xFE", &wide[..wide.len() - 1]].concat(),
            [b"\xFF\xFE", &wide[..21], &wide[22..]].concat(),
        ] {
            assert!(load(&file, &[]).is_err(), "{}", file.escape_ascii());
        }
    }
    for file in [":10", "S113", "@00", "@0\nYY\n", "G0 11 22", "// to do\n", "0x01, 0x02"] {
        assert!(load(file, &[]).is_err(), "{file}");
    }
}

#[test]
fn other_text_under_a_text_images_name_is_refused() {
    for name in ["a.hex", "a.mem", "a.srec", "a.coe"] {
        assert!(load_named(name, "<html>Not Found</html>\n", &[]).is_err());
    }
}

#[test]
fn a_stated_format_overrules_the_content() {
    assert_refused("12 345\n", &[], Some(1), "set image_format to raw");
    assert_loads("12 345\n", &[("image_format", "raw")], &[(0, b"12 345\n")]);
    assert_loads("12", &[("image_format", "readmemh")], &[(0, &[0x12])]);
    assert_refused("12\n", &[("image_format", "ihex")], Some(1), "`:`");
    assert_refused(noise(99), &[("image_format", "elf")], None, "ELF");
}

#[test]
fn a_raw_image_starts_at_the_offset_and_must_fit() {
    let options = [("image_offset", "0x3FFFE"), ("image_base", "0x8000000")];
    assert_loads([1, 2], &options, &[(0x3_FFFE, &[1, 2])]);
    assert_refused([1, 2, 3], &options, None, "3 bytes from address 0x3fffe");
    assert_refused(noise(SIZE + 1), &[], None, "262145 bytes");
    assert_refused([], &[], None, "no data");
}

#[test]
fn a_missing_or_huge_file_and_a_folder_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let huge = folder.path().join("huge.bin");
    File::create(&huge).unwrap().set_len(1 << 30).unwrap();
    for path in [huge, folder.path().join("none.bin"), folder.path().into()] {
        let path = path.to_str().unwrap();
        let message = flash(&[("image", path)]).err().unwrap().to_string();
        assert!(message.contains(path), "{message}");
    }
}

#[test]
fn a_file_that_could_be_meant_in_two_ways_gets_a_note_unless_its_format_is_stated() {
    let (data, raw) = (noise(40), [("image_format", "raw")]);
    let packed = [b"\x1f\x8b\x08", &data[..]].concat();
    let prose = b"Press a key to boot\n";
    assert_noted("a.gz", &packed, &[], &packed, "gzip");
    assert_noted("a.gz", &packed, &raw, &packed, "");
    assert_noted("a.bin", prose, &[], prose, "its characters are loaded");
    assert_noted("a.bin", &data, &[], &data, "");
    for text in as_text(&data) {
        assert_noted("a.bin", &text, &[], &data, "despite its name");
        assert_noted("a.hex", &text, &[], &data, "");
    }
}

#[test]
fn a_programmers_file_is_refused_with_the_way_to_convert_it() {
    for (mark, kind) in [(b"POF\0", ".pof"), (b"SOF\0", ".sof"), (b"JIC\0", ".jic")] {
        let file = [&mark[..], &noise(40)].concat();
        assert_refused(&file, &[], None, kind);
        assert_refused(&file, &[], None, "(.rpd)");
        assert_loads(&file, &[("image_format", "raw")], &[(0, &file)]);
    }
}
