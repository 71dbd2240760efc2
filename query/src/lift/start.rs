//! The nodes that a pattern starts from, and whether joins from them beat navigation.

use std::sync::Arc;

use scrubjay_atomic::Result;
use scrubjay_joins::Matches;
use scrubjay_storage::{NodeId, NodeKind};
use smallvec::SmallVec;

use super::{Part, Parts};
use crate::ir::{Axis, Step};
use crate::node::{Node, Source};
use crate::value::{Item, Sequence};

/// Setting up a pattern costs about as much as navigating past this many nodes.
const SET_UP_ROWS: u32 = 256;
/// From a list of this many nodes, finding each one's ordinal can pay for itself.
const MANY_NODES: usize = 48;

#[inline]
pub(super) fn lone_node(items: &Sequence) -> Option<(&Arc<Source>, NodeId)> {
    items.as_item()?.as_node()?.as_stored()
}

fn is_short(step: &Step) -> bool {
    step.predicates.is_empty() && matches!(step.axis, Axis::Child | Axis::Attribute | Axis::SelfNode | Axis::Parent)
}

#[inline]
pub(super) fn suits_joins(start: &Sequence, steps: &[Step]) -> bool {
    let Some((source, id)) = lone_node(start) else {
        let is_stored = |item: Item| item.as_node().and_then(Node::as_stored).is_some();
        return start.as_pattern_result().is_some()
            || (start.len() >= MANY_NODES && !steps.iter().all(is_short) && start.iter().all(is_stored));
    };
    let segment = source.segment();
    let size = segment.subtree_size(id);
    if size <= SET_UP_ROWS {
        // A segment that is one document gains from the cache however small it is.
        return size + 1 == segment.row_count() && segment.kind(id) == NodeKind::Document;
    }
    match steps {
        [only] if is_short(only) => {
            only.axis == Axis::Child
                && (segment.guide()[segment.path(id)].stats.fan_out > 64 || segment.kind(id) == NodeKind::Document)
        }
        _ => true,
    }
}

/// The distinct nodes among the items.
pub(super) fn in_document_order(items: &Sequence) -> Vec<Node> {
    let mut nodes = items.iter().filter_map(|item| item.as_node().cloned()).collect();
    crate::eval::into_document_order(&mut nodes);
    nodes
}

/// Hands `work` the items as matches, one part for each segment. They must all be stored nodes.
pub(super) fn with_parts<T>(items: &Sequence, work: impl FnOnce(&[&Part]) -> Result<T>) -> Result<T> {
    if let Some(found) = items.as_pattern_result() {
        return work(&found.parts().collect::<SmallVec<[_; 4]>>());
    }
    if let Some((source, id)) = lone_node(items) {
        return work(&[&Part::new(source.clone(), Matches::of_node(source.segment(), id), None)?]);
    }
    let nodes = in_document_order(items);
    let stored: Vec<_> = nodes.iter().filter_map(Node::as_stored).collect();
    let parts =
        stored.chunk_by(|a, b| a.0.rank() == b.0.rank() && Arc::ptr_eq(a.0.segment(), b.0.segment())).map(|same| {
            let source = same[0].0;
            Part::new(source.clone(), Matches::of_nodes(source.segment(), same.iter().map(|(_, id)| *id)), None)
        });
    work(&parts.collect::<Result<Parts>>()?.iter().collect::<SmallVec<[_; 4]>>())
}
