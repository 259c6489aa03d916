//! Streams an FST file through `fst-reader`, wellen's own FST library.

mod blocks;
mod names;

use std::cell::Cell;
use std::fs::File;
use std::io::{BufReader, Seek, Write};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, ReadSignalsError,
};

use super::changes::{Ending, Fault, Section, Sink, Value};
use super::echo::{Echo, escape};
use super::header::{Builder, Header, Kind, SignalId};

/// An FST file whose hierarchy has been read.
pub(super) struct Body {
    reader: FstReader<BufReader<File>>,
    /// For each signal, whether its values are text.
    is_text: Vec<bool>,
    switches: Vec<(u64, bool)>,
    complete: bool,
}

/// `path` leads to the `.hier` file that an unfinished simulation leaves beside the trace.
pub(super) fn open(file: File, path: &Path, echo: &mut Echo<'_>) -> Result<(Header, Body), Fault> {
    let mut survey = blocks::survey(file)?;
    survey.file.rewind()?;
    let input = BufReader::new(survey.file);
    let reader = if survey.complete {
        guarded(|| FstReader::open(input))?
    } else {
        let hierarchy = File::open(path.with_added_extension("hier"))
            .map_err(|_| Fault::cut_off(&format!("before its hierarchy; {}", blocks::ADVICE)))?;
        guarded(|| FstReader::open_incomplete(input, BufReader::new(hierarchy)))?
    };
    let mut body = Body {
        reader: reader.map_err(damaged)?,
        is_text: Vec::new(),
        switches: survey.switches,
        complete: survey.complete,
    };
    Ok((body.header(echo)?, body))
}

impl Body {
    pub(super) fn last_tick(&self) -> u64 {
        self.reader.get_header().end_time
    }

    fn header(&mut self, echo: &mut Echo<'_>) -> Result<Header, Fault> {
        let facts = self.reader.get_header();
        let exponent = i32::from(facts.timescale_exponent);
        if !(-15..=3).contains(&exponent) {
            return Err(Fault::new(format!(
                "the time unit is 1e{exponent} s; it must lie between 1 fs and 1000 s"
            )));
        }
        let mut builder = Builder::new();
        builder.remark(&facts.version);
        echo.command("$date", names::words(&facts.date).as_bytes())?;
        echo.command("$version", names::words(&facts.version).as_bytes())?;
        let mut result = Ok(());
        guarded(|| {
            self.reader.read_hierarchy(|entry| {
                if result.is_ok() {
                    result = declare(entry, &mut builder, &mut self.is_text, echo);
                }
            })
        })?
        .map_err(damaged)?;
        result?;
        while builder.close_scope() {
            echo.command("$upscope", b"")?;
        }
        Ok(builder.finish(10_u64.pow((exponent + 15) as u32)))
    }

    pub(super) fn read(mut self, sink: &mut impl Sink) -> Result<Ending, Fault> {
        let wanted = (0..self.is_text.len())
            .filter(|&signal| sink.wants(signal as SignalId))
            .map(FstSignalHandle::from_index);
        let filter = FstFilter::filter_signals(wanted.collect());
        let last_tick = self.last_tick();
        let mut clock = Clock { now: None, switches: &self.switches };
        let mut text = Vec::new();
        let result = guarded(|| {
            self.reader.read_signals(&filter, |ticks, handle, value| {
                if clock.now != Some(ticks) {
                    clock.advance(ticks, sink)?;
                }
                let signal = handle.get_index();
                let value = match value {
                    FstSignalValue::String(bytes) if self.is_text[signal] => {
                        text.clear();
                        escape(bytes, &mut text);
                        Value::Text(&text)
                    }
                    FstSignalValue::String(bytes) if bytes.iter().any(|&byte| byte <= b' ') => {
                        return Err(damaged("a value holds other things than digits"));
                    }
                    FstSignalValue::String(&[digit]) => Value::Scalar(digit),
                    FstSignalValue::String(digits) => Value::Vector(digits),
                    FstSignalValue::Real(number) => {
                        text.clear();
                        write!(text, "{number:?}")?;
                        Value::Real(&text)
                    }
                };
                sink.change(signal as SignalId, value)
            })
        })?;
        result.map_err(|error| match error {
            ReadSignalsError::ReadError(error) => damaged(error),
            ReadSignalsError::CallbackError(fault) => fault,
        })?;
        if clock.now < Some(last_tick) {
            clock.advance(last_tick, sink)?;
        }
        match self.complete {
            true => Ok(Ending::Clean),
            false => Err(Fault::cut_off("after its last whole block")),
        }
    }
}

fn declare(
    entry: FstHierarchyEntry,
    builder: &mut Builder,
    is_text: &mut Vec<bool>,
    echo: &mut Echo<'_>,
) -> Result<(), Fault> {
    match entry {
        FstHierarchyEntry::Scope { tpe, name, .. } => {
            builder.open_scope(&name)?;
            let text = format!("{} {}", names::scope(tpe), names::words(&name));
            echo.command("$scope", text.as_bytes())
        }
        FstHierarchyEntry::UpScope if builder.close_scope() => echo.command("$upscope", b""),
        FstHierarchyEntry::Var { tpe, name, length, handle, is_alias, .. } => {
            let (kind, signal) = (names::var(tpe), handle.get_index());
            if !is_alias {
                is_text.push(kind == "string");
            }
            if signal >= is_text.len() {
                return Err(damaged("a variable is an alias of nothing"));
            }
            let width = if tpe.is_real() { 64 } else { length };
            builder.var(Kind::of(kind), width, signal as SignalId, &name)?;
            echo.var(kind, width, signal as SignalId, names::words(&name).as_bytes())
        }
        FstHierarchyEntry::Comment { string } => {
            builder.remark(&string);
            echo.command("$comment", names::words(&string).as_bytes())
        }
        _ => Ok(()),
    }
}

/// Moves a sink's time, and stops where recording was switched off or on.
struct Clock<'a> {
    now: Option<u64>,
    switches: &'a [(u64, bool)],
}

impl Clock<'_> {
    #[inline]
    fn advance(&mut self, ticks: u64, sink: &mut impl Sink) -> Result<(), Fault> {
        if let Some(now) = self.now.filter(|&now| ticks < now) {
            return Err(Fault::new(format!(
                "time goes backwards, from tick {now} to tick {ticks}"
            )));
        }
        while let [(at, on), rest @ ..] = self.switches
            && *at <= ticks
        {
            self.switches = rest;
            sink.time(*at)?;
            sink.section(if *on { Section::On } else { Section::Off })?;
            sink.section(Section::End)?;
        }
        self.now = Some(ticks);
        sink.time(ticks)
    }
}

fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the FST file is damaged: {cause}"))
}

/// Runs the reader, which panics on some damaged files, and makes such a panic a quiet fault.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, Fault> {
    thread_local!(static QUIET: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !QUIET.get() {
                previous(info);
            }
        }));
    });
    QUIET.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    QUIET.set(false);
    result.map_err(|_| damaged("its tables contradict each other"))
}
