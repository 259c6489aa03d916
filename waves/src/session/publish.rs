//! Puts the reports of a run, or of a merged regression, where the options ask for them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::claim::Claim;
use super::options::Options;
use crate::Error;
use crate::base::console::print;
use crate::base::output::{WholeFile, head, is_stream, resolved};
use crate::report::{Merged, Report, Run, github, html, junit};

/// Merges JSON reports into one verdict, as `norvip report` does.
///
/// It applies `deny_warnings`, `min_slack` and `max_violations`, prints the summary unless `quiet`
/// is set, and writes the `json`, `junit`, `html` and `github` outputs. A file that is named twice
/// counts once.
pub fn merge(paths: &[PathBuf], options: &Options) -> Result<Report, Error> {
    let mut options = options.clone();
    paths.iter().for_each(|path| options.protect(path));
    options.stand_in(&options.unfinished("", "the reports were not merged"), false);
    if paths.is_empty() {
        return Err(Error::NoReports);
    }
    options.check_outputs()?;
    let mut merged = Merged::new(options.max_violations);
    let mut seen = HashSet::new();
    for path in paths.iter().filter(|path| seen.insert(resolved(path))) {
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

/// One report that is asked for.
struct Wanted<'a> {
    path: &'a Path,
    render: fn(&Report) -> String,
    /// What the start of every such report has.
    sign: &'static str,
}

impl Options {
    /// Makes an earlier run's reports say `incomplete`, for a run that has no session yet and may
    /// be refused. Name its inputs with [`protect`](Self::protect) first.
    #[doc(hidden)]
    pub fn retire_reports(&self) {
        let mut options = self.clone();
        let _claim = Claim::stake(&mut options);
        options.stand_in(&options.unfinished("", "the run did not start"), false);
    }

    /// The report of a run that has found nothing, and says `why`.
    pub(super) fn unfinished(&self, part: &str, why: &str) -> Report {
        let run = Run {
            name: self.instance.clone(),
            instance: self.instance.clone(),
            part: part.into(),
            cut_short: Some(why.into()),
            ..Run::default()
        };
        let mut report = Report { part: part.into(), runs: vec![run], ..Report::new() };
        report.judge(false, None);
        report
    }

    /// Puts `report` in place of each old report, and if `create` also where there is no file.
    ///
    /// Any other file stays: it claims no pass, and may yet turn out to be an input.
    pub(super) fn stand_in(&self, report: &Report, create: bool) {
        for Wanted { path, render, sign } in self.reports() {
            let is_ours = || head(path).map_or(create, |text| text.contains(sign));
            if !is_stream(path) && !self.is_input(path) && is_ours() {
                // `check_outputs` reports a path that cannot be written.
                let _ = WholeFile::save(path, render(report).as_bytes());
            }
        }
    }

    /// Writes each report that is asked for. One that fails does not stop the others.
    pub(super) fn publish(&self, report: &Report) -> Result<(), Error> {
        if self.github {
            github::publish(report);
        }
        let save = |to: Wanted| WholeFile::save(to.path, (to.render)(report).as_bytes());
        let saved: Vec<_> = self.reports().map(save).collect();
        saved.into_iter().collect()
    }

    fn reports<'a>(&'a self) -> impl Iterator<Item = Wanted<'a>> {
        let wanted = |path: &'a Option<PathBuf>, render: fn(&Report) -> String, sign| {
            Some(Wanted { path: path.as_deref()?, render, sign })
        };
        let all = [
            wanted(&self.json, Report::to_json, "\"verdict\""),
            wanted(&self.junit, junit::render, "<testsuite"),
            wanted(&self.html, html::render, "<title>norvip"),
        ];
        all.into_iter().flatten()
    }

    pub(super) fn file_names(&self) -> Vec<String> {
        self.outputs().iter().map(|(_, path)| path.display().to_string()).collect()
    }
}
