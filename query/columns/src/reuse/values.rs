//! Cached values: what a formula gives for each node, stored by the node's ordinal.
//!
//! A lookup splits the wanted nodes into those that the entry knows and the remainder. Once the remainder is computed,
//! a new entry with both replaces the old one.

use std::time::Instant;

use scrubjay_joins::NodeSet;
use serde::{Deserialize, Serialize};

use super::{CachedColumn, Content, LEAST_COST, StableExtent, is_live, stable_extent};
use crate::column::{Column, Gather, Nodes, PerExtent, Rows, Spans, Vector, true_rows};
use crate::context::{Context, Halt, Outcome};
use crate::eval::Evaluator;
use crate::formula::Formula;
use crate::kernels::codes::encoded;

/// Text that is on average no longer than this tends to repeat, and is held as codes.
const SHORT_TEXT: usize = 40;

/// The known rows of one extent.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct KnownExtent {
    pub id: StableExtent,
    pub rows: NodeSet,
    /// Where the value of the first ordinal is in the column.
    pub start: u32,
    /// In nanoseconds.
    pub cost_per_row: f32,
}

/// The extents share one column, and so one dictionary: grouping nodes of several paths and segments
/// then needs no codes merged.
pub(super) struct KnownValues {
    /// In the order of their ids.
    pub extents: Vec<KnownExtent>,
    /// A row for every ordinal of every extent. One that is not known holds any value.
    pub column: Column,
    pub is_mapped: bool,
}

impl KnownValues {
    fn extent(&self, id: StableExtent) -> Option<&KnownExtent> {
        self.extents.binary_search_by_key(&id, |known| known.id).ok().map(|index| &self.extents[index])
    }

    pub fn extent_ids(&self) -> impl Iterator<Item = StableExtent> {
        self.extents.iter().map(|known| known.id)
    }

    pub fn cost(&self) -> f32 {
        self.extents.iter().map(|known| known.cost_per_row * known.rows.len() as f32).sum()
    }

    pub fn heap_bytes(&self) -> usize {
        let extents = self.extents.iter().map(|known| size_of::<KnownExtent>() + known.rows.heap_bytes());
        extents.sum::<usize>() + if self.is_mapped { 0 } else { self.column.bytes() }
    }

    /// The rows of `nodes` that are not known, and the nanoseconds that the others once took.
    fn missing(&self, nodes: &Nodes) -> (Vec<u32>, f32) {
        let known = |extent: u32| self.extent(stable_extent(&nodes.extents, extent));
        let is_covered =
            |(extent, set): &(u32, NodeSet)| known(*extent).is_some_and(|it| set.without(&it.rows).is_empty());
        if let Some(sets) = nodes.sets_if_known().filter(|sets| sets.iter().all(is_covered)) {
            let cost =
                |(extent, set): &(u32, NodeSet)| known(*extent).map_or(0.0, |it| it.cost_per_row * set.len() as f32);
            return (Vec::new(), sets.iter().map(cost).sum());
        }
        let (mut missing, mut cost, mut start) = (Vec::new(), 0.0, 0);
        let mut extents = PerExtent::default();
        for (extent, run) in nodes.runs() {
            let before = missing.len();
            match *extents.get(extent, || known(extent)) {
                None => missing.extend(start..start + run.len() as u32),
                Some(known) => {
                    if !known.rows.is_all() {
                        let rows = true_rows(run.iter().map(|node| !known.rows.contains(node.ordinal)));
                        missing.extend(rows.into_iter().map(|row| start + row));
                    }
                    cost += known.cost_per_row * (run.len() - (missing.len() - before)) as f32;
                }
            }
            start += run.len() as u32;
        }
        (missing, cost)
    }

    /// Where each node's value is in the column. That of a node which is not known is any row.
    fn rows_of(&self, nodes: &Nodes) -> Vec<u32> {
        let (mut rows, mut starts) = (Vec::with_capacity(nodes.len()), PerExtent::default());
        for (extent, run) in nodes.runs() {
            match *starts.get(extent, || self.extent(stable_extent(&nodes.extents, extent)).map(|known| known.start)) {
                Some(start) => rows.extend(run.iter().map(|node| start + node.ordinal)),
                None => rows.resize(rows.len() + run.len(), 0),
            }
        }
        rows
    }

    fn values_of(&self, nodes: &Nodes) -> Column {
        take_or_slice(&self.column, self.rows_of(nodes))
    }
}

fn take_or_slice(column: &Column, rows: Vec<u32>) -> Column {
    let first = rows.first().map_or(0, |&first| first as usize);
    let is_consecutive = |block: &[u32]| block.windows(2).fold(true, |all, pair| all & (pair[1] == pair[0] + 1));
    let is_range = rows.last().is_some_and(|&last| last as usize + 1 == first + rows.len()) && is_consecutive(&rows);
    if is_range { column.slice(first..first + rows.len()) } else { column.take(&rows.into()) }
}

