//! `scrubjay update`.

use std::io::{self, Write};
use std::path::PathBuf;

use scrubjay::{DocumentUpdate, Query, UpdateReport};

use super::query::file_uri;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::session::{CacheFlags, QueryFlags, Session};
use crate::cli::terminal::{printable, say, with_stdout_unless_failed};
use crate::cli::units::counted;

const EXAMPLES: &str = "\
Examples:
  scrubjay update library.sj 'delete nodes //book[price = 0]' --dry-run
  scrubjay update library.sj 'replace value of node //book[@id = $id]/price with 12' --var id=b7
  scrubjay update library.sj 'for $a in //author return rename node $a as \"creator\"'";

/// Edit documents with an XQuery Update expression, as one commit
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Update {
    /// The database's folder
    db: PathBuf,
    /// The updating query
    #[arg(required_unless_present = "file", conflicts_with = "file")]
    query: Option<String>,
    /// Read the query from a file, or from standard input with -
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// Print what would change in each document, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    flags: QueryFlags,
    #[command(flatten)]
    cache: CacheFlags,
}

impl Update {
    pub fn run(self) -> Outcome {
        let query = self.read_query()?;
        let mut session = Session::new(self.cache.options().create(false).open(&self.db)?);
        let query = session.prepared(query)?;
        let report = if self.dry_run { session.database.dry_run(&query) } else { session.database.update(&query) }?;
        if self.dry_run {
            with_stdout_unless_failed(|out| {
                Ok(report.documents.iter().try_for_each(|it| writeln!(out, "{}", line(it)))?)
            })?;
        }
        say(&summary(&report, self.dry_run));
        Ok(())
    }

    fn read_query(&self) -> Outcome<Query> {
        let with_text = |text: String| self.flags.query(text.trim_start_matches('\u{FEFF}'));
        Ok(match &self.file {
            None => with_text(self.query.clone().unwrap_or_default()),
            Some(path) if path.as_os_str() == "-" => with_text(io::read_to_string(io::stdin())?),
            Some(path) => with_text(std::fs::read_to_string(path).map_err(Failure::failed_to("read", path))?)
                .base_uri(file_uri(&std::path::absolute(path)?)),
        })
    }
}

pub fn summary(report: &UpdateReport, is_dry_run: bool) -> String {
    let verb = if is_dry_run { "Would update" } else { "Updated" };
    format!("{verb} {}", counted(report.documents.len() as u64, "document"))
}

fn line(document: &DocumentUpdate) -> String {
    let DocumentUpdate { name, is_put, inserts, deletes, replacements, renames, .. } = document;
    let counts = [(inserts, "insertion"), (deletes, "deletion"), (replacements, "replacement"), (renames, "renaming")];
    let counts = counts.into_iter().filter(|(count, _)| **count > 0).map(|(count, what)| counted(*count as u64, what));
    let parts: Vec<String> = is_put.then(|| "put".into()).into_iter().chain(counts).collect();
    format!("{}: {}", printable(name), parts.join(", "))
}
