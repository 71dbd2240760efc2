//! Columns as entries of a cache: Weigel and Schulz's reuse of intermediate results, carried over from node sets to
//! values.
//!
//! A formula of one stored node, such as `lower-case(title)`, has the same value for that node in every query and after
//! every write, because segments never change. Its entry is found by the formula's normal form, which leaves out the
//! names of variables. Three kinds of reuse follow:
//!
//! - **Overlap.** An entry records, for each segment and path, which nodes it knows. A query takes those from it,
//!   computes only the *remainder*, and adds that to the entry. See `values`.
//! - **Shared parts.** Each sub-formula has an entry of its own, so `contains(lower-case(title), "parsing")` starts
//!   from `lower-case(title)`, whichever query left it.
//! - **Containment.** A predicate starts from a weaker or a stronger one: `count(author) >= 3` looks only at the nodes
//!   that passed `count(author) >= 2`. See `predicates`.
//!
//! This module decides what is worth offering. The [`ColumnCache`] decides what it holds, and for how long.

mod file;
mod predicates;
mod values;

use std::rc::Rc;
use std::sync::Arc;

use scrubjay_joins::Fingerprint;
use scrubjay_storage::{PathId, RepeatTimer, SegmentId, View};

use self::predicates::KnownPredicates;
use self::values::KnownValues;
use crate::column::{Column, Extents, Nodes, Vector};
use crate::context::Outcome;
use crate::eval::{Batch, Evaluator};
use crate::formula::{Formula, Op, TextFunction};

/// Fewer rows than this take less time to compute than to look up, unless they have a lot of text.
const LEAST_ROWS: usize = 256;
/// A column that took fewer nanoseconds is not stored.
const LEAST_COST: f32 = 20_000.0;
/// How many rows are evaluated to foresee the size of a column.
const SAMPLE_ROWS: usize = 32;

/// A store of columns.
pub trait ColumnCache: Sync {
    /// Store and reuse wherever that gives the right answer, even if it saves no time.
    fn reuses_always(&self) -> bool;

    /// Finds an entry. This does not count as a use.
    fn column(&self, key: Fingerprint) -> Option<Arc<CachedColumn>>;

    /// Reports a use of an entry, and the nanoseconds that it saved.
    fn credit_column(&self, key: Fingerprint, saved: f32);

    /// The most bytes that a new entry with this key may have, which is 0 if none is wanted. `is_costly_to_store` says
    /// that storing would take a good part of the time that computing does.
    fn room_for(&self, key: Fingerprint, is_costly_to_store: bool) -> usize;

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
    Predicates(KnownPredicates),
}

/// Names an extent in a way that holds for every run and process, as its number in `Extents` does not.
type StableExtent = (SegmentId, PathId);

fn stable_extent(extents: &Extents, extent: u32) -> StableExtent {
    let (segment, path) = extents.path(extent);
    (segment.id(), path)
}

