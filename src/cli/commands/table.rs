//! `scrubjay table`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use scrubjay::{Database, RecordPath, Stream, TableOptions};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::{FileFlag, Format, OutputFlags, draw_table};
use crate::cli::query_flags::{CacheFlags, QueryFlags};
use crate::cli::reading::{Opened, ReadFlags};
use crate::cli::session::Session;
use crate::cli::terminal::{printable, say};
use crate::cli::units::counted;

const DRAWN_ROWS: usize = 20;
const MOST_NAMED: usize = 4;
/// For a terminal that does not tell its own.
const USUAL_WIDTH: usize = 120;

const EXAMPLES: &str = "\
Examples:
  scrubjay table dump.xml.gz
  scrubjay table dump.xml.gz --output dump.parquet
  scrubjay table library.sj --rows '//book[price > 50]' --columns @id,title,author/last --format csv";

/// Make a table with one row for each record, and columns and types that fit all of the data
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("format", |format| format.help("How to write the table [default: csv, or the first rows on a terminal]")))]
pub struct Table {
    /// A database, or XML (files, folders, archives or -) to load into a temporary one
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// A query for the records [default: the repeated elements that hold the most]
    #[arg(long, value_name = "QUERY")]
    rows: Option<String>,
    /// Only these columns, in this order. A field within one is written as author/last
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// How many levels below a record are fields. What is deeper stays markup
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u8).range(1..=24))]
    depth: u8,
    /// Keep mixed content as markup, and not as its string value
    #[arg(long)]
    markup: bool,
    /// Leave every value as text
    #[arg(long)]
    untyped: bool,
    /// Stop after the first N rows
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    flags: QueryFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    file: FileFlag,
    #[command(flatten)]
    cache: CacheFlags,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Table {
    pub fn run(mut self) -> Outcome {
        self.file.choose_format(&mut self.output);
        let (opened, reading) =
            Opened::sources(&self.sources, self.cache.options(), &self.reading, &self.flags.namespaces)?;
        let rows = self.rows.clone().map_or_else(|| likeliest_records(&opened.database), Ok)?;
        let session = Session::new(opened.database.clone());
        let (stream, query) = session.stream(self.flags.query(&rows).file_reading(reading))?;
        let is_drawn = self.output.format.is_none() && self.file.output.is_none() && io::stdout().is_terminal();
        let format = self.output.format.unwrap_or(Format::Csv);
        // CSV has no types, so each value stays as it is written.
        let is_typed = !self.untyped && (is_drawn || format != Format::Csv);
        let options = TableOptions::new().columns(&self.columns).depth(self.depth.into()).markup(self.markup);
        let stream = self.limit.into_iter().fold(stream, Stream::limit);
        let table = scrubjay::Table::from_stream(stream, &options.typed(is_typed))?;
        if is_drawn {
            let width = terminal_size::terminal_size().map_or(USUAL_WIDTH, |(width, _)| width.0.into());
            writeln!(anstream::stdout(), "{}", draw_table(&table, self.limit.unwrap_or(DRAWN_ROWS), width)?)?;
        } else {
            self.file.with_writer(format.is_binary(), |out| self.output.write_table(&table, format, out))?;
        }
        if let lacking @ [_, ..] = table.columns_lacking_attributes() {
            let named = first_few(lacking.iter().map(|name| printable(name)));
            say(&format!("Not in the table: the attributes within the text of {named}; --markup keeps them"));
        }
        Ok(session.give_hints(&query, table.is_empty(), "--")?)
    }
}

/// Also says which they are, and what else could be.
fn likeliest_records(database: &Database) -> Outcome<String> {
    let paths = database.schema()?.record_paths();
    let (best, others) =
        paths.split_first().ok_or(Failure::Message("there are no documents to make a table of".into()))?;
    let described = |path: &RecordPath| format!("{} ({})", printable(&path.query), counted(path.count, "element"));
    say(&format!("The rows are {}", described(best)));
    if !others.is_empty() {
        say(&format!("Not in the table: {}; --rows chooses others", first_few(others.iter().map(described))));
    }
    Ok(best.query.clone())
}

fn first_few(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = if names.len() > MOST_NAMED { " and more" } else { "" };
    names.take(MOST_NAMED).collect::<Vec<_>>().join(", ") + more
}
