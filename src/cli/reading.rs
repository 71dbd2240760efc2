//! The flags that say how XML is read, and opening a SOURCE that is a database or XML.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use scrubjay::{CacheMode, Catalog, Database, ErrorKind, FileReading, Inputs, LoadOptions, LoadReport, OpenOptions};
use tempfile::TempDir;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::terminal::{QUIET_PERIOD, printable, say, warn};
use crate::cli::units::{count, counted};

/// Larger XML is loaded into a temporary folder, and not into memory.
const MOST_BYTES_IN_MEMORY: u64 = 256 << 20;
/// The most extensions that the line about files that were passed over names.
const MOST_KINDS: usize = 20;

#[derive(Default, clap::Args)]
#[command(next_help_heading = "Reading XML")]
pub struct ReadFlags {
    /// In folders and archives, take the files that match this and not those with XML extensions
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// Make no repair: refuse what is not well-formed XML
    #[arg(long, conflicts_with = "recover")]
    strict: bool,
    /// Also make the repairs that are guesses, and report each
    #[arg(long)]
    recover: bool,
    /// Make a document of each top-level element of a file
    #[arg(long)]
    split: bool,
    /// Put in place of each xi:include what it refers to
    #[arg(long)]
    xinclude: bool,
    /// An OASIS catalog, which says where DTDs and entities are
    #[arg(long, value_name = "FILE")]
    catalog: Vec<PathBuf>,
    /// Decode with this encoding, whatever a document declares
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,
    /// The external DTD, or a folder in which to look for DTDs
    #[arg(long, value_name = "PATH", conflicts_with = "skip_dtd")]
    dtd: Option<PathBuf>,
    /// Read external general entities
    #[arg(long)]
    external_entities: bool,
    /// Leave out the documents that cannot be read
    #[arg(long)]
    skip_invalid: bool,
    /// Pass over each DOCTYPE, even a broken one
    #[arg(long)]
    skip_dtd: bool,
    /// Put U+FFFD in place of undecodable bytes and forbidden characters
    #[arg(long)]
    replace_invalid_chars: bool,
    /// Drop text nodes that hold only whitespace
    #[arg(long)]
    strip_whitespace: bool,
}

impl ReadFlags {
    pub fn find(&self, paths: &[PathBuf]) -> Outcome<Inputs> {
        Ok(Inputs::find_matching(paths, &self.include)?)
    }

    /// `namespaces` are the prefixes that `--ns` binds.
    pub fn options(&self, namespaces: &[(String, String)]) -> Outcome<LoadOptions> {
        let mut options = namespaces
            .iter()
            .fold(LoadOptions::new(), |options, (prefix, uri)| options.namespace(prefix, uri))
            .strict(self.strict)
            .recover(self.recover)
            .split(self.split)
            .xinclude(self.xinclude)
            .external_entities(self.external_entities)
            .skip_invalid(self.skip_invalid)
            .skip_dtd(self.skip_dtd)
            .replace_invalid_chars(self.replace_invalid_chars)
            .strip_whitespace(self.strip_whitespace);
        if let Some(label) = &self.encoding {
            options = options.encoding(label);
        }
        if let Some(path) = &self.dtd {
            path.metadata().map_err(Failure::failed_to("read", path))?;
            options = options.dtd(path);
        }
        Ok(if self.catalog.is_empty() { options } else { options.catalog(Catalog::read(&self.catalog)?) })
    }

    /// How `doc()` and `collection()` read files.
    pub fn for_queries(&self, options: &LoadOptions) -> FileReading {
        FileReading::new(options, &self.include, tell_of_repairs)
    }

    /// Loads with a progress bar, and tells of each repair.
    pub fn load(database: &Database, inputs: Inputs, mut options: LoadOptions) -> Outcome<LoadReport> {
        let bar = io::stderr().is_terminal().then(|| progress_bar(inputs.total_bytes()));
        if let Some(bar) = bar.clone() {
            options = options.progress(move |progress| {
                if bar.elapsed() > QUIET_PERIOD {
                    bar.set_message(format!("{} of {} documents", progress.documents, progress.total_documents));
                    bar.set_position(progress.bytes);
                }
            });
        }
        let report = database.load(inputs, &options);
        bar.inspect(ProgressBar::finish_and_clear);
        Ok(report.inspect(tell_of_repairs)?)
    }
}

