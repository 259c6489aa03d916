//! The `norvip` command, as a library so that the Python wheel can ship it.

mod check;
mod config;
mod constraints;
mod fit;
mod flags;
mod parts;
mod rules;
mod table;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Parser;
use norvip_waves::harmless;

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
    /// Check a recorded VCD, FST, sigrok or CSV trace
    Check(check::Check),
    /// Tell from one trace which parts fit, how fast they could run, and whether the controller
    /// recovers from a warm reset
    Fit(fit::Fit),
    /// Merge the JSON reports of a regression into one verdict
    Report {
        /// The reports, as --json wrote them
        #[arg(required = true, value_name = "REPORT.json")]
        reports: Vec<PathBuf>,
        #[command(flatten)]
        options: flags::Flags<{ flags::MERGING }>,
    },
    /// List or search the built-in parts, describe one, or make one from an SFDP table
    Parts(parts::Parts),
    /// Print SDC or XDC timing constraints for the pins of a part
    Constraints(constraints::Constraints),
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
    let args = flags::join_switches(args);
    let command = match Command::try_parse_from(&args) {
        Ok(command) => command,
        // The message may quote an argument.
        Err(refusal) if refusal.use_stderr() => {
            flags::retire_reports(&args);
            let _ = writeln!(io::stderr(), "{}", harmless(refusal.to_string().trim_end()));
            return COULD_NOT_CHECK;
        }
        Err(help) => {
            let _ = help.print();
            return 0;
        }
    };
    // The panic's own message has been printed by then.
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| command.execute()))
        .unwrap_or_else(|_| Err("this is a fault in norvip; please report it".into()));
    outcome.unwrap_or_else(|failure| {
        complain(&failure.to_string());
        COULD_NOT_CHECK
    })
}

impl Command {
    fn execute(self) -> Result<u8, Failure> {
        let text = match self {
            Self::Check(check) => return check.execute(),
            Self::Fit(fit) => return fit.execute(),
            Self::Report { reports, options } => {
                return Ok(norvip_waves::merge(&reports, &options.parse()?)?.verdict.exit_status());
            }
            Self::Parts(parts) => parts.answer()?,
            Self::Constraints(constraints) => {
                let (script, faults) = constraints.script()?;
                print(&script)?;
                faults.iter().for_each(|fault| complain(fault));
                return Ok(u8::from(!faults.is_empty()));
            }
            Self::Rules { rule: None } => rules::list(),
            Self::Rules { rule: Some(id) } => rules::explain(id.parse()?),
            Self::Config(config) => config.answer()?,
        };
        print(&text).map(|()| 0)
    }
}

fn print(text: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        // `norvip rules | head` is no failure.
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {cause}").into())
        }
        _ => Ok(()),
    }
}

fn complain(message: &str) {
    let _ = writeln!(io::stderr(), "error: {}", harmless(message));
}
