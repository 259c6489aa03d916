//! Messages that cost nothing until somebody reads them.

use std::fmt;

use crate::base::Time;

/// What can stand for a `{}` in a [`Message`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arg {
    Text(&'static str),
    Count(u64),
    /// Shown as `0Bh`.
    Byte(u8),
    /// Shown as `01F000h`.
    Address(u32),
    Time(Time),
    /// A period, shown as its frequency.
    Frequency(Time),
}

impl From<&'static str> for Arg {
    fn from(text: &'static str) -> Arg {
        Arg::Text(text)
    }
}

impl From<Time> for Arg {
    fn from(time: Time) -> Arg {
        Arg::Time(time)
    }
}

impl fmt::Display for Arg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Arg::Text(text) => f.write_str(text),
            Arg::Count(count) => write!(f, "{count}"),
            Arg::Byte(byte) => write!(f, "{byte:02X}h"),
            Arg::Address(address) => write!(f, "{address:06X}h"),
            Arg::Time(time) => write!(f, "{time}"),
            Arg::Frequency(period) => write!(f, "{} MHz", (1e8 / period.0 as f64).round() / 100.0),
        }
    }
}

/// A template and its arguments.
///
/// `{}` takes the next argument, `{measured}` the violation's worst interval, `{frequency}` the
/// same as a frequency, and `{instruction}` the name of its instruction. What follows a `|` is the
/// wording for a negative interval, with its length as `{measured}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Message {
    template: &'static str,
    args: [Arg; 4],
    /// A fix and a datasheet table that fit better than the rule's own, or empty.
    pub help: &'static str,
    pub source: &'static str,
}

impl Message {
    #[inline]
    pub(crate) fn new<const N: usize>(template: &'static str, given: [Arg; N]) -> Message {
        let mut args = [Arg::Text(""); 4];
        args[..N].copy_from_slice(&given);
        Message { template, args, help: "", source: "" }
    }

    pub(crate) fn with_help(self, help: &'static str) -> Message {
        Message { help, ..self }
    }

    pub(crate) fn citing(self, source: &'static str) -> Message {
        Message { source, ..self }
    }

    pub(crate) fn render(&self, measured: Time, instruction: &'static str) -> String {
        let mut args = self.args.iter().copied();
        let (template, measured) = match self.template.split_once('|') {
            Some((_, negative)) if measured < Time::ZERO => (negative, Time(-measured.0)),
            Some((usual, _)) => (usual, measured),
            None => (self.template, measured),
        };
        let mut pieces = template.split('{');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for (name, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
            let arg = match name {
                "measured" => Arg::Time(measured),
                "frequency" => Arg::Frequency(measured),
                "instruction" => Arg::Text(instruction),
                _ => args.next().unwrap_or(Arg::Text("")),
            };
            text += &format!("{arg}{rest}");
        }
        text
    }
}

/// `message!("{} came {measured} after reset", name)` builds a [`Message`].
macro_rules! message {
    ($template:expr $(, $arg:expr)* $(,)?) => {
        $crate::rules::message::Message::new($template, [$($crate::rules::message::Arg::from($arg)),*])
    };
}
pub(crate) use message;
