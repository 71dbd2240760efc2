//! `scrubjay list`.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::failure::Outcome;
use crate::cli::reading::existing;
use crate::cli::terminal::with_stdout;

/// Print the names of the documents, in the order they were put
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay list library.sj")]
pub struct List {
    /// The database's folder
    db: PathBuf,
}

impl List {
    pub fn run(self) -> Outcome {
        let names = existing(&self.db)?.list()?;
        with_stdout(|out| Ok(names.iter().try_for_each(|name| writeln!(out, "{name}"))?))
    }
}
