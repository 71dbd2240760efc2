//! A long axis from one node, read lazily as a range of each matching path's column.

use std::collections::BinaryHeap;
use std::ops::Range;

use scrubjay_dataguide::PathId;
use scrubjay_storage::{NodeId, PathColumn, Segment};

use crate::Axis;

/// The nodes on a descendant, following or preceding axis, nearest first.
pub struct ColumnAxis<'a> {
    columns: Vec<(PathColumn<'a>, Range<u32>)>,
    /// Each column's next node, under a priority that is greatest for the nearest.
    heads: BinaryHeap<(u64, NodeId, usize)>,
    is_reverse: bool,
}

impl<'a> ColumnAxis<'a> {
    /// `paths` come from [`paths_along`](crate::paths_along). `None` for any other axis.
    pub fn new(segment: &'a Segment, from: NodeId, axis: Axis, paths: &[PathId]) -> Option<ColumnAxis<'a>> {
        // The nodes wanted have an order above the first bound, up to and including the second.
        let (after, up_to) = match axis {
            Axis::Descendant => (from.order(), segment.subtree_bound(from)),
            Axis::Following => (segment.subtree_bound(from), segment.subtree_bound(segment.root(from))),
            Axis::Preceding => (segment.root(from).order(), from.order() - 1),
            _ => return None,
        };
        let is_reverse = axis == Axis::Preceding;
        let own_path = segment.path(from);
        let mut merge = ColumnAxis { columns: Vec::with_capacity(paths.len()), heads: BinaryHeap::new(), is_reverse };
        for &path in paths {
            let mut column = segment.column(path);
            let mut range = column.count_up_to(after)..column.count_up_to(up_to);
            if is_reverse && segment.guide().is_below(own_path, path) {
                // The last earlier node on an ancestor's path is that ancestor.
                range.end = range.end.saturating_sub(1);
            }
            if !range.is_empty() {
                merge.columns.push((column, range));
                merge.refill(merge.columns.len() - 1);
            }
        }
        Some(merge)
    }

    fn refill(&mut self, index: usize) {
        let (column, range) = &mut self.columns[index];
        if let Some(ordinal) = if self.is_reverse { range.next_back() } else { range.next() } {
            let node = column.node(ordinal);
            self.heads.push((if self.is_reverse { node.order() } else { !node.order() }, node, index));
        }
    }
}

impl Iterator for ColumnAxis<'_> {
    type Item = NodeId;

    fn next(&mut self) -> Option<NodeId> {
        let (_, node, index) = self.heads.pop()?;
        self.refill(index);
        Some(node)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.heads.len() + self.columns.iter().map(|(_, range)| range.len()).sum::<usize>();
        (len, Some(len))
    }
}
