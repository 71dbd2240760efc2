//! The function library: one module for each family, each with a table of its functions.

mod accessors;
mod aggregates;
mod arrays;
mod boolean;
mod call;
mod cardinality;
mod collations;
mod context;
mod dates;
pub(crate) mod deep_equal;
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
pub(crate) mod resources;
mod sequences;
mod serialize;
mod sort;
mod strings;
mod uris;

pub(crate) use call::Call;
pub use registry::function_names;
pub(crate) use registry::{Builtin, DefaultArgument, Effects, Entry, lookup};
pub(crate) use sort::merge_sort;

/// What nearly every family needs.
mod prelude {
    pub(super) use scrubjay_atomic::{Atomic, AtomicType, Collation, Error, QName, Result, Str, ns};

    pub(super) use super::{Builtin, Call, Effects};
    pub(super) use crate::node::{Node, NodeKind};
    pub(super) use crate::value::{Array, Item, Map, Sequence, SequenceBuilder};
}

static FAMILIES: &[&[Builtin]] = &[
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
