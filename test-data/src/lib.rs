//! Finds the public suites and data, which are not in the repository.

use std::io::Write;
use std::path::PathBuf;
use std::{env, io, thread};

/// CI sets this variable, so that no suite can drop out of it unnoticed.
const REQUIRED: &str = "REQUIRE_TEST_DATA";

/// The folder that an environment variable names. Without one, this says that the running test is
/// skipped, and the test should return: `let Some(qt3) = folder("QT3_DIR") else { return };`.
///
/// # Panics
///
/// If the variable names no folder, or if it is unset while `REQUIRE_TEST_DATA` is set.
#[track_caller]
pub fn folder(variable: &str) -> Option<PathBuf> {
    let value_of = |variable| env::var_os(variable).filter(|value| !value.is_empty());
    if let Some(folder) = value_of(variable).map(PathBuf::from) {
        assert!(folder.is_dir(), "{variable} is {}, which is not a folder", folder.display());
        return Some(folder);
    }
    assert!(value_of(REQUIRED).is_none(), "{variable} is not set, and {REQUIRED} forbids skipping this test");
    // The harness names each thread after its test. It hides what a passing test prints with
    // `eprintln!`, but not what is written to the stream itself.
    let notice = format!("\nSKIPPED {}: {variable} is not set\n", thread::current().name().unwrap_or("a test"));
    io::stderr().write_all(notice.as_bytes()).expect("cannot write to standard error");
    None
}
