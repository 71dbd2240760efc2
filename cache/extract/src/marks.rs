//! Finds the nodes that leaf patterns need in one segment, a set at a time.

use std::collections::BTreeMap;

use foldhash::HashMap;
use scrubjay_dataguide::{NodeKind, PathId};
use scrubjay_joins::{NodeSet, join_down, join_up};
use scrubjay_query::footprint::{Footprint, Portion, Scope};
use scrubjay_storage::{NodeId, Segment, SegmentError, View};

use crate::bind::Binder;
use crate::formula::{Formula, Formulas, Quantity, Term};
use crate::leaf_patterns::LeafPatterns;
use crate::outline::Outline;
use crate::with_stack;

/// The sets that have been worked out are forgotten when they come to this many bytes.
const MEMO_BYTES: usize = 64 << 20;
/// About what a node takes in a segment, besides its text.
const ROW_BYTES: u64 = 16;

/// The formulas of some patterns' leaves, on the paths of the origin's outline. It marks their nodes in a segment.
#[derive(Default)]
pub(crate) struct Marker {
    formulas: Formulas,
    leaves: Vec<(PathId, Formula, Portion)>,
}

impl Marker {
    pub fn of<'f>(footprints: impl IntoIterator<Item = &'f Footprint>, outline: &Outline, view: &View) -> Marker {
        let mut marker = Marker::default();
        let mut binder = Binder { outline, view, formulas: &mut marker.formulas };
        for leaf in LeafPatterns::to_hold(footprints.into_iter().flat_map(|footprint| outline.reads(footprint))).leaves
        {
            let bound = binder.select(&leaf.nodes);
            marker.leaves.extend(bound.into_iter().map(|(path, formula)| (path, formula, leaf.portion)));
        }
        marker.leaves.sort_unstable();
        marker.leaves.dedup();
        marker
    }

    /// Finds the needed nodes of a segment. `value_tested` is from [`value_tested_paths`].
    pub fn mark(&self, segment: &Segment, outline: &Outline, value_tested: &[bool]) -> Result<Marks, SegmentError> {
        let path_map = outline.path_map(segment.guide());
        let local = segment.guide().ids().zip(&path_map).filter_map(|(own, place)| Some(((*place)?, own))).collect();
        let (sets, ranks) = Default::default();
        let mut finder = Finder { segment, formulas: &self.formulas, local, sets, ranks, bytes: 0 };
        let mut found: BTreeMap<(PathId, Portion), NodeSet> = BTreeMap::new();
        for &(path, formula, portion) in &self.leaves {
            let Some(&path) = finder.local.get(&path) else { continue };
            let all = found.entry((path, portion)).or_insert_with(|| NodeSet::none(finder.count(path)));
            if !all.is_all() {
                *all = NodeSet::union(&[all.clone(), finder.satisfying(path, formula)?], all.universe());
            }
        }
        let value_tested =
            path_map.iter().map(|place| place.is_some_and(|path| value_tested.get(path.index()) == Some(&true)));
        let mut marks = Marks { nodes: Vec::new(), whole: Vec::new(), value_tested: value_tested.collect() };
        for ((path, portion), ordinals) in found.iter().filter(|entry| !entry.1.is_empty()) {
            let (mut column, start) = (segment.column(*path), marks.nodes.len());
            ordinals.for_each(|ordinal| marks.nodes.push(column.node(ordinal)));
            if *portion == Portion::Subtree {
                marks.whole.extend_from_slice(&marks.nodes[start..]);
            }
        }
        marks.nodes.sort();
        marks.whole.sort();
        segment.check_damage().map(|()| marks)
    }
}

/// For each path of the outline, whether a condition looks at the values of its nodes.
pub(crate) fn value_tested_paths<'f>(
    footprints: impl IntoIterator<Item = &'f Footprint>,
    outline: &Outline,
) -> Vec<bool> {
    let mut value_tested = vec![false; outline.guide.ids().len()];
    for selector in
        LeafPatterns::to_hold(footprints.into_iter().flat_map(|footprint| outline.reads(footprint))).value_tested
    {
        outline.reached_by(&selector).into_iter().for_each(|path| value_tested[path.index()] = true);
    }
    value_tested
}

/// The nodes of one segment that are needed.
pub(crate) struct Marks {
    nodes: Vec<NodeId>,
    whole: Vec<NodeId>,
    /// The paths on which a node is kept whole if it is kept at all.
    value_tested: Vec<bool>,
}

impl Marks {
    /// Whether the node, or one in its subtree, is needed.
    pub fn touch(&self, segment: &Segment, node: NodeId) -> bool {
        let next = self.nodes.get(self.nodes.partition_point(|&marked| marked < node));
        next.is_some_and(|next| next.order() <= segment.subtree_bound(node))
    }

