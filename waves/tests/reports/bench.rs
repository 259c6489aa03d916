//! A session in a scratch folder, driven by a plain script whose edge times a test can work out.

use std::fs;
use std::path::{Path, PathBuf};

use norvip::{Part, Pin, Pins, Time, Wiring};
use norvip_waves::{Error, Options, Session};
use serde_json::Value;
use tempfile::TempDir;

pub const WREN: u8 = 0x06;
pub const WRDI: u8 = 0x04;
pub const RDSR: u8 = 0x05;
pub const READ: u8 = 0x03;
pub const PP: u8 = 0x02;
pub const PE: u8 = 0xDB;
pub const DP: u8 = 0xB9;

/// Options from pairs, with each file name taken as one in `folder`.
pub fn options(folder: &Path, pairs: &[(&str, &str)]) -> Options {
    let mut options = Options::default();
    options.github = false;
    for &(name, value) in pairs {
        let is_file = Options::all().iter().any(|info| info.name == name && info.value == "FILE");
        let value = if is_file { folder.join(value).display().to_string() } else { value.into() };
        options.set(name, &value).unwrap();
    }
    options
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub fn files_in(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

pub fn read_json(path: &Path) -> Value {
    serde_json::from_str(&fs::read_to_string(path).unwrap()).unwrap()
}

/// The element of a JSON list whose `key` is `value`.
pub fn find<'a>(list: &'a Value, key: &str, value: &str) -> &'a Value {
    let found = list.as_array().unwrap().iter().find(|item| item[key] == value);
    found.unwrap_or_else(|| panic!("no {key} {value} in {list}"))
}

/// Fails unless `actual` has each field of `wanted`.
#[track_caller]
pub fn assert_has(actual: &Value, wanted: Value) {
    for (key, value) in wanted.as_object().unwrap() {
        assert_eq!(actual.get(key), Some(value), "{key} of {actual}");
    }
}

#[track_caller]
pub fn assert_contains(text: impl ToString, wanted: &str) {
    let text = text.to_string();
    assert!(text.contains(wanted), "no {wanted:?} in:\n{text}");
}

pub struct Bench {
    pub session: Session,
    pub pins: Pins,
    pub now_ns: u64,
    pub folder: TempDir,
}

impl Bench {
    /// An M45PE20-75, whose tSHSL is 100 ns and whose tCLQV and tSHQZ are 8 ns.
    pub fn new(pairs: &[(&str, &str)]) -> Bench {
        Bench::of("M45PE20-75", pairs)
    }

    pub fn of(part: &str, pairs: &[(&str, &str)]) -> Bench {
        Bench::start(TempDir::new().unwrap(), part, pairs, Wiring::LIVE).unwrap()
    }

    pub fn with_waivers(text: impl AsRef<[u8]>, pairs: &[(&str, &str)]) -> Result<Bench, Error> {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("waivers.toml"), text).unwrap();
        let pairs = [pairs, &[("waivers", "waivers.toml")]].concat();
        Bench::start(folder, "M45PE20-75", &pairs, Wiring::LIVE)
    }

    pub fn start(
        folder: TempDir,
        part: &str,
        pairs: &[(&str, &str)],
        wiring: Wiring,
    ) -> Result<Bench, Error> {
        let mut session = Session::new(&Part::find(part)?, options(folder.path(), pairs), wiring)?;
        session.capture_console();
        let high =
            [Pin::S, Pin::E, Pin::G].iter().fold(Pins::default(), |p, &pin| p.with(pin, true));
        let pins = high.with(Pin::C, false).with(Pin::A, false);
        session.step(Time::ZERO, pins)?;
        Ok(Bench { session, pins, now_ns: 0, folder })
    }

    /// Waits, and then applies `self.pins`.
    pub fn after(&mut self, ns: u64) {
        self.now_ns += ns;
        self.session.step(Time::from_ns(self.now_ns), self.pins).unwrap();
    }

    pub fn set_after(&mut self, ns: u64, pin: Pin, level: bool) {
        self.pins.set(pin, level);
        self.after(ns);
    }

    /// S falls `gap_ns` from now. Each bit then takes 50 ns, with C rising in its middle and falling
    /// at its end. S rises 25 ns after the last, and the bench waits 1 ns for that to be judged.
    pub fn frame_after(&mut self, gap_ns: u64, bytes: &[u8]) {
        let mut bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1 == 1));
        self.pins.set(Pin::D, bits.next().unwrap());
        self.set_after(gap_ns, Pin::S, false);
        for next in bits.chain([false]) {
            self.set_after(25, Pin::C, true);
            self.pins.set(Pin::D, next);
            self.set_after(25, Pin::C, false);
        }
        self.set_after(25, Pin::S, true);
        self.session.step(Time::from_ns(self.now_ns + 1), self.pins).unwrap();
    }

    /// A legal frame, 1 µs after the last.
    pub fn send(&mut self, bytes: &[u8]) {
        self.frame_after(1000, bytes);
    }

    /// A frame that breaks tSHSL by 60 ns, unless it is the first.
    pub fn rush(&mut self, bytes: &[u8]) {
        self.frame_after(40, bytes);
    }

    /// WREN from 1000 ns to 1425 ns, and RDSR from 1465 ns: one violation of tSHSL.
    pub fn break_tshsl(&mut self) {
        self.send(&[WREN]);
        self.rush(&[RDSR, 0]);
    }

    /// One warning, of `unknown-opcode`, while writes are disabled.
    pub fn warn(&mut self) {
        self.send(&[0x5A]);
    }

    pub fn console(&mut self) -> Vec<String> {
        self.session.take_messages().into_iter().map(|message| message.text).collect()
    }

    /// Ends the run, and gives the closing summary.
    pub fn summary(&mut self) -> String {
        self.session.finish().unwrap();
        self.console().pop().unwrap()
    }

    /// Ends the run, and gives the path of one of its files.
    pub fn output(&mut self, name: &str) -> PathBuf {
        self.session.finish().unwrap();
        self.folder.path().join(name)
    }

    pub fn text(&mut self, name: &str) -> String {
        fs::read_to_string(self.output(name)).unwrap()
    }

    pub fn json(&mut self, name: &str) -> Value {
        read_json(&self.output(name))
    }
}
