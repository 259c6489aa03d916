//! Imports run one way between the folders of the crates.

use std::fs;
use std::path::{Path, PathBuf};

/// From the top down. A room may use those on later floors, and none on its own.
type Floors = &'static [&'static str];

const VIP: Floors = &[
    "master",
    "flash",
    "hints",
    "spi parallel",
    "chip",
    "image",
    "memory",
    "part",
    "rules",
    "base",
];
const SPI: Floors = &[
    "glide",
    "exchange notes outputs",
    "history journal recording",
    "wire frame device",
    "layout",
];
const WAVES: Floors = &["fit", "trace", "session", "report waveform", "base"];

type Route = Vec<String>;

/// The paths in some code, with the groups of a `use` spread out.
fn paths(code: &str) -> Vec<Route> {
    let code: Vec<_> = code.lines().filter_map(|line| line.split("//").next()).collect();
    let code = code.join("\n").replace("::", " :: ");
    let code = code.replace(|c: char| !c.is_alphanumeric() && !"_:{}, \n".contains(c), " , ");
    let code = code.replace('{', " { ").replace('}', " } ").replace(',', " , ");
    let (mut found, mut groups, mut path) = (Vec::new(), Vec::<Route>::new(), Route::new());
    let mut goes_on = false;
    for word in code.split_whitespace().chain([","]) {
        match word {
            "::" => {}
            "{" => groups.push(if goes_on { std::mem::take(&mut path) } else { Route::new() }),
            _ if goes_on => path.push(word.into()),
            "}" => drop(groups.pop()),
            _ => {
                let next = groups.last().into_iter().flatten().cloned().chain([word.into()]);
                found.push(std::mem::replace(&mut path, next.collect()));
            }
        }
        goes_on = word == "::";
    }
    found.retain(|path| path.len() > 1 && path.last().is_some_and(|last| last != ","));
    found
}

/// A path from the crate's root, if it starts with `crate` or `super`.
fn resolve(module: &[String], path: &[String]) -> Option<Route> {
    let ups = path.iter().take_while(|name| *name == "super").count();
    match path[0].as_str() {
        "crate" => Some(path[1..].into()),
        "super" => Some([&module[..module.len().saturating_sub(ups)], &path[ups..]].concat()),
        _ => None,
    }
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

/// What is wrong in the files of a folder, whose `face` is its `lib.rs` or `mod.rs`.
fn faults(floors: Floors, within: &[&str], face: &str, files: &[(String, String)]) -> Vec<String> {
    let floor = |room: &str| floors.iter().position(|rooms| rooms.split(' ').any(|it| it == room));
    // A name that the face hands on belongs to the room that it comes from.
    let imports = face.split(';').filter_map(|item| Some(item.split_once("use ")?.1));
    let mut handed_on: Vec<Route> = imports.flat_map(paths).collect();
    handed_on.iter_mut().for_each(|path| path.retain(|name| name != "self"));
    let room_of = |name: &String| {
        let source = handed_on.iter().find(|path| path.last() == Some(name));
        source.filter(|_| floor(name).is_none()).map_or(name, |path| &path[0]).clone()
    };
    let mut faults = Vec::new();
    for (file, code) in files {
        let names = file.trim_end_matches(".rs").trim_end_matches("/mod").split('/');
        let module: Route = within.iter().copied().chain(names).map(String::from).collect();
        let room = &module[within.len()];
        let Some(own) = floor(room) else {
            faults.push(format!("{file} is on no floor"));
            continue;
        };
        // Inside a file's own tests, `super` is the file.
        let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for path in paths(code).iter().filter_map(|path| resolve(&module, path)) {
            let is_within = path.iter().zip(within).all(|(name, outer)| name == outer);
            let used = path.get(within.len()).filter(|_| is_within).map(room_of);
            if used.is_some_and(|used| used != *room && floor(&used).is_some_and(|it| it <= own)) {
                faults.push(format!("{file} uses {}", path.join("::")));
            }
        }
    }
    faults
}

#[track_caller]
fn assert_one_way(folder: &str, floors: Floors) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder);
    let within: Vec<_> = folder.split('/').skip(2).collect();
    let read = |path: &PathBuf| {
        let name = path.strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
        (name, fs::read_to_string(path).unwrap())
    };
    let (face, files): (Vec<_>, Vec<_>) =
        sources(&root).iter().map(read).partition(|(name, _)| name == "lib.rs" || name == "mod.rs");
    let faults = faults(floors, &within, &face[0].1, &files);
    assert!(faults.is_empty(), "in {folder}, whose floors are {floors:?}: {faults:#?}");
}

#[test]
fn the_models_imports_run_one_way() {
    assert_one_way("vip/src", VIP);
}

#[test]
fn wire_frame_and_device_know_none_of_each_other() {
    assert_one_way("vip/src/spi", SPI);
}

#[test]
fn the_imports_of_waves_run_one_way() {
    assert_one_way("waves/src", WAVES);
}

#[test]
fn a_wrong_import_is_found_however_it_is_spelt() {
    let found = |file: &str, code: &str| {
        faults(VIP, &[], "pub use flash::{Flash, Other};", &[(file.into(), code.into())]).len()
    };
    for code in [
        "use crate::hints::Hints;",
        "use crate::{base::Time, parallel::{self}};",
        "use super::super::parallel;",
        "use crate::Flash;",
        "fn f() { crate::master::run(); }",
    ] {
        assert_eq!(found("spi/frame.rs", code), 1, "{code}");
    }
    assert_eq!(found("spi/frame.rs", "use crate::{chip::Chip, spi::x}; // crate::flash"), 0);
    assert_eq!(found("attic/mod.rs", ""), 1);
}
