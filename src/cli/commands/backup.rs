//! `scrubjay backup`.

use std::path::PathBuf;

use crate::cli::failure::Outcome;
use crate::cli::reading::existing;
use crate::cli::terminal::say;

/// Copy the latest commit to a new database, while writers go on
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay backup library.sj backups/monday.sj")]
pub struct Backup {
    /// The database's folder
    db: PathBuf,
    /// A folder that is empty or does not exist
    out: PathBuf,
}

impl Backup {
    pub fn run(self) -> Outcome {
        existing(&self.db)?.backup(&self.out)?;
        say(&format!("Backed up to {}", self.out.display()));
        Ok(())
    }
}
