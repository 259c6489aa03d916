//! Writes the user's trace again, with the annotation signals added.
//!
//! The model names an instruction only after its opcode, so annotations lag behind the trace. They
//! go to a scratch file during the check, and are merged into a second reading of the trace.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::PathBuf;

use norvip::{Part, Time};

use super::changes::{Fault, Section, SignalId, Sink, Value};
use super::echo::{self, Echo};
use super::grid::gcd;
use super::header::{FS_PER_PS, Header};
use super::input::{Input, scratch_file};
use super::pins::Taps;
use super::reader;
use crate::Error;
use crate::base::output::WholeFile;
use crate::waveform::annotation::{Annotations, Mark};
use crate::waveform::viewer::{self, Signal, View};

/// A mark can still overtake this many earlier ones.
const WINDOW: usize = 4096;
const FLUSH_BYTES: usize = 64 << 10;

pub(super) struct Annotator {
    output: PathBuf,
    tick_fs: u64,
    scope: String,
    pins: Vec<Signal>,
    /// The annotation signals' declarations and first values.
    declarations: Vec<u8>,
    first_values: Vec<u8>,
    annotations: Annotations,
    /// The times of the latest marks.
    window: VecDeque<Time>,
    scratch: BufWriter<File>,
    written: Time,
    /// Every annotation so far falls on a tick of the trace.
    on_ticks: bool,
    failure: Option<io::Error>,
}

impl Annotator {
    pub(super) fn new(
        output: PathBuf,
        header: &Header,
        taps: &Taps,
        part: &Part,
    ) -> Result<Self, Fault> {
        let names = (1..).map(|n| if n == 1 { "norvip".into() } else { format!("norvip_{n}") });
        let scope = names.into_iter().find(|name| !header.has_top_scope(name)).unwrap_or_default();
        let mut next = header.signals as SignalId;
        let mut ids = || {
            next += 1;
            ::vcd::IdCode::from(next - 1)
        };
        let (mut declarations, mut first_values) = (Vec::new(), Vec::new());
        let mut writer = ::vcd::Writer::new(&mut declarations);
        writer.add_module(&scope)?;
        let tick = Time::from_ps(header.tick_fs.div_ceil(FS_PER_PS));
        let mut annotations = Annotations::declare(&mut writer, part, tick, &mut ids)?;
        writer.upscope()?;
        writer.enddefinitions()?;
        annotations.write_until(Time::ZERO, &mut first_values);
        Ok(Self {
            output,
            tick_fs: header.tick_fs,
            scope,
            pins: shown_pins(header, taps),
            declarations,
            first_values,
            annotations,
            window: VecDeque::new(),
            scratch: BufWriter::new(scratch_file()?),
            written: Time::ZERO,
            on_ticks: true,
            failure: None,
        })
    }

    pub(super) fn take(&mut self, marks: impl Iterator<Item = Mark>) {
        for mark in marks {
            self.annotations.push(mark);
            self.window.push_back(mark.time);
        }
        if let Some(excess) = self.window.len().checked_sub(WINDOW) {
            self.window.drain(..excess);
            self.store_before(self.window.iter().copied().min().unwrap_or(Time::ZERO));
        }
    }

    fn store_before(&mut self, end: Time) {
        let mut text = Vec::new();
        while let Some(next) = self.annotations.next_time().filter(|&next| next < end) {
            self.written = self.written.max(next);
            text.clear();
            self.annotations.write_until(self.written, &mut text);
            if !text.is_empty() {
                self.on_ticks &= femtoseconds(self.written).is_multiple_of(self.tick_fs.into());
                let head = [self.written.as_ps(), text.len() as u64].map(u64::to_le_bytes);
                let stored = [head.as_flattened(), &text].map(|part| self.scratch.write_all(part));
                self.failure = self.failure.take().or(stored.into_iter().find_map(Result::err));
            }
        }
    }

    /// Writes the VCD and the viewers' save files. A trace with a known fault is copied up to it.
    pub(super) fn finish(
        mut self,
        trace: &mut Input,
        end: Time,
        faulty: bool,
    ) -> Result<(), Error> {
        self.store_before(Time::MAX);
        // The trace keeps its own time unit unless an annotation falls between two ticks.
        let tick_fs = if self.on_ticks { self.tick_fs } else { gcd(self.tick_fs, FS_PER_PS) };
        let mut file = WholeFile::create(&self.output)?;
        let fault = (self.merge(trace, tick_fs, &mut file))
            .map_err(|cause| Error::output(&self.output, &cause))?;
        if let Some(fault) = fault.filter(|_| !faulty) {
            return Err(fault.in_file(&trace.path));
        }
        file.commit()?;
        let (scope, annotations) = (&self.scope, &self.annotations);
        viewer::save(&self.output, &View { pins: self.pins, scope, annotations, tick_fs, end })
    }

