//! Evaluates a path's result one DataGuide path at a time, so that what the cache holds can come first.

use std::sync::Arc;

use scrubjay_atomic::Result;
use scrubjay_joins::{Evaluator, Halt, Hit, Key, Matches, Report, Reuse};

use super::{LimitsHost, Part, PatternResult, damaged, start};
use crate::columns::QueryCache;
use crate::eval::{Focus, Frame};
use crate::ir::{Expr, ExprKind};
use crate::node::Source;
use crate::runtime::{Environment, Guard, Limits};
use crate::value::Sequence;

/// The part of a result that lies on one path of one segment, not yet evaluated.
pub struct PendingPath {
    source: Arc<Source>,
    deleted: Option<Arc<[u32]>>,
    key: Key,
    limits: Limits,
    /// How much of this part the cache held when the query was planned.
    availability: Reuse,
}

impl PendingPath {
    /// The nodes, in document order.
    pub fn evaluate(&self, cache: Option<&dyn QueryCache>, report: &mut Report) -> Result<Sequence> {
        let guard = Guard::new(self.limits.clone());
        let host =
            &mut LimitsHost { guard: &guard, environment: &Environment { threads: 1, ..Environment::default() } };
        let cache = cache.map(|cache| cache as _);
        let nodes = match Evaluator::new(self.source.segment(), cache, host, report).evaluate(&self.key) {
            Ok(nodes) => nodes,
            Err(Halt::Damaged(error)) => return Err(damaged(error)),
            Err(Halt::Abandoned) => return Err(guard.check().expect_err("only a limit stops the evaluation of a key")),
        };
        let matches = Matches { hits: smallvec::smallvec![Hit { key: self.key.clone(), nodes }] };
        let part = Part::new(self.source.clone(), matches, self.deleted.as_ref())?;
        Ok(Sequence::of_pattern_result(PatternResult::new([part])).unwrap_or_default())
    }
}

impl Frame<'_> {
    /// The parts of `expr`'s value, those that the cache holds first. `None` unless it is one pattern.
    pub(crate) fn pending_paths(&self, expr: &Expr, focus: &Focus) -> Result<Option<Vec<PendingPath>>> {
        let ExprKind::Path(path) = &expr.kind else { return Ok(None) };
        if self.program().plain || !matches!(path.start.kind, ExprKind::Outermost(_)) {
            return Ok(None);
        }
        let start = self.eval(&path.start, focus)?;
        let (prefix, opaque) = self.translate(|translator| translator.prefix(&path.steps, false));
        let is_stored = start.as_pattern_result().is_some()
            || start::lone_node(&start).is_some_and(|(source, _)| source.is_in_database());
        if !is_stored || prefix.covered < path.steps.len() || !prefix.unapplied.is_empty() {
            return Ok(None);
        }
        start::with_parts(&start, |parts| {
            let mut pending = Vec::new();
            for part in parts {
                let planned = self.with_evaluator(part, &opaque, |evaluator| {
                    let keys = evaluator.match_schema(&part.matches, &prefix.steps)?;
                    pending.extend(keys.into_iter().map(|key| PendingPath {
                        source: part.source.clone(),
                        deleted: part.deleted().cloned(),
                        limits: self.run.environment.limits.clone(),
                        availability: evaluator.availability(&key),
                        key,
                    }));
                    Ok(())
                })?;
                if planned.is_none() {
                    return Ok(None);
                }
            }
            pending.sort_by(|a, b| {
                b.availability.cmp(&a.availability).then(a.key.estimated_cost().total_cmp(&b.key.estimated_cost()))
            });
            Ok(Some(pending))
        })
    }
}
