//! The `scrubjay` command. It is built on the library's public API, and lives in the library so that the
//! Python package can run it too.

mod commands;
mod failure;
mod output;
mod query_flags;
mod reading;
mod session;
mod terminal;
mod trace;
mod units;

use std::ffi::OsString;

use clap::Parser;

const EXAMPLES: &str = "\
Examples:
  scrubjay schema dump.xml.gz                          See what a file holds
  scrubjay query dump.xml.gz 'count(//record)'         Ask it one thing
  scrubjay load library.sj books/                      Keep it for many questions
  scrubjay query library.sj '//book[price > 50]/title'
  scrubjay shell library.sj                            Explore it

Results go to standard output and all else to standard error.
The exit code is 0 on success, 1 on an error and 2 on wrong usage.";

/// An XML database that remembers the work its queries have done
#[derive(Parser)]
#[command(name = "scrubjay", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
}

/// Takes the program's name and its arguments, and returns the exit code. Wrong usage ends the process.
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    trace::show_on_stderr();
    match Arguments::parse_from(arguments).command.run() {
        Ok(()) => 0,
        Err(failure) if failure.is_closed_pipe() => 0,
        Err(failure) => {
            failure.report();
            1
        }
    }
}
