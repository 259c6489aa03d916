//! Streams an FST file. Its hierarchy is read by `fst-reader`, wellen's own FST library.

mod blocks;
mod changes;
mod names;
mod unpack;

use std::cell::Cell;
use std::fs::File;
use std::io::{BufReader, Seek};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use fst_reader::{FstHierarchyEntry, FstReader, FstVarType};

use self::blocks::Block;
use self::changes::{Decoder, Shape};
use super::changes::{Ending, Fault, Section, SignalId, Sink};
use super::echo::{Echo, words};
use super::header::{Builder, Header, Kind};

/// An FST file whose hierarchy has been read.
pub(super) struct Body {
    file: File,
    blocks: Vec<Block>,
    /// One for each signal.
    shapes: Vec<Shape>,
    pub(super) last_tick: u64,
    switches: Vec<(u64, bool)>,
    complete: bool,
}

/// `path` leads to the `.hier` file that an unfinished simulation leaves beside the trace.
pub(super) fn open(file: File, path: &Path, echo: &mut Echo<'_>) -> Result<(Header, Body), Fault> {
    let mut survey = blocks::survey(file)?;
    survey.file.rewind()?;
    let input = BufReader::new(survey.file.try_clone()?);
    let reader = if survey.complete {
        guarded(|| FstReader::open(input))?
    } else {
        let hierarchy = File::open(path.with_added_extension("hier"))
            .map_err(|_| Fault::cut_off(&format!("before its hierarchy; {}", blocks::ADVICE)))?;
        guarded(|| FstReader::open_incomplete(input, BufReader::new(hierarchy)))?
    };
    let mut reader = reader.map_err(damaged)?;
    let mut body = Body {
        file: survey.file,
        blocks: survey.changes,
        shapes: Vec::new(),
        last_tick: reader.get_header().end_time,
        switches: survey.switches,
        complete: survey.complete,
    };
    Ok((body.header(&mut reader, echo)?, body))
}

impl Body {
    fn header(
        &mut self,
        reader: &mut FstReader<BufReader<File>>,
        echo: &mut Echo<'_>,
    ) -> Result<Header, Fault> {
        let facts = reader.get_header();
        let exponent = i32::from(facts.timescale_exponent);
        if !(-15..=3).contains(&exponent) {
            return Err(Fault::new(format!(
                "the time unit is 1e{exponent} s; it must lie between 1 fs and 1000 s"
            )));
        }
        let mut builder = Builder::new();
        builder.version(&facts.version);
        echo.command("$date", words(&facts.date).as_bytes())?;
        echo.command("$version", words(&facts.version).as_bytes())?;
        let mut result = Ok(());
        guarded(|| {
            reader.read_hierarchy(|entry| {
                if result.is_ok() {
                    result = declare(entry, &mut builder, &mut self.shapes, echo);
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

    pub(super) fn read(self, sink: &mut impl Sink) -> Result<Ending, Fault> {
        let mut clock = Clock { now: None, switches: &self.switches };
        let mut decoder = Decoder::new(&self.file, &self.shapes, self.last_tick, sink)?;
        for block in &self.blocks {
            decoder.read(block, &mut clock, sink)?;
        }
        if clock.now < Some(self.last_tick) {
            clock.advance(self.last_tick, sink)?;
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
    shapes: &mut Vec<Shape>,
    echo: &mut Echo<'_>,
) -> Result<(), Fault> {
    match entry {
        FstHierarchyEntry::Scope { tpe, name, .. } => {
            builder.open_scope(&name)?;
            echo.scope(names::scope(tpe), &words(&name))
        }
        FstHierarchyEntry::UpScope if builder.close_scope() => echo.command("$upscope", b""),
        FstHierarchyEntry::Var { tpe, name, length, handle, is_alias, .. } => {
            let (kind, signal) = (names::var(tpe), handle.get_index());
            if !is_alias {
                shapes.push(match tpe {
                    _ if tpe.is_real() => Shape::Real,
                    // Each bit of a port has a level and two strengths.
                    FstVarType::Port => Shape::Text(length.saturating_mul(3).saturating_add(2)),
                    _ if length == 0 || kind == "string" => Shape::Text(length),
                    _ => Shape::Bits(length),
                });
            }
            if signal >= shapes.len() {
                return Err(damaged("a variable is an alias of nothing"));
            }
            let width = if tpe.is_real() { 64 } else { length };
            builder.var(Kind::of(kind), width, signal as SignalId, &name)?;
            echo.var(kind, width, signal as SignalId, words(&name).as_bytes())
        }
        FstHierarchyEntry::Comment { string } => {
            builder.comment(&string);
            echo.command("$comment", words(&string).as_bytes())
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
    #[inline(always)]
    fn advance(&mut self, ticks: u64, sink: &mut impl Sink) -> Result<(), Fault> {
        if !self.switches.is_empty() || self.now > Some(ticks) {
            self.switch(ticks, sink)?;
        }
        self.now = Some(ticks);
        sink.time(ticks)
    }

    #[cold]
    fn switch(&mut self, ticks: u64, sink: &mut dyn Sink) -> Result<(), Fault> {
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
        Ok(())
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
