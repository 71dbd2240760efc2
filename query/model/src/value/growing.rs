//! A buffer that grows at both ends while slices of it stay as they are.
//!
//! It makes `($so_far, $next)` in a fold or a recursion take constant time, not a copy each turn.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Item, ItemKind, Sequence};
use crate::runtime::Charge;

/// Each cell is written once, by the first slice that grows into it.
pub(super) struct Growing {
    cells: Box<[OnceLock<Item>]>,
    /// The kind that the first items had in common. It holds for all unless `is_mixed`.
    common_kind: Option<ItemKind>,
    is_mixed: AtomicBool,
    _charge: Charge,
}

impl Growing {
    /// Whether a cell may take the item. An item that refers to this very buffer would be a reference cycle, and never
    /// be freed. Long text is refused because items that are added later are not charged to the memory limit.
    pub(super) fn accepts(item: &Item) -> bool {
        Sequence::from(item.clone()).is_free_of_growing(&mut 64) && item.weight() <= 1 << 10
    }

    /// The bytes that a buffer for so many items takes.
    pub(super) fn bytes_for(len: usize) -> usize {
        len.saturating_mul(2 * size_of::<OnceLock<Item>>())
    }

    /// A buffer with room on both sides of these items, and where they lie in it.
    pub(super) fn around(items: &Sequence) -> (Growing, Range<usize>) {
        let room = items.len() / 2;
        let mut charge = Charge::new(Growing::bytes_for(items.len()));
        let filled =
            items.iter().inspect(|item| charge.add(2 * (item.weight() - size_of::<Item>()))).map(OnceLock::from);
        let empty = || std::iter::repeat_with(OnceLock::new).take(room);
        let cells: Box<[_]> = empty().chain(filled).chain(empty()).collect();
        let common_kind = ItemKind::of_all(cells.iter().filter_map(OnceLock::get));
        (Growing { cells, common_kind, is_mixed: AtomicBool::new(false), _charge: charge }, room..room + items.len())
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Option<&Item> {
        self.cells[index].get()
    }

    pub(super) fn common_kind(&self) -> Option<ItemKind> {
        self.common_kind.filter(|_| !self.is_mixed.load(Ordering::Acquire))
    }

    /// The slice with `before` and `after` around it, if the cells that they need are free.
    pub(super) fn extend(&self, slice: Range<usize>, before: &[Item], after: &[Item]) -> Option<Range<usize>> {
        let grown = slice.start.checked_sub(before.len())?..slice.end + after.len();
        if before.iter().chain(after).any(|item| ItemKind::of(item) != self.common_kind) {
            self.is_mixed.store(true, Ordering::Release);
        }
        let front = self.cells[grown.start..slice.start].iter().zip(before).rev();
        let back = self.cells.get(slice.end..grown.end)?.iter().zip(after);
        front.chain(back).all(|(cell, item)| cell.set(item.clone()).is_ok()).then_some(grown)
    }
}
