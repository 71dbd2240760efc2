//! Holds the crate's modules to the order of stages in the table at the top of `src/lib.rs`.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

/// The stage whose modules may use each other.
const EVALUATOR: u32 = 6;
/// Modules of `scrubjay-model` that the crate imports at its root. They come before every stage.
const OF_THE_MODEL: [&str; 5] = ["node", "runtime", "serialize", "types", "value"];

/// The stage of each module in the table.
fn stages(lib: &str) -> HashMap<&str, u32> {
    let rows = lib.lines().filter_map(|line| line.strip_prefix("//! |"));
    rows.filter_map(|row| {
        let mut cells = row.split('|');
        let stage = cells.next()?.trim().parse().ok()?;
        Some((cells.next()?.trim_matches([' ', '`', '[', ']']), stage))
    })
    .collect()
}

fn files_below(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files_below(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

/// The names that a line of `file`, which is relative to `src`, takes from the crate's root. A group such as
/// `crate::{a, b}` gives the empty name, which no stage allows.
fn names_from_root<'a>(file: &Path, line: &'a str) -> Vec<&'a str> {
    let depth = file.components().count() - usize::from(file.ends_with("mod.rs"));
    let code = if line.trim_start().starts_with("//") { "" } else { line };
    let first_name = |rest: &'a str| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or("");
    let roots = ["crate::".to_owned(), "super::".repeat(depth)];
    let rests = roots.iter().flat_map(|root| code.split(root.as_str()).skip(1));
    // A file's own `mod tests` imports the file with `use super::*`.
    rests.filter(|rest| !rest.starts_with('*')).map(first_name).collect()
}

/// The names in the text of `file` that its stage may not use.
fn faults(stages: &HashMap<&str, u32>, file: &Path, text: &str) -> Vec<String> {
    let module = file.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
    let own = *stages.get(module).unwrap_or_else(|| panic!("the table in lib.rs has no row for `{module}`"));
    let is_allowed = |name: &str| {
        let is_earlier = stages.get(name).is_some_and(|&stage| stage < own || (stage, own) == (EVALUATOR, EVALUATOR));
        is_earlier || name == module || OF_THE_MODEL.contains(&name)
    };
    let mut faults = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let forbidden = names_from_root(file, line).into_iter().filter(|name| !is_allowed(name));
        faults.extend(forbidden.map(|name| format!("{}:{number} uses `{name}`", file.display())));
    }
    faults
}

#[test]
fn each_module_uses_only_earlier_stages() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let stages = stages(include_str!("../src/lib.rs"));
    let mut found = Vec::new();
    // Unit tests run whole queries, and so use every stage.
    for path in files_below(&src).iter().filter(|path| !path.ends_with("lib.rs") && !path.ends_with("tests.rs")) {
        found.extend(faults(&stages, path.strip_prefix(&src).unwrap(), &fs::read_to_string(path).unwrap()));
    }
    assert!(found.is_empty(), "against the order in lib.rs:\n{}", found.join("\n"));
}

#[test]
fn a_use_against_the_order_is_found() {
    let stages = stages(include_str!("../src/lib.rs"));
    for (file, line, expected) in [
        ("ir/path.rs", "use crate::analysis::focus_use;", 1),
        ("ir/path.rs", "super::super::eval::execute(crate::functions::FAMILIES)", 2),
        ("ir/mod.rs", "use super::optimize::optimize;", 1),
        ("eval/call.rs", "use crate::{Program, prepare};", 1),
        ("inspect.rs", "use crate::program::prepare;", 1),
        ("eval/call.rs", "use crate::lift::Joined;", 0),
        ("eval/call.rs", "use super::Frame;", 0),
    ] {
        assert_eq!(faults(&stages, Path::new(file), line).len(), expected, "{file}: {line}");
    }
}
