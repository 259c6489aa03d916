//! A trace's declarations: its scopes and variables, its time unit, and who recorded it.

use std::collections::HashMap;

use super::changes::{Fault, SignalId};
use super::echo::{self, Echo};
use super::reference::split_range;
use crate::base::words::one_line;

/// Scopes may nest this deep.
const MAX_DEPTH: usize = 1000;
/// Viewers want every signal in a scope, and a table's channels have none.
const CAPTURE_SCOPE: &str = "capture";
pub(super) const FS_PER_PS: u64 = 1000;

pub(super) type ScopeId = u32;
pub(super) const ROOT: ScopeId = 0;

/// A name for a signal.
#[derive(Clone, Debug)]
pub(super) struct Var {
    /// Where the name lies in [`Header::names`]: a large design has a million of them.
    name: (u32, u32),
    pub(super) scope: ScopeId,
    pub(super) signal: SignalId,
    /// The number of bits: 0 for a real, a string or an event.
    pub(super) width: u32,
    /// The declared indices of the leftmost and the rightmost bit.
    pub(super) range: Option<(i32, i32)>,
    /// A parameter: it can be asked for, but is never taken for a pin.
    pub(super) constant: bool,
}

impl Var {
    /// The indices of the leftmost and the rightmost bit.
    pub(super) fn indices(&self) -> (i64, i64) {
        self.range
            .map_or((i64::from(self.width) - 1, 0), |(left, right)| (left.into(), right.into()))
    }

    /// How far from the right the bit with this index stands.
    pub(super) fn position(&self, index: i64) -> Option<u32> {
        let (left, right) = self.indices();
        let inside = self.width > 0 && (left.min(right)..=left.max(right)).contains(&index);
        inside.then(|| index.abs_diff(right) as u32)
    }

    /// The index of the bit that stands this far from the right.
    pub(super) fn index(&self, position: u32) -> i64 {
        let (left, right) = self.indices();
        right + i64::from(position) * if left < right { -1 } else { 1 }
    }
}

#[derive(Debug)]
struct Scope {
    parent: ScopeId,
    name: String,
}

#[derive(Debug, Default)]
pub(super) struct Header {
    scopes: Vec<Scope>,
    names: String,
    pub(super) vars: Vec<Var>,
    /// One more than the highest [`SignalId`].
    pub(super) signals: usize,
    /// The length of a tick in femtoseconds.
    pub(super) tick_fs: u64,
    /// How coarsely the writer may have rounded its times.
    pub(super) rounding_fs: u64,
    /// A tick is a sample, whatever `tick_fs` says.
    pub(super) counts_samples: bool,
    /// A logic analyser wrote the file.
    pub(super) is_capture: bool,
    /// It sits in the FPGA, and samples with the design's clock.
    pub(super) is_on_chip: bool,
    /// Its samples a second.
    pub(super) sample_rate: Option<f64>,
    /// The variable that rises where one window of samples follows another.
    pub(super) window: Option<usize>,
    /// The scope that a copy as VCD puts around the signals.
    pub(super) added_scope: Option<&'static str>,
    /// What the user should know of how the file was read.
    pub(super) remark: Option<String>,
}

impl Header {
    /// The variable's name without its range.
    pub(super) fn name(&self, var: &Var) -> &str {
        &self.names[var.name.0 as usize..var.name.1 as usize]
    }

    /// The variable's dotted path without its range.
    pub(super) fn path(&self, var: &Var) -> String {
        let mut parts: Vec<&str> = self
            .ancestry(var.scope)
            .map(|scope| self.scopes[scope as usize].name.as_str())
            .filter(|name| !name.is_empty())
            .collect();
        parts.reverse();
        parts.push(self.name(var));
        parts.join(".")
    }

    /// The scope itself, its parent and so on, up to the root.
    pub(super) fn ancestry(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| {
            (scope != ROOT).then(|| self.scopes[scope as usize].parent)
        })
    }

    /// How far down the hierarchy it lies. On-chip analysers write the path into the name.
    pub(super) fn depth(&self, var: &Var) -> usize {
        let inside = if self.is_on_chip { self.name(var).matches(['/', '|']).count() } else { 0 };
        self.ancestry(var.scope).count() + inside
    }

    pub(super) fn has_top_scope(&self, name: &str) -> bool {
        self.scopes.iter().any(|scope| scope.parent == ROOT && scope.name == name)
    }

    /// The time from one sample to the next, if the file states it.
    pub(super) fn period_fs(&self) -> Option<u64> {
        Some((1e15 / self.sample_rate?).round() as u64)
    }
}

