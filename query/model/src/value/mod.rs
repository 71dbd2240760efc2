//! The values of the data model: items and sequences of them. All are immutable and cheap to clone.

mod array;
mod builder;
mod deferred;
mod function;
mod growing;
mod item;
mod item_kind;
mod map;
mod pattern_result;
mod positions;
mod sequence;

pub use array::{Array, visit_flattened};
pub use builder::SequenceBuilder;
pub use deferred::ItemSource;
pub use function::{Coerced, Function};
pub use item::Item;
pub use item_kind::ItemKind;
pub use map::Map;
pub use pattern_result::{Part, PatternResult, damaged};
pub use positions::selected_positions;
pub use sequence::{Iter, Sequence};
