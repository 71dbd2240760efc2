//! Columns as entries of a cache.
//!
//! A formula of one stored node has the same value for that node in every query and after every write,
//! because segments never change. Its entry is found by the formula's normal form, and holds for each
//! segment and path the rows that are known so far. A query computes only the rest.

mod file;
mod tests_of_nodes;
mod values;

use std::rc::Rc;
use std::sync::Arc;

use scrubjay_joins::Fingerprint;
use scrubjay_storage::{PathId, RepeatTimer, SegmentId, View};

use self::tests_of_nodes::KnownTests;
use self::values::KnownValues;
use crate::column::{Column, Extents, Nodes, Vector};
use crate::context::Outcome;
use crate::eval::{Batch, Evaluator};
use crate::formula::{Formula, Op, TextFunction};

/// Fewer rows than this, or their like in text, take less time to compute than to look up.
const LEAST_ROWS: usize = 256;
/// A column that took fewer nanoseconds is not stored.
const LEAST_COST: f32 = 20_000.0;
/// How many rows are evaluated to foresee the size of a column.
const SAMPLE_ROWS: usize = 32;

/// A store of columns.
pub trait ColumnCache: Sync {
    /// Store and reuse whenever that is sound, whatever the cost.
    fn reuses_always(&self) -> bool;

    /// Finds an entry. This does not count as a use.
    fn column(&self, key: Fingerprint) -> Option<Arc<CachedColumn>>;

    /// Reports a use of an entry, and the nanoseconds that it saved.
    fn credit_column(&self, key: Fingerprint, saved: f32);

    /// The most bytes that a new entry with this key may have, which is 0 if none is wanted. `is_doubtful`
    /// says that storing would cost a good part of what computing does.
    fn room_for(&self, key: Fingerprint, is_doubtful: bool) -> usize;

    /// Offers an entry in place of any other with its key. Preparing it took `overhead` nanoseconds.
    fn offer_column(&self, key: Fingerprint, column: CachedColumn, overhead: f32);
}

/// What is known of one formula.
pub struct CachedColumn {
    description: String,
    content: Content,
}

enum Content {
    Values(KnownValues),
    Tests(KnownTests),
}

/// An extent, under a name that means the same to every process.
type Place = (SegmentId, PathId);

fn place_of(extents: &Extents, extent: u32) -> Place {
    let (segment, path) = extents.path(extent);
    (segment.id(), path)
}

fn is_live(view: &View, (segment, _): Place) -> bool {
    view.parts().iter().any(|part| part.segment.id() == segment)
}

impl CachedColumn {
    /// The formula, in about the words of a query.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The bytes on the heap. Those that are mapped from a file are not among them.
    pub fn heap_bytes(&self) -> usize {
        size_of::<CachedColumn>()
            + self.description.len()
            + match &self.content {
                Content::Values(values) => values.heap_bytes(),
                Content::Tests(tests) => tests.heap_bytes(),
            }
    }

    /// The nanoseconds that all the known rows took to compute.
    pub fn cost(&self) -> f32 {
        match &self.content {
            Content::Values(values) => values.cost(),
            Content::Tests(tests) => tests.cost(),
        }
    }

    /// The segments that its rows are in.
    pub fn segments(&self) -> Vec<SegmentId> {
        let mut segments: Vec<_> = match &self.content {
            Content::Values(values) => values.places().map(|(segment, _)| segment).collect(),
            Content::Tests(tests) => tests.places().map(|(segment, _)| segment).collect(),
        };
        segments.sort_unstable();
        segments.dedup();
        segments
    }

    /// Whether any of its rows is in one of the view's segments.
    pub fn serves(&self, view: &View) -> bool {
        self.segments().into_iter().any(|segment| is_live(view, (segment, PathId::ROOT)))
    }
}

impl Formula {
    /// Whether the value is always nodes. Joins find those again faster than a cache would.
    fn yields_nodes(&self) -> bool {
        match self.op {
            Op::Step(_) | Op::Root | Op::Union | Op::Intersect | Op::Except | Op::Variable => true,
            Op::Filter { .. } | Op::Slice { .. } | Op::Require(_) => self.operands[0].yields_nodes(),
            Op::Map | Op::Path { .. } => self.operands[1].yields_nodes(),
            _ => false,
        }
    }

    /// Whether holding its column can save more than reading the nodes' text again costs.
    fn is_worth_caching(&self) -> bool {
        let is_one_step = |operand: &Formula| matches!(operand.op, Op::Variable | Op::Step(_));
        match self.op {
            _ if self.constructs || self.inputs.len() != 1 || self.yields_nodes() => false,
            Op::Constant | Op::Record(_) | Op::Array | Op::Sequence | Op::Range => false,
            // Their operands are cached, and combining those takes no time.
            Op::Not | Op::Or | Op::And => self.operands.len() == 1 && !self.operands[0].is_boolean(),
            Op::Data | Op::String | Op::EachString => {
                self.operands[0].yields_nodes() && (self.is_key || !is_one_step(&self.operands[0]))
            }
            _ => true,
        }
    }
}

