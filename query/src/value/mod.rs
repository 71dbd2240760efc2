//! The values of the data model: items and sequences of them. All are immutable and cheap to clone.

mod array;
mod builder;
mod function;
mod growing;
mod item;
mod likeness;
mod map;
mod sequence;

pub use array::Array;
pub use builder::SequenceBuilder;
pub use function::Function;
pub(crate) use function::FunctionBody;
pub use item::Item;
pub(crate) use likeness::Likeness;
pub use map::Map;
pub use sequence::{Iter, Sequence};
