//! The function library: one module for each family, each with a table of its functions.

mod call;
mod collations;
mod dates;
mod durations;
mod formatting;
mod math;
mod numeric;
mod qnames;
mod regex;
mod registry;
mod strings;
mod uris;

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
];
