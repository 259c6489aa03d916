//! Output files: refused early, whole or untouched, and apart for each instance.

use std::fs;
use std::path::Path;

use norvip::{Part, Wiring};
use norvip_waves::{Error, Session};
use tempfile::TempDir;

use crate::bench::*;

const ALL: [(&str, &str); 6] = [
    ("json", "r.json"),
    ("junit", "r.xml"),
    ("html", "r.html"),
    ("annotate", "r.vcd"),
    ("transactions", "r.jsonl"),
    ("dump", "r.bin"),
];

fn session(folder: &Path, pairs: &[(&str, &str)]) -> Result<Session, Error> {
    let mut options = options(folder, pairs);
    options.quiet = true;
    Session::new(&Part::find("M45PE20")?, options, Wiring::LIVE)
}

#[test]
fn an_unwritable_path_is_an_error_at_the_start_and_leaves_nothing() {
    let folder = TempDir::new().unwrap();
    for (name, _) in ALL {
        for (path, wanted) in [("missing/out", "missing does not exist"), (".", "it is a folder")] {
            let pairs = [&ALL[..], &[(name, path)]].concat();
            let error = session(folder.path(), &pairs).err().unwrap();
            assert_contains(&error, &format!("cannot write {}", folder.path().display()));
            assert_contains(&error, wanted);
        }
    }
    assert_eq!(files_in(folder.path()), [""; 0]);
}

#[test]
fn outputs_may_not_replace_each_other_or_an_input() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("in.bin"), [0x5A]).unwrap();
    for (pairs, wanted) in [
        ([("json", "out"), ("html", "./out")], "both json and html"),
        ([("json", "out.gtkw"), ("annotate", "out.vcd")], "the save file of annotate"),
        ([("image", "in.bin"), ("json", "in.bin")], "it is an input"),
        ([("image", "in.bin"), ("dump", "out.elf")], "cannot be dumped as ELF"),
    ] {
        assert_contains(session(folder.path(), &pairs).err().unwrap(), wanted);
    }
    drop(session(folder.path(), &[("image", "in.bin"), ("dump", "in.bin")]).unwrap());
    let dump = fs::read(folder.path().join("in.bin")).unwrap();
    assert_eq!((dump.len(), &dump[..2]), (256 * 1024, &[0x5A, 0xFF][..]));
}

#[test]
fn old_files_are_untouched_until_a_dropped_session_replaces_them_whole() {
    let folder = TempDir::new().unwrap();
    ALL.iter().for_each(|(_, name)| fs::write(folder.path().join(name), "old").unwrap());
    let mut bench = Bench::start(folder, "M45PE20", &ALL, Wiring::LIVE).unwrap();
    bench.break_tshsl();
    bench.send(&[READ; 3000]);
    let Bench { session, folder, .. } = bench;
    let size = |name: &str| fs::metadata(folder.path().join(name)).unwrap().len();
    assert!(ALL.iter().all(|(_, name)| size(name) == 3));
    drop(session);
    assert!(ALL.iter().all(|(_, name)| size(name) > 100));
    assert_eq!(read_json(&folder.path().join("r.json"))["verdict"], "failed");
    let endings = ["bin", "gtkw", "html", "json", "jsonl", "sucl", "vcd", "xml"];
    assert_eq!(files_in(folder.path()), endings.map(|ending| format!("r.{ending}")));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_under_one_output_is_an_error_and_spares_the_others() {
    for (name, _) in ALL {
        let spared = if name == "json" { ("html", "spared") } else { ("json", "spared") };
        let mut bench = Bench::new(&[(name, "/dev/full"), spared]);
        bench.send(&[READ; 3000]);
        assert_contains(bench.session.finish().unwrap_err(), "cannot write /dev/full: No space");
        assert_eq!(bench.session.exit_status(), 2);
        assert_eq!(files_in(bench.folder.path()), ["spared"]);
    }
}

#[test]
#[cfg(unix)]
fn a_link_stays_a_link() {
    let folder = TempDir::new().unwrap();
    let (link, target) = (folder.path().join("latest.json"), folder.path().join("run1.json"));
    fs::write(&target, "old").unwrap();
    std::os::unix::fs::symlink(&target, &link).unwrap();
    drop(session(folder.path(), &[("json", "latest.json")]));
    assert!(link.is_symlink());
    assert_eq!(read_json(&target)["format"], 1);
}

#[test]
fn instances_that_are_given_one_path_keep_separate_reports() {
    let folder = TempDir::new().unwrap();
    let start = |instance| {
        let pairs = [("instance", instance), ("json", "r.json"), ("html", "{instance}.html")];
        session(folder.path(), &pairs).unwrap()
    };
    drop(["tb.a", "tb.b[1]", "tb.b[1]"].map(start));
    let wanted = ["r.json", "r.tb.b_1-2.json", "r.tb.b_1.json", "tb.a.html", "tb.b_1.html"];
    assert_eq!(files_in(folder.path())[..5], wanted);
    let owner = |name: &str| read_json(&folder.path().join(name))["runs"][0]["instance"].clone();
    assert_eq!([owner("r.json"), owner("r.tb.b_1.json")], ["tb.a", "tb.b[1]"]);
    // A path is free again once its session has ended.
    drop(start("tb.c"));
    assert_eq!(owner("r.json"), "tb.c");
}
