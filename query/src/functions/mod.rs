//! The function library: one module for each family, each with a table of its functions.

mod aggregates;
mod arrays;
mod call;
mod collations;
mod dates;
pub(crate) mod deep_equal;
mod durations;
mod formatting;
mod json;
mod maps;
mod math;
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

pub(crate) use arrays::visit_flattened;
pub(crate) use call::Call;
pub(crate) use registry::{Builtin, DefaultArgument, Effects, Entry, lookup};

/// What nearly every family needs.
mod prelude {
    pub(super) use scrubjay_atomic::{Atomic, AtomicType, Collation, Error, QName, Result, Str, ns};

    pub(super) use super::{Builtin, Call, Effects};
    pub(super) use crate::node::{Node, NodeKind};
    pub(super) use crate::value::{Array, Item, Map, Sequence, SequenceBuilder};
}

static FAMILIES: &[&[Builtin]] = &[
    uris::FUNCTIONS,
    strings::FUNCTIONS,
    regex::FUNCTIONS,
    qnames::FUNCTIONS,
    numeric::FUNCTIONS,
    math::FUNCTIONS,
    formatting::FUNCTIONS,
    durations::FUNCTIONS,
    dates::FUNCTIONS,
    collations::FUNCTIONS,
    aggregates::FUNCTIONS,
    arrays::FUNCTIONS,
    deep_equal::FUNCTIONS,
    json::FUNCTIONS,
    maps::FUNCTIONS,
    parse_xml::FUNCTIONS,
    random::FUNCTIONS,
    resources::FUNCTIONS,
    sequences::FUNCTIONS,
    serialize::FUNCTIONS,
    sort::FUNCTIONS,
];
