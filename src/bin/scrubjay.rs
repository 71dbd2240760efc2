//! The `scrubjay` command.

fn main() -> std::process::ExitCode {
    scrubjay::run_command(std::env::args_os()).into()
}
