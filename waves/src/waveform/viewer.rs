//! Save files that open an annotated VCD in GTKWave and in Surfer.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use norvip::Time;

use super::annotation::{Annotations, MARKERS};
use crate::Error;
use crate::base::output::{WholeFile, head, is_stream, resolved, tagged};
use crate::base::words::one_line;

/// GTKWave's window, and the part of its width that shows waves, in pixels.
const WINDOW: (u32, u32) = (1400, 700);
const WAVES_WIDTH: f64 = 840.0;

/// The first line of each save file. A viewer drops it when the user saves.
const SIGN: &str = "Written by norvip";
const WARNING: &str = "; remove this line to keep the file from being replaced";

/// One signal of the VCD.
pub(crate) struct Signal {
    /// Scopes and name, joined with dots. A vector with no range such as `[19:1]` counts down to 0.
    pub path: String,
    /// Bits. A text signal has 1.
    pub width: u32,
}

impl Signal {
    /// The name and the bit range. GTKWave reads no VCD with a space in a name, so ours have `_`.
    fn spelling(&self) -> (String, String) {
        let path = self.path.replace(' ', "_");
        match path.rsplit_once('[') {
            _ if self.width <= 1 => (path, String::new()),
            Some((name, range)) if range.ends_with(']') && range.contains(':') => {
                (name.into(), format!("[{range}"))
            }
            _ => (path, format!("[{}:0]", self.width - 1)),
        }
    }
}

/// What the viewers show when they open.
pub(crate) struct View<'a> {
    pub pins: Vec<Signal>,
    /// The scope that holds the annotations.
    pub scope: &'a str,
    pub annotations: &'a Annotations,
    /// The VCD's time unit in femtoseconds.
    pub tick_fs: u64,
    /// The VCD's last time.
    pub end: Time,
}

/// The GTKWave and Surfer files that go with a VCD. A pipe has none.
///
/// Where the user has a `run.gtkw` of their own, ours is `run.norvip.gtkw`.
pub(crate) fn paths(vcd: &Path) -> [Option<PathBuf>; 2] {
    ["gtkw", "sucl"].map(|ending| {
        let usual = (!is_stream(vcd)).then(|| vcd.with_extension(ending))?;
        let other = tagged(&usual, "norvip");
        [usual, other].into_iter().find(|path| head(path).is_none_or(|text| is_ours(&text)))
    })
}

fn is_ours(text: &str) -> bool {
    // The command files of norvip 0.1 have no sign.
    let unsigned = text.starts_with("divider_add pins\n")
        && text.contains("\ndivider_add norvip\n")
        && text.ends_with("\nzoom_fit\n");
    unsigned || text.lines().next().is_some_and(|line| line.contains(SIGN))
}

/// Writes both save files beside `vcd`.
pub(crate) fn save(vcd: &Path, view: &View) -> Result<(), Error> {
    let [gtkwave, surfer] = paths(vcd);
    if let Some(path) = gtkwave {
        WholeFile::save(&path, view.gtkwave(vcd, &path).as_bytes())?;
    }
    surfer.map_or(Ok(()), |path| WholeFile::save(&path, view.surfer().as_bytes()))
}

