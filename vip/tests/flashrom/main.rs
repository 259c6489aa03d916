//! A real client: flashrom probes, erases, writes and verifies each SPI part through its pins.

mod serprog;

use std::fs::{self, File};
use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::os::unix::fs::FileExt;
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

/// Each part, and its name in flashrom 1.3, which lacks the MX25R1635F and fails on the N25Q256A11.
const CHIPS: [(&str, &str); 20] = [
    ("AT25SF161", "AT25SF161"),
    ("GD25Q16C", "GD25Q16(B)"),
    ("IS25LP128", "IS25LP128"),
    ("M25P16", "M25P16"),
    ("M45PE40", "M45PE40"),
    ("MT25QL512", "MT25QL512"),
    ("MT25QU256", "MT25QU256"),
    ("MX25L12845G", "MX25L12833F/MX25L12835F/MX25L12845E/MX25L12865E/MX25L12873F"),
    ("MX25L25635F", "MX25L25635F/MX25L25645G"),
    ("N25Q128A", "N25Q128..3E"),
    ("S25FL128L", "S25FL128L"),
    ("S25FL256L", "S25FL256L"),
    ("S25FL512S", "S25FL512S"),
    ("SST26VF032B", "SST26VF032B(A)"),
    ("W25Q16JV", "W25Q16.V"),
    ("W25Q32JV", "W25Q32.V"),
    ("W25Q64JV", "W25Q64JV-.Q"),
    ("W25Q128JV", "W25Q128.V"),
    ("W25Q128JV-IM", "W25Q128.V..M"),
    ("W25Q256JV", "W25Q256JV_Q"),
];

const PAGE_PROGRAM: u8 = 0x02;
const READ_STATUS: u8 = 0x05;
const WRITE_STATUS: u8 = 0x01;

fn programmer(part: &str, status: Option<u32>) -> Programmer {
    let mut settings = Settings::default();
    (settings.busy_scale, settings.status) = (BUSY_SCALE, status);
    Programmer::new(Flash::new(&Part::find(part).unwrap(), &settings, Wiring::LIVE).unwrap())
}

/// Runs flashrom in `folder`, and returns what it printed.
fn flashrom(programmer: &mut Programmer, folder: &Path, arguments: &[&str]) -> String {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    listener.set_nonblocking(true).unwrap();
    let log = File::create(folder.join("log")).unwrap();
    let mut child = Command::new("flashrom")
        .env("PATH", format!("{}:/usr/sbin", env::var("PATH").unwrap()))
        .args(["-p", &format!("serprog:ip={}", listener.local_addr().unwrap())])
        .args(arguments)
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
    child.wait().unwrap();
    let output = fs::read_to_string(folder.join("log")).unwrap();
    served.unwrap_or_else(|error| panic!("{error}\n{output}"));
    output
}

fn noise(seed: u32, length: usize) -> Vec<u8> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    std::iter::successors(Some(seed), next).take(length).map(|state| (state >> 24) as u8).collect()
}

#[test]
fn writes_and_verifies_a_whole_chip_whose_every_sixteenth_page_differs() {
    let (folder, mut programmer) = (tempfile::tempdir().unwrap(), programmer("M45PE20", None));
    let (size, pages) = (256 << 10, 64);
    let mut image = noise(1, size);
    programmer.flash.write(0, &image).unwrap();
    for (seed, sixteen) in (2..).zip(image.chunks_mut(16 * 256)) {
        sixteen[..256].copy_from_slice(&noise(seed, 256));
    }
    fs::write(folder.path().join("image"), &image).unwrap();
    let output = flashrom(&mut programmer, folder.path(), &["-c", "M45PE20", "-w", "image"]);
    assert!(output.contains("VERIFIED"), "{output}");
    assert!(programmer.flash.dump(ImageFormat::Raw).unwrap() == image);
    assert_eq!(programmer.reports, []);
    assert_eq!(programmer.opcodes[&PAGE_PROGRAM], pages);
    assert_eq!(programmer.flash.wear().len() as u32, pages);
    assert!(programmer.opcodes[&READ_STATUS] > 3 * pages, "it never found the flash busy");
}

