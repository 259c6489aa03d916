//! What can go wrong before or around a run. What the controller does wrong is a violation.

use std::io;
use std::path::PathBuf;

use crate::base::Time;

/// Why the model could not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// No built-in part has this name.
    #[error("unknown part \"{name}\"; {hint}")]
    UnknownPart { name: String, hint: String },
    /// A step came before the previous one.
    #[error("time went backwards, from {from} to {to}")]
    TimeWentBackwards { from: Time, to: Time },
    /// A step reached [`Time::MAX`].
    #[error("simulated time passed the limit of 53 days")]
    OutOfTime,
    /// Text that does not spell the value it should.
    #[error("\"{text}\" is not {expected}")]
    Value { text: String, expected: String },
    /// A setting is unknown, or its value is wrong.
    #[error("setting {name}: {message}")]
    Setting { name: String, message: String },
    /// A backdoor access or a fault reaches past the array.
    #[error("{length} bytes at {address:X}h do not fit in the array, which ends at {:X}h", size - 1)]
    OutsideArray { address: u64, length: u64, size: u32 },
    /// A file's content is wrong.
    #[error("{}{}: {message}", path.display(), line.map(|n| format!(":{n}")).unwrap_or_default())]
    File { path: PathBuf, line: Option<usize>, message: String },
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
}

impl Error {
    pub(crate) fn setting(name: &str, message: impl Into<String>) -> Error {
        Error::Setting { name: name.to_owned(), message: message.into() }
    }
}
