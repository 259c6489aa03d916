//! The command's arguments, output and exit status.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};

use norvip::{Part, Rule};
use norvip_waves::Options;
use tempfile::TempDir;

struct Outcome {
    status: i32,
    stdout: String,
    stderr: String,
}

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_norvip"));
    command.args(arguments.split_whitespace()).current_dir(folder).env_remove("GITHUB_ACTIONS");
    command
}

fn norvip(folder: &TempDir, arguments: &str) -> Outcome {
    let output = command(folder.path(), arguments).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    Outcome { status: output.status.code().unwrap(), stdout, stderr }
}

/// One frame for each opcode, with S high for `gap` nanoseconds between them.
fn trace(opcodes: &[u8], gap: u64) -> String {
    let mut text = String::from(
        "$timescale 1ns $end $var wire 1 s cs_n $end $var wire 1 c sck $end \
         $var wire 1 d mosi $end $enddefinitions $end\n#0 1s 0c 0d\n",
    );
    let mut now = 1000;
    for opcode in opcodes {
        text += &format!("#{now} 0s\n");
        for bit in (0..8).rev() {
            text += &format!("#{} 0c {}d\n#{} 1c\n", now + 50, opcode >> bit & 1, now + 100);
            now += 100;
        }
        text += &format!("#{} 0c 1s\n", now + 50);
        now += 50 + gap;
    }
    text
}

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in [
        ("clean.vcd", trace(&[0x06, 0x04], 101)),
        ("warned.vcd", trace(&[0x77], 101)),
        ("hasty.vcd", trace(&[0x06, 0x04], 40)),
        ("cut.vcd", trace(&[0x06, 0x04], 101) + "#3"),
        ("idle.vcd", trace(&[], 0)),
        ("bad.toml", "[[waiver]]\nrule = \"tSHSL\"\n".into()),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

#[test]
fn the_exit_status_is_the_verdict() {
    let folder = folder();
    for (arguments, status) in [
        ("clean.vcd", 0),
        ("clean.vcd --min-slack 1ns", 0),
        ("clean.vcd --min-slack 1.001ns", 1),
        ("warned.vcd", 0),
        ("--deny-warnings warned.vcd", 1),
        ("--deny-warnings false warned.vcd", 0),
        ("--deny-warnings=1 warned.vcd", 1),
        ("hasty.vcd", 1),
        ("hasty.vcd --resolution 70ns", 0),
        ("cut.vcd", 2),
        ("idle.vcd", 2),
    ] {
        let outcome = norvip(&folder, &format!("check --part m45pe20 {arguments}"));
        assert_eq!(outcome.status, status, "{arguments}: {}{}", outcome.stdout, outcome.stderr);
        assert_eq!(outcome.stderr.is_empty(), status != 2, "{arguments}: {}", outcome.stderr);
    }
}

#[test]
fn bad_input_exits_with_2_and_names_the_cause() {
    let folder = folder();
    for (arguments, says) in [
        ("", "Usage: norvip <COMMAND>"),
        ("check clean.vcd", "--part <PART>"),
        ("check clean.vcd --part M45PE2O", "M45PE20"),
        ("check missing.vcd --part M45PE20", "missing.vcd: cannot read it"),
        ("check . --part M45PE20", "a folder"),
        ("check - --part M45PE20", "standard input: the file is empty"),
        ("check clean.vcd --part M45PE20 --sample-delay 4", "sample_delay"),
        ("check clean.vcd --part M45PE20 --board-delay -1ns", "board_delay"),
        ("check clean.vcd --part M45PE20 --corner fast", "typ, max, random"),
        ("check clean.vcd --part M45PE20 --busy-scal 1", "--busy-scale"),
        ("check clean.vcd --part M45PE20 --waivers bad.toml", "bad.toml:1"),
        ("check clean.vcd --part M45PE20 --json no/r.json", "the folder no does not exist"),
        ("check clean.vcd --part M45PE20 --annotate no/a.vcd", "the folder no does not exist"),
        ("check clean.vcd --part M45PE20 --pin S=nothing", "no signal nothing"),
        ("report clean.vcd", "clean.vcd"),
        ("check clean.vcd --part M45PE20 --busy_scale fast", "busy_scale: "),
        ("report r.json --busy-scale 1", "unexpected argument"),
        ("parts --toml", "<PART>"),
        ("rules tSHLS", "tSHSL"),
    ] {
        let outcome = norvip(&folder, arguments);
        assert_eq!((outcome.status, outcome.stdout.as_str()), (2, ""), "{arguments}");
        assert!(outcome.stderr.contains(says), "{arguments}: {}", outcome.stderr);
    }
}

#[test]
fn quiet_prints_nothing() {
    let outcome = norvip(&folder(), "check hasty.vcd --part M45PE20 --quiet");
    assert_eq!((outcome.status, outcome.stdout + &outcome.stderr), (1, String::new()));
}

#[test]
fn standard_input_can_be_annotated_with_standard_output_closed() {
    let folder = folder();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = command(folder.path(), "check - --part M45PE20 --annotate out.vcd")
        .stdin(Stdio::from(fs::File::open(folder.path().join("hasty.vcd")).unwrap()))
        .stdout(writer)
        .status();
    assert_eq!(status.unwrap().code(), Some(1));
    assert!(fs::read_to_string(folder.path().join("out.vcd")).unwrap().contains("stSHSL"));
}

#[test]
fn report_merges_runs_into_one_verdict() {
    let folder = folder();
    for name in ["clean", "warned", "hasty", "cut"] {
        norvip(&folder, &format!("check {name}.vcd --part M45PE20 --json {name}.json"));
    }
    for (arguments, status) in [
        ("clean.json warned.json", 0),
        ("clean.json warned.json --deny-warnings", 1),
        ("clean.json cut.json", 2),
        ("clean.json hasty.json --json all.json", 1),
    ] {
        assert_eq!(norvip(&folder, &format!("report {arguments}")).status, status, "{arguments}");
    }
    let merged = fs::read(folder.path().join("all.json")).unwrap();
    let worst = &serde_json::from_slice::<serde_json::Value>(&merged).unwrap()["margins"][0];
    assert_eq!((&worst["rule"], &worst["slack_ps"]), (&"tSHSL".into(), &(-60_000).into()));
    assert!(worst["run"].as_str().unwrap().contains("hasty"));
}

#[test]
fn every_option_is_a_flag_of_check() {
    let help = norvip(&folder(), "check --help");
    assert_eq!(help.status, 0);
    for info in Options::all() {
        assert!(
            help.stdout.contains(&format!("--{}", info.name.replace('_', "-"))),
            "{}",
            info.name
        );
    }
}

#[test]
fn parts_lists_every_grade_and_marks_borrowed_figures() {
    let folder = folder();
    let list = norvip(&folder, "parts").stdout;
    let row = |name: &str| list.lines().find(|row| row.starts_with(&format!("{name} "))).unwrap();
    for part in Part::builtin() {
        let borrowing = ["M45PE40-50", "M45PE40-75", "W25Q32JV", "W25Q64JV"];
        let borrows = borrowing.iter().any(|name| part.name().starts_with(name));
        assert_eq!(row(part.name()).contains("borrowed"), borrows, "{}", part.name());
    }
    let details = norvip(&folder, "parts m45pe40").stdout;
    for piece in ["M45PE40-75", "512 KiB", "DBh", "tSHSL", "100 ns", "borrowed"] {
        assert!(details.replace("100ns", "100 ns").contains(piece), "no {piece} in {details}");
    }
}

#[test]
fn a_printed_part_file_can_be_changed_and_used() {
    let folder = folder();
    let text = norvip(&folder, "parts M45PE20-75 --toml").stdout;
    let relaxed = |line: &str| match line.starts_with("tSHSL") {
        true => "tSHSL = \"40ns\"\n".to_owned(),
        false => format!("{line}\n"),
    };
    for (text, status) in [(text.clone(), 1), (text.lines().map(relaxed).collect(), 0)] {
        fs::write(folder.path().join("mine.toml"), text).unwrap();
        assert_eq!(norvip(&folder, "check hasty.vcd --part mine.toml").status, status);
    }
}

#[test]
fn rules_lists_every_rule_and_explains_one() {
    let folder = folder();
    let list = norvip(&folder, "rules").stdout;
    assert!(Rule::ALL.iter().all(|rule| list.contains(&format!("  {rule} "))));
    assert!(norvip(&folder, "rules tres1").stderr.contains("tRES1 is checked as tRDP"));
    let one = norvip(&folder, "rules tshsl").stdout;
    assert!(
        one.starts_with("tSHSL: error") && one.contains("help: ") && one.contains("M45PE20-25")
    );
}

fn verdict(folder: &TempDir) -> String {
    let report = fs::read(folder.path().join("r.json")).unwrap();
    serde_json::from_slice::<serde_json::Value>(&report).unwrap()["verdict"]
        .as_str()
        .unwrap()
        .into()
}

#[test]
fn a_refused_check_leaves_no_old_pass_standing() {
    let folder = folder();
    for refused in [
        "missing.vcd --part M45PE20",
        "clean.vcd --part M45PE2O",
        "clean.vcd --part auto",
        "clean.vcd --part M45PE20 --pin S=nothing",
        "clean.vcd --part M45PE20 --corner fast",
        "clean.vcd --part M45PE20 --image missing.bin",
        "clean.vcd --part M45PE20 --deglitch soon",
        "clean.vcd --part M45PE20 --no-such-flag",
    ] {
        norvip(&folder, "check clean.vcd --part M45PE20 --json r.json");
        assert_eq!(verdict(&folder), "passed");
        assert_eq!(norvip(&folder, &format!("check {refused} --json r.json")).status, 2);
        assert_eq!(verdict(&folder), "incomplete", "{refused}");
    }
}

#[test]
fn a_signal_leaves_what_was_found_and_keeps_its_own_status() {
    for (name, number) in [("-TERM", 15), ("-INT", 2)] {
        let folder = folder();
        let mut check = command(folder.path(), "check - --part M45PE20 --json r.json");
        let mut check = check.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut input = check.stdin.take().unwrap();
        write!(input, "{}{}", trace(&[0x06, 0x04], 40), "#9000\n".repeat(2000)).unwrap();
        let mut lines = BufReader::new(check.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().starts_with("error[tSHSL]")));
        Command::new("sh").args(["-c", &format!("kill {name} {}", check.id())]).status().unwrap();
        assert_eq!(check.wait().unwrap().signal(), Some(number));
        let report = fs::read_to_string(folder.path().join("r.json")).unwrap();
        assert!(report.contains("ended the check") && report.contains("S was high for 40 ns"));
        assert_eq!(verdict(&folder), "incomplete");
    }
}

