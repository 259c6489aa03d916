//! Output files: refused early, whole or untouched, and apart for each instance.

use std::fs;
use std::path::Path;

use norvip::{Part, Wiring};
use norvip_waves::{Error, Report, Session, Verdict};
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
fn other_files_are_untouched_until_a_dropped_session_replaces_them_whole() {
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
        if !ALL[..3].iter().any(|(report, _)| *report == name) {
            assert_eq!(read_json(&bench.folder.path().join("spared"))["verdict"], "incomplete");
        }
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
}

#[test]
fn a_later_flash_keeps_an_earlier_ones_report_and_takes_over_its_dump() {
    let folder = TempDir::new().unwrap();
    let run = |byte: u8| {
        let mut session = session(folder.path(), &[("json", "r.json"), ("dump", "r.bin")]).unwrap();
        session.flash_mut().write(0, &[byte]).unwrap();
        session.set_source(byte.to_string());
    };
    (1..=3).for_each(run);
    let names = ["r.json", "r.flash.json", "r.flash-2.json"];
    let source = |name| read_json(&folder.path().join(name))["runs"][0]["source"].clone();
    assert_eq!(names.map(source), ["1", "2", "3"]);
    assert_eq!(fs::read(folder.path().join("r.bin")).unwrap()[0], 3);
    fs::remove_file(folder.path().join("r.json")).unwrap();
    run(4);
    assert_eq!(names.map(source), ["4", "2", "3"]);
}

/// A folder with the reports of a run that passed in another process.
fn after_a_pass() -> TempDir {
    let (mut bench, folder) = (Bench::new(&ALL[..3]), TempDir::new().unwrap());
    bench.send(&[WREN]);
    for (_, name) in &ALL[..3] {
        fs::copy(bench.output(name), folder.path().join(name)).unwrap();
    }
    assert_eq!(read_json(&folder.path().join("r.json"))["verdict"], "passed");
    folder
}

#[track_caller]
fn assert_incomplete(folder: &Path, why: &str) {
    assert_eq!(Report::read(&folder.join("r.json")).unwrap().verdict, Verdict::Incomplete);
    let text = |name| fs::read_to_string(folder.join(name)).unwrap();
    assert_contains(text("r.xml"), r#"errors="1""#);
    assert_contains(text("r.html"), r#"id="verdict">incomplete"#);
    ALL[..3].iter().for_each(|(_, name)| assert_contains(text(name), why));
}

#[test]
fn until_a_run_ends_its_reports_say_incomplete() {
    for folder in [after_a_pass(), TempDir::new().unwrap()] {
        let _running = session(folder.path(), &ALL[..3]).unwrap();
        assert_incomplete(folder.path(), "has not reached its end");
    }
}

#[test]
fn an_old_pass_does_not_stand_for_a_run_or_merge_that_is_refused() {
    for wrong in [("image", "gone.bin"), ("waivers", "gone.toml"), ("dump", "gone/r.bin")] {
        let folder = after_a_pass();
        assert!(session(folder.path(), &[&ALL[..3], &[wrong]].concat()).is_err());
        assert_incomplete(folder.path(), "gone");
    }
    let folder = after_a_pass();
    options(folder.path(), &ALL[..3]).retire_reports();
    assert_incomplete(folder.path(), "did not start");
    let folder = after_a_pass();
    let reports = [folder.path().join("gone.json")];
    assert!(norvip_waves::merge(&reports, &options(folder.path(), &ALL[..3])).is_err());
    assert_incomplete(folder.path(), "not merged");
}

#[test]
#[cfg(unix)]
fn no_output_replaces_an_input_under_any_name() {
    let folder = TempDir::new().unwrap();
    let at = |name: &str| folder.path().join(name);
    let part = Part::find("M25P16").unwrap().to_toml();
    let inputs =
        [("chip.toml", &*part), ("w.toml", ""), ("in.bin", "\0\"verdict\""), ("trace", "")];
    inputs.iter().for_each(|(name, text)| fs::write(at(name), text).unwrap());
    let part = Part::find(at("chip.toml").to_str().unwrap()).unwrap();
    let start = |output: (&str, &str)| {
        let pairs = [("waivers", "w.toml"), ("image", "in.bin"), ("quiet", "1"), output];
        let mut options = options(folder.path(), &pairs);
        options.protect(at("trace"));
        Session::new(&part, options, Wiring::LIVE)
    };
    for (input, text) in inputs {
        let (soft, hard) = (format!("soft-{input}"), format!("hard-{input}"));
        std::os::unix::fs::symlink(input, at(&soft)).unwrap();
        fs::hard_link(at(input), at(&hard)).unwrap();
        for name in [input, &soft, &hard] {
            for (output, _) in ALL.iter().filter(|(o, _)| (*o, input) != ("dump", "in.bin")) {
                assert_contains(start((output, name)).err().unwrap(), "it is an input");
            }
            let dumped = || start(("quiet", "1")).unwrap().dump(at(name));
            assert!(input == "in.bin" || dumped().is_err());
        }
        assert_eq!(fs::read_to_string(at(input)).unwrap(), text);
    }
}

#[test]
fn no_output_replaces_an_image_that_is_loaded_later() {
    for (output, _) in &ALL[..5] {
        let folder = TempDir::new().unwrap();
        let image = folder.path().join("late.bin");
        fs::write(&image, [0x5A]).unwrap();
        let mut session = session(folder.path(), &[(output, "late.bin")]).unwrap();
        assert_contains(session.load(&image, &Default::default()).unwrap_err(), "it is an input");
        drop(session);
        assert_eq!(fs::read(image).unwrap(), [0x5A]);
        assert_eq!(files_in(folder.path()), ["late.bin"]);
    }
}

#[test]
fn a_save_file_is_replaced_only_if_norvip_wrote_it() {
    let mut earlier = Bench::new(&[("annotate", "w.vcd")]);
    let released = "divider_add pins\nvariable_add pins.S\ndivider_add norvip\nzoom_fit\n";
    for (ending, old, is_ours) in [
        ("gtkw", earlier.text("w.gtkw") + "old", true),
        ("sucl", earlier.text("w.sucl") + "old", true),
        ("sucl", released.into(), true),
        ("gtkw", "[*]\n[*] GTKWave Analyzer v3.3.118\n".into(), false),
        ("sucl", "variable_add tb.clk\n".into(), false),
    ] {
        let folder = TempDir::new().unwrap();
        let at = |name| folder.path().join(format!("{name}.{ending}"));
        fs::write(at("w"), &old).unwrap();
        drop(session(folder.path(), &[("annotate", "w.vcd")]).unwrap());
        assert_eq!(fs::read_to_string(at("w")).unwrap() != old, is_ours);
        assert_eq!(at("w.norvip").exists(), !is_ours);
    }
}
