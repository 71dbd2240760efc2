//! Evaluates an expression for many rows at once.
//!
//! # The idea
//!
//! Joins find nodes in microseconds, but a plain evaluator then spends about a microsecond on each thing that a loop
//! does with each node. This crate turns the loop inside out. For
//! ```text
//!   for $p in //paper return count($p/author)
//! ```
//! it takes the step `author` once for all papers, and then counts once for all papers. The models are loop lifting
//! (Boncz, Grust and others, 2005) and DuckDB's vectors.
//!
//! - A *row* is one iteration of the loop: here, one paper. A *batch* is some rows, with their variables.
//! - A [`Formula`] is the loop as a tree of operations. `scrubjay-query` makes it from a FLWOR expression, a `!`, a `/`
//!   or a predicate.
//! - A *column* is one operation's value in every row of a batch. That of `$p/author` is all the authors in one array,
//!   with the range that belongs to each paper.
//! - A *kernel* computes one operation on whole columns. That of `count` subtracts each range's start from its end.
//!
//! Where there is no kernel, the [`Host`], which is the plain evaluator, computes that part row by row. So every
//! expression has a column, and kernels only make some of them quick.
//!
//! The column of a formula that reads only one stored node is true for every later query too, so a [`ColumnCache`] may
//! hold it. The `reuse` module explains how.
//!
//! # Errors
//!
//! Columns raise no errors of their own. A part is evaluated for at least the rows that reach it in a plain evaluation.
//! If anything fails, the caller evaluates the whole loop by rows, and that outcome stands.
//!
//! | Module | Its job |
//! |---|---|
//! | `formula` | The operations, and the normal form that names a column |
//! | `column` | The forms of a column: constant, flat, gathered and list |
//! | `kernels` | One operation on whole columns, a file for each family |
//! | `eval` | Runs a formula: conditions, loops, grouping, threads and the fallback to rows |
//! | `reuse` | Columns as entries of a cache, in memory and in files |
//! | `context` | The limits and the threads that kernels work under |

mod column;
mod context;
mod eval;
mod formula;
mod kernels;
mod reuse;

pub use context::{Halt, Outcome};
pub use eval::{Demand, Evaluator, Host, Setting, Workspace};
pub use formula::{Aggregate, Formula, Op, Requirement, Site, SortOrder, Step, TextFunction, Variable};
pub use reuse::{CachedColumn, ColumnCache};
