//! The axes, from one node for each row.
//!
//! Steps down and up are BIRD arithmetic between two paths. The other axes go up to the parent or the
//! root and down again, once for all the nodes that share it, and give each row its range of what they find.

use std::ops::Range;

use scrubjay_joins::{Axis, ancestor_ordinals, for_each_descendant_range, paths_along};
use scrubjay_storage::NodeKind;

use super::node_sets::in_document_order;
use super::{on_distinct, on_items};
use crate::column::{Column, ExtentRows, NodeRef, Nodes, Spans, Vector, gallop, offsets_of};
use crate::context::{Context, Halt, Outcome};
use crate::formula::Step;

/// The nodes that the step finds from each row's node. Without `is_ordered`, a row's nodes may come in any order.
pub(crate) fn step(step: &Step, from: &Column, is_ordered: bool, context: Context<'_>) -> Outcome<Column> {
    match step.axis {
        Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => {
            on_ascending(from, context, |nodes, groups| ascend(step, nodes, groups, context))
        }
        Axis::FollowingSibling | Axis::PrecedingSibling => {
            let parents = self::step(&any_node(Axis::Parent), from, true, context)?;
            sideways(step, from, &parents, Axis::Child, context)
        }
        Axis::Following | Axis::Preceding => sideways(step, from, &root(from, context)?, Axis::Descendant, context),
        _ => on_ascending(from, context, |nodes, groups| descend(step, nodes, groups, is_ordered, context)),
    }
}

pub(crate) fn root(from: &Column, context: Context<'_>) -> Outcome<Column> {
    step(&Step { kind: Some(NodeKind::Document), ..any_node(Axis::AncestorOrSelf) }, from, true, context)
}

fn any_node(axis: Axis) -> Step {
    Step { axis, kind: None, uri: None, local: None }
}

pub(crate) fn single_nodes(column: &Column, context: Context<'_>) -> Outcome<Nodes> {
    match column.vector() {
        Vector::Nodes(_) => match column.flattened(context)? {
            Vector::Nodes(nodes) => Ok(nodes),
            _ => Err(Halt::NoKernel),
        },
        _ => Err(Halt::NoKernel),
    }
}

/// Runs `kernel` on nodes that are distinct and ascend within each extent, as the joins need them.
fn on_ascending(
    from: &Column,
    context: Context<'_>,
    kernel: impl FnOnce(&Nodes, &[ExtentRows]) -> Outcome<Column>,
) -> Outcome<Column> {
    on_distinct(from, context, |from| {
        let nodes = single_nodes(from, context)?;
        let groups = nodes.by_extent();
        if groups.iter().all(|group| group.ordinals.is_sorted_by(|a, b| a < b)) {
            return kernel(&nodes, &groups);
        }
        let (mut distinct, mut rows) = (Vec::<NodeRef>::new(), vec![0; nodes.len()]);
        for ExtentRows { extent, rows: own_rows, ordinals } in groups {
            context.check()?;
            let mut pairs: Vec<u64> = ordinals
                .iter()
                .zip(own_rows)
                .map(|(&ordinal, row)| u64::from(ordinal) << 32 | u64::from(row))
                .collect();
            pairs.sort_unstable();
            for pair in pairs {
                let node = NodeRef { extent, ordinal: (pair >> 32) as u32 };
                if distinct.last() != Some(&node) {
                    distinct.push(node);
                }
                rows[pair as u32 as usize] = distinct.len() as u32 - 1;
            }
        }
        let distinct = nodes.with(distinct);
        Ok(kernel(&distinct, &distinct.by_extent())?.gather(&rows.into(), true))
    })
}

/// Some nodes that a row has in one extent.
struct Found {
    row: u32,
    extent: u32,
    ordinals: Range<u32>,
}