/// Has flashrom find a chip by its identity and write two pages amid other data, across the 16 MiB
/// line if the chip has one. Returns what it printed, and whether the array is then as it should be.
fn write_region(programmer: &mut Programmer, chip: &str) -> (String, bool) {
    let (folder, size) = (tempfile::tempdir().unwrap(), programmer.flash.part().size());
    let start: u32 = if size > 16 << 20 { 0xFF_FF00 } else { 0x1_0100 };
    let (mut expected, new) = (noise(1, 0x400), noise(2, 0x200));
    programmer.flash.write(start - 0x100, &expected).unwrap();
    expected[0x100..0x300].copy_from_slice(&new);

    let image = File::create(folder.path().join("image")).unwrap();
    image.set_len(size.into()).unwrap();
    image.write_all_at(&new, start.into()).unwrap();
    let layout = format!("{start:08x}:{:08x} firmware\n", start + 0x1FF);
    fs::write(folder.path().join("layout"), layout).unwrap();
    let arguments = ["-c", chip, "-l", "layout", "-i", "firmware", "-N", "-w", "image"];
    let output = flashrom(programmer, folder.path(), &arguments);
    let read = |address, length| programmer.flash.read(address, length).unwrap();
    (output, read(start - 0x100, 0x400) == expected && read(0, 0x200) == [0xFF; 0x200])
}

/// Block-protect bits start set, where the part has them.
fn assert_region_is_written(part: &str, chip: &str) {
    let status = (!["M45PE40", "SST26VF032B"].contains(&part)).then_some(0x1C);
    let mut programmer = programmer(part, status);
    let (output, is_right) = write_region(&mut programmer, chip);
    assert!(
        is_right && output.contains("VERIFIED") && !output.contains("FAILED"),
        "{part}: {output}"
    );
    assert_eq!(programmer.reports, [], "{part}");
    if status.is_some() {
        let writes = programmer.opcodes[&WRITE_STATUS];
        assert_eq!(writes, 2, "it lifts the {part}'s protection, and restores it");
    }
}

/// flashrom erases with 21h, which only the N25Q256A's line items with a RESET pin have (Table 18,
/// note 15). They share their identity with this one.
#[test]
fn is_caught_sending_the_n25q256a11_an_erase_that_it_lacks() {
    let mut programmer = programmer("N25Q256A11", None);
    let (output, is_right) = write_region(&mut programmer, "N25Q256..1E");
    assert!(!is_right && output.contains("ERASE FAILED"), "{output}");
    assert_eq!(programmer.reports[0], ("unknown-write", 0x21));
}

/// flashrom sleeps for a second at its start, so these run side by side.
#[test]
fn writes_and_verifies_a_region_of_each_part_that_it_knows() {
    thread::scope(|scope| {
        for (part, chip) in CHIPS {
            scope.spawn(move || assert_region_is_written(part, chip));
        }
    });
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
        let output = flashrom(&mut programmer, folder.path(), &["--flash-name"]);
        assert!(output.contains(&format!("name=\"{chip}\"")), "{output}");
        programmer.reports.sort_unstable();
        programmer.reports.dedup();
        assert_eq!(programmer.reports, expected, "{part}");
    }
}

#[test]
fn understands_the_generated_sfdp_table() {
    let (folder, mut programmer) = (tempfile::tempdir().unwrap(), programmer("W25Q128JV", None));
    let output = flashrom(&mut programmer, folder.path(), &["-VV", "--flash-name"]);
    for line in [
        "Flash chip size is 16384 kB",
        "4096 x 4096 B with opcode 0x20",
        "512 x 32768 B with opcode 0x52",
        "256 x 65536 B with opcode 0xd8",
    ] {
        assert!(output.contains(line), "no {line:?} in {output}");
    }
}
