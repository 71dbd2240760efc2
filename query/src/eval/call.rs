//! Calls functions.

use std::sync::Arc;

use scrubjay_atomic::{AtomicType, Error, QName, Result, Rounding};
use smallvec::SmallVec;

use super::function_item::{FunctionBody, defined_item};
use super::{Call, Focus, Frame, Instance};
use crate::analysis::can_evaluate_early;
use crate::ir::{BuiltinCall, DefaultArgument, Entry, Expr, ExprKind, Flwor, FunctionId, Slot, locate};
use crate::runtime::{ERROR_NAMESPACE, Halt};
use crate::types::{ItemType, Occurrence, SequenceType, Signature, coerce};
use crate::value::{Coerced, Item, Sequence};

pub(crate) type Arguments = SmallVec<[Sequence; 3]>;

/// Says which argument of which function a failed conversion is about.
#[cold]
fn in_argument(error: Error, index: usize, function: Option<&QName>) -> Error {
    in_part_of(error, &format!("argument {}", index + 1), function)
}

pub(super) fn in_part_of(error: Error, part: &str, function: Option<&QName>) -> Error {
    if error.code().namespace() == ERROR_NAMESPACE || error.is("XPDY0130") {
        return error;
    }
    let name = function.map_or("the function".into(), QName::to_string);
    let message = format!("{part} of {name}: {}", error.message());
    error.with_message(message)
}

impl<'a> Frame<'a> {
    #[inline(never)]
    pub(super) fn call_builtin(&self, call: &BuiltinCall, focus: &Focus) -> Result<Sequence> {
        let mut arguments = Arguments::new();
        for (index, argument) in call.arguments.iter().enumerate() {
            let value = match &argument.kind {
                ExprKind::Flwor(flwor) if index == 0 => self.loop_argument(call, flwor, focus)?,
                _ => self.eval(argument, focus)?,
            };
            if value.len() > 1
                && let Some(result) = self.aggregate_by_columns(call, &value)?
            {
                return Ok(result);
            }
            arguments.push(self.builtin_argument(call.entry, index, value)?);
        }
        self.run_builtin(call.entry, &Call { arguments: &arguments, frame: self, statics: &call.statics, focus })
    }

    /// A first argument that is a FLWOR expression, evaluated as far, and in the form, that the function needs.
    #[inline(never)]
    fn loop_argument(&self, call: &BuiltinCall, flwor: &Flwor, focus: &Focus) -> Result<Sequence> {
        match (call.entry.fn_name(), &call.arguments[..]) {
            ("distinct-values", [argument]) => {
                self.guard().with_stack(|| self.flwor(flwor, focus, true)).map_err(|error| locate(error, argument.span))
            }
            ("subsequence", [argument, start, length])
                if can_evaluate_early(start) && can_evaluate_early(length) && !self.program().plain =>
            {
                let number =
                    |bound: &Expr| self.speculate(|| self.eval(bound, focus)).ok()?.as_item()?.as_atomic()?.to_f64();
                let Some((start, length)) = number(start).zip(number(length)) else {
                    return self.eval(argument, focus);
                };
                let mut wanted =
                    (Rounding::HalfUp.whole(start) + Rounding::HalfUp.whole(length) - 1.0).max(1.0) as usize;
                self.collect(|keep| {
                    self.each(argument, focus, &mut |item| {
                        keep(item)?;
                        wanted -= 1;
                        if wanted == 0 { Err(Halt::Enough) } else { Ok(()) }
                    })
                })
            }
            _ => self.eval(&call.arguments[0], focus),
        }
    }

    #[inline]
    fn builtin_argument(&self, entry: &Entry, index: usize, value: Sequence) -> Result<Sequence> {
        let required = entry.parameter(index);
        // A node whose text lies in one piece is passed on as it is, and `Call::str` reads the text with no copy.
        if let (ItemType::Atomic(AtomicType::String), Occurrence::One | Occurrence::ZeroOrOne) =
            (&required.item, required.occurrence)
            && value.as_item().and_then(Item::as_node).is_some_and(|node| node.has_contiguous_text())
        {
            return Ok(value);
        }
        coerce(value, required, self.guard()).map_err(|error| in_argument(error, index, Some(&entry.name())))
    }

    #[inline(never)]
    pub(super) fn call_declared(&self, id: FunctionId, arguments: &[Expr], focus: &Focus) -> Result<Sequence> {
        self.declared_frame(id, arguments, focus)?.run_function(&self.program().functions[id.0])
    }

