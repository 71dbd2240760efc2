//! `scrubjay stats`.

use std::io::Write;
use std::path::PathBuf;

use scrubjay::Database;

use crate::cli::failure::Outcome;
use crate::cli::reading::existing;
use crate::cli::terminal::with_stdout;
use crate::cli::units::{bytes, count};

/// Print the numbers of documents and nodes, and their size
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay stats library.sj --json")]
pub struct Stats {
    /// The database's folder
    db: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Stats {
    pub fn run(self) -> Outcome {
        print(&existing(&self.db)?, self.json)
    }
}

pub fn print(database: &Database, json: bool) -> Outcome {
    let stats = database.stats()?;
    let rows = [
        ("documents", stats.documents),
        ("nodes", stats.nodes()),
        ("elements", stats.elements),
        ("attributes", stats.attributes),
        ("text nodes", stats.text_nodes),
        ("comments", stats.comments),
        ("processing instructions", stats.processing_instructions),
        ("bytes", stats.bytes),
        ("segments", stats.segments),
        ("deleted documents", stats.deleted_documents),
        ("commit", stats.commit),
    ];
    with_stdout(|out| {
        if json {
            let fields = rows.map(|(label, number)| format!(r#""{}": {number}"#, label.replace(' ', "_")));
            return Ok(writeln!(out, "{{{}}}", fields.join(", "))?);
        }
        for (label, number) in rows {
            let size = if label == "bytes" { format!("  ({})", bytes(number)) } else { String::new() };
            writeln!(out, "{label:<24}{:>15}{size}", count(number))?;
        }
        Ok(())
    })
}
