//! Why a store cannot do what it was asked to.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use crate::{FORMAT_VERSION, SegmentError};

pub(crate) type Result<T, E = StoreError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error("there is no database at {}", .0.display())]
    NotFound(PathBuf),
    #[error("{} is not a database; XML has to be loaded into one, in a folder that is empty or does not exist", .0.display())]
    Occupied(PathBuf),
    #[error("the database has format version {0}, and this release reads only up to version {FORMAT_VERSION}")]
    NewerFormat(u32),
    #[error("the database is damaged: {0}")]
    Damaged(String),
    #[error("the database at {} is read-only", .0.display())]
    ReadOnly(PathBuf),
    #[error("another writer holds the database, and did not finish within {0:?}")]
    Busy(Duration),
    #[error("cannot {action}: {error}")]
    Io { action: String, error: io::Error },
    /// The commit is visible, but a power loss may undo it.
    #[error("the commit was written, but the disk did not confirm that it is durable: {0}")]
    Unconfirmed(io::Error),
    #[error("this transaction cannot go on after a failed write")]
    Aborted,
    #[error("the database's files were replaced during this transaction, so it cannot be committed")]
    Replaced,
    #[error("this transaction belongs to the process that this one was forked from")]
    Forked,
    #[error("the load was cancelled")]
    Cancelled,
    #[error("a document needs a name that is not empty")]
    EmptyName,
    /// One document could not be read. Its transaction is unchanged and can go on.
    #[error("{name}: {error}")]
    Document { name: String, error: scrubjay_xml::Error },
    /// The inputs of a load are missing, or clash.
    #[error("{0}")]
    Input(String),
}

impl From<SegmentError> for StoreError {
    fn from(error: SegmentError) -> Self {
        match error {
            SegmentError::Damaged(cause) => Self::Damaged(cause),
            SegmentError::NewerFormat(version) => Self::NewerFormat(version),
        }
    }
}

/// Turns an I/O error into one that says what was being done to which file.
pub(crate) fn failed_to(verb: &str, object: impl std::fmt::Display) -> impl FnOnce(io::Error) -> StoreError {
    move |error| StoreError::Io { action: format!("{verb} {object}"), error }
}
