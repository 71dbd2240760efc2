//! The prefixes of a key: the keys that a query's path passes on its way down. `/shop/item[tag]` is a prefix of
//! `/shop/item[tag]/name`.

use scrubjay_joins::{Constraint, Key};

/// The key of the nearest ancestor path that has constraints.
pub(crate) fn prefix(key: &Key) -> Option<&Key> {
    let uppers = key.constraints().iter().filter_map(|part| match part.constraint() {
        Constraint::Up(upper) => Some(upper),
        _ => None,
    });
    uppers.max_by_key(|upper| upper.path())
}

/// The key and its prefixes, the longest first.
pub(crate) fn spine(key: &Key) -> impl Iterator<Item = &Key> {
    std::iter::successors(Some(key), |key| prefix(key))
}

/// The keys that a constraint is made of.
pub(crate) fn parts(key: &Key) -> &[Key] {
    match key.constraint() {
        Constraint::All(parts) | Constraint::Any(parts) => parts,
        Constraint::Not(inner)
        | Constraint::Down(inner)
        | Constraint::Up(inner)
        | Constraint::Passed { base: inner, .. } => std::slice::from_ref(inner),
        Constraint::Beside(_, group) | Constraint::Position(_, group) | Constraint::Count(_, group) => &group.members,
        Constraint::Always | Constraint::Value(_) | Constraint::Document(_) | Constraint::Given(_) => &[],
    }
}

/// Whether the key is small enough to walk as a tree. Keys share their parts, so that could otherwise take exponential
/// time.
pub(crate) fn is_small(key: &Key) -> bool {
    key.heap_bytes() <= 16 << 10
}
