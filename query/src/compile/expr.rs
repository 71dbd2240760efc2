//! Lowers operators and conditionals, and hands every other expression to its own module.

use scrubjay_atomic::{ArithmeticOp, Atomic, AtomicType, CompareOp, Result, ns};
use scrubjay_syntax::ast::{self, ExprKind as Ast};

use super::names::XQUERY_NAMESPACE;
use super::scope::{Lowerer, VariableName};
use super::{error, locate};
use crate::analysis::free_variables;
use crate::ir::{Cast, CastTarget, Catch, Compare, CompareKind, Expr, ExprKind, Outermost, Span, Switch, Typeswitch};
use crate::runtime::with_stack;
use crate::value::Sequence;

impl Lowerer<'_, '_> {
    pub(super) fn expr(&mut self, expr: &ast::Expr<'_>) -> Result<Expr> {
        with_stack(|| self.lower(expr))
    }

    pub(super) fn list(&mut self, list: &[ast::Expr<'_>]) -> Result<Vec<Expr>> {
        let mut lowered = Vec::with_capacity(list.len());
        for expr in list {
            lowered.push(self.expr(expr)?);
        }
        Ok(lowered)
    }

    fn boxed(&mut self, expr: &ast::Expr<'_>) -> Result<Box<Expr>> {
        self.expr(expr).map(Box::new)
    }

    fn lower(&mut self, expr: &ast::Expr<'_>) -> Result<Expr> {
        let span = self.place(expr.span);
        let kind = match &expr.kind {
            Ast::Literal(literal) => {
                ExprKind::Literal(literal_value(literal).map_err(|e| locate(e, expr.span))?.into())
            }
            Ast::Variable(name) => self.variable(name)?,
            Ast::ContextItem => self.context_item(),
            Ast::Sequence(members) => sequence(self.list(members)?),
            Ast::Flwor(flwor) => self.scoped(|this| this.flwor(flwor))?,
            Ast::Quantified(quantified) => return self.scoped(|this| this.quantified(quantified, span)),
            Ast::If(conditional) => return self.conditional(conditional, span),
            Ast::Switch(switch) => self.switch(switch)?,
            Ast::Typeswitch(switch) => self.typeswitch(switch)?,
            Ast::TryCatch(attempt) => self.try_catch(attempt)?,
            Ast::Or(operands) => ExprKind::Or(self.list(operands)?),
            Ast::And(operands) => ExprKind::And(self.list(operands)?),
            Ast::Compare(comparison, left, right) => self.compare(*comparison, left, right)?,
            Ast::ContainsText(search) => ExprKind::ContainsText(Box::new(self.full_text(search)?)),
            Ast::Concat(operands) => {
                let operands = self.list(operands)?;
                return Ok(self.call_known("concat", operands, span));
            }
            Ast::Range(from, to) => ExprKind::Range(Box::new([self.expr(from)?, self.expr(to)?])),
            Ast::Arithmetic(first, rest) => return self.arithmetic(first, rest, span),
            Ast::Union(operands) => ExprKind::Union(self.list(operands)?),
            Ast::IntersectExcept(first, rest) => {
                return rest.iter().try_fold(self.expr(first)?, |left, (op, right)| {
                    let pair = Box::new([left, self.expr(right)?]);
                    Ok(if *op == ast::SetOp::Intersect { ExprKind::Intersect(pair) } else { ExprKind::Except(pair) }
                        .at(span))
                });
            }
            Ast::InstanceOf(operand, required) => {
                ExprKind::InstanceOf(self.boxed(operand)?, Box::new(self.statics.sequence_type(required)?))
            }
            Ast::Treat(operand, required) => {
                ExprKind::Treat(self.boxed(operand)?, Box::new(self.statics.sequence_type(required)?), "XPDY0050")
            }
            Ast::Castable(operand, target) => ExprKind::Castable(self.written_cast(operand, target)?),
            Ast::Cast(operand, target) => cast(self.written_cast(operand, target)?),
            Ast::Arrow(input, calls) => {
                return calls.iter().try_fold(self.expr(input)?, |input, call| self.arrow(input, call));
            }
            Ast::Unary { negate, operand } => self.unary(*negate, operand)?,
            Ast::Validate(_) => return Err(error("XQST0075", "validation is not supported", expr.span)),
            Ast::Extension(pragmas, inner) => {
                for pragma in pragmas {
                    self.statics.namespace_of(&pragma.name, XQUERY_NAMESPACE)?;
                }
                let empty = || error("XQST0079", "no pragma is recognized, and there is no expression", expr.span);
                return self.expr(inner.as_deref().ok_or_else(empty)?);
            }
            Ast::SimpleMap(operands) => {
                let Some((first, rest)) = operands.split_first() else { return Ok(Expr::default()) };
                return rest.iter().try_fold(self.expr(first)?, |left, right| {
                    Ok(ExprKind::SimpleMap(Box::new([left, self.focused(right)?])).at(span))
                });
            }
            Ast::Path(path) => return self.path(path, span),
            Ast::Postfix(base, suffixes) => return self.postfix(base, suffixes, span),
            Ast::Call(call) => return self.named_call(&call.name, None, &call.arguments, span),
            Ast::FunctionRef(name, arity) => self.function_item(name, usize::try_from(*arity).unwrap_or(usize::MAX))?,
            Ast::InlineFunction(function) => self.inline_function(function, span)?,
            Ast::Ordered(inner) | Ast::Unordered(inner) => return self.expr(inner),
            Ast::Map(entries) => {
                let entries = entries.iter().map(|(key, value)| Ok([self.expr(key)?, self.expr(value)?]));
                ExprKind::Map(entries.collect::<Result<_>>()?)
            }
            Ast::SquareArray(members) => ExprKind::Array(self.list(members)?),
            Ast::CurlyArray(items) => ExprKind::ArrayOfItems(self.boxed(items)?),
            Ast::UnaryLookup(key) => self.lookup(self.context_item().at(span), key)?,
            Ast::StringConstructor(parts) => ExprKind::Template(self.list(parts)?),
            Ast::DirectElement(element) => self.direct_element(element, span)?,
            Ast::DirectComment(text) => self.direct_leaf(None, text, span),
            Ast::DirectPi(target, text) => self.direct_leaf(Some(target), text, span),
            Ast::Update(update) => return self.update(update, span),
            Ast::Computed(computed) => self.computed(computed)?,
        };
        Ok(kind.at(span))
    }

    pub(super) fn context_item(&self) -> ExprKind {
        if self.outermost { ExprKind::Outermost(Outermost::Item) } else { ExprKind::ContextItem }
    }

    pub(super) fn lookup(&mut self, base: Expr, key: &ast::Key<'_>) -> Result<ExprKind> {
        let key = match key {
            ast::Key::Wildcard => None,
            ast::Key::Expr(key) => Some(self.boxed(key)?),
        };
        Ok(ExprKind::Lookup(Box::new(base), key))
    }

    fn conditional(&mut self, conditional: &ast::If<'_>, span: Span) -> Result<Expr> {
        let branches = conditional.branches.iter().map(|(test, result)| Ok((self.expr(test)?, self.expr(result)?)));
        let branches = branches.collect::<Result<Vec<_>>>()?;
        let otherwise = self.expr(&conditional.otherwise)?;
        let nest = |otherwise, (test, result)| ExprKind::If(Box::new([test, result, otherwise])).at(span);
        Ok(branches.into_iter().rfold(otherwise, nest))
    }

    fn switch(&mut self, switch: &ast::Switch<'_>) -> Result<ExprKind> {
        let operand = self.expr(&switch.operand)?;
        let cases = switch.cases.iter().map(|(values, result)| Ok((self.list(values)?, self.expr(result)?)));
        let cases = cases.collect::<Result<_>>()?;
        let (default, collation) = (self.expr(&switch.default)?, self.statics.default_collation().clone());
        Ok(ExprKind::Switch(Box::new(Switch { operand, cases, default, collation })))
    }

    fn typeswitch(&mut self, switch: &ast::Typeswitch<'_>) -> Result<ExprKind> {
        let operand = self.expr(&switch.operand)?;
        let slot = self.new_slot();
        let mut lower_case = |case: &ast::TypeswitchCase<'_>| {
            self.scoped(|this| {
                let types = case.types.iter().map(|required| this.statics.sequence_type(required));
                let types = types.collect::<Result<Vec<_>>>()?;
                case.variable.iter().try_for_each(|name| this.alias(name, slot))?;
                Ok((types, this.expr(&case.result)?))
            })
        };
        let cases = switch.cases.iter().map(&mut lower_case).collect::<Result<_>>()?;
        let (_, default) = lower_case(&switch.default)?;
        Ok(ExprKind::Typeswitch(Box::new(Typeswitch { operand, slot, cases, default })))
    }

