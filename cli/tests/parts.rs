//! Searching the built-in parts, and making one from an SFDP table.

use std::process::Command;

/// The exit status, and the standard output or else the error.
fn parts(arguments: &[&str]) -> (i32, String) {
    let output =
        Command::new(env!("CARGO_BIN_EXE_norvip")).arg("parts").args(arguments).output().unwrap();
    let text = if output.status.success() { output.stdout } else { output.stderr };
    (output.status.code().unwrap(), String::from_utf8(text).unwrap())
}

#[test]
fn a_part_is_found_by_name_vendor_size_or_identity() {
    for wish in [
        &["--vendor", "WINBOND"][..],
        &["--size", "128 Mbit"],
        &["--size", "128Mb"],
        &["--identity", "0xEF 0x40 0x18 0x00"],
        &["--identity", "ef", "--size", "16MB"],
        &["16mib"],
        &["EF4018"],
        &["w25q"],
    ] {
        let (status, list) = parts(wish);
        let row = list.lines().find(|row| row.starts_with("W25Q128JV "));
        let cells: Vec<_> = row.unwrap_or_default().split_whitespace().take(8).collect();
        assert_eq!(cells.join(" "), "W25Q128JV Winbond 16 MiB quad SPI 133MHz EF4018", "{wish:?}");
        assert!(status == 0 && !list.contains("M45PE20"), "{wish:?}: {list}");
    }
}

#[test]
fn a_search_that_finds_nothing_says_what_to_do() {
    for (wish, words) in [
        (&["--vendor", "Acme"][..], "Winbond"),
        (&["--vendor", "Winbond", "--size", "512KiB"], "--from-sfdp"),
        (&["--size", "big"], "such as 16MiB"),
        (&["--identity", "EF4"], "such as EF4018"),
        (&["--from-sfdp", "none.bin"], "none.bin"),
        (&["W25Q128JW"], "W25Q128JV"),
    ] {
        let (status, message) = parts(wish);
        assert!(status == 2 && message.contains(words), "{wish:?}: {message}");
    }
}

#[test]
fn the_name_on_the_datasheet_finds_a_part_too() {
    for (vendor, part) in [("numonyx", "M45PE20-75"), ("Spansion", "S25FL512S"), ("sst", "SST26")] {
        let (_, list) = parts(&[vendor]);
        assert!(list.contains(part) && !list.contains("W25Q"), "{list}");
    }
}

#[test]
fn a_part_file_from_an_sfdp_table_loads_and_lists_what_it_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let [dump, file] = ["dump.txt", "mine.toml"].map(|name| folder.path().join(name));
    // The header, and a basic table of two words: 4 KiB erases, and 8 Mbit.
    std::fs::write(&dump, "53464450000100ff 00000102100000ff\ne52080ff ffff7f00\n").unwrap();
    let (_, text) = parts(&["--from-sfdp", dump.to_str().unwrap(), "--identity", "123456"]);
    let piped = Command::new(env!("CARGO_BIN_EXE_norvip"))
        .args(["parts", "--from-sfdp", "-", "--identity", "123456"])
        .stdin(std::fs::File::open(&dump).unwrap())
        .output();
    assert_eq!(piped.unwrap().stdout, text.as_bytes());
    std::fs::write(&file, text).unwrap();
    let (_, details) = parts(&[file.to_str().unwrap()]);
    let (modelled, lacking) = details.split_once("Not modelled").expect(&details);
    assert!(modelled.contains("1 MiB, identity 12 34 56") && modelled.contains("20h"), "{details}");
    assert!(lacking.contains("98h") && lacking.contains("cautious set"), "{details}");
}
