//! Lowers function calls and function items.

use std::sync::Arc;

use scrubjay_atomic::{AtomicType, CompareOp, Result, ns};
use scrubjay_syntax::ast;

use super::scope::Lowerer;
use super::{StaticContext, error};
use crate::analysis::classified;
use crate::ir::{
    BuiltinCall, Cast, CastTarget, Compare, CompareKind, DefaultArgument, Entry, Expr, ExprKind, FunctionDefinition,
    FunctionId, Span,
};
use crate::types::{ItemType, Occurrence};
use crate::value::Sequence;

enum Callee {
    Builtin(&'static Entry),
    Constructor(CastTarget),
    Declared(FunctionId),
}

impl Lowerer<'_, '_> {
    fn callee(&self, name: &ast::Name<'_>, arity: usize) -> Result<Callee> {
        let namespace = self.statics.namespace_of(name, self.statics.function_namespace())?;
        let find = |arity| match namespace {
            ns::XS => CastTarget::from_local_name(name.local).filter(|_| arity == 1).map(Callee::Constructor),
            _ => (self.linker.find_builtin)(namespace, name.local, arity)
                .map(Callee::Builtin)
                .or_else(|| self.declared_function(namespace, name.local, arity).map(Callee::Declared)),
        };
        find(arity).ok_or_else(|| {
            let others: Vec<_> = (0..8).filter(|&other| find(other).is_some()).map(|other| other.to_string()).collect();
            let message = match others.is_empty() {
                true => format!("there is no function {name}"),
                false => format!("the number of arguments of {name} must be {}, not {arity}", others.join(" or ")),
            };
            error("XPST0017", message, name.span)
        })
    }

