//! The `norvip` command, as a library so that the Python wheel can ship it.

mod check;
mod config;
mod flags;
mod parts;
mod rules;
mod table;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Parser;

/// The exit status when nothing could be checked.
const COULD_NOT_CHECK: u8 = 2;

/// Why a command could not do its job, in words for the user.
type Failure = Box<dyn std::error::Error>;

/// Checks a flash controller's pins against the datasheet of a NOR flash
#[derive(Parser)]
#[command(
    name = "norvip",
    bin_name = "norvip",
    version,
    after_help = "Exit status: 0 no error (warnings allowed), 1 errors found, 2 could not check."
)]
enum Command {
    /// Check a recorded VCD or FST trace
    Check(check::Check),
    /// Merge the JSON reports of a regression into one verdict
    Report {
        /// The reports, as --json wrote them
        #[arg(required = true, value_name = "REPORT.json")]
        reports: Vec<PathBuf>,
        #[command(flatten)]
        options: flags::Flags<{ flags::MERGING }>,
    },
    /// List the built-in parts, or describe one part
    Parts {
        /// A part's name, or a part file
        part: Option<String>,
        /// Print it as a part file, to start your own from
        #[arg(long, requires = "part")]
        toml: bool,
    },
    /// List the rules, or explain one
    Rules {
        /// A rule's id, such as tSHSL or wel-not-set
        rule: Option<String>,
    },
    /// Print the paths and flags that a simulator needs
    Config(config::Config),
}

/// Runs the command with these arguments, the program's name first, and returns its exit status.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match Command::try_parse_from(flags::join_switches(args)) {
        Ok(command) => command,
        Err(answer) => {
            let _ = answer.print();
            return if answer.use_stderr() { COULD_NOT_CHECK } else { 0 };
        }
    };
    // The panic's own message has been printed by then.
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| command.execute()))
        .unwrap_or_else(|_| Err("this is a fault in norvip; please report it".into()));
    outcome.unwrap_or_else(|failure| {
        let _ = writeln!(io::stderr(), "error: {failure}");
        COULD_NOT_CHECK
    })
}

impl Command {
    fn execute(self) -> Result<u8, Failure> {
        let text = match self {
            Self::Check(check) => return check.execute(),
            Self::Report { reports, options } => {
                return Ok(norvip_waves::merge(&reports, &options.parse()?)?.verdict.exit_status());
            }
            Self::Parts { part: None, .. } => parts::list(),
            Self::Parts { part: Some(name), toml: true } => norvip::Part::find(&name)?.to_toml(),
            Self::Parts { part: Some(name), .. } => parts::describe(&norvip::Part::find(&name)?),
            Self::Rules { rule: None } => rules::list(),
            Self::Rules { rule: Some(id) } => rules::explain(id.parse()?),
            Self::Config(config) => config.answer()?,
        };
        match writeln!(io::stdout(), "{}", text.trim_end()) {
            // `norvip rules | head` is no failure.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(format!("cannot write to standard output: {cause}").into())
            }
            _ => Ok(0),
        }
    }
}