/// About the bytes of a column once its nodes' text has been copied into it.
pub(super) fn bytes_when_read(column: &Column) -> usize {
    match column.vector() {
        Vector::Values(nodes, _) => column.bytes() + nodes.len() * nodes.mean_value_bytes(),
        _ => column.bytes(),
    }
}

/// The column in a form that refers to no segment and to no larger column.
fn self_contained(column: &Column, is_key: bool, context: Context<'_>) -> Outcome<Column> {
    let (spans, items) = column.partitioned(context)?;
    let is_short =
        || bytes_when_read(&Column::from(items.vector().clone())) <= (SHORT_TEXT + 8) * items.vector().len() + 256;
    let items = match (&items, items.vector()) {
        (_, Vector::Nodes(_)) if items.len() > 0 => return Err(Halt::NoKernel),
        (_, Vector::Items(all)) if !all.iter().all(|item| item.as_atomic().is_some()) => return Err(Halt::NoKernel),
        _ if items.len() == 0 => Column::no_rows(),
        (Column::Flat(_), Vector::Strings(..)) if !is_key && !is_short() => items,
        (Column::Flat(_), &Vector::Values(_, kind)) if !is_key && !is_short() => {
            Vector::Strings(items.copied_text(context)?, kind).into()
        }
        (_, Vector::Strings(..) | Vector::Values(..)) => match encoded(&items, context)? {
            Column::Gather(gather) if !gather.uses_all_rows && gather.base.len() > 2 * gather.rows.len() => {
                encoded(&Column::Gather(gather).flattened(context)?.into(), context)?
            }
            coded => coded,
        },
        _ => items.flattened(context)?.into(),
    };
    Ok(Column::list(Spans::of_lengths(spans.iter().map(|span| span.len())), items))
}

/// The rows of a self-contained column in another order. `u32::MAX` stands for any value.
fn rearranged(column: &Column, mut rows: Vec<u32>, context: Context<'_>) -> Outcome<Column> {
    if rows.len() == column.len() && rows.iter().zip(0..).all(|(&row, own)| row == own) {
        return Ok(column.clone());
    }
    if let Column::List(..) | Column::Flat(Vector::Strings(..)) = column {
        // An unknown row takes no room as an empty list or an empty string.
        let (spans, items) = column.spans_and_items();
        let view = spans.view();
        let ranges =
            Spans::of_ranges(rows.iter().map(|&row| if row == u32::MAX { 0..0 } else { view.get(row as usize) }));
        let own = Spans::of_lengths(ranges.iter().map(|span| span.len()));
        let items = match items.take(&ranges.item_rows()) {
            Column::Gather(gather) if !matches!(items, Column::Gather(_)) => {
                Column::Gather(gather).flattened(context)?.into()
            }
            Column::Constant(value, len) => {
                Column::Gather(Gather { base: value, rows: vec![0; len].into(), uses_all_rows: true })
            }
            taken => taken,
        };
        return Ok(match (column, &own, &items) {
            (Column::Flat(_), Spans::Offsets(offsets), Column::Flat(Vector::Strings(strings, kind))) => {
                let offsets = strings.offsets.take(offsets);
                Vector::Strings(crate::column::Strings { offsets, is_distinct: false, ..strings.clone() }, *kind).into()
            }
            _ => Column::list(own, items),
        });
    }
    rows.iter_mut().filter(|row| **row == u32::MAX).for_each(|row| *row = 0);
    Ok(column.take(&Rows::from(rows)))
}

