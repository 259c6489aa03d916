//! A thread that writes one file, behind a bounded channel.

use std::io;
use std::path::{Path, PathBuf};
use std::process;
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender};

use super::error::Error;
use super::output::WholeFile;

/// Batches in flight. When the disk is slower than the simulation, the simulation waits.
const DEPTH: usize = 4;

/// Takes batches of `T`, and ends with a whole file and an `R`. Dropping it discards the file.
pub(crate) struct Worker<T, R = ()> {
    path: PathBuf,
    /// The process that has the thread. `fork` copies no thread, so a child must not wait for it.
    process: u32,
    link: Option<Link<T, R>>,
}

struct Link<T, R> {
    sender: Sender<T>,
    thread: JoinHandle<io::Result<(WholeFile, R)>>,
}

impl<T: Send + 'static, R: Send + 'static> Worker<T, R> {
    /// Creates the file and runs `write`, which takes batches until the channel closes.
    pub(crate) fn start(
        path: &Path,
        write: impl FnOnce(&mut WholeFile, Receiver<T>) -> io::Result<R> + Send + 'static,
    ) -> Result<Self, Error> {
        let (sender, receiver) = crossbeam_channel::bounded(DEPTH);
        let mut file = WholeFile::create(path)?;
        let run = move || write(&mut file, receiver).map(|result| (file, result));
        let thread = thread::Builder::new().name("norvip-writer".into()).spawn(run);
        let thread = thread.map_err(|cause| Error::output(path, &cause))?;
        Ok(Self { path: path.into(), process: process::id(), link: Some(Link { sender, thread }) })
    }
}

impl<T, R> Worker<T, R> {
    pub(crate) fn send(&self, batch: T) {
        if let Some(link) = self.link.as_ref().filter(|_| self.process == process::id()) {
            // A thread that has failed takes no more batches, and `finish` gives its error.
            let _ = link.sender.send(batch);
        }
    }

    /// Waits until the file is complete, and puts it in place.
    pub(crate) fn finish(mut self) -> Result<R, Error> {
        let (file, result) = self.join().map_err(|cause| Error::output(&self.path, &cause))?;
        file.commit().map(|()| result)
    }

    fn join(&mut self) -> io::Result<(WholeFile, R)> {
        let gone = || Err(io::Error::other("the thread that wrote it is gone"));
        match self.link.take() {
            Some(Link { sender, thread }) if self.process == process::id() => {
                drop(sender);
                thread.join().unwrap_or_else(|_| gone())
            }
            link => {
                // The thread may have held the channel's lock at the fork.
                std::mem::forget(link);
                gone()
            }
        }
    }
}

impl<T, R> Drop for Worker<T, R> {
    fn drop(&mut self) {
        let _ = self.join();
    }
}
