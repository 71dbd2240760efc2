//! Tree patterns, evaluated a set at a time.
//!
//! A pattern is a list of [`Step`]s. Schema matching binds it to the DataGuide of one segment, which
//! gives one [`Key`] for each path that can hold results. A key speaks only of paths, and both names
//! a set of nodes and says how to compute it. Document matching then evaluates the keys by index
//! probes, scans and structural joins, starting from what an [`IntermediateCache`] holds where that is cheaper.
//!
//! | Module | Its job |
//! |---|---|
//! | `pattern`, `value_test` | Patterns, as a query states them |
//! | `schema` | Schema matching: from a pattern to keys |
//! | `key` | Keys: their normal form, cost, containment and text |
//! | `eval` | Document matching: from a key to nodes |
//! | `structural`, `vector`, `set` | Joins by BIRD ids, and the sets of ordinals that they work on |
//! | `intermediates`, `report`, `matches` | What is asked of a cache, and what is handed back to the caller |
//! | `column_axis` | A long axis from a single node |
//! | [`graph`] | Patterns with cycles |

mod column_axis;
mod eval;
pub mod graph;
mod intermediates;
mod key;
mod matches;
mod pattern;
mod report;
mod schema;
mod set;
mod structural;
mod value_test;
mod vector;

pub use column_axis::ColumnAxis;
pub use eval::{Evaluator, Halt, Host, Unlimited};
pub use intermediates::{Found, Intermediate, IntermediateCache};
pub use key::{Constraint, Direction, Fingerprint, Group, Key, KeyRecord, Keys};
pub use matches::{Hit, Matches};
pub use pattern::{Axis, Condition, NameTest, NodeTest, Opaque, Positions, Predicate, Step};
pub use report::{ColumnCounts, Explanation, PlanStep, Report, Reuse};
pub use schema::{Constant, Frontier, PieceHits, paths_along};
pub use set::NodeSet;
pub use structural::{ancestor_ordinals, for_each_descendant_range, join_down, join_up};
pub use value_test::{Comparison, ValueTest};

/// Runs one level of a recursion whose depth the query or the DataGuide sets.
#[inline]
fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(96 << 10, 1 << 20, level)
}
