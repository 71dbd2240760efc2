//! Completes the shell's commands, the names in the documents, and functions.

use std::cell::RefCell;
use std::collections::BTreeSet;

use rustyline::completion::Completer;
use scrubjay::{Database, NodeKind, Schema, SchemaPath};

use super::COMMANDS;

pub struct Names {
    database: Database,
    /// The schema as of a commit.
    schema: RefCell<Option<(u64, Schema)>>,
}

impl Names {
    pub fn new(database: Database) -> Names {
        Names { database, schema: RefCell::default() }
    }

    /// The names that start with `word` and fit after `before`.
    fn stored(&self, before: &str, word: &str) -> scrubjay::Result<BTreeSet<String>> {
        let snapshot = self.database.snapshot()?;
        let known = self.schema.take().filter(|(commit, _)| *commit == snapshot.commit());
        let schema = known.map_or_else(|| snapshot.schema(), |(_, schema)| Ok(schema))?;
        let (before, kind) = match before.strip_suffix('@').or(before.strip_suffix("attribute::")) {
            Some(before) => (before, NodeKind::Attribute),
            None => (before, NodeKind::Element),
        };
        let parent = before.strip_suffix(['/', '[']).map(|step| &step[word_start(step)..]).filter(|it| !it.is_empty());
        let matching = |parent: Option<&str>| {
            let parent_name = |path: &SchemaPath| path.parent.map(|index| schema.paths()[index].name.to_string());
            let paths = schema.paths().iter().filter(|path| path.kind == kind);
            let paths = paths.filter(|path| parent.is_none() || parent_name(path).as_deref() == parent);
            paths.map(|path| path.name.to_string()).filter(|name| name.starts_with(word)).collect::<BTreeSet<_>>()
        };
        let names = Some(matching(parent)).filter(|names| !names.is_empty()).unwrap_or_else(|| matching(None));
        self.schema.replace(Some((snapshot.commit(), schema)));
        Ok(names)
    }
}

/// Where the name that ends `text` starts. An axis before it is no part of it.
fn word_start(text: &str) -> usize {
    let start = text.trim_end_matches(|c: char| c.is_alphanumeric() || "-_.:".contains(c)).len();
    text[start..].rfind("::").map_or(start, |axis| start + axis + 2)
}

impl Completer for Names {
    type Candidate = String;

    fn complete(&self, line: &str, end: usize, _: &rustyline::Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let start = word_start(&line[..end]);
        let (before, word) = line[..end].split_at(start);
        if before.is_empty() && word.starts_with(':') {
            let commands = COMMANDS.iter().map(|command| command.0).filter(|name| name.starts_with(word));
            return Ok((start, commands.map(String::from).collect()));
        } else if before.ends_with('$') {
            return Ok((start, Vec::new()));
        }
        let mut names = self.stored(before, word).unwrap_or_default();
        // After a slash a function is rare, so it is offered there only if no name fits.
        if !word.is_empty() && !before.ends_with('@') && (names.is_empty() || !before.ends_with(['/', ':'])) {
            let functions = scrubjay_query::inspect::function_names().filter(|name| name.starts_with(word));
            names.extend(functions.map(|name| format!("{name}(")));
        }
        Ok((start, names.into_iter().collect()))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Names {}

impl rustyline::validate::Validator for Names {}

impl rustyline::Helper for Names {}
