//! The basic parameter table of JESD216 that each part sends, held against the rest of its file.

use std::collections::BTreeSet;

use super::FILES;
use super::driver::Driver;
use super::file::{File, Row, size, text};

/// Each part that has the instruction, with the words of its table. Word 0 is unused, so that they
/// have the standard's numbers.
fn tables() -> impl Iterator<Item = (&'static File, Vec<u32>)> {
    FILES.iter().filter_map(|file| {
        let mut driver = Driver::new(file);
        let row = driver.rows(&["read-sfdp"]).pop()?;
        let word = |bytes: &[u8]| u32::from_le_bytes(bytes.try_into().unwrap());
        let mut read = |address, words: u8| driver.read(&row, Some(address), 4 * u32::from(words));
        let start = read(0, 2);
        assert_eq!(start[..4], *b"SFDP", "{}", file.part.name());
        // A later header of the basic table is a later revision of it.
        let headers = read(8, 2 * (start[6] + 1));
        let basic = headers.chunks(8).rfind(|header| header[0] == 0).unwrap();
        let table = read(word(&basic[4..]) & 0xFF_FFFF, basic[3]);
        Some((file, [0].into_iter().chain(table.chunks(4).map(word)).collect()))
    })
}

#[test]
fn the_size_page_and_address_width_are_the_parts() {
    for (file, words) in tables() {
        let (name, array) = (file.part.name(), file.part.size());
        assert_eq!((words[2] >> 3) + 1, array, "{name}");
        assert_eq!(words[1] >> 17 & 3, u32::from(file.mode("four_byte").is_some()), "{name}");
        if let Some(word) = words.get(11) {
            assert_eq!(1 << (word >> 4 & 15), size(file.get("page")), "{name}");
        }
    }
}

#[test]
fn the_erases_are_the_parts() {
    for (file, words) in tables() {
        let name = file.part.name();
        let sizes = |row: Row| {
            let blocks = file.erased_blocks(&row, 0);
            blocks.into_iter().map(move |(_, length)| (length, row.opcode()))
        };
        let own: BTreeSet<_> = file.rows(1, &["erase"]).into_iter().flat_map(sizes).collect();
        let types = [words[8], words[8] >> 16, words[9], words[9] >> 16].map(u32::to_le_bytes);
        let listed = types.iter().filter(|it| it[0] != 0).map(|it| (1 << it[0], it[1])).collect();
        assert!(own.is_superset(&listed), "{name}: {listed:X?} is not within {own:X?}");
        let lengths =
            |erases: &BTreeSet<(u32, u8)>| BTreeSet::from_iter(erases.iter().map(|it| it.0));
        assert_eq!(lengths(&listed), lengths(&own), "{name}");
        if words[1] & 3 == 1 {
            assert!(own.contains(&(4096, (words[1] >> 8) as u8)), "{name}");
        }
    }
}

#[test]
fn the_reads_and_their_mode_and_dummy_clocks_are_the_parts() {
    for (file, words) in tables() {
        let name = file.part.name();
        for (protocol, lines, supported, half) in [
            (1, (1, 2), words[1] >> 16, words[4]),
            (1, (2, 2), words[1] >> 20, words[4] >> 16),
            (1, (1, 4), words[1] >> 22, words[3] >> 16),
            (1, (4, 4), words[1] >> 21, words[3]),
            (2, (2, 2), words[5], words[6] >> 16),
            (4, (4, 4), words[5] >> 4, words[7] >> 16),
        ] {
            let mut rows = file.rows(protocol, &["read"]);
            rows.retain(|row| row.lines(protocol) == lines && !row.is_double());
            rows.retain(|row| file.holds(text(&row.keys, "when")));
            let shape = |row: &Row| (row.opcode(), file.latency(row, protocol));
            let own: Vec<_> = rows.iter().map(shape).collect();
            let listed = ((half >> 8) as u8, (half >> 5 & 7, half & 31));
            // An XIP bit is a dummy clock like the others until XIP is enabled, and is listed so.
            let xip = text(file.get("continuous"), "rule") == "first-bit";
            let fits = |&(opcode, (mode, dummy)): &(u8, (u32, u32))| {
                listed == (opcode, (mode, dummy)) || xip && listed == (opcode, (0, mode + dummy))
            };
            let agrees = if supported & 1 == 1 { own.iter().any(fits) } else { own.is_empty() };
            assert!(agrees, "{name}, {protocol}-{lines:?}: {listed:X?} against {own:X?}");
        }
        // The S25FL512S lists its DTR reads only in some speed options.
        let double = file.rows(1, &["read"]).iter().any(Row::is_double) && name != "S25FL512S";
        assert_eq!(words[1] >> 19 & 1 == 1, double, "{name}: DTR");
    }
}
