//! The `console` blocks of the manual, run as they are written. A line that is only `…` stands for any lines.

use std::path::Path;
use std::process::Command;

use regex::Regex;

/// The commands of a page, each with what it is shown to print.
fn examples(page: &str) -> Vec<(&str, &str)> {
    let blocks = page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("console"));
    blocks.flat_map(|block| block.split("\n$ ").skip(1)).map(split_command).collect()
}

/// A command goes on after a backslash, and for as long as a quotation in it is open.
fn split_command(example: &str) -> (&str, &str) {
    let is_whole = |command: &str| command.matches('\'').count().is_multiple_of(2) && !command.ends_with('\\');
    let end = example.match_indices('\n').map(|(at, _)| at).find(|&at| is_whole(&example[..at]));
    end.map_or((example, ""), |end| (&example[..end], &example[end + 1..]))
}

/// Both outputs of a command, as a terminal would show them.
fn run(folder: &Path, command: &str) -> String {
    let binaries = Path::new(env!("CARGO_BIN_EXE_scrubjay")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let script = format!("exec 2>&1\n{}", command.replace("cargo run --release --", "scrubjay"));
    let output = Command::new("sh").args(["-c", &script]).env("PATH", path).current_dir(folder).output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{command}\n{printed}");
    printed
}

/// Leaves out times, and the kind and the amount of reuse, which follow from times. Whether there was any stays.
fn without_times(text: &str) -> String {
    let varying = [
        r"\b[0-9.]+( µs| ms|s)\b",
        r#""(micros|support)": [0-9.]+"#,
        r#""saved_micros": [0-9.]*[1-9][0-9.]*"#,
        r#"reuse"?: "?(exact|contained|overlap)"#,
    ];
    Regex::new(&varying.join("|")).unwrap().replace_all(text, "*").lines().map(|line| format!("{line}\n")).collect()
}

fn is_as_shown(printed: &str, shown: &str) -> bool {
    let lines = regex::escape(&without_times(shown)).replace("…\n", "(?:.*\n)*");
    Regex::new(&format!("^{lines}$")).unwrap().is_match(&without_times(printed))
}

/// Runs a page's commands in order, in a folder that is like a clone after a build.
fn check(page: &str) {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    std::os::unix::fs::symlink(root.join("examples"), folder.path().join("examples")).unwrap();
    std::fs::create_dir(folder.path().join("target")).unwrap();
    let text = std::fs::read_to_string(root.join(page)).unwrap();
    let examples = examples(&text);
    assert!(
        !examples.is_empty() && examples.len() == text.matches("\n$ ").count(),
        "{page} has commands that do not run"
    );
    for (command, shown) in examples {
        let printed = run(folder.path(), command);
        assert!(is_as_shown(&printed, shown), "$ {command}\n{printed}but {page} shows\n{shown}");
    }
}

#[test]
fn only_times_and_marked_gaps_may_differ() {
    assert!(is_as_shown("a\nb\nc\n1 item in 8.1s\n", "a\n…\n1 item in 0.2 ms"));
    assert!(!is_as_shown("a\nb\n", "a\n") && !is_as_shown("7 rows\n", "8 rows\n"));
    assert!(!is_as_shown(r#""reuse": "none""#, r#""reuse": "overlap""#));
    assert!(!is_as_shown(r#""saved_micros": 0.0"#, r#""saved_micros": 20.5"#));
}

#[test]
fn the_readme() {
    check("README.md");
}

#[test]
fn the_tutorial() {
    check("docs/tutorial.md");
}

#[test]
fn the_recipes() {
    check("docs/recipes.md");
}

#[test]
fn the_page_on_search() {
    check("docs/search.md");
}
