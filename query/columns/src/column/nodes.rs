//! Stored nodes, each known by its extent and its ordinal there.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, OnceLock};

use scrubjay_joins::NodeSet;
use scrubjay_model::node::Node;
use scrubjay_storage::{NodeId, NodeKind, PathColumn};

use super::Buffer;
use super::extents::{Extents, PerExtent};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeRef {
    pub extent: u32,
    pub ordinal: u32,
}

impl NodeRef {
    /// No node. Among the string values of nodes it reads as the empty string, which is what `string(())` gives.
    pub const ABSENT: NodeRef = NodeRef { extent: u32::MAX, ordinal: 0 };
}

/// Some nodes of each of some extents.
pub(crate) type ExtentSets = Vec<(u32, NodeSet)>;

#[derive(Clone)]
pub(crate) struct Nodes {
    pub extents: Arc<Extents>,
    pub refs: Buffer<NodeRef>,
    sets: Arc<OnceLock<ExtentSets>>,
}

/// The rows of a [`Nodes`] that lie in one extent.
pub(crate) struct ExtentRows {
    pub extent: u32,
    pub rows: Vec<u32>,
    pub ordinals: Vec<u32>,
}

impl Nodes {
    pub fn new(extents: Arc<Extents>, refs: impl Into<Buffer<NodeRef>>) -> Nodes {
        Nodes { extents, refs: refs.into(), sets: Arc::default() }
    }

    /// Other nodes under the same numbering.
    pub fn with(&self, refs: impl Into<Buffer<NodeRef>>) -> Nodes {
        Nodes::new(self.extents.clone(), refs)
    }

    /// The nodes of the sets, one extent after another.
    pub fn by_extent_of(extents: Arc<Extents>, sets: ExtentSets) -> Nodes {
        let mut refs = Vec::with_capacity(sets.iter().map(|(_, set)| set.len()).sum());
        sets.iter().for_each(|(extent, set)| append(&mut refs, *extent, set));
        Nodes { extents, refs: refs.into(), sets: Arc::new(sets.into()) }
    }

    /// The nodes of the sets in document order. The sets of one source must stand together.
    pub fn in_document_order_of(extents: Arc<Extents>, sets: ExtentSets) -> Nodes {
        let mut refs = Vec::with_capacity(sets.iter().map(|(_, set)| set.len()).sum());
        for same_source in sets.chunk_by(|a, b| extents.source_order(a.0) == extents.source_order(b.0)) {
            match same_source {
                [(extent, set)] => append(&mut refs, *extent, set),
                _ => interleave(&extents, same_source, &mut refs),
            }
        }
        Nodes { extents, refs: refs.into(), sets: Arc::new(sets.into()) }
    }

    pub fn len(&self) -> usize {
        self.refs.len()
    }

    /// The longest stretches of nodes that share an extent.
    pub fn runs(&self) -> impl Iterator<Item = (u32, &[NodeRef])> {
        let is_one_extent = self.sets.get().is_some_and(|sets| sets.len() == 1);
        let mut rest = &self.refs[..];
        std::iter::from_fn(move || {
            let extent = rest.first()?.extent;
            let len = if is_one_extent { rest.len() } else { run_length(rest, extent) };
            Some((extent, rest.split_off(..len)?))
        })
    }

    /// The extents that hold these nodes, ascending.
    pub fn distinct_extents(&self) -> Vec<u32> {
        let mut extents: Vec<u32> = match self.sets.get() {
            Some(sets) => sets.iter().map(|(extent, _)| *extent).collect(),
            None => {
                let mut seen = PerExtent::default();
                self.runs().for_each(|(extent, _)| _ = seen.get(extent, || extent));
                seen.into_values()
            }
        };
        extents.retain(|&extent| extent != NodeRef::ABSENT.extent);
        extents.sort_unstable();
        extents
    }

    pub fn by_extent(&self) -> Vec<ExtentRows> {
        let (mut groups, mut start) = (PerExtent::default(), 0);
        for (extent, run) in self.runs() {
            let group = groups.get(extent, || ExtentRows { extent, rows: Vec::new(), ordinals: Vec::new() });
            group.rows.extend(start..start + run.len() as u32);
            group.ordinals.extend(run.iter().map(|node| node.ordinal));
            start += run.len() as u32;
        }
        groups.into_values()
    }

    /// [`Nodes::sets`], if that takes no time.
    pub fn sets_if_known(&self) -> Option<&ExtentSets> {
        self.sets.get()
    }

    /// The distinct nodes.
    pub fn sets(&self) -> &ExtentSets {
        self.sets.get_or_init(|| {
            let set = |ExtentRows { extent, ordinals, .. }| {
                let (segment, path) = self.extents.path(extent);
                let (len, count) = (ordinals.len(), segment.guide()[path].stats.count);
                (extent, NodeSet::from_unsorted(ordinals.into_iter(), len, count))
            };
            self.by_extent().into_iter().map(set).collect()
        })
    }

    /// About how many bytes the string value of one of these nodes has.
    pub fn mean_value_bytes(&self) -> usize {
        const SAMPLES: usize = 16;
        let refs = &self.refs[..];
        let mean_of = |sample: usize| match refs.get(sample * refs.len() / SAMPLES) {
            None | Some(&NodeRef::ABSENT) => 0,
            Some(node) => {
                let (segment, path) = self.extents.path(node.extent);
                let stats = segment.guide()[path].stats;
                stats.value_bytes / u64::from(stats.count.max(1))
            }
        };
        ((0..SAMPLES).map(mean_of).sum::<u64>() / SAMPLES as u64) as usize
    }

