//! Lists the part files, so that adding a part is adding a file.

use std::path::Path;
use std::{env, fs, io};

/// A Rust array of each TOML file in a folder, as its stem and its text.
fn listing(folder: &str) -> io::Result<String> {
    let mut stems = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        stems.extend(name.strip_suffix(".toml").map(str::to_owned));
    }
    stems.sort();
    let row = |stem: &String| {
        let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{folder}/{stem}.toml\")");
        format!("({stem:?}, include_str!({path})),")
    };
    Ok(format!("&[{}]", stems.iter().map(row).collect::<String>()))
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=parts");
    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&out).join("parts.rs"), listing("parts")?)?;
    fs::write(Path::new(&out).join("families.rs"), listing("parts/families")?)
}
