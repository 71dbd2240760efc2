//! Items that are held in some other form, and made only when someone reads them.

use std::any::Any;
use std::sync::OnceLock;

use super::{Item, ItemKind};
use crate::runtime::Charge;

pub trait ItemSource: Any + Send + Sync {
    fn get(&self, index: usize) -> Item;

    fn list(&self) -> Vec<Item>;

    /// Whether all the items are atomic values of one type.
    fn is_uniform(&self) -> bool;
}

pub(super) struct Deferred {
    pub source: Box<dyn ItemSource>,
    len: usize,
    items: OnceLock<(Vec<Item>, Charge)>,
}

impl Deferred {
    pub(super) fn new(source: Box<dyn ItemSource>, len: usize) -> Deferred {
        Deferred { source, len, items: OnceLock::new() }
    }

    /// A look at the first or the last item makes only that one.
    #[inline]
    pub(super) fn get(&self, index: usize) -> Item {
        match self.items.get() {
            Some((items, _)) => items[index].clone(),
            None if index == 0 || index + 1 == self.len => self.source.get(index),
            None => self.list()[index].clone(),
        }
    }

    #[cold]
    pub(super) fn list(&self) -> &[Item] {
        let list = || {
            let items = self.source.list();
            let charge = Charge::new(items.iter().map(Item::weight).sum());
            (items, charge)
        };
        &self.items.get_or_init(list).0
    }

    pub(super) fn common_kind(&self) -> Option<ItemKind> {
        self.source.is_uniform().then(|| ItemKind::of(&self.get(0)))?
    }
}
