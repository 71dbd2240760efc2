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
//! A query passes through these stages:
//!
//! | Module | Its job |
//! |---|---|
//! | `compile` | From text to the `ir`: modules, prologs, names and static errors |
//! | `optimize` | Rewrites the `ir`, with facts from `analysis` |
//! | `eval` | Runs the `ir`, over the values and nodes of `scrubjay-model` |
//! | `lift` | Hands the paths that `eval` meets to the structural joins |
//! | `columns` | Hands the loops that `eval` meets to `scrubjay-columns` |
//! | `functions` | The built-in functions, a file for each family |
//! | `update` | Pending updates, and documents with them applied |
//! | [`footprint`] | What a query reads, for extracts |

mod analysis;
mod cacheable;
mod columns;
mod compile;
mod eval;
pub mod footprint;
mod full_text;
mod functions;
pub mod inspect;
mod ir;
mod lift;
mod optimize;
mod program;
mod update;

pub use cacheable::{CachedResult, PlainValue, ResultCollector, ResultRecord};
pub use columns::{LEAST_NODES_FOR_COLUMNS, QueryCache};
pub use compile::{StaticContext, StaticOptions};
pub use eval::rejected_value_hint;
pub use lift::{PendingPath, Piece, evaluate_keys, split_path};
pub use node::{Node, NodeKind, Source, TreeBuilder};
pub use optimize::Rewrite;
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
