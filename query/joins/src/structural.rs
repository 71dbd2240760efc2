//! Structural semi-joins between a path and one of its ancestors, by BIRD arithmetic.
//!
//! A join goes in hops, one for each layer of the numbering. Within a hop, a [`Reconstruction`] turns the lower
//! node's id into a number for the upper node: its ordinal if that path is the anchor, and otherwise its id. Many
//! nodes are then matched through a bitmap over those numbers (a mask join), and few by galloping search.

use std::ops::Range;

use scrubjay_dataguide::{DataGuide, PathId, Reconstruction};
use scrubjay_storage::{BirdId, Ids, Segment, SegmentError};
use smallvec::SmallVec;

use crate::set::{NodeSet, gallop};
use crate::vector;

/// A gallop costs about as much as scanning this many ids.
const GALLOP_COST: usize = 16;
/// Clearing this many bits costs about as much as taking one id through a merge.
const MAX_BITS_PER_ID: u64 = 256;

#[inline]
fn value(id: BirdId) -> u32 {
    u32::from_le_bytes(id)
}

/// The paths from `lower` up to `upper`, without that one.
fn chain(guide: &DataGuide, lower: PathId, upper: PathId) -> impl Iterator<Item = PathId> {
    std::iter::once(lower).chain(guide.ancestors(lower)).take_while(move |&path| path != upper)
}

/// Whether the statistics show that every node on `upper` has a descendant on `lower`.
pub(crate) fn always_has(guide: &DataGuide, upper: PathId, lower: PathId) -> bool {
    guide[upper].stats.count == 1
        || chain(guide, lower, upper).all(|path| guide[path].stats.parents == guide[guide[path].parent].stats.count)
}

/// Whether the statistics show that no node on `upper` has two descendants on `lower`.
pub(crate) fn has_at_most_one(guide: &DataGuide, upper: PathId, lower: PathId) -> bool {
    guide[lower].stats.count == 1
        || chain(guide, lower, upper).all(|path| guide[path].stats.parents == guide[path].stats.count)
}

/// Whether `path` is a child of `parent`, and its ids order its nodes among their siblings.
pub(crate) fn has_position(guide: &DataGuide, parent: PathId, path: PathId) -> bool {
    guide[path].parent == parent && guide[path].numbering.has_position()
}

/// Whether each node on `upper` has one descendant on `lower`, so the two share their ordinals.
fn is_one_to_one(guide: &DataGuide, upper: PathId, lower: PathId) -> bool {
    guide[upper].stats.count == guide[lower].stats.count && has_at_most_one(guide, upper, lower)
}

/// The part of a join that lies within one layer.
struct Hop<'a> {
    lower_ids: Ids<'a>,
    /// `None` if `of_lower` gives the upper node's ordinal.
    upper_ids: Option<Ids<'a>>,
    /// These take a lower and an upper id to the same number just if the one node lies below the other.
    of_lower: Reconstruction,
    of_upper: Reconstruction,
    upper_count: u32,
}

/// The hops that have work to do, from the lowest up.
fn hops(segment: &Segment, mut lower: PathId, upper: PathId) -> Result<SmallVec<[Hop<'_>; 3]>, SegmentError> {
    let guide = segment.guide();
    let mut hops = SmallVec::new();
    while lower > upper {
        let numbering = guide[lower].numbering;
        let next = numbering.anchor.max(upper);
        if !is_one_to_one(guide, next, lower) {
            // If no anchor node has two upper nodes below it, the anchor's ordinal identifies the upper node. Ordinals
            // have fewer gaps than ids, so the bitmap of a mask join is smaller.
            let by_anchor = has_at_most_one(guide, numbering.anchor, next);
            let (of_lower, of_upper) = match by_anchor {
                true if next == numbering.anchor => (numbering.to_anchor(), Reconstruction::IDENTITY),
                true => (numbering.to_anchor(), guide[next].numbering.to_anchor()),
                false => (numbering.to_ancestor(guide[next].numbering), Reconstruction::IDENTITY),
            };
            let is_ordinal = by_anchor && guide[numbering.anchor].stats.count == guide[next].stats.count;
            hops.push(Hop {
                lower_ids: segment.ids(lower)?,
                upper_ids: if is_ordinal { None } else { Some(segment.ids(next)?) },
                of_lower,
                of_upper,
                upper_count: guide[next].stats.count,
            });
        }
        lower = next;
    }
    Ok(hops)
}

/// A bitmap of the numbers that `up` gives for the ids of `nodes`. The numbers must be below `range`.
fn mark(ids: &[BirdId], up: Reconstruction, nodes: &NodeSet, range: u64) -> Vec<u64> {
    let mut words = vec![0; range.div_ceil(64) as usize];
    // The ids ascend, so the word being filled stays in a register and is only ever stored.
    let (mut index, mut word) = (0, 0u64);
    let mut add = |id: BirdId| {
        let bit = up.ancestor(value(id)) as usize;
        word = if bit / 64 == index { word } else { 0 } | 1 << (bit % 64);
        index = bit / 64;
        if let Some(slot) = words.get_mut(index) {
            *slot = word;
        }
    };
    if nodes.is_all() {
        ids.iter().copied().for_each(add);
    } else {
        nodes.for_each(|ordinal| add(ids.get(ordinal as usize).copied().unwrap_or_default()));
    }
    words
}

