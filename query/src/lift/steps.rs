//! Translates the steps of a path into a pattern.

use scrubjay_atomic::{Atomic, CompareOp};
use scrubjay_joins::{Axis, Condition, NameTest, NodeTest, Opaque, Positions, Predicate, Step};

use crate::analysis::{PositionBound, can_evaluate_early, effects, focus_use, recognize_position, stored_kind};
use crate::ir::{self, Effects, Expr, ExprKind, PredicateClass, Summaries};
use crate::value::{Item, Sequence};

/// A pattern nested deeper than this is left to the general evaluator.
const MAX_NESTING: u32 = 32;

pub(crate) struct Translator<'e, 'r> {
    /// Evaluates an expression that has no focus. `None` if that fails.
    pub evaluate: &'r mut dyn FnMut(&'e Expr) -> Option<Sequence>,
    pub summaries: &'r Summaries,
    /// The predicates that [`Opaque`] numbers stand for.
    pub opaque: Vec<&'e Expr>,
    pub nesting: u32,
}

/// The leading part of a path that joins can run.
pub(crate) struct Prefix<'e> {
    pub steps: Vec<Step<'e>>,
    /// How many of the path's steps those cover.
    pub covered: usize,
    /// Predicates of the last covered step that are still to be applied, to all its nodes at once.
    pub unapplied: &'e [ir::Predicate],
}

fn axis(axis: ir::Axis) -> Option<Axis> {
    Some(match axis {
        ir::Axis::Child => Axis::Child,
        ir::Axis::Descendant => Axis::Descendant,
        ir::Axis::Attribute => Axis::Attribute,
        ir::Axis::SelfNode => Axis::Itself,
        ir::Axis::DescendantOrSelf => Axis::DescendantOrSelf,
        ir::Axis::FollowingSibling => Axis::FollowingSibling,
        ir::Axis::Following => Axis::Following,
        ir::Axis::Parent => Axis::Parent,
        ir::Axis::Ancestor => Axis::Ancestor,
        ir::Axis::PrecedingSibling => Axis::PrecedingSibling,
        ir::Axis::Preceding => Axis::Preceding,
        ir::Axis::AncestorOrSelf => Axis::AncestorOrSelf,
        ir::Axis::Namespace => return None,
    })
}

/// A step's axis and node test, without its predicates.
pub(crate) fn bare_step(step: &ir::Step) -> Option<Step<'_>> {
    let kind = match step.test.kind {
        _ if step.test.refinement.is_some() => return None,
        None => None,
        Some(kind) => Some(stored_kind(kind)?),
    };
    let name = &step.test.name;
    Some(Step::new(axis(step.axis)?, NameTest { kind, uri: name.uri.as_deref(), local: name.local.as_deref() }))
}

/// Appends a step, folding a `//` before it into its axis. Positions still count among siblings.
fn push_step<'e>(steps: &mut Vec<Step<'e>>, mut step: Step<'e>) {
    let is_double_slash = |last: &mut Step<'_>| {
        last.axis == Axis::DescendantOrSelf
            && last.test == NodeTest::Name(NameTest::default())
            && last.predicates.is_empty()
    };
    if matches!(step.axis, Axis::Child | Axis::Attribute) && steps.pop_if(is_double_slash).is_some() {
        step.axis = if step.axis == Axis::Child { Axis::Descendant } else { Axis::DescendantAttribute };
    }
    steps.push(step);
}

/// The whole numbers `n` for which `n op bound` holds, as the least and the greatest.
pub(super) fn whole_numbers(op: CompareOp, bound: f64) -> Option<(u32, u32)> {
    let (first, last) = match op {
        _ if bound.is_nan() => return None,
        CompareOp::Eq => (bound.ceil(), bound.floor()),
        CompareOp::Lt => (0.0, bound.ceil() - 1.0),
        CompareOp::Le => (0.0, bound.floor()),
        CompareOp::Gt => (bound.floor() + 1.0, f64::INFINITY),
        CompareOp::Ge => (bound.ceil(), f64::INFINITY),
        CompareOp::Ne => return None,
    };
    Some(if last < 0.0 || first > f64::from(u32::MAX) { (1, 0) } else { (first as u32, last as u32) })
}

/// A number that compares with whole numbers as its double does.
pub(super) fn exact_number(value: &Sequence) -> Option<f64> {
    let atomic = value.as_item().and_then(Item::as_atomic).filter(|atomic| atomic.is_numeric())?;
    // A decimal just beside a whole number may round onto it.
    atomic.to_f64().filter(|number| !matches!(atomic, Atomic::Decimal(_)) || number.fract() != 0.0)
}

