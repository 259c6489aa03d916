//! Every built-in SPI part, driven as its own file says in each protocol and address mode.
//!
//! These tests show that a file is whole and that the model does what it says. That it says what
//! the datasheet does is for each vendor's tests, and for the printed SFDP tables.

mod driver;
mod file;
mod sfdp;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use norvip::{Level, Part, Pin};

use self::driver::Driver;
use self::file::{File, Row, list, size};

/// Grades differ in their limits, pins and delivered registers, so only the reads try each.
static FILES: LazyLock<Vec<File>> = LazyLock::new(|| File::of(Part::defaults()));

/// Checks each instruction with one of these actions in every mode that has it.
fn for_each_row(files: &[File], actions: &[&str], check: impl Fn(&mut Driver, &Row)) {
    for file in files {
        let mut checked = BTreeSet::new();
        for mut driver in Driver::in_every_mode(file) {
            for row in driver.rows(actions) {
                check(&mut driver, &row);
                checked.insert(row.name);
            }
        }
        let rows = [1, 2, 4].into_iter().flat_map(|protocol| file.rows(protocol, actions));
        assert_eq!(checked, rows.map(|row| row.name).collect(), "{}", file.part.name());
    }
}

#[test]
fn every_part_gives_its_identity() {
    for_each_row(&FILES, &["read-identity"], |driver, row| {
        let own: Vec<u8> = list(&row.keys, "bytes").iter().map(|byte| size(byte) as u8).collect();
        let wanted = if own.is_empty() { driver.file.part.identity().to_vec() } else { own };
        let wanted = &wanted[..wanted.len().min(3)];
        assert_eq!(driver.read(row, None, wanted.len() as u32), wanted, "{}", driver.label(row));
    });
    for_each_row(&FILES, &["read-manufacturer-device", "release-read-signature"], |driver, row| {
        let signature = size(driver.file.get("signature")) as u8;
        let (address, first) = match row.action() {
            "release-read-signature" => (None, signature),
            _ => (Some(0), driver.file.part.identity()[0]),
        };
        assert_eq!(driver.read(row, address, 2), [first, signature], "{}", driver.label(row));
    });
}

#[test]
fn every_read_gives_the_array() {
    for_each_row(&File::of(Part::builtin()), &["read"], |driver, row| {
        let (address, data) = (driver.reach(row) - 0x1230, [row.opcode(), 0x1E, 0xC6]);
        driver.bench.flash.write(address, &data).unwrap();
        assert_eq!(driver.read(row, Some(address), 3), data, "{}", driver.label(row));
    });
}

#[test]
fn every_program_changes_its_bytes_alone() {
    for_each_row(&FILES, &["program", "write"], |driver, row| {
        let address = driver.reach(row) - 0x1230;
        driver.bench.flash.write(address, &[0xFF; 2]).unwrap();
        driver.write(row, Some(address), &[0x1E, 0xC6]);
        assert_eq!(driver.cells(address - 1, 4), [0xFF, 0x1E, 0xC6, 0xFF], "{}", driver.label(row));
        driver.expect(row, &[]);
    });
}

#[test]
fn every_erase_clears_its_block_alone() {
    for_each_row(&FILES, &["erase", "erase-chip"], |driver, row| {
        let (whole, array) = (row.action() == "erase-chip", driver.file.part.size());
        for (first, length) in driver.file.erased_blocks(row, driver.reach(row)) {
            let marks = [first.wrapping_sub(1), first, first + length - 1, first + length];
            let marks = || marks.into_iter().filter(|&mark| mark < array);
            marks().for_each(|mark| driver.bench.flash.write(mark, &[0]).unwrap());
            driver.write(row, (!whole).then_some(first + length / 2), &[]);
            for mark in marks() {
                let wanted = if (first..first + length).contains(&mark) { 0xFF } else { 0 };
                assert_eq!(driver.cells(mark, 1), [wanted], "{} at {mark:X}h", driver.label(row));
            }
            driver.expect(row, &[]);
        }
    });
}

/// Checks that so many bytes at the bottom or top are protected, and no others.
#[track_caller]
fn assert_area(driver: &mut Driver, length: u32, bottom: bool) {
    let (name, array) = (driver.file.part.name(), driver.file.part.size());
    let area = if bottom { 0..length } else { array - length..array };
    let edge = if bottom { area.end } else { area.start };
    for address in [edge.wrapping_sub(1), edge].into_iter().filter(|&address| address < array) {
        assert_eq!(driver.can_program(address), !area.contains(&address), "{name}, {area:X?}");
    }
}

#[test]
fn every_value_of_the_protect_bits_protects_its_area() {
    for file in FILES.iter() {
        let (table, array) = (file.get("protection"), file.part.size());
        let keys = ["sector_bit", "complement_bit", "bottom_bit"];
        let mut driver = Driver::new(file);
        driver.set(&file.terms(file.mode("four_byte").unwrap_or_default()));
        // The bottom bit is set last, since some chips never clear it again.
        for choice in 0..8 {
            let levels @ [sectors, complement, bottom] = [1, 2, 4].map(|mask| choice & mask != 0);
            if keys.iter().zip(levels).any(|(key, level)| level && table.get(key).is_none()) {
                continue;
            }
            let term = |(key, level)| Some((file.bit(table.get(key)?), level));
            driver.set(&Vec::from_iter(keys.into_iter().zip(levels).filter_map(term)));
            let sizes = list(table, if sectors { "sector_sizes" } else { "sizes" });
            for (value, length) in [0].into_iter().chain(sizes.iter().map(size)).enumerate() {
                driver.set(&file.spelling(list(table, "bits"), value));
                let length = if complement { array - length.min(array) } else { length.min(array) };
                assert_area(&mut driver, length, bottom != complement);
            }
        }
    }
}

#[test]
fn w_and_the_locks_protect_where_a_part_has_them() {
    for file in FILES.iter() {
        let (table, mut driver) = (file.get("protection"), Driver::new(file));
        // A part whose W protects only in some mode has a test of its own.
        if let (Some(length), None) = (table.get("w_protects"), table.get("w_protects_when")) {
            driver.bench.set((Pin::W, 0), Level::Low);
            assert_area(&mut driver, size(length), true);
        }
        if let Some(bit) = table.get("locks_bit") {
            driver.set(&[(file.bit(bit), true)]);
        }
        for (action, open) in [("lock-all", false), ("unlock-all", true)] {
            if !driver.rows(&[action]).is_empty() {
                driver.run(action);
                assert_eq!(driver.can_program(0x2_0000), open, "{} {action}", file.part.name());
            }
        }
        if let Some(row) = driver.rows(&["lock", "write-lock"]).first() {
            let locked = [list(table, "lock_values").get(1).map_or(1, size) as u8];
            driver.write(row, Some(0x10_0000), if row.action() == "lock" { &[] } else { &locked });
            driver.expect(row, &[]);
            let open = [0x0F_FFFF, 0x10_0000].map(|address| driver.can_program(address));
            assert_eq!(open, [true, false], "{}", driver.label(row));
        }
    }
}
