//! The `norvip` command.

fn main() -> std::process::ExitCode {
    norvip_cli::run(std::env::args_os()).into()
}