/// Each row's nodes, in the order in which they were found.
fn assemble(from: &Nodes, found: &[Found], context: Context<'_>) -> Outcome<Column> {
    let total = found.iter().map(|found| found.ordinals.len()).sum();
    context.reserve::<NodeRef>(total)?;
    let mut lengths = vec![0u32; from.len()];
    found.iter().for_each(|found| lengths[found.row as usize] += found.ordinals.len() as u32);
    let offsets = offsets_of(lengths.iter().map(|&length| length as usize));
    let (mut next, mut refs) = (lengths, vec![NodeRef::ABSENT; total]);
    next.copy_from_slice(&offsets[..from.len()]);
    for &Found { row, extent, ref ordinals } in found {
        let place = &mut next[row as usize];
        for (node, ordinal) in refs[*place as usize..].iter_mut().zip(ordinals.clone()) {
            *node = NodeRef { extent, ordinal };
        }
        *place += ordinals.len() as u32;
    }
    Ok(Column::list(Spans::Offsets(offsets), Vector::Nodes(from.with(refs)).into()))
}

/// Hands `visit` each range of nodes that a step down finds. Says whether some extent led to several paths.
#[inline]
fn for_each_below(
    step: &Step,
    from: &Nodes,
    groups: &[ExtentRows],
    context: Context<'_>,
    mut visit: impl FnMut(Found),
) -> Outcome<bool> {
    let (mut has_several, mut poller) = (false, context.poller());
    for ExtentRows { extent, rows, ordinals } in groups {
        let (segment, path) = from.extents.path(*extent);
        let targets = paths_along(segment.guide(), &[path], step.axis, &step.test());
        has_several |= targets.len() > 1;
        for target in targets {
            poller.step(8 * ordinals.len())?;
            let extent = extent - path.0 + target.0;
            let visit = |index: usize, ordinals| visit(Found { row: rows[index], extent, ordinals });
            for_each_descendant_range(segment, path, target, ordinals, visit).map_err(|_| Halt::Failed)?;
        }
    }
    Ok(has_several)
}

fn descend(
    step: &Step,
    from: &Nodes,
    groups: &[ExtentRows],
    is_ordered: bool,
    context: Context<'_>,
) -> Outcome<Column> {
    let (mut found, most) = (Vec::with_capacity(from.len()), context.room / size_of::<Found>());
    let add = |range| {
        if found.len() <= most {
            found.push(range);
        }
    };
    let has_several = for_each_below(step, from, groups, context, add)?;
    context.reserve::<Found>(found.len())?;
    let nodes = assemble(from, &found, context)?;
    if has_several && is_ordered { in_document_order(&nodes, context) } else { Ok(nodes) }
}

/// How many nodes a step down finds from each row. None of them is listed.
pub(crate) fn count_below(step: &Step, from: &Column, context: Context<'_>) -> Outcome<Column> {
    on_ascending(from, context, |nodes, groups| {
        let mut counts = vec![0i64; nodes.len()];
        for_each_below(step, nodes, groups, context, |found| {
            counts[found.row as usize] += found.ordinals.len() as i64
        })?;
        Ok(counts.into())
    })
}

/// A step up. Rows with the same nearest matching ancestor have all their higher ones in common too. So those are found
/// once for each nearest match, and the rows gather from that.
fn ascend(step: &Step, from: &Nodes, groups: &[ExtentRows], context: Context<'_>) -> Outcome<Column> {
    let (mut nearest, mut has_several) = (vec![NodeRef::ABSENT; from.len()], false);
    for ExtentRows { extent, rows, ordinals } in groups {
        let (segment, path) = from.extents.path(*extent);
        let targets = paths_along(segment.guide(), &[path], step.axis, &step.test());
        has_several |= targets.len() > 1;
        let Some(&target) = targets.last() else { continue };
        let above = ancestor_ordinals(segment, ordinals.clone(), path, target).map_err(|_| Halt::Failed)?;
        let extent = extent - path.0 + target.0;
        rows.iter().zip(above).for_each(|(&row, ordinal)| nearest[row as usize] = NodeRef { extent, ordinal });
    }
    let mut distinct = Vec::<NodeRef>::new();
    let place = |node: NodeRef| {
        if distinct.last() != Some(&node) {
            distinct.push(node);
        }
        distinct.len() as u32 - 1
    };
    let rows: Vec<u32> = nearest.into_iter().map(place).collect();
    let spans = Spans::of_lengths(distinct.iter().map(|&node| usize::from(node != NodeRef::ABSENT)));
    distinct.retain(|&node| node != NodeRef::ABSENT);
    let mut matches = Column::list(spans, Vector::Nodes(from.with(distinct)).into());
    if has_several {
        let all_above = |nodes: &Nodes, groups: &[ExtentRows]| ancestors_or_self(step, nodes, groups, context);
        matches = on_items(&matches, context, |nearest| on_ascending(nearest, context, all_above))?;
    }
    Ok(if matches.len() == rows.len() { matches } else { matches.gather(&rows.into(), true) })
}