    fn try_catch(&mut self, attempt: &ast::TryCatch<'_>) -> Result<ExprKind> {
        let body = self.boxed(&attempt.body)?;
        let catches = attempt.catches.iter().map(|catch| self.scoped(|this| this.catch(catch)));
        Ok(ExprKind::Try(body, catches.collect::<Result<_>>()?))
    }

    fn catch(&mut self, catch: &ast::Catch<'_>) -> Result<Catch> {
        let default = self.statics.default_element_namespace();
        let codes = catch.errors.iter().map(|test| self.statics.name_test(test, default, catch.span));
        let codes = codes.collect::<Result<_>>()?;
        let slots = Catch::VARIABLES.map(|local| {
            let slot = self.new_slot();
            self.bind_resolved(VariableName { local: local.into(), namespace: ns::ERR.into() }, slot);
            slot
        });
        let result = self.expr(&catch.result)?;
        let [_, description, _, _, line, column, _] = slots;
        self.linker.needs_text |= free_variables(&result).iter().any(|slot| [description, line, column].contains(slot));
        Ok(Catch { codes, slots, result })
    }

    fn compare(
        &mut self,
        comparison: ast::Comparison,
        left: &ast::Expr<'_>,
        right: &ast::Expr<'_>,
    ) -> Result<ExprKind> {
        let (kind, op) = match comparison {
            ast::Comparison::General(op) if self.statics.xpath1 => (CompareKind::Xpath1, op),
            ast::Comparison::General(op) => (CompareKind::General, op),
            ast::Comparison::Value(op) => (CompareKind::Value, op),
            ast::Comparison::Is => (CompareKind::Node, CompareOp::Eq),
            ast::Comparison::Precedes => (CompareKind::Node, CompareOp::Lt),
            ast::Comparison::Follows => (CompareKind::Node, CompareOp::Gt),
        };
        let operands = [self.expr(left)?, self.expr(right)?];
        Ok(ExprKind::Compare(Box::new(Compare { kind, op, operands, statics: self.statics.clone() })))
    }

