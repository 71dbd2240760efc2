//! `scrubjay query`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use scrubjay::{Stream, Table, TableOptions};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::{FileFlag, OutputFlags};
use crate::cli::query_flags::{CacheFlags, QueryFlags};
use crate::cli::reading::{Opened, ReadFlags};
use crate::cli::session::Session;
use crate::cli::terminal::{say, with_stdout_unless_failed};
use crate::cli::units::{counted, time};

const EXAMPLES: &str = "\
Examples:
  scrubjay query library.sj '//book[price > 50]/title'
  scrubjay query books.xml '//book[@year = $year]' --var year=1999 --indent
  scrubjay query feed.xml '//entry/title' --default-ns http://www.w3.org/2005/Atom --format text
  scrubjay query library.sj '//book ! map { \"title\": title, \"price\": price }' --format csv
  scrubjay query years/*/data.xml 'sum(//amount)' --recover
  scrubjay query library.sj -f report.xq --explain";

/// Run an XQuery or XPath query, and print one item a line
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "scrubjay query [OPTIONS] <SOURCE>... <QUERY>")]
pub struct Query {
    /// A database, or XML (files, folders, archives or -) to load into a temporary one. Then the query, unless
    /// --file gives it
    #[arg(required = true, value_name = "SOURCE... QUERY", allow_negative_numbers = true)]
    sources: Vec<PathBuf>,
    #[arg(skip)]
    query: Option<String>,
    /// Read the query from a file, or from standard input with -
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// Show the schema hits, the plan's steps and what was reused, on standard error
    #[arg(long)]
    explain: bool,
    /// Stop after the first N items
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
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

struct Printed {
    /// As it was run, with any prefixes that were bound for it.
    query: scrubjay::Query,
    has_declarations: bool,
    is_empty: bool,
}

impl Query {
    pub fn run(mut self) -> Outcome {
        self.take_query_from_sources();
        let query = self.read_query()?.explain(self.explain);
        let (opened, reading) =
            Opened::sources(&self.sources, self.cache.options(), &self.reading, &self.flags.namespaces)?;
        let query = query.file_reading(reading);
        let session = Session::new(opened.database.clone());
        self.destination.choose_format(&mut self.output);
        let is_export = self.destination.is_export(&self.output);
        // An explanation is of the whole result, and XPath 1.0 writes a number its own way if it stands alone.
        let Printed { query, has_declarations, is_empty } = match self.explain || self.flags.xpath1 {
            true => self.print_whole(&session, query)?,
            false if is_export => self.export_streamed(&session, query)?,
            false => self.print_streamed(&session, query)?,
        };
        if has_declarations && !is_export && self.output.format.is_none() && io::stdout().is_terminal() {
            writeln!(io::stdout())?;
        }
        self.flags.hint_at_text_comparisons(self.query.as_deref().unwrap_or_default());
        Ok(session.give_hints(&query, is_empty, "--")?)
    }

    /// Only `--file` tells whether the last argument is a source or the query.
    fn take_query_from_sources(&mut self) {
        let (kind, message) = match (&self.file, &self.sources[..]) {
            (None, [_, .., last]) if let Some(text) = last.to_str() => {
                self.query = Some(text.into());
                self.sources.pop();
                return;
            }
            (None, _) => (
                ErrorKind::MissingRequiredArgument,
                "a <QUERY> in UTF-8 must follow the sources, unless --file gives it".into(),
            ),
            (Some(_), [_, .., last]) if !last.exists() && last != Path::new("-") => (
                ErrorKind::ArgumentConflict,
                format!("'{}' is no file, and a <QUERY> cannot be used with --file", last.display()),
            ),
            (Some(_), _) => return,
        };
        clap::Error::raw(kind, message + "\n").exit()
    }

    fn print_streamed(&self, session: &Session, query: scrubjay::Query) -> Outcome<Printed> {
        let (stream, query) = session.stream(query)?;
        let has_declarations = stream.serialization().is_some();
        let stream = self.limit.into_iter().fold(stream, Stream::limit);
        let mut is_empty = false;
        with_stdout_unless_failed(|out| {
            self.output.write_stream(stream, out)?;
            is_empty = !out.get_ref().is_used && matches!(out.buffer().trim_ascii(), b"" | b"[]");
            Ok(())
        })?;
        Ok(Printed { query, has_declarations, is_empty })
    }

    fn print_whole(&self, session: &Session, query: scrubjay::Query) -> Outcome<Printed> {
        let run = session.run(query)?;
        if let Some(explanation) = run.answer.explanation() {
            say(&format!("{explanation}\n{} in {}", counted(run.answer.len() as u64, "item"), time(run.time)));
        }
        let items = self.flags.shown(run.answer.items()).slice(0..self.limit.unwrap_or(usize::MAX));
        self.destination.write(&self.output, &items, run.answer.serialization())?;
        Ok(Printed {
            query: run.query,
            has_declarations: run.answer.serialization().is_some(),
            is_empty: run.answer.is_empty(),
        })
    }

    /// Writes to a file, or in a format that is not text.
    fn export_streamed(&self, session: &Session, query: scrubjay::Query) -> Outcome<Printed> {
        let (stream, query) = session.stream(query)?;
        let stream = self.limit.into_iter().fold(stream, Stream::limit);
        let binary = self.output.format.filter(|format| format.is_binary());
        self.destination.with_writer(binary.is_some(), |mut out| match binary {
            Some(format) => self.output.write_table(&Table::from_stream(stream, &TableOptions::new())?, format, out),
            None => self.output.write_stream(stream, &mut out),
        })?;
        Ok(Printed { query, has_declarations: false, is_empty: false })
    }

    fn read_query(&self) -> Outcome<scrubjay::Query> {
        match &self.file {
            None => Ok(self.flags.query(self.query.as_deref().unwrap_or_default())),
            Some(path) if path == Path::new("-") && self.sources.contains(path) => {
                Err(Failure::Message("standard input cannot hold both the XML and the query".into()))
            }
            Some(path) => self.flags.query_in(path),
        }
    }
}
