//! Save files that open an annotated VCD in GTKWave and in Surfer.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use norvip::Time;

use super::annotation::{Annotations, MARKERS};
use crate::Error;
use crate::base::output::{WholeFile, is_stream, resolved};
use crate::base::words::one_line;

/// GTKWave's window, and the part of its width that shows waves, in pixels.
const WINDOW: (u32, u32) = (1400, 700);
const WAVES_WIDTH: f64 = 840.0;

/// One signal of the VCD.
pub(crate) struct Signal {
    /// Scopes and name, joined with dots, without a bit range.
    pub path: String,
    /// Bits, numbered down to 0. A text signal has 1.
    pub width: u32,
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
pub(crate) fn paths(vcd: &Path) -> Option<[PathBuf; 2]> {
    (!is_stream(vcd)).then(|| ["gtkw", "sucl"].map(|ending| vcd.with_extension(ending)))
}

/// Writes both save files beside `vcd`.
pub(crate) fn save(vcd: &Path, view: &View) -> Result<(), Error> {
    let Some([gtkwave, surfer]) = paths(vcd) else {
        return Ok(());
    };
    WholeFile::save(&gtkwave, view.gtkwave(vcd, &gtkwave).as_bytes())?;
    WholeFile::save(&surfer, view.surfer().as_bytes())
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
            "[*] Written by norvip\n[dumpfile] \"{}\"\n[savefile] \"{}\"\n[timestart] {from}\n\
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
            for Signal { path, width } in signals {
                // Right-justified, in binary, decimal or hex.
                let _ = match (width, path.ends_with("count")) {
                    (..=1, _) => writeln!(text, "@28\n{path}"),
                    (_, true) => writeln!(text, "@24\n{path}[{}:0]", width - 1),
                    (_, false) => writeln!(text, "@22\n{path}[{}:0]", width - 1),
                };
            }
        }
        text
    }

    fn surfer(&self) -> String {
        let mut text = String::new();
        for (title, signals) in self.groups() {
            let _ = writeln!(text, "divider_add {title}");
            // Surfer splits commands at a semicolon, so a name that has one cannot be added.
            for signal in signals.iter().filter(|signal| !signal.path.contains(';')) {
                let _ = writeln!(text, "variable_add {}", signal.path);
            }
        }
        // Setting a name twice would move the marker, so each has its number.
        for (n, (time, rule)) in (1..).zip(self.annotations.markers()) {
            let _ = writeln!(text, "marker_set {rule}_{n} {}", self.ticks(time));
        }
        text + "zoom_fit\n"
    }
}
