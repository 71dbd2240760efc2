//! The commands, a file for each.

mod backup;
mod batch;
mod cache;
mod check;
mod compact;
mod completions;
mod delete;
mod export;
mod extract;
mod get;
mod list;
mod load;
mod query;
mod schema;
mod shell;
mod stats;
mod table;
mod update;
mod warm;

use crate::cli::failure::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    Load(load::Load),
    Query(query::Query),
    Update(update::Update),
    Table(table::Table),
    Shell(shell::Shell),
    Batch(batch::Batch),
    Schema(schema::Schema),
    Stats(stats::Stats),
    List(list::List),
    Get(get::Get),
    Delete(delete::Delete),
    Export(export::Export),
    Warm(warm::Warm),
    Cache(cache::Cache),
    Extract(extract::Extract),
    Check(check::Check),
    Compact(compact::Compact),
    Backup(backup::Backup),
    Completions(completions::Completions),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Command::Load(command) => command.run(),
            Command::Query(command) => command.run(),
            Command::Update(command) => command.run(),
            Command::Table(command) => command.run(),
            Command::Shell(command) => command.run(),
            Command::Batch(command) => command.run(),
            Command::Schema(command) => command.run(),
            Command::Stats(command) => command.run(),
            Command::List(command) => command.run(),
            Command::Get(command) => command.run(),
            Command::Delete(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::Warm(command) => command.run(),
            Command::Cache(command) => command.run(),
            Command::Extract(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Compact(command) => command.run(),
            Command::Backup(command) => command.run(),
            Command::Completions(command) => command.run(),
        }
    }
}
