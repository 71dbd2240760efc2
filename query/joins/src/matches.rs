//! A pattern's result in one segment. It stays as sets of ordinals until someone asks for a node.

use scrubjay_dataguide::PathId;
use scrubjay_storage::{NodeId, Segment, SegmentError};
use smallvec::SmallVec;

use crate::{Key, Keys, NodeSet, join_down};

/// The results on one path.
#[derive(Debug, Clone)]
pub struct Hit {
    pub key: Key,
    /// Exactly the nodes of the key, those of deleted documents too.
    pub nodes: NodeSet,
}

impl Hit {
    fn of_ordinals(segment: &Segment, path: PathId, ordinals: &[u32]) -> Hit {
        let (keys, nodes) = (Keys::new(segment), NodeSet::from_sorted(ordinals, segment.guide()[path].stats.count));
        let key = match ordinals {
            [document] if path == PathId::ROOT => keys.document(*document),
            _ => keys.given(path, nodes.clone()),
        };
        Hit { key, nodes }
    }
}

/// Hits on distinct paths, in the order of the paths. Paths share no node, so there are no duplicates.
#[derive(Debug, Clone, Default)]
pub struct Matches {
    pub hits: SmallVec<[Hit; 1]>,
}

impl Matches {
    /// Every document of the segment.
    pub fn documents(segment: &Segment) -> Matches {
        let hit = Hit { key: Keys::new(segment).always(PathId::ROOT), nodes: NodeSet::all(segment.document_count()) };
        Matches { hits: smallvec::smallvec![hit] }
    }

    pub fn of_node(segment: &Segment, node: NodeId) -> Matches {
        let (path, ordinal) = segment.locate(node);
        Matches { hits: smallvec::smallvec![Hit::of_ordinals(segment, path, &[ordinal])] }
    }

    /// Any nodes of the segment, in any order.
    pub fn of_nodes(segment: &Segment, nodes: impl IntoIterator<Item = NodeId>) -> Matches {
        let mut places: Vec<(PathId, u32)> = nodes.into_iter().map(|node| segment.locate(node)).collect();
        places.sort_unstable();
        places.dedup();
        let ordinals = |same: &[(PathId, u32)]| same.iter().map(|place| place.1).collect::<Vec<_>>();
        let hits = places.chunk_by(|a, b| a.0 == b.0).map(|same| Hit::of_ordinals(segment, same[0].0, &ordinals(same)));
        Matches { hits: hits.collect() }
    }

    pub fn len(&self) -> usize {
        self.hits.iter().map(|hit| hit.nodes.len()).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.hits.iter().all(|hit| hit.nodes.is_empty())
    }

    /// Whether both have the same nodes on the same paths, whatever keys found them.
    pub fn has_same_nodes(&self, other: &Matches) -> bool {
        let is_same = |(own, other): (&Hit, &Hit)| own.key.path() == other.key.path() && own.nodes == other.nodes;
        self.hits.len() == other.hits.len() && self.hits.iter().zip(&other.hits).all(is_same)
    }

    pub fn heap_bytes(&self) -> usize {
        let parts = self.hits.iter().map(|hit| hit.key.heap_bytes() + hit.nodes.heap_bytes());
        parts.sum::<usize>() + self.hits.capacity() * size_of::<Hit>()
    }

    /// The matches outside the given documents. A key cannot express deletions, so the new keys are not reusable.
    pub fn without_documents(&self, segment: &Segment, deleted: &[u32]) -> Result<Matches, SegmentError> {
        let deleted = NodeSet::from_sorted(deleted, segment.document_count());
        let hits = self.hits.iter().map(|Hit { key, nodes }| {
            let nodes = nodes.without(&join_down(segment, &deleted, PathId::ROOT, key.path())?);
            Ok(Hit { key: Keys::new(segment).given(key.path(), nodes.clone()), nodes })
        });
        Ok(Matches { hits: hits.collect::<Result<_, _>>()? })
    }

    pub fn union(&self, other: &Matches, segment: &Segment) -> Matches {
        let mut all: Vec<&Hit> = self.hits.iter().chain(&other.hits).collect();
        all.sort_by_key(|hit| hit.key.path());
        let hits = all.chunk_by(|a, b| a.key.path() == b.key.path()).filter_map(|same| {
            let sets: SmallVec<[NodeSet; 2]> = same.iter().map(|hit| hit.nodes.clone()).collect();
            let key = Keys::new(segment).any(same.iter().map(|hit| hit.key.clone()))?;
            Some(Hit { key, nodes: NodeSet::union(&sets, sets[0].universe()) })
        });
        Matches { hits: hits.collect() }
    }

    /// The matches that are in `other`, or those that are not.
    pub fn filter_by(&self, other: &Matches, wanted: bool, segment: &Segment) -> Matches {
        let keys = Keys::new(segment);
        let hits = self.hits.iter().filter_map(|hit| {
            let Ok(index) = other.hits.binary_search_by_key(&hit.key.path(), |hit| hit.key.path()) else {
                return (!wanted).then(|| hit.clone());
            };
            let Hit { key, nodes } = &other.hits[index];
            let (key, nodes) = match wanted {
                true => (key.clone(), hit.nodes.intersect(nodes)),
                false => (keys.not(key.path(), Some(key.clone()))?, hit.nodes.without(nodes)),
            };
            Some(Hit { key: keys.both(hit.key.clone(), key), nodes })
        });
        Matches { hits: hits.collect() }
    }

    /// The nodes, in document order.
    pub fn nodes(&self, segment: &Segment) -> Vec<NodeId> {
        let mut nodes = Vec::with_capacity(self.len());
        for hit in self.hits.iter().filter(|hit| !hit.nodes.is_empty()) {
            let mut column = segment.column(hit.key.path());
            hit.nodes.for_each(|ordinal| nodes.push(column.node(ordinal)));
        }
        if self.hits.len() > 1 {
            // The stable sort finds each path's ascending run, and only merges.
            nodes.sort();
        }
        nodes
    }

    /// The first node in document order, or the last.
    pub fn end(&self, segment: &Segment, last: bool) -> Option<NodeId> {
        let ends = self.hits.iter().filter_map(|Hit { key, nodes }| {
            let ordinal = nodes.nth(if last { nodes.len().checked_sub(1)? } else { 0 })?;
            Some(segment.column(key.path()).node(ordinal))
        });
        if last { ends.max() } else { ends.min() }
    }
}