    /// Fails if the output does. Returns the fault at which the trace stopped.
    fn merge(
        &mut self,
        trace: &mut Input,
        tick_fs: u64,
        file: &mut WholeFile,
    ) -> io::Result<Option<Fault>> {
        self.failure.take().map_or_else(|| self.scratch.rewind(), Err)?;
        writeln!(file, "$timescale {} $end", timescale(tick_fs))?;
        let (_, body, _) = reader::open(trace, &mut Echo(Some(file)))
            .map_err(|fault| io::Error::other(fault.message()))?;
        file.write_all(&self.declarations)?;
        let mut merger = Merger {
            file,
            text: Vec::new(),
            scale: (self.tick_fs / tick_fs).into(),
            tick_fs: tick_fs.into(),
            stamped: None,
            first_values: &self.first_values,
            in_section: false,
            stored: BufReader::new(self.scratch.get_ref()),
            next: None,
            failure: None,
        };
        merger.read_next()?;
        let fault = body.read(&mut merger).err();
        merger.close().map(|()| fault)
    }
}

/// Each connected variable once, as the viewers name it.
fn shown_pins(header: &Header, taps: &Taps) -> Vec<Signal> {
    let mut vars: Vec<usize> = Vec::new();
    for var in taps.values().filter_map(|tap| tap.var()) {
        if !vars.contains(&var) {
            vars.push(var);
        }
    }
    let signal = |var: usize| {
        let var = &header.vars[var];
        let scope = header.added_scope.map_or(String::new(), |scope| format!("{scope}."));
        let range = match var.range {
            Some((index, _)) if var.width == 1 => format!("[{index}]"),
            Some((left, right)) => format!("[{left}:{right}]"),
            None => String::new(),
        };
        Signal { path: format!("{scope}{}{range}", header.path(var)), width: var.width }
    };
    vars.into_iter().map(signal).collect()
}

/// Copies a body, and puts the stored annotations between its time stamps.
struct Merger<'a> {
    file: &'a mut WholeFile,
    text: Vec<u8>,
    /// The ticks of the output in one of the trace.
    scale: u128,
    tick_fs: u128,
    stamped: Option<u128>,
    first_values: &'a [u8],
    in_section: bool,
    stored: BufReader<&'a File>,
    /// The next annotations: their tick in the output, and their length.
    next: Option<(u128, u64)>,
    failure: Option<io::Error>,
}

impl Merger<'_> {
    fn read_next(&mut self) -> io::Result<()> {
        let mut head = [[0; 8]; 2];
        self.next = match self.stored.read_exact(head.as_flattened_mut()) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => None,
            read => {
                let [ps, length] = read.map(|()| head.map(u64::from_le_bytes))?;
                Some((femtoseconds(Time::from_ps(ps)) / self.tick_fs, length))
            }
        };
        Ok(())
    }

    fn stamp(&mut self, tick: u128) {
        if self.stamped < Some(tick) {
            self.text.push(b'#');
            self.text.extend_from_slice(itoa::Buffer::new().format(tick).as_bytes());
            self.text.push(b'\n');
            self.text.extend_from_slice(std::mem::take(&mut self.first_values));
            self.stamped = Some(tick);
        }
    }

    fn annotate_through(&mut self, last: u128) -> io::Result<()> {
        while let Some((tick, length)) = self.next.filter(|&(tick, _)| tick <= last) {
            self.stamp(tick);
            self.stored.by_ref().take(length).read_to_end(&mut self.text)?;
            self.read_next()?;
            self.flush_past(FLUSH_BYTES)?;
        }
        Ok(())
    }

    fn flush_past(&mut self, bytes: usize) -> io::Result<()> {
        if self.text.len() > bytes {
            self.file.write_all(&self.text)?;
            self.text.clear();
        }
        Ok(())
    }

    fn close(mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        if self.in_section {
            echo::write_section(&mut self.text, Section::End);
        }
        self.annotate_through(u128::MAX)?;
        self.flush_past(0)
    }

    /// Stops the reader when the output fails.
    fn keep(&mut self, result: io::Result<()>) -> Result<(), Fault> {
        result.map_err(|cause| {
            self.failure = Some(cause);
            Fault::new("the output failed")
        })
    }
}

impl Sink for Merger<'_> {
    fn wants(&self, _: SignalId) -> bool {
        true
    }

    fn time(&mut self, ticks: u64) -> Result<(), Fault> {
        let tick = u128::from(ticks) * self.scale;
        let result = self.annotate_through(tick);
        self.stamp(tick);
        self.keep(result)
    }

    fn change(&mut self, signal: SignalId, value: Value<'_>) -> Result<(), Fault> {
        // Values before the first stamp belong to time 0.
        self.stamp(0);
        echo::write_change(&mut self.text, signal, value);
        let result = self.flush_past(FLUSH_BYTES);
        self.keep(result)
    }

    fn section(&mut self, section: Section) -> Result<(), Fault> {
        self.stamp(0);
        self.in_section = section != Section::End;
        echo::write_section(&mut self.text, section);
        Ok(())
    }
}

fn femtoseconds(time: Time) -> u128 {
    u128::from(time.as_ps()) * u128::from(FS_PER_PS)
}

/// The tick in the largest unit that keeps it whole.
fn timescale(mut tick: u64) -> String {
    let mut units = &["fs", "ps", "ns", "us", "ms", "s"][..];
    while units.len() > 1 && tick.is_multiple_of(1000) {
        (tick, units) = (tick / 1000, &units[1..]);
    }
    format!("{tick} {}", units[0])
}