fn is_live(view: &View, (segment, _): StableExtent) -> bool {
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
                Content::Predicates(tests) => tests.heap_bytes(),
            }
    }

    /// The nanoseconds that all the known rows took to compute.
    pub fn cost(&self) -> f32 {
        match &self.content {
            Content::Values(values) => values.cost(),
            Content::Predicates(tests) => tests.cost(),
        }
    }

    /// The segments that its rows are in.
    pub fn segments(&self) -> Vec<SegmentId> {
        let mut segments: Vec<_> = match &self.content {
            Content::Values(values) => values.extent_ids().map(|(segment, _)| segment).collect(),
            Content::Predicates(tests) => tests.extent_ids().map(|(segment, _)| segment).collect(),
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

    /// Whether the value is likely to be a long list that comes from `tokenize`.
    fn yields_tokens(&self) -> bool {
        let reduces =
            matches!(self.op, Op::Aggregate(_) | Op::Slice { .. } | Op::String | Op::Text(TextFunction::StringJoin));
        !reduces && self.any(&|inner| matches!(inner.op, Op::Text(TextFunction::Tokenize)))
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

    /// The key of a formula's entry for nodes of the `used` extents, with the `omitted` part left out of it.
    ///
    /// The nodes' name is part of the key. So `lower-case(.)` of titles and of abstracts, which no query asks for
    /// together, are separate entries and are evicted separately.
    fn cache_key(
        &self,
        formula: &Formula,
        omitted: Option<&Formula>,
        extents: &Extents,
        used: &[u32],
    ) -> Option<Fingerprint> {
        let (host, _) = self.host?;
        let name = |&extent: &u32| {
            let (source, path) = extents.locate(extent);
            let guide = source.segment().guide();
            source.is_in_database().then(|| guide.names().get(guide[path].name))
        };
        let names = used.iter().map(name).collect::<Option<Vec<_>>>()?;
        let name = names.first().filter(|first| names.iter().all(|name| name == *first));
        let form = formula.normal_form(&|site| host.identify(site), omitted)?;
        Some(Fingerprint::of(0, (form, omitted.is_some(), name, self.context.timezone)))
    }

    fn describe(&self, formula: &Formula) -> String {
        formula.describe(&|site| self.host.map(|(host, _)| host.describe(site)).unwrap_or_default())
    }

    /// The formula's value for each of the nodes, from the cache as far as that knows it.
    pub(crate) fn reusing(&self, formula: &Formula, nodes: &Nodes) -> Outcome<Column> {
        if formula.is_boolean() { self.reusing_predicate(formula, nodes) } else { self.reusing_values(formula, nodes) }
    }

    /// Computes a formula for some nodes. With the column come the nanoseconds that it would take with no
    /// cache at all.
    fn compute_for(&self, formula: &Formula, nodes: &Nodes) -> Outcome<(Column, f32)> {
        let (timer, saved_before) = (RepeatTimer::start(), self.counts.get().saved);
        let column =
            self.by_kernels_or_rows(formula, &Batch::of(formula.inputs[0], Vector::Nodes(nodes.clone()).into()))?;
        self.note(|counts| counts.missed_rows += nodes.len() as u64);
        Ok((column, timer.nanoseconds() + self.counts.get().saved - saved_before))
    }

    fn count_reuse(&self, formula: &Formula, key: Fingerprint, rows: usize, saved: f32) {
        if let Some((cache, _)) = self.cache.filter(|_| rows > 0) {
            cache.credit_column(key, saved.max(0.0));
            formula.profile.add_reused_rows(rows);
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

    /// A column that was computed from a damaged segment may be nonsense, and must not be cached.
    fn has_read_no_damage(&self) -> bool {
        self.cache.is_some_and(|(_, view)| view.check_damage().is_ok())
    }

    /// Morsels do not use the cache. So before a formula is divided, those of its parts that the cache
    /// holds, or would take, are evaluated whole.
    pub(crate) fn evaluate_cached_parts(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<()> {
        for part in formula.strict_operands().iter().filter(|_| self.cache.is_some()) {
            if self.should_evaluate_unsplit(part, batch)? {
                batch.add_parts([(std::ptr::from_ref(part) as usize, self.evaluate(part, batch)?)]);
            } else {
                self.evaluate_cached_parts(part, batch)?;
            }
        }
        Ok(())
    }

    fn should_evaluate_unsplit(&self, part: &Formula, batch: &Rc<Batch>) -> Outcome<bool> {
        let Some((cache, _)) = self.cache.filter(|_| part.is_worth_caching()) else { return Ok(false) };
        let Column::Flat(Vector::Nodes(nodes)) = batch.column(part.inputs[0], self.context)? else { return Ok(false) };
        let Some(key) = self.cache_key(part, None, &nodes.extents, &nodes.distinct_extents()) else { return Ok(false) };
        if part.is_boolean() || cache.column(key).is_some() {
            return Ok(true);
        }
        // A query that only counts tokens would spend most of its time on listing them for the cache.
        let room = cache.room_for(key, part.yields_tokens());
        if room == 0 {
            return Ok(false);
        }
        let count = SAMPLE_ROWS.min(nodes.len());
        let rows = (0..count).map(|index| (index * nodes.len() / count) as u32).collect();
        let sample = Evaluator { cache: None, ..*self }.evaluate(part, &batch.taking(rows));
        Ok(sample.is_ok_and(|sample| values::bytes_when_read(&sample) / count * nodes.len() <= room))
    }
}