fn progress_bar(total_bytes: Option<u64>) -> ProgressBar {
    let template = match total_bytes {
        Some(_) => "{wide_bar} {bytes} of {total_bytes}, {msg}, {eta} left",
        None => "{spinner} {bytes}, {bytes_per_sec}",
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::with_draw_target(total_bytes, ProgressDrawTarget::stderr()).with_style(style)
}

fn tell_of_repairs(report: &LoadReport) {
    report.skipped.iter().for_each(|error| warn(&format!("skipped {error}")));
    report.guesses.iter().for_each(|guess| warn(&guess.to_string()));
    match report.guess_count - report.guesses.len() as u64 {
        0 => {}
        more => warn(&format!("{} more guesses were made", count(more))),
    }
    let described = |(number, noun, rest)| format!("{} {rest}", counted(number, noun));
    let made: Vec<_> = report.certain_repairs().map(described).collect();
    if !made.is_empty() {
        warn(&format!("repaired {} (--strict makes no repair)", made.join("; ")));
    }
    if !report.passed_over.is_empty() {
        let mut kinds = Vec::from_iter(&report.passed_over);
        kinds.sort_by_key(|&(_, number)| std::cmp::Reverse(number));
        let mut listed: Vec<_> =
            kinds.iter().take(MOST_KINDS).map(|(kind, number)| format!("{} {kind}", count(**number))).collect();
        listed.extend((kinds.len() > MOST_KINDS).then(|| format!("and {} rarer kinds", kinds.len() - MOST_KINDS)));
        let files = counted(report.passed_over.values().sum(), "file");
        say(&printable(&format!("Passed over {files}: {} (--include GLOB chooses others)", listed.join(", "))));
    }
    let repairs = [
        ("Skipped", report.skipped.len() as u64, "invalid document"),
        ("Skipped", report.skipped_dtds, "DTD"),
        ("Replaced", report.replaced_chars, "invalid character"),
        ("Stripped", report.stripped_text_nodes, "whitespace-only text node"),
    ];
    for (verb, number, noun) in repairs.into_iter().filter(|repair| repair.1 > 0) {
        say(&format!("{verb} {}", counted(number, noun)));
    }
    if report.missing_dtds > 0 {
        let missing = counted(report.missing_dtds, "external DTD");
        warn(&format!(
            "{missing} could not be found, so any default attributes are absent; --dtd or --catalog names a place to look"
        ));
    }
}

/// Opens a database that must exist, for a command that runs no query.
pub fn existing(path: &Path) -> Outcome<Database> {
    Ok(Database::options().create(false).cache(CacheMode::Off).open(path)?)
}

/// A database, or XML that was loaded into a temporary one.
pub struct Opened {
    pub database: Database,
    scratch: Option<TempDir>,
}

impl Opened {
    /// Several sources are read as one collection. With it comes how queries are to read further files.
    pub fn sources(
        paths: &[PathBuf],
        options: OpenOptions,
        flags: &ReadFlags,
        namespaces: &[(String, String)],
    ) -> Outcome<(Opened, FileReading)> {
        let reading = flags.options(namespaces)?;
        let for_queries = flags.for_queries(&reading);
        for path in paths.iter().filter(|path| *path != Path::new("-")) {
            match options.clone().create(false).open(path) {
                Ok(database) if paths.len() == 1 => return Ok((Opened { database, scratch: None }, for_queries)),
                Ok(_) => {
                    return Err(Failure::Message(format!(
                        "{} is a database, which must be the only source",
                        path.display()
                    )));
                }
                Err(error) if error.kind() == ErrorKind::NotADatabase => {}
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    return Err(Failure::Message(format!("there is no database or XML at {}", path.display())));
                }
                Err(error) => return Err(error.into()),
            }
        }
        let inputs = flags.find(paths)?;
        let opened = if inputs.total_bytes().is_some_and(|bytes| bytes > MOST_BYTES_IN_MEMORY) {
            let scratch = private_folder()?;
            Opened { database: options.cache_disk_bytes(0).open(scratch.path())?, scratch: Some(scratch) }
        } else {
            Opened { database: options.in_memory()?, scratch: None }
        };
        ReadFlags::load(&opened.database, inputs, reading)?;
        Ok((opened, for_queries))
    }

    /// Whether the database is gone once the command ends.
    pub fn is_temporary(&self) -> bool {
        self.scratch.is_some() || self.database.path().is_none()
    }
}

/// A temporary folder that other users cannot look into, as they may not be able to read the XML itself.
fn private_folder() -> io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.prefix("scrubjay-").tempdir()
}
