//! Evaluates an expression for many rows at once.
//!
//! A loop of a query, such as a FLWOR expression, a `!` or a predicate, arrives as a [`Formula`]. Each
//! part of the formula yields a *column*: its value for every row of a batch. A *kernel* computes one
//! operation on whole columns. Where there is no kernel, the [`Host`] evaluates that part row by row,
//! so every expression has a column, and kernels only make some of them quick.
//!
//! Columns raise no errors of their own. A part is evaluated for at least the rows that reach it in a
//! plain evaluation. If anything fails, the caller evaluates the whole loop by rows, and that outcome
//! stands.
//!
//! | Module | Its job |
//! |---|---|
//! | `formula` | The operations, and the normal form that names a column |
//! | `column` | The forms of a column: constant, flat, gathered and list |
//! | `kernels` | One operation on whole columns, a file for each family |
//! | `eval` | Runs a formula: conditions, loops, grouping, threads and the fallback to rows |
//! | `reuse` | Columns as entries of a cache, in memory and in files |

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
