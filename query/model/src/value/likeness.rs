//! What all the items of a sequence have in common.
//!
//! A buffer remembers it, so that a typed parameter of a recursion is not checked item by item at
//! every level.

use scrubjay_atomic::AtomicType;

use super::Item;
use crate::node::NodeKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    Atomic(AtomicType),
    Node(NodeKind),
    Map,
    Array,
}

impl Likeness {
    pub(super) fn of(item: &Item) -> Option<Likeness> {
        match item {
            Item::Atomic(value) => Some(Likeness::Atomic(value.atomic_type())),
            Item::Node(node) => Some(Likeness::Node(node.kind())),
            Item::Map(_) => Some(Likeness::Map),
            Item::Array(_) => Some(Likeness::Array),
            Item::Function(_) => None,
        }
    }

    pub(super) fn of_all<'a>(mut items: impl Iterator<Item = &'a Item>) -> Option<Likeness> {
        Likeness::of(items.next()?).filter(|first| items.all(|item| Likeness::of(item) == Some(*first)))
    }
}