impl Evaluator<'_> {
    fn reuses_always(&self) -> bool {
        self.cache.is_some_and(|(cache, _)| cache.reuses_always())
    }

    pub(crate) fn may_reuse(&self, formula: &Formula, nodes: &Nodes) -> bool {
        let is_enough = || nodes.len() >= LEAST_ROWS || nodes.len() * nodes.mean_value_bytes() >= 64 * LEAST_ROWS;
        self.cache.is_some() && formula.is_worth_caching() && (self.reuses_always() || is_enough())
    }

    /// The key of a formula's entry for nodes of these extents, with `blank` left out of it.
    ///
    /// The nodes' name is part of it, so that `lower-case(.)` of titles and of abstracts, which no query
    /// asks for together, come and go apart.
    fn key(&self, formula: &Formula, blank: Option<&Formula>, extents: &Extents, used: &[u32]) -> Option<Fingerprint> {
        let (host, _) = self.host?;
        let name = |&extent: &u32| {
            let (source, path) = extents.locate(extent);
            let guide = source.segment().guide();
            source.is_in_database().then(|| guide.names().get(guide[path].name))
        };
        let names = used.iter().map(name).collect::<Option<Vec<_>>>()?;
        let name = names.first().filter(|first| names.iter().all(|name| name == *first));
        let form = formula.normal_form(&|site| host.identify(site), blank)?;
        Some(Fingerprint::of(0, (form, blank.is_some(), name, self.context.timezone)))
    }

    fn describe(&self, formula: &Formula) -> String {
        formula.describe(&|site| self.host.map(|(host, _)| host.describe(site)).unwrap_or_default())
    }

    /// The formula's value for each of the nodes, from the cache as far as that knows it.
    pub(crate) fn reusing(&self, formula: &Formula, nodes: &Nodes) -> Outcome<Column> {
        if formula.is_boolean() { self.reusing_test(formula, nodes) } else { self.reusing_values(formula, nodes) }
    }

    /// Computes a formula for some nodes. With the column come the nanoseconds that it would take with no
    /// cache at all.
    fn compute_for(&self, formula: &Formula, nodes: &Nodes) -> Outcome<(Column, f32)> {
        let (timer, saved_before) = (RepeatTimer::start(), self.counts.get().saved);
        let column = self.or_by_rows(formula, &Batch::of(formula.inputs[0], Vector::Nodes(nodes.clone()).into()))?;
        self.note(|counts| counts.missed_rows += nodes.len() as u64);
        Ok((column, timer.nanoseconds() + self.counts.get().saved - saved_before))
    }

    fn count_reuse(&self, formula: &Formula, key: Fingerprint, rows: usize, saved: f32) {
        if let Some((cache, _)) = self.cache.filter(|_| rows > 0) {
            cache.credit_column(key, saved.max(0.0));
            formula.tally.add_reused_rows(rows);
            let is_own = self.host.is_some_and(|(_, workspace)| workspace.stored.borrow().contains(&key));
            self.note(|counts| {
                counts.reused_rows += if is_own { 0 } else { rows as u64 };
                counts.saved += saved;
            });
        }
    }

    fn offer(&self, key: Fingerprint, entry: CachedColumn, overhead: f32) {
        if let Some(((cache, _), (_, workspace))) = self.cache.zip(self.host) {
            if cache.column(key).is_none() {
                workspace.stored.borrow_mut().insert(key);
            }
            cache.offer_column(key, entry, overhead);
        }
    }

    /// Whether what was read so far is free of damage, without which it may be nonsense.
    fn is_sound(&self) -> bool {
        self.cache.is_some_and(|(_, view)| view.check_damage().is_ok())
    }

    /// Morsels do not use the cache. So before a formula is divided, those of its parts that the cache
    /// holds, or would take, are evaluated whole.
    pub(crate) fn take_parts_from_cache(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<()> {
        for part in formula.strict_operands().iter().filter(|_| self.cache.is_some()) {
            if self.is_wanted_whole(part, batch)? {
                batch.add_parts([(std::ptr::from_ref(part) as usize, self.evaluate(part, batch)?)]);
            } else {
                self.take_parts_from_cache(part, batch)?;
            }
        }
        Ok(())
    }

    fn is_wanted_whole(&self, part: &Formula, batch: &Rc<Batch>) -> Outcome<bool> {
        let Some((cache, _)) = self.cache.filter(|_| part.is_worth_caching()) else { return Ok(false) };
        let Column::Flat(Vector::Nodes(nodes)) = batch.column(part.inputs[0], self.context)? else { return Ok(false) };
        let Some(key) = self.key(part, None, &nodes.extents, &nodes.distinct_extents()) else { return Ok(false) };
        if part.is_boolean() || cache.column(key).is_some() {
            return Ok(true);
        }
        // Whoever only counts tokens spends most of the time on listing them for the cache.
        let room = cache.room_for(
            key,
            part.any(&|inner| matches!(inner.op, Op::Text(TextFunction::Tokenize))) && !self.yields_one(part),
        );
        if room == 0 {
            return Ok(false);
        }
        let count = SAMPLE_ROWS.min(nodes.len());
        let rows = (0..count).map(|index| (index * nodes.len() / count) as u32).collect();
        let sample = Evaluator { cache: None, ..*self }.evaluate(part, &batch.taking(rows));
        Ok(sample.is_ok_and(|sample| values::bytes_when_read(&sample) / count * nodes.len() <= room))
    }

    fn yields_one(&self, part: &Formula) -> bool {
        matches!(part.op, Op::Aggregate(_) | Op::Slice { .. } | Op::String | Op::Text(TextFunction::StringJoin))
    }
}
