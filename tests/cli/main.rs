//! The command, run as a person or a script would run it.

mod batch;
mod cache;
mod documents;
mod extract;
mod formats;
mod input;
mod links;
#[cfg(unix)]
mod manual;
mod messy;
mod query;
mod support;
mod table;
#[cfg(unix)]
mod terminal;
mod update;
