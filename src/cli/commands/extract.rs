//! `scrubjay extract`.

use std::path::PathBuf;

use scrubjay::{Extract as Target, Query};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::query_flags::QueryFlags;
use crate::cli::reading::existing;
use crate::cli::session::Session;
use crate::cli::terminal::say;
use crate::cli::units::{bytes, counted};

const EXAMPLE: &str = "Example:
  echo '//book[price > 50]/title' > queries.txt
  scrubjay extract library.sj small.sj queries.txt
  scrubjay query small.sj '/shelf/book[price > 80]/title'";

/// Write the part of a database that some queries read
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Extract {
    /// The database's folder
    db: PathBuf,
    /// A folder that is empty or does not exist, or an extract to replace
    out: PathBuf,
    /// The queries, one a line, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    flags: QueryFlags,
}

impl Extract {
    pub fn run(self) -> Outcome {
        let session = Session::new(existing(&self.db)?);
        let queries = self.queries(&session)?;
        let extract = Target::open(&self.out, session.database.clone())?;
        if let Err(error) = extract.replace(&queries) {
            _ = extract.database().clone().remove_if_new();
            return Err(error.into());
        }
        let (part, whole) = (bytes(extract.bytes()?), bytes(session.database.stats()?.bytes));
        let patterns = counted(extract.patterns()?.len() as u64, "pattern");
        say(&format!("Extracted {part} of {whole} to {}, for {patterns}", self.out.display()));
        Ok(())
    }

    fn queries(&self, session: &Session) -> Outcome<Vec<Query>> {
        let compiled = session.read_workload(&self.file, &self.flags)?.into_iter().map(|(number, query)| {
            let place = || format!("the query on line {number} of {}", self.file.display());
            query.prepare().map_err(|error| Failure::Message(format!("{}: {error}", place())))
        });
        compiled.collect()
    }
}
