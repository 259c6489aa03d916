//! `norvip fit`.

use std::path::PathBuf;

use norvip::Part;
use norvip_waves::{fit, trace};

use crate::Failure;
use crate::check::Terminal;
use crate::flags::{self, Flags, Reading};

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 every named part fits (with none named, some part does), \
                        1 otherwise, 2 could not check.")]
pub(crate) struct Fit {
    /// A VCD, FST, CSV or sigrok .sr file, plain or gzipped, or - for standard input
    trace: PathBuf,
    /// A part's name (see `norvip parts`) or a part file; give it once for each part [default:
    /// every built-in part of the trace's bus]
    #[arg(long = "part", value_name = "PART")]
    parts: Vec<String>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    options: Flags<{ flags::FITTING }>,
}

impl Fit {
    pub(crate) fn execute(self) -> Result<u8, Failure> {
        let options = self.options.parse()?;
        if self.parts.iter().any(|name| name.eq_ignore_ascii_case("auto")) {
            return Err("--part auto is for check; fit tries every part if none is named".into());
        }
        let parts: Vec<_> =
            self.parts.iter().map(|name| Part::find(name)).collect::<Result<_, _>>()?;
        let verdict = trace::interruptible(|| {
            fit::fit(&self.trace, &parts, options, &self.reading.into(), &mut Terminal::new())
        });
        Ok(verdict?.exit_status())
    }
}
