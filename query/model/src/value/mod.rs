//! The values of the data model: items and sequences of them. All are immutable and cheap to clone.

mod array;
mod builder;
mod deferred;
mod function;
mod growing;
mod item;
mod likeness;
mod map;
mod positions;
mod selection;
mod sequence;

pub use array::{Array, visit_flattened};
pub use builder::SequenceBuilder;
pub use deferred::ItemSource;
pub use function::{Coerced, Function};
pub use item::Item;
pub use likeness::Likeness;
pub use map::Map;
pub use positions::selected_positions;
pub use selection::{Part, Selection, damaged};
pub use sequence::{Iter, Sequence};
