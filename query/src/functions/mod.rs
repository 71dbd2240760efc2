//! The function library: one module for each family, each with a table of its functions.

mod accessors;
mod aggregates;
mod arrays;
mod boolean;
mod cardinality;
mod collations;
mod context;
mod dates;
mod deep_equal;
mod diagnostics;
mod durations;
mod formatting;
mod higher_order;
mod ids;
mod json;
mod maps;
mod math;
mod modules;
mod nodes;
mod numeric;
mod options;
mod parse_xml;
mod qnames;
mod random;
mod regex;
mod registry;
mod resources;
mod sequences;
mod serialize;
mod sort;
mod strings;
mod uris;

pub use registry::function_names;
pub(crate) use registry::lookup;

use crate::eval::BuiltinTable;

/// What nearly every family needs.
mod prelude {
    pub(super) use scrubjay_atomic::{Atomic, AtomicType, Collation, Error, QName, Result, Str, ns};

    pub(super) use crate::eval::{Builtin, Call};
    pub(super) use crate::ir::Effects;
    pub(super) use crate::node::{Node, NodeKind};
    pub(super) use crate::value::{Array, Item, Map, Sequence, SequenceBuilder};
}

pub(crate) static FAMILIES: BuiltinTable = &[
    accessors::FUNCTIONS,
    aggregates::FUNCTIONS,
    arrays::FUNCTIONS,
    boolean::FUNCTIONS,
    cardinality::FUNCTIONS,
    collations::FUNCTIONS,
    context::FUNCTIONS,
    dates::FUNCTIONS,
    deep_equal::FUNCTIONS,
    diagnostics::FUNCTIONS,
    durations::FUNCTIONS,
    formatting::FUNCTIONS,
    higher_order::FUNCTIONS,
    ids::FUNCTIONS,
    json::FUNCTIONS,
    maps::FUNCTIONS,
    math::FUNCTIONS,
    modules::FUNCTIONS,
    nodes::FUNCTIONS,
    numeric::FUNCTIONS,
    parse_xml::FUNCTIONS,
    qnames::FUNCTIONS,
    random::FUNCTIONS,
    regex::FUNCTIONS,
    resources::FUNCTIONS,
    sequences::FUNCTIONS,
    serialize::FUNCTIONS,
    sort::FUNCTIONS,
    strings::FUNCTIONS,
    uris::FUNCTIONS,
    crate::update::FUNCTIONS,
];
