//! Lowers updating expressions to calls of the functions in `update/expressions.rs`, and checks
//! that they stand only where the standard allows them.

use scrubjay_atomic::Result;
use scrubjay_syntax::ast::{self, Update, UpdateKind};

use super::names::XQUERY_NAMESPACE;
use super::scope::Lowerer;
use super::{StaticContext, error};
use crate::analysis::classified;
use crate::ir::{BuiltinCall, Clause, Compiled, Expr, ExprKind, Flwor, Slot, Span, UPDATE_NAMESPACE};
use crate::runtime::with_stack;

impl Lowerer<'_, '_> {
    pub(super) fn update(&mut self, update: &Update<'_>, span: Span) -> Result<Expr> {
        self.linker.has_updates = true;
        match update {
            Update::Basic(kind, operands) => {
                let mut operands = self.list(operands)?;
                if *kind == UpdateKind::Invoke {
                    let arguments = ExprKind::Array(operands.split_off(1)).at(span);
                    operands.push(arguments);
                }
                Ok(self.update_call(function_of(*kind), operands, span))
            }
            Update::CopyModify { copies, modify, result } => self.scoped(|this| {
                let (mut clauses, mut slots) = (Vec::new(), Vec::new());
                for (name, source) in copies {
                    let source = this.expr(source)?;
                    let slot = this.bind(name)?;
                    clauses.push(Clause::Let(slot, this.update_call("copy", vec![source], span)));
                    slots.push(slot);
                }
                // Nodes never change, so in the result each variable is bound anew, to its modified copy.
                let (modify, modified) = (this.expr(modify)?, this.new_slot());
                clauses.push(Clause::Let(modified, this.modify_call(modify, &slots, span)));
                for (position, (name, _)) in (1i64..).zip(copies) {
                    let position = classified(Expr::literal(position, span));
                    let copy = ExprKind::Local(modified).at(span).filtered(position, span);
                    clauses.push(Clause::Let(this.bind(name)?, copy));
                }
                // As the value of a variable, the result cannot be an updating expression.
                let (result, slot) = (this.expr(result)?, this.new_slot());
                clauses.push(Clause::Let(slot, result));
                Ok(ExprKind::Flwor(Box::new(Flwor { clauses, result: ExprKind::Local(slot).at(span) })).at(span))
            }),
            Update::TransformWith { source, modify } => {
                let (source, modify) = (self.expr(source)?, self.focused(modify)?);
                let item = || ExprKind::ContextItem.at(span);
                let copy = self.update_call("copy", vec![item()], span);
                let copies = ExprKind::SimpleMap(Box::new([source, copy])).at(span);
                let modified = self.update_call("modify", vec![modify, item()], span);
                Ok(ExprKind::SimpleMap(Box::new([copies, modified])).at(span))
            }
        }
    }

    fn modify_call(&self, modify: Expr, copies: &[Slot], span: Span) -> Expr {
        let copies = copies.iter().map(|slot| ExprKind::Local(*slot).at(span));
        self.update_call("modify", vec![modify, ExprKind::Sequence(copies.collect()).at(span)], span)
    }

    fn update_call(&self, local: &str, arguments: Vec<Expr>, span: Span) -> Expr {
        let entry =
            (self.linker.find_builtin)(UPDATE_NAMESPACE, local, arguments.len()).expect("the function is built in");
        ExprKind::Builtin(Box::new(BuiltinCall { entry, arguments, statics: self.statics.clone() })).at(span)
    }
}

fn function_of(kind: UpdateKind) -> &'static str {
    match kind {
        UpdateKind::InsertInto => "insert-into",
        UpdateKind::InsertLast => "insert-last",
        UpdateKind::InsertFirst => "insert-first",
        UpdateKind::InsertBefore => "insert-before",
        UpdateKind::InsertAfter => "insert-after",
        UpdateKind::Delete => "delete",
        UpdateKind::ReplaceNode => "replace-node",
        UpdateKind::ReplaceValue => "replace-value",
        UpdateKind::Rename => "rename",
        UpdateKind::Invoke => "invoke",
    }
}