fn ancestors_or_self(step: &Step, from: &Nodes, groups: &[ExtentRows], context: Context<'_>) -> Outcome<Column> {
    let (mut found, mut poller) = (Vec::new(), context.poller());
    for ExtentRows { extent, rows, ordinals } in groups {
        let (segment, path) = from.extents.path(*extent);
        let (first, mut lower, mut above) = (found.len(), path, ordinals.clone());
        for &target in paths_along(segment.guide(), &[path], Axis::AncestorOrSelf, &step.test()).iter().rev() {
            poller.step(8 * rows.len())?;
            context.reserve::<Found>(found.len() + rows.len())?;
            above = ancestor_ordinals(segment, above, lower, target).map_err(|_| Halt::Failed)?;
            lower = target;
            let extent = extent - path.0 + target.0;
            found.extend(rows.iter().zip(&above).map(|(&row, &at)| Found { row, extent, ordinals: at..at + 1 }));
        }
        found[first..].reverse();
    }
    assemble(from, &found, context)
}

/// A step to siblings, or along `following` or `preceding`. `tops` has the parent or the root of each node of `from`.
/// The candidates are what the axis `down` finds from there, and a row gets the range of them that lies before or after
/// its node.
fn sideways(step: &Step, from: &Column, tops: &Column, down: Axis, context: Context<'_>) -> Outcome<Column> {
    let from = single_nodes(from, context)?;
    let kind = |extent: u32| {
        let (segment, path) = from.extents.path(extent);
        segment.guide()[path].kind
    };
    let passes_above = |extent: u32| {
        let (segment, path) = from.extents.path(extent);
        let above = paths_along(segment.guide(), &[path], Axis::Ancestor, &step.test());
        above.iter().any(|&above| segment.guide()[above].kind != NodeKind::Document)
    };
    // Ancestors come before a node without being on its preceding axis, so the rest is no longer a range.
    let is_unsuited = |&extent: &u32| match step.axis {
        Axis::Preceding => passes_above(extent),
        Axis::Following => false,
        _ => kind(extent) == NodeKind::Attribute,
    };
    if from.distinct_extents().iter().any(is_unsuited) {
        return Err(Halt::NoKernel);
    }
    let down = Step { axis: down, ..step.clone() };
    let (spans, items) = on_items(tops, context, |tops| self::step(&down, tops, true, context))?.spans_and_items();
    if items.len() == 0 {
        return Ok(Column::list(Spans::Whole { rows: from.len(), items: 0 }, items));
    }
    let candidates = single_nodes(&items, context)?;
    let mut reader = candidates.reader();
    let orders: Vec<u64> = candidates.refs.iter().map(|&node| reader.id(node).order()).collect();
    let (mut reader, mut latest) = (from.reader(), 0);
    let own_range = |(span, &node): (Range<usize>, &NodeRef)| {
        let id = reader.id(node);
        let bound = match step.axis {
            Axis::Following => from.extents.path(node.extent).0.subtree_bound(id) + 1,
            Axis::FollowingSibling => id.order() + 1,
            _ => id.order(),
        };
        // Rows mostly come in document order, so the search starts where the last one ended.
        let start = if span.contains(&latest) && orders[latest] < bound { latest } else { span.start };
        let split = gallop(start, span.end, |index| orders[index] < bound);
        latest = split.saturating_sub(1);
        if matches!(step.axis, Axis::Following | Axis::FollowingSibling) { split..span.end } else { span.start..split }
    };
    let ranges = Spans::of_ranges(spans.iter().zip(from.refs.iter()).map(own_range));
    Ok(Column::list(ranges, Vector::Nodes(candidates).into()))
}
