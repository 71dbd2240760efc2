//! The kind of an item, as far as a sequence type can test it without looking inside.
//!
//! A buffer remembers the kind that all its items have in common, so that a typed parameter of a recursion is not
//! checked item by item at every level.

use scrubjay_atomic::AtomicType;

use super::Item;
use crate::node::NodeKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ItemKind {
    Atomic(AtomicType),
    Node(NodeKind),
    Map,
    Array,
}

impl ItemKind {
    pub(super) fn of(item: &Item) -> Option<ItemKind> {
        match item {
            Item::Atomic(value) => Some(ItemKind::Atomic(value.atomic_type())),
            Item::Node(node) => Some(ItemKind::Node(node.kind())),
            Item::Map(_) => Some(ItemKind::Map),
            Item::Array(_) => Some(ItemKind::Array),
            Item::Function(_) => None,
        }
    }

    pub(super) fn of_all<'a>(mut items: impl Iterator<Item = &'a Item>) -> Option<ItemKind> {
        ItemKind::of(items.next()?).filter(|first| items.all(|item| ItemKind::of(item) == Some(*first)))
    }
}