    fn number(&mut self, operand: &ast::Expr<'_>) -> Result<Expr> {
        let operand = self.expr(operand)?;
        Ok(if self.statics.xpath1 { operand.wrap(ExprKind::Xpath1Number) } else { operand })
    }

    fn arithmetic(
        &mut self,
        first: &ast::Expr<'_>,
        rest: &[(ArithmeticOp, ast::Expr<'_>)],
        span: Span,
    ) -> Result<Expr> {
        rest.iter().try_fold(self.number(first)?, |left, (op, right)| {
            let span = span.to(self.place(right.span));
            Ok(ExprKind::Arithmetic(*op, Box::new([left, self.number(right)?])).at(span))
        })
    }

    fn unary(&mut self, negate: bool, operand: &ast::Expr<'_>) -> Result<ExprKind> {
        let operand = self.number(operand)?;
        Ok(match operand.as_atomic().filter(|_| negate).and_then(|value| value.negate().ok()) {
            Some(negated) => ExprKind::Literal(negated.into()),
            None if negate => ExprKind::Negate(Box::new(operand)),
            None => ExprKind::Plus(Box::new(operand)),
        })
    }

    fn written_cast(&mut self, operand: &ast::Expr<'_>, target: &ast::SingleType<'_>) -> Result<Box<Cast>> {
        let (operand, allows_empty) = (self.expr(operand)?, target.optional);
        let target = self.statics.cast_target(&target.name)?;
        Ok(Box::new(Cast { operand, target, allows_empty, statics: self.statics.clone() }))
    }
}

/// A cast, done now if its operand is a literal and it succeeds.
pub(super) fn cast(cast: Box<Cast>) -> ExprKind {
    if let (Some(value), CastTarget::Atomic(target)) = (cast.operand.as_atomic(), cast.target)
        && let Ok(value) = value.cast_with(target, &|prefix| cast.statics.cast_namespace(prefix))
    {
        return ExprKind::Literal(value.into());
    }
    ExprKind::Cast(cast)
}

/// A comma expression, as one literal if all its members are single values.
fn sequence(members: Vec<Expr>) -> ExprKind {
    match members.iter().map(|member| member.as_atomic().cloned()).collect::<Option<Sequence>>() {
        Some(values) => ExprKind::Literal(values),
        None => ExprKind::Sequence(members),
    }
}

fn literal_value(literal: &ast::Literal<'_>) -> Result<Atomic> {
    match literal {
        ast::Literal::Integer(digits) => {
            digits.parse().map(Atomic::integer).or_else(|_| Atomic::parse(digits, AtomicType::Integer))
        }
        ast::Literal::Decimal(digits) => Atomic::parse(digits, AtomicType::Decimal),
        ast::Literal::Double(digits) => Atomic::parse(digits, AtomicType::Double),
        ast::Literal::String(text) => Ok(Atomic::string(&**text)),
    }
}
