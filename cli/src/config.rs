//! `norvip config`: where the files that simulators need are installed.

use std::env;
use std::path::PathBuf;

/// What to print. Several answers are joined by spaces.
#[derive(Debug, clap::Args)]
#[group(required = true)]
pub(crate) struct Config {
    /// The SystemVerilog source of the flash modules
    #[arg(long)]
    sv: bool,
    /// The folder of the Icarus Verilog module, for `vvp -M`
    #[arg(long)]
    vpi_dir: bool,
    /// Compiler flags for the C++ header
    #[arg(long)]
    cflags: bool,
    /// What to link into a Verilator program
    #[arg(long)]
    libs: bool,
    /// The folder of the CMake package, for `-Dnorvip_DIR`
    #[arg(long)]
    cmake_dir: bool,
    /// The folder of the FuseSoC core, for `fusesoc --cores-root`
    #[arg(long)]
    core_dir: bool,
}

impl Config {
    /// The line to print, or why there is none.
    pub(crate) fn answer(&self) -> Result<String, String> {
        let home = home()?;
        // Whether it is asked for, the text before the path, the path, and the file it must hold.
        let answers = [
            (self.sv, "", "sv/norvip.sv", "sv/norvip.sv"),
            (self.vpi_dir, "", "lib", "lib/norvip.vpi"),
            (self.cflags, "-I", "include", "include/norvip.hpp"),
            (self.libs, "", "lib/libnorvip.a", "lib/libnorvip.a"),
            (self.cmake_dir, "", "cmake", "cmake/norvip-config.cmake"),
            (self.core_dir, "", "", "norvip.core"),
        ];
        let mut words = Vec::new();
        for (_, flag, path, file) in answers.into_iter().filter(|answer| answer.0) {
            if !home.join(file).is_file() {
                return Err(format!(
                    "{} holds no {file}\n  help: install norvip with pip, or run `make` in its \
                     checkout; NORVIP_HOME names another install folder",
                    home.display()
                ));
            }
            words.push(format!("{flag}{}", home.join(path).display()));
        }
        Ok(words.join(" "))
    }
}

/// The install folder: `NORVIP_HOME`, which the Python package sets, or the one around this program.
fn home() -> Result<PathBuf, String> {
    if let Some(home) = env::var_os("NORVIP_HOME").filter(|home| !home.is_empty()) {
        return std::path::absolute(home).map_err(|error| format!("NORVIP_HOME: {error}"));
    }
    let program = env::current_exe()
        .and_then(|program| program.canonicalize())
        .map_err(|error| format!("cannot tell where norvip is installed: {error}"))?;
    // A program in a checkout's target/release belongs with what `make` staged there.
    let staged = program.ancestors().nth(3).map(|checkout| checkout.join("build/install"));
    let around = program.ancestors().nth(2).unwrap_or(&program);
    Ok(match staged {
        Some(staged) if !around.join("sv").is_dir() && staged.is_dir() => staged,
        _ => around.to_owned(),
    })
}