    /// The arguments of a call, after the input of its arrow if it has one.
    pub(super) fn arguments(
        &mut self,
        input: Option<Expr>,
        written: &[ast::Argument<'_>],
    ) -> Result<Vec<Option<Expr>>> {
        let mut arguments = Vec::with_capacity(written.len() + usize::from(input.is_some()));
        arguments.extend(input.map(Some));
        for argument in written {
            arguments.push(argument.as_ref().map(|argument| self.expr(argument)).transpose()?);
        }
        Ok(arguments)
    }

    pub(super) fn arrow(&mut self, input: Expr, call: &ast::ArrowCall<'_>) -> Result<Expr> {
        let span = self.place(call.span);
        match &call.target {
            ast::ArrowTarget::Named(name) => self.named_call(name, Some(input), &call.arguments, span),
            ast::ArrowTarget::Dynamic(function) => {
                let function = Box::new(self.expr(function)?);
                Ok(ExprKind::Dynamic(function, self.arguments(Some(input), &call.arguments)?).at(span))
            }
        }
    }

    pub(super) fn named_call(
        &mut self,
        name: &ast::Name<'_>,
        input: Option<Expr>,
        written: &[ast::Argument<'_>],
        span: Span,
    ) -> Result<Expr> {
        let arguments = self.arguments(input, written)?;
        if arguments.iter().any(Option::is_none) {
            let function = self.function_item(name, arguments.len())?.at(span);
            return Ok(ExprKind::Dynamic(Box::new(function), arguments).at(span));
        }
        let mut arguments: Vec<Expr> = arguments.into_iter().map(Option::unwrap_or_default).collect();
        if let Some(form) = self.findings_function(name, arguments.len())? {
            return self.shown_hits(form, name, arguments, span);
        }
        Ok(match self.callee(name, arguments.len())? {
            Callee::Builtin(entry) => {
                self.linker.has_updates |= entry.is_updating();
                self.builtin(entry, arguments, span)
            }
            Callee::Declared(id) => ExprKind::Call(id, arguments).at(span),
            Callee::Constructor(target) => {
                let (operand, statics) = (arguments.pop().unwrap_or_default(), self.statics.clone());
                super::expr::cast(Box::new(Cast { operand, target, allows_empty: true, statics })).at(span)
            }
        })
    }

    pub(super) fn function_item(&mut self, name: &ast::Name<'_>, arity: usize) -> Result<ExprKind> {
        Ok(match self.callee(name, arity)? {
            Callee::Builtin(entry) => ExprKind::BuiltinItem(entry, arity, self.statics_for(entry)),
            Callee::Constructor(target) => ExprKind::CastItem(target, self.statics.clone()),
            Callee::Declared(id) => ExprKind::Closure(id, Vec::new()),
        })
    }

    pub(super) fn inline_function(&mut self, function: &ast::InlineFunction<'_>, span: Span) -> Result<ExprKind> {
        if let Some((_, span)) = self.statics.visibility(&function.annotations, "XQST0125")? {
            return Err(error("XQST0125", "an inline function cannot be %public or %private", span));
        }
        let signature = self.statics.signature(&function.parameters, function.result_type.as_ref())?;
        let is_updating = self.statics.is_updating(&function.annotations, function.result_type.as_ref())?;
        self.linker.has_updates |= is_updating;
        let (body, captured) = self.function_body(&function.parameters, &function.body)?;
        let captures = captured.iter().map(|capture| capture.inner).collect();
        let functions = &mut self.linker.program.functions;
        functions.push(FunctionDefinition { name: None, public: false, is_updating, signature, captures, body });
        let values = captured.iter().map(|capture| ExprKind::Local(capture.outer).at(span));
        Ok(ExprKind::Closure(FunctionId(functions.len() - 1), values.collect()))
    }

    /// A call of a function in the `fn` namespace that the language itself relies on.
    pub(super) fn call_known(&self, local: &str, arguments: Vec<Expr>, span: Span) -> Expr {
        let entry = (self.linker.find_builtin)(ns::FN, local, arguments.len()).expect("the function is built in");
        self.builtin(entry, arguments, span)
    }

    fn builtin(&self, entry: &'static Entry, mut arguments: Vec<Expr>, span: Span) -> Expr {
        if self.statics.xpath1 {
            for (index, argument) in arguments.iter_mut().enumerate() {
                *argument = self.xpath1_argument(entry, index, argument.take());
            }
        }
        match entry.default_argument(arguments.len()) {
            Some(DefaultArgument::ContextItem) => arguments.push(self.context_item().at(span)),
            Some(DefaultArgument::ContextString) => arguments.push(self.call_known("string", Vec::new(), span)),
            None => {}
        }
        let kind = match (entry.fn_name(), &mut arguments[..]) {
            (name @ ("true" | "false"), []) => ExprKind::Literal((name == "true").into()),
            ("position", []) => ExprKind::Position,
            ("last", []) => ExprKind::Last,
            ("not", [operand]) => ExprKind::Not(Box::new(operand.take())),
            ("boolean", [_]) => ExprKind::And(arguments),
            ("exists", [operand]) => ExprKind::Exists(Box::new(operand.take())),
            ("empty", [operand]) => ExprKind::Not(Box::new(ExprKind::Exists(Box::new(operand.take())).at(span))),
            ("head", [operand]) => return first_item(operand.take()),
            ("subsequence", [items, start, len])
                if let Some((start, len)) = small_whole(start).zip(small_whole(len)) =>
            {
                let operands = [ExprKind::Position.at(span), Expr::literal(Sequence::range(start, len as usize), span)];
                let (kind, op, statics) = (CompareKind::General, CompareOp::Eq, self.statics.clone());
                let within = ExprKind::Compare(Box::new(Compare { kind, op, operands, statics })).at(span);
                return items.take().filtered(classified(within), span);
            }
            ("unordered", [operand]) => return operand.take(),
            _ => ExprKind::Builtin(Box::new(BuiltinCall { entry, arguments, statics: self.statics_for(entry) })),
        };
        kind.at(span)
    }

    /// All of the static context that a function gets is part of its calls' cache keys. Few functions
    /// resolve names, so the rest get no prefixes, and their keys hold none.
    fn statics_for(&self, entry: &Entry) -> Arc<StaticContext> {
        if entry.resolves_names() { self.statics.clone() } else { self.statics.without_names() }
    }

    /// Converts an argument as XPath 1.0 would: the first item stands for a sequence, and anything
    /// can become a string or a number.
    fn xpath1_argument(&self, entry: &Entry, index: usize, argument: Expr) -> Expr {
        let (required, span) = (entry.parameter(index), argument.span);
        let each = |function: &str, argument: Expr| {
            let converted = self.call_known(function, vec![ExprKind::ContextItem.at(span)], span);
            ExprKind::SimpleMap(Box::new([argument, converted])).at(span)
        };
        match (entry.fn_name(), index, &required.item) {
            ("sum", 0, _) => each("number", argument),
            ("id", 0, _) => each("string", argument),
            _ if !matches!(required.occurrence, Occurrence::One | Occurrence::ZeroOrOne) => argument,
            (_, _, ItemType::Atomic(AtomicType::String)) if matches!(argument.as_atomic(), Some(value) if value.as_str().is_some()) => {
                argument
            }
            ("concat", ..) | (_, _, ItemType::Atomic(AtomicType::String)) => {
                self.call_known("string", vec![argument], span)
            }
            (_, _, ItemType::Atomic(AtomicType::Double | AtomicType::Numeric)) => {
                self.call_known("number", vec![argument], span)
            }
            _ if matches!(argument.kind, ExprKind::ContextItem) || argument.as_atomic().is_some() => argument,
            _ => first_item(argument),
        }
    }
}

/// A literal integer above zero that a double holds exactly.
fn small_whole(expr: &Expr) -> Option<i64> {
    expr.as_atomic()?.as_i64().filter(|value| (1..1 << 31).contains(value))
}

fn first_item(sequence: Expr) -> Expr {
    let span = sequence.span;
    sequence.filtered(classified(Expr::literal(1i64, span)), span)
}
