//! Loads files into an M45PE20, and writes them without the model's help.

use std::fs;

use norvip::{Error, Flash, ImageOptions, Part, Settings, Wiring};

/// The M45PE20's size.
pub const SIZE: usize = 256 << 10;

pub type Options<'a> = &'a [(&'a str, &'a str)];

pub fn flash(options: Options) -> Result<Flash, Error> {
    let mut settings = Settings::default();
    for (name, text) in options {
        settings.set(name, text)?;
    }
    Flash::new(&Part::find("M45PE20")?, &settings, Wiring::LIVE)
}

pub fn contents(flash: &Flash) -> Vec<u8> {
    flash.read(0, SIZE).unwrap()
}

/// The flash after loading a file, or the error. A refused file must have changed nothing.
pub fn load_named(name: &str, file: impl AsRef<[u8]>, options: Options) -> Result<Flash, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, file).unwrap();
    let mut image_options = ImageOptions::default();
    for (name, text) in options {
        image_options.set(name, text)?;
    }
    let mut flash = flash(&[])?;
    let loaded = flash.load(&path, &image_options);
    if let Err(error) = &loaded {
        assert!(starts_with(&flash, &[]), "{error}: the array changed");
        assert!(error.to_string().contains(name), "{error}: names no file");
    }
    loaded.map(|()| flash)
}

/// Loads under a name that says nothing of the format.
pub fn load(file: impl AsRef<[u8]>, options: Options) -> Result<Flash, Error> {
    load_named("image", file, options)
}

/// Whether the array starts with `data`, followed by an erased page.
pub fn starts_with(flash: &Flash, data: &[u8]) -> bool {
    flash.read(0, data.len() + 256).unwrap() == [data, &[0xFF; 256]].concat()
}

/// An erased array with these runs of bytes in it.
pub fn array(runs: &[(usize, &[u8])]) -> Vec<u8> {
    let mut array = vec![0xFF; SIZE];
    for &(address, data) in runs {
        array[address..][..data.len()].copy_from_slice(data);
    }
    array
}

#[track_caller]
pub fn assert_loads(file: impl AsRef<[u8]>, options: Options, runs: &[(usize, &[u8])]) {
    let (found, expected) = (contents(&load(file, options).unwrap()), array(runs));
    if found != expected {
        let at = (0..SIZE).find(|&at| found[at] != expected[at]).unwrap();
        panic!("{at:#x} is {:02X}, not {:02X}", found[at], expected[at]);
    }
}

/// Loads `data` from address 0, with one note that holds `words`, or with none if they are empty.
#[track_caller]
pub fn assert_noted(
    name: &str,
    file: impl AsRef<[u8]>,
    options: Options,
    data: &[u8],
    words: &str,
) {
    let mut flash = load_named(name, file, options).unwrap();
    assert!(starts_with(&flash, data), "{:02X?}", flash.read(0, data.len() + 4));
    match &flash.take_remarks()[..] {
        [] => assert_eq!(words, ""),
        [note] => {
            assert!(note.contains(name) && note.contains(words) && !words.is_empty(), "{note}")
        }
        notes => panic!("{notes:?}"),
    }
}

#[track_caller]
pub fn assert_refused(file: impl AsRef<[u8]>, options: Options, at: Option<usize>, cause: &str) {
    match load(file, options) {
        Err(Error::File { line, message, .. }) => {
            assert!(message.contains(cause), "{message}");
            assert_eq!(line, at, "{message}");
        }
        Err(other) => panic!("{other}"),
        Ok(_) => panic!("the file was loaded"),
    }
}

/// Bytes with no pattern, the same in every run.
pub fn noise(length: usize) -> Vec<u8> {
    let mut state = 0x2545_F491_u32;
    let mut next = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 24) as u8
    };
    (0..length).map(|_| next()).collect()
}

fn hex(bytes: &[u8], gap: &str) -> String {
    let digits: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    digits.join(gap)
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

pub fn intel(kind: u8, address: u16, data: &[u8]) -> String {
    let body = [&[data.len() as u8][..], &address.to_be_bytes(), &[kind], data].concat();
    format!(":{}{:02X}\n", hex(&body, ""), sum(&body).wrapping_neg())
}

pub fn motorola(kind: u8, address: &[u8], data: &[u8]) -> String {
    let body = [&[(address.len() + data.len() + 1) as u8], address, data].concat();
    format!("S{kind}{}{:02X}\n", hex(&body, ""), !sum(&body))
}

/// `data` from address 0 as Intel HEX, as S-records and as `$readmemh` text.
pub fn as_text(data: &[u8]) -> [String; 3] {
    let [mut ihex, mut srec, mut memh] = [String::new(), String::new(), "@0000\n".into()];
    for (address, line) in (0_u16..).step_by(16).zip(data.chunks(16)) {
        ihex += &intel(0, address, line);
        srec += &motorola(1, &address.to_be_bytes(), line);
        memh += &(hex(line, " ") + "\n");
    }
    [ihex + ":00000001FF\n", srec + "S9030000FC\n", memh]
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}
