//! Output files that are either whole or untouched.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::error::Error;

const BUFFER_BYTES: usize = 64 * 1024;

/// A file that takes the place of its target on [`commit`](Self::commit), and not before.
///
/// A pipe or a device, such as `/dev/stdout`, cannot be replaced and is written directly.
pub(crate) struct WholeFile {
    path: PathBuf,
    file: BufWriter<File>,
    /// The temporary file, and the resolved path that it will take.
    staged: Option<(TempPath, PathBuf)>,
}

impl WholeFile {
    pub(crate) fn create(path: &Path) -> Result<Self, Error> {
        Self::open(path).map_err(|cause| Error::output(path, &cause))
    }

    /// Fails as [`create`](Self::create) would, and leaves nothing behind.
    pub(crate) fn probe(path: &Path) -> Result<(), Error> {
        // Opening a pipe would wait for its reader, and closing it would end the reader's input.
        if is_stream(path) {
            return Ok(());
        }
        Self::create(path).map(drop)
    }

    /// Writes a whole file in one go.
    pub(crate) fn save(path: &Path, content: &[u8]) -> Result<(), Error> {
        let mut file = Self::create(path)?;
        file.write_all(content).map_err(|cause| Error::output(path, &cause))?;
        file.commit()
    }

    pub(crate) fn commit(mut self) -> Result<(), Error> {
        let done = self.file.flush().and_then(|()| match self.staged {
            Some((temporary, target)) => temporary.persist(target).map_err(|failed| failed.error),
            None => Ok(()),
        });
        done.map_err(|cause| Error::output(&self.path, &cause))
    }

    fn open(path: &Path) -> io::Result<Self> {
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::Error::other("it is a folder; give a file name"));
        }
        // This also refuses a read-only file, which a rename would replace regardless.
        let open = || OpenOptions::new().append(true).open(path);
        let existing = match standard_stream(path).unwrap_or_else(open) {
            Ok(file) => Some(file),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            Err(cause) => return Err(cause),
        };
        let (file, staged) = match existing {
            Some(stream) if is_stream(path) => (stream, None),
            _ => {
                let target = resolved(path);
                let (file, temporary) = tempfile::Builder::new()
                    .prefix(".norvip-")
                    .suffix(".tmp")
                    .make_in(target.parent().unwrap_or(&target), |name| File::create_new(name))?
                    .into_parts();
                if let Some(old) = existing {
                    // Best effort: some shared file systems have no permissions to copy.
                    let _ = file.set_permissions(old.metadata()?.permissions());
                }
                (file, Some((temporary, target)))
            }
        };
        Ok(Self { path: path.into(), file: BufWriter::with_capacity(BUFFER_BYTES, file), staged })
    }
}

impl Write for WholeFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// The number of the open file of this process that `path` names, as `/dev/stdout` names 1.
pub(crate) fn descriptor(path: &Path) -> Option<u32> {
    let number = |path: PathBuf| match path.to_str()? {
        "/dev/stdin" => Some(0),
        "/dev/stdout" => Some(1),
        "/dev/stderr" => Some(2),
        text => text.strip_prefix("/dev/fd/").or(text.strip_prefix("/proc/self/fd/"))?.parse().ok(),
    };
    let links = std::iter::successors(Some(path.to_owned()), |link| fs::read_link(link).ok());
    links.take(8).find_map(number)
}

/// Standard output or error itself. Opened anew, a redirected one would have a position of its
/// own, and the shell's next words would overwrite ours.
#[cfg(unix)]
fn standard_stream(path: &Path) -> Option<io::Result<File>> {
    use std::os::fd::AsFd;
    let copy = match descriptor(path)? {
        1 => io::stdout().as_fd().try_clone_to_owned(),
        2 => io::stderr().as_fd().try_clone_to_owned(),
        _ => return None,
    };
    Some(copy.map(File::from))
}

#[cfg(not(unix))]
fn standard_stream(_: &Path) -> Option<io::Result<File>> {
    None
}

/// Whether `path` is a pipe, a device or one of this process's open streams.
pub(crate) fn is_stream(path: &Path) -> bool {
    // `/dev/stdout` leads to a regular file when the shell has redirected it to one.
    descriptor(path).is_some()
        || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The start of a file, to tell who wrote it. `None` if there is no file, or an empty one.
pub(crate) fn head(path: &Path) -> Option<String> {
    let found = fs::metadata(path).ok().filter(|found| !found.is_file() || found.len() > 0)?;
    let mut bytes = Vec::new();
    if found.is_file() {
        let _ = File::open(path).and_then(|file| file.take(64 * 1024).read_to_end(&mut bytes));
    }
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

/// The absolute path without links, whether or not the file exists yet.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let in_real_folder =
        || Some((absolute.parent()?.canonicalize().ok()?).join(absolute.file_name()?));
    let real = absolute.canonicalize().ok().or_else(in_real_folder);
    real.unwrap_or(absolute)
}

/// Whether `output` is the file `other`, by any name or link, or as a redirected stream.
pub(crate) fn same_file(output: &Path, other: &Path) -> bool {
    let is_linked = || identity(output).is_some_and(|file| Some(file) == identity(other));
    !is_stream(output) && (resolved(output) == resolved(other) || is_linked())
}

#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path).ok().map(|found| (found.dev(), found.ino()))
}

#[cfg(not(unix))]
fn identity(_: &Path) -> Option<(u64, u64)> {
    None
}

/// `report.json` becomes `report.TAG.json`.
pub(crate) fn tagged(path: &Path, tag: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    for piece in [Some(tag.as_ref()), path.extension()].into_iter().flatten() {
        name.push(".");
        name.push(piece);
    }
    path.with_file_name(name)
}
