//! What the commands add to the library's queries: the documents' prefixes, and hints.

use std::path::Path;
use std::time::{Duration, Instant};

use scrubjay::{Answer, Database, Hint, Name, NodeKind, Query, Stream};

use crate::cli::failure::Outcome;
use crate::cli::query_flags::{QueryFlags, read_text};
use crate::cli::terminal::{HINT, printable, say};

/// Runs queries on one database. One that uses a prefix without binding it gets the documents' prefixes.
pub struct Session {
    pub database: Database,
}

/// A query that has been answered.
pub struct Run {
    /// With any prefixes that were bound for it.
    pub query: Query,
    pub answer: Answer,
    /// From the query's text to its whole sequence.
    pub time: Duration,
}

impl Session {
    pub fn new(database: Database) -> Session {
        Session { database }
    }

    pub fn run(&self, mut query: Query) -> scrubjay::Result<Run> {
        let snapshot = self.database.snapshot()?;
        let (answer, time) = snapshot.with_declared_prefixes(&mut query, |query| {
            let start = Instant::now();
            Ok((snapshot.run(query)?, start.elapsed()))
        })?;
        Ok(Run { query, answer, time })
    }

    /// It also returns the query, with any prefixes that were bound for it.
    pub fn stream(&self, mut query: Query) -> scrubjay::Result<(Stream, Query)> {
        let snapshot = self.database.snapshot()?;
        let stream = snapshot.with_declared_prefixes(&mut query, |query| snapshot.stream(query))?;
        Ok((stream, query))
    }

    pub fn prepared(&self, mut query: Query) -> scrubjay::Result<Query> {
        self.database.snapshot()?.with_declared_prefixes(&mut query, |query| query.clone().prepare())
    }

    /// The queries in a file, or in standard input for `-`, with their lines' numbers.
    pub fn read_workload(&self, path: &Path, flags: &QueryFlags) -> Outcome<Vec<(usize, Query)>> {
        let snapshot = self.database.snapshot()?;
        let with_prefixes = |(number, line)| {
            let mut query = flags.query(line);
            // The caller meets any error again when it runs the query, and reports it with the line's number.
            _ = snapshot.with_declared_prefixes(&mut query, |query| query.clone().prepare());
            (number, query)
        };
        Ok((1..).zip(read_text(path)?.lines()).filter(|(_, line)| !line.trim().is_empty()).map(with_prefixes).collect())
    }

    /// Tells of each name in the query that matches nothing but is close to one that does.
    /// `flag` is how the user would write an option here, such as `--` or `:`.
    pub fn give_hints(&self, query: &Query, is_empty: bool, flag: &str) -> scrubjay::Result<()> {
        let snapshot = self.database.snapshot()?;
        if snapshot.may_lack_includes(query, is_empty)? {
            say(&format!(
                "{HINT}hint{HINT:#}: the XML has xi:include elements, whose content is read only with --xinclude"
            ));
        }
        let mut hints = snapshot.hints(query)?;
        // One default namespace usually mends every name, so it is offered once.
        hints.dedup_by(|a, b| is_namespace_fault(a) && is_namespace_fault(b) && same_namespaces(a, b));
        for hint in hints {
            say(&format!("{HINT}hint{HINT:#}: {}", printable(&self.word(&hint, flag)?)));
        }
        Ok(())
    }

    fn word(&self, hint: &Hint, flag: &str) -> scrubjay::Result<String> {
        let Hint { kind, written, found, found_kind, .. } = hint;
        let (noun, local) = (if *kind == NodeKind::Attribute { "attribute" } else { "element" }, written.local());
        let at = if *found_kind == NodeKind::Attribute { "@" } else { "" };
        let spelled = format!("{at}{}", self.spell(found, written)?);
        if !is_namespace_fault(hint) {
            return Ok(format!("no {noun} is named '{local}'; did you mean '{spelled}'?"));
        }
        let place = |name: &Name| match name.namespace() {
            "" => "no namespace".to_owned(),
            uri => format!("the namespace {uri}"),
        };
        let fix = match (kind, found.namespace()) {
            (NodeKind::Element, uri) if !uri.is_empty() => format!("write {spelled}, or use {flag}default-ns {uri}"),
            _ => format!("write {spelled}"),
        };
        Ok(format!(
            "the query looks for the {noun} '{local}' in {}, but it is in {}; {fix}",
            place(written),
            place(found)
        ))
    }

    /// How to write a stored name in place of another.
    fn spell(&self, name: &Name, instead_of: &Name) -> scrubjay::Result<String> {
        let prefixes = self.database.snapshot()?.declared_prefixes()?;
        let declared = prefixes.iter().find(|(_, uri)| *uri == name.namespace());
        Ok(match declared {
            Some((prefix, _)) => format!("{prefix}:{}", name.local()),
            None if name.namespace() == instead_of.namespace() => name.local().into(),
            None => format!("*:{}", name.local()),
        })
    }
}

fn is_namespace_fault(hint: &Hint) -> bool {
    hint.kind == hint.found_kind && hint.written.local() == hint.found.local()
}

fn same_namespaces(a: &Hint, b: &Hint) -> bool {
    (a.kind, a.written.namespace(), a.found.namespace()) == (b.kind, b.written.namespace(), b.found.namespace())
}