impl StaticContext {
    /// Whether a function is declared `%updating`, and where, if it has that annotation or `%simple`.
    pub(super) fn update_annotation(&self, annotations: &[ast::Annotation<'_>]) -> Result<Option<(bool, Span)>> {
        let mut found = None;
        for ast::Annotation { name, .. } in annotations {
            if matches!(name.local, "updating" | "simple")
                && self.namespace_of(name, XQUERY_NAMESPACE)? == XQUERY_NAMESPACE
                && found.replace((name.local == "updating", name.span)).is_some()
            {
                return Err(error("XUST0033", "only one of %updating and %simple may be given", name.span));
            }
        }
        Ok(found)
    }

    pub(super) fn is_updating(
        &self,
        annotations: &[ast::Annotation<'_>],
        result_type: Option<&ast::SequenceType<'_>>,
    ) -> Result<bool> {
        match self.update_annotation(annotations)? {
            Some((true, span)) if result_type.is_some() => {
                Err(error("XUST0028", "an updating function cannot declare a result type", span))
            }
            found => Ok(found.is_some_and(|(is_updating, _)| is_updating)),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Category {
    Simple,
    /// Sure to give `()` or an error, and so allowed beside either of the others.
    Vacuous,
    Updating,
}

/// Checks every body, and returns whether the query is an updating one.
pub(super) fn check_placement(program: &Compiled) -> Result<bool> {
    for function in &program.functions {
        match function.is_updating {
            true => require_updating(&function.body.expr, "the body of an updating function", program)?,
            false => require_simple(&function.body.expr, program)?,
        }
    }
    let mut initializers = program.globals.iter().filter_map(|global| global.initializer.as_ref());
    initializers.try_for_each(|body| require_simple(&body.expr, program))?;
    Ok(category(&program.main.expr, program)? == Category::Updating)
}

fn require_simple(expr: &Expr, program: &Compiled) -> Result<()> {
    match category(expr, program)? {
        Category::Updating => Err(error("XUST0001", "an updating expression cannot stand here", expr.span)),
        _ => Ok(()),
    }
}

fn require_updating(expr: &Expr, what: &str, program: &Compiled) -> Result<()> {
    match category(expr, program)? {
        Category::Simple => Err(error("XUST0002", format!("{what} must be an updating expression or ()"), expr.span)),
        _ => Ok(()),
    }
}

fn category(expr: &Expr, program: &Compiled) -> Result<Category> {
    use ExprKind as E;
    // The operands whose value becomes that of `expr`, and its category if it has none.
    let (mut results, mut modify, mut own): (Vec<&Expr>, _, _) = (Vec::new(), None, Category::Vacuous);
    match &expr.kind {
        E::Literal(value) if value.is_empty() => {}
        E::Sequence(members) => results.extend(members),
        E::If(parts) => results.extend(&parts[1..]),
        E::Flwor(flwor) => results.push(&flwor.result),
        E::Switch(switch) => results.extend(switch.cases.iter().map(|case| &case.1).chain([&switch.default])),
        E::Typeswitch(switch) => results.extend(switch.cases.iter().map(|case| &case.1).chain([&switch.default])),
        E::Try(body, catches) => results.extend([&**body].into_iter().chain(catches.iter().map(|it| &it.result))),
        E::Call(id, _) if program.functions[id.0].is_updating => own = Category::Updating,
        E::Builtin(call) if call.entry.is_updating() => own = Category::Updating,
        E::Builtin(call) if call.entry.fn_name() == "error" => {}
        E::Builtin(call) if call.entry.name().is(UPDATE_NAMESPACE, "modify") => {
            (modify, own) = (call.arguments.first(), Category::Simple);
        }
        _ => own = Category::Simple,
    }
    // Children are visited in the order written, which is that of `results`.
    let (mut outcome, mut unchecked) = (Ok(()), results.iter().peekable());
    expr.for_each_child(&mut |child, _| {
        if outcome.is_ok() && unchecked.next_if(|result| std::ptr::eq(**result, child)).is_none() {
            outcome = match modify.is_some_and(|modify| std::ptr::eq(modify, child)) {
                true => require_updating(child, "what modifies a copy", program),
                false => require_simple(child, program),
            };
        }
    });
    outcome?;
    results.into_iter().try_fold(own, |so_far, result| match (so_far, with_stack(|| category(result, program))?) {
        (Category::Vacuous, other) | (other, Category::Vacuous) => Ok(other),
        (a, b) if a == b => Ok(a),
        _ => Err(error("XUST0001", "updating expressions cannot be mixed with ones that give a value", result.span)),
    })
}
