//! Searching the built-in parts.

use std::process::Command;

/// The exit status, and the standard output or else the error.
fn parts(arguments: &[&str]) -> (i32, String) {
    let output =
        Command::new(env!("CARGO_BIN_EXE_norvip")).arg("parts").args(arguments).output().unwrap();
    let text = if output.status.success() { output.stdout } else { output.stderr };
    (output.status.code().unwrap(), String::from_utf8(text).unwrap())
}

#[test]
fn a_part_is_found_by_vendor_size_or_identity() {
    for wish in [
        &["--vendor", "WINBOND"][..],
        &["--size", "16MiB"],
        &["--size", "128 Mbit"],
        &["--size", "128Mb"],
        &["--identity", "0xEF 0x40 0x18 0x00"],
        &["--identity", "ef", "--size", "16MB"],
        &["winbond"],
        &["16mib"],
        &["EF4018"],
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
