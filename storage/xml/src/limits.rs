//! The reader's limits. Text nodes, names, namespaces and documents have none of their own.

/// The deepest nesting of elements.
pub const MAX_DEPTH: usize = 100_000;

/// The most bytes in one piece that is held whole: a tag with its attributes, a comment, a
/// processing instruction, a DOCTYPE, an external DTD or an external entity.
pub const MAX_MARKUP_BYTES: usize = 256 << 20;

/// The bytes that entities and default attributes may add to any document, however small.
pub const EXPANSION_ALLOWANCE: u64 = 16 << 20;

/// The further bytes that they may add for each byte read so far.
pub const EXPANSION_FACTOR: u64 = 100;

/// The most guesses that a report lists with their places. It counts them all.
pub const MAX_LISTED_GUESSES: usize = 10_000;

/// The deepest nesting of included files.
pub const MAX_INCLUDE_DEPTH: usize = 32;
