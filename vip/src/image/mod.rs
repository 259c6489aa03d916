//! Memory images: loading firmware files into the array, and dumping it.
//!
//! A file is parsed whole into a [`Layout`] before the array sees any of it, so a bad file
//! changes nothing.

mod characters;
mod detect;
mod elf;
mod intel_hex;
mod layout;
mod options;
mod readmemh;
mod srecord;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::base::Error;
use layout::Layout;
pub use options::{ByteOrder, ImageFormat, ImageOptions};

/// The largest file read: room for 16 MiB written as text in UTF-16.
const MAX_FILE_BYTES: u64 = 256 << 20;

/// Data bytes in each line of a text dump.
const DUMP_LINE_BYTES: usize = 16;

/// What is wrong with an image, and where.
#[derive(Debug)]
struct Flaw {
    line: Option<usize>,
    message: String,
}

impl Flaw {
    fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), message: message.into() }
    }
}

impl From<String> for Flaw {
    fn from(message: String) -> Self {
        Self { line: None, message }
    }
}

/// An image that has been read.
pub(crate) struct Loaded {
    /// Runs of bytes with their addresses: in order, with no overlap, and inside the array.
    pub chunks: Vec<(u32, Vec<u8>)>,
    /// What the user should know about how the file was taken.
    pub notes: Vec<String>,
}

/// Reads an image for an array of `size` bytes.
pub(crate) fn read(path: &Path, options: &ImageOptions, size: u32) -> Result<Loaded, Error> {
    options.validate()?;
    let bytes = read_file(path)?;
    let named_as_text = ImageFormat::is_text_name(path) || options.width != 1;
    let format = options.format.unwrap_or_else(|| detect::format(&bytes, named_as_text, size));
    let loaded = |chunks| Loaded { chunks, notes: Vec::new() };
    parse(&bytes, format, options, size).map(loaded).map_err(|flaw| {
        let mut message = flaw.message;
        if options.format.is_none() && format != ImageFormat::Raw && !named_as_text {
            message += &format!(
                " (read as {}; set image_format to raw to load the file's own bytes)",
                format.title()
            );
        }
        Error::File { path: path.to_owned(), line: flaw.line, message }
    })
}

/// The contents of a file that holds `data` from address 0.
pub(crate) fn encode(data: &[u8], format: ImageFormat) -> Result<Vec<u8>, Error> {
    let refuse = |message: String| Error::Setting { name: "dump".into(), message };
    match format {
        ImageFormat::Raw => Ok(data.to_vec()),
        ImageFormat::Readmemh => Ok(readmemh::encode(data)),
        ImageFormat::IntelHex => intel_hex::encode(data).map_err(|error| refuse(error.to_string())),
        ImageFormat::SRecord => Ok(srecord::encode(data)),
        ImageFormat::Elf => Err(refuse(
            "a dump cannot be ELF; use raw (.bin), $readmemh (.mem), Intel HEX (.hex) or \
             S-records (.srec)"
                .into(),
        )),
    }
}

fn read_file(path: &Path) -> Result<Vec<u8>, Error> {
    let io = |source| Error::Io { path: path.to_owned(), source };
    let file = File::open(path).map_err(io)?;
    let stated = file.metadata().map_err(io)?.len();
    let mut bytes = Vec::new();
    if stated <= MAX_FILE_BYTES {
        // A pipe or a device states no length.
        let mut bounded = file.take(MAX_FILE_BYTES + 1);
        bounded.read_to_end(&mut bytes).map_err(io)?;
    }
    if stated.max(bytes.len() as u64) > MAX_FILE_BYTES {
        return Err(Error::File {
            path: path.to_owned(),
            line: None,
            message: format!("an image file is at most {} MiB", MAX_FILE_BYTES >> 20),
        });
    }
    Ok(bytes)
}

fn parse(
    bytes: &[u8],
    format: ImageFormat,
    options: &ImageOptions,
    size: u32,
) -> Result<Vec<(u32, Vec<u8>)>, Flaw> {
    let mut layout = Layout::new(options, size);
    match format {
        ImageFormat::Raw => layout.place_whole(bytes)?,
        ImageFormat::Elf => elf::parse(bytes, &mut layout)?,
        ImageFormat::IntelHex => intel_hex::parse(&characters::text(bytes)?, &mut layout)?,
        ImageFormat::SRecord => srecord::parse(&characters::text(bytes)?, &mut layout)?,
        ImageFormat::Readmemh => readmemh::parse(&characters::text(bytes)?, options, &mut layout)?,
    }
    let runs = layout.into_runs();
    if runs.is_empty() {
        return Err("the image holds no data; leave the image out for an erased array"
            .to_owned()
            .into());
    }
    Ok(runs)
}
