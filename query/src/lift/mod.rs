//! Lifts tree patterns out of a query and runs them as joins.
//!
//! Lifting happens as the query runs, when the start of a path and the values of its variables are
//! known. A path from a variable thus lifts as well as one from the root, and continues from the keys
//! of the path that made the variable's value.
//!
//! A predicate that no pattern can express is *opaque*: the joins hand its nodes back to the evaluator, in `host`.

mod conditions;
mod host;
mod operators;
mod start;
mod steps;
mod unordered;

use scrubjay_atomic::Result;
use scrubjay_joins::{Axis, ColumnAxis, Evaluator, Halt, paths_along};
use scrubjay_storage::{NodeId, Segment};
use smallvec::SmallVec;

pub(crate) use self::host::LimitsHost;
use self::host::QueryHost;
pub(crate) use self::operators::{Operator, combined};
use self::steps::Prefix;
pub(crate) use self::steps::{Translator, bare_step};
pub use self::unordered::PendingPath;
use crate::eval::{Focus, Frame};
use crate::ir::{self, Expr, ExprKind};
use crate::value::{Part, PatternResult, Sequence, damaged};

pub(crate) type Parts = SmallVec<[Part; 1]>;

/// The nodes that joins found, and the predicates that the caller has still to apply to them.
pub(crate) type Joined<'e> = (Sequence, &'e [ir::Predicate]);

/// Finding where a path's column starts costs about as much as navigating past this many nodes.
const ROWS_PER_SEARCH: u64 = 8;

