//! `norvip fit`, on traces that the tests write.

mod bus;
mod recovery;
mod speed;
mod verdicts;

use std::sync::LazyLock;

use norvip::Part;
use norvip_waves::trace::{self, ReadOptions};
use norvip_waves::{Error, Options, Verdict, fit};
use serde_json::Value;

static PARTS: LazyLock<Vec<Part>> = LazyLock::new(Part::builtin);

struct Fitted {
    verdict: Verdict,
    json: Value,
    console: String,
}

impl Fitted {
    fn part(&self, name: &str) -> &Value {
        self.json["parts"].as_array().unwrap().iter().find(|it| it["part"] == name).unwrap()
    }
}

/// `words` holds the names of parts, and settings as `name=value`.
fn run(
    vcd: &str,
    words: &str,
    command: fn(&std::path::Path, &[Part], Options, &mut String) -> Result<Verdict, Error>,
) -> Result<Fitted, Error> {
    let folder = tempfile::tempdir().unwrap();
    let (trace, json) = (folder.path().join("run.vcd"), folder.path().join("run.json"));
    std::fs::write(&trace, vcd).unwrap();
    let (mut options, mut parts, mut console) = (Options::default(), Vec::new(), String::new());
    (options.json, options.github) = (Some(json.clone()), false);
    for word in words.split_whitespace() {
        match word.split_once('=') {
            Some((name, value)) => options.set(name, value)?,
            None => parts.push(PARTS.iter().find(|part| part.name() == word).unwrap().clone()),
        }
    }
    let verdict = command(&trace, &parts, options, &mut console)?;
    let json = serde_json::from_slice(&std::fs::read(json).unwrap()).unwrap();
    Ok(Fitted { verdict, json, console })
}

fn try_fit(vcd: &str, words: &str) -> Result<Fitted, Error> {
    run(vcd, words, |trace, parts, options, console| {
        fit::fit(trace, parts, options, &ReadOptions::default(), console)
    })
}

fn fit(bus: &bus::Bus, words: &str) -> Fitted {
    try_fit(&bus.vcd(1.0), words).unwrap()
}

/// The rules that `norvip check` finds broken.
fn check(vcd: &str, words: &str) -> Vec<String> {
    let checked = run(vcd, words, |trace, parts, options, console| {
        trace::check(trace, &parts[0], options, &[], console)
    });
    let violations = checked.unwrap().json["violations"].take();
    violations.as_array().unwrap().iter().map(|it| it["rule"].as_str().unwrap().into()).collect()
}
