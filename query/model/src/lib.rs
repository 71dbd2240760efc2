//! What a query works on, with no knowledge of queries themselves.
//!
//! | Module | Its job |
//! |---|---|
//! | [`value`] | Items, sequences, maps, arrays and function items |
//! | [`node`] | Stored and constructed nodes, and the axes between them |
//! | [`types`] | Sequence types, node tests and the conversion of arguments |
//! | [`runtime`] | A run's inputs, and its limits on time, memory and depth |
//! | [`serialize`] | From a value to text |

pub mod node;
pub mod runtime;
pub mod serialize;
pub mod types;
pub mod value;
