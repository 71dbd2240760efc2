//! The syntax tree.
//!
//! Text is borrowed from the query unless references, escapes or line ends had to be replaced.
//! Names are unresolved. Whatever the grammar repeats is a flat list, so the depth of a tree is
//! bounded by the nesting of the query, which the parser limits.

mod constructor;
mod expr;
mod flwor;
mod full_text;
mod names;
mod path;
mod prolog;
mod types;
mod update;

pub use constructor::*;
pub use expr::*;
pub use flwor::*;
pub use full_text::*;
pub use names::*;
pub use path::*;
pub use prolog::*;
pub use types::*;
pub use update::*;
