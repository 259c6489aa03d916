//! `norvip check`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use norvip::Part;
use norvip_waves::trace::{self, Observer};

use crate::Failure;
use crate::flags::{self, Flags, Reading};

/// A check that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
pub(crate) struct Check {
    /// A VCD, FST, CSV or sigrok .sr file, plain or gzipped, or - for standard input
    trace: PathBuf,
    /// A part's name (see `norvip parts`), a part file, or auto for the part that the recorded
    /// identity or SFDP table tells
    #[arg(long)]
    part: String,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    options: Flags<{ flags::CHECKING }>,
}

impl Check {
    pub(crate) fn execute(self) -> Result<u8, Failure> {
        let options = self.options.parse()?;
        let part = (!self.part.eq_ignore_ascii_case("auto")).then(|| Part::find(&self.part));
        let part = part.transpose().inspect_err(|_| options.retire_reports())?;
        let verdict = trace::interruptible(|| {
            let mut terminal = Terminal::new();
            let how = self.reading.into();
            trace::check_with(&self.trace, part.as_ref(), options, &how, &mut terminal)
        });
        Ok(verdict?.exit_status())
    }
}

/// Prints the messages, and a progress bar on standard error if that is a terminal.
pub(crate) struct Terminal {
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Terminal {
    pub(crate) fn new() -> Self {
        Self { started: Instant::now(), bar: None }
    }
}

impl Observer for Terminal {
    fn message(&mut self, text: &str) {
        let print = || norvip_waves::print(text);
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    fn progress(&mut self, done: u64, total: Option<u64>) {
        if self.bar.is_none() && self.started.elapsed() >= PATIENCE {
            let template = match total {
                Some(_) => "{wide_bar} {bytes} of {total_bytes}, {eta} left",
                None => "{spinner} {bytes}, {bytes_per_sec}",
            };
            let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::stderr());
            self.bar = ProgressStyle::with_template(template).ok().map(|s| bar.with_style(s));
        }
        if let Some(bar) = &self.bar {
            bar.set_position(done);
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
