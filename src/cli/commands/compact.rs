//! `scrubjay compact`.

use std::path::PathBuf;

use crate::cli::failure::Outcome;
use crate::cli::reading::existing;
use crate::cli::terminal::say;
use crate::cli::units::{bytes, counted};

/// Merge the database's files, and free the room of deleted documents
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay compact library.sj")]
pub struct Compact {
    /// The database's folder
    db: PathBuf,
}

impl Compact {
    pub fn run(self) -> Outcome {
        let database = existing(&self.db)?;
        let size = || database.stats().map(|it| format!("{} in {}", bytes(it.bytes), counted(it.segments, "segment")));
        let before = size()?;
        database.compact()?;
        say(&format!("Compacted {before} to {}", size()?));
        Ok(())
    }
}
