//! Serves the join evaluator: enforces the query's limits, and runs the predicates that it cannot.

use std::sync::Arc;

use scrubjay_joins::{Fingerprint, Halt, Host, NodeSet, Opaque};
use scrubjay_storage::PathId;

use crate::analysis::{Input, canonical, effects};
use crate::eval::{Focus, Frame};
use crate::ir::{Effects, Expr, Slot};
use crate::node::{Node, Source};
use crate::plain_value::PlainValue;
use crate::runtime::{Environment, Guard};

/// After a step of this many nanoseconds, the clock is read at once.
const LONG_STEP: f32 = 20_000.0;

#[inline]
fn check_limits(guard: &Guard, work: f32) -> Result<(), Halt> {
    // The error can be dropped here, because the guard gives it again when the caller checks.
    if work > LONG_STEP { guard.check() } else { guard.tick() }.map_err(|_| Halt::Abandoned)
}

/// The host of keys that have no opaque predicates.
pub(crate) struct LimitsHost<'a> {
    pub guard: &'a Guard,
    pub environment: &'a Environment<'a>,
}

impl Host for LimitsHost<'_> {
    #[inline]
    fn check(&mut self, work: f32) -> Result<(), Halt> {
        check_limits(self.guard, work)
    }

    fn threads(&self) -> usize {
        self.environment.thread_count()
    }
}

pub(super) struct QueryHost<'a> {
    pub frame: &'a Frame<'a>,
    pub source: &'a Arc<Source>,
    pub opaque: &'a [&'a Expr],
}

impl Host for QueryHost<'_> {
    #[inline]
    fn check(&mut self, work: f32) -> Result<(), Halt> {
        check_limits(self.frame.guard(), work)
    }

    fn identify(&mut self, Opaque(index): Opaque) -> Option<Fingerprint> {
        self.frame.identify(self.opaque[index], &[])
    }

    fn test(&mut self, Opaque(index): Opaque, sets: &[(PathId, NodeSet)]) -> Result<(Vec<NodeSet>, f32), Halt> {
        let (frame, predicate) = (self.frame, self.opaque[index]);
        let (timer, saved_before) = (scrubjay_storage::RepeatTimer::start(), frame.run.columns.saved());
        let passed = match frame.select_by_columns(predicate, self.source, sets) {
            Some(passed) => passed,
            None => {
                sets.iter().map(|(path, nodes)| self.test_each(predicate, *path, nodes)).collect::<Result<_, _>>()?
            }
        };
        Ok((passed, timer.nanoseconds() + frame.run.columns.saved() - saved_before))
    }

    fn threads(&self) -> usize {
        self.frame.run.environment.thread_count()
    }
}

impl QueryHost<'_> {
    fn test_each(&mut self, predicate: &Expr, path: PathId, nodes: &NodeSet) -> Result<NodeSet, Halt> {
        let (frame, mut column, mut passed) = (self.frame, self.source.segment().column(path), Vec::new());
        for &ordinal in nodes.to_list().iter() {
            self.check(0.0)?;
            let focus = Focus::new(Node::stored(self.source.clone(), column.node(ordinal)).into(), 1, 1);
            if frame.speculate(|| frame.test(predicate, &focus)).map_err(|_| Halt::Abandoned)? {
                passed.push(ordinal);
            }
        }
        Ok(NodeSet::from_sorted(&passed, nodes.universe()))
    }
}

impl Frame<'_> {
    /// What identifies the value of `expr` for a node, given the present values of all its variables but
    /// `parameters`. `None` unless it follows from the node's own document and from plain values.
    pub(crate) fn identify(&self, expr: &Expr, parameters: &[Slot]) -> Option<Fingerprint> {
        if effects(expr, &self.program().summaries).without(Effects::ANY_FOCUS) != Effects::NONE {
            return None;
        }
        let form = canonical(expr, self.program());
        let value = |input: &Input| match *input {
            Input::Local(slot) => match parameters.iter().position(|&parameter| parameter == slot) {
                Some(number) => Some(Err(number)),
                None => PlainValue::of(&self.get(slot)).map(|value| Ok(Some(value))),
            },
            Input::External(id) => match self.activation.instance.supplied(id) {
                Some(value) => PlainValue::of(value).map(|value| Ok(Some(value))),
                None => Some(Ok(None)),
            },
        };
        let values: Vec<_> = form.inputs.iter().map(value).collect::<Option<_>>()?;
        Some(Fingerprint::of(0, (form.text, values, self.run.environment.timezone)))
    }
}
