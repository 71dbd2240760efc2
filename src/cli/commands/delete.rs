//! `scrubjay delete`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::reading::existing;
use crate::cli::terminal::say;
use crate::cli::units::counted;

/// Remove documents: all of them, or none if one is not there
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay delete library.sj draft.xml letters/1911.xml")]
pub struct Delete {
    /// The database's folder
    db: PathBuf,
    /// The documents' names
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
}

impl Delete {
    pub fn run(self) -> Outcome {
        let names = BTreeSet::from_iter(self.names);
        let mut transaction = existing(&self.db)?.begin()?;
        for name in &names {
            if !transaction.delete(name)? {
                return Err(Failure::no_document(name));
            }
        }
        transaction.commit()?;
        say(&format!("Deleted {}", counted(names.len() as u64, "document")));
        Ok(())
    }
}
