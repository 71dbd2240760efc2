//! Hands over a query's result as it is computed.
//!
//! [`Frame::each`] runs inside loops, so it streams only the expressions for which that is quick to decide. The
//! outermost expressions run once, so more kinds of them are worth streaming: `switch`, calls, and `a/string()`.

use super::{Focus, Frame, Sink, require_node};
use crate::analysis::{focus_use, is_node_set, is_streamable};
use crate::ir::{Clause, Effects, Expr, ExprKind, locate};
use crate::runtime::{Flow, Halt};
use crate::types::{ItemType, SequenceType};

/// Whether [`Frame::each_of_result`] may hand over an item before it has computed the last.
pub(crate) fn result_streams(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Slash(pair) => needs_no_sorting(&pair[1]),
        kind => {
            is_streamable(expr) || matches!(kind, ExprKind::Switch(_) | ExprKind::Typeswitch(_) | ExprKind::Call(..))
        }
    }
}

/// Whether `a/step` is `a ! step`, because the step yields no nodes, or only nodes that it has just made.
fn needs_no_sorting(step: &Expr) -> bool {
    use ExprKind as E;
    match &step.kind {
        E::Builtin(call) => {
            matches!(call.entry.result().item, ItemType::Atomic(_) | ItemType::Map(_) | ItemType::Array(_))
        }
        kind => matches!(
            kind,
            E::Map(_)
                | E::Array(_)
                | E::ArrayOfItems(_)
                | E::Construct(_)
                | E::Template(_)
                | E::Cast(_)
                | E::Arithmetic(..)
        ),
    }
}

/// Whether the left of a `!` may be a long list of computed values. Stored nodes take little room.
fn is_worth_streaming(left: &Expr) -> bool {
    match &left.kind {
        ExprKind::SimpleMap(pair) => !is_node_set(&pair[1]),
        kind => matches!(kind, ExprKind::Flwor(_)),
    }
}

impl Frame<'_> {
    /// `in_function` is set within a call that is already taken apart. Further calls are evaluated whole,
    /// so that a recursion keeps its tail calls and its limit of depth.
    pub(crate) fn each_of_result(&self, expr: &Expr, focus: &Focus, in_function: bool, sink: Sink<'_>) -> Flow {
        let mut each = |part| self.each_of_result(part, focus, in_function, sink);
        let flow = self.guard().with_stack(|| match &expr.kind {
            ExprKind::Sequence(members) => Some(members.iter().try_for_each(each)),
            ExprKind::If(parts) => Some(self.branch(parts, focus).map_err(Halt::from).and_then(each)),
            ExprKind::Switch(switch) => Some(self.switch(switch, focus).map_err(Halt::from).and_then(each)),
            ExprKind::Typeswitch(switch) => Some(self.typeswitch(switch, focus).map_err(Halt::from).and_then(each)),
            ExprKind::Flwor(flwor) if flwor.clauses.iter().all(|clause| matches!(clause, Clause::Let(..))) => {
                Some(self.bind_all(&flwor.clauses, focus).map_err(Halt::from).and_then(|()| each(&flwor.result)))
            }
            _ => None,
        });
        let flow =
            flow.unwrap_or_else(|| self.guard().with_stack(|| self.each_of_part(expr, focus, in_function, sink)));
        flow.map_err(|halt| match halt {
            Halt::Failed(error) => Halt::Failed(locate(error, expr.span)),
            Halt::Enough => Halt::Enough,
        })
    }

    fn each_of_part(&self, expr: &Expr, focus: &Focus, in_function: bool, sink: Sink<'_>) -> Flow {
        match &expr.kind {
            ExprKind::Slash(pair) if needs_no_sorting(&pair[1]) => {
                let contexts = self.eval(&pair[0], focus)?;
                if !contexts.is_known_document_order() {
                    contexts
                        .iter()
                        .try_for_each(|item| require_node(item, "XPTY0019", "what stands before /").map(drop))?;
                }
                self.each_mapped(&contexts, &pair[1], sink)
            }
            ExprKind::SimpleMap(pair)
                if is_worth_streaming(&pair[0]) && !focus_use(&pair[1]).intersects(Effects::SIZE) =>
            {
                let mut position = 0;
                self.each_of_result(&pair[0], focus, in_function, &mut |item| {
                    position += 1;
                    self.each(&pair[1], &Focus::new(item, position, 0), sink)
                })
            }
            ExprKind::Call(id, arguments)
                if let function = &self.program().functions[id.0]
                    && !in_function
                    && function.signature.result == SequenceType::ANY =>
            {
                let frame = self.declared_frame(*id, arguments, focus)?;
                frame.each_of_result(&function.body.expr, &Focus::default(), true, sink)
            }
            _ => self.each(expr, focus, sink),
        }
    }
}
