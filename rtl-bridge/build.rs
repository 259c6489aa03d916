//! Compiles the C++ side of the shim.

fn main() {
    cxx_build::bridge("src/cxx_shim/mod.rs")
        .file("src/cxx_shim/model.cpp")
        .include("include")
        .std("c++17")
        // Only for the linters: a newer compiler's new warning must not stop a user's build.
        .warnings_into_errors(std::env::var_os("CLIPPY_ARGS").is_some())
        .compile("norvip-cxx");
    for source in ["src/cxx_shim/mod.rs", "src/cxx_shim/model.cpp", "include"] {
        println!("cargo::rerun-if-changed={source}");
    }
}
