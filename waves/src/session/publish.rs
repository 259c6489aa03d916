//! Puts the reports of a run, or of a merged regression, where the options ask for them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::options::Options;
use crate::Error;
use crate::base::console::print;
use crate::base::output::{WholeFile, is_stream, resolved};
use crate::report::{Merged, Report, Run, github, html, junit};

/// Merges JSON reports into one verdict, as `norvip report` does.
///
/// It applies `deny_warnings`, `min_slack` and `max_violations`, prints the summary unless `quiet`
/// is set, and writes the `json`, `junit`, `html` and `github` outputs. A file that is named twice
/// counts once.
pub fn merge(paths: &[PathBuf], options: &Options) -> Result<Report, Error> {
    if paths.is_empty() {
        return Err(Error::NoReports);
    }
    options.check_outputs()?;
    let mut merged = Merged::new(options.max_violations);
    let mut seen = HashSet::new();
    for path in paths.iter().filter(|path| seen.insert(resolved(path))) {
        options.refuse_overwriting(path)?;
        let mut report = Report::read(path)?;
        report.judge(options.deny_warnings, options.min_slack);
        merged.add(report, path);
    }
    let report = merged.finish();
    if !options.quiet {
        print(&report.summary(&options.file_names(), true));
    }
    options.publish(&report)?;
    Ok(report)
}

impl Options {
    /// Replaces the reports of an earlier run, for one that is refused before it has a session.
    #[doc(hidden)]
    pub fn retire_reports(&self) {
        let cut_short = Some("the run did not start".into());
        let mut report =
            Report { runs: vec![Run { cut_short, ..Run::default() }], ..Report::new() };
        report.judge(false, None);
        let mut options = Self { github: false, ..self.clone() };
        options.json.take_if(|path| is_stream(path));
        options.junit.take_if(|path| is_stream(path));
        options.html.take_if(|path| is_stream(path));
        if options.check_outputs().is_ok() {
            let _ = options.publish(&report);
        }
    }

    pub(super) fn file_names(&self) -> Vec<String> {
        self.outputs().iter().map(|(_, path)| path.display().to_string()).collect()
    }

    /// Writes each report that is asked for. One that fails does not stop the others.
    pub(super) fn publish(&self, report: &Report) -> Result<(), Error> {
        let save = |path: Option<&Path>, render: fn(&Report) -> String| {
            path.map_or(Ok(()), |path| WholeFile::save(path, render(report).as_bytes()))
        };
        if self.github {
            github::publish(report);
        }
        save(self.json.as_deref(), Report::to_json)
            .and(save(self.junit.as_deref(), junit::render))
            .and(save(self.html.as_deref(), html::render))
    }
}
