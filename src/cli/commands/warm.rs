//! `scrubjay warm`.

use std::path::PathBuf;
use std::time::Instant;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::query_flags::{CacheFlags, QueryFlags};
use crate::cli::session::Session;
use crate::cli::terminal::{printable, say, warn};
use crate::cli::units::{counted, time};

const SHOWN_FAILURES: usize = 10;

const EXAMPLES: &str = "\
Examples:
  scrubjay warm library.sj typical-queries.txt
  scrubjay warm library.sj                      From the queries that it has been asked";

/// Prepare the cache for queries like those of a workload
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Warm {
    /// The database's folder
    db: PathBuf,
    /// One query a line, or - for standard input [default: the recorded history]
    file: Option<PathBuf>,
    #[command(flatten)]
    flags: QueryFlags,
    #[command(flatten)]
    cache: CacheFlags,
}

impl Warm {
    pub fn run(self) -> Outcome {
        let start = Instant::now();
        let session = Session::new(self.cache.options().create(false).open(&self.db)?);
        let (numbers, workload): (Vec<_>, Vec<_>) = match &self.file {
            Some(path) => session.read_workload(path, &self.flags)?.into_iter().unzip(),
            None => (1..).zip(session.database.query_history()?.into_iter().map(|it| self.flags.limit(it))).unzip(),
        };
        if workload.is_empty() && self.file.is_none() {
            return Err(Failure::Message("no queries have been recorded; name a file that has some".into()));
        }
        let report = session.database.warm(workload)?;
        let place = if self.file.is_some() { "line" } else { "recorded query" };
        for (index, error) in report.failures.iter().take(SHOWN_FAILURES) {
            warn(&printable(&format!("skipped {place} {}: {error}", numbers[*index])));
        }
        if report.queries == 0 && !report.failures.is_empty() {
            return Err(Failure::Message("every query of the workload failed".into()));
        }
        let failed = match report.failures.len() {
            0 => String::new(),
            failures => format!(" ({failures} more failed)"),
        };
        let [templates, views] = [(report.templates, "template"), (report.views, "view")];
        let [templates, views] = [templates, views].map(|(number, noun)| counted(number as u64, noun));
        let queries = if report.queries == 1 { "1 query".into() } else { format!("{} queries", report.queries) };
        say(&format!("ran {queries}{failed}, and built {views} from {templates} in {}", time(start.elapsed())));
        Ok(())
    }
}
