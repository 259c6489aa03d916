//! Files that are not what they seem, or that could be meant in two ways.

use std::path::Path;

use super::characters::decode;
use super::detect::is_junk;
use super::options::extension;
use super::{ImageFormat, readmem};

/// The marks of packed files, and their makers.
const PACKED: [(&[u8], &str); 5] = [
    (b"\x1f\x8b\x08", "gzip"),
    (b"PK\x03\x04", "zip"),
    (b"\xfd7zXZ\x00", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"BZh91AY&SY", "bzip2"),
];

/// Shorter text is a test pattern, and so much of a longer one is looked at.
const SHORTEST_TEXT: usize = 16;
const SAMPLE_BYTES: usize = 4 << 10;

/// Refuses Quartus's files for its programmer, which no flash ever holds.
pub(super) fn refuse_programmer_file(path: &Path, bytes: &[u8]) -> Result<(), String> {
    let kinds = [(b"POF\0", "pof"), (b"SOF\0", "sof"), (b"JIC\0", "jic")];
    let marked = kinds.iter().find(|(mark, _)| bytes.starts_with(*mark));
    match marked.or_else(|| kinds.iter().find(|(_, kind)| extension(path) == *kind)) {
        None => Ok(()),
        Some((_, kind)) => Err(format!(
            "a .{kind} file is for Quartus's programmer, and is not the flash's content; make raw \
             programming data (.rpd) of it in big-endian bit order, with Convert Programming Files \
             or quartus_cpf, and load that"
        )),
    }
}

/// What else a file that was detected as `format` may have been meant for.
pub(super) fn doubt(path: &Path, bytes: &[u8], format: ImageFormat) -> Option<String> {
    let named_as_raw = matches!(extension(path).as_str(), "bin" | "img" | "raw" | "rpd" | "rbf");
    match format {
        ImageFormat::Raw => match PACKED.iter().find(|(mark, _)| bytes.starts_with(mark)) {
            Some((_, packer)) => Some(format!(
                "this {packer} file is loaded as it is, still packed; unpack it first, or set \
                 image_format to raw if the flash holds it so"
            )),
            None => is_text(bytes).then(|| {
                "this text is in no image format, so its characters are loaded; set image_format \
                 to raw if that is meant"
                    .into()
            }),
        },
        ImageFormat::Readmemh if readmem::could_be_bits(&decode(bytes)) => Some(
            "its words have only the digits 0 and 1, and are read as hexadecimal; set \
             image_format to readmemb if they are bits, or else to readmemh"
                .into(),
        ),
        ImageFormat::Elf => None,
        _ => named_as_raw.then(|| {
            format!(
                "despite its name it is read as {}; set image_format to raw to load the file's \
                 own bytes",
                format.title()
            )
        }),
    }
}

fn is_text(bytes: &[u8]) -> bool {
    // A sample may end inside a character, and UTF-16 that is not mostly ASCII may be any data.
    let start = decode(&bytes[..bytes.len().min(SAMPLE_BYTES)]);
    let start = start.trim_end_matches(char::REPLACEMENT_CHARACTER);
    let is_mostly_ascii = 2 * start.matches(|c: char| c.is_ascii()).count() > start.len();
    start.len() >= SHORTEST_TEXT
        && start.contains(char::is_whitespace)
        && !start.contains(is_junk)
        && is_mostly_ascii
}
