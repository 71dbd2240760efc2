//! The flags of the commands that run queries, and what those commands add to the library: the
//! prefixes of the documents' roots, and hints.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use scrubjay::{
    Answer, CacheMode, Database, FileReading, Hint, Item, LoadOptions, Name, NodeKind, OpenOptions, Query, Sequence,
    Stream,
};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::reading::ReadFlags;
use crate::cli::terminal::{HINT, printable, say};
use crate::cli::units::{parse_bytes, parse_seconds};

/// XQuery binds these itself, and no document may change what they mean.
const PREDECLARED: [&str; 10] = ["xml", "xs", "xsi", "fn", "local", "math", "map", "array", "err", "output"];

#[derive(Clone, Copy, clap::ValueEnum)]
enum Cache {
    /// Keep nothing from one query to the next
    Off,
    /// Keep work until the process ends
    Memory,
    /// Also keep it in the database's folder
    Disk,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Cache")]
pub struct CacheFlags {
    /// Where the work of queries is kept
    #[arg(long, value_name = "MODE", default_value = "disk")]
    cache: Cache,
    /// The most memory for the cache [default: 64M]
    #[arg(long, value_name = "N", value_parser = parse_bytes)]
    cache_bytes: Option<usize>,
    /// The most room for the cache in the database's folder [default: 128M, and more for keyword indexes]
    #[arg(long, value_name = "N", value_parser = parse_bytes)]
    cache_disk_bytes: Option<usize>,
    /// Write no text, constant or result of a query to disk
    #[arg(long)]
    no_constants: bool,
    /// Mine recent queries for frequent patterns, and cache those
    #[arg(long)]
    mine_patterns: bool,
    /// Merge and split cached entries by the use of their prefixes
    #[arg(long)]
    count_prefixes: bool,
    /// Store and reuse whenever that is sound, whatever the cost
    #[arg(long)]
    reuse_always: bool,
}

impl CacheFlags {
    pub fn options(&self) -> OpenOptions {
        let options = OpenOptions::new().reuse_always(self.reuse_always).cache(match self.cache {
            Cache::Off => CacheMode::Off,
            Cache::Memory => CacheMode::Memory,
            Cache::Disk => CacheMode::Disk,
        });
        let options = options.record_constants(!self.no_constants);
        let options = options.mine_patterns(self.mine_patterns).count_prefixes(self.count_prefixes);
        let options =
            self.cache_disk_bytes.into_iter().fold(options, |options, it| options.cache_disk_bytes(it as u64));
        self.cache_bytes.into_iter().fold(options, OpenOptions::cache_bytes)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Query")]
pub struct QueryFlags {
    /// Bind a variable. Its value is untyped: to compare it with nodes as a number, write number($NAME)
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = parse_binding)]
    pub variables: Vec<(String, String)>,
    /// Bind a prefix. Those on which the documents agree are bound already
    #[arg(long = "ns", value_name = "PREFIX=URI", value_parser = parse_binding)]
    pub namespaces: Vec<(String, String)>,
    /// The namespace of element names that have no prefix
    #[arg(long, value_name = "URI")]
    pub default_ns: Option<String>,
    /// Read the query, and convert its operands, as XPath 1.0 does
    #[arg(long)]
    pub xpath1: bool,
    /// Stop a query after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Stop a query whose values take more memory [default: 4G]
    #[arg(long, value_name = "N", value_parser = parse_bytes)]
    pub memory_limit: Option<usize>,
    /// The most threads for one query [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<std::num::NonZeroUsize>,
    /// Let queries read no local file
    #[arg(long)]
    no_files: bool,
    /// Let queries read environment variables
    #[arg(long)]
    allow_env: bool,
    /// Set by a command that has flags for reading XML.
    #[arg(skip)]
    pub file_reading: Option<FileReading>,
}

pub fn parse_binding(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected a name, '=' and a value")?;
    Ok((name.trim().into(), value.into()))
}

impl QueryFlags {
    /// XPath 1.0 writes a number with no exponent, and calls an infinite one `Infinity`.
    pub fn shown(&self, items: &Sequence) -> Sequence {
        let only = items.get(0).filter(|item| self.xpath1 && items.len() == 1 && item.type_name() == "xs:double");
        match only.and_then(|item| item.as_f64()) {
            Some(number) if number.is_infinite() => if number > 0.0 { "Infinity" } else { "-Infinity" }.into(),
            Some(number) if !(1e-6..1e6).contains(&number.abs()) => (number + 0.0).to_string().into(),
            _ => items.clone(),
        }
    }

    /// Beside a node, a variable from the command line compares as text, so "9" is above "10".
    pub fn hint_at_text_comparisons(&self, query: &str) {
        let tight: String = query.split_whitespace().collect();
        for (name, _) in self.variables.iter().filter(|(_, value)| !self.xpath1 && value.parse::<f64>().is_ok()) {
            let follows_name = |before: &str| before.ends_with(|c: char| c.is_alphabetic() || c == '.');
            let orders = |before: &str| before.trim_end_matches('=').strip_suffix(['<', '>']).is_some_and(follows_name);
            if tight.match_indices(&format!("${name}")).any(|(at, _)| orders(&tight[..at]))
                && !query.contains("external")
            {
                say(&format!(
                    "{HINT}hint{HINT:#}: beside a node, ${name} compares as text; for a number, write number(${name})"
                ));
            }
        }
    }

    pub fn query(&self, text: &str) -> Query {
        let mut query = self.limit(Query::new(text).xpath1(self.xpath1));
        query = self.default_ns.iter().fold(query, Query::default_namespace);
        query = self.namespaces.iter().fold(query, |query, (prefix, uri)| query.namespace(prefix, uri));
        self.variables.iter().fold(query, |query, (name, value)| query.bind(name, Item::untyped(value)))
    }