    pub fn want_whole(&self, segment: &Segment, node: NodeId) -> bool {
        self.value_tested[segment.path(node).index()] || self.whole.binary_search(&node).is_ok()
    }

    /// About how much room the needed nodes take.
    pub fn weight(&self, segment: &Segment) -> u64 {
        let mut outer_end = 0;
        let weights = self.nodes.iter().map(|&node| {
            let has_children = matches!(segment.kind(node), NodeKind::Document | NodeKind::Element);
            if node.order() <= outer_end {
                0
            } else if has_children && !self.want_whole(segment, node) {
                ROW_BYTES
            } else {
                outer_end = segment.subtree_bound(node);
                ROW_BYTES * (1 + u64::from(segment.subtree_size(node))) + segment.value_bytes(node).len() as u64
            }
        });
        weights.sum()
    }
}

/// Evaluates formulas. Their paths are the outline's, and all others here are the segment's.
struct Finder<'a> {
    segment: &'a Segment,
    formulas: &'a Formulas,
    local: HashMap<PathId, PathId>,
    sets: HashMap<(PathId, Formula), NodeSet>,
    ranks: HashMap<usize, HashMap<NodeId, u32>>,
    bytes: usize,
}

impl Finder<'_> {
    fn count(&self, path: PathId) -> u32 {
        self.segment.guide()[path].stats.count
    }

    fn satisfying(&mut self, path: PathId, formula: Formula) -> Result<NodeSet, SegmentError> {
        if let Some(known) = self.sets.get(&(path, formula)) {
            return Ok(known.clone());
        }
        let nodes = match formula.is_negated() {
            true => NodeSet::all(self.count(path)).without(&self.satisfying(path, !formula)?),
            false => with_stack(|| self.evaluate(path, self.formulas.term(formula)))?,
        };
        self.bytes += nodes.heap_bytes() + size_of::<NodeSet>();
        if self.bytes > MEMO_BYTES {
            (self.sets, self.ranks, self.bytes) = Default::default();
        }
        self.sets.insert((path, formula), nodes.clone());
        Ok(nodes)
    }

    fn evaluate(&mut self, path: PathId, term: &Term) -> Result<NodeSet, SegmentError> {
        let (segment, mut nodes) = (self.segment, NodeSet::all(self.count(path)));
        Ok(match term {
            Term::True => nodes,
            Term::Test(Quantity::StringValue, test) => {
                let mut column = segment.column(path);
                nodes.filter(|ordinal| test.matches(column.value(ordinal)))
            }
            Term::Test(Quantity::DocumentName, test) => nodes
                .filter(|ordinal| path == PathId::ROOT && test.matches(segment.document_name_at(ordinal).as_bytes())),
            Term::Test(Quantity::Rank(ranking), test) => {
                let (ranks, mut column) = (self.ranks(*ranking)?, segment.column(path));
                let passes = |rank: &u32| test.matches(rank.to_string().as_bytes());
                nodes.filter(|ordinal| ranks.get(&column.node(ordinal)).is_some_and(passes))
            }
            Term::Up(inner) => {
                let parent = segment.guide()[path].parent;
                join_down(segment, &self.satisfying(parent, *inner)?, parent, path)?
            }
            Term::Down(child, inner) => match self.local.get(child) {
                Some(&child) => join_up(segment, &self.satisfying(child, *inner)?, child, path)?,
                None => NodeSet::none(nodes.universe()),
            },
            Term::All(parts) => {
                for &part in parts {
                    if !nodes.is_empty() {
                        nodes = nodes.intersect(&self.satisfying(path, part)?);
                    }
                }
                nodes
            }
        })
    }

    fn ranks(&mut self, index: usize) -> Result<&HashMap<NodeId, u32>, SegmentError> {
        if !self.ranks.contains_key(&index) {
            let (segment, ranking) = (self.segment, self.formulas.ranking(index));
            let mut members = Vec::new();
            for (path, formula) in &ranking.members {
                let Some(&path) = self.local.get(path) else { continue };
                let mut column = segment.column(path);
                self.satisfying(path, *formula)?.for_each(|ordinal| {
                    let node = column.node(ordinal);
                    let group =
                        if ranking.scope == Scope::Siblings { segment.parent(node) } else { Some(segment.root(node)) };
                    members.push((group, node));
                });
            }
            members.sort();
            if ranking.from_end {
                members.reverse();
            }
            let groups = members.chunk_by(|a, b| a.0 == b.0);
            self.bytes += 24 * members.len();
            self.ranks.insert(index, groups.flat_map(|group| group.iter().map(|member| member.1).zip(1..)).collect());
        }
        Ok(&self.ranks[&index])
    }
}
