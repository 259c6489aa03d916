//! Memory images: loading firmware files into the array, and dumping it.
//!
//! A file is parsed whole into a [`Layout`] before the array sees any of it, so a bad file
//! changes nothing.

mod characters;
mod coe;
mod detect;
mod dfu;
mod doubts;
mod elf;
mod fields;
mod intel_hex;
mod layout;
mod mif;
mod options;
mod readmem;
mod srecord;
mod uf2;
mod words;
mod xilinx;

use std::path::Path;

use crate::base::{Error, text};
use layout::Layout;
pub use options::{ByteOrder, ImageFormat, ImageOptions};
use readmem::Digit;

/// The largest file read, unless the array is so large that a dump of it as text needs more.
const MAX_FILE_BYTES: u64 = 256 << 20;
const TEXT_BYTES_PER_BYTE: u64 = 4;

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
    let bytes = read_file(path, MAX_FILE_BYTES.max(TEXT_BYTES_PER_BYTE * u64::from(size)))?;
    let refuse = |line, message| Error::File { path: path.to_owned(), line, message };
    let named_as_text = ImageFormat::is_text_name(path) || options.width != 1;
    let format = match options.format {
        Some(format) => format,
        None => {
            doubts::refuse_programmer_file(path, &bytes).map_err(|why| refuse(None, why))?;
            detect::format(&bytes, named_as_text, size)
        }
    };
    let doubt = options.format.is_none().then(|| doubts::doubt(path, &bytes, format)).flatten();
    let mut loaded = parse(&bytes, format, options, size).map_err(|flaw| {
        let advice = match &doubt {
            Some(doubt) => format!(" ({doubt})"),
            None if options.format.is_some() || format == ImageFormat::Raw || named_as_text => {
                String::new()
            }
            None => format!(
                " (read as {}; set image_format to raw to load the file's own bytes)",
                format.title()
            ),
        };
        refuse(flaw.line, flaw.message + &advice)
    })?;
    let notes = doubt.into_iter().chain(loaded.notes);
    loaded.notes = notes.map(|note| format!("{}: {note}", path.display())).collect();
    Ok(loaded)
}

/// The contents of a file that holds `data` from address 0.
pub(crate) fn encode(data: &[u8], format: ImageFormat) -> Result<Vec<u8>, Error> {
    let refuse = |message: String| Error::Setting { name: "dump".into(), message };
    match format {
        ImageFormat::Raw => Ok(data.to_vec()),
        ImageFormat::Readmemh => Ok(readmem::encode(data)),
        ImageFormat::IntelHex => intel_hex::encode(data).map_err(|error| refuse(error.to_string())),
        ImageFormat::SRecord => Ok(srecord::encode(data)),
        other => Err(refuse(format!(
            "a dump cannot be {}; use raw (.bin), $readmemh (.mem), Intel HEX (.hex) or \
             S-records (.srec)",
            other.title()
        ))),
    }
}

fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    text::read_bytes(path, limit).map_err(|error| match error {
        Error::File { path, line, .. } => {
            let message = format!("an image file for this part is at most {} MiB", limit >> 20);
            Error::File { path, line, message }
        }
        other => other,
    })
}

fn parse(
    bytes: &[u8],
    format: ImageFormat,
    options: &ImageOptions,
    size: u32,
) -> Result<Loaded, Flaw> {
    let mut whole = Layout::new(options, size);
    let layout = &mut whole;
    let text = || characters::text(bytes, characters::is_binary);
    // Verilog lets a comment hold any control character, and its parser finds those outside one.
    let verilog = || characters::text(bytes, |c| c == '\0');
    match format {
        ImageFormat::Raw => layout.place_whole(bytes)?,
        ImageFormat::Elf => elf::parse(bytes, layout)?,
        ImageFormat::IntelHex => intel_hex::parse(&text()?, options, layout)?,
        ImageFormat::SRecord => srecord::parse(&text()?, layout)?,
        ImageFormat::Readmemh => readmem::parse(&verilog()?, Digit::Hexadecimal, options, layout)?,
        ImageFormat::Readmemb => readmem::parse(&verilog()?, Digit::Binary, options, layout)?,
        ImageFormat::Uf2 => uf2::parse(bytes, layout)?,
        ImageFormat::Bit => xilinx::parse(bytes, layout)?,
        ImageFormat::Mif => mif::parse(&text()?, options, layout)?,
        ImageFormat::Coe => coe::parse(&text()?, options, layout)?,
        ImageFormat::Dfu => dfu::parse(bytes, layout)?,
    }
    Ok(whole.finish()?)
}
