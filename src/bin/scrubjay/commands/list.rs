//! `scrubjay list`.

use std::io::Write;
use std::path::PathBuf;

use crate::failure::Outcome;
use crate::reading::existing;
use crate::terminal::with_stdout;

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
