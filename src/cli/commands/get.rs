//! `scrubjay get`.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::write_indented;
use crate::cli::reading::existing;
use crate::cli::terminal::with_stdout;

/// Print a document
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay get library.sj letters/1911.xml")]
pub struct Get {
    /// The database's folder
    db: PathBuf,
    /// The document's name
    name: String,
    /// Indent the XML
    #[arg(long)]
    indent: bool,
}

impl Get {
    pub fn run(self) -> Outcome {
        let document = existing(&self.db)?.snapshot()?.document(&self.name)?;
        let document = document.ok_or_else(|| Failure::no_document(&self.name))?;
        with_stdout(|out| {
            match self.indent {
                true => write_indented(document.into(), out)?,
                false => document.write_xml(&mut *out)?,
            }
            Ok(writeln!(out)?)
        })
    }
}
