//! Keeps the output files of flashes that run in one process apart.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::options::Options;
use crate::base::output::{is_stream, resolved};
use crate::base::words::identifier;

/// The output paths of the sessions that are running.
static HELD: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// One session's hold on its output paths, until it is dropped.
pub(crate) struct Claim(Vec<PathBuf>);

impl Claim {
    /// Fills in `{instance}`, and puts the instance into each path that another session holds.
    pub(crate) fn stake(options: &mut Options) -> Self {
        let instance = identifier(&options.instance);
        let mut held = held();
        let mut own = Vec::new();
        for path in options.outputs_mut() {
            if let Some(text) = path.to_str() {
                *path = text.replace("{instance}", &instance).into();
            }
            let wanted = path.clone();
            let mut attempt = 1;
            while !is_stream(path) && held.contains(&resolved(path)) {
                *path = match attempt {
                    1 => tagged(&wanted, &instance),
                    n => tagged(&wanted, &format!("{instance}-{n}")),
                };
                attempt += 1;
            }
            own.push(resolved(path));
        }
        held.extend(own.iter().cloned());
        Self(own)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        held().retain(|path| !self.0.contains(path));
    }
}

fn held() -> MutexGuard<'static, Vec<PathBuf>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `report.json` becomes `report.TAG.json`.
fn tagged(path: &Path, tag: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    for piece in [Some(tag.as_ref()), path.extension()].into_iter().flatten() {
        name.push(".");
        name.push(piece);
    }
    path.with_file_name(name)
}
