//! `scrubjay load`.

use std::path::PathBuf;
use std::time::Instant;

use scrubjay::{CacheMode, Database};

use crate::cli::failure::Outcome;
use crate::cli::query_flags::parse_binding;
use crate::cli::reading::ReadFlags;
use crate::cli::terminal::say;
use crate::cli::units::{count, counted, parse_seconds, time};

const EXAMPLES: &str = "\
Examples:
  scrubjay load library.sj books.xml letters/
  scrubjay load dblp.sj dblp.xml.gz --dtd dblp.dtd
  scrubjay load feeds.sj crawl.zip --include '*.feed' --skip-invalid
  xzcat dump.xml.xz | scrubjay load dump.sj -";

/// Put files, folders or standard input into a database, in one transaction
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Load {
    /// The database's folder, which is created if need be
    db: PathBuf,
    /// XML files, folders, archives, or - for standard input. A name that exists is replaced
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// How long to wait for another writer
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "10")]
    lock_wait: std::time::Duration,
    /// Bind a prefix that the documents use and do not declare
    #[arg(long = "ns", value_name = "PREFIX=URI", value_parser = parse_binding)]
    namespaces: Vec<(String, String)>,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Load {
    pub fn run(self) -> Outcome {
        let start = Instant::now();
        let options = self.reading.options(&self.namespaces)?;
        let inputs = self.reading.find(&self.inputs)?;
        let database = Database::options().cache(CacheMode::Off).lock_wait(self.lock_wait).open(&self.db)?;
        let report = match ReadFlags::load(&database, inputs, options) {
            Ok(report) => report,
            Err(failure) => {
                // If this fails too, an empty database stays, and the load's own failure matters more.
                _ = database.remove_if_new();
                return Err(failure);
            }
        };
        let replaced = match report.replaced {
            0 => String::new(),
            replaced => format!(", replacing {}", count(replaced as u64)),
        };
        say(&format!("Loaded {} in {}{replaced}", counted(report.documents as u64, "document"), time(start.elapsed())));
        Ok(())
    }
}
