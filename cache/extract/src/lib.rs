//! Extracts: the part of a database that some queries read, kept as a database of its own.
//!
//! | Module | Its job |
//! |---|---|
//! | `needs` | From a query's footprint to its leaf patterns |
//! | `outline` | The origin's DataGuide, over all its segments |
//! | `bind`, `formula` | From a leaf pattern to one formula for each path |
//! | `marks` | The nodes that satisfy those formulas |
//! | `tree` | Cuts, merges and prunes documents |
//! | `coverage`, `prove` | Whether an extract holds all that a query reads |
//! | `ledger`, `envelope` | What an extract knows of itself, and its bytes |
//! | `serve`, `upkeep` | The origin's and the extract's side of an update |

mod bind;
mod coverage;
mod envelope;
mod formula;
mod ledger;
mod marks;
mod needs;
mod outline;
mod prove;
mod serve;
mod tree;
mod upkeep;

use scrubjay_storage::{SegmentError, StoreError};

pub use self::coverage::Holdings;
pub use self::ledger::{PatternId, blank_ledger};
pub use self::serve::serve;
pub use self::upkeep::{Exchange, Keeper, Uses, stored_bytes};

#[derive(Debug, Clone, thiserror::Error)]
pub enum Unreadable {
    #[error("{0}")]
    Damaged(String),
    #[error("it has format version {0}, and this release reads only up to version {max}", max = envelope::VERSION)]
    NewerFormat(u32),
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the extract does not cover this query: {0}")]
    Uncovered(String),
    #[error("the extract's ledger cannot be read: {0}")]
    Ledger(Unreadable),
    #[error("the request for an extract cannot be read: {0}")]
    Request(Unreadable),
    #[error("the origin's reply cannot be read: {0}")]
    Reply(Unreadable),
    #[error("this is an ordinary database, and not an extract")]
    NotAnExtract,
    #[error("an extract cannot be the origin of another")]
    OriginIsExtract,
    #[error("the queries read {0} bytes, which is more than the extract's budget")]
    OverBudget(u64),
    /// What the [`Exchange`] failed with.
    #[error("{0}")]
    Origin(Box<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    Query(#[from] scrubjay_query::Error),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl From<SegmentError> for Error {
    fn from(error: SegmentError) -> Error {
        Error::Store(error.into())
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Runs one level of a recursion whose depth a document's depth sets.
fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 1 << 20, level)
}