    pub fn reader(&self) -> NodeReader<'_> {
        NodeReader { extents: &self.extents, columns: PerExtent::default() }
    }
}

/// How many of the first nodes lie in `extent`. Long runs are passed a block at a time.
#[inline]
fn run_length(refs: &[NodeRef], extent: u32) -> usize {
    const BLOCK: usize = 16;
    let short = |refs: &[NodeRef]| refs.iter().take(BLOCK).take_while(|node| node.extent == extent).count();
    if let length @ ..BLOCK = short(refs) {
        return length;
    }
    let is_uniform = |block: &&[NodeRef; BLOCK]| block.iter().fold(0, |bits, node| bits | node.extent ^ extent) == 0;
    let passed = BLOCK * refs.as_chunks().0.iter().take_while(is_uniform).count();
    passed + short(&refs[passed..])
}

fn append(refs: &mut Vec<NodeRef>, extent: u32, set: &NodeSet) {
    match set.is_all() {
        true => refs.extend((0..set.universe()).map(|ordinal| NodeRef { extent, ordinal })),
        false => set.for_each(|ordinal| refs.push(NodeRef { extent, ordinal })),
    }
}

/// Appends the nodes of several extents of one segment in document order.
fn interleave(extents: &Extents, sets: &[(u32, NodeSet)], refs: &mut Vec<NodeRef>) {
    let (segment, _) = extents.path(sets[0].0);
    let column = |extent: u32| segment.column(extents.path(extent).1);
    let has_rows = sets.iter().all(|(extent, _)| segment.guide()[extents.path(*extent).1].kind != NodeKind::Text);
    let total: usize = sets.iter().map(|(_, set)| set.len()).sum();
    // Where a good part of all rows is wanted, runs are short, and placing each node at its row is quicker.
    if has_rows && sets.len() > 8 && total >= segment.row_count() as usize / 4 {
        let mut by_row = vec![NodeRef::ABSENT; segment.row_count() as usize];
        for &(extent, ref set) in sets {
            let mut column = column(extent);
            set.for_each(|ordinal| {
                if let Some(place) = by_row.get_mut(column.node(ordinal).row() as usize) {
                    *place = NodeRef { extent, ordinal };
                }
            });
        }
        return refs.extend(by_row.into_iter().filter(|&node| node != NodeRef::ABSENT));
    }
    let lists: Vec<_> = sets.iter().map(|(_, set)| (!set.is_all()).then(|| set.to_list())).collect();
    let ordinal = |index: usize, rank: usize| lists[index].as_ref().map_or(rank as u32, |list| list[rank]);
    let mut columns: Vec<_> = sets.iter().map(|(extent, _)| column(*extent)).collect();
    let head = |columns: &mut [PathColumn<'_>], index: usize, rank: usize| {
        (rank < sets[index].1.len()).then(|| Reverse((columns[index].node(ordinal(index, rank)), index, rank)))
    };
    let mut heads: BinaryHeap<_> = (0..sets.len()).filter_map(|index| head(&mut columns, index, 0)).collect();
    while let Some(Reverse((_, index, start))) = heads.pop() {
        let (extent, len) = (sets[index].0, sets[index].1.len());
        let end = match heads.peek() {
            Some(&Reverse((next, ..))) => {
                gallop(start + 1, len, |rank| columns[index].node(ordinal(index, rank)) < next)
            }
            None => len,
        };
        match &lists[index] {
            Some(list) => refs.extend(list[start..end].iter().map(|&ordinal| NodeRef { extent, ordinal })),
            None => refs.extend((start as u32..end as u32).map(|ordinal| NodeRef { extent, ordinal })),
        }
        heads.extend(head(&mut columns, index, end));
    }
}

/// The first index in `start..end` for which `is_before` is false, or else `end`. An exponential search finds it, so an
/// index near `start` is found soonest.
#[inline]
pub(crate) fn gallop(mut start: usize, mut end: usize, mut is_before: impl FnMut(usize) -> bool) -> usize {
    let mut step = 1;
    while start + step <= end && is_before(start + step - 1) {
        start += step;
        step *= 2;
    }
    end = end.min(start + step - 1);
    while start < end {
        let middle = start.midpoint(end);
        if is_before(middle) { start = middle + 1 } else { end = middle }
    }
    start
}

/// Reads nodes from their segments. Nearby nodes read fastest.
pub(crate) struct NodeReader<'a> {
    extents: &'a Extents,
    columns: PerExtent<PathColumn<'a>>,
}

impl<'a> NodeReader<'a> {
    #[inline(always)]
    pub fn column(&mut self, extent: u32) -> &mut PathColumn<'a> {
        self.columns.get(extent, || {
            let (segment, path) = self.extents.path(extent);
            segment.column(path)
        })
    }

    #[inline]
    pub fn id(&mut self, node: NodeRef) -> NodeId {
        self.column(node.extent).node(node.ordinal)
    }

    #[inline(always)]
    pub fn text(&mut self, node: NodeRef) -> &'a str {
        if node == NodeRef::ABSENT { "" } else { self.column(node.extent).text(node.ordinal) }
    }

    #[inline]
    pub fn node(&mut self, node: NodeRef) -> Node {
        Node::stored(self.extents.locate(node.extent).0.clone(), self.id(node))
    }
}
