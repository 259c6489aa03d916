//! A trace's declarations: its scopes and variables, its time unit, and who recorded it.

use std::collections::HashMap;

use super::changes::Fault;
use crate::base::words::one_line;

/// Scopes may nest this deep.
const MAX_DEPTH: usize = 1000;
pub(super) const FS_PER_PS: u64 = 1000;

/// One stream of changes. Several variables may share it.
pub(super) type SignalId = u32;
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

#[derive(Debug)]
pub(super) struct Header {
    scopes: Vec<Scope>,
    names: String,
    pub(super) vars: Vec<Var>,
    /// One more than the highest [`SignalId`].
    pub(super) signals: usize,
    /// The length of a tick in femtoseconds.
    pub(super) tick_fs: u64,
    /// A logic analyser wrote the file.
    pub(super) is_capture: bool,
    /// Its samples a second.
    pub(super) sample_rate: Option<f64>,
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

    pub(super) fn has_top_scope(&self, name: &str) -> bool {
        self.scopes.iter().any(|scope| scope.parent == ROOT && scope.name == name)
    }

    /// How far apart two edges of a capture can be beyond what their time stamps say, in ps.
    pub(super) fn resolution_ps(&self) -> Option<u64> {
        let period_fs = (1e15 / self.sample_rate?).round() as u64;
        // Where the period is not a whole number of ticks, the stamps were rounded as well.
        let rounding = match period_fs % self.tick_fs {
            0 => 0,
            _ => self.tick_fs,
        };
        Some(period_fs.saturating_add(rounding).div_ceil(FS_PER_PS))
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
    open: Vec<ScopeId>,
    /// Icarus opens a scope again for each `$dumpvars` call.
    known: HashMap<(ScopeId, String), ScopeId>,
}

impl Builder {
    pub(super) fn new() -> Self {
        let root = Scope { parent: ROOT, name: String::new() };
        Self {
            header: Header {
                scopes: vec![root],
                names: String::new(),
                vars: Vec::new(),
                signals: 0,
                tick_fs: 0,
                is_capture: false,
                sample_rate: None,
            },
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

    /// Looks in a comment or version line for signs of a logic analyser.
    pub(super) fn remark(&mut self, text: &str) {
        const ANALYSERS: [&str; 5] = ["sigrok", "pulseview", "dsview", "saleae", "logic analy"];
        let text = text.to_lowercase();
        let rate = sample_rate(&text);
        self.header.sample_rate = self.header.sample_rate.or(rate);
        self.header.is_capture |= rate.is_some() || ANALYSERS.iter().any(|a| text.contains(a));
    }

    pub(super) fn finish(mut self, tick_fs: u64) -> Header {
        self.header.tick_fs = tick_fs;
        self.header
    }
}

/// Splits `name[7:0]`, `name [3]` or VHDL's `name(3)` into the name and its two indices.
pub(super) fn split_range(reference: &str) -> Option<(&str, (i32, i32))> {
    let (name, inside) = match reference.strip_suffix(']') {
        Some(rest) => rest.rsplit_once('[')?,
        None => reference.strip_suffix(')')?.rsplit_once('(')?,
    };
    let (left, right) = inside.split_once(':').unwrap_or((inside, inside));
    let range = (left.trim().parse().ok()?, right.trim().parse().ok()?);
    Some((name.trim_end(), range)).filter(|(name, _)| !name.is_empty())
}

/// Splits `12.5 ns` into the number and what follows it.
pub(super) fn split_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start();
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    Some((text[..end].parse().ok()?, text[end..].trim()))
}

/// Reads sigrok's `acquisition with 4/16 channels at 25 mhz`, or `samplerate: 25000000`.
fn sample_rate(text: &str) -> Option<f64> {
    let (_, rest) = ["channels at", "samplerate", "sample rate"]
        .iter()
        .find_map(|lead| text.split_once(lead))?;
    let (number, unit) = split_number(rest.trim_start_matches([':', '=', ' ']))?;
    let factor = match unit.split_whitespace().next().unwrap_or("hz") {
        "hz" => 1.0,
        "khz" | "ks/s" => 1e3,
        "mhz" | "ms/s" => 1e6,
        "ghz" | "gs/s" => 1e9,
        _ => return None,
    };
    Some(number * factor).filter(|rate| (1.0..=1e12).contains(rate))
}
