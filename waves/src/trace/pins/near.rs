//! Helps with a signal that is not in the trace.

use crate::trace::header::{Header, Var};

const LISTED: usize = 8;

/// The end of a message: paths whose names are like the last part of `path`.
pub(super) fn near_signals(path: &str, header: &Header) -> String {
    let wanted = path.rsplit('.').next().unwrap_or(path);
    let mut names: Vec<&str> = header.vars.iter().map(|var| header.name(var)).collect();
    names.sort_unstable();
    names.dedup();
    let near = norvip::suggest::near(wanted, names);
    let vars = near
        .iter()
        .flat_map(|name| header.vars.iter().filter(move |var| header.name(var) == *name));
    match list(vars, header) {
        paths if paths.is_empty() => some_signals(header),
        paths => format!("; did you mean {paths}?"),
    }
}

/// The end of a message: the outermost signals of the trace.
pub(super) fn some_signals(header: &Header) -> String {
    let mut vars: Vec<&Var> =
        (header.vars.iter()).filter(|var| var.width > 0 && !var.constant).collect();
    vars.sort_by_cached_key(|var| header.ancestry(var.scope).count());
    match vars.len() {
        0 => "; the trace declares no signal that holds bits".into(),
        1..=LISTED => format!("; the trace has {}", list(vars, header)),
        all => format!("; the trace has {} and {} more", list(vars, header), all - LISTED),
    }
}

fn list<'a>(vars: impl IntoIterator<Item = &'a Var>, header: &Header) -> String {
    let mut paths: Vec<String> =
        (vars.into_iter().take(LISTED)).map(|var| header.path(var)).collect();
    paths.dedup();
    paths.join(", ")
}