    /// A frame for a declared function, with its arguments.
    #[inline]
    pub(super) fn declared_frame(&self, id: FunctionId, arguments: &[Expr], focus: &Focus) -> Result<Frame<'a>> {
        let function = &self.program().functions[id.0];
        let frame = Frame::new(self.run, self.activation, function.body.slots);
        for (index, (argument, required)) in arguments.iter().zip(&function.signature.parameters).enumerate() {
            let value = coerce(self.eval(argument, focus)?, required, self.guard());
            frame.set(Slot(index), value.map_err(|error| in_argument(error, index, function.name.as_ref()))?);
        }
        Ok(frame)
    }

    /// A frame for a function item of this program, with its converted arguments and its captured values.
    pub(super) fn closure_frame(&self, id: FunctionId, arguments: Arguments, captured: &[Sequence]) -> Frame<'a> {
        let function = &self.program().functions[id.0];
        let frame = Frame::new(self.run, self.activation, function.body.slots);
        arguments.into_iter().enumerate().for_each(|(index, value)| frame.set(Slot(index), value));
        function.captures.iter().zip(captured).for_each(|(slot, value)| frame.set(*slot, value.clone()));
        frame
    }

    #[inline(never)]
    pub(super) fn closure(&self, id: FunctionId, captured: &[Expr], focus: &Focus) -> Result<Sequence> {
        let captured = captured.iter().map(|variable| self.eval(variable, focus)).collect::<Result<_>>()?;
        Ok(defined_item(&self.activation.instance, id, captured).into())
    }

    #[inline(never)]
    pub(super) fn call_dynamic(&self, function: &Expr, arguments: &[Option<Expr>], focus: &Focus) -> Result<Sequence> {
        if arguments.iter().any(Option::is_none) {
            return self.apply_partially(self.callee(function, focus)?, arguments, focus);
        }
        let (target, arguments) = self.callee_and_arguments(function, arguments, focus)?;
        self.invoke(&target, arguments)
    }

    fn callee(&self, function: &Expr, focus: &Focus) -> Result<Item> {
        self.eval(function, focus)?.into_item().map_err(|value| not_callable(&value))
    }

    pub(super) fn callee_and_arguments(
        &self,
        function: &Expr,
        arguments: &[Option<Expr>],
        focus: &Focus,
    ) -> Result<(Item, Arguments)> {
        let target = self.callee(function, focus)?;
        Ok((target, arguments.iter().flatten().map(|argument| self.eval(argument, focus)).collect::<Result<_>>()?))
    }

    #[inline(never)]
    fn apply_partially(&self, target: Item, arguments: &[Option<Expr>], focus: &Focus) -> Result<Sequence> {
        require_arity(&target, arguments.len())?;
        let keyed_by = |key| {
            let parameters = vec![SequenceType::atomic(key, Occurrence::One)];
            Arc::new(Signature { parameters, result: SequenceType::ANY })
        };
        let full = match &target {
            Item::Function(function) => function.signature().clone(),
            Item::Array(_) => keyed_by(AtomicType::Integer),
            _ => keyed_by(AtomicType::AnyAtomic),
        };
        let (mut parameters, mut fixed) = (Vec::new(), Vec::new());
        for (argument, required) in arguments.iter().zip(&full.parameters) {
            match argument {
                Some(argument) => fixed.push(Some(coerce(self.eval(argument, focus)?, required, self.guard())?)),
                None => {
                    parameters.push(required.clone());
                    fixed.push(None);
                }
            }
        }
        let signature = Arc::new(Signature { parameters, result: full.result.clone() });
        Ok(FunctionBody::Partial { target, arguments: fixed }.into_function(None, signature).into())
    }

    /// Calls a function item, a map or an array.
    pub(crate) fn invoke(&self, target: &Item, mut arguments: Arguments) -> Result<Sequence> {
        self.convert_arguments(target, &mut arguments)?;
        let Item::Function(function) = target else { return self.member(target, arguments.swap_remove(0)) };
        if let Some(Coerced(inner)) = function.body() {
            let result = self.guard().deeper(|| self.invoke(inner, arguments))?;
            return coerce(result, &function.signature().result, self.guard());
        }
        match function.body().expect("coercion and the evaluator make all function items") {
            body if body.is_updating() => {
                Err(Error::new("XUDY0038", "an updating function must be called with `invoke updating`"))
            }
            FunctionBody::Defined { instance, id, captured } => self.within(instance, |outer| {
                outer.closure_frame(*id, arguments, captured).run_function(&instance.program.functions[id.0])
            }),
            other => self.guard().deeper(|| self.invoke_other(other, arguments)),
        }
    }

    /// Calls a function for its pending updates. One that is not updating must return nothing.
    pub(crate) fn invoke_updating(&self, target: &Item, mut arguments: Arguments) -> Result<Sequence> {
        self.convert_arguments(target, &mut arguments)?;
        let function = if let Item::Function(function) = target { Some(function) } else { None };
        self.guard().deeper(|| match (function.and_then(|it| it.body()), function.and_then(|it| it.body())) {
            (Some(Coerced(inner)), _) => self.invoke_updating(inner, arguments),
            (_, Some(FunctionBody::Partial { target, arguments: fixed })) => {
                self.invoke_updating(target, with_fixed(fixed, arguments))
            }
            (_, Some(body @ FunctionBody::Defined { instance, id, captured })) if body.is_updating() => self
                .within(instance, |outer| {
                    outer.closure_frame(*id, arguments, captured).run_function(&instance.program.functions[id.0])
                }),
            (_, Some(body)) if body.is_updating() => self.invoke_other(body, arguments),
            _ => match self.invoke(target, arguments)? {
                value if value.is_empty() => Ok(value),
                _ => Err(Error::new("XUDY0038", "`invoke updating` needs an updating function")),
            },
        })
    }

    #[inline]
    pub(super) fn convert_arguments(&self, target: &Item, arguments: &mut Arguments) -> Result<()> {
        require_arity(target, arguments.len())?;
        let Item::Function(function) = target else { return Ok(()) };
        self.guard().tick()?;
        for (index, (argument, required)) in arguments.iter_mut().zip(&function.signature().parameters).enumerate() {
            let value = coerce(std::mem::take(argument), required, self.guard());
            *argument = value.map_err(|error| in_argument(error, index, function.name()))?;
        }
        Ok(())
    }

    #[inline(never)]
    fn invoke_other(&self, body: &FunctionBody, mut arguments: Arguments) -> Result<Sequence> {
        match body {
            FunctionBody::Builtin { entry, statics, instance, focus } => {
                if let Some(default) = entry.default_argument(arguments.len()) {
                    let value = match default {
                        DefaultArgument::ContextItem => focus.item()?.clone().into(),
                        DefaultArgument::ContextString => Sequence::from(&*focus.item()?.string_value()?),
                    };
                    arguments.push(self.builtin_argument(entry, arguments.len(), value)?);
                }
                self.within(instance, |frame| {
                    frame.run_builtin(entry, &Call { arguments: &arguments, frame, statics, focus })
                })
            }
            FunctionBody::Cast(target, statics) => match self.single_atomic(arguments.swap_remove(0))? {
                Some(value) => target.apply(&value, statics),
                None => Ok(Sequence::empty()),
            },
            FunctionBody::Partial { target, arguments: fixed } => self.invoke(target, with_fixed(fixed, arguments)),
            FunctionBody::Native(run) => {
                run(&Call { arguments: &arguments, frame: self, statics: &Arc::default(), focus: &Focus::default() })
            }
            FunctionBody::Defined { .. } => unreachable!("`invoke` runs it"),
        }
    }

    /// Runs `work` with the global variables of `instance`, which may belong to another program.
    #[inline]
    fn within(&self, instance: &Arc<Instance>, work: impl FnOnce(&Frame<'_>) -> Result<Sequence>) -> Result<Sequence> {
        if Arc::ptr_eq(instance, &self.activation.instance) {
            return work(self);
        }
        let activation = self.run.activate(instance);
        // A span would point into the other program's text.
        work(&Frame::new(self.run, &activation, 0)).map_err(Error::without_span)
    }
}

/// The arguments of a partial application, with its gaps filled.
pub(super) fn with_fixed(fixed: &[Option<Sequence>], given: Arguments) -> Arguments {
    let mut given = given.into_iter();
    fixed.iter().filter_map(|fixed| fixed.clone().or_else(|| given.next())).collect()
}

fn not_callable(value: &Sequence) -> Error {
    Error::new("XPTY0004", format!("expected one function, but got {}", value.describe()))
}

fn require_arity(target: &Item, given: usize) -> Result<()> {
    match target.arity() {
        Some(arity) if arity == given => Ok(()),
        Some(arity) => {
            Err(Error::new("XPTY0004", format!("the function's number of arguments is {arity}, not {given}")))
        }
        None => Err(not_callable(&target.clone().into())),
    }
}
