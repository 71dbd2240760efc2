//! The result of a tree pattern, as a sequence.
//!
//! The joins leave a set of ordinals for each path. That is all that `count`, a further step or a loop by columns
//! needs, so the nodes are merged into document order only when someone reads them one by one.

use std::sync::{Arc, OnceLock};

use scrubjay_atomic::{Error, QName, Result};
use scrubjay_joins::{Keys, Matches};
use scrubjay_storage::{NodeId, SegmentError};
use smallvec::SmallVec;

use crate::node::{Node, Source};
use crate::runtime::{Charge, ERROR_NAMESPACE};

/// The matches in one segment.
#[derive(Clone)]
pub struct Part {
    pub source: Arc<Source>,
    /// All the matches, those in deleted documents included, because further steps start from their keys.
    pub matches: Matches,
    /// The deleted documents and the matches outside them, if there are any such documents.
    live: Option<Box<(Arc<[u32]>, Matches)>>,
}

impl Part {
    pub fn new(source: Arc<Source>, matches: Matches, deleted: Option<&Arc<[u32]>>) -> Result<Part> {
        let masked = |deleted: &Arc<[u32]>| {
            Ok(Box::new((deleted.clone(), matches.without_documents(source.segment(), deleted)?)))
        };
        let live = deleted.filter(|deleted| !deleted.is_empty()).map(masked).transpose().map_err(damaged)?;
        Ok(Part { source, matches, live })
    }

    pub fn deleted(&self) -> Option<&Arc<[u32]>> {
        self.live.as_ref().map(|live| &live.0)
    }

    pub fn visible(&self) -> &Matches {
        self.live.as_ref().map_or(&self.matches, |live| &live.1)
    }
}

/// Distinct stored nodes in document order.
pub struct PatternResult {
    /// In the order of their sources, each with the number of nodes up to its end.
    parts: SmallVec<[(Part, usize); 1]>,
    nodes: OnceLock<(Box<[NodeId]>, Charge)>,
}

impl PatternResult {
    pub fn new(parts: impl IntoIterator<Item = Part>) -> PatternResult {
        let mut end = 0;
        let counted = parts.into_iter().filter(|part| !part.visible().is_empty()).map(|part| {
            end += part.visible().len();
            (part, end)
        });
        PatternResult { parts: counted.collect(), nodes: OnceLock::new() }
    }

    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().map(|(part, _)| part)
    }

    pub fn len(&self) -> usize {
        self.parts.last().map_or(0, |(_, end)| *end)
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The heap that it takes, not counting the list of nodes.
    pub fn heap_bytes(&self) -> usize {
        let part_bytes = |part: &Part| {
            part.matches.heap_bytes() + part.live.as_ref().map_or(0, |live| size_of_val(&**live) + live.1.heap_bytes())
        };
        size_of::<PatternResult>()
            + self.parts().map(|part| size_of::<Part>() + size_of::<Source>() + 64 + part_bytes(part)).sum::<usize>()
    }

    /// The same nodes, without the keys that found them, which are often far larger.
    pub fn without_keys(&self) -> PatternResult {
        let mut result = self.without_node_list();
        for (Part { source, matches, .. }, _) in &mut result.parts {
            let keys = Keys::new(source.segment());
            matches.hits.iter_mut().for_each(|hit| hit.key = keys.given(hit.key.path(), hit.nodes.clone()));
        }
        result
    }

    /// The same nodes, with no list of them.
    pub fn without_node_list(&self) -> PatternResult {
        PatternResult { parts: self.parts.clone(), nodes: OnceLock::new() }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<Node> {
        let (part, _) = self.parts.get(self.parts.partition_point(|(_, end)| *end <= index))?;
        let id = match self.nodes.get() {
            Some((nodes, _)) => *nodes.get(index)?,
            None if index == 0 || index + 1 == self.len() => part.visible().end(part.source.segment(), index > 0)?,
            None => *self.list().get(index)?,
        };
        Some(Node::stored(part.source.clone(), id))
    }

    #[cold]
    fn list(&self) -> &[NodeId] {
        let list = || {
            let mut lists = self.parts().map(|part| part.visible().nodes(part.source.segment()));
            let mut nodes = lists.next().unwrap_or_default();
            nodes.extend(lists.flatten());
            let charge = Charge::new(size_of_val(&*nodes));
            (nodes.into(), charge)
        };
        &self.nodes.get_or_init(list).0
    }
}

/// The error of a query that has read a damaged segment.
pub fn damaged(error: SegmentError) -> Error {
    Error::with_code(QName::new("sj", ERROR_NAMESPACE, "DAMAGED"), error.to_string())
}
