//! `scrubjay update`.

use std::path::PathBuf;

use scrubjay::{Database, DocumentUpdate, Item, Query, Sequence, UpdateReport};

use crate::cli::failure::Outcome;
use crate::cli::output::{FileFlag, Format, OutputFlags};
use crate::cli::query_flags::{CacheFlags, QueryFlags};
use crate::cli::reading::ReadFlags;
use crate::cli::session::Session;
use crate::cli::terminal::{printable, say};
use crate::cli::units::counted;

const EXAMPLES: &str = "\
Examples:
  scrubjay update library.sj 'delete nodes //book[price = 0]' --dry-run
  scrubjay update library.sj 'replace value of node //book[@id = $id]/price with 12' --var id=b7
  scrubjay update library.sj 'for $a in //author return rename node $a as \"creator\"'";

/// Edit documents with an XQuery Update expression, as one commit
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("format", |format| format.help("Print what changes in each document, in this format")))]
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
    /// With --dry-run, print only the first N documents
    #[arg(long, value_name = "N", requires = "dry_run")]
    limit: Option<usize>,
    /// Show the schema hits and the steps by which the targets were found, on standard error
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    flags: QueryFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    destination: FileFlag,
    #[command(flatten)]
    cache: CacheFlags,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Update {
    pub fn run(mut self) -> Outcome {
        self.destination.choose_format(&mut self.output);
        let query = match &self.file {
            Some(path) => self.flags.query_in(path)?,
            None => self.flags.query(self.query.as_deref().unwrap_or_default()),
        };
        let reading = self.reading.for_queries(&self.reading.options(&self.flags.namespaces)?);
        let session = Session::new(self.cache.options().create(false).open(&self.db)?);
        let query = session.prepared(query.file_reading(reading).explain(self.explain))?;
        let report = if self.dry_run { session.database.dry_run(&query) } else { session.database.update(&query) }?;
        // This comes first, so that the commit is told of even if the list cannot be written.
        say(&summary(&report, self.dry_run));
        report.explanation.as_ref().inspect(|explanation| say(&explanation.to_string()));
        if self.dry_run || self.output.format.is_some() || self.destination.output.is_some() {
            let listed = &report.documents[..report.documents.len().min(self.limit.unwrap_or(usize::MAX))];
            let items = match self.output.format.unwrap_or_default() {
                Format::Xml | Format::Text => listed.iter().map(|document| Item::from(line(document))).collect(),
                _ => rows(listed)?,
            };
            self.destination.write(&self.output, &items, None)?;
        }
        // After a change, a name that matches nothing may be one that the update itself has removed.
        if self.dry_run || report.documents.is_empty() {
            session.give_hints(&query, report.documents.is_empty(), "--")?;
        }
        Ok(())
    }
}

/// A map for each document, which every format of rows can write.
fn rows(documents: &[DocumentUpdate]) -> scrubjay::Result<Sequence> {
    let maps = r#"for $name at $row in $names return map { "document": $name, "put": $puts[$row],
        "inserts": $inserts[$row], "deletes": $deletes[$row], "replacements": $replacements[$row], "renames": $renames[$row] }"#;
    let column = |cell: fn(&DocumentUpdate) -> Item| documents.iter().map(cell).collect::<Sequence>();
    let query = Query::new(maps)
        .bind("names", column(|it| (&it.name).into()))
        .bind("puts", column(|it| it.is_put.into()))
        .bind("inserts", column(|it| it.inserts.into()))
        .bind("deletes", column(|it| it.deletes.into()))
        .bind("replacements", column(|it| it.replacements.into()))
        .bind("renames", column(|it| it.renames.into()));
    Ok(Database::in_memory()?.run(&query)?.into())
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
