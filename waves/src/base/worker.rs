//! A thread that writes one file, behind a bounded channel.

use std::io;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender};

use crate::Error;
use crate::base::output::WholeFile;

/// Batches in flight. When the disk is slower than the simulation, the simulation waits.
const DEPTH: usize = 4;

/// Takes batches of `T`, and ends with a whole file and an `R`.
pub(crate) struct Worker<T, R = ()> {
    path: PathBuf,
    sender: Sender<T>,
    thread: JoinHandle<Result<R, Error>>,
}

impl<T: Send + 'static, R: Send + 'static> Worker<T, R> {
    /// Creates the file and runs `write`, which takes batches until the channel closes.
    pub(crate) fn start(
        path: &Path,
        write: impl FnOnce(&mut WholeFile, Receiver<T>) -> io::Result<R> + Send + 'static,
    ) -> Result<Self, Error> {
        let (sender, receiver) = crossbeam_channel::bounded(DEPTH);
        let (mut file, name) = (WholeFile::create(path)?, path.to_owned());
        let run = move || {
            let result =
                write(&mut file, receiver).map_err(|cause| Error::output(&name, &cause))?;
            file.commit().map(|()| result)
        };
        let thread = thread::Builder::new().name("norvip-writer".into()).spawn(run);
        let thread = thread.map_err(|cause| Error::output(path, &cause))?;
        Ok(Self { path: path.into(), sender, thread })
    }

    pub(crate) fn send(&self, batch: T) {
        // A thread that has failed takes no more batches, and `finish` gives its error.
        let _ = self.sender.send(batch);
    }

    /// Waits until the file is complete.
    pub(crate) fn finish(self) -> Result<R, Error> {
        drop(self.sender);
        self.thread.join().unwrap_or_else(|_| {
            let cause = io::Error::other("the thread that wrote it stopped unexpectedly");
            Err(Error::output(&self.path, &cause))
        })
    }
}
