//! The values of queries, wrapped so that nothing read from a damaged file is handed out.

mod flat_row;
mod item;
mod name;
mod node;
mod sequence;
mod serialization;

use std::sync::Arc;

use scrubjay_storage::View;

pub use self::flat_row::{FlatCell, FlatRow};
pub use self::item::{Item, ItemKind};
pub use self::name::Name;
pub use self::node::{Node, NodeKind};
pub(crate) use self::sequence::Undamaged;
pub use self::sequence::{Items, Sequence};
pub use self::serialization::Serialization;
use crate::{Error, Result};

/// Returns what was just read from `view`, unless a read has met damage.
#[inline]
pub(crate) fn verified<T>(view: &View, value: T) -> Result<T> {
    view.check_damage().map(|()| value).map_err(Error::of_damage)
}

/// The segments that a value's nodes may read from, which are asked for damage before anything read is handed out.
/// Even a constructed node has some, because it refers to the stored nodes within it.
#[derive(Clone, Default)]
pub(crate) struct Provenance(Option<Arc<View>>);

impl Provenance {
    pub(crate) fn of(view: Arc<View>) -> Provenance {
        Provenance(Some(view))
    }

    #[inline]
    pub(crate) fn verified<T>(&self, value: T) -> Result<T> {
        match &self.0 {
            Some(view) => verified(view, value),
            None => Ok(value),
        }
    }

    pub(crate) fn is_extract(&self) -> bool {
        self.0.as_ref().is_some_and(|view| view.attachment().is_some())
    }

    pub(crate) fn require_whole(&self, node: &scrubjay_query::Node) -> Result<()> {
        self.0.iter().try_for_each(|view| crate::extract::guard::require_whole(view, node))
    }

    /// Adds the segments of another value, which may be from another commit or database.
    #[inline]
    pub(crate) fn include(&mut self, other: &Provenance) {
        match (&self.0, &other.0) {
            (Some(own), Some(other)) if !Arc::ptr_eq(own, other) => {
                let is_own = |segment| own.parts().iter().any(|part| Arc::ptr_eq(&part.segment, segment));
                let mut more = other.parts().iter().filter(|part| !is_own(&part.segment)).peekable();
                if more.peek().is_some() {
                    let both = View::new(own.parts().iter().chain(more).cloned().collect(), 0);
                    let has_extract = own.attachment().or(other.attachment()).is_some();
                    *self = Provenance::of(Arc::new(both.with_attachment(has_extract.then(Arc::default))));
                }
            }
            (None, Some(_)) => *self = other.clone(),
            _ => {}
        }
    }
}