impl Hop<'_> {
    /// A function from a lower ordinal to its upper one. Its arguments must not descend.
    #[inline]
    fn ancestor_finder(&self) -> impl FnMut(u32) -> u32 {
        let (lower_ids, upper_ids, mut at) = (&*self.lower_ids, self.upper_ids.as_deref(), 0);
        move |ordinal| {
            let wanted = lower_ids.get(ordinal as usize).map_or(0, |&id| self.of_lower.ancestor(value(id)));
            let Some(upper_ids) = upper_ids else { return wanted as u32 };
            let is_before = |id| self.of_upper.is_before(value(id), wanted);
            // The ancestor is mostly one of the next few, and counting those takes no branch.
            if let Some(next) = upper_ids.get(at..at + 4) {
                let passed = next.iter().filter(|&&id| is_before(id)).count();
                at += passed;
                if passed < 4 {
                    return at as u32;
                }
            }
            at = gallop(upper_ids, at, is_before);
            at as u32
        }
    }

    /// The first lower ordinal, from `from` on, that lies below this upper node or a later one.
    #[inline]
    fn first_below(&self, upper: u32, from: u32) -> u32 {
        let own = |ids: &[BirdId]| ids.get(upper as usize).map_or(u64::MAX, |&id| self.of_upper.ancestor(value(id)));
        let own = self.upper_ids.as_deref().map_or(upper.into(), own);
        gallop(&self.lower_ids, from as usize, |id| self.of_lower.is_before(value(id), own)) as u32
    }

    /// The upper ids and their range, if a bit for each number in it is cheaper than a merge.
    fn as_mask_join(&self) -> Option<(&[BirdId], u64)> {
        let upper_ids = self.upper_ids.as_deref()?;
        let range = self.of_upper.ancestor(value(*upper_ids.last()?)) + 1;
        (range <= MAX_BITS_PER_ID * (upper_ids.len() + self.lower_ids.len()) as u64).then_some((upper_ids, range))
    }

    fn up(&self, nodes: &NodeSet) -> NodeSet {
        let count = self.upper_count;
        if self.upper_ids.is_none() && NodeSet::is_dense(nodes.len(), count) {
            return NodeSet::from_bits(mark(&self.lower_ids, self.of_lower, nodes, count.into()), count);
        }
        if let Some((upper_ids, range)) = self.as_mask_join().filter(|_| nodes.len() * GALLOP_COST > count as usize) {
            let marks = mark(&self.lower_ids, self.of_lower, nodes, range);
            return NodeSet::from_bits(vector::select_marked(upper_ids, self.of_upper, &marks), count);
        }
        let mut ancestor = self.ancestor_finder();
        let mut list = SmallVec::<[u32; 16]>::with_capacity(nodes.len());
        nodes.for_each(|ordinal| list.push(ancestor(ordinal)));
        list.dedup();
        NodeSet::from_sorted(&list, count)
    }

    fn down(&self, nodes: &NodeSet) -> NodeSet {
        let is_dense = nodes.len() * 4 * GALLOP_COST >= self.lower_ids.len() + self.upper_count as usize / 64;
        let marks = match self.as_mask_join() {
            _ if !is_dense => return self.down_by_ranges(nodes),
            Some((upper_ids, range)) => mark(upper_ids, self.of_upper, nodes, range).into(),
            None if self.upper_ids.is_none() => nodes.to_bits(),
            None => return self.down_by_ranges(nodes),
        };
        NodeSet::from_bits(vector::select_marked(&self.lower_ids, self.of_lower, &marks), self.lower_ids.len() as u32)
    }

    /// Finds each upper node's descendants as one range of ids.
    fn down_by_ranges(&self, nodes: &NodeSet) -> NodeSet {
        let count = self.lower_ids.len() as u32;
        let mut list = SmallVec::<[u32; 16]>::new();
        let mut end = 0;
        nodes.for_each(|ordinal| {
            let own = self.upper_ids.as_deref().map_or(ordinal.into(), |ids| {
                ids.get(ordinal as usize).map_or(0, |&id| self.of_upper.ancestor(value(id)))
            });
            // Descendants are spread about evenly, so the search starts at the proportional place.
            let guess = (u64::from(ordinal) * u64::from(count) / u64::from(self.upper_count.max(1))) as usize;
            let is_before = |id| self.of_lower.is_before(value(id), own);
            let from = [guess, guess.saturating_sub(64), guess.saturating_sub(512)]
                .into_iter()
                .find(|&from| from <= end || self.lower_ids.get(from).is_some_and(|&id| is_before(id)));
            let start = gallop(&self.lower_ids, from.unwrap_or(0).max(end), is_before);
            end = gallop(&self.lower_ids, start, |id| self.of_lower.is_below(value(id), own));
            list.extend(start as u32..end as u32);
        });
        NodeSet::from_sorted(&list, count)
    }
}

