//! Extracts: the part of a database that some queries read, stored as a database of its own.
//!
//! # The idea
//!
//! The method is Xu's (2005). Instead of caching each query's result, hold one *minimal materialized tree*: the
//! document with everything cut away that none of the queries needs. For `//item[price > 10]/note`, that leaves the
//! matching items with their notes, the prices that made them match, and their ancestors. Queries then run on that tree
//! unchanged, and what several of them need is stored once.
//!
//! 1. A query's *footprint*, from `scrubjay-query`, is the set of tree patterns that it reads.
//! 2. A pattern's *leaf patterns* are the pattern with each of its leaves as the output: here the notes of the matching
//!    items, and their prices above 10. The tree must have the nodes of each.
//! 3. The *origin*, which is the whole database, marks those nodes and sends them with their ancestors.
//! 4. A query is *covered*, or in Xu's word answerable, if the leaf patterns that are held contain each of its own. It
//!    then has the same outcome on the extract as at the origin. Any other query is refused.
//! 5. Adding a query merges its tree into the one that is held. Removing one prunes the tree, with no need for the
//!    origin.
//!
//! Containment is decided on the origin's DataGuide, where a leaf pattern becomes one logical formula for each path.
//!
//! | Module | Its job |
//! |---|---|
//! | `leaf_patterns` | From a query's footprint to its leaf patterns |
//! | `outline` | The origin's DataGuide, over all its segments |
//! | `bind`, `formula` | From a leaf pattern to one formula for each path |
//! | `marks` | The nodes that satisfy those formulas |
//! | `tree` | Cuts, merges and prunes documents |
//! | `coverage`, `prove` | Whether an extract holds all that a query reads |
//! | `metadata`, `envelope` | What an extract knows of itself, and its bytes |
//! | `serve`, `maintenance` | The origin's and the extract's side of a change |

mod bind;
mod coverage;
mod envelope;
mod formula;
mod leaf_patterns;
mod maintenance;
mod marks;
mod metadata;
mod outline;
mod prove;
mod serve;
mod tree;

use scrubjay_storage::{SegmentError, StoreError};

pub use self::coverage::ExtractView;
pub use self::maintenance::{Exchange, Maintainer, Uses, stored_bytes};
pub use self::metadata::{PatternId, empty_metadata};
pub use self::serve::serve;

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
    #[error("the extract's metadata cannot be read: {0}")]
    Metadata(Unreadable),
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