/// What a declaration says about the values of a variable.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Bits,
    Constant,
    Other,
}

impl Kind {
    /// From a VCD variable type.
    pub(super) fn of(keyword: &str) -> Self {
        match keyword.to_ascii_lowercase().as_str() {
            "real" | "realtime" | "real_parameter" | "shortreal" | "string" | "event" => {
                Self::Other
            }
            "parameter" => Self::Constant,
            _ => Self::Bits,
        }
    }
}

/// Collects declarations in the order of the file.
pub(super) struct Builder {
    header: Header,
    has_version: bool,
    /// A comment names an analyser as the writer.
    is_signed: bool,
    open: Vec<ScopeId>,
    /// Icarus opens a scope again for each `$dumpvars` call.
    known: HashMap<(ScopeId, String), ScopeId>,
}

impl Builder {
    pub(super) fn new() -> Self {
        let root = Scope { parent: ROOT, name: String::new() };
        Self {
            header: Header { scopes: vec![root], ..Header::default() },
            has_version: false,
            is_signed: false,
            open: Vec::new(),
            known: HashMap::new(),
        }
    }

    fn scope(&self) -> ScopeId {
        self.open.last().copied().unwrap_or(ROOT)
    }

    pub(super) fn depth(&self) -> usize {
        self.open.len()
    }

    pub(super) fn open_scope(&mut self, name: &str) -> Result<(), Fault> {
        if self.depth() == MAX_DEPTH {
            return Err(Fault::new(format!("scopes are nested more than {MAX_DEPTH} deep")));
        }
        let (parent, name) = (self.scope(), one_line(name));
        let scopes = &mut self.header.scopes;
        let scope = *self.known.entry((parent, name.clone())).or_insert_with(|| {
            scopes.push(Scope { parent, name });
            (scopes.len() - 1) as ScopeId
        });
        self.open.push(scope);
        Ok(())
    }

    /// Returns false if no scope was open.
    pub(super) fn close_scope(&mut self) -> bool {
        self.open.pop().is_some()
    }

    /// `reference` is the name with its range, if it has one.
    pub(super) fn var(
        &mut self,
        kind: Kind,
        width: u32,
        signal: SignalId,
        reference: &str,
    ) -> Result<(), Fault> {
        let width = if kind == Kind::Other { 0 } else { width };
        let (name, range) = match split_range(reference) {
            // Otherwise the brackets number a word of a memory, and belong to the name.
            Some((name, range)) if range.0.abs_diff(range.1).checked_add(1) == Some(width) => {
                (name, Some(range))
            }
            _ => (reference, None),
        };
        let scope = self.scope();
        let names = &mut self.header.names;
        let start = names.len() as u32;
        names.push_str(&one_line(name.trim_start_matches('\\')).replace(" [", "["));
        let end = u32::try_from(names.len())
            .map_err(|_| Fault::new("the signal names fill more than 4 GiB"))?;
        self.header.signals = self.header.signals.max(signal as usize + 1);
        self.header.vars.push(Var {
            name: (start, end),
            scope,
            signal,
            width,
            range,
            constant: kind == Kind::Constant,
        });
        Ok(())
    }

    /// Takes the line that names the file's writer.
    pub(super) fn version(&mut self, text: &str) {
        self.has_version = true;
        self.header.is_capture |= names_an_analyser(&text.to_lowercase());
        self.comment(text);
    }

    /// A comment may be about anything, so only an analyser's own wording makes a capture.
    pub(super) fn comment(&mut self, text: &str) {
        let text = text.to_lowercase();
        let rate = sample_rate(&text);
        self.header.sample_rate = self.header.sample_rate.or(rate);
        let is_sigroks = ["acquisition with", "meta "].iter().any(|lead| text.starts_with(lead));
        self.header.is_capture |= is_sigroks && rate.is_some();
        let signature = text.split_once(" by ").or(text.split_once(" from "));
        let signature = signature.filter(|(verb, _)| verb.ends_with("ed")).map(|(_, name)| name);
        self.is_signed |=
            names_an_analyser(signature.unwrap_or(&text).split(' ').next().unwrap_or(""));
    }

