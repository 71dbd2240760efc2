//! Lowers an expression inside a loop to a formula.
//!
//! A *site* is a place where the columns call back to the evaluator for one row. What is the same in every turn of
//! the loop becomes a constant, and what has no kernel becomes a site. Every other formula has a site too, as a
//! fallback for operands that its kernel refuses.

use std::cell::OnceCell;
use std::rc::Rc;

use scrubjay_atomic::{Atomic, AtomicType, Str};
use scrubjay_columns::{Formula, Op, Requirement, Site, Variable};

use super::address;
use super::residual::{Residual, constructs, operands_of};
use super::sites::{Code, Definition, Sites, Target};
use crate::analysis::{can_evaluate_early, focus_use, free_variables, has_long_range, is_streamable};
use crate::eval::{Focus, Frame};
use crate::ir::{CastTarget, Compare, CompareKind, Effects, Expr, ExprKind, FunctionId, Role, Slot, Summaries};
use crate::runtime::with_stack;

/// The most expressions in one formula, with all its inlined functions.
const MAX_SIZE: usize = 2_000;

/// A variable that the loop binds.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub slot: Slot,
    pub variable: Variable,
    pub is_one_item: bool,
    /// If it holds nodes, they are distinct and in document order.
    pub is_ordered: bool,
}

/// What differs from row to row at one place in the loop.
#[derive(Default)]
pub(super) struct Scope {
    pub bindings: Vec<Binding>,
    /// The context item, position and size, unless they are those around the loop.
    pub focus: Option<[Variable; 3]>,
    /// The inlined functions that enclose the place, the innermost last.
    pub functions: Vec<FunctionId>,
}

/// Whether whoever evaluates an expression by rows would read all of its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    Whole,
    /// Such an expression gets no site: its consumer falls back to rows instead, and may stop early.
    InPart,
}

pub(super) struct Lowering<'e> {
    pub sites: Sites<'e>,
    pub scope: Scope,
    /// For each variable of the formula, where a site finds its value.
    targets: Vec<Target>,
    size: usize,
}

impl<'e> Lowering<'e> {
    pub fn new(frame: &'e Frame<'e>, focus: &'e Focus) -> Self {
        Lowering { sites: Sites::new(frame, focus), scope: Scope::default(), targets: Vec::new(), size: 0 }
    }

