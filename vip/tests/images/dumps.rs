//! Dumping the array, and loading into one that is in use.

use std::fs;
use std::path::Path;

use norvip::{ImageFormat, ImageOptions};

use crate::loader::{array, assert_loads, contents, flash};

#[test]
fn the_extension_chooses_the_format_and_every_dump_loads_again() {
    let mut flash = flash(&[]).unwrap();
    let runs: [(usize, &[u8]); 2] = [(0, b"\x01\xAB"), (0x3_FFFF, b"\x5A")];
    for (address, data) in runs {
        flash.write(address as u32, data).unwrap();
    }
    for (name, start) in [
        ("a.bin", &b"\x01\xAB\xFF"[..]),
        ("a", b"\x01\xAB\xFF"),
        ("a.mem", b"@00000000\n01 AB FF"),
        ("a.HEX", b":020000040000FA\n:1000000001ABFF"),
        ("a.srec", b"S0030000FC\nS3150000000001ABFF"),
    ] {
        let file = flash.dump(ImageFormat::for_dump(Path::new(name))).unwrap();
        assert!(file.starts_with(start), "{name}");
        assert_loads(file, &[], &runs);
    }
}

#[test]
fn a_dump_as_elf_is_refused() {
    let format = ImageFormat::for_dump(Path::new("firmware.elf"));
    let error = flash(&[]).unwrap().dump(format).unwrap_err();
    assert!(error.to_string().contains("cannot be ELF"), "{error}");
}

#[test]
fn a_second_image_changes_only_its_own_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["first.mem", "second.mem"].map(|name| folder.path().join(name));
    fs::write(&first, "00 01 02 03\n").unwrap();
    fs::write(&second, "@1 FF @3 33\n").unwrap();
    let mut flash = flash(&[("image", first.to_str().unwrap())]).unwrap();
    flash.load(&second, &ImageOptions::default()).unwrap();
    assert!(contents(&flash) == array(&[(0, &[0, 0xFF, 2, 0x33])]));
}
