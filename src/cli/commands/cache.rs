//! `scrubjay cache`.

use std::io::Write;
use std::path::PathBuf;

use scrubjay::{CacheEntry, Database};
use serde_json::Value;

use crate::cli::failure::Outcome;
use crate::cli::terminal::{printable, say, with_stdout};
use crate::cli::units::{bytes, count, time};

/// Room for all that the disk tier can hold.
const BUDGET: usize = usize::MAX / 2;
/// A longer pattern is cut short in the table, and whole in JSON.
const PATTERN_WIDTH: usize = 300;

/// List what the cache has on disk, or empty it
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  scrubjay cache library.sj --limit 20\n  scrubjay cache library.sj --clear")]
pub struct Cache {
    /// The database's folder
    db: PathBuf,
    /// Remove every entry and the history of queries
    #[arg(long, conflicts_with_all = ["json", "limit"])]
    clear: bool,
    /// List only the N entries that have saved the most time
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Print one JSON object for each entry
    #[arg(long)]
    json: bool,
}

impl Cache {
    pub fn run(self) -> Outcome {
        let database = Database::options().create(false).cache_bytes(BUDGET).open(&self.db)?;
        if self.clear {
            return Ok(database.clear_cache()?);
        }
        database.preload_cache()?;
        let entries = database.cache_entries()?;
        with_stdout(|out| {
            if !self.json && !entries.is_empty() {
                writeln!(out, "{:<9}{:>12}{:>10}{:>11}  pattern", "kind", "size", "hits", "saved")?;
            }
            entries.iter().take(self.limit.unwrap_or(usize::MAX)).try_for_each(|entry| self.write(entry, out))
        })?;
        let size = bytes(entries.iter().map(|entry| entry.bytes as u64).sum());
        let saved = time(entries.iter().map(|entry| entry.saved).sum());
        say(&format!("entries: {}, size in memory: {size}, time saved: {saved}", count(entries.len() as u64)));
        Ok(())
    }

    fn write(&self, entry: &CacheEntry, out: &mut impl Write) -> Outcome {
        let (kind, hits) = (entry.kind.as_str(), entry.hits);
        if self.json {
            let (pattern, bytes, micros) = (Value::from(&*entry.pattern), entry.bytes, entry.saved.as_micros());
            let fields = format!(r#""bytes": {bytes}, "hits": {hits}, "saved_micros": {micros}"#);
            return Ok(writeln!(out, r#"{{"kind": "{kind}", "pattern": {pattern}, {fields}}}"#)?);
        }
        let mut pattern = entry.pattern.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        if let Some((end, _)) = pattern.char_indices().nth(PATTERN_WIDTH) {
            pattern.replace_range(end.., "…");
        }
        let saved = if hits == 0 { "-".into() } else { time(entry.saved) };
        let (size, hits) = (bytes(entry.bytes as u64), count(hits));
        Ok(writeln!(out, "{kind:<9}{size:>12}{hits:>10}{saved:>11}  {}", printable(&pattern))?)
    }
}