impl View<'_> {
    fn ticks(&self, time: Time) -> u64 {
        let ticks = u128::from(time.as_ps()) * 1000 / u128::from(self.tick_fs.max(1));
        u64::try_from(ticks).unwrap_or(u64::MAX)
    }

    /// The first violation with the instruction around it, or else the whole run, in ticks.
    fn opening(&self) -> (u64, u64) {
        let (from, to) = self.annotations.opening(self.end);
        (self.ticks(from), self.ticks(to).max(self.ticks(from).saturating_add(1)))
    }

    fn groups(&self) -> [(&str, Vec<Signal>); 2] {
        let pins = self.pins.iter().map(|pin| Signal { path: pin.path.clone(), ..*pin });
        let annotations = self
            .annotations
            .signals()
            .map(|(name, width)| Signal { path: format!("{}.{name}", self.scope), width });
        [("pins", pins.collect()), ("norvip", annotations.collect())]
    }

    fn gtkwave(&self, vcd: &Path, own: &Path) -> String {
        // With both paths GTKWave finds the VCD again after the folder has moved.
        let quoted = |path| one_line(&resolved(path).to_string_lossy());
        let (from, to) = self.opening();
        // At zoom z, 200 pixels show 2^-z ticks.
        let zoom = -((to - from) as f64 * 200.0 / WAVES_WIDTH).log2().max(0.0);
        let markers = self.annotations.markers();
        let mut text = format!(
            "[*] {SIGN}{WARNING}\n[dumpfile] \"{}\"\n[savefile] \"{}\"\n[timestart] {from}\n\
             [size] {} {}\n[sst_width] 160\n[signals_width] 240\n*{zoom:.6}",
            quoted(vcd),
            quoted(own),
            WINDOW.0,
            WINDOW.1
        );
        // The cursor, then the markers A to Z.
        for slot in [0].into_iter().chain(0..MARKERS) {
            let _ = match markers.get(slot) {
                Some(&(time, _)) => write!(text, " {}", self.ticks(time)),
                None => write!(text, " -1"),
            };
        }
        text.push('\n');
        for (letter, (_, rule)) in ('A'..='Z').zip(&markers) {
            let _ = writeln!(text, "[markername] {letter}{rule}");
        }
        for (title, signals) in self.groups() {
            let _ = writeln!(text, "@200\n-{title}");
            for signal in signals {
                let (name, range) = signal.spelling();
                // Right-justified, in binary, decimal or hex.
                let style = match (signal.width, name.ends_with("count")) {
                    (..=1, _) => 28,
                    (_, true) => 24,
                    (_, false) => 22,
                };
                let _ = writeln!(text, "@{style}\n{name}{range}");
            }
        }
        text
    }

    fn surfer(&self) -> String {
        let mut text = format!("# {SIGN}{WARNING}\n");
        for (title, signals) in self.groups() {
            let _ = writeln!(text, "divider_add {title}");
            let names: Vec<_> = signals.iter().map(|signal| signal.spelling().0).collect();
            // Surfer ends a command at `#` or `;`, and has no escape. Such a name, as `CS#` in a
            // capture, can only be added with its whole scope.
            let is_plain = |name: &str| !name.contains(['#', ';']);
            let scope_of = |name: &str| Some(name.rsplit_once('.')?.0.to_owned());
            let odd = names.iter().filter(|name| !is_plain(name));
            let scopes: BTreeSet<_> =
                odd.filter_map(|name| scope_of(name)).filter(|scope| is_plain(scope)).collect();
            for scope in &scopes {
                let _ = writeln!(text, "scope_add {scope}");
            }
            for name in names.iter().filter(|name| is_plain(name)) {
                if !scope_of(name).is_some_and(|scope| scopes.contains(&scope)) {
                    let _ = writeln!(text, "variable_add {name}");
                }
            }
        }
        // Setting a name twice would move the marker, so each has its number.
        for (n, (time, rule)) in (1..).zip(self.annotations.markers()) {
            let _ = writeln!(text, "marker_set {rule}_{n} {}", self.ticks(time));
        }
        text + "zoom_fit\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_viewer_gets_names_as_it_spells_them() {
        let part = norvip::Part::find("M45PE20").unwrap();
        let (mut header, mut ids) = (vcd::Writer::new(Vec::new()), || vcd::IdCode::FIRST);
        header.add_module("n").unwrap();
        let annotations = &Annotations::declare(&mut header, &part, Time::ZERO, &mut ids).unwrap();
        let pins = [
            ("tb.addr[19:1]", 19, "tb.addr[19:1]"),
            ("tb.dq[0:7]", 8, "tb.dq[0:7]"),
            ("tb.bank[1]", 4, "tb.bank[1][3:0]"),
            ("tb.io[2]", 1, "tb.io[2]"),
            ("tb.chip select", 1, "tb.chip_select"),
            ("probe.CS#", 1, "probe.CS#"),
            ("probe.CLK", 1, "probe.CLK"),
        ];
        let signals = pins.iter().map(|&(path, width, _)| Signal { path: path.into(), width });
        let view =
            View { pins: signals.collect(), scope: "n", annotations, tick_fs: 1, end: Time::ZERO };
        let gtkwave = view.gtkwave("a.vcd".as_ref(), "a.gtkw".as_ref());
        assert!(pins.iter().all(|pin| gtkwave.lines().any(|line| line == pin.2)), "{gtkwave}");
        let added = "divider_add pins\nscope_add probe\nvariable_add tb.addr\nvariable_add tb.dq\n\
                     variable_add tb.bank[1]\nvariable_add tb.io[2]\nvariable_add tb.chip_select\n\
                     divider_add norvip\n";
        assert!(view.surfer().contains(added), "{}", view.surfer());
    }
}
