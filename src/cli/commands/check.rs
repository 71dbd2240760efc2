//! `scrubjay check`.

use std::path::PathBuf;

use crate::cli::failure::Outcome;
use crate::cli::reading::existing;
use crate::cli::terminal::say;
use crate::cli::units::{bytes, counted};

/// Verify every checksum and invariant
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay check library.sj")]
pub struct Check {
    /// The database's folder
    db: PathBuf,
}

impl Check {
    pub fn run(self) -> Outcome {
        let database = existing(&self.db)?;
        database.check()?;
        let stats = database.stats()?;
        say(&format!("No damage in {} ({})", counted(stats.documents, "document"), bytes(stats.bytes)));
        Ok(())
    }
}