    /// Declares the channels of a file that only analysers write, as `name` or `name[3:0]`.
    pub(super) fn capture<'a>(
        channels: impl ExactSizeIterator<Item = (&'a str, u32)>,
        sample_rate: Option<f64>,
        echo: &mut Echo<'_>,
    ) -> Result<Header, Fault> {
        let mut builder = Self::new();
        (builder.header.is_capture, builder.header.sample_rate) = (true, sample_rate);
        echo.command("$version", b"logic analyser, through norvip")?;
        if let Some(rate) = sample_rate {
            let text = format!("Acquisition with {} channels at {rate} Hz", channels.len());
            echo.command("$comment", text.as_bytes())?;
        }
        echo.command("$scope", format!("module {CAPTURE_SCOPE}").as_bytes())?;
        builder.header.added_scope = Some(CAPTURE_SCOPE);
        for (signal, (name, width)) in (0..).zip(channels) {
            builder.var(Kind::Bits, width, signal, name)?;
            echo.var("wire", width, signal, echo::words(name).as_bytes())?;
        }
        echo.command("$upscope", b"")?;
        Ok(builder.header)
    }

    pub(super) fn finish(mut self, tick_fs: u64) -> Header {
        let header = &mut self.header;
        (header.tick_fs, header.rounding_fs) = (tick_fs, tick_fs);
        header.is_capture |=
            self.is_signed && !self.has_version || header.has_top_scope("libsigrok");
        // Saleae's Logic 1 does not sign its files.
        let is_channel = |var| header.name(var).to_ascii_lowercase().starts_with("channel");
        let has_channels = !header.vars.is_empty() && header.vars.iter().all(is_channel);
        header.is_capture |= has_channels && !self.has_version;
        // Vivado's ILA adds these two signals, and calls each sample a picosecond.
        let signal = |name| header.vars.iter().position(|var| header.name(var) == name);
        if tick_fs == FS_PER_PS && signal("_TRIGGER").is_some() {
            header.window = signal("_WINDOW");
            (header.is_capture, header.is_on_chip) = (true, true);
            header.counts_samples = !header.has_top_scope("norvip");
        }
        header.sample_rate = header.sample_rate.filter(|_| header.is_capture);
        self.header
    }
}

fn names_an_analyser(text: &str) -> bool {
    #[rustfmt::skip]
    const NAMES: [&str; 12] = [
        "sigrok", "pulseview", "dsview", "saleae", "logic analy", "chronovu", "kingst", "ikalogic",
        "scanastudio", "usbee", "digilent", "zeroplus",
    ];
    NAMES.iter().any(|name| text.contains(name))
}

/// Splits `12.5 ns` into the number and what follows it.
pub(super) fn split_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start();
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    Some((text[..end].parse().ok()?, text[end..].trim()))
}

/// Reads `acquisition with 4/16 channels at 25 mhz`, `samplerate=25000000` or `sample rate: 2e+06hz`.
pub(super) fn sample_rate(lower_case: &str) -> Option<f64> {
    let (_, rest) = ["channels at", "samplerate", "sample rate", "sampling rate"]
        .iter()
        .find_map(|lead| lower_case.split_once(lead))?;
    let rest = rest.trim_start_matches([':', '=', ' ', ',', ';', '\t', '"']);
    let end = rest.find(|c: char| !c.is_ascii_digit() && !".e+".contains(c)).unwrap_or(rest.len());
    let (number, unit) = rest.split_at(end);
    let unit = unit.trim_start_matches(' ').split(|c: char| !c.is_ascii_alphabetic()).next();
    let factor = match unit? {
        "" | "hz" => 1.0,
        "k" | "khz" | "ks" | "ksa" => 1e3,
        "m" | "mhz" | "ms" | "msa" => 1e6,
        "g" | "ghz" | "gs" | "gsa" => 1e9,
        _ => return None,
    };
    Some(number.parse::<f64>().ok()? * factor).filter(|rate| (1.0..=1e12).contains(rate))
}
