//! Lays out what simulators need in `OUT_DIR/share`, from where maturin takes it into the wheel.

use std::io;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let bridge = Path::new("../rtl-bridge");
    let share = out.join("share");
    if share.exists() {
        fs::remove_dir_all(&share)?;
    }
    for name in ["include", "sv", "vhdl", "cmake"] {
        let (source, target) = (bridge.join(name), share.join(name));
        println!("cargo::rerun-if-changed={}", source.display());
        fs::create_dir_all(&target)?;
        for file in fs::read_dir(&source)? {
            let file = file?;
            fs::copy(file.path(), target.join(file.file_name()))?;
        }
    }
    println!("cargo::rerun-if-changed=../rtl-bridge/norvip.core");
    fs::copy(bridge.join("norvip.core"), share.join("norvip.core"))?;

    let built = match dependencies(&out) {
        Some(folder) => folder,
        None => build_bridge(&out)?,
    };
    let library = share.join("lib");
    fs::create_dir_all(&library)?;
    let module = format!("libnorvip_bridge{}", env::consts::DLL_SUFFIX);
    symlink(built.join("libnorvip_bridge.a"), library.join("libnorvip.a"))?;
    symlink(built.join(module), library.join("norvip.vpi"))
}

/// The folder in which this very build leaves the bridge's libraries, since the extension depends
/// on it. They may not be there yet, but are by the time the wheel is packed.
fn dependencies(out: &Path) -> Option<PathBuf> {
    let build = out.ancestors().nth(2).filter(|path| path.ends_with("build"))?;
    Some(build.with_file_name("deps")).filter(|folder| folder.is_dir())
}

/// Builds the bridge a second time, for a cargo that arranges its folders in another way.
fn build_bridge(out: &Path) -> io::Result<PathBuf> {
    for input in ["../vip", "../waves", "../rtl-bridge", "../Cargo.lock"] {
        println!("cargo::rerun-if-changed={input}");
    }
    let triple = env::var("TARGET").expect("cargo sets TARGET");
    let folder = out.join("bridge");
    let status = Command::new(env::var_os("CARGO").expect("cargo sets CARGO"))
        .args(["build", "--release", "--package=norvip-bridge"])
        .args(["--target", &triple, "--target-dir"])
        .arg(&folder)
        .env("CARGO_BUILD_BUILD_DIR", &folder)
        .status()?;
    if !status.success() {
        return Err(io::Error::other("cargo could not build norvip-bridge"));
    }
    Ok(folder.join(triple).join("release"))
}
