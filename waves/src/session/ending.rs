//! A session's report, and the end of its run.

use std::collections::BTreeMap;
use std::path::Path;

use norvip::{Bus, ImageFormat, ImageOptions, Level, Pin, Rule, Time};

use super::claim::Claim;
use super::options::Options;
use super::{Mode, Session};
use crate::Error;
use crate::base::output::{WholeFile, same_file};
use crate::base::words::one_line;
use crate::report::{
    CoverPoint, MOST_WORN, Margin, NOT_MODELLED, Report, RuleTotal, Run, Verdict, Wear,
};
use crate::waveform::Sample;

impl Session {
    /// Names the trace or test in the reports.
    pub fn set_source(&mut self, source: impl Into<String>) {
        self.run.source = Some(source.into());
    }

    /// Adds a remark to the reports.
    pub fn note(&mut self, text: impl Into<String>) {
        self.run.notes.push(text.into());
    }

    /// Adds a remark to the reports, and says it once on the console.
    #[doc(hidden)]
    pub fn remark(&mut self, text: String) {
        if !self.run.notes.contains(&text) {
            self.sinks.console.say(None, false, one_line(&format!("note: {text}")));
            self.note(text);
        }
    }

    /// Gives the pins the names of the user's own signals, for the timing diagrams. A bus may
    /// have one for each line, from line 0 up.
    pub fn name_signals(&mut self, names: Vec<(Pin, String)>) {
        let mut joined = BTreeMap::<String, String>::new();
        for (pin, name) in names {
            let all = joined.entry(pin.name().into()).or_default();
            *all += if all.is_empty() { "" } else { ", " };
            *all += &name;
        }
        self.run.signals.extend(joined);
    }

    /// Says that the run ended early. The reports keep what was found, and can never pass.
    pub fn cut_short(&mut self, reason: impl Into<String>) {
        self.run.cut_short.get_or_insert(reason.into());
    }

    /// Says what the model has to remark, such as how it read its images.
    pub(super) fn adopt_remarks(&mut self) {
        self.flash.take_remarks().into_iter().for_each(|text| self.remark(text));
    }

    /// Loads an image as [`Flash::load`](norvip::Flash::load) does, and keeps the outputs off it.
    pub fn load(&mut self, path: impl AsRef<Path>, how: &ImageOptions) -> Result<(), Error> {
        let path = path.as_ref();
        if let Err(clash) = self.options.refuse_overwriting_image(path) {
            let Options { json, junit, html, annotate, transactions, .. } = &mut self.options;
            let [.., waveform, log] = [json, junit, html, annotate, transactions]
                .map(|output| output.take_if(|output| same_file(output, path)).is_some());
            self.sinks.tape.take_if(|_| waveform);
            self.sinks.log.take_if(|_| log);
            self.cut_short(clash.to_string());
            return Err(clash);
        }
        self.flash_mut().load(path, how)?;
        self.adopt_remarks();
        Ok(())
    }

    /// Writes the array to a file, in the format that the file's extension names.
    pub fn dump(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        if self.options.lasting_inputs().any(|input| same_file(path, input)) {
            let reason = "it is an input of this run; give the dump another file".into();
            return Err(Error::Output { path: path.into(), reason });
        }
        WholeFile::save(path, &self.flash.dump(ImageFormat::for_dump(path))?)
    }

    /// The report of the run so far.
    pub fn report(&self) -> Report {
        let (part, ledger) = (self.flash.part(), &self.sinks.ledger);
        let run = || self.options.instance.clone();
        let applies = |rule: &&Rule| match rule.is_timing() {
            true => part.limit(rule.id()).is_some(),
            false => rule.severity() != norvip::Severity::Hint,
        };
        let totals = |rule: &Rule| ledger.accounts[rule.index()].totals;
        let margins = self.flash.margins();
        let seen = |rule: &Rule| totals(rule).sum() > 0 || margins.iter().any(|m| m.rule == *rule);
        let rules = Rule::ALL
            .iter()
            .filter(|rule| applies(rule) || seen(rule))
            .map(|rule| RuleTotal { rule: rule.id().into(), failed: false, totals: totals(rule) });
        let coverage = self.flash.coverage().into_iter().map(|bin| CoverPoint {
            part: part.name().into(),
            group: bin.group.into(),
            name: bin.name.into(),
            hits: bin.hits,
        });
        let wear = self.flash.wear().into_iter().take(MOST_WORN).map(|unit| Wear {
            address: unit.address.into(),
            size: unit.size.into(),
            erases: unit.erases,
            rated: part.endurance(),
            run: run(),
        });
        let mut report = Report {
            part: part.name().into(),
            totals: ledger.totals,
            runs: vec![self.describe_run()],
            rules: rules.collect(),
            violations: ledger.violations(&self.options.instance, true),
            hints: ledger.hints(&self.options.instance, true),
            waivers: ledger.waivers.iter().map(|waiver| waiver.usage()).collect(),
            coverage: coverage.collect(),
            wear: wear.collect(),
            ..Report::new()
        };
        for margin in margins {
            let waiver = ledger.margin_waiver(margin.rule, margin.time);
            let min_slack = self.options.min_slack.map_or(0, |min| min.as_ps() as i64);
            if let Some(at) = waiver.filter(|_| (0..min_slack).contains(&margin.slack_ps)) {
                report.waivers[at].uses += 1;
            }
            let diagram = ledger.pictures.of_margin(&margin);
            report.margin_diagrams.extend(diagram.map(|drawn| (margin.rule.id().into(), drawn)));
            report.margins.push(Margin {
                rule: margin.rule.id().into(),
                worst_ps: margin.worst_ps,
                limit_ps: margin.limit_ps,
                slack_ps: margin.slack_ps,
                time_ps: Some(margin.time.as_ps()),
                narrow: false,
                waiver: waiver.map(|at| ledger.waivers[at].reason.clone()),
                run: run(),
            });
        }
        report.margins.sort_by_key(|margin| margin.slack_ps);
        report.judge(self.options.deny_warnings, self.options.min_slack);
        report
    }