    pub fn into_sites(self) -> Sites<'e> {
        self.sites
    }

    pub fn summaries(&self) -> &'e Summaries {
        &self.sites.frame.program().summaries
    }

    pub fn new_variable(&mut self, target: Target) -> Variable {
        self.targets.push(target);
        Variable(self.targets.len() as u32 - 1)
    }

    pub fn new_focus(&mut self) -> [Variable; 3] {
        [Target::Item, Target::Position, Target::Size].map(|target| self.new_variable(target))
    }

    pub fn bind(&mut self, slot: Slot, is_one_item: bool, is_ordered: bool) -> Variable {
        let variable = self.new_variable(Target::Slot(slot));
        self.scope.bindings.push(Binding { slot, variable, is_one_item, is_ordered });
        variable
    }

    pub fn binding(&self, slot: Slot) -> Option<Binding> {
        self.scope.bindings.iter().rev().find(|binding| binding.slot == slot).copied()
    }

    pub fn with_focus<T>(&mut self, focus: [Variable; 3], lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.focus.replace(focus);
        let lowered = lower(self);
        self.scope.focus = outer;
        lowered
    }

    fn add_site(&mut self, code: Code<'e>, targets: Vec<Target>) -> Site {
        let (function, is_focused) = (self.scope.functions.last().copied(), self.scope.focus.is_some());
        self.sites.definitions.push(Definition { code, targets, function, is_focused });
        Site(self.sites.definitions.len() as u32 - 1)
    }

    fn with_fallback(&mut self, formula: Formula, code: Code<'e>) -> Formula {
        let targets = formula.inputs().iter().map(|input| self.targets[input.0 as usize]).collect();
        formula.with_site(Some(self.add_site(code, targets)))
    }

    /// Whether the value may differ from row to row. `has_focus` says that the expression has the scope's.
    fn varies(&self, expr: &Expr, has_focus: bool) -> bool {
        match &expr.kind {
            ExprKind::Literal(_) => false,
            ExprKind::Local(slot) => self.binding(*slot).is_some(),
            ExprKind::ContextItem | ExprKind::Root | ExprKind::Position | ExprKind::Last => has_focus,
            ExprKind::BuiltinItem(..) => has_focus && focus_use(expr) != Effects::NONE,
            ExprKind::Builtin(call) if has_focus && call.entry.effects().intersects(Effects::ANY_FOCUS) => true,
            _ => {
                let mut found = false;
                expr.for_each_child(&mut |child, role| {
                    found = found || self.varies(child, has_focus && role != Role::Focused)
                });
                found
            }
        }
    }

    fn is_constant(&self, expr: &Expr) -> bool {
        !self.varies(expr, self.scope.focus.is_some()) && !constructs(expr, self.summaries())
    }

    pub fn literal(&mut self, value: crate::value::Sequence) -> Formula {
        Formula::constant(self.add_site(Code::Value(value.clone()), Vec::new()), Some(&value))
    }

    /// The value of a constant that is quick and safe to evaluate before anyone knows that it is needed.
    pub fn value_at_hand(&self, expr: &Expr) -> Option<crate::value::Sequence> {
        let frame = self.sites.frame;
        let is_quick = match expr.kind {
            ExprKind::Literal(_) => true,
            _ => {
                self.scope.functions.is_empty()
                    && can_evaluate_early(expr)
                    && focus_use(expr) == Effects::NONE
                    && self.is_constant(expr)
            }
        };
        is_quick
            .then(|| frame.guard().on_this_stack(|| frame.speculate(|| frame.eval(expr, &Focus::default()))).ok())?
    }

    fn constant(&mut self, expr: &'e Expr) -> Option<Formula> {
        if let Some(value) = self.value_at_hand(expr) {
            return Some(self.literal(value));
        }
        (!is_streamable(expr) || !has_long_range(expr)).then_some(())?;
        Some(Formula::constant(self.add_site(Code::Written(expr), Vec::new()), None))
    }

    pub fn value(&mut self, expr: &'e Expr) -> Option<Formula> {
        self.lower(expr, Reading::Whole)
    }

    pub fn values(&mut self, exprs: impl IntoIterator<Item = &'e Expr>, reading: Reading) -> Option<Vec<Formula>> {
        exprs.into_iter().map(|expr| self.lower(expr, reading)).collect()
    }

    /// A formula for the effective boolean value.
    pub fn test(&mut self, expr: &'e Expr) -> Option<Formula> {
        let formula = self.lower(expr, Reading::InPart)?;
        if formula.is_boolean() {
            return Some(formula);
        }
        Some(self.with_fallback(Formula::new(Op::And, vec![formula]), Code::Test(expr)))
    }

    /// `None` if the whole loop is better left to the rows.
    pub fn lower(&mut self, expr: &'e Expr, reading: Reading) -> Option<Formula> {
        self.size += 1;
        (self.size <= MAX_SIZE).then_some(())?;
        if self.is_constant(expr) {
            return self.constant(expr);
        }
        let focus = |part: usize| self.scope.focus.map(|focus| Formula::variable(focus[part]));
        match &expr.kind {
            ExprKind::Local(slot) => return Some(Formula::variable(self.binding(*slot)?.variable)),
            ExprKind::ContextItem => return focus(0),
            ExprKind::Position => return focus(1),
            ExprKind::Last => return focus(2),
            ExprKind::Memo(memo) if matches!(memo.expr.kind, ExprKind::Local(_)) => {
                return self.lower(&memo.expr, reading);
            }
            _ => {}
        }
        let bindings = self.scope.bindings.len();
        let formula = with_stack(|| self.by_kernels(expr, reading));
        self.scope.bindings.truncate(bindings);
        match formula {
            None => self.by_rows(expr),
            Some(formula) if matches!(formula.op(), Op::Variable | Op::Constant | Op::Rows) => Some(formula),
            Some(formula) if reading == Reading::InPart && is_streamable(expr) => Some(formula.with_site(None)),
            Some(formula) => Some(self.with_fallback(formula, Code::Written(expr))),
        }
    }

    /// `None` if there is no kernel for it.
    fn by_kernels(&mut self, expr: &'e Expr, reading: Reading) -> Option<Formula> {
        use ExprKind as E;
        let makes_nodes = constructs(expr, self.summaries());
        let (op, operands) = match &expr.kind {
            E::Flwor(flwor) => return self.flwor(&flwor.clauses, &flwor.result, reading),
            E::SimpleMap(pair) if !constructs(&pair[0], self.summaries()) => return self.map(Op::Map, pair, reading),
            _ if makes_nodes => return None,
            E::Memo(memo) => return self.lower(&memo.expr, reading),
            E::Root => return Some(Formula::new(Op::Root, vec![Formula::variable(self.scope.focus?[0])])),
            E::Path(path) => return self.path(path),
            E::Slash(pair) => return self.map(Op::Path { from_ordered: false }, pair, Reading::Whole),
            E::Filter(base, predicates) => {
                let base = self.lower(base, Reading::InPart)?;
                return self.filtered(base, predicates, false);
            }
            E::Join(join) => return self.join(join),
            E::Builtin(call) => return self.builtin(call),
            E::Call(id, arguments) => return self.inlined(*id, arguments),
            E::Compare(compare) => return self.compare(compare),
            E::Sequence(members) => (Op::Sequence, self.values(members, reading)?),
            E::Range(bounds) => (Op::Range, self.values(&**bounds, Reading::Whole)?),
            E::Union(operands) => (Op::Union, self.values(operands, Reading::Whole)?),
            E::Intersect(pair) => (Op::Intersect, self.values(&**pair, Reading::Whole)?),
            E::Except(pair) => (Op::Except, self.values(&**pair, Reading::Whole)?),
            E::And(only) if only.len() == 1 => return self.test(&only[0]),
            E::And(operands) => (Op::And, operands.iter().map(|operand| self.test(operand)).collect::<Option<_>>()?),
            E::Or(operands) => (Op::Or, operands.iter().map(|operand| self.test(operand)).collect::<Option<_>>()?),
            E::Not(operand) => (Op::Not, vec![self.test(operand)?]),
            E::Exists(operand) => (Op::Exists, vec![self.lower(operand, Reading::InPart)?]),
            E::If(parts) => {
                (Op::If, vec![self.test(&parts[0])?, self.lower(&parts[1], reading)?, self.lower(&parts[2], reading)?])
            }
            E::Arithmetic(op, operands) => (Op::Arithmetic(*op), self.values(&**operands, Reading::Whole)?),
            E::Negate(operand) => (Op::Negate, vec![self.value(operand)?]),
            E::Treat(operand, required, _) => (
                Op::Require(Requirement { required: (**required).clone(), converts: false }),
                vec![self.value(operand)?],
            ),
            E::Cast(cast) | E::Castable(cast) => {
                let CastTarget::Atomic(target) = cast.target else { return None };
                // A name's prefix is read with the namespaces in scope.
                (!matches!(target, AtomicType::QName | AtomicType::Notation)).then_some(())?;
                let allows_empty = cast.allows_empty;
                let is_cast = matches!(expr.kind, E::Cast(_));
                let op =
                    if is_cast { Op::Cast { target, allows_empty } } else { Op::Castable { target, allows_empty } };
                (op, vec![self.value(&cast.operand)?])
            }
            E::Array(members) => (Op::Array, self.values(members, Reading::Whole)?),
            E::Map(entries) => (
                Op::Record(literal_keys(entries)?),
                self.values(entries.iter().map(|[_, value]| value), Reading::Whole)?,
            ),
            _ => return None,
        };
        Some(Formula::new(op, operands))
    }

    pub fn compare(&mut self, compare: &'e Compare) -> Option<Formula> {
        let (op, reading) = match compare.kind {
            CompareKind::Node => (Op::CompareNodes(compare.op), Reading::Whole),
            CompareKind::Xpath1 => return None,
            _ if !compare.statics.default_collation().is_codepoint() => return None,
            CompareKind::General => (Op::Compare { op: compare.op, is_general: true }, Reading::InPart),
            CompareKind::Value => (Op::Compare { op: compare.op, is_general: false }, Reading::Whole),
        };
        Some(Formula::new(op, self.values(&compare.operands, reading)?))
    }

    /// The expression as one site, with columns for those of its operands that can have them.
    fn by_rows(&mut self, expr: &'e Expr) -> Option<Formula> {
        (!is_streamable(expr) || !has_long_range(expr)).then_some(())?;
        let (frame, summaries) = (self.sites.frame, self.summaries());
        let mut hoisted = Vec::new();
        operands_of(expr, summaries, &mut hoisted);
        let (mut operands, mut targets, mut constants) = (Vec::new(), Vec::new(), Vec::new());
        let residual = (!hoisted.is_empty()).then(|| {
            let slots =
                self.scope.functions.last().map_or(frame.slot_count(), |id| frame.program().functions[id.0].body.slots);
            let mut residuals = frame.run.columns.residuals.borrow_mut();
            residuals.entry(address(expr)).or_insert_with(|| Rc::new(Residual::new(expr, slots, summaries))).clone()
        });
        for (slot, operand) in residual.iter().flat_map(|residual| residual.slots()).zip(hoisted) {
            if self.is_constant(operand) {
                constants.push((Slot(slot), operand, OnceCell::new()));
            } else {
                operands.push(self.value(operand)?);
                targets.push(Target::Slot(Slot(slot)));
            }
        }
        let rest = residual.as_ref().map_or(expr, |residual| &residual.expr);
        let used = focus_use(rest);
        let parts = [Effects::FOCUS | Effects::ROOT, Effects::POSITION, Effects::SIZE];
        let focus = self.scope.focus.into_iter().flatten().zip(parts).filter(|(_, part)| used.intersects(*part));
        let variables = free_variables(rest).into_iter().filter_map(|slot| Some(self.binding(slot)?.variable));
        for variable in variables.chain(focus.map(|(variable, _)| variable)) {
            operands.push(Formula::variable(variable));
            targets.push(self.targets[variable.0 as usize]);
        }
        let code = residual.map_or(Code::Written(expr), |residual| Code::Residual(residual, constants));
        let site = self.add_site(code, targets);
        Some(Formula::new(Op::Rows, operands).with_site(Some(site)).constructing(constructs(expr, summaries)))
    }
}

/// The keys of a map constructor, if they are distinct string literals.
fn literal_keys(entries: &[[Expr; 2]]) -> Option<Vec<Str>> {
    let mut keys = Vec::new();
    for [key, _] in entries {
        match key.as_atomic()? {
            Atomic::String(key, AtomicType::String) if !keys.contains(key) => keys.push(key.clone()),
            _ => return None,
        }
    }
    Some(keys)
}
