//! Document order, the operators on sets of nodes, and names.

use foldhash::HashSet;
use scrubjay_atomic::CompareOp;

use super::sequences::aligned;
use super::steps::single_nodes;
use super::{on_distinct, on_items};
use crate::column::{Column, Dictionary, NodeRef, Nodes, PerExtent, Spans, Strings, Vector, true_rows};
use crate::context::{Context, Outcome};

/// Each row's distinct nodes in document order.
pub(crate) fn in_document_order(column: &Column, context: Context<'_>) -> Outcome<Column> {
    on_distinct(column, context, |column| {
        let (spans, items) = column.partitioned(context)?;
        if items.len() == 0 {
            return Ok(column.clone());
        }
        let nodes = single_nodes(&items, context)?;
        let (all, mut reader, mut poller) = (&nodes.refs[..], nodes.reader(), context.poller());
        let (mut refs, mut offsets) = (Vec::with_capacity(all.len()), Vec::with_capacity(spans.len() + 1));
        let is_one_source = {
            let extents = nodes.distinct_extents();
            nodes.extents.source_order(extents[0]) == nodes.extents.source_order(extents[extents.len() - 1])
        };
        let mut keyed = Vec::new();
        offsets.push(0);
        for span in spans.iter() {
            let own = &all[span];
            if own.is_sorted_by(|a, b| a.extent == b.extent && a.ordinal < b.ordinal) {
                refs.extend_from_slice(own);
            } else {
                poller.step(32 * own.len())?;
                keyed.clear();
                keyed.extend(own.iter().map(|&node| (reader.id(node), node)));
                // The stable sort finds each extent's ascending run, and only merges.
                keyed.sort_by_key(|(id, _)| *id);
                if !is_one_source {
                    keyed.sort_by_key(|(_, node)| nodes.extents.source_order(node.extent));
                }
                keyed.dedup();
                refs.extend(keyed.iter().map(|(_, node)| *node));
            }
            offsets.push(refs.len() as u32);
        }
        Ok(Column::list(Spans::Offsets(offsets.into()), Vector::Nodes(nodes.with(refs)).into()))
    })
}

/// Whether the DataGuide shows that none of the nodes lies below another.
pub(crate) fn none_is_nested(nodes: &Nodes) -> bool {
    // Paths are numbered in preorder, so an ancestor of any of them is an ancestor of the next.
    nodes.distinct_extents().windows(2).all(|pair| {
        let (segment, path) = nodes.extents.path(pair[0]);
        pair[1] - pair[0] >= segment.guide()[path].end.0 - path.0
    })
}

/// The nodes on the left that are on the right too, or with `wanted` false those that are not.
pub(crate) fn filter_by(left: &Column, right: &Column, wanted: bool, context: Context<'_>) -> Outcome<Column> {
    let listed = |column: &Column| -> Outcome<(Spans, Column, Vec<NodeRef>)> {
        let (spans, items) = column.partitioned(context)?;
        let refs = if items.len() == 0 { Vec::new() } else { single_nodes(&items, context)?.refs.to_vec() };
        Ok((spans, items, refs))
    };
    let (spans, items, refs) = listed(&in_document_order(left, context)?)?;
    let (right_spans, _, right_refs) = listed(right)?;
    let on_right: HashSet<(u32, NodeRef)> = right_spans.owners().iter().copied().zip(right_refs).collect();
    let retained = true_rows(spans.owners().iter().copied().zip(refs).map(|pair| on_right.contains(&pair) == wanted));
    Ok(Column::list(spans.retaining(&retained, items.len()), items.take(&retained.into())))
}

pub(crate) fn compare(op: CompareOp, left: &Column, right: &Column, context: Context<'_>) -> Outcome<Column> {
    let places = |items: &Column| -> Outcome<Vec<_>> {
        let nodes = single_nodes(items, context)?;
        let mut reader = nodes.reader();
        Ok(nodes.refs.iter().map(|&node| (nodes.extents.source_order(node.extent), reader.id(node))).collect())
    };
    // Either operand must be a node even where the other is missing.
    for operand in [left, right] {
        on_items(operand, context, |items| single_nodes(items, context).map(|_| items.clone()))?;
    }
    aligned(left, right, context, |left, right| {
        Ok(places(left)?.iter().zip(&places(right)?).map(|(a, b)| op.holds(Some(a.cmp(b)))).collect())
    })
}

/// `fn:name`, or without the prefix `fn:local-name`.
pub(crate) fn name(column: &Column, with_prefix: bool, context: Context<'_>) -> Outcome<Column> {
    let names = on_items(column, context, |items| {
        let nodes = single_nodes(items, context)?;
        let (mut dictionary, mut reader) = (Dictionary::new(0, context), nodes.reader());
        // A path fixes the local name, but its nodes may be written with different prefixes.
        let mut latest = PerExtent::<Option<(&str, u32)>>::default();
        let code = |&node: &NodeRef| {
            let known = latest.get(node.extent, || None);
            if let Some((_, code)) = known.filter(|_| !with_prefix) {
                return Ok(code);
            }
            let name = nodes.extents.path(node.extent).0.name(reader.id(node));
            let code = match (*known, name.prefix) {
                (Some((prefix, code)), own) if prefix == own => code,
                (_, prefix) if prefix.is_empty() || !with_prefix => dictionary.code(name.local)?,
                (_, prefix) => dictionary.code(&format!("{prefix}:{}", name.local))?,
            };
            *known = Some((name.prefix, code));
            Ok(code)
        };
        let codes = nodes.refs.iter().map(code).collect::<Outcome<Vec<u32>>>()?;
        Ok(Column::strings(dictionary.finish()).gather(&codes.into(), true))
    })?;
    names.or_else(&Column::strings(Strings::of("")), context)
}
