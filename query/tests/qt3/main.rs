//! Conformance: the W3C QT3 suite from `QT3_DIR`, the W3C Full Text suite from `XQFTTS_DIR`, the W3C
//! Update suite from `XQUTS_DIR`, and Jaxen's XPath 1.0 cases from `JAXEN_DIR`.
//!
//! | Variable | Effect on the QT3 run |
//! |---|---|
//! | `QT3_SET`, `QT3_CASE` | Only the sets or cases whose names contain one of these comma-separated words |
//! | `QT3_VERBOSE` | Prints the query, the expected result and the outcome of every failure |
//! | `QT3_REPORT` | Writes the same to this file |
//! | `QT3_SHRINK` | Removes from `known-failures.txt` the cases that no longer fail |
//! | `QT3_PLAIN` | Turns the optimizer off |
//! | `QT3_SECONDS` | The time limit of a case; 300 by default |

mod assertions;
mod canonical;
mod catalog;
mod dependencies;
mod documents;
mod element;
mod environment;
mod jaxen;
mod known_failures;
mod report;
mod runner;
mod xqftts;
mod xquts;

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use known_failures::KnownFailures;
use runner::{Settings, Verdict};

/// Prints past the test harness's capture, so that a passing run shows its figures too.
fn say(text: &str) {
    writeln!(std::io::stdout(), "\n{text}").expect("cannot write to standard output");
}

fn own_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/qt3").join(name)
}

fn is_set(variable: &str) -> bool {
    env::var_os(variable).is_some_and(|value| !value.is_empty() && value != "0")
}

fn name_filter(variable: &str) -> impl Fn(&str) -> bool + use<> {
    let words = env::var(variable).unwrap_or_default();
    move |name: &str| words.split(',').any(|word| name.contains(word))
}

fn settings() -> Settings {
    let seconds = env::var("QT3_SECONDS").map_or(300, |text| text.parse().expect("QT3_SECONDS is not a number"));
    Settings { time_limit: Duration::from_secs(seconds), plain: is_set("QT3_PLAIN") }
}

#[test]
fn qt3() {
    let Some(folder) = scrubjay_test_data::folder("QT3_DIR") else { return };
    let cases = catalog::read(&folder, name_filter("QT3_SET"), name_filter("QT3_CASE"));
    assert!(!cases.is_empty(), "no case in {} matches", folder.display());
    let results = runner::run_all(&cases, settings());

    if let Some(path) = env::var_os("QT3_REPORT") {
        std::fs::write(path, report::failures(&results)).expect("cannot write QT3_REPORT");
    }
    if is_set("QT3_VERBOSE") {
        say(&report::failures(&results));
    }
    say(&report::summary(&results));

    let verdicts: Vec<_> = results.iter().map(|(case, verdict)| (case.id(), verdict)).collect();
    KnownFailures::read(own_file("known-failures.txt")).require(&verdicts);
}

/// The sample has a right and a wrong case for each assertion, named for the verdict it must get.
#[test]
fn the_runner_tells_right_from_wrong() {
    let cases = catalog::read(&own_file("sample"), |_| true, |_| true);
    assert!(!cases.is_empty());
    for (case, verdict) in runner::run_all(&cases, settings()) {
        let prefix = match verdict {
            Verdict::Pass => "pass-",
            Verdict::Fail(_) => "fail-",
            Verdict::Skip(_) => "skip-",
            Verdict::Crash(_) => "crash-",
        };
        assert!(case.name.starts_with(prefix), "{}: {verdict:?}", case.name);
    }
}
