//! A real client: flashrom probes, erases, writes and verifies each SPI part through its pins.

mod serprog;

use std::fs::{self, File};
use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, thread};

use norvip::{Flash, ImageFormat, Part, Settings, Wiring};
use serprog::Programmer;

/// Only a run that has hung takes this long.
const PATIENCE: Duration = Duration::from_secs(300);

/// flashrom polls every 10 µs, with a round trip each time. This leaves it a few polls a page.
const BUSY_SCALE: f64 = 0.02;

const PAGE_PROGRAM: u8 = 0x02;
const READ_STATUS: u8 = 0x05;
const WRITE_STATUS: u8 = 0x01;

fn programmer(part: &str, status: Option<u32>) -> Programmer {
    let mut settings = Settings::default();
    (settings.busy_scale, settings.status) = (BUSY_SCALE, status);
    Programmer::new(Flash::new(&Part::find(part).unwrap(), &settings, Wiring::LIVE).unwrap())
}

/// Runs flashrom in `folder`, and returns what it printed.
fn flashrom(programmer: &mut Programmer, folder: &Path, arguments: &str) -> String {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    listener.set_nonblocking(true).unwrap();
    let log = File::create(folder.join("log")).unwrap();
    let mut child = Command::new("flashrom")
        .env("PATH", format!("{}:/usr/sbin", env::var("PATH").unwrap()))
        .args(["-p", &format!("serprog:ip={}", listener.local_addr().unwrap())])
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .stdout(log.try_clone().unwrap())
        .stderr(log)
        .spawn()
        .expect("flashrom is needed; `make setup` installs it");
    let deadline = Instant::now() + PATIENCE;
    let served = loop {
        match listener.accept() {
            Ok((stream, _)) => break programmer.serve(&stream, deadline),
            Err(error)
                if error.kind() == ErrorKind::WouldBlock
                    && Instant::now() < deadline
                    && child.try_wait().unwrap().is_none() =>
            {
                thread::sleep(Duration::from_millis(10));
            }
            Err(error) => break Err(error),
        }
    };
    if served.is_err() {
        child.kill().unwrap();
    }
    let succeeded = child.wait().unwrap().success();
    let output = fs::read_to_string(folder.join("log")).unwrap();
    served.unwrap_or_else(|error| panic!("{error}\n{output}"));
    assert!(succeeded, "{output}");
    output
}

fn noise(seed: u32, length: usize) -> Vec<u8> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    std::iter::successors(Some(seed), next).take(length).map(|state| (state >> 24) as u8).collect()
}

/// Writes a whole chip that holds other data.
fn write_whole(part: &str, size: usize) {
    let (folder, mut programmer) = (tempfile::tempdir().unwrap(), programmer(part, None));
    programmer.flash.write(0, &noise(1, size)).unwrap();
    let image = noise(2, size);
    fs::write(folder.path().join("image"), &image).unwrap();
    let output = flashrom(&mut programmer, folder.path(), &format!("-c {part} -w image"));
    assert!(output.contains("VERIFIED"), "{output}");
    assert!(programmer.flash.dump(ImageFormat::Raw).unwrap() == image);
    assert_eq!(programmer.reports, []);
    let pages = size as u32 / 256;
    assert_eq!(programmer.opcodes[&PAGE_PROGRAM], pages);
    assert_eq!(programmer.flash.wear().len() as u32, pages);
    assert!(programmer.opcodes[&READ_STATUS] > 3 * pages, "it never found the flash busy");
}

/// Writes the second 64 KiB of a chip that is protected throughout, and holds other data.
fn write_region(part: &str, chip: &str, size: usize) {
    let (folder, mut programmer) = (tempfile::tempdir().unwrap(), programmer(part, Some(0x1C)));
    let (old, new) = (noise(1, 0x3_0000), noise(2, 0x3_0000));
    programmer.flash.write(0, &old).unwrap();
    let mut image = new.clone();
    image.resize(size, 0);
    fs::write(folder.path().join("image"), image).unwrap();
    fs::write(folder.path().join("layout"), "00010000:0001ffff firmware\n").unwrap();
    let arguments = format!("-c {chip} -l layout -i firmware -N -w image");
    let output = flashrom(&mut programmer, folder.path(), &arguments);
    assert!(output.contains("VERIFIED"), "{output}");
    let expected = [&old[..0x1_0000], &new[0x1_0000..0x2_0000], &old[0x2_0000..]].concat();
    assert!(programmer.flash.read(0, 0x3_0000).unwrap() == expected);
    assert_eq!(programmer.reports, []);
    assert_eq!(programmer.opcodes[&WRITE_STATUS], 2, "it lifts the protection, and restores it");
}

#[test]
fn writes_and_verifies_the_m45pe20() {
    write_whole("M45PE20", 256 << 10);
}

#[test]
fn writes_and_verifies_the_m45pe40() {
    write_whole("M45PE40", 512 << 10);
}

#[test]
fn writes_and_verifies_a_region_of_the_m25p16() {
    write_region("M25P16", "M25P16", 2 << 20);
}

#[test]
fn writes_and_verifies_a_region_of_the_w25q128jv() {
    write_region("W25Q128JV", "W25Q128.V", 16 << 20);
}

/// With no chip named, flashrom tries the identification opcodes of all the chips that it knows.
#[test]
fn finds_each_part_and_only_its_probes_for_other_chips_are_reported() {
    // Atmel's identity, SFDP, the M95 EEPROMs' identity, and manufacturer and device.
    let foreign = [0x15, 0x5A, 0x83, 0x90].map(|opcode| ("unknown-opcode", opcode));
    // It reads a signature after ABh, where an M45PE takes the opcode alone.
    let m45pe = [&[("extra-bytes", 0xAB)], &foreign[..]].concat();
    for (part, chip, expected) in [
        ("M45PE20", "M45PE20", &m45pe[..]),
        ("M45PE40", "M45PE40", &m45pe),
        ("M25P16", "M25P16", &foreign),
        ("W25Q128JV", "W25Q128.V", &[("unknown-opcode", 0x83)]),
    ] {
        let (folder, mut programmer) = (tempfile::tempdir().unwrap(), programmer(part, None));
        let output = flashrom(&mut programmer, folder.path(), "--flash-name");
        assert!(output.contains(&format!("name=\"{chip}\"")), "{output}");
        programmer.reports.sort_unstable();
        programmer.reports.dedup();
        assert_eq!(programmer.reports, expected, "{part}");
    }
}

#[test]
fn understands_the_generated_sfdp_table() {
    let (folder, mut programmer) = (tempfile::tempdir().unwrap(), programmer("W25Q128JV", None));
    let output = flashrom(&mut programmer, folder.path(), "-VV --flash-name");
    for line in [
        "Flash chip size is 16384 kB",
        "4096 x 4096 B with opcode 0x20",
        "512 x 32768 B with opcode 0x52",
        "256 x 65536 B with opcode 0xd8",
    ] {
        assert!(output.contains(line), "no {line:?} in {output}");
    }
}
