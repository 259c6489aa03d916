//! Keeps the output files of flashes that run in one process apart.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::options::Options;
use crate::base::output::{is_stream, resolved, tagged};
use crate::base::words::identifier;

static HELD: Mutex<Held> = Mutex::new(Held { paths: BTreeMap::new(), repeats: BTreeMap::new() });

struct Held {
    paths: BTreeMap<PathBuf, Holder>,
    /// The last number that was added to a path with a name in it, so as not to try them all.
    repeats: BTreeMap<PathBuf, u64>,
}

struct Holder {
    process: u32,
    running: bool,
}

impl Held {
    fn lock() -> MutexGuard<'static, Self> {
        HELD.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A run that has ended keeps a path for as long as its file is there.
    fn holder(&self, path: &Path) -> Option<&Holder> {
        self.paths.get(&resolved(path)).filter(|holder| holder.running || path.exists())
    }

    /// `wanted`, or if that is held a free path beside it.
    fn free_path(&mut self, wanted: &Path, instance: &str) -> PathBuf {
        let tag = match self.holder(wanted) {
            None => return wanted.into(),
            Some(holder) if holder.process == process::id() => instance.into(),
            // Forked processes cannot see which paths the others take.
            Some(_) => format!("{instance}-pid{}", process::id()),
        };
        let mut path = tagged(wanted, &tag);
        let named = resolved(&path);
        while self.holder(&path).is_some() {
            let number = self.repeats.entry(named.clone()).or_insert(1);
            *number += 1;
            path = tagged(wanted, &format!("{tag}-{number}"));
        }
        path
    }
}

/// One session's hold on its output paths, until it is dropped.
pub(crate) struct Claim(Vec<PathBuf>);

impl Claim {
    /// Fills in `{instance}`, and puts the instance into each path that another session holds.
    pub(crate) fn stake(options: &mut Options) -> Self {
        let instance = identifier(&options.instance);
        let mut held = Held::lock();
        let mut own = Vec::new();
        for path in options.outputs_mut().filter(|path| !is_stream(path)) {
            if let Some(text) = path.to_str() {
                *path = text.replace("{instance}", &instance).into();
            }
            *path = held.free_path(path, &instance);
            own.push(resolved(path));
        }
        for path in &own {
            held.paths.insert(path.clone(), Holder { process: process::id(), running: true });
        }
        Self(own)
    }

    /// Keeps the results of a run that has ended from later ones. Not its dump, which is how one
    /// flash hands its content to the next.
    pub(super) fn keep(mut self, options: &Options) {
        let dump = options.dump.as_deref().map(resolved);
        let mut held = Held::lock();
        for path in self.0.extract_if(.., |path| Some(&*path) != dump.as_ref()) {
            held.paths.entry(path).and_modify(|holder| holder.running = false);
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut held = Held::lock();
        for path in &self.0 {
            held.paths.remove(path);
        }
    }
}
