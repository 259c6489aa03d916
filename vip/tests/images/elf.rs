//! ELF files of each class and byte order, built field by field.

use crate::loader::{assert_loads, assert_refused, load};

/// An executable with one loadable segment for each (physical address, data), and no sections.
pub fn executable(wide: bool, big: bool, segments: &[(u64, &[u8])]) -> Vec<u8> {
    let (word, header, entry) = if wide { (8, 64, 56) } else { (4, 52, 32) };
    let count = segments.len() as u64;
    let mut fields = vec![(2, 2), (243, 2), (1, 4), (0, word), (header, word), (0, word)];
    fields.extend([(0, 4), (header, 2), (entry, 2), (count, 2), (0, 2), (0, 2), (0, 2)]);
    let mut offset = header + count * entry;
    for &(address, data) in segments {
        // Each runs from RAM, and is followed there by 64 bytes that the file does not hold.
        let size = data.len() as u64;
        let places = [offset, 0x2000_0000, address, size, size + 64].map(|value| (value, word));
        fields.push((1, 4));
        fields.extend(wide.then_some((4, 4)));
        fields.extend(places);
        fields.extend((!wide).then_some((4, 4)));
        fields.push((1, word));
        offset += size;
    }
    let mut file = b"\x7fELF".to_vec();
    file.extend([1 + u8::from(wide), 1 + u8::from(big), 1]);
    file.resize(16, 0);
    for (value, length) in fields {
        if big {
            file.extend(&value.to_be_bytes()[8 - length..]);
        } else {
            file.extend(&value.to_le_bytes()[..length]);
        }
    }
    file.extend(segments.iter().flat_map(|(_, data)| *data));
    file
}

#[test]
fn segments_go_by_physical_address_without_their_zeroed_tails() {
    let segments: [(u64, &[u8]); 3] = [(0x800_0000, &[1, 2]), (0x800_0100, &[3]), (0, &[])];
    for (wide, big) in [(false, false), (false, true), (true, false), (true, true)] {
        let file = executable(wide, big, &segments);
        let base = [("image_base", "0x8000000")];
        assert_loads(&file, &base, &[(0, &[1, 2]), (0x100, &[3])]);
        assert_refused(&file, &[], None, "segment 0: data at address 0x8000000");
    }
}

#[test]
fn overlapping_segments_and_a_file_with_none_are_refused() {
    let overlapping = executable(false, false, &[(0, &[1, 2]), (1, &[3])]);
    assert_refused(overlapping, &[], None, "segment 1: conflicting overlap");
    assert_refused(executable(true, false, &[]), &[], None, "link it first");
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let file = executable(false, false, &[(0, &[1, 2, 3])]);
    for length in 4..file.len() {
        assert!(load(&file[..length], &[]).is_err(), "cut at {length}");
    }
}
