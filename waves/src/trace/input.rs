//! Opens a trace file or pipe, and tells its format and encoding from its first bytes.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use flate2::read::MultiGzDecoder;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tempfile::SpooledTempFile;

use super::changes::Fault;
use super::interrupt;

/// An FST file opens with its header block, of type 0 and 329 bytes, or with a gzip wrapper.
const FST_HEADER: &[u8] = &[0, 0, 0, 0, 0, 0, 0, 1, 0x49];
const FST_WRAPPER: &[u8] = &[254, 0, 0];
const GZIP: &[u8] = &[0x1F, 0x8B];
const ZIP: &[u8] = b"PK\x03\x04";

/// Formats that people try, with what to do instead.
const FOREIGN: [(&[u8], &str); 6] = [
    (b"GHDLwave", "it is a GHW file; run GHDL with --vcd or --fst"),
    (b"<SALEAE>", "it is a Saleae binary export; export the raw data as CSV"),
    (b"\xFD7zXZ", "it is compressed with xz; pipe it through xzcat"),
    (b"BZh", "it is compressed with bzip2; pipe it through bzcat"),
    (b"\x28\xB5\x2F\xFD", "it is compressed with zstd; pipe it through zstdcat"),
    (GZIP, "it is gzipped twice; pipe it through zcat"),
];

/// So much of a pipe is kept in memory to be read again, and the rest in a scratch file.
const KEPT_IN_MEMORY: usize = 2 << 20;

/// Where a trace's bytes come from. Each reading starts at the first, and ends the one before.
pub(super) struct Input {
    pub(super) path: PathBuf,
    source: Source,
}

enum Source {
    File(File),
    Pipe(Rc<RefCell<Pipe>>),
}

/// A trace's bytes, unpacked and decoded.
pub(super) enum Content {
    Vcd(Box<dyn Read>),
    Csv(Box<dyn Read>),
    Fst(File),
    Zip(File),
}

impl Input {
    /// `-` is standard input.
    pub(super) fn open(path: &Path) -> Result<Self, Fault> {
        let is_stdin = path == Path::new("-");
        let file = match is_stdin {
            true => io::stdin().as_fd().try_clone_to_owned().map(File::from),
            false => File::open(path),
        };
        let file = file.map_err(|cause| Fault::new(format!("cannot read it: {cause}")))?;
        let kind = file.metadata()?.file_type();
        if kind.is_dir() {
            return Err(Fault::new("this is a folder, not a trace"));
        }
        let source = if kind.is_file() && !is_stdin {
            Source::File(file)
        } else {
            let kept = SpooledTempFile::new(KEPT_IN_MEMORY);
            Source::Pipe(Rc::new(Pipe { file, kept, length: 0, keeps: true }.into()))
        };
        Ok(Self { path: path.into(), source })
    }

    pub(super) fn size(&self) -> Option<u64> {
        match &self.source {
            Source::File(file) => file.metadata().ok().map(|data| data.len()),
            Source::Pipe(_) => None,
        }
    }

    /// Says that no further reading will start, so that a pipe's bytes need not be kept.
    pub(super) fn let_go(&self) {
        if let Source::Pipe(pipe) = &self.source {
            pipe.borrow_mut().keeps = false;
        }
    }

    /// `position` follows the number of bytes taken from the source.
    pub(super) fn content(&mut self, position: Rc<Cell<u64>>) -> Result<Content, Fault> {
        let (file, bytes): (_, Box<dyn Read>) = match &mut self.source {
            Source::File(file) => {
                file.rewind()?;
                (Some(file.try_clone()?), Box::new(file.try_clone()?))
            }
            Source::Pipe(pipe) => (None, Box::new(PipeReader { pipe: Rc::clone(pipe), at: 0 })),
        };
        let (start, bytes) = peek(Box::new(Counted { bytes, position }), 16)?;
        let (file, (start, mut bytes)) = if start.starts_with(GZIP) {
            (None, peek(Box::new(MultiGzDecoder::new(bytes)), 16)?)
        } else {
            (file, (start, bytes))
        };
        if start.is_empty() {
            return Err(Fault::new("the file is empty"));
        }
        if [FST_HEADER, FST_WRAPPER, ZIP].iter().any(|magic| start.starts_with(magic)) {
            self.let_go();
            let file = file.map_or_else(|| spool(bytes), Ok)?;
            self.source = Source::File(file.try_clone()?);
            return Ok(if start.starts_with(ZIP) {
                Content::Zip(file)
            } else {
                Content::Fst(file)
            });
        }
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Err(Fault::foreign(what));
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
        if let Some(unit) = unit {
            bytes = Box::new(Utf16::new(bytes, unit));
        }
        let (start, text) = peek(bytes, 256)?;
        // sigrok-cli can print `META samplerate: 1000000` before either kind of text.
        let mut lines = start.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
        Ok(match lines.find(|line| !line.is_empty() && !line.starts_with(b"META")) {
            None | Some([b'$' | 0, ..]) => Content::Vcd(text),
            Some(_) => Content::Csv(text),
        })
    }
}

/// A stream that can be read only once, with a copy of what has been read.
struct Pipe {
    file: File,
    kept: SpooledTempFile,
    length: u64,
    keeps: bool,
}

struct PipeReader {
    pipe: Rc<RefCell<Pipe>>,
    at: u64,
}

impl Read for PipeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const PATIENCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
        let pipe = &mut *self.pipe.borrow_mut();
        let count = if self.at < pipe.length {
            pipe.kept.seek(SeekFrom::Start(self.at))?;
            pipe.kept.read(buffer)?
        } else {
            // A read would wait through a signal.
            while poll(&mut [PollFd::new(&pipe.file, PollFlags::IN)], Some(&PATIENCE))
                .map_or_else(|cause| cause == rustix::io::Errno::INTR, |ready| ready == 0)
            {
                stop_on_signal()?;
            }
            let count = pipe.file.read(buffer)?;
            if pipe.keeps {
                pipe.kept.seek(SeekFrom::End(0))?;
                (pipe.kept.write_all(&buffer[..count]))
                    .map_err(|cause| io::Error::other(no_scratch(&cause)))?;
                pipe.length += count as u64;
            }
            count
        };
        self.at += count as u64;
        Ok(count)
    }
}

fn stop_on_signal() -> io::Result<()> {
    interrupt::check().map_err(|fault| io::Error::other(fault.message()))
}

/// Copies a stream to a file that vanishes when it is closed.
pub(super) fn spool(mut bytes: impl Read) -> Result<File, Fault> {
    let mut file = scratch_file()?;
    io::copy(&mut bytes, &mut file)?;
    file.rewind()?;
    Ok(file)
}

pub(super) fn scratch_file() -> Result<File, Fault> {
    tempfile::tempfile().map_err(|cause| Fault::new(no_scratch(&cause)))
}

fn no_scratch(cause: &io::Error) -> String {
    format!("cannot write a scratch file in {} (TMPDIR): {cause}", std::env::temp_dir().display())
}

/// The first bytes, and the whole stream again.
fn peek(mut bytes: Box<dyn Read>, count: u64) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut start = Vec::new();
    match bytes.by_ref().take(count).read_to_end(&mut start) {
        Err(error) if start.is_empty() => Err(error),
        // What came before a fault is still checked.
        Err(error) => Ok((start.clone(), Box::new(Cursor::new(start).chain(Failed(Some(error)))))),
        Ok(_) => Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes)))),
    }
}

struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

struct Counted {
    bytes: Box<dyn Read>,
    position: Rc<Cell<u64>>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        stop_on_signal()?;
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
