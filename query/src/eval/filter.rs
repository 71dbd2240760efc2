//! Predicates, on any sequence and on the nodes of an axis.

use std::ops::Range;

use scrubjay_atomic::{CompareOp, Result};
use smallvec::{SmallVec, smallvec};

use super::{Focus, Frame, Sink};
use crate::analysis::is_streamable;
use crate::columns::Loop;
use crate::ir::{CompareKind, Expr, ExprKind, Predicate, PredicateClass, locate};
use crate::runtime::{Flow, Halt, stopped_early};
use crate::value::{Sequence, selected_positions};

/// The state of one predicate while a stream of items passes through it.
#[derive(Clone, Default)]
struct Stage {
    seen: usize,
    /// The indexes that pass, if the predicate selects by position alone.
    window: Option<Range<usize>>,
}

impl Frame<'_> {
    #[inline(never)]
    pub(super) fn filter(&self, base: &Expr, predicates: &[Predicate], focus: &Focus) -> Result<Sequence> {
        if is_streamable(base) {
            return self.collect(|sink| self.each_filtered(base, predicates, focus, sink));
        }
        self.filter_value(self.eval(base, focus)?, predicates)
    }

    pub(crate) fn filter_value(&self, items: Sequence, predicates: &[Predicate]) -> Result<Sequence> {
        let stops_early = !predicates.iter().all(Predicate::is_boolean);
        let (items, predicates) = self.narrowed(items, predicates, stops_early)?;
        self.filter_each(items, predicates)
    }

    /// Applies predicates with no help from joins.
    pub(crate) fn filter_each(&self, items: Sequence, predicates: &[Predicate]) -> Result<Sequence> {
        match self.slice(items, predicates)? {
            (items, []) => Ok(items),
            (items, rest) if rest.iter().all(Predicate::is_boolean) => {
                match self.value_by_columns(&items, Loop::Filter(rest), &Focus::default())? {
                    Some(passed) => Ok(passed),
                    None => self.collect(|sink| self.each_by_rows(items, rest, sink)),
                }
            }
            (items, rest) => self.collect(|sink| self.each_of_value(items, rest, sink)),
        }
    }

    pub(super) fn each_filtered(&self, base: &Expr, predicates: &[Predicate], focus: &Focus, sink: Sink<'_>) -> Flow {
        let items = match &base.kind {
            // Joins give the path's nodes as a whole, and any one position among them costs nothing.
            ExprKind::Path(path) => {
                let start = self.start(path, focus)?;
                match self.joined(&start, &path.steps, true).map_err(|error| locate(error, base.span))? {
                    Some((nodes, [])) => nodes,
                    Some((nodes, own)) => {
                        return self.filter_stream(
                            predicates,
                            0,
                            &mut |sink| self.each_of_value(nodes.clone(), own, sink),
                            sink,
                        );
                    }
                    None => {
                        return self.filter_stream(
                            predicates,
                            0,
                            &mut |sink| self.navigate(path, start.clone(), sink),
                            sink,
                        );
                    }
                }
            }
            _ if is_streamable(base) => {
                return self.filter_stream(predicates, 0, &mut |sink| self.each(base, focus, sink), sink);
            }
            _ => self.eval(base, focus)?,
        };
        let (items, rest) = self.narrowed(items, predicates, true)?;
        let (items, rest) = self.slice(items, rest)?;
        self.each_of_value(items, rest, sink)
    }

    /// Applies the leading predicates that select by position alone, each in constant time.
    fn slice<'p>(&self, mut items: Sequence, mut predicates: &'p [Predicate]) -> Result<(Sequence, &'p [Predicate])> {
        while let Some((first, rest)) = predicates.split_first() {
            if items.is_empty() {
                return Ok((items, &[]));
            }
            let Some(window) = self.window(first, items.len())? else { break };
            (items, predicates) = (items.subsequence(window.start, window.len()), rest);
        }
        Ok((items, predicates))
    }

    pub(super) fn each_of_value(&self, items: Sequence, predicates: &[Predicate], sink: Sink<'_>) -> Flow {
        let (tests, rest) = predicates.split_at(predicates.iter().take_while(|test| test.is_boolean()).count());
        if tests.is_empty() || !self.suits_columns(&items) {
            return self.each_by_rows(items, predicates, sink);
        }
        let by_rows = &mut |count: usize, sink: Sink<'_>| self.each_by_rows(items.subsequence(0, count), tests, sink);
        let passing =
            &mut |sink: Sink<'_>| self.stream_by_columns(&items, Loop::Filter(tests), &Focus::default(), by_rows, sink);
        self.filter_stream(rest, 0, passing, sink)
    }

    pub(super) fn each_by_rows(&self, items: Sequence, predicates: &[Predicate], sink: Sink<'_>) -> Flow {
        self.filter_stream(predicates, items.len(), &mut |sink| self.each_item(items.clone(), sink), sink)
    }

    /// Passes on those items from `produce` that satisfy the predicates, and stops it as soon as
    /// no later one can. `size` is their number, or 0 if that is not known.
    pub(super) fn filter_stream(
        &self,
        predicates: &[Predicate],
        size: usize,
        produce: &mut dyn FnMut(Sink<'_>) -> Flow,
        sink: Sink<'_>,
    ) -> Flow {
        let known = usize::from(size > 0);
        if let Some(split) = (known..predicates.len()).find(|&index| predicates[index].needs_size()) {
            let items = self.collect(|sink| self.filter_stream(&predicates[..split], size, produce, sink))?;
            let (items, rest) = self.slice(items, &predicates[split..])?;
            return self.guard().with_stack(|| self.each_of_value(items, rest, sink));
        }
        if predicates.is_empty() {
            return produce(sink);
        }
        let mut stages: SmallVec<[Stage; 2]> = smallvec![Stage::default(); predicates.len()];
        let mut sink_has_enough = false;
        stopped_early(produce(&mut |item| {
            let mut focus = Focus::new(item, 0, size);
            let (mut passes, mut is_last) = (true, false);
            for (predicate, stage) in predicates.iter().zip(&mut stages) {
                if stage.seen == 0 {
                    stage.window = self.window(predicate, size)?;
                }
                stage.seen += 1;
                focus.position = stage.seen;
                passes = match &stage.window {
                    Some(window) => {
                        is_last |= stage.seen >= window.end;
                        window.contains(&(stage.seen - 1))
                    }
                    None => self.satisfies(predicate, &focus)?,
                };
                if !passes {
                    break;
                }
            }
            if let Some(item) = focus.item.filter(|_| passes) {
                sink(item).inspect_err(|_| sink_has_enough = true)?;
            }
            if is_last { Err(Halt::Enough) } else { Ok(()) }
        }))?;
        if sink_has_enough { Err(Halt::Enough) } else { Ok(()) }
    }

    #[inline]
    fn satisfies(&self, predicate: &Predicate, focus: &Focus) -> Result<bool> {
        if predicate.is_boolean() {
            return self.test(&predicate.test, focus);
        }
        Ok(selected_by(&self.eval(&predicate.test, focus)?)?.contains(&(focus.position - 1)))
    }

    /// The indexes, from 0, that a predicate selects among `size` items, if no item need be seen.
    fn window(&self, predicate: &Predicate, size: usize) -> Result<Option<Range<usize>>> {
        let focus = Focus { item: None, position: 0, size };
        match (predicate.class, &predicate.test.kind) {
            (PredicateClass::Uniform { .. }, _) => {
                let selected = selected_by(&self.eval(&predicate.test, &focus)?);
                selected.map(Some).map_err(|error| locate(error, predicate.test.span))
            }
            (PredicateClass::Bounded { .. }, ExprKind::Compare(compare)) => {
                let bound = self.eval(&compare.operands[1], &focus)?;
                Ok(match bound.as_range() {
                    Some((first, len)) if compare.op == CompareOp::Eq && compare.kind != CompareKind::Value => {
                        Some(first.saturating_sub(1).max(0) as usize..(first as i128 + len as i128 - 1).max(0) as usize)
                    }
                    _ => selected_positions(compare.op, &bound),
                })
            }
            _ => Ok(None),
        }
    }
}

/// The indexes that the value of a predicate selects.
fn selected_by(value: &Sequence) -> Result<Range<usize>> {
    match selected_positions(CompareOp::Eq, value) {
        Some(indexes) => Ok(indexes),
        None => Ok(0..if value.effective_boolean()? { usize::MAX } else { 0 }),
    }
}
