//! sigrok's session files.

use std::io::{Cursor, Write};

use zip::write::{SimpleFileOptions, ZipWriter};

use crate::running::{assert_says, check};
use crate::script::Script;

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The pins are the four highest channels of a sample of `unit` bytes.
pub fn metadata(unit: usize) -> String {
    let probes = (8 * unit - 3..).zip(["MISO", "MOSI", "CLK", "CS#"]);
    let probes: String = probes.map(|(number, name)| format!("probe{number}={name}\n")).collect();
    format!("[device 1]\ncapturefile=logic-1\nsamplerate=200 MHz\n{probes}unitsize={unit}\n")
}

/// The other channels hold noise.
pub fn samples(script: &Script, unit: usize) -> Vec<u8> {
    let sample = |(time, digits): (u64, String)| {
        let pins = u64::from_str_radix(&digits, 2).unwrap() << (8 * unit - 4);
        (pins | time & 15).to_le_bytes().into_iter().take(unit)
    };
    script.samples(5, "S C D Q").into_iter().flat_map(sample).collect()
}

#[test]
fn samples_of_any_size_are_read_from_one_file_or_from_many() {
    for unit in [1, 2, 3, 4, 8] {
        let (metadata, samples) = (metadata(unit), samples(&Script::hasty(), unit));
        let old = metadata.replace('=', " = ");
        check(zip(&[("metadata", old.as_bytes()), ("logic-1", &samples)]), "").assert_hasty();
        // The tenth chunk comes after the ninth, and a sample may lie in two.
        let chunks: Vec<_> =
            (1..).map(|n| format!("logic-1-{n}")).zip(samples.chunks(101)).collect();
        let mut files: Vec<_> =
            chunks.iter().rev().map(|(name, bytes)| (&name[..], *bytes)).collect();
        files.push(("metadata", metadata.as_bytes()));
        let run = check(zip(&files), "");
        run.assert_hasty();
        assert_says(&run.console, &["resolution of 5 ns"]);
    }
}

#[test]
fn a_session_with_no_sample_rate_needs_the_period() {
    let metadata = metadata(1).replace("samplerate=200 MHz", "");
    let file =
        zip(&[("metadata", metadata.as_bytes()), ("logic-1", &samples(&Script::hasty(), 1))]);
    assert_says(check(&file, "").error(), &["--sample-period"]);
    check(&file, "sample_period=5ns").assert_hasty();
}

#[test]
fn a_faulty_session_names_the_fault() {
    let (good, samples) = (metadata(2), samples(&Script::hasty(), 2));
    let with =
        |metadata: &str, name, samples| zip(&[("metadata", metadata.as_bytes()), (name, samples)]);
    for (file, says) in [
        (with(&good, "logic-1-2", &samples[..]), "lacks its samples logic-1-1"),
        (with(&good, "logic-1", &samples[..samples.len() - 1]), "cut off inside a sample"),
        (with(&good.replace("size=2", "size=0"), "logic-1", &samples), "line 8 of its metadata"),
        (with("[device 1]\nanalog1=A0\n", "analog-1-1-1", &samples), "no logic channel"),
        (with(&" ".repeat((1 << 20) + 1), "logic-1", &samples), "larger than 1 MiB"),
        (zip(&[("meta.json", b"{}")]), "a Saleae capture"),
    ] {
        assert_says(check(file, "").error(), &[says]);
    }
}

#[test]
fn a_session_that_unpacks_past_the_limit_is_refused_unread() {
    let (names, metadata): (Vec<_>, _) =
        ((1..=20).map(|n| format!("logic-1-{n}")).collect(), metadata(1));
    let mut files: Vec<_> = names.iter().map(|name| (&name[..], &[0_u8; 0x1234][..])).collect();
    files.push(("metadata", metadata.as_bytes()));
    let mut file = zip(&files);
    // Each chunk now claims to hold almost 4 GiB.
    for at in 0..file.len() - 4 {
        if file[at..].starts_with(&[0x34, 0x12, 0, 0]) {
            file[at + 3] = 0xFF;
        }
    }
    assert_says(check(file, "").error(), &["80 GiB, and the limit is 64 GiB"]);
}