/// The nodes on `upper` that have a descendant among `nodes`, which lie on `lower`.
pub fn join_up(segment: &Segment, nodes: &NodeSet, lower: PathId, upper: PathId) -> Result<NodeSet, SegmentError> {
    let count = segment.guide()[upper].stats.count;
    if nodes.is_empty() {
        return Ok(NodeSet::none(count));
    }
    if count == 1 || (nodes.is_all() && always_has(segment.guide(), upper, lower)) {
        return Ok(NodeSet::all(count));
    }
    Ok(hops(segment, lower, upper)?.iter().fold(nodes.clone(), |nodes, hop| hop.up(&nodes)))
}

/// The nodes on `lower` that have an ancestor among `nodes`, which lie on `upper`.
pub fn join_down(segment: &Segment, nodes: &NodeSet, upper: PathId, lower: PathId) -> Result<NodeSet, SegmentError> {
    let count = segment.guide()[lower].stats.count;
    if nodes.is_empty() || nodes.is_all() {
        return Ok(if nodes.is_empty() { NodeSet::none(count) } else { NodeSet::all(count) });
    }
    Ok(hops(segment, lower, upper)?.iter().rev().fold(nodes.clone(), |nodes, hop| hop.down(&nodes)))
}

/// For each of `nodes`, which lie on `lower`, the ordinal of its ancestor on `upper`.
pub(crate) fn ancestors(
    segment: &Segment,
    nodes: &NodeSet,
    lower: PathId,
    upper: PathId,
) -> Result<Vec<u32>, SegmentError> {
    ancestor_ordinals(segment, nodes.to_list().into_owned(), lower, upper)
}

/// As [`ancestors`], for ordinals that do not descend.
pub fn ancestor_ordinals(
    segment: &Segment,
    mut ordinals: Vec<u32>,
    lower: PathId,
    upper: PathId,
) -> Result<Vec<u32>, SegmentError> {
    match segment.guide()[upper].stats.count {
        1 => ordinals.fill(0),
        _ => climb(&hops(segment, lower, upper)?, &mut ordinals),
    }
    Ok(ordinals)
}

fn climb(hops: &[Hop<'_>], ordinals: &mut [u32]) {
    for hop in hops {
        let (mut ancestor, last) = (hop.ancestor_finder(), hop.upper_count.saturating_sub(1));
        // The bound only matters if the ids are damaged.
        ordinals.iter_mut().for_each(|ordinal| *ordinal = ancestor(*ordinal).min(last));
    }
}

/// For each of `ordinals`, which ascend on `upper`, visits its index and the range of its descendants on
/// `lower`, unless it has none.
#[inline]
pub fn for_each_descendant_range(
    segment: &Segment,
    upper: PathId,
    lower: PathId,
    ordinals: &[u32],
    mut visit: impl FnMut(usize, Range<u32>),
) -> Result<(), SegmentError> {
    let (Some(&first), Some(&last)) = (ordinals.first(), ordinals.last()) else { return Ok(()) };
    if segment.guide()[upper].stats.count == 1 {
        visit(0, 0..segment.guide()[lower].stats.count);
        return Ok(());
    }
    let hops = hops(segment, lower, upper)?;
    if hops.is_empty() {
        ordinals.iter().enumerate().for_each(|(index, &ordinal)| visit(index, ordinal..ordinal + 1));
        return Ok(());
    }
    // Each hop's search goes on from where its last one ended.
    let first_below = |ordinal: u32, found: &mut [u32]| {
        hops.iter().zip(found).rev().fold(ordinal, |ordinal, (hop, found)| {
            *found = hop.first_below(ordinal, *found);
            *found
        })
    };
    let mut found = SmallVec::<[u32; 3]>::from_elem(0, hops.len());
    let start = first_below(first, &mut found);
    let end = first_below(last + 1, &mut found.clone());
    if (end - start) as usize > GALLOP_COST * ordinals.len() {
        for (index, &ordinal) in ordinals.iter().enumerate() {
            let range = first_below(ordinal, &mut found)..first_below(ordinal + 1, &mut found);
            if !range.is_empty() {
                visit(index, range);
            }
        }
        return Ok(());
    }
    let mut above: Vec<u32> = (start..end).collect();
    climb(&hops, &mut above);
    // The places where the ancestor changes are found with no branch on the data.
    let (mut ends, mut runs) = (vec![0; above.len() + 1], 0);
    for (place, pair) in (1..).zip(above.windows(2)) {
        ends[runs] = place;
        runs += usize::from(pair[0] != pair[1]);
    }
    ends[runs] = above.len() as u32;
    let is_contiguous = (last - first) as usize + 1 == ordinals.len();
    let (mut index, mut from) = (0, 0);
    for &to in &ends[..runs + usize::from(!above.is_empty())] {
        let ancestor = above[from as usize];
        index = match is_contiguous {
            true => ancestor.wrapping_sub(first) as usize,
            false => gallop(ordinals, index, |ordinal| ordinal < ancestor),
        };
        if ordinals.get(index) == Some(&ancestor) {
            visit(index, start + from..start + to);
        }
        from = to;
    }
    Ok(())
}