impl<'e> Translator<'e, '_> {
    /// The value of an expression that is the same for every node.
    pub(super) fn constant(&mut self, expr: &'e Expr) -> Option<Sequence> {
        match &expr.kind {
            ExprKind::Literal(value) => Some(value.clone()),
            ExprKind::ContextItem | ExprKind::Root => None,
            _ if focus_use(expr) == Effects::NONE && can_evaluate_early(expr) => (self.evaluate)(expr),
            _ => None,
        }
    }

    /// With `is_lazy`, the caller may stop early, so a predicate that joins cannot run is left to it.
    pub(crate) fn prefix(&mut self, steps: &'e [ir::Step], is_lazy: bool) -> Prefix<'e> {
        let mut prefix = Prefix { steps: Vec::with_capacity(steps.len()), covered: 0, unapplied: &[] };
        'steps: for (index, source) in steps.iter().enumerate() {
            let Some(mut step) = bare_step(source) else { break };
            for (at, predicate) in source.predicates.iter().enumerate() {
                let rest = &source.predicates[at..];
                let may_defer = is_lazy && index + 1 == steps.len() && rest.iter().all(ir::Predicate::is_boolean);
                let before = step.predicates.len();
                let is_lifted = match predicate.class {
                    PredicateClass::Boolean => self.conjuncts(&predicate.test, !may_defer, &mut step.predicates),
                    _ => self.positional(predicate, step.axis).map(|lifted| step.predicates.push(lifted)),
                };
                if is_lifted.is_none() {
                    if !rest.iter().all(ir::Predicate::is_boolean) {
                        break 'steps;
                    }
                    step.predicates.truncate(before);
                    prefix.unapplied = rest;
                    break;
                }
            }
            push_step(&mut prefix.steps, step);
            prefix.covered += 1;
            if !prefix.unapplied.is_empty() {
                break;
            }
        }
        prefix
    }

    /// The leading boolean predicates of a filter, as a step that stays where it is.
    pub(super) fn filter(&mut self, predicates: &'e [ir::Predicate], is_lazy: bool) -> Prefix<'e> {
        let mut step = Step::new(Axis::Itself, NameTest::default());
        let mut unapplied = predicates;
        while let Some((first, rest)) = unapplied.split_first().filter(|(first, _)| first.is_boolean()) {
            let before = step.predicates.len();
            if self.conjuncts(&first.test, !is_lazy, &mut step.predicates).is_none() {
                step.predicates.truncate(before);
                break;
            }
            unapplied = rest;
        }
        Prefix { covered: usize::from(!step.predicates.is_empty()), steps: vec![step], unapplied }
    }

    /// Adds each operand of an outermost predicate's `and` as a predicate of its own.
    fn conjuncts(&mut self, test: &'e Expr, allows_opaque: bool, predicates: &mut Vec<Predicate<'e>>) -> Option<()> {
        if let ExprKind::And(parts) = &test.kind
            && self.nesting < MAX_NESTING
        {
            return self
                .nested(|this| parts.iter().try_for_each(|part| this.conjuncts(part, allows_opaque, predicates)));
        }
        let condition = self.condition(test);
        // A predicate may run twice, or in another order than written, so it must not call `fn:trace`.
        let has_no_output = || !effects(test, self.summaries).intersects(Effects::OUTPUT);
        if condition.is_none() && !(allows_opaque && has_no_output()) {
            return None;
        }
        let opaque = Opaque(self.opaque.len());
        self.opaque.push(test);
        predicates.push(
            condition.map_or(Predicate::Opaque(opaque), |condition| Predicate::Condition {
                condition,
                fallback: Some(opaque),
            }),
        );
        Some(())
    }

    pub(super) fn nested<T>(&mut self, translate: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.nesting += 1;
        let translated =
            (self.nesting <= MAX_NESTING).then(|| crate::runtime::with_stack(|| translate(self))).flatten();
        self.nesting -= 1;
        translated
    }

    /// Appends all the steps of a path inside a predicate.
    pub(super) fn branch(&mut self, sources: &'e [ir::Step], steps: &mut Vec<Step<'e>>) -> Option<()> {
        for source in sources {
            let mut step = bare_step(source)?;
            for predicate in &source.predicates {
                step.predicates.push(match predicate.class {
                    PredicateClass::Boolean => {
                        Predicate::Condition { condition: self.condition(&predicate.test)?, fallback: None }
                    }
                    _ => self.positional(predicate, step.axis)?,
                });
            }
            push_step(steps, step);
        }
        Some(())
    }

    fn positional(&mut self, predicate: &'e ir::Predicate, axis: Axis) -> Option<Predicate<'e>> {
        let constant = |holds| Predicate::Condition { condition: Condition::Constant(holds), fallback: None };
        let (op, bound) = recognize_position(predicate)?;
        let from_end = matches!(bound, PositionBound::Last(_));
        let (first, last) = match bound {
            PositionBound::Value(bound) => whole_numbers(op, exact_number(&self.constant(bound)?)?)?,
            PositionBound::Last(None) => whole_numbers(op.swapped(), 1.0)?,
            PositionBound::Last(Some(distance)) => {
                let is_small_whole = |distance: &f64| distance.fract() == 0.0 && distance.abs() < 1e9;
                whole_numbers(op.swapped(), exact_number(&self.constant(distance)?).filter(is_small_whole)? + 1.0)?
            }
        };
        match axis {
            Axis::Child | Axis::Attribute => {
                Some(Predicate::Position(Positions { first: first.max(1), last, from_end }))
            }
            Axis::Itself | Axis::Parent => Some(constant(first <= 1 && 1 <= last)),
            _ => None,
        }
    }
}
