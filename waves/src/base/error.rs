//! What can go wrong around the model: options, input files and output files.

use std::io;
use std::path::{Path, PathBuf};

use super::console::harmless;

/// Why a run could not start, go on or be reported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model refused a part, a setting or a step.
    #[error("{}", harmless(&.0.to_string()))]
    Model(norvip::Error),
    /// A session was stepped after its end.
    #[error("the run has finished and its reports are written, so the flash takes no more steps")]
    Finished,
    /// There was nothing to merge.
    #[error("give at least one JSON report")]
    NoReports,
    /// A file that the user gave cannot be used.
    #[error("{}", in_file(path, *line, message))]
    Input {
        /// The file.
        path: PathBuf,
        /// The line, from 1, where the cause has one.
        line: Option<usize>,
        /// The cause, and what would be right.
        message: String,
    },
    /// An output file cannot be written.
    #[error("{}", harmless(&format!("cannot write {}: {reason}", path.display())))]
    Output {
        /// The file.
        path: PathBuf,
        /// The cause.
        reason: String,
    },
}

fn in_file(path: &Path, line: Option<usize>, message: &str) -> String {
    let line = line.map(|n| format!(":{n}")).unwrap_or_default();
    harmless(&format!("{}{line}: {message}", path.display()))
}

impl From<norvip::Error> for Error {
    fn from(cause: norvip::Error) -> Self {
        Self::Model(cause)
    }
}

impl Error {
    pub(crate) fn setting(name: &str, message: String) -> Self {
        norvip::Error::Setting { name: name.into(), message }.into()
    }

    pub(crate) fn output(path: &Path, cause: &io::Error) -> Self {
        let reason = match (cause.kind(), path.parent()) {
            (io::ErrorKind::NotFound, Some(folder)) if !folder.is_dir() => {
                format!("the folder {} does not exist", folder.display())
            }
            _ => cause.to_string(),
        };
        Self::Output { path: path.into(), reason }
    }
}
