//! Runs the body of a function. A call in tail position takes the place of its caller, so that a loop
//! written as a recursion needs no stack.

use std::sync::Arc;

use scrubjay_atomic::{QName, Result};
use smallvec::SmallVec;

use super::call::{Arguments, in_part_of, with_fixed};
use super::function_item::FunctionBody;
use super::{Focus, Frame};
use crate::ir::{Clause, Expr, ExprKind, FunctionDefinition, Span, locate};
use crate::runtime::Charge;
use crate::types::{SequenceType, Signature, coerce};
use crate::value::{Coerced, Item, Sequence};

/// How a body ends.
enum Tail<'a> {
    Value(Sequence),
    /// Its value is that of this function, whose arguments are in the frame.
    Call(Frame<'a>, &'a FunctionDefinition),
}

/// A function's signature and name, and the place of its call.
type Called = (Arc<Signature>, Option<QName>, Span);

/// The result types of the functions that were entered by a tail call, outermost first. Each still applies.
#[derive(Default)]
struct PendingResults {
    declared: SmallVec<[Called; 1]>,
    charge: Charge,
}

impl PendingResults {
    fn push(&mut self, signature: &Arc<Signature>, name: Option<&QName>, span: Span) {
        if signature.result == SequenceType::ANY {
            return;
        }
        // Converting twice to one type is converting once, so most loops keep one entry.
        if self.declared.last().is_some_and(|(last, ..)| last.result == signature.result) {
            self.declared.pop();
        } else {
            self.charge.add(size_of::<Called>());
        }
        self.declared.push((signature.clone(), name.cloned(), span));
    }
}

impl<'a> Frame<'a> {
    /// Runs a function in this frame, which holds its arguments.
    pub(super) fn run_function(self, function: &'a FunctionDefinition) -> Result<Sequence> {
        let (guard, mut pending) = (self.guard(), PendingResults::default());
        let mut result = guard.deeper(|| {
            let (mut frame, mut running) = (self, function);
            loop {
                let _held = Charge::new(frame.slots.iter().map(|slot| slot.borrow().weight()).sum());
                match frame.tail(&running.body.expr, &mut pending)? {
                    Tail::Value(value) => return Ok(value),
                    Tail::Call(next, callee) => (frame, running) = (next, callee),
                }
                guard.tick()?;
            }
        })?;
        let convert = |value, signature: &Signature, name: &Option<QName>| {
            coerce(value, &signature.result, guard).map_err(|error| in_part_of(error, "the result", name.as_ref()))
        };
        for (signature, name, span) in pending.declared.iter().rev() {
            result = convert(result, signature, name).map_err(|error| locate(error, *span))?;
        }
        convert(result, &function.signature, &function.name)
    }

    /// Evaluates a body up to its tail call, if it has one.
    fn tail(&self, mut expr: &'a Expr, pending: &mut PendingResults) -> Result<Tail<'a>> {
        let focus = &Focus::default();
        loop {
            let span = expr.span;
            let located = |error| locate(error, span);
            expr = match &expr.kind {
                ExprKind::If(parts) => self.branch(parts, focus).map_err(located)?,
                ExprKind::Switch(switch) => self.switch(switch, focus).map_err(located)?,
                ExprKind::Typeswitch(switch) => self.typeswitch(switch, focus).map_err(located)?,
                ExprKind::Flwor(flwor)
                    if flwor.clauses.iter().all(|it| matches!(it, Clause::Let(..) | Clause::Where(_))) =>
                {
                    for clause in &flwor.clauses {
                        if !self.passes(clause, focus).map_err(located)? {
                            return Ok(Tail::Value(Sequence::empty()));
                        }
                    }
                    &flwor.result
                }
                ExprKind::Call(id, arguments) => {
                    let frame = self.declared_frame(*id, arguments, focus).map_err(located)?;
                    let callee = &self.program().functions[id.0];
                    pending.push(&callee.signature, callee.name.as_ref(), span);
                    return Ok(Tail::Call(frame, callee));
                }
                ExprKind::Dynamic(function, arguments) if arguments.iter().all(Option::is_some) => {
                    let call = self.callee_and_arguments(function, arguments, focus);
                    return call
                        .and_then(|(target, given)| self.tail_invoke(&target, given, span, pending))
                        .map_err(located);
                }
                _ => return self.eval(expr, focus).map(Tail::Value),
            };
        }
    }

    /// Unwraps a function item down to a function of this program. Any other is called at once.
    #[inline(never)]
    fn tail_invoke(
        &self,
        mut target: &Item,
        mut arguments: Arguments,
        span: Span,
        pending: &mut PendingResults,
    ) -> Result<Tail<'a>> {
        while let Item::Function(function) = target {
            match (function.body(), function.body()) {
                (Some(Coerced(inner)), _) => {
                    self.convert_arguments(target, &mut arguments)?;
                    pending.push(function.signature(), function.name(), span);
                    target = inner;
                }
                (_, Some(FunctionBody::Partial { target: inner, arguments: fixed })) => {
                    self.convert_arguments(target, &mut arguments)?;
                    (target, arguments) = (inner, with_fixed(fixed, arguments));
                }
                (_, Some(FunctionBody::Defined { instance, id, captured }))
                    if Arc::ptr_eq(instance, &self.activation.instance)
                        && !self.program().functions[id.0].is_updating =>
                {
                    self.convert_arguments(target, &mut arguments)?;
                    pending.push(function.signature(), function.name(), span);
                    return Ok(Tail::Call(
                        self.closure_frame(*id, arguments, captured),
                        &self.program().functions[id.0],
                    ));
                }
                _ => break,
            }
        }
        self.invoke(target, arguments).map(Tail::Value)
    }
}
