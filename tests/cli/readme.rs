//! The README's commands, run as they are written. Its Rust example is a doctest.

use std::path::Path;
use std::process::Command;

const README: &str = include_str!("../../README.md");

pub fn blocks(page: &'static str, language: &str) -> impl Iterator<Item = &'static str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// Runs a line in a folder that has the examples, with the binary under test on the path.
pub fn run(folder: &Path, line: &str) -> String {
    let binary = Path::new(env!("CARGO_BIN_EXE_scrubjay")).parent().unwrap();
    let path = format!("{}:{}", binary.display(), std::env::var("PATH").unwrap());
    let output = Command::new("sh").args(["-c", line]).env("PATH", path).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// What is reused, and so how much, depends on how long things took.
fn without_time(reply: &str) -> serde_json::Value {
    let mut reply: serde_json::Value = serde_json::from_str(reply).unwrap();
    reply["reuse"] = (reply["reuse"] != "none").into();
    reply["saved_micros"] = (reply["saved_micros"] != 0.0).into();
    reply["micros"].take();
    reply["support"].take();
    reply
}

pub fn folder_with_examples() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"), folder.path().join("examples"))
        .unwrap();
    std::fs::create_dir(folder.path().join("target")).unwrap();
    folder
}

#[test]
fn the_commands_run_and_print_what_is_shown() {
    let folder = folder_with_examples();
    let lines = blocks(README, "sh").flat_map(str::lines).filter(|line| line.starts_with("scrubjay "));
    let printed: String = lines.map(|line| run(folder.path(), line)).collect();
    assert!(printed.contains("wingspan") && printed.contains("<name>Pinyon jay</name>"), "{printed}");

    let (commands, shown): (Vec<_>, Vec<_>) =
        blocks(README, "console").flat_map(str::lines).partition(|line| line.starts_with("$ "));
    let printed: String = commands.iter().map(|line| run(folder.path(), &line[2..])).collect();
    let replies: Vec<_> = printed.lines().map(without_time).collect();
    assert_eq!(replies, shown.into_iter().map(without_time).collect::<Vec<_>>());
    assert!(replies[1]["reuse"] == true && replies[1]["saved_micros"] == true);
}
