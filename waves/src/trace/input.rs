//! Opens a trace file or pipe, and tells its format and encoding from its first bytes.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;
use std::rc::Rc;

use flate2::read::MultiGzDecoder;

use super::changes::Fault;

/// An FST file opens with its header block, of type 0 and 329 bytes, or with a gzip wrapper.
const FST_HEADER: &[u8] = &[0, 0, 0, 0, 0, 0, 0, 1, 0x49];
const FST_WRAPPER: &[u8] = &[254, 0, 0];
const GZIP: &[u8] = &[0x1F, 0x8B];

/// Formats that people try, with what to do instead.
const FOREIGN: [(&[u8], &str); 6] = [
    (b"GHDLwave", "a GHW file; run GHDL with --vcd or --fst"),
    (b"PK\x03\x04", "a zip archive; convert a sigrok session with `sigrok-cli -i FILE -O vcd`"),
    (b"<SALEAE>", "a Saleae binary export; export it as VCD"),
    (b"\xFD7zXZ", "compressed with xz; pipe it through xzcat"),
    (b"BZh", "compressed with bzip2; pipe it through bzcat"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd; pipe it through zstdcat"),
];

/// Where a trace's bytes come from.
pub(super) enum Source {
    File(File),
    /// Can be read only once.
    Pipe(Box<dyn Read>),
}

/// A trace's bytes, unpacked and decoded.
pub(super) enum Content {
    Vcd(Box<dyn Read>),
    Fst(File),
}

impl Source {
    /// `-` is standard input.
    pub(super) fn open(path: &Path) -> Result<Self, Fault> {
        if path == Path::new("-") {
            return Ok(Self::Pipe(Box::new(io::stdin())));
        }
        let file = File::open(path).map_err(|e| Fault::new(format!("cannot read it: {e}")))?;
        let kind = file.metadata()?.file_type();
        if kind.is_dir() {
            Err(Fault::new("this is a folder, not a VCD or FST file"))
        } else if kind.is_file() {
            Ok(Self::File(file))
        } else {
            Ok(Self::Pipe(Box::new(file)))
        }
    }

    pub(super) fn size(&self) -> Option<u64> {
        match self {
            Self::File(file) => file.metadata().ok().map(|data| data.len()),
            Self::Pipe(_) => None,
        }
    }

    /// The bytes as a file that can be read again.
    pub(super) fn into_file(self) -> Result<File, Fault> {
        match self {
            Self::File(file) => Ok(file),
            Self::Pipe(pipe) => spool(pipe),
        }
    }

    /// `position` follows the number of bytes taken from the source.
    pub(super) fn content(self, position: Rc<Cell<u64>>) -> Result<Content, Fault> {
        let (file, bytes): (_, Box<dyn Read>) = match self {
            Self::File(mut file) => {
                file.rewind()?;
                (Some(file.try_clone()?), Box::new(file))
            }
            Self::Pipe(pipe) => (None, pipe),
        };
        let (start, bytes) = peek(Box::new(Counted { bytes, position }))?;
        let (file, (start, mut bytes)) = if start.starts_with(GZIP) {
            (None, peek(Box::new(MultiGzDecoder::new(bytes)))?)
        } else {
            (file, (start, bytes))
        };
        if start.is_empty() {
            return Err(Fault::new("the file is empty"));
        }
        if start.starts_with(FST_HEADER) || start.starts_with(FST_WRAPPER) {
            return Ok(Content::Fst(file.map_or_else(|| spool(bytes), Ok)?));
        }
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Err(Fault::new(format!("not a VCD or FST file: it is {what}")));
        }
        let (mark, unit): (usize, Option<UnitDecoder>) = match start[..] {
            [0xEF, 0xBB, 0xBF, ..] => (3, None),
            [0xFF, 0xFE, ..] => (2, Some(u16::from_le_bytes)),
            [0xFE, 0xFF, ..] => (2, Some(u16::from_be_bytes)),
            [1..=127, 0, 1..=127, 0, ..] => (0, Some(u16::from_le_bytes)),
            [0, 1..=127, 0, 1..=127, ..] => (0, Some(u16::from_be_bytes)),
            _ => (0, None),
        };
        bytes.read_exact(&mut [0; 3][..mark])?;
        Ok(Content::Vcd(match unit {
            Some(unit) => Box::new(Utf16::new(bytes, unit)),
            None => bytes,
        }))
    }
}

/// Copies a stream to a file that vanishes when it is closed.
pub(super) fn spool(mut bytes: impl Read) -> Result<File, Fault> {
    let mut file = scratch_file()?;
    io::copy(&mut bytes, &mut file)?;
    file.rewind()?;
    Ok(file)
}

pub(super) fn scratch_file() -> Result<File, Fault> {
    tempfile::tempfile().map_err(|error| {
        let folder = std::env::temp_dir();
        Fault::new(format!("cannot make a scratch file in {} (TMPDIR): {error}", folder.display()))
    })
}

/// The first bytes, and the whole stream again.
fn peek(mut bytes: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut start = Vec::new();
    bytes.by_ref().take(16).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

struct Counted {
    bytes: Box<dyn Read>,
    position: Rc<Cell<u64>>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.position.set(self.position.get() + count as u64);
        Ok(count)
    }
}

type UnitDecoder = fn([u8; 2]) -> u16;

/// Reads UTF-16, as PowerShell's `>` writes it, as UTF-8.
struct Utf16 {
    characters: Box<dyn Iterator<Item = char>>,
    /// A failure of the stream below, which ends `characters`.
    failure: Rc<Cell<Option<io::Error>>>,
    decoded: Cursor<String>,
}

impl Utf16 {
    fn new(bytes: Box<dyn Read>, unit: UnitDecoder) -> Self {
        let failure = Rc::new(Cell::new(None));
        let report = Rc::clone(&failure);
        let mut bytes = BufReader::new(bytes)
            .bytes()
            .map_while(move |byte| byte.map_err(|error| report.set(Some(error))).ok());
        let units = std::iter::from_fn(move || Some(unit([bytes.next()?, bytes.next()?])));
        let characters = char::decode_utf16(units).map(|c| c.unwrap_or('\u{fffd}'));
        Self { characters: Box::new(characters.fuse()), failure, decoded: Cursor::default() }
    }
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            self.decoded = Cursor::new(self.characters.by_ref().take(1 << 16).collect());
        }
        match self.decoded.read(buffer)? {
            0 => self.failure.take().map_or(Ok(0), Err),
            count => Ok(count),
        }
    }
}
