//! Serves the join evaluator: enforces the query's limits, and runs the predicates that it cannot.

use std::sync::Arc;

use scrubjay_joins::{Fingerprint, Halt, Host, Opaque};
use scrubjay_storage::NodeId;

use crate::analysis::{Input, canonical, effects};
use crate::eval::{Focus, Frame};
use crate::functions::Effects;
use crate::ir::Expr;
use crate::kept::PlainValue;
use crate::node::{Node, Source};

/// After a step of this many nanoseconds, the clock is read at once.
const LONG_STEP: f32 = 20_000.0;

pub(super) struct QueryHost<'a> {
    pub frame: &'a Frame<'a>,
    pub source: &'a Arc<Source>,
    pub opaque: &'a [&'a Expr],
}

impl Host for QueryHost<'_> {
    #[inline]
    fn check(&mut self, work: f32) -> Result<(), Halt> {
        let guard = self.frame.guard();
        // The guard remembers why it stopped.
        if work > LONG_STEP { guard.check() } else { guard.tick() }.map_err(|_| Halt::Interrupted)
    }

    fn identify(&mut self, Opaque(index): Opaque) -> Option<Fingerprint> {
        let (frame, predicate) = (self.frame, self.opaque[index]);
        // The outcome must follow from the node's own document and from plain values.
        if effects(predicate, &frame.program().summaries).without(Effects::FOCUS | Effects::ROOT) != Effects::NONE {
            return None;
        }
        let form = canonical(predicate, frame.program());
        let value = |input: &Input| match *input {
            Input::Local(slot) => PlainValue::of(&frame.get(slot)).map(Some),
            Input::External(id) => {
                frame.activation.instance.supplied(id).map_or(Some(None), |value| PlainValue::of(value).map(Some))
            }
        };
        let values: Vec<_> = form.inputs.iter().map(value).collect::<Option<_>>()?;
        Some(Fingerprint::of(self.source.segment().id().0, (form.text, values, frame.run.environment.timezone)))
    }

    fn test(&mut self, Opaque(index): Opaque, node: NodeId) -> Result<bool, Halt> {
        let focus = Focus::new(Node::stored(self.source.clone(), node).into(), 1, 1);
        self.check(0.0)?;
        self.frame.speculate(|| self.frame.test(self.opaque[index], &focus)).map_err(|_| Halt::Unsuited)
    }
}
