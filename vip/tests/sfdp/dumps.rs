//! The forms of a dump, and damage to it.

use norvip::{Error, Part};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::table::{BASIC_AT, FOUR_BYTE, SECTOR_MAP, basic, changed, dump};

fn part_file(file: impl AsRef<[u8]>) -> Result<String, Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("dump"), file).unwrap();
    Part::toml_from_sfdp(&folder.path().join("dump"), Some("EF 40 16"))
}

/// Lines of 16 bytes, each from its offset, its bytes in hex and its characters.
fn printed(table: &[u8], line: impl Fn(usize, &[String], &str) -> String) -> String {
    let lines = (0..).step_by(16).zip(table.chunks(16)).map(|(offset, bytes)| {
        let hex: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        let shown = |&byte: &u8| if byte.is_ascii_graphic() { byte as char } else { '.' };
        line(offset, &hex, &bytes.iter().map(shown).collect::<String>()) + "\n"
    });
    lines.collect()
}

fn xxd(table: &[u8]) -> String {
    printed(table, |offset, hex, text| {
        let pairs: Vec<String> = hex.chunks(2).map(<[String]>::concat).collect();
        format!("{offset:08x}: {:39}  {text}", pairs.join(" "))
    })
}

#[test]
fn text_gives_the_same_part_file_as_the_raw_bytes() {
    // The characters of the last line look like hex.
    let table = [&dump(&basic(), &[])[..], b"CAFE"].concat();
    let plain = printed(&table, |_, hex, _| hex.concat());
    let canonical = printed(&table, |offset, hex, text| match offset {
        0x20 => "*".into(),
        _ => format!("{offset:08x}  {:48}  |{text}|", hex.join(" ")),
    });
    let swapped = printed(&table, |offset, hex, _| {
        let words = hex.chunks(2).map(|pair| format!(" {}{}", pair[1], pair[0]));
        format!("{offset:07x}{}", words.collect::<String>())
    });
    let mail = format!("ef4016\n# xxd -p sfdp\n{plain}root@board:~# sha256sum sfdp\n0123 sfdp\n");
    let wanted = part_file(&table).unwrap();
    for text in [
        xxd(&table),
        format!("\u{feff}{}", xxd(&table).to_uppercase().replace('\n', "\r\n")),
        format!("{canonical}{:08x}\n", table.len()),
        swapped,
        mail.replace('\n', "\n> "),
        plain,
    ] {
        assert_eq!(part_file(&text).unwrap(), wanted, "{text}");
    }
    assert_eq!(Part::parse(&wanted, "mine.toml").unwrap().name(), "mine");
}

#[test]
fn damage_is_named_by_its_offset() {
    let whole = dump(&basic(), &[]);
    let with = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    let word = |number, value| dump(&changed(&[(number, value)]), &[]);
    let text = |old: &str, new: &str| xxd(&whole).replace(old, new).into_bytes();
    for (file, cause) in [
        (vec![], "offset 0x0: the signature"),
        (with(3, b'Q'), "offset 0x0: the signature"),
        (whole[..6].into(), "offset 0x6: the dump ends inside the header"),
        (with(5, 2), "offset 0x5: the major revision is 2"),
        (with(6, 0xFF), "the 256 parameter headers that offset 0x6 counts"),
        (with(11, 0), "offset 0x8: a basic table of 0 words"),
        (with(14, 1), "offset 0x8: the basic table lies from 0x10030"),
        (whole[..BASIC_AT + 60].into(), "the dump ends at 0x6c"),
        (word(2, 12_345_678), "offset 0x34: the density 00BC614Eh"),
        (word(2, 1 << 31 | 32), "offset 0x34: the density"),
        (word(9, 0xD820), "offset 0x50: erase type 3 has 2^32 bytes"),
        (word(11, 13 << 4), "offset 0x58: a page of 2^13 bytes"),
        (text("00000040:", "00000050:"), ":5: offset 0x40 is due"),
        (text("00000060:", "*\nffffff60:"), "within 64 KiB"),
        (text("e520", "e5 ?"), ":4: offset 0x30: this line is not bytes in hex"),
        ([&whole[..], &[0; 64 << 10]].concat(), "within 64 KiB"),
    ] {
        let message = part_file(file).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_table_is_refused_with_an_offset_or_gives_a_file_that_loads(
        large: bool,
        hits in vec(any::<(Index, u8)>(), 1..24),
    ) {
        let density = if large { 1 << 31 | 30 } else { (32 << 20) - 1 };
        let words = changed(&[(2, density), (21, 0x0F), (22, 0xBD44_0D06), (23, 0xED27_ED27)]);
        let map = [0xFF01_00FF, 0x0000_FFF3, 0x003E_FFF5];
        let mut table = dump(&words, &[(SECTOR_MAP, &map), (FOUR_BYTE, &[0xFFFF, 0xFFDC_5C21])]);
        // Most changes to the headers or the density end the parse at once, so they get one hit.
        for (nth, (at, byte)) in hits.into_iter().enumerate() {
            let at = at.index(table.len());
            if nth == 0 || (at >= BASIC_AT && !(BASIC_AT + 4..BASIC_AT + 8).contains(&at)) {
                table[at] = byte;
            }
        }
        if let Err(error) = Part::from_sfdp(&table, None) {
            prop_assert!(error.to_string().starts_with("the SFDP table: offset 0x"), "{error}");
        }
    }

    #[test]
    fn no_text_panics_the_reader(hits in vec((any::<Index>(), "[*0-9a-f :|>\nµ]{0,3}"), 1..4)) {
        let mut text: Vec<String> = xxd(&dump(&basic(), &[])).chars().map(String::from).collect();
        for (at, new) in hits {
            *at.get_mut(&mut text) = new;
        }
        drop(part_file(text.concat()));
    }
}