    fn describe_run(&self) -> Run {
        let end = self.flash.time();
        // A caller that went on after a refused step has dealt with it.
        let refused = self.refused.clone().filter(|(time, _)| *time == end).map(|(_, why)| why);
        let warnings = |rule: Rule| self.sinks.ledger.accounts[rule.index()].totals.warnings;
        let lacking = NOT_MODELLED.parse().ok().map(warnings);
        Run {
            name: self.options.instance.clone(),
            instance: self.options.instance.clone(),
            part: self.flash.part().name().into(),
            totals: self.sinks.ledger.totals,
            recorded: self.flash.wiring().recorded,
            selected: self.flash.transaction_count() > 0,
            cut_short: self.run.cut_short.clone().or(refused),
            end_ps: end.as_ps(),
            hints: self.hints().into_iter().map(|hint| hint.rule).collect(),
            not_modelled: lacking.filter(|&count| count > 0),
            resolution_ps: self.options.settings.resolution.map(Time::as_ps).filter(|&ps| ps > 0),
            ..self.run.clone()
        }
    }

    /// Ends the run, completes every output file and prints the summary.
    ///
    /// An output that cannot be written is an error, and does not stop the others. Later calls
    /// only repeat the verdict.
    pub fn finish(&mut self) -> Result<Verdict, Error> {
        if let Mode::Finished(verdict) = self.mode {
            return Ok(verdict);
        }
        self.record_harmless_steps();
        self.mode = Mode::Finished(Verdict::Incomplete);
        if std::thread::panicking() {
            self.cut_short("the run ended in a panic");
        }
        self.adopt_remarks();
        self.flash_mut().finish();
        self.drain();
        self.doubt_wiring();
        let written = self.finish_files();
        if let Err(cause) = &written {
            self.cut_short(cause.to_string());
        }
        let report = self.report();
        self.sinks.console.say(None, false, report.summary(&self.options.file_names(), false));
        let published = self.options.publish(&report);
        // A check of a trace is a whole command, and replaces its files as one does.
        if let Some(claim) = self.claim.take().filter(|_| !self.flash.wiring().recorded) {
            claim.keep(&self.options);
        }
        written.and(published)?;
        self.mode = Mode::Finished(report.verdict);
        Ok(report.verdict)
    }

    /// A pin that is open, inverted or exchanged can leave only frames that break no rule: those
    /// with no clock, or with nothing but ones.
    fn doubt_wiring(&mut self) {
        let (part, totals) = (self.flash.part(), self.totals());
        if part.bus() != Bus::Spi || self.flash.transaction_count() == 0 {
            return;
        }
        let (rows, points) = (part.instructions(), self.flash.coverage());
        let is_real = |name| rows.iter().any(|row| row.name == name && row.opcode != 0xFF);
        let has_run =
            points.iter().any(|it| it.group == "instruction" && it.hits > 0 && is_real(it.name));
        if !has_run && totals.errors + totals.waived == 0 {
            let text = "the flash was selected but carried out no instruction: is S active low, and \
                        are C and the data lines connected, in the right order?";
            self.remark(text.into());
        }
    }

    /// Completes the waveform, the log and the dump.
    fn finish_files(&mut self) -> Result<(), Error> {
        let end = Sample { time: self.flash.time(), pins: self.flash.pins() };
        let sinks = &mut self.sinks;
        let waveform =
            sinks.tape.take().map(|tape| tape.finish(end, &self.flash, &mut sinks.ledger.pictures));
        let log = sinks.log.take().map(|log| log.finish());
        let mut streamed = waveform.into_iter().chain(log).collect();
        if self.is_inherited() {
            streamed = Ok(());
            let lost = [self.options.annotate.take(), self.options.transactions.take()];
            for path in lost.into_iter().flatten() {
                self.remark(format!("{} has only what the parent process did", path.display()));
            }
            // The parent's claim is still held here, so each output gets another name.
            let own = Claim::stake(&mut self.options);
            self.claim.replace(own).into_iter().for_each(|parents| parents.keep(&self.options));
        }
        let dump = self.options.dump.as_deref().map_or(Ok(()), |path| self.dump(path));
        streamed.and(dump)
    }

    /// Whether this is a forked child's copy of its parent's session.
    ///
    /// Dropping one writes nothing. Finishing it writes reports with the process id in their names.
    #[doc(hidden)]
    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// The status for the process to exit with: 0 passed, 1 failed, 2 could not check.
    ///
    /// A live simulation that never selected this flash gives 0, as it may be testing another.
    pub fn exit_status(&self) -> u8 {
        let report = self.report();
        match self.mode {
            _ if report.verdict == Verdict::Incomplete && report.runs.iter().all(Run::is_idle) => 0,
            Mode::Finished(verdict) => verdict.exit_status(),
            _ => report.verdict.exit_status(),
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.is_inherited() {
            // The paths stay the parent's.
            return std::mem::forget(self.claim.take());
        }
        let is_spi = self.flash.part().bus() == Bus::Spi && self.flash.transaction_count() > 0;
        if is_spi && self.flash.pins().get(Pin::S) == Level::Low && !std::thread::panicking() {
            self.cut_short("the flash was dropped inside a frame, and `finish` was not called");
        }
        if let Err(error) = self.finish() {
            let text = format!("norvip: {}\n", one_line(&error.to_string()));
            let _ = std::io::Write::write_all(&mut std::io::stderr(), text.as_bytes());
        }
    }
}
