//! The flags that commands share: one for each setting and option, and those for reading a trace.

use std::ffi::OsString;

use clap::{Arg, ArgMatches, Command};
use norvip::{Settings, Time};
use norvip_waves::trace::ReadOptions;
use norvip_waves::{Error, OptionInfo, Options};

/// For [`Flags`]: every option, or those that apply to merging reports, or to fitting parts.
pub(crate) const CHECKING: u8 = 0;
pub(crate) const MERGING: u8 = 1;
pub(crate) const FITTING: u8 = 2;

/// The names and values that were given.
pub(crate) struct Flags<const JOB: u8>(Vec<(&'static str, String)>);

impl<const JOB: u8> Flags<JOB> {
    fn table() -> impl Iterator<Item = OptionInfo> {
        Options::all().into_iter().filter_map(|mut info| {
            match (JOB, info.name) {
                (MERGING, _) if !info.merges => return None,
                (FITTING, "html") => info.meaning = "Write one HTML page, with the parts side by side and each rule's slack against the clock",
                (FITTING, "json" | "instance" | "deny_warnings" | "quiet") => {}
                (FITTING, _) if !is_setting(&info) => return None,
                _ => {}
            }
            Some(info)
        })
    }

    /// A refusal leaves no earlier run's report standing at the output paths.
    pub(crate) fn parse(&self) -> Result<Options, Error> {
        let mut options = Options::default();
        let results: Vec<_> = self.0.iter().map(|(name, value)| options.set(name, value)).collect();
        // The inputs of a merge are reports too, and they are not known here.
        let refused = |_: &Error| {
            if JOB == CHECKING {
                options.retire_reports()
            }
        };
        results.into_iter().collect::<Result<(), _>>().inspect_err(refused)?;
        Ok(options)
    }
}

fn long(info: &OptionInfo) -> String {
    info.name.replace('_', "-")
}

fn is_setting(info: &OptionInfo) -> bool {
    Settings::ALL.iter().any(|setting| setting.name == info.name)
}

fn flag(info: OptionInfo) -> Arg {
    let help = match info.default {
        "none" | "false" => info.meaning.to_owned(),
        default => format!("{} [default: {default}]", info.meaning),
    };
    let arg = Arg::new(info.name)
        .long(long(&info))
        .aliases(info.name.contains('_').then_some(info.name))
        .value_name(info.value)
        .value_parser(clap::builder::NonEmptyStringValueParser::new())
        .help(help)
        .help_heading(if is_setting(&info) { "Settings" } else { "Reports" });
    match info.value {
        _ if info.is_flag => arg.num_args(0..=1).require_equals(true).default_missing_value("true"),
        // So that `-1ns` is refused as a time, and not as an unknown flag.
        "TIME" | "NUMBER" => arg.allow_hyphen_values(true),
        _ => arg,
    }
}

impl<const JOB: u8> clap::Args for Flags<JOB> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::table().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const JOB: u8> clap::FromArgMatches for Flags<JOB> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |info: OptionInfo| Some((info.name, matches.get_one(info.name).cloned()?));
        Ok(Self(Self::table().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// Retires the old reports of a `check` whose command line cannot even be parsed.
pub(crate) fn retire_reports(args: &[OsString]) {
    let words: Vec<_> = args.iter().map(|arg| arg.to_string_lossy()).collect();
    let mut options = Options::default();
    for (at, word) in words.iter().enumerate() {
        let next = words.get(at + 1).map(|next| (&word[..], &next[..]));
        if let Some((flag @ ("--json" | "--junit" | "--html" | "--instance"), value)) =
            word.split_once('=').or(next)
        {
            let _ = options.set(&flag[2..], value);
        }
    }
    if words.get(1).is_some_and(|command| command == "check") {
        options.retire_reports();
    }
}

/// How a trace is read, for each command that takes one.
#[derive(clap::Args)]
pub(crate) struct Reading {
    /// Connect a pin, as in S=tb.dut.cs_n, D=tb.io[0], S=~tb.select, E=0 or Q=none. Pins that are
    /// not given are found by their usual names, or by how they move
    #[arg(long = "pin", value_name = "PIN=SIGNAL")]
    pins: Vec<String>,
    /// The time from one sample to the next, for a file that counts samples
    #[arg(long, alias = "sample_period", value_name = "TIME", allow_hyphen_values = true)]
    sample_period: Option<Time>,
    /// Drop pulses that are no longer than this
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    deglitch: Option<Time>,
}

impl From<Reading> for ReadOptions {
    fn from(Reading { pins, sample_period, deglitch }: Reading) -> Self {
        let mut how = Self::default();
        (how.pins, how.sample_period, how.deglitch) = (pins, sample_period, deglitch);
        how
    }
}

/// Makes `--quad-enable 0` into `--quad-enable=0`. Any other word after a switch is not its value.
pub(crate) fn join_switches(args: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let table = Options::all();
    let switches = table.iter().filter(|info| info.is_flag);
    let switches: Vec<OsString> = switches
        .flat_map(|info| [long(info), info.name.into()])
        .map(|name| format!("--{name}").into())
        .collect();
    let mut joined: Vec<OsString> = Vec::new();
    for arg in args {
        let is_truth = arg.to_str().and_then(norvip::text::flag).is_some();
        match joined.last_mut().filter(|last| is_truth && switches.contains(last)) {
            Some(switch) => switch.extend(["=".into(), arg]),
            None => joined.push(arg),
        }
    }
    joined
}
