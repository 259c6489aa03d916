//! `norvip check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use norvip::Part;
use norvip_waves::trace::{self, Observer};

use crate::Failure;
use crate::flags::{self, Flags};

/// A check that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
pub(crate) struct Check {
    /// A VCD (plain or gzipped) or FST file, or - for standard input
    trace: PathBuf,
    /// A part's name (see `norvip parts`), or a part file
    #[arg(long)]
    part: String,
    /// Connect a pin, as in S=tb.dut.cs_n, D=tb.io[0], S=~tb.select, E=0 or Q=none. Pins that are
    /// not given are found by their usual names
    #[arg(long = "pin", value_name = "PIN=SIGNAL")]
    pins: Vec<String>,
    #[command(flatten)]
    options: Flags<{ flags::CHECKING }>,
}

impl Check {
    pub(crate) fn execute(self) -> Result<u8, Failure> {
        let (part, options) = (Part::find(&self.part)?, self.options.parse()?);
        let mut terminal = Terminal { started: Instant::now(), bar: None };
        let verdict = trace::check(&self.trace, &part, options, &self.pins, &mut terminal)?;
        Ok(verdict.exit_status())
    }
}

/// Messages go to standard output, and a progress bar to standard error if that is a terminal.
struct Terminal {
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Observer for Terminal {
    fn message(&mut self, text: &str) {
        // A closed pipe must not stop the check: the reports and the exit status are still wanted.
        let print = || drop(writeln!(io::stdout(), "{text}"));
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
