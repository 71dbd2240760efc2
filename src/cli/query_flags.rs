//! The flags of the commands that run queries.

use std::io;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use scrubjay::{CacheMode, FileReading, Item, LoadOptions, OpenOptions, Query, Sequence};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::reading::ReadFlags;
use crate::cli::terminal::{HINT, say};
use crate::cli::units::{parse_bytes, parse_seconds};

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
    /// Store and reuse wherever that is possible, even if it saves no time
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

    /// The query in a file, against which its relative URIs are resolved, or in standard input for `-`.
    pub fn query_in(&self, path: &Path) -> Outcome<Query> {
        let query = self.query(&read_text(path)?);
        Ok(if path == Path::new("-") { query } else { query.base_uri(file_uri(&std::path::absolute(path)?)) })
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

/// The text of a file, or of standard input for `-`, without any byte order mark.
pub fn read_text(path: &Path) -> Outcome<String> {
    let text = if path == Path::new("-") { io::read_to_string(io::stdin()) } else { std::fs::read_to_string(path) };
    Ok(text.map_err(Failure::failed_to("read", path))?.trim_start_matches('\u{FEFF}').into())
}

fn file_uri(absolute: &Path) -> String {
    let path = absolute.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let escaped = path.trim_start_matches('/').bytes().map(|byte| match byte {
        _ if byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    });
    format!("file:///{}", escaped.collect::<String>())
}
