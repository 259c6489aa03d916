//! Runs a check in a scratch folder, and reads what it leaves.

use std::fs;

use norvip::Part;
use norvip_waves::{Options, Verdict, trace};
use serde_json::Value;
use tempfile::TempDir;

pub struct Run {
    pub folder: TempDir,
    pub console: String,
    pub result: Result<Verdict, String>,
}

/// Checks `content` as an M45PE20-75 unless `arguments` say `part=`. Its words are `option=value`,
/// or pins, which start with a capital.
pub fn check(content: impl AsRef<[u8]>, arguments: &str) -> Run {
    let folder = TempDir::new().unwrap();
    let trace = folder.path().join("in.vcd");
    fs::write(&trace, content).unwrap();
    let (mut options, mut how) = (Options::default(), trace::ReadOptions::default());
    let mut part = "M45PE20-75";
    for word in
        format!("github=0 json=report.json transactions=log.jsonl {arguments}").split_whitespace()
    {
        match word.split_once('=') {
            Some(("part", _)) => {
                part = arguments.split("part=").nth(1).unwrap().split(' ').next().unwrap()
            }
            Some((name @ ("json" | "transactions" | "annotate" | "dump"), file)) => {
                options.set(name, folder.path().join(file).to_str().unwrap()).unwrap();
            }
            Some(("sample_period", time)) => how.sample_period = Some(time.parse().unwrap()),
            Some(("deglitch", time)) => how.deglitch = Some(time.parse().unwrap()),
            Some((name, value)) if name.starts_with(char::is_lowercase) => {
                options.set(name, value).unwrap()
            }
            _ => how.pins.push(word.to_owned()),
        }
    }
    let mut console = String::new();
    let part = (part != "auto").then(|| Part::find(part).unwrap());
    let result = trace::check_with(&trace, part.as_ref(), options, &how, &mut console);
    let place = format!("{}/", folder.path().display());
    Run { result: result.map_err(|error| error.to_string().replace(&place, "")), console, folder }
}

impl Run {
    pub fn file(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    pub fn report(&self) -> Value {
        serde_json::from_str(&self.file("report.json")).unwrap()
    }

    #[track_caller]
    pub fn error(&self) -> &str {
        self.result.as_ref().expect_err(&self.console)
    }

    /// Each violation's rule and time in nanoseconds, whether or not the check reached its end.
    pub fn found(&self) -> Vec<(String, u64)> {
        let entry =
            |v: &Value| (v["rule"].as_str().unwrap().into(), v["time_ps"].as_u64().unwrap() / 1000);
        self.report()["violations"].as_array().unwrap().iter().map(entry).collect()
    }

    /// The rules that a whole check found broken.
    #[track_caller]
    pub fn rules(&self) -> Vec<String> {
        self.result.as_ref().unwrap();
        self.found().into_iter().map(|(rule, _)| rule).collect()
    }

    pub fn hints(&self) -> Vec<String> {
        let rule = |hint: &Value| hint["rule"].as_str().unwrap().into();
        self.report()["hints"].as_array().unwrap().iter().map(rule).collect()
    }

    /// One field of each transaction.
    pub fn logged(&self, field: &str) -> Vec<Value> {
        let entry = |line| serde_json::from_str::<Value>(line).unwrap()[field].clone();
        self.file("log.jsonl").lines().map(entry).collect()
    }

    /// The printed connections, as `PIN=SIGNAL` with spaces between.
    #[track_caller]
    pub fn pins(&self) -> String {
        self.result.as_ref().unwrap();
        let rows = self.console.lines().skip(1).map_while(|line| line.split_once(" = "));
        rows.map(|(pin, signal)| format!("{}={signal}", pin.trim())).collect::<Vec<_>>().join(" ")
    }

    /// Asserts the whole result of checking `Script::hasty`.
    #[track_caller]
    pub fn assert_hasty(&self) {
        assert_eq!(self.result, Ok(Verdict::Failed), "{}", self.console);
        assert_eq!(self.found(), [("tSHSL".to_owned(), 5340)], "{}", self.console);
        assert_eq!(self.logged("opcode"), [0x9F, 0x06, 0x04]);
    }
}

#[track_caller]
pub fn assert_says(text: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(text.contains(piece), "no {piece:?} in:\n{text}");
    }
}
