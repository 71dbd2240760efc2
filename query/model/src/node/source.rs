//! A segment as one run of a query sees it.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use scrubjay_atomic::Str;
use scrubjay_storage::{NodeId, Segment};

use super::tree::{Place, next_rank};
use crate::runtime::Charge;

/// Children are remembered for parents that have more than this many.
const WIDE: usize = 64;

/// How many wide parents are remembered at a time.
const REMEMBERED_PARENTS: usize = 64;

/// What the nodes of one segment share. Each run makes its own, so that threads which clone nodes
/// never contend for one reference count.
pub struct Source {
    segment: Arc<Segment>,
    rank: u64,
    origin: Origin,
    /// A segment only steps forwards, so stepping back among many siblings needs a list of them.
    wide_parents: Mutex<Option<Box<ChildLists>>>,
}

type ChildLists = HashMap<NodeId, Arc<[NodeId]>>;

pub(super) enum Origin {
    Database,
    Loaded { document_uri: Option<Str>, base_uri: Option<Str>, _charge: Charge },
    Grafted(Graft),
}

/// A stored subtree that stands in a constructed tree.
pub(super) struct Graft {
    pub top: NodeId,
    pub place: Place,
}

impl Source {
    /// The segment at `index` among the parts of a view.
    pub fn of_part(segment: Arc<Segment>, index: usize) -> Arc<Source> {
        Source::new(segment, index as u64, Origin::Database)
    }

    pub(super) fn loaded(segment: Arc<Segment>, document_uri: Option<&str>, base_uri: Option<&str>) -> Arc<Source> {
        let origin = Origin::Loaded {
            document_uri: document_uri.map(Str::from),
            base_uri: base_uri.map(Str::from),
            _charge: Charge::new(segment.raw_bytes().len()),
        };
        Source::new(segment, next_rank(), origin)
    }

    pub(super) fn grafted(&self, top: NodeId, place: Place) -> Arc<Source> {
        Source::new(self.segment.clone(), place.rank, Origin::Grafted(Graft { top, place }))
    }

    fn new(segment: Arc<Segment>, rank: u64, origin: Origin) -> Arc<Source> {
        Arc::new(Source { segment, rank, origin, wide_parents: Mutex::new(None) })
    }

    #[inline]
    pub fn segment(&self) -> &Arc<Segment> {
        &self.segment
    }

    /// Orders the trees of different sources. In a database it is the index of the view's part.
    #[inline]
    pub fn rank(&self) -> u64 {
        self.rank
    }

    pub fn is_in_database(&self) -> bool {
        matches!(self.origin, Origin::Database)
    }

    pub(super) fn origin(&self) -> &Origin {
        &self.origin
    }

    #[inline]
    pub(super) fn graft(&self) -> Option<&Graft> {
        match &self.origin {
            Origin::Grafted(graft) => Some(graft),
            _ => None,
        }
    }

    pub(super) fn child_list(&self, parent: NodeId) -> Arc<[NodeId]> {
        let mut remembered = self.wide_parents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(children) = remembered.as_ref().and_then(|lists| lists.get(&parent)) {
            return children.clone();
        }
        let children: Arc<[NodeId]> = self.segment.children(parent).collect();
        if children.len() > WIDE {
            let lists = remembered.get_or_insert_default();
            if lists.len() >= REMEMBERED_PARENTS {
                lists.clear();
            }
            lists.insert(parent, children.clone());
        }
        children
    }
}