impl Frame<'_> {
    fn translate<'e>(
        &self,
        translate: impl FnOnce(&mut Translator<'e, '_>) -> Prefix<'e>,
    ) -> (Prefix<'e>, Vec<&'e Expr>) {
        let mut evaluate = |expr: &'e Expr| self.speculate(|| self.eval(expr, &Focus::default())).ok();
        let mut translator = Translator {
            evaluate: &mut evaluate,
            summaries: &self.program().summaries,
            opaque: Vec::new(),
            nesting: 0,
        };
        (translate(&mut translator), translator.opaque)
    }

    /// Lends `work` the evaluator of one part's segment. `None` if the pattern must be navigated.
    pub(crate) fn with_evaluator<T>(
        &self,
        part: &Part,
        opaque: &[&Expr],
        work: impl FnOnce(&mut Evaluator<'_>) -> Result<T, Halt>,
    ) -> Result<Option<T>> {
        let segment = part.source.segment();
        let mut host = QueryHost { frame: self, source: &part.source, opaque };
        // The report is taken out for the evaluator. Patterns inside an opaque predicate thus write to an empty one,
        // which is then dropped.
        let mut report = self.run.report.take();
        let cache = self.run.cache.filter(|_| part.source.is_in_database()).map(|cache| cache as _);
        let outcome = work(&mut Evaluator::new(segment, cache, &mut host, &mut report));
        self.run.report.replace(report);
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(Halt::Damaged(error)) => Err(damaged(error)),
            Err(Halt::Abandoned) => self.guard().check().map(|()| None),
        }
    }

    fn run_pattern(&self, start: &[&Part], prefix: &Prefix<'_>, opaque: &[&Expr]) -> Result<Option<Sequence>> {
        let mut parts = Parts::new();
        for &part in start {
            // Updates cut a segment into several parts. A pattern runs on the whole segment, so once is enough,
            // unless a predicate can tell the parts apart, as `. << $node` can.
            let is_alike = |other: &&Part| {
                other.source.segment().id() == part.source.segment().id()
                    && other.matches.has_same_nodes(&part.matches)
                    && opaque.iter().all(|predicate| self.identify(predicate, &[]).is_some())
            };
            let found = match start[..parts.len()].iter().position(is_alike) {
                Some(earlier) => Some(parts[earlier].matches.clone()),
                None => self.with_evaluator(part, opaque, |evaluator| evaluator.run(&part.matches, &prefix.steps))?,
            };
            let Some(matches) = found else { return Ok(None) };
            parts.push(Part::new(part.source.clone(), matches, part.deleted())?);
        }
        Ok(Sequence::of_pattern_result(PatternResult::new(parts)))
    }

    /// The nodes that `steps` reach from `start`, or `None` where navigation is the better way.
    /// With `is_lazy` the caller may stop early, and gets the predicates that joins cannot run.
    #[inline]
    pub(crate) fn joined<'e>(
        &self,
        start: &Sequence,
        steps: &'e [ir::Step],
        is_lazy: bool,
    ) -> Result<Option<Joined<'e>>> {
        if self.program().plain || !start::suits_joins(start, steps) {
            return Ok(None);
        }
        match self.speculate(|| self.join_steps(start.clone(), steps, is_lazy)) {
            // A caller that stops early may never reach the node that failed, so navigation decides.
            Err(_) if is_lazy => self.guard().check().map(|()| None),
            joined => joined.map(Some),
        }
    }

    /// Takes the steps by joins where it can, and by navigation in between.
    #[inline(never)]
    fn join_steps<'e>(&self, mut nodes: Sequence, mut steps: &'e [ir::Step], is_lazy: bool) -> Result<Joined<'e>> {
        while !steps.is_empty() && !nodes.is_empty() {
            let mut navigated = steps.len();
            if start::suits_joins(&nodes, steps) {
                let (prefix, opaque) = self.translate(|translator| translator.prefix(steps, is_lazy));
                if prefix.covered == 0 {
                    navigated = 1;
                } else if let Some(found) =
                    start::with_parts(&nodes, |parts| self.run_pattern(parts, &prefix, &opaque))?
                {
                    steps = &steps[prefix.covered..];
                    if steps.is_empty() {
                        return Ok((found, prefix.unapplied));
                    }
                    nodes = self.filter_each(found, prefix.unapplied)?;
                    continue;
                }
            }
            self.run.report.borrow_mut().has_remainder = true;
            nodes = self.steps(start::in_document_order(&nodes), &steps[..navigated])?.into_iter().collect();
            steps = &steps[navigated..];
        }
        Ok((nodes, &[]))
    }

    /// Applies the leading predicates of a filter by joins, if the items are the result of joins.
    #[inline]
    pub(crate) fn narrowed<'e>(
        &self,
        items: Sequence,
        predicates: &'e [ir::Predicate],
        is_lazy: bool,
    ) -> Result<Joined<'e>> {
        if self.program().plain || items.as_pattern_result().is_none() {
            return Ok((items, predicates));
        }
        let (prefix, opaque) = self.translate(|translator| translator.filter(predicates, is_lazy));
        let run =
            |parts: &[&Part]| if prefix.covered == 0 { Ok(None) } else { self.run_pattern(parts, &prefix, &opaque) };
        Ok(start::with_parts(&items, run)?.map_or((items, predicates), |found| (found, prefix.unapplied)))
    }

    /// `contexts/(a | b)` or `contexts/(a | b)[c]`, from the union of two joins.
    pub(crate) fn joined_union(&self, contexts: &Sequence, right: &Expr) -> Result<Option<Sequence>> {
        let (right, predicates) = match &right.kind {
            ExprKind::Filter(base, predicates) if predicates.iter().all(ir::Predicate::is_boolean) => {
                (&**base, &predicates[..])
            }
            _ => (right, &[][..]),
        };
        let ExprKind::Union(operands) = &right.kind else { return Ok(None) };
        let mut found = SmallVec::<[Sequence; 2]>::new();
        for operand in operands {
            let ExprKind::Path(path) = &operand.kind else { return Ok(None) };
            let is_relative = matches!(path.start.kind, ExprKind::ContextItem);
            let Some((nodes, rest)) =
                is_relative.then(|| self.joined(contexts, &path.steps, false)).transpose()?.flatten()
            else {
                return Ok(None);
            };
            found.push(self.filter_each(nodes, rest)?);
        }
        self.filter_value(self.unite(&found)?, predicates).map(Some)
    }

    /// A step's nodes from one node as ranges of the path columns, where they are few among many.
    pub(crate) fn column_axis<'s>(
        &self,
        segment: &'s Segment,
        from: NodeId,
        step: &ir::Step,
    ) -> Option<ColumnAxis<'s>> {
        let span = match step.axis {
            _ if step.test.name.local.is_none() || self.program().plain => return None,
            ir::Axis::Descendant => {
                Some(u64::from(segment.subtree_size(from))).filter(|&rows| rows > 4 * ROWS_PER_SEARCH)?
            }
            ir::Axis::Following | ir::Axis::Preceding => u64::MAX,
            _ => return None,
        };
        let (guide, step) = (segment.guide(), bare_step(step)?);
        let paths = paths_along(guide, &[segment.path(from)], step.axis, &step.test);
        // Along these two axes a caller mostly stops after a few nodes, so what counts is their spacing.
        let found = paths.iter().map(|&path| u64::from(guide[path].stats.count)).sum::<u64>();
        let span = if step.axis == Axis::Descendant { span } else { 4 * u64::from(segment.row_count()) / found.max(1) };
        (2 * ROWS_PER_SEARCH * paths.len() as u64 <= span).then(|| ColumnAxis::new(segment, from, step.axis, &paths))?
    }
}