    /// Sets what a query may read and use.
    pub fn limit(&self, query: Query) -> Query {
        let query = query.allow_files(!self.no_files).allow_environment(self.allow_env);
        static BY_DEFAULT: LazyLock<FileReading> =
            LazyLock::new(|| ReadFlags::default().for_queries(&LoadOptions::new()));
        let query = query.file_reading(self.file_reading.as_ref().unwrap_or(&BY_DEFAULT).clone());
        let query = query.threads(self.threads.map_or(0, usize::from));
        let query = self.timeout.into_iter().fold(query, Query::time_limit);
        self.memory_limit.into_iter().fold(query, Query::memory_limit)
    }
}

/// Runs queries on one database.
pub struct Session {
    pub database: Database,
    /// The documents' prefixes as of a commit.
    prefixes: Option<(u64, BTreeMap<String, String>)>,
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
        Session { database, prefixes: None }
    }

    /// A query that uses an unbound prefix is run again with the documents' prefixes. Other queries
    /// never pay for finding them.
    pub fn run(&mut self, query: Query) -> scrubjay::Result<Run> {
        match self.timed(query) {
            Err((error, query)) if error.code() == Some("XPST0081") => {
                let query = self.with_declared_prefixes(query)?;
                self.timed(query)
            }
            outcome => outcome,
        }
        .map_err(|(error, _)| error)
    }

    /// Like [`run`](Self::run). It also returns the query, with any prefixes that were bound for it.
    pub fn stream(&mut self, query: Query) -> scrubjay::Result<(Stream, Query)> {
        match self.database.stream(&query) {
            Err(error) if error.code() == Some("XPST0081") => {
                let query = self.with_declared_prefixes(query)?;
                Ok((self.database.stream(&query)?, query))
            }
            stream => Ok((stream?, query)),
        }
    }

    /// The query compiled, with the documents' prefixes if it needs them.
    pub fn prepared(&mut self, query: Query) -> scrubjay::Result<Query> {
        match query.clone().prepare() {
            Err(error) if error.code() == Some("XPST0081") => self.with_declared_prefixes(query)?.prepare(),
            prepared => prepared,
        }
    }

    /// The queries in a file, or in standard input for `-`, with their lines' numbers.
    pub fn read_workload(&mut self, path: &Path, flags: &QueryFlags) -> Outcome<Vec<(usize, Query)>> {
        let text = if path == Path::new("-") { io::read_to_string(io::stdin()) } else { std::fs::read_to_string(path) };
        let text = text.map_err(Failure::failed_to("read", path))?;
        let lines = (1..).zip(text.trim_start_matches('\u{FEFF}').lines()).filter(|(_, line)| !line.trim().is_empty());
        let with_prefixes = |(number, line)| {
            let query = flags.query(line);
            let lacks_prefix = query.clone().prepare().is_err_and(|error| error.code() == Some("XPST0081"));
            Ok((number, if lacks_prefix { self.with_declared_prefixes(query)? } else { query }))
        };
        lines.map(with_prefixes).collect()
    }

    fn with_declared_prefixes(&mut self, query: Query) -> scrubjay::Result<Query> {
        let unbound = |prefix: &str| !prefix.is_empty() && !PREDECLARED.contains(&prefix);
        let mut prefixes = self.prefixes()?.clone();
        prefixes.retain(|prefix, _| unbound(prefix) && !query.namespaces().any(|(bound, _)| bound == prefix));
        Ok(prefixes.into_iter().fold(query, |query, (prefix, uri)| query.namespace(&prefix, uri)))
    }

    #[expect(clippy::result_large_err, reason = "the success is larger still")]
    fn timed(&self, query: Query) -> Result<Run, (scrubjay::Error, Query)> {
        let start = Instant::now();
        let outcome = self.database.run(&query);
        let time = start.elapsed();
        match outcome {
            Ok(answer) => Ok(Run { query, answer, time }),
            Err(error) => Err((error, query)),
        }
    }

    fn prefixes(&mut self) -> scrubjay::Result<&BTreeMap<String, String>> {
        let snapshot = self.database.snapshot()?;
        let prefixes = match self.prefixes.take().filter(|(commit, _)| *commit == snapshot.commit()) {
            Some(known) => known,
            None => (snapshot.commit(), snapshot.namespaces()?),
        };
        Ok(&self.prefixes.insert(prefixes).1)
    }

    /// Tells of each name in the query that matches nothing but is close to one that does.
    /// `flag` is how the user would write an option here, such as `--` or `:`.
    pub fn give_hints(&mut self, query: &Query, is_empty: bool, flag: &str) -> scrubjay::Result<()> {
        let snapshot = self.database.snapshot()?;
        if snapshot.may_lack_includes(query, is_empty)? {
            say(&format!(
                "{HINT}hint{HINT:#}: the XML has xi:include elements, whose content is read only with --xinclude"
            ));
        }
        let mut hints = snapshot.hints(query)?;
        // One default namespace usually mends every name, so it is offered once.
        hints
            .dedup_by(|next, kept| is_namespace_fault(next) && is_namespace_fault(kept) && same_namespaces(next, kept));
        for hint in hints {
            say(&format!("{HINT}hint{HINT:#}: {}", printable(&self.word(&hint, flag)?)));
        }
        Ok(())
    }

    fn word(&mut self, hint: &Hint, flag: &str) -> scrubjay::Result<String> {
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
    fn spell(&mut self, name: &Name, instead_of: &Name) -> scrubjay::Result<String> {
        let usable = |prefix: &str| !prefix.is_empty() && !PREDECLARED.contains(&prefix);
        let declared = self.prefixes()?.iter().find(|(prefix, uri)| usable(prefix) && *uri == name.namespace());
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
