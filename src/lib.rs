//! An embedded XML database that remembers the work its queries have done.
//!
//! ```
//! let db = scrubjay::Database::in_memory()?; // or Database::open("library.sj")
//! db.put("bib.xml", "<bib><book><title>Corvids</title><price>65</price></book></bib>")?;
//! for title in db.query("//book[price > 50]/title")? {
//!     println!("{}", title.string_value()?);
//! }
//! # Ok::<(), scrubjay::Error>(())
//! ```
//!
//! Queries are XQuery 3.1, which includes XPath. An outermost path ranges over every document, in
//! the order they were put, and `doc("name")` and `collection("folder/")` pick by name.
//!
//! | To | See |
//! |---|---|
//! | Open a database and choose its cache | [`Database`], [`OpenOptions`] |
//! | Write | [`Transaction`], [`Source`], [`Inputs`], [`LoadOptions`] |
//! | Edit documents with XQuery Update | [`Database::update`], [`UpdateReport`] |
//! | Read one commit | [`Snapshot`] |
//! | Bind variables and namespaces, set limits, prepare | [`Query`] |
//! | Match a graph of nodes, or take any few results | [`pattern`], [`Unordered`] |
//! | Use a result | [`Answer`], [`Item`], [`Node`], [`Serialization`] |
//! | Take a long result item by item | [`Stream`] |
//! | Answer from a part of a database that is elsewhere | [`Extract`], [`Origin`] |
//! | See what is stored and what was reused | [`Schema`], [`Stats`], [`Explanation`], [`CacheStats`] |
//!
//! Stored nodes are read in place, and their checksums are verified on first use. That is why the
//! methods that read a node return a [`Result`]: damage is an error and never a wrong value.
//!
//! Opening, writing, maintenance and queries emit [`tracing`](https://docs.rs/tracing) spans. `fn:trace`
//! emits events with the target `scrubjay::trace`.
//!
//! # Features
//!
//! | Feature | Gives | Default |
//! |---|---|---|
//! | `cli` | The `scrubjay` command | On |
//! | `archives` | Loading of `.gz`, `.bz2`, `.xz`, `.zst`, `.tar` and `.zip` files | On |
//! | `arrow` | `Table`: results as Arrow batches, and as Parquet and Arrow files | On |
//! | `xot` | Loading from, and results as, [xot](https://docs.rs/xot) trees | On |

#![warn(missing_docs, missing_debug_implementations)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

// The command names the library as any other program does.
#[cfg(feature = "cli")]
extern crate self as scrubjay;

mod answer;
mod cache;
mod cancel;
#[cfg(feature = "cli")]
mod cli;
mod database;
mod error;
mod explanation;
mod extract;
mod hints;
mod load;
mod options;
pub mod pattern;
mod prefixes;
mod query;
mod record_paths;
mod schema;
mod snapshot;
mod stats;
mod stream;
#[cfg(feature = "arrow")]
mod table;
mod transaction;
mod unordered;
mod update;
mod value;
mod warm;
#[cfg(feature = "xot")]
mod xot_trees;

/// The version of `arrow-array` whose batches a [`Table`] gives.
#[cfg(feature = "arrow")]
pub use arrow_array;
/// The version of `arrow-schema` in which a [`Table`] describes its columns.
#[cfg(feature = "arrow")]
pub use arrow_schema;
/// The version of `xot` whose trees this crate takes and returns.
#[cfg(feature = "xot")]
pub use xot;

pub use self::answer::{Answer, Reuse};
pub use self::cache::{CacheMode, CacheStats};
pub use self::cancel::CancelToken;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use self::cli::run_command;
pub use self::database::Database;
pub use self::error::{Error, ErrorKind, Position, Result};
pub use self::explanation::{Explanation, PatternPlan, PlanStep};
pub use self::extract::{ChildOrigin, Extract, Origin};
pub use self::hints::Hint;
pub use self::load::{Catalog, FileReading, Guess, Inputs, LoadOptions, LoadReport, Progress, Source};
pub use self::options::OpenOptions;
pub use self::query::Query;
pub use self::record_paths::RecordPath;
pub use self::schema::{Content, Schema, SchemaPath};
pub use self::snapshot::Snapshot;
pub use self::stats::Stats;
pub use self::stream::Stream;
#[cfg(feature = "arrow")]
pub use self::table::{Batches, Table, TableOptions};
pub use self::transaction::Transaction;
pub use self::unordered::Unordered;
pub use self::update::{DocumentUpdate, UpdateReport};
#[doc(hidden)]
pub use self::value::{FlatCell, FlatRow};
pub use self::value::{Item, ItemKind, Items, Name, Node, NodeKind, Sequence, Serialization};
pub use self::warm::{CacheEntry, CacheEntryKind, WarmReport};