impl Evaluator<'_> {
    pub(super) fn reusing_values(&self, formula: &Formula, nodes: &Nodes) -> Outcome<Column> {
        let started = Instant::now();
        let key = self.cache_key(formula, None, &nodes.extents, &nodes.distinct_extents());
        let Some(((cache, _), key)) = self.cache.zip(key) else { return Ok(self.compute_for(formula, nodes)?.0) };
        let entry = cache.column(key);
        let known = entry.as_deref().and_then(|entry| match &entry.content {
            Content::Values(known) => Some(known),
            Content::Predicates(_) => None,
        });
        let (missing, saved_cost) = match known {
            Some(known) => known.missing(nodes),
            None => ((0..nodes.len() as u32).collect(), 0.0),
        };
        let elapsed = |since: Instant| since.elapsed().as_nanos() as f32;
        if let Some(known) = known.filter(|_| missing.is_empty()) {
            let column = known.values_of(nodes);
            self.count_reuse(formula, key, nodes.len(), saved_cost - elapsed(started));
            return Ok(column);
        }
        let looking_up = elapsed(started);
        let remainder =
            if missing.len() == nodes.len() { nodes.clone() } else { nodes.with(nodes.refs.take(&missing)) };
        let (computed, cost) = self.compute_for(formula, &remainder)?;
        let storing = Instant::now();
        let column = match self.extended(formula, key, known, &remainder, &computed, cost, nodes.len()) {
            Ok(extended) => {
                let column = extended.values_of(nodes);
                let entry = CachedColumn { description: self.describe(formula), content: Content::Values(extended) };
                // A grouping or a join would have had to encode its key anyway, so most of this time is no overhead.
                self.offer(key, entry, if formula.is_key { elapsed(storing) / 4.0 } else { elapsed(storing) });
                column
            }
            Err(Halt::Failed) => return Err(Halt::Failed),
            Err(_) => match known.filter(|_| missing.len() < nodes.len()) {
                None => computed,
                Some(known) => {
                    let mut rows = known.rows_of(nodes);
                    (known.column.len() as u32..).zip(&missing).for_each(|(row, &own)| rows[own as usize] = row);
                    take_or_slice(&Column::concat(vec![known.column.clone(), computed], self.context)?, rows)
                }
            },
        };
        let reused = nodes.len() - missing.len();
        let overhead = looking_up + if formula.is_key && reused == 0 { 0.0 } else { elapsed(storing) };
        self.count_reuse(formula, key, reused, saved_cost - overhead);
        if reused == 0 {
            self.note(|counts| counts.saved -= overhead);
        }
        Ok(column)
    }

    /// The entry `known`, extended by the `values` of some more `nodes`. It fails if that is not worth storing.
    #[expect(clippy::too_many_arguments)]
    fn extended(
        &self,
        formula: &Formula,
        key: scrubjay_joins::Fingerprint,
        known: Option<&KnownValues>,
        nodes: &Nodes,
        values: &Column,
        cost: f32,
        wanted_rows: usize,
    ) -> Outcome<KnownValues> {
        let (cache, view) = self.cache.filter(|_| self.has_read_no_damage()).ok_or(Halt::NoKernel)?;
        let earlier = known.iter().flat_map(|known| &known.extents).filter(|known| is_live(view, known.id));
        let mut extents: Vec<KnownExtent> = earlier.cloned().collect();
        let (cost_per_row, old_count) = (cost.max(0.0) / nodes.len() as f32, extents.len());
        let mut added = Vec::new();
        for (extent, set) in nodes.sets() {
            let id = stable_extent(&nodes.extents, *extent);
            match extents[..old_count].binary_search_by_key(&id, |known| known.id) {
                Ok(index) => {
                    let KnownExtent { rows, cost_per_row: own_cost, .. } = &mut extents[index];
                    let total = *own_cost * rows.len() as f32 + cost_per_row * set.len() as f32;
                    *rows = NodeSet::union(&[rows.clone(), set.clone()], set.universe());
                    *own_cost = total / rows.len() as f32;
                }
                Err(_) => added.push(KnownExtent { id, rows: set.clone(), start: 0, cost_per_row }),
            }
        }
        // Extents lie in the order in which they came, so that one scan of them all is one slice.
        extents.sort_by_key(|known| known.start);
        extents.append(&mut added);
        let len = extents.iter().map(|known| known.rows.universe() as usize).sum::<usize>();
        let bytes = 4 * len + bytes_when_read(values) + known.map_or(0, |known| known.column.bytes());
        // Storing copies the whole entry, which a few rows do not pay for.
        let is_worth = cost >= LEAST_COST && cost + 2.0 * wanted_rows as f32 >= len.max(bytes / 16) as f32;
        let is_costly_to_store = known.is_none() && !formula.is_key && 2.0 * cost < bytes as f32;
        let room = if is_worth || self.reuses_always() { cache.room_for(key, is_costly_to_store) } else { 0 };
        // Codes often take far less room than the text that they stand for.
        if bytes > room.saturating_mul(if formula.is_key { 4 } else { 1 }) || len >= u32::MAX as usize / 2 {
            return Err(Halt::TooLarge);
        }
        let (mut rows, mut start) = (vec![u32::MAX; len], 0);
        for extent in &mut extents {
            if let Some(old) = known.and_then(|known| known.extent(extent.id)) {
                old.rows.for_each(|ordinal| rows[(start + ordinal) as usize] = old.start + ordinal);
            }
            (extent.start, start) = (start, start + extent.rows.universe());
        }
        extents.sort_by_key(|known| known.id);
        let mut extended = KnownValues { extents, column: Column::no_rows(), is_mapped: false };
        let first = known.map_or(0, |known| known.column.len() as u32);
        extended.rows_of(nodes).into_iter().zip(first..).for_each(|(slot, row)| rows[slot as usize] = row);
        let values = self_contained(values, formula.is_key, self.context)?;
        let all = match known {
            Some(known) => {
                let both = Column::concat(vec![known.column.clone(), values], self.context)?;
                self_contained(&both, formula.is_key, self.context)?
            }
            None => values,
        };
        extended.column = rearranged(&all, rows, self.context)?;
        if old_count < known.map_or(0, |known| known.extents.len()) {
            extended.column = without_unused_text(&extended.column, self.context)?;
        }
        Ok(extended)
    }
}

/// The column with a dictionary that holds nothing of segments which are gone.
fn without_unused_text(column: &Column, context: Context<'_>) -> Outcome<Column> {
    let (spans, items) = column.spans_and_items();
    match (&items, items.vector()) {
        (Column::Gather(_), Vector::Strings(..)) => {
            Ok(Column::list(spans, encoded(&items.flattened(context)?.into(), context)?))
        }
        _ => Ok(column.clone()),
    }
}
