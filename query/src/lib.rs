//! Scrubjay's XQuery compiler, evaluator and function library.
//!
//! ```
//! use scrubjay_query::{Environment, Node, StaticOptions, prepare};
//!
//! let program = prepare("sum(//book/@pages)", &StaticOptions::default())?;
//! let shelf = Node::parse_document(r#"<shelf><book pages="80"/><book pages="40"/></shelf>"#, None, None)?;
//! let total = program.run(&Environment { context_item: Some(shelf.into()), ..Default::default() })?;
//! assert_eq!(total.first().unwrap().string_value()?, "120");
//! # Ok::<(), scrubjay_query::Error>(())
//! ```
//!
//! The modules form stages. Each uses only those of earlier stages, and `tests/stages.rs` holds the code to this
//! table. The four modules of stage 6 are the evaluator, and call each other as expressions nest.
//!
//! | Stage | Module | Its job |
//! |---|---|---|
//! | 1 | `files` | Reads the local files that a query is allowed to |
//! | 1 | `plain_value` | Atomic values as parts of cache keys |
//! | 2 | `ir` | The intermediate representation: a query with its names resolved |
//! | 3 | `analysis` | Facts about the `ir`: effects, kinds of value, conditions and cache keys |
//! | 4 | `compile` | From text to the `ir`: modules, prologs, names and static errors |
//! | 5 | `optimize` | Rewrites the `ir` |
//! | 6 | `eval` | Runs the `ir` an item at a time, over the values and nodes of `scrubjay-model` |
//! | 6 | `lift` | Hands the paths that `eval` meets to `scrubjay-joins` |
//! | 6 | `columns` | Hands the long loops that `eval` meets to `scrubjay-columns` |
//! | 6 | `full_text` | Runs `contains text` on single items, and gives scores and hits |
//! | 7 | `update` | Pending updates, and documents with them applied |
//! | 8 | `functions` | The built-in functions, a file for each family |
//! | 9 | `program` | [`prepare`] and [`Program`], which put the stages together |
//! | 9 | `path_text` | A short cut past `program` for a query that is one absolute path |
//! | 9 | `cached_result` | A whole result in the form that a cache holds |
//! | 9 | [`footprint`] | What a query reads, for extracts |
//! | 9 | [`inspect`] | What tools need to know of a query without running it |
//!
//! The compiler and the evaluator need the built-in functions, which come after both. So their callers hand the
//! compiler a way to look functions up, and the evaluator a table of their bodies.

mod analysis;
mod cached_result;
mod columns;
mod compile;
mod eval;
mod files;
pub mod footprint;
mod full_text;
mod functions;
pub mod inspect;
mod ir;
mod lift;
mod optimize;
mod path_text;
mod plain_value;
mod program;
mod update;

pub use cached_result::{CachedResult, ResultCollector, ResultRecord};
pub use columns::{LEAST_NODES_FOR_COLUMNS, QueryCache};
pub use compile::StaticOptions;
pub use eval::rejected_value_hint;
pub use ir::Rewrite;
pub use lift::PendingPath;
pub use node::{Node, NodeKind, Source, TreeBuilder};
pub use path_text::{Piece, evaluate_keys, split_path};
pub use plain_value::PlainValue;
pub use program::{Program, prepare};
pub use runtime::{
    ColumnUse, ERROR_NAMESPACE, Environment, Guard, Limits, ModuleSource, Resolver, Resources, TextResource,
};
pub use scrubjay_atomic as atomic;
pub use scrubjay_atomic::{Error, Result};
pub use scrubjay_model::serialize;
use scrubjay_model::{node, runtime, types, value};
pub use update::{Change, ChangeCounts, PendingUpdates};
pub use value::{Array, Function, Item, Iter, Map, Sequence, SequenceBuilder};