#[test]
fn no_output_replaces_the_part_file_or_a_trace_on_standard_input() {
    let folder = folder();
    fs::write(folder.path().join("p.toml"), norvip(&folder, "parts M45PE20 --toml").stdout)
        .unwrap();
    for input in ["p.toml", "clean.vcd"] {
        let before = fs::read(folder.path().join(input)).unwrap();
        let mut check = command(folder.path(), &format!("check - --part p.toml --json {input}"));
        check.stdin(fs::File::open(folder.path().join("clean.vcd")).unwrap());
        assert_eq!(check.output().unwrap().status.code(), Some(2));
        assert_eq!(fs::read(folder.path().join(input)).unwrap(), before);
    }
}

#[test]
fn a_dump_onto_the_image_keeps_what_a_late_trace_does_not_show() {
    let folder = folder();
    fs::write(folder.path().join("late.vcd"), trace(&[0x06], 101).replace("#0 ", "#500 ")).unwrap();
    fs::write(folder.path().join("flash.bin"), [0x5A; 4]).unwrap();
    let outcome =
        norvip(&folder, "check late.vcd --part M45PE20 --image flash.bin --dump flash.bin");
    assert!(outcome.stdout.contains("count as unknown"), "{}", outcome.stdout);
    assert_eq!(fs::read(folder.path().join("flash.bin")).unwrap()[3..5], [0x5A, 0xFF]);
}
