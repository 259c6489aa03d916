//! One flag for each row of the table of settings and options.

use std::ffi::OsString;

use clap::{Arg, ArgMatches, Command};
use norvip::Settings;
use norvip_waves::{Error, OptionInfo, Options};

/// For [`Flags`]: every option, or those that apply to merging reports.
pub(crate) const CHECKING: bool = false;
pub(crate) const MERGING: bool = true;

/// The names and values that were given.
pub(crate) struct Flags<const MERGES: bool>(Vec<(&'static str, String)>);

impl<const MERGES: bool> Flags<MERGES> {
    fn table() -> impl Iterator<Item = OptionInfo> {
        Options::all().into_iter().filter(|info| info.merges || !MERGES)
    }

    pub(crate) fn parse(&self) -> Result<Options, Error> {
        let mut options = Options::default();
        self.0.iter().try_for_each(|(name, value)| options.set(name, value))?;
        Ok(options)
    }
}

fn long(info: &OptionInfo) -> String {
    info.name.replace('_', "-")
}

fn flag(info: OptionInfo) -> Arg {
    let is_setting = Settings::ALL.iter().any(|setting| setting.name == info.name);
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
        .help_heading(if is_setting { "Settings" } else { "Reports" });
    match info.value {
        _ if info.is_flag => arg.num_args(0..=1).require_equals(true).default_missing_value("true"),
        // So that `-1ns` is refused as a time, and not as an unknown flag.
        "TIME" | "NUMBER" => arg.allow_hyphen_values(true),
        _ => arg,
    }
}

impl<const MERGES: bool> clap::Args for Flags<MERGES> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::table().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const MERGES: bool> clap::FromArgMatches for Flags<MERGES> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |info: OptionInfo| Some((info.name, matches.get_one(info.name).cloned()?));
        Ok(Self(Self::table().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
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
