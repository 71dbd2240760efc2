//! The command, run as a person or a script would run it.

mod batch;
mod cache;
mod documents;
mod extract;
mod formats;
mod input;
mod messy;
mod query;
#[cfg(unix)]
mod readme;
#[cfg(unix)]
mod search;
mod support;
mod table;
#[cfg(unix)]
mod terminal;
mod update;
